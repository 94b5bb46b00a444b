//! Where the bytes of a file lie in an enclosing text. Nearly every file is one range of that text, but a
//! sparse file of a tar is several, with holes between them.

use std::ops::Range;
use std::sync::Arc;

use crate::error::Result;

/// A function that fills a buffer with the bytes of a text from a given offset on. The range must lie in the
/// text.
pub(crate) type ReadAt<'a> = dyn FnMut(u64, &mut [u8]) -> Result<()> + 'a;

/// Some consecutive bytes of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    /// Bytes that are stored in this range of the enclosing text, such as a tar.
    Stored(Range<u64>),
    /// A hole of a sparse file: this many zero bytes, which are stored nowhere.
    Hole(u64),
}

impl Extent {
    pub(crate) fn len(&self) -> u64 {
        match self {
            Extent::Stored(range) => range.end - range.start,
            Extent::Hole(len) => *len,
        }
    }

    fn slice(&self, inside: Range<u64>) -> Extent {
        match self {
            Extent::Stored(all) => Extent::Stored(all.start + inside.start..all.start + inside.end),
            Extent::Hole(_) => Extent::Hole(inside.end - inside.start),
        }
    }
}

/// Where all bytes of one file lie in an enclosing text, such as a tar. The file's stored pieces (its extents
/// other than holes) follow each other in that text without a gap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Extents {
    stored: Range<u64>,
    /// For a file with holes, each extent (a stored range or a hole) as a pair: the offset in the file at
    /// which it ends, and the extent. `None` for a file without holes.
    sparse: Option<Arc<[(u64, Extent)]>>,
}

impl From<Range<u64>> for Extents {
    fn from(stored: Range<u64>) -> Extents {
        Extents { stored, sparse: None }
    }
}

impl Extents {
    /// The file that `extents` (stored ranges and holes) make up, whose lengths must add up to less than 2⁶⁴
    /// bytes. If no extent is stored, the file counts as lying at the offset `near` of the enclosing text.
    pub(crate) fn joined(extents: impl IntoIterator<Item = Extent>, near: u64) -> Extents {
        let (mut stored, mut end, mut all) = (None::<Range<u64>>, 0, Vec::new());
        for extent in extents.into_iter().filter(|extent| extent.len() > 0) {
            if let Extent::Stored(range) = &extent {
                stored = Some(stored.map_or(range.start, |stored| stored.start)..range.end);
            }
            end += extent.len();
            all.push((end, extent));
        }
        let has_holes = all.iter().any(|(_, extent)| matches!(extent, Extent::Hole(_)));
        Extents { stored: stored.unwrap_or(near..near), sparse: has_holes.then(|| all.into()) }
    }

    /// The range of the enclosing text that holds all of the file but its holes.
    pub(crate) fn stored(&self) -> Range<u64> {
        self.stored.clone()
    }

    pub(crate) fn has_holes(&self) -> bool {
        self.sparse.is_some()
    }

    /// The length of the file in bytes, holes included.
    pub(crate) fn len(&self) -> u64 {
        match self.sparse.as_deref() {
            Some([.., (end, _)]) => *end,
            _ => self.stored.end - self.stored.start,
        }
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        self.sparse.as_deref().map_or(0, size_of_val) as u64
    }

    /// The extents (stored ranges and holes) that make up `range` of the file, which must lie in it.
    pub(crate) fn of_range(&self, range: Range<u64>) -> impl Iterator<Item = Extent> {
        let only =
            self.sparse.is_none().then(|| Extent::Stored(self.stored()).slice(range.clone()));
        let all = self.sparse.as_deref().unwrap_or_default();
        let met = all[all.partition_point(|(end, _)| *end <= range.start)..].iter();
        only.into_iter().chain(met.map_while(move |(end, extent)| {
            let start = end - extent.len();
            (start < range.end).then(|| {
                extent.slice(range.start.saturating_sub(start)..range.end.min(*end) - start)
            })
        }))
    }

    /// `range` of the file as a file of its own.
    pub(crate) fn slice(&self, range: Range<u64>) -> Extents {
        match self.sparse {
            None => (self.stored.start + range.start..self.stored.start + range.end).into(),
            Some(_) => Extents::joined(self.of_range(range.clone()), self.stored_from(range.start)),
        }
    }

    /// The offset in the enclosing text of the file's first stored byte at or after `offset` of the file. If
    /// there is no such byte, the end of the stored range.
    pub(crate) fn stored_from(&self, offset: u64) -> u64 {
        let first = self.of_range(offset..self.len()).find_map(|extent| match extent {
            Extent::Stored(range) => Some(range.start),
            Extent::Hole(_) => None,
        });
        first.unwrap_or(self.stored.end)
    }

    /// Converts `stored`, the offset of one of the file's bytes in the enclosing text, to that byte's offset
    /// in the file.
    pub(crate) fn offset_of_stored(&self, stored: u64) -> u64 {
        let in_extent = |(end, extent): &(u64, Extent)| match extent {
            Extent::Stored(range) if range.contains(&stored) => Some(end - (range.end - stored)),
            _ => None,
        };
        let sparse = self.sparse.as_deref().unwrap_or_default();
        sparse.iter().find_map(in_extent).unwrap_or(stored - self.stored.start)
    }

    /// Fills `out` with the file's bytes from `offset` on, with zeros for holes. `read_stored` reads the
    /// enclosing text.
    pub(crate) fn read(
        &self,
        read_stored: &mut ReadAt<'_>,
        offset: u64,
        mut out: &mut [u8],
    ) -> Result<()> {
        self.of_range(offset..offset + out.len() as u64).try_for_each(|extent| {
            let front = out.split_off_mut(..extent.len() as usize).unwrap_or_default();
            match extent {
                Extent::Stored(range) => return read_stored(range.start, front),
                Extent::Hole(_) => front.fill(0),
            }
            Ok(())
        })
    }
}
