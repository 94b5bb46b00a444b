//! Builds a search from the patterns and flags of `grep`.

use slpz::{Case, Resources, Search, SearchBuilder};

use crate::args::Grep;
use crate::files::input::Input;
use crate::report::failure::{self, Failure, Naming, Outcome};
use crate::spelling::escape::readable;

/// The patterns that are typed on the command line.
pub fn typed(args: &Grep) -> impl Iterator<Item = &std::ffi::OsString> {
    args.matching.regexp.iter().chain(args.pattern.iter().filter(|_| !args.matching.has_patterns()))
}

/// The patterns that are typed, and those of the files that `-f` names.
pub fn gather(args: &Grep) -> Outcome<SearchBuilder> {
    let flags = &args.matching;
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
    Ok(builder)
}

/// Applies to `builder` the flags that decide what counts as a match, such as `-i` and `-w`.
pub fn configured(builder: SearchBuilder, args: &Grep) -> SearchBuilder {
    let flags = &args.matching;
    let case = match (flags.ignore_case || flags.fasta, flags.smart_case) {
        (true, _) => Case::Insensitive,
        (_, true) => Case::Smart,
        _ => Case::Sensitive,
    };
    builder
        .fixed_strings(flags.fixed_strings)
        .case(case)
        .whole_words(flags.word_regexp)
        .whole_lines(flags.line_regexp)
        .crlf(flags.crlf)
}

/// Compiles the search with all its flags. If `one_is_enough`, the search ends each file at its first
/// selected line.
pub fn compile(
    builder: SearchBuilder,
    args: &Grep,
    one_is_enough: bool,
    resources: &Resources,
) -> Outcome<Search> {
    let (flags, (before, after)) = (&args.matching, args.printing.context());
    let most = flags.max_count.unwrap_or(u64::MAX);
    let builder = configured(builder, args)
        .invert(flags.invert_match)
        .context(before, after)
        .max_count(if one_is_enough { most.min(1) } else { most });
    builder.build_with(resources).map_err(|error| {
        if error.memory_needed().is_some() {
            return Failure::of_library("the patterns", &error);
        }
        let is_syntax = !flags.fixed_strings
            && builder.clone().fixed_strings(true).build_with(resources).is_ok();
        Failure::Misuse(format!("{error}{}", if is_syntax { "; -F takes it as it is" } else { "" }))
    })
}
