//! Matches the compiled patterns of a search against bytes. It hides from the rest of the search which engine
//! is used: one for regular expressions, or one for long lists of plain strings.

pub(crate) mod automaton;
pub(crate) mod factoring;
pub(crate) mod literals;
pub(crate) mod regex;
pub(crate) mod syntax;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use regex_automata::hybrid;

use self::automaton::LineDfa;
use self::literals::Literals;
use self::regex::Regex;
use self::syntax::too_large;
use crate::error::Result;

pub(super) enum Matcher {
    /// An expression, and the result of [`Matcher::for_blank_text`] once that has been needed.
    Regex(Box<Regex>, OnceLock<Option<Box<Matcher>>>),
    /// A long list of plain strings. As a regular expression, it would take time quadratic in the list's
    /// length.
    Literals(Box<Literals>),
}

impl From<Regex> for Matcher {
    fn from(regex: Regex) -> Matcher {
        Matcher::Regex(Box::new(regex), OnceLock::new())
    }
}

impl Matcher {
    /// The automaton that can run on a grammar. `None` for a long list of plain strings, which has no such
    /// automaton.
    pub(super) fn automaton(&self) -> Option<&Arc<LineDfa>> {
        match self {
            Matcher::Regex(regex, _) => Some(&regex.automaton),
            Matcher::Literals(_) => None,
        }
    }

    /// The first match that starts in `span` of `text` or at the end of `span`. The bytes outside `span` are
    /// only context for assertions such as `\b`.
    pub(super) fn find(&self, text: &[u8], span: Range<usize>) -> Result<Option<Range<usize>>> {
        match self {
            Matcher::Regex(regex, _) => regex.find(text, span),
            Matcher::Literals(literals) => Ok(literals.find(text, span)),
        }
    }

    /// The number of matches in `line` if `counts_all`. Otherwise 1 if the line has a match, and 0 if not.
    pub(super) fn count_in(&self, line: &[u8], counts_all: bool) -> Result<u64> {
        match self {
            Matcher::Regex(regex, _) => regex.count_in(line, counts_all),
            Matcher::Literals(literals) if counts_all => Ok(literals.count_in(line)),
            Matcher::Literals(literals) => Ok(literals.end_of_any(line, 0).is_some().into()),
        }
    }

    /// The byte range of the first matching line of `lines`, from the offset `from` on. The last line of
    /// `lines` must come without its line feed.
    pub(super) fn next_line(&self, lines: &[u8], from: usize) -> Result<Option<Range<usize>>> {
        match self {
            Matcher::Regex(regex, _) => regex.next_line(lines, from),
            Matcher::Literals(literals) => {
                Ok(literals.end_of_any(lines, from).map(|end| regex::line_around(lines, end)))
            }
        }
    }

    /// The length in bytes of a prefix of `text` in which matches are *settled*: no match that starts in the
    /// prefix could reach past the end of `text`, whatever follows.
    pub(super) fn settled_len(&self, text: &[u8]) -> usize {
        match self {
            Matcher::Regex(regex, _) => regex.settled_len(text),
            Matcher::Literals(literals) => text.len().saturating_sub(literals.longest_match()),
        }
    }

    /// The forward and reverse automata that read a line byte by byte, for a match that may be longer than
    /// the piece of the line that is in memory. Fails for a list of plain strings, whose matches are never
    /// that long.
    pub(super) fn streaming(&self) -> Result<&hybrid::regex::Regex> {
        match self {
            Matcher::Regex(regex, _) => regex.streaming(),
            Matcher::Literals(_) => Err(too_large()),
        }
    }

    /// Whether a match may contain this ASCII `letter`, in upper or lower case.
    pub(super) fn may_hold(&self, letter: u8) -> bool {
        let held = match self {
            Matcher::Regex(regex, _) => regex.held_bytes(),
            Matcher::Literals(literals) => &literals.held_bytes,
        };
        [letter.to_ascii_lowercase(), letter.to_ascii_uppercase()]
            .iter()
            .any(|&byte| held[usize::from(byte)])
    }

    /// Whether changing one digit of a text into another can change the matches.
    pub(super) fn tells_digits_apart(&self) -> bool {
        match self {
            Matcher::Regex(regex, _) => regex.tells_digits_apart(),
            Matcher::Literals(literals) => {
                (b'0'..=b'9').any(|digit| literals.held_bytes[usize::from(digit)])
            }
        }
    }

    /// A matcher for every line that this one may match, in a text that has `0` in place of some digits. `None` if it
    /// would have no automaton.
    pub(super) fn for_blank_text(&self) -> Option<&Matcher> {
        let Matcher::Regex(regex, kept) = self else { return None };
        kept.get_or_init(|| regex.for_blank_text().map(|looser| Box::new(looser.into()))).as_deref()
    }

    /// Whether a match may depend on the bytes beside it, as it does with `^`, `$` or `\b`. A long list of
    /// plain strings is taken to.
    pub(super) fn looks_around(&self) -> bool {
        match self {
            Matcher::Regex(regex, _) => regex.looks_around(),
            Matcher::Literals(_) => true,
        }
    }

    /// The bytes of memory that the compiled patterns take beyond the share that every search sets aside for
    /// them.
    pub(super) fn extra_memory(&self) -> u64 {
        match self {
            Matcher::Regex(..) => 0,
            Matcher::Literals(literals) => literals.memory_bytes,
        }
    }
}
