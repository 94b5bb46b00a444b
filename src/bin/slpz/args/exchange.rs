//! The arguments of `import` and `export`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::shared::{Limits, ProgressFlags};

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
    /// Use the zstd coding: larger, and quicker to write
    #[arg(short = '1', long)]
    pub fast: bool,
    #[command(flatten)]
    pub progress: ProgressFlags,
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
    pub progress: ProgressFlags,
    #[command(flatten)]
    pub limits: Limits,
}
