//! Lets a question count words as its letters. Each distinct word gets a number, and is replaced by the bytes
//! of that number, so that the counter of bytes can count words too.

mod chunks;
mod interner;
mod map;
pub(crate) mod rules;
mod vocabulary;

use self::map::WordMap;
use self::rules::WordRules;
use super::shown::Shown;
use super::translate::grammar_map::GrammarMap;
use super::translate::transducer::Transducer;
use crate::error::{Limit, Result};
use crate::grammar::walk::REST;
use crate::grammar::{Grammar, GrammarSize};
pub(super) use vocabulary::WORD_BYTES;
pub(crate) use vocabulary::{Ranks, Vocabulary};

/// Translates the segments of one text into word numbers, in order.
pub(super) struct WordStage<'a> {
    rules: WordRules,
    vocabulary: &'a mut Vocabulary,
    /// The last bytes of the segments read so far. They are held back untranslated, because their last word
    /// may go on in the next segment.
    unfinished: Vec<u8>,
}

impl<'a> WordStage<'a> {
    pub(super) fn new(rules: WordRules, vocabulary: &'a mut Vocabulary) -> Self {
        WordStage { rules, vocabulary, unfinished: Vec::new() }
    }

    /// The bytes of memory for translating a grammar of this `size`, not counting the result and the
    /// vocabulary.
    pub(super) fn memory_for(size: GrammarSize) -> u64 {
        size.table_len() * WordMap::MEMORY_PER_RULE
    }

    pub(super) fn memory_bytes(&self) -> u64 {
        self.vocabulary.memory_bytes()
    }

    pub(super) fn translate_plain(&mut self, text: &[u8], ends_text: bool) -> Result<Vec<u8>> {
        let mut codes = Vec::new();
        self.unfinished.extend(text);
        let used = self.rules.split(&self.unfinished, ends_text, |word| {
            self.vocabulary.code_of(word).map(|code| codes.extend(code))
        })?;
        self.unfinished.drain(..used);
        Ok(codes)
    }

    /// Translates `grammar`, the segment of `shown`, into a grammar over word numbers. Returns that with its
    /// breaks.
    pub(super) fn translate(
        &mut self,
        grammar: &Grammar,
        shown: Shown<'_>,
    ) -> Result<(Grammar, Vec<usize>)> {
        let (unfinished, mut breaks) = (self.unfinished.clone(), shown.breaks.to_vec());
        match WordMap::new(grammar, self.rules, self.vocabulary, shown.budget)
            .and_then(|map| map.finish(&mut self.unfinished, &mut breaks))
        {
            Err(error) if error.limit() == Some(Limit::WordLength) => {
                breaks.copy_from_slice(shown.breaks)
            }
            translated => return Ok((translated?, breaks)),
        }
        // A chunk (the text between two ASCII separators) was too long. It may still consist of short words,
        // or lie in a rule that the text does not use. Translating every separator into a space first rules
        // out both cases, so do that and try again.
        let spacer = Transducer::Spaces(self.rules);
        let state;
        (self.unfinished, state) = spacer.read_all(REST, &unfinished);
        let (spaced, state) =
            GrammarMap::apply(spacer, grammar, state, &mut breaks, |_| REST, shown.budget)?;
        let budget = shown.budget.spend(spaced.memory_bytes())?;
        let map = WordMap::new(&spaced, self.rules, self.vocabulary, budget)?;
        let translated = map.finish(&mut self.unfinished, &mut breaks)?;
        self.unfinished.extend(Transducer::unfinished_bytes(state));
        Ok((translated, breaks))
    }
}
