//! Collects the patterns and options of a search from the caller, and compiles them into a [`Search`].

use std::sync::Arc;

use regex_automata::util::look::Look;
use regex_syntax::hir::Hir;

use super::listing::Extent;
use super::matcher::Matcher;
use super::matcher::factoring::any_in_no_order;
use super::matcher::literals::Literals;
use super::matcher::regex::Regex;
use super::matcher::syntax::{Case, Syntax};
use super::search::Search;
use crate::error::{Error, Result};
use crate::filetypes::text_file;
use crate::runtime::Resources;

/// The settings from which a [`Search`] is compiled: its patterns, and which lines it returns.
#[derive(Clone, Debug)]
#[must_use]
pub struct SearchBuilder {
    patterns: Vec<String>,
    syntax: Syntax,
    inverts: bool,
    extent: Extent,
}

impl SearchBuilder {
    /// Selects the lines that match any of these regular expressions, in the syntax of the `regex` crate.
    pub fn new(patterns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        SearchBuilder {
            patterns: patterns.into_iter().map(Into::into).collect(),
            syntax: Syntax::default(),
            inverts: false,
            extent: Extent { before: 0, after: 0, most_selected: u64::MAX },
        }
    }

    /// Adds each line of `file`, the contents of a text file, as a pattern. An empty line matches everything.
    /// Byte order marks and line ends (LF, CRLF or CR) are dropped, and UTF-16 becomes UTF-8. O(`file`).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a file that is neither UTF-8 nor UTF-16.
    pub fn add_lines(mut self, file: &[u8]) -> Result<Self> {
        let text = text_file::to_utf8(file).map_err(Error::invalid_input)?;
        let mut lines = Vec::from_iter(text_file::lines(&text));
        lines.pop_if(|last| last.is_empty());
        for (line, number) in lines.into_iter().zip(1..) {
            let not_utf8 = |_| {
                Error::invalid_input(format!(
                    "line {number} is not UTF-8; save the file so, or write a byte as (?-u:\\xE9)"
                ))
            };
            self.patterns.push(str::from_utf8(line).map_err(not_utf8)?.to_owned());
        }
        Ok(self)
    }

    /// The patterns that have been added so far, in order.
    pub fn patterns(&self) -> impl ExactSizeIterator<Item = &str> {
        self.patterns.iter().map(String::as_str)
    }

    /// Sets whether the patterns are plain strings rather than regular expressions.
    pub fn fixed_strings(self, is_fixed: bool) -> Self {
        SearchBuilder { syntax: Syntax { is_fixed, ..self.syntax }, ..self }
    }

    /// Sets whether case matters.
    pub fn case(self, case: Case) -> Self {
        SearchBuilder { syntax: Syntax { case, ..self.syntax }, ..self }
    }

    /// Sets whether a match counts only if there is no word character directly before or after it.
    pub fn whole_words(self, whole_words: bool) -> Self {
        SearchBuilder { syntax: Syntax { whole_words, ..self.syntax }, ..self }
    }

    /// Sets whether a match counts only if it is a whole line. This overrides [`SearchBuilder::whole_words`].
    pub fn whole_lines(self, whole_lines: bool) -> Self {
        SearchBuilder { syntax: Syntax { whole_lines, ..self.syntax }, ..self }
    }

    /// Sets whether CR LF also ends a line. If so, `$` matches before the CR, and neither `.` nor a class
    /// ever matches a CR.
    pub fn crlf(self, crlf: bool) -> Self {
        SearchBuilder { syntax: Syntax { crlf, ..self.syntax }, ..self }
    }

    /// Sets whether the search selects the lines that do not match, instead of the lines that do.
    pub fn invert(self, inverts: bool) -> Self {
        SearchBuilder { inverts, ..self }
    }

    /// Also returns `before` lines of context before each selected line, and `after` lines after it.
    pub fn context(self, before: u64, after: u64) -> Self {
        SearchBuilder { extent: Extent { before, after, ..self.extent }, ..self }
    }

    /// Stops searching each file after `most_selected` selected lines.
    pub fn max_count(self, most_selected: u64) -> Self {
        SearchBuilder { extent: Extent { most_selected, ..self.extent }, ..self }
    }

    /// Compiles the patterns, within the default [`Resources`]. The time is linear in the size of the
    /// patterns, with their repetitions written out.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a pattern that is invalid, holds a line feed, or
    /// would take more than 1/64 of the memory limit. [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for a
    /// list of plain strings that would take more than a quarter of the limit, at about 20 bytes of memory
    /// for each byte of the strings.
    pub fn build(&self) -> Result<Search> {
        self.build_with(&Resources::new())
    }

    /// Compiles the patterns as [`SearchBuilder::build`] does, but within the limits of `resources`.
    ///
    /// # Errors
    /// As for [`SearchBuilder::build`], and [`MemoryLimit`](crate::ErrorKind::MemoryLimit) if the memory
    /// limit is below the lowest that slpz accepts.
    pub fn build_with(&self, resources: &Resources) -> Result<Search> {
        let matcher = match self.as_literals(resources)? {
            Some(literals) => Matcher::Literals(Box::new(literals)),
            None => self.as_regex(resources)?.into(),
        };
        Ok(Search { matcher: Arc::new(matcher), inverts: self.inverts, extent: self.extent })
    }

    /// Compiles the patterns to an Aho–Corasick automaton, if they are all plain strings, none very long,
    /// and together too long for a lazy DFA. `None` means that they must be compiled as a regular expression.
    fn as_literals(&self, resources: &Resources) -> Result<Option<Literals>> {
        /// A list with fewer bytes than this in all is left to the lazy DFA, which then has few enough states
        /// to run on the grammar.
        const FEWEST_BYTES: usize = 4 << 10;
        /// The most bytes that one string of the list may have. A match must be far shorter than the pieces
        /// in which a long line is searched.
        const LONGEST_STRING: usize = 64 << 10;
        let (lengths, budget) = (self.patterns.iter().map(String::len), resources.budget()?);
        let bytes: usize = lengths.clone().sum();
        let suits = bytes >= FEWEST_BYTES && lengths.max() <= Some(LONGEST_STRING);
        let Some(strings) = suits.then(|| self.syntax.plain_strings(&self.patterns)).flatten()
        else {
            return Ok(None);
        };
        // `regex-syntax` and `regex-automata` give their assertions the same numbers.
        let converted = |look: regex_syntax::hir::Look| Look::from_repr(look.as_repr());
        let bounds = self
            .syntax
            .bounds()
            .and_then(|[before, after]| Some([converted(before)?, converted(after)?]));
        let build =
            || Literals::new(&strings, self.syntax.folds(&strings), bounds, budget.share(4));
        resources.workers().for_text(bytes as u64).run(build).map(Some)
    }

    fn as_regex(&self, resources: &Resources) -> Result<Regex> {
        /// One compiled form of the patterns (an automaton or a regex engine) may take the memory limit
        /// divided by this number. A search may need several forms, each with a cache for each thread.
        const SHARE_OF_ONE_FORM: u64 = 64;
        /// A list of up to this many patterns stays a flat alternation, which the `regex` crate's own
        /// optimisations search more quickly. A longer list has its common prefixes factored out.
        const MOST_LEFT_FLAT: usize = 128;
        let budget = resources.budget()?;
        let size_limit =
            usize::try_from(budget.limit_for(budget.bytes() as u64) / SHARE_OF_ONE_FORM)
                .unwrap_or(usize::MAX / 8);
        let each = self.syntax.parse(&self.patterns, size_limit)?;
        let for_lines =
            (each.len() > MOST_LEFT_FLAT).then(|| self.syntax.bounded(any_in_no_order(&each)));
        Regex::new(self.syntax.bounded(Hir::alternation(each)), for_lines, size_limit)
    }
}
