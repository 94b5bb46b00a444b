//! Searches for lines, and for sites in sequences.

use std::io::{self, Write};

use pyo3::prelude::*;
use slpz::Haystack;

use crate::archive::{Archive, Opened, Part};
use crate::columns::{Cell, Columns, Exported, append};
use crate::settings::Search;

/// What is searched: the files of the text, unless it has none or is taken `whole`.
struct Files(Vec<slpz::Part>);

impl Files {
    fn of(archive: &mut Opened, whole: bool) -> slpz::Result<Files> {
        if whole { Ok(Files(Vec::new())) } else { archive.files().map(Files) }
    }

    fn haystack<'a>(&self, archive: &'a mut Opened) -> slpz::Result<Haystack<'a>> {
        if self.0.is_empty() { archive.haystack() } else { archive.haystack_of(&self.0) }
    }

    fn name(&self, file: usize) -> Cell<'_> {
        Cell::Name(self.0.get(file).map_or(&[], slpz::Part::name))
    }
}

/// A line may be of any length.
struct LineText(Vec<u8>);

impl Write for LineText {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        append(&mut self.0, bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Each line's file, number, offset and text, and whether it is selected.
#[pyfunction]
pub fn grep<'py>(
    py: Python<'py>,
    archive: &mut Archive,
    part: Option<&Part>,
    search: &Search,
    whole: bool,
) -> PyResult<Exported<'py>> {
    let list = |archive: &mut Opened| {
        let (files, mut columns) = (Files::of(archive, whole)?, Columns::new(5));
        let (mut lines, mut text) =
            (search.0.lines(files.haystack(archive)?), LineText(Vec::new()));
        while let Some(line) = lines.next().transpose()? {
            text.0.clear();
            lines.write(line.range.clone(), &mut text)?;
            let [number, offset] = [line.number, line.range.start].map(Cell::Integer);
            let name = files.name(line.file);
            columns.push([
                name,
                number,
                offset,
                Cell::Bytes(&text.0),
                Cell::Flag(line.is_selected),
            ])?;
        }
        Ok(columns)
    };
    archive.ask(py, part, list)?.export(py)
}

#[pyfunction]
pub fn count_lines(
    py: Python<'_>,
    archive: &mut Archive,
    part: Option<&Part>,
    search: &Search,
    whole: bool,
) -> PyResult<u64> {
    archive.ask(py, part, |archive| {
        search.0.count_lines(Files::of(archive, whole)?.haystack(archive)?).sum()
    })
}

/// Each match's file, record, start, end, strand and letters.
#[pyfunction]
pub fn sites<'py>(
    py: Python<'py>,
    archive: &mut Archive,
    part: Option<&Part>,
    search: &Search,
    both_strands: bool,
) -> PyResult<Exported<'py>> {
    let list = |archive: &mut Opened| {
        let (files, mut columns) = (Files::of(archive, false)?, Columns::new(6));
        for site in search.0.sites(files.haystack(archive)?, both_strands) {
            let site = site?;
            columns.push([
                files.name(site.file),
                Cell::Name(&site.record),
                Cell::Integer(site.range.start),
                Cell::Integer(site.range.end),
                Cell::Name(if site.is_reverse { b"-" } else { b"+" }),
                Cell::Bytes(&site.letters),
            ])?;
        }
        Ok(columns)
    };
    archive.ask(py, part, list)?.export(py)
}
