//! The two strands of DNA.

/// The letters that pair up, in IUPAC's code. Every other byte is its own complement.
const PAIRS: [[u8; 2]; 6] = [*b"AT", *b"CG", *b"RY", *b"KM", *b"BV", *b"DH"];

static COMPLEMENTS: [u8; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < 256 {
        table[byte] = byte as u8;
        byte += 1;
    }
    let mut nth = 0;
    while nth < 2 * PAIRS.len() {
        let (letter, other) = (PAIRS[nth / 2][nth % 2], PAIRS[nth / 2][1 - nth % 2]);
        table[letter as usize] = other;
        table[letter.to_ascii_lowercase() as usize] = other.to_ascii_lowercase();
        nth += 1;
    }
    table
};

/// The letter on the other strand, in the same case.
#[inline(always)]
pub(crate) fn complement(byte: u8) -> u8 {
    COMPLEMENTS[usize::from(byte)]
}

/// Makes `bytes` their reverse complement.
pub(crate) fn turn(bytes: &mut [u8]) {
    bytes.reverse();
    bytes.iter_mut().for_each(|byte| *byte = complement(*byte));
}

/// Which letter pairs with A: T or U.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Acid {
    Dna,
    Rna,
}

/// Makes `bytes` their reverse complement for a search, in which U pairs with A too. The format has
/// fixed what [`turn`] does, and that leaves U as it is.
pub(crate) fn turn_as(acid: Acid, bytes: &mut [u8]) {
    // In either case, U is the byte after T.
    let is = |letter: u8, byte: u8| u8::from(byte.to_ascii_uppercase() == letter);
    bytes.iter_mut().for_each(|byte| *byte -= is(b'U', *byte));
    turn(bytes);
    if acid == Acid::Rna {
        bytes.iter_mut().for_each(|byte| *byte += is(b'T', *byte));
    }
}

/// Whether a k-mer may hold this byte, which is in upper case.
#[inline(always)]
pub(crate) fn is_base(byte: u8) -> bool {
    (byte == b'A') | (byte == b'C') | (byte == b'G') | (byte == b'T')
}
