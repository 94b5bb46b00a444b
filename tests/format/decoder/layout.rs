//! The FASTA layout, which puts headers and line breaks back into a frame's bare text.

use super::cursor::Cursor;
use super::grammar::Symbol;
use super::{Failure, Result, must};

#[derive(Debug)]
pub enum Item {
    Literal(Vec<u8>),
    Lines { width: u64, count: u64, line_end: &'static [u8] },
}

impl Item {
    /// The bytes that it takes from the bare text, and those that it adds to the frame's.
    fn takes_and_adds(&self) -> (u128, u128) {
        match *self {
            Self::Literal(ref bytes) => (0, bytes.len() as u128),
            Self::Lines { width, count, line_end } => {
                let takes = u128::from(width) * u128::from(count);
                (takes, takes.saturating_add(line_end.len() as u128 * u128::from(count)))
            }
        }
    }
}

pub(super) fn parse(unpacked: &[u8]) -> Result<Vec<Item>> {
    let (mut input, mut items) = (Cursor::over_part(unpacked), Vec::new());
    while !input.is_empty() {
        items.push(match input.byte()? {
            0 => Item::Literal(input.string()?.to_vec()),
            tag @ 1..=3 => Item::Lines {
                width: input.number()?,
                count: input.number()?,
                line_end: ["", "\n", "\r\n"][usize::from(tag) - 1].as_bytes(),
            },
            _ => return Err(Failure::Damaged("a layout tag is at most 3")),
        });
    }
    Ok(items)
}

pub(super) fn check(items: &[Item], bare_len: u64, text_len: u64) -> Result<()> {
    let (mut taken, mut added) = (0u128, 0u128);
    for (takes, adds) in items.iter().map(Item::takes_and_adds) {
        must(adds > 0, "a layout item adds a byte")?;
        (taken, added) = (taken.saturating_add(takes), added.saturating_add(adds));
    }
    must(taken == bare_len.into(), "the layout uses up the bare text")?;
    must(added == text_len.into(), "the text has text_len bytes")
}

pub(super) fn check_symbols(mut symbols: impl Iterator<Item = Symbol>) -> Result<()> {
    let banned = [b'>', b'\r', b'\n'].map(usize::from);
    must(!symbols.any(|symbol| banned.contains(&symbol)), "no >, CR or LF under a layout")
}

/// The items have passed [`check`].
pub(super) fn apply(items: &[Item], mut bare_text: &[u8]) -> Vec<u8> {
    let mut text = Vec::new();
    for item in items {
        match *item {
            Item::Literal(ref bytes) => text.extend(bytes),
            Item::Lines { width, count, line_end } => {
                for _ in 0..count {
                    text.extend(bare_text.split_off(..width as usize).unwrap());
                    text.extend(line_end);
                }
            }
        }
    }
    text
}
