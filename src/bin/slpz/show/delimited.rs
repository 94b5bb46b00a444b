//! What TSV and CSV differ in.

use std::borrow::Cow;
use std::io::{self, Write};

use crate::escape;

#[derive(Clone, Copy)]
pub struct Delimited {
    pub is_csv: bool,
}

impl Delimited {
    pub fn separator(self) -> &'static str {
        if self.is_csv { "," } else { "\t" }
    }

    /// The field for a user's text, which has been `escaped` to one line.
    pub fn text(self, escaped: &str) -> Cow<'_, str> {
        if self.is_csv { escape::csv_field(escaped).into() } else { escaped.into() }
    }

    /// [`Delimited::text`] and a separator, or nothing if the column is left out.
    pub fn leading_text(self, escaped: Option<&str>) -> String {
        escaped.map_or(String::new(), |text| self.text(text).into_owned() + self.separator())
    }

    /// TSV has none.
    pub fn write_header(self, out: &mut dyn Write, names: &[&str]) -> io::Result<()> {
        if self.is_csv { writeln!(out, "{}", names.join(",")) } else { Ok(()) }
    }
}
