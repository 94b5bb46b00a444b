//! Two damaged copies of an archive make up for each other.

use slpz::{Options, Restored};

use super::{flipped, numbered, one_by_one, restored_from, zeroed};
use crate::common::texts;

fn archive(options: &Options) -> Vec<u8> {
    one_by_one(&numbered([texts::noise(1, 30_000), texts::prose(2, 20_000)]), options).0
}

#[test]
fn without_parity_even_within_one_frame() {
    let sound = archive(&Options::new());
    let len = sound.len();
    let pairs = [
        (
            flipped(&sound, [100, 5000, 9000, len - 900]),
            flipped(&sound, [200, 5100, 20_000, len - 800]),
        ),
        (zeroed(&sound, 0, 4096), zeroed(&sound, 4096, 4096)),
        (flipped(&sound, 1000..1200), flipped(&sound, 1200..1300)),
        (flipped(&sound, 1200..1300), flipped(&sound, 1000..1200)),
        (sound[..15_000].to_vec(), zeroed(&sound, 0, 15_000)),
        (zeroed(&sound, 29_000, 2000), sound[..len - 20].to_vec()),
    ];
    for (nth, (ours, theirs)) in pairs.iter().enumerate() {
        assert_eq!(restored_from(ours, None).0, Restored::Incomplete, "{nth}");
        assert!(
            restored_from(ours, Some(theirs)) == (Restored::ByChecksums, sound.clone()),
            "{nth}"
        );
    }
}

#[test]
fn with_parity_for_what_both_lack() {
    let sound =
        slpz::compress_with(&texts::noise(1, 100_000), &Options::new().parity(5.0)).unwrap();
    let (ours, theirs) = (sound[..52_000].to_vec(), zeroed(&sound, 0, 54_000));
    assert!(restored_from(&ours, Some(&theirs)) == (Restored::ByParity, sound));
}

#[test]
fn nothing_is_taken_from_another_archive() {
    let ours = archive(&Options::new())[..20_000].to_vec();
    for options in [Options::new(), Options::new().parity(5.0)] {
        let other =
            one_by_one(&numbered([texts::noise(7, 9000), texts::noise(8, 40_000)]), &options).0;
        let outcome = slpz::restore(
            &ours,
            Some(&other),
            &tempfile::tempfile().unwrap(),
            &slpz::Resources::new(),
        );
        assert_eq!(outcome.unwrap_err().kind(), slpz::ErrorKind::InvalidInput);
    }
}
