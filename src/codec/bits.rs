//! Reads and writes strings of bits, for code words and numbers that do not fill whole bytes. Each
//! byte is filled from its lowest bit up.

use crate::codec::wire::{PEEKED_BITS, peek};

/// A cursor at bit offset `at` of `bytes`. Reading past the end gives zeros, so the caller must check
/// afterwards that `at` is still within the bytes.
pub(super) struct BitReader<'a> {
    pub bytes: &'a [u8],
    pub at: usize,
}

impl BitReader<'_> {
    /// Reads a value of `count` bits, lowest bit first. `count` must be under 32.
    pub(super) fn take(&mut self, count: u32) -> u32 {
        let bits = peek(self.bytes, self.at) as u32 & ((1 << count) - 1);
        self.at += count as usize;
        bits
    }

    /// Reads up to and including the next 1 bit, and returns the number of 0 bits before it. Returns 64 if
    /// one [`peek`] finds no 1 bit.
    pub(super) fn take_unary(&mut self) -> u32 {
        let zeros = peek(self.bytes, self.at).trailing_zeros();
        self.at += zeros as usize + 1;
        zeros
    }
}

#[derive(Default)]
pub(super) struct BitWriter {
    bytes: Vec<u8>,
    /// The written bits that do not fill a byte yet. `pending_len` is their number.
    pending: u64,
    pending_len: u32,
}

impl BitWriter {
    /// Writes the low `count` bits of `bits`. All higher bits must be 0, and `count` must be under
    /// [`PEEKED_BITS`].
    #[inline(always)]
    pub(super) fn put(&mut self, bits: u64, count: u32) {
        debug_assert!(count < PEEKED_BITS && bits >> count == 0);
        let (all, len) = (self.pending | bits << self.pending_len, self.pending_len + count);
        let whole_bytes = self.bytes.len() + len as usize / 8;
        self.bytes.extend_from_slice(&all.to_le_bytes());
        self.bytes.truncate(whole_bytes);
        (self.pending, self.pending_len) = (all >> (len / 8 * 8), len % 8);
    }

    pub(super) fn put_unary(&mut self, zeros: u32) {
        self.put(1 << zeros, zeros + 1);
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        self.put(0, 7);
        self.bytes
    }
}
