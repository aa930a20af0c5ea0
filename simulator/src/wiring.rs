//! A tile's own view of the routes that leave its atomics.

use supplyline_models::hosting::Translation;
use supplyline_models::{Flat, InPort, OutPort, Rank, Route, Span, Time};

use crate::tiling::Tiling;

/// An input of an atomic in this tile.
#[derive(Clone, Copy)]
pub(crate) struct Inlet {
    pub slot: u32,
    pub port: InPort,
}

/// An output of an atomic in this tile.
#[derive(Clone, Copy)]
pub(crate) struct Outlet {
    first: u32,
    end: u32,
    /// An index into `terms`, or past its end for an outlet that merely feeds its inlets.
    pub terms: u32,
}

impl Outlet {
    #[inline]
    pub fn inlets(self) -> std::ops::Range<usize> {
        self.first as usize..self.end as usize
    }
}

/// All that makes an outlet more than a list of inlets.
pub(crate) struct Terms {
    pub slot: u32,
    pub port: OutPort,
    pub least_delay: Span,
    pub silent_until: Time,
    /// For each inlet, its translation. Empty when none has any.
    pub translations: Vec<Option<usize>>,
    /// The routes to other blocks, with the block.
    pub remote: Vec<(usize, Route)>,
    /// The routes to other tiles of this block, with the tile.
    pub neighbours: Vec<(u32, Route)>,
    pub observers: Vec<Route>,
    pub tapped: bool,
}

impl Terms {
    fn new(slot: u32, port: OutPort, least_delay: Span) -> Self {
        Self {
            slot,
            port,
            least_delay,
            silent_until: Time::START,
            translations: Vec::new(),
            remote: Vec::new(),
            neighbours: Vec::new(),
            observers: Vec::new(),
            tapped: false,
        }
    }
}

pub(crate) struct Wiring<M> {
    /// The rank of each slot, ascending.
    pub ranks: Vec<Rank>,
    pub outlets: Vec<Outlet>,
    pub inlets: Vec<Inlet>,
    pub terms: Vec<Terms>,
    /// The indices of the terms that are promised, in order of slot.
    pub promised: Vec<usize>,
    /// Whether the model has any translations.
    pub translates: bool,
    translations: Vec<Translation<M>>,
}

impl<M: Clone> Wiring<M> {
    pub fn new(
        flat: &Flat,
        tiling: &Tiling,
        ranks: Vec<Rank>,
        translations: Vec<Translation<M>>,
    ) -> Self {
        let outlets =
            Vec::with_capacity(ranks.iter().map(|&rank| flat.ports(rank).outputs().len()).sum());
        let mut wiring = Self {
            ranks,
            outlets,
            inlets: Vec::new(),
            terms: Vec::new(),
            promised: Vec::new(),
            translates: !translations.is_empty(),
            translations,
        };
        for slot in 0..wiring.ranks.len() as u32 {
            for port in 0..flat.ports(wiring.ranks[slot as usize]).outputs().len() as u32 {
                wiring.add_outlet(flat, tiling, slot, OutPort(port));
            }
        }
        wiring
    }

    fn add_outlet(&mut self, flat: &Flat, tiling: &Tiling, slot: u32, port: OutPort) {
        let rank = self.ranks[slot as usize];
        let (output, routes) =
            (&flat.ports(rank).outputs()[port.0 as usize], flat.routes(rank, port));
        let (least_delay, promised) = (output.least_delay, output.promised);
        let mut terms = Terms::new(slot, port, least_delay);
        let translated = routes.iter().any(|route| route.translation().is_some());
        let first = self.inlets.len() as u32;
        for &route in routes {
            if route.receiver == Rank::OBSERVER {
                terms.observers.push(route);
            } else if let Some(slot) = self.slot(route.receiver) {
                self.inlets.push(Inlet { slot, port: route.port });
                terms.translations.extend(translated.then(|| route.translation()));
            } else if let Some(tile) = tiling.tile(route.receiver) {
                terms.neighbours.push((tile as u32, route));
            } else {
                terms.remote.push((tiling.split.host(route.receiver), route));
            }
        }
        terms.neighbours.shrink_to_fit();
        let plain = least_delay == Span::ZERO
            && !promised
            && !translated
            && terms.remote.is_empty()
            && terms.neighbours.is_empty()
            && terms.observers.is_empty();
        let index = if plain { u32::MAX } else { self.terms.len() as u32 };
        self.outlets.push(Outlet { first, end: self.inlets.len() as u32, terms: index });
        self.promised.extend(promised.then_some(self.terms.len()));
        self.terms.extend((!plain).then_some(terms));
    }

    pub fn tap(&mut self, outlet: u32, slot: u32, port: OutPort, tapped: bool) {
        let outlet = &mut self.outlets[outlet as usize];
        if tapped && outlet.terms == u32::MAX {
            outlet.terms = self.terms.len() as u32;
            self.terms.push(Terms::new(slot, port, Span::ZERO));
        }
        if let Some(terms) = self.terms.get_mut(outlet.terms as usize) {
            terms.tapped = tapped;
        }
    }

    /// The indices of the terms of a slot's promising ports.
    pub fn promised_by(&self, slot: u32) -> &[usize] {
        let place = |slot| self.promised.partition_point(|&at| self.terms[at].slot < slot);
        &self.promised[place(slot)..place(slot + 1)]
    }

    /// The slot of an atomic, if this tile hosts it.
    #[inline]
    pub fn slot(&self, rank: Rank) -> Option<u32> {
        if self.ranks.get(rank.0 as usize) == Some(&rank) {
            return Some(rank.0);
        }
        self.ranks.binary_search(&rank).ok().map(|slot| slot as u32)
    }

    #[inline]
    pub fn translate(&self, translation: Option<usize>, message: &M) -> M {
        translation.map_or_else(|| message.clone(), |index| self.translations[index](message))
    }

    /// The copy of a message that each inlet of its outlet gets.
    #[inline]
    pub fn copies<'a>(
        &'a self,
        outlet: Outlet,
        message: &'a M,
    ) -> impl Iterator<Item = (Inlet, M)> + 'a {
        let translations =
            self.terms.get(outlet.terms as usize).map_or(&[][..], |terms| &terms.translations);
        let inlets = self.inlets[outlet.inlets()].iter().enumerate();
        inlets.map(move |(at, &inlet)| {
            (inlet, self.translate(translations.get(at).copied().flatten(), message))
        })
    }
}
