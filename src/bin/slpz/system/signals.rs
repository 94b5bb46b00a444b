//! Removes unfinished output when a signal ends the program. The signal handler removes the files itself,
//! since the system might refuse to start a thread for the job.
#![allow(unsafe_code)]

use std::ffi::CString;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::SeqCst, fence};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The temporary files that a signal must remove. They are C strings, so that the handler need not allocate.
static UNFINISHED: Mutex<Vec<CString>> = Mutex::new(Vec::new());

/// The number of a signal that has arrived, or 0. If [`UNFINISHED`] was locked at that moment, the thread
/// that held the lock acts on the signal when it unlocks.
static PENDING: AtomicI32 = AtomicI32::new(0);

/// Whether a signal that asks the program to end is to wait for a [`Postponed`] to be dropped.
static IS_POSTPONED: AtomicBool = AtomicBool::new(false);

/// Makes SIGHUP, SIGINT, SIGTERM and SIGXCPU wait for as long as it lives. Its holder must ask [`has_arrived`] often.
pub struct Postponed(());

pub fn postpone() -> Postponed {
    IS_POSTPONED.store(true, SeqCst);
    Postponed(())
}

pub fn has_arrived() -> bool {
    PENDING.load(SeqCst) != 0
}

impl Drop for Postponed {
    fn drop(&mut self) {
        IS_POSTPONED.store(false, SeqCst);
        act_on_pending_signal();
    }
}

/// A lock on the list of temporary files. Hold it while making, renaming or removing such a file: a signal
/// then waits, and cannot strike between the change to the file and the update of the list.
pub struct Unfinished(Option<MutexGuard<'static, Vec<CString>>>);

pub fn unfinished() -> Unfinished {
    Unfinished(Some(UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)))
}

impl Unfinished {
    pub fn add(&mut self, path: &Path) {
        self.0
            .iter_mut()
            .for_each(|paths| paths.extend(CString::new(path.as_os_str().as_encoded_bytes())));
    }

    pub fn remove(&mut self, path: &Path) {
        let path = path.as_os_str().as_encoded_bytes();
        self.0.iter_mut().for_each(|paths| paths.retain(|listed| listed.as_bytes() != path));
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        self.0 = None;
        act_on_pending_signal();
    }
}

fn act_on_pending_signal() {
    // A handler may find the list locked just as another thread unlocks it. The fence ensures that either the
    // handler sees the list unlocked, or the other thread sees the pending signal.
    fence(SeqCst);
    if let signal @ 1.. = PENDING.load(SeqCst)
        && !(IS_POSTPONED.load(SeqCst) && system::can_wait(signal))
        && let Ok(paths) = UNFINISHED.try_lock()
    {
        paths.iter().for_each(|path| system::remove(path));
        system::die_of(signal);
    }
}

/// Removes the temporary files, unless the list is being changed, perhaps by this very thread.
pub fn remove_unfinished_now() {
    UNFINISHED
        .try_lock()
        .iter()
        .flat_map(|paths| paths.iter())
        .for_each(|path| system::remove(path));
}

pub use system::{die_of_closed_pipe, watch};

#[cfg(unix)]
mod system {
    use std::ffi::CStr;

    use libc::{SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ, c_int};
    use signal_hook::low_level::register;

    use super::{PENDING, SeqCst, act_on_pending_signal};

    /// Installs the signal handlers. Even a command without temporary files needs them, since process 1 of a
    /// container gets no signal that it does not handle.
    pub fn watch() {
        // A signal that `nohup` or a shell has set to be ignored must stay ignored.
        for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU]
            .into_iter()
            .filter(|&signal| !is_ignored(signal))
        {
            let handler = move || {
                PENDING.store(signal, SeqCst);
                act_on_pending_signal();
            };
            // SAFETY: the handler never waits or allocates, and makes only calls that POSIX allows it.
            _ = unsafe { register(signal, handler) };
        }
        // With SIGXFSZ handled, a write past the file-size limit returns an error and does not kill the
        // program.
        // SAFETY: this handler does nothing.
        _ = unsafe { register(SIGXFSZ, || ()) };
    }

    /// Whether `signal` leaves time to finish. SIGQUIT stays a way to end a flush that is stuck.
    pub(super) fn can_wait(signal: c_int) -> bool {
        signal != SIGQUIT
    }

    fn is_ignored(signal: c_int) -> bool {
        // SAFETY: all zeros are a valid `sigaction`, and without a new action the call only fills it in.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action) == 0
                && action.sa_sigaction == libc::SIG_IGN
        }
    }

    pub(super) fn remove(path: &CStr) {
        // SAFETY: the path ends in a NUL.
        unsafe { libc::unlink(path.as_ptr()) };
    }

    /// Ends the program by raising `signal` with its default action. Process 1 cannot be killed by its own
    /// signal, so it exits with 128 + `signal`, the status that a shell would report.
    pub(super) fn die_of(signal: c_int) -> ! {
        // SAFETY: the set is emptied before it is used, and no call here keeps a pointer.
        unsafe {
            let mut only: libc::sigset_t = std::mem::zeroed();
            libc::sigemptyset(&mut only);
            libc::sigaddset(&mut only, signal);
            libc::signal(signal, libc::SIG_DFL);
            libc::pthread_sigmask(libc::SIG_UNBLOCK, &only, std::ptr::null_mut());
            libc::raise(signal);
            libc::_exit(128 + signal)
        }
    }

    /// Ends the program with SIGPIPE, as other filters do: without a message, and without claiming success.
    pub fn die_of_closed_pipe() {
        die_of(SIGPIPE)
    }
}

#[cfg(not(unix))]
mod system {
    pub fn watch() {}

    pub(super) fn can_wait(_: i32) -> bool {
        true
    }

    pub(super) fn remove(path: &std::ffi::CStr) {
        _ = std::fs::remove_file(&*path.to_string_lossy());
    }

    pub(super) fn die_of(signal: i32) -> ! {
        std::process::exit(128 + signal)
    }

    pub fn die_of_closed_pipe() {}
}
