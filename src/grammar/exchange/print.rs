//! Writes a grammar as text, one rule on each line, so that people can read it and [`Grammar::parse`] can
//! import it again.

use std::io::{BufWriter, Write};

use super::parse::START_NAME;
use crate::error::Result;
use crate::grammar::{BYTE_SYMBOLS, Grammar, SymbolId};

/// Splits a body into the items that are printed: each rule is an item, and so is each run of bytes.
pub(super) fn items(body: &[SymbolId]) -> impl Iterator<Item = &[SymbolId]> {
    body.chunk_by(|&left, &right| left < BYTE_SYMBOLS && right < BYTE_SYMBOLS)
}

/// One item of a body, which is a rule or a run of bytes, as the text format has it: a rule's name, or bytes
/// in quotes.
pub(super) fn spelled(item: &[SymbolId]) -> String {
    if let Some(rule) = item.first().and_then(|symbol| symbol.checked_sub(BYTE_SYMBOLS)) {
        return format!("X{}", rule + 1);
    }
    let bytes: Vec<u8> = item.iter().map(|&byte| byte as u8).collect();
    format!("\"{}\"", bytes.escape_ascii())
}

impl Grammar {
    pub(super) fn name_of(&self, rule: usize) -> String {
        let is_start = rule == self.rule_count();
        if is_start { START_NAME.to_owned() } else { spelled(&[BYTE_SYMBOLS + rule as u32]) }
    }

    /// Writes the rules, in ASCII, as [`Grammar::parse`] reads them. Rule `i` is named `X(i + 1)`.
    /// O(n).
    ///
    /// # Errors
    /// [`Io`](crate::ErrorKind::Io) if the writer fails.
    pub fn write_rules(&self, out: impl Write) -> Result<()> {
        let mut out = BufWriter::new(out);
        for (rule, body) in self.rules.bodies().enumerate() {
            write!(out, "{} =", self.name_of(rule))?;
            for item in items(body).chain(body.is_empty().then_some(body)) {
                write!(out, " {}", spelled(item))?;
            }
            writeln!(out)?;
        }
        Ok(out.flush()?)
    }
}
