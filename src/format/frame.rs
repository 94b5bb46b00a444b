//! Validates the header of a frame, and estimates from it how much memory the frame needs. A reader can thus
//! refuse a damaged or oversized frame before it decodes the payload.

use std::fmt;
use std::hash::Hasher;
use std::io::Read;
use std::ops::Range;

use super::fasta;
use super::metadata::{Fields, LayoutSize, NumberFields};
use super::payload::{Payload, PayloadChecks, read_exactly};
use crate::codec::numbers::block::MOST_IN_BLOCK;
use crate::codec::steps::MOST_STEPS_PER_BYTE;
use crate::codec::{GrammarCoding, MOST_SYMBOLS_PER_BYTE, Shape};
use crate::error::{Error, Result};
use crate::grammar::{GrammarSize, Joiner, MOST_SYMBOLS, Shortcuts, Step};
use crate::runtime::Budget;

const LONGEST_PAYLOAD: u64 = 1 << 33;

/// How a frame holds its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Coding {
    /// The text is stored uncompressed, because it is incompressible or tiny.
    Stored,
    /// The text is a grammar whose symbols are compressed with zstd. This coding is the quickest to write.
    Zstd,
    /// The text is a grammar that is coded with an adaptive model. This coding is the smallest.
    Modelled,
    /// The text is a grammar that is coded with fixed prefix codes. This coding is nearly as small as
    /// [`Coding::Modelled`], and many times as quick to read.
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

    pub(crate) fn kind(self) -> u8 {
        Coding::BY_KIND.iter().find(|known| known.1 == self).map_or(0, |known| known.0)
    }

    pub(crate) fn for_grammar(coding: GrammarCoding) -> Coding {
        match coding {
            GrammarCoding::Zstd => Coding::Zstd,
            GrammarCoding::Modelled => Coding::Modelled,
            GrammarCoding::Static => Coding::Static,
        }
    }

    pub(crate) fn of_grammar(self) -> Option<GrammarCoding> {
        match self {
            Coding::Stored => None,
            Coding::Zstd => Some(GrammarCoding::Zstd),
            Coding::Modelled => Some(GrammarCoding::Modelled),
            Coding::Static => Some(GrammarCoding::Static),
        }
    }
}

impl fmt::Display for Coding {
    /// Writes the coding's name: `stored`, `zstd`, `modelled` or `static`.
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
    pub(crate) fields: Fields,
}

impl Frame {
    /// The most bytes of text in a frame with lifted numbers, so that an offset in it takes 32 bits.
    pub(crate) const LONGEST_WITH_NUMBERS: u64 = u32::MAX as u64;

    /// The bytes of memory that a lifted number takes once it is decoded: its marker, its value and its offset.
    pub(crate) const MEMORY_PER_NUMBER: u64 = 13;

    /// Validates `fields` against the limits of the format. Sizes that no payload of the stated length could
    /// hold are refused as damage, before anything is allocated for them.
    pub(super) fn checked(fields: Fields) -> Result<Frame> {
        let coding = Coding::of_kind(fields.kind)?;
        let Fields { text_len, payload_len, rules, symbols, layout, content_hash, links, .. } =
            fields;
        let require =
            |holds: bool, cause: &str| if holds { Ok(()) } else { Err(Error::damaged(cause)) };
        require(payload_len <= LONGEST_PAYLOAD, "a frame claims a payload of over 8 GiB")?;
        if coding == Coding::Stored {
            let is_its_text = layout.is_none() && content_hash.is_none() && text_len == payload_len;
            require(
                rules == 0
                    && symbols == 0
                    && (is_its_text || links.is_some() || fields.numbers.is_some()),
                "a stored frame's header contradicts itself",
            )?;
        }
        let (steps, steps_len) = links.map_or((0, 0), |links| (links.steps, links.steps_len));
        require(
            steps_len <= payload_len && steps <= steps_len * MOST_STEPS_PER_BYTE,
            "a frame claims more steps than its payload could hold",
        )?;
        let mut payload_len = payload_len - steps_len;
        if let Some(NumberFields {
            count,
            section_len,
            template_len,
            continues,
            steps,
            steps_len,
        }) = fields.numbers
        {
            let both_len = section_len.saturating_add(steps_len);
            require(
                both_len <= payload_len
                    && steps <= steps_len * MOST_STEPS_PER_BYTE
                    && (steps > 0 || steps_len == 0)
                    && count.div_ceil(MOST_IN_BLOCK as u64) <= section_len,
                "a frame claims more numbers than its payload could hold",
            )?;
            require(
                (1..=template_len).contains(&count)
                    && (template_len..=Frame::LONGEST_WITH_NUMBERS).contains(&text_len)
                    && layout.is_none()
                    && content_hash.is_some()
                    && (!continues || links.is_some_and(|links| links.sources > 0)),
                "the header of a frame with numbers contradicts itself",
            )?;
            payload_len -= both_len;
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

    /// A frame without a payload, which stands in for `text_len` bytes of text whose own frames are missing.
    pub(crate) fn standing_in(text_len: u64) -> Frame {
        Frame { coding: Coding::Stored, fields: Fields { text_len, ..Fields::default() } }
    }

    /// How the frame holds its text. For a linked frame this applies to its own text, which is what it does
    /// not take from earlier text.
    pub fn coding(&self) -> Coding {
        self.coding
    }

    /// The length of the frame's text in bytes.
    pub fn text_len(&self) -> u64 {
        self.fields.text_len
    }

    /// The size in bytes of the frame's compressed data in the archive, without the frame's header.
    pub fn payload_len(&self) -> u64 {
        self.fields.payload_len
    }

    /// The number of rules in the frame's grammar, not counting its start sequence; 0 for a stored frame.
    pub fn rule_count(&self) -> u64 {
        self.fields.rules
    }

    /// The number of symbols in all rules and the start sequence; 0 for a stored frame.
    pub fn symbol_count(&self) -> u64 {
        self.fields.symbols
    }

    /// Whether FASTA headers and line breaks are kept beside the grammar rather than in it.
    pub fn is_fasta(&self) -> bool {
        self.fields.layout.is_some()
    }

    /// How many numbers, such as time stamps and counters, are kept in columns beside the grammar rather than in it.
    pub fn number_count(&self) -> u64 {
        self.fields.numbers.map_or(0, |numbers| numbers.count)
    }

    /// Whether a checksum covers the frame's text. The frame of an imported grammar has a checksum only of
    /// its payload.
    pub fn has_content_checksum(&self) -> bool {
        self.is_plain() || self.fields.content_hash.is_some()
    }

    /// Whether some of the text is an excerpt of earlier text, or is held as its reverse complement.
    pub fn is_linked(&self) -> bool {
        self.fields.links.is_some()
    }

    /// How many of the frames just before this one must be decoded for it to be read.
    pub fn source_count(&self) -> u64 {
        self.fields.links.map_or(0, |links| links.sources)
    }

    /// For a linked frame, the number of its sources and the hash that it states for them.
    pub(crate) fn sources(&self) -> Option<(u64, [u8; 8])> {
        self.fields.links.map(|links| (links.sources, links.sources_hash))
    }

    /// Whether the payload is exactly the frame's text, which holds for a stored frame that needs no joining.
    pub(super) fn is_plain(&self) -> bool {
        self.coding == Coding::Stored && !self.needs_joining()
    }

    /// Whether the frame's text is made from what its payload decodes to, by steps or by putting numbers back. The
    /// memory for that can only be estimated.
    pub(crate) fn needs_joining(&self) -> bool {
        self.is_linked() || self.fields.numbers.is_some()
    }

    /// The ranges of the payload that hold the steps, the layout, the steps of the template, the numbers and the own text.
    pub(crate) fn sections_of_payload(&self) -> [Range<usize>; 5] {
        let (Fields { links, layout, numbers, payload_len, .. }, mut end) =
            (self.fields.clone(), 0);
        let [of_template, section] =
            numbers.map_or([0; 2], |numbers| [numbers.steps_len, numbers.section_len]);
        let lengths = [
            links.map_or(0, |links| links.steps_len),
            layout.map_or(0, |size| size.packed),
            of_template,
            section,
            payload_len,
        ];
        lengths.map(|len| {
            let start = end;
            end = payload_len.min(end + len);
            start as usize..end as usize
        })
    }

    pub(crate) fn checks(&self) -> PayloadChecks {
        PayloadChecks { len: self.fields.payload_len, hash: self.fields.payload_hash }
    }

    /// Reads the frame's payload, which is next in `input`, and verifies it.
    pub(crate) fn read_payload(&self, input: &mut impl Read) -> Result<Payload> {
        self.checks().read("a frame", |out| read_exactly(input, out)).map(Payload::new)
    }

    /// Fails if the frame states a hash of its text, and `hasher`, which has seen that text, disagrees.
    pub(crate) fn check_text(&self, hasher: &impl Hasher) -> Result<()> {
        match self.fields.content_hash.is_some_and(|stated| stated != hasher.finish().to_le_bytes())
        {
            true => Err(Error::damaged("a frame's text fails its checksum")),
            false => Ok(()),
        }
    }

    /// The number of the frame's steps, and of those of its template.
    fn step_count(&self) -> u64 {
        self.fields.links.map_or(0, |links| links.steps)
            + self.fields.numbers.map_or(0, |numbers| numbers.steps)
    }

    pub(crate) fn shape(&self) -> Shape {
        Shape { rules: self.fields.rules as usize, symbols: self.fields.symbols as usize }
    }

    /// The size of the grammar that the payload holds.
    fn own_size(&self) -> GrammarSize {
        let Fields { rules, symbols, text_len, .. } = self.fields;
        GrammarSize { rules, symbols, text_len, is_imported: !self.has_content_checksum() }
    }

    /// An estimate of the rules and symbols that the frame adds to the grammar of a group.
    pub(crate) fn size_when_joined(&self) -> GrammarSize {
        let (blank, more) = (self.size_when_blank(), Frame::size_of_spelled(self.number_count()));
        GrammarSize {
            rules: blank.rules + more.rules,
            symbols: blank.symbols + more.symbols,
            ..blank
        }
    }

    /// An estimate of the rules and symbols that spelling this `count` of lifted numbers out adds to a grammar.
    pub(crate) fn size_of_spelled(count: u64) -> GrammarSize {
        /// A number takes about this many symbols, with the gap before it.
        const SYMBOLS_PER_NUMBER: u64 = 4;
        Joiner::growth(
            GrammarSize { rules: count / 4, ..GrammarSize::of_plain(SYMBOLS_PER_NUMBER * count) },
            0,
        )
    }

    /// Like [`Frame::size_when_joined`], while any lifted numbers are not spelled out.
    pub(crate) fn size_when_blank(&self) -> GrammarSize {
        let stored = if self.coding == Coding::Stored { self.payload_len() } else { 0 };
        Joiner::growth(
            GrammarSize { symbols: self.symbol_count() + stored, ..self.own_size() },
            self.step_count(),
        )
    }

    /// The likely size of the frame's grammar if it is decoded on its own.
    pub(crate) fn grammar_size(&self) -> GrammarSize {
        if self.needs_joining() { self.size_when_joined() } else { self.own_size() }
    }

    /// Splits `budget` so that this frame can be decoded while the previous one is still in use. Returns the
    /// budget for the previous frame, and then the budget for this one. Returns `None` if this frame needs
    /// over a third of `budget`, has sources, or has too few symbols for the overlap to save time.
    pub(crate) fn budgets_for_overlap(&self, budget: Budget) -> Option<[Budget; 2]> {
        const FEWEST_SYMBOLS: u64 = 1 << 14;
        const LARGEST_SHARE: u64 = 3;
        // A linked frame's memory is counted twice, because reverse-complemented steps can double its
        // grammar.
        let need =
            self.memory_to_decode() + u64::from(self.is_linked()) * self.memory_when_joined();
        budget.share(LARGEST_SHARE).spend(need).ok()?;
        let left = budget.spend(need).ok()?;
        let own = budget.spend(left.bytes() as u64).ok()?;
        (self.symbol_count() >= FEWEST_SYMBOLS && self.source_count() == 0).then_some([left, own])
    }

    /// The peak bytes of memory for decoding the payload into its grammar, steps and layout, without applying
    /// the steps or joining the frame to a group.
    pub(crate) fn memory_to_unpack(&self) -> u64 {
        let own = self.coding.of_grammar().map_or(0, |coding| {
            let working = coding.working_memory(self.shape());
            self.own_size().memory() + working.max(Shortcuts::memory_for(self.fields.rules))
        });
        self.payload_len()
            + own
            + self.memory_for_layout()
            + self.step_count() * size_of::<Step>() as u64
    }

    /// The peak bytes of memory for decoding the frame on its own and expanding its text. For a linked frame
    /// this is an estimate.
    pub(crate) fn memory_to_decode(&self) -> u64 {
        self.memory_to_unpack()
            + if self.needs_joining() {
                self.size_when_joined().memory() + self.memory_for_template()
            } else {
                0
            }
    }

    pub(crate) fn memory_once_decoded(&self) -> u64 {
        if self.is_plain() {
            self.payload_len()
        } else {
            self.grammar_size().memory() + self.memory_for_layout() + self.memory_for_template()
        }
    }

    /// An estimate of the bytes of memory that the frame adds to a group.
    pub(crate) fn memory_when_joined(&self) -> u64 {
        self.size_when_joined().memory() - GrammarSize::of_plain(0).memory()
            + self.memory_for_layout()
            + self.memory_for_template()
    }

    /// The part of [`Frame::memory_when_joined`] that is due to the frame's steps.
    pub(crate) fn memory_for_steps_when_joined(&self) -> u64 {
        let empty = GrammarSize::of_plain(0);
        Joiner::growth(empty, self.step_count()).memory() - empty.memory()
    }

    /// An estimate of the bytes of memory for the template of a frame with numbers: its own grammar, and the lists
    /// of its markers, which take about twice as much. A new chain of templates has tables besides.
    fn memory_for_template(&self) -> u64 {
        const BYTES_PER_CHAIN: u64 = 32 << 10;
        let grammar = || self.size_when_blank().memory() - GrammarSize::of_plain(0).memory();
        self.fields.numbers.map_or(0, |numbers| {
            3 * grammar() + self.payload_len() + u64::from(!numbers.continues) * BYTES_PER_CHAIN
        })
    }

    fn memory_for_layout(&self) -> u64 {
        self.fields.layout.map_or(0, |size| fasta::layout::memory_for(size.unpacked))
    }
}
