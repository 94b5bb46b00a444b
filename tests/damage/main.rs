//! Damaged and forged archives: each is refused, quickly and for the right reason.

#[path = "../common/mod.rs"]
mod common;
#[path = "../format/decoder/modelled/distribution.rs"]
#[allow(dead_code)]
mod distribution;
#[path = "../handmade/mod.rs"]
mod handmade;

mod accidents;
mod allocations;
mod forge;
mod forged_directories;
mod forged_links;
mod forgeries;
mod quick_fuzz;
mod targets;

use std::io::{Cursor, Write};

use common::{grammars, texts, versions};
use handmade::records::unfinished;
use slpz::{Archive, FileInfo, Options, Query, Reader, Writer};

/// A small archive of each coding and feature.
fn samples() -> Vec<(&'static str, Vec<u8>)> {
    let at_level =
        |text: &[u8], level| slpz::compress_with(text, &Options::new().level(level)).unwrap();
    let (versions, fasta) = (texts::revisions(1, 200, 12), texts::genomes(1, 300, 4, 40, "\n"));
    let mut frames = Writer::new(Vec::new()).unwrap();
    for text in [&b"one"[..], &b"two ".repeat(50), b"three"] {
        frames.write_all(text).unwrap();
        frames.end_frame().unwrap();
    }
    vec![
        ("stored", at_level(b"just as it is", 5)),
        ("zstd", at_level(&versions, 1)),
        ("static", at_level(&versions, 5)),
        ("zstd fasta", at_level(&fasta, 1)),
        ("static fasta", at_level(&fasta, 5)),
        ("imported", grammars::archive_of(&grammars::fibonacci(12), 5)),
        ("frames", frames.finish().unwrap()),
        ("empty", at_level(b"", 5)),
        ("modelled", include_bytes!("../../formats/golden/frames.slpz").to_vec()),
        ("modelled fasta", include_bytes!("../../formats/golden/fasta-lf.slpz").to_vec()),
    ]
}

/// What the sample of an unfinished append ignores.
const IGNORED: &[u8] = b"never finished";

/// Small archives of several members, with linked frames, tables of files and an unfinished append.
fn collections() -> Vec<(&'static str, Vec<u8>)> {
    let with_a_file = |first: &[u8], second: &[u8]| {
        versions::appended(&slpz::compress(first).unwrap(), &Options::new(), |writer| {
            writer.begin_file(FileInfo::new("second")).unwrap();
            writer.write_all(second).unwrap();
        })
    };
    let linked = |first: &[u8], second: &[u8]| {
        let archive = with_a_file(first, second);
        assert!(common::open(&archive).frames().any(|frame| frame.source_count() > 0));
        archive
    };
    let (prose, bases) = (texts::prose(1, 400), texts::letters(1, b"ACGTacgt", 600));
    let [strand, other_strand] =
        [&bases, &versions::turned(&bases)].map(|bases| versions::as_fasta("r", bases, 60));
    let lines =
        String::from_iter((0..240).map(|nth| format!("tick {} came\n", 1_700_000_000 + 7 * nth)));
    let lifted = linked(&lines.as_bytes()[..4200], &lines.as_bytes()[4200..]);
    assert!(common::open(&lifted).frames().all(|frame| frame.number_count() > 0));
    let files = with_a_file(b"one", b"two");
    vec![
        ("linked", linked(&prose, &[&prose[..], &b"new ".repeat(50)].concat())),
        ("linked stored", linked(&prose, &[&prose[..200], b"#", &prose[200..]].concat())),
        ("linked fasta", linked(&strand, &other_strand)),
        ("numbers", lifted),
        ("unfinished", [&files, &unfinished(IGNORED.len() as u64), IGNORED, &files].concat()),
        ("files", files),
    ]
}

/// The first frame of each sample that has a grammar.
fn coded_frames() -> Vec<forge::Frame> {
    let with_frames = samples().into_iter().filter(|sample| sample.0 != "empty");
    let frames = with_frames.map(|(_, archive)| forge::Frame::first_of(&archive));
    let frames: Vec<_> = frames.filter(|frame| frame.kind != forge::STORED).collect();
    for kind in [forge::ZSTD, forge::MODELLED, forge::STATIC] {
        assert!(frames.iter().any(|frame| frame.kind == kind), "no sample of kind {kind}");
    }
    frames
}

/// The errors of decompressing, verifying and counting, all of which must fail.
fn refusals(archive: &[u8]) -> [slpz::Error; 3] {
    [
        Reader::new(archive).unwrap().copy_to(std::io::sink()).unwrap_err(),
        Reader::new(archive).unwrap().read_ahead(true).verify().unwrap_err(),
        Archive::open(Cursor::new(archive))
            .and_then(|mut archive| archive.stats(&Query::new(2)))
            .unwrap_err(),
    ]
}
