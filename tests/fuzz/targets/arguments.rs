//! The parsers of the program's arguments: numbers, sizes, lines and globs.

#![no_main]
#![allow(dead_code)]

#[path = "../../../src/bin/slpz/patterns/globs.rs"]
mod globs;
#[path = "../../../src/bin/slpz/args/number.rs"]
mod number;
#[path = "../../../src/bin/slpz/spelling"]
mod spelling {
    pub mod escape;
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let (typed, name) = text.split_once('\0').unwrap_or((&text, "a.c"));
    check_numbers(typed);
    check_glob(typed, name.as_bytes());
    assert!(!spelling::escape::readable(bytes).contains(char::is_control));
});

/// What is accepted must be what its digits and its unit say.
fn check_numbers(typed: &str) {
    let lower = typed.trim().to_ascii_lowercase();
    let (digits, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let power =
        |units: &str| unit.chars().next().map_or(0, |unit| units.find(unit).unwrap() as i32 + 1);
    let value =
        || digits.replace(|c: char| !c.is_ascii_digit() && c != '.', "").parse::<f64>().unwrap();
    let assert_near = |parsed: u64, unit: f64| {
        let (parsed, expected) = (parsed as f64, value() * unit);
        assert!((parsed - expected).abs() < 1.0 + expected * 1e-14, "{typed:?}: {parsed}");
    };
    if let Ok(count) = number::parse_count(typed) {
        let zeros = unit
            .strip_prefix('e')
            .map_or_else(|| 3 * power("kmgt"), |zeros| zeros.parse().unwrap());
        assert_near(count, 10f64.powi(zeros));
    }
    if let Ok(bytes) = slpz::host::parse_size(typed) {
        assert_near(bytes, if unit == "b" { 1.0 } else { 1024f64.powi(power("kmgtpe")) });
    }
    if let Ok(lines) = number::parse_lines(typed) {
        assert_eq!(number::parse_lines(&format!("{}-{}", lines.start + 1, lines.end)), Ok(lines));
    }
}

/// A glob and its negation never both admit a file.
fn check_glob(glob: &str, name: &[u8]) {
    let admits = |glob: String| {
        globs::Globs::new(&[(globs::GlobFlag::Glob, glob)])
            .is_ok_and(|globs| globs.admit(globs.verdict(&[name], globs::Verdict::Open), false))
    };
    let both = [glob.to_owned(), format!("!{glob}")].map(admits);
    assert!(both != [true; 2] || glob.starts_with('!'), "{glob:?}");
}
