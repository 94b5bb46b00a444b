//! Decodes a frame's *own* text, which is all that it does not take from earlier text.

use crate::codec;
use crate::error::Result;
use crate::format::frame::Frame;
use crate::format::payload::Payload;
use crate::grammar::{Grammar, Segment};

pub(super) enum OwnText {
    /// Uncompressed text: the bytes of the payload from the given offset on.
    Bytes(Payload, usize),
    Grammar(Grammar),
}

impl OwnText {
    pub(super) fn of(frame: &Frame, payload: &Payload) -> Result<OwnText> {
        let [.., own] = frame.sections_of_payload();
        Ok(match frame.coding().of_grammar() {
            Some(coding) => OwnText::Grammar(codec::decode(&payload[own], coding, frame.shape())?),
            None => OwnText::Bytes(payload.clone(), own.start),
        })
    }

    pub(super) fn as_segment(&self) -> Segment<'_> {
        match self {
            OwnText::Bytes(payload, start) => Segment::Plain(&payload[*start..]),
            OwnText::Grammar(grammar) => Segment::Grammar(grammar),
        }
    }
}
