//! Decides how each file of a text is decoded. Refuses or warns about a file whose type or encoding does not
//! suit the question.

use crate::error::{Error, Result};
use crate::filetypes::compressed::{Format, SIGNATURE_BYTES};
use crate::filetypes::file_type::FileType;
use crate::filetypes::utf16;
use crate::grammar::Segment;
use crate::grammar::walk::{REST, State};
use crate::support::quoting::quoted;
use crate::text::alphabet::Alphabet;
use crate::text::boundary::FileStart;
use crate::warning::{Warning, Warnings};

pub(super) struct FileChecks {
    alphabet: Alphabet,
    lenient: bool,
    /// The file that the question is reading, which any warning or error about its encoding must name.
    pub present: FileStart,
    has_judged_a_file: bool,
    pub warnings: Warnings,
}

/// The error that refuses a question because of `cause`. It names `file` if that has a name.
fn refusal(file: &FileStart, cause: impl std::fmt::Display) -> Error {
    Error::invalid_input(match &file.name[..] {
        [] => cause.to_string(),
        name => format!("{}: {cause}", quoted(name)),
    })
}

impl FileChecks {
    pub(super) fn new(alphabet: Alphabet, lenient: bool) -> FileChecks {
        FileChecks {
            alphabet,
            lenient,
            present: FileStart::end_of_text(),
            has_judged_a_file: false,
            warnings: Warnings::default(),
        }
    }

    /// Checks the type and encoding of `file`, and returns the state in which the UTF-16 decoder starts on
    /// it. The state is [`REST`] if the file is not to be decoded.
    pub(super) fn first_state_of(&mut self, file: &FileStart) -> Result<State> {
        let (file_type, is_bytes) = (file.opening.file_type, self.alphabet == Alphabet::Bytes);
        // Unless the question is lenient, the files are one text, which is judged by its start.
        let is_first = !std::mem::replace(&mut self.has_judged_a_file, true);
        let must_be_read = file.stands_alone || (is_first && !self.lenient);
        let warning = match (file_type, file_type.wide_encoding()) {
            (FileType::Compressed(format), _) => {
                return self.note_compressed(format, file).map(|()| REST);
            }
            // A question about bytes may be given any data, so a short file of an odd length is not taken to
            // be in a wide encoding such as UTF-16.
            (_, Some(name)) if is_bytes => {
                let may_be_wide =
                    file.len.is_multiple_of(2) || file.len > FileType::OPENING_BYTES as u64;
                may_be_wide.then_some(Warning::WideEncoding(name))
            }
            (_, Some(name)) => match file_type.utf16().filter(|_| self.lenient) {
                Some(order) => return Ok(order.first_state()),
                None if must_be_read => {
                    let cure = format!("convert it to UTF-8 first (iconv -f {name} -t UTF-8)");
                    return Err(refusal(file, format_args!("the text is in {name}; {cure}")));
                }
                None => Some(Warning::WideEncoding(name)),
            },
            (FileType::Tar, _) if self.alphabet.is_of_sequences() => Some(Warning::TarHeaders),
            _ => {
                // A binary file among several is no cause for a warning.
                let is_text = file.name.is_empty() && file.stands_alone || !file.opening.has_nul;
                let matters = is_bytes || self.alphabet.is_of_words();
                (matters && is_text && file.opening.is_not_utf8).then_some(Warning::NotUtf8)
            }
        };
        warning.into_iter().for_each(|warning| self.warnings.add(warning, &file.name));
        Ok(REST)
    }

    /// Warns about or refuses compressed data at the offset `start` of `segment`, where the question begins to read
    /// it. Each segment is checked because an
    /// archive that `cat` has joined to another is not reported as the start of a file, but does start a
    /// frame.
    pub(super) fn check_segment(&mut self, segment: Segment<'_>, start: u64) -> Result<()> {
        let mut signature = [0; SIGNATURE_BYTES];
        let len = segment.extract(start, &mut signature);
        match Format::of(&signature[..len]) {
            Some(format) if self.present.opening.file_type != FileType::Compressed(format.name) => {
                let member = FileStart { stands_alone: true, ..FileStart::end_of_text() };
                self.note_compressed(format.name, &member)
            }
            _ => Ok(()),
        }
    }

    fn note_compressed(&mut self, format: &'static str, file: &FileStart) -> Result<()> {
        let warning = Warning::Compressed(format);
        self.warnings.add(warning.clone(), &file.name);
        if self.alphabet.is_of_sequences() && file.stands_alone {
            return Err(refusal(file, format_args!("{warning}, and no FASTA")));
        }
        Ok(())
    }

    /// Refuses the file that is being read as soon as the decoder's `state` shows broken UTF-16, but only if
    /// the file has an answer of its own ([`FileStart::stands_alone`]).
    pub(super) fn check_decoding(&self, state: State) -> Result<()> {
        match utf16::has_met_broken_unit(state) && self.present.stands_alone {
            true => Err(refusal(&self.present, Warning::BrokenUtf16)),
            false => Ok(()),
        }
    }

    /// Checks the decoder's `state` at the end of a file. Broken or unfinished UTF-16 is an error if the file
    /// has an answer of its own, and otherwise a warning.
    pub(super) fn check_end_of_file(&mut self, state: State) -> Result<()> {
        if !utf16::has_met_broken_unit(state) && utf16::finish(state).is_none() {
            return Ok(());
        } else if self.present.stands_alone {
            return Err(refusal(&self.present, Warning::BrokenUtf16));
        }
        self.warnings.add(Warning::BrokenUtf16, &self.present.name);
        Ok(())
    }
}
