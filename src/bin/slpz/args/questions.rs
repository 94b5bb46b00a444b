//! The arguments of the commands that ask an archive something.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use slpz::host::parse_size;

use super::format::Format;
use super::letters::Letters;
use super::number::{parse_at_most, parse_count, parse_lines};
use super::shared::{Limits, PartFlag, ProgressFlags, Quiet};

const KINDS_OF_COUNT: &str = "\
By default the occurrences that are counted do not overlap each other:
in `aaaa`, `aa` counts 2, and with --overlapping it counts 3.";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Sort {
    Count,
    Gram,
}

pub(super) fn parse_q(typed: &str) -> Result<usize, String> {
    let q = parse_at_most(typed).ok().filter(|q| (1..=slpz::Query::LARGEST_Q).contains(q));
    q.ok_or_else(|| format!("q is the length of a gram, from 1 to {}", slpz::Query::LARGEST_Q))
}

#[derive(Args)]
#[command(after_help = format!("\
{KINDS_OF_COUNT}

Examples:
  slpz stats -q 3 app.log.slpz
  slpz stats -q 2 --words -i --top 50 novel.txt.slpz
  slpz stats -q 21 --fasta --overlapping --canonical --histogram dna.fa.slpz"))]
pub struct Stats {
    /// The length of a gram, from 1 to 1024
    #[arg(short, value_parser = parse_q, allow_negative_numbers = true)]
    pub q: usize,
    /// Archives, whose counts are added up; with none, or -, standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub letters: Letters,
    /// Print only the N most frequent grams [default: 20 in a table, else all]
    #[arg(long, value_name = "N", value_parser = parse_at_most, allow_negative_numbers = true)]
    pub top: Option<usize>,
    /// Print only grams with a count of N or more
    #[arg(long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true)]
    pub min_count: Option<u64>,
    /// The order of the rows [default: count]
    #[arg(long, value_enum, value_name = "BY")]
    pub sort: Option<Sort>,
    /// Print how many grams occur once, twice, and so on
    #[arg(long, conflicts_with_all = ["top", "min_count", "sort", "summary"])]
    pub histogram: bool,
    /// Print the total count, the distinct grams and their entropy
    #[arg(long, conflicts_with_all = ["top", "min_count", "sort"])]
    pub summary: bool,
    #[command(flatten)]
    pub selection: PartFlag,
    /// How to print [default: table on a terminal, else tsv]
    #[arg(long, value_parser = Format::among(&[Format::Table, Format::Tsv, Format::Csv, Format::Json]))]
    pub format: Option<Format>,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    pub json: bool,
    #[command(flatten)]
    pub quiet: Quiet,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
#[command(
    override_usage = "slpz count [OPTIONS] <PATTERN> [FILE]...\n       slpz count [OPTIONS] -f <PATTERNS> [FILE]...",
    after_help = format!("\
{KINDS_OF_COUNT}

Each count has a line. With several archives the file's name comes first, then
the part's with --by-part, then the pattern with -f; tabs part them.")
)]
pub struct Count {
    /// The bytes to count, as they are; put -- before any that start with -
    #[arg(required_unless_present = "lists")]
    pub pattern: Option<OsString>,
    /// Archives, each counted on its own; with none, or -, standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Count each line of the file PATTERNS
    #[arg(short = 'f', long = "file", value_name = "PATTERNS")]
    lists: Vec<PathBuf>,
    /// Read patterns as hexadecimal, such as 00ff or "de ad be ef"
    #[arg(long)]
    pub hex: bool,
    #[command(flatten)]
    pub letters: Letters,
    #[command(flatten)]
    pub selection: PartFlag,
    /// Count in each part that `list --parts` shows, on its own
    #[arg(long)]
    pub by_part: bool,
    /// How to print
    #[arg(long, value_parser = Format::among(&[Format::Tsv, Format::Csv, Format::Json]), default_value = "tsv")]
    pub format: Format,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    pub json: bool,
    #[command(flatten)]
    pub quiet: Quiet,
    #[command(flatten)]
    pub limits: Limits,
}

impl Count {
    /// Returns the file of patterns given with `-f`, if any. If there are several, the last one wins, for
    /// compatibility with release 1.
    pub fn list(&self) -> Option<&PathBuf> {
        self.lists.last()
    }

    /// Returns the files given with `-f` that a later `-f` overrides.
    pub fn unread_lists(&self) -> &[PathBuf] {
        self.lists.split_last().map_or(&[], |(_, earlier)| earlier)
    }
}

#[derive(Args)]
#[command(after_help = "Bytes are written as 4096 or 1.5G. A range stops at the text's end.")]
pub struct Extract {
    /// The archive; - is standard input
    pub file: PathBuf,
    /// Start at byte N, counted from 0
    #[arg(long, value_name = "N", value_parser = parse_size, default_value = "0", allow_negative_numbers = true)]
    pub offset: u64,
    /// Write N bytes [default: all the rest]
    #[arg(long, value_name = "N", value_parser = parse_size, allow_negative_numbers = true)]
    pub length: Option<u64>,
    /// Write these lines, counted from 1; FROM- goes to the end
    #[arg(long, value_name = "FROM[-TO]", value_parser = parse_lines, allow_hyphen_values = true, conflicts_with_all = ["offset", "length", "region", "into"])]
    pub lines: Vec<Range<u64>>,
    /// Write the last N lines
    #[arg(long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true, conflicts_with_all = ["offset", "length", "region", "into", "lines"])]
    pub tail: Option<u64>,
    #[command(flatten)]
    pub selection: PartFlag,
    /// Write bases FROM to TO of a FASTA record, counted from 1, as samtools faidx does; may be repeated
    #[arg(long, value_name = "NAME[:FROM-TO]", conflicts_with_all = ["offset", "length"])]
    pub region: Vec<OsString>,
    /// Restore the appended files in this folder, the latest of each name
    #[arg(long, value_name = "DIR", conflicts_with_all = ["offset", "length", "region", "output"])]
    pub into: Option<PathBuf>,
    /// Write to OUT, not to standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Replace an existing file; write control codes even to a terminal
    #[arg(short, long)]
    pub force: bool,
    #[command(flatten)]
    pub progress: ProgressFlags,
    #[command(flatten)]
    pub limits: Limits,
}
