//! File operations that need Unix (inodes, hard links, syncing a folder), with stand-ins for other systems.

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

    use slpz::host::identity;

    pub fn mode_of(file: &Metadata) -> u32 {
        file.mode()
    }

    /// The name under which `path` is stored in an archive: its bytes, with `/` between its folders.
    pub fn stored_name_of(path: &Path) -> Vec<u8> {
        path.as_os_str().as_encoded_bytes().to_vec()
    }

    /// Turns a name stored in an archive into a path. `None` if this system cannot represent the name.
    pub fn path_of(name: &[u8]) -> Option<&Path> {
        Some(Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name)))
    }

    /// Raises the soft limit on open files to the hard limit, and returns the limit that then holds.
    pub fn allow_many_open_files() -> u64 {
        use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};
        let Rlimit { maximum, .. } = getrlimit(Nofile);
        _ = setrlimit(Nofile, Rlimit { current: maximum, maximum });
        getrlimit(Nofile).current.unwrap_or(u64::MAX)
    }

    /// Whether `before` and `now` describe the same file, unchanged. The ctime is compared too, since a
    /// program that writes to the file can put the mtime back, but not the ctime.
    pub fn is_unchanged(before: &Metadata, now: &Metadata) -> bool {
        let state = |file: &Metadata| {
            (file.len(), file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec())
        };
        identity(before) == identity(now) && state(before) == state(now)
    }

    pub fn is_disk(file: &Metadata) -> bool {
        file.file_type().is_block_device()
    }

    /// Whether the file has other hard links.
    pub fn has_other_names(file: &Metadata) -> bool {
        file.nlink() > 1
    }

    /// Makes sure that the name of a file in `folder` is on disk. `file` lies on the same disk.
    pub fn sync_folder(folder: &Path, file: &File) -> io::Result<()> {
        use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
        match File::open(folder).and_then(|folder| folder.sync_all()) {
            // The folder may be written but not read, or its file system cannot sync folders. Sync the whole
            // file system instead.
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

    use slpz::host::identity;

    pub fn mode_of(file: &Metadata) -> u32 {
        if file.permissions().readonly() { 0o444 } else { 0o644 }
    }

    pub fn stored_name_of(path: &Path) -> Vec<u8> {
        let components = path.components().filter(|component| {
            !matches!(component, std::path::Component::Prefix(_) | std::path::Component::RootDir)
        });
        Vec::from_iter(components.map(|component| component.as_os_str().as_encoded_bytes()))
            .join(&b'/')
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
