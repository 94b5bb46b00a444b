//! Defines the trait that every counter of grams implements, so that a query can run its passes in the same
//! way whichever counter suits the length of its grams.

use crate::error::Result;
use crate::grammar::GrammarSize;
use crate::text::Shown;

/// A way of counting grams. In each pass, a query appends the segments of every text, ends the pass, and
/// reads out (drains) the counts.
pub(crate) trait Method: Sync {
    /// The data that is kept about the ends of a counted text, in order to count the grams that reach from it
    /// into the next segment.
    type Ends: Default + Send;

    /// The bytes of memory that [`Method::append`] is likely to need for a grammar of this `size`.
    fn memory_for(&self, size: GrammarSize) -> u64;

    /// Counts the grams of a segment, and those that cross into it from the earlier text, whose ends `before`
    /// describes. Then updates `before` to the ends of both together.
    fn append(&self, before: &mut Self::Ends, shown: Shown<'_>) -> Result<()>;

    /// Finishes counting a text, given the data that was kept about its ends. No gram spans this text and the
    /// next.
    fn end_text(&self, text: Self::Ends);

    /// Ends a pass over all the texts. Returns the number of portions that the counts are divided into, so
    /// that several threads can [`drain`](Method::drain) them.
    fn end_pass(&mut self) -> usize;

    /// Calls `visit` with each gram of one portion of the finished counts, and the gram's count.
    fn drain(&self, portion: usize, visit: impl FnMut(&[u8], u64));

    /// Returns true if some grams did not fit in memory and need another pass. The counts so far are then
    /// forgotten.
    fn start_next_pass(&mut self) -> bool;
}
