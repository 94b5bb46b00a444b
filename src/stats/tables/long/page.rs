//! Stores occurrences of long grams compactly until they are added up. A *page* is a short piece of text with
//! a list of the offsets at which grams start, and the amount to add to each gram's count. Neighbouring grams
//! share their bytes, so g grams in a row take g + q bytes rather than g × q.

use std::ops::Range;

/// A page (a buffer of text in which the starts of grams are marked) is full at this many bytes. It is eight
/// times the longest gram, because a gram's worth of bytes is copied twice where a run of grams goes on to
/// the next page.
pub(super) const PAGE_BYTES: usize = 32 << 10;

/// Up to 32 grams that start near one another in a text, and have the same weight (the amount to add to a
/// count) and the same minimizer (the least hash among their substrings of half their length). They are
/// stored together to save memory.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct GramCluster {
    pub start: u32,
    /// A bit mask that stores the positions of up to 32 nearby grams: bit `i` is set if a gram starts at byte
    /// `start + i` of the text.
    pub offsets: u32,
    pub minimizer: u32,
    pub weight: u64,
}

impl GramCluster {
    #[inline(always)]
    pub(super) fn of_one(start: u32, minimizer: u32, weight: u64) -> GramCluster {
        GramCluster { start, offsets: 1, minimizer, weight }
    }

    /// The places at which the grams start, in ascending order.
    #[inline(always)]
    pub(super) fn places(self) -> impl Iterator<Item = usize> {
        let mut rest = self.offsets;
        std::iter::from_fn(move || {
            let offset = (rest != 0).then(|| rest.trailing_zeros())?;
            rest &= rest - 1;
            Some((self.start + offset) as usize)
        })
    }
}

/// Merges neighbours among `singles`, which have one gram each, into clusters (nearby grams that are stored
/// as one entry), and passes each cluster to `take`.
#[inline(always)]
pub(super) fn gather(
    mut singles: impl Iterator<Item = GramCluster>,
    mut take: impl FnMut(GramCluster),
) {
    let Some(mut open) = singles.next() else { return };
    for next in singles {
        let offset = next.start.wrapping_sub(open.start);
        let is_alike = (next.minimizer == open.minimizer) & (next.weight == open.weight);
        if is_alike && offset < u32::BITS && open.offsets >> offset == 0 {
            open.offsets |= 1 << offset;
        } else {
            take(std::mem::replace(&mut open, next));
        }
    }
    take(open);
}

/// A short piece of text with a list of the grams in it that are waiting to be added up. The same gram may be
/// listed many times.
#[derive(Default)]
pub(super) struct Page {
    pub text: Vec<u8>,
    pub clusters: Vec<GramCluster>,
}

impl Page {
    /// Adds a `cluster` of grams of `q` bytes whose places are in `original`, and copies their bytes.
    /// `copied` is the range of `original` that the page's text already ends with. Pass an empty range at
    /// first, and this call keeps it up to date.
    #[inline(always)]
    pub(super) fn push(
        &mut self,
        original: &[u8],
        cluster: GramCluster,
        q: usize,
        copied: &mut Range<usize>,
    ) {
        let start = cluster.start as usize;
        if !copied.contains(&start) {
            *copied = start..start;
        }
        let end = copied.end.max(start + cluster.offsets.ilog2() as usize + q);
        self.text.extend_from_slice(&original[copied.end..end]);
        copied.end = end;
        self.clusters
            .push(GramCluster { start: (self.text.len() - (end - start)) as u32, ..cluster });
    }

    /// The bytes that the page's text and its list of grams use, without spare capacity.
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.text.len() + size_of_val(&self.clusters[..])
    }

    pub(super) fn memory_bytes(&self) -> usize {
        size_of::<Page>()
            + self.text.capacity()
            + self.clusters.capacity() * size_of::<GramCluster>()
    }
}

/// Any number of grams, in a list of pages (short texts in which the starts of grams are marked). Growing a
/// page at a time wastes little memory, and never copies more than one page.
#[derive(Default)]
pub(super) struct Pages {
    /// The pieces of text (pages) that store the grams waiting to be added up. Each holds at least one gram.
    pub all: Vec<Page>,
    /// The number of grams in all pages, with each repeat counted again.
    pub grams: usize,
    memory_before_last: usize,
}

impl Pages {
    /// Adds a `cluster` of grams to the last page as [`Page::push`] does, after starting a new page if the
    /// last is full.
    #[inline(always)]
    pub(super) fn push(
        &mut self,
        original: &[u8],
        cluster: GramCluster,
        q: usize,
        copied: &mut Range<usize>,
    ) {
        if self.all.last().is_none_or(|last| last.len() >= PAGE_BYTES) {
            self.turn_page();
            *copied = 0..0;
        }
        self.grams += cluster.offsets.count_ones() as usize;
        let last = self.all.len() - 1;
        self.all[last].push(original, cluster, q, copied);
    }

    fn turn_page(&mut self) {
        let Some(last) = self.all.last_mut() else { return self.all.push(Page::default()) };
        // The full page is copied to blocks of its exact size, and its buffers serve the next.
        let full = Page { text: last.text.clone(), clusters: last.clusters.clone() };
        self.memory_before_last += full.memory_bytes();
        let mut next = std::mem::replace(last, full);
        next.text.clear();
        next.clusters.clear();
        self.all.push(next);
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.memory_before_last + self.all.last().map_or(0, Page::memory_bytes)
    }
}
