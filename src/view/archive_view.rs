//! Presents the chosen files of an archive as a [`Text`], so that questions and searches can read them
//! without dealing with frames. Frames are decoded as they are needed.

use std::ops::Range;
use std::sync::Arc;

use super::pieces::{Grouping, Piece, PieceCutter};
use super::segments::{Segmenter, show_hole};
use crate::error::Result;
use crate::filetypes::file_type::{Opening, OpeningCodes};
use crate::filetypes::text_bytes::{ListedEntries, TextBytes};
use crate::grammar::GrammarSize;
use crate::parts::listing::Scope;
use crate::parts::part::Part;
use crate::runtime::Workers;
use crate::store::access::Store;
use crate::store::cache::Key;
use crate::store::content::Content;
use crate::store::unit_choice::Unit;
use crate::text::{BlankText, LentUnit, MemoryBeside, ScanPlan, ScanVisitor, Scannable, Text};

/// The files that make up the text of a question, in the order in which they are stored.
#[derive(Clone)]
pub(crate) struct TextFiles {
    pub files: Arc<[Part]>,
    pub grouping: Grouping,
}

impl TextFiles {
    pub(crate) fn one(file: Part) -> TextFiles {
        TextFiles { files: Arc::new([file]), grouping: Grouping::OneFile }
    }
}

/// Some files of an archive as a [`Text`]. Offsets are those of the archive's whole text.
pub(crate) struct ArchiveView<'a> {
    store: Store<'a>,
    /// The files that a scan passes to its question.
    text: TextFiles,
    /// The units of the range that is going to be read. They are all chosen in advance, since a frame would
    /// otherwise be decoded on its own, and then again with its group.
    units: Vec<Unit>,
    /// The index in `units` of the unit that the reader has most recently moved to, and that is lent to it on
    /// request.
    entered: usize,
    /// Whether that unit had blank numbers when it was first lent.
    had_blanks: Option<bool>,
    /// Whether the last unit of a scan stays decoded for the next pass or question.
    pub keeps_last_unit: bool,
    /// Whether a scan saves memory: it decodes no unit ahead, and passes each group as several smaller
    /// grammars that fit the budget.
    is_frugal: bool,
    could_save_memory: bool,
}

impl<'a> ArchiveView<'a> {
    /// A view for scanning the files of `text`.
    pub(crate) fn of_files(store: Store<'a>, text: TextFiles) -> Self {
        ArchiveView {
            units: store.units_of_all(ranges_of(&text.files), true),
            text,
            ..ArchiveView::of(store)
        }
    }

    /// A view for reading through `parts`, unit by unit.
    pub(crate) fn for_reading(store: Store<'a>, parts: &[Part]) -> Self {
        ArchiveView { units: store.units_of_all(ranges_of(parts), true), ..ArchiveView::of(store) }
    }

    /// A view for listing the files in `scope`. Without a directory, that reads a little of all its text.
    pub(crate) fn for_listing_files(store: Store<'a>, scope: &Scope) -> Self {
        match scope {
            _ if store.index.directory.lists_files() => ArchiveView::of(store),
            Scope::Appended(files) => ArchiveView::for_reading(store, files),
            Scope::One(part) => ArchiveView::for_reading(store, std::slice::from_ref(part)),
        }
    }

    /// A view for reads at arbitrary offsets, with no units chosen in advance.
    pub(crate) fn of(store: Store<'a>) -> Self {
        ArchiveView {
            store,
            text: TextFiles { files: Arc::default(), grouping: Grouping::Together },
            units: Vec::new(),
            entered: 0,
            had_blanks: None,
            keeps_last_unit: true,
            is_frugal: false,
            could_save_memory: false,
        }
    }

    fn memory_of_files(&self) -> u64 {
        self.text.files.iter().map(Part::memory_bytes).sum()
    }
}

/// The byte ranges of the archive's text that `parts` have, in the order of their starts. A hard link among them
/// may lie before the parts that it follows.
fn ranges_of(parts: &[Part]) -> Vec<Range<u64>> {
    let mut ranges = Vec::from_iter(parts.iter().map(Part::range));
    ranges.sort_by_key(|range| range.start);
    ranges
}

/// The index of the first of `units` whose wanted range ends after `offset`.
fn index_at(units: &[Unit], offset: u64) -> usize {
    units.partition_point(|unit| unit.range_in_archive().end <= offset)
}

/// Cuts the files that lie in `unit` into pieces, the byte ranges of the unit that a question is to read.
/// Doing so reads the start of each of those files.
fn pieces_in(
    store: &mut Store<'_>,
    cutter: &mut PieceCutter<'_>,
    unit: &Unit,
) -> Result<Vec<Piece>> {
    store.keep_just(unit);
    let budget = store.budget.share(2);
    // The unit is decoded first, or else a read in the first frame of a group would decode that frame on its own too.
    store.with_unit(unit, |_, _, _| Ok(()))?;
    let pieces = cutter.cut(unit.range_in_archive(), unit.text_start, store, budget)?;
    store.keep_just(unit);
    if pieces.len() > 1 {
        // Free the tables that sped up reading the files' starts, since they would take memory from the
        // question.
        store.with_unit(unit, |content, _, _| {
            if let Content::Coded(coded) = content {
                coded.drop_shortcuts();
            }
            Ok(())
        })?;
    }
    Ok(pieces)
}

impl TextBytes for ArchiveView<'_> {
    fn read_at(&mut self, mut offset: u64, mut out: &mut [u8]) -> Result<()> {
        while !out.is_empty()
            && let Some(unit) = self
                .units
                .get(index_at(&self.units, offset))
                .filter(|unit| unit.text_start <= offset)
        {
            let len = (unit.range_in_archive().end - offset).min(out.len() as u64);
            self.store.read_in(
                unit,
                offset,
                out.split_off_mut(..len as usize).unwrap_or_default(),
            )?;
            offset += len;
        }
        self.store.read(offset, out)
    }

    fn listed_entries(&mut self, range: Range<u64>) -> Result<Option<ListedEntries>> {
        self.store.listed_entries(range)
    }

    fn listed_opening(&mut self, range: Range<u64>) -> Result<Option<OpeningCodes>> {
        self.store.listed_opening(range)
    }

    fn opening_without_numbers(
        &mut self,
        range: Range<u64>,
        seeks_code_page: bool,
    ) -> Result<Option<Opening>> {
        match self.units.get(index_at(&self.units, range.start)) {
            Some(unit) if unit.text_start <= range.start => {
                self.store.blank_opening_in(unit, range, seeks_code_page)
            }
            _ => self.store.opening_without_numbers(range, seeks_code_page),
        }
    }

    fn confirm_name_at(&mut self, offset: u64) -> Result<()> {
        self.store.confirm_name_at(offset)
    }

    fn first_loss(&mut self, range: Range<u64>) -> Result<Option<Range<u64>>> {
        self.store.first_loss(range)
    }
}

impl Text for ArchiveView<'_> {
    fn enter_unit(&mut self, offset: u64) -> Range<u64> {
        (self.entered, self.had_blanks) = (index_at(&self.units, offset), None);
        // The previous unit stays decoded, since the entered unit's first line may have begun there.
        let (before, unit) =
            (&self.units[self.entered.saturating_sub(1)], &self.units[self.entered]);
        self.store.cache.keep_only(|key| match key {
            Key::Text { start, .. } => start >= before.text_start,
            Key::Frames(last) | Key::Steps(last) => last >= before.last || unit.is_traced(),
        });
        unit.text_start..unit.range_in_archive().end
    }

    fn lend_unit(
        &mut self,
        in_bulk: bool,
        work: &mut dyn FnMut(LentUnit<'_>) -> Result<()>,
    ) -> Result<()> {
        let (unit, had_blanks) = (&self.units[self.entered], &mut self.had_blanks);
        self.store.with_unit(unit, |content, workers, budget| {
            // A search keeps symbols from one loan to the next. So if an earlier question had spelled the numbers
            // out, and the unit has been decoded anew since, they are spelled again.
            let has_blanks = *had_blanks.get_or_insert(content.has_blanks());
            if !has_blanks {
                content.spell(workers, budget)?;
            }
            match in_bulk {
                true if has_blanks => workers.run(|| content.prepare_for_bulk(budget)),
                true => content.prepare_for_bulk(budget),
                false => {}
            }
            let coded = match &*content {
                Content::Coded(coded) if coded.is_just_its_grammar(&(0..coded.text_len())) => {
                    Some(&**coded)
                }
                _ => None,
            };
            work(LentUnit {
                grammar: coded.map(|coded| &coded.grammar),
                blank: coded.filter(|_| has_blanks).map(|coded| coded as &dyn BlankText),
                read: &|offset, out| content.read(offset, out),
            })
        })
    }

    fn find_header_marks(
        &mut self,
        range: Range<u64>,
        found: &mut dyn FnMut(u64) -> Result<()>,
    ) -> Result<bool> {
        let (units, mut has_all) = (self.store.units_of(range), true);
        self.store.for_each_unit(&units, |content, unit, _, _| {
            let found = &mut |offset| found(unit.text_start + offset);
            has_all = has_all && content.find_header_marks(unit.range.clone(), found)?;
            Ok(())
        })?;
        Ok(has_all)
    }
}

impl Scannable for ArchiveView<'_> {
    fn scanned_len(&self) -> u64 {
        self.text.files.iter().map(Part::text_len).fold(0, u64::saturating_add)
    }

    fn most_memory(&self, beside: &MemoryBeside<'_>) -> u64 {
        let needs = self.units.iter().map(|unit| self.store.needs_of(unit));
        let most = needs
            .map(|needs| needs.to_decode.max(needs.once_decoded.saturating_add(beside(needs.size))))
            .max();
        most.unwrap_or(0).saturating_add(self.memory_of_files())
    }

    fn scan(
        &mut self,
        plan: ScanPlan,
        beside: &MemoryBeside<'_>,
        visitor: &mut ScanVisitor<'_>,
    ) -> Result<()> {
        let budget = visitor.budget.spend(self.memory_of_files())?;
        let ArchiveView { store, text, units, is_frugal, could_save_memory, .. } = self;
        let (index, store) = (store.index, &mut store.within(budget));
        // A frame that is too large should be refused before any work.
        let frames = || units.iter().map(|unit| &index.entries[unit.last].frame);
        budget.spend(frames().map(|frame| frame.memory_to_unpack()).max().unwrap_or(0))?;
        let has_groups = units
            .iter()
            .zip(frames())
            .any(|(unit, frame)| frame.source_count() > 0 && !unit.is_traced());
        let is_imported = !index.frames().all(|frame| frame.has_content_checksum());
        let beside = |size| beside(GrammarSize { is_imported, ..size });
        let slicing = (*is_frugal && has_groups).then_some(&beside as &MemoryBeside<'_>);
        *could_save_memory |= has_groups;
        let mut cutter = PieceCutter::new(&text.files, text.grouping, plan);
        for (nth, unit) in units.iter().enumerate() {
            let pieces = pieces_in(store, &mut cutter, unit)?;
            let show = |content: &mut Content, workers: &Workers, budget| {
                let segmenter = Segmenter { plan, workers, slicing };
                segmenter.show(content, pieces, &mut visitor.within(budget))
            };
            let next = units.get(nth + 1).filter(|_| !*is_frugal);
            match next.and_then(|next| Some((next, store.budgets_to_decode_ahead(unit, next)?))) {
                Some((next, budgets)) => {
                    *could_save_memory = true;
                    store.with_unit_decoding_ahead([unit, next], budgets, show)?
                }
                None => store.with_unit(unit, show)?,
            }
        }
        let without_text = cutter.cut(0..u64::MAX, 0, store, budget)?;
        without_text.iter().try_for_each(|piece| show_hole(piece, &mut visitor.within(budget)))?;
        if !self.keeps_last_unit {
            self.store.cache.clear();
        }
        Ok(())
    }

    fn could_save_memory(&self) -> bool {
        self.could_save_memory
    }

    fn be_frugal(&mut self) {
        match self.units.first().filter(|_| self.keeps_last_unit) {
            Some(first) => self.store.keep_just(first),
            None => self.store.cache.clear(),
        }
        self.is_frugal = true;
    }
}
