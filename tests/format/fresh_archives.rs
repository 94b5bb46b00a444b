//! What today's encoder writes, the specification's decoder reads.

use fastrand::Rng;
use proptest::prelude::*;
use slpz::{Grammar, GrammarBuilder, Options, Symbol};

use crate::common::{grammars, seeded, texts};
use crate::decoder::metadata::{MODELLED, STORED, ZSTD};
use crate::decoder::{self, Failure, Frame};

pub fn compress(text: &[u8], level: u32) -> Vec<u8> {
    slpz::compress_with(text, &Options::new().level(level)).unwrap()
}

/// The archive's only frame, which must hold `text`.
#[track_caller]
pub fn only_frame(archive: &[u8], text: &[u8]) -> Frame {
    let mut frames = decoder::decode(archive).unwrap().members.into_iter().flatten();
    let frame = frames.next().unwrap();
    assert!(frames.next().is_none() && frame.text == text);
    frame
}

/// The grammar and its text, followed by 256 KiB in rules of `arity` symbols. Only over 128 KiB do
/// the level and the number of symbols decide the coding.
pub fn lengthened(grammar: &Grammar, text: &[u8], arity: usize) -> (Grammar, Vec<u8>) {
    let mut builder = GrammarBuilder::new();
    for body in (0..).map_while(|rule| grammar.rule(rule)) {
        builder.rule(&Vec::from_iter(body)).unwrap();
    }
    let (mut run, mut len) = (Symbol::Byte(b'z'), 1);
    while len < 1 << 18 {
        (run, len) = (builder.rule(&vec![run; arity]).unwrap(), len * arity);
    }
    let mut start = Vec::from_iter(grammar.start());
    start.push(run);
    (builder.finish(&start).unwrap(), [text, &vec![b'z'; len]].concat())
}

#[test]
fn every_kind_of_text_at_levels_1_5_and_9() {
    for (kind, text) in texts::all_kinds() {
        for (level, coding) in [(1, ZSTD), (5, MODELLED), (9, MODELLED)] {
            assert_eq!(only_frame(&compress(&text, level), &text).metadata.kind, coding, "{kind}");
        }
    }
    let noise = texts::noise(1, 70_000);
    assert_eq!(only_frame(&compress(&noise, 5), &noise).metadata.kind, STORED);
}

#[test]
fn versions_with_echoes_from_trails_and_from_tokens() {
    let text = texts::revisions(1, 700_000, 12);
    let census = only_frame(&compress(&text, 6), &text).census;
    assert!(census.blocks > 1 && !census.echoes_by_origin[..8].contains(&0), "{census:?}");
}

#[test]
fn several_blocks_and_lanes_with_every_kind_of_choice() {
    let text = texts::prose(1, 3_000_000);
    let census = only_frame(&compress(&text, 6), &text).census;
    assert!(census.blocks > 2, "{census:?}");
    assert!(census.lanes_of_choices > 1 && census.lanes_of_first_bytes > 1, "{census:?}");
    assert!(!census.choices[..14].contains(&[0; 16]), "{census:?}");
}

/// Over 2^16 rules that start with one byte make for long lists and for three planes of codes.
#[test]
fn ranks_and_arities_of_size_15() {
    let mut builder = GrammarBuilder::new();
    let mut words: Vec<_> = (0..70_000u32)
        .map(|nth| (nth << 8).to_le_bytes())
        .map(|word| (builder.rule(&word.map(Symbol::Byte)).unwrap(), word))
        .collect();
    let (mut start, mut text) = (Vec::new(), Vec::new());
    for seed in 0..2 {
        Rng::with_seed(seed).shuffle(&mut words);
        let pass = builder.rule(&Vec::from_iter(words.iter().map(|word| word.0))).unwrap();
        start.extend([pass, pass]);
        text.extend(Vec::from_iter(words.iter().flat_map(|word| word.1)).repeat(2));
    }
    let grammar = builder.finish(&start).unwrap();

    let choices = only_frame(&grammars::archive_of(&grammar, 6), &text).census.choices;
    assert!(choices[..12].iter().any(|sizes| sizes[15] > 0), "no rank: {choices:?}");
    assert!(choices[13..].iter().any(|sizes| sizes[15] > 0), "no arity: {choices:?}");

    let metadata = only_frame(&grammars::archive_of(&grammar, 1), &text).metadata;
    assert!(metadata.kind == ZSTD && metadata.rules > 1 << 16 && metadata.symbols > 1 << 17);
}

#[test]
fn ragged_fasta() {
    let mut with_a_layout = 0;
    for seed in 0..150 {
        let text = texts::ragged_fasta(seed);
        let frame = only_frame(&compress(&text, [1, 5, 9][seed as usize % 3]), &text);
        with_a_layout += usize::from(!frame.layout.is_empty());
    }
    assert!(with_a_layout > 75, "{with_a_layout}");
}

#[test]
fn ragged_fasta_in_the_modelled_coding() {
    let mut with_a_layout = 0;
    for seed in 0..100 {
        let text = [texts::genomes(seed, 4000, 40, 60, "\n"), texts::ragged_fasta(seed)].concat();
        let frame = only_frame(&compress(&text, 6), &text);
        // Steps may leave so little own text that it gets the static coding.
        let is_modelled = frame.metadata.kind == MODELLED;
        assert!(is_modelled || !frame.steps.is_empty(), "seed {seed}");
        with_a_layout += usize::from(is_modelled && !frame.layout.is_empty());
    }
    assert!(with_a_layout > 50, "{with_a_layout}");
}

#[test]
fn an_enormous_text_is_declined_without_being_expanded() {
    for level in [1, 5] {
        let archive = grammars::archive_of(&grammars::power(b"ab", 60), level);
        assert_eq!(decoder::decode(&archive).unwrap_err(), Failure::TooLongForThisDecoder);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn arbitrary_grammars(recipe in grammars::arbitrary(b"ab\xff\0")) {
        let (grammar, text) = recipe.build();
        for level in [1, 5, 9] {
            let decoded = decoder::decode(&grammars::archive_of(&grammar, level)).unwrap();
            prop_assert_eq!(&decoded.text(), &text);
        }
    }

    #[test]
    fn arbitrary_grammars_in_the_modelled_coding(recipe in grammars::arbitrary(b"ab\xff\0")) {
        let (grammar, text) = recipe.build();
        let (grammar, text) = lengthened(&grammar, &text, 8);
        let frame = only_frame(&grammars::archive_of(&grammar, 6), &text);
        prop_assert_eq!(frame.metadata.kind, MODELLED);
    }

    #[test]
    fn tiny_frames_and_joined_members(recipe in grammars::arbitrary(b"\0ab"), seed: u64) {
        let text = recipe.build().1;
        prop_assert_eq!(decoder::decode(&grammars::in_pieces(seed, &text)).unwrap().text(), text);
    }
}
