//! Checkpoint files, and the folder that holds the last two.
//!
//! A file is a line of text, a format version in four bytes, its sections, and a CRC-32 of all that.
//! Each section is its length in eight bytes and then postcard. Numbers are little-endian.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::Context;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::keeper::Standing;
use super::{Plan, Source, Subject};
use crate::WrongCall;
use crate::arguments::Output;

const MAGIC: &[u8] = b"Supplyline checkpoint\n";
const FORMAT: u32 = 1;
const PREFIX: &str = "checkpoint-";
const DRAFT: &str = ".draft";

#[derive(Clone, Serialize, Deserialize)]
pub struct Label {
    /// That of the [`Source`].
    pub kind: String,
    #[serde(with = "super::as_json")]
    pub output: Output,
    pub every: Duration,
}

#[derive(Clone)]
pub struct Checkpoint {
    pub label: Label,
    plan: Arc<Vec<u8>>,
    standing: Vec<u8>,
}

enum Flaw {
    Damaged(String),
    Format(u32),
}

impl Checkpoint {
    pub(super) fn new<S: Source>(
        plan: &Plan<S>,
        output: &Output,
        every: Duration,
    ) -> anyhow::Result<Self> {
        let label = Label { kind: S::KIND.into(), output: output.for_later(), every };
        Ok(Self { label, plan: Arc::new(postcard::to_stdvec(plan)?), standing: Vec::new() })
    }

    /// The newest sound checkpoint in a folder, with its number.
    pub(super) fn latest(folder: &Path) -> Result<(u64, Self), WrongCall> {
        let refuse = |why: &str| WrongCall(format!("{} {why}", folder.display()));
        let numbers =
            numbers(folder).map_err(|error| refuse(&format!("cannot be read: {error}")))?;
        let mut latest: Option<(u64, Self)> = None;
        for &number in numbers.iter().rev() {
            let path = path_of(folder, number);
            match (Self::read(&path), &latest) {
                (Ok(checkpoint), None) => latest = Some((number, checkpoint)),
                (Ok(older), Some((_, newer))) if older.plan == newer.plan => {}
                (Ok(_), Some(_)) => {
                    return Err(refuse(
                        "holds a checkpoint from another scenario beside its own; remove the one that does not belong",
                    ));
                }
                (Err(Flaw::Damaged(why)), _) => {
                    tracing::warn!("{} is damaged and is passed over: {why}", path.display())
                }
                (Err(Flaw::Format(format)), _) => {
                    return Err(WrongCall(format!(
                        "{} is in format {format}, and this version of Supplyline reads format {FORMAT}",
                        path.display()
                    )));
                }
            }
        }
        latest.ok_or_else(|| {
            refuse(if numbers.is_empty() {
                "holds no checkpoint"
            } else {
                "holds only damaged checkpoints"
            })
        })
    }

    pub(super) fn plan<S: Source>(&self) -> Result<Plan<S>, WrongCall> {
        if self.label.kind != S::KIND {
            return Err(WrongCall(format!(
                "the checkpoint is of a {}, not of a {}",
                self.label.kind,
                S::KIND
            )));
        }
        decode(&self.plan)
    }

    pub(super) fn standing<S: Subject>(&self) -> Result<Standing<S>, WrongCall> {
        decode(&self.standing)
    }

    fn read(path: &Path) -> Result<Self, Flaw> {
        let bytes = fs::read(path).map_err(|error| Flaw::Damaged(error.to_string()))?;
        Self::parse(&bytes)
    }

    fn parse(bytes: &[u8]) -> Result<Self, Flaw> {
        let damaged = |why: &str| Flaw::Damaged(why.into());
        let (body, _) = (bytes.split_last_chunk())
            .filter(|(body, sum)| crc32fast::hash(body) == u32::from_le_bytes(**sum))
            .ok_or_else(|| damaged("its checksum does not match"))?;
        let (format, mut rest) = body
            .strip_prefix(MAGIC)
            .and_then(<[u8]>::split_first_chunk)
            .ok_or_else(|| damaged("it is not a checkpoint"))?;
        if u32::from_le_bytes(*format) != FORMAT {
            return Err(Flaw::Format(u32::from_le_bytes(*format)));
        }
        let mut section = || {
            let (length, tail) = rest.split_first_chunk()?;
            let (section, tail) =
                tail.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
            rest = tail;
            Some(section)
        };
        let mut read = || {
            Some(Self {
                label: decode(section()?).ok()?,
                plan: Arc::new(section()?.into()),
                standing: section()?.into(),
            })
        };
        read().ok_or_else(|| damaged("a section is missing"))
    }

    fn write(&self, mut to: impl Write) -> io::Result<()> {
        let label = postcard::to_stdvec(&self.label).map_err(io::Error::other)?;
        let mut sum = crc32fast::Hasher::new();
        let mut put = |bytes: &[u8]| {
            sum.update(bytes);
            to.write_all(bytes)
        };
        put(MAGIC)?;
        put(&FORMAT.to_le_bytes())?;
        for section in [&label, &self.plan, &self.standing] {
            put(&(section.len() as u64).to_le_bytes())?;
            put(section)?;
        }
        to.write_all(&sum.finalize().to_le_bytes())
    }
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, WrongCall> {
    postcard::from_bytes(bytes)
        .map_err(|error| WrongCall(format!("the checkpoint cannot be understood: {error}")))
}

fn path_of(folder: &Path, number: u64) -> PathBuf {
    folder.join(format!("{PREFIX}{number:06}"))
}

fn numbers(folder: &Path) -> io::Result<Vec<u64>> {
    let mut numbers = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let number =
            path.file_name().and_then(|name| name.to_str()?.strip_prefix(PREFIX)?.parse().ok());
        numbers.extend(number.filter(|&number| path == path_of(folder, number)));
    }
    numbers.sort_unstable();
    Ok(numbers)
}

/// A folder of checkpoints, which one run at a time may hold.
pub struct Store {
    pub folder: PathBuf,
    /// What all its checkpoints have in common.
    pub template: Checkpoint,
    _lock: File,
    /// The number of the last one that is known to be sound.
    sound: Option<u64>,
    writing: Option<JoinHandle<io::Result<u64>>>,
}

impl Store {
    /// Takes a folder for a run, with the last checkpoint if that same run has been there before.
    pub(super) fn create(
        folder: &Path,
        template: Checkpoint,
    ) -> anyhow::Result<(Self, Option<Checkpoint>)> {
        let unusable =
            |error| WrongCall(format!("cannot keep checkpoints in {}: {error}", folder.display()));
        let lock = fs::create_dir_all(folder).and_then(|()| lock(folder)).map_err(unusable)?;
        let is_new = numbers(folder).map_err(unusable)?.is_empty();
        let (sound, found) = (!is_new).then(|| Checkpoint::latest(folder)).transpose()?.unzip();
        if found.as_ref().is_some_and(|found| found.plan != template.plan) {
            let folder = folder.display();
            Err(WrongCall(format!(
                "{folder} holds the checkpoints of another scenario, seed or number of replications; finish that run with `supplyline resume {folder}`, or choose another folder"
            )))?;
        }
        Ok((Self { folder: folder.into(), template, _lock: lock, sound, writing: None }, found))
    }

    pub(super) fn reopen(folder: &Path) -> anyhow::Result<(Self, Checkpoint)> {
        let lock = lock(folder).map_err(|error| {
            WrongCall(format!("cannot resume from {}: {error}", folder.display()))
        })?;
        let (number, found) = Checkpoint::latest(folder)?;
        let template = Checkpoint {
            label: found.label.clone(),
            plan: Arc::clone(&found.plan),
            standing: Vec::new(),
        };
        Ok((
            Self {
                folder: folder.into(),
                template,
                _lock: lock,
                sound: Some(number),
                writing: None,
            },
            found,
        ))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.sound.is_none()
    }

    /// Has a checkpoint written while the run goes on. An error may be that of the one before.
    pub(super) fn write<S: Subject>(&mut self, standing: &Standing<S>) -> anyhow::Result<()> {
        let earlier = self.wait();
        let checkpoint =
            Checkpoint { standing: postcard::to_stdvec(standing)?, ..self.template.clone() };
        let (folder, sound) = (self.folder.clone(), self.sound);
        self.writing =
            Some(thread::Builder::new().spawn(move || add(&folder, &checkpoint, sound))?);
        earlier
    }

    /// Waits until the last checkpoint is on the disk.
    pub(super) fn wait(&mut self) -> anyhow::Result<()> {
        let Some(writing) = self.writing.take() else { return Ok(()) };
        let written = writing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        self.sound =
            Some(written.with_context(|| {
                format!("cannot write a checkpoint to {}", self.folder.display())
            })?);
        Ok(())
    }
}

fn lock(folder: &Path) -> io::Result<File> {
    let handle = File::open(folder)?;
    match handle.try_lock() {
        Err(fs::TryLockError::WouldBlock) => Err(io::Error::other("another run is using it")),
        // Some network file systems have no locks.
        _ => Ok(handle),
    }
}

/// Adds a file whole or not at all, and only then removes all others but the last sound one.
fn add(folder: &Path, checkpoint: &Checkpoint, sound: Option<u64>) -> io::Result<u64> {
    let (older, draft) = (numbers(folder)?, folder.join(DRAFT));
    let number = older.last().map_or(1, |last| last.saturating_add(1));
    let write = || {
        let mut file = File::create(&draft)?;
        checkpoint.write(&mut file)?;
        file.sync_all()?;
        fs::rename(&draft, path_of(folder, number))
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft)))?;
    File::open(folder)?.sync_all()?;
    tracing::info!(number, "wrote checkpoint {number}");
    for old in older.into_iter().filter(|&old| Some(old) != sound && old != number) {
        fs::remove_file(path_of(folder, old))?;
    }
    Ok(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_cut_or_changed_byte_is_noticed_and_a_later_format_is_named() {
        let label =
            Label { kind: "scenario".into(), output: Output::default(), every: Duration::ZERO };
        let mut bytes = Vec::new();
        Checkpoint { label, plan: Arc::new(vec![1, 2]), standing: vec![3] }
            .write(&mut bytes)
            .unwrap();
        assert!(
            Checkpoint::parse(&bytes)
                .is_ok_and(|read| *read.plan == [1, 2] && read.standing == [3])
        );
        for at in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[at] ^= 0x81;
            for damaged in [&changed, &bytes[..at]] {
                assert!(matches!(Checkpoint::parse(damaged), Err(Flaw::Damaged(_))));
            }
            // With a checksum to match, a changed length must still not be believed.
            let (body, sum) = changed.split_last_chunk_mut().unwrap();
            *sum = crc32fast::hash(body).to_le_bytes();
            let names_format = matches!(Checkpoint::parse(&changed), Err(Flaw::Format(_)));
            assert_eq!(names_format, (MAGIC.len()..MAGIC.len() + 4).contains(&at));
        }
    }
}
