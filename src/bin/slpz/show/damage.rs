//! Says what a damaged archive has lost, and how well parity protects a sound one.

use std::io::{self, Write};

use slpz::{Damage, LostFile, LostText, Protection};

use crate::spelling::escape::readable;
use crate::spelling::numbers::{grouped, size};

/// Writes a line for each fault, lost stretch of text and lost file of the archive called `name`.
pub fn write(out: &mut dyn Write, name: &str, damage: &Damage) -> io::Result<()> {
    damage.faults.iter().try_for_each(|fault| writeln!(out, "{name}: {fault}"))?;
    for &LostText { offset, len, .. } in &damage.lost_text {
        match (offset, len) {
            (Some(offset), Some(len)) => {
                writeln!(out, "{name}: lost: bytes {offset} to {} of the text", offset + len - 1)
            }
            (Some(offset), None) => {
                writeln!(out, "{name}: lost: text of unknown length, if any, from byte {offset} on")
            }
            (None, Some(len)) => writeln!(out, "{name}: lost: {len} bytes of the text further on"),
            (None, None) => {
                writeln!(out, "{name}: lost: text of unknown length, if any, further on")
            }
        }?;
    }
    damage.lost_files.iter().try_for_each(|LostFile { name: file, sound_bytes, .. }| {
        match sound_bytes {
            0 => writeln!(out, "{name}: lost file: {}", readable(file)),
            _ => writeln!(
                out,
                "{name}: lost in part, with {sound_bytes} bytes left: {}",
                readable(file)
            ),
        }
    })
}

/// One sentence on what `protection` covers.
pub fn about_parity(protection: &Protection) -> String {
    let (covered, uncovered) = (protection.covered_bytes(), protection.uncovered_bytes());
    let share = if uncovered == 0 {
        "all of it".to_owned()
    } else {
        format!("{} of it but not the other {}", size(covered), size(uncovered))
    };
    let sets = match protection.set_count() {
        1 => String::new(),
        count => format!(", in {} sets", grouped(count)),
    };
    let (percent, stretch) = (protection.percent(), size(protection.longest_stretch()));
    format!(
        "{percent}% of parity covers {share}{sets}, against a lost stretch of {stretch} anywhere"
    )
}
