//! The files that a model is described by.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::ModelError;

/// Reads files and keeps what it read. Its serde form holds those files, and reads no others.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Files {
    #[serde(skip)]
    folder: Option<PathBuf>,
    kept: Mutex<BTreeMap<String, Arc<[u8]>>>,
}

impl Files {
    /// No files, and no way to read any.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads from disk, where a relative path starts at `folder`.
    pub fn at(folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..Self::default() }
    }

    /// Adds a file that need not be on disk.
    pub fn with(mut self, path: &str, bytes: impl AsRef<[u8]>) -> Self {
        let kept = self.kept.get_mut().unwrap_or_else(PoisonError::into_inner);
        kept.insert(beside("", path), bytes.as_ref().into());
        self
    }

    /// The bytes of a file, which are the same every time.
    pub fn read(&self, path: &str) -> Result<Arc<[u8]>, ModelError> {
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let path = beside("", path);
        if let Some(bytes) = kept.get(&path) {
            return Ok(Arc::clone(bytes));
        }
        let Some(folder) = &self.folder else {
            return Err(unreadable(&path, "it is not among the model's files"));
        };
        let file = folder.join(&path);
        let read = std::fs::metadata(&file).and_then(|found| match found.is_file() {
            true => std::fs::read(&file),
            false => Err(std::io::Error::other("it is not a file")),
        });
        let bytes = read.map_err(|error| unreadable(&file.to_string_lossy(), error))?;
        Ok(Arc::clone(kept.entry(path).or_insert(bytes.into())))
    }

    /// A TOML file as an object, with its keys in the order of the file.
    pub fn read_toml(&self, path: &str) -> Result<Value, ModelError> {
        let bytes = self.read(path)?;
        let table = text(&bytes).and_then(|text| text.parse().map_err(|error| format!("{error}")));
        table
            .and_then(|table| from_toml(toml::Value::Table(table), ""))
            .map_err(|reason| unreadable(path, reason.trim_end()))
    }
}

/// Where `path` leads from the folder that holds `file`, spelled in one way only.
pub(crate) fn beside(file: &str, path: &str) -> String {
    let mut plain = PathBuf::new();
    for part in Path::new(file).parent().unwrap_or(Path::new("")).join(path).components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => drop(plain.pop()),
            part => plain.push(part),
        }
    }
    plain.to_string_lossy().into_owned()
}

fn unreadable(file: &str, reason: impl ToString) -> ModelError {
    ModelError::File { file: file.into(), reason: reason.to_string() }
}

/// UTF-8, or UTF-16 with its mark, as Windows shells write it.
pub fn text(bytes: &[u8]) -> Result<String, String> {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = rest.as_chunks();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        let text = String::from_utf16(&units).ok().filter(|_| odd.is_empty());
        text.ok_or_else(|| "it is marked as UTF-16, but is not".to_owned())
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => {
            str::from_utf8(rest).map(String::from).map_err(|error| {
                let lines = rest[..error.valid_up_to()].split(|&byte| byte == b'\n');
                format!("line {} is not UTF-8; save the file as UTF-8", lines.count())
            })
        }
    }
}

pub(crate) fn from_toml(value: toml::Value, key: &str) -> Result<Value, String> {
    Ok(match value {
        toml::Value::Float(number) if !number.is_finite() => {
            return Err(format!("`{key}` is {number}, which is not a finite number"));
        }
        toml::Value::Float(number) => number.into(),
        toml::Value::Integer(number) => number.into(),
        toml::Value::String(text) => text.into(),
        toml::Value::Boolean(truth) => truth.into(),
        toml::Value::Datetime(date) => date.to_string().into(),
        toml::Value::Array(items) => {
            items.into_iter().map(|item| from_toml(item, key)).collect::<Result<_, _>>()?
        }
        toml::Value::Table(table) => {
            let entry = |(name, value): (String, _)| {
                let value = from_toml(value, format!("{key}.{name}").trim_start_matches('.'))?;
                Ok((name, value))
            };
            Value::Object(table.into_iter().map(entry).collect::<Result<_, String>>()?)
        }
    })
}
