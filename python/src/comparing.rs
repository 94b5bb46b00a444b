//! Comparisons of several archives, or of the parts of one archive.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use crate::archive::{Archive, Noticed, Opened, Part, noticed_in, open_all};
use crate::calls::detached;
use crate::columns::{Cell, Columns, Exported};
use crate::settings::{Limits, Query};
use crate::transfer::ArchiveBytes;

/// The two tables of a comparison: the similarity of each pair of texts, and the grams that most tell two
/// texts apart.
type Compared<'py> = (Exported<'py>, Exported<'py>);

fn tables_of(comparison: slpz::Comparison, labels: &[PyBackedStr]) -> slpz::Result<[Columns; 2]> {
    let (mut pairs, mut telling) = (Columns::new(10), Columns::new(4));
    let all = (0..labels.len()).flat_map(|a| (a + 1..labels.len()).map(move |b| (a, b)));
    for (a, b, alike) in all.filter_map(|(a, b)| Some((a, b, comparison.similarity(a, b)?))) {
        pairs.push([
            Cell::Name(labels[a].as_bytes()),
            Cell::Name(labels[b].as_bytes()),
            Cell::Real(alike.jaccard),
            Cell::Real(alike.containment[0]),
            Cell::Real(alike.containment[1]),
            Cell::Real(alike.cosine),
            Cell::Integer(alike.shared),
            Cell::Integer(alike.distinct[0]),
            Cell::Integer(alike.distinct[1]),
            Cell::Real(alike.mash_distance),
        ])?;
    }
    for row in comparison.into_telling_grams() {
        let slpz::TellingGram { gram, counts, score, .. } = row?;
        let [a, b] = counts.map(Cell::Integer);
        telling.push([Cell::Bytes(&gram), a, b, Cell::Real(score)])?;
    }
    Ok([pairs, telling])
}

/// Compares the archives in `inputs`, each restricted to its entry in `parts` unless that is `None`. Returns
/// the tables, and a list of warnings for each archive.
#[pyfunction]
pub fn compare<'py>(
    py: Python<'py>,
    inputs: Vec<ArchiveBytes>,
    parts: Vec<Option<Bound<'py, Part>>>,
    labels: Vec<PyBackedStr>,
    query: &Query,
    limits: &Limits,
) -> PyResult<(Compared<'py>, Vec<Vec<Noticed>>)> {
    let parts = parts.iter().map(|part| part.as_ref().map(Bound::get));
    let mut archives = open_all(py, inputs.into_iter().zip(parts), limits)?;
    let [pairs, telling] =
        detached(py, || tables_of(slpz::Archive::compare(&mut archives, &query.0)?, &labels))?;
    let warnings = archives.iter().map(noticed_in).collect();
    Ok(((pairs.export(py)?, telling.export(py)?), warnings))
}

#[pyfunction]
pub fn compare_parts<'py>(
    py: Python<'py>,
    archive: &mut Archive,
    part: Option<&Part>,
    labels: Vec<PyBackedStr>,
    query: &Query,
) -> PyResult<Compared<'py>> {
    let [pairs, telling] = archive.ask(py, part, |archive: &mut Opened| {
        let parts = archive.parts()?;
        tables_of(archive.compare_parts(&parts, &query.0)?, &labels)
    })?;
    Ok((pairs.export(py)?, telling.export(py)?))
}
