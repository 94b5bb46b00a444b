//! Turns the limits and the settings of questions that Python passes into the library's types.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use slpz::{Alphabet, Case, Order, Resources, SearchBuilder};

use crate::calls::{check_signals, detached, invalid};

#[pyclass(frozen)]
pub struct Limits {
    threads: usize,
    memory: u64,
}

#[pymethods]
impl Limits {
    #[new]
    fn new(threads: usize, memory: u64) -> Limits {
        Limits { threads, memory }
    }
}

impl Limits {
    /// Makes new `Resources` with these limits. Each caller gets its own, so that Ctrl-C ends only one call.
    pub fn resources(&self) -> Resources {
        Resources::new().threads(self.threads).memory(self.memory).while_working(check_signals)
    }
}

pub fn alphabet_named(py: Python<'_>, name: &str) -> PyResult<Alphabet> {
    const ALPHABETS: [(&str, Alphabet); 6] = [
        ("bytes", Alphabet::Bytes),
        ("chars", Alphabet::Chars),
        ("words", Alphabet::Words),
        ("spaced-words", Alphabet::SpacedWords),
        ("fasta", Alphabet::Fasta),
        ("residues", Alphabet::Residues),
    ];
    chosen(py, "alphabet", name, &ALPHABETS)
}

fn chosen<T: Copy>(py: Python<'_>, what: &str, name: &str, all: &[(&str, T)]) -> PyResult<T> {
    all.iter().find(|known| known.0 == name).map(|known| known.1).ok_or_else(|| {
        let names = Vec::from_iter(all.iter().map(|known| known.0)).join(", ");
        invalid(py, &format!("{what} must be one of {names}, and not {name:?}"))
    })
}

/// The settings for counting, copied from a Python `slpz._questions.Reading`.
#[derive(FromPyObject)]
struct Reading {
    alphabet: String,
    overlapping: bool,
    ignore_case: bool,
    canonical: bool,
}

#[pyclass(frozen)]
pub struct Query(pub slpz::Query);

#[pymethods]
impl Query {
    #[new]
    fn new(
        py: Python<'_>,
        q: usize,
        reading: Reading,
        top: usize,
        min_count: u64,
        sort: &str,
    ) -> PyResult<Query> {
        let order = chosen(py, "sort", sort, &[("count", Order::Count), ("gram", Order::Gram)])?;
        let query = slpz::Query::new(q).alphabet(alphabet_named(py, &reading.alphabet)?);
        let query = query.overlapping(reading.overlapping).ignore_case(reading.ignore_case);
        let query = query.canonical(reading.canonical).lenient(true);
        let query = query.top(top).min_count(min_count).order(order);
        // Try the query on an empty grammar, so that an invalid one fails before any work is sent to a
        // worker.
        detached(py, || slpz::GrammarBuilder::new().finish(&[])?.stats(&query))?;
        Ok(Query(query))
    }
}

#[pyclass(frozen)]
pub struct Patterns(pub slpz::Patterns);

#[pymethods]
impl Patterns {
    #[new]
    fn new(py: Python<'_>, patterns: Vec<PyBackedBytes>, reading: Reading) -> PyResult<Patterns> {
        let alphabet = alphabet_named(py, &reading.alphabet)?;
        let list = detached(py, || Ok(slpz::Patterns::new(&patterns)))?.alphabet(alphabet);
        let list = list.overlapping(reading.overlapping).ignore_case(reading.ignore_case);
        Ok(Patterns(list.canonical(reading.canonical).lenient(true)))
    }
}

/// The settings for searching, copied from a Python `slpz._questions.Matching`.
#[derive(FromPyObject)]
struct Matching {
    ignore_case: bool,
    fixed_strings: bool,
    whole_words: bool,
    whole_lines: bool,
    invert: bool,
    before: u64,
    after: u64,
    max_count: u64,
}

#[pyclass(frozen)]
pub struct Search(pub slpz::Search);

#[pymethods]
impl Search {
    #[new]
    fn new(
        py: Python<'_>,
        patterns: Vec<String>,
        how: Matching,
        limits: &Limits,
    ) -> PyResult<Search> {
        let case = if how.ignore_case { Case::Insensitive } else { Case::Sensitive };
        let builder = SearchBuilder::new(patterns).case(case).fixed_strings(how.fixed_strings);
        let builder = builder.whole_words(how.whole_words).whole_lines(how.whole_lines);
        let builder =
            builder.invert(how.invert).context(how.before, how.after).max_count(how.max_count);
        detached(py, || builder.build_with(&limits.resources())).map(Search)
    }
}
