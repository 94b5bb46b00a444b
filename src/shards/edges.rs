//! What a shard leaves for the cuts beside it, and the counts that lie across those.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::cuts::{self, EdgeSummary};
use super::{ShardPlace, check_order};
use crate::count::patterns::Patterns;
use crate::error::{Error, Result};
use crate::format::metadata;
use crate::runtime::Resources;
use crate::stats::query::Query;
use crate::stats::ranking::answer::Row;
use crate::text::Sought;

const SEALED_AS: &str = "the edges of a shard";

/// The first and last letters of a [`Shard`](crate::Shard), and a summary of the greedy scan between them.
///
/// For grams or patterns of up to m letters, it has 6m letters, and m more for each that overlaps itself at an edge.
#[derive(Clone, Debug)]
pub struct ShardEdges(EdgeFields);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct EdgeFields {
    place: ShardPlace,
    question: QuestionKey,
    summary: EdgeSummary,
}

/// Enough of a question to notice edges that were made for another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct QuestionKey {
    alphabet: u8,
    folds_case: bool,
    overlapping: bool,
    longest: usize,
    fingerprint: u64,
}

impl QuestionKey {
    fn of(&Sought { ref reading, overlapping, longest, fingerprint, .. }: &Sought<'_>) -> Self {
        let (alphabet, folds_case) = (reading.alphabet.number(), reading.folds_case);
        QuestionKey { alphabet, folds_case, overlapping, longest, fingerprint }
    }
}

impl ShardEdges {
    pub(super) fn new(place: ShardPlace, sought: &Sought<'_>, summary: EdgeSummary) -> ShardEdges {
        ShardEdges(EdgeFields { place, question: QuestionKey::of(sought), summary })
    }

    /// The rows to add to those of [`Shard::stats`](crate::Shard::stats), given the `edges` that it left for
    /// `query` in all the shards of an archive. A canonical k-mer may have two. O(q²) for each shard, in time and in memory.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if some are missing, out of order or from another
    /// question; [`MemoryLimit`](crate::ErrorKind::MemoryLimit) if the rows do not fit.
    pub fn stats_across(edges: &[Self], query: &Query, resources: &Resources) -> Result<Vec<Row>> {
        let mut sought = query.sought()?;
        let gains = ShardEdges::gains(edges, &mut sought, resources)?;
        Ok(query.rows_of(gains, sought.reading))
    }

    /// The same for [`Shard::count`](crate::Shard::count): what to add to the count of each pattern.
    ///
    /// # Errors
    /// As for [`ShardEdges::stats_across`].
    pub fn count_across(
        edges: &[Self],
        patterns: &Patterns,
        resources: &Resources,
    ) -> Result<Vec<u64>> {
        let mut sought = patterns.sought(resources)?;
        let gains = ShardEdges::gains(edges, &mut sought, resources)?;
        patterns.counts_of(&gains, &mut sought.reading)
    }

    fn gains(
        edges: &[Self],
        sought: &mut Sought<'_>,
        resources: &Resources,
    ) -> Result<BTreeMap<Vec<u8>, u64>> {
        check_order(edges.iter().map(|edges| edges.0.place.clone()))?;
        if edges.iter().any(|edges| edges.0.question != QuestionKey::of(sought)) {
            return Err(Error::invalid_input("the edges are from another question"));
        }
        cuts::gains(edges.iter().map(|edges| &edges.0.summary), sought, resources.budget()?)
    }

    /// A form to send to another process. Only the same release of slpz reads it.
    ///
    /// # Errors
    /// None at present.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        metadata::seal(&self.0, SEALED_AS)
    }

    /// The reverse of [`ShardEdges::to_bytes`].
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for any other bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<ShardEdges> {
        metadata::unseal(bytes, SEALED_AS).map(ShardEdges)
    }
}
