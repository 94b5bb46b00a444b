//! The extension module `slpz._native`, which offers the public interface of the `slpz` crate in Python's
//! types. Default values, locks between threads and the user's documentation are in the Python package that
//! wraps it.

mod archive;
mod calls;
mod columns;
mod comparing;
mod host;
mod searching;
mod settings;
mod shards;
mod streams;
mod transfer;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::archive::{Archive, Part, stats_together};
    #[pymodule_export]
    use crate::calls::panic;
    #[pymodule_export]
    use crate::comparing::{compare, compare_parts};
    #[pymodule_export]
    use crate::host::{bytes_in, container_limit};
    #[pymodule_export]
    use crate::searching::{count_lines, grep, sites};
    #[pymodule_export]
    use crate::settings::{Limits, Patterns, Query, Search};
    #[pymodule_export]
    use crate::shards::{Shard, connect, count_across, shards, stats_across};
    #[pymodule_export]
    use crate::streams::{FlushQueue, Reader, Writer, decompress};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const DEFAULT_LEVEL: u32 = slpz::Options::DEFAULT_LEVEL;
    #[pymodule_export]
    const DEFAULT_MEMORY: u64 = slpz::Resources::DEFAULT_MEMORY;
    #[pymodule_export]
    const LEAST_MEMORY: u64 = slpz::Resources::LEAST_MEMORY;
}
