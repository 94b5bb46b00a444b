//! Rewrites the segments of a text in a question's alphabet, so that its letters can be counted. It also
//! warns about or refuses text that does not suit the alphabet.

use super::file_checks::FileChecks;
use super::grammar_map::GrammarMap;
use super::transducer::{NOT_UTF8_MARK, Transducer};
use crate::error::{Error, Result};
use crate::grammar::Segment;
use crate::grammar::walk::{REST, State};
use crate::text::alphabet::Alphabet;
use crate::text::boundary::{Boundary, FileStart, ScanPlan};
use crate::text::fasta::BROKEN_FASTQ;
use crate::text::fasta::machine::{BROKEN_MARK, STRAY_HEADER_MARK};
use crate::text::reading::Reading;
use crate::text::shown::{Shown, Visitor};
use crate::text::words::WordStage;
use crate::warning::{Warning, Warnings};

const UNWANTED_FASTQ: &str =
    "the text holds FASTQ (a line starts with @ or +), whose qualities would count as bases";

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
    pub plan: ScanPlan,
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

    /// Translates a segment and passes the result to `visit`. Of the boundaries between files, `visit` gets
    /// those at which a part starts, as its breaks.
    pub(crate) fn pass(
        &mut self,
        Shown { segment, ranges, breaks: boundaries, budget }: Shown<'_, Boundary<'_>>,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let Translator { plan, checks, decoder, letters } = self;
        checks.check_segment(segment, ranges.map_or(0, |ranges| ranges[0].start))?;
        let first_states = boundaries.iter().map(|boundary| checks.first_state_of(boundary.next));
        let first_states = first_states.collect::<Result<Vec<State>>>()?;
        let (last, mut boundaries) = (boundaries.last().map(|last| last.next), boundaries.to_vec());
        boundaries.retain(|boundary| plan.decodes_files || boundary.next.starts_part);
        let breaks = Vec::from_iter(boundaries.iter().map(|boundary| boundary.at));
        let shown = Shown { segment, ranges, breaks: &breaks, budget };
        let mut translate = |decoded: Shown<'_>| {
            letters.pass(decoded, &mut |shown| {
                let of_files = shown.breaks.iter().zip(&boundaries);
                let of_parts = of_files.filter(|(_, boundary)| boundary.next.starts_part);
                visit(Shown { breaks: &Vec::from_iter(of_parts.map(|(&at, _)| at)), ..shown })
            })
        };
        if decoder.state == REST && first_states.iter().all(|&state| state == REST) {
            last.into_iter().for_each(|file| checks.present.clone_from(file));
            return translate(shown);
        }
        let mut last_states = Vec::new();
        let restart = |state| {
            last_states.push(state);
            first_states[last_states.len() - 1]
        };
        decoder.pass(shown, restart, &mut translate)?;
        for (state, boundary) in last_states.into_iter().zip(boundaries) {
            checks.check_end_of_file(state)?;
            checks.present.clone_from(boundary.next);
        }
        checks.check_decoding(decoder.state)
    }

    /// Reads `lead_in`, which stands in for all the text before a shard, only for the state in which it
    /// leaves the translator. Its letters are dropped.
    pub(crate) fn skip(&mut self, lead_in: Shown<'_>) -> Result<()> {
        self.letters.pass(lead_in, &mut |_| Ok(()))?;
        // The stand-in text may start inside a character, which must not cause a warning about invalid UTF-8.
        self.letters.census.fill(0);
        Ok(())
    }

    /// Ends the last file and the last part. If the text `is_continued` by another shard, only passes on the
    /// finished letters that are still held back. `end` is an empty segment, which carries the budget.
    pub(crate) fn finish(
        &mut self,
        end: Shown<'_>,
        is_continued: bool,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        if !is_continued {
            let breaks = &[Boundary { at: 0, next: &FileStart::end_of_text() }];
            return self.pass(
                Shown { segment: end.segment, ranges: None, breaks, budget: end.budget },
                visit,
            );
        }
        let LastStage::Words(words) = &mut self.letters.last else { return Ok(()) };
        visit(end.with_plain(&words.translate_plain(&[], false)?, &[]))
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
    fn pass(&mut self, shown: Shown<'_>, visit: &mut Visitor<'_>) -> Result<()> {
        let Letters { stage, census, last, .. } = self;
        let Some(stage) = stage else { return last.pass(shown, visit) };
        let transducer = stage.transducer;
        let restart = |_| transducer.first_state();
        stage.pass(shown, restart, &mut |translated| {
            take_census(translated.segment, census);
            match transducer {
                Transducer::Fasta { lenient } if census[usize::from(BROKEN_MARK)] > 0 => {
                    Err(Error::invalid_input(if lenient { BROKEN_FASTQ } else { UNWANTED_FASTQ }))
                }
                _ => last.pass(translated, visit),
            }
        })
    }
}

/// Passes the translation of `text`, the plain text of `shown`, to `visit` in pieces that are too small to
/// need a budget. `translate` gets each piece, and then `None` if a break follows. It returns the translation,
/// and the bytes of memory that it holds.
fn pass_in_pieces(
    shown: Shown<'_>,
    text: &[u8],
    visit: &mut Visitor<'_>,
    mut translate: impl FnMut(Option<&[u8]>) -> Result<(Vec<u8>, u64)>,
) -> Result<()> {
    const PIECE_BYTES: usize = 1 << 19;
    for piece in text.chunks(PIECE_BYTES).map(Some).chain(shown.breaks.first().map(|_| None)) {
        let (translated, held) = translate(piece)?;
        let (segment, end) =
            (Segment::Plain(&translated), piece.is_none().then_some(translated.len()));
        visit(Shown {
            segment,
            ranges: None,
            breaks: end.as_slice(),
            budget: shown.budget.spend_growing(held)?,
        })?;
    }
    Ok(())
}

impl LastStage<'_> {
    fn pass(&mut self, shown: Shown<'_>, visit: &mut Visitor<'_>) -> Result<()> {
        match (self, shown.segment) {
            (LastStage::Nothing, _) => visit(shown),
            (LastStage::LowerCase, Segment::Grammar(grammar)) => {
                let budget = shown.budget.spend(grammar.memory_bytes())?;
                visit(Shown {
                    segment: Segment::Grammar(&grammar.to_ascii_lowercase()),
                    budget,
                    ..shown
                })
            }
            (LastStage::LowerCase, Segment::Plain(text)) => {
                pass_in_pieces(shown, text, visit, |piece| {
                    Ok((piece.unwrap_or_default().to_ascii_lowercase(), 0))
                })
            }
            (LastStage::Words(words), Segment::Grammar(grammar)) => {
                let (translated, breaks) = words.translate(grammar, shown)?;
                visit(shown.with_grammar(&translated, &breaks, words.memory_bytes())?)
            }
            (LastStage::Words(words), Segment::Plain(text)) => {
                pass_in_pieces(shown, text, visit, |piece| {
                    let codes =
                        words.translate_plain(piece.unwrap_or_default(), piece.is_none())?;
                    Ok((codes, words.memory_bytes()))
                })
            }
        }
    }
}

impl Stage {
    fn new(transducer: Transducer) -> Stage {
        Stage { transducer, state: transducer.first_state() }
    }

    /// Passes the translation of a segment to `visit`. `restart` gets the transducer's state at each break
    /// (the end of a file), and returns the state in which to go on.
    fn pass(
        &mut self,
        shown: Shown<'_>,
        mut restart: impl FnMut(State) -> State,
        visit: &mut Visitor<'_>,
    ) -> Result<()> {
        let Stage { transducer, state } = self;
        match shown.segment {
            Segment::Plain(text) => pass_in_pieces(shown, text, visit, |piece| {
                let translated;
                (translated, *state) = match piece {
                    Some(piece) => transducer.read_all(*state, piece),
                    None => (transducer.finish(*state), restart(*state)),
                };
                Ok((translated, 0))
            }),
            Segment::Grammar(grammar) => {
                let mut breaks = shown.breaks.to_vec();
                let translated;
                (translated, *state) = GrammarMap::apply(
                    *transducer,
                    grammar,
                    *state,
                    &mut breaks,
                    restart,
                    shown.budget,
                )?;
                visit(shown.with_grammar(&translated, &breaks, 0)?)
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
