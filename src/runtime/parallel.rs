//! Shares work among the threads of the rayon pool that the caller runs in. Outside any pool, and within
//! [`alone`], the work is done in order on the calling thread. Calling rayon directly from outside a pool
//! would start its global pool.

use std::cell::Cell;
use std::cmp::Ordering;

use rayon::prelude::*;

use super::watch::{self, checkpoint};

thread_local! {
    static IS_ALONE: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` so that the functions of this module that it calls use only the calling thread.
pub(crate) fn alone<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_ALONE.set(self.0);
        }
    }
    let _restore = Restore(IS_ALONE.replace(true));
    work()
}

/// How many threads would share parallel work that the calling thread starts: 1 outside a pool or within
/// [`alone`].
pub(crate) fn threads() -> usize {
    if IS_ALONE.get() || rayon::current_thread_index().is_none() {
        1
    } else {
        rayon::current_num_threads()
    }
}

/// The index of the calling thread in its pool, or 0 outside a pool.
pub(crate) fn thread_index() -> usize {
    rayon::current_thread_index().unwrap_or(0)
}

pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    checkpoint();
    if threads() > 1 { rayon::join(first, second) } else { (first(), second()) }
}

fn after_checkpoint<T, R>(work: impl Fn(T) -> R + Sync) -> impl Fn(T) -> R + Sync {
    move |task| {
        checkpoint();
        work(task)
    }
}

/// Runs `work` on each of the `tasks`, and returns the results in the tasks' order. Each task is scheduled on
/// its own, so it should take at least some microseconds.
pub(crate) fn map<T: Send, R: Send>(
    tasks: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let work = after_checkpoint(work);
    if threads() == 1 {
        return tasks.into_iter().map(work).collect();
    }
    Vec::from_iter(tasks).into_par_iter().with_max_len(1).map(&work).collect()
}

/// Like [`map`], for tasks of similar cost. Neighbouring tasks go to the same thread in batches, and a batch
/// reuses one scratch value of type `S`.
pub(crate) fn map_with<S: Default, T: Send, R: Send>(
    tasks: impl IntoIterator<Item = T>,
    work: impl Fn(&mut S, T) -> R + Sync,
) -> Vec<R> {
    let work = |scratch: &mut S, task| {
        checkpoint();
        work(scratch, task)
    };
    if threads() == 1 {
        let mut scratch = S::default();
        return tasks.into_iter().map(|task| work(&mut scratch, task)).collect();
    }
    Vec::from_iter(tasks).into_par_iter().map_init(S::default, &work).collect()
}

/// Runs `work` on the `tasks`, `at_once` of them at a time, and passes the results of each such batch to `take`, in
/// order. One thread takes a batch while the others work on the next.
pub(crate) fn map_in_batches<T: Send, R: Send, E: Send>(
    tasks: impl IntoIterator<Item = T>,
    at_once: usize,
    work: impl Fn(T) -> R + Sync,
    mut take: impl FnMut(Vec<R>) -> Result<(), E> + Send,
) -> Result<(), E> {
    let mut tasks = tasks.into_iter();
    let mut waiting = map(tasks.by_ref().take(at_once), &work);
    while !waiting.is_empty() {
        let next = Vec::from_iter(tasks.by_ref().take(at_once));
        let (taken, results) = join(|| take(waiting), || map(next, &work));
        waiting = taken.map(|()| results)?;
    }
    Ok(())
}

pub(crate) fn for_each<T: Send>(tasks: impl IntoIterator<Item = T>, work: impl Fn(T) + Sync) {
    map(tasks, work);
}

/// Does all `tasks`, and returns the error of the first that failed.
pub(crate) fn try_for_each<T: Send, E: Send>(
    tasks: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> Result<(), E> + Sync,
) -> Result<(), E> {
    map(tasks, work).into_iter().collect()
}

/// Runs `work` on each of the `tasks`, and combines the results with `join` in the tasks' order. Joining a
/// result with `R::default()` must leave it unchanged.
pub(crate) fn map_reduce<T: Send, R: Default + Send>(
    tasks: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
    join: impl Fn(R, R) -> R + Sync,
) -> R {
    let work = after_checkpoint(work);
    if threads() == 1 {
        return tasks.into_iter().map(work).fold(R::default(), join);
    }
    Vec::from_iter(tasks).into_par_iter().with_max_len(1).map(&work).reduce(R::default, &join)
}

/// Appends `count` copies of `value`, on all threads. For a large array most of the time goes to page faults,
/// which the threads can share.
pub(crate) fn extend_with<T: Clone + Send>(items: &mut Vec<T>, value: T, count: usize) {
    match threads() {
        1 => items.resize(items.len() + count, value),
        _ => items.par_extend(rayon::iter::repeat_n(value, count)),
    }
}

pub(crate) fn sort_by_key<T: Send, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K + Sync) {
    if threads() > 1 { items.par_sort_by_key(key) } else { items.sort_by_key(key) }
}

pub(crate) fn sort_unstable_by<T: Send>(
    items: &mut [T],
    compare: impl Fn(&T, &T) -> Ordering + Sync,
) {
    /// Up to this many items are sorted so quickly that the sort need not check whether the work was given
    /// up.
    const FEW_ITEMS: usize = 1 << 16;
    fn sort<T: Send>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering + Sync) {
        if threads() > 1 {
            items.par_sort_unstable_by(compare)
        } else {
            items.sort_unstable_by(compare)
        }
    }
    match (items.len() > FEW_ITEMS).then(watch::of_this_thread).flatten() {
        Some(watch) => sort(items, |a, b| {
            watch.checkpoint();
            compare(a, b)
        }),
        None => sort(items, compare),
    }
}

/// Does `work` on each longest run of `items` in which all neighbours `are_alike`.
pub(crate) fn for_each_run<T: Send>(
    items: &mut [T],
    are_alike: impl Fn(&T, &T) -> bool + Sync,
    work: impl Fn(&mut [T]) + Sync,
) {
    match threads() {
        1 => items.chunk_by_mut(are_alike).for_each(work),
        _ => items.par_chunk_by_mut(&are_alike).for_each(&work),
    }
}
