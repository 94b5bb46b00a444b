//! One grammar for all the frames of an archive.

use std::io::{Read, Seek};

use super::Archive;
use crate::error::{Error, Result};
use crate::filetypes::extents::{Extent, Extents};
use crate::grammar::{Grammar, GrammarBuilder, GrammarSize, SymbolId};
use crate::runtime::Budget;
use crate::store::content::Content;
use crate::text::View;

impl<R: Read + Seek> Archive<R> {
    /// A grammar of the whole text: the rules of every frame, and their start sequences end to end.
    /// Stored frames add their bytes, and FASTA frames get their line breaks back. O(n) in the size
    /// of the result.
    ///
    /// # Errors
    /// As for [`Archive::extract`]; the result counts towards the memory limit.
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if it would have over 2³⁰ symbols.
    pub fn grammar(&mut self) -> Result<Grammar> {
        let (mut builder, mut start) = (GrammarBuilder::new(), Vec::<SymbolId>::new());
        // Half of the limit is for the result, and half for the frame that is being added to it.
        let half = self.resources.budget()?.share(2);
        let (rules, symbols) = self.frames().fold((0, 0), |(rules, symbols): (u64, u64), frame| {
            let added =
                if frame.symbol_count() == 0 { frame.payload_len() } else { frame.symbol_count() };
            (rules + frame.rule_count(), symbols + added)
        });
        half.spend(GrammarBuilder::memory_for(GrammarSize {
            rules,
            symbols,
            text_len: self.text_len(),
            is_arbitrary: true,
        }))?;
        let units = self.store.units_of(self.text().range());
        self.store.for_each_unit(&units, half, |content, unit, _, budget| {
            match &*content {
                Content::Stored(text) => start.extend(
                    text[unit.range.start as usize..unit.range.end as usize]
                        .iter()
                        .map(|&byte| SymbolId::from(byte)),
                ),
                Content::Coded(coded) => {
                    let (renamed, first) =
                        (builder.adopt(&coded.grammar).map_err(too_large)?, start.len());
                    if !coded.is_just_its_grammar(&unit.range) {
                        coded.write_symbols(
                            unit.range.clone(),
                            View::EveryByte,
                            &mut start,
                            budget.spend(coded.memory_bytes())?,
                        )?;
                    } else {
                        start.extend(coded.grammar.start_ids());
                    }
                    start[first..].iter_mut().for_each(|symbol| *symbol = renamed(*symbol));
                }
            }
            half.spend(builder.memory_with(&start)).map(drop)
        })?;
        let whole = self.store.workers.run(|| builder.finish_with(&start)).map_err(too_large)?;
        match &self.selected {
            Some(part) if part.is_sparse() => with_holes(&whole, &part.extents, half),
            Some(_) => whole.subset(whole.start_ids()).build(half),
            None => Ok(whole),
        }
    }
}

/// The grammar of a sparse `file`, given that of its `stored` bytes.
fn with_holes(stored: &Grammar, file: &Extents, budget: Budget) -> Result<Grammar> {
    let (mut builder, mut start, mut zeros) = (GrammarBuilder::new(), Vec::new(), Vec::new());
    let (renamed, first) = (builder.adopt(stored).map_err(too_large)?, file.stored().start);
    for extent in file.of_range(0..file.len()) {
        let before = start.len();
        match extent {
            Extent::Hole(len) => {
                builder.write_zeros(len, &mut zeros, &mut start).map_err(too_large)?
            }
            Extent::Stored(range) => {
                stored.write_symbols(range.start - first..range.end - first, &mut start);
                start[before..].iter_mut().for_each(|symbol| *symbol = renamed(*symbol));
            }
        }
        budget.spend(builder.memory_with(&start) + stored.memory_bytes())?;
    }
    let whole = builder.finish_with(&start).map_err(too_large)?;
    whole.subset(whole.start_ids()).build(budget)
}

fn too_large(cause: &str) -> Error {
    Error::invalid_input(format!("joining the frames {cause}"))
}
