//! Parity gives back the very bytes, wherever the damage lies.

use std::io::{self, Read, Seek, Write};

use slpz::{Appender, Coverage, ErrorKind, FileInfo, Options, ReadAt, Resources, Restored};

use super::{flipped, numbered, one_by_one, restored_from, zeroed};
use crate::common::{open, texts};

fn file_with(bytes: &[u8]) -> std::fs::File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).map(|()| file).unwrap()
}

fn bytes_of(mut file: &std::fs::File) -> Vec<u8> {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
    bytes
}

fn protected(archive: &[u8], percent: f64, coverage: Coverage) -> Vec<u8> {
    let file = file_with(archive);
    slpz::protect(file.try_clone().unwrap(), percent, coverage, &Resources::new()).unwrap();
    bytes_of(&file)
}

fn of_noise(len: usize, percent: f64) -> Vec<u8> {
    slpz::compress_with(&texts::noise(1, len), &Options::new().parity(percent)).unwrap()
}

#[track_caller]
fn assert_restored(damaged: &Vec<u8>, sound: &[u8], case: impl std::fmt::Debug) {
    let (outcome, bytes) = restored_from(damaged, None);
    assert!(
        damaged == sound || (outcome == Restored::ByParity && bytes == sound),
        "{case:?}: {outcome:?}"
    );
}

/// Loses `len` bytes from `start` on in each way that they can be lost.
#[track_caller]
fn assert_survives(sound: &[u8], start: usize, len: usize) {
    let end = sound.len().min(start + len);
    assert_restored(&zeroed(sound, start, len), sound, ("zeroed", start));
    assert_restored(&flipped(sound, start..end), sound, ("garbled", start));
    assert_restored(&[&sound[..start], &sound[end..]].concat(), sound, ("cut out", start));
}

#[test]
fn each_byte_of_a_small_archive_and_each_stretch_of_the_promised_length() {
    let sound = protected(&slpz::compress(&texts::prose(1, 3000)).unwrap(), 5.0, Coverage::Missing);
    for at in 0..sound.len() {
        assert_restored(&flipped(&sound, [at]), &sound, at);
        assert_survives(&sound, at, sound.len() * 35 / 1000);
    }
}

#[test]
fn each_block_of_a_large_archive() {
    for (len, percent, step) in
        [(1_000_000, 5.0, 31_013), (4_500_000, 1.0, 300_007), (200_000, 30.0, 20_011)]
    {
        let sound = of_noise(len, percent);
        let bare = sound.len() as u64 - open(&sound).protection().unwrap().parity_bytes();
        assert!(sound.len() as f64 <= bare as f64 * (1.01 + percent / 100.0) + 4000.0, "{bare}");
        let stretch = open(&sound).protection().unwrap().longest_stretch() as usize;
        assert!(stretch as f64 >= 0.007 * percent * sound.len() as f64);
        let in_parity = (len - stretch..sound.len()).step_by(stretch / 3);
        for start in (0..len).step_by(step).chain(in_parity).chain([sound.len() - stretch]) {
            assert_survives(&sound, start, stretch);
        }
    }
}

#[test]
fn forty_scattered_bytes_even_if_they_seek_out_the_tags_and_hashes() {
    let (sound, mut rng) = (of_noise(950_000, 5.0), fastrand::Rng::with_seed(1));
    let tags = Vec::from_iter(memchr::memmem::find_iter(&sound, b"\x89PAR"));
    let anywhere = |rng: &mut fastrand::Rng, from| {
        Vec::from_iter((0..40).map(|_| rng.usize(from..sound.len())))
    };
    let mut cases = Vec::from_iter((0..10).map(|nth| anywhere(&mut rng, nth % 2 * 945_000)));
    cases.push(tags.iter().take(39).map(|tag| tag + 9).chain([100]).collect());
    cases.push(tags.iter().take(39).map(|tag| tag + 99).chain([100]).collect());
    let hashes_len = sound.len() - 7 - (tags[tags.len() - 1] + tags[1] - tags[0]);
    let both_hashes =
        |nth: usize| [tags[0] - hashes_len + 4 * nth, sound.len() - 7 - hashes_len + 4 * nth];
    cases.push((0..10).flat_map(both_hashes).chain((1..=20).map(|nth| nth * 40_000)).collect());
    for places in cases {
        assert_restored(&flipped(&sound, places.clone()), &sound, places);
    }
}

#[test]
fn an_archive_that_is_cut_anywhere_is_restored_or_is_said_not_to_be() {
    let sound = of_noise(600, 5.0);
    for len in 0..sound.len() {
        let (outcome, bytes) = restored_from(&sound[..len].to_vec(), None);
        let is_whole_without_parity = slpz::decompress(&sound[..len]).is_ok();
        match outcome {
            Restored::ByParity => assert!(bytes == sound),
            Restored::Unneeded => assert!(is_whole_without_parity),
            _ => assert!(
                len < sound.len() * 96 / 100 && outcome == Restored::Incomplete,
                "{len}: {outcome:?}"
            ),
        }
    }
}

#[test]
fn unreadable_sectors_count_as_lost() {
    struct Failing(Vec<u8>);
    impl ReadAt for Failing {
        fn read_at(&self, offset: u64, out: &mut [u8]) -> io::Result<usize> {
            let is_bad =
                |sector: u64| sector.is_multiple_of(100) || sector == self.0.len() as u64 / 512;
            match (offset / 512..(offset + out.len() as u64).div_ceil(512)).any(is_bad) {
                true => Err(io::Error::other("the disk fails")),
                false => self.0.read_at(offset, out),
            }
        }

        fn size(&self) -> io::Result<u64> {
            self.0.size()
        }
    }
    let failing = Failing(of_noise(1_000_000, 5.0));
    assert!(restored_from(&failing, None) == (Restored::ByParity, failing.0));
}

#[test]
fn appends_and_repacks_keep_the_rate_and_joined_archives_are_each_restored() {
    let files = numbered((0..4).map(|nth| texts::noise(nth, 20_000)));
    let (first, _) = one_by_one(&files[..2].to_vec(), &Options::new().directory(true));
    let file = file_with(&protected(&first, 8.0, Coverage::Missing));
    for (name, text) in &files[2..] {
        let mut appender = Appender::open(file.try_clone().unwrap(), &Options::new()).unwrap();
        appender.writer().begin_file(FileInfo::new(name)).unwrap();
        appender.writer().write_all(text).unwrap();
        appender.finish().unwrap();
    }
    let grown = bytes_of(&file);
    let summary = |archive: &[u8]| {
        let protection = open(archive).protection().unwrap();
        open(archive).verify_parity().unwrap();
        (protection.percent(), protection.set_count(), protection.uncovered_bytes())
    };
    assert_eq!(summary(&grown), (8.0, 3, 0));
    let repacked = |options| open(&grown).repack(Vec::new(), &options).unwrap();
    assert_eq!(summary(&repacked(Options::new())), (8.0, 1, 0));
    assert_eq!(open(&repacked(Options::new().parity(0.0))).protection(), None);

    let plain = slpz::compress(b"between").unwrap();
    let all = [&grown[..], &plain, &grown].concat();
    assert_eq!(summary(&all), (8.0, 6, plain.len() as u64));
    for start in (0..grown.len() - 500).step_by(3001) {
        assert_survives(&all, start, 500);
        assert_restored(&flipped(&all, [start, all.len() - 1 - start]), &all, start);
    }

    assert!(
        protected(&grown, 8.0, Coverage::Missing) == grown
            && protected(&grown, 5.0, Coverage::Missing) == grown
    );
    assert_eq!(summary(&protected(&grown, 9.0, Coverage::Missing)), (9.0, 1, 0));
    assert_eq!(summary(&protected(&all, 8.0, Coverage::Missing)), (8.0, 4, 0));
    let whole = protected(&all, 8.0, Coverage::Whole);
    assert!(summary(&whole) == (8.0, 1, 0) && protected(&whole, 8.0, Coverage::Whole) == whole);
    (0..whole.len())
        .step_by(9001)
        .for_each(|start| assert_survives(&whole, start, whole.len() * 56 / 1000));
}

#[test]
fn an_append_with_parity_covers_the_earlier_bytes_unless_they_are_damaged() {
    let sound = slpz::compress(&texts::noise(1, 50_000)).unwrap();
    let append = |archive: &[u8]| {
        let file = file_with(archive);
        let mut appender = Appender::open(file.try_clone().unwrap(), &Options::new().parity(5.0))?;
        appender.writer().write_all(b"more")?;
        appender.finish().map(|_| bytes_of(&file))
    };
    let grown = append(&sound).unwrap();
    assert_survives(&grown, 0, grown.len() * 35 / 1000);
    let damaged = flipped(&sound, [999]);
    assert_eq!(append(&damaged).unwrap_err().kind(), ErrorKind::Damaged);
    let file = file_with(&damaged);
    let refusal =
        slpz::protect(file.try_clone().unwrap(), 5.0, Coverage::Missing, &Resources::new())
            .unwrap_err();
    assert!(refusal.damaged_bytes().unwrap().contains(&999) && bytes_of(&file) == damaged);
}

#[test]
fn the_archives_of_every_release_can_be_protected() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/formats/golden")).unwrap()
    {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|suffix| suffix == "slpz") {
            let old = std::fs::read(&path).unwrap();
            let sound = protected(&old, 50.0, Coverage::Whole);
            assert!(slpz::decompress(&sound).unwrap() == slpz::decompress(&old).unwrap());
            assert_survives(&sound, 0, open(&old).finished_len() as usize * 35 / 100);
        }
    }
}

#[test]
fn a_rate_out_of_range_is_refused() {
    for percent in [-1.0, 0.04, 100.5, f64::NAN, f64::INFINITY] {
        let refusal = slpz::compress_with(b"text", &Options::new().parity(percent)).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::InvalidInput, "{percent}");
    }
}
