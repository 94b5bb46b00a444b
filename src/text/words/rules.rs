//! Decides which characters belong to words, and splits a text into words, for the questions that count
//! words.

use std::sync::OnceLock;

use crate::error::{Error, Limit, Result};
use crate::support::quoting::visible;
use crate::text::case;

/// The greatest length of a word, in bytes of the text before translation.
pub(crate) const LONGEST_WORD: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct WordRules {
    /// Whether only white space separates words. If false, every character outside `\w` does.
    pub is_spaced: bool,
    pub folds_case: bool,
}

/// The error for a word that is longer than [`LONGEST_WORD`]. `opening` is the start of the word.
pub(super) fn too_long(opening: &[u8]) -> Error {
    const SHOWN_CHARS: usize = 20;
    let shown = String::from_iter(
        String::from_utf8_lossy(&opening[..opening.len().min(4 * SHOWN_CHARS)])
            .chars()
            .take(SHOWN_CHARS),
    );
    Error::past_limit(
        Limit::WordLength,
        format!("the word that starts `{}` is longer than the limit of 1 MiB", visible(&shown)),
    )
}

/// Whether `letter` is in `\w`. Searching Unicode's ranges is slow, so the answers for the common characters are kept,
/// in pages that are filled when they are first needed.
#[inline(always)]
fn is_word_character(letter: char) -> bool {
    static PAGES: [OnceLock<[bool; 256]>; 256] = [const { OnceLock::new() }; 256];
    let (page, place) = (u32::from(letter) >> 8, letter as u8);
    let judge = |place: usize| {
        char::from_u32(page << 8 | place as u32).is_some_and(regex_syntax::is_word_character)
    };
    match PAGES.get(page as usize) {
        Some(kept) => kept.get_or_init(|| std::array::from_fn(judge))[usize::from(place)],
        None => judge(place.into()),
    }
}

impl WordRules {
    /// Whether `letter` belongs in a word. `None` stands for a byte that is not in any valid character.
    #[inline(always)]
    pub(crate) fn is_in_word(self, letter: Option<char>) -> bool {
        match letter {
            // Joining files can leave a byte order mark anywhere.
            Some(letter) if self.is_spaced => !letter.is_whitespace() && letter != '\u{feff}',
            Some(letter) if letter.is_ascii() => letter.is_ascii_alphanumeric() || letter == '_',
            Some(letter) => is_word_character(letter),
            None => self.is_spaced,
        }
    }

    /// Whether `byte` is a *gap*: an ASCII byte that separates words, whatever is around it.
    #[inline(always)]
    pub(crate) fn is_gap(self, byte: u8) -> bool {
        byte.is_ascii() && !self.is_in_word(Some(byte.into()))
    }

    /// Calls `take` with each word of `text`, and returns the number of bytes used. Unless the text
    /// `is_whole`, its last word may go on in later text, and is left unused.
    pub(super) fn split(
        self,
        text: &[u8],
        is_whole: bool,
        mut take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<usize> {
        let (mut start, mut at, mut folded) = (0, 0, Vec::new());
        let mut end_word = |word: &[u8]| match word.len() {
            0 => Ok(()),
            len if len > LONGEST_WORD => Err(too_long(word)),
            _ if self.folds_case => take(fold(word, &mut folded)),
            _ => take(word),
        };
        while let Some(&byte) = text.get(at) {
            let (letter, len) = match byte {
                0..0x80 => (Some(char::from(byte)), 1),
                _ => match first_char(&text[at..]) {
                    Some(first) => first,
                    None if is_whole => (None, 1),
                    None => break,
                },
            };
            if !self.is_in_word(letter) {
                end_word(&text[start..at])?;
                start = at + len;
            }
            at += len;
        }
        if is_whole || at - start > LONGEST_WORD {
            end_word(&text[start..at]).map(|()| at)
        } else {
            Ok(start)
        }
    }
}

/// The first character of `text` and its length in bytes, or `Some((None, 1))` if the first byte starts no
/// valid character. `None` if `text` ends inside the character. `text` must not be empty.
#[inline]
pub(crate) fn first_char(text: &[u8]) -> Option<(Option<char>, usize)> {
    // Chinese and Japanese lie in this range, in which every sequence is valid.
    if let [first @ 0xE1..=0xEC, second @ 0x80..=0xBF, third @ 0x80..=0xBF, ..] = *text {
        let code =
            u32::from(first & 0x0F) << 12 | u32::from(second & 0x3F) << 6 | u32::from(third & 0x3F);
        return Some((char::from_u32(code), 3));
    }
    let wanted = (text[0].leading_ones() as usize).clamp(1, 4);
    match str::from_utf8(&text[..wanted.min(text.len())]) {
        Ok(valid) => Some((valid.chars().next(), valid.len())),
        Err(error) => error.error_len().map(|_| (None, 1)),
    }
}

fn fold<'a>(word: &[u8], out: &'a mut Vec<u8>) -> &'a [u8] {
    out.clear();
    for chunk in word.utf8_chunks() {
        chunk
            .valid()
            .chars()
            .for_each(|letter| out.extend(case::fold(letter).encode_utf8(&mut [0; 4]).as_bytes()));
        out.extend(chunk.invalid());
    }
    out
}
