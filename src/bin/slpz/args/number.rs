//! Parses counts, ranges, percentages and times in the spellings that people type, such as `10k` and `10-20`.

use std::ops::Range;
use std::time::Duration;

use slpz::host::Decimal;

/// Parses a count such as `20`, `10k`, `1.5M`, `1e6` or `10,000`. Each suffix is a power of 1,000.
pub fn parse_count(typed: &str) -> Result<u64, String> {
    let expected = || "expected a whole number, such as 20, 10,000 or 10k".to_owned();
    let typed = typed.trim();
    let Decimal { digits, places, unit } =
        Decimal::parse(typed.strip_prefix('+').unwrap_or(typed)).ok_or_else(expected)?;
    let zeros = match ["", "k", "m", "g", "t"].iter().position(|&known| known == unit) {
        Some(power) => Some(3 * power),
        None => unit.strip_prefix('e').and_then(|zeros| zeros.parse::<u8>().ok()).map(usize::from),
    };
    let padding = zeros.and_then(|zeros| zeros.checked_sub(places)).ok_or_else(expected)?;
    (digits + &"0".repeat(padding)).parse().map_err(|_| "that is 2^64 or more".to_owned())
}

/// Parses `FROM-TO`, `FROM-`, `FROM` or `-TO`, counted from 1 and inclusive, into a half-open range counted
/// from 0. Without `TO`, the range runs to the end. Returns `None` if the input is malformed or the range is
/// empty.
pub fn parse_span(typed: &str) -> Option<Range<u64>> {
    let (from, to) =
        typed.split_once(['-', '–', ':']).or(typed.split_once("..")).unwrap_or((typed, ""));
    let number = |digits: &str, otherwise: u64| match digits.trim() {
        "" => Some(otherwise),
        digits => parse_count(digits).ok(),
    };
    Some(number(from, 1)?.checked_sub(1)?..number(to, u64::MAX)?).filter(|span| !span.is_empty())
}

/// Parses one line number, or a range as [`parse_span`] does. Input without a digit is refused, so that an
/// empty shell variable does not select every line.
pub fn parse_lines(typed: &str) -> Result<Range<u64>, String> {
    let one = parse_count(typed).ok().and_then(|line| Some(line.checked_sub(1)?..line));
    one.or_else(|| parse_span(typed).filter(|_| typed.contains(|c: char| c.is_ascii_digit())))
        .ok_or_else(|| "expected lines such as 7, 10-20 or 10-, counted from 1".to_owned())
}

/// Parses an upper limit, such as a number of rows or threads. A count too large for `usize` becomes
/// `usize::MAX`, which is as good as no limit.
pub fn parse_at_most(typed: &str) -> Result<usize, String> {
    parse_count(typed).map(|count| usize::try_from(count).unwrap_or(usize::MAX))
}

/// Parses a percentage of parity such as `5%`, `5` or `0.5%`. 0 means none.
pub fn parse_parity(typed: &str) -> Result<f64, String> {
    let number = typed.trim().strip_suffix('%').unwrap_or(typed.trim());
    let percent = Decimal::parse(number)
        .filter(|number| number.unit.is_empty())
        .and_then(|number| value_of(&number));
    let is_in_range = |percent: &f64| *percent == 0.0 || (0.1..=100.0).contains(percent);
    percent
        .filter(is_in_range)
        .ok_or_else(|| "expected a percentage from 0.1 to 100, such as 5%".to_owned())
}

/// Parses a time such as `500ms`, `5s`, `1.5min` or `1h`. A bare number is milliseconds, as in xz.
pub fn parse_timeout(typed: &str) -> Result<Duration, String> {
    let duration = Decimal::parse(typed.trim()).and_then(|number| {
        let seconds_per_unit = match &number.unit[..] {
            // `1.5` is more likely meant as seconds than as milliseconds.
            "" if number.places > 0 => return None,
            "" | "ms" | "msec" | "millisecond" | "milliseconds" => 0.001,
            "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
            "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
            "h" | "hour" | "hours" => 3600.0,
            _ => return None,
        };
        Duration::try_from_secs_f64(value_of(&number)? * seconds_per_unit).ok()
    });
    duration
        .ok_or_else(|| "expected a number of milliseconds, or a time such as 5s or 2min".to_owned())
}

fn value_of(number: &Decimal) -> Option<f64> {
    Some(f64::from(number.digits.parse::<u32>().ok()?) / 10f64.powi(number.places as i32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_and_percentages_in_any_spelling() {
        for typed in ["90000", "90,000", "90000ms", "90s", " 90 S ", "90 seconds", "1.5m", "1.5min"]
        {
            assert_eq!(parse_timeout(typed), Ok(Duration::from_secs(90)), "{typed}");
        }
        for typed in ["2.5", "2.5%", " 2.50 % "] {
            assert_eq!(parse_parity(typed), Ok(2.5), "{typed}");
        }
        for typed in ["", "s", "-1", "1.5", "5d", "1e3", "5s5", "99999999999"] {
            assert!(parse_timeout(typed).is_err(), "{typed}");
        }
        for typed in ["", "%", "-5", "0.05", "101", "5%%", "2,5", "5M", "nan"] {
            assert!(parse_parity(typed).is_err(), "{typed}");
        }
    }

    #[test]
    fn counts_in_any_spelling() {
        for typed in [
            "10000", "+10000", " 10k ", "10K", "10 k", "0.01M", "1e4", "1E4", "10,000", "10_000",
            "10 000", "010000", "10. k",
        ] {
            assert_eq!(parse_count(typed), Ok(10_000), "{typed}");
        }
        assert_eq!(parse_count("18,446,744,073,709,551,615"), Ok(u64::MAX));
    }

    #[test]
    fn doubtful_counts_are_refused() {
        for typed in [
            "", "k", "-1", "1.5", "10.000", "1.000k", "1,5", "1,5k", "10,00", ",100", "1.", "1.k",
            "1e", "1e-1", "5x", "0x10", "1e20", "５", "1.-1k",
        ] {
            assert!(parse_count(typed).is_err(), "{typed}");
        }
    }
}
