//! Finds the occurrences that span the cuts between shards, which no shard can count alone. Each shard
//! reports its first and last letters (its *edges*), and the missing counts are computed from those.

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

/// The first and last letters of a [`Shard`](crate::Shard), and a summary of how a non-overlapping count
/// picks occurrences between them. The edges of all shards give the counts across the cuts.
///
/// For grams or patterns of up to m letters, the edges hold 6m letters, and m more for each gram or
/// pattern that overlaps itself at an edge.
#[derive(Clone, Debug)]
pub struct ShardEdges(EdgeFields);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct EdgeFields {
    place: ShardPlace,
    question: QuestionKey,
    summary: EdgeSummary,
}

/// Identifies a question well enough to notice a shard's edges (its first and last letters) that were made
/// for a different question.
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

    /// The rows to add to those of [`Shard::stats`](crate::Shard::stats), given the `edges` (each shard's
    /// first and last letters) that it returned for `query` for all the shards of an archive, in order. A
    /// canonical k-mer may have two rows. O(q²) for each shard, in time and in memory.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if some edges are missing, out of order or from another
    /// question; [`MemoryLimit`](crate::ErrorKind::MemoryLimit) if the rows do not fit.
    pub fn stats_across(edges: &[Self], query: &Query, resources: &Resources) -> Result<Vec<Row>> {
        let mut sought = query.sought()?;
        let gains = ShardEdges::gains(edges, &mut sought, resources)?;
        Ok(query.rows_of(gains, sought.reading))
    }

    /// The number to add to each pattern's count for occurrences across the cuts, given the `edges` (each
    /// shard's first and last letters) that [`Shard::count`](crate::Shard::count) returned for `patterns` for
    /// all the shards of an archive, in order.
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

    /// Serializes the edges, to send them to another process. Only the same release of slpz can read the
    /// result.
    ///
    /// # Errors
    /// None at present.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        metadata::seal(&self.0, SEALED_AS)
    }

    /// Reads edges that [`ShardEdges::to_bytes`] has serialized.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for any other bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<ShardEdges> {
        metadata::unseal(bytes, SEALED_AS).map(ShardEdges)
    }
}
