//! Puts the decoded streams back into text order, and builds the rules from them.

use std::slice::Iter;

use super::DEFINES;
use super::echoes::{Echo, Trails, tokens_back};
use crate::codec::Shape;
use crate::error::{Error, Result};
use crate::grammar::{BYTE_SYMBOLS, Rules, SymbolId};
use crate::machine;

/// One lane's part of a block. A lane fills only the fields of its kind.
#[derive(Clone, Default)]
pub(super) struct LaneOutput {
    pub first_bytes: Vec<u8>,
    pub first_byte_ends: Vec<usize>,
    /// Handles. One marked [`DEFINES`] is followed by the rule's arity.
    pub choices: Vec<u32>,
    pub choice_ends: Vec<usize>,
    pub echoes: Vec<Echo>,
}

/// The meaning of a handle whose rule is not finished.
const OPEN: u32 = u32::MAX;

/// A definition that has begun.
struct Definition {
    handle: u32,
    /// Where its body starts in `symbols`, and where that of the definition around it ends.
    start: u32,
    outer_end: u32,
}

pub(super) struct Weaver {
    shape: Shape,
    /// The finished bodies. From `start_at` on: the start sequence so far, then the open bodies.
    symbols: Vec<SymbolId>,
    bounds: Vec<u32>,
    start_at: usize,
    /// The next free place in `symbols`, and where the innermost open body ends.
    top: usize,
    end: usize,
    open: Vec<Definition>,
    /// By handle: the symbol, and in the low byte its last byte.
    meanings: Vec<u32>,
    /// By handle: the token after the definition.
    definition_ends: Vec<u32>,
    /// Every token so far, as a handle.
    tokens: Vec<u32>,
    last_byte: u8,
    /// The first byte of the next token, if a definition has just begun.
    known_first_byte: Option<u8>,
}

/// One iterator for each of the 256 streams that `lanes` hold in order.
fn cursors<'a, T>(lanes: impl Iterator<Item = (&'a [T], &'a [usize])>) -> [Iter<'a, T>; 256] {
    let mut streams = lanes.flat_map(|(items, ends)| {
        ends.iter().scan(0, |start, &end| Some(items[std::mem::replace(start, end)..end].iter()))
    });
    std::array::from_fn(|_| streams.next().unwrap_or_default())
}

#[cold]
fn mismatch() -> Error {
    Error::damaged("the streams of a grammar do not fit together")
}

#[cold]
fn cycle() -> Error {
    Error::damaged("a rule contains itself")
}

impl Weaver {
    pub(super) fn new(shape: Shape, start_len: usize, handles: usize) -> Self {
        let start_at = shape.symbols - start_len;
        let mut meanings = machine::large_filled(OPEN, handles);
        (0..BYTE_SYMBOLS).for_each(|byte| meanings[byte as usize] = byte << 8 | byte);
        let mut bounds = machine::large_with_capacity(shape.rules + 2);
        bounds.push(0);
        Weaver {
            shape,
            // The open bodies seldom reach far past the start sequence, so most of this stays untouched.
            symbols: machine::large_zeroed(shape.symbols + start_at),
            bounds,
            start_at,
            top: start_at,
            end: usize::MAX,
            open: Vec::new(),
            meanings,
            definition_ends: machine::large_zeroed(handles),
            tokens: machine::large_with_capacity(shape.symbols),
            last_byte: 0,
            known_first_byte: None,
        }
    }

    /// Takes in the next block, of `count` tokens.
    pub(super) fn weave(&mut self, lanes: &[LaneOutput], count: usize) -> Result<()> {
        let mut first_bytes =
            cursors(lanes.iter().map(|lane| (&lane.first_bytes[..], &lane.first_byte_ends[..])));
        let mut choices =
            cursors(lanes.iter().map(|lane| (&lane.choices[..], &lane.choice_ends[..])));
        let block_start = self.tokens.len();
        let mut trails = Trails::default();
        for echo in lanes.iter().flat_map(|lane| &lane.echoes) {
            self.weave_until(block_start + echo.at as usize, &mut first_bytes, &mut choices)?;
            self.echo(echo, &mut trails)?;
        }
        self.weave_until(block_start + count, &mut first_bytes, &mut choices)?;
        let used_up = first_bytes.iter().all(|rest| rest.len() == 0)
            && choices.iter().all(|rest| rest.len() == 0);
        if used_up { Ok(()) } else { Err(mismatch()) }
    }

    #[inline(always)]
    fn weave_until(
        &mut self,
        token_count: usize,
        first_bytes: &mut [Iter<'_, u8>; 256],
        choices: &mut [Iter<'_, u32>; 256],
    ) -> Result<()> {
        let (mut last_byte, mut known_first_byte) = (self.last_byte, self.known_first_byte);
        for _ in self.tokens.len()..token_count {
            let first_byte = match known_first_byte.take() {
                Some(byte) => byte,
                None => *first_bytes[usize::from(last_byte)].next().ok_or_else(mismatch)?,
            };
            let stream = &mut choices[usize::from(first_byte)];
            let choice = *stream.next().ok_or_else(mismatch)?;
            machine::prefetch(stream.as_slice(), 24);
            if let Some(&soon) = stream.as_slice().get(1) {
                machine::prefetch(&self.meanings, soon as usize);
            }
            self.tokens.push(choice);
            if choice & DEFINES == 0 {
                last_byte = self.append(choice)?;
            } else {
                let arity = *stream.next().ok_or_else(mismatch)?;
                let outer_end = self.end as u32;
                self.open.push(Definition {
                    handle: choice & !DEFINES,
                    start: self.top as u32,
                    outer_end,
                });
                self.end = (self.top + arity as usize).min(u32::MAX as usize);
                known_first_byte = Some(first_byte);
            }
        }
        (self.last_byte, self.known_first_byte) = (last_byte, known_first_byte);
        Ok(())
    }

    fn echo(&mut self, echo: &Echo, trails: &mut Trails) -> Result<()> {
        let stray = || Error::damaged("an echo points at no earlier token");
        let origin = usize::from(echo.origin);
        let place = match tokens_back(origin) {
            None => trails.0[origin],
            Some(back) => {
                let token =
                    self.tokens.get(self.tokens.len().wrapping_sub(back)).ok_or_else(stray)?;
                let end = self.definition_ends[(token & !DEFINES) as usize];
                Some(end).filter(|&end| end != 0).ok_or_else(stray)?
            }
        };
        let source = place.checked_add(echo.skip).ok_or_else(stray)?;
        let token = *self.tokens.get(source as usize).ok_or_else(stray)?;
        let handle = token & !DEFINES;
        let source_end =
            if token == handle { source + 1 } else { self.definition_ends[handle as usize] };
        trails.advance(origin, source_end);
        self.tokens.push(handle);
        self.last_byte = self.append(handle)?;
        self.known_first_byte = None;
        Ok(())
    }

    /// Adds a finished symbol to the open body, finishes the rules that this completes, and returns
    /// the symbol's last byte.
    #[inline(always)]
    fn append(&mut self, handle: u32) -> Result<u8> {
        let meaning = self.meanings[handle as usize];
        if meaning == OPEN {
            return Err(cycle());
        }
        let mut symbol = meaning >> 8;
        loop {
            *self.symbols.get_mut(self.top).ok_or_else(mismatch)? = symbol;
            self.top += 1;
            if self.top != self.end {
                return Ok(meaning as u8);
            }
            symbol = self.finish_rule(meaning as u8)?;
        }
    }

    #[inline(always)]
    fn finish_rule(&mut self, last_byte: u8) -> Result<SymbolId> {
        const SHORT: usize = 4;
        let Definition { handle, start, outer_end } = self.open.pop().ok_or_else(mismatch)?;
        let (start, rule) = (start as usize, self.bounds.len() - 1);
        let (to, len) = (self.bounds[rule] as usize, self.top - start);
        if to + len > self.start_at {
            return Err(mismatch());
        } else if len <= SHORT && to + SHORT <= self.start_at && start + SHORT <= self.symbols.len()
        {
            self.symbols.copy_within(start..start + SHORT, to);
        } else {
            self.symbols.copy_within(start..self.top, to);
        }
        self.bounds.push((to + len) as u32);
        (self.top, self.end) = (start, outer_end as usize);
        let symbol = BYTE_SYMBOLS + rule as u32;
        self.meanings[handle as usize] = symbol << 8 | u32::from(last_byte);
        self.definition_ends[handle as usize] = self.tokens.len() as u32;
        Ok(symbol)
    }

    pub(super) fn finish(mut self) -> Result<Rules> {
        let complete = self.open.is_empty()
            && self.top == self.shape.symbols
            && self.bounds.len() == self.shape.rules + 1;
        if !complete {
            return Err(Error::damaged("a grammar's size disagrees with its frame header"));
        }
        self.bounds.push(self.top as u32);
        self.symbols.truncate(self.top);
        self.symbols.shrink_to_fit();
        Ok(Rules::from_parts(self.symbols, self.bounds))
    }
}
