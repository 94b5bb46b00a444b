//! Numbers the distinct words that a question meets, so that each can be counted as a code of a fixed width.
//! It also turns the codes back into words, and sorts them, for the answer.

use super::interner::Interner;
use crate::error::{Error, Result};
use crate::runtime::parallel;
use crate::runtime::watch;
use crate::text::translate::transducer::CHAR_LEAD;

/// The number of bytes that a word's number is translated into, at seven bits each. As with characters, only
/// the first byte has the bit [`CHAR_LEAD`].
pub(crate) const WORD_BYTES: usize = 4;

pub(in crate::text) type WordCode = [u8; WORD_BYTES];

fn code_of(number: u32) -> WordCode {
    [
        (number >> 21) as u8 | CHAR_LEAD,
        (number >> 14) as u8 & 0x7F,
        (number >> 7) as u8 & 0x7F,
        number as u8 & 0x7F,
    ]
}

fn number_of(code: WordCode) -> usize {
    code.iter().fold(0, |number, &byte| number << 7 | usize::from(byte & !CHAR_LEAD))
}

#[derive(Default)]
pub(crate) struct Vocabulary {
    words: Interner,
}

impl Vocabulary {
    fn word(&self, number: usize) -> &[u8] {
        self.words.strings.get(number)
    }

    fn len(&self) -> usize {
        self.words.strings.len()
    }

    /// The bytes of memory that the vocabulary takes, including room to grow and to sort its words for
    /// [`Ranks`].
    pub(super) fn memory_bytes(&self) -> u64 {
        const TO_RANK_A_WORD: usize = 24;
        self.words.memory_bytes() + (TO_RANK_A_WORD * self.len()) as u64
    }

    pub(in crate::text) fn code_of(&mut self, word: &[u8]) -> Result<WordCode> {
        const MOST_WORDS: usize = 1 << (7 * WORD_BYTES);
        match self.words.number_of(word) {
            Some(number) => Ok(code_of(number)),
            None if self.len() < MOST_WORDS => Ok(code_of(self.words.add(word))),
            None => Err(Error::invalid_input(
                "there are over 2^28 different words, which is past the limit",
            )),
        }
    }

    pub(in crate::text) fn words_of(&self, codes: &[u8]) -> impl Iterator<Item = &[u8]> {
        codes.as_chunks().0.iter().map(|&code| self.word(number_of(code)))
    }

    /// Ranks the words that have been met so far by their byte order.
    pub(crate) fn ranks(&self) -> Ranks {
        let lead = |word: &[u8]| {
            let (mut lead, len) = ([0; 12], word.len().min(12));
            lead[..len].copy_from_slice(&word[..len]);
            [0, 1, 2].map(|nth| u32::from_be_bytes(lead.as_chunks().0[nth]))
        };
        let mut sorted = Vec::from_iter(
            (0..self.len())
                .inspect(|&number| watch::checkpoint_at(number))
                .map(|number| (lead(self.word(number)), number as u32)),
        );
        parallel::sort_unstable_by(&mut sorted, |a, b| {
            a.0.cmp(&b.0).then_with(|| self.word(a.1 as usize).cmp(self.word(b.1 as usize)))
        });
        let (numbers, mut codes) = (
            Vec::from_iter(sorted.into_iter().map(|(_, number)| number)),
            vec![WordCode::default(); self.len()],
        );
        numbers.iter().zip(0..).for_each(|(&number, rank)| codes[number as usize] = code_of(rank));
        Ranks { codes, numbers }
    }

    /// The words of a `gram` whose word numbers `ranks` has replaced by places in byte order, with a space
    /// between each two.
    pub(crate) fn spell(&self, ranks: &Ranks, gram: &[u8]) -> Vec<u8> {
        let word = |&code: &WordCode| self.word(ranks.numbers[number_of(code)] as usize);
        Vec::from_iter(gram.as_chunks().0.iter().map(word)).join(&b' ')
    }
}

/// A second numbering of the words, which follows their byte order, so that grams sort word by word.
#[derive(Default)]
pub(crate) struct Ranks {
    /// The code of each word's rank (its place in byte order), indexed by the word's number.
    codes: Vec<WordCode>,
    /// The number of each word, indexed by its rank (its place in byte order).
    numbers: Vec<u32>,
}

impl Ranks {
    /// Returns `gram` with ranks (the words' places in byte order) in place of word numbers, written to
    /// `buffer`. In an alphabet other than words, the gram is returned as it is.
    #[inline(always)]
    pub(crate) fn rename<'a>(&self, gram: &'a [u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
        if self.codes.is_empty() {
            return gram;
        }
        buffer.clear();
        gram.as_chunks().0.iter().for_each(|&code| buffer.extend(self.codes[number_of(code)]));
        buffer
    }
}
