//! What the hardware offers beyond safe, portable Rust. All `unsafe` of the library is here, and
//! none of it depends on the input being valid.
#![allow(unsafe_code)]

use std::sync::{Mutex, MutexGuard, PoisonError};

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

/// Runs `work` compiled for AVX2 and BMI2 where the CPU has them. Only code that is inlined into
/// `work` gains, so mark the closure `#[inline(always)]`. Setting `SLPZ_PORTABLE` turns this off.
#[inline(always)]
pub(crate) fn with_best_instructions<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        if has_avx2() {
            // SAFETY: `has_avx2` saw every feature that the function enables.
            return unsafe { with_avx2(work) };
        }
    }
    work()
}

#[cfg(target_arch = "x86_64")]
fn has_avx2() -> bool {
    static DETECTED: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
        std::env::var_os("SLPZ_PORTABLE").is_none()
            && is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt")
    });
    *DETECTED
}

/// An empty vector for a large array. Huge pages save most of its page faults and TLB misses.
pub(crate) fn large_with_capacity<T>(capacity: usize) -> Vec<T> {
    let items = Vec::with_capacity(capacity);
    ask_for_huge_pages(&items);
    items
}

/// `vec![value; len]` for a large array.
pub(crate) fn large_filled<T: Clone>(value: T, len: usize) -> Vec<T> {
    let mut items = large_with_capacity(len);
    items.resize(len, value);
    items
}

/// `vec![0; len]` for a large array of integers, whose pages cost nothing until they are touched.
pub(crate) fn large_zeroed<T: Clone + Default>(len: usize) -> Vec<T> {
    let items = vec![T::default(); len];
    ask_for_huge_pages(&items);
    items
}

#[cfg(target_os = "linux")]
fn ask_for_huge_pages<T>(items: &Vec<T>) {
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
fn ask_for_huge_pages<T>(_items: &Vec<T>) {}

/// How many bytes `a` and `b` share at their start, compared a vector at a time.
#[inline]
pub(crate) fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let (a_blocks, b_blocks) = (a.as_chunks::<32>().0, b.as_chunks::<32>().0);
    let whole = 32 * a_blocks.iter().zip(b_blocks).take_while(|(a, b)| a == b).count();
    whole + a[whole..].iter().zip(&b[whole..]).take_while(|(a, b)| a == b).count()
}

/// Locks `mutex` even if a thread panicked in it; that panic reaches the caller by itself.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
