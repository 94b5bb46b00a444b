//! Keeps two programs from changing one archive at once.

use std::fs::{File, Metadata, TryLockError};
use std::io;
#[cfg(unix)]
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

/// How long a wait for the lock may last before the user is told [`STILL_LOCKED`].
pub const FIRST_REMINDER: Duration = Duration::from_secs(5);

/// What the user is told of a wait for the lock that goes on.
pub const STILL_LOCKED: &str = "still waiting for another program that is changing it; a live stream keeps the lock until it ends";

/// Opens the regular file at `path` for changing it, and locks it. With `creates`, a missing file is made. For as
/// long as another program has the lock, `wait` is called, and may itself block on the lock.
///
/// # Errors
/// If the file cannot be opened or locked, is no regular file, or `wait` fails.
pub fn open_locked(
    path: &Path,
    creates: bool,
    mut wait: impl FnMut(&File) -> io::Result<()>,
) -> io::Result<File> {
    loop {
        // The type is checked before opening, since opening a device can have effects.
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        let file =
            File::options().read(true).write(true).create(creates).truncate(false).open(path)?;
        while let Err(refusal) = file.try_lock() {
            match refusal {
                TryLockError::WouldBlock => wait(&file)?,
                TryLockError::Error(error) => return Err(error),
            }
        }
        // The lock's last holder may have removed the file, or put another in its place.
        if is_at(&file, path)? {
            return Ok(file);
        }
    }
}

/// Whether `path` still leads to the open `file`.
fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    match path.metadata() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        named => Ok(identity(&named?) == identity(&file.metadata()?)),
    }
}

/// The device and inode numbers, which identify a file whatever its name.
#[cfg(unix)]
pub type Identity = (u64, u64);

/// A file's length and its times of creation and modification. Without inodes, files that agree in these are
/// taken to be one.
#[cfg(not(unix))]
pub type Identity = (u64, [Option<std::time::SystemTime>; 2]);

/// The [`Identity`] of the `file` with this metadata.
pub fn identity(file: &Metadata) -> Identity {
    #[cfg(unix)]
    return (file.dev(), file.ino());
    #[cfg(not(unix))]
    return (file.len(), [file.created().ok(), file.modified().ok()]);
}
