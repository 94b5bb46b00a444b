//! A linked frame of any steps, after a sound source.

use super::container;
use crate::forge::{Frame, number, with_layout, zstd_frame};
use crate::handmade::linked::Linked;
use crate::handmade::records::{Record, member_of, stored};
use crate::handmade::steps::{Step, excerpt, own};

/// Bit 0 of the first byte says how the rest is read, bits 1 and 2 pick the source, bit 3 asks
/// for a layout, and bit 4 for a salvage.
pub fn links(bytes: &[u8]) {
    let Some((&mode, rest)) = bytes.split_first() else { return };
    let mut records = vec![source(mode >> 1 & 3)];
    let mut frame = match rest {
        _ if mode % 2 == 1 => of_structured_steps(&records, rest),
        &[steps, text_len, own_len, ref raw @ ..] => Linked {
            steps: steps.into(),
            bytes_of_steps: raw.to_vec(),
            text_len: text_len.into(),
            ..Linked::new(&records, &[], &own_text(own_len.into()))
        },
        _ => return,
    };
    if mode & 8 != 0 {
        let header_and_one_line = [&b"\0\x03>r\n\x02"[..], &number(frame.text_len), &[1]].concat();
        let text_len = frame.text_len.wrapping_add(4);
        frame = frame.with_layout(&header_and_one_line, text_len);
    }
    records.push(frame.record());
    let archive = member_of(&records);
    container(&archive);
    // Salvage the same frames with their source damaged, which follows the loss through the steps.
    if mode & 16 != 0 {
        let mut damaged = archive;
        damaged[18 + records[0].metadata.len()..][..2].iter_mut().for_each(|byte| *byte ^= 1);
        super::salvage(&damaged);
    }
}

fn source(which: u8) -> Record {
    let [a, c, g] = b"ACg".map(u16::from);
    let grammar =
        || zstd_frame(&[vec![a, c], vec![256, g, 256], vec![257, 257, a], vec![258, 257, 258]], 27);
    let record = |frame: Frame| Record { metadata: frame.metadata(), payload: frame.payload };
    match which {
        0 => stored(b">s\nGATTACAgattacaNRYAAAAAAAA"),
        1 => record(grammar()),
        2 => record(Frame { text_len: 33, ..with_layout(grammar(), b"\0\x03>s\n\x02\x09\x03") }),
        _ => Linked::new(&[], &[own(14).turned(), excerpt(13, 1).turned()], &own_text(14)).record(),
    }
}

/// Three bytes are a k, a length and a gap or stray: a fuzzer seldom keeps rANS data sound. The
/// spare bits of the first can make either number enormous.
fn of_structured_steps(sources: &[Record], bytes: &[u8]) -> Linked {
    let step = |&[k, n, operand]: &[u8; 3]| {
        let widened =
            |value: u8, at: u8| u128::from(value.max(1)) << if k >> 4 == at { 57 } else { 0 };
        Step { k: (k % 16).into(), n: widened(n, 14), operand: widened(operand, 15) }
    };
    let steps = Vec::from_iter(bytes.as_chunks().0.iter().map(step));
    let own_len: u128 = steps.iter().filter(|step| step.k < 2).map(|step| step.n).sum();
    Linked::new(sources, &steps, &own_text(own_len.min(1 << 16) as usize))
}

fn own_text(len: usize) -> Vec<u8> {
    b"AACGTtgcaKN".iter().copied().cycle().take(len).collect()
}
