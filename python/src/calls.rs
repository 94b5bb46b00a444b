//! What every call between Python and Rust has to handle: the GIL, signals, errors and panics.

use std::any::Any;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;

/// Runs `work` with the GIL released, and turns its error into a Python exception. An exception that was
/// raised inside [`in_python`] is passed on unchanged, and a panic becomes an `InternalError`.
pub fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> slpz::Result<T> + Send,
) -> PyResult<T> {
    match py.detach(|| catch_unwind(AssertUnwindSafe(work))) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) => Err(exception_for(py, error)),
        Err(payload) => Err(match payload.downcast::<PyErr>() {
            Ok(exception) => *exception,
            Err(payload) => exception(py, "Internal", message_of(&*payload), None),
        }),
    }
}

/// Runs `work`, and runs it again if it is interrupted only because another thread's call was, which shares its
/// threads. `work` must leave nothing half changed when it unwinds.
pub fn despite_other_threads<T>(mut work: impl FnMut() -> T) -> T {
    loop {
        match catch_unwind(AssertUnwindSafe(&mut work)) {
            Ok(result) => return result,
            Err(payload) if message_of(&*payload) == slpz::host::GIVEN_UP_ELSEWHERE => {
                std::thread::yield_now()
            }
            Err(payload) => resume_unwind(payload),
        }
    }
}

/// Calls Python from inside [`detached`]. If Python raises an exception, this unwinds the stack up to
/// `detached`. It does not return an error, because the library might report an error late or retry after it.
#[allow(unsafe_code)]
pub fn in_python<T>(call: impl FnOnce(Python<'_>) -> PyResult<T>) -> T {
    // `Python::attach` panics once Python has begun to exit, which is when finalizers close files.
    // SAFETY: the library calls its readers, writers and hook on the caller's thread alone. That
    // thread has let go of the GIL in `detached`, and would take it back there in the same way.
    let result = unsafe { Python::attach_unchecked(call) };
    result.unwrap_or_else(|exception| resume_unwind(Box::new(exception)))
}

pub fn check_signals() {
    in_python(|py| py.check_signals());
}

/// Calls [`check_signals`] once in every 65,536 rows of a loop. Checking on each `row` would take longer than
/// handling the row.
pub fn check_signals_at(row: usize) {
    const ROWS_PER_CHECK: usize = 1 << 16;
    if row % ROWS_PER_CHECK == ROWS_PER_CHECK - 1 {
        check_signals();
    }
}

pub fn out_of_memory() -> io::Error {
    io::Error::new(io::ErrorKind::OutOfMemory, "the result does not fit in memory")
}

/// Makes an `InvalidInputError`, the exception that the library's own errors about bad arguments become. This
/// is for checks that are made outside [`detached`].
pub fn invalid(py: Python<'_>, cause: &str) -> PyErr {
    exception(py, "InvalidInput", cause, None)
}

/// Panics with `message`, so that a test can see which exception a panic becomes.
#[pyfunction]
pub fn panic(py: Python<'_>, message: &str) -> PyResult<()> {
    detached(py, || panic!("{message}"))
}

fn message_of(payload: &(dyn Any + Send)) -> &str {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    owned.or(payload.downcast_ref::<&str>().copied()).unwrap_or("a panic")
}

fn exception_for(py: Python<'_>, error: slpz::Error) -> PyErr {
    let exception = match error.as_io() {
        Some(cause) if cause.kind() == io::ErrorKind::OutOfMemory => {
            PyMemoryError::new_err(error.to_string())
        }
        Some(cause) => match cause.raw_os_error() {
            Some(number) => pyo3::exceptions::PyOSError::new_err((number, error.to_string())),
            None => io::Error::new(cause.kind(), error.to_string()).into(),
        },
        None => {
            exception(py, &format!("{:?}", error.kind()), &error.to_string(), error.memory_needed())
        }
    };
    _ = exception.value(py).setattr("_archive_index", error.archive_index());
    exception
}

fn exception(py: Python<'_>, kind: &str, message: &str, memory_needed: Option<u64>) -> PyErr {
    let made = py
        .import("slpz._errors")
        .and_then(|errors| errors.call_method1("of_kind", (kind, message, memory_needed)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}
