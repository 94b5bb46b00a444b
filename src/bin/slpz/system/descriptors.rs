//! Copes with file descriptors that the parent process has left closed or non-blocking, and closes files
//! without losing write errors.
#![allow(unsafe_code)]

use std::io;

pub use system::*;

/// Whether to wait until a descriptor can be read, or until it can be written.
#[derive(Clone, Copy)]
pub enum Wanted {
    Read,
    Write,
}

/// Calls `transfer`, a read or write on `stream`, until it returns anything but `WouldBlock`, and waits for
/// the stream between tries. The non-blocking flag is shared with other processes, so it must not be cleared.
pub fn retry_when_ready<T>(
    stream: &impl Stream,
    wanted: Wanted,
    mut transfer: impl FnMut() -> io::Result<T>,
) -> io::Result<T> {
    loop {
        match transfer() {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => wait_for(stream, wanted)?,
            outcome => return outcome,
        }
    }
}

#[cfg(unix)]
mod system {
    use std::fs::File;
    use std::io;
    pub use std::os::fd::AsFd as Stream;
    use std::os::fd::{AsRawFd, IntoRawFd};
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    use rustix::event::{PollFd, PollFlags, poll};

    use super::Wanted;

    /// Whether standard input (index 0) and standard output (index 1) were closed when the program started.
    static WAS_CLOSED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];

    /// Fills in [`WAS_CLOSED`]. Before `main`, Rust opens /dev/null in place of a closed standard stream, and
    /// all output would seem to be written. The loader runs this function earlier still.
    #[used]
    #[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
    #[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
    static NOTE_CLOSED_STREAMS: extern "C" fn() = {
        extern "C" fn note() {
            for (descriptor, was_closed) in (0..).zip(&WAS_CLOSED) {
                // SAFETY: `F_GETFD` only reads a descriptor's flags, and may be called with any number.
                was_closed.store(unsafe { libc::fcntl(descriptor, libc::F_GETFD) } == -1, Relaxed);
            }
        }
        note
    };

    /// Duplicates a standard stream as a file, which bypasses the standard library's line buffer. Fails if
    /// standard input or output is asked for and was closed when the program started.
    pub fn as_file(stream: impl Stream) -> io::Result<File> {
        let was_closed = WAS_CLOSED.get(stream.as_fd().as_raw_fd() as usize);
        if was_closed.is_some_and(|was_closed| was_closed.load(Relaxed)) {
            return Err(io::Error::other("it is closed"));
        }
        Ok(stream.as_fd().try_clone_to_owned()?.into())
    }

    pub fn wait_for(stream: &impl Stream, wanted: Wanted) -> io::Result<()> {
        let events = match wanted {
            Wanted::Read => PollFlags::IN,
            Wanted::Write => PollFlags::OUT,
        };
        match poll(&mut [PollFd::new(stream, events)], None) {
            Ok(_) | Err(rustix::io::Errno::INTR) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    /// Closes `file` and returns any error. A network file system may report a failed write only on closing,
    /// and dropping the file would lose that error.
    pub fn close(file: File) -> io::Result<()> {
        // SAFETY: the descriptor is this function's alone, and is not used again.
        if unsafe { libc::close(file.into_raw_fd()) } == 0 {
            Ok(())
        } else {
            Err(io::Error::last_os_error())
        }
    }

    /// Whether `file` is in append mode, in which every write goes to its end regardless of any seek.
    pub fn appends(file: &File) -> bool {
        rustix::fs::fcntl_getfl(file).is_ok_and(|flags| flags.contains(rustix::fs::OFlags::APPEND))
    }

    pub fn is_regular(file: &File) -> bool {
        file.metadata().is_ok_and(|metadata| metadata.is_file())
    }
}

#[cfg(not(unix))]
mod system {
    use std::fs::File;
    use std::io;
    pub use std::os::windows::io::AsHandle as Stream;

    pub fn as_file(stream: impl Stream) -> io::Result<File> {
        Ok(stream.as_handle().try_clone_to_owned()?.into())
    }

    pub fn wait_for(_: &impl Stream, _: super::Wanted) -> io::Result<()> {
        std::thread::sleep(std::time::Duration::from_millis(1));
        Ok(())
    }

    pub fn close(_: File) -> io::Result<()> {
        Ok(())
    }

    /// Whether a file is in append mode. Windows cannot be asked, so every file is assumed to be.
    pub fn appends(_: &File) -> bool {
        true
    }

    /// Whether `file` is a regular file. The standard library's test will not do on Windows: it accepts
    /// anything but a folder or a symbolic link, pipes too.
    pub fn is_regular(file: &File) -> bool {
        winapi_util::file::typ(file).is_ok_and(|kind| kind.is_disk())
    }
}

/// A path that opens `file` anew, with a position and an access mode of its own. Only Linux has one.
pub fn path_of(file: &std::fs::File) -> Option<std::path::PathBuf> {
    #[cfg(target_os = "linux")]
    return Some(format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file)).into());
    #[cfg(not(target_os = "linux"))]
    return Some(file).and(None);
}
