//! The metadata that only a frame with lifted numbers has, and the limits on it.

use crate::decoder::cursor::Cursor;
use crate::decoder::metadata::Metadata;
use crate::decoder::{Result, must};

#[derive(Clone, Copy, Debug)]
pub struct Lift {
    pub count: u64,
    pub section_len: u64,
    pub template_len: u64,
    pub continues: u8,
    pub template_steps: u64,
    pub template_steps_len: u64,
}

impl Lift {
    pub fn parse(input: &mut Cursor) -> Result<Self> {
        Ok(Self {
            count: input.varint()?,
            section_len: input.varint()?,
            template_len: input.varint()?,
            continues: input.byte()?,
            template_steps: input.varint()?,
            template_steps_len: input.varint()?,
        })
    }

    /// `after_steps` is `payload_len` less `steps_len`. Returns the bytes of payload that are left
    /// for the template's own text.
    pub fn check_limits(self, metadata: &Metadata, after_steps: u64) -> Result<u64> {
        let Self { count, section_len, template_len, template_steps, template_steps_len, .. } =
            self;
        must(metadata.content_hash.is_some(), "lifted numbers have a content_hash")?;
        must(metadata.layout.is_none(), "lifted numbers have no layout")?;
        must(
            [1, count, template_len, metadata.text_len, (1 << 32) - 1].is_sorted(),
            "1 <= count <= template_len <= text_len < 2^32",
        )?;
        must(
            template_steps_len <= after_steps && section_len <= after_steps - template_steps_len,
            "steps_len + template_steps_len + section_len <= payload_len",
        )?;
        must(count <= 65_536 * section_len, "count <= 65,536 * section_len")?;
        must(template_steps <= 16 * template_steps_len, "16 steps of a template to a byte")?;
        must(template_steps > 0 || template_steps_len == 0, "no bytes without template steps")?;
        must(self.continues <= 1, "continues is 0 or 1")?;
        let sources = metadata.link.map_or(0, |link| link.sources);
        must(self.continues == 0 || sources > 0, "a frame that continues has sources")?;
        Ok(after_steps - template_steps_len - section_len)
    }
}
