//! `--unpack`: input in gzip, zstd or xz as the text that it holds.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use crate::failure::Failure;

/// Each suffix of a packed file, and what stands in its place once it is unpacked.
const SUFFIXES: [(&str, &str); 9] = [
    ("gz", ""),
    ("bgz", ""),
    ("gzip", ""),
    ("xz", ""),
    ("zst", ""),
    ("zstd", ""),
    ("tgz", "tar"),
    ("txz", "tar"),
    ("tzst", "tar"),
];

/// The formats that [`text_of`] reads, by the library's names.
pub const FORMATS: [&str; 3] = [GZIP, ZSTD, XZ];
const GZIP: &str = "gzip";
const ZSTD: &str = "zstd";
const XZ: &str = "xz";

/// The bytes that [`format_of`] needs.
pub const MAGIC_BYTES: u64 = 6;

const GZIP_MAGIC: [u8; 3] = [0x1F, 0x8B, 8];
const LARGEST_ZSTD_WINDOW_LOG: u32 = if usize::BITS > 32 { 31 } else { 30 };
const BUFFER_BYTES: usize = 1 << 17;

/// Which of the [`FORMATS`] starts with these magic numbers. zstd may start with a frame to be skipped.
pub fn format_of(start: &[u8]) -> Option<&'static str> {
    match start {
        _ if start.starts_with(&GZIP_MAGIC) => Some(GZIP),
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(ZSTD),
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(XZ),
        _ => None,
    }
}

pub fn unpacked_name(path: &Path) -> PathBuf {
    let known =
        |typed: &std::ffi::OsStr| SUFFIXES.iter().find(|known| typed.eq_ignore_ascii_case(known.0));
    path.extension()
        .and_then(known)
        .map_or_else(|| path.to_owned(), |known| path.with_extension(known.1))
}

/// What the file `name` holds, or its own bytes if it is in none of the [`FORMATS`]. A decoder's
/// window may take half of the `memory` limit; the compressor seldom needs a third.
pub fn text_of<'a>(
    mut input: impl Read + 'a,
    name: &'a str,
    memory: u64,
) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    (&mut input).take(MAGIC_BYTES).read_to_end(&mut start)?;
    let input = BufReader::with_capacity(BUFFER_BYTES, io::Cursor::new(start.clone()).chain(input));
    let (format, decoder): (_, Box<dyn Read>) = match format_of(&start) {
        Some(GZIP) => (GZIP, Box::new(Members(Some(flate2::bufread::GzDecoder::new(input))))),
        Some(ZSTD) => {
            let mut decoder = zstd::stream::read::Decoder::with_buffer(input)?;
            decoder.window_log_max((memory / 2).ilog2().min(LARGEST_ZSTD_WINDOW_LOG))?;
            (ZSTD, Box::new(decoder))
        }
        Some(XZ) => {
            let stream = liblzma::stream::Stream::new_stream_decoder(
                memory / 2,
                liblzma::stream::CONCATENATED,
            )?;
            (XZ, Box::new(liblzma::bufread::XzDecoder::new_stream(input, stream)))
        }
        _ => return Ok(Box::new(input)),
    };
    Ok(Box::new(BlamedDecoder { decoder, name, format }))
}

/// All members of a gzip file. Zeros may follow the last, as they may for gzip itself.
struct Members<R>(Option<flate2::bufread::GzDecoder<R>>);

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !out.is_empty()) {
            if let len @ 1.. = member.read(out)? {
                return Ok(len);
            }
            if member.get_mut().fill_buf()?.first() == Some(&GZIP_MAGIC[0]) {
                self.0 =
                    self.0.take().map(|ended| flate2::bufread::GzDecoder::new(ended.into_inner()));
                continue;
            }
            match member.get_mut().bytes().find(|byte| !matches!(byte, Ok(0))).transpose()? {
                Some(_) => return Err(io::Error::other("junk follows its end")),
                None => self.0 = None,
            }
        }
        Ok(0)
    }
}

/// Says of a decoder's errors what they are about.
struct BlamedDecoder<'a> {
    decoder: Box<dyn Read + 'a>,
    name: &'a str,
    format: &'static str,
}

impl Read for BlamedDecoder<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(out).map_err(|error| {
            let format = self.format;
            let cause = match error.kind() {
                _ if error.raw_os_error().is_some() => return error,
                io::ErrorKind::UnexpectedEof => format!("its {format} data is cut short"),
                // Neither decoder has another way to tell this from damage.
                _ if error.to_string().contains("memory") => format!(
                    "its {format} data needs a larger window than the memory limit allows; raise --memory, or pipe it through `{format} -dc`"
                ),
                _ => format!("its {format} data is damaged: {error}"),
            };
            Failure::of(self.name, cause).carried()
        })
    }
}
