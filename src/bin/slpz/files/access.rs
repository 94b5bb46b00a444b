//! Who may read an output: never anyone who could not read its source.

use std::fs::File;
use std::path::Path;

use super::input::Input;

/// What an output was made from.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// It is this file in another form, and takes over its owner, mode, ACL and times.
    SameAs(&'a Input),
    /// It is a new file, closed to those who may not read one of these. Standard input has no say.
    MadeFrom(&'a [Input]),
    /// It is a file that an archive has kept, and gets its mode, less any special bits, and its time.
    Restored(&'a slpz::FileInfo),
}

/// A value that agrees for files which [`Origin::MadeFrom`] treats alike.
pub fn kind_of(source: &Input) -> impl Eq + std::hash::Hash + use<> {
    system::kind_of(source)
}

/// Gives `file`, which is private so far and lies in `folder`, its permissions and times. A file
/// system without them is no reason to throw the output away, so nothing here fails.
pub fn grant(file: &File, folder: &Path, origin: Origin<'_>) {
    match origin {
        Origin::SameAs(source) => {
            system::copy_permissions(file, source);
            if let (Ok(accessed), Ok(modified)) =
                (source.metadata.accessed(), source.metadata.modified())
            {
                _ = file.set_times(
                    std::fs::FileTimes::new().set_accessed(accessed).set_modified(modified),
                );
            }
        }
        Origin::Restored(kept) => {
            system::set_mode(file, kept.mode());
            kept.modified().into_iter().for_each(|time| _ = file.set_modified(time));
        }
        Origin::MadeFrom(sources) => system::open_up(file, folder, sources),
    }
}

#[cfg(unix)]
mod system {
    use std::fs::{File, Permissions};
    use std::io;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    use std::path::Path;

    use super::{Input, acl};

    const OWNER: u32 = 0o700;
    const GROUP: u32 = 0o070;
    const OTHERS: u32 = 0o007;
    const SET_USER: u32 = 0o4000;
    const SET_GROUP: u32 = 0o2000;

    /// Another group must not gain what only the source's group was allowed, nor the reverse.
    fn for_another_group(mode: u32) -> u32 {
        let common = mode >> 3 & mode & OTHERS;
        mode & !(SET_GROUP | GROUP | OTHERS) | common << 3 | common
    }

    pub(super) fn copy_permissions(file: &File, Input { metadata, file: source, .. }: &Input) {
        let mut mode = metadata.mode() & 0o7777;
        if fchown(file, Some(metadata.uid()), None).is_err() {
            mode &= !SET_USER;
        }
        let has_its_group = fchown(file, None, Some(metadata.gid())).is_ok();
        // Beside an ACL, the group's bits are a mask over all its entries. Copied alone they would
        // go to the whole group; and they would open the entries that `file` has from its folder.
        let is_safe = match acl::of(source) {
            Ok(None) => acl::remove(file),
            Ok(Some(list)) => has_its_group && acl::set(file, &list),
            Err(_) => false,
        };
        mode = if has_its_group { mode } else { for_another_group(mode) };
        _ = file.set_permissions(Permissions::from_mode(if is_safe {
            mode
        } else {
            mode & !(GROUP | OTHERS)
        }));
    }

    pub(super) fn kind_of(Input { metadata, file, .. }: &Input) -> (u32, u32, bool) {
        (metadata.mode(), metadata.gid(), matches!(acl::of(file), Ok(None)))
    }

    pub(super) fn set_mode(file: &File, mode: u32) {
        let allowed = if acl::remove(file) { OWNER | GROUP | OTHERS } else { OWNER };
        _ = file.set_permissions(Permissions::from_mode(mode & allowed));
    }

    pub(super) fn open_up(file: &File, folder: &Path, sources: &[Input]) {
        let (Ok(usual), Ok(own)) = (new_file_mode(folder), file.metadata()) else { return };
        let readers = |Input { metadata, file, .. }: &Input| match acl::of(file) {
            Ok(None) if metadata.gid() == own.gid() => metadata.mode(),
            Ok(None) => for_another_group(metadata.mode()),
            _ => 0,
        };
        let readers = sources
            .iter()
            .filter(|source| source.path.is_some() && source.len().is_some())
            .fold(!0, |all, source| all & readers(source));
        let mut allowed = OWNER;
        for (class, may_read) in [(GROUP, 0o040), (OTHERS, 0o004)] {
            allowed |= if readers & may_read != 0 { class } else { 0 };
        }
        let is_safe = allowed == OWNER | GROUP | OTHERS || acl::remove(file);
        _ = file
            .set_permissions(Permissions::from_mode(usual & if is_safe { allowed } else { OWNER }));
    }

    /// The mode of a new file in `folder`. Making one heeds both the umask and a default ACL.
    fn new_file_mode(folder: &Path) -> io::Result<u32> {
        let _no_signals = crate::signals::unfinished();
        let probe = tempfile::Builder::new()
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder)?;
        Ok(probe.as_file().metadata()?.mode())
    }
}

#[cfg(not(unix))]
mod system {
    use super::{File, Input, Path};

    pub(super) fn copy_permissions(file: &File, source: &Input) {
        _ = file.set_permissions(source.metadata.permissions());
    }

    pub(super) fn kind_of(_: &Input) {}

    pub(super) fn set_mode(_: &File, _: u32) {}

    pub(super) fn open_up(_: &File, _: &Path, _: &[Input]) {}
}

/// POSIX access control lists, as Linux keeps them.
#[cfg(target_os = "linux")]
mod acl {
    use std::fs::File;

    use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr};
    use rustix::io::{Errno, Result};

    const ATTRIBUTE: &str = "system.posix_acl_access";
    const LONGEST_ATTRIBUTE: usize = 1 << 16;

    pub(super) fn of(file: &File) -> Result<Option<Vec<u8>>> {
        let mut list = vec![0; LONGEST_ATTRIBUTE];
        match fgetxattr(file, ATTRIBUTE, &mut list[..]) {
            Ok(len) => Ok(Some(list[..len].to_vec())),
            Err(Errno::NODATA | Errno::NOTSUP) => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub(super) fn set(file: &File, list: &[u8]) -> bool {
        fsetxattr(file, ATTRIBUTE, list, XattrFlags::empty()).is_ok()
    }

    /// Whether `file` has none afterwards.
    pub(super) fn remove(file: &File) -> bool {
        matches!(fremovexattr(file, ATTRIBUTE), Ok(()) | Err(Errno::NODATA | Errno::NOTSUP))
    }
}

/// Elsewhere, ACLs are not seen.
#[cfg(all(unix, not(target_os = "linux")))]
mod acl {
    use std::fs::File;

    pub(super) fn of(_: &File) -> std::io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    pub(super) fn set(_: &File, _: &[u8]) -> bool {
        false
    }

    pub(super) fn remove(_: &File) -> bool {
        true
    }
}
