//! Parses the patterns that the user typed, and rewrites them as expressions that match only within a line.

use std::borrow::Cow;

use regex_automata::MatchKind;
use regex_automata::util::prefilter::Prefilter;
use regex_syntax::ast::{self, Ast, ClassSetItem};
use regex_syntax::hir::literal::{self, Extractor};
use regex_syntax::hir::translate::TranslatorBuilder;
use regex_syntax::hir::{self, Class, Hir, HirKind, Look, Repetition};

use crate::error::{Error, Limit, Result};
use crate::support::quoting::visible;

/// Whether a [`Search`](crate::Search) tells upper case from lower.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Case {
    /// Case matters.
    #[default]
    Sensitive,
    /// Case is ignored, by simple Unicode folding.
    Insensitive,
    /// Case is ignored if the patterns have literal characters and none of those is in upper case.
    Smart,
}

/// The settings that decide how patterns are read. [`SearchBuilder`](crate::SearchBuilder) describes each.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Syntax {
    pub case: Case,
    pub is_fixed: bool,
    pub whole_words: bool,
    pub whole_lines: bool,
    pub crlf: bool,
}

impl Syntax {
    /// The one string that each of `patterns` matches. `None` if any pattern is more than a plain string, or
    /// holds a line feed.
    pub(crate) fn plain_strings(self, patterns: &[String]) -> Option<Vec<Cow<'_, str>>> {
        let plain = patterns.iter().map(|pattern| match self.is_fixed {
            true => Some(Cow::Borrowed(&pattern[..])),
            false => without_escapes(pattern),
        });
        plain.map(|string| string.filter(|string| !string.contains('\n'))).collect()
    }

    /// Whether case is ignored in these plain `strings`.
    pub(crate) fn folds(self, strings: &[Cow<'_, str>]) -> bool {
        let has_upper_case = || strings.iter().any(|string| string.chars().any(char::is_uppercase));
        self.case == Case::Insensitive || (self.case == Case::Smart && !has_upper_case())
    }

    /// The assertions that must hold before and after a match, for whole lines or whole words. `None` if a
    /// match may start and end anywhere.
    pub(crate) fn bounds(self) -> Option<[Look; 2]> {
        match self {
            Syntax { whole_lines: true, crlf: true, .. } => Some([Look::StartLF, Look::EndCRLF]),
            Syntax { whole_lines: true, .. } => Some([Look::StartLF, Look::EndLF]),
            Syntax { whole_words: true, .. } => {
                Some([Look::WordStartHalfUnicode, Look::WordEndHalfUnicode])
            }
            _ => None,
        }
    }

    /// Wraps the expression `any` in the assertions for whole lines or whole words ([`Syntax::bounds`]), if
    /// there are any.
    pub(crate) fn bounded(self, any: Hir) -> Hir {
        match self.bounds() {
            Some([before, after]) => Hir::concat(vec![Hir::look(before), any, Hir::look(after)]),
            None => any,
        }
    }

    /// Parses each of `patterns` into an expression that matches no line feed and has no capture groups.
    /// `size_limit` is the most bytes of memory that one compiled form of the patterns may take.
    pub(crate) fn parse(self, patterns: &[String], size_limit: usize) -> Result<Vec<Hir>> {
        // Refuse very long patterns before parsing them. Their syntax trees would use up the memory before
        // the compiler could apply its size limit.
        if patterns.iter().map(|pattern| pattern.len() + 1).sum::<usize>() > size_limit / 8 {
            return Err(too_large());
        }
        let escaped = Vec::from_iter(patterns.iter().map(|pattern| match self.is_fixed {
            true => regex_syntax::escape(pattern),
            false => pattern.clone(),
        }));
        let tree_of = |pattern: &String| {
            let tree = ast::parse::Parser::new().parse(pattern);
            tree.map_err(|error| invalid(pattern, error.kind(), error.span()))
        };
        let mut letters = LiteralCases::default();
        for pattern in escaped.iter().filter(|_| self.case == Case::Smart) {
            let Ok(()) = ast::visit(&tree_of(pattern)?, &mut letters);
        }
        let folds = self.case == Case::Insensitive || (letters.any && !letters.any_upper);
        let translate = |pattern: &String| {
            let mut translator = TranslatorBuilder::new()
                .utf8(false)
                .multi_line(true)
                .crlf(self.crlf)
                .case_insensitive(folds)
                .build();
            let hir = translator.translate(pattern, &tree_of(pattern)?);
            let hir = hir.map_err(|error| invalid(pattern, error.kind(), error.span()))?;
            within_a_line(&hir, self.crlf).ok_or_else(|| {
                invalid_for(pattern, "no line holds a line feed; write $ for its end")
            })
        };
        escaped.iter().map(translate).collect()
    }
}

/// The one string that `pattern` matches, with its escapes removed. `None` if the pattern uses any syntax
/// other than backslashes before punctuation.
fn without_escapes(pattern: &str) -> Option<Cow<'_, str>> {
    let is_syntax = |letter: char| r"\.+*?()|[]{}^$".contains(letter);
    if !pattern.contains(is_syntax) {
        return Some(Cow::Borrowed(pattern));
    }
    let mut letters = pattern.chars();
    let plain = std::iter::from_fn(|| match letters.next()? {
        '\\' => {
            Some(letters.next().filter(|&letter| regex_syntax::is_escapeable_character(letter)))
        }
        letter => Some(Some(letter).filter(|&letter| !is_syntax(letter))),
    });
    plain.collect::<Option<String>>().map(Cow::Owned)
}

pub(super) fn too_large() -> Error {
    Error::past_limit(
        Limit::PatternSize,
        "the pattern is too large for the memory limit; lower its counts of repetition, or write (?-u) before it for ASCII classes",
    )
}

fn invalid(pattern: &str, cause: impl std::fmt::Display, span: &ast::Span) -> Error {
    let place = pattern[..span.start.offset].chars().count() + 1;
    invalid_for(pattern, &format!("{cause}, at character {place}"))
}

fn invalid_for(pattern: &str, cause: &str) -> Error {
    const LONGEST_SHOWN: usize = 60;
    let mut shown = String::from_iter(pattern.chars().take(LONGEST_SHOWN));
    shown.extend((shown.len() < pattern.len()).then_some('…'));
    Error::invalid_input(format!("the pattern `{}` is invalid: {cause}", visible(&shown)))
}

/// Whether some patterns have any literal character, and any in upper case. These decide [`Case::Smart`].
#[derive(Default)]
struct LiteralCases {
    any: bool,
    any_upper: bool,
}

impl LiteralCases {
    fn note(&mut self, literal: &ast::Literal) {
        (self.any, self.any_upper) = (true, self.any_upper || literal.c.is_uppercase());
    }
}

impl ast::Visitor for &mut LiteralCases {
    type Output = ();
    type Err = std::convert::Infallible;

    fn finish(self) -> Result<(), Self::Err> {
        Ok(())
    }

    fn visit_pre(&mut self, tree: &Ast) -> Result<(), Self::Err> {
        if let Ast::Literal(literal) = tree {
            self.note(literal);
        }
        Ok(())
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), Self::Err> {
        match item {
            ClassSetItem::Literal(literal) => self.note(literal),
            ClassSetItem::Range(range) => {
                [&range.start, &range.end].into_iter().for_each(|end| self.note(end))
            }
            _ => {}
        }
        Ok(())
    }
}

/// Rebuilds `hir` without its capture groups, and replaces each literal, class and assertion with the result
/// of `leaf`. The recursion is bounded, because the parser limits the depth of `hir`.
fn mapped(hir: &Hir, leaf: &mut impl FnMut(&Hir) -> Hir) -> Hir {
    match hir.kind() {
        HirKind::Capture(group) => mapped(&group.sub, leaf),
        HirKind::Repetition(Repetition { min, max, greedy, sub }) => Hir::repetition(Repetition {
            min: *min,
            max: *max,
            greedy: *greedy,
            sub: Box::new(mapped(sub, leaf)),
        }),
        HirKind::Concat(parts) => {
            Hir::concat(parts.iter().map(|part| mapped(part, leaf)).collect())
        }
        HirKind::Alternation(parts) => {
            Hir::alternation(parts.iter().map(|part| mapped(part, leaf)).collect())
        }
        _ => leaf(hir),
    }
}

/// `class` without the characters or bytes in `ranges`.
fn without(class: &Class, ranges: &[std::ops::RangeInclusive<char>]) -> Hir {
    let (mut class, ends) =
        (class.clone(), ranges.iter().map(|range| [*range.start(), *range.end()]));
    match &mut class {
        Class::Unicode(class) => class.difference(&hir::ClassUnicode::new(
            ends.map(|[first, last]| hir::ClassUnicodeRange::new(first, last)),
        )),
        Class::Bytes(class) => {
            let bytes = ends.map(|ends| ends.map(|end| u8::try_from(end).unwrap_or(u8::MAX)));
            class.difference(&hir::ClassBytes::new(
                bytes.map(|[first, last]| hir::ClassBytesRange::new(first, last)),
            ));
        }
    }
    Hir::class(class)
}

/// Rewrites `hir` to match only within a line: its classes lose the line feed, and under `crlf` the carriage
/// return too. `None` if `hir` has a literal line feed.
fn within_a_line(hir: &Hir, crlf: bool) -> Option<Hir> {
    let mut has_line_feed = false;
    let within = mapped(hir, &mut |leaf| match leaf.kind() {
        HirKind::Class(class) => without(class, &['\n'..='\n', '\r'..='\r'][..=usize::from(crlf)]),
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        // A line is matched without its line feed. So `StartCRLF` would take the CR at its end for a line
        // break, and match an empty line after it.
        HirKind::Look(Look::StartCRLF) if crlf => Hir::look(Look::StartLF),
        HirKind::Look(Look::End) => Hir::look(Look::EndLF),
        kind => {
            has_line_feed |=
                matches!(kind, HirKind::Literal(literal) if literal.0.contains(&b'\n'));
            leaf.clone()
        }
    });
    (!has_line_feed).then_some(within)
}

/// The ASCII version of an assertion about Unicode word boundaries. `None` for any other assertion.
fn in_ascii(look: Look) -> Option<Look> {
    Some(match look {
        Look::WordUnicode => Look::WordAscii,
        Look::WordUnicodeNegate => Look::WordAsciiNegate,
        Look::WordStartUnicode => Look::WordStartAscii,
        Look::WordEndUnicode => Look::WordEndAscii,
        Look::WordStartHalfUnicode => Look::WordStartHalfAscii,
        Look::WordEndHalfUnicode => Look::WordEndHalfAscii,
        _ => return None,
    })
}

/// An expression that matches just as `hir` does in a line of pure ASCII. It has no Unicode word boundaries,
/// so a DFA can run it.
pub(super) fn for_ascii(hir: &Hir) -> Hir {
    mapped(hir, &mut |leaf| match leaf.kind() {
        HirKind::Class(class) => without(class, &['\u{80}'..=char::MAX]),
        HirKind::Look(look) => Hir::look(in_ascii(*look).unwrap_or(*look)),
        _ => leaf.clone(),
    })
}

/// `hir` without its Unicode word boundaries, which a DFA cannot judge, and without its `^` and `$` of CRLF
/// mode, which look beyond the line. The result matches wherever `hir` does, and perhaps elsewhere. `None` if
/// `hir` has no such assertions.
pub(super) fn loosened(hir: &Hir) -> Option<Hir> {
    let is_awkward =
        |look| in_ascii(look).is_some() || matches!(look, Look::StartCRLF | Look::EndCRLF);
    hir.properties().look_set().iter().any(is_awkward).then(|| {
        mapped(hir, &mut |leaf| match leaf.kind() {
            HirKind::Look(look) if is_awkward(*look) => Hir::empty(),
            _ => leaf.clone(),
        })
    })
}

/// A prefilter: a quick search for some strings that are likely to be rare, such that every match of `hir`
/// contains one of them. `None` if no such strings are found.
pub(super) fn needed_literals(hir: &Hir) -> Option<Prefilter> {
    /// The strings that a prefilter looks for may start in only this many leading elements of the
    /// concatenation, and span only this many. Looking further in a long pattern is not worth the time.
    const MOST_PARTS: usize = 16;
    /// From this rank on, a byte is too common for a short string of such bytes to be worth searching for.
    /// `regex-syntax` ranks bytes by frequency from 0 to 255, and only the commonest letters and the space
    /// lie above this rank.
    const COMMON_RANK: u8 = 235;
    let HirKind::Concat(parts) = hir.kind() else { return None };
    let from_each = (0..parts.len().min(MOST_PARTS)).filter_map(|first| {
        let mut starts = Extractor::new()
            .extract(&Hir::concat(parts[first..].iter().take(MOST_PARTS).cloned().collect()));
        starts.optimize_for_prefix_by_preference();
        let is_rare = |bytes: &[u8]| {
            bytes.len() > 2 || bytes.iter().any(|&byte| literal::rank(byte) < COMMON_RANK)
        };
        let literals = starts
            .literals()
            .filter(|all| all.iter().all(|literal| is_rare(literal.as_bytes())))?;
        let search =
            Prefilter::new(MatchKind::LeftmostFirst, literals).filter(Prefilter::is_fast)?;
        Some((starts.min_literal_len()?, search))
    });
    from_each.max_by_key(|&(shortest, _)| shortest).map(|(_, search)| search)
}

/// For each byte value, whether a match of `hir` may contain that byte.
pub(super) fn bytes_in(hir: &Hir) -> [bool; 256] {
    let mut held = [false; 256];
    let mut hold = |first: u8, last: u8| held[first.into()..=last.into()].fill(true);
    mapped(hir, &mut |leaf| {
        match leaf.kind() {
            HirKind::Literal(literal) => literal.0.iter().for_each(|&byte| hold(byte, byte)),
            HirKind::Class(Class::Bytes(class)) => {
                class.iter().for_each(|range| hold(range.start(), range.end()))
            }
            HirKind::Class(Class::Unicode(class)) => class.iter().for_each(|range| {
                let last = if range.end().is_ascii() { range.end() as u8 } else { u8::MAX };
                hold(range.start().min('\u{80}') as u8, last);
            }),
            _ => {}
        }
        Hir::empty()
    });
    held
}

/// Whether some literal or class of `hir` matches one digit and not another.
pub(super) fn tells_digits_apart(hir: &Hir) -> bool {
    let mut tells = false;
    mapped(hir, &mut |leaf| {
        let digits = &bytes_in(leaf)[b'0'.into()..=b'9'.into()];
        tells |= digits.contains(&true)
            && (digits.contains(&false) || matches!(leaf.kind(), HirKind::Literal(_)));
        Hir::empty()
    });
    tells
}

/// An expression that matches wherever `hir` does, even after some digits of the text have been replaced by `0`.
pub(super) fn with_blank_digits(hir: &Hir) -> Hir {
    let or_zero = |digit: u8| {
        let both = [digit, b'0'].map(|byte| hir::ClassBytesRange::new(byte, byte));
        Hir::class(Class::Bytes(hir::ClassBytes::new(both)))
    };
    mapped(hir, &mut |leaf| match leaf.kind() {
        HirKind::Literal(literal) => {
            let of_byte = |&byte: &u8| {
                if byte.is_ascii_digit() { or_zero(byte) } else { Hir::literal([byte]) }
            };
            Hir::concat(literal.0.iter().map(of_byte).collect())
        }
        HirKind::Class(_) if tells_digits_apart(leaf) => {
            Hir::alternation(vec![leaf.clone(), Hir::literal(*b"0")])
        }
        _ => leaf.clone(),
    })
}
