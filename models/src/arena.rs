//! Many short byte strings in one allocation, since a model may have a million names.

use serde::{Deserialize, Serialize};

use crate::ModelError;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Arena {
    #[serde(with = "serde_bytes")]
    bytes: Vec<u8>,
    ends: Vec<u32>,
}

impl Arena {
    pub fn push(&mut self, item: &[u8]) -> Result<(), ModelError> {
        let too_large = |_| ModelError::TooLarge {
            what: "bytes of names or parameters",
            limit: u32::MAX as usize,
        };
        self.ends.push(u32::try_from(self.bytes.len() + item.len()).map_err(too_large)?);
        self.bytes.extend_from_slice(item);
        Ok(())
    }

    pub fn get(&self, index: u32) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.bytes[start as usize..self.ends[index as usize] as usize]
    }

    pub fn text(&self, index: u32) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.get(index))
    }

    /// A copy in which the items that are not kept are empty.
    pub fn keeping(&self, keep: impl Fn(u32) -> bool) -> Self {
        let mut kept = Self::default();
        for index in 0..self.ends.len() as u32 {
            if keep(index) {
                kept.bytes.extend_from_slice(self.get(index));
            }
            kept.ends.push(kept.bytes.len() as u32);
        }
        kept
    }
}
