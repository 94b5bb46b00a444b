//! Holds a frame or a group in memory once it is decoded, and expands any range of its text on request. It
//! builds tables to speed up reading once there are enough reads to pay for them.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use super::numbers::UnitNumbers;
use super::request::Request;
use crate::error::Result;
use crate::format::fasta::layout::Layout;
use crate::format::payload::Payload;
use crate::grammar::{Grammar, Joiner, Shortcuts, TextCache};
use crate::runtime::parallel;
use crate::runtime::{Budget, Workers};
use crate::support::dna;
use crate::text::BlankText;

/// The number of bytes of text that are expanded at a time when text is streamed.
pub(super) const BATCH_BYTES: usize = 2 << 20;
/// The number of bytes of text that one thread expands at a time in a parallel read.
const TASK_BYTES: usize = 128 << 10;

/// A read of fewer bytes than this runs on one thread, because waking the others would not pay.
const PARALLEL_READ_BYTES: usize = 256 << 10;

/// Which text the offset of a [`Request`] counts in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Offsets {
    OfText,
    OfBareText,
}

/// The tables that can be built to speed up the reads of a grammar.
#[derive(Clone, Copy)]
pub(super) enum Tables {
    CacheOfShortReads,
    Shortcuts,
}

/// A decoded unit: either the plain text of a stored frame, or a grammar.
pub(crate) enum Content {
    Stored(Payload),
    Coded(Box<Coded>),
}

/// A decoded frame or group that is held as one grammar, with the FASTA layouts of its frames.
pub(crate) struct Coded {
    /// The grammar of the bare text. For a frame with a layout, that is only the lines of sequence, without
    /// headers and line breaks. Until the unit is [spelled](Coded::spell), any lifted numbers are blank in it.
    pub grammar: Grammar,
    pub(super) numbers: Option<Box<UnitNumbers>>,
    sections: Vec<Section>,
    section_bytes: u64,
    text_len: u64,
    shortcuts: Option<Shortcuts>,
    /// A cache that speeds up short reads. It is dropped once the reads justify building `shortcuts`, the
    /// tables that make all reads faster.
    cache: Option<Mutex<TextCache>>,
    /// The work of the reads that [`Content::note_reads`] has counted, in bytes read. A short read through the cache counts
    /// as only a fraction of its length. The total decides when to build the cache or the shortcuts (tables
    /// that speed up reads).
    served: AtomicU64,
}

/// A stretch of a unit's text: either one frame with a layout, or a run of frames without one. The stretch
/// starts at byte `text_start` of the unit's text, and at byte `bare_start` of the grammar's text.
pub(crate) struct Section {
    text_start: u64,
    pub bare_start: u64,
    pub layout: Option<Layout>,
}

impl Coded {
    /// Wraps `grammar` with an empty text. The grammar's text becomes readable only as [`Coded::add_frame`]
    /// adds it.
    pub(super) fn new(grammar: Grammar) -> Coded {
        Coded {
            grammar,
            numbers: None,
            sections: Vec::new(),
            section_bytes: 0,
            text_len: 0,
            shortcuts: None,
            cache: None,
            served: AtomicU64::new(0),
        }
    }

    /// Adds the grammar's text from byte `bare_start` on, as a frame with this `layout`. Returns the length
    /// of the frame's text in bytes, or `None` if the whole text would have 2⁶⁴ bytes or more.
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

    /// The bytes of memory for everything but the grammar and the numbers: the layouts and where each applies (the sections),
    /// and the shortcuts and the cache, which speed up reads.
    pub(super) fn memory_of_tables(&self) -> u64 {
        self.section_bytes + self.memory_of_shortcuts()
    }

    pub(super) fn memory_of_shortcuts(&self) -> u64 {
        self.shortcuts.as_ref().map_or(0, Shortcuts::memory_bytes)
            + self.cache.as_ref().map_or(0, |_| TextCache::memory_for(&self.grammar))
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        self.grammar.memory_bytes()
            + self.memory_of_tables()
            + self.numbers.as_ref().map_or(0, |numbers| numbers.memory_bytes())
    }

    /// Whether the grammar has zeros in place of some digits of the text.
    pub(crate) fn has_blanks(&self) -> bool {
        self.numbers.as_ref().is_some_and(|numbers| numbers.has_blanks())
    }

    /// Spells any lifted numbers out in the grammar. If that changes it, returns the joiner that can go on with it.
    /// `budget` must also cover the memory that `self` already holds.
    pub(crate) fn spell(&mut self, budget: Budget) -> Result<Option<Joiner>> {
        if self.has_blanks() {
            self.drop_shortcuts();
        }
        let budget = budget.spend(self.memory_of_tables())?;
        self.numbers.as_mut().map_or(Ok(None), |numbers| numbers.spell(&mut self.grammar, budget))
    }

    /// Whether `range` covers the whole text and no frame has a layout, so that the grammar's text is
    /// the wanted text, but for any [blanks](Coded::has_blanks).
    pub(crate) fn is_just_its_grammar(&self, range: &Range<u64>) -> bool {
        *range == (0..self.text_len) && self.sections.iter().all(|section| section.layout.is_none())
    }

    /// Yields each section (a frame with a layout, or a run of frames without one) that overlaps `range` of
    /// the text, with the overlap as a byte range counted from the section's start.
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

    /// Builds or extends the shortcuts, which are tables that make reads several times as fast. The time is
    /// proportional to the rules added since the last call. `budget` must also cover the memory that `self`
    /// already holds. If it is too small, there are no shortcuts afterwards.
    pub(crate) fn prepare_for_bulk(&mut self, budget: Budget) {
        /// Shortcuts (tables that speed up reads) aim to take at most the budget divided by this number,
        /// because the grammar may still grow.
        const LARGEST_SHARE: u64 = 4;
        self.cache = None;
        let mut shortcuts = self.shortcuts.take().unwrap_or_else(Shortcuts::new);
        if !shortcuts.fit(&self.grammar) {
            let held = shortcuts.memory_bytes() + shortcuts.memory_to_extend(&self.grammar);
            let Ok(left) = budget.spend(self.memory_bytes() + held) else { return };
            let unused_share = budget.share(LARGEST_SHARE).bytes().saturating_sub(held as usize);
            let (Coded { grammar, numbers, .. }, room) =
                (&*self, unused_share.min(left.bytes() / 2));
            parallel::join(
                || shortcuts.extend(grammar, room),
                || numbers.iter().for_each(|numbers| numbers.prepare_for_bulk(grammar)),
            );
        }
        self.shortcuts = Some(shortcuts);
    }

    pub(crate) fn drop_shortcuts(&mut self) {
        (self.shortcuts, self.cache) = (None, None);
    }

    /// Fills `out` from `offset` of the bare text on.
    pub(crate) fn read_bare(&self, offset: u64, out: &mut [u8]) {
        self.read_blank(offset, out);
        self.write_numbers(offset, out);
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

/// Offsets are those of the bare text.
impl BlankText for Coded {
    fn read_blank(&self, offset: u64, out: &mut [u8]) {
        match self.shortcuts.as_ref().filter(|shortcuts| shortcuts.fit(&self.grammar)) {
            Some(shortcuts) => shortcuts.extract(&self.grammar, offset, out),
            None => _ = self.grammar.extract(offset, out),
        }
    }

    fn write_numbers(&self, offset: u64, out: &mut [u8]) {
        self.numbers.iter().for_each(|numbers| numbers.write_over(&self.grammar, offset, out));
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

    /// Calls [`Coded::prepare_for_bulk`] to make long reads faster. Stored text needs no preparation.
    pub(crate) fn prepare_for_bulk(&mut self, budget: Budget) {
        if let Content::Coded(coded) = self {
            coded.prepare_for_bulk(budget);
        }
    }

    /// See [`Coded::has_blanks`].
    pub(crate) fn has_blanks(&self) -> bool {
        matches!(self, Content::Coded(coded) if coded.has_blanks())
    }

    /// Spells any lifted numbers out, so that the grammar is one of the very text. `budget` must also cover the memory
    /// that `self` already holds.
    pub(crate) fn spell(&mut self, workers: &Workers, budget: Budget) -> Result<()> {
        match self {
            Content::Coded(coded) if coded.has_blanks() => {
                workers.run(|| coded.spell(budget).map(drop))
            }
            _ => Ok(()),
        }
    }

    /// Fails if a read has met lifted numbers that cannot be decoded, so that its text is wrong.
    pub(crate) fn check(&self) -> Result<()> {
        match self {
            Content::Coded(coded) => coded.numbers.iter().try_for_each(|numbers| numbers.check()),
            Content::Stored(_) => Ok(()),
        }
    }

    /// Fills `out` from `offset` on; the range must lie in the text. The caller must then [check](Content::check).
    pub(crate) fn read(&self, offset: u64, out: &mut [u8]) {
        match self {
            Content::Stored(text) => out.copy_from_slice(&text[offset as usize..][..out.len()]),
            Content::Coded(coded) => {
                coded.read_with(offset, out, |offset, out| coded.read_bare(offset, out))
            }
        }
    }

    /// Counts the work of `requests`. Once the reads so far have cost as much as building tables to speed
    /// them up would, returns those tables and the most bytes of memory that they can take.
    pub(super) fn note_reads(&self, requests: &[Request<'_>]) -> Option<(Tables, u64)> {
        /// A short read through the cache counts as its length divided by this number when deciding whether
        /// to build shortcuts (tables that speed up reads), because they would save only that share of its
        /// work.
        const SHORT_READS_SHARE: usize = 16;
        /// Making the cache for short reads clears one entry for each rule. Clearing this many entries costs
        /// about as much as reading one byte, which decides when the cache is worth making.
        const RULES_PER_BYTE_SERVED: u64 = 8;
        const LEAST_SERVED: u64 = 1 << 16;
        let Content::Coded(coded) = self else { return None };
        let Coded { grammar, shortcuts: None, cache, served, .. } = &**coded else { return None };
        let is_short = |request: &Request<'_>| request.out.len() <= TextCache::LONGEST_READ;
        let work_of = |request: &Request<'_>| match is_short(request) && cache.is_some() {
            true => request.out.len().div_ceil(SHORT_READS_SHARE) as u64,
            false => request.out.len() as u64,
        };
        let work: u64 = requests.iter().map(work_of).sum();
        let served = served.fetch_add(work, Ordering::Relaxed) + work;
        let for_cache =
            grammar.rule_count() as u64 / RULES_PER_BYTE_SERVED + TextCache::LONGEST_READ as u64;
        if served > LEAST_SERVED.max(grammar.size() as u64) {
            Some((Tables::Shortcuts, Shortcuts::most_memory_for(grammar)))
        } else {
            (cache.is_none() && served > for_cache && requests.iter().all(is_short))
                .then(|| (Tables::CacheOfShortReads, TextCache::memory_for(grammar)))
        }
    }

    /// Builds `tables` if they fit in `budget`, which must also cover the memory that `self` already holds.
    pub(super) fn build(&mut self, tables: Tables, budget: Budget) {
        let Content::Coded(coded) = self else { return };
        let fits =
            budget.spend(coded.memory_bytes() + TextCache::memory_for(&coded.grammar)).is_ok();
        match tables {
            Tables::Shortcuts => coded.prepare_for_bulk(budget),
            Tables::CacheOfShortReads if fits && coded.memory_of_shortcuts() == 0 => {
                coded.cache = Some(Mutex::new(TextCache::new(&coded.grammar)))
            }
            Tables::CacheOfShortReads => {}
        }
    }

    /// Fills the buffers of `requests`, on the `workers` if there is enough to share.
    pub(super) fn serve(&self, requests: &mut [Request<'_>], offsets: Offsets, workers: &Workers) {
        /// Finding a range in a grammar takes about as long as expanding this many bytes.
        const BYTES_PER_SEEK: usize = 2 << 10;
        if requests.iter().map(|request| request.out.len() + BYTES_PER_SEEK).sum::<usize>()
            < PARALLEL_READ_BYTES
        {
            requests.iter_mut().for_each(|request| self.fill(request.start, request.out, offsets));
        } else {
            let tasks = requests.iter_mut().flat_map(|Request { start, out, .. }| {
                let start = *start;
                out.chunks_mut(TASK_BYTES)
                    .enumerate()
                    .map(move |(task, out)| (start + (task * TASK_BYTES) as u64, out))
            });
            workers.run(|| {
                parallel::map_with(tasks, |(), (start, out)| self.fill(start, out, offsets))
            });
        }
        requests
            .iter_mut()
            .filter(|request| request.is_turned)
            .for_each(|request| dna::turn(request.out));
    }

    /// Fills `out` from `start` on, through the cache of short reads if there is one that no other thread is
    /// using.
    fn fill(&self, start: u64, out: &mut [u8], offsets: Offsets) {
        let Content::Coded(coded) = self else { return self.read(start, out) };
        let cache = coded.cache.as_ref().filter(|_| out.len() <= TextCache::LONGEST_READ);
        let mut cache = cache.and_then(|cache| cache.try_lock().ok());
        let mut read_bare = |offset, out: &mut [u8]| match &mut cache {
            Some(cache) => {
                cache.extract(&coded.grammar, offset, out);
                coded.write_numbers(offset, out)
            }
            None => coded.read_bare(offset, out),
        };
        match offsets {
            Offsets::OfText => coded.read_with(start, out, read_bare),
            Offsets::OfBareText => read_bare(start, out),
        }
    }

    /// Calls `found` with the offset of each `>` and `@` in `range` of the text, in no particular order.
    /// Returns false, with the search incomplete, if the bare text of a frame with a layout may hold such a
    /// byte.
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

    /// Passes `range` of the text to `take`, one batch at a time, while the workers expand the next batch.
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
            self.check()?;
            offset += next.len() as u64;
            std::mem::swap(&mut ready, &mut next);
        }
        Ok(())
    }
}
