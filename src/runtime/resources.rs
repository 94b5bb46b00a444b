//! The threads and the memory that one piece of work may use.

use std::sync::Arc;

use super::watch::Watch;
use super::workers::{PoolSlot, Workers};
use crate::error::{Error, Result};

/// What the program, its stacks and its fixed buffers take out of the limit.
const OVERHEAD_BYTES: u64 = 24 << 20;

/// Each thread has scratch space of its own, so a small limit allows only so many.
const LIMIT_BYTES_PER_THREAD: u64 = 32 << 20;
const MOST_THREADS: u64 = 256;

/// Limits on threads and memory. Neither changes an answer, and only the memory limit can change
/// the bytes of an archive.
///
/// Clones share one pool of threads. It starts with the first work on 64 KiB of text or more, with
/// fewer threads if the system grants no more, and ends with the last clone; a child of `fork` starts one of its own. Work that
/// is called from inside a rayon pool stays there, unless a number of threads or a hook is set.
///
/// ```
/// let resources = slpz::Resources::new().threads(2).memory(512 << 20);
/// let options = slpz::Options::new().resources(resources);
/// ```
#[derive(Clone, Debug)]
pub struct Resources {
    threads: usize,
    memory: u64,
    pub(crate) trims_heap: bool,
    watch: Option<Arc<Watch>>,
    pool: Arc<PoolSlot>,
}

impl Default for Resources {
    fn default() -> Self {
        Resources {
            threads: 0,
            memory: Resources::DEFAULT_MEMORY,
            trims_heap: false,
            watch: None,
            pool: Arc::default(),
        }
    }
}

impl Resources {
    /// The memory limit unless one is set: 2 GiB.
    pub const DEFAULT_MEMORY: u64 = 2 << 30;

    /// The smallest memory limit, 64 MiB. Work under a lower one fails with
    /// [`ErrorKind::MemoryLimit`](crate::ErrorKind::MemoryLimit).
    pub const LEAST_MEMORY: u64 = 64 << 20;

    /// All cores and [`Resources::DEFAULT_MEMORY`].
    pub fn new() -> Self {
        Resources::default()
    }

    /// Works on at most so many threads; 0, the default, means all cores. A low memory limit may
    /// allow fewer.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Resources { threads, pool: Arc::default(), ..self }
    }

    /// Bounds peak memory, in bytes. Compression ends a frame early to stay within it, and
    /// statistics take more passes.
    #[must_use]
    pub fn memory(self, bytes: u64) -> Self {
        Resources { memory: bytes, pool: Arc::default(), ..self }
    }

    /// Lets compression hand the C library's free memory back to the system between its phases,
    /// which lowers its peak. That concerns the heap of the whole process, so it is off at first.
    #[must_use]
    pub fn trim_heap(self, trim_heap: bool) -> Self {
        Resources { trims_heap: trim_heap, ..self }
    }

    /// Calls `hook` during long work, on the caller's thread, up to 20 times a second.
    ///
    /// To give the work up, let the hook unwind, as by [`resume_unwind`](std::panic::resume_unwind). The
    /// threads then drop their tasks, and the call unwinds with the same payload; so may calls that share
    /// these resources at that moment. An [`Archive`](crate::Archive) can be asked again once its part has
    /// been selected anew. A reader or a writer is then good for nothing but dropping.
    #[must_use]
    pub fn while_working(self, hook: impl Fn() + Send + Sync + 'static) -> Self {
        Resources { watch: Some(Arc::new(Watch::new(hook))), pool: Arc::default(), ..self }
    }

    /// The memory left for what grows with the data.
    pub(crate) fn budget(&self) -> Result<Budget> {
        if self.memory < Resources::LEAST_MEMORY {
            return Err(Error::memory(Resources::LEAST_MEMORY));
        }
        Ok(Budget { bytes: self.memory - OVERHEAD_BYTES, spent: OVERHEAD_BYTES, divisor: 1 })
    }

    pub(crate) fn workers(&self) -> Workers {
        let most = (self.memory / LIMIT_BYTES_PER_THREAD).clamp(1, MOST_THREADS) as usize;
        Workers::new(Arc::clone(&self.pool), self.watch.clone(), self.threads, most)
    }
}

/// A share of the memory limit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    bytes: u64,
    /// A limit of `spent + n × divisor` makes this share `n` bytes.
    spent: u64,
    divisor: u64,
}

impl Budget {
    pub(crate) fn bytes(self) -> usize {
        usize::try_from(self.bytes).unwrap_or(usize::MAX)
    }

    /// What is left after `bytes`, or an error that names a limit with room for them.
    pub(crate) fn spend(self, bytes: u64) -> Result<Budget> {
        let spent = self.limit_for(bytes);
        let left = self.bytes.checked_sub(bytes).ok_or_else(|| Error::memory(spent))?;
        Ok(Budget { bytes: left, spent, ..self })
    }

    /// [`Budget::spend`] on something that has not finished growing, so an error asks for more.
    pub(crate) fn spend_growing(self, bytes: u64) -> Result<Budget> {
        self.spend(bytes)
            .map_err(|error| error.needing_at_least(|| self.limit_for(bytes.saturating_mul(2))))
    }

    /// The limit under which this share would be `bytes`.
    pub(crate) fn limit_for(self, bytes: u64) -> u64 {
        self.spent.saturating_add(bytes.saturating_mul(self.divisor))
    }

    /// One of so many equal parts.
    pub(crate) fn share(self, parts: u64) -> Budget {
        Budget { bytes: self.bytes / parts, divisor: self.divisor * parts, ..self }
    }
}
