//! A model with its hierarchy removed: dense arrays of atomics and of routes.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::arena::Arena;
use crate::{InPort, OutPort, Output, Ports};

/// An atomic's place among all those of its model, sorted by full name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Rank(pub u32);

impl Rank {
    /// Receives the mail that passes [watched](crate::Coupled::watch) ports. The port that it
    /// arrives on is an index into [`Flat::watched`].
    pub const OBSERVER: Self = Self(u32::MAX);
}

/// One place that the mail from an output ends up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Route {
    /// Who gets it.
    pub receiver: Rank,
    /// On which input.
    pub port: InPort,
    pub(crate) translation: u32,
}

impl Route {
    /// Which of the model's [translations](crate::ModelBase::translations) the mail goes through.
    pub fn translation(self) -> Option<usize> {
        (self.translation as usize).checked_sub(1)
    }
}

/// What many atomics have in common.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Template {
    pub kind: Cow<'static, str>,
    pub ports: Ports,
    pub load: u64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub scope: u32,
    pub template: u32,
    pub first_outlet: u32,
}

/// A model that is ready to run. It is plain data, which can be sent to another host.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Flat {
    pub(crate) atomics: Vec<Entry>,
    pub(crate) names: Arena,
    pub(crate) parameters: Arena,
    pub(crate) templates: Vec<Template>,
    /// The coupled models, of which 0 is the outermost. Full names are not stored, since their
    /// total length grows with the square of the depth.
    pub(crate) scope_parents: Vec<u32>,
    pub(crate) scope_names: Arena,
    /// Where each outlet's routes start, and where the last one's end.
    pub(crate) route_starts: Vec<u32>,
    pub(crate) routes: Vec<Route>,
    pub(crate) translations: Vec<Vec<String>>,
    pub(crate) watched: Vec<String>,
}

impl Flat {
    /// How many atomics there are.
    pub fn len(&self) -> usize {
        self.atomics.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.atomics.is_empty()
    }

    /// Every atomic, in order of name.
    pub fn ranks(&self) -> impl ExactSizeIterator<Item = Rank> + Clone + use<> {
        (0..self.atomics.len() as u32).map(Rank)
    }

    /// An atomic's full name: those of the models around it and its own, joined by `/`.
    pub fn name(&self, rank: Rank) -> String {
        self.path(self.atomics[rank.0 as usize].scope, &self.names.text(rank.0))
    }

    /// The atomic with this full name.
    pub fn find(&self, name: &str) -> Option<Rank> {
        self.ranks().find(|&rank| {
            name.as_bytes().ends_with(self.names.get(rank.0)) && self.name(rank) == name
        })
    }

    /// An atomic's kind.
    pub fn kind(&self, rank: Rank) -> &str {
        &self.template(rank).kind
    }

    /// An atomic's ports.
    pub fn ports(&self, rank: Rank) -> &Ports {
        &self.template(rank).ports
    }

    /// An atomic's [expected load](crate::Parameters::load).
    #[doc(hidden)]
    pub fn load(&self, rank: Rank) -> u64 {
        self.template(rank).load
    }

    /// An atomic's parameters, if it is of the kind that `P` describes.
    #[doc(hidden)]
    pub fn parameters_of<P: crate::Parameters>(&self, rank: Rank) -> Option<P> {
        (self.kind(rank) == P::KIND).then(|| crate::atomic::decode(self.parameters(rank)).ok())?
    }

    /// The size of an atomic's parameters in bytes, which hints at the size of its state.
    #[doc(hidden)]
    pub fn size(&self, rank: Rank) -> usize {
        self.parameters(rank).len()
    }

    /// Every route between atomics, as its sender, the sender's port and its receiver.
    #[doc(hidden)]
    pub fn couplings(&self) -> impl Iterator<Item = (Rank, &Output, Rank)> {
        self.ranks().flat_map(move |sender| {
            self.ports(sender).outputs().iter().zip(0..).flat_map(move |(output, port)| {
                let routes = self
                    .routes(sender, OutPort(port))
                    .iter()
                    .filter(|route| route.receiver != Rank::OBSERVER);
                routes.map(move |route| (sender, output, route.receiver))
            })
        })
    }

    /// Where the mail from an output goes, by receiver and then port.
    #[doc(hidden)]
    pub fn routes(&self, rank: Rank, port: OutPort) -> &[Route] {
        let outlet = (self.atomics[rank.0 as usize].first_outlet + port.0) as usize;
        &self.routes[self.route_starts[outlet] as usize..self.route_starts[outlet + 1] as usize]
    }

    /// The full names of the watched ports.
    #[doc(hidden)]
    pub fn watched(&self) -> &[String] {
        &self.watched
    }

    /// A copy with the parameters of only some atomics, for the host that will build just those.
    #[doc(hidden)]
    pub fn restricted_to(&self, hosted: impl Fn(Rank) -> bool) -> Self {
        Self {
            atomics: self.atomics.clone(),
            names: self.names.clone(),
            parameters: self.parameters.keeping(|rank| hosted(Rank(rank))),
            templates: self.templates.clone(),
            scope_parents: self.scope_parents.clone(),
            scope_names: self.scope_names.clone(),
            route_starts: self.route_starts.clone(),
            routes: self.routes.clone(),
            translations: self.translations.clone(),
            watched: self.watched.clone(),
        }
    }

    /// Whether both have the same atomics, of the same kinds, with the same ports coupled alike.
    #[doc(hidden)]
    pub fn has_shape_of(&self, other: &Self) -> bool {
        let alike = |rank| {
            let (ours, theirs) = (self.ports(rank), other.ports(rank));
            self.name(rank) == other.name(rank)
                && self.kind(rank) == other.kind(rank)
                && ours.inputs() == theirs.inputs()
                && ours
                    .outputs()
                    .iter()
                    .map(|port| &port.name)
                    .eq(theirs.outputs().iter().map(|port| &port.name))
        };
        self.len() == other.len()
            && self.route_starts == other.route_starts
            && self.routes == other.routes
            && self.ranks().all(alike)
    }

    pub(crate) fn parameters(&self, rank: Rank) -> &[u8] {
        self.parameters.get(rank.0)
    }

    pub(crate) fn path(&self, mut scope: u32, last: &str) -> String {
        let mut parts = vec![Cow::Borrowed(last)];
        while scope != 0 {
            parts.push(self.scope_names.text(scope));
            scope = self.scope_parents[scope as usize];
        }
        parts.reverse();
        parts.join("/")
    }

    fn template(&self, rank: Rank) -> &Template {
        &self.templates[self.atomics[rank.0 as usize].template as usize]
    }
}
