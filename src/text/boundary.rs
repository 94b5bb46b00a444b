//! Defines how a question is told where one file of a text ends and the next starts. Questions need these
//! boundaries because, in every alphabet but bytes, a lenient question reads each file in its own encoding,
//! and the end of a file ends a character, a word and a sequence record.

use super::shown::Shown;
use crate::error::Result;
use crate::filetypes::file_type::{FileType, Opening};
use crate::grammar::Segment;
use crate::runtime::Budget;

/// What is known about a file when a pass over the text reaches the file's start.
#[derive(Clone)]
pub(crate) struct FileStart {
    pub opening: Opening,
    /// The file's name, for use in warnings and errors. It is empty for a file that is all of the text.
    pub name: Vec<u8>,
    pub len: u64,
    /// Whether the file has an answer of its own. If such a file cannot be read, the question is
    /// refused; one among several gets a warning, so that it does not cost the others their answer.
    pub stands_alone: bool,
    /// Whether a new part starts with this file, in a question that counts each part separately.
    pub starts_part: bool,
}

impl FileStart {
    /// An empty stand-in for a next file, to mark the boundary after the last file.
    pub(super) fn end_of_text() -> FileStart {
        let opening = Opening::of_type(FileType::Plain);
        FileStart { opening, name: Vec::new(), len: 0, stands_alone: false, starts_part: true }
    }
}

/// The place in a segment at which the file `next` starts.
#[derive(Clone, Copy)]
pub(crate) struct Boundary<'a> {
    /// Where the next file starts, as an index into the start sequence of the segment's grammar. A plain
    /// segment has one file start at most, at its end.
    pub at: usize,
    pub next: &'a FileStart,
}

/// Which bytes of a text its segments must preserve for a question.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    EveryByte,
    /// Line breaks inside the sequence of a FASTA sequence record may be left out. With `without_blanks`, so
    /// may blanks.
    FastaRecords {
        without_blanks: bool,
    },
}

/// How a question wants its text to be scanned.
#[derive(Clone, Copy)]
pub(crate) struct ScanPlan {
    pub view: View,
    /// Whether each file is read in its own encoding. All boundaries between files must then be in their true
    /// places. Otherwise only the boundaries that start a part need be, and the others serve only for
    /// warnings.
    pub decodes_files: bool,
    /// Whether a NUL ends a letter just as a file's end does, so that a boundary between files need not be
    /// reported beside a NUL.
    pub nul_ends_letters: bool,
    /// Whether to check each of several files for a legacy code page, because one would affect the answer.
    pub seeks_code_pages: bool,
    /// Whether the question can read [ranges](Shown::ranges) of a grammar's text. That saves building a start
    /// sequence for them, which takes several times as long as counting one string in it.
    pub takes_ranges: bool,
}

/// Receives the segments of a text before they are rewritten in an alphabet. Their breaks are the boundaries
/// between files. The first file has a boundary before it too.
pub(crate) struct ScanVisitor<'a> {
    /// The budget for the text's segments and for the visitor's work on them.
    pub budget: Budget,
    pub visit: &'a mut dyn FnMut(Shown<'_, Boundary<'_>>) -> Result<()>,
}

impl ScanVisitor<'_> {
    /// The same visitor with another `budget`, such as what a decoded unit leaves.
    pub(crate) fn within(&mut self, budget: Budget) -> ScanVisitor<'_> {
        ScanVisitor { budget, visit: self.visit }
    }

    pub(crate) fn show(&mut self, segment: Segment<'_>, breaks: &[Boundary<'_>]) -> Result<()> {
        (self.visit)(Shown { segment, ranges: None, breaks, budget: self.budget })
    }

    /// Tells the visitor that `file` starts here, by showing it an empty segment with one boundary. `None`
    /// shows nothing.
    pub(crate) fn announce(&mut self, file: Option<&FileStart>) -> Result<()> {
        file.map_or(Ok(()), |next| self.show(Segment::Plain(&[]), &[Boundary { at: 0, next }]))
    }
}
