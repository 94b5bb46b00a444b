//! Makes the archive smaller by rewriting each body of a finished grammar with the existing rules that cost
//! the fewest bits to code. Every rule keeps the string that it stands for.
//!
//! RePair fixes each boundary early, knowing nothing of the rules to come. Here a body's symbols are
//! *opened*, or replaced by their bodies, one or more levels deep. The resulting symbols are the *atoms*. Any
//! short run of atoms that some rule stands for becomes an *edge*, and the cheapest path of edges is the new
//! body. Each stage is a loop of its own over a batch of symbols. All but the last, which traces the path
//! back, avoid branches that depend on the data.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::dictionary::{Dictionary, Fingerprint, WIDEST_OPENED};
use super::pricing::{Price, Pricing, Tariff};
use crate::grammar::{BYTE_SYMBOLS, Rules, SymbolId};
use crate::runtime::machine;
use crate::runtime::parallel;

/// The number of symbols that are parsed at a time. It is small enough for the work to stay in the CPU cache.
const BATCH: usize = 512;

/// How widely one reparse searches for a cheaper spelling of the bodies.
#[derive(Clone, Copy, Debug)]
pub(super) enum Breadth {
    /// Opens symbols (replaces them by their bodies) one level deep, and seeks rules for runs of up to 5 of
    /// the resulting symbols.
    Narrow,
    /// Opens symbols (replaces them by their bodies) two levels deep, and seeks rules for runs of up to 10 of
    /// the resulting symbols.
    Wide,
    /// Opens symbols (replaces them by their bodies) three levels deep, and seeks rules for runs of up to 16
    /// of the resulting symbols.
    Widest,
}

/// A body is spelled anew as the cheapest path of edges. An edge is one symbol that covers a run of atoms,
/// the symbols that the body was expanded into. A score is the cost of an edge or of a path, in quarters of a
/// bit, shifted left by [`LEN_BITS`]. The low bits hold the number of atoms in the last edge, or 0 if that
/// edge is a symbol of the old body. The least of several scores is thus the cheapest, and the old symbol
/// wins a tie.
type Score = u32;
const LEN_BITS: u32 = 5;
const NO_EDGE: Score = 1 << 30;

/// Spells the bodies of `rules` anew, once for each of `searches`. Every rule keeps its string. A new body
/// may use later rules, but only rules for shorter strings, so there is no cycle. `rules` must be in the form
/// that [`Rules::tidy`] gives.
pub(super) fn reparse(mut rules: Rules, searches: &[Breadth], tariff: Tariff) -> Rules {
    let (start, mut dictionary) = (rules.len() - 1, None);
    let separator = BYTE_SYMBOLS + start as u32;
    for breadth in searches.iter().filter(|_| start > 0) {
        let pricing = Pricing::new(&rules, start, tariff);
        let prices = pricing.prices();
        let dictionary = dictionary.get_or_insert_with(|| Dictionary::new(&rules, &prices));
        dictionary.update(&rules, &prices);
        let search = Search { rules: &rules, dictionary, pricing: &pricing, separator };
        let batches = match breadth {
            Breadth::Narrow => search.parse_all::<5>(1),
            Breadth::Wide => search.parse_all::<10>(2),
            Breadth::Widest => search.parse_all::<16>(3),
        };
        rules.clear();
        batches.into_iter().for_each(|batch| rules.extend_separated(&batch, separator));
    }
    rules
}

/// The read-only inputs that all threads share during one reparse, which spells the bodies anew with the
/// existing rules.
struct Search<'a> {
    rules: &'a Rules,
    dictionary: &'a Dictionary,
    pricing: &'a Pricing,
    /// The symbol that marks the end of each body. It is the start sequence's symbol, which no body holds.
    separator: SymbolId,
}

impl Search<'_> {
    /// Spells all bodies anew: expands their symbols `depth` levels deep, and seeks rules for runs of up to
    /// `SPAN` of the resulting symbols. Returns the new symbols of each batch, with a separator after each
    /// body.
    fn parse_all<const SPAN: usize>(&self, depth: u32) -> Vec<Vec<SymbolId>> {
        let len = self.rules.symbols().len();
        parallel::map_with(0..len.div_ceil(BATCH), |parser: &mut Parser<SPAN>, batch| {
            parser.parse(self, depth, batch * BATCH..len.min((batch + 1) * BATCH))
        })
    }
}

#[inline(always)]
fn score(price: Price, atoms: usize) -> Score {
    Score::from(price) << LEN_BITS | atoms as Score
}

/// A run of atoms (the symbols that a body was expanded into) that some rule may stand for. `key` is the hash
/// by which that rule is looked up, and `last` is the index of its last atom.
#[derive(Clone, Copy, Default)]
struct Candidate {
    key: u32,
    last: u32,
}

/// The buffers with which one thread spells a batch of symbols anew. The symbols are expanded into smaller
/// ones, the atoms. An edge is one symbol that could replace a run of atoms; a search finds those of at most
/// `SPAN` atoms.
#[derive(Default)]
struct Parser<const SPAN: usize> {
    /// The symbols for which a cheaper spelling is being sought, as they stand in the present bodies, with a
    /// separator after each body and one more at either end.
    old: Vec<SymbolId>,
    /// For each symbol of `old`, the index of the first of the atoms (smaller symbols) that it was expanded
    /// into. A last entry holds the number of atoms.
    old_starts: Vec<u32>,
    atoms: Vec<SymbolId>,
    spare_atoms: Vec<SymbolId>,
    /// For each symbol of `atoms`, the index at which it starts after those symbols are replaced by their
    /// bodies once more.
    moved_to: Vec<u32>,
    /// The fingerprint (string hash) of each symbol of `atoms`, as one vector of hashes and one of shifts.
    atom_prints: [Vec<u32>; 2],
    /// The fingerprint (string hash) of the run of symbols that starts at each index of `atoms`, stored like
    /// `atom_prints`.
    run_prints: [Vec<u32>; 2],
    keys: Vec<u32>,
    candidates: Vec<Candidate>,
    /// The score (cost) of each edge, which is a symbol that could replace a run of `atoms`. It is indexed by
    /// the edge's last atom and then by its number of atoms less one. `edge_symbols` is indexed in the same
    /// way.
    edge_scores: Vec<[Score; SPAN]>,
    edge_symbols: Vec<[SymbolId; SPAN]>,
    /// For each symbol of `atoms`, the score (cost) of keeping the symbol of `old` that ends with it, and the
    /// index of that symbol's first atom. The score is [`NO_EDGE`] if no old symbol ends there.
    old_edges: Vec<(Score, u32)>,
    /// `ways[i]` is the cost, as a [`Score`], of the cheapest spelling of the first `i` symbols of `atoms`,
    /// the expanded form of the bodies being rewritten. The new bodies are traced back from the last entry.
    ways: Vec<Score>,
    /// Scratch space for [`Dictionary::spells`], which checks that a rule found by hash really stands for the
    /// symbols that it would replace.
    sides: [Vec<SymbolId>; 2],
}

impl<const SPAN: usize> Parser<SPAN> {
    /// Reparses a `range` of the symbols of all bodies laid end to end. Returns the new symbols, with a
    /// separator after each body that ends in the range.
    fn parse(&mut self, search: &Search<'_>, depth: u32, range: Range<usize>) -> Vec<SymbolId> {
        let next = &search.rules.symbols()[range.end..];
        self.load(search, range);
        for _ in 0..depth {
            self.open_atoms(search);
        }
        self.list_atoms(search);
        for len in 2..=SPAN.min(self.atoms.len()) {
            let found = self.list_candidates(search.dictionary, len);
            self.look_up(search, len, found);
        }
        self.find_ways(search, &next[..next.len().min(BATCH)]);
        self.follow_back(search)
    }

    fn load(&mut self, search: &Search<'_>, range: Range<usize>) {
        let (symbols, bounds) = (search.rules.symbols(), search.rules.bounds());
        let ending = |limit: usize| bounds.partition_point(|&bound| bound as usize <= limit);
        let mut from = range.start;
        self.old.clear();
        self.old.push(search.separator);
        for &end in &bounds[ending(range.start)..ending(range.end)] {
            self.old.extend(&symbols[std::mem::replace(&mut from, end as usize)..end as usize]);
            self.old.push(search.separator);
        }
        self.old.extend(&symbols[from..range.end]);
        self.old.push(search.separator);
        self.atoms.clone_from(&self.old);
        self.old_starts.clear();
        self.old_starts.extend(0..=self.old.len() as u32);
    }

    /// Expands the batch by one level: replaces each symbol of `atoms` by its body, if the body has at most
    /// [`WIDEST_OPENED`] symbols.
    fn open_atoms(&mut self, search: &Search<'_>) {
        machine::with_vectors!(|_| {
            let entries = &search.dictionary.entries[..];
            self.spare_atoms
                .resize((self.atoms.len() * WIDEST_OPENED).max(self.spare_atoms.len()), 0);
            self.moved_to.resize(self.atoms.len() + 1, 0);
            let (opened, mut len) = (&mut self.spare_atoms[..], 0);
            for (&atom, moved_to) in self.atoms.iter().zip(&mut self.moved_to) {
                let entry = &entries[atom as usize];
                entry.atoms[..2].iter().for_each(|&part| machine::prefetch(entries, part as usize));
                opened[len..len + WIDEST_OPENED].copy_from_slice(&entry.atoms);
                *moved_to = len as u32;
                len += usize::from(entry.atom_count);
            }
            self.moved_to[self.atoms.len()] = len as u32;
            self.old_starts.iter_mut().for_each(|start| *start = self.moved_to[*start as usize]);
            self.atoms.clear();
            self.atoms.extend_from_slice(&opened[..len]);
        })
    }

    /// Makes the edges (choices of a symbol for the new spelling) that need no search: each symbol of
    /// `atoms`, and each symbol of the old spelling.
    fn list_atoms(&mut self, search: &Search<'_>) {
        machine::with_vectors!(|_| {
            let len = self.atoms.len();
            let [hashes, shifts] = &mut self.atom_prints;
            hashes.resize(len, 0);
            shifts.resize(len, 0);
            self.edge_symbols.resize(len, [0; SPAN]);
            self.edge_scores.resize(len, [0; SPAN]);
            let prints = hashes.iter_mut().zip(shifts);
            for ((&atom, (hash, shift)), scores) in
                self.atoms.iter().zip(prints).zip(&mut self.edge_scores)
            {
                let entry = &search.dictionary.entries[atom as usize];
                Fingerprint { hash: *hash, shift: *shift } = entry.print;
                *scores = [NO_EDGE; SPAN];
                scores[0] = score(entry.price, 1);
            }
            self.run_prints.clone_from(&self.atom_prints);
            self.old_edges.clear();
            self.old_edges.resize(len, (NO_EDGE, 0));
            for (&symbol, ends) in self.old.iter().zip(self.old_starts.windows(2)) {
                self.old_edges[ends[1] as usize - 1] =
                    (score(search.dictionary.entries[symbol as usize].price, 0), ends[0]);
            }
        })
    }

    /// Looks for runs of `len` atoms (the symbols that the batch was expanded into) that one rule might
    /// replace, by extending every run by one atom. Lists in `candidates` the runs that the dictionary's
    /// filter does not rule out and that are not an old symbol already, and returns their number.
    fn list_candidates(&mut self, dictionary: &Dictionary, len: usize) -> usize {
        machine::with_vectors!(|_| {
            let runs = self.atoms.len() + 1 - len;
            self.keys.resize(runs, 0);
            let [hashes, shifts] = self.run_prints.each_mut().map(|half| &mut half[..runs]);
            let [next_hashes, next_shifts] =
                self.atom_prints.each_ref().map(|half| &half[len - 1..][..runs]);
            for (run, key) in self.keys[..runs].iter_mut().enumerate() {
                let print = Fingerprint { hash: hashes[run], shift: shifts[run] }
                    .followed_by(Fingerprint { hash: next_hashes[run], shift: next_shifts[run] });
                (hashes[run], shifts[run], *key) = (print.hash, print.shift, print.key());
            }
            if self.candidates.len() < runs {
                self.candidates.resize(runs, Candidate::default());
            }
            let (candidates, mut found) = (&mut self.candidates[..], 0);
            for (start, (&key, old)) in
                (0u32..).zip(self.keys.iter().zip(&self.old_edges[len - 1..]))
            {
                let is_wanted = dictionary.may_hold(key) & (old.1 != start);
                dictionary.prefetch(select_unpredictable(is_wanted, key, 0));
                candidates[found] = Candidate { key, last: start + len as u32 - 1 };
                found += usize::from(is_wanted);
            }
            found
        })
    }

    /// Makes an edge (a choice of a symbol for the new spelling) of each of the first `found` candidates,
    /// which are runs of `len` symbols of `atoms`, that the dictionary has a rule for. A whole body gets no
    /// edge, because a rule could then be spelled as itself.
    fn look_up(&mut self, search: &Search<'_>, len: usize, found: usize) {
        machine::with_vectors!(|_| {
            let (candidates, atoms) = (&self.candidates[..found], &self.atoms[..]);
            for &Candidate { key, last } in candidates {
                let ((symbol, price), last) = (search.dictionary.find(key), last as usize);
                let is_outside =
                    |at: usize| atoms.get(at).is_none_or(|&atom| atom == search.separator);
                let is_whole_body = is_outside(last.wrapping_sub(len)) & is_outside(last + 1);
                self.edge_symbols[last][len - 1] = symbol;
                self.edge_scores[last][len - 1] =
                    select_unpredictable((symbol == 0) | is_whole_body, NO_EDGE, score(price, len));
            }
        })
    }

    /// Finds the cheapest spelling of each prefix of `atoms`: fills `ways` from left to right, by dynamic
    /// programming. `next_batch` is used only for prefetching.
    fn find_ways(&mut self, search: &Search<'_>, next_batch: &[SymbolId]) {
        machine::with_vectors!(|_| {
            const COST: Score = !0 << LEN_BITS;
            self.ways.clear();
            self.ways.resize(self.atoms.len() + 1, 0);
            // `latest` holds the costs of the last `SPAN` entries of `ways`, the newest first.
            let (ways, mut latest) = (&mut self.ways[..], [0; SPAN]);
            for (last, (scores, &(old_score, old_start))) in
                self.edge_scores.iter().zip(&self.old_edges).enumerate()
            {
                next_batch
                    .get(last / 2)
                    .into_iter()
                    .for_each(|&soon| machine::prefetch(&search.dictionary.entries, soon as usize));
                let by_old = (ways[old_start as usize] & COST) + old_score;
                let best = (0..SPAN)
                    .rev()
                    .fold(by_old, |best, back| best.min(latest[back] + scores[back]));
                let best = best
                    + self.atoms.get(last + 1).map_or(0, |&next| {
                        score(search.pricing.seam_price(self.atoms[last], next), 0)
                    });
                latest =
                    std::array::from_fn(
                        |back| if back == 0 { best & COST } else { latest[back - 1] },
                    );
                ways[last + 1] = best;
            }
        })
    }

    /// Traces the cheapest spelling back from the end of the batch, and returns its symbols in order. Rules
    /// were found by hash, so a rule that cannot be proved to match its run of `atoms` is written as that
    /// run.
    fn follow_back(&mut self, search: &Search<'_>) -> Vec<SymbolId> {
        let (symbols, mut end, mut nth_old) = (&mut self.keys, self.atoms.len(), self.old.len());
        symbols.clear();
        while end > 0 {
            let len = (self.ways[end] % (1 << LEN_BITS)) as usize;
            if len == 0 {
                nth_old -= 1;
                while self.old_starts[nth_old] as usize >= end {
                    nth_old -= 1;
                }
                symbols.push(self.old[nth_old]);
                end = self.old_starts[nth_old] as usize;
                continue;
            }
            let (symbol, atoms) =
                (self.edge_symbols[end - 1][len - 1], &self.atoms[end - len..end]);
            let is_proved = len > 1
                && !atoms.contains(&search.separator)
                && search.dictionary.spells(search.rules, symbol, atoms, &mut self.sides);
            if is_proved {
                symbols.push(symbol);
            } else {
                symbols.extend(atoms.iter().rev());
            }
            end -= len;
        }
        symbols[1..symbols.len() - 1].iter().rev().copied().collect()
    }
}
