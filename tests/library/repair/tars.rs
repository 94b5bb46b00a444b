//! The files of a tar outlast damage to its other files and headers.

use std::io::Write;

use slpz::{ErrorKind, FileInfo, Options, Warning, Writer};

use super::{Files, assert_all_right, flipped, opened, salvaged, text_of};
use crate::common::tars::tar_of;
use crate::common::{open, texts};

const FRAME_BYTES: usize = 5000;

/// An archive of `tar` under the name `t.tar`, in small frames that do not depend on each other.
fn archive_of(tar: &[u8], has_directory: bool) -> Vec<u8> {
    let mut writer =
        Writer::with_options(Vec::new(), &Options::new().directory(has_directory)).unwrap();
    writer.begin_file(FileInfo::new("t.tar")).unwrap();
    for piece in tar.chunks(FRAME_BYTES) {
        writer.write_all(piece).unwrap();
        writer.end_frame().unwrap();
    }
    writer.finish().unwrap()
}

/// `archive` with a wrong byte in the frame that loses the byte at `offset` of its text.
fn losing(archive: &[u8], offset: u64) -> Vec<u8> {
    let mut tries = (0..archive.len()).step_by(53).map(|at| flipped(archive, [at]));
    tries
        .find(|damaged| {
            opened(damaged).is_ok_and(|mut opened| opened.extract(offset, &mut [0]).is_err())
        })
        .unwrap()
}

fn tar_with(files: &Files) -> Vec<u8> {
    tar_of(&Vec::from_iter(files.iter().map(|(name, text)| (&name[..], &text[..]))))
}

#[test]
fn files_are_found_by_name_and_salvaged_with_or_without_a_directory() {
    let name_of = |nth| {
        if nth % 4 == 1 { format!("{}/{nth}", "long".repeat(30)) } else { format!("d/{nth}") }
    };
    let files = Vec::from_iter((0..24).map(|nth| (name_of(nth), texts::noise(nth, 900))));
    let tar = tar_with(&files);
    let mut named =
        Vec::from_iter(files.iter().map(|(name, text)| (format!("t.tar/{name}"), text.clone())));
    named.push(("t.tar".to_owned(), tar.clone()));
    for has_directory in [false, true] {
        let sound = archive_of(&tar, has_directory);
        let ranges = Vec::from_iter(open(&sound).files().unwrap().iter().map(slpz::Part::range));
        for start in (0..tar.len() as u64 - 3000).step_by(FRAME_BYTES) {
            let damaged = losing(&sound, start);
            let (mut archive, (saved, damage)) = (open(&damaged), salvaged(&damaged));
            assert_all_right(&saved, &named, &tar);
            assert_eq!(damage.lost_files[0].name, b"t.tar");
            for (file, range) in named.iter().zip(&ranges) {
                // Without a directory, a file needs its headers too.
                let first =
                    if has_directory { range.start } else { range.start.saturating_sub(1536) };
                let is_spared = range.end <= start || first >= start + FRAME_BYTES as u64;
                let read = text_of(&mut archive, &file.0);
                assert!(
                    read.as_ref().map_or(!is_spared, |read| *read == file.1),
                    "{} at {start}",
                    file.0
                );
                assert!(saved.contains(file) || !is_spared, "{} at {start}", file.0);
            }
            let tar = archive.find_part("t.tar").unwrap();
            assert_eq!(
                archive.parts_of(&tar).map(|parts| parts.len()).map_err(|error| error.kind()),
                if has_directory { Ok(24) } else { Err(ErrorKind::Damaged) }
            );
            let listed = archive.files().unwrap();
            assert_eq!(
                archive.warnings().any(|warning| warning == Warning::LostHeaders),
                !has_directory
            );
            assert!(
                listed.iter().any(|file| file.range().end > start
                    && file.range().start < start + FRAME_BYTES as u64)
            );
        }
    }
}

#[test]
fn the_files_of_an_inner_tar_whose_header_is_lost_do_not_pass_for_the_outer_ones() {
    let noise = |name: &str, seed, len| (name.to_owned(), texts::noise(seed, len));
    let inner = tar_with(&vec![noise("pad", 1, 6000), noise("a", 2, 100)]);
    let files = vec![
        noise("a", 3, 100),
        noise("pad", 4, 4000),
        ("inner.tar".to_owned(), inner),
        noise("z", 5, 100),
    ];
    let damaged = losing(&archive_of(&tar_with(&files), false), FRAME_BYTES as u64);
    assert!(text_of(&mut open(&damaged), "t.tar/a").unwrap() == files[0].1);
    assert!(text_of(&mut open(&damaged), "t.tar/z").unwrap() == files[3].1);
}

#[test]
fn links_and_folders_are_saved_as_a_tar_and_a_cut_tar_keeps_its_first_files() {
    let mut builder = tar::Builder::new(Vec::new());
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(tar::EntryType::Symlink);
    header.set_size(0);
    builder.append_link(&mut header, "link", "a").unwrap();
    let link = builder.get_ref().clone();
    let files =
        vec![("a".to_owned(), texts::noise(1, 900)), ("b".to_owned(), texts::noise(2, 20_000))];
    let sound = archive_of(&[link.clone(), tar_with(&files)].concat(), true);
    let (saved, _) = salvaged(&sound[..sound.len() / 2]);
    assert!(saved[0] == files[0] && saved[1].0.starts_with("b.bytes-0-"));
    assert!(
        saved.last()
            == Some(&("text.links-and-folders.tar".to_owned(), [link, vec![0; 1024]].concat()))
    );
}
