use proptest::prelude::*;
use slpz::RePairDialect::{BigRePair, Navarro};
use slpz::{ErrorKind, Grammar, GrammarBuilder, Symbol};

use crate::common::{grammars, open, seeded, texts};

fn text_of(grammar: &Grammar) -> Vec<u8> {
    let mut text = vec![0; grammar.text_len() as usize];
    grammar.extract(0, &mut text);
    text
}

fn words(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

/// `text` with each kind of line end, with and without the last one, in each encoding.
pub fn as_editors_save(text: &str) -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    for line_end in ["\n", "\r\n", "\r", "\n\n"] {
        for (mark, body) in [("", text), ("\u{feff}", text), ("", text.strip_suffix('\n').unwrap())]
        {
            let saved = format!("{mark}{}", body.replace('\n', line_end));
            files.push(saved.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(saved.encode_utf16().flat_map(u16::to_be_bytes).collect());
            files.push(saved.into_bytes());
        }
    }
    files
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn every_format_gives_the_text_back(recipe in grammars::arbitrary(b"a\"\\\xff\n#'"), seed: u64) {
        let (grammar, text) = recipe.build();
        let mut listing = Vec::new();
        grammar.write_rules(&mut listing).unwrap();
        prop_assert!(Grammar::parse(&listing).unwrap() == grammar);
        for dialect in [Navarro, BigRePair] {
            let (mut rules, mut start) = (Vec::new(), Vec::new());
            grammar.write_repair_files(dialect, &mut rules, &mut start).unwrap();
            prop_assert_eq!(&text_of(&Grammar::from_repair_files(dialect, &rules, &start).unwrap()), &text);
        }
        prop_assert_eq!(text_of(&open(&grammars::in_pieces(seed, &text)).grammar().unwrap()), text);
    }

    #[test]
    fn no_listing_makes_the_parser_panic(listing in "([ABstart=#'\"\\\\x0 é\n]|->|start|\u{feff}){0,40}") {
        if let Err(error) = Grammar::parse(listing.as_bytes()) {
            prop_assert_eq!(error.kind(), ErrorKind::InvalidGrammar);
        }
    }
}

#[test]
fn repair_files_as_the_programs_write_them() {
    let navarro = [words(&[2]), b"ba".to_vec(), words(&[1, 0, 2, 2])].concat();
    assert_eq!(
        text_of(&Grammar::from_repair_files(Navarro, &navarro, &words(&[3, 0])).unwrap()),
        b"ababb"
    );
    let big = words(&[256, 97, 98, 256, 256]);
    assert_eq!(
        text_of(&Grammar::from_repair_files(BigRePair, &big, &words(&[257, 98])).unwrap()),
        b"ababb"
    );
}

#[test]
fn invalid_repair_files_are_refused_by_rule() {
    let doubling: Vec<u32> =
        [256, 97, 97].into_iter().chain((256..320).flat_map(|symbol| [symbol, symbol])).collect();
    let mut of_bigrepair = Vec::new();
    Grammar::from_text(&texts::prose(1, 9000))
        .unwrap()
        .write_repair_files(BigRePair, &mut of_bigrepair, Vec::new())
        .unwrap();
    let cases = [
        (BigRePair, vec![], vec![], "ends before the size"),
        (
            BigRePair,
            words(&[256, 97, 98, 257, 97]),
            vec![],
            "rule 1 (symbol 257) of the .R file refers to symbol 257",
        ),
        (BigRePair, words(&[256, 97, 98, 97]), vec![], "ends inside rule 1"),
        (BigRePair, words(&[256]), words(&[97, 256]), "entry 1 of the .C file is symbol 256"),
        (BigRePair, words(&[256]), vec![0; 5], "ends inside symbol 1"),
        (
            BigRePair,
            words(&doubling),
            vec![],
            "rule 63 (symbol 319) of the .R file stands for 2^64",
        ),
        (BigRePair, words(&[4, 0x6463_6261]), vec![], "Navarro's format?"),
        (Navarro, of_bigrepair, vec![], "BigRePair's format?"),
        (Navarro, words(&[u32::MAX]), vec![], "over 256"),
        (Navarro, words(&[9, 0]), vec![], "ends inside its map"),
    ];
    for (dialect, rules, start, cause) in cases {
        let error = Grammar::from_repair_files(dialect, &rules, &start).unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidGrammar && error.to_string().contains(cause),
            "{error}"
        );
    }
}

#[test]
fn a_listing_reads_the_same_however_it_was_saved() {
    for file in as_editors_save(
        "# a comment\nS -> wörd ' # ' wörd \"\\x00\\n\"  # another\n \t\nwörd=\"é\" B\nB ::= 'b'\n",
    ) {
        assert_eq!(text_of(&Grammar::parse(&file).unwrap()), "éb # éb\0\n".as_bytes());
    }
    assert_eq!(Grammar::parse(b"start = ''").unwrap().text_len(), 0);
    assert_eq!(text_of(&Grammar::parse(b"spare = 'xy'\nstart = 'z'").unwrap()), b"z");
}

#[test]
fn invalid_listings_are_refused_by_line() {
    let doubling: String = (1..=64).map(|nth| format!("X{nth} = X{0} X{0}\n", nth - 1)).collect();
    let cases: [(&[u8], &str); 14] = [
        (b"# nothing", "there are no rules"),
        (b"A = 'a'\n\nA = 'b'", "line 3: rule A is already defined on line 1"),
        (b"S = a b", "line 1: no rule is named a; text goes in quotes"),
        (b"S = A\nA = B 'a'\nB = A A", "line 2: rule A contains itself"),
        (b"A = 'a'\nB = 'b'", "line 2: rule B and rule A on line 1 are both unused"),
        (b"start = 'a'\nB = start start", "line 1: rule start is the start"),
        (b"S = A A\nA = ''", "line 2: rule A is empty"),
        (b"S =", "line 1: rule S has nothing"),
        (b"S 'a'", "line 1: expected `=` after S"),
        (b"S = 'a", "line 1: the closing ' is missing"),
        (b"S = '\\q'", "line 1: \\q is no escape"),
        (b"S = '\xe9'", "line 1: this is not UTF-8"),
        ("S = “a”".as_bytes(), "curly quote"),
        (&[doubling.as_bytes(), b"X0 = 'a'"].concat(), "line 64: rule X64 stands for 2^64"),
    ];
    for (listing, cause) in cases {
        let error = Grammar::parse(listing).unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidGrammar && error.to_string().contains(cause),
            "{error}"
        );
    }
    assert!(!Grammar::parse(b"S = \x1b[2J").unwrap_err().to_string().contains('\x1b'));
}

#[test]
fn the_builder_refuses_what_is_no_grammar_and_carries_on() {
    let mut builder = GrammarBuilder::new();
    for body in [&[][..], &[Symbol::Rule(0), Symbol::Byte(0)], &[Symbol::Rule(usize::MAX)]] {
        assert_eq!(builder.rule(body).unwrap_err().kind(), ErrorKind::InvalidGrammar);
    }
    let body = [Symbol::Byte(b'a'), Symbol::Byte(b'b')];
    let pair = builder.rule(&body).unwrap();
    let grammar = builder.finish(&[pair, pair]).unwrap();
    assert_eq!(Vec::from_iter(grammar.rule(0).unwrap()), body);
    assert_eq!(Vec::from_iter(grammar.start()), [Symbol::Rule(0); 2]);
    assert!(grammar.rule(1).is_none() && grammar.size() == 4);
}

#[test]
fn a_drawing_has_an_arrow_for_each_use_and_no_raw_markup() {
    let mut dot = Vec::new();
    Grammar::parse(b"start = A '<b>' A\nA = 'xy'").unwrap().write_dot(&mut dot).unwrap();
    let dot = String::from_utf8(dot).unwrap();
    assert!(dot.matches("-> X1").count() == 2 && dot.contains("&lt;b&gt;"), "{dot}");
    let large = Grammar::from_text(&texts::prose(1, 50_000)).unwrap();
    assert_eq!(large.write_dot(Vec::new()).unwrap_err().kind(), ErrorKind::InvalidInput);
}
