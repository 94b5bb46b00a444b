//! Stores, for each long symbol, how the picks inside it interact with the text on either side (its
//! *summary*). A non-overlapping count can then handle a body that contains the symbol without looking inside
//! the symbol. A symbol is long if only its two ends are kept (see `Sizes::reach`).

use crate::grammar::{GrammarSize, SymbolId};
use crate::runtime::machine;

/// How a chain of overlapping occurrences reaches the end of a text. `gram` is the index of the chain's last
/// occurrence among the text's last q − 1 grams. `lag` is how many bytes before that occurrence the latest
/// pick starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Exit {
    pub gram: u16,
    pub lag: u16,
}

/// The effect on a text's picks when one of its first q − 1 grams cannot be picked, because a pick from
/// outside overlaps that occurrence and every equal one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Skip {
    /// Whether a symbol's text loses one pick when a pick from before it overlaps this occurrence of a gram.
    /// The loss is relative to the case in which only the gram's earlier occurrences are overlapped.
    pub loses: bool,
    /// How the gram's chain of overlapping occurrences reaches the end of the text, or `None` if the chain
    /// stops before the end.
    pub exit: Option<Exit>,
}

impl Skip {
    /// The effect of a pick from outside the text on a gram that overlaps no equal gram in the text: its pick
    /// is lost, and nothing else changes.
    pub(super) const ALONE: Skip = Skip { loses: true, exit: None };
}

/// The results of the greedy scan that makes a long text's own picks, as far as they matter to the text on
/// either side of it.
#[derive(Clone, Copy)]
pub(super) struct Summary<'a> {
    /// For each of the text's first q − 1 grams, how the text's picks change if a pick from before the text
    /// overlaps that gram.
    pub skips: &'a [Skip],
    /// For each of the text's last q − 1 grams, how many bytes earlier its latest pick starts, or 0 if this
    /// occurrence is picked itself. Among equal grams, only the last has a valid lag.
    pub lags: &'a [u16],
}

#[derive(Clone, Default)]
pub(super) struct SummaryBuffer {
    pub skips: Vec<Skip>,
    pub lags: Vec<u16>,
}

impl SummaryBuffer {
    #[inline(always)]
    pub(super) fn view(&self) -> Summary<'_> {
        Summary { skips: &self.skips, lags: &self.lags }
    }
}

/// For each long rule of a grammar, how its picks interact with the text around it (its [`Summary`]). Each
/// has a row of q − 1 entries for its first grams (skips), and one for its last grams (lags). Most rules have
/// no overlaps at their ends, and share row 0.
pub(super) struct Summaries {
    width: usize,
    /// For each symbol, the number of the row in `all` that describes the picks at its start (skips), and of
    /// the row for those at its end (lags).
    rows: Vec<[u32; 2]>,
    /// A bit for each symbol that has a row other than 0, as a gram overlaps itself at one of its ends. These
    /// bits fit in the CPU cache when `rows` does not.
    unusual: Vec<u64>,
    all: SummaryBuffer,
}

impl Summaries {
    pub(super) fn new(symbols: usize, q: usize) -> Self {
        let all = SummaryBuffer { skips: vec![Skip::ALONE; q - 1], lags: vec![0; q - 1] };
        Summaries {
            width: q - 1,
            rows: machine::large_filled([0; 2], symbols),
            unusual: vec![0; symbols.div_ceil(64)],
            all,
        }
    }

    /// The bytes of memory for the summaries of `symbols` symbols, which share `skips` rows about the picks
    /// at a symbol's start and `lags` rows about those at its end, of `width` entries each.
    fn memory_of_rows(symbols: u64, [skips, lags]: [u64; 2], width: usize) -> u64 {
        let rows = skips * size_of::<Skip>() as u64 + lags * size_of::<u16>() as u64;
        symbols * size_of::<[u32; 2]>() as u64 + symbols.div_ceil(8) + rows * width as u64
    }

    /// The bytes of memory that the summaries (the data on the picks at each rule's ends) of a grammar of
    /// this `size` are likely to take.
    pub(super) fn memory_for(size: GrammarSize, q: usize) -> u64 {
        /// In a grammar from slpz's compressor, about one rule in this many is assumed to need its own rows
        /// of data on the picks at its ends. Few such rules have a gram that overlaps itself at an end.
        const RULES_PER_UNUSUAL: u64 = 8;
        let unusual = size.table_len() / if size.is_imported { 1 } else { RULES_PER_UNUSUAL };
        Summaries::memory_of_rows(size.table_len(), [unusual; 2], q - 1)
    }

    pub(super) fn memory_bytes(&self) -> u64 {
        let rows = [self.all.skips.len(), self.all.lags.len()].map(|len| (len / self.width) as u64);
        Summaries::memory_of_rows(self.rows.len() as u64, rows, self.width)
    }

    /// The upper bound of [`Summaries::memory_bytes`] for a grammar that has `long` symbols too long to be
    /// written out whole.
    pub(super) fn most_memory(&self, long: usize) -> u64 {
        Summaries::memory_of_rows(self.rows.len() as u64, [long as u64 + 1; 2], self.width)
    }

    #[inline(always)]
    pub(super) fn of(&self, symbol: SymbolId) -> Summary<'_> {
        let [skips, lags] = self.rows[symbol as usize].map(|row| row as usize * self.width);
        Summary {
            skips: &self.all.skips[skips..][..self.width],
            lags: &self.all.lags[lags..][..self.width],
        }
    }

    /// Whether any of `symbols` has an overlap at one of its ends.
    #[inline(always)]
    pub(super) fn any_in(&self, symbols: &[SymbolId]) -> bool {
        symbols.iter().any(|&symbol| self.unusual[symbol as usize / 64] >> (symbol % 64) & 1 == 1)
    }

    /// Stores how the picks of the rule `symbol` interact with the text around it. To save memory, the rule
    /// shares the data for its start (skips) with the first symbol of its `body`, and for its end (lags) with
    /// the last, where they equal its own.
    #[inline(always)]
    pub(super) fn set(&mut self, symbol: SymbolId, body: &[SymbolId], summary: Summary<'_>) {
        let (first, last) = (self.rows[body[0] as usize], self.rows[body[body.len() - 1] as usize]);
        self.rows[symbol as usize] = [
            row_for(&mut self.all.skips, summary.skips, first[0]),
            row_for(&mut self.all.lags, summary.lags, last[1]),
        ];
        self.unusual[symbol as usize / 64] |=
            u64::from(self.rows[symbol as usize] != [0; 2]) << (symbol % 64);
    }
}

/// The number of a row of `rows` that equals `row`. Only rows `likely` and 0 are tried before `row` is
/// appended.
#[inline(always)]
fn row_for<T: Copy + PartialEq>(rows: &mut Vec<T>, row: &[T], likely: u32) -> u32 {
    let holds =
        |&index: &u32| rows[index as usize * row.len()..].iter().zip(row).all(|(a, b)| a == b);
    [likely, 0].into_iter().find(holds).unwrap_or_else(|| {
        rows.extend_from_slice(row);
        (rows.len() / row.len() - 1) as u32
    })
}
