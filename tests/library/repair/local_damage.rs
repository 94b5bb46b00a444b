//! Damage costs only the text that depends on it.

use std::io::{Read, Write};

use proptest::prelude::*;
use slpz::{Alphabet, ErrorKind, Options, Patterns, Query, SearchBuilder, Warning};

use super::{
    Files, flipped, joined, numbered, one_by_one, opened, text_of, versions_or_logs, zeroed,
};
use crate::common::{naive, open, seeded, seeds_with, texts, versions};

/// Three unrelated files, and then edited copies of them, so that all are one group.
fn three_chains() -> Files {
    let chains = [1, 2, 3].map(|seed| texts::versions(seed, &texts::noise(seed, 3000), 4));
    numbered((0..12).map(|nth| chains[nth % 3][nth / 3].clone()))
}

#[test]
fn a_bad_frame_costs_its_own_chain_of_versions_and_no_other() {
    let files = three_chains();
    let (sound, ends) = one_by_one(&files, &Options::new());
    let at = ends[0] + 1000;
    let damaged = flipped(&sound, [at]);
    for reuses in [false, true] {
        let mut kept = open(&damaged);
        for (nth, (name, text)) in files.iter().enumerate() {
            let mut fresh = open(&damaged);
            match text_of(if reuses { &mut kept } else { &mut fresh }, name) {
                Ok(read) => assert!(nth % 3 != 1 && read == *text, "{name}"),
                Err(error) => assert!(
                    nth % 3 == 1 && error.damaged_bytes().unwrap().contains(&(at as u64)),
                    "{error}"
                ),
            }
        }
    }
    let mut archive = open(&damaged);
    let parts = archive.parts().unwrap();
    let (sound_parts, patterns) =
        (Vec::from_iter(parts.iter().step_by(3).cloned()), Patterns::new(["a"]));
    let expected = Vec::from_iter(
        files.iter().step_by(3).map(|file| vec![naive::count(&file.1, b"a", false)]),
    );
    assert_eq!(archive.count_by_part(&patterns, &sound_parts).unwrap(), expected);
    let search = SearchBuilder::new(["a"]).build().unwrap();
    assert!(
        search
            .count_lines(archive.haystack_of(&sound_parts).unwrap())
            .all(|count| count.unwrap() > 0)
    );
    assert!(
        archive
            .warnings()
            .any(|warning| matches!(warning, Warning::Damaged(offset) if offset <= at as u64))
    );
    let tail = archive.range_of_last_lines(2).unwrap();
    assert_eq!(tail, open(&sound).range_of_last_lines(2).unwrap());

    let refusals = [
        archive.count(&patterns).map(drop),
        archive.count_by_part(&patterns, &parts).map(drop),
        archive.stats(&Query::new(2).alphabet(Alphabet::Words)).map(drop),
        archive.range_of_lines(0..100_000).map(drop),
        archive.grammar().map(drop),
        archive.decompress_to(std::io::sink()),
        archive.repack(Vec::new(), &Options::new()).map(drop),
        archive
            .haystack()
            .and_then(|all| search.count_lines(all).try_for_each(|count| count.map(drop))),
    ];
    assert!(
        refusals
            .iter()
            .all(|refusal| refusal.as_ref().is_err_and(|error| error.kind() == ErrorKind::Damaged))
    );
}

#[test]
fn the_files_before_a_cut_or_a_bad_last_member_can_be_read() {
    let files = three_chains();
    let (sound, ends) = one_by_one(&files, &Options::new());
    let cuts = (ends[10] + 1..sound.len()).map(|len| sound[..len].to_vec());
    for damaged in cuts.chain((ends[10]..sound.len() - 7).map(|at| flipped(&sound, [at, at + 1]))) {
        let mut archive = opened(&damaged).unwrap();
        assert!(
            files[..11].iter().all(|(name, text)| text_of(&mut archive, name).unwrap() == *text)
        );
        assert!(text_of(&mut archive, "11").ok().is_none_or(|read| read == files[11].1));
        let count = archive.count(&Patterns::new(["a"]));
        assert!(
            count.ok().is_none_or(|count| count == [naive::count(&joined(&files), b"a", false)])
        );
    }
}

#[test]
fn a_checksum_proves_the_files_whose_excerpts_reach_across_a_lost_record_or_layout() {
    let files = three_chains();
    let (sound, ends) = one_by_one(&files, &Options::new());
    let strains = [1, 2].map(|seed| texts::versions(seed, &texts::letters(seed, b"ACGT", 9000), 2));
    let fasta = numbered((0..4).map(|nth| versions::as_fasta("r", &strains[nth % 2][nth / 2], 60)));
    let (sound_fasta, fasta_ends) = one_by_one(&fasta, &Options::new());
    assert!(open(&sound_fasta).frames().all(slpz::Frame::is_fasta));
    for (damaged, files, period) in [
        (zeroed(&sound, ends[0], 200), &files, 3),
        (flipped(&sound_fasta, [fasta_ends[1] - 500]), &fasta, 2),
    ] {
        let mut archive = opened(&damaged).unwrap();
        for (nth, (name, text)) in files.iter().enumerate() {
            assert_eq!(
                text_of(&mut archive, name).ok().as_ref(),
                Some(text).filter(|_| nth % period != 1),
                "{name}"
            );
        }
    }
}

#[test]
fn an_archive_with_broken_records_is_not_built_on() {
    let (sound, _) = one_by_one(&three_chains(), &Options::new());
    let mut archive = opened(&sound[..sound.len() - 3]).unwrap();
    assert_eq!(
        slpz::Writer::after(&mut archive, Vec::new(), &Options::new()).unwrap_err().kind(),
        ErrorKind::Truncated
    );
    assert_eq!(archive.shards(1, Alphabet::Bytes).unwrap_err().kind(), ErrorKind::Truncated);
    assert_eq!(opened(b"no archive at all").unwrap_err().kind(), ErrorKind::NotAnArchive);
}

#[test]
fn every_reader_says_in_which_bytes_the_damage_lies() {
    let mut writer =
        slpz::Writer::with_options(Vec::new(), &Options::new().directory(true).parity(5.0))
            .unwrap();
    writer.begin_file(slpz::FileInfo::new("name")).unwrap();
    writer.write_all(&texts::prose(1, 999)).unwrap();
    let sound = writer.finish().unwrap();
    for at in 6..sound.len() {
        let error = slpz::Reader::new(&flipped(&sound, [at])[..]).unwrap().verify().unwrap_err();
        let bytes = error.damaged_bytes().unwrap();
        let end = if bytes.is_empty() { bytes.start + 70 } else { bytes.end };
        assert!(
            (bytes.start..end).contains(&(at as u64))
                && error.to_string().contains(&bytes.start.to_string()),
            "{at}: {error}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(120))]

    /// A range is readable exactly if the survey has found none of it lost, whichever way it is read.
    #[test]
    fn a_read_is_right_or_fails_as_the_survey_says(seed in seeds_with(&[15759834186531109217, 3877166800415767617])) {
        let ((files, sound), mut rng) = (versions_or_logs(seed), fastrand::Rng::with_seed(seed));
        let text = files.concat();
        let damaged = flipped(&sound, (0..rng.usize(1..3)).map(|_| rng.usize(..sound.len())));
        let Ok(mut kept_open) = opened(&damaged) else { return Ok(()) };
        let lost = opened(&damaged).unwrap().survey().unwrap().lost_text;
        let lost = Vec::from_iter(lost.iter().filter_map(|lost| Some((lost.offset?, lost.len))));
        let known_len = lost.iter().find(|lost| lost.1.is_none()).map_or(text.len(), |lost| lost.0 as usize);
        for _ in 0..30 {
            let start = rng.usize(..=known_len);
            let end = known_len.min(start + (1 << rng.u8(..12)));
            let is_lost = start < end && lost.iter().any(|&(at, len)| at < end as u64 && len.is_none_or(|len| at + len > start as u64));
            for archive in [&mut opened(&damaged).unwrap(), &mut kept_open] {
                let mut read = vec![0; end - start];
                let outcome = archive.extract(start as u64, &mut read).map(|_| &read[..]);
                // Tracing needs no checksum of a frame's text, so it may get further than the survey.
                prop_assert!(outcome.as_ref().map_or(is_lost, |read| *read == &text[start..end]), "{start}..{end}: {outcome:?}");
            }
        }
        let mut streamed = Vec::new();
        _ = opened(&damaged).unwrap().read_to_end(&mut streamed);
        prop_assert!(text.starts_with(&streamed));
    }
}
