//! A decoded frame, or a group of linked ones, from which any range of the text can be had.

use std::ops::Range;

use crate::error::Result;
use crate::format::fasta::layout::Layout;
use crate::format::records::Payload;
use crate::grammar::{Grammar, Shortcuts, TextCache};
use crate::runtime::parallel;
use crate::runtime::{Budget, Workers};

/// Text that is expanded at a time, and the share of it that one thread takes.
pub(super) const BATCH_BYTES: usize = 2 << 20;
const TASK_BYTES: usize = 128 << 10;

/// A shorter read is not worth waking other threads for.
const PARALLEL_READ_BYTES: usize = 256 << 10;

pub(crate) enum Content {
    Stored(Payload),
    Coded(Box<Coded>),
}

pub(crate) struct Coded {
    /// Its text is the *bare* one: where there is a layout, only the lines of sequence, without their ends.
    pub grammar: Grammar,
    sections: Vec<Section>,
    section_bytes: u64,
    text_len: u64,
    shortcuts: Option<Shortcuts>,
    /// It serves short reads until there are shortcuts.
    cache: Option<TextCache>,
    /// What [`Content::serve`] has read, as the bytes of long reads that are as much work.
    served: u64,
}

/// A frame with a layout, or all the frames between two such.
pub(crate) struct Section {
    text_start: u64,
    pub bare_start: u64,
    pub layout: Option<Layout>,
}

impl Coded {
    /// None of the text of `grammar` counts yet.
    pub(super) fn new(grammar: Grammar) -> Coded {
        Coded {
            grammar,
            sections: Vec::new(),
            section_bytes: 0,
            text_len: 0,
            shortcuts: None,
            cache: None,
            served: 0,
        }
    }

    /// Adds the grammar's text from `bare_start` on, as a frame with this `layout`. Returns the
    /// frame's length, unless the text would have 2⁶⁴ bytes or more.
    pub(super) fn add_frame(&mut self, bare_start: u64, layout: Option<Layout>) -> Option<u64> {
        let len = layout.as_ref().map_or(self.grammar.text_len() - bare_start, Layout::text_len);
        if len > 0
            && (layout.is_some() || self.sections.last().is_none_or(|last| last.layout.is_some()))
        {
            self.section_bytes +=
                2 * size_of::<Section>() as u64 + layout.as_ref().map_or(0, Layout::memory_bytes);
            self.sections.push(Section { text_start: self.text_len, bare_start, layout });
        }
        self.text_len = self.text_len.checked_add(len)?;
        Some(len)
    }

    pub(crate) fn text_len(&self) -> u64 {
        self.text_len
    }

    /// The memory that is held beside the grammar.
    pub(super) fn memory_beside_grammar(&self) -> u64 {
        self.section_bytes + self.memory_of_shortcuts()
    }

    pub(super) fn memory_of_shortcuts(&self) -> u64 {
        self.shortcuts.as_ref().map_or(0, Shortcuts::memory_bytes)
            + self.cache.as_ref().map_or(0, |_| TextCache::memory_for(&self.grammar))
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        self.grammar.memory_bytes() + self.memory_beside_grammar()
    }

    /// Whether `range` is all of the text, and that is the grammar's own.
    pub(crate) fn is_just_its_grammar(&self, range: &Range<u64>) -> bool {
        *range == (0..self.text_len) && self.sections.iter().all(|section| section.layout.is_none())
    }

    /// The sections that `range` of the text meets, each with that part of itself.
    pub(crate) fn sections_in(
        &self,
        range: Range<u64>,
    ) -> impl Iterator<Item = (&Section, Range<u64>)> {
        let first = self
            .sections
            .partition_point(|section| section.text_start <= range.start)
            .saturating_sub(1);
        let ends =
            self.sections.iter().skip(first + 1).map(|next| next.text_start).chain([self.text_len]);
        let met = self.sections[first..]
            .iter()
            .zip(ends)
            .take_while(move |(section, _)| section.text_start.max(range.start) < range.end);
        met.map(move |(section, end)| {
            let start = section.text_start;
            (section, range.start.max(start) - start..range.end.min(end) - start)
        })
    }

    /// Spends time by the rules that are new since the last call, and some of `budget` (which
    /// includes this value), on making reads several times as fast.
    pub(crate) fn prepare_for_bulk(&mut self, budget: Budget) {
        /// The grammar may yet grow, so shortcuts leave most of the budget alone.
        const LARGEST_SHARE: u64 = 4;
        self.cache = None;
        let mut shortcuts = self.shortcuts.take().unwrap_or_else(Shortcuts::new);
        if !shortcuts.fit(&self.grammar) {
            let held = shortcuts.memory_bytes() + shortcuts.memory_to_extend(&self.grammar);
            let Ok(left) = budget.spend(self.memory_bytes() + held) else { return };
            let unused_share = budget.share(LARGEST_SHARE).bytes().saturating_sub(held as usize);
            shortcuts.extend(&self.grammar, unused_share.min(left.bytes() / 2));
        }
        self.shortcuts = Some(shortcuts);
    }

    pub(super) fn drop_shortcuts(&mut self) {
        (self.shortcuts, self.cache) = (None, None);
    }

    /// Fills `out` from `offset` of the bare text on.
    pub(crate) fn read_bare(&self, offset: u64, out: &mut [u8]) {
        match self.shortcuts.as_ref().filter(|shortcuts| shortcuts.fit(&self.grammar)) {
            Some(shortcuts) => shortcuts.extract(&self.grammar, offset, out),
            None => _ = self.grammar.extract(offset, out),
        }
    }

    /// Prepares for reads like one of `len` bytes, once those so far would have paid for that.
    fn prepare_for_read(&mut self, len: usize, budget: Budget) {
        /// With a cache, shortcuts would save a short read only this share of its work.
        const SHORT_READS_SHARE: usize = 16;
        /// Making a cache clears an entry for each rule, and so many of those cost as much as reading a byte.
        const RULES_PER_BYTE_SERVED: u64 = 8;
        const LEAST_SERVED: u64 = 1 << 16;
        let is_short = len <= TextCache::LONGEST_READ;
        let work =
            if is_short && self.cache.is_some() { len.div_ceil(SHORT_READS_SHARE) } else { len };
        self.served = self.served.saturating_add(work as u64);
        if self.served > LEAST_SERVED.max(self.grammar.size() as u64) {
            self.prepare_for_bulk(budget);
        } else if is_short
            && self.memory_of_shortcuts() == 0
            && self.served
                > self.grammar.rule_count() as u64 / RULES_PER_BYTE_SERVED
                    + TextCache::LONGEST_READ as u64
            && budget.spend(self.memory_bytes() + TextCache::memory_for(&self.grammar)).is_ok()
        {
            self.cache = Some(TextCache::new(&self.grammar));
        }
    }

    /// Fills `out` from `offset` on, with the bare text from `read_bare`.
    fn read_with(
        &self,
        offset: u64,
        mut out: &mut [u8],
        mut read_bare: impl FnMut(u64, &mut [u8]),
    ) {
        for (section, range) in self.sections_in(offset..offset + out.len() as u64) {
            let out = out.split_off_mut(..(range.end - range.start) as usize).unwrap_or_default();
            let mut expand = |offset, out: &mut [u8]| read_bare(section.bare_start + offset, out);
            match &section.layout {
                Some(layout) => layout.read(range.start, out, expand),
                None => expand(range.start, out),
            }
        }
    }
}

impl Content {
    pub(super) fn text_len(&self) -> u64 {
        match self {
            Content::Stored(text) => text.len() as u64,
            Content::Coded(coded) => coded.text_len,
        }
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        match self {
            Content::Stored(text) => text.len() as u64,
            Content::Coded(coded) => coded.memory_bytes(),
        }
    }

    /// As [`Coded::prepare_for_bulk`].
    pub(crate) fn prepare_for_bulk(&mut self, budget: Budget) {
        if let Content::Coded(coded) = self {
            coded.prepare_for_bulk(budget);
        }
    }

    /// Fills `out` from `offset` on; the range must lie in the text.
    pub(crate) fn read(&self, offset: u64, out: &mut [u8]) {
        match self {
            Content::Stored(text) => out.copy_from_slice(&text[offset as usize..][..out.len()]),
            Content::Coded(coded) => {
                coded.read_with(offset, out, |offset, out| coded.read_bare(offset, out))
            }
        }
    }

    /// [`Content::read`] for one of any number of reads. `budget` includes this value.
    pub(crate) fn serve(&mut self, offset: u64, out: &mut [u8], workers: &Workers, budget: Budget) {
        if let Content::Coded(coded) = self {
            coded.prepare_for_read(out.len(), budget);
            if let Some(mut cache) = coded.cache.take_if(|_| out.len() <= TextCache::LONGEST_READ) {
                coded.read_with(offset, out, |offset, out| {
                    cache.extract(&coded.grammar, offset, out)
                });
                coded.cache = Some(cache);
                return;
            }
        }
        match out.len() < PARALLEL_READ_BYTES {
            true => self.read(offset, out),
            false => workers.run(|| self.read_in_parallel(offset, out)),
        }
    }

    /// Passes the place of each `>` and `@` in `range`, in no order. Returns false if a layout hides some.
    pub(crate) fn find_header_marks(
        &self,
        range: Range<u64>,
        found: &mut dyn FnMut(u64) -> Result<()>,
    ) -> Result<bool> {
        let coded = match self {
            Content::Stored(text) => {
                let text = &text[range.start as usize..range.end as usize];
                return memchr::memchr2_iter(b'>', b'@', text)
                    .try_for_each(|at| found(range.start + at as u64))
                    .map(|()| true);
            }
            Content::Coded(coded) => coded,
        };
        let mut bare_ranges = Vec::new();
        for (section, inside) in coded.sections_in(range) {
            match &section.layout {
                Some(layout) if layout.has_line_marks() => return Ok(false),
                Some(layout) => layout
                    .find_header_marks(inside, &mut |place| found(section.text_start + place))?,
                None => bare_ranges
                    .push(section.bare_start + inside.start..section.bare_start + inside.end),
            }
        }
        if bare_ranges.is_empty() {
            return Ok(true);
        }
        coded
            .grammar
            .find_bytes(b">@", bare_ranges.into_iter(), |place| {
                let section = &coded.sections
                    [coded.sections.partition_point(|section| section.bare_start <= place) - 1];
                found(section.text_start + place - section.bare_start)
            })
            .map(|()| true)
    }

    /// [`Content::read`] on all threads of the current pool.
    pub(super) fn read_in_parallel(&self, offset: u64, out: &mut [u8]) {
        let tasks = out.chunks_mut(TASK_BYTES).enumerate();
        parallel::for_each(tasks, |(task, out)| {
            self.read(offset + (task * TASK_BYTES) as u64, out)
        });
    }

    /// Passes `range` of the text, a batch at a time, while the workers expand the next batch.
    pub(crate) fn stream(
        &self,
        Range { start: mut offset, end }: Range<u64>,
        workers: &Workers,
        mut take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        if let Content::Stored(text) = self {
            return take(&text[offset as usize..end as usize]);
        }
        let (mut ready, mut next) = (Vec::new(), Vec::new());
        while offset < end || !ready.is_empty() {
            next.resize((end - offset).min(BATCH_BYTES as u64) as usize, 0);
            workers.run_beside(
                || self.read_in_parallel(offset, &mut next),
                || if ready.is_empty() { Ok(()) } else { take(&ready) },
            )?;
            offset += next.len() as u64;
            std::mem::swap(&mut ready, &mut next);
        }
        Ok(())
    }
}
