//! Joins the templates of a *chain* of frames, each of which may take excerpts from the templates before it, and
//! keeps the markers that they share. Readers and the writer both use it.

use std::ops::Range;

use crate::codec::numbers::malformed;
use crate::codec::numbers::markers::Markers;
use crate::codec::numbers::section::{self, NumberSection};
use crate::codec::steps;
use crate::error::{Error, Result};
use crate::format::frame::Frame;
use crate::format::metadata::NumberFields;
use crate::format::payload::Payload;
use crate::grammar::{BYTE_SYMBOLS, Grammar, Joiner, Segment, Step};
use crate::runtime::Budget;
use crate::store::own_text::OwnText;
use crate::store::placed_steps::PlacedSteps;

/// The decoded pieces of a frame with lifted numbers: its template, and where the numbers lie.
pub(crate) struct Unlifted {
    pub fields: NumberFields,
    own: OwnText,
    steps: Option<Vec<Step>>,
    payload: Payload,
    section: Range<usize>,
}

impl Unlifted {
    /// Decodes the template of `frame`, which has these `fields` about its numbers.
    pub(crate) fn of(frame: &Frame, fields: NumberFields, payload: Payload) -> Result<Unlifted> {
        let [_, _, of_template, section, _] = frame.sections_of_payload();
        let steps = (fields.steps > 0)
            .then(|| steps::decode(&payload[of_template], fields.steps as usize))
            .transpose()?;
        if steps.iter().flatten().any(|step| step.is_turned) {
            return Err(malformed());
        }
        Ok(Unlifted { fields, own: OwnText::of(frame, &payload)?, steps, payload, section })
    }

    pub(super) fn into_section(self) -> (Payload, Range<usize>) {
        (self.payload, self.section)
    }
}

pub(crate) struct Templates {
    /// The grammar of all templates so far, end to end.
    pub grammar: Grammar,
    joiner: Joiner,
    pub markers: Markers,
    /// The number of markers that were there before the latest frame.
    earlier_markers: usize,
    /// The bytes that occur in the grammar's first `scanned` rules.
    has_byte: [bool; 256],
    scanned: usize,
}

impl Default for Templates {
    fn default() -> Self {
        let (joiner, markers) = Default::default();
        Templates {
            grammar: Joiner::empty_grammar(),
            joiner,
            markers,
            earlier_markers: 0,
            has_byte: [false; 256],
            scanned: 0,
        }
    }
}

impl Templates {
    pub(crate) fn memory_bytes(&self) -> u64 {
        self.grammar.memory_bytes() + self.joiner.memory_bytes() + self.markers.memory_bytes()
    }

    /// The markers that the latest frame has defined.
    pub(super) fn latest_markers(&self) -> &[u8] {
        &self.markers.bytes()[self.earlier_markers..]
    }

    /// For each byte, whether it occurs in the templates so far, so that it cannot become a marker.
    pub(crate) fn used_bytes(&mut self) -> [bool; 256] {
        let (rules, count) = (self.grammar.rules(), self.grammar.rule_count());
        for &symbol in rules.symbols()[rules.span(self.scanned).start..]
            .iter()
            .filter(|&&symbol| symbol < BYTE_SYMBOLS)
        {
            self.has_byte[symbol as usize] = true;
        }
        self.scanned = count;
        self.has_byte
    }

    /// Appends the template of `frame`, and returns the description of its numbers. Nothing changes if the frame is damaged.
    pub(crate) fn append(&mut self, frame: &Unlifted, budget: Budget) -> Result<NumberSection> {
        let (own, mut markers) = (frame.own.as_segment(), self.markers.clone());
        let section = section::decode(
            &frame.payload[frame.section.clone()],
            frame.fields.count,
            &mut markers,
        )?;
        let new = &markers.bytes()[self.markers.bytes().len()..];
        if new.iter().any(|&byte| self.used_bytes()[usize::from(byte)]) {
            return Err(Error::damaged("a marker has stood for itself in an earlier template"));
        }
        let is_too_long =
            |own: &Grammar| own.lengths().iter().any(|&len| len > Frame::LONGEST_WITH_NUMBERS);
        if matches!(own, Segment::Grammar(own) if is_too_long(own)) {
            return Err(malformed());
        }
        PlacedSteps::check(
            frame.steps.as_deref(),
            [own.text_len(), frame.fields.template_len],
            self.grammar.text_len(),
        )?;
        self.joiner.append(&mut self.grammar, own, frame.steps.as_deref(), budget)?;
        self.earlier_markers = std::mem::replace(&mut self.markers, markers).bytes().len();
        Ok(section)
    }

    pub(super) fn append_zeros(&mut self, len: u64, budget: Budget) -> Result<()> {
        self.joiner.append(
            &mut self.grammar,
            Segment::Grammar(&Grammar::of_zeros(len)?),
            None,
            budget,
        )
    }
}
