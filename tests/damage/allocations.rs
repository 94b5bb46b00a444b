//! Keeps watch on the sizes of allocations.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use slpz::Resources;

/// Notes the largest allocation of this test program, few of whose archives need a large one.
struct Watched;
static LARGEST: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static ALLOCATOR: Watched = Watched;

#[allow(unsafe_code)]
// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.fetch_max(layout.size(), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

/// Held during work that may allocate more, so that no other test takes the blame for it.
static TURN: Mutex<()> = Mutex::new(());

pub fn assert_no_large_allocation(case: &str) {
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let largest = LARGEST.load(Relaxed);
    assert!(largest <= 16 << 20, "{case}: {largest} bytes");
}

/// For sound archives that may use the least memory limit to the full, but no more.
pub fn within_least_memory<T>(work: impl FnOnce() -> T) -> T {
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let (before, result) = (LARGEST.load(Relaxed), work());
    let largest = LARGEST.swap(before, Relaxed);
    assert!(largest as u64 <= Resources::LEAST_MEMORY, "{largest} bytes");
    result
}
