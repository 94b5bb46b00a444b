//! Codes the numbers that are lifted out of a frame's text. "Lifted numbers" in `formats/slpz.md` specifies it.
//!
//! What remains of the text is its *template*, in which one byte, a *marker*, stands for each number. A marker has
//! a *shape*, which says how its numbers are written, and a *column*, within which they are predicted.

pub(crate) mod block;
pub(crate) mod column;
pub(crate) mod fit;
pub(crate) mod markers;
pub(crate) mod section;
pub(crate) mod shape;

use crate::error::Error;

pub(crate) fn malformed() -> Error {
    Error::damaged("a frame's numbers are malformed")
}
