//! Parity sets and continuations.

use std::fs;
use std::io::Write;

use slpz::{Coverage, FileInfo, Options, Resources, Writer};

use super::{Recipe, texts};
use crate::common::versions::appended;
use crate::decoder::{Decoded, MAGIC};

pub fn all() -> Vec<Recipe> {
    vec![
        Recipe {
            name: "parity",
            text: [texts::prose(24, 1200), texts::prose(25, 600)].concat(),
            write: protected_and_appended,
            has_its_feature: |archive| {
                let [first, second] = &archive.parity_sets[..] else { return false };
                first.fields.span == first.offset
                    && second.offset - second.fields.span > first.offset
                    && [first.fields.rate, second.fields.rate] == [2000; 2]
                    && first.fields.map_distance == 0
                    && second.fields.map_distance > 0
                    && first.fields.rows > first.fields.parity_rows.next_power_of_two()
            },
        },
        Recipe {
            name: "continued",
            text: texts::prose(26, 500)[..2000].to_vec(),
            write: with_checkpoints,
            has_its_feature: is_continued,
        },
    ]
}

/// `archive` after `slpz::protect`.
pub fn protected(archive: &[u8], percent: f64, coverage: Coverage) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, archive).unwrap();
    slpz::protect(file.reopen().unwrap(), percent, coverage, &Resources::new()).unwrap();
    fs::read(&file).unwrap()
}

fn protected_and_appended(text: &[u8]) -> Vec<u8> {
    let (first, second) = text.split_at(2 * text.len() / 3);
    let archive = protected(&super::at_level::<5>(first), 20.0, Coverage::Missing);
    appended(&archive, &Options::new().level(5).directory(true), |writer| {
        writer.write_all(second).unwrap()
    })
}

/// The times of the continuations are the clock's, so each run writes other bytes.
fn with_checkpoints(text: &[u8]) -> Vec<u8> {
    let mut writer = Writer::with_options(Vec::new(), &Options::new().level(5)).unwrap();
    writer.begin_file(FileInfo::new("live.log").with_mode(0o640)).unwrap();
    for piece in text[..1200].chunks(400) {
        writer.write_all(piece).unwrap();
        writer.checkpoint().unwrap();
    }
    writer.write_all(&text[1200..1600]).unwrap();
    writer.begin_file(FileInfo::new("next.log").with_mode(0o600)).unwrap();
    writer.write_all(&text[1600..]).unwrap();
    let archive = writer.finish().unwrap();

    let mut headers = (0..archive.len()).filter(|&offset| archive[offset..].starts_with(MAGIC));
    let (two_members, rest) = archive.split_at(headers.nth(2).unwrap());
    [&protected(two_members, 10.0, Coverage::Missing), rest].concat()
}

/// Asks nothing about times.
fn is_continued(archive: &Decoded) -> bool {
    let continuations =
        archive.continuations.iter().map(|(member, record)| (*member, record.offset, record.len));
    let files = archive
        .files
        .iter()
        .map(|file| (&file.entry.name[..], file.range.clone(), file.entry.mode));
    continuations.eq([(1, 400, 400), (3, 800, 400), (4, 1200, 400)])
        && archive.parity_sets.iter().map(|set| set.member).eq([2])
        && archive.members.len() == 5
        && files.eq([(&b"live.log"[..], 0..1600, 0o640), (b"next.log", 1600..2000, 0o600)])
}
