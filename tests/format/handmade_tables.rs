//! Tables of files and unfinished appends that no encoder writes.

use slpz::ErrorKind::{Damaged, Truncated};

use crate::decoder;
use crate::faults::{SOUND, Verdict, verdict_by_every_route as verdict};
use crate::forge::{END, member, string};
use crate::handmade::records::{
    Record, entry, file, member_of, packed, stored, table, table_of_payload, unfinished,
};

/// On a member of five bytes of text and this table.
#[track_caller]
fn judged(table: Record) -> Result<(), slpz::ErrorKind> {
    verdict(&member_of(&[stored(b"12345"), table])).map(|text| assert_eq!(text, b"12345"))
}

#[test]
fn entries_add_up_to_the_text_of_their_member() {
    let of_lengths =
        |lens: &[u64]| judged(table(&Vec::from_iter(lens.iter().flat_map(|&len| file(b"f", len)))));
    assert_eq!([of_lengths(&[5]), of_lengths(&[0, 2, 0, 3, 0])], [SOUND; 2]);
    for lens in [&[][..], &[4], &[6], &[5, 1], &[u64::MAX, 6], &[1 << 63, 1 << 63, 5]] {
        assert_eq!(of_lengths(lens), Err(Damaged), "{lens:?}");
    }
    let with_a_table = |len| member_of(&[stored(b"ab"), table(&file(b"f", len))]);
    assert_eq!(verdict(&[member_of(&[stored(b"c")]), with_a_table(3)].concat()), Err(Damaged));
    assert_eq!(verdict(&[with_a_table(1), with_a_table(3)].concat()), Err(Damaged));
    assert_eq!(verdict(&member_of(&[table(&[])])), Ok(Vec::new()));
    assert_eq!(verdict(&member_of(&[table(&file(b"empty", 0))])), Ok(Vec::new()));
}

#[test]
fn tables_stand_anywhere_and_names_recur() {
    let archive = [
        member_of(&[stored(b"no table")]),
        member_of(&[
            table(&[file(b"a", 3), file(b"", 1)].concat()),
            stored(b"12"),
            table(&[]),
            stored(b"3456"),
            table(&file(b"a", 2)),
        ]),
    ]
    .concat();
    assert_eq!(verdict(&archive), Ok(b"no table123456".to_vec()));
    let ranges = decoder::decode(&archive).unwrap().files.into_iter().map(|file| file.range);
    assert_eq!(Vec::from_iter(ranges), [8..11, 11..12, 12..14]);
}

#[test]
fn a_name_is_any_bytes_up_to_its_limit() {
    for name in [&b"/abs"[..], b"../x", b"a/../../x", b"a\0b", b"\xff\n", b"/", &[b'n'; 65_535]] {
        assert_eq!(judged(table(&file(name, 5))), SOUND);
    }
    assert_eq!(judged(table(&file(&[b'n'; 65_536], 5))), Err(Damaged));
}

#[test]
fn modes_and_times_at_their_limits() {
    for name in [&b"f"[..], b""] {
        let with = |mode, seconds, nanos| judged(table(&entry(name, [5, mode, seconds, nanos])));
        for seconds in [0, 1, 2, 3, u64::MAX - 1, u64::MAX] {
            assert_eq!([with(0, seconds, 0), with(0o7777, seconds, 999_999_999)], [SOUND; 2]);
        }
        for (mode, nanos) in [(0o10000, 0), (1 << 32, 0), (0, 1_000_000_000), (0, 1 << 32)] {
            assert_eq!(with(mode, 0, nanos), Err(Damaged), "{mode}, {nanos}");
        }
    }
}

#[test]
fn a_table_holds_whole_entries() {
    let (first, last) = (file(b"a", 5), file(b"empty", 0));
    for len in 1..last.len() {
        assert_eq!(judged(table(&[&first, &last[..len]].concat())), Err(Damaged), "{len}");
        let in_two = [table(&[&first, &last[..len]].concat()), table(&last[len..])];
        assert_eq!(verdict(&member_of(&[&[stored(b"12345")], &in_two[..]].concat())), Err(Damaged));
    }
}

#[test]
fn a_payload_is_zstd_data_of_the_stated_size_and_then_zeros() {
    let entries = file(b"f", 5);
    let (data, len) = (packed(&entries), entries.len() as u64);
    let followed_by = |bytes: &[u8], len| table_of_payload([&string(&data), bytes].concat(), len);
    assert_eq!(judged(followed_by(&[0; 9], len)), SOUND);
    let in_two_frames = [packed(&entries[..3]), packed(&entries[3..])].concat();
    assert_eq!(judged(table_of_payload(string(&in_two_frames), len)), SOUND);
    for faulty in [
        followed_by(&[0, 1], len),
        followed_by(&[], len - 1),
        followed_by(&[], len + 1),
        table_of_payload(data.clone(), len),
        Record { payload: followed_by(&[0], len).payload, ..followed_by(&[1], len) },
        Record { metadata: [table(&entries).metadata, vec![0]].concat(), ..table(&entries) },
    ] {
        assert_eq!(judged(faulty), Err(Damaged));
    }
    let alone = |payload: &[u8]| verdict(&member_of(&[table_of_payload(payload.to_vec(), 0)]));
    assert_eq!([alone(&[0]), alone(&[])], [Ok(Vec::new()), Err(Damaged)]);
}

#[test]
fn the_sizes_of_a_table_at_their_limits() {
    // Entries of 1,024 bytes, and a first that is `longer`.
    let sized = |entries: usize, longer: usize, payload_len| {
        let entries =
            [file(&vec![b'n'; 1017 + longer], 5), file(&[b'n'; 1017], 0).repeat(entries - 1)]
                .concat();
        let mut payload = string(&packed(&entries));
        assert!(payload.len() <= payload_len && entries.len() % 1024 == longer);
        payload.resize(payload_len, 0);
        judged(table_of_payload(payload, entries.len() as u64))
    };
    assert_eq!([sized(10, 0, 160), sized(10, 1, 160)], [SOUND, Err(Damaged)]);
    assert_eq!([sized(1024, 0, 20_000), sized(1024, 1, 20_000)], [SOUND, Err(Damaged)]);
    assert_eq!([sized(1, 0, 1 << 21), sized(1, 0, (1 << 21) + 1)], [SOUND, Err(Damaged)]);
}

#[test]
fn unfinished_appends() {
    let whole = &member_of(&[stored(b"a")])[..];
    let times = |count| Ok(vec![b'a'; count]);
    let record = &[7, 0, 0, 0, 0, 0, 0, 0, 0][..];
    let frame = stored(b"a");
    let cases: [(&[&[u8]], Verdict); 16] = [
        (&[whole, &unfinished(0)], times(1)),
        (&[whole, &unfinished(3), b"any"], times(1)),
        (&[whole, &unfinished(3), b"any", &[0; 40]], times(1)),
        (&[whole, &unfinished(1), b"?", &unfinished(0), whole], times(2)),
        (&[whole, &unfinished(whole.len() as u64), whole], times(1)),
        (&[&member_of(&[]), &unfinished(0)], times(0)),
        (&[whole, &unfinished(4), b"any"], Err(Truncated)),
        (&[whole, &unfinished(1 << 63), b"any"], Err(Truncated)),
        (&[whole, &unfinished(u64::MAX), b"any"], Err(Truncated)),
        (&[whole, &unfinished(2), b"any"], Err(Damaged)),
        (&[whole, &unfinished(0), &[0], whole], Err(Damaged)),
        (&[&unfinished(0), whole], Err(Damaged)),
        (&[whole, &member(1, &[(record, &[]), END])], Err(Damaged)),
        (&[whole, &member(1, &[(&frame.metadata, &frame.payload), (record, &[])])], Err(Damaged)),
        (&[whole, &member(1, &[(&record[..8], &[])])], Err(Damaged)),
        (&[whole, &member(1, &[(&[record, &[0]].concat(), &[])])], Err(Damaged)),
    ];
    for (nth, (pieces, expected)) in cases.into_iter().enumerate() {
        assert_eq!(verdict(&pieces.concat()), expected, "case {nth}");
    }
    let after_a_table = member(1, &[(&table(&[]).metadata, &table(&[]).payload), (record, &[])]);
    assert_eq!(verdict(&[whole, &after_a_table].concat()), Err(Damaged));
}
