//! Opens and locks the archive for `append`. A missing archive is created, and removed again if nothing is
//! added.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use slpz::Writer;
use slpz::host::identity;

use crate::files::access::Origin;
use crate::files::input::Input;
use crate::files::input_files::InputFiles;
use crate::files::lock::open_locked;
use crate::files::output::Output;
use crate::files::{self, is_dash};
use crate::report::failure::{Naming, Outcome};
use crate::spelling::escape::name_of;
use crate::system::signals;

/// Opens and locks the archive at `path`, creating it if it is missing. A new archive is closed to anyone who
/// may not read one of the `files`. Also returns the guard that removes a new archive if it stays empty.
pub fn open<'a>(path: &'a Path, files: &[PathBuf]) -> Outcome<(Input, NewArchive<'a>)> {
    let name = name_of(path);
    loop {
        let empty = create_if_missing(path, files)?;
        match open_locked(path, &name) {
            // Another append has made the archive, failed, and removed it again.
            Err(error) if error.kind() == io::ErrorKind::NotFound && !path.is_symlink() => {}
            opened => {
                let archive = Input::of(opened.of(&name)?, name, None)?;
                let empty = empty.filter(|empty| is_same(empty, &archive.metadata));
                empty.iter().for_each(|_| signals::unfinished().add(path));
                return Ok((archive, NewArchive { path, empty }));
            }
        }
    }
}

/// Whether `before` and `now` describe the same file with the same length.
fn is_same(before: &fs::Metadata, now: &fs::Metadata) -> bool {
    identity(before) == identity(now) && before.len() == now.len()
}

/// A guard that removes the archive when it is dropped, if this run created the archive and it still has no
/// text.
pub struct NewArchive<'a> {
    path: &'a Path,
    /// The metadata of the empty archive that this run created, or `None` if the archive is not this run's to
    /// remove.
    empty: Option<fs::Metadata>,
}

impl NewArchive<'_> {
    /// Takes the new archive off the list of unfinished files that are deleted if a signal ends the program.
    /// The archive may be deleted only while this run has the lock and has committed nothing.
    pub fn spare_from_signals(&self) {
        signals::unfinished().remove(self.path);
    }
}

impl Drop for NewArchive<'_> {
    fn drop(&mut self) {
        self.spare_from_signals();
        // If another `append` holds the lock, it is about to fill the archive, so the archive must stay.
        if let Some(empty) = &self.empty
            && let Ok(file) = File::options().write(true).open(self.path)
            && file.try_lock().is_ok()
            && fs::metadata(self.path).is_ok_and(|now| is_same(empty, &now))
        {
            _ = fs::remove_file(self.path);
        }
    }
}

/// Creates an archive without text, and returns its metadata. `None` if the archive exists already. The new
/// archive is closed to anyone who may not read one of the files at `paths`.
fn create_if_missing(archive: &Path, paths: &[PathBuf]) -> Outcome<Option<fs::Metadata>> {
    if archive.exists() {
        return Ok(None);
    }
    // The input files restrict who may read the new archive. One file stands for all that have the same
    // permissions, as there may be too many to open.
    let mut kinds = std::collections::HashSet::new();
    let inputs = paths
        .iter()
        .filter(|path| !is_dash(path) && path.is_file())
        .filter_map(|path| Input::open(path).ok());
    let samples =
        Vec::from_iter(inputs.filter(|input| kinds.insert(files::access::kind_of(input))));
    let created = Output::open(archive, false, &InputFiles::default()).and_then(|output| {
        Writer::new(&output).and_then(Writer::finish).of(&output.name)?;
        let made = output.regular_file().and_then(|file| file.metadata().ok());
        output.finish(Origin::MadeFrom(&samples), true).map(|()| made)
    });
    // Creating fails if another `append` has created the archive in the meantime, which is no error.
    created.or_else(|failure| if archive.is_file() { Ok(None) } else { Err(failure) })
}
