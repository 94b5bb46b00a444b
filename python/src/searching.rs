//! Searches for matching lines, and for matches (sites) in the sequences of FASTA or FASTQ.

use std::io::{self, Write};

use pyo3::prelude::*;
use slpz::Haystack;

use crate::archive::{Archive, Opened, Part};
use crate::columns::{Cell, Columns, Exported, append};
use crate::settings::Search;

/// Returns a function that lists the files in an archive's text. With `whole`, it lists none, so that the
/// text is searched as one file.
fn files_unless(whole: bool) -> impl FnOnce(&mut Opened) -> slpz::Result<Vec<slpz::Part>> {
    move |archive| if whole { Ok(Vec::new()) } else { archive.files() }
}

/// Returns the text to search: each of `files` on its own, or the whole text if `files` is empty.
fn haystack_of<'a>(archive: &'a mut Opened, files: &[slpz::Part]) -> slpz::Result<Haystack<'a>> {
    if files.is_empty() { archive.haystack() } else { archive.haystack_of(files) }
}

fn name_of(files: &[slpz::Part], index: usize) -> Cell<'_> {
    Cell::Name(files.get(index).map_or(&[], slpz::Part::name))
}

/// A buffer for one line. A line may be of any length, so running out of memory gives an error and does not
/// abort.
struct LineText(Vec<u8>);

impl Write for LineText {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        append(&mut self.0, bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Returns a row for each line found: the file's name, the line's number from 1, its byte offset in the file,
/// its text, and whether it is selected (`false` for a line of context).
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

/// Returns a row for each match in a sequence: the file's name, the sequence record's name, the start and end
/// in letters from 0, the strand, and the matched letters.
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
