//! Numbers of bytes as people type them.

use std::fmt;

/// Why a typed size was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SizeError {
    /// The text is no size, or could be read in two ways.
    Malformed,
    /// The size is 2⁶⁴ bytes or more.
    TooLarge,
}

impl fmt::Display for SizeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            SizeError::Malformed => "expected a number of bytes, such as 4096, 64K, 512M or 1.5G",
            SizeError::TooLarge => "that is 2^64 bytes or more",
        })
    }
}

impl std::error::Error for SizeError {}

/// Parses a number of bytes such as `4096`, `512M` or `1.5GiB`. Every suffix is a power of 1,024.
///
/// # Errors
/// For any other text, and for 2⁶⁴ bytes or more.
pub fn parse_size(typed: &str) -> Result<u64, SizeError> {
    let typed = typed.trim().to_ascii_lowercase();
    let (number, unit) =
        typed.split_at(typed.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(typed.len()));
    let number = number.trim_end();
    let power = (1..).zip(["k", "m", "g", "t", "p", "e"]).find_map(|(power, prefix)| {
        matches!(unit.strip_prefix(prefix)?, "" | "b" | "i" | "ib").then_some(power)
    });
    let power = power.or(matches!(unit, "" | "b").then_some(0)).ok_or(SizeError::Malformed)?;
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let whole = without_grouping(whole).ok_or(SizeError::Malformed)?;
    // A point may be a thousands separator if the number has no suffix, or if three digits follow the point.
    // So a fraction needs a suffix such as `M`, and may have at most two digits.
    if !whole.bytes().chain(fraction.bytes()).all(|digit| digit.is_ascii_digit())
        || number.ends_with('.')
        || fraction.len() > 2 * power.min(1)
    {
        return Err(SizeError::Malformed);
    }
    let scaled = format!("{whole}{fraction}")
        .parse::<u128>()
        .ok()
        .and_then(|digits| digits.checked_mul(1 << (10 * power)));
    let bytes =
        scaled.and_then(|scaled| u64::try_from(scaled / 10u128.pow(fraction.len() as u32)).ok());
    bytes.ok_or(SizeError::TooLarge)
}

/// The whole number `whole` without its thousands separators, such as `,` or `_`. `None` if it is empty, or
/// if a separator stands anywhere but between thousands. The digits themselves are not checked.
pub fn without_grouping(whole: &str) -> Option<String> {
    let groups: Vec<&str> = whole.split([',', '_', '\'', ' ', '\u{a0}', '\u{202f}']).collect();
    let is_sound = match &groups[..] {
        [only] => !only.is_empty(),
        [first, later @ ..] => {
            (1..=3).contains(&first.len()) && later.iter().all(|group| group.len() == 3)
        }
        [] => false,
    };
    is_sound.then(|| groups.concat())
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn units_are_powers_of_1024_in_any_spelling() {
        for typed in [
            "512M",
            "512m",
            "512MB",
            "512MiB",
            "512Mi",
            " 512 M ",
            "0.5G",
            "536870912",
            "536,870,912",
        ] {
            assert_eq!(parse_size(typed), Ok(512 << 20), "{typed}");
        }
        assert_eq!(parse_size("18446744073709551615"), Ok(u64::MAX));
    }

    #[test]
    fn doubtful_sizes_are_refused() {
        for typed in [
            "", "M", "-1", "1.5", "1.000K", "1,5G", "1..5G", "1.G", "5X", "16E", "0x10", "1e3",
            "５",
        ] {
            assert!(parse_size(typed).is_err(), "{typed}");
        }
    }
}
