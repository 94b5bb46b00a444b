//! Excerpts behind right checksums: impossible ones, and sound ones that ask for much work.

use std::io::{Cursor, Read};

use fastrand::Rng;
use slpz::{Archive, ErrorKind, Patterns, Reader};

use crate::allocations::{assert_no_large_allocation, within_least_memory};
use crate::common::versions::turned;
use crate::common::{naive, texts};
use crate::forge::zstd_frame;
use crate::forgeries::assert_refused;
use crate::handmade::linked::{Linked, linked_after};
use crate::handmade::records::{Record, member_of, stored};
use crate::handmade::steps::{Step, doublings, excerpt, on_course, own};
use crate::targets::resources;

fn open(archive: &[u8]) -> slpz::Result<Archive<Cursor<&[u8]>>> {
    Archive::with_resources(Cursor::new(archive), &resources())
}

#[test]
fn excerpts_that_cannot_be() {
    let to_2_to_the_64 = [&[own(1)], &doublings(1, 64)[..]].concat();
    let cases: [(&[Step], &str); 8] = [
        (&[own(1), excerpt(2, 0), on_course(0, 3, 0)], "before its sources"),
        (&[own(1), excerpt(2, 0), on_course(0, 2, -1)], "before its sources"),
        (&[own(1), excerpt(8, 0)], "before its sources"),
        (&[own(1), excerpt(1, 7).turned()], "before its sources"),
        (&[own(1), excerpt(2, u64::MAX - 1)], "before its sources"),
        (&[own(1), excerpt(1 << 40, 0)], "before its sources"),
        (&[own(1 << 40)], "do not use up"),
        (&to_2_to_the_64, "2^64 bytes or more"),
    ];
    for (steps, cause) in cases {
        let archive = member_of(&linked_after(&[stored(b"source")], steps, b"x"));
        assert_refused(&archive, ErrorKind::Damaged, cause);
    }
}

#[test]
fn a_false_claim_of_many_steps_or_sources_or_an_enormous_text() {
    let sound = Linked::new(&[], &[own(1)], b"x");
    let claims = [
        (Linked { steps: 1 << 40, ..sound.clone() }, "more steps than"),
        (Linked { steps: 1 << 36, steps_len: Some(1 << 32), ..sound.clone() }, "more steps than"),
        (Linked { sources: 1 << 20, ..sound.clone() }, "parted"),
        (Linked { text_len: u64::MAX, ..sound }, "not as long"),
    ];
    for (frame, cause) in claims {
        assert_refused(&member_of(&[frame.record()]), ErrorKind::Damaged, cause);
    }
}

#[test]
fn doubling_excerpts_make_2_to_the_60_bytes_that_are_counted_exactly() {
    let forward = doublings(4, 58);
    let each_turned = Vec::from_iter(forward.iter().map(|step| step.turned()));
    // Turning AACG and its doubles gives AACGCGTT again and again.
    let cases = [
        (forward, [1 << 58, (1 << 58) - 1, 0], b"AACGAACG"),
        (each_turned, [1 << 57, 0, 1 << 57], b"AACGCGTT"),
    ];
    for (steps, counts, end) in cases {
        let archive = member_of(&linked_after(&[stored(b"AACG")], &steps, b""));
        let (mut opened, mut last) = (open(&archive).unwrap(), [0; 8]);
        assert_eq!(opened.text_len(), 1 << 60);
        assert_eq!(opened.count(&Patterns::new(["AAC", "GA", "GTT"])).unwrap(), counts);
        opened.extract((1 << 60) - 8, &mut last).unwrap();
        assert_eq!(&last, end);

        let (reader, mut front) = (Reader::with_resources(&archive[..], &resources()), Vec::new());
        reader.unwrap().take(8000).read_to_end(&mut front).unwrap();
        assert!(front == end.repeat(1000));
    }
    assert_no_large_allocation("doubling");
}

/// Under the least memory, streaming and counting each give the right answer or ask for more.
/// Returns which of them answered.
#[track_caller]
fn answered(records: &[Record], text: &[u8]) -> [bool; 2] {
    let (archive, patterns) = (member_of(records), ["A", "CG", "TTA", "ACAC"]);
    let mut streamed = Vec::with_capacity(text.len());
    let (streaming, counting) = within_least_memory(|| {
        let mut reader = Reader::with_resources(&archive[..], &resources()).unwrap();
        let streaming = reader.copy_to(&mut streamed);
        drop(reader);
        (streaming, open(&archive).and_then(|mut archive| archive.count(&Patterns::new(patterns))))
    });
    let expected = patterns.map(|pattern| naive::count(text, pattern.as_bytes(), false));
    let outcomes = [
        streaming.map(|_| assert!(streamed == text)),
        counting.map(|counts| assert_eq!(counts, expected)),
    ];
    outcomes.map(|outcome| {
        outcome.map_err(|error| assert_eq!(error.kind(), ErrorKind::MemoryLimit, "{error}")).is_ok()
    })
}

fn bases(len: usize) -> Vec<u8> {
    texts::letters(1, b"ACGT", len)
}

/// An excerpt, whose bytes are also added to `text`.
fn take(text: &mut Vec<u8>, n: usize, gap: usize, is_turned: bool) -> Step {
    let (bytes, step) = (&text[text.len() - gap - n..][..n], excerpt(n as u64, gap as u64));
    let (bytes, step) =
        if is_turned { (turned(bytes), step.turned()) } else { (bytes.to_vec(), step) };
    text.extend(bytes);
    step
}

#[test]
fn a_chain_of_100_000_steps_that_each_copy_the_one_before() {
    // With a gap, each also cuts into the two before it.
    for (gap, is_turned) in [(0, false), (0, true), (1, false), (1, true)] {
        let mut text = bases(20);
        let steps = Vec::from_iter((0..100_000).map(|_| take(&mut text, 13, gap, is_turned)));
        let records = linked_after(&[stored(&bases(20))], &steps, b"");
        assert_eq!(answered(&records, &text), [true; 2], "{gap}, {is_turned}");
    }
}

#[test]
fn thousands_of_frames_that_each_copy_the_one_before() {
    let (mut text, mut records) = (bases(200), vec![stored(&bases(200))]);
    for nth in 0..3000 {
        let copy = take(&mut text, 199, 0, nth % 3 == 0);
        text.push(b'A');
        records.push(Linked::new(&records, &[copy, own(1)], b"A").record());
    }
    assert_eq!(answered(&records, &text), [true; 2]);
}

#[test]
fn many_excerpts_from_a_very_deep_grammar() {
    const DEPTH: usize = 60_000;
    for grows_leftwards in [false, true] {
        let (mut text, mut bodies) = (bases(DEPTH + 1), Vec::new());
        let mut inner = u16::from(text[0]);
        for (rule, &byte) in (256..).zip(&text[1..]) {
            bodies.push(if grows_leftwards {
                vec![byte.into(), inner]
            } else {
                vec![inner, byte.into()]
            });
            inner = rule;
        }
        bodies.push(vec![inner]);
        if grows_leftwards {
            text.reverse();
        }
        let chain = zstd_frame(&bodies, text.len() as u64);
        let source = [Record { metadata: chain.metadata(), payload: chain.payload }];

        let mut rng = Rng::with_seed(1);
        let mut steps = Vec::new();
        for _ in 0..20_000 {
            let (n, end) = (rng.usize(1..100), rng.usize(100..DEPTH));
            let gap = text.len() - end;
            steps.push(take(&mut text, n, gap, rng.bool()));
            if steps.len() == 3 {
                assert_eq!(answered(&linked_after(&source, &steps, b""), &text), [true; 2]);
            }
        }
        // The format lets a reader refuse this much work, so either outcome is right.
        answered(&linked_after(&source, &steps, b""), &text);
    }
}

#[test]
fn many_turned_excerpts_of_turned_excerpts() {
    let (mut rng, mut text) = (Rng::with_seed(1), bases(5000));
    let step = |_| {
        let n = rng.usize(1..200);
        let gap = rng.usize(..text.len() - n);
        take(&mut text, n, gap, true)
    };
    let steps = Vec::from_iter((0..20_000).map(step));
    assert_eq!(answered(&linked_after(&[stored(&bases(5000))], &steps, b""), &text), [true; 2]);
}
