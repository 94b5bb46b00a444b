//! Comparisons for programs: TSV, CSV, JSON and PHYLIP.

use std::io::{self, Write};

use slpz::{Comparison, Similarity, TellingGram};

use super::rows::{Cell, RowSink};
use crate::args::{Compare, Format};
use crate::report::failure::Failure;

/// Every pair of texts: the lower index, the higher index, and their similarity.
pub fn all(comparison: &Comparison) -> impl Iterator<Item = (usize, usize, Similarity)> {
    let count = comparison.totals().len();
    (0..count).flat_map(move |a| {
        (a + 1..count).filter_map(move |b| Some((a, b, comparison.similarity(a, b)?)))
    })
}

/// The grams that best tell two texts apart. A failure is wrapped as an I/O error, so that code which writes
/// output can return it.
pub fn telling_grams(comparison: Comparison) -> impl Iterator<Item = io::Result<TellingGram>> {
    comparison
        .into_telling_grams()
        .map(|gram| gram.map_err(|error| Failure::of_library("compare", &error).carried()))
}

pub fn write(
    out: &mut dyn Write,
    comparison: Comparison,
    labels: &[String],
    args: &Compare,
    format: Format,
) -> io::Result<()> {
    if format == Format::Phylip {
        return write_phylip(out, &comparison, labels, args);
    }
    let mut sink = RowSink::new(format);
    sink.field("q", Cell::Count(args.q as u64));
    sink.field("overlapping", Cell::Json(args.letters.overlapping.into()));
    // TSV and CSV have room for one table only.
    if sink.is_json() || args.top.is_none() {
        let names = [
            "a",
            "b",
            "jaccard",
            "a_in_b",
            "b_in_a",
            "cosine",
            "shared",
            "distinct_a",
            "distinct_b",
        ];
        let for_sequences = [("mash_distance", args.letters.are_of_sequences())];
        sink.table("pairs", &[&names.map(|name| (name, true))[..], &for_sequences].concat());
        all(&comparison).try_for_each(|(a, b, pair)| {
            sink.row(out, &cells_of([&labels[a], &labels[b]], &pair))
        })?;
    }
    if args.top.is_some() {
        let names = ["gram", "count_a", "count_b", "score"];
        sink.table(
            "grams",
            &[&names.map(|name| (name, true))[..], &[("hex", sink.is_json())]].concat(),
        );
        for row in telling_grams(comparison) {
            let TellingGram { gram: ref bytes, counts, score, .. } = row?;
            let gram = Cell::Bytes { bytes, keeps_characters: args.letters.are_unicode() };
            let [a, b] = counts.map(Cell::Count);
            sink.row(out, &[gram, a, b, Cell::Json(score.into()), Cell::HexOf(bytes)])?;
        }
    }
    sink.finish(out)
}

fn cells_of<'a>([a, b]: [&'a str; 2], pair: &Similarity) -> [Cell<'a>; 10] {
    let share = |value: f64| Cell::Json(value.into());
    [
        Cell::Escaped(a),
        Cell::Escaped(b),
        share(pair.jaccard),
        share(pair.containment[0]),
        share(pair.containment[1]),
        share(pair.cosine),
        Cell::Count(pair.shared),
        Cell::Count(pair.distinct[0]),
        Cell::Count(pair.distinct[1]),
        share(pair.mash_distance),
    ]
}

/// Writes the distances as a matrix in relaxed PHYLIP, in which a name may be longer than ten characters and
/// a space follows it.
fn write_phylip(
    out: &mut dyn Write,
    comparison: &Comparison,
    labels: &[String],
    args: &Compare,
) -> io::Result<()> {
    writeln!(out, "{}", labels.len())?;
    labels.iter().enumerate().try_for_each(|(a, label)| {
        // Whitespace and this punctuation in a name would break the Newick trees that other tools make from
        // the matrix.
        write!(
            out,
            "{:10}",
            label.replace(|c: char| c.is_whitespace() || "()[]:;,'".contains(c), "_")
        )?;
        for (b, pair) in (0..labels.len()).filter_map(|b| Some((b, comparison.similarity(a, b)?))) {
            let distance = if args.letters.are_of_sequences() {
                pair.mash_distance
            } else {
                1.0 - pair.jaccard
            };
            write!(out, " {:.9}", if a == b { 0.0 } else { distance })?;
        }
        writeln!(out)
    })
}
