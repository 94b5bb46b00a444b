//! Hashes long grams and their substrings, to decide where in the table of counts a gram is kept and looked
//! for. The hashes are rolling: they move along a text in O(1) for each byte. A collision never changes a
//! count.

pub(super) const BASE: u64 = crate::support::hashing::GOLDEN;

/// The Karp–Rabin hash of strings of one length. The high 32 bits of a hash are the best mixed.
pub(super) struct RollingHash {
    base: u64,
    /// The factor by which each byte of a string is multiplied to hash the string, from the first byte to the
    /// last.
    powers: Vec<u64>,
}

impl RollingHash {
    pub(super) fn new(len: usize, base: u64) -> RollingHash {
        let rising = std::iter::successors(Some(base), |power| Some(power.wrapping_mul(base)));
        let mut powers: Vec<u64> = rising.take(len).collect();
        powers.reverse();
        RollingHash { base, powers }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.powers.len()
    }

    /// The hash of the string that `text` starts with.
    #[inline(always)]
    fn of(&self, text: &[u8]) -> u64 {
        let terms = self.powers.iter().zip(text);
        terms.fold(0, |sum, (power, &byte)| sum.wrapping_add(power.wrapping_mul(byte.into())))
    }

    /// The hash one byte further on, where the string has lost one byte and gained another.
    #[inline(always)]
    fn rolled(&self, hash: u64, lost: u8, gained: u8) -> u64 {
        let change = u64::from(gained).wrapping_sub(self.powers[0].wrapping_mul(lost.into()));
        hash.wrapping_add(change).wrapping_mul(self.base)
    }

    /// A cursor at the start of `text`, which must be at least [`RollingHash::len`] bytes long.
    #[inline(always)]
    pub(super) fn cursor<'a>(&'a self, text: &'a [u8]) -> Cursor<'a> {
        Cursor { hasher: self, text, at: 0, hash: self.of(text) }
    }
}

/// Gives the hash of the string at any place of one text. It is quickest for a place just after the previous
/// one.
pub(super) struct Cursor<'a> {
    hasher: &'a RollingHash,
    text: &'a [u8],
    at: usize,
    hash: u64,
}

impl Cursor<'_> {
    #[inline(always)]
    pub(super) fn hash_at(&mut self, place: usize) -> u32 {
        /// Rolling the hash on by one byte takes as long as hashing this many bytes afresh, because each roll
        /// must wait for the result of the one before.
        const BYTES_PER_ROLL: usize = 4;
        let (Cursor { hasher, text, .. }, len) = (&*self, self.hasher.len());
        self.hash = if place.wrapping_sub(self.at) <= len / BYTES_PER_ROLL {
            (self.at..place)
                .fold(self.hash, |hash, at| hasher.rolled(hash, text[at], text[at + len]))
        } else {
            hasher.of(&text[place..])
        };
        self.at = place;
        (self.hash >> 32) as u32
    }
}

/// Finds the *minimizer* of each gram: the least hash of all its substrings of a fixed, shorter length. Equal
/// grams have equal minimizers, and so do most neighbouring grams, since they share most of those substrings.
#[derive(Default)]
pub(super) struct Minimizers {
    hashes: Vec<u32>,
    least: Vec<u32>,
}

impl Minimizers {
    /// The minimizer of each gram of `q` bytes in `text`, in order. `substrings` hashes the substrings, and
    /// sets their length.
    #[inline(never)]
    pub(super) fn of(&mut self, text: &[u8], q: usize, substrings: &RollingHash) -> &[u32] {
        /// Mixed into every hash. Without it a string of zero bytes, which is common and hashes to 0, would
        /// be the minimizer wherever it occurs.
        const SALT: u32 = 0x8D2A_4C8A;
        let salted = |hash: u64| (hash >> 32) as u32 ^ SALT;
        let (Minimizers { hashes, least }, mut hash) = (self, substrings.of(text));
        hashes.clear();
        hashes.push(salted(hash));
        hashes.extend(text.iter().zip(&text[substrings.len()..]).map(|(&lost, &gained)| {
            hash = substrings.rolled(hash, lost, gained);
            salted(hash)
        }));

        // Van Herk's method for sliding minima: cut the hashes into blocks of as many as one gram has
        // substrings. A gram then covers the end of one block and the start of the next.
        let per_gram = q + 1 - substrings.len();
        least.clone_from(hashes);
        for (to_end, from_start) in least.chunks_mut(per_gram).zip(hashes.chunks_mut(per_gram)) {
            let (mut after, mut before) = (u32::MAX, u32::MAX);
            for (to_end, from_start) in to_end.iter_mut().rev().zip(from_start) {
                (after, before) = (after.min(*to_end), before.min(*from_start));
                (*to_end, *from_start) = (after, before);
            }
        }
        least.truncate(text.len() + 1 - q);
        for (least, &in_next_block) in least.iter_mut().zip(&hashes[per_gram - 1..]) {
            // A least hash is a small number. An odd factor spreads those over all values again.
            *least = (*least).min(in_next_block).wrapping_mul(BASE as u32);
        }
        least
    }
}
