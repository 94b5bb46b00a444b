//! Statistics for programs: TSV, CSV and JSON.

use std::fmt::Write as _;
use std::io::{self, Write};

use serde_json::Value;
use slpz::{Row, Stats};

use super::delimited::Delimited;
use crate::args::{self, Format};
use crate::escape;
use crate::failure::Failure;

/// The rows, with any failure ready to pass through a writer's result.
pub fn rows(stats: Stats) -> impl Iterator<Item = io::Result<Row>> {
    stats.into_iter().map(|row| row.map_err(|error| Failure::of_library("stats", &error).carried()))
}

pub fn write(
    out: &mut dyn Write,
    stats: Stats,
    args: &args::Stats,
    format: Format,
) -> io::Result<()> {
    if format == Format::Json {
        write!(out, "{{\"q\":{},\"overlapping\":{},", args.q, args.letters.overlapping)?;
        write_json_fields(out, stats, args)?;
        return writeln!(out, "}}");
    }
    let style = Delimited { is_csv: format == Format::Csv };
    let separator = style.separator();
    if args.summary {
        style.write_header(out, &["measure", "value"])?;
        summary(&stats)
            .iter()
            .try_for_each(|(name, value)| writeln!(out, "{name}{separator}{value}"))
    } else if args.histogram {
        style.write_header(out, &["count", "grams"])?;
        stats.histogram().try_for_each(|(count, grams)| writeln!(out, "{count}{separator}{grams}"))
    } else {
        style.write_header(out, &["gram", "count"])?;
        let mut line = String::new();
        rows(stats).try_for_each(|row| {
            let Row { gram, count, .. } = row?;
            line.clear();
            push_gram(&mut line, &gram, args.letters.are_unicode());
            if style.is_csv {
                line = escape::csv_field(&line);
            }
            _ = writeln!(line, "{separator}{count}");
            out.write_all(line.as_bytes())
        })
    }
}

pub fn push_gram(out: &mut String, gram: &[u8], keeps_characters: bool) {
    if keeps_characters { escape::push_readable(out, gram) } else { escape::push_ascii(out, gram) }
}

fn summary(stats: &Stats) -> [(&'static str, String); 3] {
    [
        ("total", stats.total().to_string()),
        ("distinct", stats.distinct().to_string()),
        ("entropy", format!("{:.6}", stats.entropy())),
    ]
}

fn write_json_fields(out: &mut dyn Write, stats: Stats, args: &args::Stats) -> io::Result<()> {
    if args.summary {
        write!(
            out,
            "{}",
            summary(&stats).map(|(name, value)| format!("\"{name}\":{value}")).join(",")
        )
    } else if args.histogram {
        let bins = stats
            .histogram()
            .map(|(count, grams)| Ok(format!("{{\"count\":{count},\"grams\":{grams}}}")));
        write_json_array(out, "histogram", bins)
    } else {
        write_json_array(out, "grams", rows(stats).map(|row| row.map(|row| json_row(row, args))))
    }
}

pub fn write_json_array(
    out: &mut dyn Write,
    name: &str,
    items: impl Iterator<Item = io::Result<String>>,
) -> io::Result<()> {
    write!(out, "\"{name}\":[")?;
    for (nth, item) in items.enumerate() {
        write!(out, "{}{}", if nth == 0 { "" } else { "," }, item?)?;
    }
    write!(out, "]")
}

fn json_row(Row { gram, count, .. }: Row, args: &args::Stats) -> String {
    let (gram, hex) = json_bytes(gram, args.letters.are_unicode());
    format!("{{\"gram\":{gram},\"count\":{count}{hex}}}")
}

/// `bytes` as a JSON string. That can hold only Unicode, so any others are escaped, and get a field
/// `hex`, which is returned with a comma before it.
pub fn json_bytes(bytes: Vec<u8>, keeps_characters: bool) -> (String, String) {
    let (text, hex) = match String::from_utf8(bytes) {
        Ok(text) => (text, String::new()),
        Err(invalid) => {
            let mut text = String::new();
            push_gram(&mut text, invalid.as_bytes(), keeps_characters);
            let digits: String =
                invalid.as_bytes().iter().map(|byte| format!("{byte:02x}")).collect();
            (text, format!(",\"hex\":\"{digits}\""))
        }
    };
    (escape::safe_json(&Value::from(text).to_string()), hex)
}
