//! Reading archives: ranges, many frames, and linked frames.

mod linked;
mod many_frames;
mod maps;
mod ranges;
mod sharing;
mod tracing;
