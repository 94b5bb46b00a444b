//! Flags that several commands have.

use std::io::{self, IsTerminal};

use clap::Args;
use slpz::Resources;

use super::number::parse_at_most;
use super::size::parse_memory;
use crate::files::suffix::Suffix;
use crate::memory;

#[derive(Args)]
pub struct Limits {
    /// Use N threads [default: 0, all cores]
    #[arg(short = 'T', long, value_name = "N", value_parser = parse_at_most, allow_negative_numbers = true)]
    threads: Option<usize>,
    /// Keep peak memory under SIZE, such as 512M or 50%; 0 is all there is [default: 2G]
    #[arg(long, value_name = "SIZE", value_parser = parse_memory, allow_negative_numbers = true)]
    memory: Option<u64>,
}

impl Limits {
    pub fn memory(&self) -> u64 {
        self.memory.unwrap_or_else(|| {
            let allowed = memory::system_limit().unwrap_or(u64::MAX);
            allowed.clamp(Resources::LEAST_MEMORY, Resources::DEFAULT_MEMORY)
        })
    }

    pub fn resources(&self) -> Resources {
        /// Each thread's stack and scratch space count against a limit on addresses.
        const ADDRESSES_PER_THREAD: u64 = 32 << 20;
        let mut threads = self.threads.unwrap_or(0);
        if let Some(limit) = memory::address_limit().filter(|&limit| limit < self.memory()) {
            let cores = || std::thread::available_parallelism().map_or(1, Into::into);
            let most = (limit / ADDRESSES_PER_THREAD).max(1) as usize;
            threads = most.min(if threads == 0 { cores() } else { threads });
        }
        Resources::new().threads(threads).memory(self.memory()).trim_heap(true)
    }
}

#[derive(Args)]
pub struct Naming {
    /// Use SUFFIX in place of .slpz
    #[arg(short = 'S', long, value_parser = Suffix::parse, default_value_t, hide_default_value = true)]
    pub suffix: Suffix,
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
            crate::failure::warn(name, warning);
        }
    }
}
