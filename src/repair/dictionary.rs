//! Finds the rule that stands for a given string, and says what using it would cost.

use crate::grammar::{BYTE_SYMBOLS, Rules, SymbolId};
use crate::machine;

/// In eighths of a bit.
pub(super) type Cost = u32;

const DEFINITION_COST: Cost = 40;
/// Decoding takes time for each token, so of two equal spellings the shorter is better.
const TOKEN_COST: Cost = 16;

/// A polynomial hash of a string. Equal ones only suggest that the strings are equal.
#[derive(Clone, Copy)]
pub(super) struct Fingerprint {
    hash: u32,
    /// The base to the power of the length.
    shift: u32,
}

impl Fingerprint {
    const EMPTY: Fingerprint = Fingerprint { hash: 0, shift: 1 };

    fn of_byte(byte: u32) -> Fingerprint {
        Fingerprint { hash: (byte + 1).wrapping_mul(0x85EB_CA6B), shift: 0x9E37_79B5 }
    }

    #[inline(always)]
    pub(super) fn followed_by(self, next: Fingerprint) -> Fingerprint {
        Fingerprint {
            hash: self.hash.wrapping_mul(next.shift).wrapping_add(next.hash),
            shift: self.shift.wrapping_mul(next.shift),
        }
    }

    /// Its high bits are the good ones.
    #[inline(always)]
    pub(super) fn key(self) -> u32 {
        (self.hash ^ self.shift.rotate_left(13)).wrapping_mul(0xC2B2_AE35)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub print: Fingerprint,
    pub cost: Cost,
    /// Where the symbol's body starts among all bodies, and its length; 0 for a byte.
    pub body_at: u32,
    pub arity: u32,
    /// The bytes that it stands for, up to `u32::MAX`.
    len: u32,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    key: u32,
    /// 0 in a vacant slot, as no rule has that symbol.
    symbol: SymbolId,
    cost: Cost,
}

pub(super) struct Dictionary<'a> {
    pub rules: &'a Rules,
    /// By symbol.
    pub entries: Vec<Entry>,
    /// A bit for each key's high bits. It rules out most strings from within the cache.
    filter: Vec<u32>,
    filter_shift: u32,
    slots: Vec<Slot>,
}

/// Eight times the logarithm, roughly. Whole numbers keep the archive the same on every machine.
fn eighths_of_log(number: u64) -> Cost {
    const OF_MANTISSA: [Cost; 8] = [0, 1, 3, 4, 5, 6, 6, 7];
    8 * number.ilog2() + OF_MANTISSA[(number << 3 >> number.ilog2()) as usize % 8]
}

impl<'a> Dictionary<'a> {
    /// `rules` must be tidy.
    pub(super) fn new(rules: &'a Rules) -> Self {
        let (uses, all_uses) =
            (rules.uses(BYTE_SYMBOLS), eighths_of_log(rules.symbols().len() as u64 + 1));
        let cost_of = |symbol: u32| {
            // The first use is the definition, and the others share what that costs.
            let references = uses[symbol as usize].max(2) - 1;
            all_uses - eighths_of_log(references.into()) + DEFINITION_COST / references + TOKEN_COST
        };
        let mut entries = machine::large_with_capacity(uses.len());
        let byte = |byte| Entry {
            print: Fingerprint::of_byte(byte),
            cost: cost_of(byte),
            body_at: 0,
            arity: 0,
            len: 1,
        };
        entries.extend((0..BYTE_SYMBOLS).map(byte));
        for rule in 0..rules.len() - 1 {
            let (span, parts) =
                (rules.span(rule), rules.body(rule).iter().map(|&part| entries[part as usize]));
            let (print, len) =
                parts.fold((Fingerprint::EMPTY, 0u32), |(print, len), part: Entry| {
                    (print.followed_by(part.print), len.saturating_add(part.len))
                });
            let cost = cost_of(BYTE_SYMBOLS + rule as u32);
            entries.push(Entry {
                print,
                cost,
                body_at: span.start as u32,
                arity: span.len() as u32,
                len,
            });
        }

        let filter_bits = (16 * rules.len()).next_power_of_two().ilog2().clamp(10, 31);
        let (filter, slots) = (
            vec![0; 1 << (filter_bits - 5)],
            machine::large_filled(Slot::default(), 2 * rules.len()),
        );
        let mut dictionary =
            Dictionary { rules, entries, filter, filter_shift: 32 - filter_bits, slots };
        (BYTE_SYMBOLS..dictionary.entries.len() as u32)
            .for_each(|symbol| dictionary.insert(symbol));
        dictionary
    }

    /// Of two rules for one string, the cheaper is kept.
    fn insert(&mut self, symbol: SymbolId) {
        if let Some(soon) = self.entries.get(symbol as usize + 12) {
            self.prefetch(soon.print.key());
        }
        let Entry { print, cost, .. } = self.entries[symbol as usize];
        let (key, slot) = (print.key(), self.slot_of(print.key()));
        self.filter[(key >> self.filter_shift) as usize / 32] |=
            1 << ((key >> self.filter_shift) % 32);
        if self.slots[slot].symbol == 0 || cost < self.slots[slot].cost {
            self.slots[slot] = Slot { key, symbol, cost };
        }
    }

    #[inline(always)]
    fn home(&self, key: u32) -> usize {
        ((u64::from(key) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    fn slot_of(&self, key: u32) -> usize {
        let mut slot = self.home(key);
        while (self.slots[slot].key != key) & (self.slots[slot].symbol != 0) {
            slot = if slot + 1 == self.slots.len() { 0 } else { slot + 1 };
        }
        slot
    }

    #[inline(always)]
    pub(super) fn may_hold(&self, key: u32) -> bool {
        let bit = key >> self.filter_shift;
        self.filter[bit as usize / 32] >> (bit % 32) & 1 == 1
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, key: u32) {
        machine::prefetch(&self.slots, self.home(key));
    }

    /// The rule with this key, and its cost.
    #[inline(always)]
    pub(super) fn find(&self, key: u32) -> Option<(SymbolId, Cost)> {
        let Slot { symbol, cost, .. } = self.slots[self.slot_of(key)];
        (symbol != 0).then_some((symbol, cost))
    }

    #[inline(always)]
    pub(super) fn body(&self, symbol: SymbolId) -> &'a [SymbolId] {
        let Entry { body_at, arity, .. } = self.entries[symbol as usize];
        &self.rules.symbols()[body_at as usize..][..arity as usize]
    }

    /// Whether `symbol` is proved to stand for the same string as `parts`. The two sides are taken
    /// apart until they agree symbol by symbol, which is given up if it takes long.
    pub(super) fn spells(
        &self,
        symbol: SymbolId,
        parts: &[SymbolId],
        sides: &mut [Vec<SymbolId>; 2],
    ) -> bool {
        const MOST_STEPS: usize = 2000;
        sides.iter_mut().for_each(Vec::clear);
        sides[0].push(symbol);
        sides[1].extend(parts);
        let mut steps = 0;
        while let (Some(&left), Some(&right)) = (sides[0].last(), sides[1].last()) {
            if left == right {
                sides.iter_mut().for_each(|side| _ = side.pop());
                continue;
            }
            let right_is_longer =
                self.entries[right as usize].len > self.entries[left as usize].len;
            let body = self.body(if right_is_longer { right } else { left });
            steps += body.len();
            if body.is_empty() || steps > MOST_STEPS {
                return false;
            }
            let side = &mut sides[usize::from(right_is_longer)];
            side.pop();
            side.extend(body);
        }
        sides.iter().all(Vec::is_empty)
    }
}
