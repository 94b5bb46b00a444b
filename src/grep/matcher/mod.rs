//! The patterns of a search, compiled for whichever engine suits them.

pub(crate) mod automaton;
pub(crate) mod factoring;
pub(crate) mod literals;
pub(crate) mod regex;
pub(crate) mod syntax;

use std::ops::Range;

use regex_automata::hybrid;

use self::automaton::LineDfa;
use self::literals::Literals;
use self::regex::Regex;
use self::syntax::too_large;
use crate::error::Result;

pub(super) enum Matcher {
    Regex(Box<Regex>),
    /// A long list of plain strings, for which a regular expression would take their square in time.
    Literals(Box<Literals>),
}

impl Matcher {
    /// The automaton that can run on a grammar, if there is one.
    pub(super) fn automaton(&self) -> Option<&LineDfa> {
        match self {
            Matcher::Regex(regex) => Some(&regex.automaton),
            Matcher::Literals(_) => None,
        }
    }

    /// The first match that starts in `span` of `text` or at its end. The rest of `text` is context.
    pub(super) fn find(&self, text: &[u8], span: Range<usize>) -> Result<Option<Range<usize>>> {
        match self {
            Matcher::Regex(regex) => regex.find(text, span),
            Matcher::Literals(literals) => Ok(literals.find(text, span)),
        }
    }

    /// The matches in `line`, or just whether there is one.
    pub(super) fn count_in(&self, line: &[u8], counts_all: bool) -> Result<u64> {
        match self {
            Matcher::Regex(regex) => regex.count_in(line, counts_all),
            Matcher::Literals(literals) if counts_all => Ok(literals.count_in(line)),
            Matcher::Literals(literals) => Ok(literals.end_of_any(line, 0).is_some().into()),
        }
    }

    /// The first line in `lines` from `from` on that matches. The last has no line feed.
    pub(super) fn next_line(&self, lines: &[u8], from: usize) -> Result<Option<Range<usize>>> {
        match self {
            Matcher::Regex(regex) => regex.next_line(lines, from),
            Matcher::Literals(literals) => {
                Ok(literals.end_of_any(lines, from).map(|end| regex::line_around(lines, end)))
            }
        }
    }

    /// No match that starts before the returned place of `text` could go on past its end.
    pub(super) fn settled_len(&self, text: &[u8]) -> usize {
        match self {
            Matcher::Regex(regex) => regex.settled_len(text),
            Matcher::Literals(literals) => text.len().saturating_sub(literals.longest_match()),
        }
    }

    /// The automata for a match that may be longer than a piece of a line. No plain string of a list is.
    pub(super) fn streaming(&self) -> Result<&hybrid::regex::Regex> {
        match self {
            Matcher::Regex(regex) => regex.streaming(),
            Matcher::Literals(_) => Err(too_large()),
        }
    }

    /// Whether a match may hold this `letter` of ASCII, in either case.
    pub(super) fn may_hold(&self, letter: u8) -> bool {
        let held = match self {
            Matcher::Regex(regex) => regex.held_bytes(),
            Matcher::Literals(literals) => &literals.held_bytes,
        };
        [letter.to_ascii_lowercase(), letter.to_ascii_uppercase()]
            .iter()
            .any(|&byte| held[usize::from(byte)])
    }

    /// The memory that the patterns take beyond the share that every search has for them.
    pub(super) fn extra_memory(&self) -> u64 {
        match self {
            Matcher::Regex(_) => 0,
            Matcher::Literals(literals) => literals.memory_bytes,
        }
    }
}
