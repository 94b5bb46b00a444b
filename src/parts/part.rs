//! [`Part`], a named range of a text, and lists of parts.

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::filetypes::extents::Extents;
use crate::filetypes::file_type::{FileType, Opening, OpeningCodes};
use crate::filetypes::tar_entries::{Claim, confirm_file};
use crate::filetypes::text_bytes::TextBytes;
use crate::format::files::FileInfo;
use crate::runtime::Budget;
use crate::runtime::machine::grow_large;

/// Where a [`Part`] gets its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PartKind {
    /// The part was appended as a file.
    Appended,
    /// The part is text that is in no file: beside appended files, or after the last sound entry of a
    /// broken tar. It has no name of its own.
    Unnamed,
    /// The part is a file of a tar: a regular one, a sparse one or a hard link.
    InTar,
    /// The part is a sequence record of FASTA or FASTQ, with its header. Its name is the header's first word.
    FastaRecord,
}

/// A named range of an archive's text. Every method is O(1).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    pub(crate) kind: PartKind,
    pub(crate) file: FileInfo,
    /// Where the part's bytes lie in the archive's whole text, and where it has holes (runs of zeros that a
    /// tar does not store).
    pub(crate) extents: Extents,
    pub(crate) known_start: KnownStart,
    pub(crate) is_hard_link: bool,
    /// The file type and encoding that the part's first bytes show. Only a listing of files fills this in.
    pub(crate) opening: Option<Opening>,
    pub(super) outer: Option<Arc<Part>>,
    pub(crate) hearsay: Hearsay,
}

/// What an archive's directory has said of a part. That takes no part in comparisons, since a part is the same
/// however it was found.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hearsay {
    /// The claims that lead to the part, which are confirmed before its text is given out.
    pub claim: Option<Arc<Claim>>,
    pub opening: Option<OpeningCodes>,
}

impl PartialEq for Hearsay {
    fn eq(&self, _: &Hearsay) -> bool {
        true
    }
}

impl Eq for Hearsay {}

/// What is known of the start of a part's text without reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KnownStart {
    /// Nothing is known, so the part's first bytes must be read to find its type and encoding.
    Unjudged,
    /// The type and encoding are known. A sequence record has the encoding of its file, and a file that a cut
    /// between shards divides has its start read when the shards are planned.
    Judged(Opening),
    /// The part is the rest of a file that starts in an earlier shard.
    Earlier,
}

impl Part {
    pub(crate) fn new(kind: PartKind, file: FileInfo, extents: Extents) -> Part {
        let known_start = KnownStart::Unjudged;
        Part {
            kind,
            file,
            extents,
            known_start,
            is_hard_link: false,
            opening: None,
            outer: None,
            hearsay: Hearsay::default(),
        }
    }

    pub(crate) fn unnamed(range: Range<u64>) -> Part {
        Part::new(PartKind::Unnamed, FileInfo::new(""), range.into())
    }

    /// Which kind of part this is.
    pub fn kind(&self) -> PartKind {
        self.kind
    }

    /// The part's name, which may be any bytes. The name starts with those of the enclosing parts only if the
    /// part comes from [`Archive::files`](crate::Archive::files).
    pub fn name(&self) -> &[u8] {
        self.file.name()
    }

    /// The part's name, mode and time, if it is a file.
    pub fn file(&self) -> Option<&FileInfo> {
        matches!(self.kind, PartKind::Appended | PartKind::InTar).then_some(&self.file)
    }

    /// Where the part lies in the archive's whole text. A hard link has the range of its target. The
    /// range of a [sparse](Part::is_sparse) file lacks its holes, so [select](crate::Archive::select)
    /// a part to read it.
    pub fn range(&self) -> Range<u64> {
        self.extents.stored()
    }

    /// The length of the part's text in bytes, holes included.
    pub fn text_len(&self) -> u64 {
        self.extents.len()
    }

    /// Whether the part has holes: runs of zeros that its tar does not store.
    pub fn is_sparse(&self) -> bool {
        self.extents.has_holes()
    }

    /// Whether the part is a hard link of a tar, or lies in one, so that an earlier part has the same text.
    pub fn is_hard_link(&self) -> bool {
        self.is_hard_link
    }

    /// The type of file that the part's first bytes show. `None` unless the part comes from
    /// [`Archive::files`](crate::Archive::files).
    pub fn file_type(&self) -> Option<FileType> {
        self.opening.map(|opening| opening.file_type)
    }

    /// The tar in which [`Archive::files`](crate::Archive::files) found this part. `None` if the part was
    /// found in another way or lies in no tar, or if the tar is the whole text.
    pub fn outer(&self) -> Option<&Part> {
        self.outer.as_deref()
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        let claim = self.hearsay.claim.as_ref().map_or(0, |_| size_of::<(Claim, [usize; 2])>());
        (size_of::<Part>() + self.name().len() + claim) as u64 + self.extents.memory_bytes()
    }

    /// A copy of this part to serve as a whole text. The copy has no name, so that none appears in warnings
    /// or before the names of the parts inside it.
    pub(crate) fn as_whole_text(&self) -> Part {
        Part { file: FileInfo::new(""), outer: None, ..self.clone() }
    }

    /// A copy of this part that does not count as a hard link.
    pub(crate) fn as_own_file(&self) -> Part {
        Part { is_hard_link: false, ..self.clone() }
    }

    /// A part that lies in this one, at `extents` of the whole text.
    pub(super) fn inner(&self, kind: PartKind, file: FileInfo, extents: Extents) -> Part {
        let hearsay = Hearsay { claim: self.hearsay.claim.clone(), opening: None };
        Part { is_hard_link: self.is_hard_link, hearsay, ..Part::new(kind, file, extents) }
    }

    /// Fails unless the part is what the directory of its `text` has said it is.
    pub(crate) fn confirm(&self, text: &mut dyn TextBytes) -> Result<()> {
        confirm_file(text, &self.extents, self.hearsay.claim.as_deref())
    }

    /// Refuses a part that lies outside a text of `text_len` bytes.
    pub(crate) fn check_within(&self, text_len: u64) -> Result<()> {
        match self.range().end <= text_len {
            true => Ok(()),
            false => Err(Error::invalid_input("the part lies outside the archive's text")),
        }
    }
}

/// Refuses `parts` that overlap, are out of order, or lie outside a text of `text_len` bytes. Hard links are
/// exempt from the checks of order and overlap.
pub(crate) fn check_order(parts: &[Part], text_len: u64) -> Result<()> {
    parts.iter().try_for_each(|part| part.check_within(text_len))?;
    let own = parts.iter().filter(|part| !part.is_hard_link);
    match own.is_sorted_by(|a, b| a.range().end <= b.range().start) {
        true => Ok(()),
        false => Err(Error::invalid_input("the parts overlap, or are not in order")),
    }
}

/// A list of parts that returns an error once it outgrows its memory budget.
pub(crate) struct PartList {
    pub all: Vec<Part>,
    bytes: u64,
    budget: Budget,
}

impl PartList {
    pub(crate) fn within(budget: Budget) -> PartList {
        PartList { all: Vec::new(), bytes: 0, budget }
    }

    pub(crate) fn push(&mut self, part: Part) -> Result<()> {
        // A vector doubles as it grows, so each part is also charged for one spare slot.
        self.charge(part.memory_bytes() + size_of::<Part>() as u64)?;
        grow_large(&mut self.all, 1);
        self.all.push(part);
        Ok(())
    }

    /// Charges the list's budget for `bytes` of memory, which may be held outside the list itself.
    pub(super) fn charge(&mut self, bytes: u64) -> Result<()> {
        self.bytes += bytes;
        self.budget.spend_growing(self.bytes).map(drop)
    }
}
