//! An entry of a tar in the form in which an archive's directory lists it.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::LazyLock;

use hashbrown::DefaultHashBuilder;

use super::header::BLOCK_BYTES;
use super::reader::{Entry, EntryKind};

const BLOCK: u64 = BLOCK_BYTES as u64;

#[derive(Clone, Copy, Default, Hash, PartialEq)]
pub(crate) enum ListedKind {
    File,
    HardLink,
    WithoutText,
    /// An entry that is too rare to be worth a form of its own, such as a sparse file. Only its place is
    /// listed, and a reader takes it from the tar's text.
    #[default]
    InText,
}

#[derive(Default, Hash)]
pub(crate) struct Listed {
    pub kind: ListedKind,
    pub name: Vec<u8>,
    /// The name that a hard link leads to.
    pub target: Vec<u8>,
    pub mode: u32,
    /// The time of the last change, in seconds after 1970.
    pub modified: i64,
    /// The number of 512-byte blocks from the end of the previous entry to a file's data, or to the end of any
    /// other entry.
    pub header_blocks: u64,
    /// The length in bytes of a file's data.
    pub len: u64,
}

impl Listed {
    pub(crate) const LONGEST_NAME: usize = 4096;

    /// Lists `entry`, which takes `range` of the text that it was read from.
    pub(crate) fn of(Entry { name, mode, modified, kind }: Entry, range: Range<u64>) -> Listed {
        let whole = Listed {
            header_blocks: (range.end - range.start).div_ceil(BLOCK),
            ..Listed::default()
        };
        let named = Listed {
            name,
            mode,
            modified,
            header_blocks: whole.header_blocks,
            ..Listed::default()
        };
        match kind {
            _ if named.name.len() > Listed::LONGEST_NAME => whole,
            EntryKind::File(file) if !file.has_holes() => {
                let header_blocks = (file.stored().start - range.start) / BLOCK;
                let listed =
                    Listed { kind: ListedKind::File, header_blocks, len: file.len(), ..named };
                // A sparse file without holes may leave some of its entry unused.
                let is_exact =
                    listed.total_len().is_some_and(|len| len / BLOCK == whole.header_blocks);
                if is_exact { listed } else { whole }
            }
            EntryKind::HardLink(target) if target.len() <= Listed::LONGEST_NAME => {
                Listed { kind: ListedKind::HardLink, target, ..named }
            }
            EntryKind::WithoutText => Listed { kind: ListedKind::WithoutText, ..named },
            _ => whole,
        }
    }

    /// The bytes of the entry before a file's data, or all its bytes if it is no file. `None` for 2⁶⁴ or more.
    pub(crate) fn header_len(&self) -> Option<u64> {
        self.header_blocks.checked_mul(BLOCK)
    }

    /// The bytes of the whole entry, with the padding of its last block. `None` for 2⁶⁴ or more.
    pub(crate) fn total_len(&self) -> Option<u64> {
        self.header_len()?.checked_add(self.len.checked_next_multiple_of(BLOCK)?)
    }

    /// A hash of all that is listed. Its key is random for each process.
    pub(crate) fn fingerprint(&self) -> u64 {
        static KEYED: LazyLock<DefaultHashBuilder> = LazyLock::new(DefaultHashBuilder::default);
        KEYED.hash_one(self)
    }

    /// The reverse of [`Listed::of`], for an entry whose data start at the offset `data_start`. `None` if the
    /// entry must be read from the text.
    pub(crate) fn into_entry(self, data_start: u64) -> Option<Entry> {
        let kind = match self.kind {
            ListedKind::File => EntryKind::File((data_start..data_start + self.len).into()),
            ListedKind::HardLink => EntryKind::HardLink(self.target),
            ListedKind::WithoutText => EntryKind::WithoutText,
            ListedKind::InText => return None,
        };
        Some(Entry { name: self.name, mode: self.mode, modified: self.modified, kind })
    }
}
