//! Maps and locators that no encoder writes.

use slpz::ErrorKind::Damaged;

use crate::directory_writer::{LOCATOR, MAP, locator, map, size, skippable, with_table};
use crate::faults::{SOUND, verdict_by_every_route};
use crate::forge::string;
use crate::handmade::records::{
    Record, file, member_of, packed, stored, table_of_payload, unfinished,
};
use crate::seeking::maps_used;
use crate::verification::assert_verdicts;

const HEADER_BYTES: usize = 12;
const END_RECORD_BYTES: usize = 7;

/// The bytes of a member of these records up to its end record, and their framing, which has the
/// payloads that `is_kept` picks.
fn open_member(records: &[Record], is_kept: fn(&Record) -> bool) -> (Vec<u8>, Vec<u8>) {
    let mut bytes = member_of(records);
    bytes.truncate(bytes.len() - END_RECORD_BYTES);
    let (mut framing, mut offset) = (bytes[..HEADER_BYTES].to_vec(), HEADER_BYTES);
    for record in records {
        let left_out = if is_kept(record) { 0 } else { record.payload.len() };
        framing.extend(&bytes[offset..][..size(record) as usize - left_out]);
        offset += size(record) as usize;
    }
    (bytes, framing)
}

/// A member of `records`, then `map`, then a true locator.
fn located(records: &[Record], map: Record) -> Vec<u8> {
    member_of(&[records, &[map.clone(), locator(size(&map))]].concat())
}

fn true_map(records: &[Record]) -> Record {
    let (bytes, framing) = open_member(records, |_| false);
    map(&framing, bytes.len())
}

#[test]
fn a_map_is_the_framing_of_its_span() {
    let records = [stored(b"12"), skippable(200, b"payload", b""), stored(b"345")];
    let (bytes, framing) = open_member(&records, |_| false);
    let with = |table: &[u8], span| located(&records, map(table, span));
    let span = bytes.len();
    let other_text = open_member(&[stored(b"21"), records[1].clone(), stored(b"345")], |_| false).1;
    let fields = |fields: &[u64]| located(&records, with_table(MAP, &framing, fields));
    assert_eq!(maps_used(&with(&framing, span)), 1);
    assert_verdicts([
        ("true", with(&framing, span), SOUND),
        ("of a header alone", located(&[], true_map(&[])), SOUND),
        ("of nothing", with(&[], 0), Err(Damaged)),
        ("from before the archive", with(&framing, span + 1), Err(Damaged)),
        ("from inside a header", with(&framing[1..], span - 1), Err(Damaged)),
        ("from a record", with(&framing[HEADER_BYTES..], span - HEADER_BYTES), Err(Damaged)),
        ("a byte too few", with(&framing[..framing.len() - 1], span), Err(Damaged)),
        ("a byte too many", with(&[&framing[..], &[0]].concat(), span), Err(Damaged)),
        ("a record too few", with(&open_member(&records[..2], |_| false).1, span), Err(Damaged)),
        ("with payloads", with(&bytes, span), Err(Damaged)),
        ("of another text", with(&other_text, span), Err(Damaged)),
        ("a field too few", fields(&[]), Err(Damaged)),
        ("a field too many", fields(&[span as u64, 0]), Err(Damaged)),
    ]);
}

#[test]
fn the_framing_has_the_payloads_of_short_tables_of_files() {
    let with = |payload_len, is_kept| {
        let entries = file(b"f", 5);
        let mut payload = string(&packed(&entries));
        payload.resize(payload_len, 0);
        let records = [table_of_payload(payload, entries.len() as u64), stored(b"12345")];
        let (bytes, framing) = open_member(&records, is_kept);
        located(&records, map(&framing, bytes.len()))
    };
    let tables: fn(&Record) -> bool = |record| record.metadata[0] == 6;
    for sound in [with(4096, tables), with(4097, |_| false)] {
        assert_eq!(maps_used(&sound), 1);
        assert_eq!(verdict_by_every_route(&sound), Ok(b"12345".to_vec()));
    }
    assert_verdicts([
        ("4,096 bytes left out", with(4096, |_| false), Err(Damaged)),
        ("4,097 bytes kept", with(4097, tables), Err(Damaged)),
    ]);
}

#[test]
fn a_map_may_cover_earlier_members_and_unfinished_appends() {
    let (first, records) = (member_of(&[]), [stored(b"12345")]);
    let (bytes, framing) = open_member(&records, |_| false);
    // The ignored bytes are a member, so they start with a header that is not one of the archive's.
    let front = [&first[..], &unfinished(first.len() as u64), &first].concat();
    let (append, ignored) = (first.len(), front.len() - first.len());
    let from = |start: usize, front_framing: &[u8]| {
        let span = front.len() - start + bytes.len();
        [front.clone(), located(&records, map(&[front_framing, &framing].concat(), span))].concat()
    };
    let sound =
        [from(0, &front[..ignored]), from(append, &front[append..ignored]), from(front.len(), &[])];
    for archive in sound {
        assert_eq!(maps_used(&archive), 1);
        assert_eq!(verdict_by_every_route(&archive), Ok(b"12345".to_vec()));
    }
    assert_verdicts([
        ("with ignored bytes", from(0, &front), Err(Damaged)),
        ("from a header in ignored bytes", from(ignored, &first), Err(Damaged)),
        ("without the earlier member", from(0, &front[append..ignored]), Err(Damaged)),
    ]);
}

#[test]
fn a_locator_leads_to_the_latest_map() {
    let (text, first) = (stored(b"12345"), true_map(&[stored(b"12345")]));
    let second = true_map(&[text.clone(), first.clone()]);
    let after_a_map =
        |records: &[Record]| member_of(&[&[text.clone(), first.clone()], records].concat());
    let distance = size(&first);
    let with_rest = |payload: &[u8], rest: &[u8]| after_a_map(&[skippable(LOCATOR, payload, rest)]);
    let between_members = (END_RECORD_BYTES + HEADER_BYTES) as u64;
    let from_the_next_member = [
        after_a_map(&[]),
        member_of(&[text.clone(), locator(distance + between_members + size(&text))]),
    ]
    .concat();
    assert_eq!(maps_used(&from_the_next_member), 1);
    assert_verdicts([
        ("no locator", after_a_map(&[]), SOUND),
        ("two locators", after_a_map(&[locator(distance), locator(distance + 16)]), SOUND),
        ("before a frame", after_a_map(&[locator(distance), text.clone()]), SOUND),
        ("from the next member", from_the_next_member, SOUND),
        ("to the second map", after_a_map(&[second.clone(), locator(size(&second))]), SOUND),
        (
            "to the first map",
            after_a_map(&[second.clone(), locator(size(&second) + distance)]),
            Err(Damaged),
        ),
        ("too near", after_a_map(&[locator(distance - 1)]), Err(Damaged)),
        ("too far", after_a_map(&[locator(distance + 1)]), Err(Damaged)),
        ("before the archive", after_a_map(&[locator(u64::MAX)]), Err(Damaged)),
        ("no map", member_of(&[text.clone(), locator(size(&text))]), Err(Damaged)),
        ("no map and no distance", member_of(&[locator(0)]), Err(Damaged)),
        ("a payload", with_rest(b"x", &distance.to_le_bytes()), Err(Damaged)),
        ("a byte too few", with_rest(b"", &distance.to_le_bytes()[..7]), Err(Damaged)),
        (
            "a byte too many",
            with_rest(b"", &[&distance.to_le_bytes()[..], &[0]].concat()),
            Err(Damaged),
        ),
    ]);
}
