//! Describes which strings a question counts: all grams, or a list of patterns. Shards use the description to
//! find the occurrences that span their cuts.

use std::collections::BTreeMap;
use std::ops::Range;

use super::reading::Reading;

/// For each string, the byte offsets at which it starts in some translated text (text rewritten in the
/// question's alphabet), in rising order.
pub(crate) type Occurrences<'t> = BTreeMap<&'t [u8], Vec<usize>>;

/// A function that calls its callback with the byte range of each occurrence of a counted string in
/// translated text (text rewritten in the question's alphabet). The occurrences of any one string come in
/// rising order.
pub(crate) type Locate<'a> = Box<dyn Fn(&[u8], &mut dyn FnMut(Range<usize>)) + 'a>;

/// Describes the strings that a question counts, so that they can be found around the cuts between shards.
pub(crate) struct Sought<'a> {
    /// How the question reads text. The words of any patterns are already in its table of word numbers.
    pub reading: Reading,
    pub overlapping: bool,
    /// The length in bytes of the longest sought string, once it is rewritten in the question's alphabet.
    pub longest: usize,
    /// A hash of the question's patterns, if it has any, to tell one question from another.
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
