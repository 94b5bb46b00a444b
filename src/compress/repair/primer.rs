//! Saves RePair its first rounds, which scan the whole text for the few most frequent pairs. Those pairs are just as
//! frequent in a sample. So the first rules are learned there, and the text is then cut into their strings in one scan.

use super::counts::BOUNDARY;
use super::rounds::{Rounds, Sequence};
use super::trie::Trie;
use crate::grammar::{BYTE_SYMBOLS, SymbolId};
use crate::runtime::machine::with_vectors;
use crate::stats::qgram::pairs::Pair;

/// The bodies must have this many bytes for a sample to save time.
const SHORTEST_SAMPLED: usize = 512 << 10;

/// The sample has one in `SAMPLE_SHARE` windows of `WINDOW_BYTES`, unless that would make it shorter or longer than
/// these many bytes. The words of a longer one would not fit in the CPU's cache.
const SAMPLE_SHARE: usize = 32;
const WINDOW_BYTES: usize = 1 << 10;
const SHORTEST_SAMPLE: usize = 32 << 10;
const LONGEST_SAMPLE: usize = 1 << 20;

/// A pair becomes a rule if the sample has it this often. Any rarer one may owe that to chance.
const LEAST_FREQUENCY: u32 = 16;

/// A round on the sample takes the pairs with this percentage of the highest frequency. Rounds are cheap there, so
/// they are more careful than those on the whole text, which makes up for cutting by the longest word.
const ROUND_PERCENT: u32 = 40;

/// The most bytes of a word that the text is cut into. Longer rules are better chosen on the whole text.
const LONGEST_WORD: usize = 32;
const LIKELY_WORD_BYTES: usize = 2;

/// Rule bodies end to end, as bytes. Each `(index, symbol)` of `others`, which are sorted by index, stands in place of
/// the byte at that index, and is a rule's symbol or the [`BOUNDARY`] after a body.
pub(super) struct NarrowBodies {
    pub bytes: Vec<u8>,
    pub others: Vec<(u32, SymbolId)>,
}

impl NarrowBodies {
    /// RePair on these bodies, before its first round.
    pub(super) fn widened(self) -> Rounds {
        let widen = |bytes: &[u8], out: &mut Vec<SymbolId>| {
            out.extend(bytes.iter().map(|&byte| SymbolId::from(byte)))
        };
        let sequence = Sequence::of_bytes(&self.bytes, &self.others, 1, widen);
        drop(self);
        Rounds::new(sequence, BYTE_SYMBOLS)
    }

    /// RePair on these bodies, after the rules that a sample of them gives. A short text has no sample.
    pub(super) fn primed(self) -> Rounds {
        if self.bytes.len() < SHORTEST_SAMPLED {
            return self.widened();
        }
        let rounds = self.rounds_on_sample();
        let trie = Trie::of(words_of(rounds.pairs(), rounds.uses()));
        let pairs = rounds.pairs().to_vec();
        drop(rounds);
        let cut = |bytes: &[u8], out: &mut Vec<SymbolId>| with_vectors!(|_| trie.cut(bytes, out));
        let sequence = Sequence::of_bytes(&self.bytes, &self.others, LIKELY_WORD_BYTES, cut);
        drop((self, trie));
        Rounds::after(sequence, BYTE_SYMBOLS, pairs)
    }

    /// Runs RePair on a sample for as long as its pairs are frequent. Its rules get the symbols that they would have
    /// after all the bodies.
    fn rounds_on_sample(&self) -> Rounds {
        let (mut sample, share) =
            (Sequence::default(), SAMPLE_SHARE.max(self.bytes.len() / LONGEST_SAMPLE));
        for window in
            self.bytes.chunks(WINDOW_BYTES).step_by(share.min(self.bytes.len() / SHORTEST_SAMPLE))
        {
            sample.extend(&Vec::from_iter(window.iter().map(|&byte| SymbolId::from(byte))));
        }
        let bodies = self.others.iter().filter(|other| other.1 == BOUNDARY).count();
        let mut rounds = Rounds::new(sample, BYTE_SYMBOLS + bodies as SymbolId);
        while rounds.highest() >= LEAST_FREQUENCY {
            rounds.round_of(ROUND_PERCENT, LEAST_FREQUENCY);
        }
        rounds
    }
}

/// The strings and symbols of all bytes, and of the rules that are short and in use. The rules are made of `pairs`, and
/// have the last symbols of those that `uses` counts.
fn words_of(pairs: &[Pair], mut uses: Vec<u32>) -> Vec<(Vec<u8>, SymbolId)> {
    let (first, mut strings) = (uses.len() - pairs.len(), Vec::<Option<Vec<u8>>>::new());
    for pair in pairs {
        let string_of = |half: SymbolId| match u8::try_from(half) {
            Ok(byte) => Some(vec![byte]),
            Err(_) => strings[half as usize - first].clone(),
        };
        let string = string_of(pair.left())
            .zip(string_of(pair.right()))
            .map(|(left, right)| [left, right].concat());
        strings.push(string.filter(|string| string.len() <= LONGEST_WORD));
    }
    let mut words = Vec::from_iter((0..=u8::MAX).map(|byte| (vec![byte], byte.into())));
    for (nth, (pair, string)) in pairs.iter().zip(strings).enumerate().rev() {
        let own_uses = uses[first + nth];
        match string {
            Some(string) => {
                words.extend((own_uses > 0).then_some((string, (first + nth) as SymbolId)))
            }
            None => [pair.left(), pair.right()]
                .into_iter()
                .for_each(|half| uses[half as usize] += own_uses),
        }
    }
    words
}
