//! A stream of first bytes.

use std::collections::VecDeque;

use super::Census;
use super::distribution::{Each, Quick, Steady};
use super::lanes::Stream;
use super::section::Section;
use crate::decoder::Result;

#[derive(Default)]
pub struct FirstBytes {
    last: u64,
    high_quick: Quick,
    high_steady: Each<Steady>,
    low_quick: Each<Quick>,
    low_steady: Each<Each<Steady>>,
}

impl Stream for FirstBytes {
    type Item = u8;
    type Shared = ();

    fn read_items(
        &mut self,
        len: u64,
        section: &mut Section,
        _: &mut (),
        _: &mut Census,
    ) -> Result<VecDeque<u8>> {
        let mut items = VecDeque::new();
        for _ in 0..len {
            let (h, l) = (self.last / 16, self.last % 16);
            let high = section.nibble(&mut self.high_quick, self.high_steady.at(h))?;
            let low_steady = self.low_steady.at(high).at(if high == h { l } else { 16 });
            self.last = 16 * high + section.nibble(self.low_quick.at(high), low_steady)?;
            items.push_back(self.last as u8);
        }
        Ok(items)
    }
}
