//! Opening an archive of many members in few reads.

use std::io::{Cursor, Write};

use slpz::{Appender, Archive, FileInfo, Options, Reader};

use crate::common::counted::Counted;
use crate::common::{open, texts, versions};

fn names_in(archive: &[u8]) -> Vec<Vec<u8>> {
    open(archive).parts().unwrap().iter().map(|part| part.name().to_vec()).collect()
}

fn with_file(archive: &[u8], name: &str, text: &[u8], options: &Options) -> Vec<u8> {
    versions::appended(archive, options, |writer| {
        writer.begin_file(FileInfo::new(name)).unwrap();
        writer.write_all(text).unwrap();
    })
}

#[test]
fn a_thousand_appended_files_are_listed_in_few_reads_whatever_their_size() {
    /// One request more is for the size of the archive.
    const MOST_READS: usize = 13;
    for len in [20, 900, 5000, 70_000] {
        let (mut archive, options) = (slpz::compress(b"").unwrap(), Options::new().level(1));
        let small = slpz::Resources::new().memory(slpz::Resources::LEAST_MEMORY);
        let count = if len > 5000 { 130 } else { 1000 };
        for nth in 0..count {
            let mut opened = Archive::open(Cursor::new(&archive)).unwrap();
            let mut writer = slpz::Writer::after(
                &mut opened,
                Vec::new(),
                &options.clone().resources(small.clone()),
            )
            .unwrap();
            // Forgetting the earlier frames saves searching them for each file.
            writer.end_frame().unwrap();
            writer.begin_file(FileInfo::new(format!("logs/{nth}"))).unwrap();
            writer.write_all(&texts::noise(nth, len)).unwrap();
            archive.extend(writer.finish().unwrap());
            if nth % 37 == 0 || nth + 1 == count {
                let counted = Counted::new(archive.clone());
                assert_eq!(counted.open().parts().unwrap().len() as u64, nth + 1);
                let (reads, _) = counted.take();
                assert!(reads <= MOST_READS, "{reads} reads for {nth} files of {len} bytes");
            }
        }
        assert_eq!(Reader::new(&archive[..]).unwrap().verify().unwrap(), count * len as u64);
    }
}

#[test]
fn archives_with_and_without_maps_join_in_any_order_and_can_be_appended_to() {
    let (mapped, plain, empty) =
        (Options::new().directory(true), Options::new(), slpz::compress(b"").unwrap());
    let of =
        |name, options| with_file(&with_file(&empty, name, b"one", options), name, b"two", options);
    let archives = [("m", of("m", &mapped)), ("p", of("p", &plain))];
    for order in 0..16 {
        let (names, joined): (Vec<_>, Vec<_>) =
            (0..4).map(|nth| archives[order >> nth & 1].clone()).unzip();
        let mut joined = joined.concat();
        for options in [&plain, &mapped, &plain] {
            joined = with_file(&joined, "later", b"three", options);
        }
        let expected = names.iter().flat_map(|name| [name; 2]).chain(&["later"; 3]);
        assert!(names_in(&joined).iter().eq(expected.map(|name| name.as_bytes())));
        assert_eq!(Reader::new(&joined[..]).unwrap().verify().unwrap(), 39);
    }
}

#[test]
fn the_maps_of_an_archive_that_is_stored_in_another_are_not_taken_for_its_own() {
    let options = Options::new().directory(true);
    let inner =
        with_file(&slpz::compress(b"").unwrap(), "inner", &texts::noise(1, 50_000), &options);
    let outer = slpz::compress(&inner).unwrap();
    assert!(outer[..outer.len() - 7].ends_with(&inner));
    assert_eq!(open(&outer).text_len(), inner.len() as u64);
    let cut = Archive::open(Cursor::new(&outer[..outer.len() - 7]));
    assert_eq!(cut.unwrap_err().kind(), slpz::ErrorKind::Truncated);
}

#[test]
fn an_append_after_an_unfinished_one_maps_only_what_stays() {
    let options = Options::new().directory(true);
    let first = with_file(&slpz::compress(b"").unwrap(), "first", b"one", &options);
    let mut file = tempfile::tempfile().unwrap();
    let append = |file: &std::fs::File, name| {
        let mut appender = Appender::open(file.try_clone().unwrap(), &options).unwrap();
        appender.writer().begin_file(FileInfo::new(name)).unwrap();
        appender.writer().write_all(b"two").unwrap();
        appender.finish().unwrap();
    };
    let unfinished = include_bytes!("../../../formats/golden/unfinished.slpz");
    file.write_all(&[&first[..], unfinished].concat()).unwrap();
    append(&file, "second");
    let mut archive = Vec::new();
    std::io::Seek::rewind(&mut file)
        .and_then(|()| std::io::Read::read_to_end(&mut file, &mut archive))
        .unwrap();
    assert_eq!(names_in(&archive), [&b"first"[..], b"", b"second"]);
    assert_eq!(Reader::new(&archive[..]).unwrap().verify().unwrap(), open(&archive).text_len());
}
