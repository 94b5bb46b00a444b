//! Writers of sections and records, whether or not these make sense. The tests of the format and of
//! damage share them with the fuzz targets; each supplies `crate::forge` and `crate::distribution`.
#![allow(dead_code)]

pub mod directory;
pub mod linked;
pub mod records;
pub mod section;
pub mod steps;
