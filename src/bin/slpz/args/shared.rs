//! Flags that several commands have.

use std::ffi::OsString;
use std::io::{self, IsTerminal};

use clap::Args;
use slpz::Resources;
use slpz::host::parse_size;

use super::number::parse_at_most;
use crate::files::suffix::Suffix;
use crate::report::failure::{Outcome, misuse};
use crate::system::memory;

#[derive(Args, Default)]
pub struct Limits {
    /// Use N threads [default: 0, all cores]
    #[arg(short = 'T', long, value_name = "N", value_parser = parse_at_most, allow_negative_numbers = true)]
    threads: Option<usize>,
    /// Keep peak memory under SIZE, such as 512M or 50%; 0 is all there is [default: 2G]
    #[arg(long, value_name = "SIZE", value_parser = parse_memory, allow_negative_numbers = true)]
    memory: Option<u64>,
}

/// Parses the value of `--memory` into bytes. The value is a size, a percentage of all the memory that the
/// process may have, or 0 for all of that memory.
fn parse_memory(typed: &str) -> Result<u64, String> {
    let least = Resources::LEAST_MEMORY;
    let share = match typed.trim().strip_suffix('%') {
        Some(percent) => match percent.trim().parse::<f64>() {
            Ok(percent) if percent > 0.0 && percent <= 100.0 => percent / 100.0,
            _ => return Err("expected a percentage over 0 and up to 100, such as 50%".to_owned()),
        },
        None => match parse_size(typed).map_err(|error| error.to_string())? {
            0 => 1.0,
            bytes if bytes >= least => return Ok(bytes),
            _ => {
                return Err(format!(
                    "the least is {}M (a number without a unit is bytes)",
                    least >> 20
                ));
            }
        },
    };
    let all = memory::all_memory().ok_or("this system does not tell how much memory it has")?;
    Ok(least.max((all as f64 * share) as u64))
}

impl Limits {
    pub fn memory(&self) -> u64 {
        self.memory.unwrap_or_else(|| {
            let allowed = memory::system_limit().unwrap_or(u64::MAX);
            allowed.clamp(Resources::LEAST_MEMORY, Resources::DEFAULT_MEMORY)
        })
    }

    /// How many threads the flags, the cores and the memory allow.
    pub fn most_threads(&self) -> usize {
        /// The memory to allow for each thread's stack and scratch space. They count against `--memory`, and
        /// against any limit on address space that `ulimit` has set.
        const BYTES_PER_THREAD: u64 = 32 << 20;
        let cores = || std::thread::available_parallelism().map_or(1, Into::into);
        let memory = self.memory().min(memory::address_limit().unwrap_or(u64::MAX));
        let most = usize::try_from(memory / BYTES_PER_THREAD).unwrap_or(usize::MAX).max(1);
        most.min(self.threads.filter(|&threads| threads > 0).unwrap_or_else(cores))
    }

    pub fn resources(&self) -> Resources {
        // The library fits its threads to the memory limit by itself, but does not know about a limit on
        // address space. If that limit is the lower one, cap the threads here.
        let is_short_of_addresses =
            memory::address_limit().is_some_and(|limit| limit < self.memory());
        let threads =
            if is_short_of_addresses { self.most_threads() } else { self.threads.unwrap_or(0) };
        Resources::new().threads(threads).memory(self.memory()).trim_heap(true)
    }
}

#[derive(Args, Default)]
pub struct PartFlag {
    /// Take this part as the whole text: a name from `list --parts`, A/B for one in another, or @NUMBER
    #[arg(long, value_name = "NAME")]
    pub part: Vec<OsString>,
}

impl PartFlag {
    /// Returns the name given with `--part`, or `None` without the flag. A repeated `--part` is an error:
    /// letting the last one win, as other flags do, would silently leave text out.
    pub fn name(&self) -> Outcome<Option<&[u8]>> {
        match &self.part[..] {
            [_, _, ..] => misuse("--part takes one part, and is given twice"),
            at_most_one => Ok(at_most_one.first().map(|name| name.as_encoded_bytes())),
        }
    }
}

#[derive(Args)]
pub struct SuffixFlag {
    /// Use SUFFIX in place of .slpz
    #[arg(short = 'S', long, value_parser = Suffix::parse, default_value_t, hide_default_value = true)]
    pub suffix: Suffix,
}

#[derive(Args, Clone, Copy)]
pub struct ProgressFlags {
    /// Show progress even if standard error is not a terminal
    #[arg(long, overrides_with = "no_progress")]
    progress: bool,
    /// Never show progress
    #[arg(long)]
    no_progress: bool,
}

impl ProgressFlags {
    /// Returns `Some(true)` for `--progress`, `Some(false)` for `--no-progress`, and `None` if neither was
    /// given.
    pub fn wish(self) -> Option<bool> {
        (self.progress || self.no_progress).then_some(self.progress)
    }
}

#[derive(Args, Clone, Copy)]
pub struct Verbosity {
    /// Print errors only
    #[arg(short, long, overrides_with = "verbose")]
    pub quiet: bool,
    /// Report on each file even if standard error is not a terminal
    #[arg(short, long)]
    pub verbose: bool,
    #[command(flatten)]
    progress: ProgressFlags,
}

impl Verbosity {
    pub fn reports(self) -> bool {
        self.verbose || (!self.quiet && io::stderr().is_terminal())
    }

    pub fn progress(self) -> Option<bool> {
        self.progress.wish().or(self.quiet.then_some(false))
    }
}

// The flags of the questions, which have no `-q` for quiet, since that is the length of a gram. As a doc comment, this
// would become their help.
#[derive(Args, Clone, Copy)]
pub struct Quiet {
    /// Print no warnings, and show no progress
    #[arg(long)]
    pub quiet: bool,
    #[command(flatten)]
    progress: ProgressFlags,
}

impl Quiet {
    pub fn progress(self) -> Option<bool> {
        self.progress.wish().or(self.quiet.then_some(false))
    }
}
