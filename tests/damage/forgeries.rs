//! Archives whose checksums are right and whose contents are not. Each has one defect.

use slpz::{ErrorKind, Reader};

use crate::allocations::assert_no_large_allocation;
use crate::forge::{self, Frame, member, static_frame, with_layout, zstd_frame};
use crate::{coded_frames, refusals, samples};

pub fn assert_refused(archive: &[u8], kind: ErrorKind, cause: &str) {
    for error in refusals(archive) {
        assert!(
            error.kind() == kind && error.to_string().contains(cause),
            "wanted {cause}, got {error}"
        );
    }
    assert_no_large_allocation(cause);
}

const A: u16 = b'a' as u16;

#[test]
fn the_forge_makes_sound_archives_when_asked_to() {
    let frame = zstd_frame(&[vec![A, A], vec![256, u16::MAX, A]], 5);
    assert_eq!(slpz::decompress(&frame.archive()).unwrap(), b"aaaaa");
    let lines = Frame { text_len: 10, ..with_layout(frame, b"\0\x02>\n\x02\x02\x02\x02\x01\x01") };
    assert_eq!(slpz::decompress(&lines.archive()).unwrap(), b">\naa\naa\na\n");
    for (_, archive) in &samples()[..6] {
        assert_eq!(
            slpz::decompress(&Frame::first_of(archive).archive()).unwrap(),
            slpz::decompress(archive).unwrap()
        );
    }
}

#[test]
fn rules_that_are_no_grammar() {
    let doubling: Vec<Vec<u16>> =
        [A].into_iter().chain(256..320).map(|half| vec![half, half]).collect();
    let cases = [
        (vec![vec![256, A], vec![256]], "rule 0 refers to itself or to a later rule"),
        (vec![vec![257, A], vec![256, A], vec![257]], "rule 0 refers to itself or to a later rule"),
        (vec![vec![A, A], vec![9999]], "rule 1 refers to itself or to a later rule"),
        (vec![vec![A], vec![A, A], vec![A, A], vec![256]], "arities disagree"),
        (vec![vec![u16::MAX, u16::MAX], vec![256]], "empty stack"),
        (doubling, "rule 63 stands for 2^64"),
        (vec![vec![A, A], vec![256, 256]], "not as long as its header says"),
    ];
    for (bodies, cause) in cases {
        assert_refused(&zstd_frame(&bodies, 3).archive(), ErrorKind::Damaged, cause);
    }
}

#[test]
fn static_tokens_that_are_no_grammar() {
    const BYTE: (u8, u16) = (0, A);
    const PAIR: (u8, u16) = (9, 2);
    let sound = static_frame(&[BYTE, (16, 1), PAIR, (1, 0)], 4);
    assert_eq!(slpz::decompress(&sound.archive()).unwrap(), b"aaaa");
    let doubling = [vec![BYTE], [(16, 1), PAIR].repeat(64)].concat();
    let cases: [(&[(u8, u16)], &str); 10] = [
        (&[(0, 256)], "rule that is not defined"),
        (&[BYTE, BYTE, (1, 0), PAIR], "rule that is not defined"),
        (&[BYTE, (16, 2)], "before the start of its block"),
        (&[BYTE, (27, 0)], "before the start of its block"),
        (&[BYTE, PAIR, BYTE], "more symbols than the stack holds"),
        (&[BYTE, BYTE, (9, 1)], "rule 0 has fewer than two symbols"),
        (&[BYTE, (9, 0)], "rule 0 has fewer than two symbols"),
        (&[BYTE, (17, 255), PAIR], "rule 0 refers to itself"),
        (&[BYTE, (18, 0)], "refers to itself or to a later rule"),
        (&doubling, "rule 63 stands for 2^64"),
    ];
    for (tokens, cause) in cases {
        assert_refused(&static_frame(tokens, 3).archive(), ErrorKind::Damaged, cause);
    }
    let mut incomplete = sound.clone();
    incomplete.payload[5] ^= 1;
    assert_refused(&incomplete.archive(), ErrorKind::Damaged, "prefix code is invalid");
    let mut spare_byte = sound;
    spare_byte.payload[4] += 1;
    spare_byte.payload.push(0);
    assert_refused(&spare_byte.archive(), ErrorKind::Damaged, "do not end with its tokens");
}

#[test]
fn sizes_that_disagree_or_could_not_fit() {
    type Change = fn(&mut Frame);
    let changes: [(Change, &str); 11] = [
        (|frame| frame.text_len += 1, "not as long"),
        (|frame| frame.symbols = 1 << 30, "larger grammar than its payload"),
        (|frame| frame.symbols = u64::MAX, "larger grammar than its payload"),
        (|frame| frame.rules = 1 << 29, "larger grammar than its payload"),
        (|frame| frame.layout = Some([1, 1 << 30]), "larger layout"),
        (|frame| frame.layout = Some([u64::MAX, 0]), "larger layout"),
        (|frame| frame.payload_len = Some(u64::MAX), "payload of over"),
        (|frame| frame.payload.push(1), "bytes follow the end"),
        (|frame| frame.rules -= 1, "damaged"),
        (|frame| frame.symbols += 1, "damaged"),
        (|frame| frame.payload.truncate(20), "damaged"),
    ];
    for sound in coded_frames() {
        for (change, cause) in changes {
            let mut frame = sound.clone();
            change(&mut frame);
            assert_refused(&frame.archive(), ErrorKind::Damaged, cause);
        }
    }
    let stored = Frame::first_of(&samples()[0].1);
    assert_refused(
        &Frame { text_len: 1 << 40, ..stored.clone() }.archive(),
        ErrorKind::Damaged,
        "contradicts itself",
    );
    let claims_a_gigabyte = Frame { text_len: 1 << 30, payload_len: Some(1 << 30), ..stored };
    assert_refused(&claims_a_gigabyte.archive(), ErrorKind::Truncated, "cut short");
}

#[test]
fn a_false_claim_of_an_enormous_text_is_damage_not_a_lack_of_memory() {
    let frame = zstd_frame(&[vec![A, A]], u64::MAX);
    assert_eq!(slpz::decompress(&frame.archive()).unwrap_err().kind(), ErrorKind::Damaged);
}

#[test]
fn layouts_that_do_not_fit() {
    let huge = b"\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01";
    let layouts: [&[u8]; 6] = [
        b"\x02\x03\x01",
        b"\x02\x01\x03",
        b"\x04\x02\x01",
        b"\x01\x00\x05\x02\x02\x01",
        b"\0\0\x02\x02\x01",
        &[&b"\x02"[..], huge, huge].concat(),
    ];
    for layout in layouts {
        assert_refused(
            &with_layout(zstd_frame(&[vec![A, A]], 3), layout).archive(),
            ErrorKind::Damaged,
            "layout does not fit",
        );
    }
    let hidden_header = with_layout(zstd_frame(&[vec![A, b'>'.into()]], 3), b"\x02\x02\x01");
    assert_refused(&hidden_header.archive(), ErrorKind::Damaged, "layout does not fit");
}

#[test]
fn a_wrong_text_fails_the_content_checksum() {
    let frame = Frame { content_hash: Some([7; 8]), ..Frame::first_of(&samples()[2].1) }.archive();
    for error in [
        slpz::decompress(&frame).unwrap_err(),
        Reader::new(&frame[..]).unwrap().verify().unwrap_err(),
    ] {
        assert!(
            error.kind() == ErrorKind::Damaged
                && error.to_string().contains("text fails its checksum")
        );
    }
}

#[test]
fn later_versions_and_kinds_are_too_new() {
    assert_refused(&member(2, &[(&[0], &[])]), ErrorKind::TooNew, "version 2");
    assert_refused(&member(1, &[(&[99, 1, 2, 3], &[])]), ErrorKind::TooNew, "kind 99");
    assert_refused(&member(0, &[(&[0], &[])]), ErrorKind::Damaged, "version 0");
    for metadata in [&[][..], &[0, 0], &[forge::STORED, 255]] {
        assert_refused(&member(1, &[(metadata, &[])]), ErrorKind::Damaged, "malformed");
    }
}
