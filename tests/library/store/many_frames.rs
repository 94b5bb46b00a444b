//! Archives whose frames are large enough to be decoded while the one before is in use.

use std::io::{self, Cursor, Read, Write};

use slpz::{Archive, Options, Patterns, Query, Reader, Resources, Writer};

use crate::common::{naive, rows, texts};

fn in_frames(text: &[u8], frame_len: usize) -> Vec<u8> {
    let mut writer = Writer::with_options(Vec::new(), &Options::new().level(2)).unwrap();
    for frame in text.chunks(frame_len) {
        writer.write_all(frame).unwrap();
        writer.end_frame().unwrap();
    }
    writer.finish().unwrap()
}

#[test]
fn answers_and_text_are_the_same_on_any_number_of_threads() {
    let text = [texts::prose(1, 700_000), texts::genomes(1, 200_000, 2, 60, "\n")].concat();
    let packed = in_frames(&text, 180_000);
    let (grams, count) = (naive::grams(&text, 3, false), naive::count(&text, b"e t", false));
    for threads in [1, 2, 5] {
        let resources = Resources::new().threads(threads);
        let mut archive = Archive::with_resources(Cursor::new(&packed), &resources).unwrap();
        assert!(rows(archive.stats(&Query::new(3))) == grams);
        assert_eq!(archive.count(&Patterns::new(["e t"])).unwrap(), [count]);

        let mut reader = Reader::with_resources(&packed[..], &resources).unwrap().read_ahead(true);
        let mut back = vec![0; 99];
        reader.read_exact(&mut back).unwrap();
        reader.copy_to(&mut back).unwrap();
        assert!(back == text);
    }
}

#[test]
fn a_limit_that_does_for_one_thread_does_for_two() {
    let packed = in_frames(&texts::prose(1, 2_000_000), 1_000_000);
    let answers = |spare: usize, threads| {
        let resources = Resources::new().threads(threads).memory(Resources::LEAST_MEMORY);
        let mut archive = Archive::with_resources(Cursor::new(&packed), &resources).unwrap();
        // A pattern takes its memory first, so its length sets what is left for the frames.
        archive.count(&Patterns::new([vec![b'x'; 3_200_000 - spare]])).is_ok()
    };
    let outcomes = Vec::from_iter(
        (0..1_000_000).step_by(40_000).map(|spare| [1, 2].map(|threads| answers(spare, threads))),
    );
    assert!(outcomes.contains(&[false; 2]) && outcomes.contains(&[true; 2]));
    assert!(outcomes.iter().all(|[one, two]| one == two), "{outcomes:?}");
}

#[test]
fn unless_asked_a_reader_gives_a_frame_before_it_reads_the_next() {
    struct Stalls;
    impl Read for Stalls {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            panic!("the writer is waiting for an answer");
        }
    }
    let text = texts::prose(1, 200_000);
    let packed = in_frames(&text, text.len());
    let (input, mut out) = (packed[..packed.len() - 7].chain(Stalls), Vec::new());
    let copy = || Reader::new(input).unwrap().copy_to(&mut out);
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(copy)).is_err());
    assert!(out == text);
}
