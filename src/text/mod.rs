//! How a question reads a text: in segments, decoded, and spelled in an alphabet.

mod alphabet;
mod case;
mod grammar_map;
mod reading;
mod sequences;
mod source;
mod transducer;
mod translator;
mod word_rules;
mod words;

pub use alphabet::Alphabet;
pub(crate) use alphabet::check_canonical;
pub(crate) use reading::{Reading, Speller};
pub(crate) use source::Text;
pub(crate) use transducer::CHAR_LEAD;
pub(crate) use translator::{OPENING_BYTES, View, Visitor};
pub(crate) use words::Ranks;
