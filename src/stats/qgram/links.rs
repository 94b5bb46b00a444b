//! Where a gram overlaps its own next occurrence. Only there do the two kinds of count differ.

use std::ops::Range;

use wide::u8x32;

use super::window::Window;

/// Up to this q every place is compared; past it, one word in each gram's length rules most out.
const LONGEST_COMPARED_DENSELY: usize = 16;

/// For each place in a window, the distance to the next equal gram, if that is under q. Links that
/// run over the end of a body or the middle of a long symbol are false, and their user drops them.
#[derive(Default)]
pub(super) struct Links {
    /// A bit for each place that has a link.
    linked: Vec<u32>,
    /// Meaningful only where that bit is set.
    distances: Vec<u16>,
}

impl Links {
    #[inline(always)]
    pub(super) fn find(&mut self, window: &Window, q: usize) {
        self.linked.clear();
        self.linked.resize(window.len / 32 + 1, 0);
        if self.distances.len() < 32 * self.linked.len() {
            self.distances.resize(32 * self.linked.len(), 0);
        }
        for distance in 1..q {
            if q <= LONGEST_COMPARED_DENSELY {
                self.compare_densely(&window.text, q, distance);
            } else {
                self.compare_sparsely(&window.text[..window.len], q, distance);
            }
        }
    }

    #[inline(always)]
    fn compare_densely(&mut self, text: &[u8], q: usize, distance: usize) {
        let blocks = text.as_chunks::<32>().0.iter().zip(text[distance..].as_chunks::<32>().0);
        let mut equal = blocks.map(|(&a, &b)| u8x32::from(a).simd_eq(u8x32::from(b)).to_bitmask());
        let mut low = equal.next().unwrap_or(0);
        // Four doublings reach 16; a step of 0 changes nothing.
        let steps = [1, 2, 4, 8].map(|covered: usize| covered.min(q.saturating_sub(covered)));
        for (word, high) in (0..self.linked.len()).zip(equal) {
            let both = u64::from(low) | u64::from(high) << 32;
            let runs = steps.iter().fold(both, |runs, step| runs & runs >> step);
            self.link(word, runs as u32, distance);
            low = high;
        }
    }

    #[inline(always)]
    fn compare_sparsely(&mut self, text: &[u8], q: usize, distance: usize) {
        let Some(ahead) = text.get(distance..) else { return };
        let mut probe = q - 8;
        while let Some(word) = ahead.get(probe..probe + 8) {
            if *word != text[probe..probe + 8] {
                probe += q - 7;
                continue;
            }
            let agree = |(a, b): &(&u8, &u8)| a == b;
            let start = probe
                - text[..probe]
                    .iter()
                    .rev()
                    .zip(ahead[..probe].iter().rev())
                    .take_while(agree)
                    .count();
            let end =
                probe + crate::runtime::machine::common_prefix(&text[probe..], &ahead[probe..]);
            let mut places = start..(end + 1).saturating_sub(q);
            while !places.is_empty() {
                let count = places.len().min(32 - places.start % 32);
                self.link(
                    places.start / 32,
                    u32::MAX >> (32 - count) << (places.start % 32),
                    distance,
                );
                places.start += count;
            }
            probe = end + 1 + q - 8;
        }
    }

    /// Links those `places` of one word that have no nearer link.
    #[inline(always)]
    fn link(&mut self, word: usize, places: u32, distance: usize) {
        let mut new = places & !self.linked[word];
        if new == 0 {
            return;
        }
        self.linked[word] |= new;
        while new != 0 {
            self.distances[32 * word + new.trailing_zeros() as usize] = distance as u16;
            new &= new - 1;
        }
    }

    /// The place that `at` links to.
    #[inline(always)]
    pub(super) fn next(&self, at: usize) -> Option<usize> {
        (self.linked[at / 32] >> (at % 32) & 1 == 1).then(|| at + usize::from(self.distances[at]))
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, at: usize) {
        self.linked[at / 32] &= !(1 << (at % 32));
    }

    /// The first of `places` that has a link.
    #[inline(always)]
    pub(super) fn first_in(&self, places: Range<usize>) -> Option<usize> {
        let mut at = places.start;
        while at < places.end {
            let rest = self.linked[at / 32] >> (at % 32);
            if rest != 0 {
                return Some(at + rest.trailing_zeros() as usize).filter(|&at| at < places.end);
            }
            at = (at | 31) + 1;
        }
        None
    }
}
