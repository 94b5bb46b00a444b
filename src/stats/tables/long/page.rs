//! Grams as places in a text, each with a weight: the paper's weighted q-grams. Neighbouring grams
//! share their bytes, so a run of g grams takes g + q bytes rather than g × q.

use std::ops::Range;

/// When a page is full: ten times the longest gram, which is copied again where a run goes on to
/// the next.
pub(super) const PAGE_BYTES: usize = 32 << 10;

/// Grams that start near one another, and have one weight and one minimizer.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct GramGroup {
    pub start: u32,
    /// A bit for each place from `start` on at which one of the grams starts.
    pub members: u32,
    pub minimizer: u32,
    pub weight: u64,
}

impl GramGroup {
    #[inline(always)]
    pub(super) fn of_one(start: u32, minimizer: u32, weight: u64) -> GramGroup {
        GramGroup { start, members: 1, minimizer, weight }
    }

    /// Where the grams start, rising.
    #[inline(always)]
    pub(super) fn places(self) -> impl Iterator<Item = usize> {
        let mut rest = self.members;
        std::iter::from_fn(move || {
            let offset = (rest != 0).then(|| rest.trailing_zeros())?;
            rest &= rest - 1;
            Some((self.start + offset) as usize)
        })
    }
}

/// Joins neighbours among `singles`, which have one gram each, and passes the groups on.
#[inline(always)]
pub(super) fn gather(
    mut singles: impl Iterator<Item = GramGroup>,
    mut take: impl FnMut(GramGroup),
) {
    let Some(mut open) = singles.next() else { return };
    for next in singles {
        let offset = next.start.wrapping_sub(open.start);
        let is_alike = (next.minimizer == open.minimizer) & (next.weight == open.weight);
        if is_alike && offset < u32::BITS && open.members >> offset == 0 {
            open.members |= 1 << offset;
        } else {
            take(std::mem::replace(&mut open, next));
        }
    }
    take(open);
}

/// A short text, and the grams in it. The same gram may be there many times.
#[derive(Default)]
pub(super) struct Page {
    pub text: Vec<u8>,
    pub groups: Vec<GramGroup>,
}

impl Page {
    /// Takes in a `group` of grams of `q` bytes from `source`. `copied` is the range of `source`
    /// that the text ends with, and starts out empty.
    #[inline(always)]
    pub(super) fn push(
        &mut self,
        source: &[u8],
        group: GramGroup,
        q: usize,
        copied: &mut Range<usize>,
    ) {
        let start = group.start as usize;
        if !copied.contains(&start) {
            *copied = start..start;
        }
        let end = copied.end.max(start + group.members.ilog2() as usize + q);
        self.text.extend_from_slice(&source[copied.end..end]);
        copied.end = end;
        self.groups.push(GramGroup { start: (self.text.len() - (end - start)) as u32, ..group });
    }

    /// The bytes that are in use.
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.text.len() + size_of_val(&self.groups[..])
    }

    pub(super) fn memory_bytes(&self) -> usize {
        size_of::<Page>() + self.text.capacity() + self.groups.capacity() * size_of::<GramGroup>()
    }
}

/// Any number of grams. Growing by pages wastes little, and never copies more than one.
#[derive(Default)]
pub(super) struct Pages {
    /// None is empty.
    pub all: Vec<Page>,
    /// With their repeats.
    pub grams: usize,
    memory_before_last: usize,
}

impl Pages {
    /// As [`Page::push`].
    #[inline(always)]
    pub(super) fn push(
        &mut self,
        source: &[u8],
        group: GramGroup,
        q: usize,
        copied: &mut Range<usize>,
    ) {
        if self.all.last().is_none_or(|last| last.len() >= PAGE_BYTES) {
            self.turn_page();
            *copied = 0..0;
        }
        self.grams += group.members.count_ones() as usize;
        let last = self.all.len() - 1;
        self.all[last].push(source, group, q, copied);
    }

    fn turn_page(&mut self) {
        let Some(last) = self.all.last_mut() else { return self.all.push(Page::default()) };
        // The full page is copied to blocks of its exact size, and its buffers serve the next.
        let full = Page { text: last.text.clone(), groups: last.groups.clone() };
        self.memory_before_last += full.memory_bytes();
        let mut next = std::mem::replace(last, full);
        next.text.clear();
        next.groups.clear();
        self.all.push(next);
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.memory_before_last + self.all.last().map_or(0, Page::memory_bytes)
    }
}
