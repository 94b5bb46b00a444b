//! Knowing compressed data, and a tar, by their first bytes.

/// The bytes that [`Format::of`] looks at.
pub(crate) const SIGNATURE_BYTES: usize = 16;

#[derive(Clone, Copy)]
pub(crate) struct Format {
    pub name: &'static str,
    /// The command that unpacks it.
    pub tool: &'static str,
}

impl Format {
    /// `a` or `an`, as the name is spoken.
    pub(crate) fn article(self) -> &'static str {
        if self.name.starts_with(['x', 'l', 's']) { "an" } else { "a" }
    }

    pub(crate) fn of(start: &[u8]) -> Option<Format> {
        let (name, tool) = match start {
            [0x1F, 0x8B, 8, ..] => ("gzip", "gzip -d"),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => ("xz", "xz -d"),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                ("zstd", "zstd -d")
            }
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] => ("bzip2", "bzip2 -d"),
            [b'B', b'Z', b'3', b'v', b'1', ..] => ("bzip3", "bzip3 -d"),
            [0x04, 0x22, 0x4D, 0x18, ..] => ("lz4", "lz4 -d"),
            [b'L', b'Z', b'I', b'P', 1, ..] => ("lzip", "lzip -d"),
            [b'P', b'K', 3, 4, ..] => ("zip", "unzip"),
            [b'7', b'z', 0xBC, 0xAF, 0x27, 0x1C, ..] => ("7z", "7z x"),
            [0x89, b'S', b'L', b'P', b'Z', b'\n', ..] => ("slpz", "slpz -d"),
            _ => return None,
        };
        Some(Format { name, tool })
    }
}

pub(crate) fn is_tar(opening: &[u8]) -> bool {
    const MAGIC_AT: usize = 257;
    opening
        .get(MAGIC_AT..)
        .is_some_and(|rest| rest.starts_with(b"ustar\0") || rest.starts_with(b"ustar "))
}
