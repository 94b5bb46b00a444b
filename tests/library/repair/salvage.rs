//! Without parity, whatever is salvaged is right, and nothing that can be proved is dropped.

use std::io::Write;
use std::time::{Duration, SystemTime};

use proptest::prelude::*;
use slpz::{FileInfo, Options, Restored, Writer};

use super::{
    Files, are_logs, assert_all_right, flipped, joined, numbered, one_by_one, opened,
    restored_from, salvaged, text_of, versions_or_logs, zeroed,
};
use crate::common::{grammars, open, seeded, seeds_with, texts, versions};

/// Files that have nothing in common, so that none depends on another.
fn unrelated(count: u64) -> Files {
    numbered((0..count).map(|nth| {
        if nth % 2 == 0 { texts::noise(nth, 150) } else { texts::noise(nth, 20).repeat(9) }
    }))
}

/// Asserts that each file is saved whose member lies outside the `damaged` bytes.
#[track_caller]
fn assert_others_are_kept(
    saved: &Files,
    files: &Files,
    ends: &[usize],
    damaged: std::ops::Range<usize>,
) {
    for (nth, file) in files.iter().enumerate() {
        let start = nth.checked_sub(1).map_or(19, |before| ends[before]);
        assert!(
            saved.contains(file) || (start < damaged.end && damaged.start < ends[nth]),
            "{} with {damaged:?}",
            file.0
        );
    }
}

#[test]
fn each_stretch_of_an_archive_is_lost_in_turn() {
    let files = unrelated(5);
    let ((sound, ends), text) = (one_by_one(&files, &Options::new()), joined(&files));
    for (start, len) in (0..sound.len()).flat_map(|start| [(start, 2), (start, 60)]) {
        let end = sound.len().min(start + len);
        let cut_out = [&sound[..start], &sound[end..]].concat();
        for (damaged, reach) in [
            (flipped(&sound, start..end), end),
            (zeroed(&sound, start, len), end),
            (cut_out, ends.iter().copied().find(|&later| later >= end).unwrap() + 160),
        ] {
            let (saved, damage) = salvaged(&damaged);
            assert_all_right(&saved, &files, &text);
            // What follows a stored frame from which bytes are missing is found only from where it should start.
            assert_others_are_kept(&saved, &files, &ends, start..reach);
            assert!(
                !damage.faults.is_empty() || slpz::decompress(&damaged).is_ok(),
                "{start}..{end}"
            );
        }
    }
}

#[test]
fn an_archive_is_cut_everywhere_at_either_end() {
    let files = unrelated(4);
    let ((sound, ends), text) = (one_by_one(&files, &Options::new()), joined(&files));
    for at in 0..sound.len() {
        for (damaged, lost) in [(&sound[..at], at..usize::MAX), (&sound[at..], 0..at)] {
            let (saved, damage) = salvaged(damaged);
            assert_all_right(&saved, &files, &text);
            assert_others_are_kept(&saved, &files, &ends, lost);
            assert!(
                saved.is_empty()
                    || slpz::decompress(damaged).is_ok()
                    || damage.lost_text.iter().any(|lost| lost.len.is_none())
            );
        }
    }
}

#[test]
fn one_wrong_byte_in_a_record_a_name_or_a_short_frame_is_worked_out() {
    let (sound, _) = one_by_one(&unrelated(2), &Options::new().directory(true));
    for at in 0..sound.len() {
        assert!(
            restored_from(&flipped(&sound, [at]), None) == (Restored::ByChecksums, sound.clone()),
            "{at}"
        );
    }
}

#[test]
fn a_linked_frame_keeps_what_does_not_depend_on_the_lost_text() {
    let [lost, sound, own] = [1, 2, 3].map(|seed| texts::noise(seed, 2000));
    let mixed = [&sound[..1000], &lost[..1000], &own, &lost[1000..], &sound[1000..]].concat();
    let files = numbered([lost, sound, mixed.clone(), mixed[500..2500].to_vec()]);
    let (saved, damage) = salvaged(&flipped(&one_by_one(&files, &Options::new()).0, [500]));
    assert_all_right(&saved, &files, b"");
    let names = [
        "1",
        "2.bytes-0-999",
        "2.bytes-2000-3999",
        "2.bytes-5000-5999",
        "3.bytes-0-499",
        "3.bytes-1500-1999",
    ];
    assert!(saved.iter().map(|file| &file.0).eq(&names), "{:?}", damage.lost_text);
    let lost_files = damage.lost_files.iter().map(|file| (&file.name[..], file.sound_bytes));
    assert!(lost_files.eq([(&b"0"[..], 0), (b"2", 4000), (b"3", 1000)]));
    let lost_text = damage.lost_text.iter().map(|lost| (lost.offset.unwrap(), lost.len.unwrap()));
    assert!(lost_text.eq([(0, 2000), (5000, 1000), (8000, 1000), (10_500, 1000)]));
}

#[test]
fn a_live_stream_keeps_its_name_and_its_offsets_after_lost_flushes() {
    let (mut writer, text) = (Writer::new(Vec::new()).unwrap(), texts::noise(1, 10_000));
    writer.begin_file(FileInfo::new("log")).unwrap();
    for piece in text.chunks(500) {
        writer.write_all(piece).unwrap();
        writer.checkpoint().unwrap();
    }
    let (sound, files) = (writer.finish().unwrap(), vec![("log".to_owned(), text.clone())]);
    for start in (1200..sound.len() - 3000).step_by(97) {
        let damaged = zeroed(&sound, start, 1500);
        let (saved, damage) = salvaged(&damaged);
        assert_all_right(&saved, &files, &text);
        let named = saved.iter().filter(|file| file.0.starts_with("log"));
        let left = Vec::from_iter(damage.lost_files.iter().map(|file| file.sound_bytes as usize));
        assert_eq!(left, [named.map(|file| file.1.len()).sum::<usize>()]);
        assert!(
            saved[saved.len() - 1].0.ends_with("-9999") && joined(&saved).len() >= 8000,
            "{start}"
        );
        assert!(text_of(&mut opened(&damaged).unwrap(), "log").is_err());
    }
}

#[test]
fn an_archive_that_is_stored_in_another_is_not_taken_for_its_text() {
    let inner_files = vec![("inner".to_owned(), texts::noise(9, 9000))];
    let inner = one_by_one(&inner_files, &Options::new().parity(5.0)).0;
    let mut files = unrelated(3);
    files[1].1 = inner;
    let (sound, ends) = one_by_one(&files, &Options::new());
    assert_eq!(open(&sound).frames().nth(1).unwrap().coding(), slpz::Coding::Stored);
    for damaged in [
        zeroed(&sound, ends[0], 30),
        sound[..ends[1] - 200].to_vec(),
        sound[ends[0] + 20..].to_vec(),
    ] {
        let (outcome, mended) = restored_from(&damaged, None);
        assert_eq!(outcome, Restored::Incomplete);
        let (saved, _) = salvaged(&mended);
        // The inner parity may mend the cut frame, whose name is then still lost.
        let names = Vec::from_iter(saved.iter().map(|file| &file.0));
        assert!(
            !saved.is_empty() && saved.iter().all(|kept| files.iter().any(|file| file.1 == kept.1)),
            "{names:?}"
        );
    }
}

#[test]
fn modes_times_the_rate_of_parity_and_enormous_grammars_are_kept() {
    let file = FileInfo::new("a")
        .with_mode(0o750)
        .with_modified(SystemTime::UNIX_EPOCH + Duration::new(7, 8));
    let power = grammars::archive_of(&grammars::power(b"ab", 40), 5);
    let sound = versions::appended(&power, &Options::new().parity(9.0), |writer| {
        writer.begin_file(file.clone()).unwrap();
        writer.write_all(b"text").unwrap();
    });
    let (saved, _) = opened(&[&sound[..], b"junk"].concat())
        .unwrap()
        .salvage(Vec::new(), &Options::new())
        .unwrap();
    let parts = open(&saved).parts().unwrap();
    assert_eq!((parts[0].text_len(), parts[1].file()), (2 << 40, Some(&file)));
    assert_eq!(open(&saved).protection().unwrap().percent(), 9.0);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn whatever_is_salvaged_of_linked_versions_is_right(seed in seeds_with(&[9694403752904853221, 4030223195753225160, 11451112803679740891])) {
        let ((texts, mut damaged), mut rng) = (versions_or_logs(seed), fastrand::Rng::with_seed(seed));
        for _ in 0..rng.usize(1..4) {
            let start = rng.usize(..=damaged.len());
            let lost = start..damaged.len().min(start + (1 << rng.u8(..9)));
            match rng.u8(..3) {
                0 => damaged[lost].fill(0),
                1 => rng.fill(&mut damaged[lost]),
                _ => drop(damaged.drain(lost)),
            }
        }
        let (files, (mut saved, damage)) = (numbered(texts), salvaged(&damaged));
        // Nothing tells a live stream whose last flushes are lost from one that has ended earlier.
        let is_early_end = |(name, kept): &(String, Vec<u8>)| files.iter().any(|file| file.0 == *name && file.1.starts_with(kept));
        saved.retain(|kept| !(are_logs(seed) && !damage.faults.is_empty() && is_early_end(kept)));
        assert_all_right(&saved, &files, &joined(&files));
    }
}
