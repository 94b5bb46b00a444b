//! Appending to an archive in a file.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::time::{Duration, SystemTime};

use slpz::{Appender, ErrorKind, FileInfo, Options, PartKind, Warning, Writer};

use crate::common::{open, texts};

fn begin(path: &Path, name: &str, text: &[u8]) -> Appender {
    let file = File::options().read(true).write(true).open(path).unwrap();
    let mut appender = Appender::open(file, &Options::new().level(2)).unwrap();
    appender.writer().begin_file(FileInfo::new(name)).unwrap();
    appender.writer().write_all(text).unwrap();
    appender
}

fn names(archive: &[u8]) -> Vec<String> {
    open(archive)
        .parts()
        .unwrap()
        .iter()
        .map(|part| String::from_utf8_lossy(part.name()).into_owned())
        .collect()
}

#[test]
fn the_file_is_a_whole_archive_while_a_member_is_being_written() {
    let (file, noise) = (tempfile::NamedTempFile::new().unwrap(), texts::noise(1, 9 << 20));
    begin(file.path(), "old", b"old text").finish().unwrap();
    let before = fs::read(&file).unwrap();

    let mut appender = begin(file.path(), "lost", &noise);
    appender.writer().flush_frame().unwrap();
    let crashed = fs::read(&file).unwrap();
    drop(appender);
    assert_eq!(fs::read(&file).unwrap(), before);
    assert_eq!(
        (slpz::decompress(&crashed).unwrap(), names(&crashed)),
        (b"old text".to_vec(), vec!["old".to_owned()])
    );
    let ignored = Warning::UnfinishedAppend((crashed.len() - before.len()) as u64);
    assert_eq!(
        (Vec::from_iter(open(&crashed).warnings()), open(&crashed).member_count()),
        (vec![ignored], 2)
    );
    assert_eq!(names(&[&crashed[..], &before].concat()), ["old", "old"]);

    for left in [crashed, [&before[..], &[0; 5000]].concat()] {
        fs::write(&file, left).unwrap();
        let added = begin(file.path(), "new", &noise).finish().unwrap();
        let after = fs::read(&file).unwrap();
        assert!(after.starts_with(&before) && after.len() == before.len() + added as usize);
        assert_eq!(
            (names(&after), open(&after).warnings().count()),
            (vec!["old".to_owned(), "new".to_owned()], 0)
        );
        assert!(slpz::decompress(&after).unwrap() == [b"old text", &noise[..]].concat());
    }
}

#[test]
fn appends_at_the_same_moment_take_turns() {
    let (file, text) = (tempfile::NamedTempFile::new().unwrap(), texts::prose(1, 20_000));
    std::thread::scope(|scope| {
        for name in ["a", "b", "c", "d", "e", "f"] {
            scope.spawn(|| begin(file.path(), name, &text).finish().unwrap());
        }
    });
    let archive = fs::read(&file).unwrap();
    assert_eq!(names(&archive).iter().map(|name| name.as_bytes()[0] - b'a').sum::<u8>(), 15);
    assert!(slpz::decompress(&archive).unwrap() == text.repeat(6));
    assert!(archive.len() < slpz::compress(&text).unwrap().len() * 3 / 2);
}

#[test]
fn what_is_no_archive_is_left_as_it_is() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let whole = slpz::compress(&texts::prose(1, 5000)).unwrap();
    for (bytes, kind) in [
        (&b"my notes"[..], ErrorKind::NotAnArchive),
        (&whole[..whole.len() - 1], ErrorKind::Truncated),
    ] {
        fs::write(&file, bytes).unwrap();
        assert_eq!(
            Appender::open(file.reopen().unwrap(), &Options::new()).unwrap_err().kind(),
            kind
        );
        assert_eq!(fs::read(&file).unwrap(), bytes);
    }
}

#[test]
fn names_are_stored_as_tar_stores_them() {
    for (given, stored) in [
        ("a/b", "a/b"),
        ("//a//b", "a//b"),
        ("./a", "./a"),
        ("../../a", "a"),
        ("x/../a/..b", "a/..b"),
        ("a/..", ""),
    ] {
        assert_eq!(FileInfo::new(given).name(), stored.as_bytes());
    }
    let mut writer = Writer::new(Vec::new()).unwrap();
    for name in ["/".to_owned(), "n".repeat(65_536)] {
        assert_eq!(
            writer.begin_file(FileInfo::new(name)).unwrap_err().kind(),
            ErrorKind::InvalidInput
        );
    }
}

#[test]
fn many_files_keep_their_modes_and_times_and_text_outside_them_is_a_part_too() {
    let time = |nth: u32| {
        SystemTime::UNIX_EPOCH - Duration::from_secs(20_000) + Duration::new(nth.into(), nth)
    };
    let file =
        |nth: u32| FileInfo::new(format!("{nth:040}")).with_mode(nth).with_modified(time(nth));
    let mut writer = Writer::new(slpz::compress(b"before").unwrap()).unwrap();
    writer.write_all(b" and after").unwrap();
    for nth in 0..40_000 {
        writer.begin_file(file(nth)).unwrap();
        writer.write_all(&b"xy"[..nth as usize % 3]).unwrap();
    }
    let packed = [writer.finish().unwrap(), slpz::compress(b"last").unwrap()].concat();
    for packed in [open(&packed).repack(Vec::new(), &Options::new()).unwrap(), packed] {
        let [first, files @ .., last] = &open(&packed).parts().unwrap()[..] else { panic!() };
        assert_eq!(
            [first, last].map(|part| (part.kind(), part.text_len())),
            [(PartKind::Unnamed, 16), (PartKind::Unnamed, 4)]
        );
        assert!(
            files
                .iter()
                .map(|part| (part.file().cloned(), part.text_len()))
                .eq((0..40_000).map(|nth| (Some(file(nth)), u64::from(nth % 3))))
        );
        assert_eq!(
            files[7].file().map(|file| (file.mode(), file.modified())),
            Some((7, Some(time(7))))
        );
    }
}

#[cfg(unix)]
#[test]
fn an_appender_refuses_a_file_that_was_replaced_while_it_waited() {
    let folder = tempfile::tempdir().unwrap();
    let (path, other) = (folder.path().join("a.slpz"), folder.path().join("new"));
    let open = || std::fs::File::options().read(true).write(true).open(&path).unwrap();
    // Nothing shows when the other thread has begun to wait, so it is given more and more time.
    let refusal = (5..14).find_map(|doublings| {
        for path in [&path, &other] {
            std::fs::write(path, slpz::compress(b"old").unwrap()).unwrap();
        }
        let (holder, waiter) = (open(), open());
        holder.lock().unwrap();
        let waiting =
            std::thread::spawn(|| slpz::Appender::open(waiter, &slpz::Options::new()).err());
        std::thread::sleep(std::time::Duration::from_millis(1 << doublings));
        std::fs::rename(&other, &path).unwrap();
        drop(holder);
        waiting.join().unwrap()
    });
    assert!(refusal.unwrap().to_string().contains("replaced"));
}
