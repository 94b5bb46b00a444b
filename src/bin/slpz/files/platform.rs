//! What only Unix has: inodes, links and folders that can be synced.

#[cfg(not(unix))]
pub use elsewhere::*;
#[cfg(unix)]
pub use unix::*;

#[cfg(unix)]
mod unix {
    use std::fs::{File, Metadata};
    use std::io;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    use std::path::Path;

    pub type Identity = (u64, u64);

    pub fn identity(file: &Metadata) -> Identity {
        (file.dev(), file.ino())
    }

    pub fn mode_of(file: &Metadata) -> u32 {
        file.mode()
    }

    /// `path` with `/` between its folders.
    pub fn stored_name_of(path: &Path) -> Vec<u8> {
        path.as_os_str().as_encoded_bytes().to_vec()
    }

    /// A stored name as a path, if this system can spell it.
    pub fn path_of(name: &[u8]) -> Option<&Path> {
        Some(Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name)))
    }

    /// Raises the limit on open files as far as any process may, and returns it.
    pub fn allow_many_open_files() -> u64 {
        use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};
        let Rlimit { maximum, .. } = getrlimit(Nofile);
        _ = setrlimit(Nofile, Rlimit { current: maximum, maximum });
        getrlimit(Nofile).current.unwrap_or(u64::MAX)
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

    pub fn has_other_names(file: &Metadata) -> bool {
        file.nlink() > 1
    }

    /// Makes sure that the name of a file in `folder` is on disk. `file` lies on the same disk.
    pub fn sync_folder(folder: &Path, file: &File) -> io::Result<()> {
        use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
        match File::open(folder).and_then(|folder| folder.sync_all()) {
            // A folder that may be written and not read, or a file system that syncs none.
            Err(error) if matches!(error.kind(), PermissionDenied | InvalidInput | Unsupported) => {
                sync_disk_of(file)
            }
            synced => synced,
        }
    }

    #[cfg(target_os = "linux")]
    fn sync_disk_of(file: &File) -> io::Result<()> {
        Ok(rustix::fs::syncfs(file)?)
    }

    #[cfg(not(target_os = "linux"))]
    fn sync_disk_of(file: &File) -> io::Result<()> {
        rustix::fs::sync();
        file.sync_all()
    }
}

#[cfg(not(unix))]
mod elsewhere {
    use std::fs::{File, Metadata};
    use std::io;
    use std::path::Path;

    pub type Identity = (u64, [Option<std::time::SystemTime>; 2]);

    /// Without inodes, files that agree in all that is known of them are taken to be one.
    pub fn identity(file: &Metadata) -> Identity {
        (file.len(), [file.created().ok(), file.modified().ok()])
    }

    pub fn mode_of(file: &Metadata) -> u32 {
        if file.permissions().readonly() { 0o444 } else { 0o644 }
    }

    pub fn stored_name_of(path: &Path) -> Vec<u8> {
        let steps = path.components().filter(|step| {
            !matches!(step, std::path::Component::Prefix(_) | std::path::Component::RootDir)
        });
        Vec::from_iter(steps.map(|step| step.as_os_str().as_encoded_bytes())).join(&b'/')
    }

    pub fn path_of(name: &[u8]) -> Option<&Path> {
        str::from_utf8(name).ok().map(Path::new)
    }

    pub fn allow_many_open_files() -> u64 {
        u64::MAX
    }

    pub fn is_unchanged(before: &Metadata, now: &Metadata) -> bool {
        identity(before) == identity(now)
    }

    pub fn is_disk(_: &Metadata) -> bool {
        false
    }

    pub fn has_other_names(_: &Metadata) -> bool {
        false
    }

    pub fn sync_folder(_: &Path, _: &File) -> io::Result<()> {
        Ok(())
    }
}
