//! Holds the lifted numbers of the frames in one unit, and puts them back into its text.
//!
//! Such a frame is first joined *blank*: with `0` for each digit of its lifted numbers. That grammar has every offset
//! and line right, and a read writes the digits over its text, decoding only the blocks that it meets. For a question
//! that needs a grammar of the very text, the numbers are *spelled* out in it, in time proportional to the rules
//! and the numbers.

mod blank_frame;
mod chain;
mod gaps;
mod spelling;
pub(crate) mod templates;

use std::sync::OnceLock;

use self::blank_frame::BlankFrame;
use self::chain::Chain;
use self::spelling::Digits;
use self::templates::Unlifted;
use crate::codec::numbers::malformed;
use crate::error::{Error, Result};
use crate::format::frame::Frame;
use crate::grammar::{Grammar, GrammarSize, Joiner, Step};
use crate::runtime::Budget;

/// The lifted numbers of one unit.
#[derive(Default)]
pub(crate) struct UnitNumbers {
    chains: Vec<Chain>,
    /// The number of templates that have been joined, in all chains.
    pub template_count: u64,
    /// The frames whose numbers are blank in the unit's grammar, in order.
    blanks: Vec<BlankFrame>,
    /// The bytes of memory for `blanks`, and for all chains but the last.
    settled_bytes: u64,
    /// The rules that spell digits. Once there are any, every further frame is spelled at once.
    digits: Option<Digits>,
    /// The error of the first block that a read could not decode.
    failure: OnceLock<Error>,
}

/// A frame whose template has been joined, and whose text is yet to be.
pub(crate) struct Admitted(BlankFrame);

impl Admitted {
    /// The length in bytes of the frame's own text.
    pub(crate) fn own_len(&self) -> u64 {
        self.0.text.end
    }
}

impl UnitNumbers {
    pub(crate) fn memory_bytes(&self) -> u64 {
        self.settled_bytes + self.chains.last().map_or(0, Chain::memory_bytes)
    }

    pub(crate) fn has_blanks(&self) -> bool {
        !self.blanks.is_empty()
    }

    /// The chain for a frame that `continues` the latest one, or else a new chain.
    fn chain_for(&mut self, continues: bool) -> Result<&mut Chain> {
        if !continues {
            match self.has_blanks() {
                true => self.settled_bytes += self.chains.last().map_or(0, Chain::memory_bytes),
                false => self.chains.clear(),
            }
            self.chains.push(Chain::default());
        }
        self.chains
            .last_mut()
            .ok_or_else(|| Error::damaged("a frame's template has no source to go on from"))
    }

    /// Joins the template of `frame`, and adds its rules to the unit's `grammar`. After an error that is damage,
    /// the grammar and these numbers can still be used.
    pub(crate) fn admit(
        &mut self,
        frame: Unlifted,
        grammar: &mut Grammar,
        budget: Budget,
    ) -> Result<Admitted> {
        let budget = budget.spend(self.settled_bytes)?;
        let chain = self.chain_for(frame.fields.continues)?;
        let start = chain.templates.grammar.text_len();
        let section = chain.templates.append(&frame, budget.spend(grammar.memory_bytes())?)?;
        chain.translate(grammar, budget.spend(chain.memory_bytes())?)?;
        self.template_count += 1;
        let (index, chain) = (self.chains.len() - 1, &self.chains[self.chains.len() - 1]);
        let len_of = |range| {
            chain
                .blank_symbols(range)
                .iter()
                .map(|&symbol| grammar.lengths()[symbol as usize])
                .fold(0, u64::saturating_add)
        };
        let template = start..chain.templates.grammar.text_len();
        BlankFrame::new(frame.into_section(), section, (index, template), len_of).map(Admitted)
    }

    /// Joins zeros in place of the template of a frame that is lost, which has `len` bytes.
    pub(crate) fn admit_lost(
        &mut self,
        continues: bool,
        len: u64,
        grammar: &mut Grammar,
        budget: Budget,
    ) -> Result<()> {
        let chain = self.chain_for(continues && !self.chains.is_empty())?;
        chain.templates.append_zeros(len, budget)?;
        chain.translate(grammar, budget)
    }

    /// Decodes every block of `frame`, and fails if any is malformed.
    pub(crate) fn check_blocks(&self, Admitted(frame): &Admitted, grammar: &Grammar) -> Result<()> {
        frame.decode_all(&self.chains[frame.chain], grammar)
    }

    /// Appends the text of `frame` to the unit's `grammar`, by way of any `steps`. With steps, the unit must
    /// have been [spelled](UnitNumbers::spell).
    pub(crate) fn append(
        &mut self,
        Admitted(mut frame): Admitted,
        steps: Option<&[Step]>,
        (grammar, joiner): (&mut Grammar, &mut Joiner),
        budget: Budget,
    ) -> Result<()> {
        let start = grammar.text_len();
        let Some(digits) = self.digits else {
            let symbols = self.chains[frame.chain].blank_symbols(frame.template.clone());
            self.settled_bytes += frame.memory_bytes();
            joiner.append_symbols(grammar, &symbols, None, budget.spend(self.memory_bytes())?)?;
            frame.text = start..grammar.text_len();
            self.blanks.push(frame);
            return Ok(());
        };
        let budget = budget.spend(self.memory_bytes())?;
        let symbols =
            spelling::spell(&frame, &mut self.chains[frame.chain], digits, grammar, budget)?;
        joiner.append_symbols(
            grammar,
            &symbols,
            steps,
            budget.spend(size_of_val(&symbols[..]) as u64)?,
        )
    }

    /// Makes the unit's `grammar` one of its very text. If that changes it, returns the joiner that can go on with it.
    /// After an error, the unit cannot be read.
    pub(crate) fn spell(
        &mut self,
        grammar: &mut Grammar,
        budget: Budget,
    ) -> Result<Option<Joiner>> {
        self.check()?;
        if self.digits.is_some() {
            return Ok(None);
        }
        let spelled = self.spell_blanks(grammar, budget);
        spelled.map(Some).inspect_err(|error| _ = self.failure.set(error.duplicate()))
    }

    fn spell_blanks(&mut self, grammar: &mut Grammar, budget: Budget) -> Result<Joiner> {
        let (digits, mut joiner) = (Digits::add_to(grammar, budget)?, Joiner::default());
        let ends = [0].into_iter().chain(self.blanks.iter().map(|frame| frame.text.end));
        let starts = self.blanks.iter().map(|frame| frame.text.start).chain([grammar.text_len()]);
        let between =
            Vec::from_iter(ends.zip(starts).map(|(end, start)| grammar.cover(end..start).concat()));
        let count = self.blanks.iter().map(BlankFrame::number_count).sum();
        // The gaps take as many symbols again as the blank grammar has.
        let spelled = Frame::size_of_spelled(count);
        let growth = GrammarSize {
            rules: spelled.rules + grammar.rule_count() as u64,
            symbols: spelled.symbols + grammar.size() as u64,
            ..spelled
        };
        // Room for all at once saves moving the grammar as it grows.
        if budget.spend(self.memory_bytes() + grammar.memory_bytes() + 2 * growth.memory()).is_ok()
        {
            grammar.reserve(growth);
        }
        let mut blanks = std::mem::take(&mut self.blanks).into_iter();
        self.settled_bytes -= blanks.as_slice().iter().map(BlankFrame::memory_bytes).sum::<u64>();
        self.digits = Some(digits);
        for symbols in between {
            joiner.append_symbols(grammar, &symbols, None, budget)?;
            if let Some(frame) = blanks.next() {
                self.append(Admitted(frame), None, (grammar, &mut joiner), budget)?;
            }
        }
        self.chains.drain(..self.chains.len().saturating_sub(1));
        self.settled_bytes = 0;
        Ok(joiner)
    }

    /// Builds the tables that the first read of any blank numbers would otherwise have to wait for.
    pub(crate) fn prepare_for_bulk(&self, grammar: &Grammar) {
        self.chains
            .iter()
            .filter(|_| self.has_blanks())
            .for_each(|chain| drop(chain.gap_lengths(grammar)));
    }

    /// Writes the digits of any blank numbers over `out`, which has the text of `grammar` from `offset` on. The
    /// caller must [check](UnitNumbers::check) afterwards that this has worked.
    pub(crate) fn write_over(&self, grammar: &Grammar, offset: u64, out: &mut [u8]) {
        let (later, end) = (
            self.blanks.partition_point(|frame| frame.text.end <= offset),
            offset + out.len() as u64,
        );
        for frame in self.blanks[later..].iter().take_while(|frame| frame.text.start < end) {
            let start = frame.text.start.max(offset);
            let inside =
                &mut out[(start - offset) as usize..(frame.text.end.min(end) - offset) as usize];
            if frame
                .write_over((&self.chains[frame.chain], grammar), start - frame.text.start, inside)
                .is_none()
            {
                _ = self.failure.set(malformed());
            }
        }
    }

    /// Fails if a read has met numbers that cannot be decoded, and so has given wrong text.
    pub(crate) fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |failure| Err(failure.duplicate()))
    }
}
