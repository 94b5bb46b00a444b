//! Numbers as people type them, and sizes in bytes.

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
    let Decimal { digits, places, unit } =
        Decimal::parse(typed.trim()).ok_or(SizeError::Malformed)?;
    let power = (1..).zip(["k", "m", "g", "t", "p", "e"]).find_map(|(power, prefix)| {
        matches!(unit.strip_prefix(prefix)?, "" | "b" | "i" | "ib").then_some(power)
    });
    // Without a suffix such as `M`, a point may be a thousands separator, so the number must be whole.
    let is_in_bytes = matches!(&unit[..], "" | "b") && places == 0;
    let power = power.or(is_in_bytes.then_some(0)).ok_or(SizeError::Malformed)?;
    let scaled =
        digits.parse::<u128>().ok().and_then(|digits| digits.checked_mul(1 << (10 * power)));
    let bytes = scaled.and_then(|scaled| u64::try_from(scaled / 10u128.pow(places as u32)).ok());
    bytes.ok_or(SizeError::TooLarge)
}

/// A typed number with its unit, such as `1,024.5 MiB`.
#[derive(Debug)]
pub struct Decimal {
    /// The digits, without the point and any thousands separators.
    pub digits: String,
    /// How many of the digits stood after the point.
    pub places: usize,
    /// Everything from the first letter on, in lower case.
    pub unit: String,
}

impl Decimal {
    /// Splits `typed` into a number and its unit. `None` if the number is malformed, if a separator such as
    /// `,` or `_` stands anywhere but between thousands, or if over two digits follow the point, since the
    /// point in `10.000` may be a thousands separator.
    pub fn parse(typed: &str) -> Option<Decimal> {
        let (number, unit) =
            typed.split_at(typed.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(typed.len()));
        let trimmed = number.trim_end();
        let (whole, fraction) = trimmed.split_once('.').unwrap_or((trimmed, ""));
        let groups = Vec::from_iter(whole.split([',', '_', '\'', ' ', '\u{a0}', '\u{202f}']));
        let (first, later) = groups.split_first()?;
        let digits = groups.concat() + fraction;
        let is_sound = !first.is_empty()
            && later.iter().all(|group| first.len() <= 3 && group.len() == 3)
            && digits.bytes().all(|digit| digit.is_ascii_digit())
            && !number.ends_with('.')
            && fraction.len() <= 2;
        is_sound.then(|| Decimal {
            digits,
            places: fraction.len(),
            unit: unit.to_ascii_lowercase(),
        })
    }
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
