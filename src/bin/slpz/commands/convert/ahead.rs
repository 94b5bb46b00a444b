//! Compresses several short files in parallel, into memory, since the library gives a short file only one
//! thread. Writing, removing and reporting stay in order, on the main thread.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use super::compress::{Compressor, Converted};
use super::target::{Direction, target_for};
use crate::args::Convert;
use crate::files::input::Input;
use crate::files::is_dash;
use crate::report::failure::Outcome;

/// The number of files that are taken at a time for compressing in parallel. They are all open at once, and
/// some systems allow only 256 open files.
pub const BATCH_FILES: usize = 64;

/// Files with fewer bytes than this are compressed several at a time, one on each thread. The library shares
/// any longer file among its own threads.
const SHORT_BYTES: u64 = 64 << 10;

/// A file that has been compressed into memory, and whose archive is yet to be written.
pub struct Ready {
    pub input: Input,
    pub archive: Vec<u8>,
    pub converted: Converted,
}

/// Compresses the short files among `paths` in parallel, and returns one entry for each path. `None` marks a
/// file that is not short, has failed, or had no others to run beside. The caller handles such a file in the
/// usual way, and reports any error then.
pub fn compress(
    paths: &[Outcome<PathBuf>],
    compressor: &Compressor,
    args: &Convert,
) -> Vec<Option<Ready>> {
    let is_short = |path: &&PathBuf| {
        let is_short = !is_dash(path)
            && path
                .metadata()
                .is_ok_and(|file| file.is_file() && (1..SHORT_BYTES).contains(&file.len()));
        let is_free = |target: PathBuf| args.force || is_dash(&target) || !target.exists();
        is_short
            && target_for(path, Direction::Compress(compressor.packing), args).is_ok_and(is_free)
    };
    let make_ready = |path: &PathBuf| {
        let (input, mut archive) = (Input::open(path).ok()?, Vec::new());
        let converted =
            compressor.run(&input, SHORT_BYTES, &mut archive, args.rm, Some(false)).ok()?;
        (converted.text.len < SHORT_BYTES).then_some(Ready { input, archive, converted })
    };
    let slots = Vec::from_iter(
        paths.iter().map(|path| (path.as_ref().ok().filter(is_short), OnceLock::new())),
    );
    let next = AtomicUsize::new(0);
    let work = || {
        while let Some((path, slot)) = slots.get(next.fetch_add(1, Relaxed)) {
            slot.get_or_init(|| path.and_then(make_ready));
        }
    };
    let threads =
        slots.iter().filter(|slot| slot.0.is_some()).count().min(args.limits.most_threads());
    if threads > 1 {
        thread::scope(|scope| {
            // A thread that the system refuses leaves its share to the others.
            (1..threads).for_each(|_| _ = thread::Builder::new().spawn_scoped(scope, work));
            work();
        });
    }
    slots.into_iter().map(|(_, slot)| slot.into_inner().flatten()).collect()
}
