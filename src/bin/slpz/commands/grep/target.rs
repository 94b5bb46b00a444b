//! What one operand of `grep` holds: an archive or a plain file, or for a zip several of them.

use std::fs::File;
use std::io::Read;

use slpz::{FileType, Haystack, Part, PlainFile, Resources, TextWarning};

use crate::failure::{Failure, Naming, Outcome};
use crate::files::copy::TemporaryCopy;
use crate::files::input::Input;
use crate::files::opening::OpenArchive;
use crate::files::selecting::Selectable;
use crate::files::unpack::{self, Formats, Unpacked, Zip};
use crate::files::{self, suffix::Suffix};

/// So many of a text's first bytes are looked at for a reason why nothing was found.
const OPENING_BYTES: usize = 4096;

/// What an input has turned out to be.
pub enum Opened {
    Text(Target),
    /// What the input holds, in a temporary file; and the damage that has cut that short, if any.
    Unpacked(Input, Option<Failure>),
    Zip(Zip),
    /// A compressed file that holds no other files, and is not wanted itself.
    Unwanted,
}

pub struct Target {
    text: Searched,
    /// The files that are searched, unless the text is one file.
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

/// Opens `input`. Unless it `is_wanted` as one file, it is unpacked only if it may hold others.
pub fn open(input: &Input, is_wanted: bool, resources: &Resources, memory: u64) -> Outcome<Opened> {
    let mut opening = Vec::new();
    input.take(OPENING_BYTES as u64).read_to_end(&mut opening).of(&input.name)?;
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
    let file = match input.rewound_by(opening.len())? {
        Some(file) => file,
        None => TemporaryCopy::of(&input.name, bytes)?.whole()?,
    };
    // A file with the suffix that is no archive is more likely damaged than plain.
    let has_suffix = input.path.as_ref().is_some_and(|path| Suffix::default().ends(path));
    let text = if files::starts_as_archive(&opening) || (has_suffix && is_wanted) {
        Searched::Archive(Box::new(input.archive_of(file, resources)?))
    } else {
        Searched::Plain(Box::new(PlainFile::new(file, resources).of(&input.name)?), opening)
    };
    Ok(Opened::Text(Target { text, files: None }))
}

/// Copies the `text` of the file called `name` to a temporary file, which then goes by that name.
pub fn copy(name: &str, mut text: impl Read, is_wanted: bool) -> Outcome<Opened> {
    let mut opening = Vec::new();
    let read = (&mut text).take(FileType::OPENING_BYTES as u64).read_to_end(&mut opening).of(name);
    if !is_wanted && read.is_ok() && !may_hold_files(&opening) {
        return Ok(Opened::Unwanted);
    }
    // A decoder that has failed may not be asked again.
    let copy =
        TemporaryCopy::of(name, opening.chain(text.take(if read.is_ok() { u64::MAX } else { 0 })))?;
    Ok(Opened::Unpacked(Input::of(copy.file, name.to_owned(), None)?, read.err().or(copy.fault)))
}

impl Target {
    pub fn as_selectable(&mut self) -> &mut dyn Selectable {
        match &mut self.text {
            Searched::Archive(archive) => &mut **archive,
            Searched::Plain(file, _) => &mut **file,
        }
    }

    /// The innermost files of the text, if it has any.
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

    /// What the latest listing or search has noticed.
    pub fn warnings(&self) -> &[TextWarning] {
        match &self.text {
            Searched::Archive(archive) => archive.text_warnings(),
            Searched::Plain(file, _) => file.text_warnings(),
        }
    }

    pub fn has_fasta_layout(&self) -> bool {
        matches!(&self.text, Searched::Archive(archive) if archive.frames().any(slpz::Frame::is_fasta))
    }

    /// The start of the text if it is one file, or nothing if that cannot be had at once.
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
