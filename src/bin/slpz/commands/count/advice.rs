//! Why a count may not be the one that was meant.

use std::io::{self, IsTerminal};

use slpz::{Frame, Patterns, Warning};
use unicode_normalization::UnicodeNormalization;

use crate::args::Count;
use crate::files::opening::OpenArchive;
use crate::{escape, failure, warnings};

/// A list may have a million patterns with one and the same fault.
const MOST_NAMED: usize = 3;

/// The patterns that count 0, unless they were given as exact bytes.
fn missing<'a>(
    patterns: &'a Patterns,
    counts: &[u64],
    args: &Count,
) -> impl Iterator<Item = &'a [u8]> {
    patterns.iter().zip(counts).filter(|found| *found.1 == 0 && !args.hex).map(|found| found.0)
}

/// Reports what the library noticed of the text, as far as it bears on these `counts`.
pub fn about_text(
    name: &str,
    archive: &OpenArchive,
    patterns: &Patterns,
    counts: &[u64],
    args: &Count,
) {
    let missing = || missing(patterns, counts, args);
    let matters = |warning: &Warning| match warning {
        // That was reported on opening.
        Warning::TrailingZeros(_) | Warning::UnfinishedAppend(_) => false,
        Warning::WideEncoding(_) => missing().next().is_some(),
        Warning::NotUtf8 if !args.letters.are_unicode() => {
            missing().any(|pattern| !pattern.is_ascii() && str::from_utf8(pattern).is_ok())
        }
        _ => true,
    };
    warnings::report(name, archive.warnings().filter(matters));
}

/// Names the patterns that count 0 and may have been typed or saved otherwise than was meant.
pub fn about_patterns(name: &str, patterns: &Patterns, counts: &[u64], args: &Count) {
    let is_stray = |c: char| {
        args.list().is_some()
            && args.letters.words.is_none()
            && (c.is_whitespace() || c == '\u{200b}')
    };
    let doubt = |pattern| match str::from_utf8(pattern) {
        Err(_) => Some("is not UTF-8; it may be in another encoding than the text"),
        Ok(text) if text.ends_with(is_stray) => Some("ends in a space, which is part of it"),
        Ok(text) if text.starts_with(is_stray) => Some("starts with a space, which is part of it"),
        Ok(_) => None,
    };
    let mut doubtful =
        missing(patterns, counts, args).filter_map(|pattern| Some((pattern, doubt(pattern)?)));
    for (pattern, doubt) in doubtful.by_ref().take(MOST_NAMED) {
        failure::warn(
            name,
            format_args!("the pattern `{}` counts 0, and {doubt}", escape::readable(pattern)),
        );
    }
    if let more @ 1.. = doubtful.count() {
        failure::warn(name, format_args!("the like holds for {more} more of the patterns"));
    }
}

/// Names the patterns that count 0 only because the text spells their accents the other way.
pub fn about_accents(
    name: &str,
    archive: &mut OpenArchive,
    patterns: &Patterns,
    counts: &[u64],
    args: &Count,
) {
    let respell = |pattern| {
        let typed = str::from_utf8(pattern).ok().filter(|typed| !typed.is_ascii())?;
        let forms = [("NFC", typed.nfc().collect::<String>()), ("NFD", typed.nfd().collect())];
        forms.into_iter().find(|form| form.1 != typed).map(|form| (pattern, form))
    };
    let respelled: Vec<_> =
        missing(patterns, counts, args).filter_map(respell).take(MOST_NAMED).collect();
    if respelled.is_empty() {
        return;
    }
    let others = args.letters.patterns(respelled.iter().map(|(_, (_, other))| other));
    let found = respelled
        .iter()
        .zip(archive.count(&others).unwrap_or_default())
        .filter(|found| found.1 > 0);
    for ((pattern, (form, _)), _) in found {
        let pattern = escape::readable(pattern);
        failure::warn(
            name,
            format_args!(
                "the pattern `{pattern}` counts 0, but the text has it in the Unicode form {form}"
            ),
        );
    }
}

/// On a terminal, points to the flags that would have given other `counts`.
pub fn about_flags(
    name: &str,
    archive: &mut OpenArchive,
    patterns: &Patterns,
    counts: &[u64],
    args: &Count,
) {
    if !io::stdout().is_terminal() {
        return;
    }
    if !args.letters.are_of_sequences()
        && archive.frames().any(Frame::is_fasta)
        && patterns.iter().any(warnings::looks_like_dna)
    {
        failure::warn(
            name,
            "this is FASTA; --fasta also counts across line breaks, in either case",
        );
    }
    let may_differ = patterns.iter().zip(counts).any(|(pattern, &count)| {
        count > 0 && (args.letters.words.is_some() || can_overlap(pattern))
    });
    if args.letters.overlapping || !may_differ {
        return;
    }
    match (archive.count(&patterns.clone().overlapping(true)).as_deref(), counts) {
        (Ok([all]), [count]) if all != count => {
            failure::warn(
                name,
                format_args!("some occurrences overlap; --overlapping counts {all}"),
            );
        }
        (Ok(all), _) if all != counts => {
            failure::warn(name, "some occurrences overlap; --overlapping counts them all")
        }
        _ => {}
    }
}

/// Whether `pattern` may start as it ends, in either case.
fn can_overlap(pattern: &[u8]) -> bool {
    /// Finding out takes the square of the length, so a longer pattern is assumed to.
    const LONGEST_TRIED: usize = 256;
    let is_border =
        |len: usize| pattern[..len].eq_ignore_ascii_case(&pattern[pattern.len() - len..]);
    pattern.len() > LONGEST_TRIED || (1..pattern.len()).any(is_border)
}
