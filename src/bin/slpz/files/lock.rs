//! Keeps two programs from changing one archive at once.

use std::fs::File;
use std::io;
use std::path::Path;

/// Opens and locks the archive at `path`. `on_wait` is called if another program has the lock.
pub fn open_locked(path: &Path, on_wait: impl Fn()) -> io::Result<File> {
    slpz::host::open_locked(path, false, |file| {
        on_wait();
        file.lock()
    })
}
