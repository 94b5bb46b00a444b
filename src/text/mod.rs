//! How a question reads a text: in segments, decoded, and spelled in an alphabet.

mod alphabet;
mod case;
mod grammar_map;
mod lead_in;
mod reading;
mod sequences;
mod sought;
mod source;
mod transducer;
mod translator;
mod word_rules;
mod words;

pub use alphabet::Alphabet;
pub(crate) use alphabet::check_canonical;
pub(crate) use lead_in::Ending;
pub(crate) use reading::{Reading, Speller};
pub(crate) use sought::Sought;
pub(crate) use source::{Cuts, Text};
pub(crate) use transducer::CHAR_LEAD;
pub(crate) use translator::{OPENING_BYTES, View, Visitor, is_wide};
pub(crate) use words::Ranks;
