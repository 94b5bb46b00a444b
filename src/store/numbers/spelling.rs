//! Spells a frame with lifted numbers as symbols of its unit's grammar: one symbol for each gap between numbers,
//! and a few for each number. The start of a number that is the same as that of the one before, as most of a time
//! stamp is, becomes a rule that they share.

use super::blank_frame::{BlankFrame, Block};
use super::chain::Chain;
use super::gaps::{Gap, LONGEST_LIST, List};
use crate::codec::numbers::malformed;
use crate::codec::numbers::markers::ByMarker;
use crate::codec::numbers::shape::{Group, LONGEST_SHAPE, Shape};
use crate::error::Result;
use crate::grammar::{Grammar, NewRules, Rules, SymbolId};
use crate::runtime::{Budget, parallel};

/// A symbol with this bit is the index of a rule that a block has made, and that the grammar does not have yet.
const NEW_RULE: SymbolId = 1 << 31;

/// The first of the rules for every two digits, which those for every three digits follow.
#[derive(Clone, Copy)]
pub(super) struct Digits(SymbolId);

impl Digits {
    pub(super) fn add_to(grammar: &mut Grammar, budget: Budget) -> Result<Digits> {
        grammar.add_rules(budget, |rules| {
            let digit = |number: usize| SymbolId::from(b'0') + number as SymbolId % 10;
            let pairs = Vec::from_iter(
                (0..100).map(|number| rules.add(&[digit(number / 10), digit(number)])),
            );
            (0..1000).for_each(|number| _ = rules.add(&[pairs[number / 10], digit(number)]));
            Ok(Digits(pairs[0]))
        })
    }

    /// The symbol for the digits of a `group` that are all zero. Those for its other values follow it.
    fn zero_of(self, group: Group) -> SymbolId {
        [b'0'.into(), self.0, self.0 + 100][usize::from(group.len) - 1]
    }
}

/// One group of a shape's digits, and what a [`Speller`] remembers of it.
#[derive(Clone, Copy)]
struct SpelledGroup<'a> {
    radix: u64,
    /// The group's symbol if its digits are all zero, and the separator after it.
    zero: SymbolId,
    separator: &'a [u8],
    /// The symbol for this group in the latest number, and that number without its later groups.
    symbol: SymbolId,
    value_so_far: u64,
    /// A symbol for the text of the latest number before this group, or [`UNKNOWN`].
    before: SymbolId,
}

const UNKNOWN: SymbolId = SymbolId::MAX;

/// Spells the numbers of one marker.
struct Speller<'a>(Vec<SpelledGroup<'a>>);

impl<'a> Speller<'a> {
    fn new(shape: &'a Shape, digits: Digits) -> Self {
        let later = shape.groups().iter().skip(1);
        let ends = later.map(|next| next.start.into()).chain([shape.pattern().len()]);
        let spelled = |(&group, end): (&Group, usize)| SpelledGroup {
            radix: group.radix.into(),
            zero: digits.zero_of(group),
            separator: &shape.pattern()[usize::from(group.start + group.len)..end],
            symbol: 0,
            value_so_far: u64::MAX,
            before: UNKNOWN,
        };
        Speller(shape.groups().iter().zip(ends).map(spelled).collect())
    }

    /// Writes the symbols for `value` to `out` from the index `at` on, and returns the index after them.
    #[inline(always)]
    fn spell(
        &mut self,
        mut value: u64,
        rules: &mut Rules,
        out: &mut [SymbolId],
        mut at: usize,
    ) -> usize {
        let (mut changed, groups) = (self.0.len() - 1, &mut self.0[..]);
        loop {
            let group = &mut groups[changed];
            group.symbol = group.zero + (value % group.radix) as SymbolId;
            (group.value_so_far, value) = (value, value / group.radix);
            if changed == 0 || groups[changed - 1].value_so_far == value {
                break;
            }
            groups[changed].before = UNKNOWN;
            changed -= 1;
        }
        if changed > 0 {
            if groups[changed].before == UNKNOWN {
                groups[changed].before = symbol_for_start(&groups[..changed], rules);
            }
            (out[at], at) = (groups[changed].before, at + 1);
        }
        write_groups(&groups[changed..], out, at)
    }
}

/// Writes the symbols of `groups` to `out` from the index `at` on, and returns the index after them.
#[inline(always)]
fn write_groups(groups: &[SpelledGroup<'_>], out: &mut [SymbolId], mut at: usize) -> usize {
    for group in groups {
        (out[at], at) = (group.symbol, at + 1);
        for &byte in group.separator {
            (out[at], at) = (byte.into(), at + 1);
        }
    }
    at
}

/// A symbol for the first `groups` of a number, which is added to `rules` if need be.
#[inline(never)]
fn symbol_for_start(groups: &[SpelledGroup<'_>], rules: &mut Rules) -> SymbolId {
    let known = groups.iter().rposition(|group| group.before != UNKNOWN).unwrap_or(0);
    let mut body = [groups[known].before; LONGEST_SHAPE];
    match write_groups(&groups[known..], &mut body, usize::from(known > 0)) {
        1 => body[0],
        len => NEW_RULE | rules.push(&body[..len]) as SymbolId,
    }
}

/// The symbols for the text of one block, and the new rules that they use.
struct SpelledBlock {
    symbols: Vec<SymbolId>,
    rules: Rules,
}

impl SpelledBlock {
    fn of(
        block: &Block,
        (frame, chain): (&BlankFrame, &Chain),
        digits: Digits,
        budget: Budget,
    ) -> Result<SpelledBlock> {
        /// The most symbols for one list: those of its numbers, of the gaps before them, and of its tail.
        const MOST_FOR_LIST: usize = LONGEST_LIST * (LONGEST_SHAPE + 1) + 1;
        let (Chain { templates, gap_symbols, .. }, mut lists) = (chain, Vec::new());
        let bytes =
            gap_symbols.walk(templates, block.template.clone(), block.count, &mut |batch| {
                lists.extend_from_slice(batch);
                budget.spend_growing(size_of_val::<[List]>(&lists) as u64).map(drop)
            })?;
        let values = frame.values_of(block, &bytes, &templates.markers)?;
        let (mut numbers, mut spellers) = (bytes.iter().zip(values), ByMarker::default());
        let (mut rules, mut len) = (Rules::default(), 0);
        let mut symbols = Vec::with_capacity(lists.len() + 4 * block.count);
        for list in &lists {
            if symbols.len() < len + MOST_FOR_LIST {
                symbols.resize(len + 16 * MOST_FOR_LIST, 0);
            }
            let out = &mut symbols[..];
            for (&gap, (&byte, value)) in
                gap_symbols.gaps_of(list)[..list.len as usize].iter().zip(&mut numbers)
            {
                (out[len], len) = (gap.wrapping_sub(1), len + usize::from(gap != 0));
                let speller =
                    spellers.of(byte, &templates.markers, |shape| Speller::new(shape, digits));
                len = speller.ok_or_else(malformed)?.spell(value, &mut rules, out, len);
            }
            (out[len], len) = (list.tail.wrapping_sub(1), len + usize::from(list.tail != 0));
        }
        symbols.truncate(len);
        Ok(SpelledBlock { symbols, rules })
    }

    /// Adds the block's rules to a grammar, and returns a few symbols for its text.
    fn add_to(self, rules: &mut NewRules<'_>) -> Result<Vec<SymbolId>> {
        rules.check_room_for(self.rules.symbols().len() + self.symbols.len())?;
        // Each new rule takes the next symbol, since none is longer than a shape.
        let first = rules.next_symbol();
        let renamed = |symbol: SymbolId| {
            if symbol & NEW_RULE == 0 { symbol } else { first + (symbol ^ NEW_RULE) }
        };
        let mut body = Vec::new();
        for own_body in self.rules.bodies() {
            body.clear();
            body.extend(own_body.iter().copied().map(renamed));
            rules.add(&body);
        }
        Ok(rules.shortened(&self.symbols, renamed))
    }
}

/// Returns symbols for the own text of `frame`, and adds the rules that they need to `grammar`.
pub(super) fn spell(
    frame: &BlankFrame,
    chain: &mut Chain,
    digits: Digits,
    grammar: &mut Grammar,
    budget: Budget,
) -> Result<Vec<SymbolId>> {
    /// A block usually takes less than this many bytes of memory while it is spelled.
    const MEMORY_PER_BLOCK: usize = 4 << 20;
    chain.drop_gap_lengths();
    grammar.add_rules(budget, |rules| {
        // A gap is its symbol plus 1, so that 0 is left for the empty one.
        let mut body = Vec::new();
        let join = |gaps: &[Gap]| {
            body.clear();
            body.extend(gaps.iter().map(|gap| gap - 1));
            rules.add(&body) + 1
        };
        chain.gap_symbols.extend(&chain.templates, |symbol| chain.blank[symbol] + 1, join);
        let at_once = (budget.share(16).bytes() / MEMORY_PER_BLOCK).clamp(1, parallel::threads());
        let of_each = budget.share(2 * at_once as u64);
        let spell = |block| SpelledBlock::of(block, (frame, chain), digits, of_each);
        let mut all = Vec::new();
        let mut add = |block: Result<SpelledBlock>| block?.add_to(rules).map(|few| all.extend(few));
        parallel::map_in_batches(&frame.blocks, at_once, spell, |batch| {
            batch.into_iter().try_for_each(&mut add)
        })?;
        Ok(all)
    })
}
