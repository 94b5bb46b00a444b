//! Runs a byte-by-byte converter (a [`Transducer`]) over a grammar, and builds a grammar of its output. A
//! text can thus be decoded or rewritten in an alphabet without being expanded.

use super::transducer::Transducer;
use crate::error::{Error, Limit, Result};
use crate::grammar::walk::{Automaton, Memo, Recalled, State, memory_to_grow};
use crate::grammar::{Grammar, GrammarBuilder, SymbolId};
use crate::runtime::Budget;
use crate::runtime::machine;

pub(crate) fn too_large(cause: &str) -> Error {
    Error::past_limit(
        Limit::Symbols,
        format!("the text is too large to count in this alphabet: its translation {cause}"),
    )
}

/// Translates a grammar by building one new rule for each pair of an old rule and a state in which the
/// transducer (a byte-by-byte converter) enters that rule.
pub(crate) struct GrammarMap {
    transducer: Transducer,
    built: GrammarBuilder,
    /// The bodies of the new rules that are still being built, end to end and outermost first.
    open: Vec<SymbolId>,
    /// The converter's state at the start of most rules. So that no rule is translated twice from one state,
    /// its translation and the state after it are cached: in `from_usual`, by symbol, for this state, and in
    /// `from_others` for all other states.
    usual: State,
    from_usual: Vec<Option<(State, Option<SymbolId>)>>,
    from_others: Memo<Option<SymbolId>>,
    budget: Budget,
}

impl GrammarMap {
    /// Returns the translation of `grammar` from `state` on, and the state after it. `breaks` are indices
    /// into the start sequence at which a file ends, and are updated to indices into the translation's.
    /// `restart` gets the state at each break, and returns the state in which to go on.
    pub(crate) fn apply(
        transducer: Transducer,
        grammar: &Grammar,
        mut state: State,
        breaks: &mut [usize],
        mut restart: impl FnMut(State) -> State,
        budget: Budget,
    ) -> Result<(Grammar, State)> {
        let symbols = grammar.lengths().len();
        let mut map = GrammarMap {
            transducer,
            usual: transducer.usual_state(state),
            built: GrammarBuilder::new(),
            open: Vec::new(),
            budget: budget.spend((symbols * size_of::<(State, Option<SymbolId>)>()) as u64)?,
            from_usual: machine::large_filled(None, symbols),
            from_others: Memo::new(),
        };
        let mut done = 0;
        for place in breaks {
            let (_, exit) = grammar.walk(&grammar.start_ids()[done..*place], &mut map, state)?;
            map.open.extend(transducer.finish(exit).into_iter().map(SymbolId::from));
            (done, state) = (std::mem::replace(place, map.open.len()), restart(exit));
        }
        let (_, exit) = grammar.walk(&grammar.start_ids()[done..], &mut map, state)?;
        drop((map.from_usual, map.from_others));
        Ok((map.built.finish_with(&map.open).map_err(too_large)?, exit))
    }
}

impl Automaton for GrammarMap {
    type State = State;
    /// The index in `open` at which the unfinished body starts.
    type Partial = usize;
    /// The symbol for a rule's translation, or `None` if the rule translates to nothing.
    type Whole = Option<SymbolId>;

    fn begin(&mut self) -> usize {
        self.open.len()
    }

    fn read(&mut self, _: &mut usize, state: State, byte: u8) -> State {
        self.transducer.read(state, byte, &mut |byte| self.open.push(byte.into()))
    }

    fn append(&mut self, _: &mut usize, whole: Option<SymbolId>) {
        self.open.extend(whole);
    }

    fn end(
        &mut self,
        start: usize,
        entered: (SymbolId, State),
        exit: State,
    ) -> Result<Option<SymbolId>> {
        let symbol = (start < self.open.len()).then(|| self.built.add(&self.open[start..]));
        let symbol = symbol.transpose().map_err(too_large)?;
        self.open.truncate(start);
        match entered {
            (rule, state) if state == self.usual => {
                self.from_usual[rule as usize] = Some((exit, symbol))
            }
            _ => _ = self.from_others.insert(entered, (exit, symbol)),
        }
        let built = self.built.memory_with(&self.open);
        self.budget.spend_growing(built + memory_to_grow(&self.from_others)).map(|_| symbol)
    }

    #[inline(always)]
    fn recall(&self, rule: SymbolId, state: State) -> Recalled<Option<SymbolId>> {
        let known = match state == self.usual {
            true => self.from_usual[rule as usize],
            false => self.from_others.get(&(rule, state)).copied(),
        };
        known.map_or(Recalled::Unknown(state), |(exit, symbol)| Recalled::Known(exit, symbol))
    }

    #[inline(always)]
    fn prefetch(&self, symbol: SymbolId) {
        machine::prefetch(&self.from_usual, symbol as usize);
    }
}
