//! Turns the finished counts of grams into an answer: sorted rows, and a histogram.

pub(crate) mod answer;
pub(crate) mod collector;
mod histogram;
pub(crate) mod order;
pub(crate) mod rows;
pub(crate) mod spill;
