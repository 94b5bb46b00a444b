//! Keeps two programs from changing one archive at once.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use crate::report::failure;

/// Opens and locks the archive at `path`. If it must wait for another program, it warns of that under `name`.
pub fn open_locked(path: &Path, name: &str) -> io::Result<File> {
    slpz::host::open_locked(path, false, |file| {
        failure::warn(name, "waiting for another program that is changing it");
        let (_waiting, ended) = mpsc::channel();
        let name = name.to_owned();
        // If the system refuses the thread, only the reminders are lost.
        _ = thread::Builder::new().spawn(move || remind(&name, &ended));
        file.lock()
    })
}

/// Says now and then that the wait goes on, until the sender of `ended` is dropped. A live stream may hold the lock
/// for days, so not even `--quiet` silences this.
fn remind(name: &str, ended: &Receiver<()>) {
    let mut pause = slpz::host::FIRST_REMINDER;
    while ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
        failure::say(format_args!("slpz: {name}: {}", slpz::host::STILL_LOCKED));
        pause = Duration::from_secs(3600).min(8 * pause);
    }
}
