//! The own text of a frame with lifted numbers: its template, with a number for each marker.

mod blocks;
pub mod chain;
pub mod descriptions;
pub mod fields;
mod shape;

use super::cursor::Cursor;
use super::grammar::Grammar;
use super::{Result, fits, must, steps};
use chain::Chain;
use descriptions::Descriptions;
use fields::Lift;

/// What a section of numbers holds, so that tests can tell which features they reached.
#[derive(Debug, Default)]
pub struct Census {
    pub definitions: u64,
    pub descriptions: Descriptions,
    pub blocks: u64,
    pub blocks_with_zstd_tokens: u64,
}

/// Adds the frame to `chain`. `own` is the grammar of the template's own text. Gives up on a text
/// of more than `room` bytes.
pub(super) fn own_text(
    lift: Lift,
    [template_steps, section]: [&[u8]; 2],
    own: &Grammar,
    chain: &mut Chain,
    room: u64,
    census: &mut Census,
) -> Result<Vec<u8>> {
    let template = template(lift, template_steps, own, &chain.u, room)?;
    let mut input = Cursor::over_part(section);
    census.definitions = input.number()?;
    for _ in 0..census.definitions {
        chain.define(&mut input)?;
    }
    census.descriptions = descriptions::read(&mut input, chain.columns)?;
    chain.append(&template, own);

    let len_of = |&byte| chain.marker(byte).map_or(1, |marker| marker.shape.len());
    let len: u64 = template.iter().map(len_of).sum();
    must(len < 1 << 32, "the own text is shorter than 2^32 bytes")?;
    fits(len, room)?;

    let mut values = blocks::read(input, &template, lift.count, chain, census)?.into_iter();
    let mut text = Vec::new();
    for byte in template {
        match chain.marker(byte) {
            Some(marker) => text.extend(marker.shape.write(values.next().unwrap())?),
            None => text.push(byte),
        }
    }
    Ok(text)
}

fn template(lift: Lift, steps: &[u8], own: &Grammar, u: &[u8], room: u64) -> Result<Vec<u8>> {
    let lengths = own.checked_symbol_lens()?;
    must(lengths.iter().all(|&len| len < 1 << 32), "a template's rule is shorter than 2^32 bytes")?;
    let (mut len, mut template_steps) = (own.checked_text_len()?, None);
    if lift.template_steps > 0 {
        let steps = template_steps.insert(steps::read(steps, lift.template_steps)?);
        must(steps.iter().all(|step| !step.turned), "no step of a template is turned")?;
        len = steps::checked_len(steps, u.len() as u64, len)?;
    }
    must(len == lift.template_len, "the template has template_len bytes")?;
    fits(len, room)?;
    Ok(match template_steps {
        Some(steps) => steps::apply(&steps, u.to_vec(), &own.text()),
        None => own.text(),
    })
}
