//! Recognises compressed data by its first bytes.

/// How many bytes at the start of a file [`Format::of`] looks at.
pub(crate) const SIGNATURE_BYTES: usize = 16;

/// A format of compressed files, such as gzip.
#[derive(Clone, Copy)]
pub(crate) struct Format {
    pub name: &'static str,
    /// The command that unpacks this format.
    pub tool: &'static str,
    /// Tells whether a file with the given first bytes is in this format.
    starts: fn(&[u8]) -> bool,
}

macro_rules! format_of {
    ($name:literal, $tool:literal, $start:pat) => {
        Format { name: $name, tool: $tool, starts: |start| matches!(start, $start) }
    };
}

impl Format {
    /// The known formats. An archive's directory holds their indices, so their order is fixed.
    #[rustfmt::skip]
    pub(crate) const ALL: [Format; 14] = [
        format_of!("gzip", "gzip -d", [0x1F, 0x8B, 8, ..]),
        format_of!("xz", "xz -d", [0xFD, b'7', b'z', b'X', b'Z', 0, ..]),
        // The second signature is that of a skippable zstd frame, which may come first.
        format_of!("zstd", "zstd -d", [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..]),
        // In bzip2, the header is followed by the magic number of a block, or by that of the end of an empty
        // stream.
        format_of!("bzip2", "bzip2 -d", [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, b'r', b'E', ..]),
        format_of!("bzip3", "bzip3 -d", [b'B', b'Z', b'3', b'v', b'1', ..]),
        // The second signature is that of lz4's legacy format, which Linux still uses.
        format_of!("lz4", "lz4 -d", [0x04, 0x22, 0x4D, 0x18, ..] | [0x02, 0x21, 0x4C, 0x18, ..]),
        format_of!("lzip", "lzip -d", [b'L', b'Z', b'I', b'P', 1, ..]),
        Format { name: "lzma", tool: "xz -d", starts: starts_as_lzma },
        format_of!("lzop", "lzop -d", [0x89, b'L', b'Z', b'O', 0, ..]),
        format_of!("LZW", "uncompress", [0x1F, 0x9D, 0x89..=0x90, ..]),
        // A zip starts with a file's header, with the end of the directory if it is empty, or with one of two
        // markers if it was written to be split.
        format_of!("zip", "unzip", [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] | [b'P', b'K', 7, 8, b'P', b'K', ..] | [b'P', b'K', b'0', b'0', b'P', b'K', 3, ..]),
        format_of!("7z", "7z x", [b'7', b'z', 0xBC, 0xAF, 0x27, 0x1C, ..]),
        format_of!("rar", "unrar x", [b'R', b'a', b'r', b'!', 0x1A, 7, ..]),
        format_of!("slpz", "slpz -d", [0x89, b'S', b'L', b'P', b'Z', b'\n', ..]),
    ];

    /// The English article, `a` or `an`, that goes before the format's name in a message.
    pub(crate) fn article(self) -> &'static str {
        if self.name.starts_with(['x', 'l', 'L', 's']) { "an" } else { "a" }
    }

    pub(crate) fn of(start: &[u8]) -> Option<Format> {
        Format::ALL.iter().find(|format| (format.starts)(start)).copied()
    }
}

/// Whether `start` looks like the start of an `.lzma` file. The format has no magic number. Its header holds
/// the coder's settings, the size of the dictionary and the length of the text, and the data starts with a
/// zero byte. Only values that compressors really write are accepted.
fn starts_as_lzma(start: &[u8]) -> bool {
    const USUAL_SETTINGS: u8 = 0x5D;
    const SETTINGS: u8 = 9 * 5 * 5;
    let Some((&[settings, a, b, c, d], rest)) = start.split_first_chunk() else { return false };
    let Some((&text_len, [0, ..])) = rest.split_first_chunk() else { return false };
    let dictionary = u32::from_le_bytes([a, b, c, d]);
    let is_round = dictionary >= 1 << 12
        && (dictionary >> dictionary.trailing_zeros() <= 3 || dictionary.is_multiple_of(1 << 20));
    is_round
        && match u64::from_le_bytes(text_len) {
            u64::MAX => settings < SETTINGS,
            known => settings == USUAL_SETTINGS && known < 1 << 38,
        }
}
