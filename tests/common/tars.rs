//! Tars with chosen files, and tars with every sort of entry.

use fastrand::Rng;

use super::texts;

/// A name that ends in `/` makes a folder.
pub fn tar_of(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, text) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(text.len() as u64);
        header.set_entry_type(if name.ends_with('/') {
            tar::EntryType::Directory
        } else {
            tar::EntryType::Regular
        });
        builder.append_data(&mut header, name, *text).unwrap();
    }
    builder.into_inner().unwrap()
}

/// A tar of files in several encodings, folders, hard links, symbolic links and long names. It may hold up to
/// `depth` levels of further tars, be joined to another, lack its end, or be cut short.
pub fn arbitrary(rng: &mut Rng, depth: usize) -> Vec<u8> {
    use tar::EntryType::{Directory, Link, Regular, Symlink};
    let (mut builder, mut names) = (tar::Builder::new(Vec::new()), vec!["missing".to_owned()]);
    for _ in 0..rng.usize(1..12) {
        let folders = [0, 1, 2, 40, 1100][rng.usize(..5) * rng.usize(..3) / 2];
        let name = format!("{}file{}", "dir/".repeat(folders), rng.u8(..9));
        let prose = texts::prose(rng.u64(..4), [0, 30, 512, 1500, 5000][rng.usize(..5)]);
        let (kind, text) = match rng.u8(..14) {
            0 => (Directory, Vec::new()),
            1 => (Symlink, Vec::new()),
            2 | 3 => (Link, Vec::new()),
            4 if depth > 0 => (Regular, arbitrary(rng, depth - 1)),
            5 => (
                Regular,
                [0xFF, 0xFE].into_iter().chain(prose.iter().flat_map(|&byte| [byte, 0])).collect(),
            ),
            6 => (Regular, [b"\x1f\x8b\x08", &prose[..]].concat()),
            7 => (Regular, [&prose[..], b"caf\xe9 "].concat()),
            _ => (Regular, prose),
        };
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(kind);
        header.set_size(text.len() as u64);
        header.set_mode(rng.u32(..0o1000));
        header.set_mtime(rng.u64(..1 << 33));
        match kind {
            Link | Symlink => {
                builder.append_link(&mut header, &name, &names[rng.usize(..names.len())]).unwrap()
            }
            _ => builder.append_data(&mut header, &name, &text[..]).unwrap(),
        }
        names.push(name);
    }
    let mut tar = builder.into_inner().unwrap();
    match rng.u8(..10) {
        0 => tar.extend(arbitrary(rng, 0)),
        1 => tar.truncate(tar.len() - rng.usize(..1600).min(tar.len())),
        2 => tar.extend(b"junk"),
        _ => {}
    }
    tar
}
