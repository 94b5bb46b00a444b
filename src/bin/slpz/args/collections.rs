//! The arguments of the commands that change an archive of named files.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;

use super::files::{Encoding, Packing};
use super::shared::{Limits, Verbosity};

#[derive(Args)]
#[command(after_help = "\
A name is stored without any / at its start, as tar stores it, and may recur.
The archive is whole at every moment. A file that cannot be opened is left out;
after any other failure, nothing is added but what a live stream has flushed.

Examples:
  slpz append backups.slpz dump.sql
  slpz append -r project.slpz project/
  journalctl | slpz append logs.slpz --name today.log
  app | slpz append logs.slpz --name app.log --flush-timeout 5s")]
pub struct Append {
    /// The archive, which is created if it is missing
    pub archive: PathBuf,
    /// The files to add; with none, or -, standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The name under which standard input is stored
    #[arg(long)]
    pub name: Option<OsString>,
    /// Take the regular files in folders too
    #[arg(short, long)]
    pub recursive: bool,
    #[command(flatten)]
    pub packing: Packing,
    #[command(flatten)]
    pub verbosity: Verbosity,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
#[command(
    after_help = "The archive is replaced only once the new one has been read back and verified."
)]
pub struct Repack {
    /// The archives, each repacked on its own
    #[arg(value_name = "ARCHIVE", required = true)]
    pub archives: Vec<PathBuf>,
    #[command(flatten)]
    pub encoding: Encoding,
    #[command(flatten)]
    pub verbosity: Verbosity,
    #[command(flatten)]
    pub limits: Limits,
}
