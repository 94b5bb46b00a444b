//! The library inside someone else's process. This is a program of its own with a single test, as
//! it looks at the whole process.
#![cfg(target_os = "linux")]
#![allow(unsafe_code)]

#[path = "common/mod.rs"]
mod common;

use std::io::{Cursor, Read};
use std::time::Duration;

use common::texts;
use slpz::{
    Alphabet, Archive, Grammar, GrammarBuilder, Options, Patterns, Query, Reader, Resources, Symbol,
};

fn threads() -> usize {
    std::fs::read_dir("/proc/self/task").unwrap().count()
}

fn use_everything(
    text: &[u8],
    archive: &mut Archive<Cursor<Vec<u8>>>,
    resources: &Resources,
) -> Vec<u64> {
    let packed = slpz::compress_with(text, &Options::new().resources(resources.clone())).unwrap();
    let mut back = Vec::new();
    Reader::with_resources(&packed[..], resources).unwrap().read_to_end(&mut back).unwrap();
    assert!(back == text && slpz::decompress(&packed).unwrap() == text);
    assert!(archive.extract(0, &mut back).unwrap() == text.len() && back == text);
    let flat =
        GrammarBuilder::new().finish(&Vec::from_iter(text.iter().copied().map(Symbol::Byte)));
    let mut listed = Vec::new();
    archive.grammar().unwrap().write_rules(&mut listed).unwrap();
    let grammars =
        [flat.unwrap(), Grammar::from_text(text).unwrap(), Grammar::parse(&listed).unwrap()];
    let mut answers = archive.count(&Patterns::new(["e t"]).alphabet(Alphabet::Chars)).unwrap();
    answers.extend(
        grammars.iter().flat_map(|grammar| grammar.count(&Patterns::new(["e t"])).unwrap()),
    );
    answers
        .extend([3, 9].map(|q| archive.stats(&Query::new(q)).unwrap().into_iter().count() as u64));
    answers
}

#[test]
fn it_works_after_a_fork_and_leaves_nothing_behind() {
    let (text, at_first) = (texts::prose(1, 600_000), threads());
    let empty = Archive::open(Cursor::new(slpz::compress(b"").unwrap())).unwrap();
    assert_eq!(threads(), at_first, "opening an archive starts no thread");
    let (short, kept) = (&text[..60_000], Resources::new());
    let packed = slpz::compress_with(short, &Options::new().resources(kept.clone())).unwrap();
    let mut opened = Archive::with_resources(Cursor::new(&packed), &kept).unwrap();
    assert_eq!(Reader::with_resources(&packed[..], &kept).unwrap().verify().unwrap(), 60_000);
    assert_eq!(opened.stats(&Query::new(20).overlapping(true)).unwrap().total(), 59_981);
    assert_eq!(opened.count(&Patterns::new(["\0"; 9])).unwrap(), [0; 9]);
    assert_eq!(threads(), at_first, "nor does any work on a short text");

    let resources = Resources::new();
    let mut archive =
        Archive::with_resources(Cursor::new(slpz::compress(&text).unwrap()), &resources).unwrap();
    let expected = use_everything(&text, &mut archive, &resources);

    // SAFETY: the child leaves by `_exit`, and an alarm ends it if it waits for ever.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(120);
            let work = std::panic::AssertUnwindSafe(move || {
                use_everything(&text, &mut archive, &resources)
            });
            libc::_exit(i32::from(std::panic::catch_unwind(work).ok() != Some(expected)));
        }
        let mut status = -1;
        assert_eq!((libc::waitpid(child, &mut status, 0), status), (child, 0));
    }

    drop((empty, archive, resources));
    let have_ended = (0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        threads() == at_first
    });
    assert!(have_ended, "threads outlive their resources");
    rayon::ThreadPoolBuilder::new()
        .build_global()
        .expect("the global pool is still the host's to start");
}
