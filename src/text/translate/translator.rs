//! Rewrites the segments of a text in a question's alphabet, so that its letters can be counted. It also
//! warns about or refuses text that does not suit the alphabet.

use super::file_checks::FileChecks;
use super::grammar_map::GrammarMap;
use super::transducer::{NOT_UTF8_MARK, Transducer};
use crate::error::{Error, Result};
use crate::grammar::Segment;
use crate::grammar::walk::{REST, State};
use crate::runtime::Budget;
use crate::text::alphabet::Alphabet;
use crate::text::boundary::{Boundary, FileStart, ScanPlan};
use crate::text::fasta::BROKEN_FASTQ;
use crate::text::fasta::machine::{BROKEN_MARK, STRAY_HEADER_MARK};
use crate::text::reading::Reading;
use crate::text::words::WordStage;
use crate::warning::{Warning, Warnings};

/// A callback that takes a translated segment, its breaks, and the memory budget that is left beside it. A
/// *break* marks the end of a file or part. It is an index into the start sequence, or else the end of a
/// plain segment.
type Visitor<'a> = dyn FnMut(Segment<'_>, &[usize], Budget) -> Result<()> + 'a;

struct Stage {
    transducer: Transducer,
    state: State,
}

/// The last stage of rewriting a text in an alphabet, which runs after any transducers (byte-by-byte
/// converters).
enum LastStage<'a> {
    Nothing,
    LowerCase,
    Words(WordStage<'a>),
}

/// Translates the segments of one text, in order.
pub(crate) struct Translator<'a> {
    plan: ScanPlan,
    checks: FileChecks,
    /// Turns the files that are in UTF-16 into UTF-8. A segment that has no UTF-16 skips this stage.
    decoder: Stage,
    letters: Letters<'a>,
}

/// Turns UTF-8 into the letters of the alphabet.
struct Letters<'a> {
    alphabet: Alphabet,
    stage: Option<Stage>,
    /// How often each byte value has occurred in the text after it was rewritten by `stage`. The counts show
    /// whether the text suits the alphabet, and so lead to warnings and refusals.
    census: [u64; 256],
    last: LastStage<'a>,
}

impl<'a> Translator<'a> {
    pub(crate) fn new(reading: &'a mut Reading) -> Self {
        let Reading { alphabet, lenient, folds_case, seeks_non_ascii, .. } = *reading;
        let (transducer, last) = match alphabet {
            Alphabet::Bytes if folds_case => (None, LastStage::LowerCase),
            Alphabet::Bytes => (None, LastStage::Nothing),
            Alphabet::Chars => (Some(Transducer::Chars { folds_case }), LastStage::Nothing),
            Alphabet::Fasta | Alphabet::Residues => {
                (Some(Transducer::Fasta { lenient }), LastStage::Nothing)
            }
            Alphabet::Words | Alphabet::SpacedWords => {
                (None, LastStage::Words(reading.word_stage()))
            }
        };
        let mut plan = alphabet.scan_plan(lenient);
        plan.seeks_code_pages |= seeks_non_ascii;
        Translator {
            plan,
            checks: FileChecks::new(alphabet, lenient),
            decoder: Stage::new(Transducer::Utf16),
            letters: Letters {
                alphabet,
                stage: transducer.map(Stage::new),
                census: [0; 256],
                last,
            },
        }
    }

    pub(crate) fn scan_plan(&self) -> ScanPlan {
        self.plan
    }

    /// Translates `segment` and passes the result to `visit`. Of the `boundaries` between files, `visit` gets
    /// those at which a part starts, as *breaks*: places where one part's counts end.
    pub(crate) fn pass(
        &mut self,
        segment: Segment<'_>,
        boundaries: &[Boundary<'_>],
        budget: Budget,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let Translator { plan, checks, decoder, letters } = self;
        checks.check_segment(segment)?;
        let first_states = boundaries.iter().map(|boundary| checks.first_state_of(boundary.next));
        let first_states = first_states.collect::<Result<Vec<State>>>()?;
        let (last, mut boundaries) = (boundaries.last().map(|last| last.next), boundaries.to_vec());
        boundaries.retain(|boundary| plan.decodes_files || boundary.next.starts_part);
        let (boundaries, breaks) =
            (&boundaries, Vec::from_iter(boundaries.iter().map(|boundary| boundary.at)));
        let mut translate = |segment: Segment<'_>, breaks: &[usize], budget| {
            letters.pass(segment, breaks, budget, &mut |segment, breaks, budget| {
                let of_parts =
                    breaks.iter().zip(boundaries).filter(|(_, boundary)| boundary.next.starts_part);
                visit(segment, &Vec::from_iter(of_parts.map(|(&at, _)| at)), budget)
            })
        };
        if decoder.state == REST && first_states.iter().all(|&state| state == REST) {
            checks.enter(last);
            return translate(segment, &breaks, budget);
        }
        let mut last_states = Vec::new();
        let restart = |state| {
            last_states.push(state);
            first_states[last_states.len() - 1]
        };
        decoder.pass(segment, &breaks, restart, budget, &mut translate)?;
        for (state, boundary) in last_states.into_iter().zip(boundaries) {
            checks.check_end_of_file(state)?;
            checks.enter(Some(boundary.next));
        }
        checks.check_decoding(decoder.state)
    }

    /// Reads `text`, a lead-in that stands in for all the text before a shard, only for the state in which it
    /// leaves the translator. Its letters are dropped.
    pub(crate) fn skip(&mut self, text: &[u8], budget: Budget) -> Result<()> {
        self.letters.pass(Segment::Plain(text), &[], budget, &mut |_, _, _| Ok(()))?;
        // The stand-in text may start inside a character, which must not cause a warning about invalid UTF-8.
        self.letters.census.fill(0);
        Ok(())
    }

    /// Passes on the finished letters that are still held back, at the end of a shard that more text follows.
    pub(crate) fn flush(&mut self, budget: Budget, visit: &mut Visitor<'_>) -> Result<()> {
        let LastStage::Words(words) = &mut self.letters.last else { return Ok(()) };
        visit(Segment::Plain(&words.translate_plain(&[], false)?), &[], budget)
    }

    /// Ends the last file, and the last part.
    pub(crate) fn finish(&mut self, budget: Budget, visit: &mut Visitor<'_>) -> Result<()> {
        let end = Boundary { at: 0, next: &FileStart::end_of_text() };
        self.pass(Segment::Plain(&[]), &[end], budget, visit)
    }

    /// The warnings about the text so far. They matter after a refusal too, since they may explain it.
    pub(crate) fn into_warnings(self) -> Warnings {
        let (mut warnings, Letters { alphabet, census, .. }) = (self.checks.warnings, self.letters);
        let has = |mark: u8| census[usize::from(mark)] > 0;
        // A text that is compressed or a tar would set off each of the warnings below. It already has a
        // warning about the whole text (`files == 0`), so no more are added.
        let noticed = match alphabet {
            _ if warnings.0.iter().any(|warning| warning.files == 0) => [None, None],
            Alphabet::Chars => [has(NOT_UTF8_MARK).then_some(Warning::NotUtf8), None],
            Alphabet::Fasta | Alphabet::Residues => [
                has(STRAY_HEADER_MARK).then_some(Warning::HeaderInsideLine),
                judge_sequence(&census).filter(|_| alphabet == Alphabet::Fasta),
            ],
            _ => [None, None],
        };
        noticed.into_iter().flatten().for_each(|warning| warnings.add(warning, &[]));
        warnings
    }
}

impl Letters<'_> {
    fn pass(
        &mut self,
        segment: Segment<'_>,
        breaks: &[usize],
        budget: Budget,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let Letters { stage, census, last, .. } = self;
        let Some(stage) = stage else { return last.pass(segment, breaks, budget, visit) };
        let transducer = stage.transducer;
        let restart = |_| transducer.first_state();
        stage.pass(segment, breaks, restart, budget, &mut |translated, breaks, budget| {
            take_census(translated, census);
            match transducer {
                Transducer::Fasta { lenient } if census[usize::from(BROKEN_MARK)] > 0 => {
                    let unwanted = "the text holds FASTQ (a line starts with @ or +), whose qualities would count as bases";
                    Err(Error::invalid_input(if lenient { BROKEN_FASTQ } else { unwanted }))
                }
                _ => last.pass(translated, breaks, budget, visit),
            }
        })
    }
}

/// Plain text is rewritten in the question's alphabet this many bytes at a time, so that the result is too
/// small to need a budget.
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

impl Stage {
    fn new(transducer: Transducer) -> Stage {
        Stage { transducer, state: transducer.first_state() }
    }

    /// Passes the translation of `segment` to `visit`. `restart` gets the transducer's state at each of the
    /// `breaks` (the ends of files), and returns the state in which to go on.
    fn pass(
        &mut self,
        segment: Segment<'_>,
        breaks: &[usize],
        mut restart: impl FnMut(State) -> State,
        budget: Budget,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        match segment {
            Segment::Plain(text) => {
                for bytes in text.chunks(PLAIN_BYTES) {
                    let translated;
                    (translated, self.state) = self.transducer.read_all(self.state, bytes);
                    visit(Segment::Plain(&translated), &[], budget)?;
                }
                if breaks.is_empty() {
                    return Ok(());
                }
                let rest = self.transducer.finish(self.state);
                self.state = restart(self.state);
                visit(Segment::Plain(&rest), &[rest.len()], budget)
            }
            Segment::Grammar(grammar) => {
                let mut breaks = breaks.to_vec();
                let (translated, state) = GrammarMap::apply(
                    self.transducer,
                    grammar,
                    self.state,
                    &mut breaks,
                    restart,
                    budget,
                )?;
                self.state = state;
                visit(
                    Segment::Grammar(&translated),
                    &breaks,
                    budget.spend(translated.memory_bytes())?,
                )
            }
        }
    }
}

/// Adds to `census` how often each byte value occurs in the text of `segment`.
fn take_census(segment: Segment<'_>, census: &mut [u64; 256]) {
    match segment {
        Segment::Plain(text) => text.iter().for_each(|&byte| census[usize::from(byte)] += 1),
        Segment::Grammar(grammar) => {
            let counts = census.iter_mut().zip(grammar.symbol_occurrences());
            counts.for_each(|(count, more)| *count = count.saturating_add(more));
        }
    }
}

/// Warns that the text does not look like DNA if a twentieth or more of its sequence is something other than
/// A, C, G, T or N. `census` has the count of each translated byte.
fn judge_sequence(census: &[u64; 256]) -> Option<Warning> {
    let count = |bytes: &[u8]| {
        bytes.iter().map(|&byte| u128::from(census[usize::from(byte)])).sum::<u128>()
    };
    // Bytes outside ASCII are left out of the total, since they are mostly byte order marks.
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
