//! The patterns of `count`, as they are typed or listed.

use std::path::Path;

use slpz::Patterns;

use crate::args::Count;
use crate::files::input::Input;
use crate::patterns::motifs;
use crate::report::failure::{Failure, Naming, Outcome};
use crate::spelling::escape;

/// The bytes of memory limit that are required for each line of a list of patterns. The list's copies and
/// counts take about 64 bytes per pattern, beside the pattern itself. They must stay a small share of the
/// limit, since the library plans as if it had the whole limit.
const MEMORY_PER_PATTERN: u64 = 512;

pub fn read_list(path: &Path, args: &Count) -> Outcome<Patterns> {
    let list = Input::open(path)?;
    let file = list.read_whole(args.limits.memory())?;
    let line_ends = |end: u8| file.iter().filter(|&&byte| byte == end).count() as u64;
    let needed = line_ends(b'\n').max(line_ends(b'\r')) * MEMORY_PER_PATTERN;
    if needed > args.limits.memory() {
        let cause = "it has too many lines for the memory limit";
        return Err(Failure::of_memory(list.name, cause, needed));
    }
    let lines = Patterns::from_lines(&file).of(&list.name)?;
    // Spaces mean nothing in hexadecimal or in a sequence, so the lines are trimmed for those.
    let spaceless = args.hex || args.letters.are_of_sequences();
    let patterns =
        Patterns::new(lines.iter().map(|line| if spaceless { line.trim_ascii() } else { line }));
    if patterns.iter().len() == 0 {
        return Err(Failure::of(list.name, "it holds no patterns; put one on each line"));
    }
    Ok(patterns)
}

/// The bytes to count for a pattern as the user `typed` it, decoded if `--hex` is given. Fails if the pattern
/// is empty or does not suit the flags.
pub fn interpret(typed: &[u8], args: &Count) -> Outcome<Vec<u8>> {
    let refuse = |cause: &str| {
        let message = format!("the pattern `{}` {cause}", escape::readable(typed));
        match args.list() {
            Some(list) => Failure::of(escape::name_of(list), message),
            None => Failure::Misuse(message),
        }
    };
    let pattern = match args.hex {
        true => from_hex(typed).ok_or_else(|| {
            refuse("is not hexadecimal: give two digits for each byte, such as 00ff")
        })?,
        false => typed.to_vec(),
    };
    if pattern.is_empty() {
        Err(refuse("is empty"))
    } else if args.letters.residues && !pattern.iter().all(u8::is_ascii_alphabetic) {
        Err(refuse("has something other than a letter, which --residues never counts"))
    } else if args.letters.fasta && !motifs::is_all_bases(&pattern) {
        let cure = match str::from_utf8(&pattern).ok().and_then(motifs::without_iupac_codes) {
            Some(regex) => format!(
                "; for what its IUPAC codes stand for, use slpz grep -c --fasta '{}'",
                escape::readable(regex.as_bytes())
            ),
            None => String::new(),
        };
        Err(refuse(&format!(
            "has a letter other than A, C, G or T, which --fasta never counts{cure}"
        )))
    } else {
        Ok(pattern)
    }
}

/// Parses pairs of hexadecimal digits into bytes, or returns `None` if `typed` is malformed. Runs of pairs
/// may be separated by whitespace, commas or colons, and each run may start with `0x`.
fn from_hex(typed: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for group in
        str::from_utf8(typed).ok()?.split(|c: char| c.is_whitespace() || c == ',' || c == ':')
    {
        let digits = group.strip_prefix("0x").or(group.strip_prefix("0X")).unwrap_or(group);
        let mut digits = digits.chars().map(|digit| digit.to_digit(16));
        while let Some(high) = digits.next() {
            bytes.push((high? << 4 | digits.next()??) as u8);
        }
    }
    Some(bytes)
}
