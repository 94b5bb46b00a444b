//! The files of a tar as parts, as `tar x` would restore them.

use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use hashbrown::{DefaultHashBuilder, HashMap};

use super::listing::{Lister, Listing};
use super::names::components;
use super::part::{Hearsay, Part, PartKind};
use crate::error::{Error, Result};
use crate::filetypes::extents::{Extent, Extents};
use crate::filetypes::file_type::FileType;
use crate::filetypes::tar::{Entry, EntryKind, Flaw};
use crate::filetypes::tar_entries::{Claim, TarEntries};
use crate::filetypes::text_bytes::FileBytes;
use crate::format::files::FileInfo;
use crate::support::quoting::quoted;
use crate::warning::{Warning, Warnings};

#[derive(Default)]
pub(crate) struct TarFiles {
    /// The tar's files, in order. If the tar is cut short, the last file may be incomplete.
    pub files: Vec<Part>,
    /// The flaw that ended the entries early, and the byte range of the tar that no entry covers. `None` for
    /// a sound tar.
    pub flaw: Option<(Flaw, Range<u64>)>,
    pub warnings: Warnings,
    /// The byte ranges of the tar that hold its folders, symbolic links and devices.
    pub without_text: Vec<Range<u64>>,
    /// The byte ranges of the tar whose entries are unknown, since their headers are lost.
    pub unnamed: Vec<Range<u64>>,
    /// The damage through which the first header is lost.
    pub damage: Option<Error>,
}

pub(super) enum TarFile<'a> {
    New(&'a Part),
    /// A hard link to the earlier file that has this index among the tar's files.
    HardLinkTo(usize),
    /// The files from the one with this index on are taken back.
    NoneFrom(usize),
}

/// The latest tar entry of each name, kept so that a hard link can find its target. Most tars have no hard link,
/// so the names of files are hashed only when one comes.
#[derive(Default)]
struct HardLinkTargets {
    /// Maps the hash of a file's name to its index, for the first `files_hashed` files.
    files: HashMap<u64, usize>,
    files_hashed: usize,
    /// Maps the hash of the name of an entry without text to the number of files before that entry.
    without_text: HashMap<u64, usize>,
    hasher: DefaultHashBuilder,
}

impl HardLinkTargets {
    /// The bytes of memory that one name takes in the table, with room for the table to double.
    const BYTES_PER_NAME: u64 = 64;

    fn hash_of(&self, name: &[u8]) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        components(name).for_each(|component| component.hash(&mut hasher));
        hasher.finish()
    }

    /// The index in `files` of the entry called `name`. `Some(None)` if that entry has no text, and `None` if
    /// there is no such entry.
    fn get(&mut self, name: &[u8], files: &[Part]) -> Option<Option<usize>> {
        for (index, file) in files.iter().enumerate().skip(self.files_hashed) {
            self.files.insert(self.hash_of(file.name()), index);
        }
        self.files_hashed = files.len();
        let is_named = |&index: &usize| components(files[index].name()).eq(components(name));
        let hash = self.hash_of(name);
        match (self.files.get(&hash).copied().filter(is_named), self.without_text.get(&hash)) {
            (Some(index), later) if later.is_none_or(|&before| before <= index) => {
                Some(Some(index))
            }
            (_, without_text) => without_text.map(|_| None),
        }
    }
}

impl Lister<'_> {
    /// The entries of `part` as far as damage has left them, or `None` if it is no tar.
    pub(crate) fn read_damaged_tar(&mut self, part: &Part) -> Result<Option<TarFiles>> {
        let is_tar = self.file_type_of(part)? == FileType::Tar;
        let found = is_tar.then(|| self.read_tar(part, |_, _| Ok(()))).transpose()?;
        Ok(found.filter(|found| !found.files.is_empty()))
    }

    /// Lists the files of `tar` from its headers, or from the directory. `on_file` is called as each file is found,
    /// while the file's first bytes are still cheap to read. After a lost header, this goes on at the next.
    pub(super) fn read_tar(
        &mut self,
        tar: &Part,
        mut on_file: impl FnMut(&mut Self, TarFile<'_>) -> Result<()>,
    ) -> Result<TarFiles> {
        let (mut files, extents) = (self.new_list(), &tar.extents);
        let mut reader =
            TarEntries::of(&mut FileBytes { text: self.text, extents }, 0..tar.text_len())?;
        let (mut targets, mut warnings) = (HardLinkTargets::default(), Warnings::default());
        // `resumed` is the number of files before the latest loss, until what follows is known to be of this tar.
        let (mut found, mut resumed) = (TarFiles::default(), None);
        loop {
            let (start, text) = (reader.position(), &mut FileBytes { text: self.text, extents });
            let (Entry { name, mode, modified, kind }, claim) = match reader.next(text, true) {
                Ok(Some(entry)) => entry,
                Ok(None) => break,
                Err(error) => {
                    found.damage.get_or_insert(reader.pass_over_loss(text, error)?);
                    found.unnamed.push(start..reader.position());
                    resumed = Some(files.all.len());
                    files.charge(HardLinkTargets::BYTES_PER_NAME)?;
                    continue;
                }
            };
            // If a tar ends and entries go on, those since the loss may be of a tar inside this one.
            if let Some(count) = resumed.take_if(|_| reader.has_passed_end()) {
                found.take_back_up_to(start);
                files.all.truncate(count);
                targets = HardLinkTargets::default();
                on_file(self, TarFile::NoneFrom(count))?;
            }
            let mut target = None;
            let extents = match kind {
                EntryKind::File(extents) => Some(in_whole_text(&extents, &tar.extents)),
                EntryKind::HardLink(to) if !to.is_empty() => {
                    let found = targets.get(&to, &files.all);
                    if found.is_none() {
                        warnings.add(Warning::LeftOutOfTar, &name);
                    }
                    target = found.flatten();
                    target.map(|index| files.all[index].extents.clone())
                }
                EntryKind::Unreadable => {
                    warnings.add(Warning::LeftOutOfTar, &name);
                    continue;
                }
                EntryKind::HardLink(_) | EntryKind::WithoutText => None,
            };
            if extents.is_some()
                || targets.without_text.insert(targets.hash_of(&name), files.all.len()).is_none()
            {
                files.charge(HardLinkTargets::BYTES_PER_NAME)?;
            }
            let Some(extents) = extents else {
                match found.without_text.last_mut().filter(|last| last.end == start) {
                    Some(last) => last.end = reader.position(),
                    None => found.without_text.push(start..reader.position()),
                }
                continue;
            };
            let mut file =
                tar.inner(PartKind::InTar, FileInfo::as_named(name, mode, modified), extents);
            file.is_hard_link |= target.is_some();
            file.hearsay = hearsay_of(claim, tar, target.map(|index| &files.all[index]));
            on_file(self, target.map_or(TarFile::New(&file), TarFile::HardLinkTo))?;
            files.push(file)?;
        }
        Ok(TarFiles { files: files.all, flaw: reader.flaw(), warnings, ..found })
    }
}

/// What a directory has said of a file in `tar`, given its `claim` about the file's own entry. `target` is the
/// file that the entry leads to if it is a hard link.
fn hearsay_of(claim: Option<Claim>, tar: &Part, target: Option<&Part>) -> Hearsay {
    let opening =
        target.map_or(claim.as_ref().map(|claim| claim.codes), |file| file.hearsay.opening);
    let under = target.unwrap_or(tar).hearsay.claim.as_ref();
    // The claims of the hard links on the way to a file are left out, as there could be any number of them.
    let under =
        if target.is_some() { under.and_then(Claim::past_hard_link) } else { under }.cloned();
    let claim = match claim {
        Some(claim) => Some(Arc::new(claim.placed(tar.range().start, under))),
        None => under,
    };
    Hearsay { claim, opening }
}

/// Converts a file's extents (its stored byte ranges and holes) within its tar (`inner`) into extents within
/// the whole text, given the tar's own extents there (`outer`).
fn in_whole_text(inner: &Extents, outer: &Extents) -> Extents {
    if !inner.has_holes() {
        return outer.slice(inner.stored());
    }
    let extents = inner.of_range(0..inner.len()).flat_map(|extent| match extent {
        Extent::Stored(range) => outer.of_range(range).collect(),
        hole => vec![hole],
    });
    Extents::joined(extents, outer.stored_from(inner.stored().start))
}

impl TarFiles {
    /// Makes the latest range with unknown entries reach up to the offset `end` of the tar.
    fn take_back_up_to(&mut self, end: u64) {
        if let Some(last) = self.unnamed.last_mut() {
            self.without_text.retain(|range| range.start < last.end);
            last.end = end;
        }
    }

    /// Lists the complete files of `tar`. Any flaw in the tar becomes the listing's `fault` (the error to
    /// report), except text after the tar's end, which GNU tar accepts and which only gets a warning.
    pub(super) fn into_listing(self, tar: &Part) -> Listing {
        let TarFiles { files: mut parts, flaw, mut warnings, damage, .. } = self;
        let fault = match flaw {
            None => None,
            Some((Flaw::TextAfterEnd, _)) => {
                warnings.add(Warning::BrokenTar, &[]);
                None
            }
            Some((flaw, rest)) => {
                parts.pop_if(|last| rest.is_empty() && last.range().end == tar.range().end);
                let place = parts.last().map_or("its start".to_owned(), |last| quoted(last.name()));
                let cause = format!("the text is a tar, but is broken after {place}: {flaw}");
                Some(Error::invalid_input(cause))
            }
        };
        Listing { parts, fault: damage.or(fault), warnings }
    }
}
