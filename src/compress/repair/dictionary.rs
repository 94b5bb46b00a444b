//! Finds the rule that stands for a given string, and estimates the bits that using it would cost, so that
//! the compressor can rewrite bodies with cheaper symbols. A large grammar does not fit in the CPU cache, so
//! the tables are laid out for each look-up to read one cache line.

use wide::u32x8;

use super::pricing::Price;
use crate::grammar::{BYTE_SYMBOLS, LOOK_AHEAD, Rules, SymbolId};
use crate::runtime::machine;
use crate::runtime::parallel;
use crate::support::cost::fine_log;
use crate::support::hashing::slot_among;

/// A polynomial hash of a string. Equal fingerprints suggest that two strings are equal, but do not prove it.
#[derive(Clone, Copy, Default)]
pub(super) struct Fingerprint {
    pub hash: u32,
    /// The polynomial's base raised to the length of the string, which lets two fingerprints be concatenated.
    pub shift: u32,
}

impl Fingerprint {
    const EMPTY: Fingerprint = Fingerprint { hash: 0, shift: 1 };

    fn of_letter(letter: u32) -> Fingerprint {
        Fingerprint { hash: (letter + 1).wrapping_mul(0x85EB_CA6B), shift: 0x9E37_79B5 }
    }

    #[inline(always)]
    pub(super) fn followed_by(self, next: Fingerprint) -> Fingerprint {
        Fingerprint {
            hash: self.hash.wrapping_mul(next.shift).wrapping_add(next.hash),
            shift: self.shift.wrapping_mul(next.shift),
        }
    }

    #[inline(always)]
    pub(super) fn key(self) -> u32 {
        let mixed = (self.hash ^ self.shift.rotate_left(13)).wrapping_mul(0xC2B2_AE35);
        mixed ^ mixed >> 16
    }
}

/// The most symbols in a body that a reparse opens, which means putting the body in place of the rule. A rule
/// with a longer body stays whole. A reparse is the search for a cheaper spelling of the bodies.
pub(super) const WIDEST_OPENED: usize = 5;

/// What a reparse (the search for a cheaper spelling of the bodies) needs to know of a symbol.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct SymbolEntry {
    pub print: Fingerprint,
    /// The symbols that this symbol is expanded into when a cheaper spelling is sought: its body if that has
    /// at most [`WIDEST_OPENED`] symbols, or else the symbol itself. Only the first `atom_count` entries
    /// count.
    pub atoms: [SymbolId; WIDEST_OPENED],
    pub atom_count: u8,
    pub price: Price,
    /// log₂ of the symbol's length in bytes, times 1,024. [`Dictionary::spells`] only asks which of two
    /// symbols is longer, so the exact length is not needed.
    size: u16,
}

/// The number of rules that one [`Bucket`] can hold. Each of its slots is called a way.
const WAYS: usize = 8;
/// The average number of rules for each bucket. At this load, one rule in a hundred finds its bucket full and
/// is left out of the dictionary.
const RULES_PER_BUCKET: usize = 4;

/// A bucket of the dictionary's hash table, which fills one cache line. A vacant way (slot) is all zeros.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Bucket {
    /// For each slot of this hash bucket, what a look-up needs to recognise and price the rule there: the low
    /// 24 bits of the hash of the rule's string, above the 8 bits of its [`Price`]. The hash's high bits
    /// chose the bucket.
    tags: [u32; WAYS],
    symbols: [SymbolId; WAYS],
}

impl Bucket {
    /// The index of the first way (slot) whose tag matches `key`. The result is [`WAYS`] or more if there is
    /// none.
    #[inline(always)]
    fn way_of(&self, key: u32) -> usize {
        let differences =
            (u32x8::from(self.tags) ^ u32x8::splat(key << Price::BITS)) >> Price::BITS;
        differences.simd_eq(u32x8::ZERO).to_bitmask().trailing_zeros() as usize
    }
}

/// Maps the fingerprint (hash) of a string to a rule that probably stands for the string, and to the
/// estimated cost of using that rule. It serves to find cheaper spellings of the bodies.
pub(super) struct Dictionary {
    /// For each symbol, the string hash and body that the search for cheaper spellings needs. The start
    /// sequence is given the hash of a letter that no text holds, because its symbol separates the bodies and
    /// no rule may match across it.
    pub entries: Vec<SymbolEntry>,
    /// A Bloom filter that quickly rules out most strings for which there is no rule, without a read of
    /// `buckets`. The hash of each rule's string sets two bits of one word. The filter is small enough to
    /// stay in the CPU cache.
    filter: Vec<u32>,
    buckets: Vec<Bucket>,
}

#[inline(always)]
fn filter_bits(key: u32) -> u32 {
    1 << (key % 32) | 1 << (key / 32 % 32)
}

/// Builds a dictionary's filter and buckets. `strings` has each symbol's fingerprint and length in bytes, and
/// only the rules among those symbols are entered.
fn index(strings: &[(Fingerprint, u32)], prices: &[Price]) -> (Vec<u32>, Vec<Bucket>) {
    const RULES_PER_WORD: usize = 4;
    let mut filter = vec![0; strings.len().div_ceil(RULES_PER_WORD)];
    let mut buckets =
        machine::large_filled(Bucket::default(), strings.len().div_ceil(RULES_PER_BUCKET));
    for (symbol, (print, _)) in strings.iter().enumerate().skip(BYTE_SYMBOLS as usize) {
        if let Some((soon, _)) = strings.get(symbol + LOOK_AHEAD) {
            machine::prefetch(&buckets, slot_among(soon.key(), buckets.len()));
        }
        let key = print.key();
        let (word, bucket) = (slot_among(key, filter.len()), slot_among(key, buckets.len()));
        filter[word] |= filter_bits(key);
        let bucket = &mut buckets[bucket];
        let way = bucket.way_of(key).min(bucket.way_of(0));
        if let Some(held) = bucket.symbols.get_mut(way)
            && (*held == 0 || prices[symbol] < prices[*held as usize])
        {
            (*held, bucket.tags[way]) = (symbol as SymbolId, key << Price::BITS);
        }
    }
    (filter, buckets)
}

impl Dictionary {
    /// Indexes `rules`, which must be in the form that [`Rules::tidy`] gives. If two rules stand for one
    /// string, look-ups find the cheaper. Call [`Dictionary::update`] before the first look-up.
    pub(super) fn new(rules: &Rules, prices: &[Price]) -> Self {
        let mut strings = machine::large_with_capacity(prices.len());
        strings.extend((0..BYTE_SYMBOLS).map(|byte| (Fingerprint::of_letter(byte), 1u32)));
        for rule in 0..rules.len() - 1 {
            for place in rules.span(rule).take(2) {
                rules.prefetch_entry(place + LOOK_AHEAD, &strings);
            }
            let parts = rules.body(rule).iter().map(|&part| strings[part as usize]);
            strings.push(parts.fold((Fingerprint::EMPTY, 0), |(print, len), part| {
                (print.followed_by(part.0), part.1.saturating_add(len))
            }));
        }
        let (mut filter, mut buckets, mut entries) = Default::default();
        parallel::join(
            || (filter, buckets) = index(&strings, prices),
            || {
                entries = machine::large_with_capacity(prices.len());
                let letter = (Fingerprint::of_letter(BYTE_SYMBOLS), 1);
                entries.extend(strings.iter().chain([&letter]).map(|&(print, len)| SymbolEntry {
                    print,
                    size: (fine_log(len) * 1024 / fine_log(2)) as u16,
                    ..SymbolEntry::default()
                }));
            },
        );
        Dictionary { entries, filter, buckets }
    }

    /// Copies the present bodies and prices into the dictionary. Each of `rules` must still stand for the
    /// string that it stood for when the dictionary was built.
    pub(super) fn update(&mut self, rules: &Rules, prices: &[Price]) {
        const TASK: usize = 1 << 12;
        let opened = BYTE_SYMBOLS..BYTE_SYMBOLS + rules.len() as u32 - 1;
        let tasks = self.entries.chunks_mut(TASK).zip((0..).step_by(TASK));
        parallel::for_each(tasks, |(entries, first)| {
            for ((entry, &price), symbol) in entries.iter_mut().zip(&prices[first..]).zip(first..) {
                let itself = [symbol as SymbolId];
                let body =
                    opened.contains(&itself[0]).then(|| rules.body(symbol - BYTE_SYMBOLS as usize));
                let atoms = body.filter(|body| body.len() <= WIDEST_OPENED).unwrap_or(&itself);
                entry.atoms = std::array::from_fn(|nth| atoms[nth.min(atoms.len() - 1)]);
                (entry.atom_count, entry.price) = (atoms.len() as u8, price);
            }
        });
        parallel::for_each(self.buckets.chunks_mut(TASK), |buckets| {
            for Bucket { tags, symbols } in buckets {
                for (tag, &symbol) in tags.iter_mut().zip(&*symbols) {
                    *tag = *tag >> Price::BITS << Price::BITS | u32::from(prices[symbol as usize]);
                }
            }
        });
    }

    #[inline(always)]
    pub(super) fn may_hold(&self, key: u32) -> bool {
        !self.filter[slot_among(key, self.filter.len())] & filter_bits(key) == 0
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, key: u32) {
        machine::prefetch(&self.buckets, slot_among(key, self.buckets.len()));
    }

    /// Returns the rule whose fingerprint has this `key`, and its price. The symbol is 0 if there is no such
    /// rule.
    #[inline(always)]
    pub(super) fn find(&self, key: u32) -> (SymbolId, Price) {
        let bucket = &self.buckets[slot_among(key, self.buckets.len())];
        let way = bucket.way_of(key);
        let symbol = std::hint::select_unpredictable(way < WAYS, bucket.symbols[way % WAYS], 0);
        (symbol, bucket.tags[way % WAYS] as Price)
    }

    /// Whether `symbol` is proved to stand for the same string as the symbols in `parts`. Rules on both sides
    /// are replaced by their bodies until the sides agree symbol by symbol. If that takes too long the answer
    /// is `false`, even for equal strings. `sides` is scratch space.
    pub(super) fn spells(
        &self,
        rules: &Rules,
        symbol: SymbolId,
        parts: &[SymbolId],
        sides: &mut [Vec<SymbolId>; 2],
    ) -> bool {
        const MOST_OPENED_SYMBOLS: usize = 2000;
        sides.iter_mut().for_each(Vec::clear);
        sides[0].push(symbol);
        sides[1].extend(parts);
        let mut opened_symbols = 0;
        while let (Some(&left), Some(&right)) = (sides[0].last(), sides[1].last()) {
            if left == right {
                sides.iter_mut().for_each(|side| _ = side.pop());
                continue;
            }
            let right_is_longer = (self.entries[right as usize].size, right)
                > (self.entries[left as usize].size, left);
            let longer = if right_is_longer { right } else { left };
            let body = match &self.entries[longer as usize] {
                SymbolEntry { atoms, atom_count: count @ 2.., .. } => &atoms[..usize::from(*count)],
                _ if longer < BYTE_SYMBOLS => return false,
                _ => rules.body((longer - BYTE_SYMBOLS) as usize),
            };
            opened_symbols += body.len();
            if opened_symbols > MOST_OPENED_SYMBOLS {
                return false;
            }
            let side = &mut sides[usize::from(right_is_longer)];
            side.pop();
            side.extend(body);
        }
        sides.iter().all(Vec::is_empty)
    }
}
