//! Damaged archives: what can still be read, what parity restores, and what a salvage keeps.

mod local_damage;
mod parity;
mod salvage;
mod second_copy;
mod tars;

use std::io::{Cursor, Read, Seek, Write};

use slpz::{Archive, Damage, FileInfo, Options, ReadAt, Reader, Resources, Restored};

use crate::common::{logs, versions};

type Opened<'a> = Archive<Cursor<&'a [u8]>>;
type Files = Vec<(String, Vec<u8>)>;

fn restored_from(damaged: &dyn ReadAt, copy: Option<&dyn ReadAt>) -> (Restored, Vec<u8>) {
    let (mut out, mut bytes) = (tempfile::tempfile().unwrap(), Vec::new());
    let outcome = slpz::restore(damaged, copy, &out, &Resources::new()).unwrap();
    out.rewind().and_then(|()| out.read_to_end(&mut bytes)).unwrap();
    (outcome, bytes)
}

fn opened(damaged: &[u8]) -> slpz::Result<Opened<'_>> {
    Archive::open_damaged(Cursor::new(damaged), &Resources::new())
}

fn zeroed(archive: &[u8], start: usize, len: usize) -> Vec<u8> {
    let mut damaged = archive.to_vec();
    damaged[start..archive.len().min(start + len)].fill(0);
    damaged
}

fn flipped(archive: &[u8], places: impl IntoIterator<Item = usize>) -> Vec<u8> {
    let mut damaged = archive.to_vec();
    places.into_iter().for_each(|at| damaged[at] ^= 0x55);
    damaged
}

/// An archive with one member for each of `files`, and the offset at which each member ends.
fn one_by_one(files: &Files, options: &Options) -> (Vec<u8>, Vec<usize>) {
    let (mut archive, mut ends) = (slpz::compress(b"").unwrap(), Vec::new());
    for (name, text) in files {
        archive = versions::appended(&archive, options, |writer| {
            writer.begin_file(FileInfo::new(name)).unwrap();
            writer.write_all(text).unwrap();
        });
        ends.push(archive.len());
    }
    (archive, ends)
}

fn text_of(archive: &mut Opened<'_>, name: &str) -> slpz::Result<Vec<u8>> {
    let (part, mut text) = (archive.find_part(name), Vec::new());
    archive.select(Some(&part?))?;
    let read = archive.read_to_end(&mut text);
    archive.select(None)?;
    Ok(read.map(|_| text)?)
}

/// The files of a salvage of `damaged`, which must be a sound archive, and what it has reported.
fn salvaged(damaged: &[u8]) -> (Files, Damage) {
    let Ok(mut archive) = opened(damaged) else { return Default::default() };
    let (saved, damage) = archive.salvage(Vec::new(), &Options::new().level(1)).unwrap();
    Reader::new(&saved[..]).unwrap().verify().unwrap();
    let (mut archive, text) = (crate::common::open(&saved), slpz::decompress(&saved).unwrap());
    let file_of = |part: &slpz::Part| {
        let (name, range) = (String::from_utf8(part.name().to_vec()).unwrap(), part.range());
        (name, text[range.start as usize..range.end as usize].to_vec())
    };
    let files = match archive.has_appended_files() {
        true => archive.parts().unwrap().iter().map(file_of).collect(),
        false => Vec::from_iter((!text.is_empty()).then(|| (String::new(), text.clone()))),
    };
    (files, damage)
}

/// Asserts that each of the `saved` files is one of `files`, a fragment of one at the place that its name says, or a
/// stretch of their `text` that has no name.
#[track_caller]
fn assert_all_right(saved: &Files, files: &Files, text: &[u8]) {
    let original = |name: &str| files.iter().find(|file| file.0 == name).map(|file| &file.1);
    for (name, kept) in saved {
        let placed = name
            .rsplit_once(".bytes-")
            .and_then(|(stem, range)| Some((original(stem)?, range.split_once('-')?)));
        match (original(name), placed) {
            (Some(whole), _) => assert!(kept == whole, "{name}"),
            (_, Some((whole, (first, last)))) => {
                assert!(*kept == whole[first.parse().unwrap()..=last.parse().unwrap()], "{name}")
            }
            _ => assert!(memchr::memmem::find(text, kept).is_some(), "{name}"),
        }
    }
}

fn are_logs(seed: u64) -> bool {
    seed % 7 == 6
}

/// Some files and their archive: mostly linked versions, and for one seed in seven logs with lifted numbers.
fn versions_or_logs(seed: u64) -> (Vec<Vec<u8>>, Vec<u8>) {
    let are_logs = are_logs(seed);
    let files = if are_logs { logs::arbitrary(seed) } else { versions::arbitrary(seed) };
    let archive =
        if are_logs { logs::archive_of(seed, &files) } else { versions::archive_of(seed, &files) };
    (files, archive)
}

fn numbered(texts: impl IntoIterator<Item = Vec<u8>>) -> Files {
    texts.into_iter().enumerate().map(|(nth, text)| (nth.to_string(), text)).collect()
}

fn joined(files: &Files) -> Vec<u8> {
    files.iter().flat_map(|file| &file.1).copied().collect()
}
