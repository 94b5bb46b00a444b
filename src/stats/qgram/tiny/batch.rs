//! Counts the grams of two or three bytes that cross the seams inside rules, a batch of seams at a time.
//!
//! A gram that does not overlap itself is always a pick, and few do. So all seams of a batch are first treated as
//! *ordinary*, in loops that the compiler turns into vector instructions. Only those that lie inside a run are then
//! worked out one by one.

use wide::u8x32;

use super::ends::{Ends, Head, Seams, Tail};
use crate::grammar::{LOOK_AHEAD, SymbolId};
use crate::runtime::machine::{self, with_vectors};
use crate::stats::tables::dense::{Adder, BATCH_SEAMS};

/// The weights of a body are written this many at a time, which saves most bodies a loop.
const WEIGHTS_AT_ONCE: usize = 4;

/// Consecutive bodies: number `i` is `symbols[bounds[i]..bounds[i + 1]]`, and occurs `weights[i]` times.
pub(super) struct Bodies<'a> {
    pub symbols: &'a [SymbolId],
    pub bounds: &'a [u32],
    pub weights: &'a [u64],
}

/// What is known of some consecutive symbols, and of the seam before each. A mask has all bits set or none.
struct Batch {
    heads: [Head; BATCH_SEAMS],
    /// The tail of each symbol's own text, and that of its body up to and including it. Both start one symbol earlier.
    own_tails: [Tail; BATCH_SEAMS + 1],
    tails: [Tail; BATCH_SEAMS + 1],
    /// A mask that is clear if the symbol is the first of its body, so that there is no seam before it.
    is_seam: [i32; BATCH_SEAMS],
    /// How often the body occurs.
    weights: [u64; BATCH_SEAMS + WEIGHTS_AT_ONCE],
    /// The four bytes around the seam, and for each of its two grams a mask that is set if it adds a pick.
    bytes: [u32; BATCH_SEAMS],
    picks: [[i32; BATCH_SEAMS]; 2],
    /// A mask that is set if the seam is not ordinary.
    is_in_run: [u8; BATCH_SEAMS],
}

impl Bodies<'_> {
    /// Adds the picks across all seams. `ends` has an entry for each symbol.
    pub(super) fn count<const Q: usize>(
        &self,
        seams: &Seams<Q>,
        ends: &[Ends],
        adder: &mut Adder<'_>,
    ) {
        let (first, end) = (self.bounds[0] as usize, self.bounds[self.weights.len()] as usize);
        with_vectors!(|_| {
            let mut batch = Batch {
                heads: [ends[0].head; _],
                own_tails: [ends[0].tail; _],
                tails: [ends[0].tail; _],
                is_seam: [0; _],
                weights: [0; _],
                bytes: [0; _],
                picks: [[0; _]; _],
                is_in_run: [0; _],
            };
            let mut body = 0;
            for start in (first..end).step_by(BATCH_SEAMS) {
                let len = BATCH_SEAMS.min(end - start);
                let symbols = &self.symbols[start..];
                let ahead = symbols.get(LOOK_AHEAD..LOOK_AHEAD + len).unwrap_or(symbols);
                let entries = batch.heads[..len].iter_mut().zip(&mut batch.own_tails[1..]);
                for (((head, tail), &symbol), &soon) in entries.zip(symbols).zip(ahead) {
                    machine::prefetch(ends, soon as usize);
                    Ends { head: *head, tail: *tail } = ends[symbol as usize];
                }
                body = self.weigh(&mut batch, body, start, len);
                batch.take_as_ordinary::<Q>(len);
                batch.mend_runs(seams, len);
                adder.add_seams::<Q>(
                    &batch.bytes[..len],
                    &batch.weights,
                    [&batch.picks[0], &batch.picks[1]],
                );
                (batch.own_tails[0], batch.tails[0]) = (batch.own_tails[len], batch.tails[len]);
            }
        })
    }

    /// Sets the weights and the starts of bodies for the `len` symbols from the index `start` on. The first of them lies in
    /// `body`. Returns the body of the symbol after them.
    #[inline(always)]
    fn weigh(&self, batch: &mut Batch, body: usize, start: usize, len: usize) -> usize {
        batch.is_seam = [-1; _];
        batch.is_seam[0] = -i32::from(self.bounds[body] as usize != start);
        let mut at = 0;
        for (body, (&end, &weight)) in
            (body..).zip(self.bounds[body + 1..].iter().zip(&self.weights[body..]))
        {
            let end = end as usize - start;
            while at < end.min(len) {
                batch.weights[at..at + WEIGHTS_AT_ONCE].fill(weight);
                at += WEIGHTS_AT_ONCE;
            }
            if end >= len {
                return body + usize::from(end == len);
            }
            (batch.is_seam[end], at) = (0, end);
        }
        body
    }
}

impl Batch {
    #[inline(always)]
    fn take_as_ordinary<const Q: usize>(&mut self, len: usize) {
        let len = len.min(BATCH_SEAMS);
        for nth in 0..len {
            self.tails[nth + 1] =
                self.own_tails[nth + 1].after(self.own_tails[nth], self.is_seam[nth] == 0);
        }
        for nth in 0..len {
            let (bytes, exist, is_in_run) = self.tails[nth].ordinary_seam::<Q>(self.heads[nth]);
            let mask = |holds: bool| -i32::from(holds) & self.is_seam[nth];
            (self.bytes[nth], self.is_in_run[nth]) = (bytes, mask(is_in_run) as u8);
            [self.picks[0][nth], self.picks[1][nth]] = [mask(exist[0]), mask(exist[1])];
        }
        self.is_in_run[len..].fill(0);
    }

    #[inline(always)]
    fn mend_runs<const Q: usize>(&mut self, seams: &Seams<Q>, len: usize) {
        for first in (0..len.min(BATCH_SEAMS)).step_by(64).filter(|_| !seams.counts_overlaps) {
            let halves = self.is_in_run[first..first + 64].as_chunks::<32>().0.iter().rev();
            let mut marks = halves
                .fold(0, |marks, &half| marks << 32 | u64::from(u8x32::from(half).to_bitmask()));
            while marks != 0 {
                let nth = (first + marks.trailing_zeros() as usize) % BATCH_SEAMS;
                marks &= marks - 1;
                let right = Ends { head: self.heads[nth], tail: self.own_tails[nth + 1] };
                let crossing = seams.cross(self.tails[nth], &right);
                self.tails[nth + 1] = crossing.tail;
                self.picks[0][nth] &= i32::from(crossing.picks[0]);
                self.picks[1][nth] &= i32::from(crossing.picks[1]);
            }
        }
    }
}
