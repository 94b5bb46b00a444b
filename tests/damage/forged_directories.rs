//! Directories that are damaged, or false behind right checksums.

use std::io::{Cursor, Write};

use slpz::{Archive, ErrorKind, FileInfo, Options, Patterns, Reader, SearchBuilder};

use crate::common::{open, tars, versions};
use crate::handmade::directory::{MAP, locator, skippable, with_table};
use crate::handmade::records::{file, member_of, stored, table};
use crate::targets::{listed_tar, tar_columns};

fn verify(archive: &[u8]) -> Result<u64, ErrorKind> {
    Reader::new(archive).unwrap().verify().map_err(|error| error.kind())
}

#[test]
fn a_true_table_of_a_tar_passes_and_each_false_one_fails_the_test() {
    assert_eq!(
        verify(&listed_tar(&tar_columns(&[("a", 1, 6), ("b", 1, 6), ("c", 1, 0)]))),
        Ok(3584)
    );
    for files in [
        &[("b", 1, 6), ("a", 1, 6), ("c", 1, 0)][..],
        &[("a", 1, 6), ("b", 1, 5), ("c", 1, 0)],
        &[("a", 1, 6), ("b", 1, 6)],
        &[("a", 3, 6), ("c", 1, 0)],
        &[("a", 1, 6), ("b", 1, 6), ("c", 1, 0), ("d", 1, 0)],
        &[("a", 1, u64::MAX)],
        &[("a", u64::MAX / 4, 6)],
    ] {
        assert_eq!(verify(&listed_tar(&tar_columns(files))), Err(ErrorKind::Damaged), "{files:?}");
    }
}

#[test]
fn swapped_names_in_a_tar_table_give_an_error_and_never_the_other_file() {
    let forged = listed_tar(&tar_columns(&[("b", 1, 6), ("a", 1, 6), ("c", 1, 0)]));
    let mut archive = open(&forged);
    assert_eq!(archive.find_part("t/a").unwrap_err().kind(), ErrorKind::Damaged);
    let files = archive.files().unwrap();
    assert_eq!(archive.select(Some(&files[0])).unwrap_err().kind(), ErrorKind::Damaged);
    let search = SearchBuilder::new(["other"]).build().unwrap();
    let first = search.lines(archive.haystack_of(&files).unwrap()).next().unwrap();
    assert_eq!(first.unwrap_err().kind(), ErrorKind::Damaged);
    let archive = Archive::open(slpz::Ranged::new(&forged)).unwrap();
    assert_eq!(
        archive.shared().extract(Some(&files[1]), 0, &mut [0]).unwrap_err().kind(),
        ErrorKind::Damaged
    );
}

#[test]
fn swapped_names_in_a_map_give_an_error_and_never_the_other_file() {
    let records =
        |names: [&[u8]; 2]| [stored(b"onetwo"), table(&names.map(|name| file(name, 3)).concat())];
    let [real, false_] = [[&b"a"[..], b"b"], [b"b", b"a"]].map(records);
    let mut copied = member_of(&false_);
    let span = copied.len() - 7;
    let frame_end = 12 + 6 + false_[0].metadata.len();
    copied.truncate(span);
    copied.drain(frame_end..frame_end + 6);
    let map = with_table(MAP, &copied, &[span as u64]);
    let distance = (6 + map.metadata.len() + map.payload.len()) as u64;
    // The records after the map carry on the checksums of the copy, as a reader of the map expects.
    let mut forged = member_of(&[&false_[..], &[map, locator(distance)]].concat());
    forged[..span].copy_from_slice(&member_of(&real)[..span]);
    assert_eq!(verify(&forged), Err(ErrorKind::Damaged));
    let mut archive = open(&forged);
    assert_eq!(archive.parts().unwrap()[0].name(), b"b");
    assert_eq!(archive.find_part("b").unwrap_err().kind(), ErrorKind::Damaged);
}

#[test]
fn records_of_later_releases_are_skipped_but_their_payloads_are_verified() {
    let later = [skippable(199, b"anything", b"more"), skippable(255, b"", b"")];
    let mut archive = member_of(&[later[0].clone(), stored(b"text"), later[1].clone()]);
    assert_eq!(slpz::decompress(&archive).unwrap(), b"text");
    assert_eq!(open(&archive).count(&Patterns::new(["t"])).unwrap(), [2]);
    let at = memchr::memmem::find(&archive, b"anything").unwrap();
    archive[at] ^= 1;
    assert_eq!(verify(&archive), Err(ErrorKind::Damaged));
    assert_eq!(verify(&member_of(&[skippable(127, b"", b"")])), Err(ErrorKind::TooNew));
}

/// A question need not read all of a directory, nor the framing that it copies. So it may miss damage there, and
/// must then be right.
#[test]
fn every_flipped_bit_and_every_cut_fails_the_test_and_changes_no_answer() {
    let options = Options::new().directory(true);
    let tar = tars::tar_of(&[("a", b"first"), ("b", b"other")]);
    let with_file = |archive: Vec<u8>, name| {
        versions::appended(&archive, &options, |writer| {
            writer.begin_file(FileInfo::new(name)).unwrap();
            writer.write_all(&tar).unwrap();
        })
    };
    let sound = ["t", "u"].into_iter().fold(slpz::compress(b"").unwrap(), with_file);
    let answers = |archive: &[u8]| {
        let mut archive = Archive::open(Cursor::new(archive))?;
        let (files, part) = (archive.files()?, archive.find_part("u/b")?);
        Ok::<_, slpz::Error>((archive.count_by_part(&Patterns::new(["r"]), &files)?, files, part))
    };
    let expected = answers(&sound).unwrap();
    for bit in 0..8 * sound.len() {
        let mut damaged = sound.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(verify(&damaged), Err(ErrorKind::Damaged), "bit {bit}");
        match answers(&damaged) {
            Ok(answers) => assert!(answers == expected, "bit {bit}"),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Damaged, "bit {bit}"),
        }
    }
    for len in (1..sound.len()).filter(|&len| !sound[len..].starts_with(&sound[..12])) {
        assert_eq!(verify(&sound[..len]), Err(ErrorKind::Truncated), "{len} bytes");
        assert_eq!(answers(&sound[..len]).unwrap_err().kind(), ErrorKind::Truncated, "{len} bytes");
    }
}
