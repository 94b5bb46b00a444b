//! Runs RePair, which builds a grammar by making rules of repeated pairs of neighbouring symbols. For speed
//! it works in rounds, each of which replaces many frequent pairs in one sequential scan.

use std::cmp::Reverse;
use std::sync::Mutex;

use super::counts::{BOUNDARY, FoundPairs, PairCollector, PairCount, PairCounts, Scale};
use super::replace::{Chosen, Replacer};
use crate::grammar::{Rules, SymbolId};
use crate::runtime::locks::lock;
use crate::runtime::machine;
use crate::runtime::parallel;
use crate::stats::qgram::pairs::{Pair, scan_pairs};

/// The sequence is cut into stretches of about this many symbols, which threads scan independently. No
/// pair spans two stretches, which costs a few bytes for each.
const STRETCH: usize = 1 << 17;

/// A pool of the [`Replacer`]s that no task is using, kept so that their buffers are reused.
struct IdleReplacers {
    scale: Scale,
    idle: Mutex<Vec<Replacer>>,
}

/// The bodies that RePair works on, end to end with a [`BOUNDARY`] after each.
#[derive(Default)]
pub(super) struct Sequence {
    stretches: Vec<Vec<SymbolId>>,
    bodies: usize,
}

impl Sequence {
    /// Makes a sequence of `bytes`, for which `write` appends the symbols, about one for every `bytes_per_symbol`. Each
    /// `(index, symbol)` of `others`, which must be sorted by index, puts a rule's symbol or a [`BOUNDARY`] in place of the
    /// byte at that index.
    pub(super) fn of_bytes(
        bytes: &[u8],
        others: &[(u32, SymbolId)],
        bytes_per_symbol: usize,
        write: impl Fn(&[u8], &mut Vec<SymbolId>) + Sync,
    ) -> Sequence {
        let stretch_from = |mut done: usize| {
            let end = bytes.len().min(done + STRETCH * bytes_per_symbol);
            let mut stretch = Vec::with_capacity((end - done) / bytes_per_symbol);
            let before = |end: usize| others.partition_point(|other| (other.0 as usize) < end);
            for &(at, symbol) in &others[before(done)..before(end)] {
                write(
                    &bytes[std::mem::replace(&mut done, at as usize + 1)..at as usize],
                    &mut stretch,
                );
                stretch.push(symbol);
            }
            write(&bytes[done..end], &mut stretch);
            stretch.shrink_to_fit();
            stretch
        };
        let bodies = others.iter().filter(|other| other.1 == BOUNDARY).count();
        Sequence {
            stretches: parallel::map(
                (0..bytes.len()).step_by(STRETCH * bytes_per_symbol),
                stretch_from,
            ),
            bodies,
        }
    }

    pub(super) fn of(rules: Rules) -> Sequence {
        let mut sequence = Sequence::default();
        for body in rules.bodies() {
            sequence.extend(body);
            sequence.close_body();
        }
        sequence
    }

    /// Appends `symbols` to the open body, which is the one that [`Sequence::close_body`] will end next.
    pub(super) fn extend(&mut self, mut symbols: &[SymbolId]) {
        while !symbols.is_empty() {
            if self.stretches.last().is_none_or(|last| last.len() == STRETCH) {
                self.stretches.push(Vec::with_capacity(STRETCH));
            }
            let Some(last) = self.stretches.last_mut() else { return };
            let (now, later) = symbols.split_at(symbols.len().min(STRETCH - last.len()));
            last.extend_from_slice(now);
            symbols = later;
        }
    }

    /// Ends the open body and returns its index.
    pub(super) fn close_body(&mut self) -> usize {
        self.extend(&[BOUNDARY]);
        self.bodies += 1;
        self.bodies - 1
    }

    pub(super) fn len(&self) -> usize {
        self.stretches.iter().map(Vec::len).sum()
    }

    /// Divides the stretches (independently scanned slices) of the sequence among tasks, runs `work` on each
    /// task's share, and returns the pairs that each task collected. The division depends on the data alone,
    /// so that the order of the pairs found, and with it the grammar, is the same for any number of threads.
    fn scan(
        &mut self,
        spare: &IdleReplacers,
        work: impl Fn(&mut Replacer, &mut [Vec<SymbolId>]) + Sync,
    ) -> Vec<FoundPairs> {
        let tasks = (self.len() >> 19).clamp(4, 256);
        let per_task = self.stretches.len().div_ceil(tasks).max(1);
        parallel::map(self.stretches.chunks_mut(per_task), |stretches| {
            let mut replacer =
                lock(&spare.idle).pop().unwrap_or_else(|| Replacer::new(spare.scale));
            work(&mut replacer, stretches);
            let batch = replacer.gained.take();
            lock(&spare.idle).push(replacer);
            batch
        })
    }
}

/// Adds the non-overlapping count of every pair in `stretches` to `seen`. Before the first round nearly all
/// pairs are of two bytes, so such pairs are counted in a plain array unless the stretches are short.
fn count_all(stretches: &[Vec<SymbolId>], seen: &mut PairCollector) {
    let has_table = stretches.iter().any(|stretch| stretch.len() >= Scale::SHORT_SEQUENCE);
    let mut of_bytes = vec![0u32; usize::from(has_table) << 16];
    let mut others = Vec::new();
    for stretch in stretches {
        scan_pairs(stretch, |pair, counts| {
            if has_table & ((pair.left() | pair.right()) < 256) {
                of_bytes[(pair.left() << 8 | pair.right()) as usize] += u32::from(counts);
            } else if counts {
                others.push(pair);
            }
        });
        seen.add(&others);
        others.clear();
    }
    let counted = (0..)
        .zip(of_bytes)
        .map(|(bytes, count)| PairCount { pair: Pair::new(bytes >> 8, bytes & 255), count });
    seen.add_counted(counted.filter(|counted| counted.count > 0));
}

/// The state of RePair between two rounds: the sequence, the pairs replaced so far, and the counts of the
/// pairs that remain.
pub(super) struct Rounds {
    sequence: Sequence,
    terminals: u32,
    /// The pairs that RePair has made into rules so far, in order. These rules are numbered after the bodies
    /// that RePair started with.
    pairs: Vec<Pair>,
    counts: PairCounts,
    /// A round accepts no further pair once it has this many occurrences to replace, because its memory grows
    /// with their number.
    most_replacements: usize,
    spare: IdleReplacers,
}

impl Rounds {
    /// Counts the pairs of `sequence`, ready for the first round. Body `i` of `sequence` is the symbol
    /// `terminals + i`.
    pub(super) fn new(sequence: Sequence, terminals: u32) -> Self {
        Rounds::after(sequence, terminals, Vec::new())
    }

    /// Like [`Rounds::new`], for a `sequence` that has the rules for some `pairs` already.
    pub(super) fn after(mut sequence: Sequence, terminals: u32, pairs: Vec<Pair>) -> Self {
        let spare =
            IdleReplacers { scale: Scale::for_sequence(sequence.len()), idle: Mutex::default() };
        let batches =
            sequence.scan(&spare, |replacer, stretches| count_all(stretches, &mut replacer.gained));
        let mut counts = PairCounts::new(spare.scale);
        counts.update(batches, |_| None);
        let most_replacements = (sequence.len() / 8).max(1 << 18);
        Rounds { sequence, terminals, pairs, counts, most_replacements, spare }
    }

    fn next_symbol(&self) -> SymbolId {
        self.terminals + (self.sequence.bodies + self.pairs.len()) as u32
    }

    /// The highest frequency of a pair; under 2 once the grammar is finished.
    pub(super) fn highest(&self) -> u32 {
        self.counts.highest()
    }

    /// Runs one round. It replaces the pairs that occur at least `threshold` times, as far as
    /// [`Rounds::without_overlaps`] accepts them. `threshold` must be 2 or more.
    pub(super) fn round(&mut self, threshold: u32) {
        let mut candidates = self.pairs_of_at_least(threshold);
        parallel::sort_by_key(&mut candidates, |candidate| Reverse(candidate.count));
        self.replace(self.without_overlaps(candidates));
    }

    /// Runs a round with the pairs that have `percent` of the highest frequency, and at least the frequency `least`.
    pub(super) fn round_of(&mut self, percent: u32, least: u32) {
        let threshold = (u64::from(self.highest()) * u64::from(percent)).div_ceil(100);
        self.round(least.max(threshold as u32));
    }

    /// The number of bodies that RePair has started with.
    pub(super) fn bodies(&self) -> usize {
        self.sequence.bodies
    }

    /// The pairs that have been made into rules so far.
    pub(super) fn pairs(&self) -> &[Pair] {
        &self.pairs
    }

    pub(super) fn pairs_of_at_least(&mut self, frequency: u32) -> Vec<PairCount> {
        self.counts.at_least(frequency)
    }

    /// How often each symbol stands in the sequence.
    pub(super) fn uses(&self) -> Vec<u32> {
        let mut uses = vec![0; self.next_symbol() as usize];
        let symbols =
            self.sequence.stretches.iter().flatten().filter(|&&symbol| symbol != BOUNDARY);
        symbols.for_each(|&symbol| uses[symbol as usize] += 1);
        uses
    }

    /// Makes a rule of each `accepted` pair, in order, and replaces the pair throughout the sequence.
    /// `accepted` must come from [`Rounds::without_overlaps`].
    pub(super) fn replace(&mut self, accepted: Vec<PairCount>) {
        let (first_symbol, known_pairs) = (self.next_symbol(), self.pairs.len());
        self.pairs.extend(accepted.iter().map(|accepted| accepted.pair));
        let (chosen, ()) = parallel::join(
            || Chosen::new(&self.pairs[known_pairs..], first_symbol),
            || self.counts.subtract(&accepted),
        );
        drop(accepted);
        let batches = self.sequence.scan(&self.spare, |replacer, stretches| {
            for stretch in stretches {
                machine::with_vectors!(|_| replacer.replace(stretch, &chosen));
                if stretch.len() < stretch.capacity() / 4 * 3 {
                    stretch.shrink_to_fit();
                }
                self.counts.subtract(&replacer.lost);
                replacer.lost.clear();
            }
        });
        self.counts.update(batches, |pair| chosen.displaced_by(pair));
    }

    /// Returns the `candidates` that one round can replace together. A pair is left out if it could overlap
    /// an earlier accepted pair, or if the round has already reached `most_replacements`.
    pub(super) fn without_overlaps(&self, mut candidates: Vec<PairCount>) -> Vec<PairCount> {
        const IS_LEFT: u8 = 1;
        const IS_RIGHT: u8 = 2;
        let mut roles = vec![0u8; self.next_symbol() as usize];
        let mut replacements = 0;
        candidates.retain(|&PairCount { pair, count }| {
            let (left, right) = (pair.left() as usize, pair.right() as usize);
            let accepted = (roles[left] & IS_RIGHT == 0)
                & (roles[right] & IS_LEFT == 0)
                & (replacements < self.most_replacements);
            if accepted {
                roles[left] |= IS_LEFT;
                roles[right] |= IS_RIGHT;
                replacements += count as usize;
            }
            accepted
        });
        candidates
    }

    /// Returns the rules: first the sequence's bodies in their present form, then one rule for each replaced
    /// pair.
    pub(super) fn into_rules(self) -> Rules {
        let Rounds { sequence, pairs, counts, spare, .. } = self;
        drop((counts, spare));
        let mut rules =
            Rules::with_capacity(sequence.bodies + pairs.len(), sequence.len() + 2 * pairs.len());
        for stretch in sequence.stretches {
            rules.extend_separated(&stretch, BOUNDARY);
        }
        for pair in pairs {
            rules.push(&[pair.left(), pair.right()]);
        }
        rules
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::{Alphabet, GrammarBuilder, Query, Symbol};

    /// The pairs that occur at least twice in `sequence`, with their counts, according to the general q-gram
    /// counter at q = 2. Each symbol is given to it as a character, because pairs of bytes would go to the
    /// counter for tiny grams instead.
    fn by_general_counter(sequence: &[SymbolId]) -> BTreeMap<Pair, u32> {
        let letter = |&symbol: &SymbolId| char::from_u32(symbol.wrapping_add(2)).unwrap();
        let text = String::from_iter(sequence.iter().map(letter));
        let grammar = GrammarBuilder::new().finish(&Vec::from_iter(text.bytes().map(Symbol::Byte)));
        let query = Query::new(2).alphabet(Alphabet::Chars).min_count(2);
        let rows = grammar.unwrap().stats(&query).unwrap().into_iter().map(Result::unwrap);
        let pair_of = |gram: Vec<u8>| {
            let symbols = Vec::from_iter(String::from_utf8(gram).unwrap().chars().map(u32::from));
            Pair::new(symbols[0].wrapping_sub(2), symbols[1].wrapping_sub(2))
        };
        rows.map(|row| (pair_of(row.gram), row.count as u32)).collect()
    }

    fn check_every_round(text: &[u8], percent: u32) {
        let mut sequence = Sequence::default();
        sequence.extend(&Vec::from_iter(text.iter().map(|&byte| byte.into())));
        sequence.close_body();
        let mut rounds = Rounds::new(sequence, 256);
        loop {
            let kept =
                rounds.counts.at_least(2).into_iter().map(|counted| (counted.pair, counted.count));
            let expected = by_general_counter(&rounds.sequence.stretches.concat());
            assert_eq!(kept.collect::<BTreeMap<_, _>>(), expected, "{}", text.escape_ascii());
            let Some(&highest) = expected.values().max() else { return };
            assert_eq!(rounds.highest(), highest);
            rounds.round((highest * percent / 100).max(2));
        }
    }

    #[test]
    fn a_run_of_four_holds_its_pair_twice() {
        assert_eq!(by_general_counter(&[7; 4]), BTreeMap::from([(Pair::new(7, 7), 2)]));
        check_every_round(b"aaaa", 50);
    }

    #[test]
    fn after_every_round_the_counts_are_the_general_counters() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let (letters, longest_run, mut text) = (rng.u8(1..5), rng.usize(1..9), Vec::new());
            for _ in 0..rng.usize(..120) {
                let unit = Vec::from_iter((0..rng.usize(1..3)).map(|_| b'a' + rng.u8(..letters)));
                text.extend(unit.repeat(rng.usize(1..=longest_run)));
            }
            check_every_round(&text, [25, 50, 100][rng.usize(..3)]);
        }
    }
}
