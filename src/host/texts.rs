//! Judges names and texts by the library's own rules, so that hints and listings agree with its answers.

use crate::filetypes::file_type::FileType;
use crate::filetypes::utf16::UTF8_MARK;
use crate::parts::names::components;
use crate::parts::part::PartKind;
use crate::text::{RecordReader, Token};
use crate::warning::Warning;

/// The `name` of a file in an archive or zip without its empty and `.` components, so that `./a//b` and `a/b`
/// compare equal.
pub fn normalized(name: &[u8]) -> Vec<u8> {
    Vec::from_iter(components(name)).join(&b'/')
}

/// The word for this `kind` of part in a listing.
pub fn name_of_kind(kind: PartKind) -> &'static str {
    match kind {
        PartKind::Appended => "appended",
        PartKind::InTar => "tar",
        PartKind::FastaRecord => "fasta",
        PartKind::Unnamed => "unnamed",
    }
}

/// The warning that a question about bytes gives for a file of this type, if it gives one.
pub fn warning_for(file_type: FileType) -> Option<Warning> {
    file_type.warning()
}

/// Whether `opening`, the first bytes of a text, starts with an unbroken sequence record of FASTA or FASTQ
/// whose first 60 positions hold only letters of the Latin alphabet.
pub fn starts_with_sequence(opening: &[u8]) -> bool {
    let text = opening.strip_prefix(UTF8_MARK).unwrap_or(opening);
    let mut reader = RecordReader::new(0..text.len() as u64, FileType::of(opening).utf16());
    let read = &mut |offset: u64, out: &mut [u8]| {
        out.copy_from_slice(&text[offset as usize..][..out.len()]);
        Ok(())
    };
    if !matches!(reader.next(read), Ok(Some(Token::Header { .. }))) {
        return false;
    }
    let mut letters = Vec::new();
    while let Ok(Some(token)) = reader.next(read) {
        match token {
            Token::Letters(more) => letters.extend_from_slice(more),
            Token::Barrier => {}
            Token::Header { .. } => break,
            Token::Broken => return false,
        }
    }
    !letters.is_empty() && letters.iter().take(60).all(u8::is_ascii_alphabetic)
}

#[cfg(test)]
mod tests {
    use super::starts_with_sequence;

    #[test]
    fn a_sequence_has_a_header_and_then_letters() {
        for text in [">a\nACGT\n>b\n12", "\u{feff};note\n>a\r\nMKV", "@a\nAC\n+\nII\n"] {
            assert!(starts_with_sequence(text.as_bytes()), "{text:?}");
        }
        for text in
            ["", "ACGT\n", ">a\n>b\nAC", "> quoted\nYes, I agree.", "@echo off\ncls\nexit\n"]
        {
            assert!(!starts_with_sequence(text.as_bytes()), "{text:?}");
        }
    }
}
