//! Finds the lines that a search selects directly on a grammar, to save expanding its text. It first sums up
//! what each rule's text does to the pattern's automaton (the rule's *effect*). Any range of the text can
//! then be searched symbol by symbol. See `docs/line-search.md`.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use hashbrown::HashMap;

use super::effects::{EffectReader, LineEffects, OpenLine, Scratch, WORK_TO_LIST, too_many_states};
use super::judge::{Hit, Judge, MUST_READ, Verdicts};
use super::stretch::{InnerLines, Stretch};
use crate::error::{Error, Limit, Result};
use crate::grammar::walk::memory_to_grow;
use crate::grammar::{BYTE_SYMBOLS, Grammar, SymbolId};
use crate::grep::matcher::automaton::LineDfa;
use crate::runtime::locks::lock;
use crate::runtime::{Budget, parallel, watch};

/// The search may always spend this much work before it considers leaving the grammar. Work is measured in
/// the bytes of plain text that could have been expanded and searched in the same time.
const FREE_WORK: u64 = 1 << 18;

/// While a search prepares a grammar rule by rule, it gives up if its work outruns the matching share of the
/// cost of searching the plain text. It may run ahead by a further 1/16 of that whole cost, since the first
/// rules may be the costly ones.
const FREE_SHARE: u64 = 16;

/// A search that has been prepared for one grammar, by computing the effect of each rule: a summary of what
/// the rule's text does to the pattern's automaton.
pub(super) struct OnGrammar<'a> {
    judge: Judge<'a>,
    /// The pattern's automaton, or one that never matches if `reads_all`.
    automaton: Arc<LineDfa>,
    /// Whether every line is extracted and read, instead of being judged by the pattern's automaton.
    reads_all: bool,
    verdicts: Verdicts,
    effects: LineEffects,
    /// The caches and work counters that each searching thread keeps between its tasks.
    scratches: Vec<Mutex<Scratch>>,
    /// The memory that each thread may use. Two shared tables may each use as much again: that of the rules
    /// with very large counts, and the cache of where each rule's selected lines are.
    budget: Budget,
    /// How much less work the searches so far took than searching their plain text would have, plus
    /// [`FREE_WORK`]. It is measured in bytes of plain text. The search switches to plain text when this
    /// credit runs out.
    saved: u64,
    listings: Listings,
}

/// A cache of the hits (places of selected lines, or of rules that hold some) inside the rules whose lines
/// have been listed. Each rule is searched once, however often it occurs.
#[derive(Default)]
struct Listings {
    by_rule: HashMap<SymbolId, Arc<Vec<Hit>>>,
    bytes: u64,
}

impl<'a> OnGrammar<'a> {
    /// Prepares a search of `grammar`, by computing what each rule's text does to the automaton (its effect).
    /// With `reads_all`, every line is read instead of being judged by the pattern's automaton. Fails as soon
    /// as this is likely to be more work than searching `text_len` bytes of plain text.
    pub(super) fn new(
        grammar: &Grammar,
        judge: Judge<'a>,
        reads_all: bool,
        text_len: u64,
        budget: Budget,
    ) -> Result<Self> {
        let automaton = match reads_all {
            true => LineDfa::blind().map(Arc::new),
            false => judge.matcher.automaton().cloned(),
        };
        let automaton = automaton.ok_or_else(too_many_states)?;
        // The memory is split into one share for each thread, one for the counts that are too large for a
        // rule's `LineEffect`, and one for the cache of where each rule's selected lines are.
        let budget =
            budget.spend(LineEffects::memory_for(grammar))?.share(parallel::threads() as u64 + 2);
        let verdict = |marks| if reads_all { MUST_READ } else { judge.verdict(marks as u8) };
        let mut search = OnGrammar {
            judge,
            effects: LineEffects::of_bytes(&automaton, grammar)?,
            automaton,
            reads_all,
            verdicts: std::array::from_fn(verdict),
            scratches: (0..parallel::threads()).map(|_| Mutex::default()).collect(),
            budget,
            saved: FREE_WORK,
            listings: Listings::default(),
        };
        let (mut work, work_per_symbol) = (0u64, text_len / grammar.size().max(1) as u64);
        for (rules, are_independent) in grammar.runs_of_rules() {
            let symbols = grammar.rules().span(rules.end).start as u64;
            // Plain text would be searched on all threads. So work that runs on a single thread is multiplied
            // by the number of threads.
            let threads_held = if are_independent && parallel::threads() > 1 {
                search.add_side_by_side(grammar, rules).map(|()| 1)?
            } else {
                search.add_in_turn(grammar, rules).map(|()| parallel::threads() as u64)?
            };
            budget.spend_growing(search.effects.memory_of_large())?;
            work = work.saturating_add(search.take_work().saturating_mul(threads_held));
            if work.saturating_sub(FREE_WORK + text_len / FREE_SHARE) > work_per_symbol * symbols {
                let cause = "the pattern is too much work on this grammar";
                return Err(Error::past_limit(Limit::WorkOnGrammar, cause));
            }
        }
        Ok(search)
    }

    pub(super) fn judge(&self) -> Judge<'a> {
        self.judge
    }

    fn run<'b>(
        &'b self,
        grammar: &'b Grammar,
        effects: &'b LineEffects,
        scratch: &'b mut Scratch,
    ) -> EffectReader<'b> {
        let OnGrammar { judge, verdicts, budget, ref automaton, .. } = *self;
        EffectReader { grammar, judge, automaton, verdicts, effects, scratch, budget }
    }

    fn with_run<T>(&self, grammar: &Grammar, work: impl FnOnce(&mut EffectReader<'_>) -> T) -> T {
        let scratch = &mut lock(&self.scratches[parallel::thread_index() % self.scratches.len()]);
        work(&mut self.run(grammar, &self.effects, scratch))
    }

    fn add_in_turn(&mut self, grammar: &Grammar, rules: Range<usize>) -> Result<()> {
        let (mut effects, mut scratch) =
            (std::mem::take(&mut self.effects), lock(&self.scratches[0]));
        for rule in rules {
            watch::checkpoint_at(rule);
            grammar.rules().prefetch_ahead_of(rule, &effects.by_symbol);
            let effect =
                self.run(grammar, &effects, &mut scratch).effect_of(grammar.rules().body(rule))?;
            effects.push(effect);
        }
        self.effects = effects;
        Ok(())
    }

    fn add_side_by_side(&mut self, grammar: &Grammar, rules: Range<usize>) -> Result<()> {
        const RULES_PER_TASK: usize = 1 << 10;
        const RULES_AT_ONCE: usize = 32 * RULES_PER_TASK;
        for first in rules.clone().step_by(RULES_AT_ONCE) {
            let end = rules.end.min(first + RULES_AT_ONCE);
            let tasks = parallel::map((first..end).step_by(RULES_PER_TASK), |first| {
                self.with_run(grammar, |run| {
                    let mut effects = LineEffects::default();
                    effects.by_symbol.reserve(RULES_PER_TASK);
                    for rule in first..end.min(first + RULES_PER_TASK) {
                        grammar.rules().prefetch_ahead_of(rule, &self.effects.by_symbol);
                        effects.push(run.effect_of(grammar.rules().body(rule))?);
                    }
                    Ok::<_, Error>(effects)
                })
            });
            for effects in tasks {
                self.effects.append(effects?);
            }
        }
        Ok(())
    }

    /// Returns the work that all threads have done since the last call, in bytes of plain text that take as
    /// long to search, and resets their counters.
    fn take_work(&self) -> u64 {
        let each = self.scratches.iter().map(|scratch| std::mem::take(&mut lock(scratch).work));
        each.fold(0, u64::saturating_add)
    }

    /// Accounts for `text_len` more bytes that were searched on the grammar. Returns whether all searches so
    /// far took less work than searching their plain text would have. A costly range of text may thus use up
    /// what earlier ranges saved, but no more.
    pub(super) fn has_paid(&mut self, text_len: u64) -> bool {
        let left = self.saved.saturating_add(text_len).checked_sub(self.take_work());
        left.inspect(|&left| self.saved = left).is_some()
    }

    /// Searches the bytes in `range` of the grammar's text. The result tells where the selected lines are
    /// only if `lists` is set.
    pub(super) fn search(
        &self,
        grammar: &Grammar,
        range: Range<u64>,
        lists: bool,
    ) -> Result<Stretch> {
        let (mut symbols, len, is_sighted) = (Vec::new(), range.end - range.start, !self.reads_all);
        grammar.write_symbols(range, &mut symbols);
        let Some(first_end) = self.effects.first_end_in(&symbols) else {
            return Ok(Stretch { head: is_sighted.then_some(symbols), inside: None });
        };
        let (mut hits, rest) = (Vec::new(), &symbols[first_end..]);
        let (totals, last_line) = self.with_run(grammar, |run| match lists {
            true => run.read_lines(rest, Some(&mut hits)).inspect(|(totals, _)| {
                run.scratch.work =
                    run.scratch.work.saturating_add(totals.weight.saturating_mul(WORK_TO_LIST));
            }),
            false => run.read_lines(rest, None),
        })?;
        let before = grammar.length_of_all(&symbols[..first_end]);
        hits.iter_mut().for_each(|hit| *hit = hit.after(before, 0));
        let lines = before + self.effects.margin(grammar, rest, false)
            ..len - self.effects.margin(grammar, rest, true);
        let last_line = is_sighted.then_some(last_line);
        let inside = Some(InnerLines {
            text: Vec::new(),
            lines,
            totals,
            hits,
            last_line,
            margins: [None, None],
        });
        Ok(Stretch { head: is_sighted.then(|| symbols[..=first_end].to_vec()), inside })
    }

    /// Advances the unfinished `line` through `head`, the symbols of the next searched range up to its first
    /// line feed. `None` if the automaton runs out of states or memory, so that the line must be read
    /// instead.
    pub(super) fn read_head(
        &self,
        grammar: &Grammar,
        mut line: OpenLine,
        head: &[SymbolId],
    ) -> Option<OpenLine> {
        self.with_run(grammar, |run| run.read_head(&mut line, head)).ok().map(|_| line)
    }

    /// Finds the hits (places of selected lines, or of rules that hold some) between the first and last line
    /// feeds of `rule`, and caches them. The cache is emptied when it outgrows its budget.
    pub(super) fn list(&mut self, grammar: &Grammar, rule: SymbolId) -> Result<Arc<Vec<Hit>>> {
        let (body, mut hits) = (grammar.rules().body((rule - BYTE_SYMBOLS) as usize), Vec::new());
        let (head, rest) = body.split_at(self.effects.first_end_in(body).unwrap_or(0));
        self.with_run(grammar, |run| run.read_lines(rest, Some(&mut hits)))?;
        let before = grammar.length_of_all(head);
        let hits = Arc::new(Vec::from_iter(hits.iter().map(|hit| hit.after(before, 0))));
        let listings = &mut self.listings;
        if self.budget.spend(listings.bytes + memory_to_grow(&listings.by_rule)).is_err() {
            *listings = Listings::default();
        }
        listings.bytes += (size_of_val(&hits[..]) + 2 * size_of_val(&*hits)) as u64;
        listings.by_rule.insert(rule, Arc::clone(&hits));
        Ok(hits)
    }

    /// The result of an earlier call of [`OnGrammar::list`] for `rule`, if it is still cached.
    pub(super) fn listed(&self, rule: SymbolId) -> Option<Arc<Vec<Hit>>> {
        self.listings.by_rule.get(&rule).cloned()
    }
}
