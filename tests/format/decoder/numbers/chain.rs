//! What the frames of a chain hand on to the next: markers, columns and templates.

use std::collections::{BTreeMap, BTreeSet};

use super::shape::Shape;
use crate::decoder::cursor::Cursor;
use crate::decoder::grammar::Grammar;
use crate::decoder::{Result, must};

pub(super) struct Marker {
    pub column: u8,
    pub shape: Shape,
}

#[derive(Default)]
pub struct Chain {
    markers: BTreeMap<u8, Marker>,
    /// The number of columns.
    pub(super) columns: usize,
    /// The templates so far, end to end.
    pub(super) u: Vec<u8>,
    /// The bytes in the grammars of those templates' own texts, unused rules included.
    used: BTreeSet<u8>,
}

impl Chain {
    pub(super) fn marker(&self, byte: u8) -> Option<&Marker> {
        self.markers.get(&byte)
    }

    /// Reads one definition.
    pub(super) fn define(&mut self, input: &mut Cursor) -> Result<()> {
        let (byte, column) = (input.byte()?, input.byte()?);
        must(self.marker(byte).is_none(), "a marker is defined once")?;
        must(!self.used.contains(&byte), "a new marker is in no earlier frame of its chain")?;
        must(usize::from(column) <= self.columns, "a marker's column is known, or the next")?;
        if usize::from(column) == self.columns {
            let _key = input.bytes(4)?;
            self.columns += 1;
        }
        self.markers.insert(byte, Marker { column, shape: Shape::read(input)? });
        Ok(())
    }

    /// `own` is the grammar of the template's own text.
    pub(super) fn append(&mut self, template: &[u8], own: &Grammar) {
        self.u.extend(template);
        self.used.extend(own.symbols().filter_map(|symbol| u8::try_from(symbol).ok()));
    }
}
