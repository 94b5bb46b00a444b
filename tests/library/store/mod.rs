//! Reading archives: ranges, many frames, linked frames, and lifted numbers.

mod linked;
mod many_frames;
mod maps;
mod numbers;
mod ranges;
mod sharing;
mod tracing;
