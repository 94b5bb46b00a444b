//! Comparisons for programs: TSV, CSV, JSON and PHYLIP.

use std::io::{self, Write};

use serde_json::Value;
use slpz::{Comparison, Similarity, TellingGram};

use super::delimited::Delimited;
use super::records;
use crate::args::{Compare, CompareFormat};
use crate::escape;
use crate::failure::Failure;

/// Each two texts, the earlier one first.
pub fn all(comparison: &Comparison) -> impl Iterator<Item = (usize, usize, Similarity)> {
    let count = comparison.totals().len();
    (0..count).flat_map(move |a| {
        (a + 1..count).filter_map(move |b| Some((a, b, comparison.similarity(a, b)?)))
    })
}

/// The grams, with any failure ready to pass through a writer's result.
pub fn telling_grams(comparison: Comparison) -> impl Iterator<Item = io::Result<TellingGram>> {
    comparison
        .into_telling_grams()
        .map(|gram| gram.map_err(|error| Failure::of_library("compare", &error).carried()))
}

fn figures(pair: &Similarity, args: &Compare) -> Vec<(&'static str, Value)> {
    let mut figures = vec![
        ("jaccard", pair.jaccard.into()),
        ("a_in_b", pair.containment[0].into()),
        ("b_in_a", pair.containment[1].into()),
        ("cosine", pair.cosine.into()),
        ("shared", pair.shared.into()),
        ("distinct_a", pair.distinct[0].into()),
        ("distinct_b", pair.distinct[1].into()),
    ];
    figures.extend(
        args.letters.are_of_sequences().then(|| ("mash_distance", pair.mash_distance.into())),
    );
    figures
}

pub fn write(
    out: &mut dyn Write,
    comparison: Comparison,
    labels: &[String],
    args: &Compare,
    format: CompareFormat,
) -> io::Result<()> {
    let style = Delimited { is_csv: format == CompareFormat::Csv };
    let separator = style.separator();
    match format {
        CompareFormat::Json => write_json(out, comparison, labels, args),
        CompareFormat::Phylip => write_phylip(out, &comparison, labels, args),
        _ if args.top.is_some() => {
            style.write_header(out, &["gram", "count_a", "count_b", "score"])?;
            telling_grams(comparison).try_for_each(|row| {
                let (TellingGram { gram, counts: [a, b], score, .. }, mut text) =
                    (row?, String::new());
                records::push_gram(&mut text, &gram, args.letters.are_unicode());
                writeln!(
                    out,
                    "{}{separator}{a}{separator}{b}{separator}{}",
                    style.text(&text),
                    Value::from(score)
                )
            })
        }
        _ => all(&comparison).try_for_each(|(a, b, pair)| {
            let (names, values): (Vec<_>, Vec<_>) = figures(&pair, args)
                .into_iter()
                .map(|(name, value)| (name, value.to_string()))
                .unzip();
            if (a, b) == (0, 1) {
                style.write_header(out, &[&["a", "b"], &names[..]].concat())?;
            }
            let [a, b] = [a, b].map(|text| style.text(&labels[text]));
            writeln!(out, "{a}{separator}{b}{separator}{}", values.join(separator))
        }),
    }
}

fn write_json(
    out: &mut dyn Write,
    comparison: Comparison,
    labels: &[String],
    args: &Compare,
) -> io::Result<()> {
    write!(out, "{{\"q\":{},\"overlapping\":{},", args.q, args.letters.overlapping)?;
    let pairs = all(&comparison).map(|(a, b, pair)| {
        let names = [("a", labels[a].as_str().into()), ("b", labels[b].as_str().into())];
        Ok(escape::safe_json(
            &Value::from_iter(names.into_iter().chain(figures(&pair, args))).to_string(),
        ))
    });
    records::write_json_array(out, "pairs", pairs)?;
    if args.top.is_some() {
        write!(out, ",")?;
        let row = |TellingGram { gram, counts: [a, b], score, .. }| {
            let (gram, hex) = records::json_bytes(gram, args.letters.are_unicode());
            format!(
                "{{\"gram\":{gram},\"count_a\":{a},\"count_b\":{b},\"score\":{}{hex}}}",
                Value::from(score)
            )
        };
        records::write_json_array(
            out,
            "grams",
            telling_grams(comparison).map(|gram| gram.map(row)),
        )?;
    }
    writeln!(out, "}}")
}

/// The relaxed form, in which a name may be longer than ten characters and a space follows it.
fn write_phylip(
    out: &mut dyn Write,
    comparison: &Comparison,
    labels: &[String],
    args: &Compare,
) -> io::Result<()> {
    writeln!(out, "{}", labels.len())?;
    labels.iter().enumerate().try_for_each(|(a, label)| {
        // These would break the trees that are made of it.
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
