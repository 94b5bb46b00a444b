//! Lists the parts inside one part of a text, be that text in an archive or in a plain file.

use std::sync::Arc;

use super::part::{KnownStart, Part, PartList};
use crate::error::{Error, Result};
use crate::filetypes::file_type::{FileType, Opening};
use crate::runtime::Budget;
use crate::text::Text;
use crate::warning::Warnings;

/// The text whose parts are wanted.
pub(crate) enum Scope {
    /// All of an archive that has appended files: those, and the text between them.
    Appended(Arc<[Part]>),
    One(Part),
}

pub(crate) struct Lister<'a> {
    pub text: &'a mut dyn Text,
    /// The memory for one list.
    pub budget: Budget,
    pub warnings: Warnings,
}

/// The parts inside one part.
#[derive(Default)]
pub(super) struct Listing {
    pub parts: Vec<Part>,
    /// For a broken tar, whose parts are then those before the fault: the error that says so.
    pub fault: Option<Error>,
    pub warnings: Warnings,
}

/// When a text that is no tar has records as its parts.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Records {
    IfItStartsWithOne,
    /// The user has said that the text is sequence, so whatever precedes the first header is too.
    Always,
}

impl Lister<'_> {
    /// Fills `out` from `offset` of the text of `part` on.
    pub(super) fn read(&mut self, part: &Part, offset: u64, out: &mut [u8]) -> Result<()> {
        part.extents.read(&mut |offset, out| self.text.read_at(offset, out), offset, out)
    }

    pub(super) fn opening_of(&mut self, part: &Part) -> Result<Opening> {
        if let KnownStart::Judged(opening) = part.known_start {
            return Ok(opening);
        }
        Opening::read(&mut |offset, out| self.read(part, offset, out), 0..part.text_len(), false)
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
