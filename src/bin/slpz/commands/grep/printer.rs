//! Prints lines, counts and names as ripgrep does.

use std::io::{self, BufWriter, Write};
use std::ops::Range;

use slpz::{Line, Site};

use super::place::Names;
use super::text::LineText;
use crate::args::{Color, Grep};
use crate::files::output::Output;
use crate::report::failure::{Naming, Outcome};
use crate::spelling::escape;

const RESET: &str = "\x1b[0m";
const NAME: &str = "\x1b[35m";
const NUMBER: &str = "\x1b[32m";
const MATCH: &str = "\x1b[1m\x1b[31m";

pub struct Printer<'a> {
    pub out: BufWriter<&'a Output>,
    pub output: &'a Output,
    pub args: &'a Grep,
    pub shows_names: bool,
    pub is_terminal: bool,
    shows_numbers: bool,
    has_color: bool,
    has_printed: bool,
    /// The line ending for output that does not take its ending from the searched file.
    line_end: &'static [u8],
}

impl<'a> Printer<'a> {
    pub fn new(output: &'a Output, args: &'a Grep) -> Self {
        let (flags, is_terminal) = (&args.printing, output.is_terminal());
        let is_set = |name| std::env::var_os(name).filter(|value| !value.is_empty());
        let shows_color =
            is_set("NO_COLOR").is_none() && is_set("TERM").is_some_and(|term| term != "dumb");
        Printer {
            out: BufWriter::with_capacity(1 << 16, output),
            output,
            args,
            shows_names: false,
            is_terminal,
            shows_numbers: flags.line_number || (is_terminal && !flags.no_line_number),
            has_color: flags.color == Color::Always
                || (flags.color == Color::Auto && is_terminal && shows_color),
            has_printed: false,
            line_end: if args.matching.crlf && !is_terminal { b"\r\n" } else { b"\n" },
        }
    }

    pub fn put(&mut self, bytes: &[u8]) -> Outcome {
        self.out.write_all(bytes).of(&self.output.name)
    }

    fn in_color(&mut self, color: &str, print: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        if !self.has_color {
            return print(self);
        }
        self.put(RESET.as_bytes())?;
        self.put(color.as_bytes())?;
        print(self)?;
        self.put(RESET.as_bytes())
    }

    fn put_name(&mut self, name: &[u8], then: &[u8]) -> Outcome {
        self.in_color(NAME, |printer| match printer.is_terminal {
            true => printer.put(escape::readable(name).as_bytes()),
            false => printer.put(name),
        })?;
        self.put(then)
    }

    fn put_number(&mut self, color: &str, number: u64, then: &[u8]) -> Outcome {
        self.in_color(color, |printer| printer.put(itoa::Buffer::new().format(number).as_bytes()))?;
        self.put(then)
    }

    fn put_text(&mut self, text: &[u8]) -> Outcome {
        if self.is_terminal {
            self.put(escape::without_control_codes(text).as_bytes())
        } else {
            self.put(text)
        }
    }

    /// Writes the name of a file, followed by the separator `then`, or by a NUL instead under `--null`.
    fn put_file(&mut self, name: &[u8], then: &[u8]) -> Outcome {
        self.put_name(name, if self.args.printing.null { b"\0" } else { then })
    }

    pub fn print_name(&mut self, name: &[u8]) -> Outcome {
        self.put_file(name, self.line_end)
    }

    pub fn print_count(&mut self, name: &[u8], count: u64) -> Outcome {
        if self.shows_names {
            self.put_file(name, b":")?;
        }
        self.put(itoa::Buffer::new().format(count).as_bytes())?;
        self.put(self.line_end)
    }

    pub fn print_site(&mut self, name: &[u8], site: &Site) -> Outcome {
        if self.shows_names {
            self.put_file(name, b":")?;
        }
        // `extract --region` takes a name alone to mean the first sequence record that has it, so a repeated
        // name is printed with `@NUMBER`.
        let number =
            if site.is_name_repeated { format!("@{}", site.record_number) } else { String::new() };
        self.put_name(&[&site.record, number.as_bytes()].concat(), b":")?;
        self.put_number(NUMBER, site.range.start + 1, b":")?;
        if self.args.matching.canonical {
            self.put(if site.is_reverse { b"-:" } else { b"+:" })?;
        }
        self.in_color(MATCH, |printer| printer.put_text(&site.letters))?;
        self.end_line()
    }

    fn end_line(&mut self) -> Outcome {
        self.end_line_with(self.line_end)
    }

    fn end_line_with(&mut self, line_end: &[u8]) -> Outcome {
        self.put(line_end)?;
        // On a terminal, flush each line: the user is waiting for it, and the next match may be far off.
        if self.is_terminal { self.out.flush() } else { io::Result::Ok(()) }.of(&self.output.name)
    }

    /// Prints `lines`, with `--` between runs of lines that are not adjacent when context is shown. Returns
    /// whether there were any lines.
    pub fn print_lines(&mut self, lines: &mut LineText<'_>, names: &Names) -> Outcome<bool> {
        let (mut last, mut name) = (None::<Line>, Default::default());
        while let Some(line) = lines.next()? {
            let same_file = last.take().filter(|last| last.file == line.file);
            if same_file.is_none() {
                name = names.of(line.file);
            }
            let nul = if self.args.printing.text {
                None
            } else {
                lines.nul_for(&line, same_file.is_none())?
            };
            let follows = same_file.is_some_and(|last| last.number + 1 == line.number);
            if std::mem::replace(&mut self.has_printed, true)
                && !follows
                && self.args.printing.context() != (0, 0)
            {
                self.put(b"--")?;
                self.put(self.line_end)?;
            }
            match nul {
                Some(place) => self.report_binary(&name, place).map(|()| lines.skip_file())?,
                None => self.print_line(lines, &name, &line)?,
            }
            last = Some(line);
        }
        Ok(last.is_some())
    }

    fn report_binary(&mut self, name: &[u8], nul: u64) -> Outcome {
        if self.shows_names {
            self.put_name(name, b": ")?;
        }
        self.put(
            format!("binary file matches (found \"\\0\" byte around offset {nul})").as_bytes(),
        )?;
        self.end_line()
    }

    fn print_line(&mut self, lines: &mut LineText<'_>, name: &[u8], line: &Line) -> Outcome {
        let only_matching = self.args.printing.only_matching;
        let mut found =
            if only_matching || self.has_color { lines.next_match(line, None)? } else { None };
        if only_matching && found.is_some() {
            while let Some(range) = found {
                self.put_prelude(name, line, range.start)?;
                self.put_match(lines, range.clone())?;
                self.end_line()?;
                found = lines.next_match(line, Some(range))?;
            }
            return Ok(());
        }
        self.put_prelude(name, line, line.range.start)?;
        // As in ripgrep, a line keeps the line ending that it has in the file, unless it has none or is
        // coloured. On a terminal, the ending is always replaced.
        let has_own_end = line.range.end < lines.file_len();
        let replaces_end =
            self.is_terminal || (self.args.matching.crlf && found.is_some() && has_own_end);
        let end = line.range.end - u64::from(replaces_end && lines.ends_in_return(&line.range)?);
        let mut done = line.range.start;
        while let Some(mut range) = found {
            // Matches that touch are coloured as one.
            found = lines.next_match(line, Some(range.clone()))?;
            while let Some(next) = found.take_if(|next| next.start == range.end) {
                (range.end, found) = (next.end, lines.next_match(line, Some(next))?);
            }
            lines.for_each_piece(done..range.start.min(end), |text| self.put_text(text))?;
            done = range.end;
            self.put_match(lines, range.start..done.min(end))?;
        }
        lines.for_each_piece(done..end, |text| self.put_text(text))?;
        self.end_line_with(if has_own_end && !replaces_end { b"\n" } else { self.line_end })
    }

    fn put_match(&mut self, lines: &mut LineText<'_>, range: Range<u64>) -> Outcome {
        if range.is_empty() {
            return Ok(());
        }
        self.in_color(MATCH, |printer| lines.for_each_piece(range, |text| printer.put_text(text)))
    }

    fn put_prelude(&mut self, name: &[u8], line: &Line, offset: u64) -> Outcome {
        let separator = if line.is_selected { b":" } else { b"-" };
        if self.shows_names {
            self.put_file(name, separator)?;
        }
        if self.shows_numbers {
            self.put_number(NUMBER, line.number, separator)?;
        }
        if self.args.printing.byte_offset { self.put_number("", offset, separator) } else { Ok(()) }
    }
}
