//! How a question reads a text: in segments, decoded, and spelled in an alphabet.

mod alphabet;
mod grammar_map;
mod source;
mod transducer;
mod translator;

pub use alphabet::Alphabet;
pub(crate) use alphabet::{check_canonical, spell_chars};
pub(crate) use source::Text;
pub(crate) use transducer::CHAR_LEAD;
pub(crate) use translator::{OPENING_BYTES, Reading, View, Visitor};
