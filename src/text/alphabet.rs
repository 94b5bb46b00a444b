//! Characters and DNA, each as a map from one grammar of bytes to another, so that the one counter
//! serves them all.

use super::transducer::{CHAR_BYTES, CHAR_LEAD, Transducer};
use crate::error::{Error, Result};

/// What a gram is made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Alphabet {
    /// Bytes, all 256 of them.
    #[default]
    Bytes,
    /// Unicode characters of UTF-8 text. Each byte that is part of no valid character counts as a
    /// character of its own, and sorts after the valid ones.
    Chars,
    /// The bases of a FASTA file. Headers, from `>` to the end of the line, and line breaks are
    /// skipped, case is folded, and no gram spans a header or a byte other than A, C, G or T.
    /// For files that an editor may have saved, see [`Query::lenient`](crate::Query::lenient).
    Fasta,
}

impl Alphabet {
    /// The bytes of one letter once it is translated.
    pub(crate) fn width(self) -> usize {
        if self == Alphabet::Chars { CHAR_BYTES } else { 1 }
    }

    /// A translated gram as it stands in the text.
    pub(crate) fn spell(self, gram: Vec<u8>) -> Vec<u8> {
        if self != Alphabet::Chars {
            return gram;
        }
        let mut text = Vec::with_capacity(gram.len());
        for code in gram.as_chunks::<CHAR_BYTES>().0 {
            let number =
                code.iter().fold(0, |number, &byte| number << 7 | u32::from(byte & !CHAR_LEAD));
            match char::from_u32(number) {
                Some(valid) => text.extend(valid.encode_utf8(&mut [0; 4]).as_bytes()),
                None => text.push(number as u8),
            }
        }
        text
    }
}

/// A whole text as [`Alphabet::Chars`] translates it.
pub(crate) fn spell_chars(text: &[u8]) -> Vec<u8> {
    let (translated, unfinished) =
        Transducer::Chars.read_all(Transducer::Chars.first_state(), text);
    [translated, Transducer::Chars.finish(unfinished)].concat()
}

pub(crate) fn check_canonical(
    canonical: bool,
    alphabet: Alphabet,
    overlapping: bool,
) -> Result<()> {
    if canonical && !(alphabet == Alphabet::Fasta && overlapping) {
        return Err(Error::invalid_input("canonical k-mers need FASTA and overlapping counts"));
    }
    Ok(())
}
