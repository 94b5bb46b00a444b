//! The settings of a search.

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

/// What a [`Search`] looks for, and which lines it gives.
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

    /// Adds a pattern for each line of a file; an empty one matches everything. Byte order marks and line
    /// ends (LF, CRLF or CR) are dropped, and UTF-16 becomes UTF-8. O(`file`).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a file in any other encoding.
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

    /// The patterns so far.
    pub fn patterns(&self) -> impl ExactSizeIterator<Item = &str> {
        self.patterns.iter().map(String::as_str)
    }

    /// Takes the patterns as plain strings.
    pub fn fixed_strings(self, is_fixed: bool) -> Self {
        SearchBuilder { syntax: Syntax { is_fixed, ..self.syntax }, ..self }
    }

    /// Sets whether case matters.
    pub fn case(self, case: Case) -> Self {
        SearchBuilder { syntax: Syntax { case, ..self.syntax }, ..self }
    }

    /// Takes only matches without a character of a word on either side.
    pub fn whole_words(self, whole_words: bool) -> Self {
        SearchBuilder { syntax: Syntax { whole_words, ..self.syntax }, ..self }
    }

    /// Takes only matches that are a whole line. It overrides [`SearchBuilder::whole_words`].
    pub fn whole_lines(self, whole_lines: bool) -> Self {
        SearchBuilder { syntax: Syntax { whole_lines, ..self.syntax }, ..self }
    }

    /// Takes CR LF as a line's end too: `$` matches before the CR, and `.` and classes never match one.
    pub fn crlf(self, crlf: bool) -> Self {
        SearchBuilder { syntax: Syntax { crlf, ..self.syntax }, ..self }
    }

    /// Selects the lines that do not match instead.
    pub fn invert(self, inverts: bool) -> Self {
        SearchBuilder { inverts, ..self }
    }

    /// Gives so many lines before and after each selected one too.
    pub fn context(self, before: u64, after: u64) -> Self {
        SearchBuilder { extent: Extent { before, after, ..self.extent }, ..self }
    }

    /// Ends each file after so many selected lines.
    pub fn max_count(self, most_selected: u64) -> Self {
        SearchBuilder { extent: Extent { most_selected, ..self.extent }, ..self }
    }

    /// Compiles the patterns, within the default [`Resources`]. O(their size, with repetitions written out).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a pattern that is invalid, holds a line feed,
    /// or would take more than 1/64 of the memory limit; [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for a
    /// list of plain strings that would take more than a quarter, at about 20 bytes for each of theirs.
    pub fn build(&self) -> Result<Search> {
        self.build_with(&Resources::new())
    }

    /// [`SearchBuilder::build`] within the given limits.
    ///
    /// # Errors
    /// As for [`SearchBuilder::build`], and [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for a limit under the least.
    pub fn build_with(&self, resources: &Resources) -> Result<Search> {
        let matcher = match self.as_literals(resources)? {
            Some(literals) => Matcher::Literals(Box::new(literals)),
            None => Matcher::Regex(Box::new(self.as_regex(resources)?)),
        };
        Ok(Search { matcher: Arc::new(matcher), inverts: self.inverts, extent: self.extent })
    }

    /// The patterns as a list of plain strings, if they are one and are too many for a lazy DFA.
    fn as_literals(&self, resources: &Resources) -> Result<Option<Literals>> {
        /// The DFA of fewer bytes has few enough states to run on the grammar.
        const FEWEST_BYTES: usize = 4 << 10;
        /// A match must be far shorter than the pieces in which a long line is searched.
        const LONGEST_STRING: usize = 64 << 10;
        let (lengths, budget) = (self.patterns.iter().map(String::len), resources.budget()?);
        let bytes: usize = lengths.clone().sum();
        let suits = bytes >= FEWEST_BYTES && lengths.max() <= Some(LONGEST_STRING);
        let Some(strings) = suits.then(|| self.syntax.plain_strings(&self.patterns)).flatten()
        else {
            return Ok(None);
        };
        // The two crates give their assertions the same numbers.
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
        /// A search may need several compiled forms, each with a cache for each thread.
        const SHARE_OF_ONE_FORM: u64 = 64;
        /// Up to so many patterns, the `regex` crate's own ways with a list are quicker.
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
