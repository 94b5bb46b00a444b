//! Chooses the form of one frame: linked to earlier text, with its numbers lifted, both or neither. A long text is
//! compressed only in the form that an estimate favours, and a short one in several, of which the smallest is kept.

use super::coding_choice::CodedGrammar;
use super::linking::{Linker, Prospect};
use super::numbers::{self, LONGEST_SHORT, Lifter};
use super::options::Options;
use super::packing::{FrameText, Packed, Packer};
use crate::compress::link::LinkPlan;
use crate::compress::numbers::Policy;
use crate::error::Result;
use crate::format::lineage::Lineage;
use crate::grammar::Step;
use crate::runtime::Workers;

/// A frame with links or numbers, ready to be written.
pub(super) struct Joined {
    pub coded: CodedGrammar,
    /// Whether some of its steps take a reverse complement.
    pub has_turns: bool,
}

/// What the trials of a frame have made.
pub(super) struct Forms {
    /// The best form with links or numbers, if it is better than the frame would be without them.
    pub joined: Option<Joined>,
    /// The form without either, if it had to be made for comparison.
    pub unlinked: Option<Packed>,
}

impl Forms {
    /// The bytes of the best payload, or `usize::MAX` if there is none.
    fn payload_len(&self) -> usize {
        match self {
            Forms { joined: Some(joined), .. } => joined.coded.1.len(),
            Forms { unlinked: Some(Packed::Coded(_, payload)), .. } => payload.len(),
            _ => usize::MAX,
        }
    }

    /// These forms with the `lifted` one as the best, if that saves enough.
    fn or_lifted(self, lifted: Option<CodedGrammar>) -> Forms {
        let lifted =
            lifted.filter(|(_, payload)| numbers::saves_enough(payload.len(), self.payload_len()));
        Forms {
            joined: lifted.map(|coded| Joined { coded, has_turns: false }).or(self.joined),
            ..self
        }
    }
}

pub(super) struct Trials<'a> {
    pub draft: &'a FrameText,
    pub packer: &'a Packer<'a>,
    pub linker: &'a mut Linker,
    pub lifter: &'a mut Lifter,
    pub lineage: &'a mut Lineage,
    pub workers: &'a Workers,
}

impl Trials<'_> {
    pub(super) fn run(&mut self, prospect: Prospect) -> Result<Forms> {
        let (outline, effort) = (&self.draft.outline, self.packer.effort);
        let Some(policy) = self.policy()? else { return self.without_numbers(prospect) };
        // A live stream is spared the trial without numbers, for which all of its sources would have to be spelled out.
        if self.draft.text_len <= LONGEST_SHORT && !self.linker.is_live() {
            let plans = self.linker.plan(outline, prospect, effort)?;
            let (lifted, tries_unlinked) = (self.lifted(&policy, None)?, plans.is_empty());
            return Ok(self.smallest_of(plans, tries_unlinked)?.or_lifted(lifted));
        }
        let linked = self.linker.plan_copies(outline, prospect, effort)?;
        let copies = self
            .workers
            .for_text(self.draft.text_len)
            .run(|| numbers::plan_copies(linked, outline, &policy, effort));
        let lifted = self.lifted(&policy, copies.as_ref())?;
        // What an edited copy leaves may be too little for columns to pay.
        let rival = copies.filter(|plan| lifted.is_none() || plan.own.text_len() <= LONGEST_SHORT);
        Ok(self.smallest_of(Vec::from_iter(rival), false)?.or_lifted(lifted))
    }

    /// The numbers to lift, if any are worth it.
    fn policy(&mut self) -> Result<Option<Policy>> {
        if !self.packer.options.lifts_numbers() || self.draft.layout.is_some() {
            return Ok(None);
        }
        let (sources, workers) = ((&mut *self.linker, self.lineage.frame_count()), self.workers);
        self.lifter.policy_for(&self.draft.outline, sources, self.packer, workers)
    }

    fn without_numbers(&mut self, prospect: Prospect) -> Result<Forms> {
        let (outline, effort) = (&self.draft.outline, self.packer.effort);
        let mut plans = self.linker.plan(outline, prospect, effort)?;
        let has_sources = plans.iter().any(LinkPlan::has_excerpts);
        let near = (!has_sources && self.packer.options.level >= Options::DEFAULT_LEVEL)
            .then(|| self.linker.plan_near_copies(outline, effort))
            .flatten();
        let tries_unlinked =
            near.is_some() || (!plans.is_empty() && self.linker.is_worth_trials(outline));
        plans.extend(near);
        self.smallest_of(plans, tries_unlinked)
    }

    /// Compresses the text by each of `plans`, and also without links if it `tries_unlinked`.
    fn smallest_of(&mut self, plans: Vec<LinkPlan>, tries_unlinked: bool) -> Result<Forms> {
        let Trials { draft, packer, workers, .. } = *self;
        let mut all = Vec::new();
        for LinkPlan { steps, own } in plans {
            self.linker.make_room_for(&own, self.lifter.memory_bytes());
            let sources = self.sources_for(&steps, false);
            let coded = workers
                .for_text(own.text_len())
                .run(|| packer.pack_joined(draft, packer.pack_own(own)?, &steps, sources))?;
            all.push(Joined { coded, has_turns: steps.iter().any(|step| step.is_turned) });
        }
        let pack = || workers.for_text(draft.text_len).run(|| packer.pack(draft.clone()));
        let plain = Forms { joined: None, unlinked: tries_unlinked.then(pack).transpose()? };
        let joined = all.into_iter().min_by_key(|joined| joined.coded.1.len());
        Ok(Forms {
            joined: joined.filter(|joined| joined.coded.1.len() <= plain.payload_len()),
            ..plain
        })
    }

    /// Compresses the text with its numbers lifted, but for those in the excerpts of `copies`.
    fn lifted(
        &mut self,
        policy: &Policy,
        copies: Option<&LinkPlan>,
    ) -> Result<Option<CodedGrammar>> {
        let (steps, own) =
            copies.map_or((&[][..], &self.draft.outline), |plan| (&plan.steps, &plan.own));
        let sources = (&mut *self.linker, self.lineage.frame_count());
        let Some(lifted) = self.lifter.pack(own, policy, sources, self.packer, self.workers)?
        else {
            return Ok(None);
        };
        let sources =
            self.sources_for(steps, lifted.0.numbers.is_some_and(|numbers| numbers.continues));
        self.packer.pack_joined(self.draft, lifted, steps, sources).map(Some)
    }

    /// The number and the hash of the sources of a frame that has these `steps`, or that `continues` a chain of templates.
    fn sources_for(&mut self, steps: &[Step], continues: bool) -> (u64, [u8; 8]) {
        let mut start = 0;
        let leaves_frame = |step: &Step| {
            start += step.len;
            step.gap.is_some_and(|gap| gap + 2 * step.len > start)
        };
        match self.linker.source_count() {
            count @ 1.. if continues || steps.iter().any(leaves_frame) => {
                (count, self.lineage.hash_of(count))
            }
            _ => (0, [0; 8]),
        }
    }
}
