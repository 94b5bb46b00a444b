//! Puts rules into the form that the coders of a payload expect: numbered in the order in which a walk of the
//! text finishes them, with the start sequence last. Unused rules are left out, and rules that the caller
//! rejects are replaced by their bodies.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::{LOOK_AHEAD, Rules, SymbolId};
use crate::runtime::machine;

/// Stands in for the new number of a rule that is to be kept, until the renumbering walk through the grammar
/// has finished that rule.
const UNSEEN: SymbolId = SymbolId::MAX;
/// Stands in for the new number of a rule that never gets one, because each use is replaced by its body.
const INLINED: SymbolId = SymbolId::MAX - 1;

/// Everything that [`Rules::tidy`] needs to know about a symbol, in one cache line. Each look-up of the walk
/// depends on the one before, so every cache miss is waited for in full. A rule of two symbols has its body
/// here, and so costs only one miss.
#[derive(Clone, Copy)]
#[repr(align(16))]
struct Node {
    /// The number that the symbol has once the rules are renumbered. It is [`UNSEEN`] if there is none yet,
    /// or [`INLINED`] for a rule that is replaced by its body.
    name: SymbolId,
    /// The number of symbols in the body; 0 for a terminal, which is a symbol that is not a rule.
    arity: u32,
    /// For a rule of two symbols, those symbols. For any other rule, both entries are the index in all bodies
    /// at which its body starts.
    parts: [u32; 2],
}

/// The symbols of a body that are still to be read: a range of indices into all bodies, or a single symbol.
enum Rest {
    Places(Range<u32>),
    Symbol(SymbolId),
}

/// A rule whose body [`Rules::tidy`] is reading, as it walks the grammar to renumber the rules.
struct Visit {
    symbol: SymbolId,
    /// The index at which the rule's new body starts in `pending`, the stack of the symbols of all unfinished
    /// new bodies.
    pending_from: u32,
    /// The unread symbols of the body in which this rule was met. The renumbering goes on with them once this
    /// rule is finished.
    resume: Rest,
}

impl Rules {
    /// The rules that body `start` reaches, renumbered in the order in which a walk of the text finishes
    /// them, with `start` last. A rule for whose index `keep` is false is replaced by its body wherever it is
    /// used, and so is a rule whose new body has fewer than two symbols. `terminals` is the number of symbols
    /// that are not rules. The rules must have no cycle.
    pub(crate) fn tidy(&self, terminals: u32, start: usize, keep: impl Fn(usize) -> bool) -> Rules {
        let mut nodes = machine::large_with_capacity(terminals as usize + self.len());
        nodes.extend((0..terminals).map(|name| Node { name, arity: 0, parts: [0; 2] }));
        nodes.extend(self.bodies().zip(self.bounds()).enumerate().map(|(rule, (body, &from))| {
            Node {
                name: if keep(rule) { UNSEEN } else { INLINED },
                arity: body.len() as u32,
                parts: body.try_into().unwrap_or([from; 2]),
            }
        }));

        let mut tidy = Rules::with_capacity(self.len(), self.symbols().len());
        let mut pending: Vec<SymbolId> = machine::large_with_capacity(self.span(start).len());
        let mut visits: Vec<Visit> = Vec::new();
        let mut rest = Rest::Places(self.bounds()[start]..self.bounds()[start + 1]);
        loop {
            while let Some(mut symbol) = self.take_next(&mut rest, &nodes) {
                while let Node { name: INLINED | UNSEEN, arity, parts } = nodes[symbol as usize] {
                    let inner = if arity == 2 {
                        Rest::Symbol(parts[1])
                    } else {
                        Rest::Places(parts[0]..parts[0] + arity)
                    };
                    let resume = std::mem::replace(&mut rest, inner);
                    visits.push(Visit { symbol, pending_from: pending.len() as u32, resume });
                    if arity != 2 {
                        break;
                    }
                    machine::prefetch(&nodes, parts[1] as usize);
                    symbol = parts[0];
                }
                pending.extend(Some(nodes[symbol as usize].name).filter(|&name| name < INLINED));
            }
            let Some(visit) = visits.pop() else { break };
            let (name, from) =
                (&mut nodes[visit.symbol as usize].name, visit.pending_from as usize);
            if *name == UNSEEN && pending.len() > from {
                *name = match pending[from..] {
                    [only] => only,
                    ref body => terminals + tidy.push(body) as u32,
                };
                pending.truncate(from);
                pending.push(*name);
            }
            rest = visit.resume;
        }
        drop(nodes);
        tidy.push(&pending);
        tidy
    }

    /// Takes the next symbol off `rest`, and prefetches the entries (nodes) that describe later symbols of
    /// `rest`.
    #[inline(always)]
    fn take_next(&self, rest: &mut Rest, nodes: &[Node]) -> Option<SymbolId> {
        let places = match rest {
            Rest::Places(places) => places,
            &mut Rest::Symbol(symbol) => {
                *rest = Rest::Places(0..0);
                return Some(symbol);
            }
        };
        let at = places.next()? as usize;
        if at + LOOK_AHEAD <= places.end as usize {
            self.prefetch_entry(at + LOOK_AHEAD - 1, nodes);
            let soon = self.symbols()[at + LOOK_AHEAD / 2];
            let Node { name, arity, parts } = nodes[soon as usize];
            for part in select_unpredictable((name >= INLINED) & (arity == 2), parts, [0; 2]) {
                machine::prefetch(nodes, part as usize);
            }
        }
        Some(self.symbols()[at])
    }
}
