//! The modelled coding: each block's streams are decoded apart, then woven into tokens.

mod choices;
pub mod distribution;
mod echoes;
mod first_bytes;
mod lanes;
pub mod section;
mod weave;

use choices::Choices;
use echoes::Echoes;
use first_bytes::FirstBytes;
use lanes::Lanes;
use weave::{Block, Weaver};

use super::cursor::Cursor;
use super::grammar::Grammar;
use super::{BLOCK, Result, block_sizes, must};

/// Which parts of the coding a frame uses.
#[derive(Debug, Default)]
pub struct Census {
    pub blocks: usize,
    pub lanes_of_first_bytes: usize,
    pub lanes_of_choices: usize,
    /// Choices by their k, then by their size s.
    pub choices: [[usize; 16]; 15],
    pub echoes_by_origin: [usize; 16],
}

pub(super) fn decode(
    input: &mut Cursor,
    rules: u64,
    symbols: u64,
    census: &mut Census,
) -> Result<Grammar> {
    let start_len = input.number()?;
    must(start_len <= symbols, "the start sequence has at most all symbols")?;
    let mut first_bytes = Lanes::<FirstBytes>::from_table(input)?;
    let mut choices = Lanes::<Choices>::from_table(input)?;
    census.lanes_of_first_bytes = first_bytes.count();
    census.lanes_of_choices = choices.count();

    let (mut echoes, mut weaver) = (Echoes::default(), Weaver::default());
    for tokens in block_sizes(symbols, BLOCK) {
        census.blocks += 1;
        weaver.weave(Block {
            tokens,
            choices: choices.read_block(input, tokens, census)?,
            first_bytes: first_bytes.read_block(input, tokens, census)?,
            echoes: echoes.read_block(input, tokens, census)?,
        })?;
    }
    let grammar = weaver.finish()?;
    must(grammar.bodies.len() as u64 == rules, "there are as many rules as stated")?;
    must(grammar.start.len() as u64 == start_len, "the start sequence has its stated length")?;
    Ok(grammar)
}
