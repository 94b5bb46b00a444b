//! Keeps two programs from changing one archive at once.

use std::fs::File;
use std::io;
use std::path::Path;

use crate::report::failure;

/// Opens and locks the archive at `path`. If it must wait for another program, it warns of that under `name`.
pub fn open_locked(path: &Path, name: &str) -> io::Result<File> {
    slpz::host::open_locked(path, false, |file| {
        failure::warn(name, "waiting for another program that is changing it");
        file.lock()
    })
}
