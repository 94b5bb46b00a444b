//! Ends the program in good order when the system refuses memory. Rust would abort, and leave
//! unfinished output behind.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::{self, Write};
use std::sync::Mutex;

use crate::system::signals;

/// The system's allocator, except that a failed allocation ends the program through [`give_up`].
struct Watched;

#[global_allocator]
static ALLOCATOR: Watched = Watched;

// SAFETY: every call goes to the system's allocator as it is, and nothing here unwinds.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        give_up();
    }
    block
}

/// Removes unfinished output, says that memory has run out, and exits with status 1. Returns only when it is
/// called again on the same thread, because that cleanup has itself failed to allocate.
#[cold]
fn give_up() {
    thread_local!(static IS_GIVING_UP: Cell<bool> = const { Cell::new(false) });
    static FIRST: Mutex<()> = Mutex::new(());
    if !IS_GIVING_UP.replace(true) {
        let _others_wait = FIRST.lock();
        signals::remove_unfinished_now();
        _ = io::stderr().write_all(
            b"slpz: the system has no more memory to give; try a lower --memory, or fewer threads\n",
        );
        std::process::exit(1);
    }
}
