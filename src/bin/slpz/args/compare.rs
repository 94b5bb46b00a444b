//! The arguments of `compare`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;

use super::format::Format;
use super::letters::Letters;
use super::number::{parse_at_most, parse_count};
use super::questions::parse_q;
use super::shared::{Limits, Quiet};

#[derive(Args)]
#[command(after_help = "\
Each pair gets its Jaccard similarity, its containment both ways and the cosine
of its counts; sequences get the Mash distance too. All are exact.

Examples:
  slpz compare --words -q 2 --top 20 monday.slpz tuesday.slpz
  slpz compare --words -q 2 --part monday.log --part tuesday.log june.slpz
  slpz compare -q 21 --fasta --overlapping --canonical --by-part strains.slpz")]
pub struct Compare {
    /// The length of a gram, from 1 to 1024; try 2 for words, 21 for genomes
    #[arg(short, value_parser = parse_q, allow_negative_numbers = true)]
    pub q: usize,
    /// Two archives or more, or one with --by-part or several --part; - is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub letters: Letters,
    /// Print the N grams that most tell two texts apart [default: 12 in a table]
    #[arg(long, value_name = "N", value_parser = parse_at_most, allow_negative_numbers = true)]
    pub top: Option<usize>,
    /// Leave a gram out of each text that has it fewer than N times
    #[arg(long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true)]
    pub min_count: Option<u64>,
    /// Take this part of each archive as its whole text; repeat it to compare some parts of one
    #[arg(long = "part", value_name = "NAME")]
    pub parts: Vec<OsString>,
    /// Compare the parts that `list --parts` shows
    #[arg(long)]
    pub by_part: bool,
    /// How to print; phylip is a matrix of distances [default: table on a terminal, else tsv]
    #[arg(long, value_enum)]
    pub format: Option<Format>,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    pub json: bool,
    #[command(flatten)]
    pub quiet: Quiet,
    #[command(flatten)]
    pub limits: Limits,
}
