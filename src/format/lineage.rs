//! Which frames each frame is linked to, and the proof that they are still the ones it was written after.
//!
//! A linked frame and all the frames back to its first source are a *group*, which is read as one
//! grammar. Groups never overlap in part: a later frame extends the latest, or takes in whole ones.

use std::collections::VecDeque;

use twox_hash::XxHash3_64;

use crate::error::{Error, Result};

/// This bounds what a reader must remember of frames that may never be linked to.
pub(crate) const MOST_SOURCES: u64 = 1 << 20;

/// A reader of a stream must join a group anew each time a larger one takes it in.
const DEEPEST_NESTING: u8 = 32;

/// Its first and last frames, and 1 more than the depth of the deepest group that it took in.
#[derive(Clone, Copy)]
struct GroupSpan {
    first: u64,
    last: u64,
    depth: u8,
}

#[derive(Clone, Default)]
pub(crate) struct Lineage {
    /// The frames so far, and the hashes of the latest ones' metadata.
    frames: u64,
    fingerprints: VecDeque<u64>,
    groups: VecDeque<GroupSpan>,
    /// The frames that were last hashed together, and their hash.
    hashed: (std::ops::Range<u64>, u64),
}

impl Lineage {
    /// The group that the next frame would end if it had so many `sources`, and the number of groups
    /// that would stay as they are.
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

    pub(crate) fn allows(&self, sources: u64) -> bool {
        self.group_for(sources).is_some()
    }

    /// The hash of the latest frames, so many as [`Lineage::allows`].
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

    /// Takes the next frame: its `metadata`, and its number of sources with their stated hash.
    pub(super) fn admit(&mut self, metadata: &[u8], links: Option<(u64, [u8; 8])>) -> Result<()> {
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
