//! Turns a grammar into a payload in the modelled coding. The symbols are taken in text order and spread over
//! many streams, so that several threads can encode them, and later decode them, at once.

use std::ops::Range;

use super::choices::{
    BATCH, Choices, Entry, KIND_BYTE, KIND_DEFINITION, KIND_UNLISTED_DEFINITION, LARGEST_ARITY,
    SharedSizes, code_number, size_of_number,
};
use super::derivation::Derivation;
use super::echo_search::find_echoes;
use super::echoes::{Echo, Echoes};
use super::first_bytes::FirstBytes;
use super::rans::{Encoder, StreamLengths};
use super::{BLOCK_TOKENS, DEFINES};
use crate::codec::wire::put_number;
use crate::grammar::Rules;
use crate::runtime::machine::{self, Vectors, with_vectors};
use crate::runtime::parallel;

/// Each kind of stream gets one lane (a range of streams that one thread codes) for every this many symbols,
/// up to [`MOST_LANES_WRITTEN`]. More lanes let more threads work, but each costs a few bytes in every block.
const TOKENS_PER_LANE: usize = 1 << 17;
const MOST_LANES_WRITTEN: usize = 6;

/// The items of 256 streams, stored end to end. Stream `i` is `items[bounds[i]..bounds[i + 1]]`.
struct Streams<T> {
    items: Vec<T>,
    bounds: [u32; 257],
}

/// The items that one block of tokens (symbols in text order) adds to each stream.
struct Block {
    tokens: usize,
    echoes: Vec<Echo>,
    first_bytes: Streams<u8>,
    /// For each symbol that is not coded as an echo (a copy of an earlier one), its number among the symbols
    /// with the same first byte. A definition has the bit [`DEFINES`] set.
    choices: Streams<u32>,
}

pub(crate) fn encode(rules: &Rules) -> Vec<u8> {
    let (derivation, arities) = Derivation::of(rules);
    let token_count = derivation.tokens.len();
    let blocks: Vec<Block> = parallel::map((0..token_count).step_by(BLOCK_TOKENS), |first| {
        let block = first..token_count.min(first + BLOCK_TOKENS);
        with_vectors!(|_| deal(&derivation, block))
    });
    drop(derivation);

    let lane_count = (token_count / TOKENS_PER_LANE).clamp(1, MOST_LANES_WRITTEN);
    let first_byte_lanes =
        balanced_lanes(blocks.iter().map(|block| &block.first_bytes), lane_count);
    let choice_lanes = balanced_lanes(blocks.iter().map(|block| &block.choices), lane_count);
    let mut payload = Vec::new();
    put_number(&mut payload, rules.span(rules.len() - 1).len() as u64);
    for lanes in [&first_byte_lanes, &choice_lanes] {
        payload.push(lanes.len() as u8 - 1);
        payload.extend(lanes[1..].iter().map(|lane| lane.start as u8));
    }

    let lanes: Vec<Vec<Vec<u8>>> =
        parallel::map(0..choice_lanes.len() + first_byte_lanes.len() + 1, |lane| {
            with_vectors!(|vectors| {
                let first_byte_lane = first_byte_lanes.get(lane.wrapping_sub(choice_lanes.len()));
                match (choice_lanes.get(lane), first_byte_lane) {
                    (Some(lane), _) => encode_choices(vectors, &blocks, lane.clone(), &arities),
                    (_, Some(lane)) => encode_first_bytes(vectors, &blocks, lane.clone()),
                    _ => encode_echoes(vectors, &blocks),
                }
            })
        });
    for block in 0..blocks.len() {
        lanes.iter().for_each(|lane| payload.extend(&lane[block]));
    }
    payload
}

/// Finds the echoes (copies of earlier tokens) among the tokens (symbols in text order) in the range `block`,
/// and distributes the other tokens among the streams.
#[inline(always)]
fn deal(derivation: &Derivation, block: Range<usize>) -> Block {
    let Derivation { tokens, facts, .. } = derivation;
    let echoes = find_echoes(derivation, block.clone());
    let mut echoed = echoes.iter().map(|echo| block.start + echo.at as usize).peekable();
    let mut first_bytes = vec![(0, 0); block.len()];
    let mut choices = Vec::with_capacity(block.len());
    let mut first_byte_count = 0;
    let before = block.start.checked_sub(1).map_or(0, |before| tokens[before]);
    let mut in_definition = before & DEFINES != 0;
    let mut last_byte = facts[(before & !DEFINES) as usize].last_byte;
    for at in block.clone() {
        if let Some(&soon) = tokens.get(at + 16) {
            machine::prefetch(facts, (soon & !DEFINES) as usize);
        }
        let symbol = facts[(tokens[at] & !DEFINES) as usize];
        if echoed.next_if_eq(&at).is_none() {
            // The first symbol of a body starts with the same byte as its rule, so that byte is not coded
            // again.
            first_bytes[first_byte_count] = (last_byte, symbol.first_byte);
            first_byte_count += usize::from(!in_definition);
            choices.push((symbol.first_byte, symbol.local | tokens[at] & DEFINES));
        }
        (in_definition, last_byte) = (tokens[at] & DEFINES != 0, symbol.last_byte);
    }
    let first_bytes = Streams::sorted(&first_bytes[..first_byte_count]);
    Block { tokens: block.len(), first_bytes, choices: Streams::sorted(&choices), echoes }
}

impl<T: Copy + Default> Streams<T> {
    /// Appends each item to the stream that it is tagged with.
    fn sorted(tagged: &[(u8, T)]) -> Self {
        let mut bounds = [0; 257];
        tagged.iter().for_each(|&(stream, _)| bounds[usize::from(stream) + 1] += 1);
        (0..256).for_each(|stream| bounds[stream + 1] += bounds[stream]);
        let (mut items, mut next) = (vec![T::default(); tagged.len()], bounds);
        for &(stream, item) in tagged {
            items[next[usize::from(stream)] as usize] = item;
            next[usize::from(stream)] += 1;
        }
        Streams { items, bounds }
    }

    fn get(&self, stream: usize) -> &[T] {
        &self.items[self.bounds[stream] as usize..self.bounds[stream + 1] as usize]
    }
}

/// Divides the 256 streams into at most `count` lanes: ranges of streams that hold about equally many items.
/// One thread codes each lane.
fn balanced_lanes<'a, T: 'a>(
    blocks: impl Iterator<Item = &'a Streams<T>>,
    count: usize,
) -> Vec<Range<usize>> {
    let mut items_before = [0u64; 257];
    for streams in blocks {
        items_before.iter_mut().zip(streams.bounds).for_each(|(sum, more)| *sum += u64::from(more));
    }
    let mut cuts = vec![0];
    for lane in 1..count as u64 {
        let ideal = items_before[256] * lane / count as u64;
        cuts.extend((0..256).min_by_key(|&cut| items_before[cut].abs_diff(ideal)));
    }
    cuts.push(256);
    cuts.dedup();
    cuts.windows(2).map(|cuts| cuts[0]..cuts[1]).collect()
}

#[inline(always)]
fn encode_echoes(vectors: Vectors, blocks: &[Block]) -> Vec<Vec<u8>> {
    let (mut encoder, mut model) = (Encoder::new(vectors), Echoes::default());
    let mut coded = Vec::new();
    for block in blocks {
        model.code(&mut encoder, &mut block.echoes.clone(), block.tokens);
        coded.push(encoder.finish());
    }
    coded
}

#[inline(always)]
fn encode_first_bytes(vectors: Vectors, blocks: &[Block], lane: Range<usize>) -> Vec<Vec<u8>> {
    let (mut encoder, mut lengths) = (Encoder::new(vectors), StreamLengths::default());
    let mut streams: Vec<(u32, Option<Box<FirstBytes>>)> =
        lane.clone().map(|_| (0, None)).collect();
    let mut coded = Vec::new();
    for block in blocks {
        for (stream, (last_len, model)) in lane.clone().zip(&mut streams) {
            let bytes = block.first_bytes.get(stream);
            if lengths.code(&mut encoder, last_len, bytes.len()) > 0 {
                model.get_or_insert_default().code(&mut encoder, &mut bytes.to_vec());
            }
        }
        coded.push(encoder.finish());
    }
    coded
}

/// Where the encoder last put a rule in the lists of recently used rules. A later use of the rule is coded as
/// its position in its list, and this saves searching the whole list for it.
#[derive(Clone, Copy)]
struct Whereabouts {
    entry: Entry,
    place: u32,
    uses_left: u32,
}

#[inline(always)]
fn encode_choices(
    vectors: Vectors,
    blocks: &[Block],
    lane: Range<usize>,
    arities: &[Vec<u32>],
) -> Vec<Vec<u8>> {
    let (mut encoder, mut lengths) = (Encoder::new(vectors), StreamLengths::default());
    let mut shared = SharedSizes::default();
    let mut streams: Vec<(u32, Choices, Vec<Whereabouts>)> = (lane.clone())
        .map(|stream| {
            let unused =
                |local| Whereabouts { entry: Entry::defined(local), place: 0, uses_left: 0 };
            let mut rules: Vec<_> = (0..arities[stream].len() as u32).map(unused).collect();
            for &choice in blocks.iter().flat_map(|block| block.choices.get(stream)) {
                rules[(choice & !DEFINES) as usize].uses_left += u32::from(choice & DEFINES == 0);
            }
            (0, Choices::default(), rules)
        })
        .collect();
    let mut coded = Vec::new();
    for block in blocks {
        for (stream, (last_len, model, rules)) in lane.clone().zip(&mut streams) {
            let choices = block.choices.get(stream);
            lengths.code(&mut encoder, last_len, choices.len());
            for batch in choices.chunks(BATCH) {
                batch
                    .iter()
                    .for_each(|&choice| machine::prefetch(rules, (choice & !DEFINES) as usize));
                let (list_sizes, mut nibbles) = (model.list_sizes(), [[0; 2]; BATCH]);
                for (&choice, nibbles) in batch.iter().zip(&mut nibbles) {
                    let (kind, number, most) = make_choice(choice, model, rules, &arities[stream]);
                    let size = size_of_number(number);
                    code_number(&mut encoder, size, most, number);
                    *nibbles = [kind as u8, size as u8];
                }
                let nibbles = &mut nibbles[..batch.len()];
                model.code_batch(&mut encoder, &mut shared, list_sizes, nibbles);
            }
        }
        coded.push(encoder.finish());
    }
    coded
}

/// Updates the lists of recently used rules for `choice`, as the decoder will. A choice selects one of the
/// symbols with a given first byte. Returns the choice's kind, the number to code with it (a rank in a list,
/// a new rule's body length less 1, or 1 for a byte), and the largest value that this number could have.
#[inline(always)]
fn make_choice(
    choice: u32,
    model: &mut Choices,
    rules: &mut [Whereabouts],
    arities: &[u32],
) -> (usize, u32, u32) {
    let local = (choice & !DEFINES) as usize;
    let Whereabouts { mut entry, place, mut uses_left } = rules[local];
    let coded = if local == 0 {
        return (KIND_BYTE, 1, 1);
    } else if choice & DEFINES != 0 {
        let kind = if uses_left > 0 { KIND_DEFINITION } else { KIND_UNLISTED_DEFINITION };
        (kind, arities[local] - 1, LARGEST_ARITY - 1)
    } else {
        uses_left -= 1;
        let (kind, list) =
            (2 * entry.list() + usize::from(uses_left == 0), &mut model.lists[entry.list()]);
        let (rank, len) = (list.rank_of(entry.0, place), list.len());
        list.take(rank, |moved, place| rules[Entry(moved).rule() as usize].place = place);
        entry = entry.named_again();
        (kind, rank as u32, len as u32)
    };
    let place = model.lists[entry.list()].push_if(uses_left > 0, entry.0);
    rules[local] = Whereabouts { entry, place, uses_left };
    coded
}
