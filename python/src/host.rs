//! The rules that the package shares with the program: locks, sizes and the memory of a container.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::Duration;

use pyo3::prelude::*;
use slpz::host::{self, SizeError};

use crate::calls::check_signals;

/// Opens or creates the file, and waits for its lock in a way that Ctrl-C can end.
pub fn open_locked(path: &Path) -> io::Result<File> {
    const PAUSE: Duration = Duration::from_millis(20);
    let file = host::open_locked(path, true, |_| {
        std::thread::sleep(PAUSE);
        check_signals();
        Ok(())
    })?;
    // A new name is on disk only once its folder is. The folder need not be readable, so this may fail.
    _ = File::open(path.with_file_name(".")).and_then(|folder| folder.sync_all());
    Ok(file)
}

/// The bytes in a `size` such as `512M`, or `None` if it is no size. One of 2⁶⁴ bytes or more is the largest.
#[pyfunction]
pub fn bytes_in(size: &str) -> Option<u64> {
    match host::parse_size(size) {
        Ok(bytes) => Some(bytes),
        Err(SizeError::TooLarge) => Some(u64::MAX),
        Err(SizeError::Malformed) => None,
    }
}

#[pyfunction]
pub fn container_limit() -> Option<u64> {
    host::container_memory()
}
