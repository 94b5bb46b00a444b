//! Tracks which frames each frame is linked to, and checks by a hash that its sources are still the frames
//! that it was written after.
//!
//! A linked frame and all the frames back to its first source are a *group*, which is read as one grammar.
//! Groups never overlap partly: a later frame either extends the latest group, or takes in whole groups.

use std::collections::VecDeque;

use twox_hash::XxHash3_64;

use crate::error::{Error, Result};

/// The most sources that a linked frame may have. The limit bounds how many earlier frames a reader must
/// remember in case a later frame links to them.
pub(crate) const MOST_SOURCES: u64 = 1 << 20;

/// The most levels to which groups may be nested. The limit bounds the work of a reader of a stream, which
/// must join a group's frames again each time a larger group takes it in.
const DEEPEST_NESTING: u8 = 32;

/// The numbers of a group's first and last frames, and the group's nesting depth. The depth is 1 more than
/// that of the deepest group that it took in, or 1 if it took in none. Extending a group does not deepen it.
#[derive(Clone, Copy)]
struct GroupSpan {
    first: u64,
    last: u64,
    depth: u8,
}

/// What a reader or a writer remembers of the frames so far, to check the sources of the next linked frame.
#[derive(Clone, Default)]
pub(crate) struct Lineage {
    /// The number of the archive's frames that have been read or written so far, which is also the next
    /// frame's number.
    frames: u64,
    /// The hash of the metadata of each of the latest [`MOST_SOURCES`] frames, oldest first. They serve to
    /// check that a linked frame follows the same sources that it was written after.
    fingerprints: VecDeque<u64>,
    groups: VecDeque<GroupSpan>,
    /// A cache that saves hashing the same sources again for each frame of a growing group: the range of
    /// frames that [`Lineage::hash_of`] last covered, and their hash. A later call with the same first frame
    /// continues from that hash.
    hashed: (std::ops::Range<u64>, u64),
}

impl Lineage {
    /// The group that the next frame would end if it had this number of `sources`, and the number of earlier
    /// groups that would stay as they are. Returns `None` if there are too many sources, or if the group
    /// would cut through another or be nested too deeply.
    fn group_for(&self, sources: u64) -> Option<(GroupSpan, usize)> {
        let first = self.frames.checked_sub(sources).filter(|_| sources <= MOST_SOURCES)?;
        let untouched = self.groups.partition_point(|group| group.last < first);
        let mut depth = 1;
        for group in self.groups.range(untouched..) {
            let is_extended = group.first == first && untouched + 1 == self.groups.len();
            depth = depth.max(group.depth + u8::from(!is_extended));
            if group.first < first || depth > DEEPEST_NESTING {
                return None;
            }
        }
        Some((GroupSpan { first, last: self.frames, depth }, untouched))
    }

    pub(crate) fn frame_count(&self) -> u64 {
        self.frames
    }

    pub(crate) fn allows(&self, sources: u64) -> bool {
        self.group_for(sources).is_some()
    }

    /// The hash of its sources' metadata that the next frame must state if it has this number of `sources`,
    /// to prove that it follows the right frames. [`Lineage::allows`] must be true for that number.
    pub(crate) fn hash_of(&mut self, sources: u64) -> [u8; 8] {
        let first = self.frames - sources;
        if self.hashed.0.start != first {
            self.hashed = (first..first, 0);
        }
        let unhashed = self.fingerprints.len() - (self.frames - self.hashed.0.end) as usize;
        let chain = |hash: u64, fingerprint: &u64| {
            XxHash3_64::oneshot([hash.to_le_bytes(), fingerprint.to_le_bytes()].as_flattened())
        };
        self.hashed =
            (first..self.frames, self.fingerprints.range(unhashed..).fold(self.hashed.1, chain));
        self.hashed.1.to_le_bytes()
    }

    /// Checks the next frame's sources, and adds the frame. `metadata` is the metadata of its record. For a
    /// linked frame, `links` holds its number of sources and the hash that it states for them.
    pub(crate) fn admit(&mut self, metadata: &[u8], links: Option<(u64, [u8; 8])>) -> Result<()> {
        match links {
            Some((sources @ 1.., hash)) => {
                let group = self.group_for(sources).filter(|_| self.hash_of(sources) == hash);
                let (group, untouched) = group.ok_or_else(|| {
                    Error::damaged("a linked frame is parted from the frames that it needs")
                })?;
                self.groups.truncate(untouched);
                self.groups.push_back(group);
            }
            Some((0, hash)) if hash != [0; 8] => {
                return Err(Error::damaged("a frame without sources states a hash of them"));
            }
            _ => {}
        }
        self.frames += 1;
        self.fingerprints.push_back(XxHash3_64::oneshot(metadata));
        if self.fingerprints.len() as u64 > MOST_SOURCES {
            self.fingerprints.pop_front();
            self.groups.pop_front_if(|oldest| oldest.last + MOST_SOURCES < self.frames);
        }
        Ok(())
    }
}
