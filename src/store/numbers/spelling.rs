//! Spells a frame with lifted numbers as symbols of its unit's grammar: one symbol for each gap between numbers,
//! and a few for each number. The start of a number that is the same as that of the one before, as most of a time
//! stamp is, becomes a rule that they share.

use super::blank_frame::{BlankFrame, Block};
use super::chain::Chain;
use crate::codec::numbers::malformed;
use crate::codec::numbers::shape::{Group, MOST_DIGITS, Shape, THREE_DIGITS};
use crate::error::Result;
use crate::grammar::{Grammar, Rules, SymbolId};
use crate::runtime::{Budget, machine, parallel};

/// A symbol with this bit is the index of a rule that a block has made, and that the grammar does not have yet.
const NEW_RULE: SymbolId = 1 << 31;

/// The first of the rules for every two digits, which those for every three digits follow.
#[derive(Clone, Copy)]
pub(super) struct Digits(SymbolId);

impl Digits {
    pub(super) fn add_to(grammar: &mut Grammar, budget: Budget) -> Result<Digits> {
        grammar.add_rules(budget, |rules| {
            let pairs = Vec::from_iter(
                THREE_DIGITS[..100]
                    .iter()
                    .map(|digits| rules.add(&[digits[1].into(), digits[2].into()])),
            );
            for (number, digits) in THREE_DIGITS.iter().enumerate() {
                rules.add(&[pairs[number / 10], digits[2].into()]);
            }
            Ok(Digits(pairs[0]))
        })
    }

    /// The symbol for the digits of a `group` that are all zero. Those for its other values follow it.
    fn zero_of(self, group: Group) -> SymbolId {
        [b'0'.into(), self.0, self.0 + 100][usize::from(group.len) - 1]
    }
}

/// Spells the numbers of one marker.
struct Speller<'a> {
    shape: &'a Shape,
    /// For each group of digits, its symbol if they are all zero, and the separator after it.
    groups: Vec<(SymbolId, &'a [u8])>,
    latest: [u16; MOST_DIGITS],
    /// Symbols for some starts of the latest number, each with the number of groups that it spells, shortest first.
    starts: Vec<(usize, SymbolId)>,
}

impl<'a> Speller<'a> {
    fn new(shape: &'a Shape, digits: Digits) -> Self {
        let ends = shape
            .groups()
            .iter()
            .skip(1)
            .map(|next| next.start.into())
            .chain([shape.pattern().len()]);
        let spelled = |(&group, end): (&Group, usize)| {
            (digits.zero_of(group), &shape.pattern()[usize::from(group.start + group.len)..end])
        };
        let groups = shape.groups().iter().zip(ends).map(spelled).collect();
        Speller { shape, groups, latest: [u16::MAX; MOST_DIGITS], starts: Vec::new() }
    }

    #[inline(always)]
    fn spell(&mut self, value: u64, rules: &mut Rules, out: &mut Vec<SymbolId>) {
        let mut same = self.groups.len() - 1;
        self.shape.split(value, |nth, _, part| {
            same = if std::mem::replace(&mut self.latest[nth], part as u16) == part as u16 {
                same
            } else {
                nth
            };
        });
        while self.starts.pop_if(|(groups, _)| *groups > same).is_some() {}
        let (first, mut done) = (out.len(), 0);
        if let Some(&(groups, symbol)) = self.starts.last() {
            out.push(symbol);
            done = groups;
        }
        for (nth, &(zero, separator)) in self.groups.iter().enumerate().skip(done) {
            if nth == same && out.len() > first + 1 {
                let rule = NEW_RULE | rules.push(&out[first..]) as SymbolId;
                out.truncate(first);
                out.push(rule);
                self.starts.push((same, rule));
            }
            out.push(zero + SymbolId::from(self.latest[nth]));
            separator.iter().for_each(|&byte| out.push(byte.into()));
        }
    }
}

/// The symbols for the text of `block`, and the new rules that they use.
fn spell_block(
    frame: &BlankFrame,
    block: &Block,
    chain: &Chain,
    digits: Digits,
) -> Result<(Vec<SymbolId>, Rules)> {
    /// In the list of a block's gaps, this bit says that a number follows.
    const HAS_NUMBER: u32 = 1 << 31;
    let (templates, mut gaps) = (&chain.templates, Vec::with_capacity(block.count * 3 / 2));
    let note = |gap, has_marker| gaps.push(if has_marker { gap | HAS_NUMBER } else { gap });
    let bytes = chain
        .gap_symbols
        .walk(templates, block.template.clone(), block.count, note)
        .ok_or_else(malformed)?;
    let mut numbers = bytes.iter().zip(frame.values_of(block, &bytes, &templates.markers)?);
    let (mut spellers, mut index_of) = (Vec::new(), [usize::MAX; 256]);
    let (mut out, mut rules) = (Vec::with_capacity(4 * block.count), Rules::default());
    for gap in gaps {
        if let Some(symbol) = (gap & !HAS_NUMBER).checked_sub(1) {
            out.push(symbol);
        }
        if gap & HAS_NUMBER != 0
            && let Some((&byte, value)) = numbers.next()
        {
            let index = &mut index_of[usize::from(byte)];
            if *index == usize::MAX {
                *index = spellers.len();
                spellers.push(Speller::new(
                    &templates.markers.get(byte).ok_or_else(malformed)?.shape,
                    digits,
                ));
            }
            spellers[*index].spell(value, &mut rules, &mut out);
        }
    }
    Ok((out, rules))
}

/// Returns symbols for the own text of `frame`, and adds the rules that they need to `grammar`.
pub(super) fn spell(
    frame: &BlankFrame,
    chain: &mut Chain,
    digits: Digits,
    grammar: &mut Grammar,
    budget: Budget,
) -> Result<Vec<SymbolId>> {
    /// The blocks that are spelled at once take at most about this many bytes of memory each.
    const MEMORY_PER_BLOCK: usize = 4 << 20;
    chain.gap_lengths = Default::default();
    grammar.add_rules(budget, |rules| {
        // A gap is its symbol plus 1, so that 0 is left for the empty one.
        let mut body = Vec::new();
        chain.gap_symbols.extend(
            &chain.templates,
            |symbol| chain.blank[symbol] + 1,
            |gaps| {
                body.clear();
                body.extend(gaps.iter().map(|gap| gap - 1));
                rules.add(&body) + 1
            },
        );
        let (mut all, mut names) = (Vec::new(), Vec::new());
        for blocks in frame.blocks.chunks((budget.share(8).bytes() / MEMORY_PER_BLOCK).max(1)) {
            for spelled in parallel::map(blocks, |block| spell_block(frame, block, chain, digits)) {
                let (mut symbols, own) = spelled?;
                let renamed = |symbol: SymbolId, names: &[SymbolId]| {
                    if symbol & NEW_RULE == 0 {
                        symbol
                    } else {
                        names[(symbol ^ NEW_RULE) as usize]
                    }
                };
                names.clear();
                for own_body in own.bodies() {
                    body.clear();
                    body.extend(own_body.iter().map(|&symbol| renamed(symbol, &names)));
                    names.push(rules.add(&body));
                }
                rules.check_room_for(symbols.len())?;
                symbols = rules.shortened(&symbols, |symbol| renamed(symbol, &names));
                machine::grow_large(&mut all, symbols.len());
                all.extend(symbols);
            }
        }
        Ok(all)
    })
}
