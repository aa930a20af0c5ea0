//! Times whole processes, in turn, so that the contenders meet the same noise.

use std::ffi::OsStr;
use std::hash::{DefaultHasher, Hasher};
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

/// Fewer rounds than this would have no median that outvotes one disturbed run.
const FEWEST_ROUNDS: usize = 3;
const MOST_ROUNDS: usize = 11;
/// No round beyond the fewest begins after this.
const LONG_ENOUGH: Duration = Duration::from_secs(20);

/// A child's peak memory starts from its parent's, which must therefore stay small.
const MOST_KEPT: usize = 1 << 20;

pub struct Measured {
    pub seconds: f64,
    pub mebibytes: f64,
    /// Of all that it printed.
    pub digest: u64,
    opening: Vec<u8>,
}

impl Measured {
    pub fn text(&self) -> Result<&str> {
        Ok(str::from_utf8(&self.opening)?)
    }

    /// A number in the JSON that the process printed.
    pub fn figure(&self, pointer: &str) -> Result<f64> {
        let json: serde_json::Value = serde_json::from_slice(&self.opening)?;
        json.pointer(pointer)
            .and_then(serde_json::Value::as_f64)
            .with_context(|| format!("there is no {pointer}"))
    }
}

/// A command whose arguments are the words of `words`, and then `more`.
pub fn command(program: impl AsRef<OsStr>, words: &str, more: &[&OsStr]) -> Command {
    let mut command = Command::new(program);
    command.args(words.split_whitespace()).args(more);
    command
}

pub fn once(command: &mut Command) -> Result<Measured> {
    let began = Instant::now();
    let mut child = command
        .stdout(Stdio::piped())
        .spawn()
        .with_context(|| format!("cannot start {command:?}"))?;
    let mut output = BufReader::with_capacity(1 << 16, child.stdout.take().context("no pipe")?);
    let (mut opening, mut digest) = (Vec::new(), DefaultHasher::new());
    while let chunk @ [_, ..] = output.fill_buf()? {
        let length = chunk.len();
        digest.write(chunk);
        opening.extend(&chunk[..length.min(MOST_KEPT - opening.len())]);
        output.consume(length);
    }
    let used = child.wait4()?;
    ensure!(used.status.success(), "{command:?} failed");
    Ok(Measured {
        seconds: began.elapsed().as_secs_f64(),
        mebibytes: used.rusage.maxrss as f64 / f64::from(1 << 20),
        digest: digest.finish(),
        opening,
    })
}

/// Runs the commands in turn several times, and returns each one's run with the median `cost`.
pub fn in_turn<const N: usize>(
    mut commands: [Command; N],
    cost: impl Fn(&Measured) -> Result<f64>,
) -> Result<[(f64, Measured); N]> {
    let mut runs: [Vec<(f64, Measured)>; N] = std::array::from_fn(|_| Vec::new());
    let began = Instant::now();
    for _ in
        (0..MOST_ROUNDS).take_while(|&round| round < FEWEST_ROUNDS || began.elapsed() < LONG_ENOUGH)
    {
        for (command, runs) in commands.iter_mut().zip(&mut runs) {
            let measured = once(command)?;
            runs.push((cost(&measured)?, measured));
        }
    }
    Ok(runs.map(|mut runs| {
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        runs.swap_remove(runs.len() / 2)
    }))
}
