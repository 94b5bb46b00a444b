//! 256 streams of one sort, cut into lanes that each have a section in every block.

use std::collections::VecDeque;

use super::Census;
use super::distribution::{Each, Quick, Steady};
use super::section::Section;
use crate::decoder::cursor::Cursor;
use crate::decoder::{Result, log, must};

/// What a stream keeps from block to block, and how it reads its items.
pub trait Stream: Default {
    type Item;
    /// What the streams of a lane have in common.
    type Shared: Default;

    fn read_items(
        &mut self,
        len: u64,
        section: &mut Section,
        shared: &mut Self::Shared,
        census: &mut Census,
    ) -> Result<VecDeque<Self::Item>>;
}

pub struct Lanes<S: Stream>(Vec<Lane<S>>);

struct Lane<S: Stream> {
    /// Each with its length in the block before.
    streams: Vec<(S, u64)>,
    shared: S::Shared,
    length_quick: Quick,
    length_steady: Each<Steady>,
}

impl<S: Stream> Lanes<S> {
    pub fn from_table(input: &mut Cursor) -> Result<Self> {
        let cuts = input.byte()?;
        must(cuts <= 15, "a table has at most 15 cuts")?;
        let mut bounds = vec![0];
        bounds.extend(input.bytes(cuts.into())?.iter().map(|&cut| usize::from(cut)));
        bounds.push(256);
        must(bounds.is_sorted_by(|a, b| a < b), "cuts rise strictly from above 0")?;
        let lane = |bounds: &[usize]| Lane {
            streams: (bounds[0]..bounds[1]).map(|_| (S::default(), 0)).collect(),
            shared: S::Shared::default(),
            length_quick: Quick::default(),
            length_steady: Each::default(),
        };
        Ok(Self(bounds.windows(2).map(lane).collect()))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The items of all 256 streams in a block of so many `tokens`.
    pub fn read_block(
        &mut self,
        input: &mut Cursor,
        tokens: u64,
        census: &mut Census,
    ) -> Result<Vec<VecDeque<S::Item>>> {
        let mut items = Vec::new();
        for lane in &mut self.0 {
            let (mut section, mut total) = (Section::open(input)?, 0);
            for (stream, len) in &mut lane.streams {
                let bits = if *len == 0 { 0 } else { log(*len) + 1 };
                *len = section.amount(&mut lane.length_quick, lane.length_steady.at(bits))?;
                total += *len;
                must(total <= tokens, "a lane has no more items than its block has tokens")?;
                items.push(stream.read_items(*len, &mut section, &mut lane.shared, census)?);
            }
            section.close()?;
        }
        Ok(items)
    }
}
