//! What a run of general models has to show.

use serde::{Deserialize, Serialize};
use supplyline_models::group::{self, MemberResult};
use supplyline_models::{Flat, ModelError, Rank, Record};

/// A model's results by name. One that is not a number has no value, as the mean of nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Figures(pub Vec<(String, f64)>);

impl Figures {
    /// These figures, in this order.
    pub fn new<N: Into<String>>(figures: impl IntoIterator<Item = (N, f64)>) -> Self {
        Self(figures.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }

    /// The figure of this name.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.0.iter().find(|(known, _)| known == name).map(|&(_, value)| value)
    }
}

/// Sums up the records, in order of rank, of kinds that have too many atomics to list.
pub(crate) type Digester = fn(&Flat, &[(Rank, Record)]) -> Result<Digest, ModelError>;

/// The results of one run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Digest {
    /// The figures of each model that has some, under its path. The outermost model's is empty.
    pub figures: Vec<(String, Figures)>,
    /// Rasters, pictures and the like, by file name.
    pub files: Vec<(String, Vec<u8>)>,
}

impl Digest {
    /// Gathers the records that a run of the library's kinds left, in order of path.
    pub fn of(flat: &Flat, mut records: Vec<(Rank, Record)>) -> Result<Self, ModelError> {
        let mut whole = Self::default();
        for (kinds, digest) in crate::DIGESTS {
            let theirs: Vec<_> =
                records.extract_if(.., |(rank, _)| kinds.contains(&flat.kind(*rank))).collect();
            if !theirs.is_empty() {
                let part = digest(flat, &theirs)?;
                whole.figures.extend(part.figures);
                whole.files.extend(part.files);
            }
        }
        for (rank, record) in records {
            if flat.kind(rank) != group::KIND {
                whole.figures.push((flat.name(rank), record.read()?));
                continue;
            }
            for MemberResult { path, kind, record, .. } in record.read::<Vec<_>>()? {
                if crate::DIGESTS.iter().any(|(kinds, _)| kinds.contains(&&*kind)) {
                    return Err(ModelError::Invalid(format!(
                        "`{path}` cannot report from inside a classic or changing model"
                    )));
                }
                whole.figures.push((format!("{}/{path}", flat.name(rank)), record.read()?));
            }
        }
        whole.figures.sort_by(|(a, _), (b, _)| a.split('/').cmp(b.split('/')));
        Ok(whole)
    }

    /// One figure of the model at a path.
    pub fn figure(&self, path: &str, name: &str) -> Option<f64> {
        let mut theirs = self.figures.iter().filter(|(known, _)| known == path);
        theirs.find_map(|(_, figures)| figures.get(name))
    }
}
