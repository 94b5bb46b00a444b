//! One archive, read by many threads at once.

use std::io::Write;

use rayon::prelude::*;
use slpz::{Archive, ErrorKind, FileInfo, Ranged, Resources, Writer};

use crate::common::counted::Counted;
use crate::common::{tars, texts, versions};

#[test]
fn threads_read_the_files_of_linked_frames_and_each_frame_is_fetched_once() {
    let files = Vec::from_iter((0..8).map(|seed| texts::noise(seed, 100_000)));
    let files = [files.clone(), files].concat();
    let mut writer = Writer::new(Vec::new()).unwrap();
    for (nth, file) in files.iter().enumerate() {
        writer.begin_file(FileInfo::new(nth.to_string())).unwrap();
        writer.write_all(file).and_then(|()| Ok(writer.flush_frame()?)).unwrap();
    }
    let packed = Counted::new(writer.finish().unwrap());
    let archive = packed.open();
    let shared = archive.shared();
    assert_eq!(shared.parts(None).unwrap().parts.len(), 16);
    packed.take();
    std::thread::scope(|scope| {
        for nth in (0..64).map(|nth| nth / 4) {
            let expected = &files[nth];
            scope.spawn(move || {
                let (part, mut read) =
                    (shared.find_part(None, nth.to_string()).unwrap(), vec![0; 200_000]);
                let len = shared.extract(Some(&part), 7, &mut read).unwrap();
                assert!(read[..len] == expected[7..]);
            });
        }
    });
    // The eight short payloads may each come with a window of their neighbours' bytes.
    assert!(packed.take().1 < 8 * 100_000 + 8 * 65_536);
}

#[test]
fn any_range_from_any_thread_of_a_pool_equals_the_text() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(6).build().unwrap();
    let long = [texts::prose(1, 2 << 20), texts::prose(1, 1 << 20), texts::log(1, 9000)];
    let small = (0..30).map(|seed| versions::archive_of(seed, &versions::arbitrary(seed)));
    for packed in small.chain([slpz::compress(&long.concat()).unwrap()]) {
        let (text, archive) =
            (slpz::decompress(&packed).unwrap(), Archive::open(Ranged::new(packed)).unwrap());
        let check = |seed| {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (offset, mut read) = (rng.usize(..=text.len()), vec![0; 1 << rng.u8(..21)]);
            let len = archive.shared().extract(None, offset as u64, &mut read).unwrap();
            assert!(read[..len] == text[offset..text.len().min(offset + read.len())]);
        };
        pool.install(|| (0..200).into_par_iter().for_each(check));
    }
}

#[test]
fn threads_wait_for_each_other_when_memory_holds_few_frames() {
    const FRAME_BYTES: usize = 9 << 20;
    let frames = Vec::from_iter(
        (0..6).map(|seed| texts::letters(seed, b"abcdefghijklmnop", FRAME_BYTES / 4).repeat(4)),
    );
    let options = slpz::Options::new().level(1);
    let packed = frames.iter().flat_map(|text| slpz::compress_with(text, &options).unwrap());
    let resources = Resources::new().memory(Resources::LEAST_MEMORY);
    let archive = Archive::with_resources(Ranged::new(Vec::from_iter(packed)), &resources).unwrap();
    let (shared, frames) = (archive.shared(), &frames);
    std::thread::scope(|scope| {
        for first in 0..6 {
            scope.spawn(move || {
                for nth in (first..first + 6).map(|nth| nth % 6) {
                    let mut read = [0; 100];
                    shared.extract(None, (nth * FRAME_BYTES) as u64, &mut read).unwrap();
                    assert_eq!(read, frames[nth][..100]);
                }
            });
        }
    });
}

#[test]
fn listings_agree_with_those_of_the_archive_and_carry_their_warnings() {
    let tar = [
        tars::tar_of(&[("a", b"1"), ("inner.tar", &tars::tar_of(&[("b", b"2")]))]),
        b"junk".to_vec(),
    ]
    .concat();
    let mut archive = Archive::open(Ranged::new(slpz::compress(&tar).unwrap())).unwrap();
    let (parts, files) =
        (archive.shared().parts(None).unwrap(), archive.shared().files(None).unwrap());
    assert_eq!(parts.parts, archive.parts().unwrap());
    assert_eq!((&parts.warnings[..], parts.warnings.len()), (archive.text_warnings(), 1));
    assert_eq!(files.parts, archive.files().unwrap());
    let inner = archive.shared().find_part(None, "inner.tar").unwrap();
    assert_eq!(archive.shared().find_part(Some(&inner), "b").unwrap().text_len(), 1);
    assert_eq!(
        archive.shared().find_part(Some(&inner), "a").unwrap_err().kind(),
        ErrorKind::NoSuchPart
    );
}
