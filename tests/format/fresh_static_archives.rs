//! What today's encoder writes in the static coding, the specification's decoder reads.

use std::collections::BTreeSet;

use proptest::prelude::*;
use slpz::{GrammarBuilder, Symbol};

use crate::common::{grammars, seeded, texts};
use crate::decoder::metadata::STATIC;
use crate::decoder::static_coding::{Census, DEFINITION, KINDS, REFERENCE};
use crate::fresh_archives::{compress, lengthened, only_frame};

#[track_caller]
fn census(archive: &[u8], text: &[u8]) -> Census {
    let frame = only_frame(archive, text);
    assert_eq!(frame.metadata.kind, STATIC);
    frame.static_census
}

#[test]
fn a_short_text_of_every_kind() {
    for (_, text) in texts::all_kinds() {
        // Twice, so that even noise has a grammar.
        let text = text[..2000].repeat(2);
        for level in [2, 5, 9] {
            census(&compress(&text, level), &text);
        }
    }
}

/// The encoder neither defines into list 0 nor refers to list 1; handmade blocks do both.
#[test]
fn several_blocks_with_every_kind_that_the_encoder_writes() {
    let mut kinds = BTreeSet::new();
    for text in [texts::prose(1, 3_000_000), texts::revisions(1, 700_000, 12)] {
        let census = census(&compress(&text, 5), &text);
        assert!(census.blocks > 2 && census.near_with_number_0 > 0, "{census:?}");
        kinds.extend(census.tokens_by_kind.into_keys());
    }
    assert_eq!(
        kinds,
        (0..KINDS).filter(|kind| ![REFERENCE + 1, DEFINITION].contains(kind)).collect()
    );
}

#[test]
fn a_body_of_over_65536_symbols_spans_blocks() {
    let (half, mut builder) = (texts::noise(1, 70_000), GrammarBuilder::new());
    let rule = builder.rule(&Vec::from_iter(half.iter().copied().map(Symbol::Byte))).unwrap();
    let grammar = builder.finish(&[rule, rule]).unwrap();
    let census = census(&grammars::archive_of(&grammar, 5), &half.repeat(2));
    assert!(census.greatest_arity > 1 << 16 && census.bodies_that_span_blocks > 0, "{census:?}");
}

/// Each rule is a byte and the rule before, so every byte is pushed before any is popped.
#[test]
fn a_deep_stack() {
    let (text, mut builder) = (texts::letters(1, b"abc", 200_000), GrammarBuilder::new());
    let bytes = text.iter().rev().copied().map(Symbol::Byte);
    let whole = bytes.reduce(|rest, byte| builder.rule(&[byte, rest]).unwrap()).unwrap();
    let census = census(&grammars::archive_of(&builder.finish(&[whole]).unwrap(), 5), &text);
    assert!(census.deepest_definition > 199_000, "{census:?}");
}

proptest! {
    #![proptest_config(seeded(50))]

    /// Short ones, which nearly all get this coding, are in `fresh_archives`.
    #[test]
    fn arbitrary_grammars_of_several_blocks(recipe in grammars::arbitrary(b"ab\xff\0")) {
        let (grammar, text) = recipe.build();
        let (grammar, text) = lengthened(&grammar, &text, 1 << 18);
        census(&grammars::archive_of(&grammar, 5), &text);
    }
}
