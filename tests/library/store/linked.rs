//! Frames that take excerpts from earlier ones, on either strand.

use std::io::{Cursor, Read, Write};

use fastrand::Rng;
use proptest::prelude::*;
use slpz::{
    Alphabet, Archive, ErrorKind, FileInfo, Frame, Options, Patterns, Query, Reader, Resources,
    Writer,
};

use crate::common::versions::{self, appended, as_fasta, edited, turned};
use crate::common::{grammars, naive, open, rows, seeded, texts};

/// The answer, or `None` if it was refused for a cause that one of the `texts` really gives: by chance, a text may
/// start as UTF-16 does, or have a line that starts as FASTQ does. Any other error fails the test.
fn unless_refused<'a, T>(
    answer: slpz::Result<T>,
    texts: impl IntoIterator<Item = &'a [u8]>,
) -> Option<T> {
    let Err(error) = answer else { return answer.ok() };
    let (message, mut texts) = (error.to_string(), texts.into_iter());
    let is_wide =
        |text| slpz::FileType::of(text).wide_encoding().is_some_and(|name| message.contains(name));
    let has_mark_of_fastq = |text: &[u8]| {
        text.split(|byte| b"\r\n".contains(byte)).any(|line| matches!(line, [b'@' | b'+', ..]))
    };
    assert_eq!(error.kind(), ErrorKind::InvalidInput, "{message}");
    assert!(
        texts.any(|text| is_wide(text) || (has_mark_of_fastq(text) && message.contains("FASTQ"))),
        "{message}"
    );
    None
}

/// Puts every kind of question to `archive`, whose text is `text`.
pub(super) fn check_questions(archive: &mut Archive<Cursor<&[u8]>>, text: &[u8], rng: &mut Rng) {
    let (q, overlapping) = ([1, 2, 3, 5, 11, 20, 70][rng.usize(..7)], rng.bool());
    let query = Query::new(q).overlapping(overlapping);
    assert_eq!(archive.text_len(), text.len() as u64);
    assert!(rows(archive.stats(&query)) == naive::grams(text, q, overlapping), "q = {q}");
    if let Some(stats) =
        unless_refused(archive.stats(&query.clone().alphabet(Alphabet::Chars)), [text])
    {
        assert!(rows(Ok(stats)) == naive::char_grams(text, q, overlapping), "q = {q}");
    }
    if let Some(stats) = unless_refused(archive.stats(&query.alphabet(Alphabet::Fasta)), [text]) {
        assert!(rows(Ok(stats)) == naive::kmers(text, q, overlapping), "k = {q}");
    }
    let mut range = || {
        let start = rng.usize(..=text.len());
        start..text.len().min(start + rng.usize(..300))
    };
    let wanted =
        Vec::from_iter((0..8).map(|_| [&text[range()], b"A"].concat()).chain([b"AA".to_vec()]));
    for list in [&wanted[..], &wanted[7..]] {
        let expected =
            Vec::from_iter(list.iter().map(|pattern| naive::count(text, pattern, overlapping)));
        assert_eq!(archive.count(&Patterns::new(list).overlapping(overlapping)).unwrap(), expected);
    }
    let (range, mut out) = (range(), vec![0; text.len() + 1]);
    archive.extract(range.start as u64, &mut out[..range.len()]).unwrap();
    assert_eq!(out[..range.len()], text[range]);
    let len = archive.grammar().unwrap().extract(0, &mut out);
    assert!(out[..len] == *text);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_question_on_linked_appended_and_turned_text(seed: u64) {
        let (files, mut rng) = (versions::arbitrary(seed), Rng::with_seed(seed));
        let (packed, text) = (versions::archive_of(seed, &files), files.concat());
        prop_assert!(slpz::decompress(&packed).unwrap() == text);
        let mut back = Vec::new();
        Reader::new(&packed.repeat(2)[..]).unwrap().read_to_end(&mut back).unwrap();
        prop_assert!(back == text.repeat(2));

        let mut archive = open(&packed);
        check_questions(&mut archive, &text, &mut rng);
        let (parts, nth) = (archive.parts().unwrap(), rng.usize(..files.len()));
        // A fresh archive has no group at hand, so it may read the part's frames on their own.
        for archive in [&mut archive, &mut open(&packed)] {
            archive.select(Some(&parts[nth])).unwrap();
            check_questions(archive, &files[nth], &mut rng);
        }

        let wanted = ["A", "AA", "ACA", "TTG", "e"];
        let in_bytes = |file: &Vec<u8>| wanted.map(|pattern| naive::count(file, pattern.as_bytes(), false)).to_vec();
        prop_assert_eq!(archive.count_by_part(&Patterns::new(wanted), &parts).unwrap(), Vec::from_iter(files.iter().map(in_bytes)));
        let in_bases = |file: &Vec<u8>| vec![naive::stretches(file).iter().map(|bases| naive::count(bases, b"ACA", false)).sum::<u64>()];
        let counts = archive.count_by_part(&Patterns::new(["aca"]).alphabet(Alphabet::Fasta), &parts);
        if let Some(counts) = unless_refused(counts, files.iter().map(Vec::as_slice)) {
            prop_assert_eq!(counts, Vec::from_iter(files.iter().map(in_bases)));
        }

        let repacked = open(&packed).repack(Vec::new(), &Options::new().level(2)).unwrap();
        prop_assert!(slpz::decompress(&repacked).unwrap() == text);
        prop_assert_eq!(open(&repacked).parts().unwrap(), parts);
    }
}

#[test]
fn the_archives_of_that_test_have_every_kind_of_frame_and_answer() {
    let (mut frames, mut answered) = (Vec::new(), 0);
    for seed in 0..40 {
        let packed = versions::archive_of(seed, &versions::arbitrary(seed));
        frames.extend(open(&packed).frames().cloned());
        answered +=
            usize::from(open(&packed).stats(&Query::new(2).alphabet(Alphabet::Fasta)).is_ok());
    }
    let count = |is_such: fn(&Frame) -> bool| frames.iter().filter(|frame| is_such(frame)).count();
    assert!(answered >= 35 && count(|frame| frame.source_count() > 0) > frames.len() / 4);
    assert!(count(|frame| frame.is_linked() && frame.is_fasta()) >= 10);
    assert!(count(|frame| frame.is_linked() && frame.source_count() == 0) >= 1);
    assert!(count(|frame| frame.is_linked() && frame.rule_count() > 0) >= 10);
}

fn least_memory() -> Resources {
    Resources::new().memory(Resources::LEAST_MEMORY)
}

#[test]
fn a_text_twice_costs_what_it_does_once_and_the_same_limit_reads_it() {
    for once in [texts::prose(1, 4_000_000), texts::noise(1, 2_500_000)] {
        let (twice, options) = (once.repeat(2), Options::new().level(2).resources(least_memory()));
        let packed = slpz::compress_with(&twice, &options).unwrap();
        assert!(packed.len() < slpz::compress_with(&once, &options).unwrap().len() * 102 / 100);
        assert!(
            slpz::compress_with(&twice, &options.resources(least_memory().threads(1))).unwrap()
                == packed
        );
        let mut back = Vec::new();
        Reader::with_resources(&packed[..], &least_memory())
            .unwrap()
            .read_ahead(true)
            .copy_to(&mut back)
            .unwrap();
        assert!(back == twice);
        // The tables of all frames together do not fit, so this goes by slices.
        let query = Query::new(40).top(50);
        let mut tight = Archive::with_resources(Cursor::new(&packed), &least_memory()).unwrap();
        assert_eq!(rows(tight.stats(&query)), rows(open(&packed).stats(&query)));
    }
}

#[test]
fn sources_that_outgrow_the_memory_give_way_to_newer_ones() {
    let pieces = Vec::from_iter((0..12).map(|seed| texts::noise(seed, 1 << 20)));
    let text = Vec::from_iter(pieces.iter().flat_map(|piece| piece.repeat(3)));
    let mut writer =
        Writer::with_options(Vec::new(), &Options::new().resources(least_memory())).unwrap();
    for frame in text.chunks(1 << 20) {
        writer.write_all(frame).unwrap();
        writer.flush_frame().unwrap();
    }
    let (packed, mut back) = (writer.finish().unwrap(), Vec::new());
    assert!(packed.len() < 14 << 20, "{}", packed.len());
    Reader::with_resources(&packed[..], &least_memory()).unwrap().copy_to(&mut back).unwrap();
    assert!(back == text);
}

#[test]
fn a_reader_that_cannot_keep_the_sources_names_a_limit_that_can() {
    let text = texts::noise(1, 12 << 20);
    let packed = appended(&slpz::compress(&text).unwrap(), &Options::new(), |writer| {
        writer.write_all(&text).unwrap()
    });
    let verify =
        |memory| Reader::with_resources(&packed[..], &Resources::new().memory(memory))?.verify();
    let count = |memory| {
        Archive::with_resources(Cursor::new(&packed), &Resources::new().memory(memory))?
            .count(&Patterns::new([&text[..9]]))
    };
    let [to_verify, to_count] =
        [verify(Resources::LEAST_MEMORY).unwrap_err(), count(Resources::LEAST_MEMORY).unwrap_err()]
            .map(|refusal| refusal.memory_needed().unwrap());
    assert_eq!((verify(to_verify).unwrap(), count(to_count).unwrap()), (24 << 20, vec![2]));
}

#[test]
fn the_other_strand_costs_little_in_one_frame_and_across_two() {
    let bases = texts::letters(1, b"ACGTACGTACGTacgt", 200_000);
    let other = edited(&mut Rng::with_seed(1), turned(&bases), 50);
    let [first, second] = [as_fasta("a", &bases, 60), as_fasta("b", &other, 80)];
    let alone = slpz::compress(&first).unwrap();
    let together = slpz::compress(&[&first[..], &second].concat()).unwrap();
    for packed in
        [together, appended(&alone, &Options::new(), |writer| writer.write_all(&second).unwrap())]
    {
        assert!(packed.len() < alone.len() * 110 / 100, "{} against {}", packed.len(), alone.len());
        assert!(slpz::decompress(&packed).unwrap() == [&first[..], &second].concat());
    }
}

#[test]
fn a_thousand_edits_cost_by_the_edits_in_bytes_and_in_symbols() {
    let (mut rng, mut text) = (Rng::with_seed(1), texts::prose(1, 50_000));
    let (mut writer, mut expected) = (Writer::new(Vec::new()).unwrap(), 0);
    for _ in 0..1000 {
        let at = rng.usize(..text.len());
        text.splice(at..at + 1, *b"#new");
        writer.write_all(&text).unwrap();
        writer.flush_frame().unwrap();
        expected += naive::count(&text, b"#new", false);
    }
    let packed = writer.finish().unwrap();
    let mut archive = open(&packed);
    assert_eq!(archive.count(&Patterns::new(["#new"])).unwrap(), [expected]);
    let symbols = archive.grammar().unwrap().size();
    assert!(
        packed.len() < 130_000 && symbols < 400_000,
        "{} bytes, {symbols} symbols",
        packed.len()
    );
}

#[test]
fn a_frame_that_is_parted_from_its_sources_is_an_error() {
    let [text, other] = [1, 2].map(|seed| texts::prose(seed, 5000));
    let [first, impostor] = [&text, &other].map(|text| slpz::compress(text).unwrap());
    let both = appended(&first, &Options::new(), |writer| writer.write_all(&text).unwrap());
    let second = &both[first.len()..];
    for parted in [
        second.to_vec(),
        [&impostor[..], second].concat(),
        [&first[..], &impostor, second].concat(),
    ] {
        for error in [
            Archive::open(Cursor::new(&parted)).unwrap_err(),
            Reader::new(&parted[..]).unwrap().verify().unwrap_err(),
        ] {
            assert!(
                error.kind() == ErrorKind::Damaged && error.to_string().contains("parted"),
                "{error}"
            );
        }
    }
    assert!(
        slpz::decompress(&[&impostor[..], &both].concat()).unwrap()
            == [&other[..], &text, &text].concat()
    );
}

#[test]
fn archives_that_are_joined_and_appended_to_again_and_again_still_open() {
    let text = texts::prose(1, 2000);
    let one = slpz::compress(&text).unwrap();
    let nest = |archive: Vec<u8>, _| {
        appended(&[&one[..], &archive].concat(), &Options::new(), |writer| {
            writer.write_all(&text).unwrap()
        })
    };
    assert!(slpz::decompress(&(0..40).fold(one.clone(), nest)).unwrap() == text.repeat(81));
}

#[test]
fn end_frame_keeps_frames_apart() {
    let (text, mut writer) = (texts::prose(1, 5000), Writer::new(Vec::new()).unwrap());
    for _ in 0..2 {
        writer.write_all(&text).unwrap();
        writer.end_frame().unwrap();
    }
    assert!(!open(&writer.finish().unwrap()).frames().any(Frame::is_linked));
}

#[test]
fn files_can_follow_an_enormous_imported_text() {
    for doublings in [40, 60] {
        let text = [texts::prose(1, 3000), b"abc".repeat(1000)].concat();
        let packed = appended(
            &grammars::archive_of(&grammars::power(b"abc", doublings), 5),
            &Options::new(),
            |writer| {
                writer.begin_file(FileInfo::new("new")).unwrap();
                writer.write_all(&text).unwrap();
            },
        );
        let mut archive = open(&packed);
        let parts = archive.parts().unwrap();
        let in_text = naive::count(&text, b"abc", false);
        assert_eq!(
            archive.count_by_part(&Patterns::new(["abc"]), &parts).unwrap(),
            [[1 << doublings], [in_text]]
        );
        assert_eq!(
            archive.repack(Vec::new(), &Options::new()).unwrap_err().kind(),
            ErrorKind::InvalidInput
        );
    }
}

#[test]
fn near_copies_of_a_genome_cost_a_few_bytes_for_each_edit() {
    let (mut rng, mut genomes) = (Rng::with_seed(1), vec![texts::letters(1, b"ACGT", 20_000)]);
    for _ in 0..300 {
        let mut copy = genomes[rng.usize(..genomes.len())].clone();
        (0..8).for_each(|_| copy[rng.usize(..20_000)] = b"ACGT"[rng.usize(..4)]);
        genomes.push(copy);
    }
    let text = genomes.join(&b'\n');
    let packed = slpz::compress(&text).unwrap();
    assert!(open(&packed).frames().all(|frame| frame.is_linked() && frame.source_count() == 0));
    assert!(packed.len() < 6000 + 300 * 8 * 6, "{}", packed.len());
    assert!(slpz::decompress(&packed).unwrap() == text);
    assert!(rows(open(&packed).stats(&Query::new(5))) == naive::grams(&text, 5, false));
}

/// Such a grammar shares the slices of its rules, and its k-mers are merged for as long as they are few.
#[test]
fn the_k_mers_of_near_copies_are_those_of_their_text() {
    for (seed, genome_len, k) in
        [(1, 20_000, 13), (2, 20_000, 32), (3, 20_000, 33), (4, 150_000, 21)]
    {
        let mut rng = Rng::with_seed(seed);
        let mut genomes =
            vec![[texts::letters(seed, b"ACGT", genome_len), b"AC".repeat(40)].concat()];
        for _ in 0..150 {
            let mut copy = genomes[rng.usize(..genomes.len())].clone();
            (0..8).for_each(|_| copy[rng.usize(..genome_len)] = b"ACGTN"[rng.usize(..5)]);
            genomes.push(copy);
        }
        let text = Vec::from_iter(
            genomes.iter().flat_map(|genome| [b">g\n", &genome[..], b"\n"].concat()),
        );
        let (packed, query) =
            (slpz::compress(&text).unwrap(), Query::new(k).alphabet(slpz::Alphabet::Fasta));
        assert!(open(&packed).frames().all(slpz::Frame::is_linked));
        let in_little_memory = slpz::Resources::new().memory(slpz::Resources::LEAST_MEMORY);
        for query in [query.clone(), query.overlapping(true).canonical(true)] {
            // The least memory leaves no room for merging.
            let mut unmerged =
                slpz::Archive::with_resources(std::io::Cursor::new(&packed), &in_little_memory)
                    .unwrap();
            assert!(rows(open(&packed).stats(&query)) == rows(unmerged.stats(&query)), "{seed}");
        }
        assert!(slpz::decompress(&packed).unwrap() == text);
    }
}
