//! From symbols back to bytes.

use super::{BYTE_SYMBOLS, Grammar, SymbolId};
use crate::machine;

/// Texts up to this long are copied as one fixed block, which is faster than an exact copy.
const BLOCK: usize = 32;

/// The texts of the short rules, so that expansion copies them instead of walking them.
pub(crate) struct Shortcuts {
    /// By symbol: where its text starts, and its length; 0 for a rule that must be walked.
    places: Vec<(u32, u32)>,
    texts: Vec<u8>,
}

impl Shortcuts {
    /// More text than this for each symbol of the grammar costs more to lay out than it saves.
    const TEXT_BYTES_PER_SYMBOL: usize = 12;

    /// The least memory that [`Shortcuts::new`] takes.
    pub(crate) fn memory_for(rules: u64) -> u64 {
        size_of::<(u32, u32)>() as u64 * rules
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        Shortcuts::memory_for(self.places.len() as u64) + self.texts.len() as u64
    }

    /// Keeps the shortest rules, with up to `room` bytes of text.
    pub(crate) fn new(grammar: &Grammar, room: usize) -> Shortcuts {
        // One thread lays the texts out and all expand them, so they should be a small part of it.
        let share = usize::try_from(grammar.text_len() / 4).unwrap_or(usize::MAX);
        let wanted =
            grammar.size().saturating_mul(Self::TEXT_BYTES_PER_SYMBOL).min(share).max(1 << 18);
        let rule_lengths = &grammar.lengths[BYTE_SYMBOLS as usize..][..grammar.rule_count()];
        let (longest, total) = longest_that_fit(rule_lengths, wanted.min(room).min(1 << 31) as u64);

        let mut places = machine::large_with_capacity(grammar.lengths.len());
        let mut texts = machine::large_filled(0, BYTE_SYMBOLS as usize + total + BLOCK);
        for byte in 0..BYTE_SYMBOLS {
            places.push((byte, 1));
            texts[byte as usize] = byte as u8;
        }
        let mut end = BYTE_SYMBOLS as usize;
        for (body, &len) in grammar.rules.bodies().zip(rule_lengths) {
            if len > longest {
                places.push((0, 0));
                continue;
            }
            places.push((end as u32, len as u32));
            for &symbol in body {
                let (from, len) = places[symbol as usize];
                let (from, len) = (from as usize, len as usize);
                texts.copy_within(from..from + BLOCK, end);
                if len > BLOCK {
                    texts.copy_within(from..from + len, end);
                }
                end += len;
            }
        }
        Shortcuts { places, texts }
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
        let mut pending = self.cover(offset..offset + len);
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
