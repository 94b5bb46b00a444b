//! Shares the work of a search among threads, one batch at a time. A batch is either many short files, or
//! several ranges of one file, called stretches, which one thread each searches.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::joining::{Finding, Task, UnfinishedLine};
use super::judge::{Hit, Judge, MUST_READ};
use super::line::LinePiece;
use super::on_grammar::OnGrammar;
use super::route::{Route, STRETCH_BYTES, Setback};
use crate::error::Result;
use crate::filetypes::file_type::{FileType, Opening};
use crate::grammar::{Grammar, SymbolId};
use crate::grep::haystack::Haystack;
use crate::runtime::parallel;
use crate::text::LentUnit;

/// The most full-length stretches (ranges of text that one thread each searches) in one batch, which is the
/// work that the threads share before any results are returned.
const MOST_STRETCHES: usize = 128;
/// The number of stretches (ranges of text that one thread each searches) that are searched before the first
/// results are returned, if memory allows. Later batches are larger.
const FEWEST_STRETCHES: usize = 4;
/// The most short files that the threads search as one batch, before any of their results are returned.
const MOST_SHORT_FILES: usize = 1 << 12;

pub(super) struct FileScanner<'a> {
    pub haystack: Haystack<'a>,
    judge: Judge<'a>,
    lists: bool,
    route: Route<'a>,
    /// The index of the next input file for the search to begin: the first that has been neither searched nor
    /// queued in `tasks`.
    next_file: usize,
    /// The most stretches (ranges of text that one thread each searches) in the next batch of parallel work.
    /// The first batches are small, since the caller may stop after them, or they may show that the chosen
    /// way to search is slow.
    batch_stretches: usize,
    /// Whether the latest batch of short files had so few matches that it pays to rule files out by the dozen.
    are_matches_rare: bool,
    tasks: VecDeque<Task>,
    unfinished: UnfinishedLine,
    findings: VecDeque<Finding>,
}

impl<'a> FileScanner<'a> {
    /// Creates a scanner for `haystack`. If `lists` is set, it reports where the selected lines are (hits),
    /// and otherwise mostly just the number of those lines, or of their matches.
    pub(super) fn new(haystack: Haystack<'a>, judge: Judge<'a>, lists: bool) -> Self {
        FileScanner {
            haystack,
            judge,
            lists,
            route: Route::new(judge, 0..0, 0, None),
            next_file: 0,
            batch_stretches: FEWEST_STRETCHES,
            are_matches_rare: true,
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

    /// Skips the rest of the current file, by dropping its queued results and searches up to the next
    /// [`Finding::EndOfFile`].
    pub(super) fn skip_file(&mut self) {
        while self.findings.pop_front_if(|finding| !matches!(finding, Finding::EndOfFile)).is_some()
        {
        }
        if self.findings.is_empty() {
            while self.tasks.pop_front_if(|task| matches!(task, Task::Search(_))).is_some() {}
            self.unfinished.forget();
        }
    }

    /// The hits (places of selected lines, or of rules that hold some) between the first and last line feeds
    /// of `rule`. The rule must come from a hit of the latest result of `next`, so that it belongs to the
    /// current grammar.
    pub(super) fn list(&mut self, rule: SymbolId) -> Result<Arc<Vec<Hit>>> {
        self.route.list(&mut self.haystack, rule)
    }

    /// The most full-length stretches (ranges of text that one thread each searches) that the next batch may
    /// have. The places of their selected lines must fit in half of the budget even if every byte is one.
    fn most_stretches(&self) -> usize {
        (self.haystack.budget.share(2).bytes() / (STRETCH_BYTES as usize * size_of::<Hit>()))
            .clamp(1, self.batch_stretches)
    }

    /// The number of upcoming files that can be searched as one batch of short files. Each must lie in the
    /// current unit, and be no longer than a stretch, the range of text that one thread searches at a time. 0
    /// if the next batch must instead be stretches of a single file.
    fn short_files(&self) -> usize {
        if !self.tasks.is_empty() {
            return 0;
        }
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
        later.iter().take(MOST_SHORT_FILES).take_while(fits).count()
    }

    /// Searches the next `count` files, which are short. The files are shared among the threads, and each
    /// file is searched wholly by one thread.
    fn scan_short_files(&mut self, count: usize) -> Result<()> {
        const FILES_PER_TASK: usize = 64;
        let (indices, judge, lists) =
            (self.next_file..self.next_file + count, self.judge, self.lists);
        let ranges = self.haystack.ranges[indices.clone()].to_vec();
        let files = Vec::from_iter(indices.map(|index| self.haystack.range_and_opening(index)));
        let may_rule_out = self.are_matches_rare && judge.ignores_context();
        let is_done = self.scan(&ranges, |route, lent| {
            let scanned = parallel::map(files.chunks(FILES_PER_TASK), |files| {
                let has_no_match = may_rule_out && have_no_match(route, lent, files)?;
                scan_whole_files(route, lent, files, judge, lists, has_no_match)
            });
            Ok(scanned.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
        })?;
        if is_done {
            // Every file has a finding for its start and one for its end. Any others are for matches.
            self.are_matches_rare =
                self.findings.len().saturating_sub(2 * count) <= count / FILES_PER_TASK;
            self.next_file += count;
        }
        Ok(())
    }

    /// Enters the unit in which the byte range `next` starts, and chooses whether to search it on its grammar
    /// or as plain text. `next` is the unsearched rest of the current file.
    fn enter_unit(&mut self, next: &Range<u64>) -> Result<()> {
        let unit = self.haystack.input.enter_unit(next.start);
        let later =
            self.haystack.ranges[self.next_file..].iter().take_while(|file| file.start < unit.end);
        let wanted_len = later.chain([next]).map(|file| file.end.min(unit.end) - file.start).sum();
        self.route = Route::new(self.judge, unit, wanted_len, self.haystack.forced_strategy);
        self.route.prepare(&mut self.haystack, None)
    }

    /// Takes the next batch of tasks, each of which opens a file, searches a range of it, or closes it. They
    /// belong to one file and lie in one unit, and no search among them is longer than a stretch, the range
    /// that one thread searches at a time.
    fn take_batch(&mut self) -> Result<Vec<Task>> {
        if self.tasks.is_empty() {
            let mut file = self.haystack.range_and_opening(self.next_file);
            if file.1.is_none() {
                file.1 = self.haystack.input.opening_without_numbers(file.0.clone(), false)?;
            }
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

    /// Searches the next few ranges of one file (stretches) in parallel, and then joins their results in
    /// order.
    fn scan_stretches(&mut self) -> Result<()> {
        let (batch, judge, lists) = (self.take_batch()?, self.route.line_judge(), self.lists);
        let ranges = Vec::from_iter(batch.iter().filter_map(Task::searched_range));
        let mut unfinished = std::mem::take(&mut self.unfinished);
        let mut join = |stretches: Vec<_>, on_grammar: Option<(&OnGrammar<'_>, &Grammar)>| {
            let (mut stretches, mut findings) = (stretches.into_iter(), Vec::new());
            for task in &batch {
                let stretch = task.searched_range().and_then(|_| stretches.next());
                unfinished.take(task, stretch, on_grammar, judge, &mut findings);
            }
            findings
        };
        if ranges.is_empty() {
            self.findings.extend(join(Vec::new(), None));
        } else if !self.scan(&ranges, |route, lent| {
            let stretches = parallel::map_with(ranges.iter().cloned(), route.searcher(lent, lists));
            let stretches = stretches.into_iter().collect::<Result<_>>()?;
            Ok(join(stretches, route.on_grammar().zip(lent.grammar)))
        })? {
            batch.into_iter().rev().for_each(|task| self.tasks.push_front(task));
        }
        self.unfinished = unfinished;
        Ok(())
    }

    /// Runs `find` on the workers to search `ranges`, and queues its results. Returns false if the current
    /// strategy for searching on the grammar had to be given up. The caller must then search the same ranges
    /// again, with the next strategy.
    fn scan(
        &mut self,
        ranges: &[Range<u64>],
        mut find: impl FnMut(&Route<'_>, LentUnit<'_>) -> Result<Vec<Finding>> + Send,
    ) -> Result<bool> {
        let text_len = ranges.iter().map(|range| range.end - range.start).sum();
        let (workers, route, mut found) =
            (self.haystack.workers.for_text(text_len), &self.route, Ok(Vec::new()));
        self.haystack.input.lend_unit(route.may_read_text(), &mut |lent| {
            found = workers.run(|| find(route, lent));
            Ok(())
        })?;
        match found {
            Ok(findings) => self.findings.extend(findings),
            Err(error) if route.reads_text() => return Err(error),
            Err(error) => {
                self.route.prepare(&mut self.haystack, Some(Setback::of(error)?))?;
                return Ok(false);
            }
        }
        self.route.review(text_len);
        self.batch_stretches = MOST_STRETCHES.min(4 * self.batch_stretches);
        Ok(true)
    }
}

/// Whether one search on the grammar, from the first of `files` to the last, shows that none of them has a match.
/// That saves finding the two ends of each in the grammar. The patterns must
/// [ignore their context](Judge::ignores_context), so that a match in a file is one in the text around it too.
fn have_no_match(
    route: &Route<'_>,
    lent: LentUnit<'_>,
    files: &[(Range<u64>, Option<Opening>)],
) -> Result<bool> {
    let (Some(on_grammar), [(first, _), .., (last, _)]) =
        (route.on_grammar().zip(lent.grammar), files)
    else {
        return Ok(false);
    };
    let (range, len) =
        (first.start..last.end, files.iter().map(|(file, _)| file.end - file.start).sum::<u64>());
    // Files that a glob has chosen may lie far apart.
    if (range.end - range.start) / 8 >= len || route.may_read_text() {
        return Ok(false);
    }
    let (mut unfinished, mut findings) = (UnfinishedLine::default(), Vec::new());
    for task in [
        Task::Open(range.clone(), Opening::of_type(FileType::Plain)),
        Task::Search(range),
        Task::Close,
    ] {
        let stretch =
            task.searched_range().map(|range| route.searcher(lent, false)(&mut Vec::new(), range));
        unfinished.take(
            &task,
            stretch.transpose()?,
            Some(on_grammar),
            route.line_judge(),
            &mut findings,
        );
    }
    Ok(findings.iter().all(|finding| {
        matches!(finding, Finding::File(..) | Finding::EndOfFile | Finding::Line { verdict: 0, .. })
    }))
}

/// Searches short `files` on the calling thread, and returns all their results. Each file is given as its
/// byte range, which must lie in the unit `lent`, and its opening (what its first bytes tell of its type and
/// encoding) if that is known. If it is known that there `is_no_match`, the files are only opened and closed.
fn scan_whole_files(
    route: &Route<'_>,
    lent: LentUnit<'_>,
    files: &[(Range<u64>, Option<Opening>)],
    judge: Judge<'_>,
    lists: bool,
    is_no_match: bool,
) -> Result<Vec<Finding>> {
    let (search, on_grammar) = (route.searcher(lent, lists), route.on_grammar().zip(lent.grammar));
    let read = &mut |offset: u64, out: &mut [u8]| {
        (lent.read)(offset - route.unit.start, out);
        Ok(())
    };
    let (mut findings, mut text, mut piece) = (Vec::new(), Vec::new(), LinePiece::default());
    for file in files {
        let mut unfinished = UnfinishedLine::default();
        let is_needed = |task: &Task| !(is_no_match && matches!(task, Task::Search(_)));
        for task in Task::for_file(file.clone(), read)?.filter(is_needed) {
            let stretch =
                task.searched_range().map(|range| search(&mut text, range)).transpose()?;
            unfinished.take(&task, stretch, on_grammar, route.line_judge(), &mut findings);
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
