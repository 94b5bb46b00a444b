//! `count`.

use std::path::{Path, PathBuf};

use slpz::{Alphabet, Patterns};

use crate::args::Count;
use crate::escape;
use crate::failure::{self, Failure, Naming, Outcome};
use crate::files::input::Input;
use crate::files::operands;
use crate::files::sources::Sources;
use crate::files::{is_dash, output};
use crate::progress::Progress;

pub fn run(args: &Count) -> Outcome {
    // With -f, the operand in the pattern's place is the first archive.
    let first_file = args.patterns.as_ref().and(args.pattern.as_ref()).map(PathBuf::from);
    let files = operands::or_standard_input(&Vec::from_iter(
        first_file.into_iter().chain(args.files.iter().cloned()),
    ));
    let typed = match (&args.patterns, &args.pattern) {
        (Some(list), _) if is_dash(list) && files.iter().any(|file| is_dash(file)) => {
            return Err(Failure::Misuse(
                "standard input cannot be both the patterns and the archive".to_owned(),
            ));
        }
        (Some(list), _) => read_list(list, args)?,
        (None, Some(only))
            if is_archive_name(only.as_ref())
                && !args.files.iter().any(|file| is_dash(file) || file.exists()) =>
        {
            return Err(Failure::Misuse(
                "the pattern comes before the archive: slpz count PATTERN FILE".to_owned(),
            ));
        }
        (None, pattern) => Patterns::new(pattern.iter().map(|pattern| pattern.as_encoded_bytes())),
    };
    let patterns =
        typed.iter().map(|pattern| interpret(pattern, args)).collect::<Outcome<Vec<_>>>()?;
    let patterns = Patterns::new(patterns)
        .overlapping(args.overlapping)
        .alphabet(if args.fasta { Alphabet::Fasta } else { Alphabet::Bytes })
        .canonical(args.canonical);

    let sources = Sources::of(files.iter().chain(&args.patterns));
    let resources = args.limits.resources();
    failure::for_each(files.iter().map(Ok), |path| {
        let input = Input::open_packed(path, false)?;
        let progress = Progress::start(&input.name, None, args.progress.wish());
        let counts = input.archive(&resources)?.count(&patterns).of(&input.name)?;
        drop(progress);
        let file = if files.len() > 1 { format!("{}\t", input.name) } else { String::new() };
        output::print(&sources, |out| {
            typed.iter().zip(counts).try_for_each(|(pattern, count)| match args.patterns {
                Some(_) => writeln!(out, "{file}{}\t{count}", escape::readable(pattern)),
                None => writeln!(out, "{file}{count}"),
            })
        })
    })
}

/// Whether the operand in the pattern's place looks like the archive.
fn is_archive_name(operand: &Path) -> bool {
    crate::files::has_extension(operand) && operand.is_file()
}

/// What a pattern takes beside its bytes, here and in the library, with room left for a frame.
const MEMORY_PER_PATTERN: u64 = 1024;

fn read_list(path: &Path, args: &Count) -> Outcome<Patterns> {
    let list = Input::open(path)?;
    let file = list.read_whole(args.limits.memory())?;
    let line_ends = |end: u8| file.iter().filter(|&&byte| byte == end).count() as u64;
    let needed = line_ends(b'\n').max(line_ends(b'\r')) * MEMORY_PER_PATTERN;
    if needed > args.limits.memory() {
        let cause = "it has too many lines for the memory limit";
        return Err(Failure::of_memory(list.name, cause, needed));
    }
    let lines = Patterns::from_lines(&file).of(&list.name)?;
    // Spaces mean nothing in these two notations.
    let spaceless = args.hex || args.fasta;
    let patterns =
        Patterns::new(lines.iter().map(|line| if spaceless { line.trim_ascii() } else { line }));
    if patterns.iter().len() == 0 {
        return Err(Failure::of(list.name, "it holds no patterns; put one on each line"));
    }
    Ok(patterns)
}

/// The bytes that a typed pattern stands for.
fn interpret(typed: &[u8], args: &Count) -> Outcome<Vec<u8>> {
    let refuse = |cause: &str| {
        let message = format!("the pattern `{}` {cause}", escape::readable(typed));
        args.patterns.as_ref().map_or_else(
            || Failure::Misuse(message.clone()),
            |list| Failure::of(crate::escape::name_of(list), &message),
        )
    };
    let pattern = match args.hex {
        true => from_hex(typed).ok_or_else(|| {
            refuse("is not hexadecimal: give two digits for each byte, such as 00ff")
        })?,
        false => typed.to_vec(),
    };
    if pattern.is_empty() {
        Err(refuse("is empty"))
    } else if args.fasta && !pattern.iter().all(|base| b"ACGTacgt".contains(base)) {
        Err(refuse("has a letter other than A, C, G or T, which --fasta never counts"))
    } else {
        Ok(pattern)
    }
}

/// Reads pairs of digits. Groups of them may be parted by spaces, commas or colons, and start with `0x`.
fn from_hex(typed: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for group in
        str::from_utf8(typed).ok()?.split(|c: char| c.is_whitespace() || c == ',' || c == ':')
    {
        let digits = group.strip_prefix("0x").or(group.strip_prefix("0X")).unwrap_or(group);
        let mut digits = digits.chars().map(|digit| digit.to_digit(16));
        while let Some(high) = digits.next() {
            bytes.push((high? << 4 | digits.next()??) as u8);
        }
    }
    Some(bytes)
}
