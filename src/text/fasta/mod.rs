//! Parses FASTA and FASTQ for the whole crate. Counting runs the automaton in [`machine`] over a grammar.
//! Searching, listing and extracting regions run the same automaton over plain text, through
//! [`RecordReader`].

pub(crate) mod machine;
mod records;

pub(crate) use machine::{BROKEN_FASTQ, PlaceInLine, place_in_line};
pub(crate) use records::{RecordReader, Token};
