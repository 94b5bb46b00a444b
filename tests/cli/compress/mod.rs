//! Compressing and decompressing.

mod habits;
mod nothing_lost;
mod other_formats;
mod scripts;
