//! Finds a sequence record of FASTA or FASTQ as samtools does, and reads some of its bases.

use std::io::Write;
use std::ops::Range;

use super::listing::{Lister, Records, Scope};
use super::names::unescaped;
use super::part::{Part, PartKind};
use crate::error::{Error, ErrorKind, Result};
use crate::support::quoting::{printed, quoted};
use crate::text::{BROKEN_FASTQ, RecordReader, Token};

impl Lister<'_> {
    /// The sequence record called `name` in `scope`, as [`Archive::find_record`](crate::Archive::find_record)
    /// finds it.
    pub(crate) fn find_record(&mut self, scope: &Scope, name: &[u8]) -> Result<Part> {
        let mut error = match self.look_up(scope, name, Records::Always)? {
            Ok(record) if record.kind == PartKind::FastaRecord => return Ok(record),
            Ok(file) => Error::invalid_input(format!(
                "{} is a file and no record of FASTA; for a record in it, write {}/NAME",
                quoted(file.name()),
                printed(name)
            )),
            Err(miss) => miss.into_error(name),
        };
        let (raw, mut found, mut similar) = (unescaped(name), None::<(Part, Vec<Part>)>, None);
        for file in self.files(scope)? {
            let mut records =
                self.list(&Scope::One(file.clone()), Records::IfItStartsWithOne)?.parts;
            records.retain(|part| part.kind == PartKind::FastaRecord);
            let holds_name = |record: &&Part| memchr::memmem::find(record.name(), name).is_some();
            similar =
                similar.or_else(|| records.iter().find(holds_name).map(|part| quoted(part.name())));
            records.retain(|record| [name, &raw].contains(&record.name()));
            match &found {
                _ if records.is_empty() => {}
                // The name is ambiguous only between different files: a later version of a file replaces the
                // earlier, and a hard link is the same file as its target.
                Some((other, _))
                    if other.name() != file.name() && other.extents != file.extents =>
                {
                    let [a, b] =
                        [other, &file].map(|file| printed(&[file.name(), name].join(&b'/')));
                    let cause =
                        format!("several files have a record {}; write {a} or {b}", quoted(name));
                    return Err(Error::invalid_input(cause));
                }
                _ => found = Some((file, records)),
            }
        }
        if let Some(similar) = similar.filter(|_| error.kind() == ErrorKind::NoSuchPart) {
            let cause = format!("there is no record {}; the nearest: {similar}", quoted(name));
            error = Error::new(ErrorKind::NoSuchPart, cause);
        }
        let (_, records) = found.ok_or(error)?;
        Ok(self.first_namesake(&records, &records[0]).clone())
    }

    /// Writes to `out` the letters at the positions `bases`, counted from 0, of the sequence record `record`.
    /// Returns how many letters were written.
    pub(crate) fn write_bases(
        &mut self,
        record: &Part,
        bases: Range<u64>,
        out: &mut dyn Write,
    ) -> Result<u64> {
        record.confirm(self.text)?;
        let utf16 = self.file_type_of(record)?.utf16();
        let (mut reader, mut passed) = (RecordReader::new(0..record.text_len(), utf16), 0);
        while passed < bases.end
            && let Some(token) = reader.next(&mut |offset, out| self.read(record, offset, out))?
        {
            match token {
                Token::Letters(letters) => {
                    let len = letters.len() as u64;
                    let inside = |place: u64| place.saturating_sub(passed).min(len) as usize;
                    let wanted = letters.get(inside(bases.start)..inside(bases.end));
                    out.write_all(wanted.unwrap_or_default())?;
                    passed += len;
                }
                Token::Broken => return Err(Error::invalid_input(BROKEN_FASTQ)),
                Token::Header { .. } | Token::Barrier => {}
            }
        }
        Ok(passed.min(bases.end).saturating_sub(bases.start))
    }
}
