//! Turns the finished counts of grams into the answer to a query: a sorted list of the wanted grams with
//! their counts (the *rows*), and a histogram of how many grams have each count.

pub(crate) mod answer;
pub(crate) mod collector;
mod histogram;
pub(crate) mod order;
pub(crate) mod rows;
pub(crate) mod spill;
