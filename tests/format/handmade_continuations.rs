//! Continuations that no encoder writes, with at most one defect each.

use slpz::ErrorKind::{self, Damaged};

use crate::decoder;
use crate::directory_writer::{numbers, skippable};
use crate::faults::{SOUND, verdict_by_every_route};
use crate::handmade::records::{Record, entry, file, member_of, stored, table, unfinished};

/// A continuation with these `offset`, `len` and `seconds`.
fn continuation(name: &[u8], fields: [u64; 3]) -> Record {
    let name_crc = crc32fast::hash(name).to_le_bytes();
    Record { metadata: [&[8][..], &name_crc, &numbers(&fields)].concat(), payload: Vec::new() }
}

/// A member that is the first three bytes of the file `log`.
fn begun() -> Vec<u8> {
    member_of(&[stored(b"123"), table(&entry(b"log", [3, 0o640, 20, 999]))])
}

/// The continuation of [`begun`] by `len` bytes.
fn adding(len: u64) -> Record {
    continuation(b"log", [3, len, 40])
}

#[track_caller]
fn judged(members: &[Vec<u8>]) -> Result<(), ErrorKind> {
    verdict_by_every_route(&members.concat()).map(drop)
}

/// On [`begun`], and a member of two bytes of text and these records.
#[track_caller]
fn judged_next(records: &[Record]) -> Result<(), ErrorKind> {
    judged(&[begun(), member_of(&[&[stored(b"45")], records].concat())])
}

#[test]
fn a_file_grows_keeps_its_mode_and_takes_the_new_time() {
    let archive = [
        begun(),
        member_of(&[adding(2), stored(b"45")]),
        member_of(&[continuation(b"log", [5, 0, 60])]),
        member_of(&[stored(b"678"), continuation(b"log", [5, 1, 3]), table(&file(b"next", 2))]),
    ]
    .concat();
    assert_eq!(verdict_by_every_route(&archive), Ok(b"12345678".to_vec()));
    let [log, next] = &decoder::decode(&archive).unwrap().files[..] else { panic!("two files") };
    assert_eq!([&log.range, &next.range], [&(0..6), &(6..8)]);
    assert_eq!((log.entry.mode, log.entry.seconds, log.entry.nanos), (0o640, -2, 0));
}

#[test]
fn any_time_is_valid() {
    for seconds in [0, 1, u64::MAX - 1, u64::MAX] {
        assert_eq!(judged_next(&[continuation(b"log", [3, 2, seconds])]), SOUND, "{seconds}");
    }
}

#[test]
fn the_fields_fill_the_metadata() {
    let with =
        |metadata: &[u8]| judged_next(&[Record { metadata: metadata.to_vec(), ..adding(2) }]);
    let sound = adding(2).metadata;
    for len in 1..sound.len() {
        assert_eq!(with(&sound[..len]), Err(Damaged), "{len} bytes");
    }
    assert_eq!(with(&[&sound[..], &[0]].concat()), Err(Damaged));
    let with_numbers = |bytes: &[u8]| with(&[&sound[..5], bytes].concat());
    assert_eq!(with_numbers(&[131, 0, 130, 128, 0, 128, 0]), SOUND, "longer forms");
    assert_eq!(with_numbers(&[&[3, 2][..], &[128; 9], &[2]].concat()), Err(Damaged), "2^64");
}

#[test]
fn the_lengths_add_up_to_the_text_of_the_member() {
    assert_eq!(judged_next(&[adding(2)]), SOUND);
    for len in [0, 1, 3, u64::MAX - 3, u64::MAX - 2, u64::MAX] {
        assert_eq!(judged_next(&[adding(len)]), Err(Damaged), "{len}");
    }
    let and_a_file = |len, other| judged_next(&[adding(len), table(&file(b"next", other))]);
    assert_eq!([and_a_file(0, 2), and_a_file(1, 1), and_a_file(2, 0)], [SOUND; 3]);
    assert_eq!([and_a_file(1, 0), and_a_file(1, 2), and_a_file(3, u64::MAX)], [Err(Damaged); 3]);
}

/// The page forbids an entry before a continuation, and such a table has none.
#[test]
fn a_table_without_entries_may_come_before() {
    assert_eq!(judged_next(&[table(&[]), adding(2)]), SOUND);
}

#[test]
fn no_entry_or_continuation_of_the_member_comes_before() {
    assert_eq!(judged_next(&[skippable(200, b"", b""), adding(2), table(&[])]), SOUND);
    for records in [
        [table(&file(b"other", 0)), adding(2)],
        [table(&file(b"log", 0)), continuation(b"log", [0, 2, 0])],
        [table(&file(b"log", 1)), continuation(b"log", [1, 1, 0])],
        [adding(0), adding(2)],
        [adding(1), continuation(b"log", [4, 1, 0])],
    ] {
        assert_eq!(judged_next(&records), Err(Damaged), "{records:?}");
    }
}

#[test]
fn the_latest_entry_has_the_name_and_the_length() {
    assert_eq!(judged_next(&[continuation(b"Log", [3, 2, 0])]), Err(Damaged));
    for offset in [0, 2, 4, u64::MAX - 2, u64::MAX] {
        assert_eq!(judged_next(&[continuation(b"log", [offset, 2, 0])]), Err(Damaged), "{offset}");
    }
    let after = |entries: &[Vec<u8>], name: &[u8], offset| {
        judged(&[
            member_of(&[stored(b"123"), table(&entries.concat())]),
            member_of(&[stored(b"45"), continuation(name, [offset, 2, 0])]),
        ])
    };
    assert_eq!(after(&[file(b"log", 1), file(b"log", 2)], b"log", 2), SOUND);
    assert_eq!(after(&[file(b"log", 3), file(b"empty", 0)], b"empty", 0), SOUND);
    assert_eq!(after(&[file(b"log", 1), file(b"log", 2)], b"log", 3), Err(Damaged));
    assert_eq!(after(&[file(b"log", 3), file(b"empty", 0)], b"log", 3), Err(Damaged));
    assert_eq!(after(&[file(b"log", 3), file(b"", 0)], b"log", 3), Err(Damaged));
    assert_eq!(after(&[file(b"", 3)], b"", 3), Err(Damaged));
}

#[test]
fn offset_counts_earlier_continuations() {
    let third = |offset| {
        let last = member_of(&[stored(b"6"), continuation(b"log", [offset, 1, 0])]);
        judged(&[begun(), member_of(&[stored(b"45"), adding(2)]), last])
    };
    assert_eq!([third(5), third(3), third(2)], [SOUND, Err(Damaged), Err(Damaged)]);
}

#[test]
fn there_is_an_entry_to_continue() {
    let continued = |name, offset| member_of(&[stored(b"45"), continuation(name, [offset, 2, 0])]);
    let without_a_table = member_of(&[stored(b"123")]);
    for name in [&b"log"[..], b""] {
        assert_eq!(judged(&[continued(name, 0)]), Err(Damaged));
        assert_eq!(judged(&[without_a_table.clone(), continued(name, 3)]), Err(Damaged));
    }
}

#[test]
fn only_members_without_text_or_entries_lie_between() {
    let across = |between| judged(&[begun(), between, member_of(&[stored(b"45"), adding(2)])]);
    assert_eq!(across(member_of(&[]).repeat(2)), SOUND);
    assert_eq!(across(member_of(&[table(&[])])), SOUND);
    assert_eq!(across(member_of(&[stored(b"")])), SOUND);
    assert_eq!(across(member_of(&[skippable(200, b"payload", b"")])), SOUND);
    assert_eq!(across([unfinished(3), b"any".to_vec()].concat()), SOUND);
    assert_eq!(across(member_of(&[stored(b"x")])), Err(Damaged));
    assert_eq!(across(member_of(&[table(&file(b"empty", 0))])), Err(Damaged));
    assert_eq!(across(member_of(&[table(&file(b"", 0))])), Err(Damaged));
}
