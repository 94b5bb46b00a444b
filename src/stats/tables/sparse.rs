//! Adds up the weights of equal grams of any length, from many threads and within a memory limit.

use std::sync::atomic::{AtomicBool, Ordering};

use super::long::{LongFeeder, LongTally};
use super::places::WeightedPlaces;
use super::short::{ShortFeeder, ShortTally, TwoWords};
use crate::support::dna::complement;
use crate::text::{Alphabet, CHAR_LEAD};

const WORD: usize = size_of::<u64>();

/// Grams of up to this many bytes are their own keys in a hash table. They repeat so often that adding them
/// up at once is quicker than keeping them as text, as [`LongTally`] does.
const LONGEST_KEY: usize = 12;

/// Describes the grams that are counted: their length, their alphabet, and whether a k-mer is counted
/// together with its reverse complement (`canonical`).
#[derive(Clone, Copy)]
pub(crate) struct Grams {
    /// The length of a gram in bytes, which may be more than its length in letters.
    pub q: usize,
    pub alphabet: Alphabet,
    pub canonical: bool,
}

pub(crate) struct Tally {
    pub grams: Grams,
    table: Table,
    /// Whether the text that is being fed is far longer than its grammar. This changes only the speed.
    pub expects_repeats: AtomicBool,
}

enum Table {
    OneWord(ShortTally<u64>),
    TwoWords(ShortTally<TwoWords>),
    Long(Box<LongTally>),
}

/// The buffers through which one thread adds grams to a [`Tally`].
#[derive(Default)]
pub(crate) struct Feeder {
    one_word: ShortFeeder<u64>,
    two_words: ShortFeeder<TwoWords>,
    long: LongFeeder,
    /// For each byte of the text being added, the number of bases in a row that end with it. It serves to
    /// drop the k-mers that include anything but bases.
    bases_in_a_row: Vec<u32>,
    on_other_strand: WeightedPlaces,
}

impl Tally {
    /// Makes a table of counts that stays within `room` bytes. `lanes` is the number of threads that will
    /// read out its counts at once.
    pub(crate) fn new(grams: Grams, room: usize, lanes: usize) -> Tally {
        let table = match grams.q {
            q if q <= WORD => Table::OneWord(ShortTally::new(q, room)),
            q if q <= LONGEST_KEY => Table::TwoWords(ShortTally::new(q, room)),
            q => Table::Long(Box::new(LongTally::new(q, room, lanes))),
        };
        Tally { grams, table, expects_repeats: false.into() }
    }

    /// Adds the grams at `places` in the first `len` bytes of `text`, and clears `places`. `text` must have
    /// 16 spare bytes after `len`, as keys are read in whole machine words.
    pub(crate) fn feed(
        &self,
        feeder: &mut Feeder,
        text: &mut Vec<u8>,
        len: usize,
        places: &mut WeightedPlaces,
    ) {
        let Grams { q, alphabet, canonical } = self.grams;
        if alphabet != Alphabet::Bytes || q > LONGEST_KEY {
            places.list_leading();
        }
        match alphabet {
            Alphabet::Bytes => {}
            Alphabet::Chars | Alphabet::Words | Alphabet::SpacedWords => {
                places.retain(|at| text[at] & CHAR_LEAD != 0)
            }
            Alphabet::Fasta => feeder.drop_broken_kmers(&text[..len], places, q, Alphabet::Fasta),
            Alphabet::Residues => {
                feeder.drop_broken_kmers(&text[..len], places, q, Alphabet::Residues)
            }
        }
        if canonical {
            feeder.choose_strands(text, len, places, q);
        }
        match &self.table {
            Table::OneWord(table) => table.feed(&mut feeder.one_word, text, places),
            Table::TwoWords(table) => table.feed(&mut feeder.two_words, text, places),
            Table::Long(table) => {
                let (starts, weights) = places.listed();
                match alphabet == Alphabet::Fasta && self.expects_repeats.load(Ordering::Relaxed) {
                    true => table.feed_recurring(&mut feeder.long, text, starts, weights),
                    false => table.feed(&mut feeder.long, text, starts, weights),
                }
            }
        }
        places.clear();
    }

    /// Adds the grams that the `feeders` still hold, and returns the number of portions that the counts are
    /// divided into, for threads to read in parallel.
    pub(crate) fn end_pass(&mut self, feeders: impl Iterator<Item = Feeder>) -> usize {
        match &mut self.table {
            Table::OneWord(table) => table.end_pass(feeders.map(|feeder| feeder.one_word)),
            Table::TwoWords(table) => table.end_pass(feeders.map(|feeder| feeder.two_words)),
            Table::Long(table) => table.end_pass(feeders.map(|feeder| feeder.long)),
        }
    }

    /// Calls `visit` with each gram of one portion of the table and its count, unless the count is 0.
    #[inline(always)]
    pub(crate) fn drain(&self, portion: usize, visit: impl FnMut(&[u8], u64)) {
        match &self.table {
            Table::OneWord(table) => table.drain(portion, visit),
            Table::TwoWords(table) => table.drain(portion, visit),
            Table::Long(table) => table.drain(portion, visit),
        }
    }

    /// Forgets the counts, and says whether some grams did not fit in memory and need another pass.
    pub(crate) fn start_next_pass(&mut self) -> bool {
        match &mut self.table {
            Table::OneWord(table) => table.start_next_pass(),
            Table::TwoWords(table) => table.start_next_pass(),
            Table::Long(table) => table.start_next_pass(),
        }
    }
}

impl Feeder {
    #[inline(always)]
    fn drop_broken_kmers(
        &mut self,
        text: &[u8],
        places: &mut WeightedPlaces,
        q: usize,
        alphabet: Alphabet,
    ) {
        let mut run = 0;
        self.bases_in_a_row.clear();
        self.bases_in_a_row.extend(text.iter().map(|&byte| {
            run = std::hint::select_unpredictable(alphabet.is_in_kmers(byte), run + 1, 0);
            run
        }));
        places.retain(|at| self.bases_in_a_row[at + q - 1] as usize >= q);
    }

    /// Makes the k-mers canonical. Appends the reverse complement of the first `len` bytes to `text`, and
    /// moves each place to the strand on which its k-mer sorts first. Neighbours on one strand stay
    /// neighbours in the list.
    fn choose_strands(
        &mut self,
        text: &mut Vec<u8>,
        len: usize,
        places: &mut WeightedPlaces,
        q: usize,
    ) {
        if text.len() < 2 * (len + WORD) {
            text.resize(2 * (len + WORD), 0);
        }
        let (forward, backward) = text.split_at_mut(len);
        backward
            .iter_mut()
            .zip(forward.iter().rev())
            .for_each(|(to, &base)| *to = complement(base));
        let opposite = |at: usize| 2 * len - q - at;
        let lead = |at: usize| text[at..].first_chunk().map_or(0, |&word| u64::from_be_bytes(word));
        let sorts_first = |at: usize| match q >= WORD && lead(at) != lead(opposite(at)) {
            true => lead(at) < lead(opposite(at)),
            false => text[at..][..q] <= text[opposite(at)..][..q],
        };
        places.partition(sorts_first, &mut self.on_other_strand);
        let (starts, weights) = self.on_other_strand.listed();
        starts
            .iter()
            .zip(weights)
            .rev()
            .for_each(|(&at, &weight)| places.add(opposite(at as usize), weight));
    }
}
