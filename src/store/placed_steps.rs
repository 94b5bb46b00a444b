//! Holds the steps of a linked frame together with their offsets, so that any range of the frame can be traced
//! to where its bytes come from without joining the frame to its sources.

use std::ops::Range;
use std::sync::Arc;

use super::request::Request;
use crate::error::{Error, Result};
use crate::format::fasta::layout::Layout;
use crate::grammar::{Step, misfit};

struct PlacedStep {
    /// The offset in the frame's bare text at which the step ends.
    end: u64,
    /// The offset of the first byte that the step takes: in the frame's own text, or for an excerpt in the
    /// bare text of its group.
    from: u64,
    is_excerpt: bool,
    is_turned: bool,
}

pub(super) struct PlacedSteps {
    steps: Vec<PlacedStep>,
    pub layout: Option<Arc<Layout>>,
}

impl PlacedSteps {
    /// Fails unless `steps` make `text_len` bytes of an own text of `own_len` bytes and of sources with `sources_len`.
    /// Without steps, all is own text.
    pub(super) fn check(
        steps: Option<&[Step]>,
        [own_len, text_len]: [u64; 2],
        sources_len: u64,
    ) -> Result<()> {
        let steps = steps.map_or_else(
            || vec![Step { len: own_len, gap: None, is_turned: false }],
            <[Step]>::to_vec,
        );
        PlacedSteps::of(steps, None, [own_len, text_len], 0..sources_len).map(drop)
    }

    /// Places the `steps` of a frame, and checks them as joining would. The frame's own text has `own_len`
    /// bytes, and its whole text `text_len`. `sources` is the range of its sources in the bare text of its
    /// group, where the frame itself follows.
    pub(super) fn of(
        steps: Vec<Step>,
        layout: Option<Layout>,
        [own_len, text_len]: [u64; 2],
        sources: Range<u64>,
    ) -> Result<PlacedSteps> {
        let (mut at, mut own_at) = (sources.end, 0);
        let place = |Step { len, gap, is_turned }| {
            let from = match gap {
                Some(gap) => at
                    .checked_sub(gap)
                    .and_then(|end| end.checked_sub(len))
                    .filter(|&from| from >= sources.start)
                    .ok_or_else(|| Error::damaged("an excerpt starts before its sources"))?,
                None if len > own_len - own_at => return Err(misfit()),
                None => own_at,
            };
            own_at += if gap.is_none() { len } else { 0 };
            at = at.checked_add(len).ok_or_else(wrong_length)?;
            Ok(PlacedStep { end: at - sources.end, from, is_excerpt: gap.is_some(), is_turned })
        };
        let steps = steps.into_iter().map(place).collect::<Result<_>>()?;
        let lengths = layout.as_ref().map(|layout| [layout.bare_len(), layout.text_len()]);
        if own_at != own_len {
            Err(misfit())
        } else if lengths.unwrap_or([text_len; 2]) != [at - sources.end, text_len] {
            Err(wrong_length())
        } else {
            Ok(PlacedSteps { steps, layout: layout.map(Arc::new) })
        }
    }

    pub(super) fn memory_bytes(&self) -> u64 {
        size_of_val(&self.steps[..]) as u64
            + self.layout.as_ref().map_or(0, |layout| layout.memory_bytes())
    }

    /// Splits `request`, which is for a range of the frame's bare text, into one request for each step that it
    /// meets. `take` gets each with whether it is for an excerpt, and so for the bare text of the group. The
    /// others are for the frame's own text.
    pub(super) fn trace<'o>(
        &self,
        mut request: Request<'o>,
        mut take: impl FnMut(Request<'o>, bool),
    ) {
        let mut nth = self.steps.partition_point(|step| step.end <= request.start);
        while !request.out.is_empty() {
            let PlacedStep { end, from, is_excerpt, is_turned } = self.steps[nth];
            let step_start = nth.checked_sub(1).map_or(0, |before| self.steps[before].end);
            let Request { start, out, .. } = request.split_before(end);
            let inside =
                if is_turned { end - start - out.len() as u64 } else { start - step_start };
            let is_turned = is_turned != request.is_turned;
            take(Request { start: from + inside, out, is_turned }, is_excerpt);
            nth += 1;
        }
    }
}

pub(super) fn wrong_length() -> Error {
    Error::damaged("a frame's text is not as long as its header says")
}
