//! Behaviour that the Python package shares with the `slpz` program: locking files, parsing sizes, and
//! finding a container's memory limit.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use slpz::host::{self, SizeError};

use crate::calls::{check_signals, in_python};

/// Opens or creates the file, and waits for its lock in a way that Ctrl-C can end.
pub fn open_locked(path: &Path) -> io::Result<File> {
    const PAUSE: Duration = Duration::from_millis(20);
    let mut since = Some(Instant::now());
    let file = host::open_locked(path, true, |_| {
        if since.take_if(|since| since.elapsed() >= host::FIRST_REMINDER).is_some() {
            // A program that makes warnings errors is to go on waiting, so this goes to the log.
            in_python(|py| {
                let logger = py.import("logging")?.call_method1("getLogger", ("slpz",))?;
                logger
                    .call_method1("warning", ("%r: %s", path.to_string_lossy(), host::STILL_LOCKED))
                    .map(drop)
            });
        }
        std::thread::sleep(PAUSE);
        check_signals();
        Ok(())
    })?;
    // A new file's name is durable only once its folder is synced. The folder may not be readable, so a
    // failure is ignored.
    _ = File::open(path.with_file_name(".")).and_then(|folder| folder.sync_all());
    Ok(file)
}

/// Parses a `size` such as `512M` into bytes, or returns `None` if it is malformed. A size of 2⁶⁴ bytes or
/// more gives `u64::MAX`.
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
