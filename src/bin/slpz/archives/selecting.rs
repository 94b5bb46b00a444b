//! Finds the part that `--part` names, by any name that slpz may have printed for it.

use std::fs::File;
use std::io::{Read, Seek};

use slpz::{Archive, ErrorKind, Part, PartKind, PlainFile};

use crate::spelling::escape::readable;

/// A text whose parts `--part` can name.
pub trait Selectable {
    fn find(&mut self, name: &[u8]) -> slpz::Result<Part>;
    fn choose(&mut self, part: Option<&Part>) -> slpz::Result<()>;

    /// In an archive with appended files, the last part that has no name. `None` if there is no such part, or
    /// if there are no appended files.
    fn unnamed_part(&mut self) -> slpz::Result<Option<Part>>;

    /// Finds a part by `name`, as slpz may have printed it. When `grep` has several inputs it prints
    /// `OPERAND/NAME`, and for text without a name it prints `OPERAND` alone, so both forms are accepted.
    /// `operand` is this text's name on the command line. `None` means all of the text.
    fn find_printed(&mut self, name: &[u8], operand: &[u8]) -> slpz::Result<Option<Part>> {
        let miss = match self.find(name) {
            Err(miss) if miss.kind() == ErrorKind::NoSuchPart => miss,
            found => return found.map(Some),
        };
        match without_operand(name, operand) {
            None => Err(miss),
            Some([]) => self.unnamed_part(),
            Some(inside) => self.find(inside).map(Some),
        }
    }
}

/// Strips `operand`, an input's name on the command line, from a printed `name` of the form `OPERAND/NAME`.
/// The rest is empty if `name` is just `operand`, and `None` if `name` does not start that way. The operand
/// is recognised both raw and escaped.
pub fn without_operand<'a>(name: &'a [u8], operand: &[u8]) -> Option<&'a [u8]> {
    [operand, readable(operand).as_bytes()].into_iter().find_map(|printed| {
        match name.strip_prefix(printed)? {
            inside @ [] | [b'/', inside @ ..] => Some(inside),
            _ => None,
        }
    })
}

impl<R: Read + Seek> Selectable for Archive<R> {
    fn find(&mut self, name: &[u8]) -> slpz::Result<Part> {
        self.find_part(name)
    }

    fn choose(&mut self, part: Option<&Part>) -> slpz::Result<()> {
        self.select(part)
    }

    fn unnamed_part(&mut self) -> slpz::Result<Option<Part>> {
        let parts = if self.has_appended_files() { self.parts()? } else { Vec::new() };
        Ok(parts.into_iter().rfind(|part| part.kind() == PartKind::Unnamed))
    }
}

impl Selectable for PlainFile<File> {
    fn find(&mut self, name: &[u8]) -> slpz::Result<Part> {
        self.find_part(name)
    }

    fn choose(&mut self, part: Option<&Part>) -> slpz::Result<()> {
        self.select(part)
    }

    fn unnamed_part(&mut self) -> slpz::Result<Option<Part>> {
        Ok(None)
    }
}
