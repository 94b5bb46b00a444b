//! Complements and reverse complements of DNA and RNA.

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

/// The complement of a base: the letter that pairs with it on the other strand, in the same case.
#[inline(always)]
pub(crate) fn complement(byte: u8) -> u8 {
    COMPLEMENTS[usize::from(byte)]
}

/// Replaces `bytes` by their reverse complement.
pub(crate) fn turn(bytes: &mut [u8]) {
    bytes.reverse();
    bytes.iter_mut().for_each(|byte| *byte = complement(*byte));
}

/// The kind of nucleic acid, which decides the complement of A: T in DNA, and U in RNA.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Acid {
    Dna,
    Rna,
}

/// Replaces `bytes` by their reverse complement for a search: both T and U become A, and A becomes T or U
/// according to `acid`. The plain reverse complement, [`turn`], cannot serve, because the archive format
/// fixes what it does, and it leaves U as it is.
pub(crate) fn turn_as(acid: Acid, bytes: &mut [u8]) {
    // In ASCII, U follows T in both upper and lower case, so subtracting or adding 1 converts between them.
    let is = |letter: u8, byte: u8| u8::from(byte.to_ascii_uppercase() == letter);
    bytes.iter_mut().for_each(|byte| *byte -= is(b'U', *byte));
    turn(bytes);
    if acid == Acid::Rna {
        bytes.iter_mut().for_each(|byte| *byte += is(b'T', *byte));
    }
}

/// Whether `byte` is A, C, G or T, the only letters that a k-mer may hold. The caller must have converted it
/// to upper case.
#[inline(always)]
pub(crate) fn is_base(byte: u8) -> bool {
    (byte == b'A') | (byte == b'C') | (byte == b'G') | (byte == b'T')
}
