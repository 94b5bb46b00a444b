//! What the fuzzers run. Each target takes any bytes, and panics only on a fault of the library.

mod directory;
mod links;
mod numbers;
mod parts;
mod questions;
mod salvage;
mod shards;

use std::io::{Cursor, Read};

use slpz::{Alphabet, Archive, ErrorKind, Grammar, Options, Patterns, Query, Reader, Resources};

pub use self::directory::{TAR_FILES, directory, listed_tar, tar_columns};
pub use self::links::links;
pub use self::numbers::{SOUND_SECTION, numbers};
pub use self::parts::parts;
pub use self::questions::questions;
pub use self::salvage::salvage;
pub use self::shards::{shards, sound_shards};
use super::forge::{self, Frame};

/// Longer texts are legitimate, but there is no time to expand them.
const LONGEST_EXPANDED: u64 = 1 << 16;

pub fn resources() -> Resources {
    static SHARED: std::sync::LazyLock<Resources> =
        std::sync::LazyLock::new(|| Resources::new().threads(1).memory(Resources::LEAST_MEMORY));
    SHARED.clone()
}

/// Whatever is accepted must give one text, by every route.
pub fn container(bytes: &[u8]) {
    let mut text = Vec::new();
    let streamed = Reader::with_resources(bytes, &resources())
        .unwrap()
        .take(LONGEST_EXPANDED)
        .read_to_end(&mut text);
    let opened = Archive::with_resources(Cursor::new(bytes), &resources());
    if text.len() as u64 == LONGEST_EXPANDED {
        return;
    }
    match (streamed.map_err(slpz::Error::from), opened) {
        (Ok(_), opened) => check_answers(&mut opened.unwrap(), &text),
        (Err(error), opened) => {
            assert_ne!(error.kind(), ErrorKind::Io, "{error}");
            _ = opened.and_then(|mut archive| archive.extract(0, &mut [0; 64]));
        }
    }
}

fn check_answers(archive: &mut Archive<Cursor<&[u8]>>, text: &[u8]) {
    assert_eq!(archive.text_len(), text.len() as u64);
    let (offset, mut range) = (text.len() / 3, vec![0; text.len() / 2]);
    archive.extract(offset as u64, &mut range).unwrap();
    assert!(range == text[offset..][..range.len()]);

    let q = 2 + text.len() % 9;
    let stats = archive.stats(&Query::new(q).top(1)).unwrap();
    assert_eq!(
        stats.distinct(),
        text.windows(q).collect::<std::collections::HashSet<_>>().len() as u64
    );
    for row in stats.into_iter().map(Result::unwrap) {
        assert_eq!(row.count, memchr::memmem::find_iter(text, &row.gram).count() as u64);
        assert_eq!(archive.count(&Patterns::new([row.gram])).unwrap(), [row.count]);
    }
    if archive.frames().any(slpz::Frame::is_fasta) {
        let kmers = Query::new(2).alphabet(Alphabet::Fasta).top(0);
        let expected = Grammar::from_text(text).unwrap().stats(&kmers).map(|stats| stats.total());
        assert_eq!(archive.stats(&kmers).map(|stats| stats.total()).ok(), expected.ok());
    }
}

/// Five 16-bit sizes and then a payload, which get right checksums. [`as_input`] is the reverse.
fn behind_checksums(kind: u8, bytes: &[u8]) {
    let Some((sizes, payload)) = bytes.split_first_chunk::<10>() else { return };
    let [text_len, rules, symbols, packed, unpacked] = std::array::from_fn(|nth| {
        u64::from(u16::from_le_bytes([sizes[2 * nth], sizes[2 * nth + 1]]))
    });
    let layout = (packed > 0).then_some([packed, unpacked]);
    container(
        &Frame {
            kind,
            text_len,
            rules,
            symbols,
            layout,
            payload: payload.to_vec(),
            ..Frame::default()
        }
        .archive(),
    );
}

pub fn as_input(frame: &Frame) -> Vec<u8> {
    let [packed, unpacked] = frame.layout.unwrap_or_default();
    let sizes = [frame.text_len, frame.rules, frame.symbols, packed, unpacked];
    [sizes.map(|size| u16::try_from(size).unwrap().to_le_bytes()).as_flattened(), &frame.payload]
        .concat()
}

/// An even first byte makes the rest a payload. An odd one makes it a layout and bodies, which then
/// go through zstd: a fuzzer seldom gets far by changing zstd's own bytes.
pub fn zstd_coding(bytes: &[u8]) {
    let Some((&mode, bytes)) = bytes.split_first() else { return };
    if mode % 2 == 0 {
        return behind_checksums(forge::ZSTD, bytes);
    }
    let Some((&[text_len, layout_len], rest)) = bytes.split_first_chunk() else { return };
    let (layout, bodies) = rest.split_at(rest.len().min(layout_len.into()));
    let symbol =
        |&byte: &u8| if byte == 0xFF { u16::MAX } else { u16::from(byte) + u16::from(byte & 0x80) };
    let bodies: Vec<Vec<u16>> =
        bodies.split(|&byte| byte == 0).map(|body| body.iter().map(symbol).collect()).collect();
    let frame = forge::zstd_frame(&bodies, text_len.into());
    container(&if layout.is_empty() { frame } else { forge::with_layout(frame, layout) }.archive());
}

pub fn modelled_coding(bytes: &[u8]) {
    behind_checksums(forge::MODELLED, bytes);
}

/// An even first byte makes the rest a payload. An odd one makes it a length and tokens, which get
/// a sound code: a fuzzer seldom keeps one complete.
pub fn static_coding(bytes: &[u8]) {
    match bytes {
        [mode, payload @ ..] if mode % 2 == 0 => behind_checksums(forge::STATIC, payload),
        [_, text_len, tokens @ ..] => {
            let token = |&[kind, number]: &[u8; 2]| {
                (kind % 32, u16::from(kind >> 7) << 8 | u16::from(number))
            };
            let tokens: Vec<_> = tokens.as_chunks().0.iter().map(token).collect();
            container(&forge::static_frame(&tokens, (*text_len).into()).archive());
        }
        _ => {}
    }
}

/// The first byte picks the level. In the rest, 0xFF and two more bytes copy earlier text, so that
/// short inputs reach the long-repeat front end.
pub fn round_trip(bytes: &[u8]) {
    let Some((&level, mut rest)) = bytes.split_first() else { return };
    let mut text = Vec::new();
    while text.len() < 40_000 {
        match rest {
            [0xFF, place, len, after @ ..] if !text.is_empty() => {
                let from = text.len() * usize::from(*place) / 256;
                (from..from + usize::from(*len).pow(2) / 8).for_each(|at| text.push(text[at]));
                rest = after;
            }
            [byte, after @ ..] => {
                text.push(*byte);
                rest = after;
            }
            [] => break,
        }
    }
    let archive = slpz::compress_with(
        &text,
        &Options::new().level(u32::from(level) % 9 + 1).resources(resources()),
    )
    .unwrap();
    let mut back = Vec::new();
    Reader::with_resources(&archive[..], &resources()).unwrap().copy_to(&mut back).unwrap();
    assert!(back == text);
    check_answers(
        &mut Archive::with_resources(Cursor::new(&archive[..]), &resources()).unwrap(),
        &text,
    );
}
