//! Divides a file into ranges, called *spans*, so that a question can read each in its own encoding. An
//! ordinary file is one span. A tar has a span for each file in it, and one for each run of headers between
//! those files.

use std::ops::Range;

use crate::error::Result;
use crate::filetypes::file_type::{FileType, Opening};
use crate::filetypes::tar::{DEEPEST_NESTING, EntryKind};
use crate::filetypes::tar_entries::TarEntries;
use crate::filetypes::text_bytes::TextBytes;
use crate::parts::names::joined_name;
use crate::text::ScanPlan;

pub(crate) struct Span {
    pub range: Range<u64>,
    pub name: Vec<u8>,
    /// The type and encoding that the span's first bytes show. `None` for the headers of a tar after its
    /// first, which need no second warning.
    pub opening: Option<Opening>,
    pub is_whole_file: bool,
    /// Whether the question gets the same answer if it is not told of a boundary between files before this
    /// span (a file, or a run of tar headers). A span that follows UTF-16 gets a boundary regardless.
    pub needs_no_boundary: bool,
}

/// Finds the spans of one file in order: the whole file, or for a tar, each file in it and each run of
/// headers. It reads little beyond the start of the span that it returns, so a scan can find them while the
/// frames that hold them are decoded anyway.
pub(crate) struct SpanWalk {
    /// The byte offset in the file at which the next span (a file, or a run of tar headers) starts.
    pub reached: u64,
    /// The tars that enclose the offset `reached`, outermost first, each with its name and the offset of its
    /// end.
    tars: Vec<(TarEntries, Vec<u8>, u64)>,
    /// The byte range and name of a file that has been found but not yet returned as a span, and its opening if a
    /// directory lists that. It starts at the
    /// offset `reached`. `None` if no file starts there.
    pending: Option<(Range<u64>, Vec<u8>, Option<Opening>)>,
    plan: ScanPlan,
    /// Whether the file is the question's whole text. It is then always checked for a legacy code page, which
    /// costs next to nothing for a single file.
    is_all: bool,
    /// The number of files whose headers have been read from the text.
    files_found: usize,
}

/// The most files that a question examines just for warnings in a tar that no directory lists. A question that
/// decodes no files stops reading headers after this many, since reading them all would take several times as
/// long as the count. In later files, any question looks for a code page only at the very start.
const MOST_FILES_FOR_WARNINGS: usize = 1000;

impl SpanWalk {
    pub(crate) fn new(len: u64, name: &[u8], plan: ScanPlan, is_all: bool) -> SpanWalk {
        SpanWalk {
            reached: 0,
            tars: Vec::new(),
            pending: Some((0..len, name.to_vec(), None)),
            plan,
            is_all,
            files_found: 0,
        }
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.pending.is_none() && self.tars.is_empty()
    }

    /// The next span (a file, or a run of tar headers). The walk must not be finished. `file` has the bytes
    /// of the file.
    pub(crate) fn next(&mut self, file: &mut dyn TextBytes) -> Result<Span> {
        let mut opening = None;
        if let Some((range, name, listed)) = self.pending.take() {
            let seeks_code_page = match self.tars[..] {
                [] => self.plan.seeks_code_pages || self.is_all,
                _ => self.plan.seeks_code_pages && self.files_found <= MOST_FILES_FOR_WARNINGS,
            };
            let judged =
                listed.map_or_else(|| file.opening_of(range.clone(), seeks_code_page), Ok)?;
            let opens = self.tars.len() < DEEPEST_NESTING;
            opening = Some(judged);
            if judged.file_type != FileType::Tar || !opens {
                self.reached = range.end;
                let is_whole_file = self.tars.is_empty();
                // In most tar formats the last byte of a header is a NUL, which ends a letter as a boundary
                // between files would.
                let needs_no_boundary = !is_whole_file
                    && judged.is_ordinary()
                    && self.ends_letter(range.start - 1, file)?;
                return Ok(Span { range, name, opening, is_whole_file, needs_no_boundary });
            }
            self.tars.push((TarEntries::of(file, range.clone())?, name, range.end));
        }
        let start = self.reached;
        let name = self.tars.last().filter(|_| opening.is_some()).map(|tar| tar.1.clone());
        self.pass_headers(file)?;
        let name = name.unwrap_or_default();
        // The file before these headers is padded with NULs unless it fills its last block, and a NUL ends a
        // letter as a boundary between files would.
        let needs_no_boundary =
            opening.is_none() && start < self.reached && self.ends_letter(start, file)?;
        Ok(Span {
            range: start..self.reached,
            name,
            opening,
            is_whole_file: false,
            needs_no_boundary,
        })
    }

    /// Whether the byte at `offset` is a NUL that can stand in for a boundary between files. That holds only
    /// if the question decodes files and a NUL ends a letter of its alphabet.
    fn ends_letter(&self, offset: u64, file: &mut dyn TextBytes) -> Result<bool> {
        if !(self.plan.decodes_files && self.plan.nul_ends_letters) {
            return Ok(false);
        }
        let mut byte = [0];
        file.read_at(offset, &mut byte).map(|()| byte == [0])
    }

    /// Goes on to the next file of the innermost tar, or else to the end of that tar. A question that decodes no
    /// files passes over those that a directory lists as ordinary.
    fn pass_headers(&mut self, file: &mut dyn TextBytes) -> Result<()> {
        let Some((tar, name, end)) = self.tars.last_mut() else { return Ok(()) };
        let is_listed = matches!(tar, TarEntries::Listed(..));
        self.files_found += usize::from(!is_listed);
        let goes_on =
            is_listed || self.plan.decodes_files || self.files_found <= MOST_FILES_FOR_WARNINGS;
        while goes_on && let Some((entry, claim)) = tar.next(file, false)? {
            let EntryKind::File(extents) = entry.kind else { continue };
            let listed =
                claim.map(|claim| claim.codes.opening(self.plan.seeks_code_pages)).transpose()?;
            if self.plan.decodes_files || !listed.is_some_and(Opening::is_ordinary) {
                self.reached = extents.stored().start;
                self.pending = Some((extents.stored(), joined_name(name, &entry.name), listed));
                return Ok(());
            }
        }
        self.reached = *end;
        self.tars.pop();
        Ok(())
    }
}
