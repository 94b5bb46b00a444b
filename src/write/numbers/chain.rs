//! Keeps the templates of the latest frames with numbers, so that a new template can take excerpts from them.

use crate::codec::numbers::markers::Markers;
use crate::compress::link::{self, LinkPlan, SourceIndex, SourceText};
use crate::compress::repair::{Effort, Outline};
use crate::error::Result;
use crate::grammar::Shortcuts;
use crate::runtime::Budget;
use crate::store::numbers::templates::{Templates, Unlifted};
use crate::write::linking::Linker;

/// The index of the templates, and the tables that speed up reading them, may each take the budget divided by this number.
const TABLE_SHARE: u64 = 32;

/// The chain of templates that the next frame may go on with.
pub(crate) struct Chain {
    /// The numbers in the archive of the chain's first frame, and of the first frame that has not been looked at.
    frames: std::ops::Range<u64>,
    templates: Templates,
    shortcuts: Shortcuts,
    /// Unless this has just the text of `templates`, it is rebuilt before it is used.
    index: SourceIndex,
    budget: Budget,
}

impl Chain {
    /// The latest chain among the sources that `linker` has, if it lies in them whole. `kept` is the chain from an
    /// earlier call, and the archive has `frame_count` frames by now.
    pub(crate) fn latest(
        kept: Option<Chain>,
        linker: &mut Linker,
        frame_count: u64,
        budget: Budget,
    ) -> Result<Option<Chain>> {
        let sources = frame_count - linker.source_count()..frame_count;
        let kept = kept.filter(|kept| kept.frames.start >= sources.start);
        let mut unseen = kept.as_ref().map_or(sources.start, |kept| kept.frames.end)..sources.end;
        let starts_chain = |&number: &u64| {
            linker
                .source(frame_count - number)
                .fields
                .numbers
                .is_some_and(|numbers| !numbers.continues)
        };
        let mut chain = match (unseen.rfind(starts_chain), kept) {
            (Some(first), _) => Chain {
                frames: first..first,
                templates: Templates::default(),
                shortcuts: Shortcuts::new(),
                index: SourceIndex::new(budget.share(TABLE_SHARE).bytes()),
                budget,
            },
            (None, Some(kept)) => kept,
            (None, None) => return Ok(None),
        };
        for age in (1..=frame_count - std::mem::replace(&mut chain.frames.end, frame_count)).rev() {
            let frame = linker.source(age).clone();
            if let Some(numbers) = frame.fields.numbers {
                chain.templates.append(
                    &Unlifted::of(&frame, numbers, linker.payload_of_source(age)?)?,
                    budget,
                )?;
            }
        }
        Ok(Some(chain))
    }

    pub(crate) fn markers(&self) -> &Markers {
        &self.templates.markers
    }

    /// For each byte, whether it occurs in the templates so far.
    pub(super) fn used_bytes(&mut self) -> [bool; 256] {
        self.templates.used_bytes()
    }

    /// Plans `template` with excerpts of the earlier ones: once for each of `factors`, by which an excerpt must be
    /// longer than usual. Leaves out the plans that would save too little.
    pub(super) fn plan(
        &mut self,
        template: &Outline,
        factors: &[u64],
        effort: Effort,
    ) -> Vec<LinkPlan> {
        let (grammar, shortcuts) = (&self.templates.grammar, &mut self.shortcuts);
        shortcuts.extend(
            grammar,
            self.budget
                .share(TABLE_SHARE)
                .bytes()
                .saturating_sub(shortcuts.memory_bytes() as usize),
        );
        let read = &|offset: u64, out: &mut [u8]| shortcuts.extract(grammar, offset, out);
        let sources = SourceText { text_len: grammar.text_len(), read };
        if self.index.text_len() != sources.text_len {
            self.index.rebuild(grammar, read, template.text_len());
        }
        let (leads, _) = self.index.scan(template);
        let planned =
            |&factor: &u64| link::plan(template, Some((sources, leads.longer_by(factor))), effort);
        let plans =
            factors.iter().filter(|_| link::is_promising(&leads, template)).filter_map(planned);
        plans
            .filter(|plan| plan.has_excerpts() && plan.steps.iter().all(|step| !step.is_turned))
            .collect()
    }

    /// Notes that the template that was last planned has not become part of the chain.
    pub(crate) fn forget_plan(&mut self) {
        self.index.clear();
    }
}
