//! Opens an input of `grep` as what it turns out to be: an archive, a plain file, a compressed file or a zip.

use std::fs::File;
use std::io::Read;

use slpz::{FileType, Haystack, Part, PlainFile, Resources, TextWarning};

use crate::archives::opening::{OpenArchive, Reach, report_damage};
use crate::archives::selecting::{find_in_archive, find_printed};
use crate::files;
use crate::files::copy::TemporaryCopy;
use crate::files::input::Input;
use crate::files::unpack::{self, Formats, Unpacked, Zip};
use crate::report::failure::{Failure, Naming, Outcome};

/// The number of bytes at the start of a text that are examined for a reason why nothing was found.
const OPENING_BYTES: usize = 4096;

/// What an input has turned out to be.
pub enum Opened {
    Text(Target),
    /// The decompressed content of the input, in a temporary file, and the error that cut it short, if any.
    Unpacked(Input, Option<Failure>),
    Zip(Zip),
    /// A compressed file or a file of a zip that is skipped: it holds no other files, and the globs do not
    /// include it.
    Unwanted,
}

/// A text that is ready to be searched: an archive or a plain file.
pub struct Target {
    text: Searched,
    /// The files inside the text that are to be searched, or `None` if the text is searched as one file.
    pub files: Option<Vec<Part>>,
}

enum Searched {
    Archive(Box<OpenArchive>),
    /// A plain file, and its first bytes.
    Plain(Box<PlainFile<File>>, Vec<u8>),
}

/// Whether a file that starts with `opening` may have files in it.
fn may_hold_files(opening: &[u8]) -> bool {
    matches!(FileType::of(opening), FileType::Tar | FileType::Compressed(_))
}

/// Opens `input` for searching. `is_wanted` says whether the input is to be searched if it is a single file.
/// If not, a compressed input is unpacked only if it may hold other files.
pub fn open(
    input: &Input,
    is_wanted: bool,
    reach: Reach,
    resources: &Resources,
    memory: u64,
) -> Outcome<Opened> {
    let opening = files::first_bytes(input, OPENING_BYTES).of(&input.name)?;
    let (is_packed, bytes) = (Formats::All.find(&opening).is_some(), opening.chain(input));
    if is_packed {
        let bytes: Box<dyn Read> = if input.rewound_by(opening.len())?.is_some() {
            Box::new(input)
        } else {
            Box::new(bytes)
        };
        return match unpack::open(input, bytes, Some(Formats::All), memory)? {
            Unpacked::Zip(zip) => Ok(Opened::Zip(zip)),
            Unpacked::Stream(text) => copy(&input.name, text, is_wanted),
        };
    }
    let file = input.rewound_or_copied(opening.len(), bytes)?;
    // A file that is named `.slpz` but does not start as an archive is more likely damaged than plain, so it
    // is opened as an archive to get an error.
    let text = if files::starts_as_archive(&opening) || (input.is_named_as_archive() && is_wanted) {
        Searched::Archive(Box::new(input.archive_of(file, reach, resources)?))
    } else {
        Searched::Plain(Box::new(PlainFile::new(file, resources).of(&input.name)?), opening)
    };
    Ok(Opened::Text(Target { text, files: None }))
}

/// Copies the `text` of the file called `name` to a temporary file, which goes by that name in messages.
/// Unless the text `is_wanted` as a single file, it is copied only if it may hold other files.
pub fn copy(name: &str, mut text: impl Read, is_wanted: bool) -> Outcome<Opened> {
    let mut opening = Vec::new();
    let read = (&mut text).take(FileType::OPENING_BYTES as u64).read_to_end(&mut opening).of(name);
    if !is_wanted && read.is_ok() && !may_hold_files(&opening) {
        return Ok(Opened::Unwanted);
    }
    // A decoder that has failed must not be read again, so after an error only `opening` is copied.
    let copy =
        TemporaryCopy::of(name, opening.chain(text.take(if read.is_ok() { u64::MAX } else { 0 })))?;
    Ok(Opened::Unpacked(Input::of(copy.file, name.to_owned(), None)?, read.err().or(copy.fault)))
}

impl Target {
    /// Restricts the text to the part that `--part` gives as `name`. `operand` is the input's own name.
    pub fn select(&mut self, name: &[u8], operand: &[u8]) -> slpz::Result<()> {
        match &mut self.text {
            Searched::Archive(archive) => {
                let part = find_in_archive(archive, name, operand)?;
                archive.select(part.as_ref())
            }
            Searched::Plain(file, _) => {
                let part = find_printed(name, operand, |name| file.find_part(name))?;
                file.select(part.as_ref())
            }
        }
    }

    /// The files inside the text, if it has any. A tar among them is replaced by the files that it holds.
    pub fn list_files(&mut self) -> slpz::Result<Vec<Part>> {
        match &mut self.text {
            Searched::Archive(archive) => archive.files(),
            Searched::Plain(file, _) => file.files(),
        }
    }

    pub fn haystack(&mut self) -> slpz::Result<Haystack<'_>> {
        match (&mut self.text, &self.files) {
            (Searched::Archive(archive), Some(files)) => archive.haystack_of(files),
            (Searched::Archive(archive), None) => archive.haystack(),
            (Searched::Plain(file, _), Some(files)) => file.haystack_of(files),
            (Searched::Plain(file, _), None) => file.haystack(),
        }
    }

    /// The warnings about the text from the latest listing of its files or the latest search.
    pub fn warnings(&self) -> &[TextWarning] {
        match &self.text {
            Searched::Archive(archive) => archive.text_warnings(),
            Searched::Plain(file, _) => file.text_warnings(),
        }
    }

    /// Warns if reading the text, which is called `name`, has gone around damage.
    pub fn report_damage(&self, name: &str) {
        if let Searched::Archive(archive) = &self.text {
            report_damage(name, archive);
        }
    }

    pub fn has_fasta_layout(&self) -> bool {
        matches!(&self.text, Searched::Archive(archive) if archive.frames().any(slpz::Frame::is_fasta))
    }

    /// The first bytes of the text. Empty if the text is searched as several files, or is an archive of
    /// several frames, whose start would have to be decoded again.
    pub fn opening(&mut self) -> Vec<u8> {
        match &mut self.text {
            _ if self.files.is_some() => Vec::new(),
            Searched::Archive(archive) if archive.frames().len() == 1 => {
                let mut opening = vec![0; OPENING_BYTES];
                let len = archive.extract(0, &mut opening).unwrap_or(0);
                opening.truncate(len);
                opening
            }
            Searched::Archive(_) => Vec::new(),
            Searched::Plain(_, opening) => opening.clone(),
        }
    }
}
