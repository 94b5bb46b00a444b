//! Defines [`Shown`], the form in which a segment travels from a text, through the stages that rewrite it, to
//! a question. The segment's budget travels with it, so only code that takes memory has to deal with that.

use std::io::Read;
use std::ops::Range;

use crate::error::Result;
use crate::grammar::{Grammar, Segment};
use crate::runtime::Budget;

/// A segment as it is shown to a visitor, with its breaks and the memory that is left beside it.
#[derive(Clone, Copy)]
pub(crate) struct Shown<'a, Break = usize> {
    pub segment: Segment<'a>,
    /// The byte ranges of a grammar's text that are to be read in place of its start sequence. Only a question
    /// that [takes ranges](super::ScanPlan::takes_ranges) gets any.
    pub ranges: Option<&'a [Range<u64>]>,
    /// The places at which a file or a part ends, as indices into `ranges` or else a grammar's start sequence. A plain segment
    /// has one break at most, at its end. A question gets a break only where the counts of a part end.
    pub breaks: &'a [Break],
    /// The budget for whatever the visitor builds while it reads the segment.
    pub budget: Budget,
}

/// A callback that takes each segment that a stage of rewriting gives.
pub(super) type Visitor<'a> = dyn FnMut(Shown<'_>) -> Result<()> + 'a;

impl Segment<'_> {
    /// Copies the segment's text from the byte `offset` on to `out`, as far as both reach, and returns the
    /// number of bytes copied. `offset` must not be past the end of the text.
    pub(crate) fn extract(self, offset: u64, out: &mut [u8]) -> usize {
        match self {
            Segment::Plain(text) => (&text[offset as usize..]).read(out).unwrap_or(0),
            Segment::Grammar(grammar) => grammar.extract(offset, out),
        }
    }
}

impl Shown<'_> {
    /// The plain `text` with its `breaks`, to be shown in place of this segment and within the same budget.
    pub(super) fn with_plain<'b>(self, text: &'b [u8], breaks: &'b [usize]) -> Shown<'b> {
        Shown { segment: Segment::Plain(text), ranges: None, breaks, budget: self.budget }
    }

    /// The `grammar` with its `breaks`, to be shown in place of this segment. Its memory, and `held` bytes
    /// more, are taken from the budget.
    pub(super) fn with_grammar<'b>(
        self,
        grammar: &'b Grammar,
        breaks: &'b [usize],
        held: u64,
    ) -> Result<Shown<'b>> {
        let budget = self.budget.spend(grammar.memory_bytes() + held)?;
        Ok(Shown { segment: Segment::Grammar(grammar), ranges: None, breaks, budget })
    }
}
