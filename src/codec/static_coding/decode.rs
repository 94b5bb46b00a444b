//! Rebuilds a grammar from a payload in the static coding. To keep all threads busy, it works in *waves* of a
//! few blocks: the threads turn one wave's bits into symbols, while one of them gathers the previous wave's
//! symbols into the bodies of rules.

use std::hint::select_unpredictable;

use wide::u8x32;

use super::block::CodedBlock;
use super::stack::{Definition, SHORT_RUN, StackMachine};
use super::token::{
    BLOCK_TOKENS, DEFINITION, ECHO, KINDS, Kind, LISTS, NEAR, REFERENCE, TRAILS, Trails,
};
use crate::codec::wire::Input;
use crate::codec::{Shape, undefined, wrong_size};
use crate::error::{Error, Result};
use crate::grammar::{BYTE_SYMBOLS, Rules, SymbolId};
use crate::runtime::machine::{self, with_vectors};
use crate::runtime::parallel;

/// Blocks are decoded in parallel, in batches called waves. This is the number of blocks in a wave for each
/// thread: enough to share the work evenly, and few enough to stay in the CPU caches.
const BLOCKS_PER_THREAD: usize = 3;
/// The most threads that a wave (a batch of blocks that are decoded in parallel) is sized for. More would
/// only wait for the stack machine, which gathers the symbols into bodies on one thread.
const MOST_THREADS: usize = 4;

/// The most bytes of memory that decoding takes, in addition to the payload and the decoded grammar. This
/// covers a stack that holds every symbol, the lists that references select from, and two waves (batches of
/// blocks that are decoded in parallel). Vectors that grow are counted twice, since their capacity may be
/// double their length.
pub(crate) fn working_memory(shape: Shape) -> u64 {
    let in_waves = shape.symbols.min(2 * BLOCKS_PER_THREAD * MOST_THREADS * BLOCK_TOKENS);
    let per_token = size_of::<Kind>() + size_of::<u32>();
    let waves = in_waves * per_token + 2 * in_waves.min(shape.rules) * size_of::<Definition>();
    (shape.symbols as u64 + 2 * shape.rules as u64) * size_of::<SymbolId>() as u64 + waves as u64
}

/// The symbols that the decoder knows so far, in a few lists. The payload names a known symbol by its list
/// and its position there. Each list starts with a dummy 0, which stands for no symbol, and then holds its
/// symbols oldest first.
struct SymbolLists {
    lists: [Vec<SymbolId>; LISTS],
    next_rule: SymbolId,
}

#[derive(Default)]
struct DecodedBlock {
    kinds: Vec<Kind>,
    /// One entry for each token (coded symbol): at first the token's number, such as a rank in a list, which
    /// is replaced by its symbol once that is found. [`SHORT_RUN`] entries of padding follow.
    values: Vec<u32>,
    definitions: Vec<Definition>,
    /// For each list of known symbols, the index of its newest symbol before this block. The payload names a
    /// symbol by counting back from the newest, so decoding the block starts from these.
    newest: [u32; LISTS],
}

pub(crate) fn decode(input: &mut Input<'_>, shape: Shape) -> Result<Rules> {
    let start_len = input.number_up_to(shape.symbols, "the length of the start sequence")?;
    let coded = (0..shape.symbols)
        .step_by(BLOCK_TOKENS)
        .map(|first| Ok((CodedBlock::take_from(input)?, BLOCK_TOKENS.min(shape.symbols - first))));
    let coded = coded.collect::<Result<Vec<_>>>()?;

    let (mut lists, mut machine) = (SymbolLists::new(), StackMachine::new(shape, start_len));
    let (mut decoded, mut decoding) = (Vec::new(), Vec::new());
    let wave_len = BLOCKS_PER_THREAD * parallel::threads().min(MOST_THREADS);
    for wave in coded.chunks(wave_len) {
        decoding.resize_with(wave.len(), DecodedBlock::default);
        let (stacked, resolved) = parallel::join(
            || run_machine(&mut machine, &decoded),
            || decode_wave(wave, &mut decoding, &mut lists, shape),
        );
        stacked.and(resolved)?;
        std::mem::swap(&mut decoded, &mut decoding);
    }
    run_machine(&mut machine, &decoded)?;
    machine.finish()
}

fn decode_wave(
    wave: &[(CodedBlock<'_>, usize)],
    blocks: &mut [DecodedBlock],
    lists: &mut SymbolLists,
    shape: Shape,
) -> Result<()> {
    let pairs = blocks.iter_mut().zip(wave);
    parallel::try_for_each(pairs, |(block, (coded, tokens))| block.read(coded, *tokens))?;
    blocks.iter_mut().try_for_each(|block| lists.append(block, shape))?;
    parallel::try_for_each(blocks, |block| {
        with_vectors!(|_| block.look_up_references(lists))?;
        block.resolve_relatives()
    })
}

fn run_machine(machine: &mut StackMachine, blocks: &[DecodedBlock]) -> Result<()> {
    blocks
        .iter()
        .try_for_each(|block| with_vectors!(|_| machine.run(&block.values, &block.definitions)))
}

impl SymbolLists {
    fn new() -> SymbolLists {
        let mut lists = std::array::from_fn(|_| vec![0]);
        lists[0].extend((0..BYTE_SYMBOLS).rev());
        SymbolLists { lists, next_rule: BYTE_SYMBOLS }
    }

    /// Adds the new rules of `block` to the lists of known symbols, so that later uses of them can be looked
    /// up. First sets `block.newest` to where each list ended before the block.
    fn append(&mut self, block: &mut DecodedBlock, shape: Shape) -> Result<()> {
        if (self.next_rule - BYTE_SYMBOLS) as usize + block.definitions.len() > shape.rules {
            return Err(wrong_size());
        }
        block.newest = self.lists.each_ref().map(|list| list.len() as u32 - 1);
        for (definition, rule) in block.definitions.iter().zip(self.next_rule..) {
            self.lists[usize::from(block.kinds[definition.at as usize]) % LISTS].push(rule);
        }
        self.next_rule += block.definitions.len() as u32;
        Ok(())
    }
}

impl DecodedBlock {
    fn read(&mut self, coded: &CodedBlock<'_>, tokens: usize) -> Result<()> {
        let DecodedBlock { kinds, values, definitions, .. } = self;
        kinds.resize(tokens, 0);
        values.resize(tokens + SHORT_RUN, 0);
        coded.read(kinds, &mut values[..tokens])?;
        definitions.clear();
        for_each_of_kinds(kinds, DEFINITION..NEAR, |at| {
            definitions.push(Definition { at: at as u32, arity: values[at] });
            Ok(())
        })
    }

    /// Finds the symbols that the block names by a position in `lists`, and those of its new rules, and
    /// stores them in `values`. Symbols that are coded relative to recent ones are left for later. They look
    /// up the dummy 0 at the start of a list, because that is quicker than a branch to skip them.
    #[inline(always)]
    fn look_up_references(&mut self, lists: &SymbolLists) -> Result<()> {
        /// The number of list entries that are prefetched before the first of them is read.
        const BATCH: usize = 256;
        let (lists, mut newest) = (lists.lists.each_ref().map(Vec::as_slice), self.newest);
        let (mut entries, mut is_undefined) = ([&0; BATCH], false);
        for (kinds, values) in self.kinds.chunks(BATCH).zip(self.values.chunks_mut(BATCH)) {
            for ((&kind, value), entry) in kinds.iter().zip(&mut *values).zip(&mut entries) {
                let list = usize::from(kind) % LISTS;
                newest[list] += u32::from((DEFINITION..NEAR).contains(&kind));
                let rank = select_unpredictable(kind < DEFINITION, *value, 0);
                let index = select_unpredictable(kind < NEAR, newest[list].saturating_sub(rank), 0);
                machine::prefetch(lists[list], index as usize);
                *entry = &lists[list][index as usize];
                *value = select_unpredictable(kind < NEAR, 0, *value);
                is_undefined |= (kind < DEFINITION) & (index == 0);
            }
            values.iter_mut().zip(entries).for_each(|(value, entry)| *value |= entry);
        }
        if is_undefined { Err(undefined()) } else { Ok(()) }
    }

    /// Replaces the number of each near token (a copy of a recent symbol) and echo (a difference from one)
    /// with its symbol. This goes in order, because each depends on the symbols of earlier tokens.
    fn resolve_relatives(&mut self) -> Result<()> {
        let DecodedBlock { kinds, values, .. } = self;
        let (mut distance, mut trails) = (1, Trails::default());
        for_each_of_kinds(
            kinds,
            NEAR..KINDS as Kind,
            #[inline(always)]
            |at| {
                let (kind, number) = (kinds[at], values[at]);
                let back =
                    |distance| at.checked_sub(distance).map(|at| values[at]).ok_or_else(stray);
                values[at] = if kind == NEAR {
                    distance = select_unpredictable(number == 0, distance, number as usize);
                    back(distance)?
                } else {
                    let (origin, downwards) =
                        (usize::from(kind - ECHO) / 2, (kind - ECHO) % 2 == 1);
                    let from = match trails.0.get(origin) {
                        Some(&trail) => trail,
                        None => back(origin + 1 - TRAILS)?,
                    };
                    // A difference that leads outside the valid symbols is not checked here. Validating the
                    // grammar finds it later.
                    let symbol =
                        from.wrapping_add(select_unpredictable(downwards, !number, number + 1));
                    trails.advance(origin, symbol);
                    symbol
                };
                Ok(())
            },
        )
    }
}

/// Calls `visit` with the index of each entry of `kinds` that is in `wanted`, without a branch for the other
/// entries. `wanted` must not include [`REFERENCE`], which pads the last chunk.
#[inline(always)]
fn for_each_of_kinds(
    kinds: &[Kind],
    wanted: std::ops::Range<Kind>,
    mut visit: impl FnMut(usize) -> Result<()>,
) -> Result<()> {
    let (chunks, rest) = kinds.as_chunks::<64>();
    let last = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(REFERENCE));
    for (chunk, first) in chunks.iter().chain([&last]).zip((0..).step_by(64)) {
        let mut marks = chunk.as_chunks::<32>().0.iter().rev().fold(0, |marks, &half| {
            let offsets = u8x32::from(half) - u8x32::splat(wanted.start);
            let is_wanted = offsets.min(u8x32::splat(wanted.len() as u8 - 1)).simd_eq(offsets);
            marks << 32 | u64::from(is_wanted.to_bitmask())
        });
        while marks != 0 {
            visit(first + marks.trailing_zeros() as usize)?;
            marks &= marks - 1;
        }
    }
    Ok(())
}

#[cold]
fn stray() -> Error {
    Error::damaged("a token points before the start of its block")
}
