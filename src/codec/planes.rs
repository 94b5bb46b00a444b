//! Writes and reads a grammar in the zstd coding, which is the quickest to write. The bodies are written in
//! order, with a number (a *code*) for each symbol. So that zstd sees similar bytes together, the codes are
//! split into *planes* (all lowest bytes, then all second bytes, and so on), and each is compressed.
//!
//! A rule is nearly always first used by a body that follows it closely. Finished rules therefore wait on a
//! stack, and the code 0 pops the rule on top. Any other code is its symbol plus 1.

use std::hint::select_unpredictable;

use super::Shape;
use super::wire::{Input, put_number, put_sized, unzstd};
use crate::error::{Error, Result};
use crate::grammar::{BYTE_SYMBOLS, Rules, SymbolId};
use crate::runtime::machine;
use crate::runtime::parallel;

const BLOCK_SYMBOLS: usize = 1 << 17;
const ZSTD_LEVEL: i32 = 1;
/// The most bytes that a rule's arity (the length of its body) takes in LEB128.
const LONGEST_NUMBER: usize = 5;

/// The number of byte planes for a grammar with this number of `rules`. A plane holds one byte of every
/// symbol's code, so there is one for each byte of the largest code: the last rule's symbol plus 1.
fn plane_count(rules: usize) -> usize {
    (BYTE_SYMBOLS as usize + rules).ilog2() as usize / 8 + 1
}

pub(super) fn encode(rules: &Rules) -> Result<Vec<u8>> {
    let mut codes = machine::large_zeroed::<u32>(rules.symbols().len());
    let mut waiting: Vec<SymbolId> = Vec::new();
    let mut arities = Vec::with_capacity(rules.len());
    for (rule, body) in rules.bodies().enumerate() {
        for (code, &symbol) in codes[rules.span(rule)].iter_mut().zip(body).rev() {
            *code = if waiting.pop_if(|top| *top == symbol).is_some() { 0 } else { symbol + 1 };
        }
        waiting.push(BYTE_SYMBOLS + rule as u32);
        if rule + 1 < rules.len() {
            put_number(&mut arities, body.len() as u64 - 2);
        }
    }

    let planes = plane_count(rules.len() - 1);
    let blocks = parallel::map(codes.chunks(BLOCK_SYMBOLS), |codes| {
        let mut block = Vec::new();
        for plane in 0..planes {
            let bytes: Vec<u8> = codes.iter().map(|code| (code >> (8 * plane)) as u8).collect();
            put_sized(&mut block, &zstd::bulk::compress(&bytes, ZSTD_LEVEL)?);
        }
        Ok(block)
    });
    let blocks = blocks.into_iter().collect::<Result<Vec<_>>>()?;

    let mut payload = Vec::new();
    put_number(&mut payload, arities.len() as u64);
    put_sized(&mut payload, &zstd::bulk::compress(&arities, ZSTD_LEVEL)?);
    blocks.into_iter().for_each(|block| payload.extend(block));
    Ok(payload)
}

/// The most bytes of memory that decoding takes, in addition to the payload and the decoded grammar. Each
/// rule needs room for its arity (body length) in LEB128, and for an entry on the stack of finished rules.
pub(super) fn working_memory(shape: Shape) -> u64 {
    shape.rules as u64 * (LONGEST_NUMBER + size_of::<SymbolId>()) as u64
}

pub(super) fn decode(input: &mut Input<'_>, shape: Shape) -> Result<Rules> {
    let arities_len =
        input.number_up_to(shape.rules * LONGEST_NUMBER, "the size of the arities")?;
    let packed_arities = input.sized()?;
    let planes = plane_count(shape.rules);
    let packed_planes = (0..shape.symbols.div_ceil(BLOCK_SYMBOLS) * planes)
        .map(|_| input.sized())
        .collect::<Result<Vec<_>>>()?;

    let mut symbols = machine::large_zeroed::<u32>(shape.symbols);
    let blocks = symbols.chunks_mut(BLOCK_SYMBOLS).zip(packed_planes.chunks(planes));
    let (bounds, joined) = parallel::join(
        || decode_bounds(packed_arities, arities_len, shape),
        || {
            parallel::map_with(blocks, |bytes, (codes, packed)| join_planes(packed, bytes, codes))
                .into_iter()
                .collect::<Result<()>>()
        },
    );
    let bounds = joined.and(bounds)?;
    resolve_codes(&mut symbols, &bounds)?;
    Ok(Rules::from_parts(symbols, bounds))
}

/// Decodes the `packed` arities (body lengths), which take `len` bytes once unpacked. Returns the index at
/// which each body starts among all symbols, followed by the total number of symbols.
fn decode_bounds(packed: &[u8], len: usize, shape: Shape) -> Result<Vec<u32>> {
    let mut arities = vec![0; len];
    unzstd(packed, &mut arities)?;
    let mut arities = Input::new(&arities);
    let mut bounds = machine::large_with_capacity(shape.rules + 2);
    let mut end = 0u64;
    bounds.push(0);
    for _ in 0..shape.rules {
        end = end.saturating_add(arities.number()?).saturating_add(2);
        bounds.push(end as u32);
    }
    if end > shape.symbols as u64 || !arities.rest().is_empty() {
        return Err(Error::damaged("the rules' arities disagree with the frame header"));
    }
    bounds.push(shape.symbols as u32);
    Ok(bounds)
}

fn join_planes(packed: &[&[u8]], bytes: &mut Vec<u8>, codes: &mut [u32]) -> Result<()> {
    bytes.resize(codes.len(), 0);
    for (plane, packed) in packed.iter().enumerate() {
        unzstd(packed, bytes)?;
        for (code, &byte) in codes.iter_mut().zip(bytes.iter()) {
            *code = if plane == 0 { 0 } else { *code } | u32::from(byte) << (8 * plane);
        }
    }
    Ok(())
}

fn resolve_codes(codes: &mut [u32], bounds: &[u32]) -> Result<()> {
    // Finished rules wait on this stack until a code of 0 pops them. Entry 0 of the stack is a dummy. If
    // damaged input pops it, `top` wraps around, and the next checked use of `top` reports the error.
    let mut waiting = vec![SymbolId::MAX; bounds.len() + 1];
    let mut top = 0usize;
    let empty = || Error::damaged("a body takes a rule from an empty stack");
    for (ends, rule) in bounds.windows(2).zip(BYTE_SYMBOLS..) {
        for code in codes[ends[0] as usize..ends[1] as usize].iter_mut().rev() {
            let (newest, pops) = (*waiting.get(top).ok_or_else(empty)?, *code == 0);
            *code = select_unpredictable(pops, newest, code.wrapping_sub(1));
            top = top.wrapping_sub(usize::from(pops));
        }
        top = top.checked_add(1).ok_or_else(empty)?;
        waiting[top] = rule;
    }
    Ok(())
}
