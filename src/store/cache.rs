//! Keeps decoded units in memory, so that they need not be decoded again for each use. Threads may share the
//! cache: each unit is decoded once, and the units of all threads together stay within one budget.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError, RwLock};

use hashbrown::HashMap;

use super::content::Content;
use super::losses::Losses;
use super::placed_steps::PlacedSteps;
use crate::error::{Error, Result};
use crate::runtime::locks::{lock, read, write};

/// The name under which something decoded is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    /// The frame with this number, joined with its sources if it has any.
    Frames(usize),
    /// The steps and the own text of the linked frame with this number, without its sources.
    Steps(usize),
    /// The plain text of a range of linked frames, given by its offset in the archive's text and its length.
    Text { start: u64, len: u32 },
}

pub(super) struct Decoded {
    /// The unit's text. Under [`Key::Steps`], only the linked frame's own text.
    pub content: Content,
    pub steps: Option<Box<PlacedSteps>>,
    /// The ranges of the unit's text that are lost through damage. The content has arbitrary bytes there, so
    /// nothing may be read from it without checking these.
    pub lost: Losses,
}

impl Decoded {
    fn memory_bytes(&self) -> u64 {
        self.content.memory_bytes()
            + self.lost.memory_bytes()
            + self.steps.as_ref().map_or(0, |steps| steps.memory_bytes())
    }
}

impl From<Content> for Decoded {
    fn from(content: Content) -> Decoded {
        Decoded { content, steps: None, lost: Losses::default() }
    }
}

/// How one group has been read so far, which decides whether joining it is worth the cost.
#[derive(Clone, Copy, Default)]
pub(super) struct GroupUse {
    /// The work of all reads that have followed the group's steps instead of joining it, in the unit of
    /// [`FrameIndex::weight_of`](super::index::FrameIndex::weight_of).
    pub work: u64,
    /// The number of the frame up to which the group was last joined, whether or not that is still cached.
    pub joined_to: Option<usize>,
}

type Cell = Arc<RwLock<Option<Decoded>>>;

#[derive(Default)]
struct Slot {
    cell: Cell,
    /// The bytes of memory that the unit takes, or that are set aside while it is decoded or grows.
    bytes: u64,
    /// The number of [`Loan`]s of the unit. A unit that is on loan is never evicted.
    loans: usize,
    is_filled: bool,
    /// Whether the unit has been lent again since eviction last considered it, which spares it once.
    was_used: bool,
}

#[derive(Default)]
struct Ledger {
    slots: HashMap<Key, Slot>,
    /// The keys of the filled slots, in the order in which eviction considers them.
    queue: VecDeque<Key>,
    bytes: u64,
    loans: usize,
    /// The number of threads that wait for loans to end, because they need the memory.
    waiting: usize,
    /// The use of each group, by the number of its last frame.
    groups: HashMap<usize, GroupUse>,
}

impl Ledger {
    fn remove(&mut self, key: Key) {
        self.bytes -= self.slots.remove(&key).map_or(0, |slot| slot.bytes);
    }

    fn shrink_to(&mut self, bytes: u64) {
        // Two rounds reach every unit, since the first takes away each one's reprieve.
        for _ in 0..2 * self.queue.len() {
            let Some(key) = self.queue.pop_front_if(|_| self.bytes > bytes) else { break };
            let is_spared = |slot: &mut Slot| slot.loans > 0 || std::mem::take(&mut slot.was_used);
            match self.slots.get_mut(&key).is_some_and(is_spared) {
                true => self.queue.push_back(key),
                false => self.remove(key),
            }
        }
    }

    /// Records that the unit under `key` now takes `bytes` of memory, and whether its cell holds it.
    fn update(&mut self, key: Key, bytes: u64, is_filled: bool) {
        let slot = self.slots.entry(key).or_default();
        self.bytes = self.bytes - std::mem::replace(&mut slot.bytes, bytes) + bytes;
        slot.is_filled = is_filled;
    }
}

#[derive(Default)]
pub(crate) struct UnitCache {
    ledger: Mutex<Ledger>,
    loan_ended: Condvar,
    /// The offset in the archive of the first damage that any reader has met and gone around.
    pub first_damage: OnceLock<u64>,
}

/// A decoded unit that stays in the cache for as long as this value lives. A thread must end its loan before
/// it asks for another, since the second may wait for the memory of the first.
pub(super) struct Loan<'c> {
    cache: &'c UnitCache,
    key: Key,
    cell: Cell,
}

impl UnitCache {
    fn loan(&self, ledger: &mut Ledger, key: Key) -> Loan<'_> {
        let slot = ledger.slots.entry(key).or_default();
        (slot.loans, slot.was_used) = (slot.loans + 1, slot.is_filled);
        ledger.loans += 1;
        Loan { cache: self, key, cell: Arc::clone(&slot.cell) }
    }

    pub(super) fn has(&self, key: Key) -> bool {
        lock(&self.ledger).slots.get(&key).is_some_and(|slot| slot.is_filled)
    }

    /// Lends the unit under `key` if it is in the cache.
    pub(super) fn get(&self, key: Key) -> Option<Loan<'_>> {
        let ledger = &mut *lock(&self.ledger);
        ledger.slots.get(&key).is_some_and(|slot| slot.is_filled).then(|| self.loan(ledger, key))
    }

    /// Lends the unit under `key`, which `decode` makes unless another thread has. Decoding may take `need`
    /// bytes, so other units are first evicted to keep the cache within `limit` bytes. If they are on loan,
    /// this waits for them.
    pub(super) fn fill(
        &self,
        key: Key,
        [need, limit]: [u64; 2],
        decode: impl FnOnce() -> Result<Decoded>,
    ) -> Result<Loan<'_>> {
        let (mut ledger, room) = (lock(&self.ledger), limit.saturating_sub(need));
        while !ledger.slots.contains_key(&key) {
            ledger.shrink_to(room);
            if ledger.bytes <= room || ledger.loans == 0 {
                ledger.update(key, need, false);
            } else {
                ledger.waiting += 1;
                ledger = self.loan_ended.wait(ledger).unwrap_or_else(PoisonError::into_inner);
                ledger.waiting -= 1;
            }
        }
        let loan = self.loan(&mut ledger, key);
        drop(ledger);
        if let cell @ None = &mut *write(&loan.cell) {
            let bytes = cell.insert(decode()?).memory_bytes();
            let mut ledger = lock(&self.ledger);
            ledger.update(key, bytes, true);
            ledger.queue.push_back(key);
        }
        Ok(loan)
    }

    /// Lets `change` see and alter the use of the group whose last frame is `group_end`.
    pub(super) fn with_group<T>(
        &self,
        group_end: usize,
        change: impl FnOnce(&mut GroupUse) -> T,
    ) -> T {
        change(lock(&self.ledger).groups.entry(group_end).or_default())
    }

    /// Evicts units, the least used first, until the rest take at most `bytes` of memory or are on loan.
    pub(crate) fn shrink_to(&self, bytes: u64) {
        lock(&self.ledger).shrink_to(bytes);
    }

    /// Evicts each unit for whose key `is_kept` is false, unless it is on loan.
    pub(crate) fn keep_only(&self, is_kept: impl Fn(Key) -> bool) {
        let ledger = &mut *lock(&self.ledger);
        for key in std::mem::take(&mut ledger.queue) {
            match ledger.slots.get(&key).is_some_and(|slot| slot.loans > 0 || is_kept(key)) {
                true => ledger.queue.push_back(key),
                false => ledger.remove(key),
            }
        }
    }

    pub(crate) fn clear(&self) {
        self.keep_only(|_| false);
    }
}

impl Loan<'_> {
    /// Calls `work` with the unit, which other threads may read meanwhile.
    pub(super) fn read<T>(&self, work: impl FnOnce(&Decoded) -> T) -> Result<T> {
        read(&self.cell).as_ref().map(work).ok_or_else(given_up)
    }

    /// Calls `work` with sole access to the unit's content, and with the bytes of memory that the cache's
    /// other units take. `growth` bytes are set aside meanwhile, for what the work may add to the content. If
    /// `work` panics, the half-changed unit leaves the cache.
    pub(super) fn change<T>(
        &self,
        growth: u64,
        work: impl FnOnce(&mut Content, u64) -> T,
    ) -> Result<T> {
        let mut cell = write(&self.cell);
        let mut unit = cell.take().ok_or_else(given_up)?;
        let others = {
            let mut ledger = lock(&self.cache.ledger);
            ledger.update(self.key, unit.memory_bytes() + growth, false);
            ledger.bytes - unit.content.memory_bytes() - growth
        };
        let result = work(&mut unit.content, others);
        lock(&self.cache.ledger).update(self.key, cell.insert(unit).memory_bytes(), true);
        Ok(result)
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        let ledger = &mut *lock(&self.cache.ledger);
        ledger.loans -= 1;
        let slot = ledger.slots.entry(self.key).or_default();
        slot.loans -= 1;
        if slot.loans == 0 && !slot.is_filled {
            ledger.remove(self.key);
        }
        if ledger.waiting > 0 {
            self.cache.loan_ended.notify_all();
        }
    }
}

fn given_up() -> Error {
    std::io::Error::other("another thread gave up its work on a frame that this read needs").into()
}
