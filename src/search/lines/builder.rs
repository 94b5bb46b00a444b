//! The settings of a search.

use std::sync::Arc;

use super::listing::Extent;
use super::question::Search;
use super::regex::Regex;
use super::syntax::{Case, Syntax};
use crate::error::{Error, Result};
use crate::resources::Resources;
use crate::text_file;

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
    /// or would take more than 1/64 of the memory limit.
    pub fn build(&self) -> Result<Search> {
        self.build_with(&Resources::new())
    }

    /// [`SearchBuilder::build`] within the given limits.
    ///
    /// # Errors
    /// As for [`SearchBuilder::build`], and [`MemoryLimit`](crate::ErrorKind::MemoryLimit) for a limit under the least.
    pub fn build_with(&self, resources: &Resources) -> Result<Search> {
        /// A search may need several compiled forms, each with a cache for each thread.
        const SHARE_OF_ONE_FORM: u64 = 64;
        let budget = resources.budget()?;
        let size_limit =
            usize::try_from(budget.limit_for(budget.bytes() as u64) / SHARE_OF_ONE_FORM)
                .unwrap_or(usize::MAX / 8);
        let regex = Regex::new(self.syntax.parse(&self.patterns, size_limit)?, size_limit)?;
        Ok(Search { regex: Arc::new(regex), inverts: self.inverts, extent: self.extent })
    }
}
