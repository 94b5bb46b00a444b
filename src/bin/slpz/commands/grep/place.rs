//! Tracks where a text lies: in which operand (a file on the command line or in a searched folder), and in
//! which zips inside it. That location decides which names `grep` prints for the text, and whether the file
//! name globs include it.

use std::borrow::Cow;
use std::path::Path;

use slpz::Part;

use crate::files::suffix::Suffix;
use crate::files::unpack::Formats;
use crate::files::{self, is_dash};
use crate::patterns::globs::{Globs, Verdict};

/// Where a text that `grep` may search lies: its operand (the file on disk, or standard input), its path
/// inside that operand, and whether the file name globs include or exclude it.
#[derive(Clone)]
pub struct Place {
    /// The name of the file on disk that holds the text, or `<stdin>`, as it is printed.
    operand: Vec<u8>,
    /// Whether the command has several operands or a folder, so that printed names must include the operand.
    is_among_several: bool,
    is_standard_input: bool,
    /// Whether the operand is on the command line, and was not found in a folder.
    is_operand_named: bool,
    /// The text's path inside the outermost file: that of a file of a zip, or what `--part` has named.
    inside: Vec<u8>,
    /// Whether the text is the very one that the user has named.
    is_named: bool,
    /// Whether the globs include or exclude the text if it turns out to be a single file.
    as_file: Verdict,
    /// Whether the globs include or exclude the text if it turns out to hold other files, as a tar does.
    as_folder: Verdict,
}

/// The names that `grep` prints for the files of one searched text.
pub struct Names {
    /// The name of the only file, or else the prefix that goes before the name of each part.
    outer: Vec<u8>,
    /// The name of each part that is searched, or `None` if the text is searched as one file.
    parts: Option<Vec<Vec<u8>>>,
    /// Whether the names are printed by default, when neither `--with-filename` nor `--no-filename` is given.
    pub are_needed: bool,
}

impl Names {
    pub fn len(&self) -> usize {
        self.parts.as_ref().map_or(1, Vec::len)
    }

    pub fn of(&self, file: usize) -> Cow<'_, [u8]> {
        match &self.parts {
            None => Cow::Borrowed(&self.outer),
            Some(parts) => joined(&self.outer, &parts[file]),
        }
    }
}

/// Joins two names as `outer/inner`. If either is empty, the result is the other.
fn joined<'a>(outer: &'a [u8], inner: &'a [u8]) -> Cow<'a, [u8]> {
    match (outer, inner) {
        ([], name) | (name, []) => Cow::Borrowed(name),
        _ => Cow::Owned([outer, inner].join(&b'/')),
    }
}

/// `name` without the suffix of an archive or of a compressed file. Globs are matched against this name too,
/// so that `*.log` finds `june.log.slpz`.
fn unpacked(name: &[u8]) -> Vec<u8> {
    let Some(path) = files::path_of(name) else { return name.to_vec() };
    let unpacked = Suffix::default().removed_from(path);
    unpacked
        .unwrap_or_else(|| Formats::All.unpacked_name(path))
        .into_os_string()
        .into_encoded_bytes()
}

impl Place {
    pub fn of_operand(path: &Path, is_named: bool, is_among_several: bool, globs: &Globs) -> Place {
        let operand =
            if is_dash(path) { &b"<stdin>"[..] } else { path.as_os_str().as_encoded_bytes() };
        let verdict = |names: &[&[u8]]| match is_named {
            _ if is_dash(path) => Verdict::Open,
            true => globs.verdict_on_named(names),
            false => globs.verdict(names, Verdict::Open),
        };
        let as_file = verdict(&[operand, &unpacked(operand)]);
        let as_folder = folder_verdict(as_file, verdict(&[operand]));
        Place {
            operand: operand.to_vec(),
            is_among_several,
            is_standard_input: is_dash(path),
            inside: Vec::new(),
            is_operand_named: is_named,
            is_named,
            as_file,
            as_folder,
        }
    }

    /// The location of the file called `name` inside the zip that `self` locates, with the globs applied to
    /// that file.
    pub fn of_file_in_zip(&self, name: &[u8], globs: &Globs) -> Place {
        let as_file = self.verdict(&[name, &unpacked(name)], self.as_folder, globs);
        let as_folder = folder_verdict(as_file, self.verdict(&[name], self.as_folder, globs));
        let inside = joined(&self.inside, name).into_owned();
        Place { inside, is_named: false, as_file, as_folder, ..self.clone() }
    }

    /// The location of the part that `--part` selects by `name` in the text that `self` locates. An empty
    /// `name` means that `--part` has named this text itself.
    pub fn of_part(&self, name: &[u8]) -> Place {
        let inside = joined(&self.inside, name).into_owned();
        Place { is_named: self.is_operand_named, inside, ..self.clone() }
    }

    pub fn operand(&self) -> &[u8] {
        &self.operand
    }

    /// Whether the globs rule the text out, both as a single file and as one that holds others.
    pub fn is_excluded(&self) -> bool {
        self.as_file == Verdict::Excluded && self.as_folder == Verdict::Excluded
    }

    /// Whether the text is searched if it is one file. Standard input always is.
    pub fn is_wanted_as_file(&self, globs: &Globs) -> bool {
        (self.is_standard_input && self.inside.is_empty())
            || globs.admit(self.as_file, self.is_named)
    }

    /// Whether the file name globs let `grep` search `file`, one of the files inside the text.
    pub fn admits(&self, file: &Part, globs: &Globs) -> bool {
        globs.is_empty() || globs.admit(self.verdict_on_part(file, globs), false)
    }

    fn verdict_on_part(&self, part: &Part, globs: &Globs) -> Verdict {
        let around = part.outer().map_or(self.as_folder, |tar| self.verdict_on_part(tar, globs));
        self.verdict(&[part.name()], around, globs)
    }

    /// Whether the globs include or exclude a file that lies inside the text that `self` locates, and goes by
    /// any of these `names`. `around` is their decision on its container. Each name is tried with and without
    /// the outermost file's path before it, but if that path was typed on the command line, its folders
    /// exclude nothing.
    fn verdict(&self, names: &[&[u8]], around: Verdict, globs: &Globs) -> Verdict {
        let inside = Vec::from_iter(names.iter().map(|name| joined(&self.inside, name)));
        let whole = Vec::from_iter(inside.iter().map(|name| joined(&self.operand, name)));
        let [inside, whole] =
            [&inside, &whole].map(|names| Vec::from_iter(names.iter().map(|name| &name[..])));
        match globs.verdict(&[&inside[..], &whole].concat(), around) {
            Verdict::Excluded if self.is_operand_named => globs.verdict(&inside, around),
            verdict => verdict,
        }
    }

    /// The names of the text's `files`, or of the text if it is one file.
    pub fn names(&self, files: Option<&[Part]>) -> Names {
        let outer = joined(if self.is_among_several { &self.operand } else { &[] }, &self.inside)
            .into_owned();
        let or_operand = |name: &[u8]| {
            if name.is_empty() && outer.is_empty() { &self.operand } else { name }.to_vec()
        };
        match files {
            Some(files) => {
                let parts = Some(files.iter().map(|file| or_operand(file.name())).collect());
                Names { outer, parts, are_needed: true }
            }
            None => {
                let are_needed = self.is_among_several || !self.is_named;
                Names { outer: or_operand(&outer), parts: None, are_needed }
            }
        }
    }
}

/// Whether the globs include or exclude a file that holds others. The file is included if its name matches
/// with or without its suffix (`by_either_name`). Only the decision on its `own` full name excludes it, since
/// `june.log.slpz` may hold more than logs.
fn folder_verdict(by_either_name: Verdict, own: Verdict) -> Verdict {
    if by_either_name == Verdict::Included { by_either_name } else { own }
}
