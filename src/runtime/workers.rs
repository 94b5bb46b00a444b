//! The threads that compute. They belong to one [`Resources`](crate::Resources) and its clones, and
//! start when there is work for them, so the host's own rayon pool is never touched.

use std::sync::{Arc, RwLock, mpsc};
use std::{env, io, mem, process, thread};

use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};

use super::parallel;
use super::watch::Watch;

/// The least length of a text, in bytes, for which the pool of threads is used. Work on a shorter text is
/// over about as soon as another thread could be woken for it.
const LEAST_SHARED_BYTES: u64 = 64 << 10;

/// The pool of threads that all clones of one `Resources` share. It holds `None` until the pool is started.
#[derive(Debug, Default)]
pub(crate) struct PoolSlot(RwLock<Option<Started>>);

#[derive(Debug)]
struct Started {
    pool: Arc<ThreadPool>,
    /// The process that started the pool. A child of `fork` inherits the pool but none of its threads, and
    /// can tell so by this id.
    process_id: u32,
}

impl Drop for Started {
    fn drop(&mut self) {
        if self.process_id != process::id() {
            // Ending the pool would take locks that the parent's threads may have held.
            mem::forget(Arc::clone(&self.pool));
        }
    }
}

/// Runs computation on the pool of threads. Reading and writing stay on the caller's thread, so readers and
/// writers need not be `Send`.
#[derive(Clone)]
pub(crate) struct Workers {
    pub(super) slot: Arc<PoolSlot>,
    pub(super) watch: Option<Arc<Watch>>,
    /// The number of threads that was asked for, or 0 for all cores.
    pub(super) wanted: usize,
    /// The most threads that the memory limit allows.
    pub(super) most: usize,
    /// Whether the work stays on the caller's thread, and needs no pool.
    pub(super) is_alone: bool,
    /// Whether all work must stay on the caller's thread, however long its text is.
    pub(super) must_be_alone: bool,
}

impl Workers {
    /// The workers for a text of `len` bytes. Work on a short text stays on the caller's thread.
    pub(crate) fn for_text(&self, len: u64) -> Workers {
        Workers { is_alone: len < LEAST_SHARED_BYTES || self.must_be_alone, ..self.clone() }
    }

    /// The workers for a caller that holds a lock while they work. A thread of a rayon pool then works alone.
    /// Otherwise it would take up other tasks of its pool while it waits, and those may want the same lock.
    pub(crate) fn for_holder_of_locks(&self) -> Workers {
        let must_be_alone = rayon::current_thread_index().is_some();
        Workers { is_alone: must_be_alone, must_be_alone, ..self.clone() }
    }

    pub(crate) fn run<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        self.poll();
        if self.is_alone {
            return parallel::alone(work);
        }
        let Some(pool) = self.pool() else { return work() };
        match self.watch_outside(&pool) {
            Some(watch) => watch.run_beside(&pool, work, || ()).0,
            None => pool.install(work),
        }
    }

    /// Runs the caller's hook, the callback through which long work can be interrupted, if there is one and
    /// it is due.
    pub(crate) fn poll(&self) {
        self.watch.iter().for_each(|watch| watch.poll());
    }

    /// The watch, which calls the caller's hook for interrupting work, for this thread to use while it waits
    /// for work in `pool`. `None` if there is no hook, or if this thread belongs to `pool` and so must work
    /// rather than wait.
    fn watch_outside(&self, pool: &ThreadPool) -> Option<&Watch> {
        self.watch.as_deref().filter(|_| pool.current_thread_index().is_none())
    }

    pub(crate) fn threads(&self) -> usize {
        if self.is_alone {
            return 1;
        }
        self.pool().map_or_else(parallel::threads, |pool| pool.current_num_threads())
    }

    /// Whether [`Workers::run_beside`] runs its two closures at the same time, rather than one after the
    /// other.
    pub(crate) fn can_overlap(&self) -> bool {
        self.threads() > 1
    }

    /// Runs `work` on the workers while this thread does `transfer`, its reading or writing; one after the
    /// other if there is a single thread.
    pub(crate) fn run_beside<R>(
        &self,
        work: impl FnOnce() + Send,
        transfer: impl FnOnce() -> R,
    ) -> R {
        if !self.can_overlap() {
            let transferred = transfer();
            self.run(work);
            return transferred;
        }
        self.poll();
        match self.pool() {
            Some(pool) if let Some(watch) = self.watch_outside(&pool) => {
                watch.run_beside(&pool, work, transfer).1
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

    /// The pool to work in, which is started if need be. `None` if the work is to stay where it is: in the
    /// rayon pool that this thread belongs to, or on this thread if the system grants no other.
    fn pool(&self) -> Option<Arc<ThreadPool>> {
        if self.wanted == 0
            && self.watch.is_none()
            && rayon::current_thread_index().is_some()
            && rayon::current_num_threads() <= self.most
        {
            return None;
        }
        // The lock is never waited for: in a child of `fork`, its holder may not exist.
        let process_id = process::id();
        if let Ok(slot) = self.slot.0.try_read()
            && let Some(started) = slot.as_ref().filter(|started| started.process_id == process_id)
        {
            return Some(Arc::clone(&started.pool));
        }
        let wanted = if self.wanted == 0 { all_cores() } else { self.wanted };
        let pool = Arc::new(start_up_to(wanted.min(self.most), self.watch.clone())?);
        if let Ok(mut slot) = self.slot.0.try_write() {
            *slot = Some(Started { pool: Arc::clone(&pool), process_id });
        }
        Some(pool)
    }
}

/// The number of threads that "all cores" means: `RAYON_NUM_THREADS` if that is a positive number, and
/// otherwise the cores that this process may use.
fn all_cores() -> usize {
    let asked = env::var("RAYON_NUM_THREADS").ok().and_then(|number| number.parse().ok());
    asked
        .filter(|&threads| threads > 0)
        .unwrap_or_else(|| thread::available_parallelism().map_or(1, Into::into))
}

/// Starts a pool of `threads` threads, or of fewer if the system grants no more. `None` if it grants none.
fn start_up_to(threads: usize, watch: Option<Arc<Watch>>) -> Option<ThreadPool> {
    let start_one = |_| {
        let (sender, receiver) = mpsc::channel::<ThreadBuilder>();
        thread::Builder::new()
            .spawn(move || receiver.recv().map(ThreadBuilder::run).is_ok())
            .ok()
            .map(|_| sender)
    };
    let waiting: Vec<_> = (0..threads).map_while(start_one).collect();
    if waiting.is_empty() {
        return None;
    }
    let hand_over = |worker: ThreadBuilder| {
        waiting[worker.index()].send(worker).map_err(|_| io::ErrorKind::Other.into())
    };
    let serve = move |_| watch.iter().cloned().for_each(Watch::serve);
    ThreadPoolBuilder::new()
        .num_threads(waiting.len())
        .start_handler(serve)
        .spawn_handler(hand_over)
        .build()
        .ok()
}
