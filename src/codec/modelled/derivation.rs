//! The grammar in text order, as the encoder and its search for echoes read it.

use super::DEFINES;
use crate::grammar::{BYTE_SYMBOLS, Rules};
use crate::runtime::machine;
use crate::runtime::parallel;

#[derive(Clone, Copy, Default)]
pub(super) struct SymbolFacts {
    /// The symbol's number among those with its first byte; 0 is the byte itself.
    pub local: u32,
    pub first_byte: u8,
    pub last_byte: u8,
    /// Both saturate.
    pub len: u8,
    pub uses: u8,
}

/// The grammar in text order.
pub(super) struct Derivation {
    /// Symbols; a rule's first use is marked [`DEFINES`] and followed by its body.
    pub tokens: Vec<u32>,
    pub facts: Vec<SymbolFacts>,
    /// For each rule, the token after its definition.
    pub definition_ends: Vec<u32>,
}

impl Derivation {
    /// The derivation of tidy `rules`, and their arities by first byte and local number.
    pub(super) fn of(rules: &Rules) -> (Derivation, Vec<Vec<u32>>) {
        let ((tokens, definition_ends), (facts, arities)) =
            parallel::join(|| walk(rules), || facts_and_arities(rules));
        (Derivation { tokens, facts, definition_ends }, arities)
    }
}

/// The tokens, and where each definition ends. Rules are numbered as this walk finishes them, so a
/// symbol is new exactly if it is not below the next number.
fn walk(rules: &Rules) -> (Vec<u32>, Vec<u32>) {
    let mut tokens = machine::large_with_capacity(rules.symbols().len());
    let mut definition_ends = machine::large_with_capacity(BYTE_SYMBOLS as usize + rules.len());
    definition_ends.resize(BYTE_SYMBOLS as usize, 0);
    let mut suspended = Vec::new();
    let mut body = rules.body(rules.len() - 1).iter();
    loop {
        while let Some(&symbol) = body.next() {
            if (symbol as usize) < definition_ends.len() {
                tokens.push(symbol);
            } else {
                tokens.push(symbol | DEFINES);
                suspended.push(body);
                body = rules.body((symbol - BYTE_SYMBOLS) as usize).iter();
            }
        }
        let Some(parent) = suspended.pop() else { return (tokens, definition_ends) };
        definition_ends.push(tokens.len() as u32);
        body = parent;
    }
}

/// The facts of every symbol, and the arities by first byte and local number.
fn facts_and_arities(rules: &Rules) -> (Vec<SymbolFacts>, Vec<Vec<u32>>) {
    let mut facts = machine::large_with_capacity(BYTE_SYMBOLS as usize + rules.len());
    facts.extend((0..=u8::MAX).map(|byte| SymbolFacts {
        local: 0,
        first_byte: byte,
        last_byte: byte,
        len: 1,
        uses: 0,
    }));
    let mut arities = vec![vec![0]; 256];
    for body in rules.bodies() {
        let mut len = 0u8;
        for &symbol in body {
            let part = &mut facts[symbol as usize];
            part.uses = part.uses.saturating_add(1);
            len = len.saturating_add(part.len);
        }
        if let (Some(&first), Some(&last)) = (body.first(), body.last()) {
            let (first_byte, last_byte) =
                (facts[first as usize].first_byte, facts[last as usize].last_byte);
            let siblings = &mut arities[usize::from(first_byte)];
            facts.push(SymbolFacts {
                local: siblings.len() as u32,
                first_byte,
                last_byte,
                len,
                uses: 0,
            });
            siblings.push(body.len() as u32);
        }
    }
    (facts, arities)
}
