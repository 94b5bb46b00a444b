//! Keeps what each marker stands for. Frames whose templates are linked share these definitions, so that a
//! marker means the same in an excerpt as at its origin.

use super::malformed;
use super::shape::{DECIMAL, MOST_DIGITS, Shape};
use crate::codec::wire::{Input, put_number};
use crate::error::Result;

#[derive(Clone)]
pub(crate) struct Marker {
    pub shape: Shape,
    pub column: u8,
}

#[derive(Clone, Default)]
pub(crate) struct Markers {
    /// The marker of each byte, or nothing before the first is defined.
    by_byte: Vec<Option<Marker>>,
    /// The bytes of the markers, in the order of their definitions.
    order: Vec<u8>,
    /// For each column, the hash by which its writer has recognised its numbers. A later writer can thus give the
    /// same numbers the same markers. Readers have no use for it.
    keys: Vec<u32>,
}

impl Markers {
    #[inline(always)]
    pub(crate) fn get(&self, byte: u8) -> Option<&Marker> {
        self.by_byte.get(usize::from(byte))?.as_ref()
    }

    /// The bytes of all markers, in the order of their definitions.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.order
    }

    pub(crate) fn keys(&self) -> &[u32] {
        &self.keys
    }

    /// The bytes of text that each byte stands for if it is a marker, and 0 for any other.
    pub(crate) fn widths(&self) -> [u8; 256] {
        std::array::from_fn(|byte| {
            self.get(byte as u8).map_or(0, |marker| marker.shape.pattern().len() as u8)
        })
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        const BYTES_PER_SHAPE: usize = 128;
        (size_of_val(&self.by_byte[..]) + BYTES_PER_SHAPE * self.order.len()) as u64
    }

    /// Makes the free `byte` a marker, in the column with this `key`, which is added if there is none.
    pub(crate) fn define(&mut self, byte: u8, key: u32, shape: Shape) {
        let column = self.keys.iter().position(|&other| other == key).unwrap_or(self.keys.len());
        self.keys.extend((column == self.keys.len()).then_some(key));
        self.add(byte, Marker { shape, column: column as u8 });
    }

    fn add(&mut self, byte: u8, marker: Marker) {
        self.by_byte.resize(256, None);
        self.by_byte[usize::from(byte)] = Some(marker);
        self.order.push(byte);
    }

    /// Appends the definitions that have been made since the `earlier` state of these markers.
    pub(super) fn encode_since(&self, earlier: &Markers, out: &mut Vec<u8>) {
        let (new, mut columns) = (&self.order[earlier.order.len()..], earlier.keys.len());
        put_number(out, new.len() as u64);
        for (&byte, Marker { shape, column }) in
            new.iter().filter_map(|byte| Some((byte, self.get(*byte)?)))
        {
            out.extend([byte, *column]);
            if usize::from(*column) == columns {
                out.extend(self.keys[columns].to_le_bytes());
                columns += 1;
            }
            let pattern = shape.pattern();
            match pattern.iter().all(|&byte| byte == DECIMAL) {
                true => out.push(pattern.len() as u8),
                false => out.extend([(MOST_DIGITS + pattern.len()) as u8].iter().chain(pattern)),
            }
        }
    }

    /// Adds the definitions that are next in `input`.
    pub(super) fn decode_more(&mut self, input: &mut Input<'_>) -> Result<()> {
        for _ in 0..input.number()? {
            let (byte, column) = (input.byte()?, input.byte()?);
            if usize::from(column) == self.keys.len() {
                self.keys.push(u32::from_le_bytes(input.bytes(4)?.as_chunks().0[0]));
            }
            let shape = match usize::from(input.byte()?) {
                len @ ..=MOST_DIGITS => Shape::of(&[DECIMAL; MOST_DIGITS][..len]),
                len => Shape::of(input.bytes((len - MOST_DIGITS) as u64)?),
            };
            let is_valid = self.get(byte).is_none() && usize::from(column) < self.keys.len();
            self.add(
                byte,
                Marker { shape: shape.filter(|_| is_valid).ok_or_else(malformed)?, column },
            );
        }
        Ok(())
    }
}

/// A value for each marker, which is made when the marker is first met.
pub(crate) struct ByMarker<T> {
    values: Vec<T>,
    /// For each byte, the index of its value, or an index past them all.
    index_of: [u16; 256],
}

impl<T> Default for ByMarker<T> {
    fn default() -> Self {
        ByMarker { values: Vec::new(), index_of: [u16::MAX; 256] }
    }
}

impl<T> ByMarker<T> {
    /// The value for `byte`, which `make` makes from its shape if need be. `None` if it is not one of the `markers`.
    #[inline(always)]
    pub(crate) fn of<'a>(
        &mut self,
        byte: u8,
        markers: &'a Markers,
        make: impl FnOnce(&'a Shape) -> T,
    ) -> Option<&mut T> {
        let index = &mut self.index_of[usize::from(byte)];
        if usize::from(*index) >= self.values.len() {
            std::hint::cold_path();
            self.values.push(make(&markers.get(byte)?.shape));
            *index = self.values.len() as u16 - 1;
        }
        self.values.get_mut(usize::from(*index))
    }
}
