//! Archives that one question is put to together.

use std::path::PathBuf;

use slpz::{TextWarning, Warning};

use super::input::Input;
use super::opening::OpenArchive;
use crate::args::{Letters, Limits, PartFlag};
use crate::failure::{self, Failure, Outcome};
use crate::warnings;

/// Of the files that may be open, so many are left for temporary ones and for those inherited.
const SPARE_FILES: u64 = 64;

/// A message about all the archives names them if they are no more than this.
const MOST_NAMED: usize = 5;

pub struct Archives {
    pub names: Vec<String>,
    pub open: Vec<OpenArchive>,
}

impl Archives {
    /// An answer that lacks a file would be wrong, so all of them must open.
    pub fn open(paths: &[PathBuf], selection: &PartFlag, limits: &Limits) -> Outcome<Archives> {
        let (resources, mut all) =
            (limits.resources(), Archives { names: Vec::new(), open: Vec::new() });
        let most_held = super::platform::allow_many_open_files().saturating_sub(SPARE_FILES);
        failure::for_each(paths.iter().map(Ok), |path| {
            let input = Input::open_packed(path, false)?;
            let may_hold = (all.open.len() as u64) < most_held;
            let mut archive = if may_hold {
                input.archive(&resources)
            } else {
                input.archive_by_name(&resources)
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

    /// Reports what the question noticed of the texts, closes them, and names the archive that `answer` failed in.
    pub fn close<T>(self, answer: slpz::Result<T>, letters: &Letters) -> Outcome<T> {
        // Bytes are bytes in any code page.
        let matters =
            |noticed: &&TextWarning| noticed.warning != Warning::NotUtf8 || letters.are_unicode();
        for (name, archive) in self.names.iter().zip(&self.open) {
            warnings::report_on_text(name, archive.text_warnings().iter().filter(matters));
        }
        answer.map_err(|error| {
            let name = error.archive_index().and_then(|index| self.names.get(index));
            Failure::of_library(name.unwrap_or(&self.name_of_all()), &error)
        })
    }
}
