//! What every coding decodes to.

use super::{Result, must, must_exist};

/// A byte if under [`FIRST_RULE`], otherwise a rule.
pub type Symbol = usize;

pub const FIRST_RULE: Symbol = 256;

#[derive(Default)]
pub struct Grammar {
    pub bodies: Vec<Vec<Symbol>>,
    pub start: Vec<Symbol>,
}

impl Grammar {
    pub fn without_rules(text: &[u8]) -> Self {
        Self { bodies: Vec::new(), start: text.iter().map(|&byte| byte.into()).collect() }
    }

    /// The length of the text, once every rule has proved valid, whether it is used or not.
    pub fn checked_text_len(&self) -> Result<u64> {
        total_len(&self.start, &self.checked_symbol_lens()?)
    }

    /// The length of each symbol's text, once every rule has proved valid.
    pub fn checked_symbol_lens(&self) -> Result<Vec<u64>> {
        let mut lengths = vec![1; FIRST_RULE];
        for body in &self.bodies {
            must(body.len() >= 2, "a body has two or more symbols")?;
            lengths.push(total_len(body, &lengths)?);
        }
        Ok(lengths)
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.bodies.iter().flatten().chain(&self.start).copied()
    }

    /// Uses a stack of its own, since a grammar may be as deep as it has rules.
    pub fn text(&self) -> Vec<u8> {
        let mut text = Vec::new();
        let mut pending: Vec<Symbol> = self.start.iter().rev().copied().collect();
        while let Some(symbol) = pending.pop() {
            match u8::try_from(symbol) {
                Ok(byte) => text.push(byte),
                Err(_) => pending.extend(self.bodies[symbol - FIRST_RULE].iter().rev()),
            }
        }
        text
    }
}

fn total_len(symbols: &[Symbol], lengths: &[u64]) -> Result<u64> {
    symbols.iter().try_fold(0u64, |total, &symbol| {
        let len = must_exist(lengths.get(symbol), "a symbol is a byte or an earlier rule")?;
        must_exist(total.checked_add(*len), "a text is shorter than 2^64 bytes")
    })
}
