//! Decompresses input that is in another program's format, such as gzip or zip.

mod formats;
mod streams;
mod zip;

use std::io::{self, Read};

use slpz::FileType;

use self::formats::ZIP;
use super::copy::TemporaryCopy;
use super::input::Input;
use crate::report::failure::{Naming, Outcome};
pub use formats::Formats;
pub use zip::Zip;

pub enum Unpacked<'a> {
    /// The input's decompressed content, or its own bytes if it is in none of the formats to be unpacked.
    Stream(Box<dyn Read + 'a>),
    Zip(Zip),
}

/// Reads the first bytes of `text`, as many as [`FileType::of`] needs to recognise its type.
pub fn opening_of(text: impl Read) -> io::Result<Vec<u8>> {
    let mut opening = Vec::new();
    text.take(FileType::OPENING_BYTES as u64).read_to_end(&mut opening).map(|_| opening)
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
    let opening = opening_of(&mut bytes).of(&input.name)?;
    let (format, opening_len) = (formats.find(&opening), opening.len());
    let bytes = io::Cursor::new(opening).chain(bytes);
    Ok(match format {
        None => Unpacked::Stream(Box::new(bytes)),
        Some(ZIP) => {
            let file = match input.rewound_by(opening_len)? {
                Some(file) => file,
                None => TemporaryCopy::of(&input.name, bytes)?.whole()?,
            };
            Unpacked::Zip(Zip::open(file, &input.name, memory)?)
        }
        Some(format) => {
            let decoder = streams::decoder(format, bytes, memory).of(&input.name)?;
            Unpacked::Stream(streams::blamed(decoder, format, input.name.clone()))
        }
    })
}
