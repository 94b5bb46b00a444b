//! Lists a grammar's symbols in the order in which the modelled coding writes them: text order, with each
//! rule's body spelled out at its first use. The encoder works from this list, and searches it for repeats.

use super::DEFINES;
use crate::grammar::{BYTE_SYMBOLS, Rules};
use crate::runtime::machine;
use crate::runtime::parallel;

#[derive(Clone, Copy, Default)]
pub(super) struct SymbolFacts {
    /// The symbol's number among the symbols whose text starts with the same byte; 0 is that byte itself. The
    /// encoder codes the first byte separately, so this is all that is left to identify.
    pub local: u32,
    pub first_byte: u8,
    pub last_byte: u8,
    /// The length of the symbol's text in bytes, capped at 255.
    pub len: u8,
    /// How often the symbol occurs in all bodies, capped at 255.
    pub uses: u8,
}

/// A grammar as a list of tokens (occurrences of symbols) in text order, with each rule's body spelled out at
/// the rule's first use.
pub(super) struct Derivation {
    /// The grammar's symbols in the order in which they are coded, which is text order. A rule's first use
    /// has the bit [`DEFINES`] set, and is followed by the symbols of its body.
    pub tokens: Vec<u32>,
    pub facts: Vec<SymbolFacts>,
    /// For each rule's symbol, the index in `tokens` just after the place where its body is spelled out; 0
    /// for a byte. When the rule is used again, the encoder looks there for the symbols that may follow.
    pub definition_ends: Vec<u32>,
}

impl Derivation {
    /// Returns the symbols of `rules` in text order, and the arity (body length) of each rule, indexed by its
    /// first byte and then by [`SymbolFacts::local`]. The rules must be numbered as [`Rules::tidy`] leaves
    /// them.
    pub(super) fn of(rules: &Rules) -> (Derivation, Vec<Vec<u32>>) {
        let ((tokens, definition_ends), (facts, arities)) =
            parallel::join(|| walk(rules), || facts_and_arities(rules));
        (Derivation { tokens, facts, definition_ends }, arities)
    }
}

/// Lists the symbols in text order, with each body at its rule's first use. Returns the `tokens` and the
/// `definition_ends` of a [`Derivation`]. After [`Rules::tidy`], rules are numbered in the order in which
/// this walk finishes them, so a rule is new exactly if its symbol is at least the number of symbols finished
/// so far.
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

/// Returns what the encoder needs to know of every symbol (its first and last bytes, length and uses), and
/// the arity (body length) of each rule, indexed by its first byte and then by [`SymbolFacts::local`].
fn facts_and_arities(rules: &Rules) -> (Vec<SymbolFacts>, Vec<Vec<u32>>) {
    let mut facts = machine::large_with_capacity(BYTE_SYMBOLS as usize + rules.len());
    let unused = |local, first_byte, last_byte, len| SymbolFacts {
        local,
        first_byte,
        last_byte,
        len,
        uses: 0,
    };
    facts.extend((0..=u8::MAX).map(|byte| unused(0, byte, byte, 1)));
    let mut arities = vec![vec![0]; 256];
    for body in rules.bodies() {
        let mut len = 0u8;
        for &symbol in body {
            let child = &mut facts[symbol as usize];
            child.uses = child.uses.saturating_add(1);
            len = len.saturating_add(child.len);
        }
        if let (Some(&first), Some(&last)) = (body.first(), body.last()) {
            let (first_byte, last_byte) =
                (facts[first as usize].first_byte, facts[last as usize].last_byte);
            let siblings = &mut arities[usize::from(first_byte)];
            facts.push(unused(siblings.len() as u32, first_byte, last_byte, len));
            siblings.push(body.len() as u32);
        }
    }
    (facts, arities)
}
