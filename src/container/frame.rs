//! What a frame's header says, once it has been checked.

use std::fmt;

use super::fasta;
use super::metadata::{Fields, LayoutSize};
use crate::codec::{GrammarCoding, MOST_SYMBOLS_PER_BYTE, Shape};
use crate::error::{Error, Result};
use crate::grammar::{GrammarSize, MOST_SYMBOLS, Shortcuts};
use crate::resources::Budget;

const LONGEST_PAYLOAD: u64 = 1 << 33;

/// How a frame holds its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Coding {
    /// As it is, because it is incompressible or tiny.
    Stored,
    /// As a grammar whose rule numbers go through zstd: the quickest to write.
    Zstd,
    /// As a grammar under an adaptive model: the smallest.
    Modelled,
    /// As a grammar under fixed prefix codes: nearly as small, and many times as quick to read.
    Static,
}

impl Coding {
    const BY_KIND: [(u8, Coding); 4] =
        [(1, Coding::Stored), (2, Coding::Zstd), (3, Coding::Modelled), (4, Coding::Static)];

    pub(super) fn of_kind(kind: u8) -> Result<Coding> {
        let known = Coding::BY_KIND.iter().find(|known| known.0 == kind);
        known
            .map(|known| known.1)
            .ok_or_else(|| Error::too_new(format_args!("records of kind {kind}")))
    }

    pub(super) fn kind(self) -> u8 {
        Coding::BY_KIND.iter().find(|known| known.1 == self).map_or(0, |known| known.0)
    }

    pub(super) fn for_grammar(coding: GrammarCoding) -> Coding {
        match coding {
            GrammarCoding::Zstd => Coding::Zstd,
            GrammarCoding::Modelled => Coding::Modelled,
            GrammarCoding::Static => Coding::Static,
        }
    }

    pub(super) fn of_grammar(self) -> Option<GrammarCoding> {
        match self {
            Coding::Stored => None,
            Coding::Zstd => Some(GrammarCoding::Zstd),
            Coding::Modelled => Some(GrammarCoding::Modelled),
            Coding::Static => Some(GrammarCoding::Static),
        }
    }
}

impl fmt::Display for Coding {
    /// `stored`, `zstd`, `modelled` or `static`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Coding::Stored => "stored",
            Coding::Zstd => "zstd",
            Coding::Modelled => "modelled",
            Coding::Static => "static",
        })
    }
}

/// One stretch of an archive's text, as its header describes it. Every method is O(1).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    coding: Coding,
    pub(super) fields: Fields,
}

impl Frame {
    /// Refuses claims that no payload of the stated length could meet.
    pub(super) fn checked(fields: Fields) -> Result<Frame> {
        let coding = Coding::of_kind(fields.kind)?;
        let Fields { text_len, payload_len, rules, symbols, layout, content_hash, .. } = fields;
        let require =
            |holds: bool, cause: &str| if holds { Ok(()) } else { Err(Error::damaged(cause)) };
        require(payload_len <= LONGEST_PAYLOAD, "a frame claims a payload of over 8 GiB")?;
        if coding == Coding::Stored {
            let bare = rules == 0 && symbols == 0 && layout.is_none() && content_hash.is_none();
            require(bare && text_len == payload_len, "a stored frame's header contradicts itself")?;
            return Ok(Frame { coding, fields });
        }
        let LayoutSize { packed, unpacked } =
            layout.unwrap_or(LayoutSize { packed: 0, unpacked: 0 });
        require(
            packed <= payload_len && unpacked <= fasta::longest_layout(packed),
            "a frame claims a larger layout than its payload could hold",
        )?;
        require(
            layout.is_none() || text_len <= fasta::LONGEST_TEXT,
            "a FASTA frame claims over 64 GiB of text",
        )?;
        require(
            symbols <= ((payload_len - packed) * MOST_SYMBOLS_PER_BYTE).min(MOST_SYMBOLS as u64)
                && rules <= symbols / 2,
            "a frame claims a larger grammar than its payload could hold",
        )?;
        Ok(Frame { coding, fields })
    }

    /// How the text is held.
    pub fn coding(&self) -> Coding {
        self.coding
    }

    /// The bytes of text.
    pub fn text_len(&self) -> u64 {
        self.fields.text_len
    }

    /// The bytes that hold them in the archive, without the frame's header.
    pub fn payload_len(&self) -> u64 {
        self.fields.payload_len
    }

    /// The rules of the grammar, without its start sequence; 0 for a stored frame.
    pub fn rule_count(&self) -> u64 {
        self.fields.rules
    }

    /// The symbols of all rules and of the start sequence; 0 for a stored frame.
    pub fn symbol_count(&self) -> u64 {
        self.fields.symbols
    }

    /// Whether FASTA headers and line breaks are kept beside the grammar rather than in it.
    pub fn is_fasta(&self) -> bool {
        self.fields.layout.is_some()
    }

    /// Whether the text has a checksum. An imported grammar has one only of itself.
    pub fn has_content_checksum(&self) -> bool {
        self.coding == Coding::Stored || self.fields.content_hash.is_some()
    }

    pub(super) fn shape(&self) -> Shape {
        Shape { rules: self.fields.rules as usize, symbols: self.fields.symbols as usize }
    }

    pub(super) fn grammar_size(&self) -> GrammarSize {
        let Fields { rules, symbols, text_len, .. } = self.fields;
        GrammarSize { rules, symbols, text_len, is_arbitrary: !self.has_content_checksum() }
    }

    /// What is left of `budget` for the frame before this one, if this one is to be decoded while
    /// that is in use. `None` if that would take too much of it, or save too little time.
    pub(super) fn budget_beside(&self, budget: Budget) -> Option<Budget> {
        const FEWEST_SYMBOLS: u64 = 1 << 14;
        const LARGEST_SHARE: u64 = 3;
        budget.share(LARGEST_SHARE).spend(self.memory_to_decode()).ok()?;
        budget.spend(self.memory_to_decode()).ok().filter(|_| self.symbol_count() >= FEWEST_SYMBOLS)
    }

    /// The peak memory of decoding the frame, and of expanding it.
    pub(super) fn memory_to_decode(&self) -> u64 {
        let Some(coding) = self.coding.of_grammar() else { return self.memory_once_decoded() };
        let working =
            coding.working_memory(self.shape()).max(Shortcuts::memory_for(self.fields.rules));
        self.fields.payload_len + working + self.memory_once_decoded()
    }

    pub(super) fn memory_once_decoded(&self) -> u64 {
        let Fields { payload_len, layout, .. } = self.fields;
        match self.coding {
            Coding::Stored => payload_len,
            _ => {
                self.grammar_size().memory()
                    + layout.map_or(0, |size| fasta::memory_for(size.unpacked))
            }
        }
    }
}
