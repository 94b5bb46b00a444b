//! How a question reads a text: in segments, decoded, and spelled in an alphabet.

mod alphabet;
mod boundary;
mod case;
mod fasta;
mod file_checks;
mod grammar_map;
mod lead_in;
mod reading;
mod sought;
mod source;
mod transducer;
mod translator;
mod word_rules;
mod words;

pub use alphabet::Alphabet;
pub(crate) use alphabet::check_canonical;
pub(crate) use boundary::{Boundary, FileStart, ScanPlan, ScanVisitor, View, announce};
pub(crate) use case::fold as fold_case;
pub(crate) use fasta::{BROKEN_FASTQ, PlaceInLine, RecordReader, Token, place_in_line};
pub(crate) use lead_in::Ending;
pub(crate) use reading::{Reading, Speller};
pub(crate) use sought::Sought;
pub(crate) use source::{Cuts, Text};
pub(crate) use transducer::CHAR_LEAD;
pub(crate) use word_rules::first_char;
pub(crate) use words::Ranks;
