//! Translates a grammar over bytes into a grammar in which each word is replaced by its number, so that words
//! can be counted without expanding the text.
//!
//! A *chunk* is the text between two *gaps*, which are ASCII bytes that separate words. Each chunk is put
//! together in the one body that holds both its gaps. Only a chunk that has not been seen before is split
//! into words by the rules of Unicode.

use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashMap;

use super::chunks::{BodyDraft, Fragment, GapSplit, NOTHING};
use super::interner::Interner;
use super::rules::{LONGEST_WORD, WordRules, too_long};
use super::vocabulary::Vocabulary;
use crate::error::Result;
use crate::grammar::walk::memory_to_grow;
use crate::grammar::{BYTE_SYMBOLS, Grammar, GrammarBuilder, SymbolId};
use crate::runtime::Budget;
use crate::runtime::machine;
use crate::runtime::parallel;
use crate::runtime::watch;
use crate::text::translate::grammar_map::too_large;

pub(super) struct WordMap<'a> {
    grammar: &'a Grammar,
    rules: WordRules,
    vocabulary: &'a mut Vocabulary,
    splits: Arc<Vec<GapSplit>>,
    /// A cache that saves splitting the same text into words twice. It maps each short text between two ASCII
    /// separators of words to the symbol that stands for its word numbers.
    short: HashMap<Fragment, SymbolId>,
    long: LongChunks,
    built: GrammarBuilder,
    budget: Budget,
}

/// A cache that saves splitting the same text into words twice, for texts too long for a [`Fragment`]. It
/// maps each text between two ASCII separators of words to the symbol that stands for its word numbers.
#[derive(Default)]
struct LongChunks {
    chunks: Interner,
    symbols: Vec<SymbolId>,
}

impl LongChunks {
    fn get(&self, chunk: &[u8]) -> Option<SymbolId> {
        self.chunks.number_of(chunk).map(|number| self.symbols[number as usize])
    }

    /// Stores `symbol` as the translation of `chunk`, which must not be in the table yet.
    fn insert(&mut self, chunk: &[u8], symbol: SymbolId) {
        self.chunks.add(chunk);
        self.symbols.push(symbol);
    }

    fn memory_bytes(&self) -> u64 {
        self.chunks.memory_bytes() + 2 * size_of_val(&self.symbols[..]) as u64
    }
}

impl<'a> WordMap<'a> {
    pub(super) const MEMORY_PER_RULE: u64 = size_of::<GapSplit>() as u64;

    /// Translates the rules of `grammar`, leaving the start sequence to [`WordMap::finish`]. Refuses a chunk
    /// (the text between two ASCII separators of words) that is longer than a word may be.
    pub(super) fn new(
        grammar: &'a Grammar,
        rules: WordRules,
        vocabulary: &'a mut Vocabulary,
        budget: Budget,
    ) -> Result<Self> {
        const RULES_PER_CHECK: usize = 64;
        let budget = budget.spend(grammar.dimensions().table_len() * WordMap::MEMORY_PER_RULE)?;
        let mut splits = machine::large_with_capacity(grammar.lengths().len());
        splits.extend((0..=u8::MAX).map(|byte| match rules.is_gap(byte) {
            true => GapSplit { has_gap: true, ..GapSplit::default() },
            false => GapSplit { head: Fragment::of(byte), ..GapSplit::default() },
        }));

        let splits = Arc::new(splits);
        let (short, long, built) = Default::default();
        let (mut map, mut draft) = (
            WordMap { grammar, rules, vocabulary, splits, short, long, built, budget },
            BodyDraft::default(),
        );
        for rule in 0..grammar.rule_count() {
            grammar.rules().prefetch_ahead_of(rule, &map.splits);
            let split = map.split_of(grammar.rules().body(rule), &mut draft)?;
            Arc::make_mut(&mut map.splits).push(split);
            if rule % RULES_PER_CHECK == 0 {
                watch::checkpoint();
                map.check_memory(&[])?;
            }
        }
        Ok(map)
    }

    #[inline(always)]
    fn split_of(&mut self, body: &[SymbolId], draft: &mut BodyDraft) -> Result<GapSplit> {
        let mut head = Fragment::default();
        for (place, &symbol) in body.iter().enumerate() {
            head = head.then(self.splits[symbol as usize].head);
            if self.splits[symbol as usize].has_gap {
                draft.make(&self.splits, &body[place..]);
                self.complete(&body[place..], draft)?;
                return Ok(GapSplit {
                    head,
                    tail: draft.tail,
                    inner: self.add(&draft.out)?,
                    has_gap: true,
                });
            }
        }
        Ok(GapSplit { head, ..GapSplit::default() })
    }

    fn add(&mut self, body: &[SymbolId]) -> Result<SymbolId> {
        if body.is_empty() { Ok(NOTHING) } else { self.built.add(body).map_err(too_large) }
    }

    /// Fills in the open places of a draft, an unfinished rewriting of `symbols` as word numbers. Handles the
    /// chunks (texts between two ASCII separators of words) that have been seen before, and leaves the others
    /// in the draft's list.
    fn look_up(&self, symbols: &[SymbolId], draft: &mut BodyDraft) {
        /// A draft keeps the texts of its new chunks up to this many bytes in all. Any further ones are read again.
        const MOST_KEPT_BYTES: usize = 128 << 10;
        let BodyDraft { out, chunks, texts, .. } = draft;
        // With no branch on what is found, the look-ups overlap their cache misses.
        const UNKNOWN: SymbolId = SymbolId::MAX;
        for &(chunk, place, _) in chunks.iter() {
            out[place as usize] = *self.short.get(&chunk).unwrap_or(&UNKNOWN);
        }
        let mut text = Vec::new();
        chunks.retain(|&(chunk, place, last)| {
            let is_read = chunk == Fragment::LONG
                && self.read_chunk(&symbols[..=last as usize], &mut text).is_ok();
            if is_read {
                out[place as usize] = self.long.get(&text).unwrap_or(UNKNOWN);
            }
            let is_new = out[place as usize] == UNKNOWN;
            if is_new {
                let is_kept = is_read && texts.total_bytes() + text.len() <= MOST_KEPT_BYTES;
                texts.push(if is_kept { &text } else { &[] });
            }
            is_new
        });
    }

    /// Finishes the `draft` of `symbols` as word numbers: fills in the chunks (texts between two ASCII
    /// separators of words) that it still lists, and removes the places without words.
    #[inline(always)]
    fn complete(&mut self, symbols: &[SymbolId], draft: &mut BodyDraft) -> Result<()> {
        let mut text = Vec::new();
        for (nth, &(chunk, place, last)) in draft.chunks.iter().enumerate() {
            let kept = (nth < draft.texts.len()).then(|| draft.texts.get(nth));
            draft.out[place as usize] = match chunk {
                Fragment::LONG if let Some(kept @ [_, ..]) = kept => self.translate_long(kept)?,
                Fragment::LONG => {
                    self.read_chunk(&symbols[..=last as usize], &mut text)?;
                    self.translate_long(&text)?
                }
                _ => self.translate_short(chunk)?,
            };
        }
        draft.out.retain(|&symbol| symbol != NOTHING);
        Ok(())
    }

    fn translate_short(&mut self, chunk: Fragment) -> Result<SymbolId> {
        if let Some(&known) = self.short.get(&chunk) {
            return Ok(known);
        }
        let mut text = Vec::with_capacity(size_of::<Fragment>());
        chunk.write(&mut text);
        let symbol = self.translate(&text, true)?.0;
        self.short.insert(chunk, symbol);
        Ok(symbol)
    }

    /// Replaces `out` with the chunk (the text between two ASCII separators of words) that ends in the last
    /// of `symbols`.
    fn read_chunk(&self, symbols: &[SymbolId], out: &mut Vec<u8>) -> Result<()> {
        let (before, last) = symbols.split_at(symbols.len() - 1);
        out.clear();
        self.read_margin(before, true, out)?;
        self.read_margin(last, false, out)
    }

    fn translate_long(&mut self, chunk: &[u8]) -> Result<SymbolId> {
        if let Some(known) = self.long.get(chunk) {
            return Ok(known);
        }
        let symbol = self.translate(chunk, true)?.0;
        self.long.insert(chunk, symbol);
        self.check_memory(&[]).map(|()| symbol)
    }

    /// Appends to `out` the text of `symbols` before their first gap (an ASCII byte that separates words), or
    /// with `at_end` the text after their last gap. It opens only the rules whose part is too long for a [`Fragment`].
    fn read_margin<'s>(
        &'s self,
        mut symbols: &'s [SymbolId],
        at_end: bool,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let split_of = |symbol: SymbolId| &self.splits[symbol as usize];
        let body_of = |rule: SymbolId| self.grammar.rules().body((rule - BYTE_SYMBOLS) as usize);
        let (mut pending, most_len) = (Vec::new(), out.len().min(LONGEST_WORD) + LONGEST_WORD);
        while at_end
            && let Some(last) = symbols.iter().rposition(|&symbol| split_of(symbol).has_gap)
        {
            let symbol = symbols[last];
            symbols = &symbols[last + 1..];
            if !split_of(symbol).tail.write(out) {
                pending.push(std::mem::replace(&mut symbols, body_of(symbol)));
            }
        }
        loop {
            while let Some(&symbol) = symbols.split_off_first() {
                if !split_of(symbol).head.write(out) {
                    pending.push(std::mem::replace(&mut symbols, body_of(symbol)));
                } else if out.len() > most_len {
                    return Err(too_long(out));
                } else if split_of(symbol).has_gap {
                    return Ok(());
                }
            }
            let Some(rest) = pending.pop() else { return Ok(()) };
            symbols = rest;
        }
    }

    /// Returns a symbol for the words of `text`, or [`NOTHING`] if there are none, and the number of bytes
    /// used. Unless the text `is_whole`, its last word may go on and is left unused, as in
    /// [`WordRules::split`].
    fn translate(&mut self, text: &[u8], is_whole: bool) -> Result<(SymbolId, usize)> {
        let (mut first, mut all) = (NOTHING, Vec::new());
        let used = self.rules.split(text, is_whole, |word| {
            let word = self
                .built
                .add(&self.vocabulary.code_of(word)?.map(SymbolId::from))
                .map_err(too_large)?;
            // Nearly every text between two ASCII separators is one word, which needs no list.
            if first == NOTHING {
                first = word
            } else {
                all.push(word)
            }
            Ok(())
        })?;
        if !all.is_empty() {
            all.insert(0, first);
            first = self.add(&all)?;
        }
        Ok((first, used))
    }

    fn check_memory(&self, start: &[SymbolId]) -> Result<()> {
        let tables = memory_to_grow(&self.short) + self.long.memory_bytes();
        self.budget
            .spend_growing(self.vocabulary.memory_bytes() + tables + self.built.memory_with(start))
            .map(drop)
    }

    /// Translates the start sequence, and returns the translated grammar. On entry, `unfinished` has the
    /// untranslated text before the grammar; on return, it has the untranslated text at the grammar's end.
    /// `breaks` are indices into the start sequence, and are updated to indices into the translation's.
    pub(super) fn finish(
        mut self,
        unfinished: &mut Vec<u8>,
        breaks: &mut [usize],
    ) -> Result<Grammar> {
        const TASK_SYMBOLS: usize = 1 << 12;
        const TASKS_PER_THREAD: usize = 16;
        let symbols = self.grammar.start_ids();
        // Each symbol translates to two symbols at most. Reserving that many is cheap, since pages that are
        // never written cost nothing.
        let mut start = machine::large_with_capacity(2 * symbols.len());
        let (mut tasks, mut done) = (Vec::<(Range<usize>, bool)>::new(), 0);
        for (end, is_break) in
            breaks.iter().map(|&place| (place, true)).chain([(symbols.len(), false)])
        {
            while end - done > TASK_SYMBOLS {
                tasks.push((done..done + TASK_SYMBOLS, false));
                done += TASK_SYMBOLS;
            }
            tasks.push((std::mem::replace(&mut done, end)..end, is_break));
        }
        let mut breaks = breaks.iter_mut();
        let (splits, mut ready) = (Arc::clone(&self.splits), Vec::new());
        let draft = |task: &(Range<usize>, bool)| {
            let (symbols, mut draft) = (&symbols[task.0.clone()], BodyDraft::default());
            let gap = symbols.iter().position(|&symbol| splits[symbol as usize].has_gap);
            gap.into_iter().for_each(|gap| draft.make(&splits, &symbols[gap..]));
            (symbols, gap, draft, task.1)
        };
        // New words are numbered in the order of the text, by one thread, while others prepare the next
        // batch.
        for batch in tasks.chunks(TASKS_PER_THREAD * parallel::threads()).chain([&[][..]]) {
            let complete_all = || {
                for (symbols, gap, mut draft, is_break) in std::mem::take(&mut ready) {
                    self.read_margin(symbols, false, unfinished)?;
                    if let Some(gap) = gap {
                        self.use_up(unfinished, true, &mut start)?;
                        self.complete(&symbols[gap..], &mut draft)?;
                        start.extend(draft.out);
                        self.read_margin(symbols, true, unfinished)?;
                    }
                    if is_break || unfinished.len() > LONGEST_WORD {
                        self.use_up(unfinished, is_break, &mut start)?;
                    }
                    if let Some(place) = is_break.then(|| breaks.next()).flatten() {
                        *place = start.len();
                    }
                    self.check_memory(&start)?;
                }
                Ok(())
            };
            let (completed, drafts): (Result<()>, _) =
                parallel::join(complete_all, || parallel::map(batch, draft));
            ready = completed.map(|()| drafts)?;
            parallel::for_each(&mut ready, |(symbols, gap, draft, _)| {
                self.look_up(&symbols[gap.unwrap_or(0)..], draft)
            });
        }
        drop((splits, self.splits, self.short, self.long));
        self.built.finish_with(&start).map_err(too_large)
    }

    /// Moves the finished words at the start of `text` to `out`, as one symbol. If the text `is_whole`, all
    /// its words are finished.
    fn use_up(
        &mut self,
        text: &mut Vec<u8>,
        is_whole: bool,
        out: &mut Vec<SymbolId>,
    ) -> Result<()> {
        let (symbol, used) = self.translate(text, is_whole)?;
        text.drain(..used);
        out.extend(Some(symbol).filter(|&symbol| symbol != NOTHING));
        Ok(())
    }
}
