//! The streams of first bytes: one for each byte that can stand before a token.

use super::distribution::{Quick, Steady};
use super::rans::Channel;

/// The model of one stream. Text repeats itself locally, so the stream's own last byte is a context.
#[derive(Default)]
pub(super) struct FirstBytes {
    high_quick: Quick,
    /// By the last high nibble.
    high_steady: [Steady; 16],
    /// By the high nibble.
    low_quick: [Quick; 16],
    /// By the high nibble, then the last low nibble if the high one is unchanged, else 16.
    low_steady: [[Steady; 17]; 16],
    last: u8,
}

impl FirstBytes {
    /// Codes `bytes` in place: the decoder overwrites them.
    #[inline(always)]
    pub(super) fn code(&mut self, channel: &mut impl Channel, bytes: &mut [u8]) {
        let (mut last_high, mut last_low) =
            (usize::from(self.last >> 4), usize::from(self.last & 15));
        for byte in bytes {
            let steady = &mut self.high_steady[last_high];
            let high = channel.nibble(&mut self.high_quick, steady, usize::from(*byte >> 4)) % 16;
            let context = std::hint::select_unpredictable(high == last_high, last_low, 16);
            let steady = &mut self.low_steady[high][context];
            let low =
                channel.nibble(&mut self.low_quick[high], steady, usize::from(*byte & 15)) % 16;
            *byte = (high << 4 | low) as u8;
            (last_high, last_low) = (high, low);
        }
        self.last = (last_high << 4 | last_low) as u8;
    }
}
