//! What a linked frame's record says of the frames before it.

use std::ops::RangeInclusive;

use twox_hash::XxHash3_64;

use super::metadata::{Link, Metadata};
use super::numbers::chain::Chain;
use super::{Result, must, must_exist};

/// What is kept of all frames so far, across members.
#[derive(Default)]
pub struct Sources {
    fingerprints: Vec<u64>,
    text_lens: Vec<u64>,
    groups: Vec<Group>,
    /// The chain of the latest frame of kind 9. Sources end just before their frame, so no frame can
    /// go on with an earlier chain.
    pub chain: Chain,
    /// The number of that chain's first frame.
    chain_start: Option<usize>,
}

struct Group {
    frames: RangeInclusive<usize>,
    depth: u32,
}

impl Sources {
    /// Adds the next frame. Returns b, which is the frame's own number if it has no sources.
    pub fn admit(&mut self, metadata_bytes: &[u8], metadata: &Metadata) -> Result<usize> {
        let i = self.fingerprints.len();
        self.fingerprints.push(XxHash3_64::oneshot(metadata_bytes));
        self.text_lens.push(metadata.text_len);
        if metadata.lift.is_some_and(|lift| lift.continues == 0) {
            (self.chain, self.chain_start) = (Chain::default(), Some(i));
        }
        let Some(Link { sources, sources_hash, .. }) = metadata.link else { return Ok(i) };

        must(sources <= i as u64 && sources <= 1 << 20, "sources <= i and sources <= 2^20")?;
        let b = i - sources as usize;
        let h = self.fingerprints[b..i].iter().fold(0u64, |h, fingerprint| {
            XxHash3_64::oneshot(&[h.to_le_bytes(), fingerprint.to_le_bytes()].concat())
        });
        must(sources_hash == h, "sources_hash is right")?;
        let together = self.text_lens[b..].iter().try_fold(0u64, |sum, &len| sum.checked_add(len));
        must_exist(together, "the texts of a group are shorter than 2^64 bytes")?;
        if metadata.lift.is_some() {
            let is_in_reach = self.chain_start.is_some_and(|start| start >= b);
            must(is_in_reach, "a chain's first frame is among the sources")?;
        }
        if sources > 0 {
            self.form_group(b, i)?;
        }
        Ok(b)
    }

    fn form_group(&mut self, b: usize, i: usize) -> Result<()> {
        let among = Vec::from_iter(self.groups.extract_if(.., |group| *group.frames.end() >= b));
        must(among.iter().all(|group| *group.frames.start() >= b), "no group lies across b")?;
        let depth = match &among[..] {
            [only] if *only.frames.start() == b => only.depth,
            _ => 1 + among.iter().map(|group| group.depth).max().unwrap_or(0),
        };
        must(depth <= 32, "a group's depth is at most 32")?;
        self.groups.push(Group { frames: b..=i, depth });
        Ok(())
    }
}
