//! What the hardware offers beyond safe, portable Rust. All `unsafe` of the library is here, and
//! none of it depends on the input being valid.
#![allow(unsafe_code)]

mod vectors;

use std::sync::atomic::AtomicU32;

pub(crate) use vectors::{Vectors, with_vectors};

/// Hints that `items[index]` will be read soon. Any index is allowed.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults and changes nothing, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(index).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (items, index);
}

/// The number of bytes that the CPU's cache fetches at a time.
pub(crate) const CACHE_LINE: usize = 64;

/// Prefetches all of `items`, for a caller that will soon read most of them in random order. Fetching them in
/// order first is cheaper than missing the cache on each.
#[inline(always)]
pub(crate) fn prefetch_all<T>(items: &[T]) {
    let step = (CACHE_LINE / size_of::<T>()).max(1);
    (0..items.len()).step_by(step).for_each(|index| prefetch(items, index));
}

/// An empty vector for a large array. On Linux it asks for huge pages, which save most of the array's page
/// faults and TLB misses.
pub(crate) fn large_with_capacity<T>(capacity: usize) -> Vec<T> {
    let items = Vec::with_capacity(capacity);
    ask_for_huge_pages(&items);
    items
}

/// Makes room for `more` items in a large array that grows again and again.
pub(crate) fn reserve_large<T>(items: &mut Vec<T>, more: usize) {
    if items.capacity() - items.len() < more {
        // Grow by a quarter, since doubling could ask for far more address space than a limit on it allows.
        items.reserve_exact(more + items.len() / 4);
        ask_for_huge_pages(items);
    }
}

/// Makes room for `more` items in an array that may stay small or become large, by doubling it.
#[inline]
pub(crate) fn grow_large<T>(items: &mut Vec<T>, more: usize) {
    if items.capacity() - items.len() < more {
        items.reserve(more);
        ask_for_huge_pages(items);
    }
}

/// `vec![value; len]` for a large array.
pub(crate) fn large_filled<T: Clone>(value: T, len: usize) -> Vec<T> {
    let mut items = large_with_capacity(len);
    items.resize(len, value);
    items
}

/// `vec![0; len]` for a large array of integers, whose pages cost nothing until they are touched.
/// A page that is read before it is written faults twice, so use [`large_filled`] for such arrays.
pub(crate) fn large_zeroed<T: Clone + Default>(len: usize) -> Vec<T> {
    let items = vec![T::default(); len];
    ask_for_huge_pages(&items);
    items
}

/// An array of `len` atomic zeros, whose pages take no memory until they are touched.
pub(crate) fn zeroed_atomics(len: usize) -> Box<[AtomicU32]> {
    // SAFETY: zero bytes are a valid `AtomicU32`.
    unsafe { Box::new_zeroed_slice(len).assume_init() }
}

/// Asks the system to back the room of `items` with huge pages, if it is large enough for any.
#[cfg(target_os = "linux")]
pub(crate) fn ask_for_huge_pages<T>(items: &Vec<T>) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = items.as_ptr() as usize;
    let first = start.next_multiple_of(HUGE_PAGE);
    let end = (start + items.capacity() * size_of::<T>()) / HUGE_PAGE * HUGE_PAGE;
    if first < end {
        // SAFETY: the range lies inside the allocation, and this advice leaves its contents alone.
        unsafe { libc::madvise(first as *mut libc::c_void, end - first, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn ask_for_huge_pages<T>(_items: &Vec<T>) {}

/// Hands the allocator's free memory back to the system. glibc keeps freed blocks for later allocations of
/// similar size, which the next phase of work does not make. Without this call, the peak memory of the phases
/// would add up.
pub(crate) fn return_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this only hands pages that the allocator holds free back to the system.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// How many bytes `a` and `b` share at their start, compared a vector at a time.
#[inline]
pub(crate) fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let (a_blocks, b_blocks) = (a.as_chunks::<32>().0, b.as_chunks::<32>().0);
    let whole = 32 * a_blocks.iter().zip(b_blocks).take_while(|(a, b)| a == b).count();
    whole + a[whole..].iter().zip(&b[whole..]).take_while(|(a, b)| a == b).count()
}

/// How many bytes `a` and `b` share at their end.
#[inline]
pub(crate) fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count()
}
