//! Tars, block by block. A golden archive holds some, so nothing here may change what it returns.

/// The two blocks of zeros that end a tar.
pub const END: [u8; 1024] = [0; 1024];

#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub type_flag: u8,
    pub name: &'a [u8],
    pub target: &'a [u8],
    pub mode: u64,
    pub time: u64,
    pub data: &'a [u8],
}

impl<'a> Entry<'a> {
    pub fn file(name: &'a [u8], data: &'a [u8]) -> Self {
        Self { type_flag: b'0', name, target: b"", mode: 0o644, time: 1000, data }
    }

    pub fn folder(name: &'a [u8]) -> Self {
        Self { type_flag: b'5', mode: 0o755, ..Self::file(name, b"") }
    }

    pub fn hard_link(name: &'a [u8], target: &'a [u8]) -> Self {
        Self { type_flag: b'1', target, ..Self::file(name, b"") }
    }

    /// Any GNU long names, the header, the data and its padding.
    pub fn bytes(self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (type_flag, name) in [(b'K', self.target), (b'L', self.name)] {
            if name.len() > 100 {
                let data = [name, &[0]].concat();
                bytes.extend(Entry { type_flag, ..Entry::file(b"././@LongLink", &data) }.bytes());
            }
        }
        bytes.extend(self.header());
        bytes.extend(self.data);
        bytes.resize(bytes.len().next_multiple_of(512), 0);
        bytes
    }

    fn header(self) -> [u8; 512] {
        let mut header = [0; 512];
        let Self { mode, time, .. } = self;
        let numbers =
            format!("{mode:07o}\0{0:07}\0{0:07}\0{1:011o}\0{time:011o}\0", 0, self.data.len());
        let fields: [(usize, &[u8]); 6] = [
            (0, &self.name[..self.name.len().min(100)]),
            (100, numbers.as_bytes()),
            (148, &[b' '; 8]),
            (156, &[self.type_flag]),
            (157, &self.target[..self.target.len().min(100)]),
            (257, b"ustar  \0"),
        ];
        for (offset, field) in fields {
            header[offset..][..field.len()].copy_from_slice(field);
        }
        let sum: u32 = header.iter().map(|&byte| u32::from(byte)).sum();
        header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
        header
    }
}

pub fn tar(entries: &[Entry]) -> Vec<u8> {
    entries.iter().flat_map(|entry| entry.bytes()).chain(END).collect()
}
