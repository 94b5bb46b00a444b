//! The linked frames, tables of files and unfinished appends that today's encoder writes, the
//! specification's decoder reads.

use std::collections::BTreeSet;
use std::io::Write;
use std::ops::Range;
use std::time::{Duration, SystemTime};

use fastrand::Rng;
use proptest::prelude::*;
use slpz::{Appender, FileInfo, Options, Part};

use crate::common::versions::{self, appended, edited, turned};
use crate::common::{open, seeded, texts};
use crate::decoder::files::Entry;
use crate::decoder::{self, Decoded};

/// A file's name, range, mode and time, if this system can hold that.
pub type Listed = (Vec<u8>, Range<u64>, u64, Option<SystemTime>);

pub fn specified_files(decoded: &Decoded) -> Vec<Listed> {
    let named = decoded.files.iter().filter(|file| !file.entry.name.is_empty());
    named
        .map(|file| {
            (file.entry.name.clone(), file.range.clone(), file.entry.mode, time(&file.entry))
        })
        .collect()
}

fn time(entry: &Entry) -> Option<SystemTime> {
    let seconds = Duration::from_secs(entry.seconds.unsigned_abs());
    let whole = match entry.seconds {
        ..0 => SystemTime::UNIX_EPOCH.checked_sub(seconds),
        _ => SystemTime::UNIX_EPOCH.checked_add(seconds),
    };
    whole?.checked_add(Duration::from_nanos(entry.nanos))
}

pub fn actual_files(parts: &[Part]) -> Vec<Listed> {
    let listed = |part: &Part| {
        let file = part.file()?;
        Some((file.name().to_vec(), part.range(), file.mode().into(), file.modified()))
    };
    parts.iter().filter_map(listed).collect()
}

/// Both decoders must find `text` and the same files.
#[track_caller]
pub fn decoded_alike(archive: &[u8], text: &[u8]) -> Decoded {
    let decoded = decoder::decode(archive).unwrap();
    assert!(decoded.text() == text && slpz::decompress(archive).unwrap() == text);
    assert_eq!(specified_files(&decoded), actual_files(&open(archive).parts().unwrap()));
    decoded
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn linked_versions_as_written_and_joined(seed: u64) {
        let files = versions::arbitrary(seed);
        let (archive, text) = (versions::archive_of(seed, &files), files.concat());
        let lens = decoded_alike(&archive, &text).files.into_iter().map(|file| file.entry.len);
        prop_assert!(lens.eq(files.iter().map(|file| file.len() as u64)));
        decoded_alike(&archive.repeat(2), &text.repeat(2));
    }
}

#[test]
fn a_much_edited_genome_takes_steps_of_most_kinds() {
    let (mut rng, bases) = (Rng::with_seed(1), texts::letters(1, b"ACGT", 200_000));
    let later = [edited(&mut rng, bases.clone(), 600), edited(&mut rng, turned(&bases), 600)];
    let archive = appended(&slpz::compress(&bases).unwrap(), &Options::new(), |writer| {
        writer.write_all(&later.concat()).unwrap()
    });
    let decoded = decoded_alike(&archive, &[bases, later.concat()].concat());
    let kinds =
        BTreeSet::from_iter(decoded.frames().flat_map(|frame| &frame.steps).map(|step| step.k));
    assert!(kinds.len() >= 12, "{kinds:?}");
}

#[test]
fn modes_and_times_on_both_sides_of_1970_in_several_tables() {
    let mut rng = Rng::with_seed(1);
    let mut written = Vec::new();
    let archive = appended(&slpz::compress(b"no table").unwrap(), &Options::new(), |writer| {
        writer.write_all(b", no name").unwrap();
        for nth in 0..6000 {
            let since_1900 = Duration::new(rng.u64(..1 << 32), rng.u32(..1_000_000_000));
            let time = SystemTime::UNIX_EPOCH - Duration::from_secs(2_208_988_800) + since_1900;
            let (name, mode) = (format!("{nth:0200}"), rng.u32(..=0o7777));
            writer.begin_file(FileInfo::new(&*name).with_mode(mode).with_modified(time)).unwrap();
            writer.write_all(b"x").unwrap();
            written.push((name.into_bytes(), 17 + nth..18 + nth, mode.into(), Some(time)));
        }
    });
    let decoded = decoded_alike(&archive, &[&b"no table, no name"[..], &[b'x'; 6000]].concat());
    assert!(specified_files(&decoded) == written);
}

/// `archive` as a crash would leave it, after a frame of `lost` has been appended.
fn crashed_while_appending(archive: &[u8], lost: &[u8]) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, archive).unwrap();
    let mut appender = Appender::open(file.reopen().unwrap(), &Options::new()).unwrap();
    appender.writer().begin_file(FileInfo::new("lost")).unwrap();
    appender.writer().write_all(lost).unwrap();
    appender.writer().flush_frame().unwrap();
    std::fs::read(&file).unwrap()
}

#[test]
fn an_append_in_progress_covers_the_rest_of_the_file() {
    let before = slpz::compress(b"old").unwrap();
    let crashed = crashed_while_appending(&before, &texts::noise(1, 3 << 20));
    let ignored = (crashed.len() - before.len() - 27) as u64;
    assert_eq!(decoded_alike(&crashed, b"old").ignored, [ignored]);
    assert_eq!(decoded_alike(&crashed.repeat(2), b"oldold").members.len(), 2);
}
