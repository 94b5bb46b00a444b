//! Moves bytes between Python's objects and Rust's readers and writers.

use std::io::{self, BufReader, Read, Write};
use std::ops::Range;

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView, PySlice};
use slpz::{Ranged, ReadAt};

use crate::calls::{detached, in_python, invalid};

/// The most bytes that one call into Python reads or writes. The limit keeps the temporary copy small, and
/// lets Ctrl-C be noticed between calls.
const MOST_BYTES_PER_CALL: usize = 16 << 20;

/// An archive's bytes, made from a Python `slpz._inputs.ArchiveBytes`.
#[derive(FromPyObject)]
pub struct ArchiveBytes {
    read_at: Py<PyAny>,
    /// The size in bytes, or `None` for a stream, which can only be read in order.
    size: Option<u64>,
}

pub type Input = Ranged<ArchiveBytes>;

impl ArchiveBytes {
    /// A reader of the bytes from their start, for an `Archive`.
    pub fn ranged(self) -> Input {
        Ranged::new(self)
    }

    /// A reader of the bytes from their start, for a caller that reads a few at a time.
    pub fn buffered(self) -> BufReader<Input> {
        BufReader::new(self.ranged())
    }

    pub fn clone_ref(&self, py: Python<'_>) -> ArchiveBytes {
        ArchiveBytes { read_at: self.read_at.clone_ref(py), size: self.size }
    }
}

impl ReadAt for ArchiveBytes {
    fn read_at(&self, offset: u64, out: &mut [u8]) -> io::Result<usize> {
        let left = self.size.map_or(u64::MAX, |size| size.saturating_sub(offset));
        let wanted = left.min(out.len().min(MOST_BYTES_PER_CALL) as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        Ok(in_python(|py| {
            let read = self.read_at.bind(py).call1((offset, wanted))?;
            let bytes = read.cast::<PyBytes>()?.as_bytes();
            let too_many = || invalid(py, "the file gave more bytes than were asked for");
            out[..wanted].get_mut(..bytes.len()).ok_or_else(too_many)?.copy_from_slice(bytes);
            Ok(bytes.len())
        }))
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.size.ok_or(io::ErrorKind::NotSeekable)?)
    }
}

/// A reader of a flat `memoryview` of bytes. Another Python thread may change the bytes, so they are read
/// only while the GIL is held.
pub struct ViewReader {
    view: Py<PyMemoryView>,
    rest: Range<usize>,
}

impl ViewReader {
    pub fn of(buffer: &Bound<'_, PyAny>) -> PyResult<ViewReader> {
        let view = PyMemoryView::from(buffer)?;
        Ok(ViewReader { rest: 0..view.len()?, view: view.unbind() })
    }
}

impl Read for ViewReader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let (start, len) = (self.rest.start, out.len().min(self.rest.len()));
        if len > 0 {
            in_python(|py| {
                let range = PySlice::new(py, start as isize, (start + len) as isize, 1);
                let piece = self.view.bind(py).get_item(range)?;
                PyBuffer::<u8>::get(&piece)?.copy_to_slice(py, &mut out[..len])?;
                py.check_signals()
            });
        }
        self.rest.start += len;
        Ok(len)
    }
}

/// A writer that passes its output to a Python function. The function must write all the `bytes` that it is
/// given.
pub struct Sink(pub Py<PyAny>);

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(MOST_BYTES_PER_CALL)];
        in_python(|py| self.0.call1(py, (copy_of(py, bytes)?,)).map(drop));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Copies `bytes` into a Python object. If memory runs out, this raises `MemoryError`, where `PyBytes::new`
/// would panic.
pub fn copy_of<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    let copy = |out: &mut [u8]| {
        out.copy_from_slice(bytes);
        Ok(())
    };
    PyBytes::new_with(py, bytes.len(), copy)
}

/// Makes a Python `bytes` object of `len` bytes, which `fill` must write completely, in order, with the GIL
/// released. PyO3's own constructors would first zero the whole object, holding the GIL and ignoring Ctrl-C.
#[allow(unsafe_code)]
pub fn filled<'py>(
    py: Python<'py>,
    len: u64,
    fill: impl FnOnce(&mut dyn Write) -> slpz::Result<()> + Send,
) -> PyResult<Bound<'py, PyBytes>> {
    // Python adds the size of an object header to `len`, and raises an error other than `MemoryError` if the
    // sum overflows. Refuse such lengths here.
    let len = isize::try_from(len).ok().filter(|&len| len < isize::MAX / 2);
    let len = len.ok_or_else(crate::calls::out_of_memory)?;
    // SAFETY: given a null pointer, `PyBytes_FromStringAndSize` makes an object that nothing else refers to,
    // and leaves its `len` bytes to be set. They are treated as uninitialised, and the object is dropped
    // unless all of them have been written.
    let (bytes, room) = unsafe {
        let made = pyo3::ffi::PyBytes_FromStringAndSize(std::ptr::null(), len);
        let bytes = Bound::from_owned_ptr_or_err(py, made)?.cast_into_unchecked::<PyBytes>();
        let start = pyo3::ffi::PyBytes_AsString(made).cast();
        (bytes, std::slice::from_raw_parts_mut(start, len as usize))
    };
    let mut room = Room(room);
    detached(py, || {
        fill(&mut room)?;
        if room.0.is_empty() { Ok(()) } else { Err(changed().into()) }
    })?;
    Ok(bytes)
}

fn changed() -> io::Error {
    io::Error::other("the archive changed while it was read")
}

/// A writer into a new `bytes` object. The slice is the end of the object that has not been written yet.
struct Room<'a>(&'a mut [std::mem::MaybeUninit<u8>]);

impl Write for Room<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.split_off_mut(..bytes.len()).ok_or_else(changed)?.write_copy_of_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
