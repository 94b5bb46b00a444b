//! The hook of [`Resources::while_working`](crate::Resources::while_working), and how work ends if it panics.
//!
//! Work ends by unwinding, so that no hot loop needs a path for errors.

use std::cell::{Cell, OnceCell};
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use rayon::ThreadPool;

/// The time between calls of the hook, the caller's callback that can interrupt long work. It is short enough
/// for a person to notice no wait, and long enough for the hook to afford taking a lock.
const PERIOD: Duration = Duration::from_millis(50);

/// The panic value with which a call unwinds if another call that shares its threads has been interrupted.
pub const GIVEN_UP_ELSEWHERE: &str = "another caller of the same threads has given up their work";

/// The caller's hook (a callback that can interrupt long work by unwinding), and the signal by which the
/// threads of a pool learn that their work has been given up.
pub(crate) struct Watch {
    hook: AssertUnwindSafe<Box<dyn Fn() + Send + Sync>>,
    /// The number of callers that are unwinding and wait for their tasks to end. While it is not 0, each
    /// thread of the pool unwinds at its next [`checkpoint`], where it asks whether to stop.
    abandoning: AtomicUsize,
}

thread_local! {
    /// The watch of the pool that this thread belongs to, which tells the thread when its work has been given
    /// up.
    static POOL_WATCH: OnceCell<Arc<Watch>> = const { OnceCell::new() };
    static LAST_CALLED: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Ends this thread's task, by unwinding, if a caller of the pool has given up its work. Every loop that can
/// run for a second should call this function.
#[inline(never)]
pub(crate) fn checkpoint() {
    POOL_WATCH.with(|own| own.get().into_iter().for_each(|watch| watch.checkpoint()));
}

/// The watch of this thread's pool, which signals that work has been given up. `None` if there is no pool, or
/// the caller set no hook for interrupting work. In a hot loop, [`Watch::checkpoint`] on the result is
/// cheaper than [`checkpoint`], which looks the watch up each time.
pub(crate) fn of_this_thread() -> Option<Arc<Watch>> {
    POOL_WATCH.with(|own| own.get().cloned())
}

/// Calls [`checkpoint`], which ends the task if its work has been given up, once in every 4,096 values of
/// `iteration`. This is for loops whose iterations are too short to afford a call each.
#[inline(always)]
pub(crate) fn checkpoint_at(iteration: usize) {
    const ITERATIONS: usize = 1 << 12;
    if iteration % ITERATIONS == ITERATIONS - 1 {
        checkpoint();
    }
}

impl Watch {
    pub(crate) fn new(hook: impl Fn() + Send + Sync + 'static) -> Watch {
        Watch { hook: AssertUnwindSafe(Box::new(hook)), abandoning: AtomicUsize::new(0) }
    }

    #[inline(always)]
    pub(crate) fn checkpoint(&self) {
        if self.abandoning.load(Ordering::Relaxed) > 0 {
            resume_unwind(Box::new(GIVEN_UP_ELSEWHERE));
        }
    }

    /// Makes this thread, which is about to join a pool, consult this watch whenever it checks whether its
    /// work has been given up.
    pub(crate) fn serve(self: Arc<Self>) {
        POOL_WATCH.with(|own| _ = own.set(self));
    }

    /// Calls the hook, the caller's callback that can interrupt work, unless this thread has called one
    /// within the last [`PERIOD`]. On a thread of a watched pool, this is only a [`checkpoint`]: it ends the
    /// task if the work has been given up.
    pub(crate) fn poll(&self) {
        if POOL_WATCH.with(|own| own.get().is_some()) {
            return checkpoint();
        }
        if LAST_CALLED.get().is_none_or(|last| last.elapsed() >= PERIOD) {
            LAST_CALLED.set(Some(Instant::now()));
            (self.hook.0)();
        }
    }

    /// Runs `work` in `pool` while this thread runs `transfer`, and returns both results. After `transfer`,
    /// this thread calls the hook (the caller's callback that can interrupt work) regularly until the work is
    /// done.
    pub(crate) fn run_beside<A: Send, B>(
        &self,
        pool: &ThreadPool,
        work: impl FnOnce() -> A + Send,
        transfer: impl FnOnce() -> B,
    ) -> (A, B) {
        let (sender, receiver) = mpsc::channel();
        let outcome = pool.in_place_scope(|scope| {
            scope.spawn(move |_| _ = sender.send(catch_unwind(AssertUnwindSafe(work))));
            let wait = || {
                let transferred = transfer();
                loop {
                    match receiver.recv_timeout(PERIOD) {
                        Ok(worked) => return worked.map(|worked| (worked, transferred)),
                        Err(_) => self.poll(),
                    }
                }
            };
            catch_unwind(AssertUnwindSafe(wait))
                .inspect_err(|_| _ = self.abandoning.fetch_add(1, Ordering::Relaxed))
        });
        let outcome = outcome.inspect_err(|_| _ = self.abandoning.fetch_sub(1, Ordering::Relaxed));
        outcome.flatten().unwrap_or_else(|payload| resume_unwind(payload))
    }
}

impl fmt::Debug for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch").finish_non_exhaustive()
    }
}
