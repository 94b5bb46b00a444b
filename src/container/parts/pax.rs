//! The records of a pax header. The `tar` crate parts them at line feeds, which a name or an attribute may hold.

pub(super) const BLOCK_BYTES: usize = 512;

/// The keys and values in `read`, which is all that was read for one entry: any blocks of zeros, any headers of
/// extensions, each with its data but not its padding, and then its own header.
pub(super) fn records(mut read: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    let next_extension = || {
        let header = loop {
            let block = read.split_off(..BLOCK_BYTES)?;
            if block.iter().any(|&byte| byte != 0) {
                break tar::Header::from_byte_slice(block);
            }
        };
        let data = read.split_off(..usize::try_from(header.entry_size().ok()?).ok()?)?;
        Some((header.entry_type(), data))
    };
    let pax = std::iter::from_fn(next_extension).find(|(kind, _)| kind.is_pax_local_extensions());
    let mut data = pax.map_or(&[][..], |(_, data)| data);
    // Each is its own length in decimal, a space, `KEY=VALUE` and a line feed.
    std::iter::from_fn(move || {
        let digits = memchr::memchr(b' ', data)?;
        let len = str::from_utf8(&data[..digits]).ok()?.parse().ok()?;
        let record = data.split_off(..len)?.get(digits + 1..)?.strip_suffix(b"\n")?;
        let equals = memchr::memchr(b'=', record)?;
        Some((&record[..equals], &record[equals + 1..]))
    })
}

/// The whole seconds of a time, which may be negative and have a fraction, rounded down.
pub(super) fn seconds_in(value: &[u8]) -> Option<i64> {
    let value = str::from_utf8(value).ok()?;
    let (whole, fraction) = value.split_once('.').unwrap_or((value, ""));
    let is_before = whole.starts_with('-') && fraction.bytes().any(|digit| digit != b'0');
    whole.parse::<i64>().ok()?.checked_sub(is_before.into())
}
