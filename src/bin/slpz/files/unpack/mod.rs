//! Decompresses input that is in another program's format, such as gzip or zip.

mod formats;
mod streams;
mod zip;

use std::io::{self, Read};

use slpz::FileType;

use self::formats::ZIP;
use self::streams::Blamed;
use super::first_bytes;
use super::input::Input;
use crate::report::failure::{Naming, Outcome};
pub use formats::Formats;
pub use zip::Zip;

pub enum Unpacked<'a> {
    /// The input's decompressed content, or its own bytes if it is in none of the formats to be unpacked.
    Stream(Box<dyn Read + 'a>),
    Zip(Zip),
}

/// Unpacks `bytes`, which reads `input` from its current position, if they are in one of `formats`. Otherwise
/// they are passed through. A decoder's window (the recent output that it keeps to copy from) may take half
/// of the `memory` limit (in bytes), since slpz's own compressor seldom needs as much as a third.
pub fn open<'a>(
    input: &'a Input,
    mut bytes: impl Read + 'a,
    formats: Option<Formats>,
    memory: u64,
) -> Outcome<Unpacked<'a>> {
    let Some(formats) = formats else { return Ok(Unpacked::Stream(Box::new(bytes))) };
    let opening = first_bytes(&mut bytes, FileType::OPENING_BYTES).of(&input.name)?;
    let (format, opening_len) = (formats.find(&opening), opening.len());
    let bytes = io::Cursor::new(opening).chain(bytes);
    Ok(match format {
        None => Unpacked::Stream(Box::new(bytes)),
        Some(ZIP) => {
            let file = input.rewound_or_copied(opening_len, bytes)?;
            Unpacked::Zip(Zip::open(file, &input.name, memory)?)
        }
        Some(format) => {
            let decoder = streams::decoder(format, bytes, memory).of(&input.name)?;
            Unpacked::Stream(Box::new(Blamed { decoder, format, name: input.name.clone() }))
        }
    })
}
