//! Streams that no encoder writes. A flipped bit only upsets the rANS states, so the rules of
//! weaving are out of its reach.

use slpz::ErrorKind::Damaged;

use crate::decoder::metadata::Metadata;
use crate::faults::{Verdict, frame_of, verdict};
use crate::forge::altered;
use crate::handmade::section::SectionWriter;

/// k and s. No list here holds two rules, so every scale is 0 and no rank needs plain bits.
type Choice = (u64, u64);
const BYTE: Choice = (12, 0);
const LISTED_PAIR: Choice = (13, 0);
const PAIR: Choice = (14, 0);
const FRONT_OF_LIST_0: Choice = (0, 0);

/// Its gap, origin and skip.
type Echo = (u64, u64, u64);

/// A frame of one block, with one lane of each sort.
#[derive(Clone, Copy, Default)]
struct Streams<'a> {
    text_len: u64,
    rules: u64,
    symbols: u64,
    start_len: u8,
    choices: &'a [(u8, &'a [Choice])],
    first_bytes: &'a [(u8, &'a [u8])],
    echoes: &'a [Echo],
}

impl Streams<'_> {
    #[track_caller]
    fn verdict(self) -> Verdict {
        let Self { text_len, rules, symbols, start_len, .. } = self;
        verdict(&altered(&frame_of("imported"), |metadata, payload| {
            *metadata = Metadata { text_len, rules, symbols, ..*metadata };
            *payload = vec![start_len, 0, 0];
            payload.extend(lane(self.choices, write_choices));
            payload.extend(lane(self.first_bytes, write_first_bytes));
            payload.extend(echo_section(self.echoes));
        }))
    }
}

fn lane<T>(streams: &[(u8, &[T])], write_items: fn(&mut SectionWriter, u8, &[T])) -> Vec<u8> {
    let mut section = SectionWriter::default();
    for stream in 0..=u8::MAX {
        let items = streams.iter().find(|given| given.0 == stream).map_or(&[][..], |given| given.1);
        section.amount("length", "length 0", items.len() as u64);
        write_items(&mut section, stream, items);
    }
    section.finish()
}

fn write_choices(section: &mut SectionWriter, stream: u8, items: &[Choice]) {
    let mut last_k = 0;
    for &(k, s) in items {
        section.nibble(&format!("{stream} kind"), &format!("{stream} kind {last_k}"), k);
        section.nibble(&format!("{stream} size {k}"), &format!("size {k} 0"), s);
        last_k = k;
    }
}

fn write_first_bytes(section: &mut SectionWriter, stream: u8, items: &[u8]) {
    let (mut h, mut l) = (0, 0);
    for &item in items {
        let (high, low) = (u64::from(item / 16), u64::from(item % 16));
        section.nibble(&format!("{stream} high"), &format!("{stream} high {h}"), high);
        let quick = format!("{stream} low {high}");
        section.nibble(&quick, &format!("{quick} {}", if high == h { l } else { 16 }), low);
        (h, l) = (high, low);
    }
}

fn echo_section(echoes: &[Echo]) -> Vec<u8> {
    let bucket = |n: u64| if n < 4 { n } else { u64::from(n.ilog2() + 2).min(7) };
    let (mut section, mut next, mut last_gap) = (SectionWriter::default(), 0, 0);
    let mut trails = vec![0; 3];
    section.amount("count", "count", echoes.len() as u64);
    for &(gap, origin, skip) in echoes {
        section.amount("gap", &format!("gap {}", bucket(last_gap)), gap);
        let (quick, steady) = (bucket(gap), gap.min(15));
        section.nibble(&format!("origin {quick}"), &format!("origin {steady}"), origin);
        let (at, trail) = (next + gap, trails.remove(origin.min(2) as usize));
        let (t, between) = if origin < 3 { (1, at - trail) } else { (0, origin - 3) };
        section.amount(&format!("skip {t}"), &format!("skip {t} {}", between.min(15)), skip);
        (next, last_gap) = (at + 1, gap);
        trails.insert(0, next);
    }
    section.finish()
}

/// The tokens: a definition, `a`, `b`, `c`, a reference, and an echo of what followed the rule.
const ABCABC: Streams = Streams {
    text_len: 6,
    rules: 1,
    symbols: 6,
    start_len: 4,
    choices: &[(b'a', &[LISTED_PAIR, BYTE, FRONT_OF_LIST_0]), (b'b', &[BYTE]), (b'c', &[BYTE])],
    first_bytes: &[(0, b"a"), (b'a', b"b"), (b'b', b"c"), (b'c', b"a")],
    echoes: &[(5, 3, 0)],
};

#[test]
fn what_an_echo_may_repeat() {
    let with_echo = |origin, skip, text_len| {
        Streams { echoes: &[(5, origin, skip)], text_len, ..ABCABC }.verdict()
    };
    assert_eq!(with_echo(3, 0, 6), Ok(b"abcabc".to_vec()));
    assert_eq!(with_echo(7, 1, 7), Ok(b"abcabab".to_vec()));
    assert_eq!(with_echo(2, 0, 7), Ok(b"abcabab".to_vec()));
    assert_eq!(with_echo(0, 1, 6), Ok(b"abcaba".to_vec()));
    // From a byte, from before the frame, of itself, and of a later token.
    for (origin, skip) in [(4, 0), (8, 0), (3, 2), (0, 6)] {
        for text_len in [6, 7] {
            assert_eq!(with_echo(origin, skip, text_len), Err(Damaged), "{origin}, {skip}");
        }
    }
    assert_eq!(Streams { echoes: &[(6, 3, 0)], ..ABCABC }.verdict(), Err(Damaged));
}

#[test]
fn the_furthest_origin() {
    let streams = Streams {
        text_len: 13,
        rules: 1,
        symbols: 14,
        start_len: 12,
        choices: &[(b'a', &[PAIR, BYTE]), (b'b', &[BYTE; 10]), (b'c', &[BYTE])],
        first_bytes: &[(0, b"a"), (b'a', b"b"), (b'b', b"cbbbbbbbb"), (b'c', b"b")],
        echoes: &[(13, 15, 0)],
    };
    assert_eq!(streams.verdict(), Ok(b"abcbbbbbbbbbc".to_vec()));
}

#[test]
fn a_rule_that_starts_with_an_echo_need_not_start_with_its_streams_byte() {
    let streams = Streams {
        text_len: 5,
        rules: 1,
        symbols: 5,
        start_len: 3,
        choices: &[(b'a', &[BYTE]), (b'b', &[BYTE]), (b'z', &[LISTED_PAIR, FRONT_OF_LIST_0])],
        first_bytes: &[(0, b"a"), (b'a', b"zb"), (b'b', b"z")],
        echoes: &[(2, 0, 0)],
    };
    assert_eq!(streams.verdict(), Ok(b"aabab".to_vec()));
}

#[test]
fn a_rule_is_unusable_until_it_is_finished() {
    let inside_itself = Streams { rules: 1, symbols: 3, start_len: 1, ..Streams::default() };
    for text_len in 1..=3 {
        let by_reference = Streams {
            text_len,
            choices: &[(b'a', &[LISTED_PAIR, BYTE, FRONT_OF_LIST_0])],
            first_bytes: &[(0, b"a"), (b'a', b"a")],
            ..inside_itself
        };
        assert_eq!(by_reference.verdict(), Err(Damaged));
        for echo in [(2, 0, 0), (2, 4, 0), (2, 4, 1)] {
            let by_echo = Streams {
                text_len,
                choices: &[(b'a', &[PAIR, BYTE])],
                first_bytes: &[(0, b"a")],
                echoes: &[echo],
                ..inside_itself
            };
            assert_eq!(by_echo.verdict(), Err(Damaged), "{echo:?}");
        }
    }
}

#[test]
fn streams_and_counts_must_come_out_even() {
    let [a, b, c] = ABCABC.choices.try_into().unwrap();
    let a_first_byte_too_many = [ABCABC.first_bytes, &[(b'z', b"z")]].concat();
    let breaches = [
        Streams { rules: 0, ..ABCABC },
        Streams { rules: 2, ..ABCABC },
        Streams { start_len: 3, ..ABCABC },
        Streams { start_len: 5, ..ABCABC },
        Streams { first_bytes: &ABCABC.first_bytes[..3], ..ABCABC },
        Streams { first_bytes: &a_first_byte_too_many, ..ABCABC },
        Streams { choices: &[a, b], ..ABCABC },
        Streams { choices: &[a, b, c, (b'z', &[BYTE])], ..ABCABC },
        Streams { choices: &[a, b, (b'c', &[(12, 1)])], ..ABCABC },
        Streams { choices: &[a, b, (b'c', &[(15, 0)])], ..ABCABC },
        Streams { choices: &[(b'a', &[PAIR, BYTE, FRONT_OF_LIST_0]), b, c], ..ABCABC },
        Streams { choices: &[(b'a', &[LISTED_PAIR, BYTE, (0, 1)]), b, c], ..ABCABC },
        Streams { choices: &[(b'a', &[LISTED_PAIR, BYTE, PAIR]), b, c], ..ABCABC },
    ];
    for (nth, streams) in breaches.into_iter().enumerate() {
        assert_eq!(streams.verdict(), Err(Damaged), "case {nth}");
    }
}

#[test]
fn an_empty_grammar_has_no_block() {
    let archive = altered(&frame_of("imported"), |metadata, payload| {
        *metadata = Metadata { text_len: 0, rules: 0, symbols: 0, ..*metadata };
        *payload = vec![0; 3];
    });
    assert_eq!(verdict(&archive), Ok(Vec::new()));
}
