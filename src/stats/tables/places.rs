//! Grams that are named by their places in a window, each with a weight.

/// Places in a window where a gram starts, each with a number to add to that gram's count.
#[derive(Default)]
pub(crate) struct WeightedPlaces {
    /// So many places from the first have the weight 1, beside those listed.
    pub leading: usize,
    starts: Vec<u32>,
    /// Sums wrap, so that a loss is a weight like any other.
    weights: Vec<u64>,
    len: usize,
}

impl WeightedPlaces {
    /// The places and their weights, without the leading ones.
    #[inline(always)]
    pub(super) fn listed(&self) -> (&[u32], &[u64]) {
        (&self.starts[..self.len], &self.weights[..self.len])
    }

    pub(super) fn clear(&mut self) {
        (self.leading, self.len) = (0, 0);
    }

    #[inline(always)]
    pub(crate) fn reserve(&mut self, more: usize) {
        let wanted = self.len + more + GROUP;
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

    /// Adds every gram that crosses a seam of the body whose parts start and end at `starts`. There
    /// must be room for a gram at each of its bytes.
    #[inline(always)]
    pub(crate) fn add_crossing(&mut self, starts: &[u32], q: usize, weight: u64) {
        let (q, places, mut len) = (q as u32, &mut self.starts[..], self.len);
        let mut seams = &starts[1..];
        // Near the start of the body, some of the grams would begin before it.
        while let [seam, part_end, ..] = *seams
            && seam + 1 < starts[0] + q
        {
            let count = (part_end.min(seam + q - 1) + 1).saturating_sub(starts[0] + q);
            len = write_run(places, len, starts[0], count);
            seams = &seams[1..];
        }
        for part in seams.windows(2) {
            len = write_run(places, len, part[0] + 1 - q, (part[1] - part[0]).min(q - 1));
        }
        while self.len < len {
            self.weights[self.len..self.len + GROUP].fill(weight);
            self.len += GROUP;
        }
        self.len = len;
    }

    /// Lists the leading places like any others.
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

    /// [`WeightedPlaces::retain`], which puts the other places in `rest`.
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

/// Entries are written in whole groups whatever their number, which saves a mispredicted branch.
const GROUP: usize = 8;

/// Writes `count` places from `first` on after the first `len`, and returns the new length.
#[inline(always)]
fn write_run(places: &mut [u32], len: usize, first: u32, count: u32) -> usize {
    let mut write_group = |done: u32| {
        let at = len + done as usize;
        (places[at..at + GROUP].iter_mut().zip(0..))
            .for_each(|(place, nth)| *place = first + done + nth);
    };
    write_group(0);
    if count > GROUP as u32 {
        (GROUP as u32..count).step_by(GROUP).for_each(write_group);
    }
    len + count as usize
}
