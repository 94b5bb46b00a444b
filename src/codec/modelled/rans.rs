//! Turns the values of the modelled coding into bits and back, spending fewer bits on likelier values. Values
//! with predicted probabilities go through an rANS entropy coder, whose two states take turns. Other values
//! go into a separate string of plain bits.

use std::hint::select_unpredictable;

use super::distribution::{Mixture, PRECISION, Quick, Seen, Steady};
use crate::codec::wire::{Input, peek, put_sized};
use crate::error::{Error, Result};
use crate::runtime::machine::Vectors;

/// The lower bound of a rANS state. The encoder starts both states at this value, so the decoder must end
/// with both at it.
const LOWEST_STATE: u64 = 1 << 31;

/// An encoder or a decoder, so that one function for each model serves both directions. In each method, the
/// encoder writes `value` and returns it. The decoder ignores `value`, and returns the value that it reads.
pub(crate) trait Channel {
    /// Codes a value under 16 with the average of the distributions `quick` and `steady`, and then adapts
    /// both to the value.
    fn nibble(&mut self, quick: &mut Quick, steady: &mut Steady, value: usize) -> usize;

    /// Codes a value under `choices` as plain bits, in truncated binary. `choices` must be at least 1.
    fn uniform(&mut self, choices: u32, value: u32) -> u32;

    /// Codes any value under `u32::MAX`, as a nibble for its magnitude and then plain bits.
    #[inline(always)]
    fn number(&mut self, quick: &mut Quick, steady: &mut Steady, value: u32) -> u32 {
        let size = if value < 4 { value } else { (value.ilog2() + 2).min(15) };
        match self.nibble(quick, steady, size as usize) as u32 {
            small @ 0..4 => small,
            15 => self.uniform(u32::MAX, value),
            size => {
                let least = 1 << (size - 2);
                least + self.uniform(least, value.wrapping_sub(least))
            }
        }
    }
}

/// The number of bits that a value under `choices` takes in truncated binary, where `word` holds the value in
/// its low bits. The result is ⌊log₂ `choices`⌋, plus 1 if setting the next higher bit would still give a
/// value under `choices`.
#[inline(always)]
fn code_length(choices: u32, word: u64) -> u32 {
    let bits = (choices | 1).ilog2();
    bits + u32::from(low_bits(word, bits) | 1 << bits < u64::from(choices))
}

#[inline(always)]
fn low_bits(word: u64, bits: u32) -> u64 {
    word & ((1 << bits) - 1)
}

#[derive(Default)]
pub(crate) struct Encoder {
    vectors: Vectors,
    /// The start and the frequency of each coded nibble's interval. rANS encodes in reverse order, so the
    /// intervals wait here until the block ends.
    intervals: Vec<(u16, u16)>,
    plain: Vec<u8>,
    loose_bits: u64,
    loose_count: u32,
}

impl Channel for Encoder {
    #[inline(always)]
    fn nibble(&mut self, quick: &mut Quick, steady: &mut Steady, value: usize) -> usize {
        let (start, frequency) = Mixture::of(self.vectors, quick, steady).interval(value);
        self.intervals.push((start as u16, frequency as u16));
        quick.learn(self.vectors, Seen::of(value));
        steady.learn(self.vectors, Seen::of(value));
        value
    }

    #[inline(always)]
    fn uniform(&mut self, choices: u32, value: u32) -> u32 {
        self.loose_bits |= u64::from(value) << self.loose_count;
        self.loose_count += code_length(choices, value.into());
        if self.loose_count >= 32 {
            self.plain.extend((self.loose_bits as u32).to_le_bytes());
            self.loose_bits >>= 32;
            self.loose_count -= 32;
        }
        value
    }
}

impl Encoder {
    #[inline(always)]
    pub(super) fn new(vectors: Vectors) -> Self {
        Encoder { vectors, ..Encoder::default() }
    }

    /// Returns the bytes of everything that was coded since the last call: the rANS data and then the plain
    /// bits, each after its length. The encoder is then empty again.
    #[inline(always)]
    pub(crate) fn finish(&mut self) -> Vec<u8> {
        let mut words = vec![[0; 4]; self.intervals.len() / 2 + 8];
        let mut first_word = words.len();
        let (mut state, mut other) = (LOWEST_STATE, LOWEST_STATE);
        for &(start, frequency) in self.intervals.iter().rev() {
            let frequency = u64::from(frequency);
            let overflows = other >> (63 - PRECISION) >= frequency;
            words[first_word - 1] = (other as u32).to_le_bytes();
            first_word -= usize::from(overflows);
            let kept = select_unpredictable(overflows, other >> 32, other);
            let coded = ((kept / frequency) << PRECISION) + kept % frequency + u64::from(start);
            (state, other) = (coded, state);
        }
        let rans = [&state.to_le_bytes(), &other.to_le_bytes(), words[first_word..].as_flattened()];
        self.plain.extend(&self.loose_bits.to_le_bytes()[..self.loose_count.div_ceil(8) as usize]);
        let mut bytes = Vec::new();
        put_sized(&mut bytes, &rans.concat());
        put_sized(&mut bytes, &self.plain);
        self.intervals.clear();
        self.plain.clear();
        (self.loose_bits, self.loose_count) = (0, 0);
        bytes
    }
}

/// The decoder of the bytes of one lane (a range of streams that one thread handles) in one block, or of a
/// linked frame's steps. Reading past the end of the bytes gives zeros, and [`Decoder::finish`] then reports
/// the damage.
#[derive(Clone, Copy, Default)]
pub(crate) struct Decoder<'a> {
    vectors: Vectors,
    state: u64,
    other: u64,
    words: &'a [[u8; 4]],
    overrun: bool,
    plain: &'a [u8],
    bits_read: usize,
}

impl<'a> Decoder<'a> {
    pub(crate) fn take_from(input: &mut Input<'a>) -> Result<Self> {
        let (rans, plain) = (input.sized()?, input.sized()?);
        let parts = rans.split_first_chunk::<16>().map(|(states, rest)| (states, rest.as_chunks()));
        let Some((&states, (words, []))) = parts else {
            return Err(Error::damaged("a lane has an impossible length"));
        };
        let states = u128::from_le_bytes(states);
        let (state, other) = (states as u64, (states >> 64) as u64);
        if [state, other].iter().any(|state| !(LOWEST_STATE..1 << 63).contains(state)) {
            return Err(Error::damaged("a lane starts in an impossible state"));
        }
        Ok(Decoder { state, other, words, plain, ..Decoder::default() })
    }

    #[inline(always)]
    pub(super) fn using(self, vectors: Vectors) -> Self {
        Decoder { vectors, ..self }
    }

    #[inline(always)]
    pub(crate) fn finish(self) -> Result<()> {
        let exact = self.state == LOWEST_STATE
            && self.other == LOWEST_STATE
            && self.words.is_empty()
            && !self.overrun
            && self.bits_read.div_ceil(8) == self.plain.len();
        if exact { Ok(()) } else { Err(Error::damaged("a lane does not end where it should")) }
    }
}

impl Channel for Decoder<'_> {
    #[inline(always)]
    fn nibble(&mut self, quick: &mut Quick, steady: &mut Steady, _: usize) -> usize {
        let mixture = Mixture::of(self.vectors, quick, steady);
        let slot = self.state as u32 & ((1 << PRECISION) - 1);
        let (value, seen) = mixture.value_at(self.vectors, slot);
        let (start, frequency) = mixture.interval(value);
        quick.learn(self.vectors, seen);
        steady.learn(self.vectors, seen);
        let mut rest = u64::from(frequency) * (self.state >> PRECISION) + u64::from(slot - start);
        if rest < LOWEST_STATE {
            self.overrun |= self.words.is_empty();
            rest = rest << 32
                | u64::from(u32::from_le_bytes(*self.words.split_off_first().unwrap_or(&[0; 4])));
        }
        (self.state, self.other) = (self.other, rest);
        value
    }

    #[inline(always)]
    fn uniform(&mut self, choices: u32, _: u32) -> u32 {
        let word = peek(self.plain, self.bits_read);
        let bits = code_length(choices, word);
        self.bits_read += bits as usize;
        low_bits(word, bits) as u32
    }
}

/// The model of how many items each stream of a lane (a range of streams that one thread handles) has in a
/// block.
#[derive(Default)]
pub(super) struct StreamLengths {
    quick: Quick,
    /// Predicts a stream's length. Indexed by the number of bits in that stream's length in the previous
    /// block.
    steady: [Steady; 19],
}

impl StreamLengths {
    /// Encodes or decodes the number of items that a stream has in a block, and returns it. `len` is at most
    /// the number of symbols in a block. `last` holds the stream's length in the previous block, and is
    /// updated.
    #[inline(always)]
    pub(super) fn code(&mut self, channel: &mut impl Channel, last: &mut u32, len: usize) -> usize {
        let size = |len: u32| (u32::BITS - len.leading_zeros()) as usize;
        let steady = &mut self.steady[size(*last).min(18)];
        *last = channel.number(&mut self.quick, steady, len as u32);
        *last as usize
    }
}
