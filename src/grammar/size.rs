//! The size of a grammar, from which memory is planned before the grammar is decoded.

use super::rules::SymbolId;

/// Symbols from one mark of a long body to the next. Seeking adds up at most so many lengths.
pub(super) const MARK_SPACING: usize = 32;

/// Symbols under this are bytes.
pub(crate) const BYTE_SYMBOLS: u32 = 256;

#[derive(Clone, Copy)]
pub(crate) struct GrammarSize {
    /// Without the start sequence.
    pub rules: u64,
    /// In all bodies and the start sequence.
    pub symbols: u64,
    pub text_len: u64,
    /// Whether it may have any shape, rather than one that the compressor gives.
    pub is_arbitrary: bool,
}

impl GrammarSize {
    /// That of a start sequence of so many bytes.
    pub(crate) fn of_plain(len: u64) -> GrammarSize {
        GrammarSize { rules: 0, symbols: len, text_len: len, is_arbitrary: false }
    }

    /// The entries of a table by symbol: the bytes, the rules and the start sequence.
    pub(crate) fn table_len(self) -> u64 {
        u64::from(BYTE_SYMBOLS) + self.rules + 1
    }

    /// The memory of the grammar itself.
    pub(crate) fn memory(self) -> u64 {
        const BOUND_AND_LENGTH: u64 = (size_of::<u32>() + size_of::<u64>()) as u64;
        let marks = self.symbols * size_of::<u64>() as u64 / MARK_SPACING as u64;
        BOUND_AND_LENGTH * self.table_len() + size_of::<SymbolId>() as u64 * self.symbols + marks
    }

    /// The memory of its vOcc.
    pub(crate) fn memory_for_occurrences(self) -> u64 {
        size_of::<u64>() as u64 * self.table_len()
    }

    /// A length that its rules are unlikely to pass on average.
    pub(crate) fn likely_rule_len(self) -> u64 {
        /// The compressor's rules are a few times as long as its average symbol.
        const OVER_A_SYMBOL: u64 = 4;
        match self.is_arbitrary {
            true => u64::MAX,
            false => (self.text_len / self.symbols.max(1)).saturating_mul(OVER_A_SYMBOL),
        }
    }
}
