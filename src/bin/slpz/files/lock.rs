//! Keeps two programs from changing one archive at once.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::Path;

use super::platform;

/// Opens the regular file at `path` for changing it, and locks it. `on_wait` is called if another
/// program has the lock.
pub fn open_locked(path: &Path, on_wait: impl Fn()) -> io::Result<File> {
    loop {
        // This comes before opening, since opening a device can have effects.
        if !fs::metadata(path)?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let file = File::options().read(true).write(true).open(path)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => {
                on_wait();
                file.lock()?;
            }
            other => other?,
        }
        // The lock's last holder may have put another file in this one's place.
        if platform::identity(&file.metadata()?) == platform::identity(&fs::metadata(path)?) {
            return Ok(file);
        }
    }
}
