//! The files of a tar and the records of FASTA as parts, and finding a part by its name.

use std::io::{Cursor, Read, Seek, SeekFrom, Write};

use proptest::prelude::*;
use slpz::{
    Alphabet, Archive, ErrorKind, FileInfo, GrammarBuilder, Options, PartKind, Patterns, Symbol,
};

use crate::common::tars::tar_of;
use crate::common::versions::appended;
use crate::common::{grammars, naive, open, seeded, texts};

fn text_of(archive: &mut Archive<Cursor<&[u8]>>, name: &str) -> slpz::Result<String> {
    let (part, mut text) = (archive.find_part(name)?, String::new());
    archive.select(Some(&part))?;
    archive.read_to_string(&mut text)?;
    assert_eq!(archive.seek(SeekFrom::End(0))?, part.text_len());
    archive.select(None).map(|()| text)
}

#[test]
fn names_nest_recur_and_have_numbers() {
    let long = "deep/".repeat(50) + "end";
    let old = tar_of(&[("src/", b""), ("src/main.c", b"old"), ("empty", b"")]);
    let new = tar_of(&[
        ("src/main.c", b"newer"),
        (&long, b"far"),
        ("dna.fa", b">one x\nAC\n>two\nGT>\n"),
    ]);
    let packed = appended(
        &slpz::compress(&tar_of(&[("first", b"1")])).unwrap(),
        &Options::new(),
        |writer| {
            for (name, text) in [
                ("./v.tar", &old[..]),
                ("v.tar", &new),
                ("both.tar", &[&old[..], &new].concat()),
                ("v.tar/x", b"file"),
            ] {
                writer.begin_file(FileInfo::new(name)).unwrap();
                writer.write_all(text).unwrap();
            }
        },
    );
    let mut archive = open(&packed);
    for (name, text) in [
        ("v.tar/src/main.c", "newer"),
        ("@2/src/main.c", "old"),
        ("./both.tar/@1", "old"),
        ("both.tar/src/main.c", "newer"),
        ("@2/empty", ""),
        (&format!("v.tar/{long}"), "far"),
        ("v.tar/dna.fa/two", ">two\nGT>\n"),
        ("v.tar/x", "file"),
        ("first", "1"),
    ] {
        assert_eq!(text_of(&mut archive, name).unwrap(), text, "{name}");
    }
    for (name, help) in [
        ("both.tra", "nearest: `both.tar`"),
        ("v.tar/main.c", "nearest: `v.tar/src/main.c`"),
        ("@6", "from 1 to 5"),
        ("@0", "from 1 to 5"),
        ("v.tar/x/y", "`v.tar/x` has none"),
        ("\x1b[2J", "`\\u{1b}[2J`"),
        ("", "nearest"),
    ] {
        let error = text_of(&mut archive, name).unwrap_err();
        assert!(
            error.kind() == ErrorKind::NoSuchPart && error.to_string().contains(help),
            "{error}"
        );
    }
}

#[test]
fn a_broken_tar_is_an_error_that_says_where() {
    let whole = tar_of(&[("a", b"1"), ("b", &[b'x'; 2000])]);
    let mut bad_sum = whole.clone();
    bad_sum[1024] = b'c';
    for broken in [&whole[..2500], &bad_sum] {
        let error = open(&slpz::compress(broken).unwrap()).parts().unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidInput && error.to_string().contains("after `a`"),
            "{error}"
        );
    }
    assert_eq!(open(&slpz::compress(b"plain").unwrap()).parts().unwrap(), []);
}

#[test]
fn enormous_lists_of_parts_are_refused() {
    let least = slpz::Resources::new().memory(slpz::Resources::LEAST_MEMORY);
    let after_a_file = |unit: &[u8]| {
        let mut builder = GrammarBuilder::new();
        let mut rule = |bytes: &[u8]| {
            builder.rule(&Vec::from_iter(bytes.iter().copied().map(Symbol::Byte))).unwrap()
        };
        let (file, unit) = (rule(&tar_of(&[("a", b"")])), rule(unit));
        let many = (0..50).fold(unit, |half, _| builder.rule(&[half, half]).unwrap());
        builder.finish(&[file, many]).unwrap()
    };
    for (grammar, kind) in [
        (grammars::power(b">a\n", 60), ErrorKind::MemoryLimit),
        (grammars::power(b">", 60), ErrorKind::MemoryLimit),
        (after_a_file(&tar_of(&[("b", b"")])), ErrorKind::MemoryLimit),
        (after_a_file(&[0; 512]), ErrorKind::InvalidInput),
        (after_a_file(&tar_of(&[("d/", b"")])), ErrorKind::InvalidInput),
    ] {
        let packed = grammars::archive_of(&grammar, 5);
        assert_eq!(
            Archive::with_resources(Cursor::new(packed), &least)
                .unwrap()
                .parts()
                .unwrap_err()
                .kind(),
            kind
        );
    }
}

/// The records of FASTA that starts with a header.
fn records_of(text: &[u8]) -> Vec<&[u8]> {
    let starts = (0..text.len())
        .filter(|&at| text[at] == b'>' && (at == 0 || b"\r\n".contains(&text[at - 1])));
    Vec::from_iter(starts.chain([text.len()]))
        .windows(2)
        .map(|ends| &text[ends[0]..ends[1]])
        .collect()
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn records_however_the_fasta_is_stored(seed: u64, from in 0..300u64, len in 0..500u64) {
        let text = [b">first\n", &texts::ragged_fasta(seed)[..]].concat();
        let records = records_of(&text);
        for packed in [slpz::compress(&text).unwrap(), grammars::in_pieces(seed, &text)] {
            let mut archive = open(&packed);
            let parts = archive.parts().unwrap();
            prop_assert_eq!(parts.len(), records.len());
            let count = |archive: &mut Archive<_>, pattern: &str, alphabet| archive.count_by_part(&Patterns::new([pattern]).alphabet(alphabet), &parts).unwrap().concat();
            let counts = [count(&mut archive, "AA", Alphabet::Fasta), count(&mut archive, "A\n", Alphabet::Bytes), count(&mut archive, "AC", Alphabet::Chars)];
            for (nth, (part, record)) in parts.iter().zip(&records).enumerate() {
                let name = record[1..].split(u8::is_ascii_whitespace).next().unwrap();
                prop_assert_eq!((part.kind(), part.name()), (PartKind::FastaRecord, name));
                prop_assert_eq!(&text[part.range().start as usize..part.range().end as usize], *record);
                let in_bases: u64 = naive::stretches(record).iter().map(|bases| naive::count(bases, b"AA", false)).sum();
                prop_assert_eq!(counts.each_ref().map(|counts| counts[nth]), [in_bases, naive::count(record, b"A\n", false), naive::count(record, b"AC", false)]);

                let letters = record.iter().skip_while(|byte| !b"\r\n".contains(byte)).filter(|byte| byte.is_ascii_graphic());
                let (expected, mut bases) = (Vec::from_iter(letters.skip(from as usize).take(len as usize).copied()), Vec::new());
                prop_assert_eq!(archive.extract_bases(part, from..from + len, &mut bases).unwrap(), expected.len() as u64);
                prop_assert_eq!(bases, expected);
            }
        }
    }
}

#[test]
fn a_character_that_a_part_cuts_is_not_joined_with_the_next() {
    let packed = appended(&slpz::compress(b"").unwrap(), &Options::new(), |writer| {
        for nth in 0..200 {
            writer.begin_file(FileInfo::new(nth.to_string())).unwrap();
            writer.write_all(b"\xa9 caf\xc3\xa9 caf\xc3").unwrap();
        }
    });
    let (mut archive, patterns) =
        (open(&packed), Patterns::new([&b"\xc3\xa9"[..], b"\xc3"]).alphabet(Alphabet::Chars));
    let mut parts = archive.parts().unwrap();
    assert_eq!(archive.count_by_part(&patterns, &parts).unwrap(), [[1, 1]; 200]);
    parts.swap(0, 1);
    assert_eq!(
        archive.count_by_part(&patterns, &parts).unwrap_err().kind(),
        ErrorKind::InvalidInput
    );
    assert_eq!(
        open(&slpz::compress(b"short").unwrap()).select(parts.last()).unwrap_err().kind(),
        ErrorKind::InvalidInput
    );
}

#[test]
fn each_part_is_counted_in_its_own_encoding() {
    use std::io::Write;
    let text = "disk full, disk été\n".repeat(30);
    let wide = |mark: &str, unit: fn(u16) -> [u8; 2]| {
        Vec::from_iter([mark, &text].concat().encode_utf16().flat_map(unit))
    };
    let kinds = [
        (text.clone().into_bytes(), 60),
        (wide("\u{feff}", u16::to_le_bytes), 60),
        (wide("", u16::to_be_bytes), 60),
        (b"disk".to_vec(), 1),
        (Vec::new(), 0),
    ];
    let archive_of = |texts: &[&[u8]]| {
        let mut writer = slpz::Writer::new(Vec::new()).unwrap();
        for (nth, text) in texts.iter().enumerate() {
            writer.begin_file(slpz::FileInfo::new(format!("f{nth}"))).unwrap();
            writer.write_all(text).unwrap();
        }
        slpz::Archive::open(std::io::Cursor::new(writer.finish().unwrap())).unwrap()
    };
    let patterns = |alphabet| slpz::Patterns::new(["disk"]).alphabet(alphabet).lenient(true);
    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let files = Vec::from_iter((0..6).map(|_| &kinds[rng.usize(..kinds.len())]));
        let mut archive = archive_of(&Vec::from_iter(files.iter().map(|file| &file.0[..])));
        let (parts, expected) =
            (archive.parts().unwrap(), Vec::from_iter(files.iter().map(|file| file.1)));
        for alphabet in [slpz::Alphabet::Chars, slpz::Alphabet::Words] {
            assert_eq!(
                archive.count_by_part(&patterns(alphabet), &parts).unwrap().concat(),
                expected,
                "seed {seed}"
            );
        }
    }
    let mut archive = archive_of(&[b"disk", &[&kinds[1].0[..], b"x"].concat()]);
    let parts = archive.parts().unwrap();
    let refusal = archive.count_by_part(&patterns(slpz::Alphabet::Chars), &parts);
    assert!(refusal.unwrap_err().to_string().starts_with("`f1`: "));
}

proptest! {
    #![proptest_config(seeded(12))]

    /// Over 256 parts are shared among the threads, and each is counted on its range of the tar's grammar.
    #[test]
    fn a_string_is_counted_in_each_of_many_files_as_it_is_in_their_bytes(seed: u64, overlapping: bool) {
        let lengths = (0..600).map(|nth| [0, 3, 512, 2000][nth % 4] + nth % 3);
        let files = Vec::from_iter(lengths.zip(0..).map(|(len, nth)| texts::letters(seed ^ (nth % 50), b"aAb\0", len)));
        let tar = tar_of(&Vec::from_iter(files.iter().map(|text| ("file", &text[..]))));
        let packed = slpz::compress(&tar).unwrap();
        let mut archive = open(&packed);
        let parts = archive.parts().unwrap();
        for (pattern, ignores_case) in [(&b"aa"[..], false), (b"aba", true), (b"\0\0", false)] {
            let patterns = Patterns::new([pattern]).overlapping(overlapping).ignore_case(ignores_case);
            let in_file = |text: &Vec<u8>| {
                let text = if ignores_case { text.to_ascii_lowercase() } else { text.clone() };
                naive::count(&text, pattern, overlapping)
            };
            let counts = archive.count_by_part(&patterns, &parts).unwrap().concat();
            prop_assert_eq!(counts, Vec::from_iter(files.iter().map(in_file)));
        }
    }
}
