//! Reads the headers and letters of a file of FASTA or FASTQ in order, in UTF-8 or UTF-16. Searching, listing
//! and extracting regions use this reader to go through sequence records as plain text.

use std::ops::Range;

use super::machine::{self, IN_HEADER, IN_NAME, IN_PLUS, IN_QUALITIES, IN_READ, LINE_START, Role};
use crate::error::Result;
use crate::filetypes::extents::ReadAt;
use crate::filetypes::utf16::{self, Utf16};
use crate::grammar::walk::{REST, State};

/// The most bytes in a sequence record's name. A longer first word of a header is cut off.
const LONGEST_NAME: usize = 4096;

/// The size of the first read, which is small since a name or a short region may be all that is wanted. Later
/// reads double up to [`LARGEST_READ_BYTES`].
const FIRST_READ_BYTES: u64 = 128;
const LARGEST_READ_BYTES: u64 = 1 << 20;

pub(crate) enum Token<'a> {
    /// The start of a sequence record. `offset` is that of its `>` or `@`, and `name` is the first word of
    /// its header, after any blanks.
    Header { offset: u64, name: &'a [u8], is_fastq: bool },
    /// The next letters of the sequence, as they are written.
    Letters(&'a [u8]),
    /// A control code or a byte outside ASCII within a sequence. It takes no position, and no match may span
    /// it.
    Barrier,
    /// The reader has met a byte that breaks the format of FASTQ.
    Broken,
}

/// Reads the sequence records of FASTA or FASTQ as a stream of [`Token`]s.
pub(crate) struct RecordReader {
    unread: Range<u64>,
    read_bytes: u64,
    /// The state of the UTF-16 decoder. `None` for a file in UTF-8.
    utf16: Option<State>,
    /// The bytes of the latest read, converted to UTF-8. The automaton that parses FASTA has seen the first
    /// `used` of them.
    text: Vec<u8>,
    used: usize,
    /// The byte offset in the input at which the latest read started.
    text_start: u64,
    /// For UTF-16 only: for each byte of `text`, where the code unit that produced it ends, in bytes from
    /// `text_start`.
    unit_ends: Vec<u32>,
    state: State,
    name: Vec<u8>,
}

impl RecordReader {
    /// A reader of `range` of some text, which must start at the start of a line.
    pub(crate) fn new(range: Range<u64>, utf16: Option<Utf16>) -> RecordReader {
        RecordReader {
            text_start: range.start,
            unread: range,
            read_bytes: FIRST_READ_BYTES,
            utf16: utf16.map(Utf16::first_state),
            text: Vec::new(),
            used: 0,
            unit_ends: Vec::new(),
            state: LINE_START,
            name: Vec::new(),
        }
    }

    pub(crate) fn next(&mut self, read: &mut ReadAt<'_>) -> Result<Option<Token<'_>>> {
        while self.fill(read)? {
            let (start, rest) = (self.used, &self.text[self.used..]);
            let role;
            (role, self.state) = machine::transition(true, self.state, rest[0]);
            self.used += 1;
            // Two shortcuts pass over bytes that would leave the parsing automaton in the state that it is
            // in.
            match (role, self.state) {
                (Role::Letter, REST | IN_READ) => {
                    self.used = start + letters_at_start(rest);
                    return Ok(Some(Token::Letters(&self.text[start..self.used])));
                }
                (Role::Ignored, IN_HEADER | IN_NAME | IN_PLUS | IN_QUALITIES) => {
                    self.used += up_to_line_end(&rest[1..]).len()
                }
                (Role::Header, state) => {
                    let offset = self.offset_of(start);
                    self.read_name(read)?;
                    let is_fastq = state == IN_NAME;
                    return Ok(Some(Token::Header { offset, name: &self.name, is_fastq }));
                }
                (Role::Barrier, _) => return Ok(Some(Token::Barrier)),
                (Role::Broken, _) => return Ok(Some(Token::Broken)),
                _ => {}
            }
        }
        let last_state = std::mem::replace(&mut self.state, LINE_START);
        Ok(machine::is_cut_short(last_state).then_some(Token::Broken))
    }

    /// Reads the first word of the header. The automaton that parses FASTA ignores all of a header up to its
    /// line's end.
    fn read_name(&mut self, read: &mut ReadAt<'_>) -> Result<()> {
        self.name.clear();
        for _ in 0..2 * LONGEST_NAME {
            if self.name.len() == LONGEST_NAME || !self.fill(read)? {
                break;
            }
            match self.text[self.used] {
                b' ' | b'\t' | 0x0B | 0x0C if self.name.is_empty() => {}
                b' ' | b'\t'..=b'\r' => break,
                byte => self.name.push(byte),
            }
            self.used += 1;
        }
        Ok(())
    }

    /// The byte offset in the input of the ASCII character at `self.text[index]`.
    fn offset_of(&self, index: usize) -> u64 {
        match self.utf16 {
            Some(_) => self.text_start + u64::from(self.unit_ends[index]) - 2,
            None => self.text_start + index as u64,
        }
    }

    /// Reads more of the input if all of `self.text` has been used. Returns false at the end of the file.
    #[inline(always)]
    fn fill(&mut self, read: &mut ReadAt<'_>) -> Result<bool> {
        while self.used == self.text.len() && !self.unread.is_empty() {
            self.read_more(read)?;
        }
        Ok(self.used < self.text.len())
    }

    fn read_more(&mut self, read: &mut ReadAt<'_>) -> Result<()> {
        let len = self.read_bytes.min(self.unread.end - self.unread.start);
        self.text.resize(len as usize, 0);
        (self.used, self.text_start) = (0, self.unread.start);
        read(self.text_start, &mut self.text)?;
        self.unread.start += len;
        self.read_bytes = LARGEST_READ_BYTES.min(2 * self.read_bytes);
        if let Some(state) = &mut self.utf16 {
            self.unit_ends.clear();
            for (byte, end) in std::mem::take(&mut self.text).into_iter().zip(1..) {
                *state = utf16::decode(*state, byte, &mut |decoded| {
                    self.text.push(decoded);
                    self.unit_ends.push(end);
                });
            }
        }
        Ok(())
    }
}

fn up_to_line_end(text: &[u8]) -> &[u8] {
    &text[..memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len())]
}

/// How many printing characters of ASCII `text` starts with.
fn letters_at_start(text: &[u8]) -> usize {
    // Testing 16 bytes at a time without a branch lets the compiler use vector instructions.
    let are_letters =
        |chunk: &&[u8; 16]| chunk.iter().fold(true, |all, byte| all & byte.is_ascii_graphic());
    let whole = 16 * text.as_chunks().0.iter().take_while(are_letters).count();
    whole + text[whole..].iter().take_while(|byte| byte.is_ascii_graphic()).count()
}
