//! Rebuilds a grammar from a payload in the modelled coding. The payload is a series of blocks, each split
//! into streams. For speed, several threads decode one block's streams while those of the previous block are
//! merged back into text order.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::choices::{
    BATCH, Choices, Entry, KIND_BYTE, KIND_DEFINITION, KIND_UNLISTED_DEFINITION, LARGEST_ARITY,
    SharedSizes, code_number,
};
use super::echoes::Echoes;
use super::first_bytes::FirstBytes;
use super::rans::{Decoder, StreamLengths};
use super::weave::{LaneOutput, Weaver};
use super::{BLOCK_TOKENS, DEFINES, MOST_LANES};
use crate::codec::wire::Input;
use crate::codec::{Shape, undefined};
use crate::error::{Error, Result};
use crate::grammar::{BYTE_SYMBOLS, Rules};
use crate::runtime::machine::with_vectors;
use crate::runtime::parallel;

/// The number of handles that a stream reserves at a time. A *handle* is a provisional number for a rule,
/// which is used until the streams are merged into text order and the rule gets its real one. The result
/// therefore does not depend on which thread reserves first.
const HANDLE_BATCH: u32 = 32;

/// The supply of handles (provisional rule numbers) that all streams of a frame share.
struct Handles {
    next: AtomicU32,
    limit: u32,
}

impl Handles {
    fn draw(&self) -> Result<Range<u32>> {
        let first = self.next.fetch_add(HANDLE_BATCH, Relaxed);
        if first + HANDLE_BATCH > self.limit {
            return Err(Error::damaged("a frame defines more rules than its header says"));
        }
        Ok(first..first + HANDLE_BATCH)
    }
}

#[derive(Default)]
struct ChoiceStream {
    model: Choices,
    handles: Range<u32>,
}

/// The decoding state of one lane, which is a range of streams. `streams` holds each stream's number of items
/// in the previous block, and its model, which is `None` until the stream has had an item.
struct Lane<Model> {
    first_stream: usize,
    lengths: StreamLengths,
    streams: Vec<(u32, Option<Box<Model>>)>,
}

enum AnyLane {
    Choices(Box<(Lane<ChoiceStream>, SharedSizes)>),
    FirstBytes(Box<Lane<FirstBytes>>),
    Echoes(Box<Echoes>),
}

pub(crate) fn decode(input: &mut Input<'_>, shape: Shape) -> Result<Rules> {
    let start_len = input.number_up_to(shape.symbols, "the length of the start sequence")?;
    let (first_byte_lanes, choice_lanes) = (read_lanes(input)?, read_lanes(input)?);
    let mut lanes: Vec<AnyLane> = (choice_lanes.into_iter())
        .map(|lane| AnyLane::Choices(Box::new((lane, SharedSizes::default()))))
        .chain(first_byte_lanes.into_iter().map(|lane| AnyLane::FirstBytes(Box::new(lane))))
        .chain([AnyLane::Echoes(Box::default())])
        .collect();

    let limit = BYTE_SYMBOLS + shape.rules as u32 + 256 * HANDLE_BATCH;
    let handles = Handles { next: AtomicU32::new(BYTE_SYMBOLS), limit };
    let mut weaver = Weaver::new(shape, start_len, limit as usize);
    let mut decoded: Vec<LaneOutput> = lanes.iter().map(|_| LaneOutput::default()).collect();
    let mut decoding = decoded.clone();
    let mut decoded_tokens = 0;
    for first_token in (0..shape.symbols).step_by(BLOCK_TOKENS) {
        let tokens = BLOCK_TOKENS.min(shape.symbols - first_token);
        let decoders =
            lanes.iter().map(|_| Decoder::take_from(input)).collect::<Result<Vec<_>>>()?;
        let work = lanes.iter_mut().zip(decoders).zip(&mut decoding);
        let (woven, lanes_decoded) = parallel::join(
            || weaver.weave(&decoded, decoded_tokens),
            || {
                parallel::try_for_each(work, |((lane, decoder), out)| {
                    lane.decode(decoder, tokens, &handles, out)
                })
            },
        );
        woven.and(lanes_decoded)?;
        std::mem::swap(&mut decoded, &mut decoding);
        decoded_tokens = tokens;
    }
    weaver.weave(&decoded, decoded_tokens)?;
    weaver.finish()
}

fn read_lanes<Model>(input: &mut Input<'_>) -> Result<Vec<Lane<Model>>> {
    let inner_cuts = input.bytes(1)?[0];
    let inner_cuts = input.bytes(u64::from(inner_cuts))?.iter().map(|&cut| usize::from(cut));
    let cuts: Vec<usize> = [0].into_iter().chain(inner_cuts).chain([256]).collect();
    if cuts.len() > MOST_LANES + 1 || !cuts.is_sorted_by(|a, b| a < b) {
        return Err(Error::damaged("the table of lanes is invalid"));
    }
    let lane = |cuts: &[usize]| Lane {
        first_stream: cuts[0],
        lengths: StreamLengths::default(),
        streams: (cuts[0]..cuts[1]).map(|_| (0, None)).collect(),
    };
    Ok(cuts.windows(2).map(lane).collect())
}

fn overfull() -> Error {
    Error::damaged("a lane holds more than its block's tokens")
}

impl AnyLane {
    fn decode(
        &mut self,
        decoder: Decoder<'_>,
        tokens: usize,
        handles: &Handles,
        out: &mut LaneOutput,
    ) -> Result<()> {
        match self {
            AnyLane::Choices(lane) => with_vectors!(|vectors| {
                let (lane, shared) = &mut **lane;
                lane.decode(decoder.using(vectors), tokens, shared, handles, out)
            }),
            AnyLane::FirstBytes(lane) => {
                with_vectors!(|vectors| lane.decode(decoder.using(vectors), tokens, out))
            }
            AnyLane::Echoes(model) => with_vectors!(|vectors| {
                let mut decoder = decoder.using(vectors);
                model.code(&mut decoder, &mut out.echoes, tokens).ok_or_else(overfull)?;
                decoder.finish()
            }),
        }
    }
}

impl Lane<FirstBytes> {
    #[inline(always)]
    fn decode(
        &mut self,
        mut decoder: Decoder<'_>,
        tokens: usize,
        out: &mut LaneOutput,
    ) -> Result<()> {
        out.first_bytes.clear();
        out.first_byte_ends.clear();
        for (last_len, model) in &mut self.streams {
            let (start, len) =
                (out.first_bytes.len(), self.lengths.code(&mut decoder, last_len, 0));
            if len > tokens - start {
                return Err(overfull());
            } else if len > 0 {
                out.first_bytes.resize(start + len, 0);
                model.get_or_insert_default().code(&mut decoder, &mut out.first_bytes[start..]);
            }
            out.first_byte_ends.push(start + len);
        }
        decoder.finish()
    }
}

impl Lane<ChoiceStream> {
    #[inline(always)]
    fn decode(
        &mut self,
        mut decoder: Decoder<'_>,
        mut tokens: usize,
        shared: &mut SharedSizes,
        handles: &Handles,
        out: &mut LaneOutput,
    ) -> Result<()> {
        let LaneOutput { choices, choice_ends, .. } = out;
        choices.clear();
        choice_ends.clear();
        for ((last_len, stream), first_byte) in
            self.streams.iter_mut().zip(self.first_stream as u32..)
        {
            let len = self.lengths.code(&mut decoder, last_len, 0);
            tokens = tokens.checked_sub(len).ok_or_else(overfull)?;
            if len > 0 {
                let stream = stream.get_or_insert_default();
                stream.model.lists.iter().for_each(|list| list.prefetch_for(len));
                for done in (0..len).step_by(BATCH) {
                    let mut batch = [[0; 2]; BATCH];
                    let batch = &mut batch[..BATCH.min(len - done)];
                    stream.model.code_batch(&mut decoder, shared, stream.model.list_sizes(), batch);
                    stream.resolve_batch(&mut decoder, batch, first_byte, handles, choices)?;
                }
            }
            choice_ends.push(choices.len());
        }
        decoder.finish()
    }
}

impl ChoiceStream {
    /// Turns a `batch` of choices (each selects a symbol that starts with `first_byte`) from `[kind, size]`
    /// pairs into bytes and handles (provisional rule numbers), and appends them to `out`. This reads each
    /// choice's plain bits and updates the lists of recently used rules. A definition appends two values: its
    /// handle with [`DEFINES`] set, and its body length.
    #[inline(always)]
    fn resolve_batch(
        &mut self,
        decoder: &mut Decoder<'_>,
        batch: &[[u8; 2]],
        first_byte: u32,
        handles: &Handles,
        out: &mut Vec<u32>,
    ) -> Result<()> {
        let lists = &mut self.model.lists;
        let (mut resolved, mut len) = ([0; 2 * BATCH], 0);
        for &[kind, size] in batch {
            let (kind, size) = (usize::from(kind), usize::from(size));
            resolved[len % (2 * BATCH)] = match kind {
                0..KIND_BYTE => {
                    let list = &mut lists[kind / 2];
                    let rank =
                        code_number(decoder, size, list.len() as u32, 0).ok_or_else(undefined)?;
                    let entry = Entry(list.take(rank as usize, |_, _| ())).named_again();
                    // A rule moves to a later list as its uses add up. Guess its next list from the choice's
                    // kind alone. The guess is nearly always right, so the CPU can start on the next choice
                    // without waiting for `entry` to load.
                    let mut next_list = (kind / 2).max(1);
                    if entry.list() != next_list {
                        std::hint::cold_path();
                        next_list = (next_list + 1).min(lists.len() - 1);
                    }
                    lists[next_list].push_if(kind % 2 == 0, entry.0);
                    entry.rule()
                }
                KIND_BYTE if size == 0 => first_byte,
                KIND_DEFINITION | KIND_UNLISTED_DEFINITION => {
                    if self.handles.is_empty() {
                        self.handles = handles.draw()?;
                    }
                    let handle = self.handles.start;
                    self.handles.start += 1;
                    lists[0].push_if(kind == KIND_DEFINITION, Entry::defined(handle).0);
                    resolved[len % (2 * BATCH)] = handle | DEFINES;
                    len += 1;
                    code_number(decoder, size, LARGEST_ARITY - 1, 0).ok_or_else(undefined)? + 1
                }
                _ => return Err(Error::damaged("a token is of an unknown kind")),
            };
            len += 1;
        }
        out.extend_from_slice(&resolved[..len]);
        Ok(())
    }
}
