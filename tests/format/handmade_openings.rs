//! Tables of openings that no encoder writes.

use slpz::ErrorKind::Damaged;

use crate::directory_writer::{OPENINGS, grammar_frame, numbers, with_table};
use crate::faults::SOUND;
use crate::handmade::records::{Record, member_of, stored};
use crate::verification::assert_verdicts;

/// An entry with the opening of plain ASCII.
fn entry(gap: u64, n: u64) -> Vec<u8> {
    numbers(&[gap, n, 0, 0])
}

fn table(start: u64, len: u64, entries: &[u8]) -> Record {
    with_table(OPENINGS, entries, &[start, len])
}

fn text() -> Record {
    stored(&[b'a'; 5000])
}

#[test]
fn entries_lie_in_the_range_of_their_table() {
    let with = |entries: &[u8]| member_of(&[table(100, 4800, entries), text()]);
    assert_verdicts([
        ("no entries", with(&[]), SOUND),
        ("to the range's end", with(&[entry(0, 4096), entry(703, 1)].concat()), SOUND),
        ("past the range's end", with(&[entry(0, 4096), entry(703, 2)].concat()), Err(Damaged)),
        ("a gap that wraps round", with(&[entry(0, 9), entry(u64::MAX, 1)].concat()), Err(Damaged)),
        ("n = 0", with(&entry(0, 0)), Err(Damaged)),
        ("n = 4,097", with(&entry(0, 4097)), Err(Damaged)),
        ("half an opening", with(&[0, 1, 0]), Err(Damaged)),
        ("a gap alone", with(&[0]), Err(Damaged)),
        ("type 20 at a quick look", with(&[0, 1, 20 << 3, 0]), Err(Damaged)),
        ("type 20 at a full look", with(&[0, 1, 0, 20 << 3]), Err(Damaged)),
    ]);
}

#[test]
fn tables_come_in_order_and_before_their_text() {
    let empty = |start, len| table(start, len, &[]);
    let next_member =
        |record| [member_of(&[empty(0, 5000), text()]), member_of(&[record, text()])].concat();
    assert_verdicts([
        ("end to end", member_of(&[empty(0, 10), empty(10, 4990), text()]), SOUND),
        ("overlapping", member_of(&[empty(0, 10), empty(9, 10), text()]), Err(Damaged)),
        ("out of order", member_of(&[empty(10, 10), empty(0, 10), text()]), Err(Damaged)),
        ("start = t", member_of(&[text(), table(5000, 9, &entry(0, 9)), text()]), SOUND),
        ("start < t", member_of(&[text(), empty(4999, 9), text()]), Err(Damaged)),
        ("across frames", member_of(&[table(4000, 6000, &entry(0, 4096)), text(), text()]), SOUND),
        ("empty at the end", member_of(&[text(), empty(5000, 0)]), SOUND),
        ("empty past the end", member_of(&[text(), empty(5001, 0)]), Err(Damaged)),
        ("past the end", member_of(&[empty(0, 5001), text()]), Err(Damaged)),
        ("a len that wraps round", member_of(&[empty(2, u64::MAX), text()]), Err(Damaged)),
        ("from its member's start", next_member(table(0, 9, &entry(0, 9))), SOUND),
        ("from the archive's start", next_member(empty(5000, 9)), Err(Damaged)),
    ]);
}

#[test]
fn the_text_has_a_checksum() {
    let with = |len, has_a_content_hash| {
        member_of(&[
            table(0, len, &entry(0, 9)),
            text(),
            grammar_frame(b"abab", has_a_content_hash),
        ])
    };
    assert_verdicts([
        ("a content hash", with(5001, true), SOUND),
        ("none after the range", with(5000, false), SOUND),
        ("none in the range, after the entries", with(5001, false), SOUND),
        (
            "none in an entry",
            member_of(&[table(0, 4, &entry(0, 4)), grammar_frame(b"abab", false)]),
            Err(Damaged),
        ),
    ]);
}
