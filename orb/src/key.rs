//! The secret that the brokers of one cluster share, and its file.

use std::fmt::{self, Write as _};
use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

/// Begins a key file, so that no other secret is taken for a key.
const LABEL: &str = "orb-key-1:";
const SECRET_BYTES: usize = 32;
const LARGEST_FILE: u64 = 4096;

/// The secret that admits a broker to a cluster. Every host has a copy of the same file.
#[derive(Clone)]
pub struct Key(pub(crate) [u8; SECRET_BYTES]);

/// Why a [`Key`] could not be made or read. It never quotes the file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// A new key would replace a file.
    #[error("{} already exists, and a key is never written over a file", .0.display())]
    Exists(PathBuf),
    /// The file could not be written.
    #[error("cannot write the key file {}: {reason}", path.display())]
    Write {
        /// The key file.
        path: PathBuf,
        /// What the system said.
        reason: io::Error,
    },
    /// The file could not be read.
    #[error("cannot read the key file {}: {reason}", path.display())]
    Read {
        /// The key file.
        path: PathBuf,
        /// What the system said.
        reason: io::Error,
    },
    /// The file's group, or everyone, has access to it.
    #[error("other users have access to the key file {path}: run `chmod 600 {path}`", path = .0.display())]
    Exposed(PathBuf),
    /// The file holds something else, or only part of a key.
    #[error("{} is not a key file, or is damaged", .0.display())]
    NotAKey(PathBuf),
}

impl Key {
    /// Makes a random key and writes it to a new file that only this user can read.
    pub fn create(path: &Path) -> Result<Self, KeyError> {
        let failed = |reason: io::Error| match reason.kind() {
            ErrorKind::AlreadyExists => KeyError::Exists(path.to_owned()),
            _ => KeyError::Write { path: path.to_owned(), reason },
        };
        let mut key = Self([0; SECRET_BYTES]);
        (crate::gate::provider().secure_random.fill(&mut key.0))
            .map_err(|_| failed(io::Error::other("the system gave no random bytes")))?;
        let mut file = OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(path)
            .map_err(failed)?;
        if let Err(error) = file.write_all(key.encode().as_bytes()).and_then(|()| file.sync_all()) {
            // Half a key would stand in the way of the next attempt.
            let _ = fs::remove_file(path);
            return Err(failed(error));
        }
        Ok(key)
    }

    /// Reads a key from a file to which no other user has access.
    pub fn read(path: &Path) -> Result<Self, KeyError> {
        let failed = |reason| KeyError::Read { path: path.to_owned(), reason };
        // Opening a pipe could wait for ever.
        if !fs::metadata(path).map_err(failed)?.is_file() {
            return Err(KeyError::NotAKey(path.to_owned()));
        }
        let file = File::open(path).map_err(failed)?;
        let mut content = Vec::new();
        (&file).take(LARGEST_FILE).read_to_end(&mut content).map_err(failed)?;
        let metadata = file.metadata().map_err(failed)?;
        match Self::decode(&content).filter(|_| metadata.len() <= LARGEST_FILE) {
            None => Err(KeyError::NotAKey(path.to_owned())),
            Some(_) if metadata.permissions().mode() & 0o077 != 0 => {
                Err(KeyError::Exposed(path.to_owned()))
            }
            Some(key) => Ok(key),
        }
    }

    pub(crate) fn encode(&self) -> String {
        let mut text = LABEL.to_owned();
        for byte in self.0 {
            let _ = write!(text, "{byte:02x}");
        }
        text + "\n"
    }

    pub(crate) fn decode(content: &[u8]) -> Option<Self> {
        let content = content.strip_prefix("\u{feff}".as_bytes()).unwrap_or(content);
        let digits = content.trim_ascii().strip_prefix(LABEL.as_bytes())?;
        if digits.len() != 2 * SECRET_BYTES {
            return None;
        }
        let mut secret = [0; SECRET_BYTES];
        for (at, digit) in digits.iter().enumerate() {
            secret[at / 2] = secret[at / 2] << 4 | char::from(*digit).to_digit(16)? as u8;
        }
        Some(Self(secret))
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Key").finish_non_exhaustive()
    }
}
