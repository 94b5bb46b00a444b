//! Finds the part that `--part` names, by any name that slpz may have printed for it.

use std::io::{Read, Seek};

use slpz::{Archive, ErrorKind, Part, PartKind};

use crate::spelling::escape::readable;

/// Has `find` look for a part by `name`, as slpz may have printed it. When `grep` has several inputs it
/// prints `OPERAND/NAME`, where `operand` is the text's name on the command line, so that form is accepted
/// too. `None` means that `name` is the operand alone.
pub fn find_printed(
    name: &[u8],
    operand: &[u8],
    mut find: impl FnMut(&[u8]) -> slpz::Result<Part>,
) -> slpz::Result<Option<Part>> {
    match (find(name), without_operand(name, operand)) {
        (Err(miss), Some(inside)) if miss.kind() == ErrorKind::NoSuchPart => {
            (!inside.is_empty()).then(|| find(inside)).transpose()
        }
        (found, _) => found.map(Some),
    }
}

/// Like [`find_printed`], but among appended files the operand alone means the last part without a name,
/// since `grep` prints the operand for such text. `None` means all of the text.
pub fn find_in_archive(
    archive: &mut Archive<impl Read + Seek>,
    name: &[u8],
    operand: &[u8],
) -> slpz::Result<Option<Part>> {
    match find_printed(name, operand, |name| archive.find_part(name))? {
        None if archive.has_appended_files() => {
            Ok(archive.parts()?.into_iter().rfind(|part| part.kind() == PartKind::Unnamed))
        }
        found => Ok(found),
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
