//! The strings that a question counts, be they all grams or some patterns.

use std::collections::BTreeMap;
use std::ops::Range;

use super::reading::Reading;

/// Where each string starts in some translated text, in rising order.
pub(crate) type Occurrences<'t> = BTreeMap<&'t [u8], Vec<usize>>;

/// Passes the occurrences in a translated text; those of one string in rising order.
pub(crate) type Locate<'a> = Box<dyn Fn(&[u8], &mut dyn FnMut(Range<usize>)) + 'a>;

pub(crate) struct Sought<'a> {
    /// The words of any patterns have their numbers in it.
    pub reading: Reading,
    pub overlapping: bool,
    /// The bytes of the longest string, translated.
    pub longest: usize,
    /// The hash of any patterns.
    pub fingerprint: u64,
    pub locate: Locate<'a>,
}

impl Sought<'_> {
    pub(crate) fn occurrences<'t>(&self, text: &'t [u8]) -> Occurrences<'t> {
        let mut found = Occurrences::new();
        (self.locate)(text, &mut |range| {
            found.entry(&text[range.clone()]).or_default().push(range.start)
        });
        found
    }
}
