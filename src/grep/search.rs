//! Defines [`Search`], the public entry point for searching with compiled patterns. It lists or counts the
//! lines that match, or finds the matches in sequences.

use std::fmt;
use std::sync::Arc;

use super::haystack::Haystack;
use super::listing::{Extent, Lines};
use super::matcher::Matcher;
use super::searcher::finder::{Finder, Selected};
use super::searcher::judge::Judge;
use super::sites::Sites;
use crate::error::{Error, Result};

/// A compiled search for lines, which selects them as ripgrep does. Get one from a
/// [`SearchBuilder`](crate::SearchBuilder).
///
/// A line ends at a line feed, and may be of any length. A byte order mark is dropped, and UTF-16 is searched
/// as UTF-8. Counting usually takes O(n) time on a grammar of size n, however long the text is, and each line
/// that is returned takes O(depth + its length) more. If a pattern is too much work on the grammar, the text
/// is expanded and searched instead.
///
/// ```
/// use slpz::{Archive, SearchBuilder};
///
/// let packed = slpz::compress(b"to be\nor not\nto be\n")?;
/// let mut archive = Archive::open(std::io::Cursor::new(packed))?;
/// let search = SearchBuilder::new([r"n\w+"]).build()?;
/// let mut lines = search.lines(archive.haystack()?);
/// while let Some(line) = lines.next().transpose()? {
///     let mut text = Vec::new();
///     lines.write(line.range, &mut text)?;
///     assert_eq!((line.number, &text[..]), (2, &b"or not"[..]));
/// }
/// # Ok::<(), slpz::Error>(())
/// ```
#[derive(Clone)]
pub struct Search {
    pub(super) matcher: Arc<Matcher>,
    pub(super) inverts: bool,
    pub(super) extent: Extent,
}

impl Search {
    fn judge(&self, counts_matches: bool) -> Judge<'_> {
        Judge {
            matcher: &self.matcher,
            inverts: self.inverts,
            counts_matches: counts_matches && !self.inverts,
        }
    }

    /// Iterates over the selected lines of `haystack` and their lines of context.
    ///
    /// # Errors
    /// The iterator yields the errors of [`Archive::extract`](crate::Archive::extract), except that a frame
    /// may take only half of the memory limit. It yields [`InvalidInput`](crate::ErrorKind::InvalidInput) if
    /// over 64 TiB would have to be expanded or a line of over 1 TiB read, and for Unicode word boundaries in
    /// some lines of over 1 MiB.
    pub fn lines<'a>(&'a self, haystack: Haystack<'a>) -> Lines<'a> {
        Lines::new(Finder::new(haystack, self.judge(false), true), self.extent)
    }

    /// The number of selected lines in each file.
    ///
    /// # Errors
    /// As for [`Search::lines`]. The iterator ends after an error.
    pub fn count_lines<'a>(
        &'a self,
        haystack: Haystack<'a>,
    ) -> impl Iterator<Item = Result<u64>> + 'a {
        let most = self.extent.most_selected;
        for_each_file(Finder::new(haystack, self.judge(false), false), move |finder| {
            let mut count = 0;
            while count < most
                && let Some(Selected::One { weight, .. } | Selected::Unlisted(weight)) =
                    finder.next()?
            {
                count += weight;
            }
            Ok(count.min(most))
        })
    }

    /// The number of matches in the selected lines of each file. An inverted search gives the number of
    /// selected lines instead. Each matching line has to be read, but a line inside a rule is read only once,
    /// however often the rule occurs.
    ///
    /// # Errors
    /// As for [`Search::lines`]. The iterator ends after an error.
    pub fn count_matches<'a>(
        &'a self,
        haystack: Haystack<'a>,
    ) -> impl Iterator<Item = Result<u64>> + 'a {
        let (most, judge) = (self.extent.most_selected, self.judge(true));
        // `max_count` limits lines, not matches. So with a limit the lines must be listed one by one, rather
        // than added up.
        let lists = most < u64::MAX;
        for_each_file(Finder::new(haystack, self.judge(!lists), lists), move |finder| {
            let (mut lines, mut count) = (0, 0u64);
            while lines < most
                && let Some(selected) = finder.next()?
            {
                let more = match selected {
                    Selected::One { range, .. } if lists => {
                        finder.search_line(range, |line| judge.weigh(line))?
                    }
                    Selected::One { weight, .. } | Selected::Unlisted(weight) => weight,
                };
                let too_many = || Error::invalid_input("there are 2^64 matches or more");
                (lines, count) = (lines + 1, count.checked_add(more).ok_or_else(too_many)?);
            }
            Ok(count)
        })
    }

    /// Iterates over the non-empty matches in each sequence record of FASTA or FASTQ. The printing ASCII
    /// characters of a sequence are searched as one line. With `both_strands`, the matches in each sequence
    /// are followed by the matches in its reverse complement, where A pairs with U in RNA. Inverting and
    /// context do not apply, and [`max_count`](crate::SearchBuilder::max_count) limits the matches in each
    /// file. O(text).
    ///
    /// # Errors
    /// As for [`Search::lines`]; and [`InvalidInput`](crate::ErrorKind::InvalidInput) for broken FASTQ and a file of over 1 TiB.
    pub fn sites<'a>(&'a self, haystack: Haystack<'a>, both_strands: bool) -> Sites<'a> {
        Sites::new(haystack, &self.matcher, both_strands, self.extent.most_selected)
    }
}

/// Yields the result of `count` for each file of `finder`, and ends after the first error.
fn for_each_file<'a>(
    finder: Finder<'a>,
    count: impl Fn(&mut Finder<'a>) -> Result<u64>,
) -> impl Iterator<Item = Result<u64>> {
    let mut finder = Some(finder);
    std::iter::from_fn(move || {
        let at_work = finder.as_mut()?;
        let counted = at_work
            .next_file()
            .and_then(|exists| exists.then(|| count(at_work.present())).transpose());
        counted.inspect_err(|_| finder = None).transpose()
    })
}

impl fmt::Debug for Search {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search")
            .field("inverts", &self.inverts)
            .field("extent", &self.extent)
            .finish_non_exhaustive()
    }
}
