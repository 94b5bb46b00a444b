//! Defines [`Request`], by which a read asks a unit for some of its text, or passes that on to a source.

/// A request for some text, with the buffer that the text is to fill.
pub(super) struct Request<'o> {
    pub start: u64,
    pub out: &'o mut [u8],
    /// Whether the buffer is to get the reverse complement of the text.
    pub is_turned: bool,
}

impl<'o> Request<'o> {
    /// Splits off the request for the text before the offset `end`, and leaves that for the rest.
    pub(super) fn split_before(&mut self, end: u64) -> Request<'o> {
        let len = (end - self.start).min(self.out.len() as u64) as usize;
        let out = match self.is_turned {
            true => self.out.split_off_mut(self.out.len() - len..),
            false => self.out.split_off_mut(..len),
        };
        self.start += len as u64;
        Request {
            start: self.start - len as u64,
            out: out.unwrap_or_default(),
            is_turned: self.is_turned,
        }
    }
}
