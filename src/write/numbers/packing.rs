//! Lifts the numbers out of a frame's own text, and compresses them and the template into a payload.

use super::chain::{LONGEST_PLANNED_CLOSELY, OpenChain};
use crate::codec::numbers::block::Numbers;
use crate::codec::numbers::markers::Markers;
use crate::codec::numbers::section;
use crate::codec::steps;
use crate::compress::numbers::{self, Policy};
use crate::compress::repair::{Outline, OutlineWriter};
use crate::error::Result;
use crate::format::metadata::{Fields, NumberFields};
use crate::runtime::{Budget, parallel};
use crate::write::coding_choice::{CodedGrammar, smaller};
use crate::write::packing::Packer;

/// A text of up to this many bytes is *short*: it is its own sample, and cheap enough to compress both ways.
pub(crate) const LONGEST_SHORT: u64 = 128 << 10;

/// The budget for each number that a frame may have. Spelling it out takes about a third of that, and a question
/// gives a frame half of its memory.
const BUDGET_PER_NUMBER: usize = 96;

/// The settings with which the numbers of a text are lifted.
pub(super) struct Lifting<'a> {
    pub policy: &'a Policy,
    pub packer: &'a Packer<'a>,
    pub budget: Budget,
}

/// For each byte from 128 on, whether it occurs in `text`. Only those serve as markers.
fn high_bytes_in(text: &[u8]) -> [bool; 256] {
    let in_chunk = |chunk: &[u8]| {
        let pieces = chunk.chunks(256).filter(|piece| !piece.is_ascii());
        pieces.flatten().fold(0u128, |seen, &byte| seen | u128::from(byte >> 7) << (byte & 127))
    };
    let seen = parallel::map_reduce(text.chunks(1 << 20), in_chunk, |a, b| a | b);
    std::array::from_fn(|byte| byte >= 128 && seen >> (byte - 128) & 1 == 1)
}

/// The bytes that can become markers, the best last. The best are those that UTF-8 never has, since a later text with
/// one of a chain's markers cannot go on with it.
fn free_bytes(is_taken: impl Fn(u8) -> bool) -> Vec<u8> {
    let worst_first = (0x80..=0xBF).chain(0xC2..=0xF4).chain([0xC0, 0xC1]).chain(0xF5..=0xFF);
    worst_first.filter(|&byte| !is_taken(byte)).collect()
}

impl Lifting<'_> {
    /// Returns the fields and the payload for the own `text` of a frame, which may go on with `chain`. `None` if the
    /// text has no number to lift.
    pub(super) fn pack(
        &self,
        text: &Outline,
        chain: Option<&mut OpenChain>,
    ) -> Result<Option<CodedGrammar>> {
        /// A long text starts afresh unless this many markers are left for it.
        const FEWEST_FREE: usize = 32;
        let (effort, is_short) = (self.packer.effort, text.text_len() <= LONGEST_SHORT);
        let in_text = high_bytes_in(text.content());
        let (mut earlier, mut free) =
            (Markers::default(), free_bytes(|byte| in_text[usize::from(byte)]));
        let chain = chain.and_then(|chain| {
            let (in_chain, markers) = (chain.used_bytes(), chain.markers());
            let left = free_bytes(|byte| {
                in_text[usize::from(byte)]
                    || in_chain[usize::from(byte)]
                    || markers.get(byte).is_some()
            });
            let fits =
                markers.bytes().iter().all(|&byte| byte >= 128 && !in_text[usize::from(byte)]);
            (fits && (is_short || left.len() >= FEWEST_FREE))
                .then(|| (earlier, free) = (markers.clone(), left))?;
            Some(chain)
        });
        let mut template = OutlineWriter::new(effort);
        let most_numbers = self.budget.bytes() / BUDGET_PER_NUMBER;
        let lifted =
            numbers::lift(text, self.policy, (earlier.clone(), free), most_numbers, |piece| {
                template.write(piece)
            });
        if lifted.values.is_empty() {
            return Ok(None);
        }
        let template = template.finish();
        let plans = chain.map(|chain| chain.plan(&template, effort));
        // A short text keeps the chain alive for the next, even if it takes nothing from it.
        let continues = plans.as_ref().is_some_and(|plans| !plans.is_empty() || is_short);
        let (plans, template_len) = (plans.unwrap_or_default(), template.text_len());
        let numbers = Numbers { markers: &lifted.bytes, values: &lifted.values };
        let earlier = if continues { earlier } else { Markers::default() };
        let alone = (plans.is_empty() || template_len <= LONGEST_PLANNED_CLOSELY)
            .then_some((Vec::new(), template));
        let pack_template = |(steps, own): (Vec<_>, Outline)| {
            let (fields, own) = self.packer.pack_own(own)?;
            let coded = if steps.is_empty() { Vec::new() } else { steps::encode(&steps) };
            let (count, steps, steps_len) =
                (lifted.values.len() as u64, steps.len() as u64, coded.len() as u64);
            let numbers =
                NumberFields { count, section_len: 0, template_len, continues, steps, steps_len };
            Ok((Fields { numbers: Some(numbers), ..fields }, [coded, own].concat()))
        };
        let all = plans.into_iter().map(|plan| (plan.steps, plan.own)).chain(alone);
        let (packed, section) = parallel::join(
            || all.map(pack_template).collect::<Result<Vec<_>>>(),
            || section::encode(numbers, &lifted.starts, [&earlier, &lifted.markers]),
        );
        let (smallest, section) = (packed?.into_iter().reduce(smaller), section?);
        Ok(smallest.and_then(|(mut fields, mut payload)| {
            let numbers = fields.numbers.as_mut()?;
            numbers.section_len = section.len() as u64;
            payload.splice(numbers.steps_len as usize..numbers.steps_len as usize, section);
            Some((fields, payload))
        }))
    }
}
