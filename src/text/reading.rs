//! Holds the settings by which a question rewrites text in its alphabet before counting. Patterns are
//! rewritten in the same way so that they can be found, and the grams of an answer are turned back into
//! readable text.

use super::alphabet::Alphabet;
use super::translate::transducer::{CHAR_BYTES, CHAR_LEAD, Transducer};
use super::words::rules::WordRules;
use super::words::{Ranks, Vocabulary, WordStage};
use crate::error::Result;
use crate::grammar::{GrammarBuilder, GrammarSize};

/// The settings by which a question translates text into its alphabet, and the words that it has met so far.
pub(crate) struct Reading {
    pub alphabet: Alphabet,
    pub lenient: bool,
    pub folds_case: bool,
    /// Whether the question seeks UTF-8 outside ASCII, which a file in a legacy code page cannot match.
    pub seeks_non_ascii: bool,
    /// The numbers of the words, which all texts and patterns of a question share.
    pub(super) vocabulary: Vocabulary,
}

impl Reading {
    pub(crate) fn new(alphabet: Alphabet, lenient: bool, folds_case: bool) -> Reading {
        Reading {
            alphabet,
            lenient,
            folds_case,
            seeks_non_ascii: false,
            vocabulary: Vocabulary::default(),
        }
    }

    /// A copy of these settings with an empty vocabulary (the table that numbers the words).
    pub(crate) fn anew(&self) -> Reading {
        Reading { vocabulary: Vocabulary::default(), ..*self }
    }

    /// Converts `translated` text (whole letters of the question's alphabet) into a form that another process
    /// can read without this table of word numbers. Each word is spelled out and followed by a space. Text in
    /// other alphabets stays as it is.
    pub(crate) fn export(&self, translated: &[u8]) -> Vec<u8> {
        if !self.alphabet.is_of_words() {
            return translated.to_vec();
        }
        self.vocabulary
            .words_of(translated)
            .flat_map(|word| [word, b" "])
            .flatten()
            .copied()
            .collect()
    }

    /// Converts the result of [`Reading::export`], which may come from another process, back into the form
    /// that is counted, in which each word is its number.
    pub(crate) fn import(&mut self, exported: &[u8]) -> Result<Vec<u8>> {
        if !self.alphabet.is_of_words() {
            return Ok(exported.to_vec());
        }
        let words = exported.split(|&byte| byte == b' ').filter(|word| !word.is_empty());
        let codes: Result<Vec<_>> = words.map(|word| self.vocabulary.code_of(word)).collect();
        Ok(codes?.into_flattened())
    }

    pub(super) fn word_stage(&mut self) -> WordStage<'_> {
        let rules = WordRules {
            is_spaced: self.alphabet == Alphabet::SpacedWords,
            folds_case: self.folds_case,
        };
        WordStage::new(rules, &mut self.vocabulary)
    }

    /// Returns a function that estimates the bytes of memory for rewriting a grammar of a given size in the
    /// question's alphabet. Its second argument, `tables`, gives the memory that the question needs for the
    /// translated grammar.
    pub(super) fn memory_for(
        &self,
    ) -> impl Fn(GrammarSize, &dyn Fn(GrammarSize) -> u64) -> u64 + use<> {
        let Reading { alphabet, folds_case, .. } = *self;
        move |size, tables| {
            // The rewritten grammar has a copy of a rule for each state in which the translator enters it, so
            // its size is estimated as `percent` of the original's. FASTA may first need a copy of the
            // grammar, with its headers put back.
            let (percent, copies) = match (alphabet, size.is_imported) {
                (Alphabet::Bytes, _) => {
                    return tables(size) + u64::from(folds_case) * size.memory();
                }
                (_, true) => (400, 2),
                (Alphabet::Chars, false) => (125, 1),
                (Alphabet::Fasta | Alphabet::Residues, false) => (100, 2),
                (Alphabet::Words | Alphabet::SpacedWords, false) => (175, 1),
            };
            let translated = GrammarSize {
                rules: size.rules * percent / 100,
                symbols: size.symbols * percent / 100,
                text_len: size.text_len.saturating_mul(alphabet.width() as u64),
                ..size
            };
            let for_words = if alphabet.is_of_words() { WordStage::memory_for(size) } else { 0 };
            copies * translated.memory()
                + (GrammarBuilder::memory_for(translated) + for_words).max(tables(translated))
        }
    }

    /// Replaces `out` with the whole `pattern` as it would appear in translated text (text rewritten in the
    /// question's alphabet).
    pub(crate) fn translate(&mut self, pattern: &[u8], out: &mut Vec<u8>) -> Result<()> {
        out.clear();
        match self.alphabet {
            Alphabet::Bytes if self.folds_case => {
                out.extend(pattern.iter().map(u8::to_ascii_lowercase))
            }
            Alphabet::Bytes => out.extend(pattern),
            Alphabet::Fasta | Alphabet::Residues => {
                out.extend(pattern.iter().map(u8::to_ascii_uppercase))
            }
            Alphabet::Chars => {
                let chars = Transducer::Chars { folds_case: self.folds_case };
                let (translated, unfinished) = chars.read_all(chars.first_state(), pattern);
                *out = [translated, chars.finish(unfinished)].concat();
            }
            Alphabet::Words | Alphabet::SpacedWords => {
                *out = self.word_stage().translate_plain(pattern, true)?
            }
        }
        Ok(())
    }

    /// The place of each word in byte order, by which grams are sorted. Call this only once the vocabulary
    /// has all its words.
    pub(crate) fn ranks(&self) -> Ranks {
        self.vocabulary.ranks()
    }

    pub(crate) fn into_speller(self, ranks: Ranks) -> Speller {
        Speller { alphabet: self.alphabet, vocabulary: self.vocabulary, ranks }
    }
}

/// Turns grams from the form that is counted, in which characters and words are fixed-width codes, back into
/// text.
pub(crate) struct Speller {
    alphabet: Alphabet,
    vocabulary: Vocabulary,
    ranks: Ranks,
}

impl Speller {
    /// Replaces the word numbers in `gram` with ranks (the words' places in byte order), as [`Ranks::rename`]
    /// does.
    pub(crate) fn rename(&self, gram: &[u8]) -> Vec<u8> {
        self.ranks.rename(gram, &mut Vec::new()).to_vec()
    }

    /// Turns a translated `gram` back into text. Its word numbers must have been replaced with ranks, by
    /// [`Speller::rename`] or [`Ranks::rename`].
    pub(crate) fn spell(&self, gram: Vec<u8>) -> Vec<u8> {
        match self.alphabet {
            Alphabet::Chars => spell_chars(&gram),
            Alphabet::Words | Alphabet::SpacedWords => self.vocabulary.spell(&self.ranks, &gram),
            _ => gram,
        }
    }
}

fn spell_chars(gram: &[u8]) -> Vec<u8> {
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
