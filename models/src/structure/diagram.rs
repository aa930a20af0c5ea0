//! All prunings as a decision diagram, from which they are counted without being listed.
//!
//! 1. A pruning is a walk through the points in preorder, which skips those under other options.
//! 2. The rest of a walk depends only on its next point and on what it has seen of the constraints
//!    that are still open, so walks that agree on both share a state.
//! 3. A constraint closes after the last point that bears on it. Without constraints there is one
//!    state to a point.

use std::collections::{BTreeMap, BTreeSet};

use super::error::{Result, StructureError, bad, unknown};
use super::points::{Pick, Point, Survey};
use super::tree::Structure;

/// The most edges and open constraints, summed over the diagram.
const MOST_STEPS: usize = 1_000_000;

/// Bits for what a walk has seen of one constraint: its owner, and any of the terms that it names.
const OWNER: u8 = 1;
const TERM: u8 = 2;

/// The open constraints that a walk has touched, in order, each with its bits.
type Seen = Vec<(usize, u8)>;

#[derive(Clone, Debug)]
struct Constraint {
    text: String,
    excludes: bool,
    last_point: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Edge {
    To(usize),
    Done,
    Breaks(usize),
}

#[derive(Clone, Debug)]
pub(super) struct State {
    pub point: usize,
    /// One for each option.
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug)]
pub(super) struct Diagram {
    pub start: Edge,
    pub states: Vec<State>,
    /// The states, each ahead of all that it leads to.
    order: Vec<usize>,
    constraints: Vec<Constraint>,
}

/// How many prunings lie beyond each state. `u128::MAX` stands for that many or more.
#[derive(Clone, Debug)]
pub(super) struct Counts(Vec<u128>);

impl Counts {
    pub fn beyond(&self, edge: Edge) -> u128 {
        match edge {
            Edge::To(state) => self.0[state],
            Edge::Done => 1,
            Edge::Breaks(_) => 0,
        }
    }
}

impl Diagram {
    pub fn new(structure: &Structure, survey: &Survey) -> Result<Self> {
        let points = &survey.points;
        let mut builder = Builder {
            waiting: vec![BTreeMap::new(); points.len()],
            sightings: BTreeMap::new(),
            constraints: Vec::new(),
            states: Vec::new(),
            steps: 0,
        };
        builder.read_constraints(structure, survey)?;
        let start = builder.follow(&Seen::new(), None, 0)?;
        let (mut order, mut afterwards) = (Vec::new(), Vec::new());
        for (index, point) in points.iter().enumerate() {
            let end = point.bounds[point.options().len()];
            afterwards.push(match point.within() {
                Some((above, option)) if end == points[above].bounds[option + 1] => {
                    afterwards[above]
                }
                _ => end,
            });
            for (seen, state) in std::mem::take(&mut builder.waiting[index]) {
                for (option, under) in point.bounds.windows(2).enumerate() {
                    let next = if under[0] < under[1] { under[0] } else { afterwards[index] };
                    let edge = builder.follow(&seen, Some((index, option)), next)?;
                    builder.states[state].edges.push(edge);
                }
                order.push(state);
            }
        }
        Ok(Self { start, states: builder.states, order, constraints: builder.constraints })
    }

    /// The options of a state that agree with `fixed`, which has an entry for each point.
    pub fn edges<'a>(
        &'a self,
        state: usize,
        fixed: &[Option<usize>],
    ) -> impl Iterator<Item = (usize, Edge)> + use<'a> {
        let only = fixed[self.states[state].point];
        let edges = self.states[state].edges.iter().copied().enumerate();
        edges.filter(move |&(option, _)| only.is_none_or(|only| only == option))
    }

    pub fn count(&self, fixed: &[Option<usize>]) -> Counts {
        let mut counts = Counts(vec![0; self.states.len()]);
        for &state in self.order.iter().rev() {
            let beyond = self.edges(state, fixed).map(|(_, edge)| counts.beyond(edge));
            counts.0[state] = beyond.fold(0, u128::saturating_add);
        }
        counts
    }

    /// The constraints on which the walks that agree with `fixed` fail.
    pub fn obstacles(&self, fixed: &[Option<usize>]) -> Vec<String> {
        let (mut met, mut broken, mut waiting) =
            (BTreeSet::new(), BTreeSet::new(), vec![self.start]);
        while let Some(edge) = waiting.pop() {
            match edge {
                Edge::To(state) if met.insert(state) => {
                    waiting.extend(self.edges(state, fixed).map(|(_, edge)| edge));
                }
                Edge::Breaks(constraint) => drop(broken.insert(constraint)),
                _ => {}
            }
        }
        broken.into_iter().map(|index| self.constraints[index].text.clone()).collect()
    }
}

struct Builder {
    /// For each point, its states by what they have seen.
    waiting: Vec<BTreeMap<Seen, usize>>,
    sightings: BTreeMap<Option<Pick>, Vec<(usize, u8)>>,
    constraints: Vec<Constraint>,
    states: Vec<State>,
    steps: usize,
}

impl Builder {
    fn read_constraints(&mut self, structure: &Structure, survey: &Survey) -> Result<()> {
        for label in structure.below(&structure.root) {
            let node = &structure.nodes[label];
            let requires = node.requires.chunks(1).map(|terms| (terms, false));
            let any = Some((&node.requires_any[..], false)).filter(|any| !any.0.is_empty());
            let excludes = node.excludes.chunks(1).map(|terms| (terms, true));
            for (terms, excludes) in requires.chain(any).chain(excludes) {
                let mut sightings: Vec<_> =
                    survey.appearances[label].iter().map(|&pick| (pick, OWNER)).collect();
                for term in terms {
                    let picks = locate(term, survey).map_err(|e| bad(label, e.to_string()))?;
                    self.spend(
                        picks.len() + if term.contains('=') { survey.points.len() } else { 0 },
                    )?;
                    sightings.extend(picks.into_iter().map(|pick| (pick, TERM)));
                }
                self.spend(sightings.len())?;
                for &(pick, bit) in &sightings {
                    self.sightings.entry(pick).or_default().push((self.constraints.len(), bit));
                }
                let verb = if excludes { "excludes" } else { "requires" };
                self.constraints.push(Constraint {
                    text: format!("`{label}` {verb} `{}`", terms.join("` or `")),
                    excludes,
                    last_point: sightings.iter().filter_map(|(pick, _)| Some((*pick)?.0)).max(),
                });
            }
        }
        Ok(())
    }

    fn follow(&mut self, before: &Seen, pick: Option<Pick>, next: usize) -> Result<Edge> {
        let mut seen = before.clone();
        for &(constraint, bit) in self.sightings.get(&pick).into_iter().flatten() {
            match seen.binary_search_by_key(&constraint, |entry| entry.0) {
                Ok(at) => seen[at].1 |= bit,
                Err(at) => seen.insert(at, (constraint, bit)),
            }
        }
        self.spend(1 + seen.len())?;
        let is_open = |index: usize| self.constraints[index].last_point >= Some(next);
        for &mut (index, ref mut bits) in &mut seen {
            match (self.constraints[index].excludes, *bits) {
                (true, bits) if bits == OWNER | TERM => return Ok(Edge::Breaks(index)),
                (false, OWNER) if !is_open(index) => return Ok(Edge::Breaks(index)),
                // A requirement that is met stays met, whether or not its owner appears.
                (false, TERM..) => *bits = TERM,
                _ => {}
            }
        }
        seen.retain(|&(index, _)| is_open(index));
        let Some(waiting) = self.waiting.get_mut(next) else { return Ok(Edge::Done) };
        Ok(Edge::To(*waiting.entry(seen).or_insert_with(|| {
            self.states.push(State { point: next, edges: Vec::new() });
            self.states.len() - 1
        })))
    }

    fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps += steps;
        let what = "steps of constraints to weigh: move the nodes that constrain each other closer";
        match self.steps {
            ..=MOST_STEPS => Ok(()),
            _ => Err(StructureError::TooLarge { what, limit: MOST_STEPS }),
        }
    }
}

/// The picks that make a term true: a label, or `choice = option`.
fn locate(term: &str, survey: &Survey) -> Result<Vec<Option<Pick>>> {
    match term.split_once('=') {
        Some((name, option)) => {
            let option = option.trim().trim_matches(['"', '\'']);
            Ok(picks(&survey.points, name.trim(), option)?.into_iter().map(Some).collect())
        }
        None => (survey.appearances.get(term.trim()).cloned())
            .ok_or_else(|| unknown("node", term, survey.appearances.keys().copied())),
    }
}

/// The point with this very name, or else every point that answers to it and has the option.
pub(super) fn picks(points: &[Point], name: &str, option: &str) -> Result<Vec<Pick>> {
    let named: Vec<usize> = match points.iter().position(|point| point.name() == name) {
        Some(point) => vec![point],
        None => (0..points.len()).filter(|&point| points[point].answers_to(name)).collect(),
    };
    let Some(&first) = named.first() else {
        return Err(unknown("choice", name, points.iter().map(Point::name)));
    };
    let with_option = |point: usize| Some((point, points[point].option(option)?));
    let picks: Vec<Pick> = named.into_iter().filter_map(with_option).collect();
    if picks.is_empty() {
        let options = points[first].options().iter().map(String::as_str);
        return Err(unknown(format!("option of `{name}` named"), option, options));
    }
    Ok(picks)
}
