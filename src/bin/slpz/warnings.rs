//! The library's warnings, each with its cure.

use std::path::Path;

use slpz::{Part, PartKind, Warning};

use crate::escape::readable;
use crate::failure;
use crate::files::unpack;

pub const NO_PARTS: &str = "the text has no parts, as it is not appended files, a tar or FASTA";

pub fn with_cure(warning: &Warning) -> String {
    let cure = match warning {
        Warning::Compressed(format) if unpack::FORMATS.contains(format) => {
            "; to ask about what it holds, compress or append the original with --unpack"
        }
        Warning::Compressed(_) => {
            "; to ask about what it holds, unpack the original and compress that"
        }
        Warning::WideEncoding("UTF-16LE" | "UTF-16BE") => "; --chars and --words read it as text",
        Warning::WideEncoding(_) => "; convert it to UTF-8 first, with iconv",
        Warning::NotUtf8 => "; if so, convert it first (iconv -f CP1252 -t UTF-8, or as it needs)",
        Warning::TarHeaders => {
            "; ask about its files with --part or --by-part, or append them one by one"
        }
        Warning::NotDna { .. } => "; --fasta counts DNA only, and --residues any letters",
        Warning::UnfinishedAppend(_) => "; if none is running, the next one removes them",
        _ => "",
    };
    format!("{warning}{cure}")
}

/// Whether a pattern is likely to be meant as DNA, for which `--fasta` may have been forgotten.
pub fn looks_like_dna(pattern: &[u8]) -> bool {
    pattern.len() > 1 && is_all_bases(pattern)
}

pub fn is_all_bases(pattern: &[u8]) -> bool {
    pattern.iter().all(|base| b"ACGTacgt".contains(base))
}

/// A name for so many files, of which this is the `first`.
pub fn and_more(first: &str, all: usize) -> String {
    if all > 1 { format!("{first} and {} more", all - 1) } else { first.to_owned() }
}

/// Reports the appended files that are named as compressed ones. Reading the start of each would cost more.
pub fn report_packed(archive: &str, parts: &[Part]) {
    let appended = parts.iter().filter(|part| part.kind() == PartKind::Appended);
    let is_packed = |name: &String| unpack::unpacked_name(Path::new(name)) != Path::new(name);
    let packed = Vec::from_iter(appended.map(|part| readable(part.name())).filter(is_packed));
    if let Some(first) = packed.first() {
        failure::warn(
            format_args!("{archive}: {}", and_more(first, packed.len())),
            "compressed files are searched as they are; append the originals with --unpack",
        );
    }
}

pub fn report(name: &str, warnings: impl IntoIterator<Item = Warning>) {
    warnings.into_iter().for_each(|warning| failure::warn(name, with_cure(&warning)));
}
