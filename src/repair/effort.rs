//! What the levels mean for the builder.

/// How hard the builder works.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// A round takes the pairs whose frequency is at least this share of the highest.
    pub(super) round_percent: u32,
}

impl Effort {
    pub(crate) fn of_level(level: u32) -> Option<Effort> {
        let round_percent = match level {
            1..=2 => 25,
            3..=6 => 50,
            7..=9 => 80,
            _ => return None,
        };
        Some(Effort { round_percent })
    }
}
