//! Reads and writes the fields from which payloads are built: LEB128 numbers, byte strings with their length
//! in front, and zstd data. It also reads bits at any offset.

use crate::error::{Error, Result};

pub(crate) fn put_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// The number that stands for a `signed` one: 2s for s, and 2s − 1 for −s.
pub(crate) fn zigzag(signed: i64) -> u64 {
    (signed << 1 ^ signed >> 63) as u64
}

pub(crate) fn put_sized(out: &mut Vec<u8>, bytes: &[u8]) {
    put_number(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Decompresses the zstd data `packed` into `out`. Data that does not hold exactly `out.len()` bytes is
/// damaged.
pub(crate) fn unzstd(packed: &[u8], out: &mut [u8]) -> Result<()> {
    match zstd::bulk::decompress_to_buffer(packed, out) {
        Ok(len) if len == out.len() => Ok(()),
        _ => Err(Error::damaged("a zstd stream is invalid or has the wrong length")),
    }
}

/// The least number of valid bits that one [`peek`] returns: 64, less up to 7 that are shifted out.
pub(super) const PEEKED_BITS: u32 = 57;

/// The bits of `bytes` from bit `at` on, and zeros past their end.
#[inline(always)]
pub(super) fn peek(bytes: &[u8], at: usize) -> u64 {
    let word = match bytes.get(at / 8..at / 8 + 8) {
        Some(word) => u64::from_le_bytes(word.as_chunks().0[0]),
        None => last_bytes(bytes, at / 8),
    };
    word >> (at % 8)
}

#[cold]
fn last_bytes(bytes: &[u8], from: usize) -> u64 {
    bytes.iter().skip(from).rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// A cursor over a payload, which holds the bytes that have not been read yet.
pub(crate) struct Input<'a>(&'a [u8]);

impl<'a> Input<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Input(bytes)
    }

    pub(crate) fn rest(&self) -> &'a [u8] {
        self.0
    }

    #[inline]
    pub(crate) fn bytes(&mut self, len: u64) -> Result<&'a [u8]> {
        let taken = usize::try_from(len).ok().and_then(|len| self.0.split_off(..len));
        taken.ok_or_else(|| Error::damaged("a field runs past the end of its payload"))
    }

    pub(crate) fn byte(&mut self) -> Result<u8> {
        self.bytes(1).map(|bytes| bytes[0])
    }

    #[inline]
    pub(crate) fn number(&mut self) -> Result<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.bytes(1)?[0];
            if shift == 63 && byte > 1 {
                break;
            }
            number |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(Error::damaged("a number has more than 64 bits"))
    }

    /// Reads a number that [`zigzag`] has made.
    pub(crate) fn signed(&mut self) -> Result<i64> {
        self.number().map(|number| (number >> 1) as i64 ^ -((number & 1) as i64))
    }

    /// Reads a LEB128 number that must not exceed `most`. `what` names the number in the error message.
    pub(crate) fn number_up_to(&mut self, most: usize, what: &str) -> Result<usize> {
        let number = usize::try_from(self.number()?).ok().filter(|&number| number <= most);
        number.ok_or_else(|| Error::damaged(format_args!("{what} is out of range")))
    }

    /// Reads a length in LEB128, and then that number of bytes.
    pub(crate) fn sized(&mut self) -> Result<&'a [u8]> {
        let len = self.number()?;
        self.bytes(len)
    }
}
