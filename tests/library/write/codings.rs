//! Which coding and layout a frame gets, and what they come to.

use slpz::{Coding, Frame, Options};

use crate::common::{open, texts};

fn compress(text: &[u8], level: u32) -> Vec<u8> {
    let archive = slpz::compress_with(text, &Options::new().level(level)).unwrap();
    assert!(slpz::decompress(&archive).unwrap() == text, "level {level}");
    archive
}

fn only_frame(archive: &[u8]) -> Frame {
    let [frame] = &Vec::from_iter(open(archive).frames().cloned())[..] else { panic!() };
    frame.clone()
}

#[test]
fn a_large_grammar_gets_the_static_coding_at_levels_2_to_5() {
    let text = texts::log(1, 30_000);
    let packed = |level| {
        slpz::compress_with(&text, &slpz::Options::new().level(level).numbers(false)).unwrap()
    };
    let frames = Vec::from_iter((1..=9).map(|level| only_frame(&packed(level))));
    let codings = [[Coding::Zstd].as_slice(), &[Coding::Static; 4], &[Coding::Modelled; 4]];
    assert_eq!(Vec::from_iter(frames.iter().map(Frame::coding)), codings.concat());
    let [.., default, six, _, _, nine] = &frames[..] else { panic!() };
    assert!(default.payload_len() < six.payload_len() * 115 / 100);
    assert!(nine.payload_len() < six.payload_len());
}

#[test]
fn a_grammar_that_is_tiny_beside_its_text_gets_the_modelled_coding() {
    let frame = only_frame(&compress(&texts::prose(1, 600_000).repeat(50), 5));
    assert!(frame.symbol_count() > 1 << 16 && frame.coding() == Coding::Modelled);
}

#[test]
fn short_texts_are_about_as_small_as_with_zstd_at_its_best() {
    let versions = texts::revisions(1, 3000, 10);
    for len in [4000, 10_000, 20_000] {
        for text in [&versions[..len], &texts::prose(1, len), &texts::log(1, 500)[..len]] {
            let peer = zstd::bulk::compress(text, 19).unwrap().len();
            let archive = compress(text, 5);
            assert_eq!(only_frame(&archive).coding(), Coding::Static);
            assert!(archive.len() * 100 <= peer * 120, "{len}: {} and {peer}", archive.len());
        }
    }
}

#[test]
fn level_9_is_never_larger_than_the_default() {
    let mut all = Vec::from_iter(texts::all_kinds().into_iter().map(|kind| kind.1));
    all.extend([texts::noise(1, 200_000).repeat(2), texts::letters(1, b"ACGT", 700_000)]);
    all.extend((1..30).map(|seed| texts::revisions(seed, 100 * seed as usize, 5)));
    for text in all {
        assert!(compress(&text, 9).len() <= compress(&text, 5).len(), "{} bytes", text.len());
    }
}

#[test]
fn only_line_breaks_that_cost_something_go_into_a_layout() {
    let lines_of = |text: &[u8], width| {
        Vec::from_iter(text.chunks(width).flat_map(|line| [line, b"\n"].concat()))
    };
    let words = texts::letters(1, b"abcdefghijklmnopqrstuvwxyz", 40 * 200);
    let mut rng = fastrand::Rng::with_seed(1);
    let picked = (0..20_000).flat_map(|_| &words[40 * rng.usize(..200)..][..40]);
    let bases = texts::letters(1, b"ACGT", 200_000);
    let with_gap = [&[b'N'; 300_000][..], &bases, &[b'N'; 100_000]].concat();
    let cases = [
        (lines_of(&[b'-'; 72 * 50_000], 72), false),
        ([b">header\n", &lines_of(&[b'A'; 60 * 9000], 60)[..]].concat(), false),
        (lines_of(&Vec::from_iter(picked.copied()), 40), false),
        (lines_of(&bases.repeat(3), 61), true),
        ([b">chromosome\n", &lines_of(&with_gap, 60)[..]].concat(), true),
    ];
    for (nth, (text, pays)) in cases.iter().enumerate() {
        assert_eq!(only_frame(&compress(text, 5)).is_fasta(), *pays, "case {nth}");
    }
}
