//! Checkpoints, commits, and the queue that times them.

use std::io::{self, Read, Seek, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use proptest::prelude::*;
use slpz::{Appender, Archive, ErrorKind, FileInfo, FlushQueue, Options, Ranged, Reader, Writer};

use crate::common::counted::Counted;
use crate::common::{open, seeded, texts, versions};

const NEVER: Duration = Duration::from_secs(1 << 30);

fn files_in(archive: &[u8]) -> Vec<(Vec<u8>, u64)> {
    open(archive)
        .parts()
        .unwrap()
        .iter()
        .map(|part| (part.name().to_vec(), part.text_len()))
        .collect()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn after_each_commit_the_file_is_the_archive_of_all_so_far(seed: u64, has_directory: bool, has_parity: bool) {
        let (mut rng, mut file) = (fastrand::Rng::with_seed(seed), tempfile::tempfile().unwrap());
        let options = Options::new().directory(has_directory).parity(if has_parity { 5.0 } else { 0.0 });
        let mut appender = Appender::open(file.try_clone().unwrap(), &options).unwrap();
        let (mut text, mut files, mut archive) = (Vec::new(), Vec::new(), Vec::new());
        for (nth, version) in versions::arbitrary(seed).iter().enumerate() {
            appender.writer().begin_file(FileInfo::new(nth.to_string())).unwrap();
            files.push((nth.to_string().into_bytes(), 0));
            for piece in [&[][..]].into_iter().chain(version.chunks(rng.usize(300..3000))) {
                appender.writer().write_all(piece).unwrap();
                text.extend(piece);
                files[nth].1 += piece.len() as u64;
                if rng.bool() {
                    appender.commit().unwrap();
                    archive.clear();
                    file.rewind().and_then(|()| file.read_to_end(&mut archive)).unwrap();
                    prop_assert_eq!(&files_in(&archive), &files);
                    prop_assert!(slpz::decompress(&archive).unwrap() == text);
                }
            }
        }
        drop(appender);
        prop_assert_eq!(file.metadata().unwrap().len(), archive.len() as u64);
        Reader::new(&archive[..]).unwrap().verify().unwrap();
        open(&archive).verify_parity().unwrap();
        prop_assert_eq!(open(&archive).protection().map(|parity| parity.uncovered_bytes()), has_parity.then_some(0));
        prop_assert_eq!(files_in(&open(&archive).repack(Vec::new(), &options).unwrap()), files_in(&archive));
    }
}

#[test]
fn a_checkpoint_with_nothing_new_writes_nothing_and_a_continuation_needs_its_start() {
    let written = |name: &str, pieces: &[&[u8]]| {
        let mut writer = Writer::new(Vec::new()).unwrap();
        writer.begin_file(FileInfo::new(name)).unwrap();
        pieces.iter().for_each(|piece| {
            writer.write_all(piece).map(|()| writer.checkpoint().unwrap()).unwrap()
        });
        writer.finish().unwrap()
    };
    let (start, all) = (written("a", &[b"one"]), written("a", &[b"one", b"", b"two", b""]));
    assert_eq!((open(&start).member_count(), open(&all).member_count()), (1, 2));
    for other in [Vec::new(), written("b", &[b"one"]), written("a", &[b"four"])] {
        let parted = [&other[..], &all[start.len()..]].concat();
        assert_eq!(slpz::decompress(&parted).unwrap_err().kind(), ErrorKind::Damaged);
    }
}

#[test]
fn a_live_stream_does_not_link_to_more_than_it_can_join_in_time() {
    let large = slpz::compress(&texts::noise(1, 20 << 20)).unwrap();
    let again = |checkpoints: bool| {
        let packed = Counted::new(large.clone());
        let mut writer = Writer::after(&mut packed.open(), large.clone(), &Options::new()).unwrap();
        writer.write_all(&texts::noise(1, 9000)).unwrap();
        checkpoints.then(|| writer.checkpoint().unwrap());
        open(&writer.finish().unwrap()).frames().last().unwrap().source_count()
    };
    assert_eq!((again(false), again(true)), (10, 0));
}

#[test]
fn readers_see_a_whole_archive_while_commits_go_on() {
    let (file, is_done) = (tempfile::tempfile().unwrap(), AtomicBool::new(false));
    let mut appender =
        Appender::open(file.try_clone().unwrap(), &Options::new().parity(5.0)).unwrap();
    appender.writer().begin_file(FileInfo::new("log")).unwrap();
    appender.commit().unwrap();
    let text = texts::log(1, 600);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Ordering::Relaxed) {
                let (mut archive, mut read) =
                    (Archive::open(Ranged::new(&file)).unwrap(), Vec::new());
                archive.read_to_end(&mut read).unwrap();
                assert!(text.starts_with(&read) && archive.parts().unwrap().len() == 1);
            }
        });
        let committed = text.chunks(200).try_for_each(|piece| {
            appender.writer().write_all(piece)?;
            appender.commit().map(drop)
        });
        is_done.store(true, Ordering::Relaxed);
        committed.unwrap();
    });
}

#[test]
fn an_archive_may_lose_its_last_zero_while_it_is_opened() {
    struct Shrunk(Vec<u8>);
    impl slpz::ReadAt for Shrunk {
        fn read_at(&self, offset: u64, out: &mut [u8]) -> io::Result<usize> {
            self.0.read_at(offset, out)
        }

        fn size(&self) -> io::Result<u64> {
            Ok(self.0.len() as u64 + 1)
        }
    }
    let shrunk = Shrunk(versions::archive_of(1, &[b"text".to_vec()]));
    assert_eq!(Archive::open(Ranged::new(shrunk)).unwrap().parts().unwrap().len(), 1);
}

#[test]
fn a_full_queue_gives_whole_lines_and_loses_nothing() {
    let (queue, text) =
        (FlushQueue::new(NEVER), [texts::log(1, 20_000), b"no end".to_vec()].concat());
    queue.fill_from(io::Cursor::new(text.clone())).unwrap();
    // Each flush takes long enough for the queue to fill, so that its filler waits when its room grows.
    let flushed = |_: &Vec<u8>| std::thread::sleep(Duration::from_millis(20));
    let batches =
        Vec::from_iter(std::iter::from_fn(|| queue.next_batch(|| false).unwrap()).inspect(flushed));
    assert!(
        batches.len() > 1
            && batches[..batches.len() - 1].iter().all(|batch| batch.ends_with(b"\n"))
    );
    assert!(batches.concat() == text);
}

#[test]
fn text_comes_out_when_it_is_due_or_the_queue_is_stopped() {
    for (timeout, stops) in [(Duration::from_millis(1), false), (NEVER, true)] {
        let queue = FlushQueue::new(timeout);
        assert!(queue.push(b"a line\nand half"));
        assert_eq!(queue.next_batch(|| stops).unwrap().unwrap(), b"a line\nand half");
        assert_eq!(queue.push(b"more"), !stops);
    }
}

#[test]
fn the_text_before_a_failure_of_the_input_comes_first() {
    struct Failing;
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("the input fails"))
        }
    }
    let queue = FlushQueue::new(NEVER);
    queue.fill_from(b"text".chain(Failing)).unwrap();
    assert_eq!(queue.next_batch(|| false).unwrap().unwrap(), b"text");
    assert_eq!(queue.next_batch(|| false).unwrap_err().kind(), ErrorKind::Io);
}
