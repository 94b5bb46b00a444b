//! A reader that seeks finds the same frames as one that reads from the front.

use crate::common::open;
use crate::decoder::{self, seeking};
use crate::golden;
use crate::handmade::records::{member_of, stored, unfinished};

/// The number of maps that the seeking reader used to find the archive's frames.
#[track_caller]
pub fn maps_used(archive: &[u8]) -> usize {
    let (found, decoded) =
        (seeking::find_frames(archive).unwrap(), decoder::decode(archive).unwrap());
    let by_seeking =
        found.frames.iter().map(|(metadata, place)| (metadata, &archive[place.clone()]));
    assert!(
        by_seeking.eq(decoded.frames().map(|frame| (&frame.metadata_bytes, &frame.payload[..])))
    );
    found.maps_used
}

#[test]
fn maps_are_found_back_to_the_first_member_without_a_locator() {
    let (mapped, plain) = (golden::archive("directory"), golden::archive("files"));
    let maps = maps_used(mapped);
    assert!(maps > 0);
    assert_eq!(maps_used(&mapped.repeat(2)), 2 * maps);
    assert_eq!(maps_used(&[mapped, plain, mapped].concat()), maps);
    assert_eq!(maps_used(&[mapped, plain].concat()), 0);
    assert_eq!(maps_used(&[mapped, &[0]].concat()), 0);
}

#[test]
fn the_maps_of_an_archive_inside_another_are_not_used() {
    let inner = golden::archive("directory");
    assert_eq!(maps_used(&member_of(&[stored(inner)])), 0);
    let ignoring = [&member_of(&[stored(b"a")]), &unfinished(inner.len() as u64), inner].concat();
    assert_eq!(maps_used(&ignoring), 0);
    assert_eq!(maps_used(&[&ignoring, inner].concat()), maps_used(inner));
    assert_eq!(slpz::decompress(&ignoring).unwrap(), b"a");
    assert_eq!(open(&ignoring).text_len(), 1);
}
