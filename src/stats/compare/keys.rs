//! Converts grams to the form in which they are stored while texts are compared (their *keys*). A k-mer of
//! DNA is packed in two bits for each base, to save space. Any other gram is stored as it is.

use hashbrown::DefaultHashBuilder;

use crate::stats::tables::sparse::Grams;
use crate::text::Alphabet;

pub(super) struct Keys {
    pub grams: Grams,
    pub hasher: DefaultHashBuilder,
}

impl Keys {
    pub(super) fn len(&self) -> usize {
        if self.grams.alphabet == Alphabet::Fasta { self.grams.q.div_ceil(4) } else { self.grams.q }
    }

    #[inline(always)]
    pub(super) fn of<'a>(&self, gram: &'a [u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
        if self.grams.alphabet != Alphabet::Fasta {
            return gram;
        }
        // Bits 1 and 2 of their ASCII codes tell A, C, G and T apart. `pack` takes those bits from eight
        // bases, and moves them together: first in fours, and then into 16 bits.
        let pack = |bases: &[u8]| {
            let bits = bases.first_chunk().map_or(0, |&bases| u64::from_le_bytes(bases)) >> 1
                & 0x0303_0303_0303_0303;
            let fours = bits.wrapping_mul(0x0004_1041) >> 18 & 0x0000_00FF_0000_00FF;
            (fours | fours >> 24) & 0xFFFF
        };
        buffer.clear();
        for bases in gram.chunks(32) {
            let (eights, rest) = bases.as_chunks::<8>();
            let last = match gram.last_chunk::<8>() {
                Some(last) => pack(last) >> (16 - 2 * rest.len()),
                None => {
                    rest.iter().rev().fold(0, |bits, base| bits << 2 | u64::from(base >> 1 & 3))
                }
            };
            buffer.extend(
                eights
                    .iter()
                    .rev()
                    .fold(last, |bits, eight| bits << 16 | pack(eight))
                    .to_le_bytes(),
            );
        }
        &buffer[..self.len()]
    }

    pub(super) fn gram_of(&self, key: &[u8]) -> Vec<u8> {
        match self.grams.alphabet {
            Alphabet::Fasta => (0..self.grams.q)
                .map(|nth| b"ACTG"[usize::from(key[nth / 4] >> (nth % 4 * 2) & 3)])
                .collect(),
            _ => key.to_vec(),
        }
    }
}
