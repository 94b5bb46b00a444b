//! Recognises wrapped FASTA, and splits it into bare sequence and a [layout](crate::format::fasta).

pub(super) mod detect;
mod lines;
pub(crate) mod split;
