//! Estimates a grammar's memory from its numbers of rules and symbols, so that work can be fitted to the
//! memory limit before the grammar is decoded.

use super::rules::SymbolId;

/// The number of symbols from one mark of a long body to the next. A mark stores a symbol's byte offset in
/// its body, so seeking adds up at most this many lengths.
pub(super) const MARK_SPACING: usize = 32;

/// The number of symbols that stand for bytes. A symbol below this number is a byte, and any other is a rule.
pub(crate) const BYTE_SYMBOLS: u32 = 256;

/// The counts of a grammar from which its memory, and that of questions on it, is estimated.
#[derive(Clone, Copy)]
pub(crate) struct GrammarSize {
    /// The number of rules, without the start sequence.
    pub rules: u64,
    /// The number of symbols in all rules and the start sequence.
    pub symbols: u64,
    pub text_len: u64,
    /// Whether the grammar was imported, or may have been, and so may have any shape. `false` means that it
    /// is known to have the shape that the compressor gives, which allows lower estimates of memory.
    pub is_imported: bool,
}

impl GrammarSize {
    /// The size of a grammar that has no rules, and a start sequence of `len` bytes.
    pub(crate) fn of_plain(len: u64) -> GrammarSize {
        GrammarSize { rules: 0, symbols: len, text_len: len, is_imported: false }
    }

    /// The number of entries in a table that is indexed by symbol: one for each byte, each rule and the start
    /// sequence.
    pub(crate) fn table_len(self) -> u64 {
        u64::from(BYTE_SYMBOLS) + self.rules + 1
    }

    /// The bytes of memory that the grammar itself takes.
    pub(crate) fn memory(self) -> u64 {
        const BOUND_AND_LENGTH: u64 = (size_of::<u32>() + size_of::<u64>()) as u64;
        let marks = self.symbols * size_of::<u64>() as u64 / MARK_SPACING as u64;
        BOUND_AND_LENGTH * self.table_len() + size_of::<SymbolId>() as u64 * self.symbols + marks
    }

    /// The bytes of memory for a table of how often each symbol occurs in the derivation of the text (its
    /// vOcc).
    pub(crate) fn memory_for_occurrences(self) -> u64 {
        size_of::<u64>() as u64 * self.table_len()
    }

    /// A length in bytes that the average rule of the grammar is unlikely to exceed. It is `u64::MAX` for a
    /// grammar that may have been imported.
    pub(crate) fn likely_rule_len(self) -> u64 {
        /// The text of the compressor's average rule is a few times as long as the text per symbol of its
        /// grammar. This factor allows for that.
        const OVER_A_SYMBOL: u64 = 4;
        match self.is_imported {
            true => u64::MAX,
            false => (self.text_len / self.symbols.max(1)).saturating_mul(OVER_A_SYMBOL),
        }
    }
}
