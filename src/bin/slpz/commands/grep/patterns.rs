//! From the flags to a search, and what to say if that finds nothing.

use std::io::{self, IsTerminal};

use slpz::{Case, Resources, Search, SearchBuilder};
use unicode_normalization::{is_nfc, is_nfd};

use crate::args::Grep;
use crate::escape::readable;
use crate::failure::{self, Failure, Naming, Outcome};
use crate::files::input::Input;
use crate::warnings;

/// The patterns that are typed on the command line.
fn typed(args: &Grep) -> impl Iterator<Item = &std::ffi::OsString> {
    args.matching.regexp.iter().chain(args.pattern.iter().filter(|_| !args.matching.has_patterns()))
}

/// If `one_is_enough`, it ends each file at its first selected line.
pub fn compile(args: &Grep, one_is_enough: bool, resources: &Resources) -> Outcome<Search> {
    let (flags, (before, after)) = (&args.matching, args.printing.context());
    let patterns = typed(args).map(|pattern| {
        pattern.to_str().ok_or_else(|| {
            let shown = readable(pattern.as_encoded_bytes());
            Failure::Misuse(format!(
                "the pattern `{shown}` is not UTF-8; write a byte as (?-u:\\xE9)"
            ))
        })
    });
    let mut builder = SearchBuilder::new(patterns.collect::<Outcome<Vec<_>>>()?);
    for path in &flags.patterns {
        let input = Input::open(path)?;
        let known = builder.patterns().len();
        builder = builder.add_lines(&input.read_whole(args.limits.memory())?).of(&input.name)?;
        if !flags.line_regexp && builder.patterns().skip(known).any(str::is_empty) {
            failure::warn(&input.name, "it has an empty line, which matches every line");
        }
    }
    let case = match (flags.ignore_case || flags.fasta, flags.smart_case) {
        (true, _) => Case::Insensitive,
        (_, true) => Case::Smart,
        _ => Case::Sensitive,
    };
    let most = flags.max_count.unwrap_or(u64::MAX);
    let builder = builder
        .fixed_strings(flags.fixed_strings)
        .case(case)
        .whole_words(flags.word_regexp)
        .whole_lines(flags.line_regexp)
        .invert(flags.invert_match)
        .context(before, after)
        .max_count(if one_is_enough { most.min(1) } else { most });
    builder.build_with(resources).map_err(|error| {
        let is_syntax = !flags.fixed_strings
            && builder.clone().fixed_strings(true).build_with(resources).is_ok();
        Failure::Misuse(format!("{error}{}", if is_syntax { "; -F takes it as it is" } else { "" }))
    })
}

/// On a terminal, points to `--fasta` if DNA is sought without it.
pub fn advise_on_fasta(args: &Grep, name: &str) {
    let seeks_dna = typed(args).any(|pattern| warnings::looks_like_dna(pattern.as_encoded_bytes()));
    if seeks_dna && !args.matching.fasta && io::stdout().is_terminal() {
        failure::warn(
            name,
            "this is FASTA; --fasta also searches across line breaks, in either case",
        );
    }
}

/// Says why a text that starts with `opening` may have had no match, if that shows.
pub fn advise(args: &Grep, name: &str, opening: &[u8]) {
    let patterns = Vec::from_iter(typed(args).map(|pattern| pattern.to_string_lossy()));
    let needs_line_end = |pattern: &std::borrow::Cow<'_, str>| {
        let ends_line = args.matching.line_regexp
            || (pattern.ends_with('$')
                && !pattern.ends_with("\\$")
                && !args.matching.fixed_strings);
        ends_line && !pattern.contains('\r') && !pattern.contains("\\r")
    };
    let is_wide = |parity: usize| {
        opening.len() >= 8 && opening.iter().skip(parity).step_by(2).all(|&byte| byte == 0)
    };
    let has_accents = patterns.iter().any(|pattern| !is_nfd(pattern));
    let has_wildcard = |pattern: &str| {
        pattern.contains(['N', 'n']) && pattern.chars().all(|letter| "ACGTNacgtn".contains(letter))
    };
    let cause = match str::from_utf8(opening) {
        _ if args.matching.fasta && patterns.iter().any(|pattern| has_wildcard(pattern)) => {
            "N matches only an N; for any base, write a dot"
        }
        _ if args.matching.fasta || args.matching.invert_match => return,
        _ if matches!(opening, [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..]) => {
            "it is in UTF-32; convert it with iconv"
        }
        _ if is_wide(0) != is_wide(1) => {
            "it may be UTF-16 without a byte order mark, which is searched as bytes; convert it with iconv"
        }
        _ if patterns.iter().any(needs_line_end)
            && opening.windows(2).any(|pair| pair == b"\r\n") =>
        {
            "its lines end in CR LF, and the CR is part of a line; end the pattern with \\r?$"
        }
        _ if opening.contains(&0) => return,
        _ if opening.contains(&b'\r') && !opening.contains(&b'\n') => {
            "its lines end in CR alone, so all of it is one line"
        }
        Err(error)
            if error.error_len().is_some()
                && patterns.iter().any(|pattern| !pattern.is_ascii()) =>
        {
            "the text is not all UTF-8, and may be in a legacy code page; if so, convert it with iconv"
        }
        _ if has_accents && !is_nfc(&String::from_utf8_lossy(opening)) => {
            "the text has accents as characters of their own (NFD), and the pattern does not"
        }
        _ => return,
    };
    failure::warn(name, cause);
}
