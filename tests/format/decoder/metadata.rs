//! A frame's metadata and the limits on it.

use super::cursor::Cursor;
use super::numbers::fields::Lift;
use super::{Failure, Result, must};

pub const STORED: u8 = 1;
pub const ZSTD: u8 = 2;
pub const MODELLED: u8 = 3;
pub const STATIC: u8 = 4;
pub const LINKED: u8 = 5;
pub const LIFTED: u8 = 9;

#[derive(Clone, Copy, Debug)]
pub struct LayoutSizes {
    pub packed: u64,
    pub unpacked: u64,
}

/// The fields that only a linked frame has.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub sources: u64,
    pub sources_hash: u64,
    pub steps: u64,
    pub steps_len: u64,
}

#[derive(Clone, Debug)]
pub struct Metadata {
    pub lift: Option<Lift>,
    pub link: Option<Link>,
    /// In a linked frame or one with lifted numbers, the inner kind.
    pub kind: u8,
    pub text_len: u64,
    pub payload_len: u64,
    pub rules: u64,
    pub symbols: u64,
    pub layout: Option<LayoutSizes>,
    pub payload_hash: u64,
    pub content_hash: Option<u64>,
}

impl Metadata {
    pub(super) fn parse(bytes: &[u8]) -> Result<Self> {
        let mut input = Cursor::over_part(bytes);
        let (mut kind, mut lift, mut link) = (input.byte()?, None, None);
        if kind == LIFTED {
            lift = Some(Lift::parse(&mut input)?);
            kind = input.byte()?;
        }
        if kind == LINKED {
            link = Some(Link {
                sources: input.varint()?,
                sources_hash: input.little_endian(8)?,
                steps: input.varint()?,
                steps_len: input.varint()?,
            });
            kind = input.byte()?;
        }
        let metadata = Self {
            lift,
            link,
            kind,
            text_len: input.varint()?,
            payload_len: input.varint()?,
            rules: input.varint()?,
            symbols: input.varint()?,
            layout: input.option(|input| {
                Ok(LayoutSizes { packed: input.varint()?, unpacked: input.varint()? })
            })?,
            payload_hash: input.little_endian(8)?,
            content_hash: input.option(|input| input.little_endian(8))?,
        };
        must(input.is_empty(), "the fields fill the metadata")?;
        if !(STORED..=STATIC).contains(&kind) {
            return Err(Failure::TooNew);
        }
        metadata.check_limits()?;
        if metadata.kind == STORED {
            metadata.check_stored()?;
        }
        Ok(metadata)
    }

    /// The bytes of payload that come before the layout.
    pub fn steps_len(&self) -> u64 {
        self.link.map_or(0, |link| link.steps_len)
    }

    /// The bytes of layout.
    pub fn packed(&self) -> u64 {
        self.layout.map_or(0, |sizes| sizes.packed)
    }

    fn check_stored(&self) -> Result<()> {
        must(self.rules == 0 && self.symbols == 0, "a stored frame has no grammar")?;
        if self.link.is_some() || self.lift.is_some() {
            return Ok(());
        }
        must(self.text_len == self.payload_len, "a stored frame's payload is its text")?;
        must(self.layout.is_none() && self.content_hash.is_none(), "a stored frame has no option")
    }

    fn check_limits(&self) -> Result<()> {
        must(self.payload_len <= 1 << 33, "payload_len <= 2^33")?;
        if let Some(Link { steps, steps_len, .. }) = self.link {
            must(steps_len <= self.payload_len, "steps_len <= payload_len")?;
            must(steps <= 16 * steps_len, "steps <= 16 * steps_len")?;
        }
        let after_steps = self.payload_len - self.steps_len();
        let for_own_text = match self.lift {
            Some(lift) => lift.check_limits(self, after_steps)?,
            None => after_steps,
        };
        if let Some(LayoutSizes { packed, unpacked }) = self.layout {
            must(packed <= after_steps, "packed <= payload_len")?;
            must(unpacked <= 32_768 * packed, "unpacked <= 32,768 * packed")?;
            must(unpacked <= 1 << 31, "unpacked <= 2^31")?;
            must(self.text_len <= 1 << 36, "text_len <= 2^36 with a layout")?;
        }
        if self.kind == MODELLED {
            must(self.rules <= (1 << 24) - (1 << 16), "rules <= 2^24 - 2^16")?;
        }
        must(self.rules <= self.symbols / 2, "rules <= symbols / 2")?;
        must(self.symbols <= 1 << 30, "symbols <= 2^30")?;
        must(self.symbols <= 256 * (for_own_text - self.packed()), "256 symbols to a byte")
    }
}
