//! `grep`.

mod output;
mod scope;
