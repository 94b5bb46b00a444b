//! Decides which pass counts each long gram, when the grams do not all fit in memory at once. Every gram has
//! a key, and each pass takes a range of keys.
//!
//! A gram's key is the list of its minimizers (the least hash among its substrings of one length) for longer
//! and longer substrings, ending with the hash of the whole gram. A range of such keys separates neighbouring
//! grams, which share their bytes, as seldom as it can. This matters for text such as log lines, in which
//! many distinct grams have one half in common: divided by hash alone, each gram would need its own q bytes.

use super::hash::{Minimizers, RollingHash};
use super::page::GramCluster;

/// A gram's key, which decides the pass that counts it, is a list of hashes: one for each level. For each
/// level, the substrings that are hashed have `q - q / divisor` bytes. The last level hashes the whole gram.
const DIVISORS: [usize; 5] = [2, 8, 32, 128, usize::MAX];
const LEVELS: usize = DIVISORS.len();

pub(super) type PassKey = [u32; LEVELS];

/// A rolling hash for each entry (level) of a [`PassKey`], the list of hashes that decides which pass counts
/// a gram. Each is for substrings of that level's length.
pub(super) struct Hashers([RollingHash; LEVELS]);

impl Hashers {
    pub(super) fn new(q: usize, base: u64) -> Hashers {
        Hashers(DIVISORS.map(|divisor| RollingHash::new(q - q / divisor, base)))
    }

    /// The hash of substrings of half a gram's length, from which [`GramCluster::minimizer`] is chosen.
    #[inline(always)]
    pub(super) fn halves(&self) -> &RollingHash {
        &self.0[0]
    }

    #[inline(always)]
    pub(super) fn grams(&self) -> &RollingHash {
        &self.0[LEVELS - 1]
    }

    #[inline(always)]
    pub(super) fn q(&self) -> usize {
        self.grams().len()
    }

    pub(super) fn key_of(&self, gram: &[u8], minimizers: &mut Minimizers) -> PassKey {
        self.0.each_ref().map(|substrings| minimizers.of(gram, self.q(), substrings)[0])
    }
}

/// The grams that one pass counts, as a range of their keys (lists of hashes): those greater than `after` and
/// at most `up_to`. `None` means that there is no bound on that side.
#[derive(Clone, Copy, Default)]
pub(super) struct KeyRange {
    pub after: Option<PassKey>,
    pub up_to: Option<PassKey>,
}

impl KeyRange {
    /// The grams of `cluster` whose keys are in this range, or `None` if there are none. The cluster's places
    /// are in `text`.
    #[inline(always)]
    pub(super) fn filter(
        &self,
        cluster: GramCluster,
        text: &[u8],
        hashers: &Hashers,
        minimizers: &mut Minimizers,
    ) -> Option<GramCluster> {
        let mut offsets = cluster.offsets;
        if let Some(bound) = &self.after {
            offsets &= offsets_after(bound, cluster, text, hashers, minimizers);
        }
        if let Some(bound) = self.up_to.as_ref().filter(|_| offsets != 0) {
            offsets &= !offsets_after(bound, cluster, text, hashers, minimizers);
        }
        let first = (offsets != 0).then(|| offsets.trailing_zeros())?;
        Some(GramCluster { start: cluster.start + first, offsets: offsets >> first, ..cluster })
    }
}

/// The bits of `cluster.offsets` whose grams have keys greater than `bound`. A key is a list of hashes that
/// decides which pass counts a gram. Each further hash is computed only while some gram is tied with `bound`.
#[inline(always)]
fn offsets_after(
    bound: &PassKey,
    cluster: GramCluster,
    text: &[u8],
    hashers: &Hashers,
    minimizers: &mut Minimizers,
) -> u32 {
    if cluster.minimizer != bound[0] {
        return if cluster.minimizer > bound[0] { cluster.offsets } else { 0 };
    }
    let text = &text[cluster.start as usize..][..cluster.offsets.ilog2() as usize + hashers.q()];
    let (mut greater, mut tied) = (0, cluster.offsets);
    for (substrings, &bound) in hashers.0.iter().zip(bound).skip(1) {
        for (offset, &minimizer) in minimizers.of(text, hashers.q(), substrings).iter().enumerate()
        {
            greater |= tied & u32::from(minimizer > bound) << offset;
            tied &= !(u32::from(minimizer != bound) << offset);
        }
        if tied == 0 {
            break;
        }
    }
    greater
}
