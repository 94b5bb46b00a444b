//! A stream of bits, as the static coding and the blocks of numbers have them.

use crate::decoder::{Result, must, must_exist};

pub struct Stream<'a> {
    bytes: &'a [u8],
    bits_read: usize,
}

impl<'a> Stream<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, bits_read: 0 }
    }

    pub fn bits(&mut self, n: u64) -> Result<u64> {
        let mut value = 0;
        for place in 0..n {
            let byte = must_exist(self.bytes.get(self.bits_read / 8), "a stream has enough bits")?;
            value |= u64::from(byte >> (self.bits_read % 8) & 1) << place;
            self.bits_read += 1;
        }
        Ok(value)
    }

    pub fn close(self) -> Result<()> {
        must(self.bytes.len() == self.bits_read.div_ceil(8), "a stream has no spare byte")
    }
}
