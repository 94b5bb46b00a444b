//! The threads and the memory that one piece of work may use.

use std::io;
use std::sync::{Arc, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};

/// What the program, its stacks and its fixed buffers take out of the limit.
const OVERHEAD_BYTES: u64 = 24 << 20;

/// Each thread has scratch space of its own, so a small limit allows only so many.
const LIMIT_BYTES_PER_THREAD: u64 = 32 << 20;

/// Limits on threads and memory. Neither changes an answer, and only the memory limit can change
/// the bytes of an archive. Clones share one thread pool.
///
/// ```
/// let resources = slpz::Resources::new().threads(2).memory(512 << 20);
/// let options = slpz::Options::new().resources(resources);
/// ```
#[derive(Clone, Debug)]
pub struct Resources {
    threads: usize,
    memory: u64,
    pool: Arc<OnceLock<Option<Arc<ThreadPool>>>>,
}

impl Default for Resources {
    fn default() -> Self {
        Resources { threads: 0, memory: Resources::DEFAULT_MEMORY, pool: Arc::default() }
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

    /// The memory left for what grows with the data.
    pub(crate) fn budget(&self) -> Result<Budget> {
        if self.memory < Resources::LEAST_MEMORY {
            return Err(Error::memory(Resources::LEAST_MEMORY));
        }
        Ok(Budget { bytes: self.memory - OVERHEAD_BYTES, spent: OVERHEAD_BYTES, divisor: 1 })
    }

    pub(crate) fn workers(&self) -> Result<Workers> {
        if let Some(pool) = self.pool.get() {
            return Ok(Workers(pool.clone()));
        }
        let most = usize::try_from(self.memory / LIMIT_BYTES_PER_THREAD).unwrap_or(usize::MAX);
        let pool = if self.threads == 0 && rayon::current_num_threads() <= most {
            None
        } else {
            let threads = if self.threads == 0 { most } else { self.threads.min(most) };
            let pool = ThreadPoolBuilder::new().num_threads(threads.clamp(1, 256)).build();
            let unstarted = |cause| io::Error::other(format!("cannot start a thread: {cause}"));
            Some(Arc::new(pool.map_err(unstarted)?))
        };
        Ok(Workers(self.pool.get_or_init(|| pool).clone()))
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
        let spent = self.spent.saturating_add(bytes.saturating_mul(self.divisor));
        let left = self.bytes.checked_sub(bytes).ok_or_else(|| Error::memory(spent))?;
        Ok(Budget { bytes: left, spent, ..self })
    }

    /// One of so many equal parts.
    pub(crate) fn share(self, parts: u64) -> Budget {
        Budget { bytes: self.bytes / parts, divisor: self.divisor * parts, ..self }
    }
}

/// The threads that compute. Readers and writers stay on the caller's, so they need not be `Send`.
#[derive(Clone)]
pub(crate) struct Workers(Option<Arc<ThreadPool>>);

impl Workers {
    pub(crate) fn run<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match &self.0 {
            Some(pool) => pool.install(work),
            // From outside the pool, each parallel step would have to wake it and sleep.
            None => rayon::scope(|_| work()),
        }
    }

    /// Whether [`Workers::run_beside`] does two things at once.
    pub(crate) fn can_overlap(&self) -> bool {
        self.0.as_ref().map_or_else(rayon::current_num_threads, |pool| pool.current_num_threads())
            > 1
    }

    /// Runs `work` on the workers while this thread does `transfer`; one after the other if a
    /// single thread was asked for.
    pub(crate) fn run_beside<R>(
        &self,
        work: impl FnOnce() + Send,
        transfer: impl FnOnce() -> R,
    ) -> R {
        match &self.0 {
            Some(pool) if pool.current_num_threads() == 1 => {
                let transferred = transfer();
                pool.install(work);
                transferred
            }
            Some(pool) => pool.in_place_scope(|scope| {
                scope.spawn(|_| work());
                transfer()
            }),
            None => rayon::in_place_scope(|scope| {
                scope.spawn(|_| work());
                transfer()
            }),
        }
    }
}
