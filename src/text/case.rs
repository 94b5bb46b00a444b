//! Maps the upper and lower case of a character to one form, by simple Unicode case folding, so that
//! questions and searches can ignore case.

#[inline]
pub(crate) fn fold(letter: char) -> char {
    if letter.is_ascii() {
        return letter.to_ascii_lowercase();
    }
    unicode_case_mapping::case_folded(letter)
        .and_then(|folded| char::from_u32(folded.get()))
        .unwrap_or(letter)
}

#[cfg(test)]
mod tests {
    use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

    /// The case tables of `fold` and of regular expressions come from two crates, which could come to follow
    /// different versions of Unicode.
    #[test]
    fn letters_fold_together_here_just_if_they_do_in_a_regular_expression() {
        for letter in '\0'..=char::MAX {
            let mut class = ClassUnicode::new([ClassUnicodeRange::new(letter, letter)]);
            class.case_fold_simple();
            let alike = Vec::from_iter(class.iter().flat_map(|range| range.start()..=range.end()));
            assert!(alike.contains(&super::fold(letter)), "{letter:?}");
            assert!(
                alike.iter().all(|&other| super::fold(other) == super::fold(letter)),
                "{letter:?}"
            );
        }
    }
}
