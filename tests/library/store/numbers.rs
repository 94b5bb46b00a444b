//! Frames whose numbers are lifted into columns.

use std::collections::BTreeMap;
use std::io::{Cursor, Read, Write};

use fastrand::Rng;
use proptest::prelude::*;
use slpz::{Alphabet, Archive, Frame, Options, Patterns, Query, Reader, Resources, SearchBuilder};

use super::linked::check_questions;
use crate::common::logs::{self, Logger};
use crate::common::versions::{appended, edited};
use crate::common::{naive, open, rows, seeded, texts};
use crate::shards;

/// Holds searches that do and do not tell digits apart to the lines of `text`.
fn check_searches(archive: &mut Archive<Cursor<&[u8]>>, text: &[u8], rng: &mut Rng) {
    let start = rng.usize(..=text.len());
    let excerpt =
        text[start..].iter().take(rng.usize(1..14)).take_while(|byte| (b' '..=b'~').contains(byte));
    let excerpt = regex::escape(&String::from_iter(excerpt.map(|&byte| char::from(byte))));
    for pattern in [
        "WARN",
        r"[0-9]{7}\b",
        "00",
        "[1-9]0$",
        "[^0]:[0-2]",
        "room 11",
        r"\b22\b",
        "(?i)node [13]{2}",
        &excerpt,
    ] {
        check_search(archive, text, pattern);
    }
}

fn check_search(archive: &mut Archive<Cursor<&[u8]>>, text: &[u8], pattern: &str) {
    let (search, oracle) = (
        SearchBuilder::new([pattern]).build().unwrap(),
        regex::bytes::Regex::new(pattern).unwrap(),
    );
    let lines = text
        .split_inclusive(|&byte| byte == b'\n')
        .map(|line| line.strip_suffix(b"\n").unwrap_or(line));
    let expected = Vec::from_iter(
        lines
            .zip(1..)
            .filter(|(line, _)| oracle.is_match(line))
            .map(|(line, number)| (number, line.trim_ascii_end().to_vec())),
    );
    let count: u64 = search.count_lines(archive.haystack().unwrap()).map(Result::unwrap).sum();
    assert_eq!(count, expected.len() as u64, "{pattern}");
    let found = search.lines(archive.haystack().unwrap()).map(Result::unwrap);
    assert!(
        found
            .map(|line| (
                line.number,
                text[line.range.start as usize..line.range.end as usize].trim_ascii_end().to_vec()
            ))
            .eq(expected),
        "{pattern}"
    );
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn every_question_on_logs_in_tiny_frames(seed: u64) {
        let (files, mut rng) = (logs::arbitrary(seed), Rng::with_seed(seed));
        let (packed, text) = (logs::archive_of(seed, &files), files.concat());
        let mut back = Vec::new();
        Reader::new(&packed.repeat(2)[..]).unwrap().read_to_end(&mut back).unwrap();
        prop_assert!(back == text.repeat(2) && slpz::decompress(&packed).unwrap() == text);

        // The second round of searches meets the numbers as the questions have spelled them out.
        let mut archive = open(&packed);
        check_searches(&mut archive, &text, &mut rng);
        check_questions(&mut archive, &text, &mut rng);
        check_searches(&mut archive, &text, &mut rng);
        let (parts, nth) = (archive.parts().unwrap(), rng.usize(..files.len()));
        for archive in [&mut archive, &mut open(&packed)] {
            archive.select(Some(&parts[nth])).unwrap();
            check_searches(archive, &files[nth], &mut rng);
            check_questions(archive, &files[nth], &mut rng);
        }

        let wanted = ["0", "00", "1 ", ":5", "99"];
        let in_file = |file: &Vec<u8>| wanted.map(|pattern| naive::count(file, pattern.as_bytes(), false)).to_vec();
        prop_assert_eq!(open(&packed).count_by_part(&Patterns::new(wanted), &parts).unwrap(), Vec::from_iter(files.iter().map(in_file)));
        let (cut, query) = (shards::connected(&packed, rng.u64(..3000), Alphabet::Bytes), Query::new(rng.usize(2..9)));
        prop_assert!(shards::stats(&packed, &cut, &query).unwrap() == BTreeMap::from_iter(rows(open(&packed).stats(&query))));
        prop_assert_eq!(shards::count(&packed, &cut, &Patterns::new(wanted)), in_file(&text));
        let plain = slpz::compress_with(&text, &Options::new().numbers(false)).unwrap();
        let words = Query::new(2).alphabet(Alphabet::Words);
        prop_assert!(rows(open(&packed).stats(&words)) == rows(open(&plain).stats(&words)));
        prop_assert_eq!(open(&packed).range_of_lines(7..90).unwrap(), open(&plain).range_of_lines(7..90).unwrap());
        prop_assert!(slpz::decompress(&open(&packed).repack(Vec::new(), &Options::new()).unwrap()).unwrap() == text);
    }
}

#[test]
fn the_archives_of_that_test_have_every_kind_of_frame() {
    let frames_of = |seed| {
        Vec::from_iter(open(&logs::archive_of(seed, &logs::arbitrary(seed))).frames().cloned())
    };
    let frames = Vec::from_iter((0..20).flat_map(frames_of));
    let count = |is_such: fn(&Frame) -> bool| frames.iter().filter(|frame| is_such(frame)).count();
    assert!(count(|frame| frame.number_count() > 0 && frame.source_count() > 0) > frames.len() / 4);
    assert!(count(|frame| frame.number_count() > 0 && !frame.is_linked()) >= 10);
    assert!(count(|frame| frame.number_count() == 0 && frame.is_linked()) >= 10);
}

fn number_count(archive: &[u8]) -> u64 {
    open(archive).frames().map(Frame::number_count).sum()
}

#[test]
fn a_long_log_is_smaller_and_is_read_in_any_block() {
    let (text, mut rng) = (Logger::new(1).lines(100_000), Rng::with_seed(1));
    let [packed, plain] = [true, false]
        .map(|numbers| slpz::compress_with(&text, &Options::new().numbers(numbers)).unwrap());
    assert!(
        number_count(&packed) > 2 << 16
            && number_count(&plain) == 0
            && packed.len() < plain.len() * 8 / 10
    );
    assert!(
        slpz::compress_with(&text, &Options::new().resources(Resources::new().threads(1))).unwrap()
            == packed
    );
    assert!(slpz::decompress(&packed).unwrap() == text);
    let mut archive = open(&packed);
    for _ in 0..200 {
        let mut out = vec![0; 1 << rng.u8(..19)];
        let start = rng.usize(..text.len() - out.len());
        archive.extract(start as u64, &mut out).unwrap();
        assert!(text[start..].starts_with(&out));
    }
    check_searches(&mut archive, &text, &mut rng);
    assert!(rows(archive.stats(&Query::new(3))) == naive::grams(&text, 3, false));
}

#[test]
fn the_least_memory_reads_what_it_wrote() {
    let text = String::from_iter((0..1_500_000).map(|number| format!("{number}\n"))).into_bytes();
    let least = Resources::new().memory(Resources::LEAST_MEMORY);
    let packed = slpz::compress_with(&text, &Options::new().resources(least.clone())).unwrap();
    assert!(number_count(&packed) > 1_000_000);
    let mut back = Vec::new();
    Reader::with_resources(&packed[..], &least).unwrap().copy_to(&mut back).unwrap();
    let mut archive = Archive::with_resources(Cursor::new(&packed), &least).unwrap();
    assert!(back == text && rows(archive.stats(&Query::new(2))) == naive::grams(&text, 2, false));
}

#[test]
fn numbers_stay_where_lifting_does_not_pay_or_is_not_asked_for() {
    let (log, mut rng) = (Logger::new(1).lines(5000), Rng::with_seed(1));
    let ids = Vec::from_iter((0..40).map(|_| rng.u64(..)));
    let recurring =
        String::from_iter((0..20_000).map(|_| format!("user {} came\n", ids[rng.usize(..40)])));
    let every_byte = [log.clone(), Vec::from_iter(0..=u8::MAX)].concat();
    for (text, level) in
        [(texts::prose(1, 300_000), 5), (recurring.into_bytes(), 5), (every_byte, 5), (log, 4)]
    {
        let packed = slpz::compress_with(&text, &Options::new().level(level)).unwrap();
        assert!(
            packed
                == slpz::compress_with(&text, &Options::new().level(level).numbers(false)).unwrap()
        );
    }
}

#[test]
fn a_copy_costs_its_edits_and_the_next_day_links_to_the_last() {
    let (mut logger, mut rng) = (Logger::new(2), Rng::with_seed(1));
    let preamble = texts::prose(1, 60_000);
    let mut day = |lines| [preamble.clone(), logger.lines(lines)].concat();
    let (today, tomorrow, more) = (day(20_000), day(5000), logger.lines(20_000));
    let size_of = |text: &[u8]| slpz::compress(text).unwrap().len();
    for numbers in [true, false] {
        let first = slpz::compress_with(&today, &Options::new().numbers(numbers)).unwrap();
        let cost_of = |text: &[u8]| {
            let both = appended(&first, &Options::new(), |writer| writer.write_all(text).unwrap());
            assert!(slpz::decompress(&both).unwrap() == [&today, text].concat());
            both.len() - first.len()
        };
        assert!(cost_of(&edited(&mut rng, today.clone(), 20)) < 1500);
        let (grown, alone) = (cost_of(&[&today[..], &more].concat()), size_of(&more));
        assert!(grown < alone * 105 / 100, "{numbers}: {grown} for {alone}");
        assert!(!numbers || cost_of(&tomorrow) < size_of(&tomorrow) - size_of(&preamble) * 8 / 10);
    }
    assert!(
        size_of(&[today.clone(), edited(&mut rng, today.clone(), 20)].concat())
            < size_of(&today) * 105 / 100
    );
}

#[test]
fn a_log_that_goes_on_from_an_edited_copy_has_both_steps_and_numbers() {
    for seed in 0..4 {
        let (mut logger, mut rng) = (Logger::new(seed), Rng::with_seed(seed));
        let first = logger.lines(6000);
        let second = [edited(&mut rng, first.clone(), 5), logger.lines(6000)].concat();
        let options = Options::new().numbers(seed % 2 == 0);
        let start = slpz::compress_with(&first, &options).unwrap();
        let packed = appended(&start, &Options::new(), |writer| writer.write_all(&second).unwrap());
        let (mut archive, text) = (open(&packed), [first, second].concat());
        let last = archive.frames().last().unwrap().clone();
        let alone = slpz::compress(&text[text.len() - last.text_len() as usize..]).unwrap();
        assert!(
            (1..number_count(&alone) * 2 / 3).contains(&last.number_count()),
            "{seed}: {last:?} {}",
            number_count(&alone)
        );
        check_searches(&mut archive, &text, &mut rng);
        check_questions(&mut archive, &text, &mut rng);
    }
}

#[test]
fn a_rare_identifier_is_found_wherever_it_stands_in_a_long_log() {
    let (mut logger, mut rng, mut text) = (Logger::new(3), Rng::with_seed(1), Vec::new());
    // The first identifier is what the second becomes if its digits are blanked.
    for nth in 0..40 {
        text.extend(logger.lines(rng.usize(..3000)));
        let filler = "x".repeat(if nth % 8 == 0 { 200_000 } else { 0 });
        text.extend(format!("{filler} job-{} {filler}\n", ["000", "407", "470"][nth % 3]).bytes());
    }
    text.extend(b"job-407");
    let (half, plain) = (text.len() / 2, Options::new().numbers(false));
    let halves = [slpz::compress(&text[..half]), slpz::compress_with(&text[half..], &plain)]
        .map(Result::unwrap);
    for packed in [slpz::compress(&text).unwrap(), halves.concat()] {
        assert!(number_count(&packed) > 0);
        for pattern in ["job-407", "job-000 x*$", r"\bjob-4[07]{2}\b", "^x+ job-470 x", "job-999"] {
            check_search(&mut open(&packed), &text, pattern);
        }
    }
}

#[test]
fn the_flushes_of_a_live_log_take_their_lines_from_earlier_ones() {
    let (mut rng, words) = (Rng::with_seed(1), texts::prose(1, 30_000));
    let messages = Vec::from_iter(
        words.chunks(100).map(|message| String::from_utf8_lossy(message).replace('\n', " ")),
    );
    let mut line = |nth: u64| {
        format!("{} {}\n", 1_700_000_000_000 + 40 * nth + rng.u64(..40), messages[rng.usize(..300)])
    };
    let text = String::from_iter((0..20_000).map(&mut line)).into_bytes();
    let [lifted, plain] = [true, false].map(|numbers| {
        appended(&slpz::compress(b"").unwrap(), &Options::new().numbers(numbers), |writer| {
            for flush in text.chunks(20_000) {
                writer.write_all(flush).and_then(|()| Ok(writer.checkpoint()?)).unwrap();
            }
        })
    });
    assert!(
        slpz::decompress(&lifted).unwrap() == text && slpz::decompress(&plain).unwrap() == text
    );
    // A line should take one step, and about a byte for its time.
    assert!(lifted.len() < 20_000 * 11 / 2 && lifted.len() < plain.len() * 85 / 100);
}

#[test]
fn level_9_is_no_larger_than_the_default() {
    for seed in 0..12 {
        let text = Logger::new(seed).lines(100 << (seed / 2));
        let best = slpz::compress_with(&text, &Options::new().level(9)).unwrap();
        assert!(best.len() <= slpz::compress(&text).unwrap().len(), "{seed}");
    }
}
