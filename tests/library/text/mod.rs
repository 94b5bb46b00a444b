//! How a question reads a text: alphabets, encodings and the ends of files.

mod alphabets;
pub mod files;
mod lenient;
mod words;
