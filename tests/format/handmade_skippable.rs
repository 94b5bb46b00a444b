//! The metadata and payloads of records that a reader may skip, with one defect each.

use slpz::ErrorKind::{Damaged, Truncated};

use crate::directory_writer::{OPENINGS, SAMPLE, numbers, skippable, with_table};
use crate::faults::{SOUND, verdict_by_every_route};
use crate::forge::{number, string};
use crate::handmade::records::{Record, member_of, packed, stored};
use crate::verification::assert_verdicts;

fn before_text(record: Record) -> Vec<u8> {
    member_of(&[record, stored(b"12345")])
}

fn bare(metadata: &[u8]) -> Vec<u8> {
    before_text(Record { metadata: metadata.to_vec(), payload: Vec::new() })
}

#[test]
fn every_unknown_kind_is_passed_over() {
    for kind in 134..=255 {
        let archive = before_text(skippable(kind, b"payload", b"rest"));
        assert_eq!(verdict_by_every_route(&archive), Ok(b"12345".to_vec()), "{kind}");
    }
}

#[test]
fn the_fields_that_all_kinds_share() {
    let record = skippable(200, b"payload", b"");
    let of_len = |len| bare(&[&[200][..], &number(len), &[0; 8]].concat());
    let then_unfinished = [&[7][..], &[0; 8]].concat();
    assert_verdicts([
        ("no payload", bare(&[200, 0]), SOUND),
        ("a longer form of 0", bare(&[200, 128, 0]), SOUND),
        ("the longest metadata", before_text(skippable(200, b"", &[7; 253])), SOUND),
        ("over the directory's limit", before_text(skippable(200, &vec![0; 5 << 20], b"")), SOUND),
        ("no payload_len", bare(&[200]), Err(Damaged)),
        ("half a payload_len", bare(&[200, 128]), Err(Damaged)),
        (
            "a payload_len of 2^64",
            bare(&[&[200][..], &[128; 9], &[2], &[0; 8]].concat()),
            Err(Damaged),
        ),
        ("a short hash", bare(&record.metadata[..9]), Err(Damaged)),
        (
            "a wrong hash",
            before_text(Record { payload: b"PAYLOAD".to_vec(), ..record.clone() }),
            Err(Damaged),
        ),
        ("a payload past the end", of_len(1000), Err(Truncated)),
        ("a payload of 2^63 bytes", of_len(1 << 63), Err(Truncated)),
        ("a payload of 2^64 - 1 bytes", of_len(u64::MAX), Err(Truncated)),
        (
            "an unfinished record next",
            [
                member_of(&[]),
                member_of(&[record, Record { metadata: then_unfinished, payload: Vec::new() }]),
            ]
            .concat(),
            Err(Damaged),
        ),
    ]);
}

#[test]
fn samples() {
    let sample = |payload: &[u8], fields: &[u64]| {
        member_of(&[stored(b"12345"), skippable(SAMPLE, payload, &numbers(fields))])
    };
    assert_verdicts([
        ("no payload", sample(b"", &[1, 0]), SOUND),
        ("any payload", sample(&[255; 13], &[1, 1]), SOUND),
        ("no frames", sample(b"", &[0, 0]), SOUND),
        ("more frames than there are", sample(b"", &[u64::MAX, 0]), SOUND),
        ("the longest payload", sample(&vec![0; 1 << 22], &[1, 0]), SOUND),
        ("a longer payload", sample(&vec![0; (1 << 22) + 1], &[1, 0]), Err(Damaged)),
        ("is_dna = 2", sample(b"", &[1, 2]), Err(Damaged)),
        ("a field too few", sample(b"", &[1]), Err(Damaged)),
        ("a field too many", sample(b"", &[1, 0, 0]), Err(Damaged)),
    ]);
}

#[test]
fn a_payload_is_zstd_data_of_the_stated_size_and_then_zeros() {
    let data = string(&packed(&[0, 5, 0, 0]));
    let with =
        |payload: &[u8], len| before_text(skippable(OPENINGS, payload, &numbers(&[len, 0, 5])));
    assert_verdicts([
        ("zeros", with(&[&data[..], &[0; 9]].concat(), 4), SOUND),
        ("an empty string", with(&[0], 0), SOUND),
        ("no string", with(&[], 0), Err(Damaged)),
        ("other bytes", with(&[&data[..], &[0, 1]].concat(), 4), Err(Damaged)),
        ("a low table_len", with(&data, 3), Err(Damaged)),
        ("a high table_len", with(&data, 5), Err(Damaged)),
        ("a field too few", before_text(with_table(OPENINGS, &[], &[0])), Err(Damaged)),
        ("a field too many", before_text(with_table(OPENINGS, &[], &[0, 5, 0])), Err(Damaged)),
    ]);
}

#[test]
fn the_sizes_of_a_table_at_their_limits() {
    // Entries of 16 bytes about one byte of text each, and a first that is one byte `longer`.
    let sized = |entries: usize, longer: bool, payload_len| {
        let entry = |gap_bytes| {
            [&vec![128; gap_bytes][..], &[0, 129, 128, 128, 128, 128, 128, 0, 0, 0]].concat()
        };
        let table = [entry(6 + usize::from(longer)), entry(6).repeat(entries - 1)].concat();
        let mut payload = string(&packed(&table));
        assert!(payload.len() <= payload_len);
        payload.resize(payload_len, 0);
        let fields = numbers(&[table.len() as u64, 0, entries as u64]);
        member_of(&[skippable(OPENINGS, &payload, &fields), stored(&vec![b'a'; entries])])
    };
    assert_verdicts([
        ("64 bytes to a byte", sized(400, false, 100), SOUND),
        ("more to a byte", sized(400, true, 100), Err(Damaged)),
        ("the longest table", sized(1 << 17, false, 40_000), SOUND),
        ("a longer table", sized(1 << 17, true, 40_000), Err(Damaged)),
        ("the longest payload", sized(1, false, 1 << 22), SOUND),
        ("a longer payload", sized(1, false, (1 << 22) + 1), Err(Damaged)),
    ]);
}
