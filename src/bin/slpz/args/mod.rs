//! The command line. Help, completions and the man page all come from these definitions.

mod classic;
mod collections;
mod compare;
mod damage;
mod exchange;
mod files;
mod format;
mod grep;
mod letters;
mod level;
mod number;
mod questions;
mod shared;

use std::ffi::OsString;
use std::io::{self, IsTerminal};

use clap::error::{ContextKind, ErrorKind};
use clap::{Parser, Subcommand};

pub use collections::{Append, Repack};
pub use compare::Compare;
pub use damage::{Protect, Repair};
pub use exchange::{Export, ExportFormat, Import, ImportFormat};
pub use files::{Compress, Convert, List, Packing, Test};
pub use format::Format;
pub use grep::{Color, Grep};
pub use letters::Letters;
pub use number::parse_span;
pub use questions::{Count, Extract, Sort, Stats};
pub use shared::{Limits, PartFlag};

use crate::report::failure::{Naming, Outcome, misuse};

/// A grammar compressor whose archives answer questions without being decompressed
#[derive(Parser)]
#[command(
    name = "slpz",
    version,
    args_conflicts_with_subcommands = true,
    args_override_self = true,
    max_term_width = 100,
    override_usage = "slpz <COMMAND> [OPTIONS] [FILE]...\n       slpz [-d | -t | -l] [OPTIONS] [FILE]...",
    after_help = "\
Examples:
  slpz app.log                       write app.log.slpz, and keep app.log
  slpz stats -q 3 app.log.slpz       the most frequent 3-grams
  slpz count ERROR app.log.slpz      how often ERROR occurs
  slpz grep -n ERROR app.log.slpz    the lines that have it
  slpz append logs.slpz app.log      add app.log to a collection
  slpz -d app.log.slpz               get app.log back

Exit status: 0 on success, 1 on failure, 2 on misuse; grep has its own."
)]
pub struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    classic: classic::Classic,
}

// Defining the flags of every command would take a tenth of the time of a short question.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Compress each FILE to FILE.slpz, and keep FILE
    Compress(Compress),
    /// Decompress each FILE.slpz to FILE, and keep FILE.slpz
    Decompress(Convert),
    /// Add files to an archive as named parts, sharing all that it holds
    Append(Append),
    /// Compress an archive again as one text, keeping its parts
    Repack(Repack),
    /// Add parity to archives, so that damage to them can be repaired
    Protect(Protect),
    /// Mend a damaged archive from its parity or a copy, or save what is left of it
    Repair(Repair),
    /// Verify archives, writing nothing, and list what a damaged one has lost
    Test(Test),
    /// Show the sizes, frames, rules and coding of archives, or their parts
    List(List),
    /// Count every q-gram (q bytes, characters, words or bases in a row) in archives
    Stats(Stats),
    /// Count one pattern, or a file of them, in archives
    Count(Count),
    /// Say how alike archives are in their q-grams, and what tells them apart
    Compare(Compare),
    /// Print the lines that match a regular expression, as ripgrep does
    Grep(Grep),
    /// Write a range, lines, a part or a FASTA region of an archive's text, or restore its files
    Extract(Extract),
    /// Make an archive from a grammar, without expanding it
    Import(Import),
    /// Write an archive's grammar for other programs, or draw it
    Export(Export),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(slpz completions bash)")]
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
    /// Print the man page
    #[command(after_help = "Example:\n  slpz man | man -l -")]
    Man,
}

impl Command {
    /// Whether the user asked to see only errors. The `-q` of `grep` does not count, since it silences the
    /// matches.
    pub fn is_quiet(&self) -> bool {
        match self {
            Command::Compress(args) => args.convert.verbosity.quiet,
            Command::Decompress(args) => args.verbosity.quiet,
            Command::Append(args) => args.verbosity.quiet,
            Command::Repack(args) => args.verbosity.quiet,
            Command::Protect(args) => args.verbosity.quiet,
            Command::Repair(args) => args.verbosity.quiet,
            Command::Test(args) => args.verbosity.quiet,
            Command::Stats(args) => args.quiet.quiet,
            Command::Count(args) => args.quiet.quiet,
            Command::Compare(args) => args.quiet.quiet,
            _ => false,
        }
    }
}

/// Parses the process's arguments into a command. On `--help`, `--version` and most misuse, this prints a
/// message and exits the process without returning.
pub fn parse() -> Outcome<Command> {
    let mut args: Vec<OsString> = std::env::args_os().collect();
    if args.len() <= 1 && io::stdin().is_terminal() && io::stdout().is_terminal() {
        return misuse("no file is named, and there is no pipe; try `slpz FILE`, or `slpz --help`");
    }
    let first = args.get(1).and_then(|first| first.to_str()).unwrap_or_default().to_owned();
    let is_question = ["stats", "count", "extract", "grep", "compare"].contains(&&*first);
    let classic = classic::naming_a_file(&args);
    if !is_question || classic.is_some() {
        level::refuse_two_digits(&args)?;
    }
    if let Some(classic) = classic {
        return classic.into_command();
    }
    match &*first {
        "grep" => grep::disambiguate(&mut args),
        "stats" | "compare" => letters::refuse_detached_kind(&args)?,
        _ => {}
    }
    match Cli::try_parse_from(&args) {
        Ok(cli) => cli.command.map_or_else(|| cli.classic.into_command(), Ok),
        Err(error) => {
            classic::first_operand(&args).map_or(Ok(()), classic::refuse_mistaken_command)?;
            let unexpected = error.get(ContextKind::InvalidArg).map(ToString::to_string);
            if first == "extract"
                && error.kind() == ErrorKind::UnknownArgument
                && unexpected.is_some_and(|word| !word.starts_with('-'))
            {
                let cure = "name a file in it with --part, or a record with --region";
                return misuse(format!("extract takes one archive; {cure}"));
            } else if error.use_stderr() {
                error.exit();
            }
            // clap would exit with 0 whether or not the help could be written.
            crate::system::descriptors::as_file(io::stdout())
                .and_then(|_| error.print())
                .of("standard output")?;
            std::process::exit(0)
        }
    }
}
