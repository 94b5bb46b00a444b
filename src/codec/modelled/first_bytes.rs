//! Predicts and codes the first byte of each symbol's text, which narrows down the symbols that can come
//! next. The byte of text before the symbol is a good predictor, so each of its 256 values has a stream and a
//! model of its own.

use super::distribution::{Quick, Steady};
use super::rans::Channel;

/// The adaptive model of one stream of first bytes: those of the symbols that follow one particular byte of
/// text. A byte is coded as its high nibble and then its low nibble. Text repeats itself locally, so the
/// stream's previous byte serves as context.
#[derive(Default)]
pub(super) struct FirstBytes {
    high_quick: Quick,
    /// Predicts the high four bits of a symbol's first byte. Indexed by the high four bits of the byte that
    /// this model coded last.
    high_steady: [Steady; 16],
    /// Predicts the low four bits of a symbol's first byte. Indexed by that byte's high four bits, which are
    /// coded first.
    low_quick: [Quick; 16],
    /// Predicts the low four bits of a symbol's first byte. The first index is that byte's high four bits.
    /// The second is the low four bits of the byte coded before it if both have the same high bits, and
    /// otherwise 16.
    low_steady: [[Steady; 17]; 16],
    last: u8,
}

impl FirstBytes {
    /// Encodes `bytes` if `channel` is an encoder. If it is a decoder, overwrites them with the decoded
    /// bytes.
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
