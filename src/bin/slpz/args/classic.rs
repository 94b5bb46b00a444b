//! The classic form of the command line, which has flags but no command, as in gzip, xz and zstd: `slpz -d
//! FILE`.

use std::ffi::OsString;
use std::path::Path;

use clap::{Args, CommandFactory, Parser};

use super::{Cli, Command, Compress, List, Test};
use crate::report::failure::{Outcome, misuse};

#[derive(Args)]
pub struct Classic {
    /// Compress (the default)
    #[arg(short = 'z', long = "compress", overrides_with = "decompress")]
    compress: bool,
    /// Decompress
    #[arg(short, long, alias = "uncompress")]
    decompress: bool,
    /// Verify, writing nothing
    #[arg(short, long)]
    test: bool,
    /// Show sizes, frames, rules and coding
    #[arg(short, long)]
    list: bool,
    /// With -l, print JSON
    #[arg(long, requires = "list")]
    json: bool,
    #[command(flatten)]
    rest: Compress,
}

impl Classic {
    pub fn into_command(self) -> Outcome<Command> {
        let convert = &self.rest.convert;
        if let [first, _, ..] = &convert.files[..] {
            refuse_mistaken_command(first)?;
        }
        if !self.list && !self.test {
            return Ok(if self.decompress {
                Command::Decompress(self.rest.convert)
            } else {
                Command::Compress(self.rest)
            });
        }
        let super::Convert {
            files, recursive, force, rm, verbosity, limits, output, naming, ..
        } = self.rest.convert;
        if output.is_some() {
            misuse("-t and -l write no file, so -o cannot go with them")
        } else if self.list {
            Ok(Command::List(List {
                files,
                parts: false,
                selection: Default::default(),
                limits: Default::default(),
                format: None,
                json: self.json,
                verbose: verbosity.verbose,
                naming,
                recursive,
                force,
            }))
        } else {
            Ok(Command::Test(Test { files, recursive, force, rm, naming, verbosity, limits }))
        }
    }
}

/// The commands that release 1 lacks. There, such a first word is the name of a file, and scripts that rely
/// on this must keep working: see [`naming_a_file`].
const LATER_COMMANDS: [&str; 6] = ["append", "repack", "grep", "compare", "protect", "repair"];

/// The classic form alone.
#[derive(Parser)]
#[command(args_override_self = true)]
struct Bare {
    #[command(flatten)]
    classic: Classic,
}

/// Parses `args` in the classic form if the first word is both one of [`LATER_COMMANDS`] and the name of an
/// existing file, and the classic form would accept every file that is named. Otherwise returns `None`.
pub fn naming_a_file(args: &[OsString]) -> Option<Classic> {
    let first =
        Path::new(args.get(1).filter(|&first| LATER_COMMANDS.iter().any(|name| first == name))?);
    let classic = Bare::try_parse_from(args).ok()?.classic;
    let convert = &classic.rest.convert;
    let only_compresses =
        !(classic.decompress || classic.test || classic.list || convert.stdout || convert.force);
    let would_be_refused = |file: &std::path::PathBuf| {
        let is_missing = !crate::files::is_dash(file) && !file.exists();
        is_missing
            || if file.is_dir() {
                !convert.recursive
            } else {
                only_compresses && convert.naming.suffix.ends(file)
            }
    };
    (first.exists() && !convert.files.iter().any(would_be_refused)).then_some(classic)
}

/// Returns the first argument that is neither a flag nor a flag's value. Returns `None` if there is none, or
/// if the arguments start with a command.
pub fn first_operand(args: &[OsString]) -> Option<&Path> {
    let cli = Cli::command();
    let takes_value = |word: &OsString| {
        let spells = |flag: &clap::Arg| {
            flag.get_short().is_some_and(|short| *word == *format!("-{short}"))
                || flag.get_long().is_some_and(|long| *word == *format!("--{long}"))
        };
        cli.get_arguments().any(|flag| flag.get_action().takes_values() && spells(flag))
    };
    let is_operand = |pair: &&[OsString]| {
        !takes_value(&pair[0]) && !pair[1].as_encoded_bytes().starts_with(b"-")
    };
    let operand =
        args.windows(2).find(is_operand).filter(|_| cli.find_subcommand(&args[1]).is_none())?;
    Some(operand[1].as_ref())
}

/// Names of commands that users may guess from other tools, each with the slpz command to suggest.
const GUESSED_COMMANDS: [(&str, &str); 9] = [
    ("add", "append"),
    ("cat", "decompress -c"),
    ("diff", "compare"),
    ("fix", "repair"),
    ("head", "extract --lines 1-10"),
    ("ls", "list"),
    ("recover", "repair"),
    ("search", "grep"),
    ("tail", "extract --tail 10"),
];

/// Refuses an operand that names no file and looks like a command: one that was put after a flag, has a typo,
/// or is in [`GUESSED_COMMANDS`]. If it were treated as a file, the other operands would be compressed by
/// mistake.
pub fn refuse_mistaken_command(operand: &Path) -> Outcome {
    let (word, cli) = (operand.to_string_lossy().to_lowercase(), Cli::command());
    let meant = cli
        .get_subcommands()
        .map(clap::Command::get_name)
        .find(|name| strsim::osa_distance(&word, name) <= 1);
    let meant =
        meant.or(GUESSED_COMMANDS.iter().find(|known| known.0 == word).map(|known| known.1));
    match meant.filter(|_| operand.symlink_metadata().is_err()) {
        None => Ok(()),
        Some(command) => misuse(format!(
            "there is no file `{}`; for the command, put it first: slpz {command} ...",
            crate::spelling::escape::name_of(operand)
        )),
    }
}
