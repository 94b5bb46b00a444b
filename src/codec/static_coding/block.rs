//! Writes one block of the static coding as bits, and reads it back. Each block carries its own prefix code,
//! so that threads can decode different blocks at once.

use super::code::{LONGEST_WORD, PrefixCode};
use super::fit::{BINS, bin_of, fit};
use super::token::{KINDS, Kind, Token};
use crate::codec::bits::{BitReader, BitWriter};
use crate::codec::wire::{Input, peek, put_number};
use crate::error::{Error, Result};
use crate::runtime::machine::with_vectors;

/// The number of bit streams in a block. Tokens (coded symbols) go to the streams in turn, so that a CPU can
/// work on all streams at once when it decodes.
const STREAMS: usize = 4;

pub(super) fn write(tokens: &[Token]) -> Vec<u8> {
    let code = fit(tokens);
    let mut by_bin = vec![[(0, 0, 0); BINS]; KINDS];
    for (range, word_len, word) in code.words() {
        let bins = bin_of(range.first)..=bin_of(range.first + ((1 << range.width) - 1));
        by_bin[usize::from(range.kind)][bins].fill((word as u16, word_len, range.width));
    }
    let mut streams: [BitWriter; STREAMS] = Default::default();
    code.write(&mut streams[0]);
    for round in tokens.chunks(STREAMS) {
        for (&Token { kind, number }, stream) in round.iter().zip(&mut streams) {
            let (word, word_len, width) = by_bin[usize::from(kind)][bin_of(number)];
            let plain = u64::from(number) & ((1 << width) - 1);
            stream.put(u64::from(word) | plain << word_len, u32::from(word_len + width));
        }
    }
    let (streams, mut block) = (streams.map(BitWriter::finish), Vec::new());
    streams.iter().for_each(|stream| put_number(&mut block, stream.len() as u64));
    streams.iter().for_each(|stream| block.extend(stream));
    block
}

/// A block whose bytes have been located in the payload, but not decoded yet.
#[derive(Clone, Copy)]
pub(super) struct CodedBlock<'a> {
    bytes: &'a [u8],
    /// A block's symbols are spread over several bit streams, which the CPU decodes side by side. This holds
    /// the byte offset in `bytes` at which each stream starts, followed by the end of the last.
    bounds: [usize; STREAMS + 1],
}

/// An entry of the decoding table, which is indexed by the next [`LONGEST_WORD`] bits of a stream. The entry
/// describes the code word that those bits start with: the kind of the token (coded symbol), and the range of
/// `1 << width` numbers from `first` on.
#[derive(Clone, Copy, Default)]
#[repr(align(8))]
struct WordMeaning {
    first: u32,
    kind: Kind,
    word_len: u8,
    width: u8,
    /// The number of bits that the decoder must move on after this symbol: its code word and the plain bits
    /// after it.
    token_len: u8,
}

type DecodingTable = [WordMeaning; 1 << LONGEST_WORD];

impl<'a> CodedBlock<'a> {
    pub(super) fn take_from(input: &mut Input<'a>) -> Result<Self> {
        let mut bounds = [0; STREAMS + 1];
        for stream in 0..STREAMS {
            let len = input.number_up_to(input.rest().len(), "the length of a stream")?;
            bounds[stream + 1] = bounds[stream] + len;
        }
        Ok(CodedBlock { bytes: input.bytes(bounds[STREAMS] as u64)?, bounds })
    }

    /// Decodes the block's tokens (coded symbols, each a kind and a number) into `kinds` and `numbers`. Both
    /// must have exactly one entry for each token.
    pub(super) fn read(&self, kinds: &mut [Kind], numbers: &mut [u32]) -> Result<()> {
        let mut description = BitReader { bytes: &self.bytes[..self.bounds[1]], at: 0 };
        let mut table: DecodingTable = [WordMeaning::default(); _];
        for (range, word_len, word) in PrefixCode::read(&mut description)?.words() {
            let (first, kind, width) = (range.first, range.kind, range.width);
            let entry = WordMeaning { first, kind, word_len, width, token_len: word_len + width };
            table[word as usize..].iter_mut().step_by(1 << word_len).for_each(|slot| *slot = entry);
        }
        let mut starts = std::array::from_fn(|stream| 8 * self.bounds[stream]);
        starts[0] = description.at;
        let ends = with_vectors!(|_| read_tokens(self.bytes, starts, &table, kinds, numbers));
        if ends.map(|bits| bits.div_ceil(8)) != self.bounds[1..] {
            return Err(Error::damaged("a block's streams do not end with its tokens"));
        }
        Ok(())
    }
}

/// Decodes tokens (coded symbols, each a kind and a number) into `kinds` and `numbers`. `places` holds the
/// bit offset in `bytes` at which each stream's tokens start. Returns the bit offset after each stream's last
/// token.
#[inline(always)]
fn read_tokens(
    bytes: &[u8],
    mut places: [usize; STREAMS],
    table: &DecodingTable,
    kinds: &mut [Kind],
    numbers: &mut [u32],
) -> [usize; STREAMS] {
    let (kinds, last_kinds) = kinds.as_chunks_mut::<STREAMS>();
    let (numbers, last_numbers) = numbers.as_chunks_mut::<STREAMS>();
    for (kinds, numbers) in kinds.iter_mut().zip(numbers) {
        for stream in 0..STREAMS {
            (kinds[stream], numbers[stream]) = read_token(bytes, &mut places[stream], table);
        }
    }
    let mut ends = places;
    for ((kind, number), at) in last_kinds.iter_mut().zip(last_numbers).zip(&mut ends) {
        (*kind, *number) = read_token(bytes, at, table);
    }
    ends
}

#[inline(always)]
fn read_token(bytes: &[u8], at: &mut usize, table: &DecodingTable) -> (Kind, u32) {
    let bits = peek(bytes, *at);
    let entry = &table[bits as usize % table.len()];
    *at += usize::from(entry.token_len);
    (entry.kind, entry.first | (bits >> entry.word_len) as u32 & ((1 << entry.width) - 1))
}
