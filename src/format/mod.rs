//! The bytes of an `.slpz` file, as `formats/slpz.md` specifies them. This folder knows nothing of questions.

pub(crate) mod fasta;
pub(crate) mod files;
pub(crate) mod frame;
pub(crate) mod lineage;
pub(crate) mod metadata;
pub(crate) mod records;
