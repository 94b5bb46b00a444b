//! Searches for lines, and for sites in sequences.

use std::io::{self, Write};

use pyo3::prelude::*;
use slpz::Haystack;

use crate::archive::{Archive, Opened, Part};
use crate::columns::{Cell, Columns, Exported, append};
use crate::settings::Search;

/// The files of the text, unless it is taken `whole`.
fn files_unless(whole: bool) -> impl FnOnce(&mut Opened) -> slpz::Result<Vec<slpz::Part>> {
    move |archive| if whole { Ok(Vec::new()) } else { archive.files() }
}

/// What is searched: the `files`, or all of the text if there are none.
fn haystack_of<'a>(archive: &'a mut Opened, files: &[slpz::Part]) -> slpz::Result<Haystack<'a>> {
    if files.is_empty() { archive.haystack() } else { archive.haystack_of(files) }
}

fn name_of(files: &[slpz::Part], index: usize) -> Cell<'_> {
    Cell::Name(files.get(index).map_or(&[], slpz::Part::name))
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
    let list = |archive: &mut Opened, files: &[slpz::Part]| {
        let mut columns = Columns::new(5);
        let (mut lines, mut text) =
            (search.0.lines(haystack_of(archive, files)?), LineText(Vec::new()));
        while let Some(line) = lines.next().transpose()? {
            text.0.clear();
            lines.write(line.range.clone(), &mut text)?;
            let [number, offset] = [line.number, line.range.start].map(Cell::Integer);
            let name = name_of(files, line.file);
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
    archive.ask_about_parts(py, part, files_unless(whole), list)?.export(py)
}

#[pyfunction]
pub fn count_lines(
    py: Python<'_>,
    archive: &mut Archive,
    part: Option<&Part>,
    search: &Search,
    whole: bool,
) -> PyResult<u64> {
    archive.ask_about_parts(py, part, files_unless(whole), |archive, files| {
        search.0.count_lines(haystack_of(archive, files)?).sum()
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
    let list = |archive: &mut Opened, files: &[slpz::Part]| {
        let mut columns = Columns::new(6);
        for site in search.0.sites(haystack_of(archive, files)?, both_strands) {
            let site = site?;
            columns.push([
                name_of(files, site.file),
                Cell::Name(&site.record),
                Cell::Integer(site.range.start),
                Cell::Integer(site.range.end),
                Cell::Name(if site.is_reverse { b"-" } else { b"+" }),
                Cell::Bytes(&site.letters),
            ])?;
        }
        Ok(columns)
    };
    archive.ask_about_parts(py, part, Opened::files, list)?.export(py)
}
