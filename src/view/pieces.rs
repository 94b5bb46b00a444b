//! Works out which byte ranges of each unit a question must read, and where files start among them. Only a
//! unit at a time is read, so a file that spans several units is cut into one *piece* for each.

use std::collections::VecDeque;
use std::ops::Range;

use super::spans::{Span, SpanWalk};
use crate::error::Result;
use crate::filetypes::extents::Extent;
use crate::filetypes::file_type::{FileType, Opening};
use crate::filetypes::text_bytes::{FileBytes, TextBytes};
use crate::parts::part::{KnownStart, Part};
use crate::runtime::Budget;
use crate::text::{FileStart, ScanPlan};

/// How the files of a question's text relate to its answer.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Grouping {
    /// The text is one file, or a range of one file.
    OneFile,
    /// The text has several files, with one answer for them all.
    Together,
    /// Each file has an answer of its own.
    Apart,
}

/// A stretch of a question's text that lies in one unit, or else a hole of a sparse file.
#[derive(Clone)]
pub(super) struct Piece {
    /// The piece's byte range in the unit's text. For a hole, only the length of the range matters.
    pub range: Range<u64>,
    pub is_hole: bool,
    /// Whether the piece is in UTF-16, so that none of its bytes may be left out as a line break.
    pub is_utf16: bool,
    /// The file that begins at the start of this range of text, so that the question can be told of it.
    /// `None` if there is no new file to announce.
    pub starts: Option<FileStart>,
}

pub(super) struct PieceCutter<'a> {
    /// The files of the question's text that have yet to be cut into ranges for it to read, in the order in
    /// which they are stored.
    files: &'a [Part],
    grouping: Grouping,
    plan: ScanPlan,
    /// The file that is being cut, and the walk through its spans (the whole file, or the files and headers
    /// of a tar).
    present: Option<(&'a Part, SpanWalk)>,
    has_begun: bool,
    /// Whether the latest span (a file, or a run of tar headers) is in UTF-16. If so, the question must be
    /// told where that span ends, so that it stops decoding UTF-16.
    follows_utf16: bool,
    /// The pieces of the latest span (a file, or a run of tar headers) that have not been returned yet, with
    /// ranges in the archive's whole text.
    waiting: VecDeque<Piece>,
}

impl<'a> PieceCutter<'a> {
    pub(super) fn new(files: &'a [Part], grouping: Grouping, plan: ScanPlan) -> Self {
        let waiting = VecDeque::new();
        PieceCutter {
            files,
            grouping,
            plan,
            present: None,
            has_begun: false,
            follows_utf16: false,
            waiting,
        }
    }

    /// Returns the remaining pieces (byte ranges for the question to read) that lie before the end of `unit`,
    /// which is a byte range of the archive's whole text. `text` is that whole text. The pieces' ranges
    /// count from the offset `origin`. Past the last unit, only holes and empty files remain.
    pub(super) fn cut(
        &mut self,
        unit: Range<u64>,
        origin: u64,
        text: &mut dyn TextBytes,
        budget: Budget,
    ) -> Result<Vec<Piece>> {
        let (mut pieces, mut announced, mut name_bytes) = (Vec::<Piece>::new(), Vec::new(), 0);
        while let Some(mut piece) = self.next_before(unit.end, text)? {
            if !piece.is_hole {
                let inside = |offset: u64| offset.clamp(unit.start, unit.end) - origin;
                piece.range = inside(piece.range.start)..inside(piece.range.end);
            }
            name_bytes += piece.starts.as_ref().map_or(0, |file| file.name.len());
            // A text is counted quickest in one piece. So neighbouring pieces are joined, unless a file
            // starts between them and the question decodes files or counts them apart. The start of a joined
            // file serves only for warnings.
            let may_join = piece.starts.is_none()
                || (!self.plan.decodes_files && self.grouping != Grouping::Apart);
            let adjoins = |last: &&mut Piece| {
                !last.is_hole
                    && !piece.is_hole
                    && (piece.starts.is_some() || last.range.end == piece.range.start)
            };
            match pieces.last_mut().filter(|last| may_join && adjoins(last)) {
                Some(last) => {
                    last.range.end = piece.range.end;
                    let odd = piece.starts.filter(|file| !file.opening.is_ordinary());
                    announced.extend(odd.map(|file| Piece::announcing(Some(file))));
                }
                None => pieces.push(piece),
            }
            let listed = pieces.len() + announced.len();
            budget.spend_growing((3 * listed * size_of::<Piece>() + 2 * name_bytes) as u64)?;
        }
        pieces.extend(announced);
        Ok(pieces)
    }

    /// The next piece (a byte range for the question to read), or as much of it as lies before the offset
    /// `end` of the whole text.
    fn next_before(&mut self, end: u64, text: &mut dyn TextBytes) -> Result<Option<Piece>> {
        if self.waiting.is_empty() {
            self.begin_span_before(end, text)?;
        }
        Ok(match self.waiting.front_mut() {
            Some(Piece { is_hole: false, range, .. }) if range.start >= end => None,
            Some(rest @ Piece { is_hole: false, .. }) if rest.range.end > end => {
                let range = std::mem::replace(&mut rest.range.start, end)..end;
                Some(Piece { range, starts: rest.starts.take(), ..*rest })
            }
            _ => self.waiting.pop_front(),
        })
    }

    /// Queues the pieces of the next span (a file, or a run of tar headers) in `waiting`, unless the span
    /// starts at or after the offset `end`.
    fn begin_span_before(&mut self, end: u64, text: &mut dyn TextBytes) -> Result<()> {
        self.present.take_if(|(_, walk)| walk.is_finished());
        let (file, reached) = match (&self.present, self.files) {
            (Some((file, walk)), _) => (*file, walk.reached),
            (None, [file, ..]) => (file, 0),
            (None, []) => return Ok(()),
        };
        if file.extents.stored_from(reached) >= end && end < u64::MAX {
            return Ok(());
        }
        let is_first_span = self.present.is_none();
        self.files = &self.files[usize::from(is_first_span)..];
        let whole = |opening| Span {
            range: 0..file.text_len(),
            name: file.name().to_vec(),
            opening,
            is_whole_file: true,
            needs_no_boundary: false,
        };
        let is_all = self.grouping == Grouping::OneFile;
        let listed =
            file.hearsay.opening.map(|codes| codes.opening(self.plan.seeks_code_pages || is_all));
        let listed = listed.transpose()?.filter(|opening| opening.file_type != FileType::Tar);
        let span = match file.known_start {
            KnownStart::Judged(opening) => whole(Some(opening)),
            KnownStart::Earlier => whole(None),
            KnownStart::Unjudged if listed.is_some() => whole(listed),
            KnownStart::Unjudged => {
                let begin =
                    || (file, SpanWalk::new(file.text_len(), file.name(), self.plan, is_all));
                let walk = &mut self.present.get_or_insert_with(begin).1;
                walk.next(&mut FileBytes { text, extents: &file.extents })?
            }
        };
        let is_apart = self.grouping == Grouping::Apart;
        let goes_on = file.known_start == KnownStart::Earlier
            || (span.needs_no_boundary && !self.follows_utf16);
        let starts = (!goes_on).then(|| FileStart {
            opening: span.opening.unwrap_or(Opening::of_type(FileType::Plain)),
            name: span.name,
            len: span.range.end - span.range.start,
            stands_alone: span.is_whole_file && self.grouping != Grouping::Together,
            starts_part: is_apart && is_first_span && self.has_begun,
        });
        self.has_begun = true;
        let is_utf16 = span.opening.is_some_and(|opening| opening.file_type.utf16().is_some());
        self.follows_utf16 = is_utf16;
        self.waiting.extend(file.extents.of_range(span.range).map(|extent| match extent {
            Extent::Stored(range) => Piece { range, is_hole: false, is_utf16, starts: None },
            Extent::Hole(len) => Piece { range: 0..len, is_hole: true, is_utf16, starts: None },
        }));
        match self.waiting.front_mut() {
            Some(first) => first.starts = starts,
            None => self.waiting.push_back(Piece::announcing(starts)),
        }
        Ok(())
    }
}

impl Piece {
    /// A piece without text, which only announces the start of the file in `starts`.
    fn announcing(starts: Option<FileStart>) -> Piece {
        Piece { range: 0..0, is_hole: true, is_utf16: false, starts }
    }
}
