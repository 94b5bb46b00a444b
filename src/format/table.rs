//! Packs and unpacks the payload of a table: of appended files, or of an archive's directory.

use crate::codec::wire::{Input, put_sized, unzstd};
use crate::error::{Error, Result};

/// An unpacked table has at most this many bytes for each byte of its payload, so that a small archive cannot
/// demand much memory or time.
const MOST_PER_BYTE: u64 = 64;

/// Refuses a table of `table_len` bytes in a payload of `payload_len` bytes, unless both fit a kind of table
/// that has at most `longest` bytes. `what` names that kind in the error.
pub(super) fn check_sizes(
    payload_len: u64,
    table_len: u64,
    longest: u64,
    what: &str,
) -> Result<()> {
    if table_len > payload_len.saturating_mul(MOST_PER_BYTE).min(longest)
        || payload_len > 2 * longest
    {
        return Err(Error::damaged(format_args!("{what} claims an impossible size")));
    }
    Ok(())
}

pub(crate) fn pack(table: &[u8]) -> Result<Vec<u8>> {
    const ZSTD_LEVEL: i32 = 9;
    let mut payload = Vec::new();
    put_sized(&mut payload, &zstd::bulk::compress(table, ZSTD_LEVEL)?);
    payload.resize(payload.len().max(table.len().div_ceil(MOST_PER_BYTE as usize)), 0);
    Ok(payload)
}

/// The `table_len` bytes in `payload`. `what` names the kind of table in an error.
pub(crate) fn unpack(payload: &[u8], table_len: u64, what: &str) -> Result<Vec<u8>> {
    let (mut input, mut table) = (Input::new(payload), vec![0; table_len as usize]);
    unzstd(input.sized()?, &mut table)?;
    match input.rest().iter().all(|&padding| padding == 0) {
        true => Ok(table),
        false => Err(Error::damaged(format_args!("bytes follow {what}"))),
    }
}
