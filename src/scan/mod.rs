//! Presents the decoded frames of an archive to a question, file by file, as one [`Text`](crate::text::Text).

pub(crate) mod asking;
pub(crate) mod pieces;
mod segments;
pub(crate) mod spans;
