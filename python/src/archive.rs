//! An archive that is open for questions. Each question takes a `part` argument, which is the part that the
//! question is about, or `None` for the whole text.

use std::time::SystemTime;

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use slpz::Warning;
use slpz::host::name_of_kind;

use crate::calls::{despite_other_threads, detached};
use crate::columns::{Cell, Columns, Exported};
use crate::settings::{Limits, Patterns, Query};
use crate::transfer::{ArchiveBytes, Input, filled};

pub type Opened = slpz::Archive<Input>;

#[pyclass]
pub struct Archive {
    opened: Opened,
    /// The warnings from listing the parts for the latest [`Archive::ask_about_parts`]. They are saved here
    /// because the library keeps only the warnings of its latest call, which is the question after the
    /// listing.
    noticed_in_listing: Vec<Noticed>,
}

#[pyclass(frozen)]
pub struct Part(slpz::Part);

#[pymethods]
impl Part {
    #[getter]
    fn size(&self) -> u64 {
        self.0.text_len()
    }
}

/// The result of `stats`: the rows of gram and count, the sum of all counts, the number of distinct grams,
/// the entropy of the counts in bits, and the histogram.
type Stats<'py> = (Exported<'py>, u64, u64, f64, Exported<'py>);

/// A warning as Python receives it: the message, and `true` if the warning only says that the text is not
/// UTF-8.
pub type Noticed = (String, bool);

pub fn noticed(warnings: impl Iterator<Item = Warning>) -> Vec<Noticed> {
    warnings.map(|warning| (warning.to_string(), warning == Warning::NotUtf8)).collect()
}

/// Returns the warnings from opening `archive`, followed by those that the latest question raised about its
/// text. The latter name the files that they concern.
pub fn noticed_in(archive: &Opened) -> Vec<Noticed> {
    let of_text = archive.text_warnings();
    let mut all = noticed(archive.warnings());
    all.truncate(all.len() - of_text.len());
    all.extend(
        of_text.iter().map(|noticed| (noticed.to_string(), noticed.warning == Warning::NotUtf8)),
    );
    all
}

pub fn open(
    stored: ArchiveBytes,
    part: Option<&Part>,
    resources: &slpz::Resources,
) -> slpz::Result<Opened> {
    let mut archive = slpz::Archive::with_resources(stored.ranged(), resources)?;
    archive.select(part.map(|part| &part.0)).map(|()| archive)
}

impl Archive {
    pub fn of(opened: Opened) -> Archive {
        Archive { opened, noticed_in_listing: Vec::new() }
    }

    /// Calls `list` to get some parts, and then `work` on those parts, each as [`Archive::ask`] does. The
    /// warnings of both calls are kept.
    pub fn ask_about_parts<T: Send>(
        &mut self,
        py: Python<'_>,
        part: Option<&Part>,
        list: impl FnOnce(&mut Opened) -> slpz::Result<Vec<slpz::Part>> + Send,
        work: impl FnOnce(&mut Opened, &[slpz::Part]) -> slpz::Result<T> + Send,
    ) -> PyResult<T> {
        let parts = self.ask(py, part, list)?;
        let noticed = if parts.is_empty() { Vec::new() } else { noticed_in(&self.opened) };
        let answer = self.ask(py, part, |archive| work(archive, &parts));
        self.noticed_in_listing = noticed;
        answer
    }

    /// Selects `part`, or the whole text for `None`, and runs `work` on the archive with the GIL released.
    pub fn ask<T: Send>(
        &mut self,
        py: Python<'_>,
        part: Option<&Part>,
        work: impl FnOnce(&mut Opened) -> slpz::Result<T> + Send,
    ) -> PyResult<T> {
        self.noticed_in_listing.clear();
        detached(py, || {
            self.opened.select(part.map(|part| &part.0))?;
            work(&mut self.opened)
        })
    }
}

#[pymethods]
impl Archive {
    #[new]
    fn new(py: Python<'_>, stored: ArchiveBytes, limits: &Limits) -> PyResult<Archive> {
        detached(py, || open(stored, None, &limits.resources())).map(Archive::of)
    }

    fn size(&mut self, py: Python<'_>) -> PyResult<u64> {
        self.ask(py, None, |archive| Ok(archive.text_len()))
    }

    fn warnings(&self) -> Vec<Noticed> {
        let mut all = noticed_in(&self.opened);
        let only_in_listing =
            self.noticed_in_listing.iter().filter(|noticed| !all.contains(noticed));
        all.extend(Vec::from_iter(only_in_listing.cloned()));
        all
    }

    /// Returns the byte offset in the text at which each appended file ends. Unnamed text between two files
    /// counts as a file. The list is empty if the archive has no appended files.
    fn ends_of_files(&mut self, py: Python<'_>) -> PyResult<Vec<u64>> {
        self.ask(py, None, |archive| {
            let files = if archive.has_appended_files() { archive.parts()? } else { Vec::new() };
            Ok(files.iter().map(|file| file.range().end).collect())
        })
    }

    /// Finds the part called `name` inside `part`. Several threads may call this at once.
    fn find_part(&self, py: Python<'_>, part: Option<&Part>, name: &[u8]) -> PyResult<Part> {
        let find = || self.opened.shared().find_part(part.map(|part| &part.0), name);
        detached(py, || despite_other_threads(find)).map(Part)
    }

    /// Returns `len` bytes of the text from byte `offset` on. The whole range must lie within the text.
    /// Several threads may call this at once.
    fn read<'py>(
        &self,
        py: Python<'py>,
        part: Option<&Part>,
        offset: u64,
        len: u64,
    ) -> PyResult<Bound<'py, PyBytes>> {
        /// The bytes that are extracted at a time: enough to share among threads, and few enough to stay in
        /// the CPU's cache.
        const PIECE_BYTES: u64 = 2 << 20;
        filled(py, len, |out| {
            let (shared, part) = (self.opened.shared(), part.map(|part| &part.0));
            let mut piece = vec![0; len.min(PIECE_BYTES) as usize];
            (0..len).step_by(PIECE_BYTES as usize).try_for_each(|done| {
                let piece = &mut piece[..(len - done).min(PIECE_BYTES) as usize];
                let read = despite_other_threads(|| {
                    shared.extract(part, offset.saturating_add(done), piece)
                })?;
                Ok(out.write_all(&piece[..read])?)
            })
        })
    }

    fn stats<'py>(
        &mut self,
        py: Python<'py>,
        part: Option<&Part>,
        query: &Query,
    ) -> PyResult<Stats<'py>> {
        let (rows, (total, distinct, entropy), histogram) = self.ask(py, part, |archive| {
            let (stats, mut histogram) = (archive.stats(&query.0)?, Columns::new(2));
            for (count, grams) in stats.histogram() {
                histogram.push([Cell::Integer(count), Cell::Integer(grams)])?;
            }
            let summary = (stats.total(), stats.distinct(), stats.entropy());
            Ok((Columns::of_grams(stats, false)?, summary, histogram))
        })?;
        Ok((rows.export(py)?, total, distinct, entropy, histogram.export(py)?))
    }

    /// Returns a row for each pattern, with the pattern and its count.
    fn count<'py>(
        &mut self,
        py: Python<'py>,
        part: Option<&Part>,
        patterns: &Patterns,
    ) -> PyResult<Exported<'py>> {
        self.ask(py, part, |archive| of_counts(patterns, archive.count(&patterns.0)?))?.export(py)
    }

    /// Returns a row for each part and pattern: the part's number from 1, its name, the pattern, and the
    /// pattern's count in that part.
    fn count_by_part<'py>(
        &mut self,
        py: Python<'py>,
        part: Option<&Part>,
        patterns: &Patterns,
    ) -> PyResult<Exported<'py>> {
        let count = |archive: &mut Opened, parts: &[slpz::Part]| {
            let (counts, mut columns) =
                (archive.count_by_part(&patterns.0, parts)?, Columns::new(4));
            for ((part, counts), number) in parts.iter().zip(counts).zip(1..) {
                for (pattern, count) in patterns.0.iter().zip(counts) {
                    let [number, count] = [number, count].map(Cell::Integer);
                    columns.push([number, Cell::Name(part.name()), Cell::Bytes(pattern), count])?;
                }
            }
            Ok(columns)
        };
        self.ask_about_parts(py, part, Opened::parts, count)?.export(py)
    }

    /// Returns a row for each part inside `part`: its number from 1, name, kind, byte offset from the start
    /// of `part`, size in bytes, file mode, and modification time in seconds after 1970.
    fn parts<'py>(&mut self, py: Python<'py>, part: Option<&Part>) -> PyResult<Exported<'py>> {
        let list = |archive: &mut Opened| {
            let (mut columns, start) =
                (Columns::new(7), part.map_or(0, |part| part.0.range().start));
            for (part, number) in archive.parts()?.iter().zip(1..) {
                let (mode, time) =
                    part.file().map_or((0, None), |file| (file.mode(), file.modified()));
                columns.push([
                    Cell::Integer(number),
                    Cell::Name(part.name()),
                    Cell::Name(name_of_kind(part.kind()).as_bytes()),
                    Cell::Integer(part.range().start - start),
                    Cell::Integer(part.text_len()),
                    Cell::Integer(mode.into()),
                    Cell::Real(time.map_or(f64::NAN, seconds_of)),
                ])?;
            }
            Ok(columns)
        };
        self.ask(py, part, list)?.export(py)
    }
}

pub fn of_counts(patterns: &Patterns, counts: Vec<u64>) -> slpz::Result<Columns> {
    let mut columns = Columns::new(2);
    for (pattern, count) in patterns.0.iter().zip(counts) {
        columns.push([Cell::Bytes(pattern), Cell::Integer(count)])?;
    }
    Ok(columns)
}

fn seconds_of(time: SystemTime) -> f64 {
    match time.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(after) => after.as_secs_f64(),
        Err(before) => -before.duration().as_secs_f64(),
    }
}

/// Counts the grams of all the archives in `inputs` together. Returns the rows (gram, count and hash of the
/// gram), the total length of the texts in bytes, and a list of warnings for each archive.
#[pyfunction]
pub fn stats_together<'py>(
    py: Python<'py>,
    inputs: Vec<ArchiveBytes>,
    query: &Query,
    limits: &Limits,
) -> PyResult<(Exported<'py>, u64, Vec<Vec<Noticed>>)> {
    let mut archives = open_all(py, inputs.into_iter().map(|stored| (stored, None)), limits)?;
    let rows = detached(py, || {
        Columns::of_grams(slpz::Archive::stats_together(&mut archives, &query.0)?, true)
    })?;
    let warnings = archives.iter().map(noticed_in).collect();
    Ok((rows.export(py)?, archives.iter().map(Opened::text_len).sum(), warnings))
}

/// Opens several archives, which share one set of threads. If one fails to open, the exception's
/// `_archive_index` attribute gives its position, as it does when a question fails.
pub fn open_all<'a>(
    py: Python<'_>,
    inputs: impl Iterator<Item = (ArchiveBytes, Option<&'a Part>)>,
    limits: &Limits,
) -> PyResult<Vec<Opened>> {
    let resources = limits.resources();
    let open = |(index, (stored, part))| {
        let opened = detached(py, || open(stored, part, &resources));
        opened.inspect_err(|exception| _ = exception.value(py).setattr("_archive_index", index))
    };
    inputs.enumerate().map(open).collect()
}
