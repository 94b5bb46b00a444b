//! Several archives that are opened to answer one question together, as in `stats` and `compare`.

use std::path::PathBuf;

use slpz::{TextWarning, Warning};

use super::opening::{OpenArchive, Reach, report_damage};
use crate::args::{Letters, Limits, PartFlag};
use crate::files::input::Input;
use crate::files::platform;
use crate::files::warnings;
use crate::report::failure::{self, Failure, Outcome};

/// The number of file descriptors, out of the process's limit, that are left for temporary and inherited
/// files.
const SPARE_FILES: u64 = 64;

/// A message about all the archives lists their names if there are at most this many.
const MOST_NAMED: usize = 5;

pub struct Archives {
    pub names: Vec<String>,
    pub open: Vec<OpenArchive>,
}

impl Archives {
    /// Opens the archives at `paths`, and selects in each the part that `--part` names. Fails if any cannot
    /// be opened, since an answer that lacks a file would be wrong.
    pub fn open(
        paths: &[PathBuf],
        selection: &PartFlag,
        reach: Reach,
        limits: &Limits,
    ) -> Outcome<Archives> {
        let (resources, mut all) =
            (limits.resources(), Archives { names: Vec::new(), open: Vec::new() });
        let most_held = platform::allow_many_open_files().saturating_sub(SPARE_FILES);
        failure::for_each(paths.iter().map(Ok), |path| {
            let input = Input::open_packed(path, false)?;
            let may_hold = (all.open.len() as u64) < most_held;
            let mut archive = if may_hold {
                input.archive(reach, &resources)
            } else {
                input.archive_by_name(reach, &resources)
            }?;
            input.select(&mut archive, selection)?;
            all.open.push(archive);
            all.names.push(input.name);
            Ok(())
        })?;
        Ok(all)
    }

    pub fn name_of_all(&self) -> String {
        match self.names.len() {
            ..=MOST_NAMED => self.names.join(", "),
            all => warnings::and_more(&self.names[0], all),
        }
    }

    /// Prints the warnings that the question raised about the texts, closes the archives, and returns
    /// `answer`. An error gets the name of the archive that caused it, or of all the archives if that is
    /// unknown.
    pub fn close<T>(self, answer: slpz::Result<T>, letters: &Letters) -> Outcome<T> {
        // A text that is not UTF-8 deserves a warning only if the question decodes it as Unicode.
        let matters =
            |noticed: &&TextWarning| noticed.warning != Warning::NotUtf8 || letters.are_unicode();
        for (name, archive) in self.names.iter().zip(&self.open) {
            warnings::report_on_text(name, archive.text_warnings().iter().filter(matters));
            if answer.is_ok() {
                report_damage(name, archive);
            }
        }
        answer.map_err(|error| {
            let name = error.archive_index().and_then(|index| self.names.get(index));
            Failure::of_library(name.unwrap_or(&self.name_of_all()), &error)
        })
    }
}
