//! The order in which passes take the grams, when they do not all fit in memory.
//!
//! A gram's key is its minimizers for longer and longer parts, ending with its own hash. A range of
//! keys then parts neighbours as seldom as it can. That matters for text such as log lines, in which
//! many distinct grams have one half in common: by hash alone, each would need its own q bytes.

use super::hash::{Minimizers, RollingHash};
use super::page::GramGroup;

/// At each level, the parts are shorter than a gram by this fraction of it.
const DIVISORS: [usize; 5] = [2, 8, 32, 128, usize::MAX];
const LEVELS: usize = DIVISORS.len();

pub(super) type PassKey = [u32; LEVELS];

/// The hashes of the parts of each level.
pub(super) struct Hashers([RollingHash; LEVELS]);

impl Hashers {
    pub(super) fn new(q: usize, base: u64) -> Hashers {
        Hashers(DIVISORS.map(|divisor| RollingHash::new(q - q / divisor, base)))
    }

    /// The parts that [`GramGroup::minimizer`] is chosen from.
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
        self.0.each_ref().map(|parts| minimizers.of(gram, self.q(), parts)[0])
    }
}

/// The keys of one pass. A bound of `None` leaves none out.
#[derive(Clone, Copy, Default)]
pub(super) struct KeyRange {
    pub after: Option<PassKey>,
    pub up_to: Option<PassKey>,
}

impl KeyRange {
    /// Those grams of a `group` in `text` whose keys are in this range, if there are any.
    #[inline(always)]
    pub(super) fn filter(
        &self,
        group: GramGroup,
        text: &[u8],
        hashers: &Hashers,
        minimizers: &mut Minimizers,
    ) -> Option<GramGroup> {
        let mut members = group.members;
        if let Some(bound) = &self.after {
            members &= members_after(bound, group, text, hashers, minimizers);
        }
        if let Some(bound) = self.up_to.as_ref().filter(|_| members != 0) {
            members &= !members_after(bound, group, text, hashers, minimizers);
        }
        let first = (members != 0).then(|| members.trailing_zeros())?;
        Some(GramGroup { start: group.start + first, members: members >> first, ..group })
    }
}

/// The members of `group` whose keys are greater than `bound`. It reads only the levels that it must.
#[inline(always)]
fn members_after(
    bound: &PassKey,
    group: GramGroup,
    text: &[u8],
    hashers: &Hashers,
    minimizers: &mut Minimizers,
) -> u32 {
    if group.minimizer != bound[0] {
        return if group.minimizer > bound[0] { group.members } else { 0 };
    }
    let text = &text[group.start as usize..][..group.members.ilog2() as usize + hashers.q()];
    let (mut greater, mut tied) = (0, group.members);
    for (parts, &bound) in hashers.0.iter().zip(bound).skip(1) {
        for (offset, &minimizer) in minimizers.of(text, hashers.q(), parts).iter().enumerate() {
            greater |= tied & u32::from(minimizer > bound) << offset;
            tied &= !(u32::from(minimizer != bound) << offset);
        }
        if tied == 0 {
            break;
        }
    }
    greater
}
