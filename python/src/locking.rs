//! Keeps two programs from changing one archive at once.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::Duration;

use crate::calls::check_signals;

/// Opens or creates the file, and waits for its lock in a way that Ctrl-C can end.
pub fn open_locked(path: &Path) -> io::Result<File> {
    const PAUSE: Duration = Duration::from_millis(20);
    loop {
        let file =
            File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        if !file.metadata()?.is_file() {
            return Err(io::Error::other("only a regular file can be appended to by its path"));
        }
        match file.try_lock() {
            // The lock's last holder may have removed the file, or put another in its place.
            Ok(()) if is_at(&file, path)? => {
                // A new name is on disk only once its folder is, which need not be readable.
                _ = File::open(path.with_file_name(".")).and_then(|folder| folder.sync_all());
                return Ok(file);
            }
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
            Err(TryLockError::Error(error)) => return Err(error),
        }
        check_signals();
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let identity = |file: std::fs::Metadata| (file.dev(), file.ino());
    match path.metadata() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        named => Ok(identity(named?) == identity(file.metadata()?)),
    }
}

/// Elsewhere a file that is open cannot be replaced.
#[cfg(not(unix))]
fn is_at(_: &File, _: &Path) -> io::Result<bool> {
    Ok(true)
}
