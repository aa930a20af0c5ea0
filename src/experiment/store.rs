//! The finished runs of an experiment, on disk.
//!
//! The folder holds one file. Its first line gives the format. Each other line is a CRC-32 of the
//! rest of the line, a task's id, and its reading as JSON. Lines are only ever added, so a kill can
//! tear only the last one, which its checksum then gives away.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::Path;

use super::task::{Reading, Task};
use super::{Error, invalid};

const MAGIC: &str = "Supplyline runs, format ";
const FORMAT: u32 = 1;

/// Keeps each reading under the digest of what was run. Failed runs are not kept, and so are tried again.
pub struct Store {
    file: File,
    name: String,
    readings: HashMap<String, Reading>,
    reused: u64,
}

impl Store {
    /// Opens or makes the store in a folder, which one experiment at a time may hold.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        let name = folder.display().to_string();
        let refuse =
            |error: io::Error| Error::Invalid(format!("cannot keep runs in {name}: {error}"));
        fs::create_dir_all(folder).map_err(refuse)?;
        let mut file = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(folder.join("runs"))
            .map_err(refuse)?;
        // Some network file systems have no locks.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return invalid(format!("another experiment is using {name}"));
        }
        let (mut bytes, heading) = (Vec::new(), format!("{MAGIC}{FORMAT}\n"));
        file.read_to_end(&mut bytes).map_err(refuse)?;
        let text = String::from_utf8_lossy(&bytes);
        let missing = match (heading.strip_prefix(&*text), text.strip_prefix(MAGIC)) {
            (Some(rest), _) => rest,
            _ if text.starts_with(&heading) => {
                if text.ends_with('\n') {
                    ""
                } else {
                    "\n"
                }
            }
            (_, Some(rest)) => {
                let format: String = rest.chars().take_while(char::is_ascii_digit).collect();
                return invalid(format!(
                    "{name} is in format {format}, and this version of Supplyline reads format {FORMAT}"
                ));
            }
            _ => {
                return invalid(format!(
                    "{name} holds something other than the runs of an experiment"
                ));
            }
        };
        file.write_all(missing.as_bytes()).map_err(refuse)?;
        let readings = text.lines().skip(1).filter_map(sound).collect();
        Ok(Self { file, name, readings, reused: 0 })
    }

    /// How many runs it has saved from being made again.
    pub fn reused(&self) -> u64 {
        self.reused
    }

    pub(super) fn find(&mut self, task: &Task) -> Option<Reading> {
        let reading = self.readings.get(&task.id).filter(|reading| reading.answers(task))?;
        self.reused += 1;
        Some(reading.clone())
    }

    pub(super) fn keep(&mut self, task: &Task, reading: &Reading) -> Result<(), Error> {
        let mut write = || {
            let record = format!("{} {}", task.id, serde_json::to_string(reading)?);
            self.file.write_all(
                format!("{:08x} {record}\n", crc32fast::hash(record.as_bytes())).as_bytes(),
            )
        };
        write().map_err(|error| Error::Io(format!("cannot keep a run in {}", self.name), error))
    }
}

fn sound(line: &str) -> Option<(String, Reading)> {
    let (sum, record) = line.split_once(' ')?;
    let (id, reading) = record.split_once(' ')?;
    (u32::from_str_radix(sum, 16) == Ok(crc32fast::hash(record.as_bytes()))).then_some(())?;
    Some((id.into(), serde_json::from_str(reading).ok()?))
}
