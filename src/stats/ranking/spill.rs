//! Sorts more grams and counts than fit in memory. Sorted batches of them (*runs*) are written to a temporary
//! file, and are merged into one order as they are read back.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use super::order::Order;
use crate::error::{Error, Result};

const COUNT_BYTES: usize = 8;

pub(crate) fn in_temporary_file(error: io::Error) -> Error {
    let cause = format!("cannot keep rows in a temporary file (TMPDIR names its folder): {error}");
    io::Error::new(error.kind(), cause).into()
}

pub(super) struct Runs {
    row_bytes: usize,
    /// The temporary file. It has no name, so the system removes it however the program ends.
    file: BufWriter<File>,
    finished: Vec<Range<u64>>,
    open: Range<u64>,
}

impl Runs {
    pub(super) fn new(q: usize) -> Result<Runs> {
        let file =
            BufWriter::with_capacity(1 << 16, tempfile::tempfile().map_err(in_temporary_file)?);
        Ok(Runs { row_bytes: COUNT_BYTES + q, file, finished: Vec::new(), open: 0..0 })
    }

    pub(super) fn push(&mut self, gram: &[u8], count: u64) -> Result<()> {
        self.open.end += self.row_bytes as u64;
        self.file
            .write_all(&count.to_le_bytes())
            .and_then(|()| self.file.write_all(gram))
            .map_err(in_temporary_file)
    }

    pub(super) fn end_run(&mut self) {
        self.finished.push(self.open.clone());
        self.open.start = self.open.end;
    }
}

struct RunReader {
    file: usize,
    unread: Range<u64>,
    buffer: Vec<u8>,
    at: usize,
}

/// The next row of one sorted run of rows on disk, as it waits in the heap that merges the runs. The fields
/// stand in the order in which they are compared.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Front {
    rank: Reverse<u64>,
    gram: Vec<u8>,
    count: u64,
    run: usize,
}

pub(super) struct Merge {
    order: Order,
    row_bytes: usize,
    buffer_bytes: usize,
    files: Vec<File>,
    runs: Vec<RunReader>,
    fronts: BinaryHeap<Reverse<Front>>,
}

impl Merge {
    /// Merges the sorted runs of rows in one or more files, with about `room` bytes of buffers.
    pub(super) fn of(all: Vec<Runs>, order: Order, room: usize) -> Result<Merge> {
        /// The most bytes that are read from one sorted run of rows on disk at a time. Larger reads are no
        /// quicker.
        const LARGEST_BUFFER: usize = 1 << 18;
        let (row_bytes, mut files, mut runs) = (all[0].row_bytes, Vec::new(), Vec::new());
        for Runs { file, finished, .. } in all {
            let run = |unread| RunReader { file: files.len(), unread, buffer: Vec::new(), at: 0 };
            runs.extend(finished.into_iter().map(run));
            files.push(file.into_inner().map_err(|error| in_temporary_file(error.into_error()))?);
        }
        let buffer_bytes = ((room / runs.len()).min(LARGEST_BUFFER) / row_bytes).max(1) * row_bytes;
        let mut merge =
            Merge { order, row_bytes, buffer_bytes, files, runs, fronts: BinaryHeap::new() };
        (0..merge.runs.len()).try_for_each(|run| merge.advance(run))?;
        Ok(merge)
    }

    fn advance(&mut self, run: usize) -> Result<()> {
        let RunReader { file, unread, buffer, at } = &mut self.runs[run];
        let file = &mut self.files[*file];
        if *at == buffer.len() {
            buffer.resize((unread.end - unread.start).min(self.buffer_bytes as u64) as usize, 0);
            let read =
                file.seek(SeekFrom::Start(unread.start)).and_then(|_| file.read_exact(buffer));
            read.map_err(in_temporary_file)?;
            (unread.start, *at) = (unread.start + buffer.len() as u64, 0);
        }
        if let Some((&count, gram)) =
            buffer.get(*at..*at + self.row_bytes).and_then(<[u8]>::split_first_chunk)
        {
            let count = u64::from_le_bytes(count);
            let rank = Reverse(if self.order == Order::Count { count } else { 0 });
            self.fronts.push(Reverse(Front { rank, gram: gram.to_vec(), count, run }));
            *at += self.row_bytes;
        }
        Ok(())
    }

    pub(super) fn next_row(&mut self) -> Result<Option<(Vec<u8>, u64)>> {
        let Some(Reverse(front)) = self.fronts.pop() else { return Ok(None) };
        self.advance(front.run)?;
        Ok(Some((front.gram, front.count)))
    }
}
