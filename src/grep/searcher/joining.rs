//! Makes the findings of a file from those of its stretches, whose ends cut lines.

use std::ops::Range;

use super::effects::OpenLine;
use super::judge::{Hit, Judge, MUST_READ, Verdict};
use super::on_grammar::OnGrammar;
use super::stretch::{InnerLines, Stretch};
use crate::error::Result;
use crate::filetypes::extents::ReadAt;
use crate::filetypes::file_type::{FileType, Opening};
use crate::filetypes::utf16::UTF8_MARK;
use crate::grammar::Grammar;

/// What is found, in the order of the text. Lines are numbered in their file, from 0.
pub(super) enum Finding {
    /// The next file, without any byte order mark. One in UTF-16 is left to the caller.
    File(Range<u64>, Opening),
    Line {
        range: Range<u64>,
        number: u64,
        verdict: Verdict,
    },
    /// That of some lines, if they are not listed.
    Weight(u64),
    /// Those of a stretch that comes after so many bytes and line feeds, and its text if that is at hand.
    Hits {
        hits: Vec<Hit>,
        before: (u64, u64),
        text: Vec<u8>,
    },
    EndOfFile,
}

pub(super) enum Task {
    Open(Range<u64>, Opening),
    Search(Range<u64>),
    Close,
}

/// The line that the stretches so far end in.
#[derive(Default)]
pub(super) struct UnfinishedLine {
    range: Range<u64>,
    number: u64,
    /// `None` if the automaton has not read all of it.
    line: Option<OpenLine>,
}

impl Task {
    /// The tasks for a `file` of the text that `read` gives. Its opening is read unless it is `known`.
    pub(super) fn for_file(
        (file, known): (Range<u64>, Option<Opening>),
        read: &mut ReadAt<'_>,
    ) -> Result<impl Iterator<Item = Task> + use<>> {
        let opening = known.map_or_else(|| Opening::read(read, file.clone(), false), Ok)?;
        let has_utf8_mark = opening.has_mark && opening.file_type == FileType::Plain;
        let text = file.start + if has_utf8_mark { UTF8_MARK.len() as u64 } else { 0 }..file.end;
        let search = (opening.utf16_for_lines().is_none() && !text.is_empty())
            .then(|| Task::Search(text.clone()));
        Ok([Some(Task::Open(text, opening)), search, Some(Task::Close)].into_iter().flatten())
    }

    pub(super) fn searched_range(&self) -> Option<Range<u64>> {
        if let Task::Search(range) = self { Some(range.clone()) } else { None }
    }
}

impl UnfinishedLine {
    /// Takes in the next `task`, with its `stretch` if it is a search.
    pub(super) fn take(
        &mut self,
        task: &Task,
        stretch: Option<Stretch>,
        on_grammar: Option<(&OnGrammar<'_>, &Grammar)>,
        judge: Judge<'_>,
        findings: &mut Vec<Finding>,
    ) {
        match (task, stretch) {
            (Task::Open(text, opening), _) => {
                *self = UnfinishedLine::at(text.start, 0, None);
                findings.push(Finding::File(text.clone(), *opening));
            }
            (Task::Search(range), Some(stretch)) => {
                self.join(range, stretch, on_grammar, judge, findings)
            }
            _ => findings.extend(self.close(judge).into_iter().chain([Finding::EndOfFile])),
        }
    }

    pub(super) fn forget(&mut self) {
        self.range.start = self.range.end;
    }

    fn at(start: u64, number: u64, line: Option<OpenLine>) -> UnfinishedLine {
        UnfinishedLine { range: start..start, number, line }
    }

    /// Takes in the `stretch` of the next `range`.
    fn join(
        &mut self,
        range: &Range<u64>,
        Stretch { head, inside }: Stretch,
        on_grammar: Option<(&OnGrammar<'_>, &Grammar)>,
        judge: Judge<'_>,
        findings: &mut Vec<Finding>,
    ) {
        let line = if self.range.is_empty() { Some(OpenLine::EMPTY) } else { self.line };
        let line = line
            .zip(head)
            .zip(on_grammar)
            .and_then(|((line, head), (search, grammar))| search.read_head(grammar, line, &head));
        let Some(InnerLines { lines, totals, hits, text, last_line }) = inside else {
            (self.range.end, self.line) = (range.end, line);
            return;
        };
        let verdict = line.map_or(MUST_READ, |line| judge.verdict(line.marks));
        let first = Finding::Line {
            range: self.range.start..range.start + lines.start,
            number: self.number,
            verdict,
        };
        let others = if hits.is_empty() {
            Finding::Weight(totals.weight)
        } else {
            Finding::Hits { hits, before: (range.start, self.number), text }
        };
        findings.extend(
            (verdict > 0).then_some(first).into_iter().chain((totals.weight > 0).then_some(others)),
        );
        *self =
            UnfinishedLine::at(range.start + lines.end, self.number + totals.line_feeds, last_line);
        self.range.end = range.end;
    }

    /// The last line of a file that does not end in a line feed.
    fn close(&self, judge: Judge<'_>) -> Option<Finding> {
        let marks = |line: OpenLine| {
            Some(line.marks | judge.matcher.automaton()?.step(line.state, b'\n')?.marks())
        };
        (!self.range.is_empty()).then(|| Finding::Line {
            range: self.range.clone(),
            number: self.number,
            verdict: self.line.and_then(marks).map_or(MUST_READ, |marks| judge.verdict(marks)),
        })
    }
}
