//! A progress bar on standard error, for work that turns out to be long.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::failure::say;
use crate::spelling::numbers::size;

/// How long work must last before a bar appears unasked. Shorter work is over before anyone could read a bar.
const PATIENCE: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(100);
/// A bar shows at most this many characters from the end of the file's name.
const NAME_CHARS: usize = 32;
/// Where there is no terminal to redraw on, a line is printed this often.
const NEXT_LINE: Duration = Duration::from_secs(1);

/// Whether standard error is a terminal, and not one that `TERM` says is too simple for a bar.
fn can_redraw() -> bool {
    !ProgressDrawTarget::stderr().is_hidden()
}

/// A counter of the bytes processed so far, shared between the work and the thread that displays progress.
#[derive(Clone, Default)]
pub struct Meter(Arc<AtomicU64>);

impl Meter {
    pub fn set(&self, bytes: u64) {
        self.0.store(bytes, Relaxed);
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// Displays the progress of a [`Meter`] on standard error, from a thread of its own, until it is dropped.
pub struct Progress {
    meter: Meter,
    /// A sender whose drop stops the displaying thread, and that thread. `None` if nothing is displayed.
    display: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    /// Whether progress is displayed. `wish` is `Some(true)` if the user asked for progress and `Some(false)`
    /// if it is turned off. With `None`, progress is displayed if standard error is a terminal that can draw
    /// a bar.
    pub fn shows(wish: Option<bool>) -> bool {
        wish.unwrap_or_else(can_redraw)
    }

    /// Starts to display the progress of work on the file `name`, which has `total` bytes if that is known.
    /// See [`Progress::shows`] for `wish`.
    pub fn start(name: &str, total: Option<u64>, wish: Option<bool>) -> Progress {
        let (meter, on_terminal) = (Meter::default(), can_redraw());
        if !Progress::shows(wish) {
            return Progress { meter, display: None };
        }
        let (stop, stopped) = mpsc::channel();
        let display = Display { name: name.to_owned(), total, meter: meter.clone(), stopped };
        let thread = thread::Builder::new().spawn(move || {
            if !on_terminal {
                display.print_lines();
            } else if wish.is_some() || display.runs_after(PATIENCE) {
                display.draw_bar();
            }
        });
        Progress { meter, display: thread.ok().map(|thread| (stop, thread)) }
    }

    pub fn meter(&self) -> Meter {
        self.meter.clone()
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.display.take() {
            drop(stop);
            _ = thread.join();
        }
    }
}

struct Display {
    name: String,
    total: Option<u64>,
    meter: Meter,
    stopped: mpsc::Receiver<()>,
}

impl Display {
    /// Waits for `wait`, or until the work ends. Returns whether the work is still running.
    fn runs_after(&self, wait: Duration) -> bool {
        self.stopped.recv_timeout(wait) == Err(mpsc::RecvTimeoutError::Timeout)
    }

    fn draw_bar(&self) {
        let template = match self.total {
            Some(_) => "{prefix} [{wide_bar}] {percent:>3}% of {binary_total_bytes}, {elapsed}",
            None => "{spinner} {prefix} {msg}{elapsed}",
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let name = String::from_iter(
            self.name.chars().skip(self.name.chars().count().saturating_sub(NAME_CHARS)),
        );
        let bar = ProgressBar::with_draw_target(self.total, ProgressDrawTarget::stderr());
        let bar = bar.with_style(style.progress_chars("=> ")).with_prefix(name);
        loop {
            let done = self.meter.get();
            bar.set_message(if done > 0 { format!("{}, ", size(done)) } else { String::new() });
            bar.set_position(done);
            bar.tick();
            if !self.runs_after(REDRAW) {
                return bar.finish_and_clear();
            }
        }
    }

    fn print_lines(&self) {
        let started = Instant::now();
        loop {
            let running = self.runs_after(NEXT_LINE);
            let done = match (self.meter.get(), self.total) {
                (done, Some(total @ 1..)) => {
                    format!("{:.0}%, ", 100.0 * done as f64 / total as f64)
                }
                (0, _) => String::new(),
                (done, _) => format!("{}, ", size(done)),
            };
            say(format_args!("{}: {done}{:.0} s", self.name, started.elapsed().as_secs_f64()));
            if !running {
                return;
            }
        }
    }
}
