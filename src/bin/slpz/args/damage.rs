//! The arguments of the commands that guard an archive against damage, and mend it.

use std::path::PathBuf;

use clap::Args;

use super::number::parse_parity;
use super::shared::{Limits, Verbosity};

#[derive(Args)]
#[command(after_help = "\
The parity goes inside the archive, which is not compressed again and is whole at
every moment. With 5%, `slpz repair` can make up for any lost stretch of 3.5%.
Later appends get parity at the same rate, each for its own bytes.
slpz 1.1 cannot read an archive with parity.

Examples:
  slpz protect backups.slpz
  slpz protect --parity 10% *.slpz")]
pub struct Protect {
    /// The archives, each protected on its own
    #[arg(value_name = "ARCHIVE", required = true)]
    pub archives: Vec<PathBuf>,
    /// How much parity to add, from 0.1% to 100% of the archive
    #[arg(long, value_name = "PERCENT", value_parser = parse_parity, default_value = "5%")]
    pub parity: f64,
    /// Cover the whole archive at once, even if each append to it has parity of its own
    #[arg(long)]
    pub whole: bool,
    #[command(flatten)]
    pub verbosity: Verbosity,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
#[command(after_help = "\
If the archive's parity suffices, it gets its very bytes back. Otherwise it is left
as it is, and -o is needed: OUT then gets all that can be proved right, and what is
lost is listed.

Examples:
  slpz repair backups.slpz
  slpz repair backups.slpz -o saved.slpz
  slpz repair backups.slpz --from /mnt/old/backups.slpz -o whole.slpz

Exit status: 0 if the archive is whole again or was sound, 1 if not, 2 on misuse.")]
pub struct Repair {
    /// The damaged archive
    pub archive: PathBuf,
    /// Write to OUT, and leave the archive as it is
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Take what is missing from this second copy, which may be damaged too
    #[arg(long, value_name = "COPY")]
    pub from: Vec<PathBuf>,
    /// Replace an existing OUT; let archive bytes pass a terminal
    #[arg(short, long)]
    pub force: bool,
    #[command(flatten)]
    pub verbosity: Verbosity,
    #[command(flatten)]
    pub limits: Limits,
}
