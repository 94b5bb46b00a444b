//! Which frames a linked frame may have as its sources.

use fastrand::Rng;
use slpz::ErrorKind::{Damaged, Truncated};

use crate::faults::{Verdict, verdict_by_every_route as verdict};
use crate::handmade::linked::Linked;
use crate::handmade::records::{Record, file, member_of, stored, table, unfinished};
use crate::handmade::steps::{excerpt, own};

/// A frame of one byte for each number. 0 is a stored frame; any other is a number of sources, and
/// that frame copies the first of them.
fn frames(sources_of_each: &[usize]) -> Vec<Record> {
    let mut frames = Vec::new();
    for (i, &sources) in sources_of_each.iter().enumerate() {
        frames.push(match sources as u64 {
            0 => stored(&[b'a' + (i % 26) as u8]),
            count => Linked::new(&frames[i - sources..], &[excerpt(1, count - 1)], b"").record(),
        });
    }
    frames
}

#[track_caller]
fn grouped(sources_of_each: &[usize]) -> Verdict {
    verdict(&member_of(&frames(sources_of_each)))
}

#[test]
fn sources_exist_and_match_their_hash() {
    let [a, b] = [stored(b"a"), stored(b"b")];
    let sound = Linked::new(&[a.clone(), b.clone()], &[own(1)], b"x");
    let after = |before: &[&Record], frame: &Linked| {
        let records = before.iter().copied().cloned().chain([frame.record()]);
        verdict(&member_of(&Vec::from_iter(records)))
    };
    assert_eq!(after(&[&b, &a, &b], &sound), Ok(b"babx".to_vec()));
    for before in [&[][..], &[&b], &[&b, &a], &[&a, &a], &[&a, &b, &b]] {
        assert_eq!(after(before, &sound), Err(Damaged));
    }
    for sources in [0, 1, 3, 1 << 20, u64::MAX] {
        assert_eq!(after(&[&a, &b], &Linked { sources, ..sound.clone() }), Err(Damaged));
    }
    assert_eq!(after(&[&a, &b], &Linked { sources_hash: [0; 8], ..sound }), Err(Damaged));
}

#[test]
fn sources_are_judged_before_the_payload_is_missed() {
    let frames = frames(&[0, 1]);
    let cut = |records: &[Record]| {
        let whole = member_of(records);
        verdict(&whole[..whole.len() - 10])
    };
    assert_eq!([cut(&frames), cut(&frames[1..])], [Err(Truncated), Err(Damaged)]);
}

#[test]
fn frames_are_numbered_across_members_tables_and_unfinished_appends() {
    let [a, b, linked] = frames(&[0, 0, 2]).try_into().unwrap();
    let archive = [
        member_of(&[a, table(&file(b"a", 1))]),
        member_of(&[]),
        member_of(&[b]),
        [unfinished(3), b"???".to_vec()].concat(),
        member_of(&[table(&file(b"copy", 1)), linked]),
    ];
    assert_eq!(verdict(&archive.concat()), Ok(b"aba".to_vec()));
}

#[test]
fn groups_nest_or_lie_apart_but_never_overlap_in_part() {
    assert_eq!(grouped(&[0, 1, 2, 3]), Ok(b"aaaa".to_vec()));
    assert_eq!(grouped(&[0, 1, 0, 1, 4]), Ok(b"aacca".to_vec()));
    assert_eq!(grouped(&[0, 0, 1, 0, 1, 4, 6]), Ok(b"abbddba".to_vec()));
    for overlapping in [&[0, 1, 1][..], &[0, 0, 2, 2], &[0, 1, 0, 2], &[0, 0, 1, 3, 3]] {
        assert_eq!(grouped(overlapping), Err(Damaged), "{overlapping:?}");
    }
}

#[test]
fn a_linked_frame_without_sources_makes_no_group() {
    let alone = Linked::new(&[], &[own(1)], b"x").record();
    // As a group it would be a second one here, and so deepen the last.
    let mut records = [frames(&nested(32)), vec![alone]].concat();
    records.push(Linked::new(&records, &[excerpt(1, 0)], b"").record());
    assert!(verdict(&member_of(&records)).unwrap().ends_with(b"xx"));
}

/// Each group starts one frame before the last one did.
fn nested(depth: usize) -> Vec<usize> {
    (0..depth).map(|_| 0).chain((0..depth).map(|nth| 2 * nth + 1)).collect()
}

#[test]
fn a_depth_of_32_is_the_most() {
    let around_all =
        |front: &[usize]| grouped(&[front, &[front.len()]].concat()).map(|text| text.len());
    assert_eq!(grouped(&nested(32)).map(|text| text.len()), Ok(64));
    assert_eq!(grouped(&nested(33)), Err(Damaged));
    assert_eq!(around_all(&nested(32)), Ok(65));
    assert_eq!(around_all(&[nested(31), nested(31)].concat()), Ok(125));
    assert_eq!(around_all(&[nested(32), nested(1)].concat()), Err(Damaged));
    assert_eq!(around_all(&[nested(1), nested(32)].concat()), Err(Damaged));
}

#[test]
fn a_group_that_only_grows_gets_no_deeper() {
    assert_eq!(grouped(&Vec::from_iter(0..100)), Ok(vec![b'a'; 100]));
}

#[test]
fn seeded_groups() {
    let mut rng = Rng::with_seed(1);
    let mut draw = |i: usize| if rng.bool() { 0 } else { rng.usize(..=i) };
    let sound = (0..1000).filter(|_| grouped(&Vec::from_iter((0..9).map(&mut draw))).is_ok());
    assert!((200..800).contains(&sound.count()));
}
