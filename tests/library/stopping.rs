//! Work that the caller's hook gives up.

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use slpz::{Archive, Options, Query, Resources};

use crate::common::{naive, rows, texts};

struct GivenUp;

/// Resources whose hook unwinds once each time that the flag is set.
fn stoppable(threads: usize) -> (Resources, Arc<AtomicBool>) {
    let (flag, caller) = (Arc::new(AtomicBool::new(false)), thread::current().id());
    let seen = Arc::clone(&flag);
    let hook = move || {
        assert_eq!(thread::current().id(), caller);
        if seen.swap(false, Ordering::Relaxed) {
            resume_unwind(Box::new(GivenUp));
        }
    };
    (Resources::new().threads(threads).while_working(hook), flag)
}

/// Repeats `work` until the hook, which is called by the clock, has ended it.
fn give_up(flag: &AtomicBool, mut work: impl FnMut()) {
    /// The hook is due 20 times a second, and so many runs of any of the work take far longer.
    const MOST_RUNS: usize = 100;
    flag.store(true, Ordering::Relaxed);
    let payload = (0..MOST_RUNS).find_map(|_| catch_unwind(AssertUnwindSafe(&mut work)).err());
    assert!(payload.expect("the hook has not ended the work").is::<GivenUp>());
}

#[test]
fn an_archive_answers_rightly_after_questions_were_given_up() {
    let text = texts::prose(1, 1_500_000);
    let packed = slpz::compress(&text).unwrap().repeat(2);
    let expected = naive::grams(&text.repeat(2), 9, false);
    for threads in [1, 2] {
        let (resources, flag) = stoppable(threads);
        let mut archive = Archive::with_resources(Cursor::new(&packed), &resources).unwrap();
        for q in [3, 9, 200] {
            give_up(&flag, || drop(archive.stats(&Query::new(q))));
        }
        assert!(rows(archive.stats(&Query::new(9))) == expected);
    }
}

#[test]
fn compression_can_be_given_up_and_a_hook_changes_no_byte() {
    let (text, (resources, flag)) = (texts::prose(2, 3_000_000), stoppable(2));
    let options = Options::new().resources(resources);
    give_up(&flag, || drop(slpz::compress_with(&text, &options)));
    assert!(slpz::compress_with(&text, &options).unwrap() == slpz::compress(&text).unwrap());
}
