//! How much memory the system lets this process have.

/// The lowest of `ulimit -v`, `ulimit -d` and the memory limits of this process's control groups, in bytes.
/// `None` if there is no limit.
pub fn system_limit() -> Option<u64> {
    address_limit().into_iter().chain(slpz::host::container_memory()).min()
}

/// The machine's physical memory in bytes, or [`system_limit`] if that is lower. `None` if neither is known.
pub fn all_memory() -> Option<u64> {
    physical_memory().into_iter().chain(system_limit()).min()
}

/// The lower of `ulimit -v` and `ulimit -d` in bytes, or `None` if neither is set. These limits also count
/// memory that is reserved and never touched.
#[cfg(unix)]
pub fn address_limit() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};
    [Resource::As, Resource::Data].into_iter().filter_map(|kind| getrlimit(kind).current).min()
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn physical_memory() -> Option<u64> {
    // SAFETY: `sysconf` takes any number, and touches no memory.
    let [pages, page_bytes] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    u64::try_from(pages).ok()?.checked_mul(u64::try_from(page_bytes).ok()?)
}

#[cfg(not(unix))]
pub fn address_limit() -> Option<u64> {
    None
}

#[cfg(not(unix))]
fn physical_memory() -> Option<u64> {
    None
}
