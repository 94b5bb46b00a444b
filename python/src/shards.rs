//! Shards, and their edges: the letters at a shard's two ends, with a summary of the scan between them. Both
//! are serialised as bytes, to travel between Dask's workers.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use slpz::ShardEdges;

use crate::archive::{Archive, Opened, of_counts};
use crate::calls::detached;
use crate::columns::{Columns, Exported};
use crate::settings::{Limits, Patterns, Query, alphabet_named};
use crate::transfer::ArchiveBytes;

#[pyclass(frozen)]
pub struct Shard(slpz::Shard);

#[pymethods]
impl Shard {
    #[new]
    fn new(py: Python<'_>, bytes: &[u8]) -> PyResult<Shard> {
        detached(py, || slpz::Shard::from_bytes(bytes)).map(Shard)
    }

    fn archive_range(&self) -> (u64, u64) {
        (self.0.archive_range().start, self.0.archive_range().end)
    }

    fn text_start(&self) -> u64 {
        self.0.text_range().start
    }

    /// Opens the shard as an archive. `stored` must hold only the bytes of the shard's `archive_range`.
    fn open(&self, py: Python<'_>, stored: ArchiveBytes, limits: &Limits) -> PyResult<Archive> {
        detached(py, || self.0.open(stored.ranged(), &limits.resources())).map(Archive::of)
    }

    /// Notes how the shard's text ends, which [`connect`] needs to know, and returns the updated shard
    /// serialised.
    fn surveyed(&self, py: Python<'_>, opened: &mut Archive) -> PyResult<Vec<u8>> {
        let mut shard = self.0.clone();
        opened.ask(py, None, |opened| shard.survey(opened).and_then(|()| shard.to_bytes()))
    }

    /// Counts the grams of this shard alone. Returns the rows (gram, count and hash of the gram), and the
    /// shard's serialised edges for [`stats_across`].
    fn stats<'py>(
        &self,
        py: Python<'py>,
        opened: &mut Archive,
        query: &Query,
    ) -> PyResult<(Exported<'py>, Vec<u8>)> {
        let (rows, edges) = opened.ask(py, None, |opened: &mut Opened| {
            let (stats, edges) = self.0.stats(opened, &query.0)?;
            Ok((Columns::of_grams(stats, true)?, edges.to_bytes()?))
        })?;
        Ok((rows.export(py)?, edges))
    }

    fn count<'py>(
        &self,
        py: Python<'py>,
        opened: &mut Archive,
        patterns: &Patterns,
    ) -> PyResult<(Exported<'py>, Vec<u8>)> {
        let (rows, edges) = opened.ask(py, None, |opened: &mut Opened| {
            let (counts, edges) = self.0.count(opened, &patterns.0)?;
            Ok((of_counts(patterns, counts)?, edges.to_bytes()?))
        })?;
        Ok((rows.export(py)?, edges))
    }
}

#[pyfunction]
pub fn shards(
    py: Python<'_>,
    archive: &mut Archive,
    bytes: u64,
    alphabet: &str,
) -> PyResult<Vec<Vec<u8>>> {
    let alphabet = alphabet_named(py, alphabet)?;
    archive.ask(py, None, |archive| {
        archive.shards(bytes, alphabet)?.iter().map(slpz::Shard::to_bytes).collect()
    })
}

#[pyfunction]
pub fn connect(py: Python<'_>, shards: Vec<PyBackedBytes>) -> PyResult<Vec<Vec<u8>>> {
    detached(py, || {
        let shards: slpz::Result<Vec<_>> =
            shards.iter().map(|bytes| slpz::Shard::from_bytes(bytes)).collect();
        let mut shards = shards?;
        slpz::Shard::connect(&mut shards)?;
        shards.iter().map(slpz::Shard::to_bytes).collect()
    })
}

fn edges_of(all: &[PyBackedBytes]) -> slpz::Result<Vec<ShardEdges>> {
    all.iter().map(|bytes| ShardEdges::from_bytes(bytes)).collect()
}

#[pyfunction]
pub fn stats_across<'py>(
    py: Python<'py>,
    edges: Vec<PyBackedBytes>,
    query: &Query,
    limits: &Limits,
) -> PyResult<Exported<'py>> {
    let join = || {
        let rows = ShardEdges::stats_across(&edges_of(&edges)?, &query.0, &limits.resources())?;
        Columns::of_grams(rows.into_iter().map(Ok), true)
    };
    detached(py, join)?.export(py)
}

#[pyfunction]
pub fn count_across<'py>(
    py: Python<'py>,
    edges: Vec<PyBackedBytes>,
    patterns: &Patterns,
    limits: &Limits,
) -> PyResult<Exported<'py>> {
    let join = || {
        let counts = ShardEdges::count_across(&edges_of(&edges)?, &patterns.0, &limits.resources());
        of_counts(patterns, counts?)
    };
    detached(py, join)?.export(py)
}
