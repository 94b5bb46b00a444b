//! From the items of a block's streams to tokens, and from tokens to a grammar.

use std::collections::{BTreeMap, VecDeque};

use super::choices::Choice;
use super::echoes::{Echo, Trails};
use crate::decoder::grammar::{FIRST_RULE, Grammar, Symbol};
use crate::decoder::{Result, must, must_exist};

pub struct Block {
    pub tokens: u64,
    pub choices: Vec<VecDeque<Choice>>,
    pub first_bytes: Vec<VecDeque<u8>>,
    pub echoes: VecDeque<Echo>,
}

#[derive(Clone, Copy)]
enum Token {
    /// A byte or a reference.
    Symbol(Symbol),
    /// Its rule has no symbol until it is finished.
    Definition { stream: u8, finished_as: Option<Symbol> },
}

struct Unfinished {
    token: usize,
    arity: u64,
    body: Vec<Symbol>,
}

struct Finished {
    end: u64,
    last_byte: u8,
}

#[derive(Default)]
pub struct Weaver {
    tokens: Vec<Token>,
    /// The token of the nth definition in a stream of choices.
    definitions: BTreeMap<(u8, usize), usize>,
    /// The innermost is last.
    unfinished: Vec<Unfinished>,
    finished: Vec<Finished>,
    grammar: Grammar,
}

impl Weaver {
    pub fn weave(&mut self, mut block: Block) -> Result<()> {
        let mut trails = Trails::default();
        for at in 0..block.tokens {
            match block.echoes.pop_front_if(|echo| echo.at == at) {
                Some(echo) => self.add_echo(&echo, &mut trails)?,
                None => self.add_choice(&mut block)?,
            }
        }
        must(block.choices.iter().all(VecDeque::is_empty), "a block uses up its choices")?;
        must(block.first_bytes.iter().all(VecDeque::is_empty), "a block uses up its first bytes")
    }

    pub fn finish(self) -> Result<Grammar> {
        must(self.unfinished.is_empty(), "all rules are finished")?;
        Ok(self.grammar)
    }

    fn add_echo(&mut self, echo: &Echo, trails: &mut Trails) -> Result<()> {
        let place = match trails.get(echo.origin) {
            Some(trail) => trail,
            None => {
                let token = self.tokens.len().checked_sub(echo.origin as usize - 2);
                self.end_of(self.symbol_of(must_exist(token, "an origin is a token")?)?)?
            }
        };
        let source = place + echo.skip;
        must(source < self.tokens.len() as u64, "a source is an earlier token")?;
        let symbol = self.symbol_of(source as usize)?;
        let after_source = match self.tokens[source as usize] {
            Token::Definition { .. } => self.end_of(symbol)?,
            Token::Symbol(_) => source + 1,
        };
        trails.advance(echo.origin, after_source);
        self.add_symbol(symbol);
        Ok(())
    }

    fn add_choice(&mut self, block: &mut Block) -> Result<()> {
        let mut first_byte_after = |p: u8| {
            must_exist(block.first_bytes[usize::from(p)].pop_front(), "a first byte is left")
        };
        let stream = match self.tokens.last() {
            Some(&Token::Definition { stream, .. }) => stream,
            Some(&Token::Symbol(symbol)) => first_byte_after(self.last_byte_of(symbol))?,
            None => first_byte_after(0)?,
        };
        match must_exist(block.choices[usize::from(stream)].pop_front(), "a choice is left")? {
            Choice::Byte => self.add_symbol(stream.into()),
            Choice::Reference { nth } => {
                self.add_symbol(self.symbol_of(self.definitions[&(stream, nth)])?);
            }
            Choice::Definition { nth, arity } => {
                let token = self.tokens.len();
                self.tokens.push(Token::Definition { stream, finished_as: None });
                self.definitions.insert((stream, nth), token);
                self.unfinished.push(Unfinished { token, arity, body: Vec::new() });
            }
        }
        Ok(())
    }

    /// One byte or reference may finish several rules, each the last symbol of the next.
    fn add_symbol(&mut self, mut symbol: Symbol) {
        self.tokens.push(Token::Symbol(symbol));
        let (end, last_byte) = (self.tokens.len() as u64, self.last_byte_of(symbol));
        while let Some(mut rule) = self.unfinished.pop() {
            rule.body.push(symbol);
            if (rule.body.len() as u64) < rule.arity {
                self.unfinished.push(rule);
                return;
            }
            symbol = FIRST_RULE + self.grammar.bodies.len();
            self.grammar.bodies.push(rule.body);
            self.finished.push(Finished { end, last_byte });
            if let Token::Definition { finished_as, .. } = &mut self.tokens[rule.token] {
                *finished_as = Some(symbol);
            }
        }
        self.grammar.start.push(symbol);
    }

    fn symbol_of(&self, token: usize) -> Result<Symbol> {
        match self.tokens[token] {
            Token::Symbol(symbol) => Ok(symbol),
            Token::Definition { finished_as, .. } => {
                must_exist(finished_as, "a rule is finished before it is used")
            }
        }
    }

    fn end_of(&self, symbol: Symbol) -> Result<u64> {
        let rule = must_exist(symbol.checked_sub(FIRST_RULE), "an origin is a rule, not a byte")?;
        Ok(self.finished[rule].end)
    }

    fn last_byte_of(&self, symbol: Symbol) -> u8 {
        u8::try_from(symbol).unwrap_or_else(|_| self.finished[symbol - FIRST_RULE].last_byte)
    }
}
