//! Keeps what lifting numbers must remember from one frame to the next.

use super::chain::OpenChain;
use super::judge::Judge;
use super::packing::{LONGEST_SHORT, Lifting};
use crate::compress::link::HEADER_COST;
use crate::compress::numbers::Policy;
use crate::compress::repair::Outline;
use crate::error::Result;
use crate::runtime::{Budget, Workers};
use crate::store::numbers::templates::Unlifted;
use crate::write::coding_choice::CodedGrammar;
use crate::write::linking::Linker;
use crate::write::packing::Packer;

/// The frames that the next one may link to, and the number of all frames in the archive so far.
type Sources<'a> = (&'a mut Linker, u64);

pub(crate) struct Lifter {
    judge: Judge,
    /// The latest chain of templates among the first `seen` frames of the archive, and the number of its first frame.
    chain: Option<(u64, OpenChain)>,
    seen: u64,
    budget: Budget,
}

impl Lifter {
    pub(crate) fn new(budget: Budget) -> Lifter {
        Lifter { judge: Judge::default(), chain: None, seen: 0, budget }
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        self.chain.as_ref().map_or(0, |(_, chain)| chain.memory_bytes())
    }

    /// What to lift from the text of `outline`, if anything.
    pub(crate) fn policy_for(
        &mut self,
        outline: &Outline,
        sources: Sources<'_>,
        packer: &Packer<'_>,
        workers: &Workers,
    ) -> Result<Option<Policy>> {
        self.forget_chain_outside(&sources);
        let is_live = sources.0.is_live();
        let inherited = match outline.text_len() {
            HEADER_COST..=LONGEST_SHORT => self
                .latest_chain(sources)?
                .and_then(|chain| Policy::of_keys(chain.markers().keys())),
            _ => None,
        };
        workers
            .for_text(outline.text_len())
            .run(|| self.judge.policy_for(outline, inherited, is_live, packer, self.budget))
    }

    /// See [`Lifting::pack`].
    pub(crate) fn pack(
        &mut self,
        text: &Outline,
        policy: &Policy,
        (linker, frame_count): Sources<'_>,
        packer: &Packer<'_>,
        workers: &Workers,
    ) -> Result<Option<CodedGrammar>> {
        let lifting = Lifting { policy, packer, budget: self.budget };
        let chain = self.latest_chain((linker, frame_count))?;
        linker.make_room_for(text, chain.as_ref().map_or(0, |chain| chain.memory_bytes()));
        workers.for_text(text.text_len()).run(|| lifting.pack(text, chain))
    }

    /// Frees the chain if its first frame is no longer a source.
    fn forget_chain_outside(&mut self, (linker, frame_count): &Sources<'_>) {
        self.chain.take_if(|(first, _)| *first < frame_count - linker.source_count());
    }

    /// The latest chain of templates, if all of its frames are sources.
    fn latest_chain(&mut self, sources: Sources<'_>) -> Result<Option<&mut OpenChain>> {
        self.forget_chain_outside(&sources);
        let (linker, frame_count) = sources;
        let unseen = (frame_count - std::mem::replace(&mut self.seen, frame_count))
            .min(linker.source_count());
        let starts_chain = |&age: &u64| {
            linker.source(age).fields.numbers.is_some_and(|numbers| !numbers.continues)
        };
        let first_age = (1..=unseen).find(starts_chain);
        if let Some(age) = first_age {
            self.chain = Some((frame_count - age, OpenChain::new(self.budget)));
        }
        let Some((_, chain)) = &mut self.chain else { return Ok(None) };
        for age in (1..=first_age.unwrap_or(unseen)).rev() {
            let frame = linker.source(age).clone();
            if let Some(numbers) = frame.fields.numbers {
                chain.append(&Unlifted::of(&frame, numbers, linker.payload_of_source(age)?)?)?;
            }
        }
        Ok(Some(chain))
    }
}
