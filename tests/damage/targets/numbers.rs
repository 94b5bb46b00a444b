//! A frame with lifted numbers of any section and template, alone or after a sound one whose chain it goes on with.

use std::io::Cursor;

use slpz::{Archive, Query};

use super::{container, resources};
use crate::handmade::records::{Record, hash, member_of, varints};

/// A section that defines the marker `#` as two digits in a new column, and gives it the values 1 and 2.
pub const SOUND_SECTION: &[u8] = b"\x01#\0key!\x02\x01\0\x01\x02\x82\x82";

/// The bytes are the number of markers, the lengths of the template and of the text, the number of the template's
/// steps, the lengths of those steps and of the section, and then the payload. The frame goes on with a chain if the
/// highest bit of the first byte is set.
pub fn numbers(bytes: &[u8]) {
    let Some((&[first, ref sizes @ ..], payload)) = bytes.split_first_chunk::<6>() else { return };
    let sound = [SOUND_SECTION, b"a#b#\n"].concat();
    let source = (first >= 128)
        .then(|| record(2, [5, 7, 0, 0, SOUND_SECTION.len() as u8], &sound, None, b"a01b02\n"));
    let archive_with = |text: &[u8]| {
        let frame = record(first % 128, *sizes, payload, source.as_ref(), text);
        member_of(&Vec::from_iter(source.iter().cloned().chain([frame])))
    };
    // A read does not verify the checksum of the text, so it tells which checksum the frame must have.
    let (unhashed, mut text) = (archive_with(b""), vec![0; sizes[1].into()]);
    let open = || Archive::with_resources(Cursor::new(&unhashed), &resources());
    let read =
        open().and_then(|mut archive| archive.extract(7 * u64::from(first / 128), &mut text));
    let counted = open().and_then(|mut archive| archive.stats(&Query::new(1)));
    assert_eq!(read.is_ok(), counted.is_ok());
    container(&archive_with(&text));
}

fn record(
    count: u8,
    sizes: [u8; 5],
    payload: &[u8],
    source: Option<&Record>,
    text: &[u8],
) -> Record {
    let [template_len, text_len, steps, steps_len, section_len] = sizes.map(u64::from);
    let links = source.map_or_else(Vec::new, |source| {
        let sources_hash = hash(&[[0; 8], hash(&source.metadata)].concat());
        [&[5, 1][..], &sources_hash, &[0, 0]].concat()
    });
    let metadata = [
        &[9][..],
        &varints(&[count.into(), section_len, template_len]),
        &[source.is_some().into()],
        &varints(&[steps, steps_len]),
        &links,
        &[1],
        &varints(&[text_len, payload.len() as u64, 0, 0]),
        &[0],
        &hash(payload),
        &[1],
        &hash(text),
    ];
    Record { metadata: metadata.concat(), payload: payload.to_vec() }
}
