//! Joins the results of a file's stretches (ranges of its text that were searched separately) into the
//! results for the whole file. A stretch may start or end inside a line, so those lines are judged here.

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
use crate::grep::matcher::automaton::Marks;

/// One result of scanning the searched files. Findings come in the order of the text. Ranges are byte offsets
/// in the whole input, and lines are numbered within their file, from 0.
pub(super) enum Finding {
    /// The start of the next file: its range without any UTF-8 byte order mark, and what its first bytes tell
    /// of its type and encoding. A file in UTF-16 is not searched, but left for the caller to convert.
    File(Range<u64>, Opening),
    /// A line that no stretch (separately searched range of text) could judge alone: one that ends at a
    /// stretch's first line feed, or at the end of the file. The verdict says whether the line is selected,
    /// or must be read to find out.
    Line {
        range: Range<u64>,
        number: u64,
        verdict: Verdict,
    },
    /// The total weight of lines that are counted but not listed: the number of those lines, or of their
    /// matches.
    Weight(u64),
    /// The hits (places of selected lines, or of rules that hold some) in one stretch, a separately searched
    /// range of text. `before` is the stretch's byte offset in the input, and the number of line feeds before
    /// it in its file. `text` is the stretch's text if it was expanded, and otherwise empty.
    Hits {
        hits: Vec<Hit>,
        before: (u64, u64),
        text: Vec<u8>,
    },
    EndOfFile,
}

/// One piece of the work on a file: beginning it, searching a range of bytes of the input, or ending it.
pub(super) enum Task {
    Open(Range<u64>, Opening),
    Search(Range<u64>),
    Close,
}

/// Judges a line by the marks that the automaton of `judge` has set in it.
#[derive(Clone, Copy)]
pub(super) struct LineJudge<'a> {
    pub judge: Judge<'a>,
    /// Whether `judge` only rules lines out, so that any other must be read.
    pub is_sieve: bool,
}

impl LineJudge<'_> {
    /// The verdict on a `line` whose text is at hand.
    fn verdict_on(self, line: &[u8]) -> Verdict {
        match self.judge.matcher.count_in(line, false) {
            Ok(matches) if (matches > 0) == self.judge.inverts => 0,
            Ok(_) if !self.is_sieve && !self.judge.counts_matches => 1,
            _ => MUST_READ,
        }
    }

    fn verdict(self, marks: Marks) -> Verdict {
        match self.judge.verdict(marks) {
            1 if self.is_sieve => MUST_READ,
            verdict => verdict,
        }
    }
}

/// The last line of the searched ranges whose results have been joined so far, whose line feed has not been
/// reached.
#[derive(Default)]
pub(super) struct UnfinishedLine {
    range: Range<u64>,
    number: u64,
    /// The automaton's state and marks (flags such as "a pattern has matched") at the end of `range`. `None`
    /// if the automaton has not read all of the line so far.
    line: Option<OpenLine>,
    /// Whether that was the automaton of a [sieve](LineJudge::is_sieve).
    is_sieved: bool,
    /// The text of `range`, if it is at hand.
    text: Option<Vec<u8>>,
}

impl Task {
    /// The tasks that open, search and close the file in the byte range `file` of the input. The file's
    /// opening (what its first bytes tell of its type and encoding) is read through `read`, unless it is
    /// `known`.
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
    /// Processes the next `task` (opening a file, searching a range of it, or closing it), and appends what
    /// it yields to `findings`. If the task is a search, `stretch` is its result.
    pub(super) fn take(
        &mut self,
        task: &Task,
        stretch: Option<Stretch>,
        on_grammar: Option<(&OnGrammar<'_>, &Grammar)>,
        judge: LineJudge<'_>,
        findings: &mut Vec<Finding>,
    ) {
        if std::mem::replace(&mut self.is_sieved, judge.is_sieve) != judge.is_sieve {
            self.line = None;
        }
        match (task, stretch) {
            (Task::Open(text, opening), _) => {
                (self.range, self.number, self.line) = (text.start..text.start, 0, None);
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

    /// Continues the unfinished line into `range`, a stretch of text that was searched on its own. If the
    /// stretch ends that line, the line and the stretch's inner lines go to `findings` unless they are known
    /// not to be selected, and the stretch's last line becomes the unfinished one.
    fn join(
        &mut self,
        range: &Range<u64>,
        Stretch { head, inside }: Stretch,
        on_grammar: Option<(&OnGrammar<'_>, &Grammar)>,
        judge: LineJudge<'_>,
        findings: &mut Vec<Finding>,
    ) {
        let line = if self.range.is_empty() { Some(OpenLine::EMPTY) } else { self.line };
        let line = line
            .zip(head)
            .zip(on_grammar)
            .and_then(|((line, head), (search, grammar))| search.read_head(grammar, line, &head));
        let Some(InnerLines { lines, totals, hits, text, last_line, margins: [front, back] }) =
            inside
        else {
            (self.range.end, self.line, self.text) = (range.end, line, None);
            return;
        };
        let start = if self.range.is_empty() { Some(Vec::new()) } else { self.text.take() };
        let verdict = match (line, start.zip(front)) {
            (Some(line), _) => judge.verdict(line.marks),
            (None, Some((start, end))) => judge.verdict_on(&[start, end].concat()),
            (None, None) => MUST_READ,
        };
        if verdict > 0 {
            let range = self.range.start..range.start + lines.start;
            findings.push(Finding::Line { range, number: self.number, verdict });
        }
        if !hits.is_empty() {
            findings.push(Finding::Hits { hits, before: (range.start, self.number), text });
        } else if totals.weight > 0 {
            findings.push(Finding::Weight(totals.weight));
        }
        self.number += totals.line_feeds;
        (self.range, self.line, self.text) = (range.start + lines.end..range.end, last_line, back);
    }

    /// The result for a file's last line, if that line lacks a line feed. `None` if no line is unfinished.
    fn close(&self, judge: LineJudge<'_>) -> Option<Finding> {
        let marks = |line: OpenLine| {
            Some(
                line.marks
                    | judge.judge.matcher.automaton()?.transition(line.state, b'\n')?.marks(),
            )
        };
        (!self.range.is_empty()).then(|| Finding::Line {
            range: self.range.clone(),
            number: self.number,
            verdict: self.line.and_then(marks).map_or(MUST_READ, |marks| judge.verdict(marks)),
        })
    }
}
