//! The frames with lifted numbers that today's encoder writes, the specification's decoder reads.

use std::collections::BTreeSet;

use proptest::prelude::*;

use crate::common::logs::{self, Logger};
use crate::common::{open, seeded};
use crate::decoder::Decoded;
use crate::fresh_collections::decoded_alike;
use crate::seeking::maps_used;

/// Both decoders must also find the same number of markers in each frame.
#[track_caller]
fn counted_alike(archive: &[u8], text: &[u8]) -> Decoded {
    let decoded = decoded_alike(archive, text);
    let specified = decoded.frames().map(|frame| frame.metadata.lift.map_or(0, |lift| lift.count));
    let actual = Vec::from_iter(open(archive).frames().map(slpz::Frame::number_count));
    assert_eq!(Vec::from_iter(specified), actual);
    decoded
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn logs_as_written_and_joined(seed: u64) {
        let files = logs::arbitrary(seed);
        let (archive, text) = (logs::archive_of(seed, &files), files.concat());
        counted_alike(&archive, &text);
        counted_alike(&archive.repeat(2), &text.repeat(2));
        maps_used(&archive);
    }
}

#[test]
fn logs_reach_chains_both_sorts_of_steps_and_every_prediction() {
    let mut frames = Vec::new();
    // Few archives have a frame with both lifted numbers and steps. The last three seeds give one.
    for seed in (0..40).chain([137, 154, 163]) {
        let files = logs::arbitrary(seed);
        let decoded = counted_alike(&logs::archive_of(seed, &files), &files.concat());
        frames.extend(decoded.members.into_iter().flatten());
    }
    let lifts = Vec::from_iter(frames.iter().filter_map(|frame| frame.metadata.lift));
    assert!(lifts.iter().any(|lift| lift.continues == 1 && lift.template_steps > 0));
    assert!(frames.iter().any(|frame| frame.metadata.lift.is_some() && !frame.steps.is_empty()));
    let descriptions = frames.iter().flat_map(|frame| frame.numbers.descriptions.values());
    let predictions = BTreeSet::from_iter(descriptions.map(|column| column.prediction));
    assert_eq!(predictions, [0, 1, 2, 3].into());
}

#[test]
fn a_long_log_has_several_blocks() {
    let text = Logger::new(1).lines(60_000);
    let decoded = counted_alike(
        &slpz::compress_with(&text, &slpz::Options::new().numbers(true)).unwrap(),
        &text,
    );
    let census = &decoded.frames().next().unwrap().numbers;
    assert!(census.blocks > 1 && census.blocks_with_zstd_tokens > 0, "{census:?}");
}
