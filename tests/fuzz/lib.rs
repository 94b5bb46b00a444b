//! The targets live with the tests that run them on every change.

#[path = "../format/decoder/modelled/distribution.rs"]
pub mod distribution;
#[path = "../damage/forge.rs"]
pub mod forge;
#[path = "../handmade/mod.rs"]
pub mod handmade;
#[path = "../damage/targets/mod.rs"]
pub mod targets;
