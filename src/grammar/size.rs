//! The size of a grammar, from which its memory is planned.

/// What is known of a grammar before it is decoded.
#[derive(Clone, Copy)]
pub(crate) struct GrammarSize {
    pub rules: u64,
    pub symbols: u64,
    pub text_len: u64,
    /// Whether it may have any shape, rather than one that the compressor gives.
    pub is_arbitrary: bool,
}
