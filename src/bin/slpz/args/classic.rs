//! The form without a command, as gzip, xz and zstd have it.

use std::ffi::OsString;
use std::path::Path;

use clap::{Args, CommandFactory};

use super::{Cli, Command, Compress, List, ListFormat, Test};
use crate::failure::{Failure, Outcome};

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
    #[command(flatten)]
    rest: Compress,
}

impl Classic {
    pub fn into_command(self) -> Outcome<Command> {
        let convert = &self.rest.convert;
        if convert.files.len() > 1 {
            refuse_misplaced_command([OsString::new(), convert.files[0].clone().into()])?;
        }
        if !self.list && !self.test {
            return Ok(if self.decompress {
                Command::Decompress(self.rest.convert)
            } else {
                Command::Compress(self.rest)
            });
        }
        let super::Convert { files, recursive, force, rm, talk, limits, output, .. } =
            self.rest.convert;
        if output.is_some() {
            Err(Failure::Misuse("-t and -l write no file, so -o cannot go with them".to_owned()))
        } else if self.list {
            let (format, verbose) = (ListFormat::Table, talk.verbose);
            Ok(Command::List(List { files, format, json: false, verbose, recursive, force }))
        } else {
            Ok(Command::Test(Test { files, recursive, force, rm, talk, limits }))
        }
    }
}

/// Refuses a first word that is no file, but a command after a flag or with a slip in it. Taken for
/// a file, it would get the others compressed.
pub fn refuse_misplaced_command(args: impl IntoIterator<Item = OsString>) -> Outcome {
    let mut words = args
        .into_iter()
        .skip(1)
        .enumerate()
        .filter(|(_, word)| !word.as_encoded_bytes().starts_with(b"-"));
    let Some((place, word)) =
        words.next().filter(|(_, word)| Path::new(word).symlink_metadata().is_err())
    else {
        return Ok(());
    };
    let (word, cli) = (word.to_string_lossy().to_lowercase(), Cli::command());
    let Some(command) =
        cli.get_subcommands().map(clap::Command::get_name).find(|name| is_slip_for(&word, name))
    else {
        return Ok(());
    };
    if place == 0 && std::env::args_os().nth(1).is_some_and(|first| first == command) {
        return Ok(());
    }
    let word = crate::show::escape::readable(word.as_bytes());
    Err(Failure::Misuse(format!(
        "there is no file `{word}`; for the command, put it first: slpz {command} ..."
    )))
}

/// Whether one changed, missing, added or swapped letter at most tells `word` from `name`.
fn is_slip_for(word: &str, name: &str) -> bool {
    let (word, name) = (word.as_bytes(), name.as_bytes());
    let same = word.iter().zip(name).take_while(|(a, b)| a == b).count();
    let same_end = word[same..]
        .iter()
        .rev()
        .zip(name[same..].iter().rev())
        .take_while(|(a, b)| a == b)
        .count();
    match (&word[same..word.len() - same_end], &name[same..name.len() - same_end]) {
        ([a, b], [c, d]) => (a, b) == (d, c),
        (typed, meant) => typed.len() <= 1 && meant.len() <= 1,
    }
}
