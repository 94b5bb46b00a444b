//! Lists the ways in which one unit of a text can be searched, on its grammar or as plain text. A search
//! tries them in order, and falls back to the next if one is too costly.

/// The ways to search a unit of the text, in the order in which they are tried. All find the same lines.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Strategy {
    /// The pattern's automaton runs on the grammar, and a line is extracted only if the automaton alone
    /// cannot tell what it adds to the result.
    Automaton,
    /// Each line is read once, in the lowest rule that holds all of it.
    EachLineOnce,
    /// The text is expanded and searched.
    Text,
}

impl Strategy {
    pub(super) fn next(self) -> Strategy {
        if self == Strategy::Automaton { Strategy::EachLineOnce } else { Strategy::Text }
    }

    /// The fewest bytes of searched text for each symbol of the grammar at which this strategy is tried. With
    /// less text, expanding and searching it is quicker.
    pub(super) fn least_bytes_per_symbol(self) -> u64 {
        if self == Strategy::Automaton { 2 } else { 64 }
    }
}
