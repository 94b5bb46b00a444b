//! Gets the text, or any range of it, back from a grammar, by expanding symbols into the bytes that they
//! stand for. The texts of short rules can be stored beforehand to make this faster.

use super::{BYTE_SYMBOLS, Grammar, LOOK_AHEAD, SymbolId};
use crate::runtime::machine;

/// A text of up to this many bytes is copied as a block of exactly this size, which is faster than a copy of
/// variable length.
const BLOCK: usize = 32;
/// A longer text of up to this many bytes, such as most of a log's line, is copied in the same way.
const LONG_BLOCK: usize = 128;

/// The texts of the short rules, so that expansion copies them instead of walking them.
pub(crate) struct Shortcuts {
    /// For each symbol, the offset of its text in `texts` and its length in bytes. The length is 0 for a rule
    /// whose text is not stored, and whose body must be walked instead.
    places: Vec<(u32, u32)>,
    /// The stored texts end to end, followed by [`BLOCK`] spare bytes so that a fast copy of that fixed size
    /// can start at any text.
    texts: Vec<u8>,
    /// The number of symbols that the grammar had when the stored texts of its short rules were last brought
    /// up to date by [`Shortcuts::extend`].
    symbols: usize,
    /// The length in bytes that the grammar's text had when the stored texts of its short rules were last
    /// brought up to date by [`Shortcuts::extend`].
    text_len: u64,
}

impl Shortcuts {
    /// The most bytes of text to store for each symbol of the grammar. Storing more would take more time than
    /// it saves.
    const TEXT_BYTES_PER_SYMBOL: usize = 12;

    /// This many bytes of text may be stored however small the grammar is, since storing them takes
    /// negligible time.
    const LEAST_TEXT_BYTES: usize = 1 << 18;

    /// The least bytes of memory that shortcuts (the stored texts of short rules) take for this number of
    /// `rules`: the table of their places alone, without any stored text.
    pub(crate) fn memory_for(rules: u64) -> u64 {
        size_of::<(u32, u32)>() as u64 * rules
    }

    /// The most bytes of memory that the shortcuts for `grammar` take, however much room they are given.
    pub(crate) fn most_memory_for(grammar: &Grammar) -> u64 {
        let texts = (grammar.size() * Self::TEXT_BYTES_PER_SYMBOL).max(Self::LEAST_TEXT_BYTES);
        Shortcuts::memory_for(grammar.lengths.len() as u64) + texts as u64
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        Shortcuts::memory_for(self.places.len() as u64) + self.texts.len() as u64
    }

    /// Shortcuts (stored texts that expansion copies) for the 256 byte symbols only. [`Shortcuts::extend`]
    /// adds the rules.
    pub(crate) fn new() -> Shortcuts {
        let places = (0..BYTE_SYMBOLS).map(|byte| (byte, 1)).collect();
        let texts = (0..=u8::MAX).chain([0; BLOCK]).collect();
        Shortcuts { places, texts, symbols: 0, text_len: 0 }
    }

    /// The least bytes of memory that [`Shortcuts::extend`] adds for the rules that `grammar` has gained.
    pub(crate) fn memory_to_extend(&self, grammar: &Grammar) -> u64 {
        let gained = BYTE_SYMBOLS as usize + grammar.rule_count() - self.places.len();
        Shortcuts::memory_for(gained as u64)
    }

    /// Whether this table of stored texts has an entry for every rule of `grammar`, which means that it has
    /// gained none since the latest [`Shortcuts::extend`].
    pub(crate) fn fit(&self, grammar: &Grammar) -> bool {
        self.places.len() == BYTE_SYMBOLS as usize + grammar.rule_count()
    }

    /// Adds entries for the rules that `grammar` has gained since the latest call, and stores the texts of
    /// the shortest of them, in at most `room` more bytes.
    pub(crate) fn extend(&mut self, grammar: &Grammar, room: usize) {
        let Shortcuts { places, texts, .. } = self;
        // A single thread stores the rules' texts, whereas all threads share the expansion. So aim to store
        // no more than a quarter of the length of the new text.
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
                    // An earlier call of `extend` may have stored no text for this symbol, even though it is
                    // short. The rule that uses it then gets none either.
                    len > 0
                });
            places.push(if has_text { (start as u32, len as u32) } else { (0, 0) });
        }
        (self.symbols, self.text_len) = (grammar.size(), grammar.text_len());
    }

    /// Fills `out` with the text from `offset` on, like [`Grammar::extract`] but several times as fast. The
    /// whole range must lie in the text.
    pub(crate) fn extract(&self, grammar: &Grammar, offset: u64, out: &mut [u8]) {
        let mut pending = grammar.cover(offset..offset + out.len() as u64);
        pending.reverse();
        machine::with_vectors!(|_| self.expand(grammar, pending, out));
    }

    #[inline(always)]
    fn expand<'a>(&self, grammar: &'a Grammar, mut pending: Vec<&'a [SymbolId]>, out: &mut [u8]) {
        // The places of a batch of texts are looked up before the first is copied, so that their cache misses overlap.
        let (mut batch, mut filled, mut end) = ([(0, 0); 64], 0, 0);
        let (places, texts) = (&self.places[..], &self.texts[..]);
        while let Some(mut rest) = pending.pop() {
            while let Some(&symbol) = rest.split_off_first() {
                rest.get(LOOK_AHEAD).inspect(|&&later| machine::prefetch(places, later as usize));
                let (from, len) = places[symbol as usize];
                if len == 0 {
                    let body = grammar.rules.body((symbol - BYTE_SYMBOLS) as usize);
                    pending.push(std::mem::replace(&mut rest, body));
                    continue;
                }
                machine::prefetch(texts, from as usize);
                (batch[filled], filled) = ((from, len), (filled + 1) % batch.len());
                if filled == 0 {
                    end = copy_texts(texts, &batch, out, end);
                }
            }
        }
        copy_texts(texts, &batch[..filled], out, end);
    }
}

/// Copies the `texts` at `places` to `out` from the offset `end` on, and returns the offset after them.
#[inline(always)]
fn copy_texts(texts: &[u8], places: &[(u32, u32)], out: &mut [u8], mut end: usize) -> usize {
    for &(from, len) in places {
        let (from, len) = (from as usize, len as usize);
        if len <= BLOCK && end + BLOCK <= out.len() {
            out[end..end + BLOCK].copy_from_slice(&texts[from..from + BLOCK]);
        } else if len <= LONG_BLOCK
            && end + LONG_BLOCK <= out.len()
            && from + LONG_BLOCK <= texts.len()
        {
            out[end..end + LONG_BLOCK].copy_from_slice(&texts[from..from + LONG_BLOCK]);
        } else {
            out[end..end + len].copy_from_slice(&texts[from..from + len]);
        }
        end += len;
    }
    end
}

/// Chooses the rules whose texts are stored, given their `lengths` in bytes. Returns the greatest power of
/// two, up to 2¹⁷, such that all rules no longer than that fit in `room` bytes together, and then the total
/// bytes of those rules.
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

    /// Fills `out` with the text that `symbols` stand for, from byte `offset` of that text on. The whole
    /// range must lie in that text.
    pub(crate) fn extract_from(&self, mut symbols: &[SymbolId], mut offset: u64, out: &mut [u8]) {
        let (mut slices, mut wanted) = (Vec::with_capacity(32), out.len() as u64);
        while let Some(symbol) = symbols.split_off_first().filter(|_| wanted > 0) {
            let len = self.lengths[*symbol as usize];
            let taken = len.saturating_sub(offset).min(wanted);
            if taken == len {
                slices.push(std::slice::from_ref(symbol));
            } else if taken > 0 {
                let rule = (symbol - BYTE_SYMBOLS) as usize;
                slices.extend(self.cover_in(rule, offset..offset + taken));
            }
            (offset, wanted) = (offset.saturating_sub(len), wanted - taken);
        }
        self.expand(slices, out);
    }

    /// Writes to `out` the text of the slices of bodies in `pending`, in order, and returns its length in
    /// bytes.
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
