//! Flags that several commands have.

use std::io::{self, IsTerminal};

use clap::Args;
use slpz::Resources;

use super::size::parse_memory;

#[derive(Args)]
pub struct Limits {
    /// Use N threads [default: all cores]
    #[arg(short = 'T', long, value_name = "N")]
    threads: Option<usize>,
    /// Keep peak memory under SIZE, such as 512M [default: 2G]
    #[arg(long, value_name = "SIZE", value_parser = parse_memory)]
    memory: Option<u64>,
}

impl Limits {
    pub fn memory(&self) -> u64 {
        let allowed = crate::memory::system_limit().unwrap_or(u64::MAX);
        self.memory.unwrap_or(allowed.clamp(Resources::LEAST_MEMORY, Resources::DEFAULT_MEMORY))
    }

    pub fn resources(&self) -> Resources {
        Resources::new().threads(self.threads.unwrap_or(0)).memory(self.memory())
    }
}

#[derive(Args, Clone, Copy)]
pub struct Progress {
    /// Show progress even if standard error is not a terminal
    #[arg(long, overrides_with = "no_progress")]
    progress: bool,
    /// Never show progress
    #[arg(long)]
    no_progress: bool,
}

impl Progress {
    /// Whether the user asked for progress, or for none.
    pub fn wish(self) -> Option<bool> {
        (self.progress || self.no_progress).then_some(self.progress)
    }

    /// [`Progress::wish`], or else none if the output goes to a terminal, which a bar would garble.
    pub fn wish_beside(self, output_is_terminal: bool) -> Option<bool> {
        self.wish().or(output_is_terminal.then_some(false))
    }
}

#[derive(Args, Clone, Copy)]
pub struct Talk {
    /// Print errors only
    #[arg(short, long, overrides_with = "verbose")]
    pub quiet: bool,
    /// Report on each file even if standard error is not a terminal
    #[arg(short, long)]
    pub verbose: bool,
    #[command(flatten)]
    progress: Progress,
}

impl Talk {
    pub fn reports(self) -> bool {
        self.verbose || (!self.quiet && io::stderr().is_terminal())
    }

    pub fn progress(self) -> Option<bool> {
        self.progress.wish().or(self.quiet.then_some(false))
    }

    pub fn warn(self, name: &str, warning: &str) {
        if !self.quiet {
            crate::failure::say(format_args!("slpz: {name}: {warning}"));
        }
    }
}
