//! The `--format` flag of the commands that print rows.

use std::io::{self, IsTerminal};

use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Table,
    Tsv,
    Csv,
    Json,
    Phylip,
}

impl Format {
    /// The parser for a command that has only the `offered` formats.
    pub(super) fn among(offered: &[Format]) -> impl TypedValueParser<Value = Format> + use<> {
        PossibleValuesParser::new(offered.iter().filter_map(Format::to_possible_value))
            .try_map(|name| Format::from_str(&name, false))
    }

    /// The format that `--json` or `--format` asks for. Without either, a terminal gets a table, and a pipe TSV.
    pub fn chosen(json: bool, named: Option<Format>) -> Format {
        let usual = if io::stdout().is_terminal() { Format::Table } else { Format::Tsv };
        if json { Format::Json } else { named.unwrap_or(usual) }
    }
}
