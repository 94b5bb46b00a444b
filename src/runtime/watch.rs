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

/// Often enough for a person to notice no wait, and seldom enough for a hook to take a lock.
const PERIOD: Duration = Duration::from_millis(50);

pub(crate) struct Watch {
    hook: AssertUnwindSafe<Box<dyn Fn() + Send + Sync>>,
    /// The callers that are unwinding, and wait for their tasks to end.
    abandoning: AtomicUsize,
}

thread_local! {
    /// The watch of the pool that this thread belongs to.
    static POOL_WATCH: OnceCell<Arc<Watch>> = const { OnceCell::new() };
    static LAST_CALLED: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Ends this thread's task if its caller has given it up. A loop that can run for a second calls it.
#[inline(never)]
pub(crate) fn checkpoint() {
    POOL_WATCH.with(|own| own.get().into_iter().for_each(|watch| watch.checkpoint()));
}

/// The watch that this thread obeys, if any. Asking it is cheaper than a [`checkpoint`].
pub(crate) fn of_this_thread() -> Option<Arc<Watch>> {
    POOL_WATCH.with(|own| own.get().cloned())
}

/// A [`checkpoint`] at the `step` of a loop whose steps take too little time for one each.
#[inline(always)]
pub(crate) fn checkpoint_at(step: usize) {
    const STEPS: usize = 1 << 12;
    if step % STEPS == STEPS - 1 {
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
            resume_unwind(Box::new("another caller of the same threads has given up their work"));
        }
    }

    /// Makes this thread, which is about to join a pool, obey the watch.
    pub(crate) fn serve(self: Arc<Self>) {
        POOL_WATCH.with(|own| _ = own.set(self));
    }

    /// Calls the hook if that is due; in the pool, it is a [`checkpoint`].
    pub(crate) fn poll(&self) {
        if POOL_WATCH.with(|own| own.get().is_some()) {
            return checkpoint();
        }
        if LAST_CALLED.get().is_none_or(|last| last.elapsed() >= PERIOD) {
            LAST_CALLED.set(Some(Instant::now()));
            (self.hook.0)();
        }
    }

    /// Runs `work` in `pool` while this thread does `transfer`, and then polls until the work is done.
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
