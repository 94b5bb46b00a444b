//! How a command fails: what it says, and its exit status.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use slpz::ErrorKind;
use terminal_size::{Width, terminal_size_of};
use unicode_width::UnicodeWidthStr;

use crate::system::descriptors::{Wanted, retry_when_ready};
use crate::system::signals;

static IS_QUIET: AtomicBool = AtomicBool::new(false);

pub type Outcome<T = ()> = Result<T, Failure>;

/// The reason why a command, or its work on one file, has failed.
#[derive(Clone, Debug)]
pub enum Failure {
    /// The command line is wrong. The program prints this message and exits with status 2.
    Misuse(String),
    /// The work has failed, and this message is yet to be printed.
    Failed(String),
    /// Some files have failed, and their messages have been printed already.
    Reported,
    /// The reader of the output has closed the pipe. The program ends without a message.
    ClosedPipe,
}

impl Failure {
    pub fn of(name: impl Display, cause: impl Display) -> Failure {
        Failure::Failed(format!("{name}: {cause}"))
    }

    /// A failure for lack of memory, whose message suggests a `--memory` of `needed` bytes, rounded up to
    /// MiB.
    pub fn of_memory(name: impl Display, cause: impl Display, needed: u64) -> Failure {
        Failure::of(name, format_args!("{cause}; try --memory {}M", needed.div_ceil(1 << 20)))
    }

    /// Turns an I/O error into a failure of the file `name`. If the error wraps a failure (see
    /// [`Failure::carried`]), that failure is returned instead, since it may be about another file.
    pub fn of_io(name: impl Display, error: &io::Error) -> Failure {
        if let Some(carried) = error.get_ref().and_then(|inner| inner.downcast_ref::<Failure>()) {
            return carried.clone();
        }
        let remedy = match error.kind() {
            io::ErrorKind::BrokenPipe => return Failure::ClosedPipe,
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                "; make room, or write elsewhere"
            }
            io::ErrorKind::FileTooLarge => "; raise the limit (ulimit -f), or write elsewhere",
            _ => "",
        };
        let cause = error.to_string();
        Failure::of(
            name,
            format_args!("{}{remedy}", cause.split(" (os error").next().unwrap_or_default()),
        )
    }

    pub fn of_library(name: impl Display, error: &slpz::Error) -> Failure {
        if let Some(error) = error.as_io() {
            return Failure::of_io(name, error);
        } else if let Some(needed) = error.memory_needed() {
            return Failure::of_memory(name, error, needed);
        }
        let remedy = match error.kind() {
            ErrorKind::TooNew => "; upgrade slpz",
            ErrorKind::Truncated => {
                "; check that it was written or copied whole, or try slpz repair"
            }
            ErrorKind::Damaged => "; try slpz repair",
            ErrorKind::NotAnArchive if name.to_string().ends_with(".slpz") => {
                "; if it was one, try slpz repair"
            }
            _ => "",
        };
        Failure::of(name, format_args!("{error}{remedy}"))
    }

    /// Wraps this failure in an I/O error, so that it keeps its file's name on its way through the library.
    /// [`Failure::of_io`] unwraps it.
    pub fn carried(self) -> io::Error {
        io::Error::other(self)
    }

    /// Prints the failure's message, if one is due, and returns the exit status: 2 for misuse, and otherwise
    /// `status`. On Unix, a closed pipe ends the program here with SIGPIPE.
    pub fn exit(self, status: ExitCode) -> ExitCode {
        match self {
            Failure::Misuse(message) => {
                say(format_args!("slpz: {message}"));
                return ExitCode::from(2);
            }
            Failure::Failed(message) => say(format_args!("slpz: {message}")),
            Failure::Reported => {}
            Failure::ClosedPipe => signals::die_of_closed_pipe(),
        }
        status
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Failure::Misuse(message) | Failure::Failed(message) => f.write_str(message),
            Failure::Reported | Failure::ClosedPipe => f.write_str("the output is closed"),
        }
    }
}

impl std::error::Error for Failure {}

/// Turns a result's error into a [`Failure`] that names the file which the error is about.
pub trait Naming<T> {
    fn of(self, name: impl Display) -> Outcome<T>;
}

impl<T> Naming<T> for io::Result<T> {
    fn of(self, name: impl Display) -> Outcome<T> {
        self.map_err(|error| Failure::of_io(name, &error))
    }
}

impl<T> Naming<T> for slpz::Result<T> {
    fn of(self, name: impl Display) -> Outcome<T> {
        self.map_err(|error| Failure::of_library(name, &error))
    }
}

/// Fails with the `message` that the command line is wrong.
pub fn misuse<T>(message: impl Display) -> Outcome<T> {
    Err(Failure::Misuse(message.to_string()))
}

/// Wraps an `error` of the file `name`, so that its message names the right file after the error has passed
/// through the library. An interruption stays as it is, so that the call is tried again.
pub fn blamed_on(name: &str, error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::Interrupted => error,
        _ => Failure::of_io(name, &error).carried(),
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if standard error is closed.
pub fn say(line: impl Display) {
    let (line, mut stderr) = (fitted_to_terminal(&line.to_string()) + "\n", io::stderr().lock());
    let mut rest = line.as_bytes();
    while let Ok(len @ 1..) = retry_when_ready(&io::stderr(), Wanted::Write, || stderr.write(rest))
    {
        rest = &rest[len..];
    }
}

/// Breaks `line` after a semicolon wherever the next clause would not fit the terminal's width. Breaking only
/// there keeps a suggested command in one piece, so that it can be copied.
fn fitted_to_terminal(line: &str) -> String {
    const INDENT: &str = "  ";
    let Some((Width(width), _)) = terminal_size_of(io::stderr()) else { return line.to_owned() };
    let mut lines = Vec::<String>::new();
    for clause in line.split_inclusive("; ") {
        match lines.last_mut() {
            None => lines.push(clause.to_owned()),
            Some(last) if last.width() + clause.width() <= width.into() => last.push_str(clause),
            Some(last) => {
                last.pop();
                lines.push(format!("{INDENT}{clause}"));
            }
        }
    }
    lines.join("\n")
}

/// Prints a warning about the file `name` to standard error, unless [`be_quiet`] has been called.
pub fn warn(name: impl Display, warning: impl Display) {
    advise(format_args!("{name}: {warning}"));
}

/// Prints a warning that concerns no particular file to standard error, unless [`be_quiet`] has been called.
pub fn advise(advice: impl Display) {
    if !IS_QUIET.load(Ordering::Relaxed) {
        say(format_args!("slpz: {advice}"));
    }
}

/// Makes [`warn`] and [`advise`] say nothing from now on.
pub fn be_quiet() {
    IS_QUIET.store(true, Ordering::Relaxed);
}

/// Does `work` for every item. If an item fails, its message is printed, the loop goes on, and the result is
/// [`Failure::Reported`]. Misuse or a closed pipe ends the loop at once.
pub fn for_each<T>(
    items: impl IntoIterator<Item = Outcome<T>>,
    mut work: impl FnMut(T) -> Outcome,
) -> Outcome {
    let mut outcome = Ok(());
    for item in items {
        match item.and_then(&mut work) {
            Err(Failure::Failed(message)) => {
                say(format_args!("slpz: {message}"));
                outcome = Err(Failure::Reported);
            }
            // `work` may have run a loop like this one, over the files of a zip for example, and printed its
            // failures.
            Err(Failure::Reported) => outcome = Err(Failure::Reported),
            other => other?,
        }
    }
    outcome
}
