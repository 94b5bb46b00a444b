//! Provides [`GrammarBuilder`], with which callers and importers make a grammar rule by rule. Each rule is
//! checked as it is added, so the result is always valid.

use super::measure::length_of;
use super::{BYTE_SYMBOLS, Grammar, GrammarSize, MOST_SYMBOLS, Rules, Symbol, SymbolId};
use crate::error::{Error, Result};

const TOO_LONG: &str = "stands for 2^64 bytes or more";

/// Makes a [`Grammar`] from rules, each of which may use those before it.
///
/// ```
/// use slpz::{GrammarBuilder, Symbol::Byte};
///
/// let mut builder = GrammarBuilder::new();
/// let mut run = Byte(b'a');
/// for _ in 0..60 {
///     run = builder.rule(&[run, run])?;
/// }
/// assert_eq!(builder.finish(&[run])?.text_len(), 1 << 60);
/// # Ok::<(), slpz::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct GrammarBuilder {
    rules: Rules,
    lengths: Vec<u64>,
}

impl Default for GrammarBuilder {
    fn default() -> Self {
        GrammarBuilder { rules: Rules::default(), lengths: vec![1; BYTE_SYMBOLS as usize] }
    }
}

impl GrammarBuilder {
    /// A builder with no rules.
    pub fn new() -> Self {
        GrammarBuilder::default()
    }

    /// Adds a rule and returns its symbol. A body of one symbol adds nothing and returns that
    /// symbol. O(`body`).
    ///
    /// # Errors
    /// [`InvalidGrammar`](crate::ErrorKind::InvalidGrammar) if the body is empty, names a rule that
    /// has not been added, stands for 2⁶⁴ bytes or more, or takes the grammar past 2³⁰ symbols. The
    /// builder is then as it was.
    pub fn rule(&mut self, body: &[Symbol]) -> Result<Symbol> {
        let name = self.rules.len();
        let added = self.ids(body).and_then(|body| self.add(&body));
        added
            .map(Symbol::of)
            .map_err(|cause| Error::invalid_grammar(format!("rule {name} {cause}")))
    }

    /// Ends the grammar with its start sequence, which may be empty. O(n).
    ///
    /// # Errors
    /// As for [`GrammarBuilder::rule`].
    pub fn finish(self, start: &[Symbol]) -> Result<Grammar> {
        let finished = self.ids(start).and_then(|start| self.finish_with(&start));
        finished.map_err(|cause| Error::invalid_grammar(format!("the start sequence {cause}")))
    }

    fn ids(&self, body: &[Symbol]) -> Result<Vec<SymbolId>, &'static str> {
        let id = |&symbol| match symbol {
            Symbol::Byte(byte) => Ok(SymbolId::from(byte)),
            Symbol::Rule(rule) if rule < self.rules.len() => Ok(BYTE_SYMBOLS + rule as u32),
            Symbol::Rule(_) => Err("refers to a rule that has not been added"),
        };
        body.iter().map(id).collect()
    }

    /// [`GrammarBuilder::rule`] for symbols that are known to exist. An error is the end of a sentence, such
    /// as "is empty", before which the caller puts the rule's name.
    pub(crate) fn add(&mut self, body: &[SymbolId]) -> Result<SymbolId, &'static str> {
        match *body {
            [] => Err("is empty"),
            [only] => Ok(only),
            _ => self.push(body),
        }
    }

    pub(crate) fn finish_with(mut self, start: &[SymbolId]) -> Result<Grammar, &'static str> {
        self.check_room(start)?;
        self.rules.reserve(1, start.len());
        self.rules.push(start);
        Grammar::from_rules(self.rules).map_err(|_| TOO_LONG)
    }

    fn check_room(&self, body: &[SymbolId]) -> Result<(), &'static str> {
        match self.rules.symbols().len() + body.len() <= MOST_SYMBOLS {
            true => Ok(()),
            false => Err("takes the grammar past the limit of 2^30 symbols"),
        }
    }

    fn push(&mut self, body: &[SymbolId]) -> Result<SymbolId, &'static str> {
        self.check_room(body)?;
        let len = length_of(body, &self.lengths, 0).map_err(|_| TOO_LONG)?;
        self.lengths.push(len);
        Ok(BYTE_SYMBOLS + self.rules.push(body) as u32)
    }

    /// Copies the rules of `other`, without its start sequence. Returns a function that maps each symbol of
    /// `other` to its copy in this builder.
    pub(crate) fn adopt(
        &mut self,
        other: &Grammar,
    ) -> Result<impl Fn(SymbolId) -> SymbolId + use<>, &'static str> {
        let shift = self.rules.len() as u32;
        let renamed = move |symbol| if symbol < BYTE_SYMBOLS { symbol } else { symbol + shift };
        let mut copy = Vec::new();
        for body in other.rules.bodies().take(other.rule_count()) {
            copy.clear();
            copy.extend(body.iter().map(|&symbol| renamed(symbol)));
            self.push(&copy)?;
        }
        Ok(renamed)
    }

    /// The bytes of memory needed to build a grammar of this size. That is twice the grammar's own memory,
    /// since a growing vector may have twice the capacity that it uses.
    pub(crate) fn memory_for(size: GrammarSize) -> u64 {
        2 * size.memory()
    }

    /// The bytes of memory needed to build the rules added so far plus the symbols in `open`, which are yet
    /// to be added. See [`GrammarBuilder::memory_for`].
    pub(crate) fn memory_with(&self, open: &[SymbolId]) -> u64 {
        let (rules, symbols) =
            (self.rules.len() as u64, (self.rules.symbols().len() + open.len()) as u64);
        GrammarBuilder::memory_for(GrammarSize { rules, symbols, text_len: 0, is_imported: true })
    }

    /// Appends to `out` symbols that stand for `len` zero bytes. `powers[i]` is the symbol for 2ⁱ zero bytes;
    /// the caller keeps `powers` between calls, so that those rules are added only once.
    pub(crate) fn write_zeros(
        &mut self,
        len: u64,
        powers: &mut Vec<SymbolId>,
        out: &mut Vec<SymbolId>,
    ) -> Result<(), &'static str> {
        for bit in 0..(u64::BITS - len.leading_zeros()) as usize {
            if bit == powers.len() {
                powers.push(powers.last().map_or(Ok(0), |&half| self.add(&[half, half]))?);
            }
            out.extend((len >> bit & 1 == 1).then_some(powers[bit]));
        }
        Ok(())
    }
}

impl Grammar {
    /// The grammar of `len` zero bytes.
    pub(crate) fn of_zeros(len: u64) -> Result<Grammar> {
        let (mut builder, mut start) = (GrammarBuilder::new(), Vec::new());
        let written = builder.write_zeros(len, &mut Vec::new(), &mut start);
        written.and_then(|()| builder.finish_with(&start)).map_err(Error::invalid_grammar)
    }
}
