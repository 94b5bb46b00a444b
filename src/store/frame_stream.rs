//! Gives the frames of an archive that is read from front to back, and checks the records between them.

use std::io::{BufReader, Read};

use super::proving::Prover;
use crate::error::Result;
use crate::format::directory::record::{DIRECTORY, DirectoryRecord};
use crate::format::frame::Frame;
use crate::format::payload::{Payload, PayloadChecks, read_exactly};
use crate::format::reading::{Record, RecordReader, Stream};
use crate::format::table;
use crate::runtime::Budget;

pub(super) struct FrameStream<R> {
    input: Stream<R>,
    pub records: RecordReader,
    pub has_met_parity: bool,
    /// The prover of the directory's tables and its budget, if they are being proved.
    prover: Option<(Prover, Budget)>,
}

impl<R: Read> FrameStream<R> {
    pub(super) fn new(input: R) -> Self {
        FrameStream {
            input: Stream(input),
            records: RecordReader::default(),
            has_met_parity: false,
            prover: None,
        }
    }

    /// The next frame, whose payload must be read next. `None` at the end of the archive.
    pub(super) fn next(&mut self) -> Result<Option<Frame>> {
        while let Some(record) = self.records.next(&mut self.input)? {
            let place = self.records.latest_payload(record.unread_len());
            let checked = match record {
                Record::Frame(frame) => return Ok(Some(frame)),
                Record::Skippable(checks, Some(record)) => self.check(checks, record),
                Record::Skippable(checks, None) => {
                    checks.pass("a record of a later release", &mut self.input)
                }
                Record::Parity(checks, ..) => {
                    self.has_met_parity = true;
                    checks.pass("its parity", &mut self.input)
                }
                Record::SmallTable(..) => Ok(()),
            };
            checked.map_err(|error| error.at(place))?;
        }
        Ok(None)
    }

    pub(super) fn read_payload(&mut self, frame: &Frame) -> Result<Payload> {
        let place = self.records.latest_payload(frame.payload_len());
        frame.read_payload(&mut self.input).map_err(|error| error.at(place))
    }

    /// Reads the payload of a `record` of the directory, and checks it or hands it to the prover.
    fn check(&mut self, checks: PayloadChecks, record: DirectoryRecord) -> Result<()> {
        let payload = checks.read(DIRECTORY, |out| read_exactly(&mut self.input, out))?;
        let unpack = |table_len| table::unpack(&payload, table_len, DIRECTORY);
        match (&record, &mut self.prover) {
            (&DirectoryRecord::Map { table_len, .. }, _) => {
                self.records.log.confirm_map(&unpack(table_len)?)
            }
            (
                &DirectoryRecord::TarTable { table_len, .. }
                | &DirectoryRecord::Openings { table_len, .. },
                Some((prover, budget)),
            ) => {
                prover.claim(record, unpack(table_len)?, self.records.member_start)?;
                budget.spend_growing(prover.memory_bytes()).map(drop)
            }
            _ => Ok(()),
        }
    }

    /// Proves the tables of the directory from here on, with `budget` for their claims. Does nothing once some
    /// of the archive has been read, since tables about the rest may have gone by.
    pub(super) fn start_proving(&mut self, budget: Budget) {
        self.prover = (self.records.members == 0).then(|| (Prover::default(), budget));
    }

    /// Proves what the tables say of `text`, which starts at `offset` of the archive's text.
    pub(super) fn prove(&mut self, offset: u128, text: &[u8]) -> Result<()> {
        self.prover.iter_mut().try_for_each(|(prover, _)| prover.push(offset, text))
    }

    /// Fails if a table is about text that has not been proved.
    pub(super) fn finish_proving(&mut self) -> Result<()> {
        self.prover.take().map_or(Ok(()), |(prover, _)| prover.finish())
    }
}

/// Verifies every checksum of the bytes of the archive in `input`, without decoding any frame.
pub(crate) fn check_bytes(input: impl Read) -> Result<()> {
    let mut frames = FrameStream::new(BufReader::with_capacity(1 << 16, input));
    while let Some(frame) = frames.next()? {
        let place = frames.records.latest_payload(frame.payload_len());
        frame.checks().pass("a frame", &mut frames.input).map_err(|error| error.at(place))?;
    }
    Ok(())
}
