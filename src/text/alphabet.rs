//! Defines the alphabets in which a question can count. For characters, words and sequences, the text's
//! grammar is translated into another grammar of bytes, so that a single counter of bytes serves every
//! alphabet.

use super::boundary::{ScanPlan, View};
use super::translate::transducer::CHAR_BYTES;
use super::words::WORD_BYTES;
use crate::error::{Error, Result};
use crate::support::dna::is_base;

/// The kind of letter that a question's grams and patterns are made of.
///
/// In every alphabet but bytes, a [lenient](crate::Query::lenient) question reads each appended file of an
/// archive and each file of a tar in its own encoding. The end of a file then ends a character, a word and a
/// sequence record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Alphabet {
    /// Bytes, all 256 of them.
    #[default]
    Bytes,
    /// Unicode characters of UTF-8 text. Each byte that is part of no valid character counts as a
    /// character of its own, and sorts after the valid ones.
    Chars,
    /// The bases of a FASTA file. Headers, from `>` to the end of the line, and line breaks are
    /// skipped, case is folded, and no gram spans a header or a byte other than A, C, G or T.
    /// For FASTQ, and files that an editor may have saved, see [`Query::lenient`](crate::Query::lenient).
    Fasta,
    /// As [`Alphabet::Fasta`], with all letters from A to Z, for RNA and protein.
    Residues,
    /// The words of UTF-8 text: the longest matches of Unicode's `\w+`. All other text only separates words.
    /// A gram is spelled with one space between its words, and sorts word by word. A word may have up to 1
    /// MiB.
    Words,
    /// As [`Alphabet::Words`], where a word is what lies between white space or byte order marks.
    SpacedWords,
}

impl Alphabet {
    const ALL: [Alphabet; 6] = [
        Alphabet::Bytes,
        Alphabet::Chars,
        Alphabet::Fasta,
        Alphabet::Residues,
        Alphabet::Words,
        Alphabet::SpacedWords,
    ];

    /// A number that identifies the alphabet between two processes of the same release.
    pub(crate) fn number(self) -> u8 {
        self as u8
    }

    pub(crate) fn numbered(number: u8) -> Alphabet {
        Alphabet::ALL.into_iter().find(|alphabet| alphabet.number() == number).unwrap_or_default()
    }

    /// The number of bytes that one letter takes in translated text (text rewritten in the question's
    /// alphabet).
    pub(crate) fn width(self) -> usize {
        match self {
            Alphabet::Chars => CHAR_BYTES,
            Alphabet::Words | Alphabet::SpacedWords => WORD_BYTES,
            _ => 1,
        }
    }

    pub(crate) fn is_of_words(self) -> bool {
        matches!(self, Alphabet::Words | Alphabet::SpacedWords)
    }

    pub(crate) fn is_of_sequences(self) -> bool {
        matches!(self, Alphabet::Fasta | Alphabet::Residues)
    }

    /// How a text is scanned for a question in this alphabet.
    pub(crate) fn scan_plan(self, lenient: bool) -> ScanPlan {
        let records = View::FastaRecords { without_blanks: lenient };
        ScanPlan {
            takes_ranges: false,
            view: if self.is_of_sequences() { records } else { View::EveryByte },
            decodes_files: lenient && self != Alphabet::Bytes,
            nul_ends_letters: matches!(self, Alphabet::Chars | Alphabet::Words),
            // Characters need no check for code pages, since their translation finds every invalid byte
            // anyway.
            seeks_code_pages: self.is_of_words(),
        }
    }

    /// Whether a k-mer may hold this byte of a sequence, which is already in upper case.
    #[inline(always)]
    pub(crate) fn is_in_kmers(self, byte: u8) -> bool {
        if self == Alphabet::Fasta { is_base(byte) } else { byte.is_ascii_uppercase() }
    }
}

pub(crate) fn check_canonical(
    canonical: bool,
    alphabet: Alphabet,
    overlapping: bool,
) -> Result<()> {
    if canonical && !(alphabet == Alphabet::Fasta && overlapping) {
        return Err(Error::invalid_input("canonical k-mers need FASTA and overlapping counts"));
    }
    Ok(())
}
