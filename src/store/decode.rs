//! Decodes payloads into [`Content`], from which their text can be read. A frame without sources is decoded
//! on its own. A linked frame takes text from its sources, so it is either joined with them into one
//! grammar, or decoded into steps that lead to them.

use std::iter::Peekable;
use std::ops::Range;
use std::sync::Arc;

use super::cache::Decoded;
use super::content::{Coded, Content};
use super::numbers::Admitted;
use super::numbers::templates::Unlifted;
use super::own_text::OwnText;
use super::placed_steps::{PlacedSteps, wrong_length};
use crate::codec::steps;
use crate::error::Result;
use crate::format::fasta::kinds::{ByteKinds, KindsBySymbol};
use crate::format::fasta::layout::Layout;
use crate::format::frame::Frame;
use crate::format::metadata::{Fields, NumberFields};
use crate::format::payload::Payload;
use crate::grammar::{Grammar, GrammarSize, Joiner, Step};
use crate::runtime::parallel;
use crate::runtime::{Budget, Workers};

/// The decoded pieces of one frame's payload, before any steps are applied. `steps` is `None` unless the
/// frame is linked.
pub(super) struct Unpacked {
    own: Own,
    pub steps: Option<Vec<Step>>,
    pub layout: Option<Layout>,
    text_len: u64,
    /// Whether some excerpts are lost, and so may give any bytes, even such as the layout rules out.
    pub has_lost_text: bool,
}

/// What stands for a frame's own text.
enum Own {
    Text(OwnText),
    Unlifted(Box<Unlifted>),
    /// A frame with numbers whose template is in the group already.
    Admitted(Box<Admitted>),
}

pub(super) fn layout_of(frame: &Frame, payload: &[u8]) -> Result<Option<Layout>> {
    let [_, packed, ..] = frame.sections_of_payload();
    frame.fields.layout.map(|size| Layout::unpack(&payload[packed], size.unpacked)).transpose()
}

/// Decodes the steps and the own text of a linked `frame` without numbers. `sources` is the range of its sources in the bare
/// text of its group.
pub(super) fn decode_without_sources(
    frame: &Frame,
    payload: Payload,
    sources: Range<u64>,
) -> Result<Decoded> {
    let Unpacked { own, steps, layout, text_len, .. } = Unpacked::of(frame, payload)?;
    let content = match own {
        Own::Text(OwnText::Bytes(mut payload, start)) => {
            Arc::make_mut(&mut payload).drain(..start);
            Content::Stored(payload)
        }
        Own::Text(OwnText::Grammar(grammar)) => Content::of_grammar(grammar, None)?,
        Own::Unlifted(_) | Own::Admitted(_) => return Err(wrong_length()),
    };
    let lengths = [content.text_len(), text_len];
    let steps = PlacedSteps::of(steps.unwrap_or_default(), layout, lengths, sources)?;
    Ok(Decoded { steps: Some(Box::new(steps)), ..content.into() })
}

impl Unpacked {
    pub(super) fn of(frame: &Frame, payload: Payload) -> Result<Unpacked> {
        let (Fields { links, numbers, .. }, [steps, ..]) =
            (&frame.fields, frame.sections_of_payload());
        // A frame with numbers may be linked for its template alone.
        let links =
            links.filter(|links| numbers.is_none() || links.steps > 0 || links.steps_len > 0);
        let steps =
            links.map(|links| steps::decode(&payload[steps], links.steps as usize)).transpose()?;
        let own = match *numbers {
            Some(numbers) => {
                Own::Unlifted(Box::new(Unlifted::of(frame, numbers, payload.clone())?))
            }
            None => Own::Text(OwnText::of(frame, &payload)?),
        };
        let (layout, text_len) = (layout_of(frame, &payload)?, frame.text_len());
        Ok(Unpacked { own, steps, layout, text_len, has_lost_text: false })
    }

    /// A frame of `text_len` zeros, to be joined in place of a damaged one.
    pub(super) fn zeros(text_len: u64) -> Result<Unpacked> {
        let own = Own::Text(OwnText::Grammar(Grammar::of_zeros(text_len)?));
        Ok(Unpacked { own, steps: None, layout: None, text_len, has_lost_text: true })
    }

    /// Fails unless the frame's lengths and steps fit, if it starts at the offset `bare_start` of its group's bare
    /// text. Joining checks that too, but leaves the group unusable if it fails. A frame with numbers must have been
    /// [admitted](Group::admit).
    pub(super) fn check_lengths(&self, bare_start: u64) -> Result<()> {
        let own_len = match &self.own {
            Own::Text(own) => own.as_segment().text_len(),
            Own::Admitted(frame) => frame.own_len(),
            Own::Unlifted(_) => return Err(wrong_length()),
        };
        let bare_len = match &self.layout {
            Some(layout) if layout.text_len() != self.text_len => return Err(wrong_length()),
            layout => layout.as_ref().map_or(self.text_len, Layout::bare_len),
        };
        PlacedSteps::check(self.steps.as_deref(), [own_len, bare_len], bare_start)
    }
}

impl Content {
    /// Decodes a frame that has no sources. `budget` covers both the decoding and its result.
    pub(crate) fn decode(frame: &Frame, payload: Payload, budget: Budget) -> Result<Content> {
        match Unpacked::of(frame, payload)? {
            Unpacked { own: Own::Text(OwnText::Bytes(text, _)), steps: None, .. } => {
                Ok(Content::Stored(text))
            }
            Unpacked {
                own: Own::Text(OwnText::Grammar(grammar)),
                steps: None,
                layout,
                text_len,
                ..
            } => {
                let content = Content::of_grammar(grammar, layout)?;
                if content.text_len() == text_len { Ok(content) } else { Err(wrong_length()) }
            }
            linked => {
                let mut group = Group::new();
                group.append(linked, budget.spend(frame.memory_to_unpack())?)?;
                Ok(group.into_parts().0)
            }
        }
    }

    pub(crate) fn of_grammar(grammar: Grammar, layout: Option<Layout>) -> Result<Content> {
        let layout = layout
            .map(|layout| layout.fitted(grammar.text_len(), ByteKinds::in_bodies(&grammar)))
            .transpose()?;
        let mut coded = Coded::new(grammar);
        coded.add_frame(0, layout).ok_or_else(wrong_length)?;
        Ok(Content::Coded(Box::new(coded)))
    }
}

/// Does `work`, and meanwhile decodes a `frame` that has no sources within `budget`. If that fails, the content is
/// `None`, and the fault is found again and reported when the frame's own turn comes.
pub(super) fn decode_beside<T>(
    frame: &Frame,
    payload: &Result<Payload>,
    budget: Budget,
    workers: &Workers,
    work: impl FnOnce() -> T,
) -> (T, Option<Content>) {
    let (payload, mut content) = (payload.as_ref().ok().cloned(), None);
    let decode =
        || content = payload.and_then(|payload| Content::decode(frame, payload, budget).ok());
    (workers.run_beside(decode, work), content)
}

/// Frames whose payloads are decoded in parallel, with their total text and memory needs in bytes.
#[derive(Default)]
struct FrameBatch {
    frames: Vec<(Frame, Payload)>,
    text_len: u64,
    memory_to_unpack: u64,
    memory_when_joined: u64,
}

impl FrameBatch {
    /// Takes the next batch from `frames`. The first frame is always taken. More follow until there is enough
    /// work to be worth waking every worker, as long as the whole batch fits in `spare` bytes of memory.
    /// With `only_unlinked`, no linked frame follows.
    fn take_from(
        frames: &mut Peekable<impl Iterator<Item = Result<(Frame, Payload)>>>,
        workers: &Workers,
        (spare, only_unlinked): (u64, bool),
    ) -> Result<FrameBatch> {
        const ENOUGH_PAYLOAD_BYTES: u64 = 32 << 10;
        let (mut batch, mut payload_bytes) = (FrameBatch::default(), 0);
        let need_of =
            |frame: &Frame| frame.memory_to_unpack() + size_of::<(Frame, Unpacked)>() as u64;
        while payload_bytes < ENOUGH_PAYLOAD_BYTES
            || batch.frames.len() < workers.for_text(batch.text_len).threads()
        {
            let left = spare.saturating_sub(batch.memory_to_unpack + batch.memory_when_joined);
            let fits = |(frame, _): &(Frame, Payload)| {
                need_of(frame) + frame.memory_when_joined() <= left
                    && !(only_unlinked && frame.needs_joining())
            };
            let Some(next) =
                frames.next_if(|next| batch.frames.is_empty() || next.as_ref().is_ok_and(fits))
            else {
                break;
            };
            let (frame, payload) = next?;
            payload_bytes += frame.payload_len();
            batch.text_len = batch.text_len.saturating_add(frame.text_len());
            batch.memory_to_unpack += need_of(&frame);
            batch.memory_when_joined += frame.memory_when_joined();
            batch.frames.push((frame, payload));
        }
        Ok(batch)
    }
}

/// Frames that are joined into one grammar, and that more may join.
pub(crate) struct Group {
    pub coded: Box<Coded>,
    joining: Joining,
}

/// The state that a group needs only for joining more frames. Reading the group's text does not use it.
#[derive(Default)]
pub(super) struct Joining {
    joiner: Joiner,
    kinds: KindsBySymbol,
}

impl Joining {
    pub(super) fn memory_bytes(&self) -> u64 {
        self.joiner.memory_bytes() + self.kinds.memory_bytes()
    }
}

impl Group {
    pub(super) fn new() -> Group {
        Group { coded: Box::new(Coded::new(Joiner::empty_grammar())), joining: Joining::default() }
    }

    pub(super) fn into_parts(self) -> (Content, Joining) {
        (Content::Coded(self.coded), self.joining)
    }

    /// The reverse of [`Group::into_parts`]. Returns `None` if `content` is stored text, which has no
    /// grammar.
    pub(super) fn from_parts(content: Content, joining: Joining) -> Option<Group> {
        let Content::Coded(coded) = content else { return None };
        Some(Group { coded, joining })
    }

    /// Lends the group's text to `work`.
    pub(super) fn with_content<T>(self, work: impl FnOnce(&Content) -> T) -> (Group, T) {
        let (content, joining) = self.into_parts();
        let result = work(&content);
        (Group::from_parts(content, joining).unwrap_or_else(Group::new), result)
    }

    pub(super) fn memory_bytes(&self) -> u64 {
        self.coded.memory_bytes() + self.joining.memory_bytes()
    }

    pub(crate) fn memory_without_shortcuts(&self) -> u64 {
        self.memory_bytes() - self.coded.memory_of_shortcuts()
    }

    /// Makes room for `frames` at once, if `budget` has it, which saves moving the grammar as it grows.
    pub(super) fn reserve<'a>(&mut self, frames: impl Iterator<Item = &'a Frame>, budget: Budget) {
        let mut growth = GrammarSize::of_plain(0);
        for size in frames.map(Frame::size_when_blank) {
            (growth.rules, growth.symbols) =
                (growth.rules + size.rules, growth.symbols + size.symbols);
        }
        if budget.spend(self.memory_bytes() + growth.memory()).is_ok() {
            self.coded.grammar.reserve(growth);
        }
    }

    /// Joins `frames`, each with its payload, to the group. If memory allows, the next batch of frames is
    /// decoded while the previous one is joined. `budget` must also cover the memory that the group already
    /// holds. After an error the group must not be used.
    pub(super) fn extend(
        &mut self,
        frames: impl Iterator<Item = Result<(Frame, Payload)>>,
        workers: &Workers,
        budget: Budget,
    ) -> Result<()> {
        // `waiting` holds the unpacked frames that are not joined yet. `held` is the bytes of memory that
        // they take, and `growth` the bytes that joining them is likely to add to the group.
        let (mut waiting, mut held, mut growth) = (Vec::new(), 0, 0);
        let mut frames = frames.peekable();
        let mut was_unlinked = true;
        while let Some(next) = frames.peek() {
            // What a linked frame adds to the group is only an estimate, so it is planned with half of the budget.
            let is_exact =
                was_unlinked && next.as_ref().is_ok_and(|(frame, _)| !frame.needs_joining());
            let spare = (budget.share(if is_exact { 1 } else { 2 }).bytes() as u64)
                .saturating_sub(self.memory_bytes() + held + growth);
            let batch = FrameBatch::take_from(&mut frames, workers, (spare, is_exact))?;
            was_unlinked = batch.frames.iter().all(|(frame, _)| !frame.needs_joining());
            let (need, next_growth) = (batch.memory_to_unpack, batch.memory_when_joined);
            let (workers, mut unpacked) = (workers.for_text(batch.text_len), Vec::new());
            let unpack = || {
                unpacked =
                    parallel::map(batch.frames, |(frame, payload)| Unpacked::of(&frame, payload))
            };
            if !waiting.is_empty() && need <= spare {
                let left = budget.spend(held + need)?;
                workers.run_beside(unpack, || self.append_all(waiting, left))?;
            } else {
                self.append_all(waiting, budget.spend(held)?)?;
                if budget.spend(self.memory_bytes() + need + 2 * next_growth).is_err() {
                    self.coded.drop_shortcuts();
                }
                budget.spend(self.memory_bytes() + need)?;
                workers.run(unpack);
            }
            (waiting, held, growth) = (unpacked, need, next_growth);
        }
        self.append_all(waiting, budget.spend(held)?)
    }

    fn append_all(&mut self, frames: Vec<Result<Unpacked>>, budget: Budget) -> Result<()> {
        frames.into_iter().try_for_each(|frame| self.append(frame?, budget))
    }

    /// Makes the grammar one of the very text, with any lifted numbers spelled out.
    pub(crate) fn spell(&mut self, budget: Budget) -> Result<()> {
        let joiner = self.coded.spell(budget.spend(self.joining.memory_bytes())?)?;
        joiner.into_iter().for_each(|joiner| self.joining.joiner = joiner);
        Ok(())
    }

    /// Joins the template of `frame` if it has numbers, which is the first step of joining it. With `decodes_all`, its
    /// numbers are checked too. If this finds damage, the group can still be used.
    pub(super) fn admit(
        &mut self,
        frame: Unpacked,
        decodes_all: bool,
        budget: Budget,
    ) -> Result<Unpacked> {
        let Own::Unlifted(unlifted) = frame.own else { return Ok(frame) };
        let budget = budget.spend(self.joining.memory_bytes() + self.coded.memory_of_tables())?;
        let Coded { grammar, numbers, .. } = &mut *self.coded;
        let numbers = numbers.get_or_insert_default();
        let admitted = numbers.admit(*unlifted, grammar, budget)?;
        if decodes_all {
            numbers.check_blocks(&admitted, grammar)?;
        }
        Ok(Unpacked { own: Own::Admitted(Box::new(admitted)), ..frame })
    }

    /// The number of templates that have been joined.
    pub(super) fn template_count(&self) -> u64 {
        self.coded.numbers.as_ref().map_or(0, |numbers| numbers.template_count)
    }

    /// Joins zeros in place of the template of a lost frame, which has these `fields`, so that later excerpts find
    /// the templates before it.
    pub(super) fn stand_in_for_template(
        &mut self,
        fields: NumberFields,
        budget: Budget,
    ) -> Result<()> {
        let Coded { grammar, numbers, .. } = &mut *self.coded;
        numbers.get_or_insert_default().admit_lost(
            fields.continues,
            fields.template_len,
            grammar,
            budget,
        )
    }

    pub(super) fn append(&mut self, frame: Unpacked, budget: Budget) -> Result<()> {
        // An excerpt has the digits of its origin, so those must be in the grammar.
        if frame.steps.is_some() {
            if !matches!(frame.own, Own::Text(_)) {
                self.coded.numbers.get_or_insert_default();
            }
            self.spell(budget)?;
        }
        let Unpacked { own, steps, layout, text_len, has_lost_text } =
            self.admit(frame, false, budget)?;
        let Group { coded, joining: Joining { joiner, kinds } } = self;
        let budget = budget.spend(coded.memory_of_tables() + kinds.memory_bytes())?;
        let (bare_start, Coded { grammar, numbers, .. }) = (coded.grammar.text_len(), &mut **coded);
        match (own, numbers) {
            (Own::Text(own), numbers) => {
                let budget =
                    budget.spend(numbers.as_ref().map_or(0, |numbers| numbers.memory_bytes()))?;
                joiner.append(grammar, own.as_segment(), steps.as_deref(), budget)?
            }
            (Own::Admitted(frame), Some(numbers)) => {
                numbers.append(*frame, steps.as_deref(), (grammar, joiner), budget)?
            }
            _ => return Err(wrong_length()),
        }
        let bare = bare_start..coded.grammar.text_len();
        let fit = |layout: Layout| {
            let (len, holds) = (bare.end - bare.start, kinds.in_range(&coded.grammar, bare));
            layout.fitted(len, if has_lost_text { holds.without_structure() } else { holds })
        };
        let layout = layout.map(fit).transpose()?;
        if coded.add_frame(bare_start, layout) == Some(text_len) {
            Ok(())
        } else {
            Err(wrong_length())
        }
    }
}
