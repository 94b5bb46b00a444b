//! One operand of `grep`, and the files in it.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

use slpz::{Haystack, Part, Resources};

use super::globs::Globs;
use crate::args::{Grep, Scope};
use crate::failure::{self, Failure, Naming, Outcome};
use crate::files::input::Input;
use crate::files::opening::OpenArchive;
use crate::files::output::Output;
use crate::files::sources::Sources;
use crate::files::suffix::Suffix;
use crate::files::{self, unpack};
use crate::warnings;

const OPENING_BYTES: usize = 4096;

pub struct Target {
    pub input: Input,
    text: Searched,
    /// Those of an archive that are searched, unless its text is one file.
    files: Option<Vec<Part>>,
}

enum Searched {
    Archive(Box<OpenArchive>),
    /// A file that can seek, and where its text starts.
    Plain(File, u64),
}

/// The names of the files of a haystack.
pub struct Names {
    /// That of the only file, or else what goes before each part's.
    outer: Vec<u8>,
    parts: Option<Vec<Vec<u8>>>,
}

impl Names {
    pub fn are_parts(&self) -> bool {
        self.parts.is_some()
    }

    pub fn len(&self) -> usize {
        self.parts.as_ref().map_or(1, Vec::len)
    }

    pub fn of(&self, file: usize) -> Cow<'_, [u8]> {
        match &self.parts {
            None => Cow::Borrowed(&self.outer),
            Some(parts) => inside(&self.outer, &parts[file]),
        }
    }
}

/// The name of something `inner` in `outer`, either of which may have none.
fn inside<'a>(outer: &'a [u8], inner: &'a [u8]) -> Cow<'a, [u8]> {
    match (outer, inner) {
        ([], name) | (name, []) => Cow::Borrowed(name),
        _ => Cow::Owned([outer, inner].join(&b'/')),
    }
}

impl Target {
    /// `None` if it is the `output` too, which would never end.
    pub fn open(
        path: &Path,
        args: &Grep,
        resources: &Resources,
        output: &Output,
    ) -> Outcome<Option<Target>> {
        let input = Input::open(path)?;
        if output.is_among(&Sources::of([&path.to_owned()])) {
            failure::warn(&input.name, "it is also the output, and is left out");
            return Ok(None);
        }
        let (mut file, start) = input.seekable_text(args.limits.memory())?;
        let mut opening = Vec::new();
        (&file)
            .take(OPENING_BYTES as u64)
            .read_to_end(&mut opening)
            .and_then(|_| file.seek(std::io::SeekFrom::Start(start)))
            .of(&input.name)?;
        // A file with the suffix that is no archive is more likely damaged than plain.
        let text = match files::starts_as_archive(&opening) || Suffix::default().ends(path) {
            true => Searched::Archive(Box::new(input.archive_of(file, resources)?)),
            false => Searched::Plain(file, start),
        };
        Ok(Some(Target { input, text, files: None }))
    }

    /// Settles what is searched, and names it. `None` if that is nothing. Globs do not apply to a file
    /// that `is_named` by the user, but do to those in it.
    pub fn choose_files(
        &mut self,
        scope: &Scope,
        globs: &Globs,
        is_several: bool,
        is_named: bool,
    ) -> Outcome<Option<Names>> {
        let own = self
            .input
            .path
            .as_ref()
            .map_or(&b"<stdin>"[..], |path| path.as_os_str().as_encoded_bytes());
        let part = scope.selection.name()?.unwrap_or_default();
        let mut files = match &mut self.text {
            Searched::Archive(archive) => {
                self.input.select(archive, &scope.selection)?;
                if scope.whole { Vec::new() } else { archive.files().of(&self.input.name)? }
            }
            Searched::Plain(..) if part.is_empty() => Vec::new(),
            Searched::Plain(..) => {
                return Err(Failure::of(&self.input.name, "it is no archive, and so has no parts"));
            }
        };
        let outer = inside(if is_several { own } else { &[] }, part).into_owned();
        if files.is_empty() {
            let is_admitted = is_named
                || self.input.path.as_deref().is_some_and(|path| {
                    let unpacked = Suffix::default()
                        .removed_from(path)
                        .unwrap_or_else(|| unpack::unpacked_name(path));
                    globs.admit_any([own, unpacked.as_os_str().as_encoded_bytes()])
                });
            let outer = if outer.is_empty() { own.to_vec() } else { outer };
            return Ok(is_admitted.then_some(Names { outer, parts: None }));
        }
        files.retain(|file| globs.admit_any([&inside(part, file.name())]));
        warnings::report_packed(&self.input.name, &files);
        let name_of = |file: &Part| {
            if file.name().is_empty() && outer.is_empty() { own } else { file.name() }.to_vec()
        };
        let parts = Some(files.iter().map(name_of).collect());
        self.files = Some(files);
        Ok(Some(Names { outer, parts }))
    }

    pub fn haystack(&mut self, resources: &Resources) -> Outcome<Haystack<'_>> {
        match (&mut self.text, &self.files) {
            (Searched::Archive(archive), Some(files)) => archive.haystack_of(files),
            (Searched::Archive(archive), None) => archive.haystack(),
            (Searched::Plain(file, _), _) => Haystack::plain(&*file, resources),
        }
        .of(&self.input.name)
    }

    pub fn has_fasta_layout(&self) -> bool {
        matches!(&self.text, Searched::Archive(archive) if archive.frames().any(slpz::Frame::is_fasta))
    }

    /// The start of the text, or nothing if that cannot be had at once.
    pub fn opening(&mut self) -> Vec<u8> {
        let mut opening = vec![0; OPENING_BYTES];
        let len = match &mut self.text {
            Searched::Archive(archive) if self.files.is_none() && archive.frames().len() == 1 => {
                archive.extract(0, &mut opening).ok()
            }
            Searched::Archive(_) => None,
            Searched::Plain(file, start) => file
                .seek(std::io::SeekFrom::Start(*start))
                .and_then(|_| file.read(&mut opening))
                .ok(),
        };
        opening.truncate(len.unwrap_or(0));
        opening
    }
}
