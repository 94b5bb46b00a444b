//! Texts that are edited and turned copies of one another, and archives that link them.

use std::io::{Cursor, Write};

use fastrand::Rng;
use slpz::{Archive, FileInfo, Options, Writer};

use super::texts;

pub fn turned(bases: &[u8]) -> Vec<u8> {
    let complement = |byte: &u8| {
        b"ACGTRYacgt".iter().position(|base| base == byte).map_or(*byte, |at| b"TGCAYRtgca"[at])
    };
    bases.iter().rev().map(complement).collect()
}

/// `text` with a few stretches changed, dropped, repeated or turned.
pub fn edited(rng: &mut Rng, mut text: Vec<u8>, edits: usize) -> Vec<u8> {
    for _ in 0..edits {
        let start = rng.usize(..=text.len());
        let longest = [1, 30, 900][rng.usize(..3)];
        let end = text.len().min(start + rng.usize(..=longest));
        let old = text[start..end].to_vec();
        let new = match rng.u8(..4) {
            0 => Vec::new(),
            1 => old.repeat(2),
            2 => turned(&old),
            _ => texts::letters(rng.u64(..), b"ACGT", old.len().min(40)),
        };
        text.splice(start..end, new);
    }
    text
}

pub fn as_fasta(name: &str, bases: &[u8], width: usize) -> Vec<u8> {
    let lines = bases.chunks(width).flat_map(|line| [line, b"\n"].concat());
    format!(">{name} a comment\n").bytes().chain(lines).collect()
}

/// Versions of prose, of noise, of periodic text and of DNA, bare or in lines, in any order.
pub fn arbitrary(seed: u64) -> Vec<Vec<u8>> {
    let mut rng = Rng::with_seed(seed);
    let mut latest = [
        texts::letters(seed, b"ACGTACGTACGTacgt", rng.usize(300..3000)),
        texts::prose(seed, rng.usize(300..2000)),
        texts::noise(seed, rng.usize(300..1000)).iter().map(|byte| byte | 0x80).collect(),
        [b"AC".repeat(200), texts::letters(seed, b"AAAAAAC", 900)].concat(),
    ];
    let kinds = rng.usize(1..=latest.len());
    let version = |nth| {
        let (kind, edits) = (rng.usize(..kinds), rng.usize(..6));
        latest[kind] = edited(&mut rng, std::mem::take(&mut latest[kind]), edits);
        match (kind, rng.u8(..8)) {
            (_, 0) => Vec::new(),
            (0, 1..3) => as_fasta(&format!("r{nth}"), &latest[0], 60),
            (0, 3..5) => as_fasta(&format!("r{nth}"), &turned(&latest[0]), 70),
            (0, 5) => [latest[0].clone(), turned(&latest[0])].concat(),
            _ => latest[kind].clone(),
        }
    };
    (0..8).map(version).collect()
}

/// `archive` with one more member, which `write` fills.
pub fn appended(
    archive: &[u8],
    options: &Options,
    write: impl FnOnce(&mut Writer<Vec<u8>>),
) -> Vec<u8> {
    let mut writer =
        Writer::after(&mut Archive::open(Cursor::new(archive)).unwrap(), archive.to_vec(), options)
            .unwrap();
    write(&mut writer);
    writer.finish().unwrap()
}

/// The `files`, named by their numbers, in tiny frames and members of any level.
pub fn archive_of(seed: u64, files: &[Vec<u8>]) -> Vec<u8> {
    let (mut rng, mut archive) = (Rng::with_seed(seed), slpz::compress(b"").unwrap());
    let numbered = Vec::from_iter(files.iter().enumerate());
    for member in numbered.chunks(rng.usize(1..4)) {
        archive = appended(&archive, &Options::new().level(rng.u32(1..7)), |writer| {
            for (nth, text) in member {
                writer.begin_file(FileInfo::new(nth.to_string())).unwrap();
                for piece in text.chunks(rng.usize(200..5000)) {
                    writer.write_all(piece).unwrap();
                    match rng.u8(..20) {
                        0 => writer.end_frame().unwrap(),
                        1..14 => writer.flush_frame().unwrap(),
                        _ => {}
                    }
                }
            }
        });
    }
    archive
}
