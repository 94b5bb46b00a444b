//! The format's integers and strings, read from the front of a slice.

use super::{Failure, Result, must, must_exist};

pub struct Cursor<'a> {
    pub rest: &'a [u8],
    len: usize,
    /// Running out means one thing for the archive, and another for a part of known size.
    at_the_end: Failure,
}

impl<'a> Cursor<'a> {
    pub fn over_archive(archive: &'a [u8]) -> Self {
        Self { rest: archive, len: archive.len(), at_the_end: Failure::CutShort }
    }

    pub fn over_part(part: &'a [u8]) -> Self {
        Self {
            rest: part,
            len: part.len(),
            at_the_end: Failure::Damaged("a field lies within its part"),
        }
    }

    /// The number of bytes that have been read.
    pub fn offset(&self) -> u64 {
        (self.len - self.rest.len()) as u64
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn holds_only_zeros(&self) -> bool {
        self.rest.iter().all(|&byte| byte == 0)
    }

    pub fn bytes(&mut self, len: u64) -> Result<&'a [u8]> {
        let bytes = usize::try_from(len).ok().and_then(|len| self.rest.split_off(..len));
        bytes.ok_or(self.at_the_end)
    }

    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.bytes(1)?[0])
    }

    pub fn little_endian(&mut self, len: u64) -> Result<u64> {
        Ok(self.bytes(len)?.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    pub fn varint(&mut self) -> Result<u64> {
        match self.byte()? {
            value @ ..251 => Ok(value.into()),
            251 => self.little_endian(2),
            252 => self.little_endian(4),
            253 => self.little_endian(8),
            _ => Err(Failure::Damaged("a varint starts with a byte under 254")),
        }
    }

    pub fn option<T>(&mut self, value: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let tag = self.byte()?;
        must(tag <= 1, "an option starts with 0 or 1")?;
        (tag == 1).then(|| value(self)).transpose()
    }

    pub fn number(&mut self) -> Result<u64> {
        let mut value = 0u128;
        for nth in 0..10 {
            let byte = self.byte()?;
            value |= u128::from(byte & 0x7F) << (7 * nth);
            if byte < 0x80 {
                return must_exist(u64::try_from(value).ok(), "a number is under 2^64");
            }
        }
        Err(Failure::Damaged("a number takes at most 10 bytes"))
    }

    pub fn string(&mut self) -> Result<&'a [u8]> {
        let len = self.number()?;
        self.bytes(len)
    }
}
