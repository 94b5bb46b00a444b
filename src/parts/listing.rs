//! Lists the parts inside one part of a text, be that text in an archive or in a plain file.

use std::sync::Arc;

use super::part::{KnownStart, Part, PartList};
use crate::error::{Error, Result};
use crate::filetypes::file_type::{FileType, Opening};
use crate::filetypes::text_bytes::FileBytes;
use crate::runtime::Budget;
use crate::text::Text;
use crate::warning::Warnings;

/// The text whose parts are wanted.
pub(crate) enum Scope {
    /// The whole text of an archive that has appended files, given as those files and the text between them.
    Appended(Arc<[Part]>),
    /// One part, or a whole text without appended files. Its content decides which parts it has.
    One(Part),
}

/// Lists and finds the parts of `text`, and collects the warnings that arise on the way.
pub(crate) struct Lister<'a> {
    pub text: &'a mut dyn Text,
    /// The memory that one list of parts may take.
    pub budget: Budget,
    pub warnings: Warnings,
}

/// The parts inside one part.
#[derive(Default)]
pub(super) struct Listing {
    pub parts: Vec<Part>,
    /// The error to report if the listed part is a broken tar. `parts` then has the files before the fault.
    pub fault: Option<Error>,
    pub warnings: Warnings,
}

/// When a text that is not a tar is divided into sequence records.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Records {
    IfItStartsWithOne,
    /// Always, because the user has said that the text is sequence. Anything before the first header then
    /// counts as sequence too.
    Always,
}

impl Lister<'_> {
    /// Fills `out` with the text of `part`, starting `offset` bytes into the part.
    pub(super) fn read(&mut self, part: &Part, offset: u64, out: &mut [u8]) -> Result<()> {
        part.extents.read(&mut |offset, out| self.text.read_at(offset, out), offset, out)
    }

    pub(super) fn opening_of(&mut self, part: &Part) -> Result<Opening> {
        match (part.known_start, part.hearsay.opening) {
            (KnownStart::Judged(opening), _) => Ok(opening),
            (_, Some(codes)) => codes.opening(false),
            _ => match (FileBytes { text: self.text, extents: &part.extents }).opening() {
                // A file whose start is lost may be a tar, whose later files could still be found.
                Err(error) if error.damaged_bytes().is_some() => {
                    Ok(Opening::of_type(FileType::Tar))
                }
                opening => opening,
            },
        }
    }

    pub(super) fn file_type_of(&mut self, part: &Part) -> Result<FileType> {
        self.opening_of(part).map(|opening| opening.file_type)
    }

    pub(super) fn new_list(&self) -> PartList {
        PartList::within(self.budget)
    }

    pub(super) fn list(&mut self, scope: &Scope, records: Records) -> Result<Listing> {
        let part = match scope {
            Scope::Appended(files) => {
                return Ok(Listing { parts: files.to_vec(), ..Listing::default() });
            }
            Scope::One(part) => part,
        };
        match self.file_type_of(part)? {
            FileType::Tar => Ok(self.read_tar(part, |_, _| Ok(()))?.into_listing(part)),
            other => self.list_records(part, other.utf16(), records),
        }
    }

    /// The parts of `scope` as [`Archive::parts`](crate::Archive::parts) gives them.
    pub(crate) fn parts(&mut self, scope: &Scope) -> Result<Vec<Part>> {
        let Listing { parts, fault, warnings } = self.list(scope, Records::IfItStartsWithOne)?;
        self.warnings = warnings;
        fault.map_or(Ok(parts), Err)
    }
}
