//! Any bytes as a damaged archive, to be restored and salvaged.

use std::io::{Cursor, Read, Seek};

use slpz::{Archive, ErrorKind, Options, Reader, Restored};

use super::{LONGEST_EXPANDED, resources};

/// The first half of the bytes is the archive and the second its copy, if their number is a multiple of 8. Whatever
/// is called restored must open, and whatever is salvaged must be a sound archive.
pub fn salvage(bytes: &[u8]) {
    let (damaged, copy) =
        bytes.split_at(if bytes.len().is_multiple_of(8) { bytes.len() / 2 } else { bytes.len() });
    let is_enormous = |bytes: &[u8]| {
        let is_long =
            |frame: &slpz::Frame| frame.payload_len() > 0 && frame.text_len() > LONGEST_EXPANDED;
        Archive::open_damaged(Cursor::new(bytes), &resources())
            .is_ok_and(|archive| archive.frames().any(is_long))
    };
    if is_enormous(damaged) {
        return;
    }
    let (mut out, mut mended, copy) = (tempfile::tempfile().unwrap(), Vec::new(), copy.to_vec());
    let restored =
        slpz::restore(&damaged.to_vec(), (!copy.is_empty()).then_some(&copy), &out, &resources());
    out.rewind().and_then(|()| out.read_to_end(&mut mended)).unwrap();
    match restored {
        Ok(Restored::ByParity | Restored::ByChecksums) => {
            drop(Archive::open(Cursor::new(&mended)).unwrap())
        }
        Err(error) => assert_ne!(error.kind(), ErrorKind::Io, "{error}"),
        Ok(_) => {}
    }
    for bytes in [damaged, &mended].into_iter().filter(|bytes| !is_enormous(bytes)) {
        let options = Options::new().level(1).resources(resources());
        match Archive::open_damaged(Cursor::new(bytes), &resources())
            .and_then(|mut archive| archive.salvage(Vec::new(), &options))
        {
            Ok((saved, _)) => {
                _ = Reader::with_resources(&saved[..], &resources()).unwrap().verify().unwrap()
            }
            Err(error) => assert_ne!(error.kind(), ErrorKind::Io, "{error}"),
        }
    }
}
