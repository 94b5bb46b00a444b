//! The flags for the compression level: `-1` to `-9`, `--fast` and `--best`. The last one given wins.

use std::ffi::OsString;

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

use crate::report::failure::{Outcome, misuse};

const IDS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

#[derive(Clone, Copy)]
pub struct Level(pub u32);

impl Args for Level {
    fn augment_args(command: Command) -> Command {
        command.args(IDS.iter().zip('1'..).map(|(&id, digit)| {
            let flag = Arg::new(id).short(digit).action(ArgAction::SetTrue).overrides_with_all(IDS);
            match digit {
                '1' => flag.long("fast").help("The quickest level to write"),
                '9' => {
                    flag.long("best").help("The smallest level; -2 to -8 lie between [default: -5]")
                }
                _ => flag.hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Level::augment_args(command)
    }
}

impl FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = (1..).zip(IDS).find(|(_, id)| matches.get_flag(id));
        Ok(Level(given.map_or(slpz::Options::DEFAULT_LEVEL, |(level, _)| level)))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Level::from_arg_matches(matches).map(|level| *self = level)
    }
}

/// Refuses a level that has several digits or starts with 0. clap would read `-12`, a valid level in zstd, as
/// `-1 -2`.
pub fn refuse_two_digits(args: &[OsString]) -> Outcome {
    let digits = |arg: &OsString| {
        let flags = arg
            .to_str()?
            .strip_prefix('-')?
            .trim_start_matches(|flag| "cdefklnqrtvz".contains(flag));
        let digits = flags.bytes().take_while(u8::is_ascii_digit).count();
        (digits >= 2 || flags.starts_with('0')).then(|| flags[..digits].to_owned())
    };
    match args.iter().take_while(|&arg| arg != "--").find_map(digits) {
        Some(level) => misuse(format!("there is no level -{level}; levels go from -1 to -9")),
        None => Ok(()),
    }
}
