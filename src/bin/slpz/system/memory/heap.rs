//! Tunes the C library's heap for short runs. The settings affect the whole process, so they belong in the
//! program and never in the library.
#![allow(unsafe_code)]

/// Puts the start of the heap on huge pages. Faulting in small pages would take an eighth of the
/// time of a question to a small archive. `has_many_jobs` says that threads are likely to work on a short file each.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn prefer_huge_pages(has_many_jobs: bool) {
    const HUGE_PAGE: usize = 2 << 20;
    /// The bytes at the start of the heap that get huge pages. glibc allows no higher threshold for mapping a block
    /// separately than this and one huge page.
    const ROOM: usize = 30 << 20;
    // Threads gain from the huge pages only if they share the main heap, but many threads would queue for its
    // lock, and so would even two that compress short files.
    // A separate heap for each thread would take 64 MiB of any limit on address space.
    let has_few_cores = std::thread::available_parallelism().is_ok_and(|cores| cores.get() <= 4);
    // SAFETY: these settings and this advice change where blocks lie and never what they hold. The
    // advised range is inside the one block, which is never used.
    unsafe {
        if has_few_cores && !has_many_jobs || super::limits::address_limit().is_some() {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
        libc::mallopt(libc::M_TRIM_THRESHOLD, (ROOM + HUGE_PAGE) as i32);
        libc::mallopt(libc::M_MMAP_THRESHOLD, (ROOM + HUGE_PAGE) as i32);
        let block = std::hint::black_box(libc::malloc(ROOM));
        if !block.is_null() {
            let skip = block.cast::<u8>().align_offset(HUGE_PAGE);
            libc::madvise(block.byte_add(skip), ROOM - HUGE_PAGE, libc::MADV_HUGEPAGE);
            // Shrink the block in place and keep it. It then fills the small pages before the first huge
            // page, so that later allocations land on huge pages.
            _ = std::hint::black_box(libc::realloc(block, skip.max(1)));
        }
        // Blocks of 4 MiB or more are mapped separately, and go back to the system as soon as they are freed.
        libc::mallopt(libc::M_MMAP_THRESHOLD, 2 * HUGE_PAGE as i32);
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn prefer_huge_pages(_has_many_jobs: bool) {}
