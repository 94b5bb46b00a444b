//! Chooses how one unit of the text is searched: on its grammar while that is quicker, and otherwise as plain
//! text.

use std::ops::Range;
use std::sync::Arc;

use super::joining::LineJudge;
use super::judge::{Hit, Judge};
use super::on_grammar::OnGrammar;
use super::strategy::Strategy;
use super::stretch::Stretch;
use crate::error::{Error, ErrorKind, Limit, Result};
use crate::grammar::{Grammar, SymbolId};
use crate::grep::haystack::Haystack;
use crate::text::LentUnit;

/// The length of the range (stretch) that one thread searches at a time on the grammar, in symbols of the
/// start sequence.
const STRETCH_SYMBOLS: usize = 1 << 13;
/// The length in bytes of the range (stretch) that one thread searches at a time in plain text.
pub(super) const STRETCH_BYTES: u64 = 1 << 17;

/// The most bytes (64 TiB) for which a search falls back from the grammar to plain text. Expanding more would
/// take days.
const LONGEST_EXPANDED: u64 = 1 << 46;

/// An error that makes the search give up one way of searching on the grammar (a strategy) and try the next,
/// of which the last is to expand the text. Any other error ends the search.
pub(super) struct Setback(Error);

impl Setback {
    /// Returns `error` as a setback, which the search survives, if another way of searching might avoid it,
    /// and otherwise as `Err`.
    pub(super) fn of(error: Error) -> Result<Setback> {
        let is_setback = match error.limit() {
            Some(Limit::AutomatonStates | Limit::WorkOnGrammar) => true,
            // A grammar is prepared as a whole, so these errors may come from a line outside all the searched
            // files.
            Some(Limit::LineLength | Limit::PatternSize) => true,
            _ => error.kind() == ErrorKind::MemoryLimit,
        };
        if is_setback { Ok(Setback(error)) } else { Err(error) }
    }
}

/// A judge that selects, in the text of a `grammar` whose numbers are blank, every line that `judge` may select once they
/// are filled in. `None` if a sample shows that it would rule out little, as for a time of day, unless it `is_forced`.
fn sieve_for<'a>(judge: Judge<'a>, grammar: &Grammar, is_forced: bool) -> Option<Judge<'a>> {
    const WINDOWS: u64 = 8;
    const WINDOW_BYTES: usize = 2 << 10;
    let matcher = judge.matcher.for_blank_text().filter(|_| !judge.inverts)?;
    let has_match = |nth: &u64| {
        let mut window = [0; WINDOW_BYTES];
        let len = grammar.extract(grammar.text_len() / WINDOWS * nth, &mut window);
        matcher.automaton().is_none_or(|automaton| automaton.may_match_in(&window[..len]))
    };
    (is_forced || (0..WINDOWS).filter(has_match).count() as u64 <= WINDOWS / 2).then_some(Judge {
        matcher,
        inverts: false,
        counts_matches: false,
    })
}

/// The strategy by which the current unit of the text is searched (on its grammar, or as plain text), with
/// the state that the strategy needs.
pub(super) struct Route<'a> {
    judge: Judge<'a>,
    /// The byte range of the unit in the whole text.
    pub unit: Range<u64>,
    /// The number of bytes of the current unit that are to be searched. It decides whether preparing a search
    /// on the unit's grammar is worth the cost.
    wanted_len: u64,
    strategy: Strategy,
    /// The search on the unit's grammar, if one was prepared. It is kept after a switch to plain text,
    /// because the selected lines inside rules that it has already reported may still have to be listed.
    on_grammar: Option<OnGrammar<'a>>,
    /// Whether the pattern tells digits apart and the grammar's numbers are blank. Any `on_grammar` is then only a
    /// *sieve*: a looser search, which rules out the stretches that need not be read.
    is_sieved: bool,
    /// The byte offsets in the unit at which a search on the grammar divides the text into ranges (stretches)
    /// for the threads.
    cuts: Vec<u64>,
}

impl<'a> Route<'a> {
    /// Creates a route (the choice of how to search one unit), which must be [prepared](Route::prepare)
    /// before it is used. If a test has `forced` a strategy, the route starts with that strategy, and the
    /// search fails rather than fall back to another.
    pub(super) fn new(
        judge: Judge<'a>,
        unit: Range<u64>,
        wanted_len: u64,
        forced: Option<Strategy>,
    ) -> Self {
        Route {
            judge,
            unit,
            // To force a strategy, pretend that the text is too long to expand. No amount of work on the
            // grammar is then too much.
            wanted_len: if forced.is_some() { u64::MAX } else { wanted_len },
            strategy: forced.unwrap_or(Strategy::Automaton),
            on_grammar: None,
            is_sieved: false,
            cuts: Vec::new(),
        }
    }

    /// Chooses and prepares the first strategy (way to search) that works for the unit. If the current
    /// strategy has ended in a `setback`, an error that another strategy might avoid, only later ones are
    /// tried. Fails if only plain text is left after a setback, and the text is too long to expand.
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
        (self.strategy, self.on_grammar) = (Strategy::Text, None);
        haystack.input.lend_unit(false, &mut |lent| {
            let Some(grammar) = lent.grammar else { return Ok(()) };
            self.is_sieved = lent.blank.is_some() && judge.matcher.tells_digits_apart();
            let judge = match self.is_sieved {
                true if let Some(sieve) = sieve_for(judge, grammar, is_forced) => sieve,
                true => return Ok(()),
                false => judge,
            };
            while strategy != Strategy::Text && self.on_grammar.is_none() {
                if wanted_len >= strategy.least_bytes_per_symbol() * grammar.size() as u64 {
                    let reads_all = strategy == Strategy::EachLineOnce;
                    let build = || OnGrammar::new(grammar, judge, reads_all, wanted_len, budget);
                    match workers.run(build) {
                        Ok(search) => {
                            (self.strategy, self.on_grammar) = (strategy, Some(search));
                            self.cuts = grammar.places_of_every(STRETCH_SYMBOLS);
                        }
                        Err(error) => setback = Some(Setback::of(error)?),
                    }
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

    /// Whether the search may expand much of the unit's text.
    pub(super) fn may_read_text(&self) -> bool {
        self.reads_text() || self.is_sieved
    }

    pub(super) fn on_grammar(&self) -> Option<&OnGrammar<'a>> {
        self.on_grammar.as_ref().filter(|_| !self.reads_text())
    }

    /// The judge of the lines that cross from one stretch to the next.
    pub(super) fn line_judge(&self) -> LineJudge<'a> {
        match self.on_grammar().filter(|_| self.is_sieved) {
            Some(sieve) => LineJudge { judge: sieve.judge(), is_sieve: true },
            None => LineJudge { judge: self.judge, is_sieve: false },
        }
    }

    /// The offset at which the stretch (the range that one thread searches) that holds the byte at `place`
    /// must end. Both are offsets in the whole text.
    pub(super) fn cut_after(&self, place: u64) -> u64 {
        let (inside, len) = (place - self.unit.start, self.unit.end - self.unit.start);
        let cut = match self.may_read_text() {
            true => (inside | (STRETCH_BYTES - 1)).saturating_add(1),
            false => self
                .cuts
                .get(self.cuts.partition_point(|&cut| cut <= inside))
                .map_or(len, |&cut| cut),
        };
        self.unit.start + cut.min(len)
    }

    /// Accounts for `text_len` more bytes that have been searched, and switches to plain text if the grammar
    /// has become the slower way.
    pub(super) fn review(&mut self, text_len: u64) {
        if !self.reads_text()
            && self.on_grammar.as_mut().is_some_and(|search| !search.has_paid(text_len))
            && self.wanted_len <= LONGEST_EXPANDED
        {
            self.strategy = Strategy::Text;
        }
    }

    /// Returns a function that any thread can call to search one range of the unit. The function takes a
    /// buffer, and that range's byte offsets in the whole text. Its result tells where the selected lines are
    /// only if `lists` is set.
    pub(super) fn searcher<'b>(
        &'b self,
        lent: LentUnit<'b>,
        lists: bool,
    ) -> impl Fn(&mut Vec<u8>, Range<u64>) -> Result<Stretch> + Sync {
        let (on_grammar, judge, first) =
            (self.on_grammar().zip(lent.grammar), self.judge, self.unit.start);
        let (is_sieved, blank) = (self.is_sieved, lent.blank.filter(|_| !self.is_sieved));
        move |text, Range { start, end }| {
            if let Some((search, grammar)) = on_grammar {
                let stretch =
                    search.search(grammar, start - first..end - first, lists && !is_sieved)?;
                if !is_sieved
                    || stretch.inside.as_ref().is_none_or(|inside| inside.totals.weight == 0)
                {
                    return Ok(stretch);
                }
            }
            text.resize((end - start) as usize, 0);
            let Some(blank) = blank else {
                (lent.read)(start - first, text);
                return Stretch::of_text(text, judge, lists);
            };
            // The pattern treats all digits alike, so only a text that is kept for printing needs its numbers.
            blank.read_blank(start - first, text);
            let mut stretch = Stretch::of_text(text, judge, lists)?;
            if let Some(inside) = stretch.inside.as_mut().filter(|inside| !inside.text.is_empty()) {
                blank.write_numbers(start - first, &mut inside.text);
            }
            Ok(stretch)
        }
    }

    /// The hits (places of selected lines, or of rules that hold some) between the first and last line feeds
    /// of `rule`, which an earlier hit has named.
    pub(super) fn list(
        &mut self,
        haystack: &mut Haystack<'_>,
        rule: SymbolId,
    ) -> Result<Arc<Vec<Hit>>> {
        let Some(search) = &mut self.on_grammar else { return Ok(Arc::default()) };
        let mut hits = search.listed(rule);
        if hits.is_none() {
            haystack.input.lend_unit(false, &mut |lent| {
                hits = lent.grammar.map(|grammar| search.list(grammar, rule)).transpose()?;
                Ok(())
            })?;
        }
        Ok(hits.unwrap_or_default())
    }
}
