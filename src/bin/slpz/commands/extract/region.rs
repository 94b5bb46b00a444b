//! `extract --region`: prints sequence records of FASTA, or some of their bases, as `samtools faidx` does.

use std::io::{self, BufWriter, Write};
use std::ops::Range;

use slpz::{ErrorKind, Part};

use crate::archives::opening::OpenArchive;
use crate::archives::selecting::without_operand;
use crate::args::parse_span;
use crate::files::input::Input;
use crate::files::output::Output;
use crate::files::warnings;
use crate::report::failure::{self, Failure, Naming, Outcome};
use crate::spelling::escape;

const LINE_BASES: usize = 60;

pub struct Region<'a> {
    typed: &'a [u8],
    sequence_record: Part,
    /// The positions of the bases, counted from 0. An end of `u64::MAX` means the end of the sequence record.
    bases: Range<u64>,
}

/// Finds the region that the user has `typed`: a sequence record's name, with an optional range of its bases.
pub fn find<'a>(input: &Input, archive: &mut OpenArchive, typed: &'a [u8]) -> Outcome<Region<'a>> {
    // A sequence record's name may itself contain a colon. Writing `{NAME}` in braces says where the name
    // ends.
    let mut sequence_record_named = |name: &[u8]| match (look_up(input, archive, name)?, name) {
        (Err(_), [b'{', inner @ .., b'}']) => look_up(input, archive, inner),
        (found, _) => Ok(found),
    };
    let whole = sequence_record_named(typed)?;
    let (sequence_record, bases) = match memchr::memrchr(b':', typed).filter(|_| whole.is_err()) {
        None => (whole?, 0..u64::MAX),
        Some(colon) => {
            let sequence_record = sequence_record_named(&typed[..colon])??;
            let Some(bases) = str::from_utf8(&typed[colon + 1..]).ok().and_then(parse_span) else {
                return failure::misuse(format!(
                    "the region `{}` is not NAME:FROM-TO, with FROM at least 1 and TO no less",
                    escape::readable(typed)
                ));
            };
            (sequence_record, bases)
        }
    };
    warnings::report_on_text(&input.name, archive.text_warnings());
    Ok(Region { typed, sequence_record, bases })
}

/// Finds the sequence record called `name`, with or without the input's own name before it. The inner error
/// means that there is no such sequence record, so the caller may split what the user typed into a name and a
/// range in another way. The outer error is any other failure.
fn look_up(
    input: &Input,
    archive: &mut OpenArchive,
    name: &[u8],
) -> Outcome<Result<Part, Failure>> {
    let is_missing = |error: &slpz::Error| error.kind() == ErrorKind::NoSuchPart;
    let found = match (archive.find_record(name), without_operand(name, input.operand())) {
        (Err(error), Some(inside)) if is_missing(&error) => archive.find_record(inside),
        (found, _) => found,
    };
    match found {
        Err(error) if is_missing(&error) => Ok(Err(Failure::of_library(&input.name, &error))),
        found => found.map(Ok).of(&input.name),
    }
}

impl Region<'_> {
    pub fn write(
        &self,
        input: &Input,
        archive: &mut OpenArchive,
        output: &Output,
        escapes: bool,
    ) -> Outcome {
        let mut lines = LineWrapper { out: BufWriter::with_capacity(1 << 16, output), column: 0 };
        let header =
            if escapes { escape::readable(self.typed).into_bytes() } else { self.typed.to_vec() };
        lines.out.write_all(&[b">", &header[..], b"\n"].concat()).of(&output.name)?;
        let written = archive
            .extract_bases(&self.sequence_record, self.bases.clone(), &mut lines)
            .of(&input.name)?;
        lines.out.write_all(if lines.column > 0 { b"\n" } else { b"" }).of(&output.name)?;
        lines.flush().of(&output.name)?;
        let is_cut = if self.bases.end == u64::MAX {
            written == 0 && self.bases.start > 0
        } else {
            written < self.bases.end - self.bases.start
        };
        if is_cut {
            let region = escape::readable(self.typed);
            let cause = format!("the region `{region}` goes past the end of its record");
            failure::warn(&input.name, cause);
        }
        Ok(())
    }
}

/// A writer that inserts a line feed after every [`LINE_BASES`] bases.
struct LineWrapper<W> {
    out: W,
    column: usize,
}

impl<W: Write> Write for LineWrapper<W> {
    fn write(&mut self, bases: &[u8]) -> io::Result<usize> {
        let len = bases.len().min(LINE_BASES - self.column);
        self.out.write_all(&bases[..len])?;
        self.column = (self.column + len) % LINE_BASES;
        self.out.write_all(if self.column == 0 && len > 0 { b"\n" } else { b"" }).map(|()| len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
