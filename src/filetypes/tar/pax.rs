//! Reads the attributes of a pax header, which extend or replace the fields of the tar header after it.

/// The key and the value of each attribute in the `data` of a pax header. An attribute is written as its own
/// length in decimal, a space, `KEY=VALUE` and a line feed.
pub(super) fn attributes(mut data: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    std::iter::from_fn(move || {
        let digits = memchr::memchr(b' ', data)?;
        let len = usize::try_from(decimal(&data[..digits])?).ok()?;
        let attribute = data.split_off(..len)?.get(digits + 1..)?.strip_suffix(b"\n")?;
        let equals = memchr::memchr(b'=', attribute)?;
        Some((&attribute[..equals], &attribute[equals + 1..]))
    })
}

pub(super) fn decimal(value: &[u8]) -> Option<u64> {
    str::from_utf8(value).ok()?.parse().ok()
}

/// Parses a pax time in decimal seconds, which may be negative and have a fraction, and rounds it down to
/// whole seconds. `None` if it is malformed.
pub(super) fn seconds_in(value: &[u8]) -> Option<i64> {
    let value = str::from_utf8(value).ok()?;
    let (whole, fraction) = value.split_once('.').unwrap_or((value, ""));
    let is_before = whole.starts_with('-') && fraction.bytes().any(|digit| digit != b'0');
    whole.parse::<i64>().ok()?.checked_sub(is_before.into())
}
