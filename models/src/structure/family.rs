//! The prunings of a structure: counting, listing and choosing them.

use toml::{Table, Value};

use super::diagram::{Counts, Diagram, Edge, picks};
use super::error::{Result, StructureError};
use super::points::{Pick, Point, Survey, option_name};
use super::pruning::Pruning;
use super::tree::Structure;

/// All the prunings of a structure that meet its constraints.
///
/// They are ordered as an odometer counts: the last [point](Self::points) changes fastest.
/// Choices are given as pairs of a point's name and an option. A name that several points answer to,
/// such as their label alone, stands for all of them, and yields to a longer name.
#[derive(Clone, Debug)]
pub struct Family {
    pub(super) structure: Structure,
    points: Vec<Point>,
    diagram: Diagram,
    counts: Counts,
}

impl Family {
    /// The family of a structure whose references have been [merged](Structure::merge).
    pub fn new(structure: Structure) -> Result<Self> {
        let survey = Survey::of(&structure)?;
        let diagram = Diagram::new(&structure, &survey)?;
        let points = survey.points;
        let counts = diagram.count(&vec![None; points.len()]);
        Ok(Self { structure, points, diagram, counts })
    }

    /// The structure that it was made from.
    pub fn structure(&self) -> &Structure {
        &self.structure
    }

    /// Every point that any pruning meets, in preorder.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// How many prunings there are, or `None` if that is `u128::MAX` or more.
    pub fn count(&self) -> Option<u128> {
        Some(self.counts.beyond(self.diagram.start)).filter(|&count| count < u128::MAX)
    }

    /// The pruning at a place in the order, counted from 0.
    pub fn nth(&self, mut index: u128) -> Option<Pruning<'_>> {
        if index >= self.counts.beyond(self.diagram.start) {
            return None;
        }
        let free = vec![None; self.points.len()];
        let pruning = self.walk(&free, &self.counts, |_, open| {
            let mut at = 0;
            while index >= open[at].1 {
                index -= open[at].1;
                at += 1;
            }
            Ok(open[at].0)
        });
        pruning.ok()
    }

    /// All prunings in order, each made when it is asked for.
    pub fn prunings(&self) -> impl Iterator<Item = Pruning<'_>> {
        (0..u128::MAX).map_while(|index| self.nth(index))
    }

    /// The one pruning that the choices describe. A point with only one option left needs no choice.
    pub fn prune(&self, choices: &[(String, String)]) -> Result<Pruning<'_>> {
        self.prune_by(choices, |_, _| None)
    }

    /// Like [`prune`](Self::prune), but asks wherever the choices leave several options.
    ///
    /// `ask` is offered only options that lead to a valid pruning. It answers with a place among
    /// those, or gives up with `None`.
    pub fn prune_by(
        &self,
        choices: &[(String, String)],
        mut ask: impl FnMut(&Point, &[&str]) -> Option<usize>,
    ) -> Result<Pruning<'_>> {
        let meanings = self.interpret(choices)?;
        let mut fixed = self.fix(choices, &meanings)?;
        for ((name, _), meaning) in choices.iter().zip(&meanings) {
            let [(mut point, _)] = meaning[..] else { continue };
            while let Some((above, option)) = self.points[point].within() {
                if *fixed[above].get_or_insert(option) != option {
                    let above = &self.points[above];
                    let needed = format!("{} = {}", above.name(), above.options()[option]);
                    return Err(bad_choice(name, format!("arises only with `{needed}`")));
                }
                point = above;
            }
        }
        let pruning = self.walk(&fixed, &self.diagram.count(&fixed), |point, open| {
            let point = &self.points[point];
            let names: Vec<&str> = open.iter().map(|way| &*point.options()[way.0]).collect();
            let answer = if open.len() == 1 { Some(0) } else { ask(point, &names) };
            answer.and_then(|at| Some(open.get(at)?.0)).ok_or_else(|| StructureError::Unchosen {
                point: point.name().into(),
                options: names.iter().map(|&name| name.into()).collect(),
            })
        })?;
        let met = pruning.options();
        let idle = |meaning: &Vec<Pick>| meaning.iter().all(|&(point, _)| met[point].is_none());
        match meanings.iter().position(idle) {
            Some(at) => Err(bad_choice(&choices[at].0, "does not arise in this pruning".into())),
            None => Ok(pruning),
        }
    }

    /// The first pruning that agrees with the choices at every point that it meets.
    pub fn complete(&self, choices: &[(String, String)]) -> Result<Pruning<'_>> {
        let fixed = self.fix(choices, &self.interpret(choices)?)?;
        self.walk(&fixed, &self.diagram.count(&fixed), |_, open| Ok(open[0].0))
    }

    /// Makes a valid pruning of any wishes, which are an option's place for each point.
    ///
    /// Earlier points come first. A wish that cannot be met gives way to the next option that can,
    /// wrapping round. This fails only if the family is empty.
    pub fn repair(&self, wishes: &[usize]) -> Result<Pruning<'_>> {
        self.walk(&vec![None; self.points.len()], &self.counts, |point, open| {
            let wish = wishes.get(point).copied().unwrap_or(0);
            Ok(open.iter().find(|way| way.0 >= wish).unwrap_or(&open[0]).0)
        })
    }

    /// `choose` gets a point and its open options, each with the number of prunings that it leaves.
    fn walk(
        &self,
        fixed: &[Option<usize>],
        counts: &Counts,
        mut choose: impl FnMut(usize, &[(usize, u128)]) -> Result<usize>,
    ) -> Result<Pruning<'_>> {
        let (mut edge, mut picks) = (self.diagram.start, Vec::new());
        if counts.beyond(edge) == 0 {
            return Err(StructureError::Constrained(self.diagram.obstacles(fixed)));
        }
        while let Edge::To(index) = edge {
            let ways = self.diagram.edges(index, fixed).map(|(at, to)| (at, counts.beyond(to)));
            let open: Vec<_> = ways.filter(|way| way.1 > 0).collect();
            let state = &self.diagram.states[index];
            let option = choose(state.point, &open)?;
            picks.push((state.point, option));
            edge = state.edges[option];
        }
        Ok(Pruning { family: self, picks })
    }

    fn interpret(&self, choices: &[(String, String)]) -> Result<Vec<Vec<Pick>>> {
        choices.iter().map(|(name, option)| picks(&self.points, name, option)).collect()
    }

    /// The option that the choices give each point. The most exact name for a point prevails.
    fn fix(
        &self,
        choices: &[(String, String)],
        meanings: &[Vec<Pick>],
    ) -> Result<Vec<Option<usize>>> {
        let mut claims = Vec::new();
        for ((name, _), meaning) in choices.iter().zip(meanings) {
            for &(point, option) in meaning {
                let exactness = (self.points[point].name() == name, name.matches('.').count());
                claims.push((point, std::cmp::Reverse(exactness), option, name));
            }
        }
        claims.sort();
        let mut fixed = vec![None; self.points.len()];
        for rivals in claims.chunk_by(|a, b| a.0 == b.0) {
            let (point, exactness, option, name) = rivals[0];
            if let Some(rival) = rivals.iter().find(|r| r.1 == exactness && r.2 != option) {
                return Err(bad_choice(name, format!("contradicts `{}`", rival.3)));
            }
            fixed[point] = Some(option);
        }
        Ok(fixed)
    }
}

fn bad_choice(name: &str, reason: String) -> StructureError {
    StructureError::BadChoice { name: name.into(), reason }
}

/// The choices in a table such as `{ order = "fifo", left.capacity = 3 }`.
pub fn named_choices(table: &Table) -> Vec<(String, String)> {
    let mut choices = Vec::new();
    for (name, value) in table {
        match value {
            Value::Table(inner) => choices.extend(
                named_choices(inner).into_iter().map(|(rest, to)| (format!("{name}.{rest}"), to)),
            ),
            _ => choices.push((name.clone(), option_name(value))),
        }
    }
    choices
}
