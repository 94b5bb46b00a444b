//! Searches for lines against the `regex` crate on the plain text, through every route.

use std::io::Cursor;
use std::ops::Range;

use fastrand::Rng;
use regex::bytes::Regex;
use slpz::{
    Archive, Case, ErrorKind, Grammar, GrammarBuilder, Haystack, Resources, Search, SearchBuilder,
    Symbol,
};

use crate::common::{grammars, open, texts, versions};

/// A line's file, number, range and whether it is selected; then its text and its matches.
type Listed = (usize, u64, Range<u64>, bool, Vec<u8>, Vec<Range<u64>>);

#[derive(Debug)]
struct Question {
    pattern: String,
    inverts: bool,
    context: (usize, usize),
    most: usize,
}

fn pattern(rng: &mut Rng, depth: u32) -> String {
    const LEAVES: [&str; 22] = [
        "a",
        "b",
        "ab",
        "ba",
        " ",
        "é",
        "e",
        "AC",
        ".",
        r"\w",
        r"\s",
        "[^a]",
        r"\b",
        r"\B",
        "^",
        "$",
        r"\b{end-half}",
        r"(?-u:\b)",
        r"(?-u:\xA9)",
        "(?i:É)",
        "(?mR:$)",
        r"\r",
    ];
    let choice = if depth == 0 { 0 } else { rng.u8(..10) };
    let mut inner = || pattern(&mut rng.fork(), depth - 1);
    match choice {
        0 | 1 => LEAVES[rng.usize(..LEAVES.len())].to_owned(),
        2..6 => inner() + &inner(),
        6 => format!("(?:{}|{})", inner(), inner()),
        _ => format!(
            "(?:{}){}",
            inner(),
            ["*", "+", "?", "+?", "{2}", "{1,3}", ".*"][rng.usize(..7)]
        ),
    }
}

impl Question {
    fn arbitrary(rng: &mut Rng) -> Question {
        let pattern = match rng.u8(..12) {
            // Its automaton has too many states.
            0 => "a.{13}b".to_owned(),
            _ => pattern(&mut rng.fork(), rng.u32(..4)),
        };
        let [before, after] = [(); 2].map(|()| [0, 0, 1, 3][rng.usize(..4)]);
        Question {
            pattern,
            inverts: rng.u8(..4) == 0,
            context: (before, after),
            most: [0, 1, 3].get(rng.usize(..12)).map_or(usize::MAX, |&most| most),
        }
    }

    fn search(&self) -> Search {
        let builder =
            SearchBuilder::new([&self.pattern]).invert(self.inverts).max_count(self.most as u64);
        builder.context(self.context.0 as u64, self.context.1 as u64).build().unwrap()
    }

    /// The lines of one file, and its counts of lines and of matches.
    fn answer(&self, file: usize, text: &[u8]) -> (Vec<Listed>, u64, u64) {
        let (regex, mut start) = (Regex::new(&self.pattern).unwrap(), 0);
        let mut all = Vec::from_iter(text.split_inclusive(|&byte| byte == b'\n').zip(1..).map(
            |(whole, number)| {
                let line = whole.strip_suffix(b"\n").unwrap_or(whole);
                let matches = Vec::from_iter(
                    regex
                        .find_iter(line)
                        .map(|found| start + found.start() as u64..start + found.end() as u64),
                );
                let range = start..start + line.len() as u64;
                start += whole.len() as u64;
                (file, number, range, matches.is_empty() == self.inverts, line.to_vec(), matches)
            },
        ));
        let selected = Vec::from_iter((0..all.len()).filter(|&nth| all[nth].3).take(self.most));
        let matches = selected.iter().map(|&nth| all[nth].5.len().max(1) as u64).sum();
        all.retain(|line| {
            let nth = line.1 as usize - 1;
            let near = selected.partition_point(|&other| other + self.context.1 < nth);
            selected.get(near).is_some_and(|&other| other <= nth + self.context.0)
        });
        (all, selected.len() as u64, matches)
    }

    /// `with_haystack` lends one of these `files`.
    fn check(&self, files: &[&[u8]], mut with_haystack: impl FnMut(&mut dyn FnMut(Haystack<'_>))) {
        let answers =
            Vec::from_iter(files.iter().enumerate().map(|(file, text)| self.answer(file, text)));
        let search = self.search();
        with_haystack(&mut |haystack| {
            let (found, expected) =
                (listed(&search, haystack), answers.iter().flat_map(|answer| &answer.0));
            assert_eq!(found.iter().zip(expected.clone()).find(|(a, b)| a != b), None, "{self:?}");
            assert_eq!(found.len(), expected.count(), "{self:?}");
        });
        let (mut lines, mut matches) = (Vec::new(), Vec::new());
        with_haystack(&mut |haystack| {
            lines.extend(search.count_lines(haystack).map(Result::unwrap))
        });
        with_haystack(&mut |haystack| {
            matches.extend(search.count_matches(haystack).map(Result::unwrap))
        });
        assert_eq!(
            (lines, matches),
            answers.iter().map(|answer| (answer.1, answer.2)).unzip(),
            "{self:?}"
        );
    }

    fn check_whole(&self, text: &[u8], archive: &mut Archive<Cursor<&[u8]>>) {
        self.check(&[text], |ask| ask(archive.haystack().unwrap()));
    }
}

fn listed<'a>(search: &'a Search, haystack: Haystack<'a>) -> Vec<Listed> {
    let (mut lines, mut all) = (search.lines(haystack), Vec::new());
    while let Some(line) = lines.next().transpose().unwrap() {
        let (mut text, mut matches) = (Vec::new(), Vec::new());
        lines.write(line.range.clone(), &mut text).unwrap();
        while let Some(found) = lines.next_match(&line, matches.last().cloned()).unwrap() {
            matches.push(found);
        }
        all.push((line.file, line.number, line.range, line.is_selected, text, matches));
    }
    all
}

/// Rules of any shape over a few bytes, with a text of some kilobytes at most.
fn grammar(rng: &mut Rng) -> Grammar {
    let bytes = &b"ab\na \xC3\xA9\r\n"[..rng.usize(2..=9)];
    let (mut builder, mut symbols) =
        (GrammarBuilder::new(), Vec::from_iter(bytes.iter().map(|&byte| (Symbol::Byte(byte), 1))));
    let mut body = |symbols: &[(Symbol, usize)], most: usize| {
        let pick = |_| symbols[rng.usize(..symbols.len()).max(rng.usize(..symbols.len()))];
        Vec::from_iter((0..2 + symbols.len() * 7 % most).map(pick))
    };
    for _ in 0..40 {
        let parts = body(&symbols, 4);
        let len = parts.iter().map(|part| part.1).sum();
        if len < 3000 {
            symbols.push((
                builder.rule(&Vec::from_iter(parts.iter().map(|part| part.0))).unwrap(),
                len,
            ));
        }
    }
    builder.finish(&Vec::from_iter(body(&symbols, 45).iter().map(|part| part.0))).unwrap()
}

#[test]
fn arbitrary_grammars_joined_as_frames() {
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let grammars = Vec::from_iter((0..rng.usize(1..4)).map(|_| grammar(rng)));
        let packed =
            Vec::from_iter(grammars.iter().flat_map(|grammar| grammars::archive_of(grammar, 1)));
        let text = slpz::decompress(&packed).unwrap();
        (0..6).for_each(|_| Question::arbitrary(rng).check_whole(&text, &mut open(&packed)));
    }
}

#[test]
fn linked_stored_and_fasta_frames_whole_by_file_and_plain() {
    for seed in 0..80 {
        let (rng, files) = (&mut Rng::with_seed(seed), versions::arbitrary(seed));
        if files.iter().any(|file| matches!(file[..], [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..])) {
            continue;
        }
        let (packed, text) = (versions::archive_of(seed, &files), files.concat());
        let mut archive = open(&packed);
        let parts = archive.files().unwrap();
        for _ in 0..4 {
            let question = Question::arbitrary(rng);
            question.check_whole(&text, &mut archive);
            question.check(&Vec::from_iter(files.iter().map(Vec::as_slice)), |ask| {
                ask(archive.haystack_of(&parts).unwrap())
            });
            question.check(&[&text], |ask| {
                ask(Haystack::plain(Cursor::new(&text), &Resources::new()).unwrap())
            });
        }
    }
}

/// These have many stretches and batches, and give up the grammar midway.
#[test]
fn long_texts_on_any_number_of_threads() {
    let text = [
        texts::prose(1, 1_200_000),
        texts::letters(2, b"aab \n", 600_000),
        texts::revisions(3, 30_000, 20),
    ]
    .concat();
    let (packed, rng) = (slpz::compress(&text).unwrap(), &mut Rng::with_seed(1));
    for threads in [1, 2, 3].repeat(5) {
        let mut archive =
            Archive::with_resources(Cursor::new(&packed[..]), &Resources::new().threads(threads))
                .unwrap();
        Question::arbitrary(rng).check_whole(&text, &mut archive);
    }
    for pattern in ["a.{13}b", "e.*t.*a", "e"] {
        let question = Question {
            pattern: pattern.to_owned(),
            inverts: false,
            context: (0, 0),
            most: usize::MAX,
        };
        question.check_whole(&text, &mut open(&packed));
        question.check(&[&text], |ask| {
            ask(Haystack::plain(Cursor::new(&text), &Resources::new()).unwrap())
        });
    }
}

/// `text` 2^`doublings` times, and then `end`.
fn doubled(text: &str, doublings: u32, end: &str) -> Vec<u8> {
    let mut builder = GrammarBuilder::new();
    let mut rule = builder.rule(&Vec::from_iter(text.bytes().map(Symbol::Byte))).unwrap();
    for _ in 0..doublings {
        rule = builder.rule(&[rule, rule]).unwrap();
    }
    grammars::archive_of(
        &builder
            .finish(&Vec::from_iter([rule].into_iter().chain(end.bytes().map(Symbol::Byte))))
            .unwrap(),
        5,
    )
}

#[test]
fn two_to_the_sixty_lines_are_counted_and_the_last_is_listed() {
    let packed = doubled("é ab\n", 60, "needle");
    let mut archive = open(&packed);
    for (pattern, lines, matches) in [
        ("ab$", 1 << 60, 1 << 60),
        (r"\b\w", (1 << 60) + 1, (1 << 61) + 1),
        ("e", 1, 3),
        ("x", 0, 0),
    ] {
        let search = SearchBuilder::new([pattern]).build().unwrap();
        assert_eq!(search.count_lines(archive.haystack().unwrap()).next().unwrap().unwrap(), lines);
        assert_eq!(
            search.count_matches(archive.haystack().unwrap()).next().unwrap().unwrap(),
            matches
        );
    }
    let search = SearchBuilder::new(["needle"]).context(1, 0).build().unwrap();
    let lines = Vec::from_iter(
        listed(&search, archive.haystack().unwrap()).into_iter().map(|line| (line.1, line.4)),
    );
    assert_eq!(lines, [(1 << 60, "é ab".into()), ((1 << 60) + 1, b"needle".to_vec())]);
    assert_eq!(archive.range_of_lines(1 << 59..(1 << 59) + 2).unwrap(), 6 << 59..(6 << 59) + 12);
    assert_eq!(archive.range_of_last_lines(2).unwrap(), (6 << 60) - 6..(6 << 60) + 6);
}

#[test]
fn a_pattern_of_too_many_states_reads_each_line_of_an_enormous_text_once() {
    let lines =
        String::from_utf8(texts::letters(1, b"abababababababababababababababababababab\n", 40_000))
            .unwrap()
            + "\n";
    let (packed, search) =
        (doubled(&lines, 40, ""), SearchBuilder::new(["a.{14}b"]).build().unwrap());
    let regex = Regex::new("a.{14}b").unwrap();
    let expected = lines.lines().filter(|line| regex.is_match(line.as_bytes())).count() as u64;
    assert_eq!(
        search.count_lines(open(&packed).haystack().unwrap()).next().unwrap().unwrap(),
        expected << 40
    );
}

#[test]
fn a_line_of_any_length_is_judged_and_one_past_the_limit_is_not_read() {
    let (packed, search) =
        (doubled("ab", 60, "c"), SearchBuilder::new(["^(ab)+c$"]).build().unwrap());
    assert_eq!(search.count_lines(open(&packed).haystack().unwrap()).next().unwrap().unwrap(), 1);
    let refusal =
        search.count_matches(open(&packed).haystack().unwrap()).next().unwrap().unwrap_err();
    assert!(refusal.kind() == ErrorKind::InvalidInput && refusal.to_string().contains("1 TiB"));

    let packed = doubled("é ab, ", 20, "c\nab");
    for pattern in [r"\bab\b", r"\w+\b", "b.*c", "b.*?a"] {
        let question = Question {
            pattern: pattern.to_owned(),
            inverts: false,
            context: (0, 0),
            most: usize::MAX,
        };
        question.check_whole(&slpz::decompress(&packed).unwrap(), &mut open(&packed));
    }
}

#[test]
fn byte_order_marks_are_dropped_and_utf16_is_searched_as_utf8() {
    let text = "né\r\n😀 x\nn".repeat(40);
    let units = Vec::from_iter([0xFEFF].into_iter().chain(text.encode_utf16()).chain([0xD800]));
    let files = [
        units.iter().flat_map(|unit| unit.to_le_bytes()).collect(),
        format!("\u{feff}{text}\u{fffd}").into_bytes(),
        units.iter().flat_map(|unit| unit.to_be_bytes()).collect(),
    ];
    let (packed, plain) = (versions::archive_of(1, &files), format!("{text}\u{fffd}"));
    let mut archive = open(&packed);
    let parts = archive.files().unwrap();
    for pattern in ["^né", "😀", "\u{fffd}"] {
        let question = Question {
            pattern: pattern.to_owned(),
            inverts: false,
            context: (1, 0),
            most: usize::MAX,
        };
        question.check(&[plain.as_bytes(); 3], |ask| ask(archive.haystack_of(&parts).unwrap()));
    }
}

#[test]
fn the_settings_change_what_matches() {
    let count = |builder: SearchBuilder| {
        let haystack =
            Haystack::plain(Cursor::new("a.c\nABC\nxabc\né abc\n"), &Resources::new()).unwrap();
        builder.build().unwrap().count_lines(haystack).next().unwrap().unwrap()
    };
    let of = |pattern: &str| SearchBuilder::new([pattern]);
    assert_eq!(
        [
            of("a.c"),
            of("a.c").fixed_strings(true),
            of("a.c").whole_words(true),
            of("a.c").whole_lines(true)
        ]
        .map(count),
        [3, 1, 2, 1]
    );
    assert_eq!(
        ["abc", "Abc", r"\Sbc", r"\p{Lu}"].map(|pattern| count(of(pattern).case(Case::Smart))),
        [3, 0, 3, 1]
    );
    assert_eq!(
        [&b""[..], b"\n", b"\xEF\xBB\xBFx\r\nB\r\n"]
            .map(|file| count(SearchBuilder::new([""; 0]).add_lines(file).unwrap())),
        [0, 4, 2]
    );
    for (pattern, cause) in [
        ("a(", "unclosed group, at character 2"),
        (r"a\n", "line feed"),
        (r"\w{1000}{1000}", "too large"),
    ] {
        let error = of(pattern).build().unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidInput && error.to_string().contains(cause),
            "{error}"
        );
    }
}

#[test]
fn sites_in_sequences_on_both_strands() {
    let regex = Regex::new("(?i)GA+T[CT]").unwrap();
    for seed in 0..20 {
        let sequences =
            [0, 1].map(|nth| texts::letters(seed + nth, b"ACGTacgtN", 300 * seed as usize));
        let text = [
            versions::as_fasta("one", &sequences[0], 7),
            versions::as_fasta("two", &sequences[1], 60),
        ]
        .concat();
        let packed = slpz::compress(&text).unwrap();
        let mut expected = Vec::new();
        for (name, bases) in ["one", "two"].into_iter().zip(&sequences) {
            for (is_reverse, strand) in [(false, bases.clone()), (true, versions::turned(bases))] {
                expected.extend(regex.find_iter(&strand).map(|found| {
                    let start = if is_reverse { bases.len() - found.end() } else { found.start() };
                    (name.as_bytes().to_vec(), start as u64, is_reverse, found.as_bytes().to_vec())
                }));
            }
        }
        let (search, mut archive) =
            (SearchBuilder::new([regex.as_str()]).build().unwrap(), open(&packed));
        let sites = search.sites(archive.haystack().unwrap(), true).map(Result::unwrap);
        assert!(
            sites
                .map(|site| (site.record, site.range.start, site.is_reverse, site.letters))
                .eq(expected),
            "{seed}"
        );
    }
}

#[test]
fn lines_by_number_and_from_the_end() {
    for seed in 0..60 {
        let (rng, files) = (&mut Rng::with_seed(seed), versions::arbitrary(seed));
        let (packed, part) = (versions::archive_of(seed, &files), rng.usize(..2 * files.len()));
        let mut archive = open(&packed);
        let selected = archive.parts().unwrap().get(part).cloned();
        archive.select(selected.as_ref()).unwrap();
        let text = files.get(part).cloned().unwrap_or(files.concat());
        let lines = Vec::from_iter(text.split_inclusive(|&byte| byte == b'\n'));
        let start_of =
            |line: usize| lines.iter().take(line).map(|line| line.len() as u64).sum::<u64>();
        for _ in 0..9 {
            let [from, count] = [(); 2].map(|()| rng.usize(..lines.len() + 2));
            assert_eq!(
                archive.range_of_lines(from as u64..(from + count) as u64).unwrap(),
                start_of(from)..start_of(from + count)
            );
            assert_eq!(
                archive.range_of_last_lines(count as u64).unwrap(),
                start_of(lines.len().saturating_sub(count))..text.len() as u64
            );
        }
    }
}
