//! `extract --region`: FASTA records, or some of their bases, as `samtools faidx` prints them.

use std::ffi::OsString;
use std::io::{self, BufWriter, Write};
use std::ops::Range;

use slpz::{ErrorKind, Part, PartKind};

use crate::args::parse_span;
use crate::escape;
use crate::failure::{self, Failure, Naming, Outcome};
use crate::files::input::Input;
use crate::files::opening::OpenArchive;
use crate::files::output::Output;

const LINE_BASES: usize = 60;

pub struct Region<'a> {
    typed: &'a [u8],
    record: Part,
    /// Counted from 0.
    bases: Range<u64>,
}

/// All are found before any is written.
pub fn find_all<'a>(
    input: &Input,
    archive: &mut OpenArchive,
    typed: &'a [OsString],
) -> Outcome<Vec<Region<'a>>> {
    typed.iter().map(|typed| find(input, archive, typed.as_encoded_bytes())).collect()
}

fn find<'a>(input: &Input, archive: &mut OpenArchive, typed: &'a [u8]) -> Outcome<Region<'a>> {
    // A name may have a colon of its own, and braces say where it ends.
    let mut record_named = |name: &[u8]| match (look_up(input, archive, name)?, name) {
        (Err(_), [b'{', inner @ .., b'}']) => look_up(input, archive, inner),
        (found, _) => Ok(found),
    };
    let (record, bases) = match (record_named(typed)?, memchr::memrchr(b':', typed)) {
        (Err(_), Some(colon)) => {
            let record = record_named(&typed[..colon])??;
            let misuse = || {
                Failure::Misuse(format!(
                    "the region `{}` is not NAME:FROM-TO, with FROM at least 1 and TO no less",
                    escape::readable(typed)
                ))
            };
            (
                record,
                str::from_utf8(&typed[colon + 1..]).ok().and_then(parse_span).ok_or_else(misuse)?,
            )
        }
        (found, _) => (found?, 0..u64::MAX),
    };
    if record.kind() != PartKind::FastaRecord {
        let name = escape::readable(record.name());
        return Err(Failure::of(
            &input.name,
            format_args!(
                "`{name}` is a file and no record of FASTA; for a record in it, write {name}/NAME"
            ),
        ));
    }
    Ok(Region { typed, record, bases })
}

/// The part of this name, or else what to say if it is not found under another reading either.
/// Where the archive holds files, a record that only one of them has needs no file's name before it.
fn look_up(
    input: &Input,
    archive: &mut OpenArchive,
    name: &[u8],
) -> Outcome<Result<Part, Failure>> {
    let missing = match archive.find_part(name) {
        Err(error) if error.kind() == ErrorKind::NoSuchPart => {
            Failure::of_library(&input.name, &error)
        }
        found => return found.map(Ok).of(&input.name),
    };
    let files = archive.parts().of(&input.name)?;
    let (mut found, mut similar) = (Vec::new(), None);
    for file in files.iter().filter(|file| file.file().is_some()) {
        let mut records = match archive.parts_of(file) {
            Err(broken_tar) if broken_tar.kind() == ErrorKind::InvalidInput => continue,
            parts => parts.of(&input.name)?,
        };
        records.retain(|part| part.kind() == PartKind::FastaRecord);
        let holds_name = |record: &&Part| memchr::memmem::find(record.name(), name).is_some();
        similar = similar.or_else(|| {
            records.iter().find(holds_name).map(|record| escape::readable(record.name()))
        });
        let record = records.into_iter().rfind(|record| record.name() == name);
        found.extend(record.map(|record| (escape::readable(file.name()), record)));
    }
    let name = escape::readable(name);
    let Some((last, record)) = found.pop() else {
        let nearest =
            similar.map(|similar| format!("there is no record `{name}`; the nearest: `{similar}`"));
        return Ok(Err(nearest.map_or(missing, |cause| Failure::of(&input.name, cause))));
    };
    if let Some((other, _)) = found.iter().find(|(file, _)| *file != last) {
        let cause =
            format!("several files have a record `{name}`; write {other}/{name} or {last}/{name}");
        return Err(Failure::of(&input.name, cause));
    }
    Ok(Ok(record))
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
        let written =
            archive.extract_bases(&self.record, self.bases.clone(), &mut lines).of(&input.name)?;
        lines
            .out
            .write_all(if lines.column > 0 { b"\n" } else { b"" })
            .and_then(|()| lines.out.flush())
            .of(&output.name)?;
        let is_cut = if self.bases.end == u64::MAX {
            written == 0 && self.bases.start > 0
        } else {
            written < self.bases.end - self.bases.start
        };
        if is_cut {
            failure::warn(
                &input.name,
                format_args!(
                    "the region `{}` goes past the end of its record",
                    escape::readable(self.typed)
                ),
            );
        }
        Ok(())
    }
}

/// Ends a line after every [`LINE_BASES`].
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
