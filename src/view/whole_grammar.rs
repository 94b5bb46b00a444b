//! Joins the frames of an archive into a single grammar, for callers who want the whole text, or one file of
//! it, as one [`Grammar`].

use crate::error::{Error, Result};
use crate::filetypes::extents::{Extent, Extents};
use crate::grammar::{Grammar, GrammarBuilder, GrammarSize, SymbolId};
use crate::runtime::Budget;
use crate::store::access::Store;
use crate::store::content::Content;
use crate::text::View;

/// One grammar for all of the store's text, or for just the `selected` file in it.
pub(crate) fn grammar_of(store: &mut Store<'_>, selected: Option<&Extents>) -> Result<Grammar> {
    let whole = Extents::from(0..store.index.text_len());
    let file = selected.unwrap_or(&whole);
    let (mut builder, mut start) = (GrammarBuilder::new(), Vec::<SymbolId>::new());
    // Half of the limit is for the result, and half for the frame that is being added to it.
    let half = store.budget.share(2);
    let (rules, symbols) =
        store.index.frames().fold((0, 0), |(rules, symbols): (u64, u64), frame| {
            let added =
                if frame.symbol_count() == 0 { frame.payload_len() } else { frame.symbol_count() };
            (rules + frame.rule_count(), symbols + added)
        });
    half.spend(GrammarBuilder::memory_for(GrammarSize {
        rules,
        symbols,
        text_len: file.len(),
        is_imported: true,
    }))?;
    let units = store.units_of_all([file.stored()], false);
    store.within(half).for_each_unit(&units, |content, unit, workers, budget| {
        content.spell(workers, budget)?;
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
    let whole = store.workers.run(|| builder.finish_with(&start)).map_err(too_large)?;
    match selected {
        Some(file) if file.has_holes() => with_holes(&whole, file, half),
        Some(_) => whole.subset(whole.start_ids()).build(half),
        None => Ok(whole),
    }
}

/// Builds the grammar of a sparse `file` by putting its holes into `stored`, the grammar of its stored bytes.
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
