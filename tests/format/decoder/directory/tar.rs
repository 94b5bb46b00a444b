//! A plain reader of tars, which knows ustar headers and GNU long names.

use crate::decoder::cursor::Cursor;
use crate::decoder::{Result, must};

pub const REGULAR: u64 = 0;
pub const HARD_LINK: u64 = 1;
pub const WITHOUT_DATA: u64 = 2;
pub const OTHER: u64 = 3;

const BLOCK_BYTES: u64 = 512;
/// The most bytes before an entry's data. The zeros at the end of a tar must be fewer.
const MOST_BYTES_BETWEEN_DATA: u64 = 4 << 20;

/// An entry as a tar table gives it. The fields that its type lacks are empty or 0.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Entry {
    pub entry_type: u64,
    pub blocks: u64,
    pub name: Vec<u8>,
    pub mode: u64,
    pub time: u64,
    pub target: Vec<u8>,
    pub len: u64,
}

impl Entry {
    pub fn has_short_names(&self) -> bool {
        self.name.len() <= 4096 && self.target.len() <= 4096
    }
}

/// The entries of a tar, which must have no flaw. `None` if the tar needs a fuller reader, as pax
/// headers, sparse files and numbers in base 256 do.
pub fn entries(tar: &[u8]) -> Result<Option<Vec<Entry>>> {
    let (mut input, mut entries) = (Cursor::over_part(tar), Vec::new());
    while !input.holds_only_zeros() {
        let Some(entry) = entry(&mut input)? else { return Ok(None) };
        entries.push(entry);
    }
    must((input.rest.len() as u64) < MOST_BYTES_BETWEEN_DATA, "under 4 MiB of zeros end a tar")?;
    Ok(Some(entries))
}

fn entry(input: &mut Cursor) -> Result<Option<Entry>> {
    let (start, mut long_name, mut long_target) = (input.offset(), None, None);
    loop {
        let header = input.bytes(BLOCK_BYTES)?;
        if header.iter().all(|&byte| byte == 0) {
            continue;
        }
        let summed = header[..148].iter().chain(&[b' '; 8]).chain(&header[156..]);
        let sum = summed.map(|&byte| u64::from(byte)).sum();
        must(octal(&header[148..156]) == Some(sum), "a tar's header has a right checksum")?;
        let [Some(mode), Some(len), Some(time)] =
            [100..108, 124..136, 136..148].map(|field| octal(&header[field]))
        else {
            return Ok(None);
        };
        let bytes_before_data = input.offset() - start;
        must(bytes_before_data <= MOST_BYTES_BETWEEN_DATA, "at most 4 MiB come before data")?;
        let data = input.bytes(len)?;
        let padding = (len.next_multiple_of(BLOCK_BYTES) - len).min(input.rest.len() as u64);
        input.bytes(padding)?;

        let name = long_name.clone().unwrap_or_else(|| name_in(header));
        let blocks = bytes_before_data / BLOCK_BYTES;
        let named = Entry { blocks, name, mode, time, ..Entry::default() };
        let entry = match header[156] {
            b'L' => {
                long_name = Some(up_to_zero(data).to_vec());
                continue;
            }
            b'K' => {
                long_target = Some(up_to_zero(data));
                continue;
            }
            0 | b'0' | b'7' if !named.name.ends_with(b"/") => Entry { len, ..named },
            b'1' if len == 0 => {
                let target = long_target.unwrap_or(up_to_zero(&header[157..257])).to_vec();
                Entry { entry_type: HARD_LINK, target, ..named }
            }
            b'2'..=b'6' if len == 0 => Entry { entry_type: WITHOUT_DATA, ..named },
            _ => return Ok(None),
        };
        if entry.has_short_names() {
            return Ok(Some(entry));
        }
        let blocks = blocks + len.div_ceil(BLOCK_BYTES);
        return Ok(Some(Entry { entry_type: OTHER, blocks, ..Entry::default() }));
    }
}

fn name_in(header: &[u8]) -> Vec<u8> {
    let (name, prefix) = (up_to_zero(&header[..100]), up_to_zero(&header[345..500]));
    if &header[257..263] == b"ustar\0" && !prefix.is_empty() {
        [prefix, b"/", name].concat()
    } else {
        name.to_vec()
    }
}

fn up_to_zero(field: &[u8]) -> &[u8] {
    field.split(|&byte| byte == 0).next().unwrap_or_default()
}

fn octal(field: &[u8]) -> Option<u64> {
    u64::from_str_radix(str::from_utf8(up_to_zero(field).trim_ascii()).ok()?, 8).ok()
}
