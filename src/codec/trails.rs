//! Remembers where the latest repeats left off, so that a symbol which continues one is cheap to code. The
//! modelled and the static coding both use this. An *echo* is a symbol that is coded relative to an earlier
//! one, and a *trail* is a chain of echoes that each continue from the one before.

/// The latest value of each of the `LEN` most recent trails, newest first. An echo is a symbol that is coded
/// relative to an earlier one, and a trail is a run of echoes that each continue from the one before. The
/// coding decides what a value is, such as a token's index or a symbol.
pub(super) struct Trails<const LEN: usize>(pub [u32; LEN]);

impl<const LEN: usize> Default for Trails<LEN> {
    fn default() -> Self {
        Trails([0; LEN])
    }
}

impl<const LEN: usize> Trails<LEN> {
    /// Notes an echo (a symbol coded relative to an earlier one) by putting its `value` in front. If `origin`
    /// is under `LEN`, the echo continues the trail (run of echoes) with that index and replaces it.
    /// Otherwise the echo starts a new trail, and the oldest is dropped.
    #[inline(always)]
    pub(super) fn advance(&mut self, origin: usize, value: u32) {
        for age in (1..LEN).rev() {
            self.0[age] = self.0[age - usize::from(age <= origin)];
        }
        self.0[0] = value;
    }
}
