//! From the blocks of a section of numbers to the value of each marker.

use super::Census;
use super::chain::Chain;
use super::descriptions::{Description, Descriptions};
use crate::decoder::cursor::Cursor;
use crate::decoder::stream::Stream;
use crate::decoder::{Result, block_sizes, must, must_exist, unpack};

/// Markers in a full block.
const BLOCK: u64 = 65_536;

/// `input` is the section from its first block on, and `census` has the section's descriptions.
pub(super) fn read(
    mut input: Cursor,
    template: &[u8],
    count: u64,
    chain: &Chain,
    census: &mut Census,
) -> Result<Vec<u64>> {
    let (mut template, mut values) = (Cursor::over_part(template), Vec::new());
    for size in block_sizes(count, BLOCK) {
        let (tokens_len, is_last) = (input.number()?, values.len() as u64 + size == count);
        let (bits_len, taken) = if is_last {
            ((input.rest.len() as u64).saturating_sub(tokens_len), template.rest.len() as u64)
        } else {
            (input.number()?, input.number()?)
        };
        let markers = template.bytes(taken)?.iter().filter_map(|&byte| chain.marker(byte));
        let columns = Vec::from_iter(markers.map(|marker| marker.column));
        must(columns.len() as u64 == size, "a block's part of the template holds its markers")?;

        let tokens = input.bytes(tokens_len)?;
        let tokens = if tokens_len == size { tokens.to_vec() } else { unpack(tokens, size)? };
        let bits = Stream::new(input.bytes(bits_len)?);
        values.extend(block(&columns, &tokens, bits, &census.descriptions)?);
        census.blocks += 1;
        census.blocks_with_zstd_tokens += u64::from(tokens_len != size);
    }
    Ok(values)
}

/// `columns` has the column of each marker of the block.
fn block(
    columns: &[u8],
    mut tokens: &[u8],
    mut bits: Stream,
    descriptions: &Descriptions,
) -> Result<Vec<u64>> {
    let mut counts = [0; 256];
    columns.iter().for_each(|&k| counts[usize::from(k)] += 1);
    let mut tokens_of = counts.map(|count| tokens.split_off(..count).unwrap().iter());

    let (mut l, mut m, mut values) = ([0u64; 256], [0u64; 256], Vec::new());
    for column in columns {
        let Description { prediction, other, p, common_residuals } =
            must_exist(descriptions.get(column), "a column with a number has a description")?;
        let (k, other) = (usize::from(*column), usize::from(*other));
        let z = z(*tokens_of[k].next().unwrap(), common_residuals, &mut bits)?;
        let residual = if z % 2 == 0 { z / 2 } else { (z / 2 + 1).wrapping_neg() };
        let predicted = match prediction {
            0 => 0,
            1 => l[k],
            2 => l[other],
            _ => {
                let change = l[other].wrapping_sub(m[k]);
                m[k] = l[other];
                l[k].wrapping_add(change.wrapping_mul(10u64.pow((*p).into())))
            }
        };
        l[k] = residual.wrapping_add(predicted);
        values.push(l[k]);
    }
    bits.close().map(|()| values)
}

fn z(t: u8, common_residuals: &[u64], bits: &mut Stream) -> Result<u64> {
    if t < 128 {
        return must_exist(common_residuals.get(usize::from(t)), "a common residual exists")
            .copied();
    }
    let m = match (t - 128) / 2 {
        0 => 0,
        n => (1 << (n - 1)) + bits.bits(u64::from(n) - 1)?,
    };
    Ok(2 * m + u64::from(t % 2))
}
