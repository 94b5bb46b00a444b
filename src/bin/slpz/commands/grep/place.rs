//! Where a text stands among the operands and the zips in them, which decides its names and what the
//! globs say of it.

use std::borrow::Cow;
use std::path::Path;

use slpz::Part;

use crate::files::suffix::Suffix;
use crate::files::unpack::Formats;
use crate::files::{self, is_dash};
use crate::globs::{Globs, Verdict};

#[derive(Clone)]
pub struct Place {
    /// The operand as it is printed, and whether there are several.
    operand: Vec<u8>,
    is_among_several: bool,
    /// Whether the operand is on the command line, and was not found in a folder.
    is_operand_named: bool,
    /// The path inside the operand: that of a file of a zip, or what `--part` has named.
    inside: Vec<u8>,
    /// Whether the text is the very one that the user has named.
    is_named: bool,
    /// The verdicts if the text is one file, and if it holds others.
    as_file: Verdict,
    as_folder: Verdict,
}

/// The names of the files of a haystack.
pub struct Names {
    /// The name of the only file, or else what goes before each part's.
    outer: Vec<u8>,
    parts: Option<Vec<Vec<u8>>>,
    /// Whether they are printed unless a flag says otherwise.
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

/// The name of something `inner` in `outer`, either of which may have none.
fn joined<'a>(outer: &'a [u8], inner: &'a [u8]) -> Cow<'a, [u8]> {
    match (outer, inner) {
        ([], name) | (name, []) => Cow::Borrowed(name),
        _ => Cow::Owned([outer, inner].join(&b'/')),
    }
}

/// `name` without the suffix of an archive or of a compressed file, by which globs know that file too.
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
            inside: Vec::new(),
            is_operand_named: is_named,
            is_named,
            as_file,
            as_folder,
        }
    }

    /// The place of the file of this `name` in the zip that is here.
    pub fn of_file_in_zip(&self, name: &[u8], globs: &Globs) -> Place {
        let as_file = self.verdict(&[name, &unpacked(name)], self.as_folder, globs);
        let as_folder = folder_verdict(as_file, self.verdict(&[name], self.as_folder, globs));
        let inside = joined(&self.inside, name).into_owned();
        Place { inside, is_named: false, as_file, as_folder, ..self.clone() }
    }

    /// The place of what `--part` names here with `name`, which is empty for the text itself.
    pub fn of_part(&self, name: &[u8]) -> Place {
        let inside = joined(&self.inside, name).into_owned();
        Place { is_named: self.is_operand_named, inside, ..self.clone() }
    }

    pub fn operand(&self) -> &[u8] {
        &self.operand
    }

    /// Whether the globs rule the text out, whatever it turns out to be.
    pub fn is_excluded(&self) -> bool {
        self.as_file == Verdict::Excluded && self.as_folder == Verdict::Excluded
    }

    /// Whether the text is searched if it is one file. Standard input always is.
    pub fn is_wanted_as_file(&self, globs: &Globs) -> bool {
        (self.operand == b"<stdin>" && self.inside.is_empty())
            || globs.admit(self.as_file, self.is_named)
    }

    /// Whether the globs admit this `file` of the text.
    pub fn admits(&self, file: &Part, globs: &Globs) -> bool {
        globs.is_empty() || globs.admit(self.verdict_on_part(file, globs), false)
    }

    fn verdict_on_part(&self, part: &Part, globs: &Globs) -> Verdict {
        let around = part.outer().map_or(self.as_folder, |tar| self.verdict_on_part(tar, globs));
        self.verdict(&[part.name()], around, globs)
    }

    /// The verdict on something here that has these `names`. Each counts with the operand's before it too,
    /// but the folders on the way to a named operand exclude nothing.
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

/// The verdict on a file that holds others. The name without its suffix may include it, but only its
/// `own` name excludes it, since `june.log.slpz` may hold more than logs.
fn folder_verdict(by_either_name: Verdict, own: Verdict) -> Verdict {
    if by_either_name == Verdict::Included { by_either_name } else { own }
}
