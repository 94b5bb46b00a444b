//! The arguments of the commands that gzip, xz and zstd have too.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use slpz::{Options, Resources};

use super::format::Format;
use super::level::Level;
use super::number::{parse_parity, parse_timeout};
use super::shared::{Limits, PartFlag, SuffixFlag, Verbosity};
use crate::files::unpack::Formats;
use crate::report::progress::Meter;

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
    /// Replace an existing file; let archive bytes pass a terminal; with -dc, copy other files
    #[arg(short, long)]
    pub force: bool,
    /// Keep the input (the default)
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,
    /// Remove the input once the output is verified and on disk
    #[arg(long)]
    pub rm: bool,
    /// Take the files in folders too
    #[arg(short, long)]
    pub recursive: bool,
    /// Accepted for gzip's sake: only `append` stores names and times
    #[arg(short = 'n', long)]
    no_name: bool,
    /// Accepted for xz's sake, and changes nothing
    #[arg(short = 'e', long)]
    extreme: bool,
    #[command(flatten)]
    pub naming: SuffixFlag,
    #[command(flatten)]
    pub verbosity: Verbosity,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args, Clone, Copy)]
pub struct Encoding {
    #[command(flatten)]
    level: Level,
    /// Treat wrapped FASTA as plain bytes: a larger archive, but byte queries need not stream it
    #[arg(long)]
    no_fasta: bool,
    /// Leave time stamps and counters in the grammar: a larger log, but quicker to count in
    #[arg(long)]
    no_numbers: bool,
    /// Write no directory: slpz 1.1 can read the archive, but one file of a large one is slow to find
    #[arg(long)]
    no_directory: bool,
    /// Add PERCENT of parity, such as 5%, for `repair`; 0 adds none [default: as much as the archive has]
    #[arg(long, value_name = "PERCENT", value_parser = parse_parity)]
    parity: Option<f64>,
}

impl Encoding {
    /// The options for writing within `resources`, which show on `meter` how many bytes of text are
    /// compressed.
    pub fn options(self, resources: Resources, meter: Meter) -> Options {
        let options = Options::new()
            .level(self.level.0)
            .fasta_layout(!self.no_fasta)
            .numbers(!self.no_numbers);
        let options = if self.no_directory { options.directory(false) } else { options };
        let options = self.parity.into_iter().fold(options, Options::parity);
        options.resources(resources).on_progress(move |bytes| meter.set(bytes))
    }
}

#[derive(Args, Clone, Copy)]
pub struct Packing {
    #[command(flatten)]
    pub encoding: Encoding,
    /// Compress what gzip, zstd or xz input holds, and drop that suffix from its name; =all adds bzip2, lz4, lzma and zip
    #[arg(long, value_name = "FORMATS", num_args = 0..=1, require_equals = true, default_missing_value = "usual", hide_possible_values = true)]
    pub unpack: Option<Formats>,
    /// For a live stream: have what was read on disk within TIME, in milliseconds or such as 5s; 0 is never
    #[arg(long, value_name = "TIME", value_parser = parse_timeout, conflicts_with = "unpack")]
    flush_timeout: Option<Duration>,
}

impl Packing {
    /// The time within which a live stream is to be flushed, or `None` if the input is none.
    pub fn flush_timeout(self) -> Option<Duration> {
        self.flush_timeout.filter(|timeout| !timeout.is_zero())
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
    pub naming: SuffixFlag,
    #[command(flatten)]
    pub verbosity: Verbosity,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
#[command(mut_arg("part", |part| part.requires("parts")))]
pub struct List {
    /// With none, or -, read standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Show the appended files; otherwise the files of a tar, or the records of FASTA
    #[arg(long, conflicts_with = "verbose")]
    pub parts: bool,
    #[command(flatten)]
    pub selection: PartFlag,
    /// How to print; tsv and csv are for --parts [default: table, but tsv for --parts into a pipe]
    #[arg(long, value_parser = Format::among(&[Format::Table, Format::Tsv, Format::Csv, Format::Json]), requires_ifs([("tsv", "parts"), ("csv", "parts")]))]
    pub format: Option<Format>,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    pub json: bool,
    /// Show each frame too
    #[arg(short, long)]
    pub verbose: bool,
    #[command(flatten)]
    pub naming: SuffixFlag,
    /// Take the archives in folders too
    #[arg(short, long)]
    pub recursive: bool,
    /// Read archive bytes even from a terminal
    #[arg(short, long)]
    pub force: bool,
    #[command(flatten)]
    pub limits: Limits,
}
