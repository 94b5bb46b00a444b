//! The stream of echoes.

use std::collections::VecDeque;

use super::Census;
use super::distribution::{Each, Quick, Steady};
use super::section::Section;
use crate::decoder::cursor::Cursor;
use crate::decoder::{Result, log, must};

pub struct Echo {
    pub at: u64,
    pub origin: u64,
    pub skip: u64,
}

#[derive(Default)]
pub struct Trails([u64; 3]);

impl Trails {
    /// The trail that `origin` names, if it is under 3.
    pub fn get(&self, origin: u64) -> Option<u64> {
        self.0.get(origin as usize).copied()
    }

    pub fn advance(&mut self, origin: u64, value: u64) {
        self.0[..=origin.min(2) as usize].rotate_right(1);
        self.0[0] = value;
    }
}

#[derive(Default)]
pub struct Echoes {
    count_quick: Quick,
    count_steady: Steady,
    gap_quick: Quick,
    gap_steady: Each<Steady>,
    origin_quick: Each<Quick>,
    origin_steady: Each<Steady>,
    skip_quick: Each<Quick>,
    skip_steady: Each<Each<Steady>>,
}

impl Echoes {
    pub fn read_block(
        &mut self,
        input: &mut Cursor,
        tokens: u64,
        census: &mut Census,
    ) -> Result<VecDeque<Echo>> {
        let mut section = Section::open(input)?;
        let count = section.amount(&mut self.count_quick, &mut self.count_steady)?;
        must(count <= tokens, "a block has no more echoes than tokens")?;

        let (mut next, mut gap, mut trails) = (0, 0, Trails::default());
        let mut echoes = VecDeque::new();
        for _ in 0..count {
            gap = section.amount(&mut self.gap_quick, self.gap_steady.at(bucket(gap)))?;
            let at = next + gap;
            must(at < tokens, "an echo lies within its block")?;
            let origin = section
                .nibble(self.origin_quick.at(bucket(gap)), self.origin_steady.at(gap.min(15)))?;
            let (t, between) = match trails.get(origin) {
                Some(trail) => (1, at - trail),
                None => (0, origin - 3),
            };
            let skip_steady = self.skip_steady.at(t).at(between.min(15));
            let skip = section.amount(self.skip_quick.at(t), skip_steady)?;
            next = at + 1;
            trails.advance(origin, next);
            echoes.push_back(Echo { at, origin, skip });
            census.echoes_by_origin[origin as usize] += 1;
        }
        section.close()?;
        Ok(echoes)
    }
}

fn bucket(n: u64) -> u64 {
    if n < 4 { n } else { (log(n) + 2).min(7) }
}
