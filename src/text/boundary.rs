//! Where one file of a text ends and the next starts. In every alphabet but bytes, a lenient question
//! reads each file in its own encoding, and its end ends a character, a word and a record.

use crate::error::Result;
use crate::filetypes::file_type::{FileType, Opening};
use crate::grammar::Segment;
use crate::runtime::Budget;

/// What a scan knows of a file when it starts.
#[derive(Clone)]
pub(crate) struct FileStart {
    pub opening: Opening,
    /// The name for warnings and errors. It is empty for a file that is all of the text.
    pub name: Vec<u8>,
    pub len: u64,
    /// Whether the file has an answer of its own. If such a file cannot be read, the question is
    /// refused; one among several gets a warning, so that it does not cost the others their answer.
    pub stands_alone: bool,
    /// Whether the counts of another part start with the file.
    pub starts_part: bool,
}

impl FileStart {
    /// The boundary after the last file.
    pub(super) fn end_of_text() -> FileStart {
        let opening = Opening::of_type(FileType::Plain);
        FileStart { opening, name: Vec::new(), len: 0, stands_alone: false, starts_part: true }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Boundary<'a> {
    /// A place in the start sequence of a grammar. A plain segment has one boundary at most, at its end.
    pub at: usize,
    pub next: &'a FileStart,
}

/// What the segments of a text must preserve.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    EveryByte,
    /// Line breaks inside the sequence of a FASTA record may be left out, and perhaps blanks too.
    FastaRecords {
        without_blanks: bool,
    },
}

/// How a question wants its text to be scanned.
#[derive(Clone, Copy)]
pub(crate) struct ScanPlan {
    pub view: View,
    /// Whether files are decoded. All their boundaries must then be in their true places. Otherwise
    /// only those of parts need be, and the others serve for warnings.
    pub decodes_files: bool,
    /// Whether a NUL ends a letter just as a file's end does, so that a boundary beside one can be left out.
    pub nul_ends_letters: bool,
    /// Whether it matters that one of several files may be in a legacy code page.
    pub seeks_code_pages: bool,
}

/// Takes a segment of a text as it is stored, its boundaries, and the memory that is left beside it.
/// The first file has a boundary before it too.
pub(crate) type ScanVisitor<'a> =
    dyn FnMut(Segment<'_>, &[Boundary<'_>], Budget) -> Result<()> + 'a;

/// Announces the start of `file` between two segments.
pub(crate) fn announce(
    file: &FileStart,
    budget: Budget,
    visit: &mut ScanVisitor<'_>,
) -> Result<()> {
    visit(Segment::Plain(&[]), &[Boundary { at: 0, next: file }], budget)
}
