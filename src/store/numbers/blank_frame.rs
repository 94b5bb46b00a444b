//! Decodes the numbers of one frame block by block as reads come to need them, and writes their digits over the
//! frame's blank text.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::chain::Chain;
use super::gaps::{GapLists, LONGEST_LIST, List};
use crate::codec::numbers::block;
use crate::codec::numbers::column::Column;
use crate::codec::numbers::malformed;
use crate::codec::numbers::markers::{ByMarker, Markers};
use crate::codec::numbers::section::NumberSection;
use crate::codec::numbers::shape::{DigitWriter, LONGEST_SHAPE};
use crate::error::Result;
use crate::format::frame::Frame;
use crate::format::payload::Payload;
use crate::grammar::Grammar;
use crate::runtime::parallel;

/// The marker and the value of each number of a block, and the offset in the frame's own text at which it ends.
struct Placed {
    markers: Vec<u8>,
    values: Vec<u64>,
    ends: Vec<u32>,
}

pub(super) struct Block {
    /// The block's range in the templates of its chain.
    pub template: Range<u64>,
    /// The offset in the frame's own text at which the block starts.
    text_start: u32,
    pub count: usize,
    streams: [Range<usize>; 2],
    /// Whether a thread has begun to decode the block.
    is_taken: AtomicBool,
    /// The decoded numbers, or `None` if they are malformed.
    placed: OnceLock<Option<Placed>>,
}

pub(super) struct BlankFrame {
    /// The index of the frame's chain in its unit, and the frame's range in the templates of that chain.
    pub chain: usize,
    pub template: Range<u64>,
    /// The frame's range in the bare text of its unit. It starts at 0 until the frame is joined.
    pub text: Range<u64>,
    payload: Payload,
    columns: Vec<Option<Column>>,
    pub blocks: Vec<Block>,
}

/// Writes the length of the gap before each marker of `batch` to `out`, from the index `at` on. The first is longer by
/// `pending` bytes. Returns those two values for the next batch.
#[inline(never)]
fn copy_gaps(
    lists: &GapLists,
    batch: &[List],
    out: &mut [u32],
    (mut at, mut pending): (usize, u32),
) -> (usize, u32) {
    for list in batch {
        let (gaps, out) = (lists.gaps_of(list), &mut out[at..][..LONGEST_LIST]);
        let first = gaps[0].wrapping_add(pending);
        out.copy_from_slice(gaps);
        out[0] = first;
        at += list.len as usize;
        pending = select_unpredictable(list.len == 0, pending, 0).wrapping_add(list.tail);
    }
    (at, pending)
}

impl BlankFrame {
    /// The frame whose numbers lie in the range `section` of `payload`. `len_of` gives the length of the text for a
    /// range of the templates.
    pub(super) fn new(
        (payload, section): (Payload, Range<usize>),
        NumberSection { columns, blocks: places }: NumberSection,
        (chain, template): (usize, Range<u64>),
        len_of: impl Fn(Range<u64>) -> u64,
    ) -> Result<BlankFrame> {
        let (mut blocks, mut start, mut text_len) = (Vec::new(), template.start, 0u64);
        for place in places {
            let end = place.template_len.map_or(template.end, |len| start.saturating_add(len));
            let (range, text_start) = (std::mem::replace(&mut start, end)..end, text_len as u32);
            text_len = if end <= template.end {
                text_len.saturating_add(len_of(range.clone()))
            } else {
                u64::MAX
            };
            if text_len > Frame::LONGEST_WITH_NUMBERS {
                return Err(malformed());
            }
            let streams = place
                .streams
                .map(|stream| section.start + stream.start..section.start + stream.end);
            blocks.push(Block {
                template: range,
                text_start,
                count: place.count,
                streams,
                is_taken: false.into(),
                placed: OnceLock::new(),
            });
        }
        Ok(BlankFrame { chain, template, text: 0..text_len, payload, columns, blocks })
    }

    pub(super) fn number_count(&self) -> u64 {
        self.blocks.iter().map(|block| block.count as u64).sum()
    }

    /// The bytes of memory that the frame takes once all its blocks are decoded.
    pub(super) fn memory_bytes(&self) -> u64 {
        let columns: usize =
            self.columns.iter().flatten().map(|column| size_of_val(&column.common[..])).sum();
        let lists = size_of_val(&self.blocks[..]) + size_of_val(&self.columns[..]);
        (size_of::<BlankFrame>() + self.payload.len() + columns + lists) as u64
            + self.number_count() * Frame::MEMORY_PER_NUMBER
    }

    /// The values of the numbers of `block`, which have these `bytes` as their markers.
    pub(super) fn values_of(
        &self,
        block: &Block,
        bytes: &[u8],
        markers: &Markers,
    ) -> Result<Vec<u64>> {
        block::decode(
            bytes,
            block.streams.clone().map(|stream| &self.payload[stream]),
            markers,
            &self.columns,
        )
    }

    fn decode(&self, block: &Block, chain: &Chain, grammar: &Grammar) -> Option<Placed> {
        let templates = &chain.templates;
        let (lists, mut ends) = (chain.gap_lengths(grammar), vec![0; block.count + LONGEST_LIST]);
        let mut place = (0, block.text_start);
        let markers = lists.walk(templates, block.template.clone(), block.count, &mut |batch| {
            place = copy_gaps(&lists, batch, &mut ends, place);
            Ok(())
        });
        let (markers, widths, mut end) = (markers.ok()?, templates.markers.widths(), 0u32);
        ends.truncate(block.count);
        for (gap, &byte) in ends.iter_mut().zip(&markers) {
            end = end.wrapping_add(*gap).wrapping_add(widths[usize::from(byte)].into());
            *gap = end;
        }
        let values = self.values_of(block, &markers, &templates.markers).ok()?;
        Some(Placed { markers, values, ends })
    }

    /// The numbers of the block with this `index`. A thread that would have to wait for another to decode them first
    /// decodes a later block, which it is likely to need next.
    fn placed(&self, index: usize, chain: &Chain, grammar: &Grammar) -> Option<&Placed> {
        const FARTHEST_AHEAD: usize = 64;
        let (block, take) =
            (&self.blocks[index], |block: &&Block| !block.is_taken.swap(true, Ordering::Relaxed));
        if block.placed.get().is_none()
            && !take(&block)
            && let Some(later) = self.blocks[index..].iter().take(FARTHEST_AHEAD).find(take)
        {
            later.placed.get_or_init(|| self.decode(later, chain, grammar));
        }
        block.placed.get_or_init(|| self.decode(block, chain, grammar)).as_ref()
    }

    pub(super) fn decode_all(&self, chain: &Chain, grammar: &Grammar) -> Result<()> {
        parallel::try_for_each(&self.blocks, |block| {
            self.decode(block, chain, grammar).map(drop).ok_or_else(malformed)
        })
    }

    /// Writes the digits of the numbers over `out`, which has the frame's blank text from `offset` on. `None` if
    /// they cannot be decoded.
    pub(super) fn write_over(
        &self,
        (chain, grammar): (&Chain, &Grammar),
        offset: u64,
        out: &mut [u8],
    ) -> Option<()> {
        let (start, end) = (offset as usize, offset as usize + out.len());
        let first = self.blocks.partition_point(|block| block.text_start as usize <= start) - 1;
        let mut writers = ByMarker::default();
        for index in (first..self.blocks.len())
            .take_while(|&index| (self.blocks[index].text_start as usize) < end)
        {
            let Placed { markers, values, ends } = self.placed(index, chain, grammar)?;
            let met = ends.partition_point(|&at| at as usize <= start)
                ..ends.partition_point(|&at| (at as usize) < end + LONGEST_SHAPE);
            let numbers = ends[met.clone()].iter().zip(&markers[met.clone()]).zip(&values[met]);
            for ((&at, &byte), &value) in numbers {
                let writer = writers.of(byte, &chain.templates.markers, DigitWriter::new)?;
                writer.write(value, out, at as usize - start);
            }
        }
        Some(())
    }
}
