//! Numbers for people.

/// `1,234,567`.
pub fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// `999 B`, `4.25 MiB`.
pub fn size(bytes: u64) -> String {
    indicatif::BinaryBytes(bytes).to_string()
}

/// `7.61%`, `<0.01%`, or `-` of nothing.
pub fn percent(part: u64, whole: u64) -> String {
    match 100.0 * part as f64 / whole as f64 {
        _ if whole == 0 => "-".to_owned(),
        ..0.005 if part > 0 => "<0.01%".to_owned(),
        percent => format!("{percent:.2}%"),
    }
}

/// `13.1x`.
pub fn ratio(text_len: u64, archive_len: u64) -> String {
    match text_len as f64 / archive_len.max(1) as f64 {
        ratio @ ..10.0 => format!("{ratio:.2}x"),
        ratio @ ..1e6 => format!("{ratio:.1}x"),
        ratio => format!("{ratio:.1e}x"),
    }
}
