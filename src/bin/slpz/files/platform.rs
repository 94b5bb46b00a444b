//! What only Unix has: inodes, owners, modes and folders that can be synced.

#[cfg(not(unix))]
pub use elsewhere::*;
#[cfg(unix)]
pub use unix::*;

#[cfg(unix)]
mod unix {
    use std::fs::{File, Metadata, Permissions};
    use std::io;
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, fchown};
    use std::path::Path;

    /// A standard stream as a file, free of the standard library's line buffer.
    pub fn as_file(stream: impl AsFd) -> io::Result<File> {
        Ok(stream.as_fd().try_clone_to_owned()?.into())
    }

    pub type Identity = (u64, u64);

    pub fn identity(file: &Metadata) -> Identity {
        (file.dev(), file.ino())
    }

    /// Raises the limit on open files as far as any process may.
    pub fn allow_many_open_files() {
        use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};
        let Rlimit { maximum, .. } = getrlimit(Nofile);
        _ = setrlimit(Nofile, Rlimit { current: maximum, maximum });
    }

    /// A writer can put the time of modification back, but not that of the last change.
    pub fn is_unchanged(before: &Metadata, now: &Metadata) -> bool {
        let state = |file: &Metadata| {
            (file.len(), file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec())
        };
        identity(before) == identity(now) && state(before) == state(now)
    }

    pub fn is_disk(file: &Metadata) -> bool {
        file.file_type().is_block_device()
    }

    /// Gives `file` the owner of `source` where that is allowed, and returns the mode it should have.
    pub fn adopt_owner(file: &File, source: &Metadata) -> Permissions {
        let mut mode = source.mode() & 0o7777;
        if fchown(file, Some(source.uid()), None).is_err() {
            mode &= !0o4000;
        }
        if fchown(file, None, Some(source.gid())).is_err() {
            // Another group must not gain what only the source's group was allowed, nor the reverse.
            let common = mode >> 3 & mode & 0o7;
            mode = mode & 0o5700 | common << 3 | common;
        }
        Permissions::from_mode(mode)
    }

    /// The mode of a new file in `folder`. Making one heeds both the umask and a default ACL.
    pub fn new_file_permissions(folder: &Path) -> io::Result<Option<Permissions>> {
        let probe = tempfile::Builder::new()
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder)?;
        Ok(Some(probe.as_file().metadata()?.permissions()))
    }

    pub fn sync_folder(folder: &Path) -> io::Result<()> {
        File::open(folder)?.sync_all()
    }
}

#[cfg(not(unix))]
mod elsewhere {
    use std::fs::{File, Metadata, Permissions};
    use std::io;
    use std::os::windows::io::AsHandle;
    use std::path::Path;

    pub fn as_file(stream: impl AsHandle) -> io::Result<File> {
        Ok(stream.as_handle().try_clone_to_owned()?.into())
    }

    pub type Identity = (u64, [Option<std::time::SystemTime>; 2]);

    /// Without inodes, files that agree in all that is known of them are taken to be one.
    pub fn identity(file: &Metadata) -> Identity {
        (file.len(), [file.created().ok(), file.modified().ok()])
    }

    pub fn allow_many_open_files() {}

    pub fn is_unchanged(before: &Metadata, now: &Metadata) -> bool {
        identity(before) == identity(now)
    }

    pub fn is_disk(_: &Metadata) -> bool {
        false
    }

    pub fn adopt_owner(_: &File, source: &Metadata) -> Permissions {
        source.permissions()
    }

    pub fn new_file_permissions(_: &Path) -> io::Result<Option<Permissions>> {
        Ok(None)
    }

    pub fn sync_folder(_: &Path) -> io::Result<()> {
        Ok(())
    }
}
