//! The library's warnings, each with its cure.

use slpz::Warning;

use crate::failure;
use crate::files::unpack;

pub fn with_cure(warning: &Warning) -> String {
    let cure = match warning {
        Warning::Compressed(format) if unpack::FORMATS.contains(format) => {
            "; to ask about what it holds, compress the original with `slpz --unpack`"
        }
        Warning::Compressed(_) => {
            "; to ask about what it holds, unpack the original and compress that"
        }
        Warning::WideEncoding("UTF-16LE" | "UTF-16BE") => "; --chars and --words read it as text",
        Warning::WideEncoding(_) => "; convert it to UTF-8 first, with iconv",
        Warning::NotUtf8 => "; if so, convert it first (iconv -f CP1252 -t UTF-8, or as it needs)",
        Warning::NotDna { .. } => "; --fasta counts DNA only, and --residues any letters",
        Warning::UnfinishedAppend(_) => "; if none is running, the next one removes them",
        _ => "",
    };
    format!("{warning}{cure}")
}

pub fn report(name: &str, warnings: impl IntoIterator<Item = Warning>) {
    warnings.into_iter().for_each(|warning| failure::warn(name, with_cure(&warning)));
}
