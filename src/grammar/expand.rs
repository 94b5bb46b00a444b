//! From symbols back to bytes.

use super::{BYTE_SYMBOLS, Grammar, SymbolId};
use crate::runtime::machine;

/// Texts up to this long are copied as one fixed block, which is faster than an exact copy.
const BLOCK: usize = 32;

/// The texts of the short rules, so that expansion copies them instead of walking them.
pub(crate) struct Shortcuts {
    /// By symbol: where its text starts, and its length; 0 for a rule that must be walked.
    places: Vec<(u32, u32)>,
    /// A [`BLOCK`] of slack follows the last.
    texts: Vec<u8>,
    /// The size of the grammar when it was last seen.
    symbols: usize,
    text_len: u64,
}

impl Shortcuts {
    /// More text than this for each symbol of the grammar costs more to lay out than it saves.
    const TEXT_BYTES_PER_SYMBOL: usize = 12;

    /// So much text takes no time to speak of, whatever the grammar.
    const LEAST_TEXT_BYTES: usize = 1 << 18;

    /// The least memory that [`Shortcuts::extend`] takes.
    pub(crate) fn memory_for(rules: u64) -> u64 {
        size_of::<(u32, u32)>() as u64 * rules
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        Shortcuts::memory_for(self.places.len() as u64) + self.texts.len() as u64
    }

    /// Those of the bytes alone.
    pub(crate) fn new() -> Shortcuts {
        let (places, texts) = (
            (0..BYTE_SYMBOLS).map(|byte| (byte, 1)).collect(),
            (0..=u8::MAX).chain([0; BLOCK]).collect(),
        );
        Shortcuts { places, texts, symbols: 0, text_len: 0 }
    }

    /// The least memory that [`Shortcuts::extend`] adds for `grammar`.
    pub(crate) fn memory_to_extend(&self, grammar: &Grammar) -> u64 {
        Shortcuts::memory_for(
            (BYTE_SYMBOLS as usize + grammar.rule_count() - self.places.len()) as u64,
        )
    }

    /// Whether `grammar` has not grown since [`Shortcuts::extend`] saw it.
    pub(crate) fn fit(&self, grammar: &Grammar) -> bool {
        self.places.len() == BYTE_SYMBOLS as usize + grammar.rule_count()
    }

    /// Keeps the shortest of the rules that `grammar` has gained, with up to `room` bytes of text.
    pub(crate) fn extend(&mut self, grammar: &Grammar, room: usize) {
        let Shortcuts { places, texts, .. } = self;
        // One thread lays the texts out and all expand them, so they should be a small part of it.
        let share = usize::try_from((grammar.text_len() - self.text_len) / 4).unwrap_or(usize::MAX);
        let symbols = grammar.size().saturating_sub(self.symbols);
        let least = Self::LEAST_TEXT_BYTES.saturating_sub(texts.len());
        let wanted = symbols.saturating_mul(Self::TEXT_BYTES_PER_SYMBOL).min(share).max(least);
        let first = places.len() - BYTE_SYMBOLS as usize;
        let rule_lengths = &grammar.lengths[BYTE_SYMBOLS as usize..][first..grammar.rule_count()];
        let room = wanted.min(room).min((1usize << 31).saturating_sub(texts.len()));
        let (longest, total) = longest_that_fit(rule_lengths, room as u64);

        let mut end = texts.len() - BLOCK;
        machine::reserve_large(places, rule_lengths.len());
        machine::reserve_large(texts, total + BLOCK);
        texts.resize(end + total + BLOCK, 0);
        for (rule, &len) in (first..).zip(rule_lengths) {
            let start = end;
            let has_text = len <= longest
                && grammar.rules.body(rule).iter().all(|&symbol| {
                    let (from, len) = places[symbol as usize];
                    let (from, len) = (from as usize, len as usize);
                    texts.copy_within(from..from + BLOCK, end);
                    if len > BLOCK {
                        texts.copy_within(from..from + len, end);
                    }
                    end += len;
                    // A rule from an earlier extension may have no text, short though it is.
                    len > 0
                });
            places.push(if has_text { (start as u32, len as u32) } else { (0, 0) });
        }
        (self.symbols, self.text_len) = (grammar.size(), grammar.text_len());
    }

    /// [`Grammar::extract`] for a range that lies in the text, several times as fast.
    pub(crate) fn extract(&self, grammar: &Grammar, offset: u64, out: &mut [u8]) {
        let mut pending = grammar.cover(offset..offset + out.len() as u64);
        pending.reverse();
        machine::with_vectors!(|_| self.expand(grammar, pending, out));
    }

    #[inline(always)]
    fn expand<'a>(&self, grammar: &'a Grammar, mut pending: Vec<&'a [SymbolId]>, out: &mut [u8]) {
        let mut end = 0;
        while let Some(mut rest) = pending.pop() {
            while let Some((&symbol, after)) = rest.split_first() {
                if let Some(&[soon, .., later]) = after.get(8..24) {
                    machine::prefetch(&self.places, later as usize);
                    machine::prefetch(&self.texts, self.places[soon as usize].0 as usize);
                }
                rest = after;
                let (from, len) = self.places[symbol as usize];
                let (from, len) = (from as usize, len as usize);
                if len == 0 {
                    pending.push(rest);
                    rest = grammar.rules.body((symbol - BYTE_SYMBOLS) as usize);
                } else if len <= BLOCK && end + BLOCK <= out.len() {
                    out[end..end + BLOCK].copy_from_slice(&self.texts[from..from + BLOCK]);
                } else {
                    out[end..end + len].copy_from_slice(&self.texts[from..from + len]);
                }
                end += len;
            }
        }
    }
}

/// The greatest power of two such that the rules no longer than it fit in `room`, and their total.
fn longest_that_fit(lengths: &[u64], room: u64) -> (u64, usize) {
    const SIZES: usize = 17;
    let mut total_by_size = [0u64; SIZES];
    for &len in lengths {
        if let Some(total) = total_by_size.get_mut((len - 1).ilog2() as usize) {
            *total += len;
        }
    }
    let (mut longest, mut total) = (1, 0);
    for more in total_by_size {
        if total + more > room {
            break;
        }
        (longest, total) = (longest * 2, total + more);
    }
    (longest, total as usize)
}

impl Grammar {
    /// Fills `out` with the text from `offset` on, and returns the number of bytes, which is less
    /// than `out.len()` only at the end of the text. O(depth + bytes).
    pub fn extract(&self, offset: u64, out: &mut [u8]) -> usize {
        let len = self.text_len().saturating_sub(offset).min(out.len() as u64);
        self.expand(self.cover(offset..offset + len), out)
    }

    /// [`Grammar::extract`] from the text of `symbols`, for a range that lies in it.
    pub(crate) fn extract_from(&self, mut symbols: &[SymbolId], mut offset: u64, out: &mut [u8]) {
        let (mut slices, mut wanted) = (Vec::with_capacity(32), out.len() as u64);
        while let Some(symbol) = symbols.split_off_first().filter(|_| wanted > 0) {
            let len = self.lengths[*symbol as usize];
            let taken = len.saturating_sub(offset).min(wanted);
            if taken == len {
                slices.push(std::slice::from_ref(symbol));
            } else if taken > 0 {
                slices.extend(
                    self.cover_in((symbol - BYTE_SYMBOLS) as usize, offset..offset + taken),
                );
            }
            (offset, wanted) = (offset.saturating_sub(len), wanted - taken);
        }
        self.expand(slices, out);
    }

    /// Writes the text of some slices of bodies, and returns its length.
    fn expand<'a>(&'a self, mut pending: Vec<&'a [SymbolId]>, out: &mut [u8]) -> usize {
        pending.reverse();
        let mut end = 0;
        while let Some(mut rest) = pending.pop() {
            while let Some(&symbol) = rest.split_off_first() {
                if let Some(rule) = symbol.checked_sub(BYTE_SYMBOLS) {
                    pending.push(rest);
                    rest = self.rules.body(rule as usize);
                } else {
                    out[end] = symbol as u8;
                    end += 1;
                }
            }
        }
        end
    }
}
