//! Finds the places where a gram overlaps its own next occurrence. Only there do the overlapping and the
//! non-overlapping count differ.

use std::ops::Range;

use wide::u8x32;

use super::window::Window;

/// For grams of up to this many bytes, overlaps are sought by comparing at every place. For longer grams,
/// comparing one 8-byte word in each gram's length rules most places out.
const LONGEST_COMPARED_DENSELY: usize = 16;

/// For each place in a window (a buffer in which bodies are written out as bytes), the distance in bytes to
/// the next equal gram, if that distance is under q. An overlap that runs over the end of a body, or over the
/// omitted middle of a long symbol, does not exist in the real text, and the caller must ignore it.
#[derive(Default)]
pub(super) struct Overlaps {
    /// A bit for each byte offset in the text being counted, which is set if the gram there overlaps its next
    /// occurrence. Only such grams need correcting in a non-overlapping count.
    has_overlap: Vec<u32>,
    /// For each byte offset in the text being counted, the distance in bytes from the gram there to its next
    /// occurrence. Valid only where `has_overlap` says that the two overlap.
    distances: Vec<u16>,
}

impl Overlaps {
    #[inline(always)]
    pub(super) fn find(&mut self, window: &Window, q: usize) {
        self.has_overlap.clear();
        self.has_overlap.resize(window.len / 32 + 1, 0);
        if self.distances.len() < 32 * self.has_overlap.len() {
            self.distances.resize(32 * self.has_overlap.len(), 0);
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
        // Each shift at most doubles the run of equal bytes that a set bit stands for, so four shifts reach q
        // = 16. A shift of 0 changes nothing.
        let shifts = [1, 2, 4, 8].map(|covered: usize| covered.min(q.saturating_sub(covered)));
        for (word, high) in (0..self.has_overlap.len()).zip(equal) {
            let both = u64::from(low) | u64::from(high) << 32;
            let runs = shifts.iter().fold(both, |runs, shift| runs & runs >> shift);
            self.mark(word, runs as u32, distance);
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
                self.mark(
                    places.start / 32,
                    u32::MAX >> (32 - count) << (places.start % 32),
                    distance,
                );
                places.start += count;
            }
            probe = end + 1 + q - 8;
        }
    }

    /// Notes an overlap at `distance` for each set bit of `places`, a mask of the 32 places from `32 * word`
    /// on. A place that already has a nearer overlap keeps it.
    #[inline(always)]
    fn mark(&mut self, word: usize, places: u32, distance: usize) {
        let mut new = places & !self.has_overlap[word];
        if new == 0 {
            return;
        }
        self.has_overlap[word] |= new;
        while new != 0 {
            self.distances[32 * word + new.trailing_zeros() as usize] = distance as u16;
            new &= new - 1;
        }
    }

    /// The place of the next occurrence of the gram at `at`, or `None` if no later occurrence overlaps it.
    #[inline(always)]
    pub(super) fn next(&self, at: usize) -> Option<usize> {
        (self.has_overlap[at / 32] >> (at % 32) & 1 == 1)
            .then(|| at + usize::from(self.distances[at]))
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, at: usize) {
        self.has_overlap[at / 32] &= !(1 << (at % 32));
    }

    /// The first of `places` whose gram overlaps its next occurrence, if there is one.
    #[inline(always)]
    pub(super) fn first_in(&self, places: Range<usize>) -> Option<usize> {
        let mut at = places.start;
        while at < places.end {
            let rest = self.has_overlap[at / 32] >> (at % 32);
            if rest != 0 {
                return Some(at + rest.trailing_zeros() as usize).filter(|&at| at < places.end);
            }
            at = (at | 31) + 1;
        }
        None
    }
}
