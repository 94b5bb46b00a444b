//! The files of a zip.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::time::{Duration, SystemTime};

use rawzip::{
    CompressionMethod, FileReader, ZipArchive, ZipArchiveEntryWayfinder, ZipFileHeaderRecord,
};
use slpz::{FileInfo, host};

use super::streams;
use crate::files::warnings::warn_of_all;
use crate::report::failure::{Failure, Naming, Outcome};
use crate::spelling::escape::readable;

pub struct Zip {
    archive: ZipArchive<FileReader>,
    /// The name of the zip itself, for messages.
    name: String,
    memory: u64,
    /// The zip's regular files, in the order of its directory.
    pub files: Vec<ZipFile>,
    /// The zip's symbolic links, which hold no text.
    pub symlinks: Vec<ZipFile>,
}

pub struct ZipFile {
    /// The file's name as the zip has it.
    pub name: Vec<u8>,
    mode: u32,
    modified: Option<SystemTime>,
    place: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
    is_encrypted: bool,
    crc: u32,
}

impl ZipFile {
    fn of(entry: &ZipFileHeaderRecord<'_>) -> ZipFile {
        // Without a time zone of its own, a time is taken as UTC.
        let time = entry.last_modified();
        let [month, day, hour, minute, second] =
            [time.month(), time.day(), time.hour(), time.minute(), time.second()]
                .map(|field| field as i8);
        let civil =
            jiff::civil::DateTime::new(time.year() as i16, month, day, hour, minute, second, 0);
        let modified = civil.and_then(|civil| jiff::tz::Offset::UTC.to_timestamp(civil));
        ZipFile {
            name: entry.file_path().as_ref().to_vec(),
            mode: entry.mode().permissions(),
            modified: modified.ok().and_then(|time| {
                let since = Duration::from_secs(time.as_second().try_into().ok()?);
                SystemTime::UNIX_EPOCH.checked_add(since)
            }),
            place: entry.wayfinder(),
            method: entry.compression_method(),
            is_encrypted: entry.flags().is_encrypted(),
            crc: entry.crc32(),
        }
    }

    /// The name, mode and time under which this file is stored as a part, inside `folder`, which may be
    /// empty. No `..` in the file's name can lead out of `folder`.
    pub fn info_in(&self, folder: &[u8]) -> FileInfo {
        FileInfo::new([folder, FileInfo::new(&self.name).name()].join(&b'/'))
            .with_mode(self.mode)
            .with_modified(self.modified.unwrap_or(SystemTime::UNIX_EPOCH))
    }
}

impl Zip {
    /// Reads the directory of the zip in `file`. The list of files may take an eighth of the `memory` limit,
    /// which is in bytes.
    pub fn open(file: File, name: &str, memory: u64) -> Outcome<Zip> {
        const LIST_SHARE: u64 = 8;
        let mut buffer = vec![0; 4 * rawzip::RECOMMENDED_BUFFER_SIZE];
        let archive =
            ZipArchive::from_file(file, &mut buffer).map_err(|error| damaged(name, error))?;
        let (mut files, mut symlinks, mut listed, mut bytes) = (Vec::new(), Vec::new(), 0, 0);
        let mut entries = archive.entries(&mut buffer);
        while let Some(entry) = entries.next_entry().map_err(|error| damaged(name, error))? {
            let file = ZipFile::of(&entry);
            (listed, bytes) =
                (listed + 1, bytes + (2 * size_of::<ZipFile>() + file.name.len()) as u64);
            if bytes > memory / LIST_SHARE {
                let cause = "it has too many files for the memory limit";
                return Err(Failure::of_memory(name, cause, 2 * memory));
            } else if entry.mode().is_symlink() {
                symlinks.push(file);
            } else if !entry.is_dir() {
                files.push(file);
            }
        }
        if listed < archive.entries_hint() {
            return Err(damaged(name, "its directory lacks some of its files"));
        }
        Ok(Zip { archive, name: name.to_owned(), memory, files, symlinks })
    }

    /// Warns of what is lost when the zip's files become the parts of an archive: symbolic links are left
    /// out, and a file hides any earlier one of the same name.
    pub fn warn_of_what_parts_lack(&self) {
        let symlinks = Vec::from_iter(self.symlinks.iter().map(|file| self.name_of(file)));
        warn_of_all(&symlinks, "symbolic links are left out");
        let mut seen = HashSet::new();
        let is_repeated =
            |file: &&ZipFile| !seen.insert(host::normalized(file.info_in(&[]).name()));
        warn_of_all(
            &Vec::from_iter(self.files.iter().filter(is_repeated).map(|file| self.name_of(file))),
            "an earlier file of the zip has this name too, and is kept as an earlier version",
        );
    }

    /// The name of `file` in messages.
    pub fn name_of(&self, file: &ZipFile) -> String {
        format!("{}/{}", self.name, readable(&file.name))
    }

    /// A reader of the decompressed text of `file`. Reading fails if the text's length or CRC differs from
    /// the one in the zip's directory.
    pub fn text_of(&self, file: &ZipFile) -> Outcome<Box<dyn Read + '_>> {
        let name = self.name_of(file);
        let format = match file.method {
            _ if file.is_encrypted => return Err(Failure::of(name, "it is encrypted; use unzip")),
            CompressionMethod::STORE => "stored",
            CompressionMethod::DEFLATE => "deflate",
            CompressionMethod::BZIP2 => "bzip2",
            CompressionMethod::LZMA => "lzma",
            CompressionMethod::ZSTD => "zstd",
            CompressionMethod::XZ => "xz",
            other => {
                let method = other.name().map_or_else(|| other.as_u16().to_string(), str::to_owned);
                return Err(Failure::of(
                    name,
                    format_args!("slpz cannot read zip's method {method}; use 7z"),
                ));
            }
        };
        let entry = self.archive.get_entry(file.place).map_err(|error| damaged(&name, error))?;
        let (mut packed, len, mut header) =
            (entry.reader(), file.place.uncompressed_size_hint(), Vec::new());
        if format == "lzma" {
            // In a zip, lzma data starts with four bytes of zip's own and five bytes of lzma settings. The
            // decoder expects the settings and then the text's length, which zip leaves out.
            let mut own = [0; 9];
            packed.read_exact(&mut own).map_err(|error| damaged(&name, error))?;
            header = [&own[4..], &len.to_le_bytes()].concat();
        }
        let text = streams::decoder(format, io::Cursor::new(header).chain(packed), self.memory)
            .of(&name)?;
        let decoder = Verified { text, left: len, crc: file.crc, hasher: crc32fast::Hasher::new() };
        Ok(Box::new(streams::Blamed { decoder, format: "zip", name }))
    }
}

fn damaged(name: &str, cause: impl std::fmt::Display) -> Failure {
    Failure::of(name, format_args!("its zip data is damaged or cut short: {cause}"))
}

/// Checks a file's length and CRC. Unlike `rawzip`'s own check, it first gives out all of the text.
struct Verified<R> {
    text: R,
    /// The number of bytes that are still expected.
    left: u64,
    crc: u32,
    hasher: crc32fast::Hasher,
}

impl<R: Read> Read for Verified<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.text.read(out)?;
        self.hasher.update(&out[..len]);
        let is_end = len == 0 && !out.is_empty();
        match self.left.checked_sub(len as u64) {
            Some(0) if is_end && self.hasher.clone().finalize() != self.crc => {
                Err(io::Error::other("the file fails its checksum"))
            }
            Some(left) if left == 0 || !is_end => {
                self.left = left;
                Ok(len)
            }
            _ => Err(io::Error::other("the file is not as long as the directory says")),
        }
    }
}
