//! The writer's memory of earlier frames, and its choice of what a new frame takes from them.

use crate::compress::link::{self, LinkPlan, SourceIndex, SourceText};
use crate::compress::repair::{self, Effort, Outline};
use crate::error::{ErrorKind, Limit, Result};
use crate::format::frame::Frame;
use crate::format::lineage::{Lineage, MOST_SOURCES};
use crate::format::records::Payload;
use crate::runtime::{Budget, Workers};
use crate::store::content::Content;
use crate::store::decode::Group;
use crate::store::history::History;

/// A group must fit in the half of the memory that statistics give a frame.
const GROUP_SHARE: u64 = 2;
/// Sources may weigh so many percent of that share. The rest is for the frame that links to them.
const SOURCE_PERCENT: u64 = 85;
/// The share of the memory that is for the index of the sources' anchors.
const INDEX_SHARE: u64 = 12;
/// A group of more bytes could be past the limit on symbols.
const HEAVIEST_SOURCES: u64 = 2 << 30;

/// However short the new frame is, so much of the latest text is indexed in full.
const LEAST_RECENT_BYTES: u64 = 8 << 20;

pub(super) struct Linker {
    history: History,
    index: SourceIndex,
    workers: Workers,
    budget: Budget,
    /// Whether the index ends where the history does.
    is_indexed: bool,
}

impl Linker {
    pub(super) fn new(workers: Workers, budget: Budget) -> Linker {
        let index = SourceIndex::new(budget.share(INDEX_SHARE).bytes());
        Linker { history: History::default(), index, workers, budget, is_indexed: true }
    }

    /// The most that the sources of a frame may weigh.
    fn most_weight(&self) -> u64 {
        (self.budget.share(GROUP_SHARE).bytes() as u64 / 100 * SOURCE_PERCENT).min(HEAVIEST_SOURCES)
    }

    /// How many of an archive's frames, `newest_first`, a new one could have as its sources.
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

    /// Gives up what can be made again from the payloads, as far as building `outline` needs the room.
    pub(super) fn make_room_for(&mut self, outline: &Outline) {
        if self.history.has_group() {
            // The frame's whole text may be held beside what is left of it.
            let reserved =
                self.budget.share(INDEX_SHARE).bytes() + repair::most_new_bytes(self.budget);
            let spare = (self.budget.bytes() - reserved) as u64;
            self.history.shrink_to(spare.saturating_sub(repair::likely_memory(outline)));
        }
    }

    pub(super) fn source_count(&self) -> u64 {
        self.history.len() as u64
    }

    /// No later frame will link to any so far.
    pub(super) fn forget(&mut self) {
        self.history.forget_while(|_| true);
        self.index.clear();
        self.is_indexed = true;
    }

    /// Takes in a frame. `was_planned` says that its bare text is what [`Linker::plan`] last saw, or
    /// the next part of that.
    pub(super) fn remember(&mut self, frame: Frame, payload: Payload, was_planned: bool) {
        self.history.push(frame, payload);
        self.is_indexed &= was_planned;
    }

    /// Forgets the frames that the next one could not link to. `lineage` has admitted them all.
    pub(super) fn trim(&mut self, lineage: &Lineage) {
        let most = self.most_weight();
        if self.history.weight() > most || !lineage.allows(self.source_count()) {
            // Each new first source means joining anew, so a good many go at once.
            self.history.forget_while(|history| {
                history.weight() > most / 2 || !lineage.allows(history.len() as u64)
            });
        }
    }

    /// The steps that make the text of `outline` out of less new text, if they are worth having. Unless
    /// it `is_last`, the text is indexed for later frames.
    pub(super) fn plan(
        &mut self,
        outline: &Outline,
        is_last: bool,
        effort: Effort,
    ) -> Result<Option<LinkPlan>> {
        let workers = self.workers.for_text(outline.text_len());
        if self.index.text_len() + outline.text_len() >= SourceIndex::LONGEST_TEXT {
            self.forget();
        }
        if !self.is_indexed {
            let recent = LEAST_RECENT_BYTES.max(2 * outline.text_len());
            self.with_sources(|index, group, sources| {
                index.rebuild(&group.coded.grammar, sources.read, recent)
            })?;
            self.is_indexed = true;
        }
        let is_of_use =
            (self.history.len() > 0 || !is_last) && outline.text_len() < SourceIndex::LONGEST_TEXT;
        let leads = is_of_use.then(|| workers.run(|| self.index.scan(outline)));
        let linked = match leads.filter(|leads| link::is_promising(leads, outline)) {
            Some(leads) => self.with_sources(|_, _, sources| {
                link::plan(outline, Some((sources, leads)), effort)
            })?,
            None => None,
        };
        Ok(linked.unwrap_or_else(|| workers.run(|| link::plan(outline, None, effort))))
    }

    /// Does `work` on all frames of the history as one group, if there are any. If they do not fit
    /// after all, they are forgotten.
    fn with_sources<T: Send>(
        &mut self,
        work: impl FnOnce(&mut SourceIndex, &Group, SourceText<'_>) -> T + Send,
    ) -> Result<Option<T>> {
        let frames = self.history.len();
        let group = unless_too_large(self.history.take_group(frames, &self.workers, self.budget))?;
        let Some(mut group) = group.filter(|group| {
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

    /// Takes in a linked frame that is yet to be written, if it can be decoded in its share of the
    /// memory: the limit that wrote an archive must read it. If not, its sources are forgotten.
    pub(super) fn try_linking(&mut self, frame: Frame, payload: Payload) -> Result<bool> {
        let (frames, share) = (frame.source_count() as usize + 1, self.budget.share(GROUP_SHARE));
        if frames == 1 {
            let decode = || Content::decode(&frame, payload.clone(), share);
            let fits =
                unless_too_large(self.workers.for_text(frame.text_len()).run(decode))?.is_some();
            if fits {
                self.history.push(frame, payload);
            }
            return Ok(fits);
        }
        let unpacking = frame.memory_to_unpack();
        self.history.push(frame, payload);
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

/// `None` in place of a refusal for the memory or for the number of symbols.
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
