//! A decoded frame, from which any range of its text can be had.

use super::fasta::Layout;
use super::frame::Frame;
use crate::codec;
use crate::error::{Error, Result};
use crate::grammar::{Grammar, Segment, Shortcuts};
use crate::parallel;
use crate::resources::Budget;
use crate::text::{View, Visitor};
use crate::workers::Workers;

/// Text that is expanded at a time, and the share of it that one thread takes.
pub(super) const BATCH_BYTES: usize = 2 << 20;
const TASK_BYTES: usize = 128 << 10;

pub(super) enum Content {
    Stored(Vec<u8>),
    Coded(Box<Coded>),
}

pub(super) struct Coded {
    pub grammar: Grammar,
    /// If there is one, the grammar holds only the lines of sequence, without their ends.
    pub layout: Option<Layout>,
    shortcuts: Option<Shortcuts>,
}

impl Content {
    pub(super) fn decode(frame: &Frame, payload: Vec<u8>) -> Result<Content> {
        let Some(coding) = frame.coding().of_grammar() else { return Ok(Content::Stored(payload)) };
        let (packed, rules) =
            payload.split_at(frame.fields.layout.map_or(0, |size| size.packed as usize));
        let grammar = codec::decode(rules, coding, frame.shape())?;
        let layout =
            frame.fields.layout.map(|size| Layout::unpack(packed, size.unpacked, &grammar));
        let content = Content::coded(grammar, layout.transpose()?);
        if content.text_len() != frame.text_len() {
            return Err(Error::damaged("a frame's text is not as long as its header says"));
        }
        Ok(content)
    }

    pub(super) fn coded(grammar: Grammar, layout: Option<Layout>) -> Content {
        Content::Coded(Box::new(Coded { grammar, layout, shortcuts: None }))
    }

    pub(super) fn text_len(&self) -> u64 {
        match self {
            Content::Stored(text) => text.len() as u64,
            Content::Coded(coded) => {
                coded.layout.as_ref().map_or(coded.grammar.text_len(), Layout::text_len)
            }
        }
    }

    pub(super) fn memory_bytes(&self) -> u64 {
        match self {
            Content::Stored(text) => text.len() as u64,
            Content::Coded(coded) => {
                coded.grammar.memory_bytes()
                    + coded.layout.as_ref().map_or(0, Layout::memory_bytes)
                    + coded.shortcuts.as_ref().map_or(0, Shortcuts::memory_bytes)
            }
        }
    }

    /// Spends O(n) time, and some of `budget` (which includes this value), on making
    /// [`Content::read`] several times as fast.
    pub(super) fn prepare_for_bulk(&mut self, budget: Budget) {
        let held = self.memory_bytes();
        if let Content::Coded(coded) = self {
            let table = Shortcuts::memory_for(coded.grammar.rule_count() as u64);
            if let (None, Ok(left)) = (&coded.shortcuts, budget.spend(held + table)) {
                coded.shortcuts = Some(Shortcuts::new(&coded.grammar, left.bytes() / 2));
            }
        }
    }

    /// Fills `out` from `offset` on; the range must lie in the text.
    pub(super) fn read(&self, offset: u64, out: &mut [u8]) {
        match self {
            Content::Stored(text) => out.copy_from_slice(&text[offset as usize..][..out.len()]),
            Content::Coded(coded) => match &coded.layout {
                Some(layout) => layout.read(offset, out, |offset, out| coded.expand(offset, out)),
                None => coded.expand(offset, out),
            },
        }
    }

    /// [`Content::read`] on all threads of the current pool.
    pub(super) fn read_in_parallel(&self, offset: u64, out: &mut [u8]) {
        let tasks = out.chunks_mut(TASK_BYTES).enumerate();
        parallel::for_each(tasks, |(task, out)| {
            self.read(offset + (task * TASK_BYTES) as u64, out)
        });
    }

    /// Passes the whole text, a batch at a time, while the workers expand the next batch.
    pub(super) fn stream(
        &self,
        mut offset: u64,
        workers: &Workers,
        mut take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        if let Content::Stored(text) = self {
            return take(&text[offset as usize..]);
        }
        let (mut ready, mut next) = (Vec::new(), Vec::new());
        while offset < self.text_len() || !ready.is_empty() {
            next.resize((self.text_len() - offset).min(BATCH_BYTES as u64) as usize, 0);
            workers.run_beside(|| self.read_in_parallel(offset, &mut next), || take(&ready))?;
            offset += next.len() as u64;
            std::mem::swap(&mut ready, &mut next);
        }
        Ok(())
    }

    /// Shows the text to a query. `budget` includes this value.
    pub(super) fn show(
        &mut self,
        view: View,
        workers: &Workers,
        budget: Budget,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        if view == View::EveryByte
            && matches!(self, Content::Coded(coded) if coded.layout.is_some())
        {
            self.prepare_for_bulk(budget);
        }
        let budget = budget.spend(self.memory_bytes())?;
        match self {
            Content::Stored(text) => visit(Segment::Plain(text), budget),
            Content::Coded(coded) => match (&coded.layout, view) {
                (None, _) => visit(Segment::Grammar(&coded.grammar), budget),
                (Some(_), View::EveryByte) => {
                    self.stream(0, workers, |text| visit(Segment::Plain(text), budget))
                }
                (Some(layout), View::FastaRecords { .. }) => {
                    let records = workers.run(|| layout.restore(&coded.grammar, view, budget))?;
                    visit(Segment::Grammar(&records), budget.spend(records.memory_bytes())?)
                }
            },
        }
    }
}

impl Coded {
    fn expand(&self, offset: u64, out: &mut [u8]) {
        match &self.shortcuts {
            Some(shortcuts) => shortcuts.extract(&self.grammar, offset, out),
            None => _ = self.grammar.extract(offset, out),
        }
    }
}
