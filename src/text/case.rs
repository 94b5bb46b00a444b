//! Simple Unicode case folding.

#[inline]
pub(super) fn fold(letter: char) -> char {
    if letter.is_ascii() {
        return letter.to_ascii_lowercase();
    }
    unicode_case_mapping::case_folded(letter)
        .and_then(|folded| char::from_u32(folded.get()))
        .unwrap_or(letter)
}
