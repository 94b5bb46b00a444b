//! Makes the counts of grams of two or three bytes in plain text non-overlapping. Every occurrence has been
//! added already, and this module subtracts the losses: the occurrences that are not picked.

use wide::u8x32;

use super::ends::{picks_of_first_gram, run_len};
use crate::stats::tables::dense::{Adder, gram_of};

/// A bit for each of the first 32 places of `block`, which is set if the gram there overlaps a later
/// occurrence of itself.
#[inline(always)]
fn overlaps<const Q: usize>(block: &[u8; 36]) -> u32 {
    let from = |skip: usize| u8x32::from_array(block[skip..].as_chunks().0[0]);
    let [a, b, c, d, e] = [from(0), from(1), from(2), from(3), from(4)];
    let overlaps = match Q {
        2 => a.simd_eq(c) & a.simd_eq(b),
        _ => a.simd_eq(c) & b.simd_eq(d) & (a.simd_eq(e) | a.simd_eq(b)),
    };
    overlaps.to_bitmask()
}

#[inline(always)]
pub(super) fn take_back_losses<const Q: usize>(text: &[u8], adder: &mut Adder<'_>) {
    let mut rest = text;
    while rest.len() > Q {
        // Where too few bytes remain for a block, nothing is skipped, and every run (text that repeats every
        // two bytes) is examined.
        let skip = rest.first_chunk().map_or(0, |block| overlaps::<Q>(block).trailing_zeros());
        rest = &rest[skip as usize..];
        if skip == 32 {
            continue;
        }
        let (len, one_letter) = (run_len(rest), rest[0] == rest[1]);
        let mut lose = |run: &[u8], occurrences: usize| {
            let losses = occurrences - picks_of_first_gram(Q, one_letter, run.len());
            adder.take_back(gram_of(&run[..Q]), losses as u64);
        };
        if len > Q && one_letter {
            lose(&rest[..len], len + 1 - Q);
        } else if len > Q && Q == 3 {
            lose(&rest[..len], (len - 1) / 2);
            lose(&rest[1..len], (len - 2) / 2);
        }
        // A run's last byte is the first of the next.
        rest = &rest[len - 1..];
    }
}
