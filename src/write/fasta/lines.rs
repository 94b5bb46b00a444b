//! The lines of a FASTA file, however it was saved: with any line ends, blanks, or in UTF-16.

/// Some bytes, and the white space after them.
#[derive(Clone, Copy)]
pub(super) struct TextAndGap<'a> {
    pub text: &'a [u8],
    pub gap: &'a [u8],
}

/// Cuts `block` at the white space that `find_gap` finds. A NUL after white space is the other half
/// of its unit in UTF-16, or stands in for that, so it goes with the gap.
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

/// The lines of `block`. Blank lines, and blanks that start a line, are part of the gap before.
pub(super) fn lines(block: &[u8]) -> impl Iterator<Item = TextAndGap<'_>> {
    cut_at_gaps(block, |rest| memchr::memchr2(b'\n', b'\r', rest))
}

/// The parts of a line between its blanks, given the line together with its gap.
pub(super) fn words(line: &[u8]) -> impl Iterator<Item = TextAndGap<'_>> {
    cut_at_gaps(line, |rest| rest.iter().position(|byte| b"\n\r \t".contains(byte)))
}

pub(super) fn is_residue(byte: &u8) -> bool {
    byte.is_ascii_alphabetic() || b"*-.".contains(byte)
}

/// Whether a line has nothing but residues, blanks and the NULs of UTF-16.
pub(super) fn is_sequence(line: &[u8]) -> bool {
    line.iter().all(|byte| is_residue(byte) || b" \t\0".contains(byte))
}
