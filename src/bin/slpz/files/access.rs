//! Sets the permissions of an output file, so that nobody can read it who could not read the input.

use std::fs::File;
use std::path::Path;

use super::input::Input;
pub use system::kind_of;

/// Where an output file came from, which decides its permissions and times.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// The output is this input in another form, and takes over its owner, mode, ACL and times.
    SameAs(&'a Input),
    /// The output is a new file, closed to anyone who may not read one of these inputs. Standard input and
    /// other inputs that are not regular files restrict nothing.
    MadeFrom(&'a [Input]),
    /// The output is a file restored from an archive. It gets the stored time of modification, and the stored
    /// mode without the setuid, setgid and sticky bits.
    Restored(&'a slpz::FileInfo),
}

/// Gives `file`, which is private so far and lies in `folder`, its permissions and times. A file
/// system without them is no reason to throw the output away, so nothing here fails.
pub fn grant(file: &File, folder: &Path, origin: Origin<'_>) {
    match origin {
        Origin::SameAs(input) => {
            system::copy_permissions(file, input);
            if let (Ok(accessed), Ok(modified)) =
                (input.metadata.accessed(), input.metadata.modified())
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
        Origin::MadeFrom(inputs) => system::open_up(file, folder, inputs),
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

    /// Adjusts `mode` for an output whose Unix group differs from the input's. The group and all other users
    /// get only the rights that both had, so that nobody gains access by the change of group.
    fn for_another_group(mode: u32) -> u32 {
        let common = mode >> 3 & mode & OTHERS;
        mode & !(SET_GROUP | GROUP | OTHERS) | common << 3 | common
    }

    pub(super) fn copy_permissions(file: &File, Input { metadata, file: input_file, .. }: &Input) {
        let mut mode = metadata.mode() & 0o7777;
        if fchown(file, Some(metadata.uid()), None).is_err() {
            mode &= !SET_USER;
        }
        let has_its_group = fchown(file, None, Some(metadata.gid())).is_ok();
        // On a file with an ACL, the mode's group bits are a mask over all the ACL's entries. Copied without
        // the ACL, those bits would apply to the whole Unix group. They would also enable any entries that
        // `file` has inherited from its folder.
        let is_safe = match acl::of(input_file) {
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

    /// A key for the permissions of an input. An output that is made from several inputs is closed to anyone
    /// who may not read one of them. Inputs with equal keys restrict it in the same way, so one can stand for
    /// all.
    pub fn kind_of(Input { metadata, file, .. }: &Input) -> (u32, u32, bool) {
        (metadata.mode(), metadata.gid(), matches!(acl::of(file), Ok(None)))
    }

    pub(super) fn set_mode(file: &File, mode: u32) {
        let allowed = if acl::remove(file) { OWNER | GROUP | OTHERS } else { OWNER };
        _ = file.set_permissions(Permissions::from_mode(mode & allowed));
    }

    /// Gives `file` the usual mode of a new file in `folder`, but no rights for its Unix group or for other
    /// users unless they may read all of the `inputs`.
    pub(super) fn open_up(file: &File, folder: &Path, inputs: &[Input]) {
        let (Ok(usual), Ok(own)) = (new_file_mode(folder), file.metadata()) else { return };
        let readers = |Input { metadata, file, .. }: &Input| match acl::of(file) {
            Ok(None) if metadata.gid() == own.gid() => metadata.mode(),
            Ok(None) => for_another_group(metadata.mode()),
            _ => 0,
        };
        let readers = inputs
            .iter()
            .filter(|input| input.path.is_some() && input.len().is_some())
            .fold(!0, |all, input| all & readers(input));
        let mut allowed = OWNER;
        for (class, may_read) in [(GROUP, 0o040), (OTHERS, 0o004)] {
            allowed |= if readers & may_read != 0 { class } else { 0 };
        }
        let is_safe = allowed == OWNER | GROUP | OTHERS || acl::remove(file);
        _ = file
            .set_permissions(Permissions::from_mode(usual & if is_safe { allowed } else { OWNER }));
    }

    /// The mode that a new file in `folder` gets. A probe file is created to find out, since that takes both
    /// the umask and a default ACL into account.
    fn new_file_mode(folder: &Path) -> io::Result<u32> {
        let _no_signals = crate::system::signals::unfinished();
        let probe = tempfile::Builder::new()
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder)?;
        Ok(probe.as_file().metadata()?.mode())
    }
}

#[cfg(not(unix))]
mod system {
    use super::{File, Input, Path};

    pub(super) fn copy_permissions(file: &File, input: &Input) {
        _ = file.set_permissions(input.metadata.permissions());
    }

    pub fn kind_of(_: &Input) {}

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

    /// Removes the ACL of `file`. Returns whether the file is without an ACL afterwards.
    pub(super) fn remove(file: &File) -> bool {
        matches!(fremovexattr(file, ATTRIBUTE), Ok(()) | Err(Errno::NODATA | Errno::NOTSUP))
    }
}

/// On Unix systems other than Linux, every file is treated as having no ACL.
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
