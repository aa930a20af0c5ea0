//! Standard output for results, and standard error for all else.

use std::io::{self, BufWriter, Write};
use std::time::{Duration, Instant};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// As `eprintln!`, which would panic if whoever started us had stopped reading.
pub fn tell(line: std::fmt::Arguments) {
    let line = format!("{line}\n");
    if !crate::logging::take(&line) {
        let _ = io::stderr().write_all(line.as_bytes());
    }
}

/// Writes to standard output, with an error rather than a panic if that fails.
pub fn print(
    write: impl FnOnce(&mut BufWriter<io::StdoutLock>) -> io::Result<()>,
) -> anyhow::Result<()> {
    let mut output = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    write(&mut output).and_then(|()| output.flush()).context("cannot write to standard output")
}

/// A bar that appears on a terminal once the work has lasted a second, and goes when it is dropped.
pub struct Progress {
    bar: ProgressBar,
    began: Instant,
}

impl Progress {
    const STEPS: u64 = 10_000;

    pub fn new() -> Self {
        let bar =
            ProgressBar::with_draw_target(Some(Self::STEPS), ProgressDrawTarget::stderr_with_hz(5));
        if let Ok(style) =
            ProgressStyle::with_template("simulating {wide_bar} {percent}%, {eta} left")
        {
            bar.set_style(style);
        }
        Self { bar, began: Instant::now() }
    }

    /// Shows the share of the work that is done.
    pub fn show(&self, share: f64) {
        if self.began.elapsed() > Duration::from_secs(1) {
            self.bar.set_position((share * Self::STEPS as f64) as u64);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
