//! The threads and the memory that one piece of work may use.

use std::sync::Arc;

use super::watch::Watch;
use super::workers::{PoolSlot, Workers};
use crate::error::{Error, Result};

/// The bytes of the memory limit that are set aside for the program itself, its stacks and its fixed buffers.
const OVERHEAD_BYTES: u64 = 24 << 20;

/// One thread is allowed for every this many bytes of the memory limit, since each has scratch space of its
/// own.
const LIMIT_BYTES_PER_THREAD: u64 = 32 << 20;
const MOST_THREADS: u64 = 256;

/// Limits on threads and memory. Neither changes an answer, and only the memory limit can change
/// the bytes of an archive.
///
/// Clones share one pool of threads. The pool starts with the first work on 64 KiB of text or more, and ends
/// when the last clone is dropped. It has fewer threads than were asked for if the system grants no more. A
/// child of `fork` starts a pool of its own. Work that is called from inside a rayon pool stays in that pool,
/// unless a number of threads or a [hook](Resources::while_working) is set, or the memory limit allows fewer
/// threads than that pool has.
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

    /// The smallest memory limit, 64 MiB. Work under a lower limit fails with
    /// [`ErrorKind::MemoryLimit`](crate::ErrorKind::MemoryLimit).
    pub const LEAST_MEMORY: u64 = 64 << 20;

    /// All cores and [`Resources::DEFAULT_MEMORY`].
    pub fn new() -> Self {
        Resources::default()
    }

    /// Uses at most `threads` threads; 0, the default, means all cores, or `RAYON_NUM_THREADS` if that is
    /// set. The memory limit allows one thread for every 32 MiB, and there are never more than 256.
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

    /// Lets compression hand the C library's free memory back to the system between its phases, which lowers
    /// peak memory. This affects the heap of the whole process, so it is off by default.
    #[must_use]
    pub fn trim_heap(self, trim_heap: bool) -> Self {
        Resources { trims_heap: trim_heap, ..self }
    }

    /// Calls `hook` during long work, on the caller's thread, up to 20 times a second.
    ///
    /// To give the work up, let the hook unwind, as by [`resume_unwind`](std::panic::resume_unwind). The
    /// threads then drop their tasks, and the interrupted call unwinds with the hook's panic value. Other
    /// calls that share these resources at that moment may unwind too. Afterwards, an
    /// [`Archive`](crate::Archive) can be used again once its part has been selected anew, but a reader or a
    /// writer can only be dropped.
    #[must_use]
    pub fn while_working(self, hook: impl Fn() + Send + Sync + 'static) -> Self {
        Resources { watch: Some(Arc::new(Watch::new(hook))), pool: Arc::default(), ..self }
    }

    /// The budget for everything that grows with the data: the memory limit less the fixed overhead. Fails if
    /// the limit is under [`Resources::LEAST_MEMORY`].
    pub(crate) fn budget(&self) -> Result<Budget> {
        if self.memory < Resources::LEAST_MEMORY {
            return Err(Error::memory(Resources::LEAST_MEMORY));
        }
        Ok(Budget { bytes: self.memory - OVERHEAD_BYTES, spent: OVERHEAD_BYTES, divisor: 1 })
    }

    pub(crate) fn workers(&self) -> Workers {
        let most = (self.memory / LIMIT_BYTES_PER_THREAD).clamp(1, MOST_THREADS) as usize;
        let (slot, watch) = (Arc::clone(&self.pool), self.watch.clone());
        Workers { slot, watch, wanted: self.threads, most, is_alone: false, must_be_alone: false }
    }
}

/// The share of the memory limit that one piece of work may take, in bytes. A budget remembers how it was
/// derived from the limit, so that an error can name a limit that would suffice.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    bytes: u64,
    /// The bytes of the memory limit that have gone to other uses. A limit of `spent + n × divisor` bytes
    /// would make this budget `n` bytes.
    spent: u64,
    /// How many bytes of the memory limit it takes to add one byte to this budget, as a result of
    /// [`Budget::share`].
    divisor: u64,
}

impl Budget {
    pub(crate) fn bytes(self) -> usize {
        usize::try_from(self.bytes).unwrap_or(usize::MAX)
    }

    /// The budget that is left after taking `bytes`. If they do not fit, the error names a memory limit under
    /// which they would.
    pub(crate) fn spend(self, bytes: u64) -> Result<Budget> {
        let spent = self.limit_for(bytes);
        let left = self.bytes.checked_sub(bytes).ok_or_else(|| Error::memory(spent))?;
        Ok(Budget { bytes: left, spent, ..self })
    }

    /// Like [`Budget::spend`], for something that is still growing. An error names a memory limit with room
    /// for twice `bytes`.
    pub(crate) fn spend_growing(self, bytes: u64) -> Result<Budget> {
        self.spend(bytes)
            .map_err(|error| error.needing_at_least(|| self.limit_for(bytes.saturating_mul(2))))
    }

    /// The memory limit, in bytes, under which this budget would have `bytes` bytes.
    pub(crate) fn limit_for(self, bytes: u64) -> u64 {
        self.spent.saturating_add(bytes.saturating_mul(self.divisor))
    }

    /// This budget divided by `parts`: one of that many equal shares.
    pub(crate) fn share(self, parts: u64) -> Budget {
        Budget { bytes: self.bytes / parts, divisor: self.divisor * parts, ..self }
    }
}
