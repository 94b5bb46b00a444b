//! What a long text remembers of its own greedy scan, so that a longer one need not look inside it.

use crate::grammar::{GrammarSize, SymbolId};
use crate::runtime::machine;

/// Where a chain's last occurrence stands among a text's last q − 1 grams, and the scan's lag there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Exit {
    pub gram: u16,
    pub lag: u16,
}

/// What happens when one of a text's first q − 1 grams, like every equal one before it, is
/// overlapped by a pick from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Skip {
    /// Whether the text then holds one pick less than if only those before it were overlapped.
    pub loses: bool,
    /// How the scan ends, if the gram's chain runs through the whole text.
    pub exit: Option<Exit>,
}

impl Skip {
    /// That of a gram that overlaps no equal one.
    pub(super) const ALONE: Skip = Skip { loses: true, exit: None };
}

#[derive(Clone, Copy)]
pub(super) struct Summary<'a> {
    /// For each of the first q − 1 grams.
    pub skips: &'a [Skip],
    /// For each of the last q − 1 grams: how far back its latest pick starts, 0 if it is picked
    /// itself. Only the value at the last of equal grams is kept true.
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

/// The summaries of a grammar's long rules. Most have no overlaps at their ends, and share row 0.
pub(super) struct Summaries {
    width: usize,
    /// By symbol: its row of skips, and its row of lags.
    rows: Vec<[u32; 2]>,
    /// A bit for each symbol that has a row other than 0. It stays in the cache where `rows` does not.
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

    /// The memory for so many `symbols`, with so many rows of skips and of lags among them.
    fn memory_of_rows(symbols: u64, [skips, lags]: [u64; 2], width: usize) -> u64 {
        let rows = skips * size_of::<Skip>() as u64 + lags * size_of::<u16>() as u64;
        symbols * size_of::<[u32; 2]>() as u64 + symbols.div_ceil(8) + rows * width as u64
    }

    /// The memory that the summaries of such a grammar are likely to take.
    pub(super) fn memory_for(size: GrammarSize, q: usize) -> u64 {
        /// Few of the compressor's rules have a gram that overlaps itself at an end.
        const RULES_PER_UNUSUAL: u64 = 8;
        let unusual = size.table_len() / if size.is_arbitrary { 1 } else { RULES_PER_UNUSUAL };
        Summaries::memory_of_rows(size.table_len(), [unusual; 2], q - 1)
    }

    pub(super) fn memory_bytes(&self) -> u64 {
        let rows = [self.all.skips.len(), self.all.lags.len()].map(|len| (len / self.width) as u64);
        Summaries::memory_of_rows(self.rows.len() as u64, rows, self.width)
    }

    /// The most that [`Summaries::memory_bytes`] can come to, if so many symbols are `long`.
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

    /// Records a rule's summary, sharing rows with the ends of its `body` where they are equal.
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

#[inline(always)]
fn row_for<T: Copy + PartialEq>(rows: &mut Vec<T>, row: &[T], likely: u32) -> u32 {
    let holds =
        |&index: &u32| rows[index as usize * row.len()..].iter().zip(row).all(|(a, b)| a == b);
    [likely, 0].into_iter().find(holds).unwrap_or_else(|| {
        rows.extend_from_slice(row);
        (rows.len() / row.len() - 1) as u32
    })
}
