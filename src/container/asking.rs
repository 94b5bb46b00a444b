//! An archive's frames as the text that a question is put to.

use std::io::{Read, Seek};

use super::content::Content;
use super::frame::Frame;
use super::frame_store::FrameStore;
use crate::error::{ErrorKind, Result};
use crate::grammar::GrammarSize;
use crate::resources::Budget;
use crate::text::{OPENING_BYTES, Text, View, Visitor};
use crate::warning::Warning;
use crate::workers::Workers;

/// Puts a question to the archives with these `stores`. What it will need is not known beforehand,
/// so if decoding ahead has left it too little memory, it is put again without.
pub(super) fn ask<'a, R: Read + Seek + 'a, T>(
    stores: impl ExactSizeIterator<Item = &'a mut FrameStore<R>>,
    mut question: impl FnMut(&mut [Frames<'_, R>]) -> Result<T>,
) -> Result<T> {
    let keeps_last = stores.len() == 1;
    let text_of = |store| Frames { store, keeps_last, decodes_ahead: true, lent_less: false };
    let mut texts: Vec<_> = stores.map(text_of).collect();
    texts.iter_mut().for_each(|text| text.store.text_warning = None);
    match question(&mut texts) {
        Err(error)
            if error.kind() == ErrorKind::MemoryLimit
                && texts.iter().any(|text| text.lent_less) =>
        {
            for text in &mut texts {
                text.store.forget_all_but(None);
                text.decodes_ahead = false;
            }
            question(&mut texts)
        }
        answer => answer,
    }
}

pub(super) struct Frames<'a, R> {
    store: &'a mut FrameStore<R>,
    /// Whether the last frame stays decoded for the next pass or question.
    keeps_last: bool,
    decodes_ahead: bool,
    /// Whether decoding ahead has taken some of the question's memory.
    lent_less: bool,
}

impl<R: Read + Seek> Text for Frames<'_, R> {
    fn text_len(&self) -> u64 {
        self.store.frames().map(Frame::text_len).sum()
    }

    fn most_memory(&self, beside: &dyn Fn(GrammarSize) -> u64) -> u64 {
        let need = |frame: &Frame| {
            let in_use = frame.memory_once_decoded().saturating_add(beside(frame.grammar_size()));
            frame.memory_to_decode().max(in_use)
        };
        self.store.frames().map(need).max().unwrap_or(0)
    }

    fn opening(&mut self, budget: Budget) -> Result<Vec<u8>> {
        // A frame that is too large should be refused before any work.
        budget.spend(self.store.frames().map(Frame::memory_to_decode).max().unwrap_or(0))?;
        let mut opening = Vec::new();
        for index in 0..self.store.entries.len() {
            let (from, len) = (opening.len(), self.store.entries[index].frame.text_len());
            if from == OPENING_BYTES {
                break;
            }
            opening.resize(from + len.min((OPENING_BYTES - from) as u64) as usize, 0);
            self.store.forget_all_but(Some(index));
            self.store.with_frame(index, budget, |content, _, _| {
                content.read(0, &mut opening[from..]);
                Ok(())
            })?;
        }
        Ok(opening)
    }

    fn warn(&mut self, warning: Warning) {
        self.store.text_warning = Some(warning);
    }

    fn scan(&mut self, view: View, budget: Budget, visit: &mut Visitor<'_>) -> Result<()> {
        let show = |content: &mut Content, workers: &Workers, budget| {
            content.show(view, workers, budget, visit)
        };
        if self.decodes_ahead {
            self.store.for_each_frame_decoding_ahead(budget, &mut self.lent_less, show)?;
        } else {
            self.store.for_each_frame(budget, show)?;
        }
        if !self.keeps_last {
            self.store.forget_all_but(None);
        }
        Ok(())
    }
}
