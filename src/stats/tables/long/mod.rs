//! Counts grams that are too long to be packed into numbers, using a few bytes of memory for each, however
//! long they are.
//!
//! A table of copies would take q bytes for each gram. Here runs of neighbouring grams are kept as stretches
//! of text, and dealt out to subtables by their minimizers (the least hash among a gram's substrings of half
//! its length), so that equal grams meet. Each subtable is then counted on its own, with an index that is
//! small enough for the cache.

mod hash;
mod index;
mod keys;
mod merger;
mod page;
mod subtable;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, RwLock};

use self::hash::{BASE, Minimizers};
use self::index::{Index, Round};
use self::keys::Hashers;
use self::merger::Merger;
use self::page::{GramCluster, PAGE_BYTES, Page, gather};
use self::subtable::LongSubtable;
use crate::runtime::locks::{lock, read, write};
use crate::runtime::parallel;

/// The number of pieces (subtables) that the grams are divided into, each counted on its own. More would make
/// the hash table that counts one smaller, but each thread holds a buffer of grams for every subtable.
const SUBTABLES: usize = 256;

/// A thread buffers grams in one page for each piece (subtable) of the shared table. It hands a page over
/// once the page has this many bytes, so that it seldom takes the lock.
const DELIVERY_BYTES: usize = 4 << 10;

/// The hash tables that add up equal grams (the indexes) get the memory for counting divided by this number.
/// The rest is for the pages, which store the grams.
const ROOM_PER_INDEX_BYTE: usize = 4;

pub(super) struct LongTally {
    hashers: Hashers,
    subtables: Vec<RwLock<LongSubtable>>,
    usage: Mutex<Usage>,
    indexes: Vec<Mutex<Index>>,
    /// The number of grams that one index (a hash table that adds up equal grams) has memory for.
    most_grams: usize,
    /// Whether the memory for the indexes, which are idle unless the pages fill theirs, can spare a merger for each thread.
    has_room_to_merge: bool,
    /// The tasks (portions) in which the counts are read out after a pass has ended. Each is a subtable's
    /// number, and the share of that subtable's grams to add up.
    portions: Vec<(usize, Round)>,
}

/// The bytes of memory that the subtables use. They share one limit, `room`, as some subtables receive far
/// more grams than others.
struct Usage {
    room: usize,
    total: usize,
    by_subtable: [usize; SUBTABLES],
}

impl Usage {
    fn set(&mut self, subtable: usize, bytes: usize) {
        self.total = self.total - std::mem::replace(&mut self.by_subtable[subtable], bytes) + bytes;
    }

    /// Returns the number of the largest subtable, for the caller to shrink, or `None` if the total is within
    /// the limit. That subtable counts as empty until [`Usage::set`] is called for it, so that other threads
    /// neither choose it too nor free memory that is already being freed.
    fn take_largest_if_full(&mut self) -> Option<usize> {
        let largest = (self.total > self.room)
            .then(|| (0..SUBTABLES).max_by_key(|&subtable| self.by_subtable[subtable]))??;
        self.set(largest, 0);
        Some(largest)
    }
}

/// The grams that one thread has not yet handed to the subtables.
#[derive(Default)]
pub(super) struct LongFeeder {
    merger: Merger,
    minimizers: Minimizers,
    /// For each subtable, the buffer of grams (the page) that is being filled, and the range of the text
    /// being added that the page's text ends with.
    pages: Vec<(Page, Range<usize>)>,
}

impl LongTally {
    /// Makes a table of counts for grams of `q` bytes that stays within `room` bytes. `lanes` is the number
    /// of threads that will read out its counts at once.
    pub(super) fn new(q: usize, room: usize, lanes: usize) -> LongTally {
        LongTally::with_base(q, room, lanes, BASE)
    }

    fn with_base(q: usize, room: usize, lanes: usize, base: u64) -> LongTally {
        let index_room = room / ROOM_PER_INDEX_BYTE;
        LongTally {
            hashers: Hashers::new(q, base),
            subtables: (0..SUBTABLES).map(|_| RwLock::new(LongSubtable::new())).collect(),
            usage: Mutex::new(Usage {
                room: room - index_room,
                total: 0,
                by_subtable: [0; SUBTABLES],
            }),
            indexes: (0..lanes).map(|_| Mutex::default()).collect(),
            most_grams: (index_room / lanes / Index::BYTES_PER_GRAM).clamp(1, i32::MAX as usize),
            has_room_to_merge: index_room / lanes >= 4 * Merger::MEMORY,
            portions: Vec::new(),
        }
    }

    /// Like [`LongTally::feed`], for k-mers of `A`, `C`, `G` and `T` that are likely to be few and to recur often.
    pub(super) fn feed_recurring(
        &self,
        feeder: &mut LongFeeder,
        text: &[u8],
        starts: &[u32],
        weights: &[u64],
    ) {
        let taken = if self.has_room_to_merge {
            feeder.merger.take(text, self.hashers.q(), starts, weights)
        } else {
            0
        };
        self.feed(feeder, text, &starts[taken..], &weights[taken..]);
    }

    /// Adds the grams at `starts` of `text`, each with its weight.
    pub(super) fn feed(
        &self,
        feeder: &mut LongFeeder,
        text: &[u8],
        starts: &[u32],
        mut weights: &[u64],
    ) {
        let (LongFeeder { minimizers, pages, .. }, q) = (feeder, self.hashers.q());
        if starts.is_empty() {
            return;
        }
        pages.resize_with(SUBTABLES, Default::default);
        pages.iter_mut().for_each(|(_, copied)| *copied = 0..0);
        for near in starts.chunk_by(|&a, &b| (b.wrapping_sub(a) as usize) < q) {
            let (first, last) = (near[0] as usize, near[near.len() - 1] as usize);
            let minimizers = minimizers.of(&text[first..last + q], q, self.hashers.halves());
            let singles = near.iter().zip(weights).map(|(&start, &weight)| {
                GramCluster::of_one(start, minimizers[start as usize - first], weight)
            });
            gather(singles, |cluster| {
                let subtable = (cluster.minimizer >> (u32::BITS - SUBTABLES.ilog2())) as usize;
                let (page, copied) = &mut pages[subtable];
                // Let the page grow larger while a run of neighbouring grams goes on. Splitting the run
                // between two pages would copy a gram's bytes twice.
                let goes_on = copied.contains(&(cluster.start as usize));
                if page.len() >= if goes_on { PAGE_BYTES } else { DELIVERY_BYTES } {
                    self.deliver(subtable, page);
                    *copied = 0..0;
                }
                page.push(text, cluster, q, copied);
            });
            weights = &weights[near.len()..];
        }
    }

    /// Moves the grams in `page`, a thread's buffer, to subtable `number` of the shared table. Then shrinks
    /// the largest subtables while the memory limit is exceeded.
    #[inline(never)]
    fn deliver(&self, number: usize, page: &mut Page) {
        let mut subtable = write(&self.subtables[number]);
        subtable.add(page, &self.hashers);
        lock(&self.usage).set(number, subtable.pages.memory_bytes());
        drop(subtable);
        page.text.clear();
        page.clusters.clear();
        loop {
            let Some(largest) = lock(&self.usage).take_largest_if_full() else { return };
            self.shrink(largest);
        }
    }

    #[cold]
    fn shrink(&self, number: usize) {
        let mut subtable = write(&self.subtables[number]);
        // Merging repeats must save a quarter of the memory, or else half of the grams are left to a later
        // pass. A smaller gain would soon be used up, and the same grams would be indexed again and again.
        let worthwhile = subtable.pages.memory_bytes() / 4 * 3;
        subtable.compact(&mut self.borrow_index(), self.most_grams, &self.hashers);
        let has_shrunk =
            subtable.pages.memory_bytes() <= worthwhile || subtable.give_up_half(&self.hashers);
        let mut usage = lock(&self.usage);
        usage.set(number, subtable.pages.memory_bytes());
        if !has_shrunk {
            // Hashes decide which pass counts a gram. Grams with the same hashes cannot be split between
            // passes, so the limit is raised for them. They are too few to matter.
            usage.room += subtable.pages.memory_bytes();
        }
    }

    /// Locks one of the hash tables that add up equal grams. There is one for each thread that reads out
    /// counts, so such a thread always finds one free. A thread that is shrinking a subtable may have to
    /// wait.
    fn borrow_index(&self) -> MutexGuard<'_, Index> {
        let free = self.indexes.iter().find_map(|index| index.try_lock().ok());
        free.unwrap_or_else(|| lock(&self.indexes[parallel::thread_index() % self.indexes.len()]))
    }

    /// Adds the grams that the `feeders` still hold, and returns the number of portions that the counts are
    /// divided into, for threads to read in parallel.
    pub(super) fn end_pass(&mut self, feeders: impl Iterator<Item = LongFeeder>) -> usize {
        parallel::for_each(feeders, |mut feeder| {
            let (text, starts, weights) =
                std::mem::take(&mut feeder.merger).into_kmers(self.hashers.q());
            self.feed(&mut feeder, &text, &starts, &weights);
            for (subtable, (mut page, _)) in feeder.pages.into_iter().enumerate() {
                self.deliver(subtable, &mut page);
            }
        });
        let rounds = |(number, subtable): (usize, &RwLock<LongSubtable>)| {
            let of = read(subtable).pages.grams.div_ceil(self.most_grams) as u32;
            (0..of).map(move |nth| (number, Round { nth, of }))
        };
        self.portions = self.subtables.iter().enumerate().flat_map(rounds).collect();
        self.portions.len()
    }

    /// Adds up the grams of one of the portions that [`LongTally::end_pass`] divided the table into, and
    /// calls `visit` with each gram and its count, unless the count is 0.
    #[inline(always)]
    pub(super) fn drain(&self, portion: usize, mut visit: impl FnMut(&[u8], u64)) {
        let (subtable, round) = self.portions[portion];
        let (pages, mut index) = (&read(&self.subtables[subtable]).pages, self.borrow_index());
        index.reset(round.likely_share(pages.grams));
        (0..pages.all.len())
            .for_each(|page| index.add_page(&pages.all, page, self.hashers.grams(), round));
        for entry in index.entries.iter().filter(|entry| entry.count != 0) {
            let text = &pages.all[entry.page as usize].text;
            visit(&text[entry.start as usize..][..self.hashers.q()], entry.count);
        }
    }

    /// Forgets the counts, and says whether some grams did not fit in memory and need another pass.
    pub(super) fn start_next_pass(&mut self) -> bool {
        (0..SUBTABLES).for_each(|subtable| lock(&self.usage).set(subtable, 0));
        self.subtables.iter().fold(false, |any, subtable| any | write(subtable).start_next_pass())
    }
}
