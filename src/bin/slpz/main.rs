//! The `slpz` program: arguments, files and the terminal, over the library's public interface.

mod archives;
mod args;
mod commands;
mod files;
mod patterns;
mod report;
mod show;
mod spelling;
mod system;

use std::process::ExitCode;

use args::Command;
use commands::convert::Direction;
use report::failure::{self, Outcome};
use system::{memory, signals};

fn main() -> ExitCode {
    signals::watch();
    match args::parse().and_then(run) {
        Ok(status) => status,
        Err(failure) => failure.exit(ExitCode::FAILURE),
    }
}

fn run(command: Command) -> Outcome<ExitCode> {
    if !matches!(
        command,
        Command::List(args::List { parts: false, .. }) | Command::Completions { .. } | Command::Man
    ) {
        let has_many = |args: &args::Convert| args.recursive || args.files.len() > 2;
        memory::prefer_huge_pages(
            matches!(&command, Command::Compress(args) if has_many(&args.convert)),
        );
    }
    if command.is_quiet() {
        failure::be_quiet();
    }
    let outcome = match command {
        Command::Compress(args) => {
            commands::convert::run(Direction::Compress(args.packing), &args.convert)
        }
        Command::Decompress(args) => commands::convert::run(Direction::Decompress, &args),
        Command::Append(args) => commands::append::run(&args),
        Command::Repack(args) => commands::repack::run(&args),
        Command::Protect(args) => commands::protect::run(&args),
        Command::Repair(args) => commands::repair::run(&args),
        Command::Test(args) => commands::test::run(&args),
        Command::List(args) => commands::list::run(&args),
        Command::Stats(args) => commands::stats::run(&args),
        Command::Count(args) => commands::count::run(&args),
        Command::Compare(args) => commands::compare::run(&args),
        Command::Grep(args) => {
            let status = |has_found: bool| ExitCode::from(u8::from(!has_found));
            return Ok(commands::grep::run(&args)
                .map_or_else(|failure| failure.exit(ExitCode::from(2)), status));
        }
        Command::Extract(args) => commands::extract::run(&args),
        Command::Import(args) => commands::exchange::import(&args),
        Command::Export(args) => commands::exchange::export(&args),
        Command::Completions { shell } => commands::manual::completions(shell),
        Command::Man => commands::manual::man_page(),
    };
    outcome.map(|()| ExitCode::SUCCESS)
}
