//! Finds out whether a frame's bare text (its text without the FASTA layout) holds bytes that have a special
//! meaning in FASTA. A reader needs this to reject a damaged frame, and to know whether the layout alone
//! shows where all headers are.

use std::ops::Range;

use crate::grammar::{BYTE_SYMBOLS, Grammar, SymbolId};

/// The bytes that give FASTA its structure. In a frame with a layout, only the layout may hold them, and
/// never the bare text.
const STRUCTURE: [u8; 3] = *b">\r\n";
/// The bytes that have a special meaning at the start of a line: `@` and `+` in FASTQ, and `;` for a FASTA
/// comment.
const LINE_MARKS: [u8; 3] = *b"@+;";

/// Whether `symbol` is a byte that may stand between the start of a line and a header.
#[inline(always)]
fn may_precede_header(symbol: SymbolId) -> bool {
    matches!(symbol, 0x09 | 0x0B | 0x0C | 0x20 | 0x80..=0xFF)
}

/// Which bytes with a special meaning in FASTA or FASTQ some text holds. Bit 0 is set for a byte of
/// [`STRUCTURE`]. Bit 1 is set for a byte of [`LINE_MARKS`], or one that [`may_precede_header`].
#[derive(Clone, Copy)]
pub(crate) struct ByteKinds(u8);

impl ByteKinds {
    /// Which bytes with a special meaning in FASTA or FASTQ occur in any body of `grammar`, even that of an
    /// unused rule.
    pub(crate) fn in_bodies(grammar: &Grammar) -> ByteKinds {
        ByteKinds(
            grammar.rules().symbols().iter().fold(0, |all, &symbol| all | kind_of(symbol)) as u8
        )
    }

    pub(crate) fn without_structure(self) -> ByteKinds {
        ByteKinds(self.0 & !1)
    }

    pub(super) fn has_structure(self) -> bool {
        self.0 & 1 != 0
    }

    pub(super) fn has_line_marks(self) -> bool {
        self.0 & 2 != 0
    }
}

#[inline(always)]
fn kind_of(symbol: SymbolId) -> u32 {
    let is_in =
        |bytes: [u8; 3]| bytes.iter().fold(false, |any, &byte| any | (symbol == byte.into()));
    u32::from(is_in(STRUCTURE)) | u32::from(is_in(LINE_MARKS) | may_precede_header(symbol)) << 1
}

/// Which bytes with a special meaning in FASTA (as bits of [`ByteKinds`]) occur in the text of each symbol of
/// a group's growing grammar. They are kept for each symbol because only the ranges of frames with a layout
/// must be free of special bytes.
#[derive(Default)]
pub(crate) struct KindsBySymbol(Vec<u8>);

impl KindsBySymbol {
    pub(crate) fn in_range(&mut self, grammar: &Grammar, range: Range<u64>) -> ByteKinds {
        let all_in = |kinds: &[u8], symbols: &[SymbolId]| {
            symbols.iter().fold(0, |all, &symbol| all | kinds[symbol as usize])
        };
        if self.0.is_empty() {
            self.0.extend((0..=u8::MAX).map(|byte| kind_of(byte.into()) as u8));
        }
        for rule in self.0.len() - BYTE_SYMBOLS as usize..grammar.rule_count() {
            self.0.push(all_in(&self.0, grammar.rules().body(rule)));
        }
        ByteKinds(
            grammar.cover(range).into_iter().fold(0, |all, symbols| all | all_in(&self.0, symbols)),
        )
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        self.0.len() as u64
    }
}
