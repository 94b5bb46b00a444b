//! Prints the library's warnings, each with advice on what the user can do about it (its "cure").

use slpz::{TextWarning, Warning};

use super::unpack::Formats;
use crate::report::failure;
use crate::spelling::escape::readable;

pub const NO_PARTS: &str = "the text has no parts, as it is not appended files, a tar or FASTA";

pub fn with_cure(warning: &Warning) -> String {
    let cure = match warning {
        Warning::Compressed(format) => match Formats::needed_for(format) {
            Some(formats) => &format!(
                "; to ask about what it holds, compress or append the original with {}",
                formats.flag()
            ),
            None => "; to ask about what it holds, unpack the original and compress that",
        },
        Warning::WideEncoding("UTF-16LE" | "UTF-16BE") => "; --chars and --words read it as text",
        Warning::WideEncoding(_) => "; convert it to UTF-8 first, with iconv",
        Warning::NotUtf8 => "; if so, convert it first (iconv -f CP1252 -t UTF-8, or as it needs)",
        Warning::TarHeaders => {
            "; ask about its files with --part or --by-part, or append them one by one"
        }
        Warning::NotDna { .. } => "; --fasta counts DNA only, and --residues any letters",
        Warning::HeaderInsideLine => "; files that are joined must each end in a line feed",
        Warning::RepeatedRecord => {
            "; for another, write NAME@NUMBER with a number from list --parts"
        }
        Warning::NestedTooDeep => "; name it with --part to go deeper",
        Warning::FilesUnchecked => "; raise --memory",
        Warning::UnfinishedAppend(_) => "; if none is running, the next one removes them",
        Warning::Damaged(_) | Warning::LostHeaders => {
            "; slpz test lists what is lost, and slpz repair may bring it back"
        }
        _ => "",
    };
    format!("{warning}{cure}")
}

/// Names a list of `all` files by its `first` one, as in `a.txt and 3 more`.
pub fn and_more(first: &str, all: usize) -> String {
    if all > 1 { format!("{first} and {} more", all - 1) } else { first.to_owned() }
}

/// Prints one `warning` about all the files with these `names`, or nothing if there are none.
pub fn warn_of_all(names: &[String], warning: &str) {
    if let Some(first) = names.first() {
        failure::warn(and_more(first, names.len()), warning);
    }
}

/// Prints `warnings` about the text of the input called `name`. A warning about files inside the text names
/// the first of them, and says how many more there are.
pub fn report_on_text<'a>(name: &str, warnings: impl IntoIterator<Item = &'a TextWarning>) {
    for TextWarning { warning, first_file, files, .. } in warnings {
        match *files as usize {
            0 => failure::warn(name, with_cure(warning)),
            files => report_on_files(name, &and_more(&readable(first_file), files), warning),
        }
    }
}

/// Prints a `warning` about files inside the text of the input called `name`. `files` names them for the
/// message.
pub fn report_on_files(name: &str, files: &str, warning: &Warning) {
    // `--unpack` does not reach a file inside a tar, so the warning about such a file needs different advice.
    let is_searchable =
        matches!(warning, Warning::Compressed(format) if Formats::needed_for(format).is_some());
    let other_cure = if is_searchable { ", or pipe the file into slpz grep" } else { "" };
    failure::warn(format!("{name}: {files}"), format_args!("{}{other_cure}", with_cure(warning)));
}
