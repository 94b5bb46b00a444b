//! Comparisons for people: two texts with the grams that tell them apart, or a shaded matrix of more.

use std::io::{self, Write};

use slpz::{Comparison, TellingGram};
use unicode_width::UnicodeWidthStr;

use super::columns::{Align, Columns, LINE_CELLS};
use super::pairs;
use crate::args::Compare;
use crate::spelling::escape;
use crate::spelling::numbers::grouped;

const BAR_CELLS: usize = 12;
const LABEL_CELLS: usize = 24;
/// The terminal cells taken by a matrix row's number, and by the gaps on either side of its label.
const NUMBER_CELLS: usize = 6;
const SHADES: [&str; 5] = ["·", "░", "▒", "▓", "█"];

pub const STRANDS_ADVICE: &str =
    "Genomes come on either strand; --overlapping --canonical joins the two.";

/// The most texts for which each entry of the similarity matrix has room for a space, a shaded block and the
/// similarity as a number. With more texts, the number is left out.
const MOST_WITH_FIGURES: usize = 8;
const FIGURE_CELLS: usize = 6;

/// The most texts that are shown as a matrix. With more, a row would not fit in a line, so only the closest
/// pairs are listed.
const MOST_IN_MATRIX: usize = 50;
const CLOSEST_PAIRS: usize = 20;

pub fn write(
    out: &mut dyn Write,
    comparison: Comparison,
    labels: &[String],
    args: &Compare,
) -> io::Result<()> {
    writeln!(out, "{}\n", args.letters.title(args.q))?;
    match labels.len() {
        2 => write_two(out, comparison, labels, args)?,
        ..=MOST_IN_MATRIX => write_matrix(out, &comparison, labels)?,
        _ => write_closest(out, &comparison, labels)?,
    }
    if args.letters.fasta && !args.letters.canonical {
        writeln!(out, "{STRANDS_ADVICE}")?;
    }
    Ok(())
}

/// Fits `label` into `cells` terminal cells, by replacing its start with `…` if it is too wide.
fn shortened(label: &str, cells: usize) -> String {
    match label.char_indices().map(|(at, _)| &label[at..]).find(|rest| rest.width() < cells) {
        Some(rest) if label.width() > cells => format!("…{rest}"),
        _ => label.to_owned(),
    }
}

fn write_two(
    out: &mut dyn Write,
    comparison: Comparison,
    labels: &[String],
    args: &Compare,
) -> io::Result<()> {
    let Some(pair) = comparison.similarity(0, 1) else { return Ok(()) };
    let mut texts = Columns::new([
        ("", Align::Left),
        ("text", Align::Left),
        ("total", Align::Right),
        ("distinct", Align::Right),
        ("in the other", Align::Right),
    ]);
    for (side, letter) in ["A", "B"].into_iter().enumerate() {
        let contained = format!("{:.2}%", 100.0 * pair.containment[side]);
        texts.push([
            letter.into(),
            shortened(&labels[side], LABEL_CELLS),
            grouped(comparison.totals()[side]),
            grouped(pair.distinct[side]),
            contained,
        ]);
    }
    texts.write(out)?;
    write!(out, "\nJaccard {:.4}   cosine {:.4}", pair.jaccard, pair.cosine)?;
    if args.letters.are_of_sequences() {
        write!(out, "   Mash distance {:.6}", pair.mash_distance)?;
    }
    writeln!(out, "\n")?;
    write_telling(out, comparison, args)
}

fn write_telling(out: &mut dyn Write, comparison: Comparison, args: &Compare) -> io::Result<()> {
    let sides = format!("{:>BAR_CELLS$}│more in B", "more in A");
    let mut table = Columns::new([
        ("gram", Align::Left),
        ("A", Align::Right),
        ("B", Align::Right),
        (&sides, Align::Left),
    ]);
    let (mut largest, mut shown) = (f64::MIN_POSITIVE, 0);
    for row in pairs::telling_grams(comparison) {
        let TellingGram { gram, counts: [a, b], score, .. } = row?;
        largest = largest.max(score.abs());
        let bar = "█".repeat(((score.abs() / largest * BAR_CELLS as f64).ceil() as usize).max(1));
        let (left, right) = if score.is_sign_positive() { (&bar[..], "") } else { ("", &bar[..]) };
        let gram = escape::gram_in_table(&gram, args.letters.words.is_some());
        table.stream(out, [gram, grouped(a), grouped(b), format!("{left:>BAR_CELLS$}│{right}")])?;
        shown += 1;
    }
    match (shown, args.top) {
        (_, Some(0)) => Ok(()),
        (0, _) => writeln!(out, "No gram takes a larger share of one text than of the other."),
        _ => table
            .write(out)
            .and_then(|()| writeln!(out, "\nRanked by log-likelihood. See more with --top N.")),
    }
}

fn jaccard(comparison: &Comparison, a: usize, b: usize) -> f64 {
    comparison.similarity(a, b).map_or(0.0, |pair| pair.jaccard)
}

/// Orders the indices of the texts so that similar texts are neighbours. The next text is always the one most
/// similar to any text already placed, which keeps every single-linkage cluster together.
fn in_clusters(comparison: &Comparison) -> Vec<usize> {
    let (mut order, mut rest) = (vec![0], Vec::from_iter(1..comparison.totals().len()));
    while !rest.is_empty() {
        let closeness = |text: usize| {
            order.iter().map(|&placed| jaccard(comparison, placed, text)).fold(0.0, f64::max)
        };
        let next = (0..rest.len())
            .rev()
            .max_by(|&a, &b| closeness(rest[a]).total_cmp(&closeness(rest[b])))
            .unwrap_or(0);
        order.push(rest.remove(next));
    }
    order
}

fn write_matrix(out: &mut dyn Write, comparison: &Comparison, labels: &[String]) -> io::Result<()> {
    let order = in_clusters(comparison);
    let has_figures = order.len() <= MOST_WITH_FIGURES;
    let width = match has_figures {
        true => FIGURE_CELLS,
        false => ((LINE_CELLS - LABEL_CELLS - NUMBER_CELLS) / order.len()).clamp(1, 3),
    };
    // Darker blocks show greater similarity. Their scale spans only the values that occur, as the texts may
    // be all alike or all unlike.
    let (least, most) = pairs::all(comparison)
        .fold((1.0f64, 0.0f64), |(least, most), (.., pair)| {
            (least.min(pair.jaccard), most.max(pair.jaccard))
        });
    let (least, most) = if least < most { (least, most) } else { (0.0, 1.0) };
    let shade_span = (most - least) / SHADES.len() as f64;
    let numbers = String::from_iter(
        (1..=order.len())
            .map(|number| format!("{:>width$}", if width < 3 { number % 10 } else { number })),
    );
    let mut table = Columns::new([("", Align::Right), ("", Align::Left), (&numbers, Align::Left)]);
    for (&a, number) in order.iter().zip(1..) {
        let shade = |&b: &usize| {
            let value = jaccard(comparison, a, b);
            let shade = SHADES[(((value - least) / shade_span) as usize).min(SHADES.len() - 1)];
            if has_figures { format!(" {shade}{value:.2}") } else { shade.repeat(width) }
        };
        table.push([
            format!("{number}"),
            shortened(&labels[a], LABEL_CELLS),
            order.iter().map(shade).collect(),
        ]);
    }
    table.write(out)?;
    let legend = SHADES
        .iter()
        .zip(0..)
        .map(|(shade, nth)| format!("{shade} {:.3}", least + shade_span * f64::from(nth)));
    writeln!(
        out,
        "\nJaccard similarity from  {}  to {most:.3}",
        Vec::from_iter(legend).join("  ")
    )?;
    writeln!(out, "See all figures with --format tsv.")
}

fn write_closest(
    out: &mut dyn Write,
    comparison: &Comparison,
    labels: &[String],
) -> io::Result<()> {
    let mut closest = Vec::<(usize, usize, slpz::Similarity)>::new();
    for pair in pairs::all(comparison) {
        closest.insert(closest.partition_point(|other| other.2.jaccard >= pair.2.jaccard), pair);
        closest.truncate(CLOSEST_PAIRS);
    }
    let mut table = Columns::new([
        ("text", Align::Left),
        ("text", Align::Left),
        ("Jaccard", Align::Right),
        ("cosine", Align::Right),
    ]);
    for (a, b, pair) in closest {
        let [a, b] = [a, b].map(|text| shortened(&labels[text], LABEL_CELLS));
        table.push([a, b, format!("{:.4}", pair.jaccard), format!("{:.4}", pair.cosine)]);
    }
    table.write(out)?;
    writeln!(
        out,
        "\nThe closest pairs of {} texts. See all with --format tsv.",
        grouped(labels.len() as u64)
    )
}
