//! Linked frames that no encoder writes: every kind of step, and one defect at a time.

use fastrand::Rng;
use slpz::ErrorKind::{Damaged, TooNew};

use crate::common::texts;
use crate::decoder::{self, Failure};
use crate::faults::{Verdict, frame_of, verdict_by_every_route};
use crate::forge::string;
use crate::handmade::linked::{Linked, linked_after};
use crate::handmade::records::{Record, hash, member_of, packed, stored};
use crate::handmade::steps::{Step, doublings, excerpt, on_course, own, section_of};

/// No letter here has a complement, so a turned excerpt is simply reversed.
const SOURCE: &[u8] = b"0123456789efijlnopqs";

/// The text of `frame` alone.
#[track_caller]
fn text_after(sources: &[Record], frame: &Linked) -> Verdict {
    let before = slpz::decompress(&member_of(sources)).unwrap().len();
    let archive = member_of(&[sources, &[frame.record()]].concat());
    verdict_by_every_route(&archive).map(|text| text[before..].to_vec())
}

#[track_caller]
fn made_by(steps: &[Step], own_text: &[u8]) -> Verdict {
    changed(steps, own_text, |_| {})
}

#[track_caller]
fn changed(steps: &[Step], own_text: &[u8], change: impl FnOnce(&mut Linked)) -> Verdict {
    let sources = [stored(SOURCE)];
    let mut frame = Linked::new(&sources, steps, own_text);
    change(&mut frame);
    text_after(&sources, &frame)
}

fn text(text: &str) -> Verdict {
    Ok(text.into())
}

#[test]
fn own_steps_use_up_the_own_text_exactly() {
    assert_eq!(made_by(&[], b""), text(""));
    assert_eq!(made_by(&[own(2), own(3).turned(), own(1)], b"xyAAGz"), text("xyCTTz"));
    assert_eq!(made_by(&[own(2)], b"xyz"), Err(Damaged));
    assert_eq!(made_by(&[own(2), own(2)], b"xyz"), Err(Damaged));
    assert_eq!(made_by(&[own(1).turned()], b""), Err(Damaged));
    assert_eq!(made_by(&[excerpt(1, 0)], b"x"), Err(Damaged));
    assert_eq!(made_by(&[], b"x"), Err(Damaged));
}

#[test]
fn turning_changes_twelve_letters_in_each_case_and_no_other_byte() {
    let letters = b"ATCGRYKMBVDHNUSW atcgrykmbvdhnusw";
    assert_eq!(made_by(&[own(33).turned()], letters), text("wsundhbvkmrycgat WSUNDHBVKMRYCGAT"));
    let all = Vec::from_iter(0..=u8::MAX);
    let twice = made_by(&[own(256).turned(), excerpt(256, 0).turned()], &all).unwrap();
    assert_eq!(twice[..256].iter().rev().zip(&all).filter(|(a, b)| a != b).count(), 24);
    assert_eq!(twice[256..], all);
}

#[test]
fn an_excerpt_lies_in_the_sources_and_the_steps_before_it() {
    assert_eq!(made_by(&[excerpt(3, 17), excerpt(5, 1)], b""), text("012pqs01"));
    assert_eq!(made_by(&[excerpt(3, 17).turned(), excerpt(5, 1).turned()], b""), text("21012sqp"));
    assert_eq!(made_by(&[own(1), excerpt(21, 0)], b"x"), text("x0123456789efijlnopqsx"));
    for (n, gap) in [(21, 0), (3, 18), (1, 20), (1, u64::MAX - 1), (2, u64::MAX - 1), (u64::MAX, 2)]
    {
        for step in [excerpt(n, gap), excerpt(n, gap).turned()] {
            // A false text_len of 2^64 - 1 would be a second defect.
            let verdict = changed(&[step], b"", |frame| frame.text_len = n.min(21));
            assert_eq!(verdict, Err(Damaged), "{step:?}");
        }
    }
}

#[test]
fn frames_before_the_sources_are_out_of_reach() {
    let frames = [stored(b"far"), stored(b"ne"), stored(b""), stored(b"ar")];
    let taking = |n| text_after(&frames, &Linked::new(&frames[1..], &[excerpt(n, 0)], b""));
    assert_eq!([taking(4), taking(5)], [text("near"), Err(Damaged)]);
    assert_eq!(text_after(&frames, &Linked::new(&[], &[excerpt(1, 0)], b"")), Err(Damaged));
}

#[test]
fn a_course_goes_on_past_own_bytes_and_may_stray() {
    let after = |first: Step, stray| made_by(&[first, own(1), on_course(0, 3, stray)], b"_");
    let (forward, turned) = (excerpt(2, 16), excerpt(2, 10).turned());
    assert_eq!(
        [0, 2, -1].map(|stray| after(forward, stray)),
        ["23_567", "23_345", "23_678"].map(text)
    );
    assert_eq!(
        [0, 2, -1].map(|stray| after(turned, stray)),
        ["98_654", "98_432", "98_765"].map(text)
    );
    assert_eq!([after(forward, 5), after(forward, 6)], [text("23_012"), Err(Damaged)]);
    assert_eq!([after(turned, 4), after(turned, 5)], [text("98_210"), Err(Damaged)]);
}

#[test]
fn an_excerpt_never_takes_its_own_bytes() {
    assert_eq!(made_by(&[excerpt(2, 0), on_course(0, 2, 0)], b""), text("qsqs"));
    assert_eq!(made_by(&[excerpt(2, 0), on_course(0, 3, 0)], b""), Err(Damaged));
    assert_eq!(made_by(&[excerpt(2, 0), on_course(0, 2, -1)], b""), Err(Damaged));
}

#[test]
fn courses_start_with_a_key_of_0_and_their_sums_wrap() {
    for j in 0..4 {
        assert_eq!(made_by(&[on_course(j, 2, 0)], b""), Err(Damaged));
        assert_eq!(made_by(&[on_course(j, 2, 5)], b""), text("no"));
        assert_eq!(made_by(&[on_course(j, 2, 5 - (1 << 64))], b""), text("no"));
    }
}

#[test]
fn following_a_course_keeps_the_others_and_straying_drops_the_oldest() {
    let four = [excerpt(1, 19), excerpt(1, 16), excerpt(1, 13), excerpt(1, 10)];
    let then = |more: &[Step]| made_by(&[&four, more].concat(), b"");
    assert_eq!(
        [0, 1, 2, 3].map(|j| then(&[on_course(j, 1, 0)])),
        ["048ij", "048ie", "048i7", "048i4"].map(text)
    );
    assert_eq!(then(&[on_course(1, 1, 0), on_course(3, 1, 0)]), text("048ie5"));
    assert_eq!(then(&[on_course(1, 1, 1), on_course(3, 1, 0)]), text("048i98"));
    assert_eq!(then(&[on_course(1, 1, -1), on_course(2, 1, 0)]), text("048iff"));
    assert_eq!(then(&[excerpt(1, 0), on_course(3, 1, 0)]), text("048ii8"));
}

#[test]
fn seeded_steps_of_every_kind() {
    let sources = [stored(&texts::letters(1, b"ACGTacgtN", 300))];
    let (mut rng, mut sound_by_kind, mut damaged) = (Rng::with_seed(1), [0; 16], 0);
    for _ in 0..100 {
        // Only sound steps are kept, so that the courses get a history.
        let mut steps = Vec::new();
        for _ in 0..25 {
            let (k, n, operand) = (rng.u64(..16), rng.u128(1..20), rng.u128(1..200));
            steps.push(Step { k, n, operand });
            let own_len: u128 = steps.iter().filter(|step| step.k < 2).map(|step| step.n).sum();
            let own_text = texts::letters(2, b"ACGTry", own_len as usize);
            if text_after(&sources, &Linked::new(&sources, &steps, &own_text)).is_ok() {
                sound_by_kind[k as usize] += 1;
            } else {
                damaged += 1;
                steps.pop();
            }
        }
    }
    assert!(damaged > 100 && sound_by_kind.iter().all(|&count| count > 20), "{sound_by_kind:?}");
}

#[test]
fn magnitudes_take_up_to_five_nibbles_and_stay_under_2_to_the_64() {
    let long = made_by(&[&[own(3)], &doublings(3, 18)[..]].concat(), b"xyz");
    assert!(long == Ok(b"xyz".repeat(1 << 18)));
    for too_large in [1 << 64, 1 << 74, 1 << 75] {
        // Their low 64 bits would make a sound step.
        let (n, operand) = (too_large + 1, too_large + 2);
        assert_eq!(made_by(&[Step { n, ..own(1) }], b"x"), Err(Damaged));
        assert_eq!(made_by(&[Step { operand, ..excerpt(1, 1) }], b""), Err(Damaged));
        assert_eq!(made_by(&[Step { operand, ..on_course(0, 1, 2) }], b""), Err(Damaged));
    }
}

/// After [`SOURCE`] and these steps, T is `short` bytes short of 2^64. The own text is one byte.
fn nearly_2_to_the_64(short: u64) -> Vec<Step> {
    let last = excerpt((1 << 63) - SOURCE.len() as u64 - short, 0);
    [&[own(1)], &doublings(1, 63)[..], &[last]].concat()
}

#[test]
fn sources_and_a_frame_of_2_to_the_64_bytes_together_are_damage() {
    assert_eq!(made_by(&nearly_2_to_the_64(0), b"x"), Err(Damaged));
}

#[test]
fn steps_may_come_within_a_byte_of_2_to_the_64_but_not_wrap() {
    let longest = member_of(&linked_after(&[stored(SOURCE)], &nearly_2_to_the_64(1), b"x"));
    assert_eq!(decoder::decode(&longest).unwrap_err(), Failure::TooLongForThisDecoder);
    let (mut opened, mut end) = (crate::common::open(&longest), [0; 2]);
    opened.extract(u64::MAX - 2, &mut end).unwrap();
    assert_eq!((opened.text_len(), &end), (u64::MAX, b"xx"));

    let wraps_to_3 = [&[own(1)], &doublings(1, 64)[..], &[excerpt(3, 0)]].concat();
    assert_eq!(made_by(&wraps_to_3, b"x"), Err(Damaged));
    assert_eq!(made_by(&[own(u64::MAX), own(2)], b"x"), Err(Damaged));
}

#[test]
fn fields_that_disagree_with_the_steps() {
    type Change = fn(&mut Linked);
    let cases: [(Change, Verdict); 16] = [
        (|frame| frame.bytes_of_steps.extend([0; 9]), text("xqs")),
        (|frame| frame.content_hash = Some(hash(b"xqs")), text("xqs")),
        (|frame| frame.bytes_of_steps.extend([0, 1]), Err(Damaged)),
        (|frame| frame.bytes_of_steps.truncate(16), Err(Damaged)),
        (|frame| frame.steps -= 1, Err(Damaged)),
        (|frame| frame.steps += 1, Err(Damaged)),
        (|frame| frame.steps = u64::MAX, Err(Damaged)),
        (|frame| frame.steps_len = Some(frame.bytes_of_steps.len() as u64 + 2), Err(Damaged)),
        (|frame| frame.steps_len = Some(u64::MAX), Err(Damaged)),
        (|frame| frame.text_len -= 1, Err(Damaged)),
        (|frame| frame.text_len += 1, Err(Damaged)),
        (|frame| frame.symbols = 1, Err(Damaged)),
        (|frame| frame.inner_kind = 0, Err(TooNew)),
        (|frame| frame.inner_kind = 5, Err(TooNew)),
        (|frame| frame.inner_kind = 8, Err(TooNew)),
        (|frame| (frame.inner_kind, frame.sources, frame.steps) = (8, 9, u64::MAX), Err(TooNew)),
    ];
    let steps = [own(1), excerpt(2, 1)];
    for (nth, (change, expected)) in cases.into_iter().enumerate() {
        assert_eq!(changed(&steps, b"x", change), expected, "case {nth}");
    }
    assert_eq!(changed(&[], b"", |frame| frame.bytes_of_steps.clear()), Err(Damaged));

    let sources = [stored(SOURCE)];
    let frame = Linked { content_hash: Some(hash(b"x")), ..Linked::new(&sources, &steps, b"x") };
    let archive = member_of(&[stored(SOURCE), frame.record()]);
    assert_eq!(crate::faults::verdict(&archive), Err(Damaged));
}

#[test]
fn a_byte_holds_at_most_16_steps() {
    let steps = vec![excerpt(1, 0); 1600];
    assert!(section_of(&steps).len() < 99);
    let in_bytes = |len| changed(&steps, b"", |frame| frame.bytes_of_steps.truncate(len));
    assert_eq!([in_bytes(100), in_bytes(99)], [Ok(vec![b's'; 1600]), Err(Damaged)]);
}

#[test]
fn the_own_text_may_be_in_any_coding() {
    for name in ["zstd", "modelled", "static"] {
        let coded = frame_of(name);
        let (metadata, len) = (&coded.metadata, coded.metadata.text_len);
        let taking = |last: u64, after: &[u8]| {
            let steps = [own(7), excerpt(2, 7), own(last).turned()];
            changed(&steps, &[&coded.payload, after].concat(), |frame| {
                frame.inner_kind = metadata.kind;
                (frame.rules, frame.symbols) = (metadata.rules, metadata.symbols);
            })
        };
        assert!(taking(len - 7, &[0; 3]).unwrap().starts_with(&[&coded.text[..7], b"qs"].concat()));
        for verdict in [taking(len - 8, &[]), taking(len - 6, &[]), taking(len - 7, &[1])] {
            assert_eq!(verdict, Err(Damaged), "{name}");
        }
    }
}

/// One line of four bytes, with LF.
const LINE: &[u8] = &[2, 4, 1];

#[test]
fn a_layout_applies_to_what_the_steps_make() {
    let laid_out = |items: &[u8], text_len| {
        changed(&[own(2), excerpt(2, 0).turned()], b"Ac", |frame| {
            *frame = frame.clone().with_layout(items, text_len)
        })
    };
    assert_eq!(laid_out(b"\0\x02>\n\x03\x02\x02", 10), text(">\nAc\r\ngT\r\n"));
    assert_eq!([laid_out(LINE, 5), laid_out(LINE, 4)], [text("AcgT\n"), Err(Damaged)]);
    assert_eq!([laid_out(&[2, 2, 1], 3), laid_out(&[2, 5, 1], 6)], [Err(Damaged), Err(Damaged)]);
}

#[test]
fn excerpts_take_the_bare_text_of_a_source_with_a_layout() {
    let fasta = frame_of("fasta-lf");
    let sources = [Record { metadata: fasta.metadata_bytes, payload: fasta.payload }];
    let len = fasta.bare_text.len() as u64;
    let taking = |n| text_after(&sources, &Linked::new(&sources, &[excerpt(n, 0), own(2)], b">\n"));
    assert_eq!(taking(len), Ok([&fasta.bare_text[..], b">\n"].concat()));
    assert_eq!(taking(len + 1), Err(Damaged));
}

#[test]
fn no_header_mark_or_line_break_in_the_bare_text_under_a_layout() {
    for banned in *b">\r\n" {
        let sources = [stored(&[b'A', b'C', b'G', b'T', banned])];
        let line = |steps: &[Step], own_text: &[u8]| {
            text_after(&sources, &Linked::new(&sources, steps, own_text).with_layout(LINE, 5))
        };
        assert_eq!(line(&[excerpt(4, 1)], b""), text("ACGT\n"));
        assert_eq!(line(&[excerpt(4, 0)], b""), Err(Damaged));
        assert_eq!(line(&[excerpt(4, 0).turned()], b""), Err(Damaged));
        assert_eq!(line(&[excerpt(3, 1), own(1)], &[banned]), Err(Damaged));
    }
}

#[test]
fn an_unused_rule_of_a_linked_frame_may_hold_what_its_layout_bans() {
    // The zstd coding of the rule `>` LF, and the start sequence ACGT.
    let codes = Vec::from_iter(b">\nACGT".iter().map(|byte| byte + 1));
    let strings = [&[0][..], &codes, &[0; 6]].map(|bytes| string(&packed(bytes)));
    let frame = Linked::new(&[], &[own(4)], &[vec![1], strings.concat()].concat());
    let frame = Linked { inner_kind: 2, rules: 1, symbols: 6, ..frame }.with_layout(LINE, 5);
    assert_eq!(text_after(&[], &frame), text("ACGT\n"));
}
