//! Writes a small grammar in Graphviz's DOT language, so that its rules can be viewed as a picture.

use std::io::{BufWriter, Write};

use super::print::{items, spelled};
use crate::error::{Error, Result};
use crate::grammar::{BYTE_SYMBOLS, Grammar};

/// The most symbols of a grammar that is drawn. With more, Graphviz takes minutes over a picture that nobody
/// can read.
const MOST_SYMBOLS_DRAWN: usize = 2000;

impl Grammar {
    /// Writes a Graphviz graph with a box for each rule: its name, its length, and its body, from
    /// which arrows lead to the rules it uses. O(n).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if [`Grammar::size`] is over 2,000;
    /// [`Io`](crate::ErrorKind::Io) if the writer fails.
    pub fn write_dot(&self, out: impl Write) -> Result<()> {
        if self.size() > MOST_SYMBOLS_DRAWN {
            return Err(Error::invalid_input(format!(
                "the grammar has {} symbols, and at most {MOST_SYMBOLS_DRAWN} can be drawn",
                self.size()
            )));
        }
        let mut out = BufWriter::new(out);
        writeln!(out, "digraph grammar {{\n  node [shape=plain, fontname=monospace];")?;
        for (rule, body) in self.rules.bodies().enumerate().rev() {
            let (name, len) = (self.name_of(rule), self.lengths[BYTE_SYMBOLS as usize + rule]);
            write!(
                out,
                "  {name} [label=<<table border=\"0\" cellborder=\"1\" cellspacing=\"0\">"
            )?;
            write!(out, "<tr><td bgcolor=\"gray90\"><b>{name}</b> ({len})</td>")?;
            for (port, item) in items(body).enumerate() {
                write!(out, "<td port=\"p{port}\">{}</td>", as_label(&spelled(item)))?;
            }
            writeln!(out, "</tr></table>>];")?;
            for (port, item) in items(body).enumerate().filter(|(_, item)| item[0] >= BYTE_SYMBOLS)
            {
                writeln!(out, "  {name}:p{port}:s -> {};", spelled(item))?;
            }
        }
        writeln!(out, "}}")?;
        Ok(out.flush()?)
    }
}

/// Escapes `text` for a label, in which Graphviz would interpret HTML markup and sequences such as `\N`.
fn as_label(text: &str) -> String {
    let escaped = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    escaped.replace(']', "&#93;").replace('\\', "\\\\")
}
