//! Reads the payload that follows a record, and verifies it against the record's hash.

use std::hash::Hasher;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use twox_hash::XxHash3_64;

use crate::error::{Error, Result};
use crate::runtime::machine::large_zeroed;

/// The compressed bytes of a frame. They are shared because a stored frame's payload is also its text, which
/// may be in use while the payload is kept for later linked frames.
pub(crate) type Payload = Arc<Vec<u8>>;

pub(crate) fn hash(bytes: &[u8]) -> [u8; 8] {
    XxHash3_64::oneshot(bytes).to_le_bytes()
}

pub(crate) fn read_exactly(input: &mut impl Read, bytes: &mut [u8]) -> Result<()> {
    let cut_short = |error: &io::Error| error.kind() == io::ErrorKind::UnexpectedEof;
    input
        .read_exact(bytes)
        .map_err(|error| if cut_short(&error) { Error::truncated() } else { error.into() })
}

/// The length in bytes and the hash that a record states for its payload.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PayloadChecks {
    pub len: u64,
    pub hash: [u8; 8],
}

impl PayloadChecks {
    /// The bytes of the archive that the payload takes if it starts at the offset `at`.
    pub(crate) fn bytes_from(self, at: u64) -> Range<u64> {
        at..at.saturating_add(self.len)
    }

    /// Reads the payload through `fill`, which fills a buffer with the next bytes, and verifies it. `what` names
    /// the payload's owner in an error. Beyond the first 16 MiB, memory is allocated only as bytes arrive, since
    /// the length may be false.
    pub(crate) fn read(
        self,
        what: &str,
        mut fill: impl FnMut(&mut [u8]) -> Result<()>,
    ) -> Result<Vec<u8>> {
        const BYTES_AT_ONCE: u64 = 16 << 20;
        let mut payload = large_zeroed(self.len.min(BYTES_AT_ONCE) as usize);
        fill(&mut payload)?;
        while (payload.len() as u64) < self.len {
            let filled = payload.len();
            payload.resize(filled + (self.len - filled as u64).min(BYTES_AT_ONCE) as usize, 0);
            fill(&mut payload[filled..])?;
        }
        self.confirm(hash(&payload), what).map(|()| payload)
    }

    /// Verifies the payload, which is next in `input`, without holding it.
    pub(crate) fn pass(self, what: &str, input: &mut impl Read) -> Result<()> {
        let (mut hasher, mut left) = (XxHash3_64::new(), self.len);
        let mut buffer = vec![0; left.min(1 << 16) as usize];
        while left > 0 {
            buffer.truncate(left.min(1 << 16) as usize);
            read_exactly(input, &mut buffer)?;
            hasher.write(&buffer);
            left -= buffer.len() as u64;
        }
        self.confirm(hasher.finish().to_le_bytes(), what)
    }

    pub(crate) fn confirm(self, found: [u8; 8], what: &str) -> Result<()> {
        match found == self.hash {
            true => Ok(()),
            false => Err(Error::damaged(format_args!("{what} fails its checksum"))),
        }
    }
}
