//! Sets up the C library's heap for short runs. That is for a program to do, never a library.
#![allow(unsafe_code)]

/// Puts the start of the heap on huge pages. Faulting in small pages would take an eighth of the
/// time of a question to a small archive.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn prefer_huge_pages() {
    const HUGE_PAGE: usize = 2 << 20;
    const ROOM: usize = 16 << 20;
    // Threads gain only if they share that heap, but many would queue for its lock. Heaps of their
    // own would each take 64 MiB out of a limit on addresses.
    let has_few_cores = std::thread::available_parallelism().is_ok_and(|cores| cores.get() <= 4);
    // SAFETY: these settings and this advice change where blocks lie and never what they hold. The
    // advised range is inside the one block, which is never used.
    unsafe {
        if has_few_cores || super::limits::address_limit().is_some() {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * ROOM as i32);
        libc::mallopt(libc::M_MMAP_THRESHOLD, (ROOM + HUGE_PAGE) as i32);
        let block = std::hint::black_box(libc::malloc(ROOM));
        if !block.is_null() {
            let skip = block.cast::<u8>().align_offset(HUGE_PAGE);
            libc::madvise(block.byte_add(skip), ROOM - HUGE_PAGE, libc::MADV_HUGEPAGE);
            // Shrinking it in place uses up the small pages before the first huge one.
            _ = std::hint::black_box(libc::realloc(block, skip.max(1)));
        }
        // Larger blocks go back to the system as soon as they are freed.
        libc::mallopt(libc::M_MMAP_THRESHOLD, 2 * HUGE_PAGE as i32);
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn prefer_huge_pages() {}
