//! Goes through the files of a haystack a batch at a time: many short files, or the stretches of one.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::joining::{Finding, Task, UnfinishedLine};
use super::judge::{Hit, Judge, MUST_READ};
use super::line::LinePiece;
use super::on_grammar::OnGrammar;
use super::route::{Route, STRETCH_BYTES, Setback};
use crate::error::Result;
use crate::filetypes::file_type::Opening;
use crate::grammar::{Grammar, SymbolId};
use crate::grep::haystack::Haystack;
use crate::runtime::parallel;
use crate::text::LentUnit;

/// A batch has at most so many full stretches, or so many short files.
const MOST_STRETCHES: usize = 128;
const FEWEST_STRETCHES: usize = 4;
const MOST_SHORT_FILES: usize = 1 << 12;

pub(super) struct FileScanner<'a> {
    pub haystack: Haystack<'a>,
    judge: Judge<'a>,
    lists: bool,
    route: Route<'a>,
    /// The files before this one have become tasks.
    next_file: usize,
    /// The first batches are small, since they may end the search, or show its strategy to be slow.
    batch_stretches: usize,
    tasks: VecDeque<Task>,
    unfinished: UnfinishedLine,
    findings: VecDeque<Finding>,
}

impl<'a> FileScanner<'a> {
    /// If it `lists`, it finds hits in place of weights.
    pub(super) fn new(haystack: Haystack<'a>, judge: Judge<'a>, lists: bool) -> Self {
        FileScanner {
            haystack,
            judge,
            lists,
            route: Route::new(judge, 0..0, 0, None),
            next_file: 0,
            batch_stretches: FEWEST_STRETCHES,
            tasks: VecDeque::new(),
            unfinished: UnfinishedLine::default(),
            findings: VecDeque::new(),
        }
    }

    pub(super) fn next(&mut self) -> Result<Option<Finding>> {
        while self.findings.is_empty()
            && (!self.tasks.is_empty() || self.next_file < self.haystack.ranges.len())
        {
            match self.short_files() {
                0 => self.scan_stretches()?,
                count => self.scan_short_files(count)?,
            }
        }
        Ok(self.findings.pop_front())
    }

    /// Drops all up to the next [`Finding::EndOfFile`].
    pub(super) fn skip_file(&mut self) {
        while self.findings.pop_front_if(|finding| !matches!(finding, Finding::EndOfFile)).is_some()
        {
        }
        if self.findings.is_empty() {
            while self.tasks.pop_front_if(|task| matches!(task, Task::Search(_))).is_some() {}
            self.unfinished.forget();
        }
    }

    /// The hits between the line feeds of the `rule` of a hit from the latest finding.
    pub(super) fn list(&mut self, rule: SymbolId) -> Result<Arc<Vec<Hit>>> {
        self.route.list(&mut self.haystack, rule)
    }

    /// How many full stretches a batch may have, if every byte is a hit.
    fn most_stretches(&self) -> usize {
        (self.haystack.budget.share(2).bytes() / (STRETCH_BYTES as usize * size_of::<Hit>()))
            .clamp(1, self.batch_stretches)
    }

    /// How many of the next files are a batch in the present unit, with none longer than a stretch.
    fn short_files(&self) -> usize {
        let mut room = self.most_stretches() as u64 * STRETCH_BYTES;
        let fits = |file: &&Range<u64>| {
            let len = file.end - file.start;
            room = room.saturating_sub(len);
            room > 0
                && len <= STRETCH_BYTES
                && file.start < self.route.unit.end
                && file.end <= self.route.unit.end
        };
        let later = &self.haystack.ranges[self.next_file..];
        if self.tasks.is_empty() {
            later.iter().take(MOST_SHORT_FILES).take_while(fits).count()
        } else {
            0
        }
    }

    /// Each thread does all for some of them.
    fn scan_short_files(&mut self, count: usize) -> Result<()> {
        const FILES_PER_TASK: usize = 16;
        let (indices, judge, lists) =
            (self.next_file..self.next_file + count, self.judge, self.lists);
        let ranges = self.haystack.ranges[indices.clone()].to_vec();
        let files = Vec::from_iter(indices.map(|index| self.haystack.range_and_opening(index)));
        let is_done = self.scan(&ranges, |route, lent| {
            let scanned = parallel::map(files.chunks(FILES_PER_TASK), |files| {
                scan_whole_files(route, lent, files, judge, lists)
            });
            Ok(scanned.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
        })?;
        self.next_file += if is_done { count } else { 0 };
        Ok(())
    }

    /// Begins the unit in which `next` starts. That is the rest of the latest file.
    fn enter_unit(&mut self, next: &Range<u64>) -> Result<()> {
        let unit = self.haystack.input.enter_unit(next.start);
        let later =
            self.haystack.ranges[self.next_file..].iter().take_while(|file| file.start < unit.end);
        let wanted_len = later.chain([next]).map(|file| file.end.min(unit.end) - file.start).sum();
        self.route = Route::new(self.judge, unit, wanted_len, self.haystack.forced_strategy);
        self.route.prepare(&mut self.haystack, None)
    }

    /// The next tasks of one file, with no search longer than a stretch, and all in one unit.
    fn take_batch(&mut self) -> Result<Vec<Task>> {
        if self.tasks.is_empty() {
            let file = self.haystack.range_and_opening(self.next_file);
            let read = &mut |offset, out: &mut [u8]| self.haystack.input.read_at(offset, out);
            self.tasks.extend(Task::for_file(file, read)?);
            self.next_file += 1;
        }
        let (mut batch, mut stretches) = (Vec::new(), 0);
        while let Some(mut task) = self.tasks.pop_front() {
            if let Task::Search(range) = &mut task {
                let is_beyond = range.start >= self.route.unit.end;
                if stretches > 0 && (is_beyond || stretches == self.most_stretches()) {
                    self.tasks.push_front(task);
                    break;
                } else if is_beyond {
                    self.enter_unit(range)?;
                }
                let cut = self.route.cut_after(range.start);
                if range.end > cut {
                    self.tasks
                        .push_front(Task::Search(cut..std::mem::replace(&mut range.end, cut)));
                }
                stretches += 1;
            }
            batch.push(task);
        }
        Ok(batch)
    }

    /// The threads share the stretches, which are then joined in turn.
    fn scan_stretches(&mut self) -> Result<()> {
        let (batch, judge, lists) = (self.take_batch()?, self.judge, self.lists);
        let (ranges, mut unfinished) = (
            Vec::from_iter(batch.iter().filter_map(Task::searched_range)),
            std::mem::take(&mut self.unfinished),
        );
        let mut join = |stretches: Vec<_>, on_grammar: Option<(&OnGrammar<'_>, &Grammar)>| {
            let (mut stretches, mut findings) = (stretches.into_iter(), Vec::new());
            for task in &batch {
                unfinished.take(
                    task,
                    task.searched_range().and_then(|_| stretches.next()),
                    on_grammar,
                    judge,
                    &mut findings,
                );
            }
            findings
        };
        if ranges.is_empty() {
            self.findings.extend(join(Vec::new(), None));
        } else if !self.scan(&ranges, |route, lent| {
            let stretches = parallel::map_with(ranges.iter().cloned(), route.searcher(lent, lists));
            Ok(join(
                stretches.into_iter().collect::<Result<_>>()?,
                route.on_grammar().zip(lent.grammar),
            ))
        })? {
            batch.into_iter().rev().for_each(|task| self.tasks.push_front(task));
        }
        self.unfinished = unfinished;
        Ok(())
    }

    /// Has the workers `find` what is in `ranges`. False if they must try again, by the next strategy.
    fn scan(
        &mut self,
        ranges: &[Range<u64>],
        mut find: impl FnMut(&Route<'_>, LentUnit<'_>) -> Result<Vec<Finding>> + Send,
    ) -> Result<bool> {
        let text_len = ranges.iter().map(|range| range.end - range.start).sum();
        let (workers, route, mut found) =
            (self.haystack.workers.for_text(text_len), &self.route, Ok(Vec::new()));
        self.haystack.input.lend_unit(route.reads_text(), &mut |lent| {
            found = workers.run(|| find(route, lent));
            Ok(())
        })?;
        match found {
            Ok(findings) => self.findings.extend(findings),
            Err(error) if route.reads_text() => return Err(error),
            Err(error) => {
                return self
                    .route
                    .prepare(&mut self.haystack, Some(Setback::of(error)?))
                    .map(|()| false);
            }
        }
        self.route.review(text_len);
        self.batch_stretches = MOST_STRETCHES.min(4 * self.batch_stretches);
        Ok(true)
    }
}

/// All findings of short `files` in the unit that is `lent`, on this thread.
fn scan_whole_files(
    route: &Route<'_>,
    lent: LentUnit<'_>,
    files: &[(Range<u64>, Option<Opening>)],
    judge: Judge<'_>,
    lists: bool,
) -> Result<Vec<Finding>> {
    let (search, on_grammar) = (route.searcher(lent, lists), route.on_grammar().zip(lent.grammar));
    let read = &mut |offset: u64, out: &mut [u8]| {
        (lent.read)(offset - route.unit.start, out);
        Ok(())
    };
    let (mut findings, mut text, mut piece) = (Vec::new(), Vec::new(), LinePiece::default());
    for file in files {
        let mut unfinished = UnfinishedLine::default();
        for task in Task::for_file(file.clone(), read)? {
            let stretch =
                task.searched_range().map(|range| search(&mut text, range)).transpose()?;
            unfinished.take(&task, stretch, on_grammar, judge, &mut findings);
        }
    }
    for finding in &mut findings {
        if let Finding::Line { range, verdict: verdict @ MUST_READ, .. } = finding {
            let read_line = &mut |offset, out: &mut [u8]| read(range.start + offset, out);
            match judge.weigh_new(read_line, range.end - range.start, &mut piece)? {
                weight @ 0..=1 => *verdict = weight as u8,
                weight => *finding = Finding::Weight(weight),
            }
        }
    }
    Ok(findings)
}
