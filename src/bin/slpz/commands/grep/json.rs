//! `grep --json`, which prints JSON Lines as ripgrep does. A line of any length is written in pieces, and is
//! never held in memory whole.

use std::io::Write;
use std::ops::Range;
use std::time::{Duration, Instant};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};
use slpz::{Line, Site};

use super::place::Names;
use super::printer::Printer;
use super::text::LineText;
use crate::report::failure::Outcome;
use crate::spelling::escape;

/// The statistics of the search of one file, or of all files. Like ripgrep's, they cover only files with a
/// selected line.
#[derive(Clone, Copy, Default)]
struct Figures {
    elapsed: Duration,
    files: u64,
    bytes_searched: u64,
    bytes_printed: u64,
    lines: u64,
    matches: u64,
}

pub struct JsonPrinter {
    started: Instant,
    total: Figures,
}

impl Default for JsonPrinter {
    fn default() -> Self {
        JsonPrinter { started: Instant::now(), total: Figures::default() }
    }
}

/// Writes the JSON messages about one file, and gathers that file's statistics.
struct FileReport<'a, 'b> {
    printer: &'a mut Printer<'b>,
    path: Value,
    figures: Figures,
}

fn data_of(bytes: &[u8]) -> Value {
    str::from_utf8(bytes).map_or_else(
        |_| json!({"bytes": BASE64_STANDARD.encode(bytes)}),
        |text| json!({"text": text}),
    )
}

fn time_of(time: Duration) -> Value {
    json!({"secs": time.as_secs(), "nanos": time.subsec_nanos(), "human": format!("{:.6}s", time.as_secs_f64())})
}

fn put(printer: &mut Printer<'_>, json: &str) -> Outcome {
    if printer.is_terminal {
        printer.put(escape::safe_json(json).as_bytes())
    } else {
        printer.put(json.as_bytes())
    }
}

impl Figures {
    fn to_json(self) -> Value {
        json!({
            "elapsed": time_of(self.elapsed),
            "searches": self.files,
            "searches_with_match": self.files,
            "bytes_searched": self.bytes_searched,
            "bytes_printed": self.bytes_printed,
            "matched_lines": self.lines,
            "matches": self.matches,
        })
    }

    fn add(&mut self, other: Figures) {
        self.elapsed += other.elapsed;
        self.files += other.files;
        self.bytes_searched = self.bytes_searched.saturating_add(other.bytes_searched);
        self.bytes_printed += other.bytes_printed;
        self.lines += other.lines;
        self.matches += other.matches;
    }
}

impl JsonPrinter {
    /// Prints `lines` as JSON, between a `begin` and an `end` message for each file. Returns whether there
    /// were any lines.
    pub fn print_lines(
        &mut self,
        printer: &mut Printer<'_>,
        lines: &mut LineText<'_>,
        names: &Names,
    ) -> Outcome<bool> {
        let (mut started, mut next) = (Instant::now(), lines.next()?);
        let has_lines = next.is_some();
        while let Some(file) = next.as_ref().map(|line| line.file) {
            let figures =
                Figures { files: 1, bytes_searched: lines.file_len(), ..Figures::default() };
            let (mut report, mut nul) =
                (FileReport { printer, path: data_of(&names.of(file)), figures }, None);
            report
                .put(&format!("{}\n", json!({"type": "begin", "data": {"path": report.path}})))?;
            let mut is_first = true;
            while let Some(line) = next.take_if(|line| line.file == file) {
                if nul.is_none() && !report.printer.args.printing.text {
                    nul = lines.nul_for(&line, std::mem::take(&mut is_first))?;
                }
                report.put_line(lines, &line)?;
                next = lines.next()?;
            }
            report.figures.elapsed = std::mem::replace(&mut started, Instant::now()).elapsed();
            self.total.add(report.figures);
            let data = json!({"path": report.path, "binary_offset": nul, "stats": report.figures.to_json()});
            report.put(&format!("{}\n", json!({"type": "end", "data": data})))?;
        }
        Ok(has_lines)
    }

    pub fn print_site(&mut self, printer: &mut Printer<'_>, name: &[u8], site: &Site) -> Outcome {
        let data = json!({
            "path": data_of(name),
            "record": data_of(&site.record),
            "record_number": site.record_number,
            "from": site.range.start + 1,
            "to": site.range.end,
            "strand": if site.is_reverse { "-" } else { "+" },
            "match": data_of(&site.letters),
        });
        self.total.matches += 1;
        put(printer, &format!("{}\n", json!({"type": "site", "data": data})))
    }

    pub fn finish(self, printer: &mut Printer<'_>) -> std::io::Result<()> {
        let data = json!({"elapsed_total": time_of(self.started.elapsed()), "stats": self.total.to_json()});
        writeln!(printer.out, "{}", json!({"data": data, "type": "summary"}))
    }
}

impl FileReport<'_, '_> {
    fn put(&mut self, json: &str) -> Outcome {
        if self.printer.args.printing.quiet {
            return Ok(());
        }
        self.figures.bytes_printed += json.len() as u64;
        put(self.printer, json)
    }

    fn put_line(&mut self, lines: &mut LineText<'_>, line: &Line) -> Outcome {
        let kind = if line.is_selected { "match" } else { "context" };
        self.put(&format!(r#"{{"type":"{kind}","data":{{"path":{},"lines":"#, self.path))?;
        let with_its_end = line.range.start..lines.file_len().min(line.range.end.saturating_add(1));
        self.put_data(lines, with_its_end)?;
        let number =
            Value::from(Some(line.number).filter(|_| !self.printer.args.printing.no_line_number));
        self.put(&format!(
            r#","line_number":{number},"absolute_offset":{},"submatches":["#,
            line.range.start
        ))?;
        let (mut last, mut separator) = (None, "");
        while let Some(found) = lines.next_match(line, last)? {
            self.put(&format!(r#"{}{{"match":"#, std::mem::replace(&mut separator, ",")))?;
            self.put_data(lines, found.clone())?;
            let [start, end] = [found.start, found.end].map(|place| place - line.range.start);
            self.put(&format!(r#","start":{start},"end":{end}}}"#))?;
            (self.figures.matches, last) =
                (self.figures.matches + u64::from(line.is_selected), Some(found));
        }
        self.figures.lines += u64::from(line.is_selected);
        self.put("]}}\n")
    }

    /// Writes the byte `range` of the current file as a JSON object, with the key `text` if it is UTF-8, and
    /// otherwise `bytes` in Base64. Unlike [`data_of`], it never holds the whole range in memory.
    fn put_data(&mut self, lines: &mut LineText<'_>, range: Range<u64>) -> Outcome {
        let (mut is_utf8, mut waiting) = (true, Vec::new());
        lines.for_each_piece(range.clone(), |piece| {
            is_utf8 &= str::from_utf8(piece).is_ok();
            Ok(())
        })?;
        self.put(if is_utf8 { r#"{"text":""# } else { r#"{"bytes":""# })?;
        lines.for_each_piece(range, |piece| {
            if is_utf8 {
                let quoted = Value::from(String::from_utf8_lossy(piece)).to_string();
                return self.put(&quoted[1..quoted.len() - 1]);
            }
            // Base64 takes three bytes at a time.
            waiting.extend(piece);
            let whole = waiting.drain(..waiting.len() / 3 * 3);
            self.put(&BASE64_STANDARD.encode(whole.as_slice()))
        })?;
        self.put(&format!("{}\"}}", BASE64_STANDARD.encode(waiting)))
    }
}
