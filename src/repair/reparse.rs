//! Spells every body again with the finished rules, in the way that is cheapest to code.
//!
//! RePair fixes each boundary early, knowing nothing of the rules to come. Here a body's symbols
//! are opened a level or two into atoms, any short run of atoms that some rule stands for becomes
//! an edge, and the cheapest path of edges is the new body.

use std::ops::Range;

use rayon::prelude::*;

use super::dictionary::{Cost, Dictionary, Fingerprint};
use crate::grammar::{BYTE_SYMBOLS, Rules, SymbolId};
use crate::machine;

/// Symbols that are parsed at a time, so that the work on them stays in the cache.
const BATCH: usize = 1024;

/// A rule with a longer body stays one atom.
const WIDEST_OPENED: usize = 6;

/// How widely a pass searches.
#[derive(Clone, Copy, Debug)]
pub(super) struct Search {
    /// The levels by which symbols are opened.
    pub depth: u32,
    /// The most atoms in an edge.
    pub span: usize,
}

/// The same bodies, spelled anew. They may use later rules, but only ones for shorter strings, or
/// else the one that the dictionary holds for their own; so there is no cycle.
pub(super) fn reparse(rules: Rules, search: Search) -> Rules {
    let dictionary = Dictionary::new(&rules);
    let batches: Vec<Batch> = (0..rules.symbols().len().div_ceil(BATCH))
        .into_par_iter()
        .with_min_len(8)
        .map_init(Parser::default, |parser, batch| {
            let symbols = batch * BATCH..rules.symbols().len().min((batch + 1) * BATCH);
            machine::with_vectors!(|_| parser.parse(&dictionary, search, symbols))
        })
        .collect();
    drop(dictionary);
    let bodies = rules.len();
    drop(rules);
    let mut respelled =
        Rules::with_capacity(bodies, batches.iter().map(|batch| batch.symbols.len()).sum());
    for Batch { symbols, body_ends } in batches {
        let mut start = 0;
        for end in body_ends {
            respelled.push(&symbols[std::mem::replace(&mut start, end as usize)..end as usize]);
        }
        respelled.extend_open(symbols[start..].iter().copied());
    }
    respelled
}

struct Batch {
    symbols: Vec<SymbolId>,
    body_ends: Vec<u32>,
}

/// A string of the atoms from `start` to `end`, which some rule may stand for.
#[derive(Clone, Copy, Default)]
struct Candidate {
    start: u32,
    end: u32,
    key: u32,
}

/// The cheapest known way to spell the atoms before some place, by its last edge.
#[derive(Clone, Copy)]
struct Way {
    cost: Cost,
    from: u32,
    symbol: SymbolId,
    /// Whether only a fingerprint says that the symbol stands for those atoms.
    unproved: bool,
}

#[derive(Default)]
struct Parser {
    atoms: Vec<SymbolId>,
    spare_atoms: Vec<SymbolId>,
    /// Where each atom starts once it is opened.
    moved_to: Vec<u32>,
    /// Where each of the old symbols starts among the atoms, and then their end.
    old_starts: Vec<u32>,
    prints: Vec<Fingerprint>,
    candidates: Vec<Candidate>,
    ways: Vec<Way>,
    sides: [Vec<SymbolId>; 2],
}

impl Parser {
    /// Parses a range of all bodies' symbols. No edge leaves its body or the range.
    #[inline(always)]
    fn parse(&mut self, dictionary: &Dictionary<'_>, search: Search, range: Range<usize>) -> Batch {
        let (old, bounds) = (&dictionary.rules.symbols()[range.clone()], dictionary.rules.bounds());
        let ending = |limit: usize| bounds.partition_point(|&bound| bound as usize <= limit);
        let old_ends = bounds[ending(range.start)..ending(range.end)]
            .iter()
            .map(|&end| end as usize - range.start);
        self.open_symbols(dictionary, old, search.depth);
        let atom_ends: Vec<usize> = old_ends.map(|end| self.old_starts[end] as usize).collect();

        let found = self.list_candidates(dictionary, &atom_ends, search.span);
        self.find_ways(
            dictionary,
            old,
            found,
            &atom_ends,
            BYTE_SYMBOLS + ending(range.start) as u32 - 1,
        );
        self.follow_back(dictionary, &atom_ends)
    }

    #[inline(always)]
    fn open_symbols(&mut self, dictionary: &Dictionary<'_>, old: &[SymbolId], depth: u32) {
        self.atoms.clear();
        self.atoms.extend(old);
        self.old_starts.clear();
        self.old_starts.extend(0..=old.len() as u32);
        for _ in 0..depth {
            self.atoms
                .iter()
                .for_each(|&atom| machine::prefetch(&dictionary.entries, atom as usize));
            for &atom in &self.atoms {
                machine::prefetch(
                    dictionary.rules.symbols(),
                    dictionary.entries[atom as usize].body_at as usize,
                );
            }
            self.spare_atoms.clear();
            self.moved_to.clear();
            for &atom in &self.atoms {
                self.moved_to.push(self.spare_atoms.len() as u32);
                match dictionary.body(atom) {
                    &[left, right] => self.spare_atoms.extend([left, right]),
                    body if (3..=WIDEST_OPENED).contains(&body.len()) => {
                        self.spare_atoms.extend(body)
                    }
                    _ => self.spare_atoms.push(atom),
                }
            }
            self.moved_to.push(self.spare_atoms.len() as u32);
            self.old_starts.iter_mut().for_each(|start| *start = self.moved_to[*start as usize]);
            std::mem::swap(&mut self.atoms, &mut self.spare_atoms);
        }
        self.atoms.iter().for_each(|&atom| machine::prefetch(&dictionary.entries, atom as usize));
        self.prints.clear();
        self.prints.extend(self.atoms.iter().map(|&atom| dictionary.entries[atom as usize].print));
    }

    /// Fills `candidates` in the order of their starts, and returns their number.
    #[inline(always)]
    fn list_candidates(
        &mut self,
        dictionary: &Dictionary<'_>,
        body_ends: &[usize],
        span: usize,
    ) -> usize {
        if self.candidates.len() < self.atoms.len() * span {
            self.candidates.resize(self.atoms.len() * span, Candidate::default());
        }
        let (candidates, mut found, mut body_start) = (&mut self.candidates[..], 0, 0);
        for &body_end in body_ends.iter().chain([&self.atoms.len()]) {
            for start in std::mem::replace(&mut body_start, body_end)..body_end {
                let mut print = self.prints[start];
                for (&next, end) in self.prints[start + 1..body_end.min(start + span)]
                    .iter()
                    .zip(start as u32 + 2..)
                {
                    print = print.followed_by(next);
                    candidates[found] = Candidate { start: start as u32, end, key: print.key() };
                    found += usize::from(dictionary.may_hold(print.key()));
                }
            }
        }
        found
    }

    /// `rule` is the symbol of the first body.
    #[inline(always)]
    fn find_ways(
        &mut self,
        dictionary: &Dictionary<'_>,
        old: &[SymbolId],
        found: usize,
        body_ends: &[usize],
        mut rule: SymbolId,
    ) {
        self.ways.clear();
        self.ways.resize(
            self.atoms.len() + 1,
            Way { cost: Cost::MAX, from: 0, symbol: 0, unproved: false },
        );
        self.ways[0].cost = 0;
        let (ways, mut candidates) = (&mut self.ways[..], &self.candidates[..found]);
        let (mut nth_old, mut body_ends) = (0, body_ends.iter().peekable());
        for (start, &atom) in (0u32..).zip(&self.atoms) {
            rule += u32::from(body_ends.next_if_eq(&&(start as usize)).is_some());
            let before = ways[start as usize].cost;
            let mut offer = |end: u32, symbol: SymbolId, cost: Cost, unproved: bool| {
                let way = &mut ways[end as usize];
                let offered = Way { cost: before + cost, from: start, symbol, unproved };
                *way = std::hint::select_unpredictable(offered.cost < way.cost, offered, *way);
            };
            if self.old_starts[nth_old] == start {
                offer(
                    self.old_starts[nth_old + 1],
                    old[nth_old],
                    dictionary.entries[old[nth_old] as usize].cost,
                    false,
                );
                nth_old += 1;
            }
            offer(start + 1, atom, dictionary.entries[atom as usize].cost, false);
            while let [candidate, later @ ..] = candidates
                && candidate.start == start
            {
                if let Some(soon) = later.get(12) {
                    dictionary.prefetch(soon.key);
                }
                if let Some((symbol, cost)) =
                    dictionary.find(candidate.key).filter(|found| found.0 != rule)
                {
                    offer(candidate.end, symbol, cost, true);
                }
                candidates = later;
            }
        }
    }

    #[inline(always)]
    fn follow_back(&mut self, dictionary: &Dictionary<'_>, atom_ends: &[usize]) -> Batch {
        let (mut symbols, mut from_end) =
            (Vec::with_capacity(self.old_starts.len()), Vec::with_capacity(atom_ends.len()));
        let (mut end, mut atom_ends) = (self.atoms.len(), atom_ends.iter().rev().peekable());
        while end > 0 {
            from_end.extend(atom_ends.next_if_eq(&&end).map(|_| symbols.len()));
            let Way { from, symbol, unproved, .. } = self.ways[end];
            let atoms = &self.atoms[from as usize..end];
            if !unproved || dictionary.spells(symbol, atoms, &mut self.sides) {
                symbols.push(symbol);
            } else {
                symbols.extend(atoms.iter().rev());
            }
            end = from as usize;
        }
        symbols.reverse();
        Batch {
            body_ends: from_end.iter().rev().map(|&later| (symbols.len() - later) as u32).collect(),
            symbols,
        }
    }
}
