//! Adds rules to a grammar into which frames are being joined, for text that is made of its own symbols.

use super::size::MARK_SPACING;
use super::{BYTE_SYMBOLS, Grammar, GrammarSize, SymbolId};
use crate::error::{Error, Result};
use crate::runtime::Budget;

/// A grammar whose start sequence is taken off, so that rules can be added. The caller must see to it that none
/// stands for 2⁶⁴ bytes or more.
pub(crate) struct NewRules<'a> {
    grammar: &'a mut Grammar,
    budget: Budget,
}

impl NewRules<'_> {
    /// A symbol for the text of `body`, which must not be empty.
    #[inline(always)]
    pub(crate) fn add(&mut self, body: &[SymbolId]) -> SymbolId {
        match body {
            [only] => *only,
            _ if body.len() <= MARK_SPACING => self.grammar.add_rule(body),
            _ => {
                let few = self.shortened(body, std::convert::identity);
                self.grammar.add_rule(&few)
            }
        }
    }

    /// The symbol that the next rule will get.
    pub(crate) fn next_symbol(&self) -> SymbolId {
        self.grammar.lengths.len() as SymbolId
    }

    /// A few symbols for the text of `symbols`, each of which is first mapped by `name`.
    pub(crate) fn shortened(
        &mut self,
        symbols: &[SymbolId],
        name: impl Fn(SymbolId) -> SymbolId,
    ) -> Vec<SymbolId> {
        self.grammar.in_blocks(symbols, name)
    }

    /// Adds a copy of each rule of the joined grammar `other` that has no entry in `names` yet. `names` maps its
    /// symbols to those of this grammar.
    pub(crate) fn add_renamed(&mut self, other: &Grammar, names: &mut Vec<SymbolId>) -> Result<()> {
        let (new, first) =
            (names.len() - BYTE_SYMBOLS as usize..other.rule_count(), self.grammar.rules.len());
        let symbols = other.rules.span(new.end).start - other.rules.span(new.start).start;
        let growth =
            GrammarSize { rules: new.len() as u64, ..GrammarSize::of_plain(symbols as u64) };
        self.grammar.check_room_for(growth, self.budget)?;
        let Grammar { rules, lengths, .. } = self.grammar.reserve(growth);
        names.extend((lengths.len() as SymbolId..).take(new.len()));
        rules.extend_renamed(&other.rules, new, names);
        for rule in first..rules.len() {
            lengths.push(rules.body(rule).iter().map(|&symbol| lengths[symbol as usize]).sum());
        }
        Ok(())
    }

    /// Fails unless this many more `symbols` are within the budget and the limit on symbols.
    pub(crate) fn check_room_for(&self, symbols: usize) -> Result<()> {
        self.grammar.check_room_for(GrammarSize::of_plain(2 * symbols as u64), self.budget)
    }
}

impl Grammar {
    /// Lets `work` add rules to this joined grammar, which must fit in `budget` with them. Its text stays the same.
    pub(crate) fn add_rules<T>(
        &mut self,
        budget: Budget,
        work: impl FnOnce(&mut NewRules<'_>) -> Result<T>,
    ) -> Result<T> {
        let start = self.start_ids().to_vec();
        self.rules.pop();
        self.lengths.pop();
        let result = work(&mut NewRules { grammar: self, budget });
        self.rules.push(&start);
        self.measure_start().map_err(Error::damaged)?;
        self.check_room_for(GrammarSize::of_plain(0), budget).and(result)
    }
}
