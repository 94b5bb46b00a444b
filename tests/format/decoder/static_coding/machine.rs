//! From tokens to a grammar.

use std::collections::VecDeque;

use super::{Census, DEFINITION, ECHO, NEAR, REFERENCE};
use crate::decoder::grammar::{FIRST_RULE, Grammar, Symbol};
use crate::decoder::{Result, must_exist};

/// What lasts from one block to the next.
pub struct Machine {
    stack: Vec<Symbol>,
    lists: [VecDeque<Symbol>; 8],
    bodies: Vec<Vec<Symbol>>,
}

impl Machine {
    pub fn new() -> Self {
        let mut lists: [VecDeque<Symbol>; 8] = Default::default();
        lists[0].extend(0..FIRST_RULE);
        Self { stack: Vec::new(), lists, bodies: Vec::new() }
    }

    /// Takes the kinds and numbers of one block.
    pub fn run(&mut self, tokens: &[(u64, u64)], census: &mut Census) -> Result<()> {
        let (mut distance, mut trails, mut pushed) = (1, vec![0; 4], Vec::new());
        let mut from_earlier_blocks = self.stack.len();
        for &(kind, n) in tokens {
            *census.tokens_by_kind.entry(kind).or_default() += 1;
            let symbol = match kind {
                REFERENCE..DEFINITION => {
                    *must_exist(self.lists[kind as usize].get(n as usize), "a rank exists")?
                }
                DEFINITION..NEAR => {
                    let rule = self.define(kind - DEFINITION, n)?;
                    let depth = self.stack.len();
                    census.greatest_arity = census.greatest_arity.max(n);
                    census.deepest_definition = census.deepest_definition.max(depth);
                    census.bodies_that_span_blocks += usize::from(depth < from_earlier_blocks);
                    from_earlier_blocks = from_earlier_blocks.min(depth);
                    rule
                }
                NEAR => {
                    match n {
                        0 => census.near_with_number_0 += 1,
                        _ => distance = n as usize,
                    }
                    back(&pushed, distance)?
                }
                ECHO.. => echo(kind, n, &mut trails, &pushed)?,
            };
            self.stack.push(symbol);
            pushed.push(symbol);
        }
        Ok(())
    }

    /// Its symbols and arities are yet to be checked.
    pub fn finish(self) -> Grammar {
        Grammar { bodies: self.bodies, start: self.stack }
    }

    fn define(&mut self, list: u64, arity: u64) -> Result<Symbol> {
        let under = self.stack.len().checked_sub(arity as usize);
        let body = self.stack.split_off(must_exist(under, "a body is on the stack")?);
        let rule = FIRST_RULE + self.bodies.len();
        self.bodies.push(body);
        self.lists[list as usize].push_front(rule);
        Ok(rule)
    }
}

fn back(pushed: &[Symbol], d: usize) -> Result<Symbol> {
    Ok(pushed[must_exist(pushed.len().checked_sub(d), "d back is in the same block")?])
}

fn echo(kind: u64, n: u64, trails: &mut Vec<Symbol>, pushed: &[Symbol]) -> Result<Symbol> {
    let o = (kind - ECHO) as usize / 2;
    let origin = if o < 4 { trails[o] } else { back(pushed, o - 3)? } as u32;
    let symbol = match kind % 2 {
        1 => origin.wrapping_add(n as u32 + 1),
        _ => origin.wrapping_sub(n as u32 + 1),
    } as Symbol;
    trails.remove(o.min(3));
    trails.insert(0, symbol);
    Ok(symbol)
}
