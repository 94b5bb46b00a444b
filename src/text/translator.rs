//! Spells a text in an alphabet, and notices where the text is not what that takes it for.

use super::alphabet::Alphabet;
use super::grammar_map::GrammarMap;
use super::reading::Reading;
use super::sequences::FASTQ_MARK;
use super::transducer::{NOT_UTF8_MARK, NOT_UTF16_MARK, Transducer};
use super::words::WordStage;
use crate::compressed::{Format, SIGNATURE_BYTES, is_tar};
use crate::error::{Error, Result};
use crate::grammar::Segment;
use crate::grammar::walk::State;
use crate::resources::Budget;
use crate::utf16::{Utf16, detect_utf32};
use crate::warning::Warning;

/// The start of a text by which its encoding is judged.
pub(crate) const OPENING_BYTES: usize = 4096;

/// What the segments of a text must preserve.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    EveryByte,
    /// Line breaks inside the sequence of a FASTA record may be left out, and perhaps blanks too.
    FastaRecords {
        without_blanks: bool,
    },
}

/// Takes a segment, its breaks, and the memory that is left beside it. At a *break*, one text ends and
/// another starts. Each is a place in the start sequence, or else the end of a plain segment.
pub(crate) type Visitor<'a> = dyn FnMut(Segment<'_>, &[usize], Budget) -> Result<()> + 'a;

struct Stage {
    transducer: Transducer,
    state: State,
    /// How often it has written each byte.
    census: [u64; 256],
}

/// What follows the transducers.
enum LastStage<'a> {
    Nothing,
    LowerCase,
    Words(WordStage<'a>),
}

/// Translates the segments of one text, in order.
pub(super) struct Translator<'a> {
    alphabet: Alphabet,
    stages: Vec<Stage>,
    last: LastStage<'a>,
    /// What is wrong with the text as bytes: the first compression or wide encoding that was seen.
    warning: Option<Warning>,
}

/// The name of the encoding of a text with this `opening`, if it is UTF-16 or UTF-32, and the order of the former.
fn wide_encoding(opening: &[u8]) -> (Option<&'static str>, Option<Utf16>) {
    let (utf32, is_compressed) = (detect_utf32(opening), Format::of(opening).is_some());
    let utf16 = Utf16::detect(opening).filter(|_| utf32.is_none() && !is_compressed);
    (utf32.or(utf16.map(Utf16::name)), utf16)
}

pub(crate) fn is_wide(opening: &[u8]) -> bool {
    wide_encoding(opening).0.is_some()
}

impl<'a> Translator<'a> {
    pub(super) fn new(reading: &'a mut Reading, opening: &[u8]) -> Result<Self> {
        let Reading { alphabet, lenient, folds_case, .. } = *reading;
        let is_legacy = str::from_utf8(opening).is_err_and(|error| error.error_len().is_some());
        let (wide, utf16) = wide_encoding(opening);
        let (transducer, last) = match alphabet {
            Alphabet::Bytes => {
                // Bytes may be anything, so a short text of an odd length is not taken for wide.
                let wide = wide.filter(|_| opening.len().is_multiple_of(2));
                let warning =
                    wide.map(Warning::WideEncoding).or(is_legacy.then_some(Warning::NotUtf8));
                let last = if folds_case { LastStage::LowerCase } else { LastStage::Nothing };
                return Ok(Translator { alphabet, stages: Vec::new(), last, warning });
            }
            Alphabet::Chars => (Some(Transducer::Chars { folds_case }), LastStage::Nothing),
            Alphabet::Fasta | Alphabet::Residues => {
                (Some(Transducer::Fasta { lenient }), LastStage::Nothing)
            }
            Alphabet::Words | Alphabet::SpacedWords => {
                (None, LastStage::Words(reading.word_stage()))
            }
        };
        if let Some(name) = wide.filter(|_| !lenient || utf16.is_none()) {
            let cause = format!(
                "the text is in {name}; convert it to UTF-8 first (iconv -f {name} -t UTF-8)"
            );
            return Err(Error::invalid_input(cause));
        }
        let stage = |transducer: Transducer| Stage {
            transducer,
            state: transducer.first_state(),
            census: [0; 256],
        };
        let stages =
            utf16.map(Transducer::Utf16).into_iter().chain(transducer).map(stage).collect();
        let warning = (alphabet.is_of_words() && utf16.is_none() && is_legacy)
            .then_some(Warning::NotUtf8)
            .or((alphabet.is_of_sequences() && is_tar(opening)).then_some(Warning::TarHeaders));
        Ok(Translator { alphabet, stages, last, warning })
    }

    pub(super) fn view(&self) -> View {
        match self.stages.first().map(|first| first.transducer) {
            Some(Transducer::Fasta { lenient }) => View::FastaRecords { without_blanks: lenient },
            _ => View::EveryByte,
        }
    }

    pub(super) fn pass(
        &mut self,
        segment: Segment<'_>,
        breaks: &[usize],
        budget: Budget,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let mut buffer = [0; SIGNATURE_BYTES];
        let signature = match segment {
            Segment::Plain(text) => text,
            Segment::Grammar(grammar) => {
                let len = grammar.extract(0, &mut buffer);
                &buffer[..len]
            }
        };
        if let Some(format) = Format::of(signature) {
            let warning = self.warning.insert(Warning::Compressed(format.name));
            if self.alphabet.is_of_sequences() {
                return Err(Error::invalid_input(format!("{warning}, and no FASTA")));
            }
        }
        pass_through(&mut self.stages, segment, breaks, budget, &mut |segment, breaks, budget| {
            self.last.pass(segment, breaks, budget, visit)
        })
    }

    /// Reads `text` for the state that it leaves, and drops its letters.
    pub(super) fn skip(&mut self, text: &[u8], budget: Budget) -> Result<()> {
        pass_through(
            &mut self.stages,
            Segment::Plain(text),
            &[],
            budget,
            &mut |text, _, budget| self.last.pass(text, &[], budget, &mut |_, _, _| Ok(())),
        )?;
        // It may start inside a character, which is no fault of the text.
        self.stages.iter_mut().for_each(|stage| stage.census.fill(0));
        Ok(())
    }

    /// Passes on the finished letters that are still held back.
    pub(super) fn flush(&mut self, budget: Budget, visit: &mut Visitor<'_>) -> Result<()> {
        let LastStage::Words(words) = &mut self.last else { return Ok(()) };
        visit(Segment::Plain(&words.translate_plain(&[], false)?), &[], budget)
    }

    /// What has been noticed. It matters after a refusal too, as its cause.
    pub(super) fn into_warning(self) -> Option<Warning> {
        self.warning.or_else(|| match self.stages.last()? {
            Stage { transducer: Transducer::Chars { .. }, census, .. } => {
                (census[usize::from(NOT_UTF8_MARK)] > 0).then_some(Warning::NotUtf8)
            }
            Stage { census, .. } => {
                (self.alphabet == Alphabet::Fasta).then(|| judge_sequence(census))?
            }
        })
    }
}

/// Plain text is translated in pieces of this size, so that its translation needs no budget.
const PLAIN_BYTES: usize = 1 << 19;

impl LastStage<'_> {
    fn pass(
        &mut self,
        segment: Segment<'_>,
        breaks: &[usize],
        budget: Budget,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        match (self, segment) {
            (LastStage::Nothing, _) => visit(segment, breaks, budget),
            (LastStage::LowerCase, Segment::Grammar(grammar)) => {
                let budget = budget.spend(grammar.memory_bytes())?;
                visit(Segment::Grammar(&grammar.to_ascii_lowercase()), breaks, budget)
            }
            (LastStage::Words(words), Segment::Grammar(grammar)) => {
                let mut breaks = breaks.to_vec();
                let translated = words.translate(grammar, &mut breaks, budget)?;
                visit(
                    Segment::Grammar(&translated),
                    &breaks,
                    budget.spend(translated.memory_bytes() + words.memory_bytes())?,
                )
            }
            (last, Segment::Plain(text)) => {
                let pieces = text.chunks(PLAIN_BYTES).map(|piece| (piece, false));
                pieces.chain((!breaks.is_empty()).then_some((&[][..], true))).try_for_each(
                    |(piece, ends_text)| {
                        let (translated, held) = match last {
                            LastStage::Words(words) => {
                                (words.translate_plain(piece, ends_text)?, words.memory_bytes())
                            }
                            _ => (piece.to_ascii_lowercase(), 0),
                        };
                        visit(
                            Segment::Plain(&translated),
                            ends_text.then_some(translated.len()).as_slice(),
                            budget.spend_growing(held)?,
                        )
                    },
                )
            }
        }
    }
}

fn pass_through(
    stages: &mut [Stage],
    segment: Segment<'_>,
    breaks: &[usize],
    budget: Budget,
    visit: &mut Visitor<'_>,
) -> Result<()> {
    let Some((stage, later)) = stages.split_first_mut() else {
        return visit(segment, breaks, budget);
    };
    match segment {
        Segment::Plain(text) => {
            for bytes in text.chunks(PLAIN_BYTES) {
                let translated;
                (translated, stage.state) = stage.transducer.read_all(stage.state, bytes);
                stage.check(Segment::Plain(&translated))?;
                pass_through(later, Segment::Plain(&translated), &[], budget, visit)?;
            }
            if breaks.is_empty() {
                return Ok(());
            }
            let rest = stage
                .transducer
                .finish(std::mem::replace(&mut stage.state, stage.transducer.first_state()));
            stage.check(Segment::Plain(&rest))?;
            pass_through(later, Segment::Plain(&rest), &[rest.len()], budget, visit)
        }
        Segment::Grammar(grammar) => {
            let mut breaks = breaks.to_vec();
            let translated;
            (translated, stage.state) =
                GrammarMap::apply(stage.transducer, grammar, stage.state, &mut breaks, budget)?;
            stage.check(Segment::Grammar(&translated))?;
            let budget = budget.spend(translated.memory_bytes())?;
            pass_through(later, Segment::Grammar(&translated), &breaks, budget, visit)
        }
    }
}

impl Stage {
    /// Takes the census of some `output`, and refuses a text whose counts would be nonsense.
    fn check(&mut self, output: Segment<'_>) -> Result<()> {
        match output {
            Segment::Plain(text) => {
                text.iter().for_each(|&byte| self.census[usize::from(byte)] += 1)
            }
            Segment::Grammar(grammar) => {
                let counts = self.census.iter_mut().zip(grammar.symbol_occurrences());
                counts.for_each(|(count, more)| *count = count.saturating_add(more));
            }
        }
        let cause = match self.transducer {
            Transducer::Utf16(order) if self.census[usize::from(NOT_UTF16_MARK)] > 0 => {
                format!("the text starts as {}, but is cut short or not valid UTF-16 throughout", order.name())
            }
            Transducer::Fasta { lenient: true } if self.census[usize::from(FASTQ_MARK)] > 0 => {
                "the text holds FASTQ (a line starts with @ or +) that is cut short, or not in records of four lines; joined files must each end in a line feed".to_owned()
            }
            Transducer::Fasta { .. } if self.census[usize::from(FASTQ_MARK)] > 0 => {
                "the text holds FASTQ (a line starts with @ or +), whose qualities would count as bases".to_owned()
            }
            _ => return Ok(()),
        };
        Err(Error::invalid_input(cause))
    }
}

/// A warning if a twentieth or more of the sequence is in no k-mer without being an N.
fn judge_sequence(census: &[u64; 256]) -> Option<Warning> {
    let count = |bytes: &[u8]| {
        bytes.iter().map(|&byte| u128::from(census[usize::from(byte)])).sum::<u128>()
    };
    // Bytes outside ASCII are mostly byte order marks.
    let all = count(&Vec::from_iter(0..=0x7F)) - count(b">");
    let other = all - count(b"ACGTN");
    let mostly = |bytes: &[u8], tenths: u128| 10 * count(bytes) >= tenths * other;
    let looks_like = match () {
        () if other == 0 || 20 * other < all => return None,
        () if mostly(b"U", 5) => "RNA",
        () if mostly(b"-.", 5) => "an alignment with gaps",
        () if mostly(b"BDHKMRSVWYX", 9) => "codes for ambiguous bases",
        () if mostly(b"DEFHIKLMPQRSVWYX*", 9) => "protein",
        () => "something other than sequence",
    };
    Some(Warning::NotDna { percent: (100 * other / all) as u8, looks_like })
}
