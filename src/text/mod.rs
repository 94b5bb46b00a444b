//! Prepares a text for the questions that count in it. The text is read segment by segment, decoded from its
//! encoding, and rewritten in the question's alphabet.

mod access;
mod alphabet;
mod boundary;
mod case;
pub(crate) mod fasta;
mod reading;
mod scan;
mod shown;
mod sought;
mod translate;
pub(crate) mod words;

pub(crate) use access::{BlankText, LentUnit, MemoryBeside, PlainText, Scannable, Text};
pub use alphabet::Alphabet;
pub(crate) use alphabet::check_canonical;
pub(crate) use boundary::{Boundary, FileStart, ScanPlan, ScanVisitor, View};
pub(crate) use case::fold as fold_case;
pub(crate) use fasta::{BROKEN_FASTQ, PlaceInLine, RecordReader, Token, place_in_line};
pub(crate) use reading::{Reading, Speller};
pub(crate) use scan::{Cuts, PassObserver, Scan, ask};
pub(crate) use shown::Shown;
pub(crate) use sought::Sought;
pub(crate) use translate::transducer::CHAR_LEAD;
pub(crate) use words::Ranks;
pub(crate) use words::rules::first_char;
