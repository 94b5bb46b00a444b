//! Removes unfinished output when a signal ends the program.

use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The temporary files that a signal must remove. Hold this while making, renaming or removing
/// one: a signal then waits, and cannot strike between that step and the list's update.
pub fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the temporary files, unless the list is being changed, perhaps by this very thread.
pub fn remove_unfinished_now() {
    UNFINISHED.try_lock().iter().for_each(|unfinished| remove_all(unfinished));
}

fn remove_all(paths: &[PathBuf]) {
    paths.iter().for_each(|path| _ = std::fs::remove_file(path));
}

/// Starts the thread that cleans up on a signal, unless it runs already.
#[cfg(unix)]
pub fn watch() -> io::Result<()> {
    use std::sync::atomic::{AtomicBool, Ordering};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU};

    static WATCHING: AtomicBool = AtomicBool::new(false);
    if WATCHING.swap(true, Ordering::Relaxed) {
        return Ok(());
    }
    // What `nohup` or a shell told us to ignore must stay ignored.
    let fatal = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU]
        .into_iter()
        .filter(|&signal| !is_ignored(signal));
    let mut signals = signal_hook::iterator::Signals::new(fatal)?;
    let cleaner = move || {
        if let Some(signal) = signals.forever().next() {
            let unfinished = unfinished();
            remove_all(&unfinished);
            _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    std::thread::Builder::new().spawn(cleaner).map(drop)
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(not(unix))]
pub fn watch() -> io::Result<()> {
    Ok(())
}

/// Makes a write past the file-size limit fail like any other, rather than kill the program.
pub fn survive_size_limit() {
    #[cfg(unix)]
    drop(signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default()));
}

/// Ends without a word, as other filters do, and yet without claiming success.
pub fn die_of_closed_pipe() {
    #[cfg(unix)]
    drop(signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGPIPE));
}
