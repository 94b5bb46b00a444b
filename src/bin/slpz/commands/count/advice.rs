//! Hints that tell the user why a count may differ from the one that they meant to ask for.

use std::io::{self, IsTerminal};

use slpz::{Frame, Patterns, TextWarning, Warning, host};
use unicode_normalization::UnicodeNormalization;

use crate::archives::opening::OpenArchive;
use crate::args::Count;
use crate::files::warnings;
use crate::patterns::motifs;
use crate::report::failure;
use crate::spelling::escape;

/// The most patterns that one kind of hint names. A list may have a million patterns with the same fault.
const MOST_NAMED: usize = 3;

/// The patterns whose count is 0. There are none with `--hex`, where the user has given exact bytes.
fn missing<'a>(
    patterns: &'a Patterns,
    counts: &[u64],
    args: &Count,
) -> impl Iterator<Item = &'a [u8]> {
    patterns.iter().zip(counts).filter(|found| *found.1 == 0 && !args.hex).map(|found| found.0)
}

/// Prints the library's warnings about the text, except warnings about its encoding that cannot have affected
/// these `counts`.
pub fn about_text(
    name: &str,
    archive: &OpenArchive,
    patterns: &Patterns,
    counts: &[u64],
    args: &Count,
) {
    // The patterns that a warning may affect. If it is about the whole text, they are the patterns that count
    // 0. If it is about some files, they are all patterns, since a count above 0 may come from the other
    // files.
    let doubtful = |noticed: &TextWarning| match noticed.files {
        0 => Vec::from_iter(missing(patterns, counts, args)),
        _ => patterns.iter().filter(|_| !args.hex).collect(),
    };
    let matters = |noticed: &&TextWarning| match noticed.warning {
        Warning::WideEncoding(_) if args.letters.alphabet() == slpz::Alphabet::Bytes => {
            !doubtful(noticed).is_empty()
        }
        Warning::NotUtf8 if !args.letters.are_unicode() => doubtful(noticed)
            .iter()
            .any(|pattern| !pattern.is_ascii() && str::from_utf8(pattern).is_ok()),
        _ => true,
    };
    warnings::report_on_text(name, archive.text_warnings().iter().filter(matters));
}

/// Warns of the first file in the text that is compressed or in UTF-16 or UTF-32, if a pattern counts 0 and
/// the library has given no warning. When it counts bytes, the library checks only the first files of a large
/// tar.
pub fn about_later_files(name: &str, archive: &mut OpenArchive, counts: &[u64], args: &Count) {
    let is_of_bytes = args.letters.alphabet() == slpz::Alphabet::Bytes && !args.hex;
    if !is_of_bytes || !counts.contains(&0) || !archive.text_warnings().is_empty() {
        return;
    }
    let odd = archive.files().unwrap_or_default().into_iter().find_map(|file| {
        Some((escape::readable(file.name()), host::warning_for(file.file_type()?)?))
    });
    if let Some((file, warning)) = odd {
        warnings::report_on_files(name, &file, &warning);
    }
}

/// Warns of patterns that count 0 and look mistyped or wrongly saved: those that are not UTF-8, and those
/// from a list that start or end with a space.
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

/// Warns of patterns that the text also has in another spelling: with accents composed the other way (NFC or
/// NFD), or with the escapes of JSON. Other spellings of a pattern that was found are sought only in a text
/// of several files.
pub fn about_spellings(
    name: &str,
    archive: &mut OpenArchive,
    patterns: &Patterns,
    counts: &[u64],
    args: &Count,
) {
    let is_several = args.by_part || archive.has_appended_files();
    let mut respelled = Vec::new();
    for (pattern, &count) in
        patterns.iter().zip(counts).filter(|(_, count)| !args.hex && (is_several || **count == 0))
    {
        let Some(typed) = str::from_utf8(pattern).ok().filter(|typed| !typed.is_ascii()) else {
            continue;
        };
        let spellings = [
            ("in the Unicode form NFC", typed.nfc().collect()),
            ("in the Unicode form NFD", typed.nfd().collect()),
            (
                r"with the escapes of JSON, such as \u00e9",
                with_json_escapes(typed, |unit| format!("{unit:04x}")),
            ),
            (
                r"with the escapes of JSON, such as \u00E9",
                with_json_escapes(typed, |unit| format!("{unit:04X}")),
            ),
        ];
        let first = respelled.len();
        for (how, other) in spellings {
            let is_new =
                other != typed && respelled[first..].iter().all(|(_, _, _, known)| *known != other);
            respelled.extend(is_new.then_some((pattern, count, how, other)));
        }
    }
    if respelled.is_empty() {
        return;
    }
    let others = archive.count(&args.letters.patterns(respelled.iter().map(|(.., other)| other)));
    let mut found = respelled.iter().zip(others.unwrap_or_default()).filter(|(_, more)| *more > 0);
    for ((pattern, count, how, _), more) in found.by_ref().take(MOST_NAMED) {
        let (pattern, too) = (
            escape::readable(pattern),
            if *count > 0 { format!(" {more} more times") } else { String::new() },
        );
        failure::warn(
            name,
            format_args!("the pattern `{pattern}` counts {count}, but the text has it{too} {how}"),
        );
    }
    if let more @ 1.. = found.count() {
        failure::warn(name, format_args!("the like holds for {more} more of the patterns"));
    }
}

/// Escapes `text` as JSON may: each UTF-16 code unit outside ASCII becomes `\u` and the hexadecimal digits
/// that `digits` gives for it.
fn with_json_escapes(text: &str, digits: impl Fn(u16) -> String) -> String {
    let spell = |unit: u16| match u8::try_from(unit) {
        Ok(byte) if byte.is_ascii() => char::from(byte).to_string(),
        _ => format!(r"\u{}", digits(unit)),
    };
    text.encode_utf16().map(spell).collect()
}

/// If the output is a terminal, suggests `--fasta` or `--overlapping` where they may give other `counts`.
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
        && patterns.iter().any(motifs::looks_like_dna)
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

/// Whether two occurrences of `pattern` could overlap, because it starts with bytes that it also ends with,
/// ignoring ASCII case.
fn can_overlap(pattern: &[u8]) -> bool {
    /// The longest pattern that is checked, in bytes. The check takes quadratic time, so a longer pattern is
    /// assumed to overlap itself.
    const LONGEST_TRIED: usize = 256;
    let is_border =
        |len: usize| pattern[..len].eq_ignore_ascii_case(&pattern[pattern.len() - len..]);
    pattern.len() > LONGEST_TRIED || (1..pattern.len()).any(is_border)
}
