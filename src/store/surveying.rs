//! Decodes and verifies all of a damaged archive's text, to find exactly which of it is lost.

use super::access::Store;
use super::cache::Decoded;
use super::damaged_join::{Verified, check_text_in};
use super::losses::{Fault, Loss, Losses};
use crate::error::Result;

impl Store<'_> {
    /// All losses of the archive's text, and the faults of its frames. O(text).
    pub(crate) fn find_losses(&mut self) -> Result<(Losses, Vec<Fault>)> {
        let (mut losses, mut faults) = (Losses::default(), Vec::new());
        for last in self.index.groups().map(|group| group.end - 1) {
            self.cache.clear();
            let (entry, text) = (&self.index.entries[last], self.index.text_of(last));
            let checked = match entry.frame.source_count() {
                0 => self.check_alone(last).map(|()| Losses::default()),
                _ => self.join_damaged(last, Verified::All).map(|(Decoded { lost, .. }, found)| {
                    faults.extend(found);
                    lost
                }),
            };
            match checked {
                Ok(lost) => lost.0.iter().for_each(|Loss { text: inside, fault }| {
                    losses.push(text.start + inside.start..text.start + inside.end, fault)
                }),
                Err(error) => {
                    let fault = Fault::of(error, entry.payload_bytes())?;
                    losses.push(text, &fault.clone().into());
                    faults.push(fault);
                }
            }
            self.budget.share(4).spend_growing(losses.memory_bytes())?;
        }
        losses.0.retain(|loss| !loss.text.is_empty());
        Ok((losses, faults))
    }

    /// Verifies the text of the frame with this `number`, which has no sources.
    fn check_alone(&mut self, number: usize) -> Result<()> {
        let (frame, unit) = (
            &self.index.entries[number].frame,
            self.unit_ending_at(number, self.index.text_of(number)),
        );
        self.with_unit(&unit, |content, workers, budget| {
            content.prepare_for_bulk(budget);
            check_text_in(content, 0..frame.text_len(), frame, workers)
        })
    }
}
