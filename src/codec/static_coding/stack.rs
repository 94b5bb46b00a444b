//! Gathers the decoded symbols of the static coding into the bodies of rules. A rule is written after its
//! body, so symbols are pushed on a stack, and each new rule pops its body off. What is left at the end is
//! the start sequence.

use crate::codec::{Shape, wrong_size};
use crate::error::{Error, Result};
use crate::grammar::{Rules, SymbolId};
use crate::runtime::machine;

/// A run of up to this many symbols between two definitions is copied with one copy of fixed size, which
/// avoids a branch on its length.
pub(super) const SHORT_RUN: usize = 16;
/// A body of up to this many symbols is copied with one copy of fixed size, which avoids a branch on its
/// length.
const SHORT_BODY: usize = 8;

/// The definition of a rule: its index among the block's symbols, and the rule's arity, which is how many
/// symbols it pops off the stack as its body.
#[derive(Clone, Copy)]
pub(super) struct Definition {
    pub at: u32,
    pub arity: u32,
}

pub(super) struct StackMachine {
    shape: Shape,
    /// Before index `floor`, the bodies of the finished rules. From `floor` up to `top`, the stack. After the
    /// last symbol, the stack is the start sequence.
    symbols: Vec<SymbolId>,
    bounds: Vec<u32>,
    floor: usize,
    top: usize,
}

impl StackMachine {
    pub(super) fn new(shape: Shape, start_len: usize) -> Self {
        let floor = shape.symbols - start_len;
        let mut bounds = machine::large_with_capacity(shape.rules + 2);
        bounds.push(0);
        // There is room for the worst case. The stack seldom grows much longer than the start sequence, so
        // most of this memory is never touched.
        let symbols = machine::large_zeroed(floor + shape.symbols + SHORT_RUN);
        StackMachine { shape, symbols, bounds, floor, top: floor }
    }

    /// Pushes the symbols of `block`, and pops a body off the stack at each of its `definitions`. `block`
    /// must end with [`SHORT_RUN`] extra entries of any value, which copies of fixed size may read.
    #[inline(always)]
    pub(super) fn run(&mut self, block: &[SymbolId], definitions: &[Definition]) -> Result<()> {
        let (bodies, stack) = self.symbols.split_at_mut(self.floor);
        let (mut top, mut pushed) = (self.top - self.floor, 0);
        let mut end = self.bounds[self.bounds.len() - 1] as usize;
        for &Definition { at, arity } in definitions {
            let (run, arity) = (at as usize - pushed, arity as usize);
            copy::<SHORT_RUN>(&block[pushed..], &mut stack[top..], run);
            top = (top + run).checked_sub(arity).ok_or_else(underflow)?;
            match &mut bodies[end..] {
                room if room.len() >= arity.max(SHORT_BODY) => {
                    copy::<SHORT_BODY>(&stack[top..], room, arity)
                }
                room => room
                    .get_mut(..arity)
                    .ok_or_else(wrong_size)?
                    .copy_from_slice(&stack[top..][..arity]),
            }
            (end, pushed) = (end + arity, at as usize);
            self.bounds.push(end as u32);
        }
        let rest = &block[pushed..block.len() - SHORT_RUN];
        stack[top..][..rest.len()].copy_from_slice(rest);
        self.top = self.floor + top + rest.len();
        Ok(())
    }

    pub(super) fn finish(self) -> Result<Rules> {
        self.shape.finish(self.symbols, self.top, self.bounds)
    }
}

#[cold]
fn underflow() -> Error {
    Error::damaged("a rule takes more symbols than the stack holds")
}

/// Copies the first `len` symbols of `from` to `to`. At least `LEAST` symbols are always copied, so both
/// slices must be that long, and `to` may receive junk after `len`.
#[inline(always)]
fn copy<const LEAST: usize>(from: &[SymbolId], to: &mut [SymbolId], len: usize) {
    to[..LEAST].copy_from_slice(&from[..LEAST]);
    if len > LEAST {
        to[..len].copy_from_slice(&from[..len]);
    }
}
