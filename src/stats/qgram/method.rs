//! What a query needs from a way of counting.

use crate::error::Result;
use crate::grammar::{GrammarSize, Segment};
use crate::runtime::Budget;

pub(crate) trait Method: Sync {
    /// What a text that has been counted must remember for the grams that reach into the next.
    type Ends: Default + Send;

    /// The memory that [`Method::append`] is likely to need for such a grammar.
    fn memory_for(&self, size: GrammarSize) -> u64;

    /// Counts `segment`, which follows the text `before`, and makes it part of that.
    fn append(&self, before: &mut Self::Ends, segment: Segment<'_>, budget: Budget) -> Result<()>;

    /// Ends a text. No gram spans it and the next.
    fn end_text(&self, text: Self::Ends);

    /// Ends a pass over all the texts, and returns the number of parts that its counts are in.
    fn end_pass(&mut self) -> usize;

    /// Visits the grams of one part with their counts.
    fn drain(&self, part: usize, visit: impl FnMut(&[u8], u64));

    /// Forgets the counts, and says whether other grams need another pass.
    fn start_next_pass(&mut self) -> bool;
}
