//! How one unit of the text is searched: on its grammar while that is quicker, and else as text.

use std::ops::Range;
use std::sync::Arc;

use super::judge::{Hit, Judge};
use super::on_grammar::{Listings, OnGrammar};
use super::strategy::Strategy;
use super::stretch::Stretch;
use crate::error::{Error, ErrorKind, Limit, Result};
use crate::grammar::SymbolId;
use crate::grep::haystack::Haystack;
use crate::text::LentUnit;

/// A stretch has so many symbols of a start sequence, or else so many bytes.
const STRETCH_SYMBOLS: usize = 1 << 13;
pub(super) const STRETCH_BYTES: u64 = 1 << 17;

/// Expanding more than this would take days, so it is no fallback.
const LONGEST_EXPANDED: u64 = 1 << 46;

/// Why a strategy on the grammar was given up. Only such a cause leads to the next strategy, and any other
/// error ends the search.
pub(super) struct Setback(Error);

impl Setback {
    /// The setback that `error` is, or else the same error.
    pub(super) fn of(error: Error) -> Result<Setback> {
        let is_setback = match error.limit() {
            Some(Limit::AutomatonStates | Limit::WorkOnGrammar) => true,
            // A grammar is prepared as a whole, so it may meet a line that lies in no file of the search.
            Some(Limit::LineLength | Limit::PatternSize) => true,
            _ => error.kind() == ErrorKind::MemoryLimit,
        };
        if is_setback { Ok(Setback(error)) } else { Err(error) }
    }
}

pub(super) struct Route<'a> {
    judge: Judge<'a>,
    pub unit: Range<u64>,
    /// How much of it is to be searched.
    wanted_len: u64,
    strategy: Strategy,
    /// It stays for its hits to be listed, even once the strategy is another.
    on_grammar: Option<OnGrammar<'a>>,
    listings: Listings,
    /// Where stretches of the grammar end, in the unit.
    cuts: Vec<u64>,
}

impl<'a> Route<'a> {
    /// A route that must be [prepared](Route::prepare) before it is used. If the haystack has a
    /// `forced` strategy, the route starts with that, and a setback ends the search.
    pub(super) fn new(
        judge: Judge<'a>,
        unit: Range<u64>,
        wanted_len: u64,
        forced: Option<Strategy>,
    ) -> Self {
        Route {
            judge,
            unit,
            // No work on the grammar is too much beside a text that is too long to expand.
            wanted_len: if forced.is_some() { u64::MAX } else { wanted_len },
            strategy: forced.unwrap_or(Strategy::Automaton),
            on_grammar: None,
            listings: Listings::default(),
            cuts: Vec::new(),
        }
    }

    /// Settles on the first strategy that works, or on the first after the one that ended in a `setback`.
    pub(super) fn prepare(
        &mut self,
        haystack: &mut Haystack<'_>,
        mut setback: Option<Setback>,
    ) -> Result<()> {
        let Route { judge, wanted_len, .. } = *self;
        let (workers, budget) = (haystack.workers.for_text(wanted_len), haystack.budget.share(2));
        let is_forced = haystack.forced_strategy.is_some();
        let next = |strategy: Strategy| if is_forced { Strategy::Text } else { strategy.next() };
        let mut strategy = if setback.is_some() { next(self.strategy) } else { self.strategy };
        *self = Route {
            strategy: Strategy::Text,
            ..Route::new(judge, self.unit.clone(), wanted_len, None)
        };
        haystack.input.lend_unit(false, &mut |lent| {
            while let Some(grammar) =
                lent.grammar.filter(|_| strategy != Strategy::Text && self.on_grammar.is_none())
            {
                let build = || {
                    OnGrammar::new(
                        grammar,
                        judge,
                        strategy == Strategy::EachLineOnce,
                        wanted_len,
                        budget,
                    )
                };
                match (wanted_len >= strategy.least_bytes_per_symbol() * grammar.size() as u64)
                    .then(|| workers.run(build))
                {
                    Some(Ok(search)) => {
                        (self.strategy, self.on_grammar, self.cuts) =
                            (strategy, Some(search), grammar.places_of_every(STRETCH_SYMBOLS))
                    }
                    Some(Err(error)) => setback = Some(Setback::of(error)?),
                    None => {}
                }
                strategy = next(strategy);
            }
            Ok(())
        })?;
        match setback {
            Some(Setback(error)) if self.reads_text() && wanted_len > LONGEST_EXPANDED => {
                Err(error)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn reads_text(&self) -> bool {
        self.strategy == Strategy::Text
    }

    pub(super) fn on_grammar(&self) -> Option<&OnGrammar<'a>> {
        self.on_grammar.as_ref().filter(|_| !self.reads_text())
    }

    /// Where a stretch that holds `place` must end.
    pub(super) fn cut_after(&self, place: u64) -> u64 {
        let (inside, len) = (place - self.unit.start, self.unit.end - self.unit.start);
        let cut = match self.strategy {
            Strategy::Text => (inside | (STRETCH_BYTES - 1)).saturating_add(1),
            _ => self
                .cuts
                .get(self.cuts.partition_point(|&cut| cut <= inside))
                .map_or(len, |&cut| cut),
        };
        self.unit.start + cut.min(len)
    }

    /// Gives up the grammar if it no longer pays, now that `text_len` more bytes are searched.
    pub(super) fn review(&mut self, text_len: u64) {
        if !self.reads_text()
            && self.on_grammar.as_mut().is_some_and(|search| !search.has_paid(text_len))
            && self.wanted_len <= LONGEST_EXPANDED
        {
            self.strategy = Strategy::Text;
        }
    }

    /// What can search a range of the whole text, on any thread. It keeps the hits if it `lists`.
    pub(super) fn searcher<'b>(
        &'b self,
        lent: LentUnit<'b>,
        lists: bool,
    ) -> impl Fn(&mut Vec<u8>, Range<u64>) -> Result<Stretch> + Sync {
        let (on_grammar, judge, first) =
            (self.on_grammar().zip(lent.grammar), self.judge, self.unit.start);
        move |text, Range { start, end }| match on_grammar {
            Some((search, grammar)) => search.search(grammar, start - first..end - first, lists),
            None => {
                text.resize((end - start) as usize, 0);
                (lent.read)(start - first, text);
                Stretch::of_text(text, judge, lists)
            }
        }
    }

    /// The hits between the line feeds of the `rule` of a hit.
    pub(super) fn list(
        &mut self,
        haystack: &mut Haystack<'_>,
        rule: SymbolId,
    ) -> Result<Arc<Vec<Hit>>> {
        let mut hits = self.listings.get(rule);
        if let Some(search) = self.on_grammar.as_ref().filter(|_| hits.is_none()) {
            haystack.input.lend_unit(false, &mut |lent| {
                hits = lent
                    .grammar
                    .map(|grammar| search.list(grammar, rule, &mut self.listings))
                    .transpose()?;
                Ok(())
            })?;
        }
        Ok(hits.unwrap_or_default())
    }
}
