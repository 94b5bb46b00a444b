//! The methods of an archive that put a question or a search to its text.

use std::io::{Read, Seek};
use std::sync::Arc;

use super::Archive;
use crate::count::patterns::Patterns;
use crate::error::Result;
use crate::grep::haystack::{Haystack, SearchedFile};
use crate::parts::part::{Part, check_order};
use crate::stats::compare::Comparison;
use crate::stats::query::Query;
use crate::stats::ranking::answer::Stats;
use crate::store::access::Store;
use crate::store::index::text_too_long;
use crate::text::{Scan, ScanPlan, ask};
use crate::view::archive_view::{ArchiveView, TextFiles};
use crate::view::pieces::Grouping;
use crate::warning::Warnings;

impl<R: Read + Seek> Archive<R> {
    /// Counts every q-gram. See [`Query`] for the cost.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if the query is out of range or its
    /// alphabet does not suit the text; [`Damaged`](crate::ErrorKind::Damaged) for a bad frame;
    /// [`MemoryLimit`](crate::ErrorKind::MemoryLimit) if a frame and its O(qn) tables take more
    /// than half the limit; [`Io`](crate::ErrorKind::Io) if the input or a temporary file fails.
    pub fn stats(&mut self, query: &Query) -> Result<Stats> {
        Archive::stats_together(std::slice::from_mut(self), query)
    }

    /// Adds up the q-gram counts of several archives, within the resource limits of the first archive. No
    /// gram spans two archives.
    ///
    /// # Errors
    /// As for [`Archive::stats`], with [`Error::archive_index`](crate::Error::archive_index)
    /// saying which archive failed, and
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if the texts add up to 2⁶⁴ bytes or more.
    pub fn stats_together(archives: &mut [Self], query: &Query) -> Result<Stats> {
        archives
            .iter()
            .try_fold(0u64, |sum, archive| sum.checked_add(archive.text_len()))
            .ok_or_else(text_too_long)?;
        let resources = archives.first().map(|first| first.resources.clone()).unwrap_or_default();
        let begin = |(index, archive): (usize, &mut Self)| {
            archive.begin_question(query.scan_plan()).map_err(|error| error.in_archive(index))
        };
        let files = archives.iter_mut().enumerate().map(begin).collect::<Result<_>>()?;
        Archive::ask_about_all(archives, files, |texts| query.answer(texts, &resources))
    }

    /// The frequency of each pattern. See [`Patterns`] for the cost.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for an empty pattern, or if reading as FASTA
    /// does not suit a pattern or the text; otherwise as for [`Archive::extract`].
    pub fn count(&mut self, patterns: &Patterns) -> Result<Vec<u64>> {
        let (files, resources) =
            (self.begin_question(patterns.scan_plan())?, self.resources.clone());
        self.ask_about(files, |text| patterns.answer(text, &resources))
    }

    /// For each of `parts`, the frequency of each pattern in that part alone. The parts must be in order and
    /// not overlap, as [`Archive::parts`] gives them. All parts share the passes of [`Archive::count`]. A
    /// list of patterns takes further time, in proportion to the rules in each part that hold a match.
    ///
    /// # Errors
    /// As for [`Archive::count`], and [`InvalidInput`](crate::ErrorKind::InvalidInput)
    /// for parts that overlap, are out of order or lie outside the text.
    pub fn count_by_part(&mut self, patterns: &Patterns, parts: &[Part]) -> Result<Vec<Vec<u64>>> {
        check_order(parts, self.whole_len())?;
        // The text of a hard link is counted once, under its first name.
        let place_of = |part: &Part| (part.range().start, part.range().end, part.text_len());
        let mut order = Vec::from_iter(0..parts.len());
        order.sort_by_key(|&index| place_of(&parts[index]));
        let same_texts = || order.chunk_by(|&a, &b| place_of(&parts[a]) == place_of(&parts[b]));
        let firsts = Vec::from_iter(same_texts().map(|same| &parts[same[0]]));
        let files: Arc<[Part]> = firsts.iter().map(|&part| part.as_own_file()).collect();
        check_order(&files, self.whole_len())?;
        let text = TextFiles { files, grouping: Grouping::Apart };
        let resources = self.resources.clone();
        self.text_warnings = Warnings::default();
        let counts =
            self.ask_about(text, |text| patterns.answer_by_part(text, firsts.len(), &resources))?;
        let mut by_part = vec![Vec::new(); parts.len()];
        for (same, counts) in same_texts().zip(counts) {
            same[1..].iter().for_each(|&index| by_part[index].clone_from(&counts));
            by_part[same[0]] = counts;
        }
        Ok(by_part)
    }

    /// Measures how alike each pair of `archives` is in its grams, within the resource limits of the first
    /// archive. Each archive is counted once, as by [`Archive::stats`]. Its distinct grams are then kept, on
    /// disk if need be, and a gram that m texts have takes O(q + m²). The query's `min_count` drops a gram
    /// from each text that has it less often, and the query's `top` limits
    /// [`Comparison::into_telling_grams`].
    ///
    /// # Errors
    /// As for [`Archive::stats`], with [`Error::archive_index`](crate::Error::archive_index) saying which failed.
    /// Each pair of archives takes 32 bytes, and all pairs must fit in a sixth of the memory limit.
    pub fn compare(archives: &mut [Self], query: &Query) -> Result<Comparison> {
        let resources = archives.first().map(|first| first.resources.clone()).unwrap_or_default();
        let text_len = archives.iter().map(Archive::text_len).fold(0, u64::saturating_add);
        query.compare(archives.len(), text_len, &resources, |index, comparer| {
            let archive = &mut archives[index];
            let files = archive.begin_question(query.scan_plan())?;
            let counted = archive.ask_about(files, |text| comparer.add(text));
            archive.opened.cache.clear();
            counted
        })
    }

    /// Compares any `parts` of this archive as [`Archive::compare`] compares archives. Frames are decoded
    /// least often if the parts are in the order of the text.
    ///
    /// # Errors
    /// As for [`Archive::compare`], where the error's index is that of a part; and
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput)
    /// for a part that lies outside the text.
    pub fn compare_parts(&mut self, parts: &[Part], query: &Query) -> Result<Comparison> {
        parts.iter().try_for_each(|part| part.check_within(self.whole_len()))?;
        let text_len = parts.iter().map(Part::text_len).fold(0, u64::saturating_add);
        self.text_warnings = Warnings::default();
        query.compare(parts.len(), text_len, &self.resources.clone(), |index, comparer| {
            self.ask_about(TextFiles::one(parts[index].clone()), |text| comparer.add(text))
        })
    }

    /// Gives the text to a [`Search`](crate::Search) as one file. Afterwards, [`Archive::text_warnings`]
    /// reports anything that the search could not read as text. O(frames).
    ///
    /// # Errors
    /// None at present.
    pub fn haystack(&mut self) -> Result<Haystack<'_>> {
        self.haystack_of(&[self.text()])
    }

    /// Gives each of `parts` to a search as a file of its own. The parts must be in order and not overlap,
    /// except for hard links. A hard link or a sparse file is copied before it is searched. O(frames +
    /// parts).
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput)
    /// for parts that overlap, are out of order or lie outside the text.
    pub fn haystack_of(&mut self, parts: &[Part]) -> Result<Haystack<'_>> {
        check_order(parts, self.whole_len())?;
        let Archive { input, opened, resources, text_warnings, .. } = self;
        let store = Store { budget: Haystack::share_of(resources)?, ..opened.store(input) };
        *text_warnings = Warnings::default();
        Haystack::new(
            ArchiveView::for_reading(store, parts),
            searched_files(parts),
            text_warnings,
            resources,
        )
    }

    /// Clears the warnings for a new question, and returns the files that the question reads. `plan` says how
    /// it wants the text scanned, such as whether each file is read in its own encoding.
    fn begin_question(&mut self, plan: ScanPlan) -> Result<TextFiles> {
        self.text_warnings = Warnings::default();
        match &self.selected {
            Some(part) => Ok(TextFiles::one(part.clone())),
            None => self.files_of_whole_text(plan.decodes_files),
        }
    }

    /// Runs `question` on `files`, and adds the question's warnings to those of the archive.
    pub(crate) fn ask_about<T>(
        &mut self,
        files: TextFiles,
        mut question: impl FnMut(&mut Scan<'_>) -> Result<T>,
    ) -> Result<T> {
        Archive::ask_about_all(std::slice::from_mut(self), vec![files], |texts| {
            question(&mut texts[0])
        })
    }

    /// Runs `question` on the `files` of each of `archives` together, and adds to each archive the question's
    /// warnings about its text.
    fn ask_about_all<T>(
        archives: &mut [Self],
        files: Vec<TextFiles>,
        question: impl FnMut(&mut [Scan<'_>]) -> Result<T>,
    ) -> Result<T> {
        let is_alone = archives.len() == 1;
        let mut views = Vec::from_iter(archives.iter_mut().zip(files).map(|(archive, files)| {
            let mut view = ArchiveView::of_files(archive.store(), files);
            view.keeps_last_unit = is_alone;
            view
        }));
        let mut scans = Vec::from_iter(views.iter_mut().map(|view| Scan::of(view)));
        let answer = ask(&mut scans, question);
        let noticed = Vec::from_iter(scans.into_iter().map(|scan| scan.warnings));
        for (archive, noticed) in archives.iter_mut().zip(noticed) {
            archive.text_warnings.append(noticed);
        }
        answer
    }
}

pub(super) fn searched_files(parts: &[Part]) -> Vec<SearchedFile> {
    let searched = |part: &Part| SearchedFile {
        extents: part.extents.clone(),
        name: part.name().to_vec(),
        opening: part.opening,
        claim: part.hearsay.claim.clone(),
        needs_copy: part.is_sparse() || (part.is_hard_link() && parts.len() > 1),
    };
    parts.iter().map(searched).collect()
}
