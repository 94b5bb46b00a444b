//! Every gram's count, and comparisons.

mod comparisons;
mod frequencies;
mod long_grams;
mod selection;
mod tiny_grams;
