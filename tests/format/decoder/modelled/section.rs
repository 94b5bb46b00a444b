//! Values from a section's rANS data and plain bits.

use super::distribution::{Quick, Steady};
use crate::decoder::cursor::Cursor;
use crate::decoder::{Result, log, must, must_exist};

const LOWEST_STATE: u64 = 1 << 31;

pub struct Section<'a> {
    x: u64,
    y: u64,
    words: Cursor<'a>,
    plain: &'a [u8],
    bits_read: usize,
}

impl<'a> Section<'a> {
    pub fn open(input: &mut Cursor<'a>) -> Result<Self> {
        let (mut words, plain) = (Cursor::over_part(input.string()?), input.string()?);
        let (x, y) = (words.little_endian(8)?, words.little_endian(8)?);
        let states = LOWEST_STATE..1 << 63;
        must(states.contains(&x) && states.contains(&y), "states are from 2^31 to under 2^63")?;
        Ok(Self { x, y, words, plain, bits_read: 0 })
    }

    pub fn close(self) -> Result<()> {
        must(self.x == LOWEST_STATE && self.y == LOWEST_STATE, "both states end at 2^31")?;
        must(self.words.is_empty(), "every word is read")?;
        must(self.plain.len() == self.bits_read.div_ceil(8), "the plain bits have no spare byte")
    }

    pub fn nibble(&mut self, quick: &mut Quick, steady: &mut Steady) -> Result<u64> {
        let c = |i| match i {
            0 => 0,
            16 => 32_768,
            _ => (quick.under(i) + steady.under(i)).div_ceil(2),
        };
        let slot = self.x % 32_768;
        let v = (0..16).find(|&v| c(v) <= slot && slot < c(v + 1)).unwrap();
        let mut z = (c(v + 1) - c(v)) * (self.x / 32_768) + slot - c(v);
        if z < LOWEST_STATE {
            z = z << 32 | self.words.little_endian(4)?;
        }
        (self.x, self.y) = (self.y, z);
        quick.learn(v as u64);
        steady.learn(v as u64);
        Ok(v as u64)
    }

    pub fn amount(&mut self, quick: &mut Quick, steady: &mut Steady) -> Result<u64> {
        match self.nibble(quick, steady)? {
            s @ ..4 => Ok(s),
            15 => self.uniform((1 << 32) - 1),
            s => Ok((1 << (s - 2)) + self.uniform(1 << (s - 2))?),
        }
    }

    pub fn sized(&mut self, s: u64, most: u64) -> Result<u64> {
        let least = 1 << s;
        must(most >= least, "a size leaves room for a value")?;
        let n = most - least + 1;
        Ok(least + self.uniform(if s < 15 { n.min(least) } else { n })?)
    }

    pub fn uniform(&mut self, n: u64) -> Result<u64> {
        let (k, mut v) = (log(n), 0);
        for place in 0..k {
            v |= self.bit()? << place;
        }
        if v + (1 << k) < n {
            v |= self.bit()? << k;
        }
        Ok(v)
    }

    fn bit(&mut self) -> Result<u64> {
        let byte = must_exist(self.plain.get(self.bits_read / 8), "there are enough plain bits")?;
        let bit = byte >> (self.bits_read % 8) & 1;
        self.bits_read += 1;
        Ok(bit.into())
    }
}
