//! The model base, which builds a model from its kind and parameters.

use std::collections::BTreeMap;
use std::hash::Hasher;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::atomic::{Component, decode, host};
use crate::group::{self, Group, Part};
use crate::workshop::{Kinds, Placer};
use crate::{
    Atomic, Composer, Coupled, Files, Flat, ModelError, Ports, Rank, Seed, Stream, Time, Workshop,
    read_parameters,
};

/// What models can send each other. Mail in flight is part of the saved state, hence serde.
pub trait Message: Clone + Serialize + DeserializeOwned + Send + Sync + 'static {}

impl<M: Clone + Serialize + DeserializeOwned + Send + Sync + 'static> Message for M {}

/// The description of an atomic model: all that a host needs in order to build it.
pub trait Parameters: Serialize + DeserializeOwned {
    /// The name under which a [`ModelBase`] knows such models.
    const KIND: &'static str;

    /// Whether the model [changes](Atomic::reshape) the coupled model that it is in, which makes that a [group](crate::group).
    const RESHAPES: bool = false;

    /// The model's ports.
    fn ports(&self) -> Ports;

    /// Roughly how many transitions the model makes in a run. Only placement reads it.
    fn load(&self) -> u64 {
        1
    }

    /// Says what is wrong with parameters that a user [described](ModelBase::describe).
    fn check(&self) -> Result<(), String> {
        Ok(())
    }
}

/// Which model is being built, and for which run.
#[derive(Clone, Copy, Debug)]
pub struct Origin<'a> {
    name: Name<'a>,
    seed: Seed,
    end: Time,
}

/// A full name is spelt out only for the models that ask for it.
#[derive(Clone, Copy, Debug)]
enum Name<'a> {
    Ranked(&'a Flat, Rank),
    Given(&'a str),
}

impl Origin<'_> {
    /// The model's full name.
    pub fn name(&self) -> String {
        match self.name {
            Name::Ranked(flat, rank) => flat.name(rank),
            Name::Given(name) => name.into(),
        }
    }

    /// The model's own random numbers for one purpose.
    pub fn stream(&self, purpose: &str) -> Stream {
        self.seed.stream(&[&self.name(), purpose])
    }

    /// The seed of the run, for streams whose owner is not the model as a whole.
    pub fn seed(&self) -> Seed {
        self.seed
    }

    /// The time before which the run ends. It is never for a model in a group, or outside a run.
    pub fn end(&self) -> Time {
        self.end
    }
}

/// Turns the output of one model into the input of another.
pub type Translation<M> = Arc<dyn Fn(&M) -> M + Send + Sync>;

type SelectFunction = fn(&[&str]) -> usize;

type Builder<M> =
    Arc<dyn Fn(&[u8], &Origin) -> Result<Box<dyn Component<M>>, ModelError> + Send + Sync>;

/// The kinds of atomic model and the output translations that a host knows.
#[derive(Clone)]
pub struct ModelBase<M> {
    name: &'static str,
    version: &'static str,
    described: Kinds,
    kinds: BTreeMap<&'static str, Builder<M>>,
    translations: BTreeMap<String, Translation<M>>,
    selects: BTreeMap<String, SelectFunction>,
}

impl<M> Default for ModelBase<M> {
    fn default() -> Self {
        Self {
            name: "models",
            version: "0",
            described: Kinds::default(),
            kinds: BTreeMap::new(),
            translations: BTreeMap::new(),
            selects: BTreeMap::new(),
        }
    }
}

impl<M: Message> ModelBase<M> {
    /// An empty base.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty base with a name and a version, which should change whenever its models do.
    pub fn named(name: &'static str, version: &'static str) -> Self {
        Self { name, version, ..Self::default() }
    }

    /// Its name, its version and a digest of what it knows. Hosts of one run must agree on this.
    pub fn edition(&self) -> String {
        let mut digest = siphasher::sip::SipHasher13::new();
        for known in self
            .kinds
            .keys()
            .copied()
            .chain(self.translations.keys().chain(self.selects.keys()).map(String::as_str))
        {
            digest.write(known.as_bytes());
            digest.write(&[0]);
        }
        format!("{} {} ({:08x})", self.name, self.version, digest.finish() as u32)
    }

    /// Lets users name the kind that `P` describes, and give its parameters as data.
    ///
    /// The first line of `about` says what the kind is. Each further line is `name: meaning`, for
    /// a parameter or for the `ports`.
    pub fn describe<P: Parameters>(&mut self, about: &'static str) -> &mut Self {
        self.describe_with(P::KIND, about, |_, model, name, parameters| {
            let parameters: P = read_parameters(name, parameters)?;
            let refuse = |reason| ModelError::BadParameters { component: name.into(), reason };
            parameters.check().map_err(refuse)?;
            model.add(name, &parameters)
        })
    }

    /// As [`describe`](Self::describe), for a kind whose description is not its parameters, such as one
    /// that names files.
    pub fn describe_with(
        &mut self,
        kind: &'static str,
        about: &'static str,
        place: Placer,
    ) -> &mut Self {
        self.described.atomic.insert(kind, (about, place));
        self
    }

    /// Lets users name a kind of coupled model. `about` is as for [`describe`](Self::describe).
    pub fn compose(
        &mut self,
        kind: &'static str,
        about: &'static str,
        composer: Composer,
    ) -> &mut Self {
        self.described.composite.insert(kind, (about, composer));
        self
    }

    /// The kinds that are [described](Self::describe), each with what it is.
    pub fn described(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.described.atomic.iter().map(|(&kind, &(about, _))| (kind, about))
    }

    /// The kinds that are [composed](Self::compose), each with what it is.
    pub fn composed(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.described.composite.iter().map(|(&kind, &(about, _))| (kind, about))
    }

    /// Opens a workshop that knows these kinds and reads these files.
    pub fn workshop<'a>(&'a self, files: &'a Files) -> Workshop<'a> {
        Workshop::new(&self.described, files)
    }

    /// Adds a component of a described kind to a model.
    pub fn place(
        &self,
        model: &mut Coupled,
        name: &str,
        kind: &str,
        parameters: &serde_json::Value,
    ) -> Result<(), ModelError> {
        self.described.atomic.get(kind).ok_or_else(|| ModelError::UnknownKind(kind.into()))?.1(
            &self.workshop(&Files::new()),
            model,
            name,
            parameters,
        )
    }

    /// Teaches the base to build the kind that `P` describes, in place of any way it knew before.
    pub fn add<P: Parameters, A: Atomic<M>>(
        &mut self,
        build: impl Fn(P, &Origin) -> A + Send + Sync + 'static,
    ) -> &mut Self {
        self.add_hosted(move |parameters: P, origin| Ok(host(build(parameters, origin))))
    }

    /// As [`add`](Self::add), for a kind whose models are of several types, or may fail to be built.
    pub fn add_hosted<P: Parameters>(
        &mut self,
        build: impl Fn(P, &Origin) -> Result<Box<dyn Component<M>>, ModelError> + Send + Sync + 'static,
    ) -> &mut Self {
        self.kinds.insert(P::KIND, Arc::new(move |bytes, origin| build(decode(bytes)?, origin)));
        self
    }

    /// Teaches the base a pure function that [couplings can name](crate::Coupled::couple_through).
    pub fn add_translation(
        &mut self,
        name: &str,
        translate: impl Fn(&M) -> M + Send + Sync + 'static,
    ) -> &mut Self {
        self.translations.insert(name.into(), Arc::new(translate));
        self
    }

    /// Teaches the base a [select function](crate::group::Select). It gets the names of the imminent
    /// components in order, and returns the place of the one that goes first.
    pub fn add_select(&mut self, name: &str, select: fn(&[&str]) -> usize) -> &mut Self {
        self.selects.insert(name.into(), select);
        self
    }

    /// Builds one atomic of a model, in its initial state.
    pub fn build(
        &self,
        flat: &Flat,
        rank: Rank,
        seed: Seed,
    ) -> Result<Box<dyn Component<M>>, ModelError> {
        self.build_until(flat, rank, seed, Time::NEVER)
    }

    /// As [`build`](Self::build), for a run whose [end](Origin::end) is known.
    pub fn build_until(
        &self,
        flat: &Flat,
        rank: Rank,
        seed: Seed,
        end: Time,
    ) -> Result<Box<dyn Component<M>>, ModelError> {
        self.make(
            flat.kind(rank),
            flat.parameters(rank),
            Origin { name: Name::Ranked(flat, rank), seed, end },
        )
    }

    pub(crate) fn build_part(
        &self,
        name: &str,
        part: &Part,
        seed: Seed,
    ) -> Result<Box<dyn Component<M>>, ModelError> {
        self.make(
            &part.template.kind,
            &part.parameters,
            Origin { name: Name::Given(name), seed, end: Time::NEVER },
        )
    }

    fn make(
        &self,
        kind: &str,
        parameters: &[u8],
        origin: Origin,
    ) -> Result<Box<dyn Component<M>>, ModelError> {
        match self.kinds.get(kind) {
            Some(build) => build(parameters, &origin),
            None if kind == group::KIND => {
                Ok(Box::new(Group::build(self, origin.name(), parameters, origin.seed)?))
            }
            None => Err(ModelError::UnknownKind(kind.into())),
        }
    }

    pub(crate) fn select(&self, name: &str) -> Result<SelectFunction, ModelError> {
        self.selects.get(name).copied().ok_or_else(|| ModelError::UnknownSelect(name.into()))
    }

    pub(crate) fn translation(&self, name: &str) -> Result<Translation<M>, ModelError> {
        self.translations
            .get(name)
            .cloned()
            .ok_or_else(|| ModelError::UnknownTranslation(name.into()))
    }

    /// The functions that a model's [routes](crate::Route::translation) refer to, by index.
    pub fn translations(&self, flat: &Flat) -> Result<Vec<Translation<M>>, ModelError> {
        let compose = |names: &Vec<String>| -> Result<Translation<M>, ModelError> {
            let steps =
                names.iter().map(|name| self.translation(name)).collect::<Result<Vec<_>, _>>()?;
            Ok(Arc::new(move |message: &M| {
                steps.iter().fold(message.clone(), |message, step| step(&message))
            }))
        };
        flat.translations.iter().map(compose).collect()
    }
}
