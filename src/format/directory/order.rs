//! Checks that the tables of a member's directory stand where they must among its frames. A table comes before
//! the text that it is about, so that a reader of a stream can prove it while that text goes past.

use super::record::{DirectoryRecord, TarEnd};
use crate::error::{Error, Result};

/// The most tars whose tables may have begun and not ended, and the most listed tars around any byte.
pub(crate) const MOST_OPEN_TARS: usize = 16;

/// The state of the check for one member. Offsets count from the start of the member's text.
#[derive(Default)]
pub(crate) struct TableOrder {
    /// The starts of the tars whose tables have begun and not ended.
    open_tars: Vec<u64>,
    /// The offset at which the range of the latest table of openings ends.
    openings_end: u64,
    /// The furthest offset that any table is about.
    furthest: u64,
}

impl TableOrder {
    /// Checks the next `record`. The member's frames so far have `text_len` bytes.
    pub(crate) fn admit(&mut self, record: &DirectoryRecord, text_len: u128) -> Result<()> {
        let is_ahead = |offset: u64| u128::from(offset) >= text_len;
        let holds = match *record {
            DirectoryRecord::TarTable { start, end, .. } => {
                let was_open = self.open_tars.extract_if(.., |open| *open == start).count() > 0;
                self.open_tars.extend((end == TarEnd::Later).then_some(start));
                let reach = if let TarEnd::After(len) = end { Some(start + len) } else { None };
                self.furthest = self.furthest.max(reach.unwrap_or(0));
                (was_open || is_ahead(start))
                    && reach.is_none_or(is_ahead)
                    && self.open_tars.len() <= MOST_OPEN_TARS
            }
            DirectoryRecord::Openings { ref range, .. } => {
                self.furthest = self.furthest.max(range.end);
                is_ahead(range.start)
                    && std::mem::replace(&mut self.openings_end, range.end) <= range.start
            }
            _ => true,
        };
        if holds { Ok(()) } else { Err(out_of_place()) }
    }

    /// Checks the end of a member whose text has `text_len` bytes.
    pub(crate) fn end_member(self, text_len: u128) -> Result<()> {
        match self.open_tars.is_empty() && u128::from(self.furthest) <= text_len {
            true => Ok(()),
            false => Err(out_of_place()),
        }
    }
}

pub(crate) fn out_of_place() -> Error {
    Error::damaged("a record of its directory is out of place")
}
