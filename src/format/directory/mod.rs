//! The records of an archive's directory, which say where its frames and parts lie so that a reader need not
//! find that out from the whole archive. All are records that a reader may skip.

pub(crate) mod framing_log;
pub(crate) mod openings;
pub(crate) mod order;
pub(crate) mod record;
pub(crate) mod sample;
pub(crate) mod tar_table;
