//! Tests that every way to search, on the grammar or as plain text, finds the right lines. Each way is forced
//! in turn, regardless of which one the search would choose.

use std::io::Cursor;

use fastrand::Rng;
use regex::bytes::Regex;

use super::strategy::Strategy;
use crate::error::Limit;
use crate::{Archive, Haystack, SearchBuilder};

const PATTERNS: [&str; 9] =
    ["ab", "^a", "b$", "^$", "a.*b.*c", r"\bab\b", "é+ ", r"(?i)\w{3}É", "[^a]{4}"];

/// Random lines with many repeats, so that many lines lie inside rules and many cross the seams of rules.
fn repetitive_lines(rng: &mut Rng) -> Vec<String> {
    let letters = ["a", "b", "c", " ", "é"];
    let mut line =
        || String::from_iter((0..rng.usize(..14)).map(|_| *rng.choice(&letters).unwrap()));
    let mut lines = Vec::from_iter((0..60).map(|_| line()));
    while lines.len() < 1500 {
        let start = rng.usize(..lines.len());
        lines.extend_from_within(start..lines.len().min(start + 40));
    }
    lines
}

fn archive_of(lines: &[String]) -> Archive<Cursor<Vec<u8>>> {
    let packed = crate::compress((lines.join("\n") + "\n").as_bytes()).unwrap();
    let archive = Archive::open(Cursor::new(packed)).unwrap();
    assert!(archive.frames().all(|frame| frame.rule_count() > 0 && !frame.is_fasta()));
    archive
}

fn forced(archive: &mut Archive<Cursor<Vec<u8>>>, strategy: Strategy) -> Haystack<'_> {
    let mut haystack = archive.haystack().unwrap();
    haystack.forced_strategy = Some(strategy);
    haystack
}

#[test]
fn every_strategy_finds_the_same_lines() {
    for seed in 0..8 {
        let lines = repetitive_lines(&mut Rng::with_seed(seed));
        let archive = &mut archive_of(&lines);
        for (pattern, inverts) in PATTERNS.into_iter().flat_map(|one| [(one, false), (one, true)]) {
            let oracle = Regex::new(pattern).unwrap();
            let matches = Vec::from_iter(
                lines.iter().map(|line| oracle.find_iter(line.as_bytes()).count() as u64),
            );
            let numbers = Vec::from_iter(
                (1..=lines.len() as u64)
                    .filter(|&number| (matches[number as usize - 1] > 0) != inverts),
            );
            let all_matches = if inverts { numbers.len() as u64 } else { matches.iter().sum() };
            let search = SearchBuilder::new([pattern]).invert(inverts).build().unwrap();
            for strategy in [Strategy::Automaton, Strategy::EachLineOnce, Strategy::Text] {
                let case = format!("{pattern}, inverted {inverts}, by {strategy:?}, seed {seed}");
                let listed =
                    search.lines(forced(archive, strategy)).map(|line| line.unwrap().number);
                assert_eq!(Vec::from_iter(listed), numbers, "{case}");
                let counted = search.count_lines(forced(archive, strategy)).next().unwrap();
                assert_eq!(counted.unwrap(), numbers.len() as u64, "{case}");
                let counted = search.count_matches(forced(archive, strategy)).next().unwrap();
                assert_eq!(counted.unwrap(), all_matches, "{case}");
            }
        }
    }
}

#[test]
fn a_forced_strategy_does_not_give_way_to_the_next() {
    let rng = &mut Rng::with_seed(1);
    let mut line = || {
        String::from_iter((0..rng.usize(150..250)).map(|_| if rng.bool() { 'a' } else { 'b' }))
            + "x"
    };
    let lines = Vec::from_iter((0..300).map(|_| line()));
    let archive = &mut archive_of(&[&lines[..], &lines].concat());
    // The automaton must remember each of the latest 16 letters, which takes 65,536 states.
    let search = SearchBuilder::new(["a[ab]{15}x"]).build().unwrap();
    let failed = search.count_lines(forced(archive, Strategy::Automaton)).next().unwrap();
    assert_eq!(failed.unwrap_err().limit(), Some(Limit::AutomatonStates));
    let expected =
        2 * lines.iter().filter(|line| line.as_bytes()[line.len() - 17] == b'a').count() as u64;
    assert_eq!(search.count_lines(archive.haystack().unwrap()).next().unwrap().unwrap(), expected);
}
