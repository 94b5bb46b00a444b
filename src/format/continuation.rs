//! Encodes and decodes a *continuation*: the record which says that a member's text starts with more of the file
//! that the archive ended with. It makes a live stream one file, however many members its flushes write.

use crate::codec::wire::{Input, put_number, zigzag};
use crate::error::{Error, Result};

pub(crate) const CONTINUATION_KIND: u8 = 8;

/// Identifies an appended file, and how far it has come. A continuation repeats this, so that it cannot be put
/// after another file unnoticed, and so that a salvage can place it when the members before it are lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FileSoFar {
    pub name_crc: u32,
    pub len: u64,
}

impl FileSoFar {
    /// The file with this `name` and `len` bytes. `None` for text that is in no file.
    pub(crate) fn of(name: &[u8], len: u64) -> Option<FileSoFar> {
        (!name.is_empty()).then(|| FileSoFar { name_crc: crc32fast::hash(name), len })
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Continuation {
    pub earlier: FileSoFar,
    /// The number of bytes of the member's text that continue the file.
    pub len: u64,
    /// The file's new time of last change, in whole seconds since 1970.
    pub seconds: i64,
}

impl Continuation {
    /// The file once it has been continued.
    pub(crate) fn after(&self) -> FileSoFar {
        FileSoFar { len: self.earlier.len.saturating_add(self.len), ..self.earlier }
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut metadata =
            [&[CONTINUATION_KIND][..], &self.earlier.name_crc.to_le_bytes()].concat();
        for number in [self.earlier.len, self.len, zigzag(self.seconds)] {
            put_number(&mut metadata, number);
        }
        metadata
    }

    pub(crate) fn decode(metadata: &[u8]) -> Result<Continuation> {
        let decode = || {
            let (&crc, numbers) = metadata.get(1..)?.split_first_chunk()?;
            let mut input = Input::new(numbers);
            let earlier =
                FileSoFar { name_crc: u32::from_le_bytes(crc), len: input.number().ok()? };
            let (len, seconds) = (input.number().ok()?, input.signed().ok()?);
            earlier.len.checked_add(len)?;
            input.rest().is_empty().then_some(Continuation { earlier, len, seconds })
        };
        decode().ok_or_else(|| Error::damaged("the record of a continued file is malformed"))
    }
}
