//! The static coding: each block has a prefix code for its tokens, which drive a stack machine.

mod code;
mod machine;

use std::collections::BTreeMap;

use crate::decoder::stream::Stream;
use code::Code;
use machine::Machine;

use super::cursor::Cursor;
use super::grammar::Grammar;
use super::{Result, block_sizes, must};

/// Tokens in a full block.
pub const BLOCK: u64 = 32_768;

pub const KINDS: u64 = 33;

// The first kind of each name.
pub const REFERENCE: u64 = 0;
pub const DEFINITION: u64 = 8;
pub const NEAR: u64 = 16;
pub const ECHO: u64 = 17;

/// Which parts of the coding a frame uses.
#[derive(Debug, Default)]
pub struct Census {
    pub blocks: usize,
    /// Only the kinds that occur.
    pub tokens_by_kind: BTreeMap<u64, usize>,
    pub near_with_number_0: usize,
    pub bodies_that_span_blocks: usize,
    pub greatest_arity: u64,
    /// The most symbols that a definition left on the stack, under its own.
    pub deepest_definition: usize,
}

impl Census {
    pub fn has(&self, kind: u64) -> bool {
        self.tokens_by_kind.contains_key(&kind)
    }
}

pub(super) fn decode(
    input: &mut Cursor,
    rules: u64,
    symbols: u64,
    census: &mut Census,
) -> Result<Grammar> {
    let start_len = input.number()?;
    let mut machine = Machine::new();
    for tokens in block_sizes(symbols, BLOCK) {
        census.blocks += 1;
        machine.run(&block(input, tokens)?, census)?;
    }
    let grammar = machine.finish();
    must(grammar.bodies.len() as u64 == rules, "there are as many rules as stated")?;
    must(grammar.start.len() as u64 == start_len, "the start sequence has its stated length")?;
    Ok(grammar)
}

/// The kind and number of each token.
fn block(input: &mut Cursor, tokens: u64) -> Result<Vec<(u64, u64)>> {
    let mut streams = Vec::new();
    for len in [input.number()?, input.number()?, input.number()?, input.number()?] {
        streams.push(Stream::new(input.bytes(len)?));
    }
    let code = Code::read(&mut streams[0])?;
    let tokens = (0..tokens as usize).map(|i| code.token(&mut streams[i % 4]));
    let tokens = tokens.collect::<Result<_>>()?;
    streams.into_iter().try_for_each(Stream::close)?;
    Ok(tokens)
}
