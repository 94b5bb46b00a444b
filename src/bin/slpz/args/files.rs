//! The arguments of the commands that turn files into other files, or look them over.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::level::Level;
use super::{Limits, Talk};

#[derive(Args)]
pub struct Convert {
    /// With none, or -, filter standard input to standard output
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Write to standard output
    #[arg(short = 'c', long, alias = "to-stdout", conflicts_with = "output")]
    pub stdout: bool,
    /// Write to OUT
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Replace an existing file; let archive bytes pass a terminal
    #[arg(short, long)]
    pub force: bool,
    /// Keep the source (the default)
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,
    /// Remove the source once the output is verified and on disk
    #[arg(long)]
    pub rm: bool,
    /// Take the files in folders too
    #[arg(short, long)]
    pub recursive: bool,
    #[command(flatten)]
    pub talk: Talk,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args, Clone, Copy)]
pub struct Packing {
    #[command(flatten)]
    level: Level,
    /// Treat wrapped FASTA as plain bytes: a larger archive, but byte queries need not stream it
    #[arg(long)]
    no_fasta: bool,
}

impl Packing {
    pub fn options(self) -> slpz::Options {
        slpz::Options::new().level(self.level.0).fasta_layout(!self.no_fasta)
    }
}

#[derive(Args)]
pub struct Compress {
    #[command(flatten)]
    pub convert: Convert,
    #[command(flatten)]
    pub packing: Packing,
}

#[derive(Args)]
pub struct Test {
    /// With none, or -, read standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Take the archives in folders too
    #[arg(short, long)]
    pub recursive: bool,
    /// Read archive bytes even from a terminal
    #[arg(short, long)]
    pub force: bool,
    #[arg(long, hide = true)]
    pub rm: bool,
    #[command(flatten)]
    pub talk: Talk,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ListFormat {
    Table,
    Json,
}

#[derive(Args)]
pub struct List {
    /// With none, or -, read standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// How to print
    #[arg(long, value_enum, default_value = "table")]
    pub format: ListFormat,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    pub json: bool,
    /// Show each frame too
    #[arg(short, long)]
    pub verbose: bool,
    /// Take the archives in folders too
    #[arg(short, long)]
    pub recursive: bool,
    /// Read archive bytes even from a terminal
    #[arg(short, long)]
    pub force: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum ImportFormat {
    Navarro,
    Bigrepair,
    Text,
}

#[derive(Args)]
#[command(after_help = "\
navarro and bigrepair read BASE.R and BASE.C, as those RePair programs write
them. text reads the file BASE, a list of rules in any order:

  start = word \" \" word \"\\n\"
  word  = \"abra\" \"cad\" \"abra\"")]
pub struct Import {
    /// The grammar's format
    #[arg(long, value_enum)]
    pub format: ImportFormat,
    /// The grammar's file, or its two files' name without .R and .C
    pub base: PathBuf,
    /// Write to OUT; - is standard output [default: BASE.slpz]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Replace an existing file; let archive bytes pass a terminal
    #[arg(short, long)]
    pub force: bool,
    /// Use the zstd coding: larger, and quicker to query
    #[arg(short = '1', long)]
    pub fast: bool,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum ExportFormat {
    Navarro,
    Bigrepair,
    Text,
    Dot,
}

#[derive(Args)]
#[command(after_help = "\
navarro and bigrepair write OUT.R and OUT.C, by default beside FILE. text and
dot write to standard output unless -o is given.

Example:
  slpz export --format dot small.slpz | dot -Tsvg > small.svg")]
pub struct Export {
    /// The grammar's format
    #[arg(long, value_enum, default_value = "text")]
    pub format: ExportFormat,
    /// The archive; - is standard input
    pub file: PathBuf,
    /// Write to OUT, or to OUT.R and OUT.C
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Replace existing files
    #[arg(short, long)]
    pub force: bool,
    #[command(flatten)]
    pub limits: Limits,
}
