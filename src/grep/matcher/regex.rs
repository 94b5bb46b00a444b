//! Builds and runs the engines that match a search's regular expression. All engines but the automaton for
//! the grammar are built only when first needed, because building one can take longer than a search.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use regex_automata::nfa::thompson::{self, NFA, WhichCaptures};
use regex_automata::util::prefilter::Prefilter;
use regex_automata::{Input, MatchKind, hybrid, meta};
use regex_syntax::hir::Hir;

use super::automaton::LineDfa;
use super::syntax::{self, too_large};
use crate::error::Result;

pub(crate) struct Regex {
    hir: Hir,
    /// An expression that matches the same lines as `hir` more quickly, though perhaps other bytes in them.
    /// Only a long list of patterns has one.
    for_lines: Option<Hir>,
    /// The expression without its Unicode word boundaries and CRLF line assertions (see
    /// [`syntax::loosened`]), so that it matches at least the same lines. `None` if there are no such
    /// assertions.
    loose: Option<Hir>,
    /// The most bytes of memory that one compiled form of the expression may take.
    size_limit: usize,
    pub automaton: Arc<LineDfa>,
    /// The engine that finds the exact matches of the search's expression, built on first use. In this field
    /// and the next two, `None` means that the engine would be too large.
    exact: OnceLock<Option<meta::Regex>>,
    /// The engine for `for_lines`, which only decides whether a line matches.
    exact_for_lines: OnceLock<Option<meta::Regex>>,
    /// The engine for `loose`, the expression without its slow assertions. It finds candidate lines, which
    /// are then checked exactly.
    sieve: OnceLock<Option<meta::Regex>>,
    /// A quick search for strings of which every match contains one. `None` if it would not help.
    literals: OnceLock<Option<Prefilter>>,
    streaming: OnceLock<Option<hybrid::regex::Regex>>,
    held_bytes: OnceLock<[bool; 256]>,
}

fn compile(hirs: &[&Hir], size_limit: usize, reverse: bool) -> Option<NFA> {
    let config = NFA::config().utf8(false).which_captures(WhichCaptures::None).reverse(reverse);
    thompson::Compiler::new()
        .configure(config.nfa_size_limit(Some(size_limit)))
        .build_many_from_hir(hirs)
        .ok()
}

/// The byte range, without the line feed, of the line of `lines` that holds the offset `place` or ends at it.
pub(super) fn line_around(lines: &[u8], place: usize) -> Range<usize> {
    let (before, after) = lines.split_at(place);
    let start = memchr::memrchr(b'\n', before).map_or(0, |end| end + 1);
    start..place + memchr::memchr(b'\n', after).unwrap_or(after.len())
}

impl Regex {
    pub(super) fn tells_digits_apart(&self) -> bool {
        [&self.hir].into_iter().chain(&self.for_lines).any(syntax::tells_digits_apart)
    }

    /// An expression for the lines that this one may match, in a text that has `0` in place of some digits. `None` if it
    /// would be too large.
    pub(super) fn for_blank_text(&self) -> Option<Regex> {
        let hir = syntax::with_blank_digits(self.for_lines.as_ref().unwrap_or(&self.hir));
        Regex::new(hir, None, self.size_limit).ok()
    }

    pub(super) fn looks_around(&self) -> bool {
        [&self.hir]
            .into_iter()
            .chain(&self.for_lines)
            .any(|hir| !hir.properties().look_set().is_empty())
    }

    pub(crate) fn new(hir: Hir, for_lines: Option<Hir>, size_limit: usize) -> Result<Regex> {
        let selects = for_lines.as_ref().unwrap_or(&hir);
        let loose = syntax::loosened(selects);
        let nfa = match &loose {
            Some(loose) if hir.properties().look_set().contains_word_unicode() => {
                compile(&[&syntax::for_ascii(selects), loose], size_limit, false)
            }
            _ => compile(&[selects], size_limit, false),
        };
        Ok(Regex {
            automaton: nfa.and_then(LineDfa::new).map(Arc::new).ok_or_else(too_large)?,
            hir,
            for_lines,
            loose,
            size_limit,
            exact: OnceLock::new(),
            exact_for_lines: OnceLock::new(),
            sieve: OnceLock::new(),
            literals: OnceLock::new(),
            streaming: OnceLock::new(),
            held_bytes: OnceLock::new(),
        })
    }

    fn engine<'a>(
        &self,
        kept: &'a OnceLock<Option<meta::Regex>>,
        hir: &Hir,
    ) -> Result<&'a meta::Regex> {
        // This engine compiles to larger forms than the NFA in `Regex::new`. Only that first NFA should
        // refuse a pattern for its size, so the limit here is four times as high.
        let config =
            meta::Config::new().utf8_empty(false).nfa_size_limit(Some(4 * self.size_limit));
        let config = config.hybrid_cache_capacity(self.size_limit / 4);
        let build = || meta::Builder::new().configure(config).build_from_hir(hir).ok();
        kept.get_or_init(build).as_ref().ok_or_else(too_large)
    }

    /// The first match that starts in `span` of `text` or at the end of `span`. The bytes outside `span` are
    /// only context for assertions such as `\b`.
    pub(super) fn find(&self, text: &[u8], span: Range<usize>) -> Result<Option<Range<usize>>> {
        let found = self.engine(&self.exact, &self.hir)?.search(&Input::new(text).span(span));
        Ok(found.map(|found| found.range()))
    }

    /// The number of matches in `line` if `counts_all`. Otherwise 1 if the line has a match, and 0 if not.
    pub(super) fn count_in(&self, line: &[u8], counts_all: bool) -> Result<u64> {
        Ok(if counts_all {
            self.engine(&self.exact, &self.hir)?.find_iter(line).count() as u64
        } else {
            self.engine_for_lines()?.is_match(line).into()
        })
    }

    /// The engine that decides whether a line matches. The bounds of the matches that it reports may be
    /// wrong.
    fn engine_for_lines(&self) -> Result<&meta::Regex> {
        match &self.for_lines {
            Some(hir) => self.engine(&self.exact_for_lines, hir),
            None => self.engine(&self.exact, &self.hir),
        }
    }

    /// The byte range of the first matching line of `lines`, from the offset `from` on. The last line of
    /// `lines` must come without its line feed.
    pub(super) fn next_line(&self, lines: &[u8], mut from: usize) -> Result<Option<Range<usize>>> {
        let sieve = match &self.loose {
            Some(loose) => self.engine(&self.sieve, loose)?,
            None => self.engine_for_lines()?,
        };
        let literals = self.literals.get_or_init(|| {
            (!sieve.is_accelerated()).then(|| syntax::needed_literals(&self.hir))?
        });
        let next_candidate = |from: usize| match literals {
            Some(literals) => {
                literals.find(lines, (from..lines.len()).into()).map(|found| found.end)
            }
            None => sieve
                .search_half(&Input::new(lines).range(from..).earliest(true))
                .map(|found| found.offset()),
        };
        while from <= lines.len()
            && let Some(place) = next_candidate(from)
        {
            let Range { start, end } = line_around(lines, place);
            let line = &lines[start..end];
            if (literals.is_none() || sieve.is_match(line))
                && (self.loose.is_none() || self.count_in(line, false)? > 0)
            {
                return Ok(Some(start..end));
            }
            from = end + 1;
        }
        Ok(None)
    }

    /// For each byte value, whether a match may contain that byte.
    pub(super) fn held_bytes(&self) -> &[bool; 256] {
        self.held_bytes.get_or_init(|| syntax::bytes_in(&self.hir))
    }

    /// The length in bytes of a prefix of `text` in which matches are *settled*: no match that starts in the
    /// prefix could reach past the end of `text`, whatever follows.
    pub(super) fn settled_len(&self, text: &[u8]) -> usize {
        let held = self.held_bytes();
        let by_length =
            self.hir.properties().maximum_len().map_or(0, |most| text.len().saturating_sub(most));
        let stop = text[by_length..].iter().rposition(|&byte| !held[usize::from(byte)]);
        by_length + stop.map_or(0, |stop| stop + 1)
    }

    /// Two lazy DFAs that can be fed a byte at a time: a forward one that finds the end of a match, and a
    /// reverse one that then finds its start. If the pattern has Unicode word boundaries, they give up at a
    /// byte outside ASCII.
    pub(super) fn streaming(&self) -> Result<&hybrid::regex::Regex> {
        let dfa = |reverse: bool| {
            let kind = if reverse { MatchKind::All } else { MatchKind::LeftmostFirst };
            let config = hybrid::dfa::Config::new().match_kind(kind).unicode_word_boundary(true);
            let nfa = compile(&[&self.hir], 4 * self.size_limit, reverse)?;
            hybrid::dfa::Builder::new()
                .configure(config.skip_cache_capacity_check(true))
                .build_from_nfa(nfa)
                .ok()
        };
        let build = || Some(hybrid::regex::Builder::new().build_from_dfas(dfa(false)?, dfa(true)?));
        self.streaming.get_or_init(build).as_ref().ok_or_else(too_large)
    }
}
