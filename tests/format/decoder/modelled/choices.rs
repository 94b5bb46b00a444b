//! A stream of choices, with its six lists of rules.

use std::collections::VecDeque;

use super::Census;
use super::distribution::{Each, Quick, Steady};
use super::lanes::Stream;
use super::section::Section;
use crate::decoder::{Failure, Result, log, must};

const GROUP: u64 = 32;

/// Rules have no numbers before weaving, so `nth` counts the definitions of this stream.
pub enum Choice {
    Byte,
    Definition { nth: usize, arity: u64 },
    Reference { nth: usize },
}

struct Listed {
    nth: usize,
    appearances: u64,
}

#[derive(Default)]
pub struct Choices {
    lists: [VecDeque<Listed>; 6],
    definitions: usize,
    last_k: u64,
    kind_quick: Quick,
    kind_steady: Each<Steady>,
    size_quick: Each<Quick>,
}

impl Stream for Choices {
    type Item = Choice;
    type Shared = Each<Each<Steady>>;

    fn read_items(
        &mut self,
        len: u64,
        section: &mut Section,
        size_steady: &mut Self::Shared,
        census: &mut Census,
    ) -> Result<VecDeque<Choice>> {
        let (mut items, mut scale) = (VecDeque::new(), [0; 16]);
        for nth_item in 0..len {
            if nth_item % GROUP == 0 {
                (0..12).for_each(|k| scale[k] = log(self.lists[k / 2].len() as u64));
            }
            let k = section.nibble(&mut self.kind_quick, self.kind_steady.at(self.last_k))?;
            let steady = size_steady.at(k).at(scale[k as usize]);
            let s = section.nibble(self.size_quick.at(k), steady)?;
            self.last_k = k;
            items.push_back(match k {
                0..12 => self.reference(k, s, section)?,
                12 => must(s == 0, "a byte has size 0").map(|()| Choice::Byte)?,
                13 | 14 => self.definition(k, s, section)?,
                _ => return Err(Failure::Damaged("k is under 15")),
            });
            census.choices[k as usize][s as usize] += 1;
        }
        Ok(items)
    }
}

impl Choices {
    fn reference(&mut self, k: u64, s: u64, section: &mut Section) -> Result<Choice> {
        let list = &mut self.lists[k as usize / 2];
        let rank = section.sized(s, list.len() as u64)? as usize;
        let taken =
            if rank <= 16 { list.remove(rank - 1) } else { list.swap_remove_back(rank - 1) };
        let Listed { nth, appearances } = taken.unwrap();
        if k.is_multiple_of(2) {
            self.enlist(nth, appearances + 1);
        }
        Ok(Choice::Reference { nth })
    }

    fn definition(&mut self, k: u64, s: u64, section: &mut Section) -> Result<Choice> {
        let (nth, arity) = (self.definitions, section.sized(s, (1 << 30) - 1)? + 1);
        self.definitions += 1;
        if k == 13 {
            self.enlist(nth, 1);
        }
        Ok(Choice::Definition { nth, arity })
    }

    fn enlist(&mut self, nth: usize, appearances: u64) {
        let list = match appearances {
            ..=1 => 0,
            2..=3 => 1,
            4..=15 => 2,
            16..=63 => 3,
            64..=254 => 4,
            255.. => 5,
        };
        self.lists[list].push_front(Listed { nth, appearances });
    }
}
