//! Says why a search may have found less than the user expects.

use std::cell::OnceCell;
use std::io::{self, IsTerminal};

use slpz::{FileType, Resources, Search};
use unicode_normalization::UnicodeNormalization;

use super::patterns;
use super::target::Target;
use crate::args::Grep;
use crate::patterns::motifs;
use crate::report::failure;
use crate::spelling::escape;

/// When nothing matches, `grep` searches again for other spellings of the patterns (such as with JSON's
/// escapes), to give a hint. At most this many patterns of a list are tried.
const MOST_RESPELLED: usize = 256;

/// Another way in which a text may spell the characters of a pattern, such as with the escapes of JSON.
struct Respelling {
    /// Gives the regular expression for a character in this spelling, or `None` if the spelling does not
    /// affect it.
    spell: fn(char) -> Option<String>,
    /// The hint to print if the text has a match in this spelling.
    cause: &'static str,
}

/// The other spellings of the patterns that are tried, for a hint, when a search of lines finds nothing.
/// Patterns are first put into NFC (accents joined to their letters), so every entry also finds text in NFC.
/// The entry for NFC itself must therefore come first.
const IN_LINES: [Respelling; 4] = [
    Respelling {
        spell: |letter| (!letter.is_ascii()).then(|| letter.to_string()),
        cause: "the pattern has accents as characters of their own, and the text has them joined to their letters (NFC)",
    },
    Respelling {
        spell: |letter| json_escape(letter).filter(|_| !letter.is_ascii()),
        cause: r"the text has the pattern with escapes such as \u00e9, as JSON writes them; search for those, as with -F 'caf\u00e9'",
    },
    Respelling {
        spell: |letter| {
            Some(String::from_iter(letter.nfd())).filter(|parts| parts.chars().count() > 1)
        },
        cause: "the text has the pattern with accents as characters of their own (NFD)",
    },
    Respelling {
        spell: |letter| {
            matches!(letter, '\u{80}'..='\u{ff}').then(|| format!(r"(?-u:\x{:02X})", letter as u8))
        },
        cause: "the text has the pattern in a legacy code page; convert it with iconv",
    },
];

/// The spelling with JSON's escapes for ASCII characters such as `"` and `/`. It is tried only on text that
/// starts like JSON, since many patterns have such characters.
const IN_JSON: [Respelling; 1] = [Respelling {
    spell: json_escape,
    cause: r#"the text has the pattern with escapes such as \", \/ or \u003c, as JSON writes them; search for those, with -F"#,
}];

const IN_SEQUENCES: [Respelling; 1] = [Respelling {
    spell: |letter| "TUtu".contains(letter).then(|| "[TU]".to_owned()),
    cause: "the sequence has the motif with U for T, or T for U; write [TU] for either",
}];

/// The regular expression for the escape with which JSON may write `letter`. `None` for most of ASCII.
fn json_escape(letter: char) -> Option<String> {
    let as_units =
        escape::json_escaped(&letter.to_string(), |_| false, |unit| format!(r"\\u(?i:{unit:04x})"));
    match letter {
        '"' | '/' => Some(format!(r"\\{letter}")),
        _ => (!letter.is_ascii() || "<>&'".contains(letter)).then_some(as_units),
    }
}

/// Explains a lack of matches, by searching again for variants of the patterns. Each of those searches is
/// compiled when it is first needed.
pub struct Advisor<'a> {
    args: &'a Grep,
    resources: Resources,
    patterns: Vec<String>,
    /// The searches for the patterns in the other spellings that [`IN_SEQUENCES`], [`IN_LINES`] and
    /// [`IN_JSON`] list, in that order. `None` means that there is no such search to run.
    respelled: [OnceCell<Option<Search>>; 3],
    with_crlf: OnceCell<Option<Search>>,
}

impl<'a> Advisor<'a> {
    pub fn new<'p>(
        args: &'a Grep,
        patterns: impl Iterator<Item = &'p str>,
        resources: &Resources,
    ) -> Self {
        let is_odd = |pattern: &&str| {
            args.matching.fasta
                || args.matching.line_regexp
                || !pattern.chars().all(|letter| letter.is_ascii_alphanumeric())
        };
        // Patterns with characters outside ASCII go first, as they are the likeliest to be spelled in another
        // way.
        let (mut patterns, in_ascii): (Vec<&str>, Vec<&str>) =
            patterns.filter(is_odd).partition(|pattern| !pattern.is_ascii());
        patterns.extend(in_ascii);
        let as_regex =
            if args.matching.fixed_strings { regex_syntax::escape } else { str::to_owned };
        let patterns = patterns.into_iter().take(MOST_RESPELLED).map(as_regex).collect();
        Advisor {
            args,
            resources: resources.clone(),
            patterns,
            respelled: Default::default(),
            with_crlf: OnceCell::new(),
        }
    }

    /// If the output is a terminal, suggests `--fasta` when a pattern looks like DNA and that flag is
    /// missing. Call it only for a text that is FASTA.
    pub fn on_fasta(&self, name: &str) {
        let seeks_dna = patterns::typed(self.args)
            .any(|pattern| motifs::looks_like_dna(pattern.as_encoded_bytes()));
        if seeks_dna && !self.args.matching.fasta && io::stdout().is_terminal() {
            failure::warn(
                name,
                "this is FASTA; --fasta also searches across line breaks, in either case",
            );
        }
    }

    /// Warns that IUPAC codes in a DNA pattern (such as `R` for A or G) match only themselves, and suggests a
    /// regular expression instead. Call it only if no match has contained such a code.
    pub fn on_iupac_codes(&self) {
        let spelled = self
            .patterns
            .iter()
            .find_map(|pattern| Some((pattern, motifs::without_iupac_codes(pattern)?)));
        if let Some((motif, regex)) = spelled {
            let without_flag = if self.args.matching.fixed_strings { " without -F" } else { "" };
            failure::warn(
                escape::readable(motif.as_bytes()),
                format_args!(
                    "IUPAC codes match only themselves; for any base write a dot, and for some a class: {}{without_flag}",
                    escape::readable(regex.as_bytes())
                ),
            );
        }
    }

    /// Prints a likely reason why `target`, the input called `name`, has had no match, if a reason can be
    /// found.
    pub fn on_no_match(&self, name: &str, target: &mut Target) {
        let cause = match &self.args.matching {
            flags if flags.invert_match => None,
            flags if flags.fasta => self.try_respellings(&IN_SEQUENCES, &self.respelled[0], target),
            _ => {
                let opening = target.opening();
                let is_json =
                    opening.trim_ascii_start().first().is_some_and(|first| b"{[".contains(first));
                self.try_respellings(&IN_LINES, &self.respelled[1], target)
                    .or_else(|| {
                        is_json
                            .then(|| self.try_respellings(&IN_JSON, &self.respelled[2], target))?
                    })
                    .or_else(|| self.try_crlf(target))
                    .or_else(|| self.cause_in(&opening))
            }
        };
        cause.into_iter().for_each(|cause| failure::warn(name, cause));
    }

    /// Searches `target` for the patterns in other spellings (`ways`), such as with JSON's escapes. Returns
    /// the hint for the first spelling that has a match, or `None` if there is none. A single search for all
    /// the spellings, cached in `kept`, runs first to rule them all out at once.
    fn try_respellings(
        &self,
        ways: &[Respelling],
        kept: &OnceCell<Option<Search>>,
        target: &mut Target,
    ) -> Option<&'static str> {
        let mut finds = |search: &Option<Search>| self.finds(search.as_ref(), target);
        if !finds(kept.get_or_init(|| self.respelled_search(ways))) {
            return None;
        }
        ways.chunks(1).find(|way| finds(&self.respelled_search(way))).map(|way| way[0].cause)
    }

    /// A search for the patterns in which each character may also be spelled in any of `ways`. `None` if no
    /// pattern has a character that those spellings affect, or if the search cannot be compiled.
    fn respelled_search(&self, ways: &[Respelling]) -> Option<Search> {
        let ignores_case = self.args.matching.ignore_case || self.args.matching.smart_case;
        let either_way = |letter: char| {
            let other_cases = letter
                .to_lowercase()
                .chain(letter.to_uppercase())
                .filter(|&other| ignores_case && other != letter);
            let letters = Vec::from_iter(other_cases.chain([letter]));
            let others = Vec::from_iter(
                ways.iter()
                    .flat_map(|way| letters.iter().filter_map(|&letter| (way.spell)(letter))),
            );
            (!others.is_empty()).then(|| format!("(?:{letter}|{})", others.join("|")))
        };
        let changed = self.patterns.iter().filter_map(|pattern| {
            motifs::with_literals_replaced(&String::from_iter(pattern.nfc()), either_way)
        });
        self.build(Vec::from_iter(changed), self.args.matching.crlf)
    }

    fn try_crlf(&self, target: &mut Target) -> Option<&'static str> {
        let flags = &self.args.matching;
        let needs_line_end =
            |pattern: &&String| !flags.crlf && (flags.line_regexp || pattern.contains('$'));
        let search = self.with_crlf.get_or_init(|| {
            self.build(self.patterns.iter().filter(needs_line_end).cloned().collect(), true)
        });
        self.finds(search.as_ref(), target)
            .then_some("its lines end in CR LF, and the CR is part of a line; add --crlf")
    }

    fn build(&self, patterns: Vec<String>, crlf: bool) -> Option<Search> {
        let builder = (!patterns.is_empty()).then(|| slpz::SearchBuilder::new(patterns))?;
        patterns::configured(builder, self.args)
            .fixed_strings(false)
            .crlf(crlf)
            .max_count(1)
            .build_with(&self.resources)
            .ok()
    }

    /// Whether there is a `search`, and it has a match in `target`.
    fn finds(&self, search: Option<&Search>, target: &mut Target) -> bool {
        let Some(search) = search else { return false };
        let Ok(haystack) = target.haystack() else { return false };
        match &self.args.matching {
            flags if flags.fasta => {
                search.sites(haystack, flags.canonical).any(|site| site.is_ok())
            }
            _ => search.count_lines(haystack).any(|count| count.is_ok_and(|count| count > 0)),
        }
    }

    /// A likely reason why nothing was found in a text, judged from `opening`, the text's first bytes.
    fn cause_in(&self, opening: &[u8]) -> Option<&'static str> {
        let is_legacy = str::from_utf8(opening).is_err_and(|error| error.error_len().is_some());
        Some(match FileType::of(opening) {
            FileType::Utf16Le | FileType::Utf16Be
                if !matches!(opening, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) =>
            {
                "it has no byte order mark, but looks like UTF-16 and was searched as that"
            }
            FileType::Plain if opening.contains(&0) => return None,
            FileType::Plain if opening.contains(&b'\r') && !opening.contains(&b'\n') => {
                "its lines end in CR alone, so all of it is one line"
            }
            FileType::Plain
                if is_legacy && self.patterns.iter().any(|pattern| !pattern.is_ascii()) =>
            {
                "the text is not all UTF-8, and may be in a legacy code page; if so, convert it with iconv"
            }
            _ => return None,
        })
    }
}
