//! Decoders for the formats that hold one stream. Each must report an error, and not just stop, if its input
//! is cut short or has junk after the end.

use std::io::{self, BufRead, BufReader, Read};

use liblzma::bufread::XzDecoder;
use liblzma::stream::{CONCATENATED, Stream};

use crate::report::failure::Failure;

const LARGEST_ZSTD_WINDOW_LOG: u32 = if usize::BITS > 32 { 31 } else { 30 };
const BUFFER_BYTES: usize = 1 << 17;

/// A reader that decompresses `input`, which is in the format called `format`. An unknown format is passed
/// through. The decoder's window (the recent output that it keeps to copy from) may take half of the `memory`
/// limit, which is in bytes.
pub fn decoder<'a>(
    format: &str,
    input: impl Read + 'a,
    memory: u64,
) -> io::Result<Box<dyn Read + 'a>> {
    let input = BufReader::with_capacity(BUFFER_BYTES, input);
    Ok(match format {
        "gzip" => Box::new(JoinedStreams {
            present: Some(flate2::bufread::GzDecoder::new(input)),
            into_input: flate2::bufread::GzDecoder::into_inner,
            next: |first, input| Ok((first == 0x1F).then(|| flate2::bufread::GzDecoder::new(input))),
        }),
        "bzip2" => Box::new(JoinedStreams {
            present: Some(bzip2::bufread::BzDecoder::new(input)),
            into_input: bzip2::bufread::BzDecoder::into_inner,
            next: |first, input| Ok((first == b'B').then(|| bzip2::bufread::BzDecoder::new(input))),
        }),
        "lz4" => Box::new(JoinedStreams {
            present: Lz4Input::decoder(input)?,
            into_input: |decoder| decoder.into_inner().input,
            next: |_, input| Lz4Input::decoder(input),
        }),
        "lzma" => Box::new(JoinedStreams {
            present: Some(XzDecoder::new_stream(input, Stream::new_lzma_decoder(memory / 2)?)),
            into_input: XzDecoder::into_inner,
            next: |_, _| Ok(None),
        }),
        "xz" => Box::new(XzDecoder::new_stream(
            input,
            Stream::new_stream_decoder(memory / 2, CONCATENATED)?,
        )),
        "zstd" => {
            let mut decoder = zstd::stream::read::Decoder::with_buffer(input)?;
            decoder.window_log_max((memory / 2).ilog2().min(LARGEST_ZSTD_WINDOW_LOG))?;
            Box::new(decoder)
        }
        "deflate" => Box::new(flate2::bufread::DeflateDecoder::new(input)),
        _ => Box::new(input),
    })
}

/// Decodes a file of several compressed streams end to end, such as `cat a.gz b.gz` makes. Zero bytes may
/// follow the last stream, as gzip allows.
struct JoinedStreams<D, R> {
    /// The decoder of the current stream, or `None` after the last stream.
    present: Option<D>,
    into_input: fn(D) -> R,
    /// Makes the decoder of the next stream, given that stream's first byte and the input. Returns `None` if
    /// no stream can start there.
    next: fn(u8, R) -> io::Result<Option<D>>,
}

impl<D: Read, R: BufRead> Read for JoinedStreams<D, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let junk = || io::Error::other("junk follows its end");
        while let Some(stream) = self.present.as_mut().filter(|_| !out.is_empty()) {
            if let len @ 1.. = stream.read(out)? {
                return Ok(len);
            }
            let Some(mut input) = self.present.take().map(self.into_input) else { break };
            if let Some(&first @ 1..) = input.fill_buf()?.first() {
                self.present = Some((self.next)(first, input)?.ok_or_else(junk)?);
            } else if input.bytes().find(|byte| !matches!(byte, Ok(0))).transpose()?.is_some() {
                return Err(junk());
            }
        }
        Ok(0)
    }
}

/// The input of one lz4 frame. If the input ends between two blocks, `lz4_flex` takes that for the end of the
/// lz4 frame, so this reader makes it an error. The legacy format is exempt, since it has no other way to
/// end.
struct Lz4Input<R> {
    /// The lz4 frame's magic number, which has been taken from `input` already and is replayed to the
    /// decoder.
    magic: io::Cursor<[u8; 4]>,
    input: R,
    /// Whether the last read gave the decoder fewer bytes than it asked for, so that the input must not end
    /// here.
    is_inside_a_field: bool,
}

impl<R: BufRead> Lz4Input<R> {
    const FRAME: [u8; 4] = [0x04, 0x22, 0x4D, 0x18];
    const LEGACY_FRAME: [u8; 4] = [0x02, 0x21, 0x4C, 0x18];

    /// The decoder of the next lz4 frame of `input`, after any skippable ones. `None` if the bytes there are
    /// not the magic number of an lz4 frame.
    fn decoder(mut input: R) -> io::Result<Option<lz4_flex::frame::FrameDecoder<Self>>> {
        let (mut magic, mut len) = ([0; 4], [0; 4]);
        input.read_exact(&mut magic)?;
        while let [0x50..=0x5F, 0x2A, 0x4D, 0x18] = magic {
            input.read_exact(&mut len)?;
            io::copy(&mut (&mut input).take(u32::from_le_bytes(len).into()), &mut io::sink())?;
            input.read_exact(&mut magic)?;
        }
        let frame = Lz4Input { magic: io::Cursor::new(magic), input, is_inside_a_field: false };
        Ok([Self::FRAME, Self::LEGACY_FRAME]
            .contains(&magic)
            .then(|| lz4_flex::frame::FrameDecoder::new(frame)))
    }
}

impl<R: BufRead> Read for Lz4Input<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = (&mut self.magic).chain(&mut self.input).read(out)?;
        let may_end = *self.magic.get_ref() == Self::LEGACY_FRAME && !self.is_inside_a_field;
        if len == 0 && !out.is_empty() && !may_end {
            return Err(io::Error::other(CUT_SHORT));
        }
        self.is_inside_a_field = len < out.len();
        Ok(len)
    }
}

const CUT_SHORT: &str = "cut short";

/// A reader of `decoder`, whose errors name the file (`name`) and its `format`.
pub struct Blamed<D> {
    pub decoder: D,
    pub format: &'static str,
    pub name: String,
}

impl<D: Read> Read for Blamed<D> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(out).map_err(|error| {
            let (format, message) = (self.format, error.to_string());
            let cause = match error.kind() {
                _ if error.raw_os_error().is_some() => return error,
                kind if kind == io::ErrorKind::UnexpectedEof || message == CUT_SHORT => {
                    format!("its {format} data is {CUT_SHORT}")
                }
                // Only the message tells a stream that needs more memory than allowed from a damaged one: no
                // decoder has an error kind for it.
                _ if message.contains("memory") => format!(
                    "its {format} data needs a larger window than the memory limit allows; raise --memory, or pipe it through `{format} -dc`"
                ),
                _ => format!("its {format} data is damaged: {message}"),
            };
            Failure::of(&self.name, cause).carried()
        })
    }
}
