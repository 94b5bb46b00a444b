//! Formats numbers for people to read.

/// Formats a number with commas between thousands, as in `1,234,567`.
pub fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// Formats a number of bytes in binary units, as in `999 B` or `4.25 MiB`.
pub fn size(bytes: u64) -> String {
    indicatif::BinaryBytes(bytes).to_string()
}

/// Formats `amount` as a percentage of `whole`, as in `7.61%` or `<0.01%`. Gives `-` if `whole` is 0.
pub fn percent(amount: u64, whole: u64) -> String {
    match 100.0 * amount as f64 / whole as f64 {
        _ if whole == 0 => "-".to_owned(),
        ..0.005 if amount > 0 => "<0.01%".to_owned(),
        percent => format!("{percent:.2}%"),
    }
}

/// Formats the compression ratio of two lengths in bytes, as in `13.1x`.
pub fn ratio(text_len: u64, archive_len: u64) -> String {
    match text_len as f64 / archive_len.max(1) as f64 {
        ratio @ ..10.0 => format!("{ratio:.2}x"),
        ratio @ ..1e6 => format!("{ratio:.1}x"),
        ratio => format!("{ratio:.1e}x"),
    }
}
