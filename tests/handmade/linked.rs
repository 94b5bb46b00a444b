//! A linked frame, every field of which can be set.

use super::records::{Record, hash, packed, varints};
use super::steps::{Step, section_of};

#[derive(Clone, Debug, Default)]
pub struct Linked {
    pub sources: u64,
    pub sources_hash: [u8; 8],
    pub steps: u64,
    pub bytes_of_steps: Vec<u8>,
    /// `None` states the true length.
    pub steps_len: Option<u64>,
    pub inner_kind: u8,
    pub text_len: u64,
    pub rules: u64,
    pub symbols: u64,
    /// Its items, before they are packed.
    pub layout: Option<Vec<u8>>,
    pub content_hash: Option<[u8; 8]>,
    /// The own text, in the inner kind's coding.
    pub own: Vec<u8>,
}

impl Linked {
    /// With stored own text, and a `text_len` that is the sum of the steps, modulo 2^64.
    pub fn new(sources: &[Record], steps: &[Step], own: &[u8]) -> Linked {
        let mut bytes_of_steps = section_of(steps);
        bytes_of_steps.resize(bytes_of_steps.len().max(steps.len().div_ceil(16)), 0);
        let fingerprints = sources.iter().map(|source| hash(&source.metadata));
        Linked {
            sources: sources.len() as u64,
            sources_hash: fingerprints.fold([0; 8], |h, next| hash([h, next].as_flattened())),
            steps: steps.len() as u64,
            bytes_of_steps,
            inner_kind: 1,
            text_len: steps.iter().map(|step| step.n).sum::<u128>() as u64,
            own: own.to_vec(),
            ..Linked::default()
        }
    }

    pub fn with_layout(self, items: &[u8], text_len: u64) -> Linked {
        Linked { layout: Some(items.to_vec()), text_len, ..self }
    }

    pub fn record(&self) -> Record {
        let option =
            |value: Option<Vec<u8>>| value.map_or(vec![0], |value| [vec![1], value].concat());
        let layout = self.layout.as_deref().map_or(Vec::new(), packed);
        let sizes = |items: &Vec<u8>| varints(&[layout.len() as u64, items.len() as u64]);
        let payload = [&self.bytes_of_steps[..], &layout, &self.own].concat();
        let metadata = [
            vec![5],
            varints(&[self.sources]),
            self.sources_hash.to_vec(),
            varints(&[self.steps, self.steps_len.unwrap_or(self.bytes_of_steps.len() as u64)]),
            vec![self.inner_kind],
            varints(&[self.text_len, payload.len() as u64, self.rules, self.symbols]),
            option(self.layout.as_ref().map(sizes)),
            hash(&payload).to_vec(),
            option(self.content_hash.map(Vec::from)),
        ];
        Record { metadata: metadata.concat(), payload }
    }
}

/// `sources`, and then a frame that is linked to them all.
pub fn linked_after(sources: &[Record], steps: &[Step], own: &[u8]) -> Vec<Record> {
    [sources, &[Linked::new(sources, steps, own).record()]].concat()
}
