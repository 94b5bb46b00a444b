//! Keeps the earlier frames that the writer may link to, and chooses the excerpts that a new frame takes from
//! them, so that repeats across frames are stored once. It keeps only as many frames as a reader can decode
//! within the same memory limit.

use std::ops::Range;

use super::earlier::EarlierFrames;
use crate::compress::link::{self, DenseIndex, Leads, LinkPlan, Sample, SourceIndex, SourceText};
use crate::compress::repair::{self, Effort, Outline};
use crate::error::{ErrorKind, Limit, Result};
use crate::format::frame::Frame;
use crate::format::lineage::{Lineage, MOST_SOURCES};
use crate::format::payload::Payload;
use crate::runtime::{Budget, Workers};
use crate::store::access::Store;
use crate::store::content::Content;
use crate::store::decode::Group;
use crate::store::history::History;

/// A group must fit in 1/`GROUP_SHARE` of the budget, because statistics give a frame only half of the
/// memory.
const GROUP_SHARE: u64 = 2;
/// The percentage of a group's memory (see [`GROUP_SHARE`]) that its sources may take. The rest is for the
/// frame that links to them.
const SOURCE_PERCENT: u64 = 85;
/// The index through which repeats of the sources' text are found gets 1/`INDEX_SHARE` of the budget.
const INDEX_SHARE: u64 = 12;
/// The index through which a live stream's short repeats are found gets 1/`DENSE_INDEX_SHARE` of the budget.
const DENSE_INDEX_SHARE: u64 = 32;
/// The most bytes of memory that a frame's sources may take, whatever the budget. A larger group could exceed
/// the limit on the number of symbols.
const HEAVIEST_SOURCES: u64 = 2 << 30;

/// The most bytes of memory that the sources of a live stream's frames may take. They are joined in about a tenth
/// of a second, which bounds the time of a flush however large the archive is.
const HEAVIEST_LIVE_SOURCES: u64 = 64 << 20;

/// What may come after the frame that is being planned.
#[derive(Clone, Copy)]
pub(super) struct Prospect {
    /// Whether no later frame of this writer will link to the frame, or to any before it.
    pub is_last: bool,
    /// Whether the frame is to be sampled for a later append in any case.
    pub wants_sample: bool,
}

/// Holds the frames that the next frame may have as sources (`history`), and an index for finding repeats of
/// their text.
pub(super) struct Linker {
    history: History,
    /// The frames of the archive that is being appended to, until they are needed in `history`, which is empty
    /// meanwhile.
    pub earlier: Option<Box<EarlierFrames>>,
    /// The sample of the text that was last planned, if that text was indexed.
    pub sample: Option<Sample>,
    index: SourceIndex,
    /// The index for the flushes of a live stream, and the number in `history` of the frame at which its text starts.
    dense: Option<(usize, DenseIndex)>,
    workers: Workers,
    budget: Budget,
    /// The most bytes of memory that a frame's sources may take, whatever the budget.
    heaviest: u64,
    /// Whether the index for finding repeats of earlier frames (`index`) is up to date with the frames that
    /// may be linked to (`history`). If not, it is rebuilt before the next frame is searched for excerpts.
    is_indexed: bool,
}

impl Linker {
    pub(super) fn new(workers: Workers, budget: Budget) -> Linker {
        let index = SourceIndex::new(budget.share(INDEX_SHARE).bytes());
        Linker {
            history: History::default(),
            earlier: None,
            sample: None,
            index,
            dense: None,
            workers,
            budget,
            heaviest: HEAVIEST_SOURCES,
            is_indexed: true,
        }
    }

    /// The most bytes of memory that the sources of a frame may take, as [`History::weight_of`] estimates
    /// them.
    fn most_weight(&self) -> u64 {
        (self.budget.share(GROUP_SHARE).bytes() as u64 / 100 * SOURCE_PERCENT).min(self.heaviest)
    }

    /// Whether the frames are those of a live stream.
    pub(super) fn is_live(&self) -> bool {
        self.heaviest == HEAVIEST_LIVE_SOURCES
    }

    /// Whether the text of `outline` is to be compressed in several ways, of which the smallest is kept. In a short
    /// flush of a live stream, the choice of excerpts matters, and trials take little time.
    pub(super) fn is_worth_trials(&self, outline: &Outline) -> bool {
        const LONGEST_TRIED: u64 = 128 << 10;
        self.is_live() && outline.text_len() <= LONGEST_TRIED
    }

    /// Links only to as many of the latest frames as suit a live stream, from now on.
    pub(super) fn keep_to_latest(&mut self, lineage: &Lineage) {
        if std::mem::replace(&mut self.heaviest, HEAVIEST_LIVE_SOURCES) == HEAVIEST_LIVE_SOURCES {
            return;
        }
        match self.earlier.take() {
            Some(mut earlier) => {
                let count = self.how_many_fit(earlier.archive.opened.index.frames().rev(), lineage);
                earlier.sources.start = earlier.sources.end - count;
                self.earlier = Some(earlier);
            }
            None => self.trim(lineage),
        }
    }

    /// How many of an archive's latest frames a new frame could have as its sources, within the budget and
    /// the format's limits on sources, which `lineage` tracks. `newest_first` yields the archive's frames
    /// from the last to the first.
    pub(super) fn how_many_fit<'a>(
        &self,
        newest_first: impl Iterator<Item = &'a Frame>,
        lineage: &Lineage,
    ) -> usize {
        let mut weight = 0;
        let fitting = newest_first.take(MOST_SOURCES as usize).take_while(|frame| {
            weight += History::weight_of(frame);
            weight <= self.most_weight()
        });
        (1..=fitting.count()).rev().find(|&sources| lineage.allows(sources as u64)).unwrap_or(0)
    }

    /// Frees memory for building a grammar of `outline`, as far as needed, by dropping the decoded form of
    /// the earlier frames. It can be made again from their payloads. The rest of the writer has `held` bytes.
    pub(super) fn make_room_for(&mut self, outline: &Outline, held: u64) {
        if self.history.has_group() {
            // Reserve memory for the index, and for the outline (the form that holds long repeats only once)
            // of the frame's whole text, which may be held beside the outline of the own text that linking
            // leaves.
            let reserved =
                self.budget.share(INDEX_SHARE).bytes() + repair::most_new_bytes(self.budget);
            let spare = (self.budget.bytes() - reserved) as u64;
            self.history.shrink_to(spare.saturating_sub(repair::likely_memory(outline) + held));
        }
    }

    pub(super) fn source_count(&self) -> u64 {
        self.earlier.as_ref().map_or(self.history.len(), |earlier| earlier.sources.len()) as u64
    }

    /// The source that stands `age` frames before the next frame. The latest has the age 1.
    pub(super) fn source(&self, age: u64) -> &Frame {
        match &self.earlier {
            Some(earlier) => {
                &earlier.archive.opened.index.entries[earlier.sources.end - age as usize].frame
            }
            None => &self.history.latest(age as usize).0,
        }
    }

    /// The payload of [`Linker::source`].
    pub(super) fn payload_of_source(&mut self, age: u64) -> Result<Payload> {
        match &mut self.earlier {
            Some(earlier) => earlier.archive.store().payload_of(earlier.sources.end - age as usize),
            None => Ok(self.history.latest(age as usize).1.clone()),
        }
    }

    /// Forgets all frames so far, so that no later frame links to any of them.
    pub(super) fn forget(&mut self) {
        self.earlier = None;
        self.history.forget_while(|_| true);
        self.index.clear();
        self.is_indexed = true;
    }

    /// Adds a frame to the possible sources. `was_planned` says that the frame's bare text is the text that
    /// [`Linker::plan`] last saw, or the next stretch of that text, and so needs no indexing. Otherwise the
    /// index is rebuilt before the next plan.
    pub(super) fn remember(&mut self, frame: Frame, payload: Payload, was_planned: bool) {
        self.history.push(frame, payload);
        self.is_indexed &= was_planned;
    }

    /// Reads the payloads of the `frames` in `store`, and adds them to the possible sources.
    pub(super) fn remember_all(
        &mut self,
        store: &mut Store<'_>,
        frames: Range<usize>,
    ) -> Result<()> {
        store.cache.clear();
        frames.into_iter().try_for_each(|number| {
            let payload = store.payload_of(number)?;
            self.remember(store.index.entries[number].frame.clone(), payload, false);
            Ok(())
        })
    }

    /// Moves the `earlier` frames into the history.
    fn read_earlier(&mut self) -> Result<()> {
        let Some(mut earlier) = self.earlier.take() else { return Ok(()) };
        self.remember_all(&mut earlier.archive.store(), earlier.sources)
    }

    /// Forgets the oldest frames if the next frame could not have all of the remembered frames (the history)
    /// as its sources. Every frame of the history must already have been added to `lineage`.
    pub(super) fn trim(&mut self, lineage: &Lineage) {
        let most = self.most_weight();
        if self.history.weight() > most || !lineage.allows(self.source_count()) {
            // Whenever the oldest source changes, the group must be joined anew. So frames are forgotten in
            // bulk, down to half of the memory that sources may take.
            self.history.forget_while(|history| {
                history.weight() > most / 2 || !lineage.allows(history.len() as u64)
            });
        }
    }

    /// Plans the text of `outline` as a linked frame: in one way, in two if it [is worth trials](Linker::is_worth_trials),
    /// or in none if that would save too little.
    pub(super) fn plan(
        &mut self,
        outline: &Outline,
        prospect: Prospect,
        effort: Effort,
    ) -> Result<Vec<LinkPlan>> {
        let mut plans = Vec::from_iter(self.plan_by_leads(outline, prospect, effort, |_| ())?);
        if self.is_worth_trials(outline) && self.earlier.is_none() && self.history.len() > 0 {
            let first = self.history.first_number();
            let kept = self.dense.take().filter(|(kept_first, _)| *kept_first == first);
            let room = self.budget.share(DENSE_INDEX_SHARE).bytes();
            let mut dense = kept.map_or_else(|| DenseIndex::new(room), |(_, dense)| dense);
            let plan = self.with_sources(|_, _, sources| {
                link::plan_closely(outline, sources, &mut dense, effort)
            })?;
            self.dense = Some((first, dense));
            plans.extend(plan.flatten());
        }
        Ok(plans)
    }

    /// Like [`Linker::plan`], but ignores short repeats on their own.
    pub(super) fn plan_copies(
        &mut self,
        outline: &Outline,
        prospect: Prospect,
        effort: Effort,
    ) -> Result<Option<LinkPlan>> {
        self.plan_by_leads(outline, prospect, effort, Leads::keep_copies)
    }

    /// Plans the text of `outline` by the leads that `narrow` leaves. The text is also indexed and sampled, if the `prospect`
    /// or an earlier frame makes that of use.
    fn plan_by_leads(
        &mut self,
        outline: &Outline,
        Prospect { is_last, wants_sample }: Prospect,
        effort: Effort,
        narrow: fn(&mut Leads),
    ) -> Result<Option<LinkPlan>> {
        let workers = self.workers.for_text(outline.text_len());
        if let Some(earlier) = self.earlier.as_mut().filter(|_| is_last)
            && let Some((plan, sample)) = earlier.plan(outline, effort, self.budget)?
        {
            self.sample = Some(sample);
            return Ok(plan);
        }
        self.read_earlier()?;
        if self.index.text_len() + outline.text_len() >= SourceIndex::LONGEST_TEXT {
            self.forget();
        }
        if !self.is_indexed {
            self.with_sources(|index, group, sources| {
                index.rebuild(&group.coded.grammar, sources.read, outline.text_len())
            })?;
            self.is_indexed = true;
        }
        let is_of_use = (self.history.len() > 0 || !is_last || wants_sample)
            && outline.text_len() < SourceIndex::LONGEST_TEXT;
        let mut leads;
        (leads, self.sample) = is_of_use.then(|| workers.run(|| self.index.scan(outline))).unzip();
        leads.iter_mut().for_each(narrow);
        let linked = match leads.filter(|leads| link::is_promising(leads, outline)) {
            Some(leads) => self.with_sources(|_, _, sources| {
                link::plan(outline, Some((sources, leads)), effort)
            })?,
            None => None,
        };
        Ok(linked.unwrap_or_else(|| workers.run(|| link::plan(outline, None, effort))))
    }

    /// See [`link::plan_near_copies`].
    pub(super) fn plan_near_copies(&self, outline: &Outline, effort: Effort) -> Option<LinkPlan> {
        let room = self.budget.share(INDEX_SHARE).bytes();
        self.workers
            .for_text(outline.text_len())
            .run(|| link::plan_near_copies(outline, effort, room))
    }

    /// Joins all remembered earlier frames into one group, and calls `work` with the index, the group and its
    /// text. Returns `None`, and forgets the frames, if they hold no text or turn out too large to decode or
    /// to index.
    fn with_sources<T: Send>(
        &mut self,
        work: impl FnOnce(&mut SourceIndex, &Group, SourceText<'_>) -> T + Send,
    ) -> Result<Option<T>> {
        let frames = self.history.len();
        let spelled =
            self.history.take_group(frames, &self.workers, self.budget).and_then(|mut group| {
                let budget = self.budget.spend(self.history.memory_bytes())?;
                self.workers
                    .for_text(group.coded.text_len())
                    .run(|| group.spell(budget))
                    .map(|()| group)
            });
        let Some(mut group) = unless_too_large(spelled)?.filter(|group| {
            (1..SourceIndex::LONGEST_TEXT).contains(&group.coded.grammar.text_len())
        }) else {
            self.history.forget_while(|_| true);
            return Ok(None);
        };
        group.coded.prepare_for_bulk(self.budget.spend(self.history.memory_bytes())?);
        let (text_len, read) = (group.coded.grammar.text_len(), |offset: u64, out: &mut [u8]| {
            group.coded.read_bare(offset, out)
        });
        let result = self
            .workers
            .for_text(text_len)
            .run(|| work(&mut self.index, &group, SourceText { text_len, read: &read }));
        self.history.keep_group(group, frames);
        Ok(Some(result))
    }

    /// Checks that a frame with links or numbers, which is yet to be written, can be decoded in a group's share of the
    /// budget: the memory limit that wrote an archive must be enough to read it. If so, adds the frame to the
    /// history and returns `true`. If not, forgets the frame's sources and returns `false`. `has_turns` says that
    /// some of the frame's steps take a reverse complement.
    pub(super) fn try_linking(
        &mut self,
        frame: Frame,
        payload: Payload,
        has_turns: bool,
    ) -> Result<bool> {
        let (frames, share) = (frame.source_count() as usize + 1, self.budget.share(GROUP_SHARE));
        if frames > 1
            && let Some(earlier) = &self.earlier
        {
            if share.spend(earlier.most_memory_with(&frame, has_turns)).is_ok() {
                return Ok(true);
            }
            self.read_earlier()?;
        }
        if frames == 1 {
            let decode = || Content::decode(&frame, payload.clone(), share);
            let fits = match frame.is_linked() {
                true => {
                    unless_too_large(self.workers.for_text(frame.text_len()).run(decode))?.is_some()
                }
                false => share.spend(frame.memory_to_decode()).is_ok(),
            };
            if fits {
                self.history.push(frame, payload);
            }
            return Ok(fits);
        }
        let (unpacking, has_numbers) = (frame.memory_to_unpack(), frame.number_count() > 0);
        self.history.push(frame, payload);
        // The weight allows for spelling numbers out, which joining alone does not do.
        if has_numbers && share.spend(self.history.weight() + unpacking).is_err() {
            self.history.forget_while(|_| true);
            return Ok(false);
        }
        let group = unless_too_large(self.history.take_group(frames, &self.workers, self.budget))?;
        match group
            .filter(|group| share.spend(group.memory_without_shortcuts() + unpacking).is_ok())
        {
            Some(group) => self.history.keep_group(group, frames),
            None => self.history.forget_while(|_| true),
        }
        Ok(self.history.len() > 0)
    }
}

/// Turns an error about the memory limit or the limit on symbols into `Ok(None)`. Other errors are returned
/// as they are.
fn unless_too_large<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error)
            if error.kind() == ErrorKind::MemoryLimit || error.limit() == Some(Limit::Symbols) =>
        {
            Ok(None)
        }
        other => other.map(Some),
    }
}
