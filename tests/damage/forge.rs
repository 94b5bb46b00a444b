//! Takes archives apart and puts them together, so that a fault can sit behind right checksums.

use twox_hash::XxHash3_64;

pub const STORED: u8 = 1;
pub const ZSTD: u8 = 2;
pub const MODELLED: u8 = 3;
pub const STATIC: u8 = 4;

#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub kind: u8,
    pub text_len: u64,
    /// `None` states the true length.
    pub payload_len: Option<u64>,
    pub rules: u64,
    pub symbols: u64,
    pub layout: Option<[u64; 2]>,
    pub content_hash: Option<[u8; 8]>,
    pub payload: Vec<u8>,
}

fn take<'a>(bytes: &mut &'a [u8], len: usize) -> &'a [u8] {
    bytes.split_off(..len).unwrap()
}

fn take_varint(bytes: &mut &[u8]) -> u64 {
    match take(bytes, 1)[0] {
        small @ ..251 => small.into(),
        tag => take(bytes, 2 << (tag - 251))
            .iter()
            .rev()
            .fold(0, |number, &byte| number << 8 | u64::from(byte)),
    }
}

impl Frame {
    /// The first frame of a sound archive.
    pub fn first_of(archive: &[u8]) -> Frame {
        let rest = &mut &archive[14..];
        let kind = take(rest, 1)[0];
        let [text_len, payload_len, rules, symbols] = [(); 4].map(|()| take_varint(rest));
        let layout = (take(rest, 1) == [1]).then(|| [take_varint(rest), take_varint(rest)]);
        take(rest, 8);
        let content_hash = (take(rest, 1) == [1]).then(|| take(rest, 8).try_into().unwrap());
        let payload = rest[4..][..payload_len as usize].to_vec();
        Frame { kind, text_len, payload_len: None, rules, symbols, layout, content_hash, payload }
    }

    pub fn metadata(&self) -> Vec<u8> {
        let varints = |numbers: &[u64]| -> Vec<u8> {
            numbers.iter().flat_map(|number| [&[253][..], &number.to_le_bytes()].concat()).collect()
        };
        let option =
            |value: Option<Vec<u8>>| value.map_or(vec![0], |value| [vec![1], value].concat());
        let payload_len = self.payload_len.unwrap_or(self.payload.len() as u64);
        [
            vec![self.kind],
            varints(&[self.text_len, payload_len, self.rules, self.symbols]),
            option(self.layout.map(|sizes| varints(&sizes))),
            XxHash3_64::oneshot(&self.payload).to_le_bytes().to_vec(),
            option(self.content_hash.map(Vec::from)),
        ]
        .concat()
    }

    pub fn archive(&self) -> Vec<u8> {
        member(1, &[(&self.metadata(), &self.payload), (&[0], &[])])
    }
}

/// A header, and records of this metadata, each with its payload.
pub fn member(version: u16, records: &[(&[u8], &[u8])]) -> Vec<u8> {
    let (mut archive, mut crc) = (Vec::new(), crc32fast::Hasher::new());
    let mut add = |checked: &[u8], payload: &[u8]| {
        crc.update(checked);
        archive.extend([checked, &crc.clone().finalize().to_le_bytes(), payload].concat());
    };
    add(&[&b"\x89SLPZ\n"[..], &version.to_le_bytes()].concat(), &[]);
    for (metadata, payload) in records {
        add(&[&[metadata.len() as u8, !(metadata.len() as u8)], *metadata].concat(), payload);
    }
    archive
}

pub fn number(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    [bytes, vec![number as u8]].concat()
}

pub fn string(bytes: &[u8]) -> Vec<u8> {
    [&number(bytes.len() as u64), bytes].concat()
}

fn packed_string(bytes: &[u8]) -> Vec<u8> {
    string(&zstd::bulk::compress(bytes, 1).unwrap())
}

/// A small frame in the zstd coding, whatever its bodies refer to. The last is the start sequence.
/// `u16::MAX` stands for the code that pops the stack.
pub fn zstd_frame(bodies: &[Vec<u16>], text_len: u64) -> Frame {
    let rules = &bodies[..bodies.len() - 1];
    let arities: Vec<u8> =
        rules.iter().flat_map(|body| number((body.len() as u64).wrapping_sub(2))).collect();
    let codes: Vec<[u8; 2]> =
        bodies.concat().iter().map(|symbol| symbol.wrapping_add(1).to_le_bytes()).collect();
    let planes =
        [0, 1].map(|plane| packed_string(&Vec::from_iter(codes.iter().map(|code| code[plane]))));
    let planes = if codes.is_empty() { Vec::new() } else { planes.concat() };
    let payload = [number(arities.len() as u64), packed_string(&arities), planes].concat();
    Frame {
        kind: ZSTD,
        text_len,
        rules: rules.len() as u64,
        symbols: codes.len() as u64,
        payload,
        ..Frame::default()
    }
}

/// A frame of one block in the static coding, whatever its tokens mean. Each is a kind under 32 and
/// a number, under a code that gives every such kind a word of 5 bits and 16 plain bits.
pub fn static_frame(tokens: &[(u8, u16)], text_len: u64) -> Frame {
    let bits_of = |value: u32, count| (0..count).map(move |bit| (value >> bit & 1) as u8);
    let mut streams: [Vec<u8>; 4] = Default::default();
    for kind in 0..32 {
        let step: &[u8] = if kind == 0 { &[0, 1, 0] } else { &[1, 0] };
        streams[0]
            .extend([1].into_iter().chain(bits_of(16, 5)).chain([0]).chain(step.iter().copied()));
    }
    streams[0].push(0);
    for (nth, &(kind, number)) in tokens.iter().enumerate() {
        streams[nth % 4].extend(bits_of(kind.into(), 5).rev().chain(bits_of(number.into(), 16)));
    }
    let byte_of = |bits: &[u8]| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit);
    let streams = streams.map(|bits| Vec::from_iter(bits.chunks(8).map(byte_of)));
    let arities = tokens.iter().filter(|token| token.0 / 8 == 1).map(|token| u64::from(token.1));
    let (rules, symbols) = (arities.clone().count() as u64, tokens.len() as u64);
    let lengths = streams.each_ref().map(|stream| number(stream.len() as u64));
    let start_len = number(symbols.saturating_sub(arities.sum()));
    let payload = [start_len, lengths.concat(), streams.concat()].concat();
    Frame { kind: STATIC, text_len, rules, symbols, payload, ..Frame::default() }
}

/// `frame` with a FASTA layout of these bytes.
pub fn with_layout(frame: Frame, layout: &[u8]) -> Frame {
    let packed = zstd::bulk::compress(layout, 1).unwrap();
    let sizes = [packed.len() as u64, layout.len() as u64];
    Frame { layout: Some(sizes), payload: [packed, frame.payload].concat(), ..frame }
}
