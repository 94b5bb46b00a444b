//! The arguments of `grep`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgAction, ArgMatches, Args, FromArgMatches, ValueEnum};

use super::number::parse_count;
use super::shared::{Limits, PartFlag};
use crate::patterns::globs::GlobFlag;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Color {
    Auto,
    #[value(alias = "ansi")]
    Always,
    Never,
}

#[derive(Args)]
#[command(
    disable_help_flag = true,
    override_usage = "slpz grep [OPTIONS] <PATTERN> [FILE]...\n       slpz grep [OPTIONS] <-e <PATTERN> | -f <PATTERNS>>... [FILE]...",
    after_help = "\
Patterns and output are those of ripgrep. Appended files, and the files of a
tar or a zip, are each searched on their own and named.

Examples:
  slpz grep -n 'ERROR|WARN' app.log.slpz
  slpz grep -l -g '*.c' CVE- releases.tar.slpz
  slpz grep --fasta --canonical 'GAATT[CT]' genome.fa.slpz

Exit status: 0 if a line was selected, 1 if none was, 2 on any error."
)]
pub struct Grep {
    /// A regular expression; put -- before any that starts with -
    #[arg(required_unless_present_any = ["regexp", "patterns"])]
    pub pattern: Option<OsString>,
    /// Archives, plain files, or gzip, zstd, xz, bzip2, lz4, lzma or zip files; with none, or -, standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten, next_help_heading = "What matches")]
    pub matching: Matching,
    #[command(flatten, next_help_heading = "What is searched")]
    pub scope: Scope,
    #[command(flatten, next_help_heading = "What is printed")]
    pub printing: Printing,
    #[command(flatten, next_help_heading = "Options")]
    pub limits: Limits,
    /// Print help
    #[arg(long, action = ArgAction::Help)]
    help: Option<bool>,
}

#[derive(Args)]
pub struct Matching {
    /// Search for PATTERN; may be repeated
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true)]
    pub regexp: Vec<OsString>,
    /// Search for each line of the file PATTERNS; may be repeated
    #[arg(short = 'f', long = "file", value_name = "PATTERNS")]
    pub patterns: Vec<PathBuf>,
    /// Take patterns as plain strings
    #[arg(short = 'F', long)]
    pub fixed_strings: bool,
    /// Accepted for grep's sake: patterns are always extended
    #[arg(short = 'E', long)]
    extended_regexp: bool,
    /// Ignore case
    #[arg(short, long, overrides_with = "smart_case")]
    pub ignore_case: bool,
    /// Ignore case unless a pattern has a letter in upper case
    #[arg(short = 'S', long)]
    pub smart_case: bool,
    /// Match whole words only
    #[arg(short, long, overrides_with = "line_regexp")]
    pub word_regexp: bool,
    /// Match whole lines only
    #[arg(short = 'x', long)]
    pub line_regexp: bool,
    /// Take CR LF as a line's end too, so that $ matches before the CR
    #[arg(long)]
    pub crlf: bool,
    /// Select the lines that do not match
    #[arg(short = 'v', long)]
    pub invert_match: bool,
    /// Stop each file after N selected lines
    #[arg(short, long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true)]
    pub max_count: Option<u64>,
    /// Search sequences without their line breaks, in either case; print RECORD:POSITION:MATCH
    #[arg(long, conflicts_with_all = ["invert_match", "after_context", "before_context", "context", "byte_offset", "line_number"])]
    pub fasta: bool,
    /// Search the reverse complement too, and print + or - before the match
    #[arg(long, requires = "fasta")]
    pub canonical: bool,
}

#[derive(Args)]
pub struct Scope {
    /// Take the files in folders too; with no FILE, those in this one
    #[arg(short, long)]
    pub recursive: bool,
    #[command(flatten)]
    pub selection: PartFlag,
    #[command(flatten)]
    pub globs: GlobFlags,
    /// Take the text of each archive or tar as one file
    #[arg(long)]
    pub whole: bool,
}

/// The values of `--glob`, `--include` and `--exclude`, each with its flag. They are kept in the order in
/// which they were typed, because the last glob that matches a file decides whether it is searched.
pub struct GlobFlags(pub Vec<(GlobFlag, String)>);

#[derive(Args)]
struct DeclaredGlobFlags {
    /// Search only files that match GLOB, or with ! before it all others; may be repeated
    #[arg(short, long)]
    glob: Vec<String>,
    /// Search only files whose names end as GLOB, even among those that are named; may be repeated
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,
    /// Leave such files out; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
}

impl Args for GlobFlags {
    fn augment_args(command: clap::Command) -> clap::Command {
        DeclaredGlobFlags::augment_args(command)
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        DeclaredGlobFlags::augment_args_for_update(command)
    }
}

impl FromArgMatches for GlobFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut typed = Vec::new();
        for (id, flag) in [
            ("glob", GlobFlag::Glob),
            ("include", GlobFlag::Include),
            ("exclude", GlobFlag::Exclude),
        ] {
            let globs =
                matches.get_many::<String>(id).unwrap_or_default().map(|glob| (flag, glob.clone()));
            typed.extend(matches.indices_of(id).unwrap_or_default().zip(globs));
        }
        typed.sort_by_key(|&(index, _)| index);
        Ok(GlobFlags(typed.into_iter().map(|(_, glob)| glob).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        GlobFlags::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

#[derive(Args)]
pub struct Printing {
    /// Print the number of selected lines in each file
    #[arg(short, long, overrides_with = "count_matches")]
    pub count: bool,
    /// Print the number of matches in each file
    #[arg(long)]
    pub count_matches: bool,
    /// Print the names of the files that have a selected line
    #[arg(short = 'l', long, overrides_with = "files_without_match")]
    pub files_with_matches: bool,
    /// Print the names of the others
    #[arg(short = 'L', long)]
    pub files_without_match: bool,
    /// Print nothing, and stop at the first selected line
    #[arg(short, long)]
    pub quiet: bool,
    /// Print each match on a line of its own
    #[arg(short, long)]
    pub only_matching: bool,
    /// Print line numbers (the default on a terminal)
    #[arg(short = 'n', long, overrides_with = "no_line_number")]
    pub line_number: bool,
    /// Print none
    #[arg(short = 'N', long)]
    pub no_line_number: bool,
    /// Print the offset of each line, or with -o of each match
    #[arg(short, long)]
    pub byte_offset: bool,
    /// Print file names (the default for more than one file)
    #[arg(short = 'H', long, overrides_with = "no_filename")]
    pub with_filename: bool,
    /// Print none
    #[arg(short = 'h', long)]
    pub no_filename: bool,
    /// End each file name with a NUL byte, as for xargs -0
    #[arg(short = '0', long, short_alias = 'Z')]
    pub null: bool,
    /// Print N lines after each selected one
    #[arg(short = 'A', long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true)]
    pub after_context: Option<u64>,
    /// Print N lines before each selected one
    #[arg(short = 'B', long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true)]
    pub before_context: Option<u64>,
    /// Print N lines on each side that -A or -B does not set
    #[arg(short = 'C', long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true)]
    pub context: Option<u64>,
    /// Print the lines of binary files too
    #[arg(short = 'a', long)]
    pub text: bool,
    /// When to use colour; --color alone is auto
    #[arg(long, value_name = "WHEN", value_enum, default_value = "auto", alias = "colour")]
    pub color: Color,
    /// Print ripgrep's JSON Lines
    #[arg(long, conflicts_with_all = ["count", "count_matches", "files_with_matches", "files_without_match"])]
    pub json: bool,
}

impl Grep {
    pub fn names_no_file(&self) -> bool {
        self.files.is_empty() && !(self.matching.has_patterns() && self.pattern.is_some())
    }
}

impl Matching {
    /// Whether patterns were given with `-e` or `-f`. In that case the first operand is a file, and not a
    /// pattern.
    pub fn has_patterns(&self) -> bool {
        !self.regexp.is_empty() || !self.patterns.is_empty()
    }
}

impl Printing {
    /// Returns the numbers of lines of context to print before and after each selected line.
    pub fn context(&self) -> (u64, u64) {
        let or_both = |side: Option<u64>| side.or(self.context).unwrap_or(0);
        (or_both(self.before_context), or_both(self.after_context))
    }
}

/// Rewrites two spellings that clap cannot interpret by itself. `-h` as the only argument becomes `--help`.
/// `--color` becomes `--color=auto` unless the next word is one of its values, because the value is optional
/// in grep and required in ripgrep.
pub fn disambiguate(args: &mut [OsString]) {
    if let [_, _, only] = args
        && only == "-h"
    {
        *only = "--help".into();
    }
    for nth in 0..args.iter().position(|arg| arg == "--").unwrap_or(args.len()) {
        let has_value = args
            .get(nth + 1)
            .and_then(|next| next.to_str())
            .is_some_and(|next| Color::from_str(next, false).is_ok());
        let is_pattern = nth > 0 && (args[nth - 1] == "-e" || args[nth - 1] == "--regexp");
        if (args[nth] == "--color" || args[nth] == "--colour") && !has_value && !is_pattern {
            args[nth] = "--color=auto".into();
        }
    }
}
