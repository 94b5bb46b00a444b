//! Keeps the templates of the latest frames with numbers, so that a new template can take excerpts from them.

use crate::codec::numbers::markers::Markers;
use crate::compress::link::{self, DenseIndex, LinkPlan, SourceIndex, SourceText};
use crate::compress::repair::{Effort, Outline};
use crate::error::Result;
use crate::grammar::Shortcuts;
use crate::runtime::Budget;
use crate::store::numbers::templates::{Templates, Unlifted};

/// Each index of the templates, and the tables that speed up reading them, may take the budget divided by this number.
const TABLE_SHARE: u64 = 32;

/// A template of up to this many bytes is planned with the excerpts that cost the fewest bits, however short they are.
/// In a longer one, its own grammar codes short repeats better.
pub(super) const LONGEST_PLANNED_CLOSELY: u64 = 512 << 10;

/// The chain of templates that the next frame may go on with.
pub(super) struct OpenChain {
    templates: Templates,
    shortcuts: Shortcuts,
    /// The index for long templates. Unless it has just the text of `templates`, it is rebuilt before it is used.
    anchors: SourceIndex,
    dense: DenseIndex,
    budget: Budget,
}

impl OpenChain {
    pub(super) fn new(budget: Budget) -> OpenChain {
        let room = budget.share(TABLE_SHARE).bytes();
        OpenChain {
            templates: Templates::default(),
            shortcuts: Shortcuts::new(),
            anchors: SourceIndex::new(room),
            dense: DenseIndex::new(room),
            budget,
        }
    }

    /// The most bytes of memory that the chain holds.
    pub(super) fn memory_bytes(&self) -> u64 {
        let anchors = self.anchors.text_len().min(self.budget.share(TABLE_SHARE).bytes() as u64);
        self.templates.memory_bytes()
            + self.shortcuts.memory_bytes()
            + anchors
            + self.dense.memory_bytes()
    }

    pub(super) fn append(&mut self, frame: &Unlifted) -> Result<()> {
        self.templates.append(frame, self.budget).map(drop)
    }

    pub(super) fn markers(&self) -> &Markers {
        &self.templates.markers
    }

    /// For each byte, whether it occurs in the templates so far.
    pub(super) fn used_bytes(&mut self) -> [bool; 256] {
        self.templates.used_bytes()
    }

    /// Plans `template` with excerpts of the earlier ones: with long ones, and also [closely](LONGEST_PLANNED_CLOSELY) if
    /// it is short. Leaves out the plans that would save too little.
    pub(super) fn plan(&mut self, template: &Outline, effort: Effort) -> Vec<LinkPlan> {
        /// A template of up to this many bytes gains nothing by a plan with long excerpts alone.
        const LONGEST_PLANNED_ONCE: u64 = 64 << 10;
        let (grammar, shortcuts) = (&self.templates.grammar, &mut self.shortcuts);
        let room = self.budget.share(TABLE_SHARE).bytes();
        shortcuts.extend(grammar, room.saturating_sub(shortcuts.memory_bytes() as usize));
        let read = &|offset: u64, out: &mut [u8]| shortcuts.extract(grammar, offset, out);
        let (sources, mut plans) = (SourceText { text_len: grammar.text_len(), read }, Vec::new());
        if template.text_len() <= LONGEST_PLANNED_CLOSELY {
            plans.extend(link::plan_closely(template, sources, &mut self.dense, effort));
        }
        if template.text_len() > LONGEST_PLANNED_ONCE {
            if self.anchors.text_len() != sources.text_len {
                self.anchors.rebuild(grammar, read, template.text_len());
            }
            let leads = self.anchors.scan(template).0.only_long();
            if link::is_promising(&leads, template) {
                plans.extend(link::plan(template, Some((sources, leads)), effort));
            }
        }
        plans.retain(|plan| plan.has_excerpts() && plan.steps.iter().all(|step| !step.is_turned));
        plans
    }
}
