//! Reads the fields of one 512-byte header block of a tar.

use std::ops::Range;

pub(super) const BLOCK_BYTES: usize = 512;

const NAME: Range<usize> = 0..100;
const MODE: Range<usize> = 100..108;
const SIZE: Range<usize> = 124..136;
const MODIFIED: Range<usize> = 136..148;
const CHECKSUM: Range<usize> = 148..156;
const KIND: usize = 156;
const LINK_TARGET: Range<usize> = 157..257;
const MAGIC: Range<usize> = 257..265;
const NAME_PREFIX: Range<usize> = 345..500;

const POSIX_MAGIC: &[u8] = b"ustar\0";
const GNU_MAGIC: &[u8] = b"ustar  \0";

pub(crate) struct Header(pub(super) [u8; BLOCK_BYTES]);

impl Header {
    pub(crate) const BYTES: usize = BLOCK_BYTES;

    /// The offset of the first sound header in `bytes` whose name does not fill its field. A name that does may
    /// have been cut, and be whole only in an extension header before this one.
    pub(crate) fn first_with_whole_name(bytes: &[u8]) -> Option<usize> {
        let mut starts =
            memchr::memmem::find_iter(bytes, b"ustar").filter_map(|at| at.checked_sub(MAGIC.start));
        let is_fit =
            |block: &[u8; BLOCK_BYTES]| Header(*block).is_sound() && block[NAME].contains(&0);
        starts.find(|&start| bytes[start..].first_chunk().is_some_and(is_fit))
    }

    /// Whether a file that starts with `opening` is a tar. The V7 format has no magic number, so a right
    /// checksum suffices. A file with the magic number and a wrong checksum counts too, as a broken tar.
    pub(crate) fn starts(opening: &[u8]) -> bool {
        let magic = opening.get(MAGIC).unwrap_or_default();
        let is_sound = |block: &[u8; BLOCK_BYTES]| Header(*block).is_sound();
        Header::may_start(opening)
            && (magic.starts_with(POSIX_MAGIC)
                || magic == GNU_MAGIC
                || opening.first_chunk().is_some_and(is_sound))
    }

    /// Whether a file that starts with `opening` could be a tar, because its checksum field holds a positive
    /// octal number. Every tar passes this quick test, which needs only the first 156 bytes.
    pub(crate) fn may_start(opening: &[u8]) -> bool {
        opening.get(CHECKSUM).and_then(octal).is_some_and(|sum| sum > 0)
    }

    /// Whether a file that starts with `opening` is no tar, whatever digits stand in place of its zeros.
    pub(crate) fn cannot_start(opening: &[u8; BLOCK_BYTES]) -> bool {
        let has_magic = opening[MAGIC].starts_with(b"ustar");
        octal(&opening[CHECKSUM]).is_none() || !has_magic && Header(*opening).size().is_none()
    }

    pub(super) fn is_zeros(&self) -> bool {
        self.0 == [0; BLOCK_BYTES]
    }

    /// Whether the checksum is right and the size is a number.
    pub(super) fn is_sound(&self) -> bool {
        // The checksum is the sum of the header's bytes, with the checksum field itself taken as spaces. Some
        // old programs added the bytes as signed numbers.
        let sum_of =
            |bytes: &[u8]| bytes.iter().fold(0, |sum: u32, &byte| sum.wrapping_add(byte.into()));
        let unsigned = i128::from(sum_of(&self.0) - sum_of(&self.0[CHECKSUM]) + sum_of(&[b' '; 8]));
        let signed =
            || unsigned - 256 * self.0.iter().filter(|byte| !byte.is_ascii()).count() as i128;
        let is_right = |stated| stated == unsigned || stated == signed();
        octal(&self.0[CHECKSUM]).is_some_and(is_right) && self.size().is_some()
    }

    pub(super) fn kind(&self) -> u8 {
        self.0[KIND]
    }

    pub(super) fn name(&self) -> Vec<u8> {
        let (prefix, name) = (up_to_nul(&self.0[NAME_PREFIX]), up_to_nul(&self.0[NAME]));
        if self.0[MAGIC].starts_with(POSIX_MAGIC) && !prefix.is_empty() {
            [prefix, name].join(&b'/')
        } else {
            name.to_vec()
        }
    }

    pub(super) fn link_target(&self) -> Vec<u8> {
        up_to_nul(&self.0[LINK_TARGET]).to_vec()
    }

    pub(super) fn mode(&self) -> u32 {
        number(&self.0[MODE]).unwrap_or(0)
    }

    pub(super) fn size(&self) -> Option<u64> {
        number(&self.0[SIZE])
    }

    /// The time of the last change, in seconds after 1970.
    pub(super) fn modified(&self) -> i64 {
        number(&self.0[MODIFIED]).unwrap_or(0)
    }
}

pub(super) fn up_to_nul(field: &[u8]) -> &[u8] {
    &field[..memchr::memchr(0, field).unwrap_or(field.len())]
}

/// The number in a field of up to 12 bytes: octal, or in GNU's base 256 if it is large or negative.
pub(super) fn number<T: TryFrom<i128>>(field: &[u8]) -> Option<T> {
    let in_base_256 =
        |high: i128| field[1..].iter().fold(high, |n, &byte| n << 8 | i128::from(byte));
    let value = match field.first()? {
        0x80 => in_base_256(0),
        0xFF => in_base_256(-1),
        _ => octal(field)?,
    };
    T::try_from(value).ok()
}

/// The octal number in `field`, or `None` if it is malformed. One NUL and any blanks may come before the
/// digits, which must end at a NUL, a blank or the field's end.
fn octal(field: &[u8]) -> Option<i128> {
    let field = field.strip_prefix(b"\0").unwrap_or(field).trim_ascii_start();
    let digits = field.iter().take_while(|byte| matches!(byte, b'0'..=b'7')).count();
    let is_ended = field.get(digits).is_none_or(|&byte| byte == 0 || byte.is_ascii_whitespace());
    (is_ended && !field.is_empty()).then(|| {
        field[..digits].iter().fold(0, |value, &digit| value << 3 | i128::from(digit - b'0'))
    })
}
