//! The records of a pax header, which extend or replace the fields of the header after it.

/// The keys and values in the `data` of a pax header. Each record is its own length in decimal, a
/// space, `KEY=VALUE` and a line feed.
pub(super) fn records(mut data: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    std::iter::from_fn(move || {
        let digits = memchr::memchr(b' ', data)?;
        let len = usize::try_from(decimal(&data[..digits])?).ok()?;
        let record = data.split_off(..len)?.get(digits + 1..)?.strip_suffix(b"\n")?;
        let equals = memchr::memchr(b'=', record)?;
        Some((&record[..equals], &record[equals + 1..]))
    })
}

pub(super) fn decimal(value: &[u8]) -> Option<u64> {
    str::from_utf8(value).ok()?.parse().ok()
}

/// The whole seconds of a time, which may be negative and have a fraction, rounded down.
pub(super) fn seconds_in(value: &[u8]) -> Option<i64> {
    let value = str::from_utf8(value).ok()?;
    let (whole, fraction) = value.split_once('.').unwrap_or((value, ""));
    let is_before = whole.starts_with('-') && fraction.bytes().any(|digit| digit != b'0');
    whole.parse::<i64>().ok()?.checked_sub(is_before.into())
}
