//! Finishes decoding a grammar in the modelled coding. The symbols were split into many streams so that
//! threads could decode them at once. This module merges them back into text order, and builds the rules from
//! them.

use std::slice::Iter;

use super::DEFINES;
use super::echoes::{Echo, Trails, tokens_back};
use crate::codec::{Shape, wrong_size};
use crate::error::{Error, Result};
use crate::grammar::{BYTE_SYMBOLS, Rules, SymbolId};
use crate::runtime::machine;

/// The items that one lane (a range of streams that one thread handles) decodes for one block. A lane fills
/// only the fields for its kind of stream. Its streams lie end to end, and `first_byte_ends` or `choice_ends`
/// gives the index at which each ends.
#[derive(Clone, Default)]
pub(super) struct LaneOutput {
    pub first_bytes: Vec<u8>,
    pub first_byte_ends: Vec<usize>,
    /// The handle of each chosen symbol: a byte's value, or a rule's provisional number. A handle with the
    /// bit [`DEFINES`] set starts a definition, and the next item is that rule's arity (body length).
    pub choices: Vec<u32>,
    pub choice_ends: Vec<usize>,
    pub echoes: Vec<Echo>,
}

/// Marks a rule whose body is still being decoded, and which therefore has no symbol yet, in the decoder's
/// table `Weaver::meanings`.
const OPEN: u32 = u32::MAX;

/// A rule whose definition has begun, but whose body is not complete yet.
struct Definition {
    handle: u32,
    /// The index in `Weaver::symbols` at which this rule's body starts.
    start: u32,
    /// The index in `Weaver::symbols` at which the body that contains this new rule will end. Decoding goes
    /// back to that body once this rule's own body is complete.
    outer_end: u32,
}

/// Merges the decoded streams of each block into tokens (coded symbols) in text order, and builds the rules
/// from them. The streams refer to a rule by a *handle*, a provisional number; the weaver numbers the rule
/// when its body is complete.
pub(super) struct Weaver {
    shape: Shape,
    /// Before index `start_at`, the bodies of the finished rules. From `start_at` on, the start sequence so
    /// far, followed by the bodies that are not complete yet.
    symbols: Vec<SymbolId>,
    bounds: Vec<u32>,
    start_at: usize,
    /// The index in `symbols` at which the next symbol is written.
    top: usize,
    /// The index in `symbols` at which the innermost unfinished body will be complete.
    end: usize,
    open: Vec<Definition>,
    /// The *meaning* of each handle (a byte, or a provisional rule number): its symbol in the high 24 bits,
    /// and the last byte of that symbol's text in the low 8. The entry is [`OPEN`] until the rule is
    /// finished.
    meanings: Vec<u32>,
    /// For each rule, by its provisional number, the index in `tokens` just after the place where its body
    /// was spelled out; 0 for a byte or an unfinished rule. A later symbol can be coded as a copy of one that
    /// stands shortly after that place.
    definition_ends: Vec<u32>,
    /// Every symbol decoded so far, in text order, as a handle: a byte, or a provisional rule number, with
    /// the bit [`DEFINES`] set in a definition. Later symbols can be coded as copies of these.
    tokens: Vec<u32>,
    last_byte: u8,
    /// The first byte of the next symbol's text, if a rule's definition has just begun. A body starts with
    /// the same byte as its rule, so that byte is not coded again.
    known_first_byte: Option<usize>,
}

/// The next item of a stream of choices (which of the symbols with a given first byte comes next), with its
/// entry of `Weaver::meanings` looked up in advance. The look-up happens when the previous item is taken, so
/// `meaning` may be [`OPEN`] although the rule has been finished since.
#[derive(Clone, Copy)]
struct Upcoming {
    choice: u32,
    meaning: u32,
}

/// The value that a stream of symbols' first bytes gives once it has run out. A first byte selects the stream
/// that names the symbol; this value selects an extra stream that is always empty, which leads to an error.
const NO_BYTE: u16 = 256;
const NO_CHOICE: u32 = !DEFINES;

/// Cursors over the decoded streams of one block. Each token (coded symbol) takes its first byte from one
/// stream, and its choice among the symbols with that byte from another. The token before decides which
/// streams these are. The next item of every stream is therefore kept ready, so that the CPU can fetch its
/// successor while it works on later tokens.
struct Streams<'a> {
    next_first_bytes: [u16; 256],
    next_choices: [Upcoming; 257],
    first_bytes: [Iter<'a, u8>; 256],
    choices: [Iter<'a, u32>; 257],
}

/// One iterator for each of the streams that `lanes` hold in order. Each lane gives the items of several
/// streams end to end, and the index at which each stream ends.
fn cursors<'a, T, const N: usize>(
    lanes: impl Iterator<Item = (&'a [T], &'a [usize])>,
) -> [Iter<'a, T>; N] {
    let mut streams = lanes.flat_map(|(items, ends)| {
        ends.iter().scan(0, |start, &end| Some(items[std::mem::replace(start, end)..end].iter()))
    });
    std::array::from_fn(|_| streams.next().unwrap_or_default())
}

impl<'a> Streams<'a> {
    fn new(lanes: &'a [LaneOutput]) -> Self {
        let mut streams = Streams {
            next_first_bytes: [NO_BYTE; 256],
            next_choices: [Upcoming { choice: NO_CHOICE, meaning: OPEN }; 257],
            first_bytes: cursors(
                lanes.iter().map(|lane| (&lane.first_bytes[..], &lane.first_byte_ends[..])),
            ),
            choices: cursors(lanes.iter().map(|lane| (&lane.choices[..], &lane.choice_ends[..]))),
        };
        for byte in 0..=u8::MAX {
            streams.take_first_byte(byte);
            streams.take_choice(byte.into(), &[OPEN]);
        }
        streams
    }

    #[inline(always)]
    fn take_first_byte(&mut self, last_byte: u8) -> usize {
        let stream = &mut self.first_bytes[usize::from(last_byte)];
        let next = stream.next().map_or(NO_BYTE, |&byte| byte.into());
        machine::prefetch(stream.as_slice(), 32);
        std::mem::replace(&mut self.next_first_bytes[usize::from(last_byte)], next).into()
    }

    /// Takes the next item from the stream that chooses among the symbols which start with `first_byte`. The
    /// last entry of `meanings` must be [`OPEN`], because it is used for every item that is out of range.
    #[inline(always)]
    fn take_choice(&mut self, first_byte: usize, meanings: &[u32]) -> Upcoming {
        let stream = &mut self.choices[first_byte];
        let choice = stream.next().copied().unwrap_or(NO_CHOICE);
        if let Some(&soon) = stream.as_slice().get(4) {
            machine::prefetch(stream.as_slice(), 32);
            machine::prefetch(meanings, soon as usize);
        }
        let meaning = meanings[(choice as usize).min(meanings.len() - 1)];
        std::mem::replace(&mut self.next_choices[first_byte], Upcoming { choice, meaning })
    }

    /// Takes the arity (body length) that follows a rule's definition in its stream, which
    /// [`Streams::take_choice`] has made ready.
    #[inline(always)]
    fn take_arity(&mut self, first_byte: usize, meanings: &[u32]) -> usize {
        self.take_choice(first_byte, meanings).choice as usize
    }

    fn are_used_up(&self) -> bool {
        self.next_first_bytes.iter().all(|&next| next == NO_BYTE)
            && self.next_choices.iter().all(|next| next.choice == NO_CHOICE)
    }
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
        let mut meanings = machine::large_filled(OPEN, handles + 1);
        (0..BYTE_SYMBOLS).for_each(|byte| meanings[byte as usize] = byte << 8 | byte);
        let mut bounds = machine::large_with_capacity(shape.rules + 2);
        bounds.push(0);
        Weaver {
            shape,
            // There is room for the worst case. Unfinished bodies seldom reach far past the start sequence,
            // so most of this memory is never touched.
            symbols: machine::large_zeroed(shape.symbols + start_at),
            bounds,
            start_at,
            top: start_at,
            end: usize::MAX,
            open: Vec::new(),
            meanings,
            definition_ends: machine::large_filled(0, handles),
            tokens: machine::large_with_capacity(shape.symbols),
            last_byte: 0,
            known_first_byte: None,
        }
    }

    /// Puts the next block, which has `count` tokens (coded symbols), back into text order and builds its
    /// rules. `lanes` holds the decoded streams of the block.
    pub(super) fn weave(&mut self, lanes: &[LaneOutput], count: usize) -> Result<()> {
        let mut streams = Streams::new(lanes);
        let mut echoes = lanes.iter().flat_map(|lane| &lane.echoes);
        let (block_start, mut trails) = (self.tokens.len(), Trails::default());
        loop {
            let echo = echoes.next();
            let until = block_start + echo.map_or(count, |echo| echo.at as usize);
            self.weave_until(until, &mut streams)?;
            match echo {
                Some(echo) => self.echo(echo, &mut trails)?,
                None => return if streams.are_used_up() { Ok(()) } else { Err(mismatch()) },
            }
        }
    }

    #[inline(always)]
    fn weave_until(&mut self, token_count: usize, streams: &mut Streams<'_>) -> Result<()> {
        if self.tokens.len() >= token_count {
            return Ok(());
        }
        let mut first_byte =
            self.known_first_byte.unwrap_or_else(|| streams.take_first_byte(self.last_byte));
        loop {
            let Upcoming { choice, meaning } = streams.take_choice(first_byte, &self.meanings);
            self.tokens.push(choice);
            let is_last = self.tokens.len() == token_count;
            if choice & DEFINES == 0 {
                let meaning = if meaning == OPEN { self.meaning_of(choice)? } else { meaning };
                self.append(meaning)?;
                if is_last {
                    (self.last_byte, self.known_first_byte) = (meaning as u8, None);
                    return Ok(());
                }
                first_byte = streams.take_first_byte(meaning as u8);
            } else {
                let (start, outer_end) = (self.top as u32, self.end as u32);
                self.open.push(Definition { handle: choice & !DEFINES, start, outer_end });
                self.end = (self.top + streams.take_arity(first_byte, &self.meanings))
                    .min(u32::MAX as usize);
                if is_last {
                    self.known_first_byte = Some(first_byte);
                    return Ok(());
                }
            }
        }
    }

    #[inline(always)]
    fn meaning_of(&self, handle: u32) -> Result<u32> {
        match self.meanings.get(handle as usize) {
            None => Err(mismatch()),
            Some(&OPEN) => Err(cycle()),
            Some(&meaning) => Ok(meaning),
        }
    }

    #[inline(always)]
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
        let repeated = place.checked_add(echo.skip).ok_or_else(stray)?;
        let token = *self.tokens.get(repeated as usize).ok_or_else(stray)?;
        let handle = token & !DEFINES;
        let repeated_end =
            if token == handle { repeated + 1 } else { self.definition_ends[handle as usize] };
        trails.advance(origin, repeated_end);
        self.tokens.push(handle);
        let meaning = self.meaning_of(handle)?;
        (self.last_byte, self.known_first_byte) = (meaning as u8, None);
        self.append(meaning)
    }

    /// Appends the symbol in the high 24 bits of `meaning` to the innermost unfinished body, or else to the
    /// start sequence. Then finishes every rule whose body this completes.
    #[inline(always)]
    fn append(&mut self, meaning: u32) -> Result<()> {
        let mut symbol = meaning >> 8;
        loop {
            *self.symbols.get_mut(self.top).ok_or_else(mismatch)? = symbol;
            self.top += 1;
            if self.top != self.end {
                return Ok(());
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

    pub(super) fn finish(self) -> Result<Rules> {
        if !self.open.is_empty() {
            return Err(wrong_size());
        }
        self.shape.finish(self.symbols, self.top, self.bounds)
    }
}
