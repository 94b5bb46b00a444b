//! Parity sets that no encoder writes, with at most one defect each.

use slpz::ErrorKind::Damaged;

use crate::common::texts;
use crate::directory_writer::{LOCATOR, locator, map, size, skippable};
use crate::faults::SOUND;
use crate::forge::number;
use crate::handmade::records::{Record, member_of, stored, table, unfinished};
use crate::parity_writer::{PARITY, Set, Shape};
use crate::verification::assert_parity_verdicts;

const HEADER_BYTES: u64 = 12;
const END_RECORD_BYTES: u64 = 7;

/// An archive of exactly `len` bytes.
fn archive_of_len(len: u64) -> Vec<u8> {
    let framing = member_of(&[stored(b"")]).len();
    member_of(&[stored(&texts::noise(1, len as usize - framing))])
}

/// Covers all of [`plain`], whose end lies inside the last row.
const SHAPE: Shape =
    Shape { span: 300, map_distance: 0, rate: 5000, rows: 5, parity_rows: 3, cell_units: 1 };

fn plain() -> Vec<u8> {
    archive_of_len(SHAPE.span)
}

fn after(before: &[u8], records: &[Record]) -> Vec<u8> {
    [before, &member_of(records)].concat()
}

fn protected(before: &[u8], shape: Shape) -> Vec<u8> {
    after(before, &[Set::new(before, shape).record()])
}

#[test]
fn the_fields_at_their_limits() {
    let with = |shape| protected(&plain(), shape);
    assert_parity_verdicts([
        ("nothing special", with(SHAPE), SOUND),
        ("a span of 1", with(Shape { span: 1, ..SHAPE }), SOUND),
        ("a span of 0", with(Shape { span: 0, ..SHAPE }), Err(Damaged)),
        ("a span from before the archive", with(Shape { span: 301, ..SHAPE }), Err(Damaged)),
        ("a set at the start", protected(&[], Shape { span: 1, ..SHAPE }), Err(Damaged)),
        ("the lowest rate", with(Shape { rate: 10, ..SHAPE }), SOUND),
        ("a lower rate", with(Shape { rate: 9, ..SHAPE }), Err(Damaged)),
        ("the highest rate", with(Shape { rate: 10_000, ..SHAPE }), SOUND),
        ("a higher rate", with(Shape { rate: 10_001, ..SHAPE }), Err(Damaged)),
        ("one row", with(Shape { rows: 1, cell_units: 5, ..SHAPE }), SOUND),
        ("no rows", with(Shape { rows: 0, ..SHAPE }), Err(Damaged)),
        ("the most rows", with(Shape { rows: 1024, ..SHAPE }), SOUND),
        ("more rows", with(Shape { rows: 1025, ..SHAPE }), Err(Damaged)),
        ("two rows of parity", with(Shape { parity_rows: 2, ..SHAPE }), SOUND),
        ("one row of parity", with(Shape { parity_rows: 1, ..SHAPE }), Err(Damaged)),
        ("no row of parity", with(Shape { parity_rows: 0, ..SHAPE }), Err(Damaged)),
        ("the most rows of parity", with(Shape { parity_rows: 13, ..SHAPE }), SOUND),
        ("more rows of parity", with(Shape { parity_rows: 14, ..SHAPE }), Err(Damaged)),
        ("the widest cell", with(Shape { cell_units: 32, ..SHAPE }), SOUND),
        ("a wider cell", with(Shape { cell_units: 33, ..SHAPE }), Err(Damaged)),
        ("an empty cell", with(Shape { cell_units: 0, ..SHAPE }), Err(Damaged)),
    ]);
}

/// No archive is long enough for these spans, so they also reach back too far.
#[test]
fn huge_spans() {
    assert_parity_verdicts([1 << 58, u64::MAX].map(|span| {
        let mut set = Set::new(&plain(), Shape { rows: 256, cell_units: 32, ..SHAPE });
        set.shape.span = span;
        ("a span of 2^58 or more", after(&plain(), &[set.record()]), Err(Damaged))
    }));
}

#[test]
fn the_code_for_any_ratio_of_rows() {
    let counts = [(1, 9), (2, 2), (3, 4), (4, 4), (5, 4), (8, 16), (9, 17), (33, 5), (100, 65)];
    assert_parity_verdicts(counts.map(|(rows, parity_rows)| {
        let span = 128 * u64::from(rows);
        let shape = Shape { span, rows, parity_rows, cell_units: 2, ..SHAPE };
        ("full rows", protected(&archive_of_len(span), shape), SOUND)
    }));
}

#[test]
fn several_columns_have_half_a_mebibyte_each() {
    let with = |span, rows, cell_units| {
        protected(&archive_of_len(span), Shape { span, rows, cell_units, ..SHAPE })
    };
    assert_parity_verdicts([
        ("a full small column", with(320, 5, 1), SOUND),
        ("two small columns", with(321, 5, 1), Err(Damaged)),
        ("two columns of 2^19 bytes", with((1 << 19) + 1, 256, 32), SOUND),
        ("two columns of a row less", with((1 << 19) + 1, 1023, 8), Err(Damaged)),
    ]);
}

#[test]
fn the_metadata_are_exact() {
    let set = Set::new(&plain(), SHAPE);
    let with = |record| after(&plain(), &[record]);
    let with_fields = |fields: &[u8]| with(skippable(PARITY, &set.payload(), fields));
    let mut longer_form = set.record();
    let last_of_the_number = number(set.payload().len() as u64).len();
    longer_form.metadata[last_of_the_number] |= 128;
    longer_form.metadata.insert(last_of_the_number + 1, 0);
    let mut wrong_hash = set.record();
    wrong_hash.metadata[last_of_the_number + 1] ^= 1;
    assert_parity_verdicts([
        ("no fields", with_fields(&[]), Err(Damaged)),
        ("a byte too few", with_fields(&set.fields()[..30]), Err(Damaged)),
        ("a byte too many", with_fields(&[set.fields(), vec![0]].concat()), Err(Damaged)),
        ("a longer form of payload_len", with(longer_form), Err(Damaged)),
        ("a wrong payload_hash", with(wrong_hash), Err(Damaged)),
    ]);
}

#[test]
fn the_payload_is_exact() {
    let set = Set::new(&plain(), SHAPE);
    let (payload, table_len) = (set.payload(), set.table().len());
    let with = |payload: &[u8]| after(&plain(), &[skippable(PARITY, payload, &set.fields())]);
    let flipped = |places: &[usize]| {
        let mut payload = payload.clone();
        places.iter().for_each(|&place| payload[place] ^= 1);
        with(&payload)
    };
    let flipped_in_a_tag = |place: usize| with(&set.payload_with_last_tag(|tag| tag[place] ^= 1));
    let second_table = payload.len() - table_len;
    assert_parity_verdicts([
        ("no payload", with(&[]), Err(Damaged)),
        ("a byte too few", with(&payload[..payload.len() - 1]), Err(Damaged)),
        ("a zero too many", with(&[&payload[..], &[0]].concat()), Err(Damaged)),
        ("no second table", with(&payload[..second_table]), Err(Damaged)),
        ("a wrong first table", flipped(&[0]), Err(Damaged)),
        ("a wrong second table", flipped(&[second_table]), Err(Damaged)),
        ("a covered cell's hash wrong in both", flipped(&[0, second_table]), Err(Damaged)),
        (
            "a parity cell's hash wrong in both",
            flipped(&[table_len - 1, payload.len() - 1]),
            Err(Damaged),
        ),
        ("a tag with a wrong mark", flipped_in_a_tag(3), Err(Damaged)),
        ("a tag with another rate", flipped_in_a_tag(28), Err(Damaged)),
        ("a tag with a wrong number", flipped_in_a_tag(35), Err(Damaged)),
        ("a tag with a wrong CRC", flipped(&[table_len + 37]), Err(Damaged)),
    ]);
}

#[test]
fn a_set_is_true() {
    let changed = |change: fn(&mut Set)| {
        let mut set = Set::new(&plain(), SHAPE);
        change(&mut set);
        after(&plain(), &[set.record()])
    };
    let of_other_bytes = Set::new(&texts::noise(2, 300), SHAPE).record();
    let padded_with_ones = {
        let mut set = Set::new(&[plain(), vec![1; 20]].concat(), Shape { span: 320, ..SHAPE });
        set.shape.span = 300;
        set.record()
    };
    assert_parity_verdicts([
        ("a wrong digest", changed(|set| set.digest ^= 1 << 63), Err(Damaged)),
        ("false parity with its hash", changed(|set| set.rows[7][63] ^= 1), Err(Damaged)),
        ("rows of parity out of order", changed(|set| set.rows.swap(5, 6)), Err(Damaged)),
        ("a set of other bytes", after(&plain(), &[of_other_bytes]), Err(Damaged)),
        ("padding other than zeros", after(&plain(), &[padded_with_ones]), Err(Damaged)),
    ]);
}

#[test]
fn a_set_covers_any_bytes_and_each_set_is_checked() {
    let covering_all = |before: &[u8]| {
        protected(before, Shape { span: before.len() as u64, cell_units: 8, ..SHAPE })
    };
    let mut false_set = Set::new(&plain(), SHAPE);
    false_set.rows[5][0] ^= 1;
    let (sound, faulty) = (protected(&plain(), SHAPE), after(&plain(), &[false_set.record()]));
    let with_ignored_bytes = [plain(), unfinished(3), b"any".to_vec()].concat();
    assert_parity_verdicts([
        ("joined", sound.repeat(2), SOUND),
        ("zeros after it", [&sound[..], &[0; 9]].concat(), SOUND),
        ("over an unfinished append", covering_all(&with_ignored_bytes), SOUND),
        ("over another set", covering_all(&sound), SOUND),
        ("over a part of another set", protected(&sound, SHAPE), SOUND),
        ("over a false set", covering_all(&faulty), Err(Damaged)),
        ("after a false set", [&faulty[..], &sound].concat(), Err(Damaged)),
    ]);
}

#[test]
fn a_set_has_its_member_to_itself() {
    let set = Set::new(&plain(), SHAPE).record();
    let others = [
        ("with a frame", stored(b"a")),
        ("with an empty table", table(&[])),
        ("with an unknown record", skippable(200, b"", b"")),
        ("with a second set", set.clone()),
    ];
    assert_parity_verdicts(others.into_iter().flat_map(|(name, other)| {
        [[set.clone(), other.clone()], [other, set.clone()]]
            .map(|records| (name, after(&plain(), &records), Err(Damaged)))
    }));
}

/// A member with a map, and a set whose `map_distance` is `stated` of the true one. `rest` makes the
/// records after the set's from the true `distance` of a locator there.
fn after_a_map(stated: fn(u64) -> u64, rest: fn(u64) -> Vec<Record>) -> Vec<u8> {
    let header = &member_of(&[])[..HEADER_BYTES as usize];
    let map = map(header, header.len());
    let before = member_of(&[map.clone(), stored(b"12345")]);
    let to_the_member = size(&map) + size(&stored(b"12345")) + END_RECORD_BYTES;
    let shape = Shape { span: before.len() as u64, map_distance: stated(to_the_member), ..SHAPE };
    let set = Set::new(&before, shape).record();
    let distance = to_the_member + HEADER_BYTES + size(&set);
    after(&before, &[vec![set], rest(distance)].concat())
}

#[test]
fn map_distance_and_the_locator_lead_to_the_map() {
    let (right, located) = (|bytes| bytes, |distance| vec![locator(distance)]);
    let without_a_map = {
        let set = Set::new(&plain(), Shape { map_distance: 100, ..SHAPE }).record();
        after(&plain(), &[set.clone(), locator(100 + HEADER_BYTES + size(&set))])
    };
    assert_parity_verdicts([
        ("both", after_a_map(right, located), SOUND),
        ("neither", after_a_map(|_| 0, |_| vec![]), SOUND),
        ("no map_distance", after_a_map(|_| 0, located), Err(Damaged)),
        ("a wrong map_distance", after_a_map(|bytes| bytes + 1, located), Err(Damaged)),
        ("a map_distance of 2^62", after_a_map(|_| 1 << 62, located), Err(Damaged)),
        ("the greatest map_distance", after_a_map(|_| u64::MAX, located), Err(Damaged)),
        ("a wrong locator", after_a_map(right, |d| vec![locator(d + 1)]), Err(Damaged)),
        ("both wrong alike", after_a_map(|b| b + 1, |d| vec![locator(d + 1)]), Err(Damaged)),
        ("two locators", after_a_map(right, |d| vec![locator(d), locator(d + 16)]), Err(Damaged)),
        (
            "another record",
            after_a_map(right, |_| vec![skippable(200, b"", &[0; 8])]),
            Err(Damaged),
        ),
        ("no map", without_a_map, Err(Damaged)),
    ]);
}

/// The member has its end record, so the archive is not cut short.
#[test]
fn a_set_with_a_map_distance_and_no_locator_is_damaged() {
    let archive = after_a_map(|bytes| bytes, |_| vec![]);
    assert_parity_verdicts([
        ("before another member", [archive.clone(), plain()].concat(), Err(Damaged)),
        ("at the archive's end", archive, Err(Damaged)),
    ]);
}

#[test]
fn a_sets_locator_takes_its_shortest_form() {
    let longer_form = |distance: u64| {
        let metadata = [&[LOCATOR, 128, 0][..], &distance.to_le_bytes()].concat();
        vec![Record { metadata, payload: Vec::new() }]
    };
    let archive = after_a_map(|bytes| bytes, longer_form);
    assert_parity_verdicts([("a locator of 17 bytes", archive, Err(Damaged))]);
}
