//! What both codings remember of their latest echoes.

/// A value for each of the latest echoes that do not continue one another, newest first.
pub(super) struct Trails<const LEN: usize>(pub [u32; LEN]);

impl<const LEN: usize> Default for Trails<LEN> {
    fn default() -> Self {
        Trails([0; LEN])
    }
}

impl<const LEN: usize> Trails<LEN> {
    /// An echo of `origin` takes over its trail, or starts one in place of the oldest.
    #[inline(always)]
    pub(super) fn advance(&mut self, origin: usize, value: u32) {
        for age in (1..LEN).rev() {
            self.0[age] = self.0[age - usize::from(age <= origin)];
        }
        self.0[0] = value;
    }
}
