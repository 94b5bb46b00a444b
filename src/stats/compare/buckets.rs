//! Stores the grams and counts of several texts until the texts are compared. A hash divides the grams into
//! *buckets*, so that equal grams land together and one bucket can be compared at a time. The buckets are
//! kept in memory while they fit, and then in a temporary file.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::sync::Mutex;

use crate::error::Result;
use crate::runtime::locks::lock;
use crate::runtime::machine;
use crate::stats::ranking::spill::in_temporary_file;

pub(super) const BUCKETS: usize = 512;
const LARGEST_PAGE: usize = 32 << 10;

enum BucketPage {
    Held(Vec<u8>),
    OnDisk { at: u64, len: usize },
}

pub(super) struct Buckets {
    page_bytes: usize,
    closed: Mutex<ClosedPages>,
}

struct ClosedPages {
    by_bucket: Vec<Vec<BucketPage>>,
    /// The bytes of memory that are left for further pages (buffers of grams and counts) that threads have
    /// finished filling. A page that does not fit goes to `file`.
    room: usize,
    /// The temporary file, once one is needed. It has no name, so the system removes it however the program
    /// ends.
    file: Option<File>,
}

/// The buffers of grams and counts (pages) that one thread is filling, one for each bucket. A hash of the
/// gram chooses its bucket.
pub(super) struct OpenPages(Vec<Vec<u8>>);

/// One gram of one text: the text's number, the gram's count in that text, and the gram's key (its bytes,
/// packed if they are DNA).
pub(super) type BucketRow<'a> = (usize, u64, &'a [u8]);

impl Default for OpenPages {
    fn default() -> Self {
        OpenPages(vec![Vec::new(); BUCKETS])
    }
}

impl Buckets {
    /// Makes the buckets that grams are divided into by hash. They stay within `room` bytes of memory,
    /// including the buffers that `lanes` threads are filling.
    pub(super) fn new(room: usize, lanes: usize) -> Buckets {
        let page_bytes = (room / (2 * lanes * BUCKETS)).min(LARGEST_PAGE);
        let by_bucket = (0..BUCKETS).map(|_| Vec::new()).collect();
        Buckets {
            page_bytes,
            closed: Mutex::new(ClosedPages {
                by_bucket,
                room: room - lanes * BUCKETS * page_bytes,
                file: None,
            }),
        }
    }

    #[inline(always)]
    pub(super) fn add(
        &self,
        open: &mut OpenPages,
        bucket: usize,
        (text, count, key): BucketRow<'_>,
    ) -> Result<()> {
        const LONGEST_NUMBERS: usize = 20;
        let page = &mut open.0[bucket];
        if page.capacity() - page.len() < LONGEST_NUMBERS + key.len() {
            self.close_page(bucket, page)?;
            page.reserve_exact(self.page_bytes.max(LONGEST_NUMBERS + key.len()));
        }
        for mut number in [text as u64, count] {
            while number >= 0x80 {
                page.push(number as u8 | 0x80);
                number >>= 7;
            }
            page.push(number as u8);
        }
        page.extend_from_slice(key);
        machine::prefetch(page, page.len() + machine::CACHE_LINE);
        Ok(())
    }

    /// Moves the grams and counts in `page`, a thread's buffer, to `bucket`, in memory if they fit and
    /// otherwise on disk, and leaves `page` empty.
    #[cold]
    fn close_page(&self, bucket: usize, page: &mut Vec<u8>) -> Result<()> {
        let ClosedPages { by_bucket, room, file } = &mut *lock(&self.closed);
        if page.is_empty() {
        } else if let Some(left) = room.checked_sub(page.capacity()) {
            *room = left;
            by_bucket[bucket].push(BucketPage::Held(std::mem::take(page)));
        } else {
            let file = match file {
                Some(file) => file,
                None => file.insert(tempfile::tempfile().map_err(in_temporary_file)?),
            };
            let at = file
                .seek(SeekFrom::End(0))
                .and_then(|at| file.write_all(page).map(|()| at))
                .map_err(in_temporary_file)?;
            by_bucket[bucket].push(BucketPage::OnDisk { at, len: page.len() });
            page.clear();
        }
        Ok(())
    }

    pub(super) fn close(&self, OpenPages(pages): OpenPages) -> Result<()> {
        pages
            .into_iter()
            .enumerate()
            .try_for_each(|(bucket, mut page)| self.close_page(bucket, &mut page))
    }

    /// Removes the grams and counts that were hashed to `bucket`, and returns them for reading. `key_len` is
    /// the length of each stored gram in bytes.
    pub(super) fn take(&self, bucket: usize, key_len: usize) -> Bucket<'_> {
        Bucket {
            buckets: self,
            pages: std::mem::take(&mut lock(&self.closed).by_bucket[bucket]),
            key_len,
        }
    }
}

pub(super) struct Bucket<'a> {
    buckets: &'a Buckets,
    pages: Vec<BucketPage>,
    key_len: usize,
}

impl Bucket<'_> {
    pub(super) fn most_rows(&self) -> usize {
        let len_of = |page: &BucketPage| match page {
            BucketPage::Held(bytes) => bytes.len(),
            BucketPage::OnDisk { len, .. } => *len,
        };
        self.pages.iter().map(len_of).sum::<usize>() / (2 + self.key_len)
    }

    #[inline(always)]
    pub(super) fn for_each(&self, mut visit: impl FnMut(BucketRow<'_>)) -> Result<()> {
        let mut buffer = Vec::new();
        for page in &self.pages {
            let mut rest = match *page {
                BucketPage::Held(ref bytes) => &bytes[..],
                BucketPage::OnDisk { at, len } => {
                    buffer.resize(len, 0);
                    let read = |file: &mut File| {
                        file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(&mut buffer))
                    };
                    lock(&self.buckets.closed)
                        .file
                        .as_mut()
                        .map_or(Ok(()), read)
                        .map_err(in_temporary_file)?;
                    &buffer
                }
            };
            while !rest.is_empty() {
                let (text, count) = (take_number(&mut rest), take_number(&mut rest));
                let Some(key) = rest.split_off(..self.key_len) else { break };
                visit((text as usize, count, key));
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn take_number(bytes: &mut &[u8]) -> u64 {
    let (mut number, mut shift) = (0, 0);
    while let Some(&byte) = bytes.split_off_first() {
        (number, shift) = (number | u64::from(byte & 0x7F) << shift, shift + 7);
        if byte < 0x80 {
            break;
        }
    }
    number
}
