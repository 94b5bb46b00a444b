//! Encodes and decodes a sample: the hashes of a few places in some frames, with where those places are. An
//! append looks its text up in the samples, to learn which frames are worth decoding. A sample is only a hint,
//! since the append compares the texts themselves before it links to them.

use super::record::LONGEST_TABLE;
use crate::codec::wire::{Input, put_number};
use crate::error::Result;

/// Offsets are rounded down to a multiple of this many bytes, so that most take one byte.
pub(crate) const GRAIN_BYTES: u64 = 4096;

/// A sampled place: its offset in the bare text of the frames, and the hash of the bytes there.
pub(crate) type Sampled = (u64, u32);

/// The payload of a sample of `places`, which must be in order. They are thinned out evenly to keep the
/// payload to about `room` bytes, but at least one stays.
pub(crate) fn encode(places: &[Sampled], room: u64) -> Vec<u8> {
    const BYTES_PER_PLACE: u64 = 5;
    let most =
        (room.min(LONGEST_TABLE) / BYTES_PER_PLACE).clamp(1, places.len().max(1) as u64) as usize;
    let (mut payload, mut grain) = (Vec::new(), 0);
    for &(offset, hash) in (0..most).filter_map(|nth| places.get(nth * places.len() / most)) {
        put_number(
            &mut payload,
            offset / GRAIN_BYTES - std::mem::replace(&mut grain, offset / GRAIN_BYTES),
        );
        payload.extend(hash.to_le_bytes());
    }
    payload
}

pub(crate) fn decode(payload: &[u8], mut take: impl FnMut(Sampled)) -> Result<()> {
    let (mut input, mut offset) = (Input::new(payload), 0u64);
    while !input.rest().is_empty() {
        offset = offset.saturating_add(input.number()?.saturating_mul(GRAIN_BYTES));
        take((offset, u32::from_le_bytes(input.bytes(4)?.as_chunks().0[0])));
    }
    Ok(())
}
