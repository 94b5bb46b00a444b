//! Numbers rules in the order of the text, and writes out those that are not to be kept.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::{LOOK_AHEAD, Rules, SymbolId};
use crate::runtime::machine;

/// In place of a new name: the rule has not been reached yet, or will never get one.
const UNSEEN: SymbolId = SymbolId::MAX;
const INLINED: SymbolId = SymbolId::MAX - 1;

/// All that the walk needs of a symbol. Its steps depend on one another, so each cache miss is
/// waited for in full; a pair takes only one.
#[derive(Clone, Copy)]
#[repr(align(16))]
struct Node {
    name: SymbolId,
    arity: u32,
    /// The body of a pair. For any other rule, where its body starts among all, twice.
    parts: [u32; 2],
}

/// What is left of a body: the symbols at these places of all bodies, or one symbol.
enum Rest {
    Places(Range<u32>),
    Symbol(SymbolId),
}

struct Visit {
    symbol: SymbolId,
    pending_from: u32,
    resume: Rest,
}

impl Rules {
    /// The rules that `start` reaches, numbered in the order in which a walk of the text finishes
    /// them, with `start` last. Rules that `keep` refuses are written out wherever they are used,
    /// and so are those that come to a single symbol. The rules must have no cycle.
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

    /// Takes a symbol off `rest`, and hints at the nodes that later ones will lead to.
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
