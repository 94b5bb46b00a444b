//! Texts that could never be expanded, and grammars too deep for any recursion.

use std::collections::BTreeMap;
use std::io::Read;

use slpz::{
    Alphabet, Archive, ErrorKind, Grammar, GrammarBuilder, Patterns, Query, RePairDialect, Reader,
    Symbol,
};

use crate::common::{grammars, naive, open, rows, texts};

#[test]
fn a_run_of_2_to_the_60() {
    let (len, archive) = (1u64 << 60, grammars::archive_of(&grammars::power(b"a", 60), 5));
    let mut archive = open(&archive);
    for q in [1, 2, 3, 7, 8, 9, 33, 1000, 1024] {
        let (gram, apart, every) = (vec![b'a'; q], len / q as u64, len - q as u64 + 1);
        assert_eq!(rows(archive.stats(&Query::new(q))), [(gram.clone(), apart)]);
        assert_eq!(rows(archive.stats(&Query::new(q).overlapping(true))), [(gram.clone(), every)]);
        assert_eq!(archive.count(&Patterns::new([&gram])).unwrap(), [apart]);
        assert_eq!(archive.count(&Patterns::new([&gram]).overlapping(true)).unwrap(), [every]);
    }
    assert_eq!(
        rows(archive.stats(&Query::new(7).alphabet(Alphabet::Chars))),
        [(vec![b'a'; 7], len / 7)]
    );
    assert_eq!(
        rows(archive.stats(&Query::new(7).alphabet(Alphabet::Fasta))),
        [(vec![b'A'; 7], len / 7)]
    );
}

/// The count in F(n), by following the greedy scan's state (the text since its last pick, cut to
/// the gram's length) through F(n) = F(n − 1) F(n − 2).
fn fibonacci_count(n: usize, gram: &[u8], overlapping: bool) -> u64 {
    type Memo = BTreeMap<(usize, Vec<u8>), (u64, Vec<u8>)>;
    fn scan(
        n: usize,
        held: Vec<u8>,
        gram: &[u8],
        overlapping: bool,
        memo: &mut Memo,
    ) -> (u64, Vec<u8>) {
        if n < 2 {
            let held = [&held[..], &[b"ba"[n]]].concat();
            let dropped = if held == gram && !overlapping {
                held.len()
            } else {
                usize::from(held.len() == gram.len())
            };
            return (u64::from(held == gram), held[dropped..].to_vec());
        }
        if !memo.contains_key(&(n, held.clone())) {
            let (left, middle) = scan(n - 1, held.clone(), gram, overlapping, memo);
            let (right, end) = scan(n - 2, middle, gram, overlapping, memo);
            memo.insert((n, held.clone()), (left + right, end));
        }
        memo[&(n, held)].clone()
    }
    scan(n, Vec::new(), gram, overlapping, &mut Memo::new()).0
}

#[test]
fn a_fibonacci_word_of_over_2_to_the_62() {
    let archive = grammars::archive_of(&grammars::fibonacci(90), 5);
    let mut archive = open(&archive);
    assert_eq!(archive.text_len(), 4_660_046_610_375_530_309);
    for (q, overlapping) in
        [1, 2, 3, 5, 8, 12, 21, 40].into_iter().flat_map(|q| [(q, false), (q, true)])
    {
        let counted = rows(archive.stats(&Query::new(q).overlapping(overlapping)));
        assert_eq!(counted.len(), q + 1, "a Sturmian word has q + 1 factors of each length");
        for (gram, count) in counted {
            assert_eq!(count, fibonacci_count(90, &gram, overlapping));
            assert_eq!(
                archive.count(&Patterns::new([&gram]).overlapping(overlapping)).unwrap(),
                [count]
            );
        }
    }
    let mut end = [0; 9];
    assert_eq!(archive.extract(archive.text_len() - 5, &mut end).unwrap(), 5);
    assert_eq!(&end[..5], b"abaab");
}

#[test]
fn an_enormous_text_streams_and_verifies_but_is_no_slice() {
    let archive = grammars::archive_of(&grammars::fibonacci(90), 5);
    let mut start = Vec::new();
    Reader::new(&archive[..]).unwrap().take(5_000_000).read_to_end(&mut start).unwrap();
    assert!(start == texts::fibonacci(5_000_000));
    assert_eq!(Reader::new(&archive[..]).unwrap().verify().unwrap(), open(&archive).text_len());
    assert_eq!(
        slpz::decompress(&archive).unwrap_err().as_io().unwrap().kind(),
        std::io::ErrorKind::OutOfMemory
    );
}

#[test]
fn lengths_stop_short_of_2_to_the_64() {
    let mut builder = GrammarBuilder::new();
    let mut powers = vec![Symbol::Byte(b'a')];
    for nth in 0..63 {
        powers.push(builder.rule(&[powers[nth], powers[nth]]).unwrap());
    }
    assert_eq!(
        builder.rule(&[powers[63], powers[63]]).unwrap_err().kind(),
        ErrorKind::InvalidGrammar
    );
    let longest = builder.finish(&powers).unwrap();
    assert_eq!(rows(longest.stats(&Query::new(1))), [(b"a".to_vec(), u64::MAX)]);
    assert_eq!(rows(longest.stats(&Query::new(2))), [(b"aa".to_vec(), u64::MAX / 2)]);
    assert_eq!(
        longest.stats(&Query::new(1).alphabet(Alphabet::Chars)).unwrap_err().kind(),
        ErrorKind::InvalidInput
    );

    let archive = grammars::archive_of(&longest, 5);
    let joined = Archive::open(std::io::Cursor::new(archive.repeat(2)));
    assert_eq!(joined.unwrap_err().kind(), ErrorKind::InvalidInput);
    let summed = Archive::stats_together(&mut [open(&archive), open(&archive)], &Query::new(1));
    assert_eq!(summed.unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn a_chain_of_a_million_rules_works_everywhere() {
    let letters = texts::letters(1, b"aac", 1_000_001);
    for (leans_left, level) in [(true, 1), (false, 5)] {
        let mut builder = GrammarBuilder::new();
        let chain = letters[1..].iter().fold(Symbol::Byte(letters[0]), |chain, &byte| {
            builder
                .rule(&if leans_left {
                    [chain, Symbol::Byte(byte)]
                } else {
                    [Symbol::Byte(byte), chain]
                })
                .unwrap()
        });
        let grammar = builder.finish(&[chain]).unwrap();
        let text: Vec<u8> =
            if leans_left { letters.clone() } else { letters.iter().rev().copied().collect() };

        let (mut rules, mut start, mut listing) = (Vec::new(), Vec::new(), Vec::new());
        grammar.write_repair_files(RePairDialect::Navarro, &mut rules, &mut start).unwrap();
        grammar.write_rules(&mut listing).unwrap();
        assert!(
            Grammar::from_repair_files(RePairDialect::Navarro, &rules, &start).unwrap() == grammar
        );
        assert!(Grammar::parse(&listing).unwrap() == grammar);

        let archive = grammars::archive_of(&grammar, level);
        assert!(slpz::decompress(&archive).unwrap() == text);
        let (mut archive, expected) = (open(&archive), naive::grams(&text, 4, false));
        assert_eq!(rows(archive.stats(&Query::new(4))), expected);
        assert_eq!(rows(archive.stats(&Query::new(4).alphabet(Alphabet::Chars))), expected);
        assert_eq!(
            archive.count(&Patterns::new(["aca"])).unwrap(),
            [naive::count(&text, b"aca", false)]
        );
        let mut range = [0; 50];
        archive.extract(500_000, &mut range).unwrap();
        assert_eq!(range, text[500_000..500_050]);
        assert_eq!(archive.grammar().unwrap().rule_count(), 1_000_000);
    }
}
