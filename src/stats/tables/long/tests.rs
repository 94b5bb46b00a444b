use std::collections::BTreeMap;

use fastrand::Rng;

use super::*;

type Counts = BTreeMap<Vec<u8>, u64>;

/// A text, and the places and weights of its grams.
type Window = (Vec<u8>, Vec<u32>, Vec<u64>);

fn every_gram(text: Vec<u8>, q: usize) -> Window {
    let grams = text.len() + 1 - q;
    (text, Vec::from_iter(0..grams as u32), vec![1; grams])
}

fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut text = vec![0; len];
    Rng::with_seed(seed).fill(&mut text);
    text
}

/// Feeds all `windows` (texts with the places and weights of their grams) to `tally` as one pass, and returns
/// the number of portions that the counts are divided into, for threads to read in parallel.
fn feed(tally: &mut LongTally, windows: &[Window]) -> usize {
    let mut feeder = LongFeeder::default();
    windows
        .iter()
        .for_each(|(text, starts, weights)| tally.feed(&mut feeder, text, starts, weights));
    tally.end_pass([feeder].into_iter())
}

/// Runs all the passes. Returns the counts, the number of passes, and the most bytes that the stored grams
/// took at the end of a pass.
fn count(mut tally: LongTally, windows: &[Window]) -> (Counts, usize, usize) {
    let (mut counts, mut passes, mut bytes) = (Counts::new(), 0, 0);
    while passes == 0 || tally.start_next_pass() {
        let portions = feed(&mut tally, windows);
        (passes, bytes) = (passes + 1, bytes.max(lock(&tally.usage).total));
        for portion in 0..portions {
            tally.drain(portion, |gram, count| {
                assert_eq!(counts.insert(gram.to_vec(), count), None)
            });
        }
    }
    (counts, passes, bytes)
}

fn naive(windows: &[Window], q: usize) -> Counts {
    let mut counts = Counts::new();
    for (text, starts, weights) in windows {
        for (&start, &weight) in starts.iter().zip(weights) {
            let count = counts.entry(text[start as usize..][..q].to_vec()).or_default();
            *count = count.wrapping_add(weight);
        }
    }
    counts.retain(|_, count| *count != 0);
    counts
}

/// Random inputs (texts with the places and weights of their grams) that are edited copies of one text. Their
/// places have gaps and go backwards at times, and some weights are negative.
fn arbitrary_windows(rng: &mut Rng, q: usize) -> Vec<Window> {
    let motif: Vec<u8> = (0..rng.usize(1..400)).map(|_| rng.u8(..2)).collect();
    let mut window = |_| {
        let mut text: Vec<u8> =
            motif.iter().cycle().skip(rng.usize(..50)).take(q + 300).copied().collect();
        (0..rng.usize(..4)).for_each(|_| text[rng.usize(..q + 300)] = 2);
        let (mut starts, mut weights) = (Vec::new(), Vec::new());
        for _ in 0..rng.usize(..5) {
            starts.extend((rng.u32(..200)..rng.u32(..=301)).step_by([1, 1, 3, 40][rng.usize(..4)]));
            weights.resize(starts.len(), [1, 1, 7, u64::MAX][rng.usize(..4)]);
        }
        (text, starts, weights)
    };
    (0..12).map(&mut window).collect()
}

#[test]
fn counts_are_exact_whatever_the_hashes_do() {
    // Under the base 0 every string has the same hash. Under the next two bases there are only a few
    // different hashes.
    for base in [0, 1 << 61, (1 << 32) + 1, BASE] {
        for seed in 0..40 {
            let mut rng = Rng::with_seed(seed);
            let (q, room) = ([9, 17, 64, 200][rng.usize(..4)], 1 << rng.u32(14..22));
            let windows = arbitrary_windows(&mut rng, q);
            let (counts, ..) = count(LongTally::with_base(q, room, 1, base), &windows);
            assert!(counts == naive(&windows, q), "base {base}, seed {seed}");
        }
    }
}

#[test]
fn the_bytes_for_a_gram_do_not_grow_with_q() {
    const GRAMS: usize = 4 << 20;
    for q in [32, 128, 1024, 3072] {
        let mut tally = LongTally::new(q, 1 << 30, 1);
        feed(&mut tally, &[every_gram(noise(1, GRAMS + q), q)]);
        let bytes = lock(&tally.usage).total;
        assert!(bytes < 12 * GRAMS, "q = {q}: {bytes}");
    }
}

/// A seam has q − 1 grams, so n seams must take O(qn) bytes, as in the paper. A copy of each gram would take
/// q²n.
#[test]
fn the_bytes_for_a_fixed_grammar_grow_linearly_in_q() {
    const SEAMS: usize = 2000;
    for q in [64, 256, 1024] {
        let seams = (0..SEAMS).map(|seam| every_gram(noise(seam as u64, 2 * (q - 1)), q));
        let mut tally = LongTally::new(q, 1 << 30, 1);
        feed(&mut tally, &Vec::from_iter(seams));
        let bytes = lock(&tally.usage).total;
        assert!(bytes < 14 * q * SEAMS, "q = {q}: {bytes}");
    }
}

#[test]
fn a_small_room_costs_passes_by_the_text_and_not_by_its_grams() {
    let (q, room) = (100, 1 << 20);
    let windows = [every_gram(noise(1, 400_000), q)];
    let (counts, passes, bytes) = count(LongTally::new(q, room, 1), &windows);
    assert!(counts == naive(&windows, q));
    assert!((2..=8).contains(&passes) && bytes <= room, "{passes} passes, {bytes} bytes");
}

#[test]
fn a_small_room_costs_few_passes_where_distinct_grams_share_most_bytes() {
    let (q, room, template) = (256, 1 << 20, noise(0, 256));
    let line = |seed| every_gram([&template[..], &noise(seed, 12), &template].concat(), q);
    let windows = Vec::from_iter((1..4000).map(line));
    let (counts, passes, bytes) = count(LongTally::new(q, room, 1), &windows);
    assert!(counts == naive(&windows, q));
    // If the grams were divided among passes by their hashes alone, they would fill the room 270 times.
    assert!(passes <= 60 && bytes <= room, "{passes} passes, {bytes} bytes");
}

#[test]
fn repeats_need_no_room_and_no_further_pass() {
    let (q, room) = (40, 1 << 20);
    let windows = vec![every_gram(noise(1, 20_000), q); 200];
    let (counts, passes, bytes) = count(LongTally::new(q, room, 1), &windows);
    assert!(counts == naive(&windows, q));
    assert!(passes == 1 && bytes <= room, "{passes} passes, {bytes} bytes");
}
