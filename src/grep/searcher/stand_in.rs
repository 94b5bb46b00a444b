//! Makes a temporary copy to search in place of a file whose text is not simply the next range of the
//! haystack's input: a file in UTF-16, a sparse file, or a hard link to an earlier file.

use std::io::{BufWriter, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;

use crate::error::Result;
use crate::filetypes::extents::{Extent, Extents, ReadAt};
use crate::filetypes::utf16::{self, UTF8_MARK, Utf16};
use crate::grep::haystack::{Haystack, spool};

const PIECE_BYTES: u64 = 1 << 20;

/// Copies the file with this `index`, and returns the copy as a haystack (an input for a search) of its own.
/// If `utf16` gives a byte order, the file is converted from UTF-16 to UTF-8.
pub(super) fn copy_of(
    haystack: &mut Haystack<'_>,
    index: usize,
    utf16: Option<Utf16>,
) -> Result<Haystack<'static>> {
    let (file, budget) = (&haystack.files[index].extents, haystack.budget.share(2));
    let read = &mut |offset, out: &mut [u8]| haystack.input.read_at(offset, out);
    let mut copy = spool(file.len(), budget)?;
    match utf16 {
        Some(order) => write_decoded(file, order, read, &mut copy)?,
        None => write_with_holes(file, read, &mut copy)?,
    }
    copy.rewind()?;
    Haystack::plain_within(copy, haystack.workers.clone(), budget)
}

fn for_each_piece(
    file: &Extents,
    read: &mut ReadAt<'_>,
    mut take: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut piece = Vec::new();
    (0..file.len()).step_by(PIECE_BYTES as usize).try_for_each(|offset| {
        piece.resize(PIECE_BYTES.min(file.len() - offset) as usize, 0);
        file.read(read, offset, &mut piece)?;
        take(&piece)
    })
}

fn write_with_holes(
    file: &Extents,
    read: &mut ReadAt<'_>,
    copy: &mut SpooledTempFile,
) -> Result<()> {
    // Setting the length moves a long copy from memory to disk, where its holes take no room.
    copy.set_len(file.len())?;
    file.of_range(0..file.len()).try_for_each(|extent| match extent {
        Extent::Hole(len) => Ok(copy.seek(SeekFrom::Current(len as i64)).map(drop)?),
        Extent::Stored(range) => {
            for_each_piece(&range.into(), read, |piece| Ok(copy.write_all(piece)?))
        }
    })
}

/// Writes the UTF-16 `file` to `copy` as UTF-8. Each invalid code unit becomes U+FFFD, as in ripgrep.
fn write_decoded(
    file: &Extents,
    order: Utf16,
    read: &mut ReadAt<'_>,
    copy: &mut SpooledTempFile,
) -> Result<()> {
    let mut out = BufWriter::new(copy);
    // A leading byte order mark makes the copy count as UTF-8, whatever it holds. The search drops only this
    // mark, so a second mark in the original file stays in the text.
    out.write_all(UTF8_MARK)?;
    let mut write = |decoded: &[u8]| {
        let mut valid = decoded.split(|&byte| byte == utf16::BROKEN_UNIT);
        out.write_all(valid.next().unwrap_or_default())?;
        valid.try_for_each(|text| {
            out.write_all("\u{fffd}".as_bytes()).and_then(|()| out.write_all(text))
        })
    };
    let (mut state, mut decoded) = (order.first_state(), Vec::new());
    for_each_piece(file, read, |piece| {
        decoded.clear();
        let decode = |state, &byte| utf16::decode(state, byte, &mut |byte| decoded.push(byte));
        state = piece.iter().fold(state, decode);
        Ok(write(&decoded)?)
    })?;
    write(utf16::finish(state).as_slice())?;
    Ok(out.flush()?)
}
