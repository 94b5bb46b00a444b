//! Hints that tell the user why a count may differ from the one that they meant to ask for.

use std::io::{self, IsTerminal};

use slpz::{Alphabet, Frame, Patterns, TextWarning, Warning, host};
use unicode_normalization::UnicodeNormalization;

use crate::archives::opening::OpenArchive;
use crate::args::Count;
use crate::files::warnings;
use crate::patterns::motifs;
use crate::report::failure;
use crate::spelling::escape;

/// The most patterns that one kind of hint names. A list may have a million patterns with the same fault.
const MOST_NAMED: usize = 3;

/// Gives the hints about one archive, once its patterns have been counted.
pub struct Advisor<'a> {
    /// The archive's name in messages.
    pub name: &'a str,
    pub patterns: &'a Patterns,
    /// The count of each pattern, summed over the parts with `--by-part`. Empty if counting has failed.
    pub counts: &'a [u64],
    pub args: &'a Count,
}

impl Advisor<'_> {
    /// The patterns whose count is 0. There are none with `--hex`, where the user has given exact bytes.
    fn missing(&self) -> impl Iterator<Item = &[u8]> {
        let counted = self.patterns.iter().zip(self.counts);
        counted.filter(|found| *found.1 == 0 && !self.args.hex).map(|found| found.0)
    }

    /// Warns of the first few `doubtful` patterns in the words of `describe`, and says how many more there
    /// are.
    fn warn_of_some<T>(&self, mut doubtful: impl Iterator<Item = T>, describe: fn(T) -> String) {
        doubtful.by_ref().take(MOST_NAMED).for_each(|one| failure::warn(self.name, describe(one)));
        if let more @ 1.. = doubtful.count() {
            failure::warn(self.name, format!("the like holds for {more} more of the patterns"));
        }
    }

    /// Prints the library's warnings about the text, except warnings about its encoding that cannot have
    /// affected the counts.
    pub fn about_text(&self, archive: &OpenArchive) {
        // The patterns that a warning may affect. If it is about the whole text, they are the patterns that
        // count 0. If it is about some files, they are all patterns, since a count above 0 may come from the
        // other files.
        let doubtful = |noticed: &TextWarning| match noticed.files {
            0 => Vec::from_iter(self.missing()),
            _ => self.patterns.iter().filter(|_| !self.args.hex).collect(),
        };
        let matters = |noticed: &&TextWarning| match noticed.warning {
            Warning::WideEncoding(_) if self.args.letters.alphabet() == Alphabet::Bytes => {
                !doubtful(noticed).is_empty()
            }
            Warning::NotUtf8 if !self.args.letters.are_unicode() => doubtful(noticed)
                .iter()
                .any(|pattern| !pattern.is_ascii() && str::from_utf8(pattern).is_ok()),
            _ => true,
        };
        warnings::report_on_text(self.name, archive.text_warnings().iter().filter(matters));
    }

    /// Warns of the first file in the text that is compressed or in UTF-16 or UTF-32, if a pattern counts 0
    /// and the library has given no warning. When it counts bytes, the library checks only the first files of
    /// a large tar.
    pub fn about_later_files(&self, archive: &mut OpenArchive) {
        let is_of_bytes = self.args.letters.alphabet() == Alphabet::Bytes && !self.args.hex;
        if !is_of_bytes || !self.counts.contains(&0) || !archive.text_warnings().is_empty() {
            return;
        }
        let odd = archive.files().unwrap_or_default().into_iter().find_map(|file| {
            Some((host::warning_for(file.file_type()?)?, escape::readable(file.name())))
        });
        if let Some((warning, file)) = odd {
            warnings::report_on_files(self.name, &file, &warning);
        }
    }

    /// Warns of patterns that count 0 and look mistyped or wrongly saved: those that are not UTF-8, and,
    /// unless words are counted, those from a list that start or end with a space.
    pub fn about_patterns(&self) {
        let keeps_spaces = self.args.list().is_some() && self.args.letters.words.is_none();
        let is_stray = |c: char| keeps_spaces && (c.is_whitespace() || c == '\u{200b}');
        let doubt = |pattern| match str::from_utf8(pattern) {
            Err(_) => Some("is not UTF-8; it may be in another encoding than the text"),
            Ok(text) if text.ends_with(is_stray) => Some("ends in a space, which is part of it"),
            Ok(text) if text.starts_with(is_stray) => {
                Some("starts with a space, which is part of it")
            }
            Ok(_) => None,
        };
        let doubtful = self.missing().filter_map(|pattern| Some((pattern, doubt(pattern)?)));
        self.warn_of_some(doubtful, |(pattern, doubt)| {
            format!("the pattern `{}` counts 0, and {doubt}", escape::readable(pattern))
        });
    }

    /// Warns of patterns that the text also has in another spelling: with accents composed the other way (NFC
    /// or NFD), or with the escapes of JSON. Other spellings of a pattern that was found are sought only with
    /// `--by-part` or in appended files.
    pub fn about_spellings(&self, archive: &mut OpenArchive) {
        let Advisor { patterns, counts, args, .. } = *self;
        let is_several = args.by_part || archive.has_appended_files();
        let mut respelled = Vec::new();
        let counted = patterns.iter().zip(counts);
        for (pattern, &count) in counted.filter(|found| !args.hex && (is_several || *found.1 == 0))
        {
            let Some(typed) = str::from_utf8(pattern).ok().filter(|typed| !typed.is_ascii()) else {
                continue;
            };
            let in_json = |spell| escape::json_escaped(typed, |c| c.is_ascii(), spell);
            let lower_case = in_json(|unit| format!(r"\u{unit:04x}"));
            let upper_case = in_json(|unit| format!(r"\u{unit:04X}"));
            let spellings = [
                ("in the Unicode form NFC", typed.nfc().collect()),
                ("in the Unicode form NFD", typed.nfd().collect()),
                (r"with the escapes of JSON, such as \u00e9", lower_case),
                (r"with the escapes of JSON, such as \u00E9", upper_case),
            ];
            let first = respelled.len();
            for (how, other) in spellings {
                let is_new = other != typed
                    && respelled[first..].iter().all(|(_, _, _, known)| *known != other);
                respelled.extend(is_new.then_some((pattern, count, how, other)));
            }
        }
        if respelled.is_empty() {
            return;
        }
        let others =
            archive.count(&args.letters.patterns(respelled.iter().map(|(.., other)| other)));
        let found = respelled.iter().zip(others.unwrap_or_default()).filter(|(_, more)| *more > 0);
        self.warn_of_some(found, |((pattern, count, how, _), more)| {
            let pattern = escape::readable(pattern);
            let too = if *count > 0 { format!(" {more} more times") } else { String::new() };
            format!("the pattern `{pattern}` counts {count}, but the text has it{too} {how}")
        });
    }

    /// If the output is a terminal, suggests `--fasta` or `--overlapping` where they may give other counts.
    pub fn about_flags(&self, archive: &mut OpenArchive) {
        let Advisor { name, patterns, counts, args } = *self;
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
        let all = match archive.count(&patterns.clone().overlapping(true)).as_deref() {
            Ok(all @ [only]) if all != counts => only.to_string(),
            Ok(all) if all != counts => "them all".to_owned(),
            _ => return,
        };
        failure::warn(name, format_args!("some occurrences overlap; --overlapping counts {all}"));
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
