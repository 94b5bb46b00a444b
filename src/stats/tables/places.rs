//! Lists the grams found in a buffer of text, so that they can be handed to a table of counts without being
//! copied. Each gram is given by its offset in the buffer (its *place*), with the amount to add to its count
//! (its *weight*).

/// Offsets (places) in a buffer of text where a gram starts, each with a number to add to that gram's count.
#[derive(Default)]
pub(crate) struct WeightedPlaces {
    /// The number of offsets at the start of the text buffer whose grams are each counted once, without being
    /// listed one by one. They come in addition to the offsets listed in `starts`.
    pub leading: usize,
    starts: Vec<u32>,
    /// For each offset in `starts`, the amount to add to the count of the gram there. Sums wrap, so a
    /// subtraction is stored as a wrapped negative amount.
    weights: Vec<u64>,
    len: usize,
}

impl WeightedPlaces {
    /// The offsets of the grams that were added one by one, and the amounts to add to their counts. The grams
    /// at `0..leading` are not included.
    #[inline(always)]
    pub(super) fn listed(&self) -> (&[u32], &[u64]) {
        (&self.starts[..self.len], &self.weights[..self.len])
    }

    pub(super) fn clear(&mut self) {
        (self.leading, self.len) = (0, 0);
    }

    #[inline(always)]
    pub(crate) fn reserve(&mut self, more: usize) {
        let wanted = self.len + more + BLOCK;
        if self.starts.len() < wanted {
            self.starts.resize(wanted, 0);
            self.weights.resize(wanted, 0);
        }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, place: usize, weight: u64) {
        self.reserve(1);
        (self.starts[self.len], self.weights[self.len]) = (place as u32, weight);
        self.len += usize::from(weight != 0);
    }

    /// Adds every gram that crosses a seam of one body. `starts` has the offset of each of the body's
    /// symbols, and then of its end. The caller must have reserved room for one gram at each byte of the
    /// body.
    #[inline(always)]
    pub(crate) fn add_crossing(&mut self, starts: &[u32], q: usize, weight: u64) {
        let (q, places, mut len) = (q as u32, &mut self.starts[..], self.len);
        let mut seams = &starts[1..];
        // Near the start of the body, some of the grams would begin before it.
        while let [seam, symbol_end, ..] = *seams
            && seam + 1 < starts[0] + q
        {
            let count = (symbol_end.min(seam + q - 1) + 1).saturating_sub(starts[0] + q);
            len = write_run(places, len, starts[0], count);
            seams = &seams[1..];
        }
        for bounds in seams.windows(2) {
            len = write_run(places, len, bounds[0] + 1 - q, (bounds[1] - bounds[0]).min(q - 1));
        }
        while self.len < len {
            self.weights[self.len..self.len + BLOCK].fill(weight);
            self.len += BLOCK;
        }
        self.len = len;
    }

    /// Writes out the grams at the offsets `0..leading`, which are kept as just that number, as entries of
    /// weight 1 in the list.
    pub(super) fn list_leading(&mut self) {
        let count = std::mem::take(&mut self.leading);
        self.reserve(count);
        self.weights[self.len..][..count].fill(1);
        self.len = write_run(&mut self.starts, self.len, 0, count as u32);
    }

    #[inline(always)]
    pub(super) fn retain(&mut self, wanted: impl Fn(usize) -> bool) {
        let mut kept = 0;
        for nth in 0..self.len {
            (self.starts[kept], self.weights[kept]) = (self.starts[nth], self.weights[nth]);
            kept += usize::from(wanted(self.starts[nth] as usize));
        }
        self.len = kept;
    }

    /// Keeps the listed places that are `wanted`, and moves the others to `rest`, which is cleared first.
    #[inline(always)]
    pub(super) fn partition(&mut self, wanted: impl Fn(usize) -> bool, rest: &mut WeightedPlaces) {
        rest.clear();
        rest.reserve(self.len);
        let mut kept = 0;
        for nth in 0..self.len {
            let (place, weight) = (self.starts[nth], self.weights[nth]);
            (self.starts[kept], self.weights[kept]) = (place, weight);
            (rest.starts[nth - kept], rest.weights[nth - kept]) = (place, weight);
            kept += usize::from(wanted(place as usize));
        }
        (self.len, rest.len) = (kept, self.len - kept);
    }
}

/// Places and weights are written in whole blocks of this many, even if fewer are needed, which saves a
/// mispredicted branch.
const BLOCK: usize = 8;

/// Writes the `count` consecutive places from `first` on to `places[len..]`, and returns the new length.
#[inline(always)]
fn write_run(places: &mut [u32], len: usize, first: u32, count: u32) -> usize {
    let mut write_block = |done: u32| {
        let at = len + done as usize;
        (places[at..at + BLOCK].iter_mut().zip(0..))
            .for_each(|(place, nth)| *place = first + done + nth);
    };
    write_block(0);
    if count > BLOCK as u32 {
        (BLOCK as u32..count).step_by(BLOCK).for_each(write_block);
    }
    len + count as usize
}
