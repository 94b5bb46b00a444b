//! The library and the specification agree on which archives are faulty, and on the fault.

use std::io::{Cursor, Read};

use fastrand::Rng;
use slpz::ErrorKind::{self, Damaged, NotAnArchive, TooNew, Truncated};

use crate::decoder::metadata::{LayoutSizes, Metadata};
use crate::decoder::{self, Failure, Frame};
use crate::forge::{END, altered, member, metadata_bytes, string};
use crate::fresh_collections::{actual_files, specified_files};
use crate::golden;
use crate::handmade::records::{Record, entry, file, member_of, packed, stored, table};

pub type Verdict = Result<Vec<u8>, ErrorKind>;

pub const SOUND: Result<(), ErrorKind> = Ok(());

/// What both decoders make of the archive.
#[track_caller]
pub fn verdict(archive: &[u8]) -> Verdict {
    let specified = decoder::decode(archive).map(|decoded| decoded.text());
    let actual = read_as_a_stream(archive);
    let verdict = specified.clone().map_err(error_kind);
    assert!(
        verdict.as_ref().map_err(|kind| *kind) == actual.as_ref().map_err(slpz::Error::kind),
        "specification: {:?}, library: {:?}, archive: {archive:02X?}",
        specified.map(|text| text.len()),
        actual.map(|text| text.len()),
    );
    verdict
}

pub fn error_kind(failure: Failure) -> ErrorKind {
    match failure {
        Failure::NotAnArchive => NotAnArchive,
        Failure::CutShort => Truncated,
        Failure::TooNew => TooNew,
        Failure::Damaged(_) => Damaged,
        Failure::TooLongForThisDecoder => panic!("these texts are short"),
    }
}

/// Also asks by seeking, which joins a group into one grammar, and compares the files. That route
/// judges all records before any payload, so the archive must have at most one defect.
#[track_caller]
pub fn verdict_by_every_route(archive: &[u8]) -> Verdict {
    let verdict = verdict(archive);
    let specified =
        verdict.clone().map(|text| (text, specified_files(&decoder::decode(archive).unwrap())));
    let actual = slpz::Archive::open(Cursor::new(archive)).and_then(|mut opened| {
        opened.stats(&slpz::Query::new(2))?;
        let (files, mut text) = (actual_files(&opened.parts()?), Vec::new());
        opened.read_to_end(&mut text)?;
        Ok((text, files))
    });
    assert!(
        specified.as_ref().map_err(|kind| *kind) == actual.as_ref().map_err(slpz::Error::kind),
        "specification: {specified:?}, library by seeking: {actual:?}, archive: {archive:02X?}",
    );
    verdict
}

/// A stream has no need to make room for a forged `text_len`, so it reaches the fault itself.
fn read_as_a_stream(archive: &[u8]) -> slpz::Result<Vec<u8>> {
    let mut text = Vec::new();
    slpz::Reader::new(archive)?.copy_to(&mut text)?;
    Ok(text)
}

pub fn frame_of(name: &str) -> Frame {
    decoder::decode(golden::archive(name)).unwrap().members.remove(0).remove(0)
}

#[test]
fn an_archive_cut_anywhere_but_between_members_is_cut_short() {
    let archive = golden::archive("joined");
    assert_eq!(verdict(&[]), Err(NotAnArchive));
    let faults: Vec<_> = (1..archive.len()).map(|len| verdict(&archive[..len]).err()).collect();
    assert_eq!(
        Vec::from_iter(faults.iter().filter(|&&fault| fault != Some(Truncated))),
        [&None; 2]
    );
}

#[test]
fn any_flipped_bit_is_damage() {
    let whole = [golden::archive("imported"), golden::archive("empty")].concat();
    for bit in 0..8 * whole.len() {
        let mut archive = whole.clone();
        archive[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(verdict(&archive), Err(Damaged), "bit {bit}");
    }
}

#[test]
fn any_flipped_bit_is_damage_unless_an_unfinished_append_ignores_it() {
    let whole = [golden::archive("unfinished"), golden::archive("files")].concat();
    let (text, end) = (verdict(&whole).unwrap(), golden::archive("unfinished").len());
    let ignored = end - decoder::decode(&whole).unwrap().ignored[0] as usize..end;
    for bit in 0..8 * whole.len() {
        let mut archive = whole.clone();
        archive[bit / 8] ^= 1 << (bit % 8);
        let expected = if ignored.contains(&(bit / 8)) { Ok(text.clone()) } else { Err(Damaged) };
        assert_eq!(verdict(&archive), expected, "bit {bit}");
    }
}

#[test]
fn headers_and_records() {
    let empty = member(1, &[END]);
    let without_magic = |archive: &[u8]| [b"#", &archive[1..]].concat();
    let cases = [
        (empty.clone(), Ok(Vec::new())),
        (b"x".to_vec(), Err(NotAnArchive)),
        (b"some text, longer than a header".to_vec(), Err(NotAnArchive)),
        (without_magic(&empty), Err(Damaged)),
        (without_magic(&empty[..11]), Err(NotAnArchive)),
        (without_magic(&member(2, &[END])), Err(Damaged)),
        (member(0, &[END]), Err(Damaged)),
        (member(2, &[]), Err(TooNew)),
        ([empty.clone(), member(2, &[])].concat(), Err(TooNew)),
        ([&empty[..], &[0]].concat(), Ok(Vec::new())),
        ([&empty[..], &[0; 40]].concat(), Ok(Vec::new())),
        ([&empty[..], &[0; 40], &empty].concat(), Err(Damaged)),
        (vec![0; 40], Err(NotAnArchive)),
        ([&empty[..], b"\x89SL"].concat(), Err(Truncated)),
        (member(1, &[(&[10, 255, 255], &[])]), Err(TooNew)),
        (member(1, &[(&[127, 0], &[]), END]), Err(TooNew)),
        (member(1, &[(&[255, 0], &[]), END]), Ok(Vec::new())),
        (member(1, &[(&[], &[]), END]), Err(Damaged)),
        (member(1, &[(&[0, 0], &[])]), Err(Damaged)),
        ([member(1, &[]), vec![9, 9]].concat(), Err(Damaged)),
    ];
    for (nth, (archive, expected)) in cases.into_iter().enumerate() {
        assert_eq!(verdict(&archive), expected, "case {nth}");
    }
}

#[test]
fn metadata_with_a_wrong_byte() {
    for name in ["stored", "imported", "fasta-crlf", "static-imported"] {
        let Frame { metadata, payload, text, .. } = frame_of(name);
        let bytes = metadata_bytes(&metadata);
        let verdict_with = |bytes: &[u8]| verdict(&member(1, &[(bytes, &payload), END]));
        assert_eq!(verdict_with(&bytes), Ok(text));
        assert_eq!(verdict_with(&[&bytes[..], &[0]].concat()), Err(Damaged));
        // A payload_len of gigabytes may meet the library's memory limit before any fault.
        for bit in (0..8 * bytes.len()).filter(|bit| !(14..=15).contains(&(bit / 8))) {
            let mut bytes = bytes.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert!(verdict_with(&bytes).is_err(), "{name}, bit {bit}");
        }
    }
}

#[test]
fn payloads_with_a_wrong_byte() {
    for name in ["imported", "frames", "joined", "fasta-crlf", "fasta-ragged", "modelled"] {
        let (frame, mut damaged) = (frame_of(name), 0);
        let bits = 8 * frame.payload.len();
        // An odd step reaches every place in a byte.
        for bit in (0..bits).step_by(1 | (bits / 1500)) {
            let archive = altered(&frame, |_, payload| payload[bit / 8] ^= 1 << (bit % 8));
            damaged += usize::from(verdict(&archive) == Err(Damaged));
        }
        assert!(damaged > 0, "{name}");
    }
}

const LINKED: [&str; 3] = ["linked", "linked-turned", "linked-stored"];

/// All records of the archive's frames but the last, as they are, and that last frame.
fn sources_and_last_frame(name: &str) -> (Vec<Record>, Frame) {
    let mut frames = Vec::from_iter(
        decoder::decode(golden::archive(name)).unwrap().members.into_iter().flatten(),
    );
    let last = frames.pop().unwrap();
    let record = |frame: Frame| Record { metadata: frame.metadata_bytes, payload: frame.payload };
    (frames.into_iter().map(record).collect(), last)
}

fn with_a_flipped_bit(bytes: &[u8], bit: usize) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes[bit / 8] ^= 1 << (bit % 8);
    bytes
}

#[test]
fn linked_metadata_with_a_wrong_bit() {
    for name in LINKED {
        let (sources, Frame { metadata, payload, .. }) = sources_and_last_frame(name);
        let verdict_with = |metadata: Vec<u8>| {
            verdict(&member_of(
                &[&sources[..], &[Record { metadata, payload: payload.clone() }]].concat(),
            ))
        };
        let bytes = metadata_bytes(&metadata);
        assert_eq!(verdict_with(bytes.clone()), verdict(golden::archive(name)));
        assert_eq!(verdict_with([&bytes[..], &[0]].concat()), Err(Damaged));
        for len in 1..bytes.len() {
            assert_eq!(verdict_with(bytes[..len].to_vec()), Err(Damaged), "{name}, {len} bytes");
        }
        // As above, these would be gigabytes of payload.
        for bit in (0..8 * bytes.len()).filter(|bit| !(50..=51).contains(&(bit / 8))) {
            assert!(verdict_with(with_a_flipped_bit(&bytes, bit)).is_err(), "{name}, bit {bit}");
        }
    }
}

/// Plain bits of a gap upset no rANS state, so some wrong bits make another valid text.
#[test]
fn linked_payloads_with_a_wrong_bit() {
    for name in LINKED {
        let ((sources, frame), text) =
            (sources_and_last_frame(name), verdict(golden::archive(name)));
        let (front, mut damaged, mut other_texts) = (member_of(&sources), 0, 0);
        let steps_and_layout = (frame.metadata.steps_len() + frame.metadata.packed()) as usize;
        for bit in 0..8 * frame.payload.len().min(steps_and_layout + 20) {
            let last = altered(&frame, |_, payload| payload[bit / 8] ^= 1 << (bit % 8));
            let verdict = verdict_by_every_route(&[&front[..], &last].concat());
            damaged += usize::from(verdict == Err(Damaged));
            other_texts += usize::from(verdict.is_ok() && verdict != text);
        }
        assert!(damaged > 0 && other_texts > 0, "{name}: {damaged}, {other_texts}");
    }
}

#[test]
fn tables_with_a_wrong_bit() {
    let entries =
        [entry(b"a/b", [2, 0o7777, 3_400_000_001, 999_999_999]), file(b"", 1), file(b"c", 2)]
            .concat();
    let judged = |table| verdict_by_every_route(&member_of(&[stored(b"12345"), table]));
    let sound = table(&entries);
    for bit in 0..8 * sound.metadata.len() {
        let metadata = with_a_flipped_bit(&sound.metadata, bit);
        assert!(judged(Record { metadata, ..sound.clone() }).is_err(), "bit {bit}");
    }
    let bits = 0..8 * entries.len();
    let accepted =
        bits.clone().filter(|&bit| judged(table(&with_a_flipped_bit(&entries, bit))).is_ok());
    assert!((1..bits.end).contains(&accepted.count()));
}

/// There are no rANS states to upset, so many a wrong bit makes another valid text.
#[test]
fn static_payloads_with_wrong_bits() {
    let mut rng = Rng::with_seed(1);
    let cases = [
        ("static-imported", 3000),
        ("static", 3000),
        ("static-fasta", 3000),
        ("static-blocks", 200),
    ];
    let mut other_texts = 0;
    for (name, rounds) in cases {
        let (frame, mut damaged) = (frame_of(name), 0);
        let bits = 8 * frame.metadata.packed() as usize..8 * frame.payload.len();
        for _ in 0..rounds {
            let archive = altered(&frame, |_, payload| {
                for _ in 0..rng.usize(1..=3) {
                    let bit = rng.usize(bits.clone());
                    payload[bit / 8] ^= 1 << (bit % 8);
                }
            });
            match verdict(&archive) {
                Ok(text) => other_texts += usize::from(text != frame.text),
                Err(fault) => damaged += usize::from(fault == Damaged),
            }
        }
        assert!(damaged > 0, "{name}");
    }
    assert!(other_texts > 100, "{other_texts}");
}

#[test]
fn only_zeros_may_follow_a_grammar() {
    for frame in ["zstd", "imported", "fasta-lf", "static", "static-fasta"].map(frame_of) {
        let followed_by =
            |bytes: &[u8]| verdict(&altered(&frame, |_, payload| payload.extend(bytes)));
        assert_eq!(followed_by(&[0; 9]), Ok(frame.text.clone()));
        assert_eq!(followed_by(&[0, 0, 1]), Err(Damaged));
    }
}

/// A frame in the zstd coding that has no rules, and its start sequence in `low_plane`.
fn handmade(layout: Option<&[u8]>, symbols: usize, low_plane: &[u8], text_len: u64) -> Verdict {
    verdict(&altered(&frame_of("zstd"), |metadata, payload| {
        *payload = layout.map_or(Vec::new(), packed);
        let layout = layout.map(|items| LayoutSizes {
            packed: payload.len() as u64,
            unpacked: items.len() as u64,
        });
        *metadata = Metadata { text_len, rules: 0, symbols: symbols as u64, layout, ..*metadata };
        payload.extend([0, 0]);
        if symbols > 0 {
            payload.extend([string(low_plane), string(&packed(&vec![0; symbols]))].concat());
        }
    }))
}

#[test]
fn zstd_data_is_any_number_of_frames() {
    let skippable = [0x50, 0x2A, 0x4D, 0x18, 1, 0, 0, 0, 0xFF];
    let plane = [packed(b"b"), packed(b""), skippable.to_vec(), packed(b"cd")].concat();
    assert_eq!(handmade(None, 3, &plane, 3), Ok(b"abc".to_vec()));
    assert_eq!(handmade(None, 0, &[], 0), Ok(Vec::new()));
    assert_eq!(handmade(None, 3, &[plane, vec![0]].concat(), 3), Err(Damaged));
    assert_eq!(handmade(None, 3, &packed(b"bcde"), 3), Err(Damaged));
}

#[test]
fn handmade_layouts() {
    let laid_out = |items: &[u8], sequence: &[u8], text_len| {
        let codes = Vec::from_iter(sequence.iter().map(|byte| byte + 1));
        handmade(Some(items), codes.len(), &packed(&codes), text_len)
    };
    let every_tag = b"\0\x02>x\x02\0\x02\x03\x01\x02\x01\x01\x02";
    assert_eq!(laid_out(every_tag, b"ACGT", 12), Ok(b">x\n\nA\r\nC\r\nGT".to_vec()));
    assert_eq!(laid_out(&[], b"", 0), Ok(Vec::new()));
    let breaches: [(&[u8], &[u8], u64); 9] = [
        (&[1, 2, 1, 0, 0], b"AC", 2),
        (&[1, 2, 1, 1, 0, 5], b"AC", 2),
        (&[1, 2, 1, 2, 5, 0], b"AC", 2),
        (&[1, 1, 1], b"AC", 1),
        (&[1, 3, 1], b"AC", 3),
        (&[4, 2, 1], b"AC", 2),
        (&[1, 2, 1], b"A>", 2),
        (&[1, 2, 1], b"A\r", 2),
        (&[1, 2, 1], b"A\n", 2),
    ];
    for (items, sequence, text_len) in breaches {
        assert_eq!(laid_out(items, sequence, text_len), Err(Damaged), "{items:?}, {sequence:?}");
    }
}
