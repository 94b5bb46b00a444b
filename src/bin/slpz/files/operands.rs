//! Expands the operands, the names on the command line, into the files that they mean.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::{TEMPORARY_NAME, is_dash};
use crate::report::failure::{Failure, Outcome};
use crate::spelling::escape::name_of;

/// The operands, or standard input if there are none.
pub fn or_standard_input(files: &[PathBuf]) -> Vec<PathBuf> {
    if files.is_empty() { vec!["-".into()] } else { files.to_vec() }
}

/// What is done with an operand that is a folder.
#[derive(Clone, Copy, PartialEq)]
pub enum Folders {
    /// The folder is refused, and the message suggests `-r`.
    Refused,
    /// The folder is refused, and the message suggests `tar` as well as `-r`, since the user may want one
    /// archive of the whole folder.
    LeftToTar,
    /// The folder is searched recursively for files.
    Searched,
    /// The folder is searched, and its files are to be removed (`--rm`), so a symbolic link to a folder is
    /// refused.
    Emptied,
}

impl Folders {
    pub fn searched_if(recursive: bool) -> Folders {
        if recursive { Folders::Searched } else { Folders::Refused }
    }
}

/// The operands, with each folder replaced by its `wanted` regular files, or by an error if `folders` refuses
/// it. Symbolic links in a folder are not followed. All files are listed before any work starts, so that no
/// output is taken for an input.
pub fn gather(
    files: &[PathBuf],
    folders: Folders,
    wanted: impl Fn(&Path) -> bool,
) -> Vec<Outcome<PathBuf>> {
    gather_noting(files, folders, wanted, |_| ())
}

/// Like [`gather`], but calls `on_special` for each symbolic link, device, FIFO or socket that it skips in a
/// folder.
pub fn gather_noting(
    files: &[PathBuf],
    folders: Folders,
    wanted: impl Fn(&Path) -> bool,
    mut on_special: impl FnMut(&Path),
) -> Vec<Outcome<PathBuf>> {
    let mut gathered = Vec::new();
    for operand in or_standard_input(files) {
        if is_dash(&operand) || !operand.is_dir() {
            gathered.push(Ok(operand));
        } else if folders == Folders::Emptied
            && PathBuf::from_iter(operand.components()).is_symlink()
        {
            gathered.push(Err(Failure::of(
                name_of(&operand),
                "it is a symbolic link to a folder, which --rm does not follow; name the folder itself",
            )));
        } else if matches!(folders, Folders::Refused | Folders::LeftToTar) {
            let or_tar = if folders == Folders::LeftToTar { ", or tar -I slpz" } else { "" };
            let cause = format!("it is a folder; use -r for the files in it{or_tar}");
            gathered.push(Err(Failure::of(name_of(&operand), cause)));
        } else {
            gathered.extend(files_in(&operand, &wanted, &mut on_special));
        }
    }
    gathered
}

fn files_in(
    folder: &Path,
    wanted: impl Fn(&Path) -> bool,
    mut on_special: impl FnMut(&Path),
) -> impl Iterator<Item = Outcome<PathBuf>> {
    WalkDir::new(folder).sort_by_file_name().into_iter().filter_map(move |entry| match entry {
        Ok(entry) => {
            let kind = entry.file_type();
            if entry.depth() > 0 && !kind.is_file() && !kind.is_dir() {
                on_special(entry.path());
            }
            let is_plain = kind.is_file() && !is_temporary(entry.file_name());
            (is_plain && wanted(entry.path())).then(|| Ok(entry.into_path()))
        }
        Err(error) => {
            let name = name_of(error.path().unwrap_or(folder));
            Some(Err(Failure::of_io(name, error.io_error()?)))
        }
    })
}

fn is_temporary(name: &OsStr) -> bool {
    name.to_str().is_some_and(|name| {
        name.starts_with(TEMPORARY_NAME[0]) && name.ends_with(TEMPORARY_NAME[1])
    })
}
