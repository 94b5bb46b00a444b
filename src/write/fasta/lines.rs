//! Splits a FASTA file into lines, for the code that recognises FASTA and separates its layout. It accepts
//! the file however it was saved: with any line ends, with blanks, or in UTF-16.

/// A line or a word (`text`), and the white space that follows it (`gap`).
#[derive(Clone, Copy)]
pub(super) struct TextAndGap<'a> {
    pub text: &'a [u8],
    pub gap: &'a [u8],
}

/// Cuts `block` at each run of white space, whose start `find_gap` finds. A NUL after white space goes with
/// the gap, because in UTF-16 it is the other byte of that character, or stands in for that byte.
fn cut_at_gaps(
    mut block: &[u8],
    find_gap: impl Fn(&[u8]) -> Option<usize>,
) -> impl Iterator<Item = TextAndGap<'_>> {
    std::iter::from_fn(move || {
        let (text, after) = block.split_at(find_gap(block).unwrap_or(block.len()));
        let mut rest = after;
        while let [b'\n' | b'\r' | b' ' | b'\t', more @ ..] = rest {
            rest = more.strip_prefix(b"\0").unwrap_or(more);
        }
        let gap = &after[..after.len() - rest.len()];
        (!std::mem::replace(&mut block, rest).is_empty()).then_some(TextAndGap { text, gap })
    })
}

/// The lines of `block`. Blank lines, and blanks that start a line, belong to the gap after the previous
/// line.
pub(super) fn lines(block: &[u8]) -> impl Iterator<Item = TextAndGap<'_>> {
    cut_at_gaps(block, |rest| memchr::memchr2(b'\n', b'\r', rest))
}

/// Splits a line into words at its blanks. `line` must include the gap that follows it.
pub(super) fn words(line: &[u8]) -> impl Iterator<Item = TextAndGap<'_>> {
    cut_at_gaps(line, |rest| rest.iter().position(|byte| b"\n\r \t".contains(byte)))
}

pub(super) fn is_residue(byte: &u8) -> bool {
    byte.is_ascii_alphabetic() || b"*-.".contains(byte)
}

/// Whether a line has nothing but residues (letters, `*`, `-` and `.`), blanks and the NULs of UTF-16.
pub(super) fn is_sequence(line: &[u8]) -> bool {
    line.iter().all(|byte| is_residue(byte) || b" \t\0".contains(byte))
}
