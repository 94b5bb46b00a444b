//! Recognises wrapped FASTA, and splits it into bare sequence and a [layout](crate::format::fasta). Line
//! breaks would otherwise fall at different places in each copy of a repeat, and hide it from the compressor.

pub(super) mod detect;
mod lines;
pub(crate) mod split;
