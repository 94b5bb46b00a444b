//! The one reader of FASTA and FASTQ. Counting runs its machine over a grammar; searching, listing
//! and regions run the same machine over text, through [`RecordReader`].

pub(crate) mod machine;
mod records;

pub(crate) use machine::{BROKEN_FASTQ, PlaceInLine, place_in_line};
pub(crate) use records::{RecordReader, Token};
