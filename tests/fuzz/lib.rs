//! The targets live with the tests that run them on every change.

#[path = "../damage/forge.rs"]
pub mod forge;
#[path = "../damage/targets.rs"]
pub mod targets;
