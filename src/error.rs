//! The one error type of the library.

use std::ops::Range;
use std::{fmt, io};

/// The result of a fallible operation of this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The category of an [`Error`], for programs to match on. The error's `Display` gives a message for people.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A reader, a writer or a temporary file failed.
    Io,
    /// The input does not begin as an archive does.
    NotAnArchive,
    /// The archive ends before its end record.
    Truncated,
    /// A checksum or a rule of the format does not hold.
    Damaged,
    /// The archive is sound, but uses a version or a coding that this release does not know.
    TooNew,
    /// The work needs more than the memory limit; [`Error::memory_needed`] says how much.
    MemoryLimit,
    /// Rules that do not form a straight-line program, or a grammar file that cannot be parsed.
    InvalidGrammar,
    /// An argument is out of range, or the question does not apply to this text.
    InvalidInput,
    /// The text has no part of the name that was asked for.
    NoSuchPart,
}

/// An error with its cause in words. Match on [`Error::kind`]; the wording may change.
#[derive(Debug)]
pub struct Error {
    cause: Box<Cause>,
    archive: Option<u32>,
}

#[derive(Debug)]
enum Cause {
    Io(io::Error),
    Memory {
        needed: u64,
    },
    PastLimit(Limit, String),
    Other(ErrorKind, String),
    /// Damage or a cut, and the bytes of the archive in which it lies.
    Placed(ErrorKind, String, Range<u64>),
}

/// A fixed limit that one method can reach, although another method may succeed. The library's caller sees
/// each as [`ErrorKind::InvalidInput`]. Inside the library, code that can fall back on another method matches
/// on the limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Limit {
    /// The number of symbols in one grammar.
    Symbols,
    /// The length in bytes of a word, or of a run of text without an ASCII separator, which may hold several
    /// words.
    WordLength,
    /// The number of states of a pattern's automaton, when it runs on a grammar.
    AutomatonStates,
    /// The work that a search may do on a grammar before searching the expanded text is judged to be cheaper.
    WorkOnGrammar,
    /// The length of a line that a search must read.
    LineLength,
    /// The memory of a compiled pattern.
    PatternSize,
}

impl Error {
    /// The category of this error.
    pub fn kind(&self) -> ErrorKind {
        match &*self.cause {
            Cause::Io(_) => ErrorKind::Io,
            Cause::Memory { .. } => ErrorKind::MemoryLimit,
            Cause::PastLimit(..) => ErrorKind::InvalidInput,
            Cause::Other(kind, _) | Cause::Placed(kind, ..) => *kind,
        }
    }

    /// For [`ErrorKind::MemoryLimit`], a memory limit in bytes under which the refused stage of the work
    /// would run. `None` for any other kind.
    pub fn memory_needed(&self) -> Option<u64> {
        match *self.cause {
            Cause::Memory { needed } => Some(needed),
            _ => None,
        }
    }

    /// For [`ErrorKind::Io`], the underlying error.
    pub fn as_io(&self) -> Option<&io::Error> {
        match &*self.cause {
            Cause::Io(error) => Some(error),
            _ => None,
        }
    }

    /// For [`Archive::stats_together`](crate::Archive::stats_together) and comparisons, the index of
    /// the archive or part that was being read, if any was.
    pub fn archive_index(&self) -> Option<usize> {
        self.archive.map(|index| index as usize)
    }

    /// For [`ErrorKind::Damaged`] and [`ErrorKind::Truncated`], the bytes of the archive in which the fault
    /// lies, if they are known. An empty range is the start of a record whose length cannot be trusted.
    pub fn damaged_bytes(&self) -> Option<Range<u64>> {
        match &*self.cause {
            Cause::Placed(_, _, bytes) => Some(bytes.clone()),
            _ => None,
        }
    }

    /// The message, without the bytes in which the fault lies.
    pub(crate) fn without_place(&self) -> String {
        match &*self.cause {
            Cause::Placed(_, message, _) => message.clone(),
            _ => self.to_string(),
        }
    }

    /// Whether the archive's own bytes are at fault: it is damaged, or cut short.
    pub(crate) fn is_damage(&self) -> bool {
        matches!(self.kind(), ErrorKind::Damaged | ErrorKind::Truncated)
    }

    /// Says that damage lies in these `bytes` of the archive, unless a place has been given already. Any other
    /// error is unchanged.
    pub(crate) fn at(mut self, bytes: Range<u64>) -> Self {
        if self.is_damage()
            && let Cause::Other(kind, message) = &mut *self.cause
        {
            *self.cause = Cause::Placed(*kind, std::mem::take(message), bytes);
        }
        self
    }

    /// The fixed limit that has been reached, if that is the cause.
    pub(crate) fn limit(&self) -> Option<Limit> {
        match *self.cause {
            Cause::PastLimit(limit, _) => Some(limit),
            _ => None,
        }
    }

    /// If this is an error about memory, raises the memory limit that it names to at least `limit()` bytes.
    /// This allows for work that would follow the refused stage. Any other error is unchanged.
    pub(crate) fn needing_at_least(mut self, limit: impl FnOnce() -> u64) -> Self {
        if let Cause::Memory { needed } = &mut *self.cause {
            *needed = limit().max(*needed);
        }
        self
    }

    pub(crate) fn in_archive(self, index: usize) -> Self {
        Error { archive: u32::try_from(index).ok(), ..self }
    }

    /// A copy with the same kind and message.
    pub(crate) fn duplicate(&self) -> Self {
        Error::of(match &*self.cause {
            Cause::Io(error) => Cause::Io(io::Error::new(error.kind(), error.to_string())),
            Cause::Memory { needed } => Cause::Memory { needed: *needed },
            Cause::PastLimit(limit, message) => Cause::PastLimit(*limit, message.clone()),
            Cause::Other(kind, message) => Cause::Other(*kind, message.clone()),
            Cause::Placed(kind, message, bytes) => {
                Cause::Placed(*kind, message.clone(), bytes.clone())
            }
        })
    }

    fn of(cause: Cause) -> Self {
        Error { cause: Box::new(cause), archive: None }
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Error::of(Cause::Other(kind, message.into()))
    }

    #[cold]
    pub(crate) fn damaged(cause: impl fmt::Display) -> Self {
        Error::new(ErrorKind::Damaged, format!("the archive is damaged: {cause}"))
    }

    #[cold]
    pub(crate) fn truncated() -> Self {
        Error::new(ErrorKind::Truncated, "the archive is cut short")
    }

    #[cold]
    pub(crate) fn too_new(feature: impl fmt::Display) -> Self {
        let message = format!("the archive is too new for this slpz: it uses {feature}");
        Error::new(ErrorKind::TooNew, message)
    }

    #[cold]
    pub(crate) fn invalid_grammar(cause: impl Into<String>) -> Self {
        Error::new(ErrorKind::InvalidGrammar, cause)
    }

    #[cold]
    pub(crate) fn invalid_input(cause: impl Into<String>) -> Self {
        Error::new(ErrorKind::InvalidInput, cause)
    }

    #[cold]
    pub(crate) fn past_limit(limit: Limit, cause: impl Into<String>) -> Self {
        Error::of(Cause::PastLimit(limit, cause.into()))
    }

    #[cold]
    pub(crate) fn memory(needed: u64) -> Self {
        Error::of(Cause::Memory { needed })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.cause {
            Cause::Io(error) => error.fmt(f),
            Cause::Memory { needed } => {
                write!(
                    f,
                    "this needs more memory than the limit, about {} MiB",
                    needed.div_ceil(1 << 20)
                )
            }
            Cause::PastLimit(_, message) | Cause::Other(_, message) => f.write_str(message),
            Cause::Placed(_, message, bytes) => {
                match bytes.end.checked_sub(1).filter(|&last| last > bytes.start) {
                    Some(last) => write!(f, "{message} (in bytes {} to {last})", bytes.start),
                    None => write!(f, "{message} (at byte {})", bytes.start),
                }
            }
        }
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    /// Unwraps an [`Error`] that travelled through `Read` or `Write`, so that its kind survives.
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| Error::of(Cause::Io(error)))
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::Truncated => io::ErrorKind::UnexpectedEof,
            ErrorKind::MemoryLimit => io::ErrorKind::OutOfMemory,
            ErrorKind::NoSuchPart => io::ErrorKind::NotFound,
            ErrorKind::InvalidInput => io::ErrorKind::InvalidInput,
            _ => io::ErrorKind::InvalidData,
        };
        match *error.cause {
            Cause::Io(error) => error,
            cause => io::Error::new(kind, Error::of(cause)),
        }
    }
}
