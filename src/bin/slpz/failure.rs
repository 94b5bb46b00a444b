//! How a command fails: what it says, and its exit status.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use slpz::ErrorKind;
use terminal_size::{Width, terminal_size_of};
use unicode_width::UnicodeWidthStr;

use crate::descriptors::{Wanted, patiently};
use crate::signals;

static IS_QUIET: AtomicBool = AtomicBool::new(false);

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Clone, Debug)]
pub enum Failure {
    Misuse(String),
    Failed(String),
    /// Each bad file has had its message already.
    Reported,
    ClosedPipe,
}

impl Failure {
    pub fn of(name: impl Display, cause: impl Display) -> Failure {
        Failure::Failed(format!("{name}: {cause}"))
    }

    /// A refusal that a memory limit of `needed` bytes would lift.
    pub fn of_memory(name: impl Display, cause: impl Display, needed: u64) -> Failure {
        Failure::of(name, format_args!("{cause}; try --memory {}M", needed.div_ceil(1 << 20)))
    }

    /// A failure of the file `name`, unless the error carries that of another file.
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
            ErrorKind::Truncated => "; check that it was written or copied whole",
            _ => "",
        };
        Failure::of(name, format_args!("{error}{remedy}"))
    }

    /// Wraps this failure, so that it keeps its file's name on its way through the library.
    pub fn carried(self) -> io::Error {
        io::Error::other(self)
    }

    /// Says what is left to say. `status` is that of any failure but misuse.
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

/// Names the file that an error is about.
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

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub fn say(line: impl Display) {
    let (line, mut stderr) = (fitted_to_terminal(&line.to_string()) + "\n", io::stderr().lock());
    let mut rest = line.as_bytes();
    while let Ok(len @ 1..) = patiently(&io::stderr(), Wanted::Write, || stderr.write(rest)) {
        rest = &rest[len..];
    }
}

/// `line`, broken after a semicolon wherever the next clause would not fit. A command in it stays
/// in one piece, and can be copied.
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

/// Says something about the file `name` that does not stop the work.
pub fn warn(name: impl Display, warning: impl Display) {
    advise(format_args!("{name}: {warning}"));
}

/// Says something that is about no one file, and does not stop the work.
pub fn advise(advice: impl Display) {
    if !IS_QUIET.load(Ordering::Relaxed) {
        say(format_args!("slpz: {advice}"));
    }
}

/// Makes [`warn`] and [`advise`] say nothing from now on.
pub fn be_quiet() {
    IS_QUIET.store(true, Ordering::Relaxed);
}

/// Does `work` for every item, going on after a bad one.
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
            // `work` may itself go through several items, as those of a zip.
            Err(Failure::Reported) => outcome = Err(Failure::Reported),
            other => other?,
        }
    }
    outcome
}
