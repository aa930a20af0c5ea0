//! A genetic search for the best design within limits, or for the front between two aims.
//!
//! The best of many noisy means is biased in its own favour. So the finalists meet again on fresh
//! replications, and what is reported comes from yet others, which played no part in the choice.

mod genetics;
mod report;

use std::collections::BTreeMap;
use std::num::NonZeroU32;
use std::ops::Range;

use genetics::{Score, breed, fittest, front, neighbours};
use supplyline_models::Seed;

use super::plan::{Figure, Limit, Search};
use super::space::Design;
use super::statistics::{Estimate, Estimator, Trials};
use super::sweep::latin_hypercube;
use super::{Error, Experiment, Findings, Laboratory};

/// How many go to the final by their means, and again as many by the worse ends of their intervals.
const FINALISTS: usize = 4;
/// The most rounds of single steps from the best design, after the last generation.
const CLIMBS: u32 = 3;
/// The most tries to breed a child that has not been seen.
const TRIES: usize = 20;

fn settings(experiment: &Experiment) -> Search {
    experiment.plan.search.clone().unwrap_or_default()
}

fn confirmations(experiment: &Experiment) -> u64 {
    let usual = if experiment.is_random { (2 * experiment.replications()).max(10) } else { 1 };
    settings(experiment).confirmations.map(NonZeroU32::get).map_or(usual, u64::from)
}

pub(super) fn most_runs(experiment: &Experiment) -> u64 {
    let Search { population, generations, minimize, maximize, .. } = settings(experiment);
    let bred = u64::from(population) * u64::from(generations);
    let (climbed, confirmed) = match minimize.len() + maximize.len() {
        2 => (0, population.into()),
        _ => (
            u64::from(CLIMBS) * 2 * experiment.space.dimensions.len() as u64,
            3 * FINALISTS as u64 + 1,
        ),
    };
    (bred + climbed).min(experiment.space.size()) * experiment.replications()
        + confirmed * confirmations(experiment)
}

/// What is sought.
struct Goal {
    /// Each with 1 to minimize it, or -1 to maximize.
    aims: Vec<(Figure, f64)>,
    limits: Vec<Limit>,
    estimator: Estimator,
}

impl Limit {
    /// How far an estimate is on the wrong side, as a share of the bound.
    fn shortfall(&self, estimate: Estimate, is_cautious: bool) -> f64 {
        let margin = estimate.half_width.filter(|_| is_cautious).unwrap_or(0.0);
        let scale = if self.bound == 0.0 { 1.0 } else { self.bound.abs() };
        estimate.mean.map_or(f64::INFINITY, |mean| {
            (self.sign * (mean - self.bound) + margin).max(0.0) / scale
        })
    }
}

impl Goal {
    fn score(&self, trials: &Trials, is_cautious: bool) -> Score {
        let estimate = |figure| self.estimator.of(trials.values(figure));
        let aim = |&(figure, sign): &(Figure, f64)| {
            estimate(figure).mean.map_or(f64::INFINITY, |mean| sign * mean)
        };
        let aims: Vec<f64> = self.aims.iter().map(aim).collect();
        let is_broken = trials.errors().next().is_some() || aims.contains(&f64::INFINITY);
        let shortfalls =
            self.limits.iter().map(|limit| limit.shortfall(estimate(limit.figure), is_cautious));
        Score {
            shortfall: shortfalls
                .fold(if is_broken { f64::INFINITY } else { 0.0 }, |sum, part| sum + part),
            aims,
        }
    }
}

struct Candidate {
    design: Design,
    generation: u32,
    trials: Trials,
}

/// Every design that has been tried, in order.
struct History<'a> {
    experiment: &'a Experiment,
    goal: Goal,
    candidates: Vec<Candidate>,
    scores: Vec<Score>,
    places: BTreeMap<Design, usize>,
}

/// Further replications of some candidates.
type Round = Vec<(usize, Trials)>;

impl History<'_> {
    /// Runs those of the designs that are new, and returns their places.
    fn try_out(
        &mut self,
        laboratory: &mut Laboratory,
        mut designs: Vec<Design>,
        generation: u32,
    ) -> Result<Range<usize>, Error> {
        let (first, space) = (self.candidates.len(), &self.experiment.space);
        designs.retain(|design| {
            let next = self.places.len();
            *self.places.entry(design.clone()).or_insert(next) == next
        });
        let steps = designs.iter().map(|design| space.steps(design)).collect::<Result<_, _>>()?;
        let trials = laboratory.run(steps, 0..self.experiment.replications(), false)?;
        for (design, trials) in designs.into_iter().zip(trials) {
            self.scores.push(self.goal.score(&trials, false));
            self.candidates.push(Candidate { design, generation, trials });
        }
        Ok(first..self.candidates.len())
    }

    /// Each round from 1 on has replications of its own.
    fn try_again(
        &self,
        laboratory: &mut Laboratory,
        chosen: Vec<usize>,
        round: u64,
    ) -> Result<Round, Error> {
        let count = confirmations(self.experiment);
        let first = self.experiment.replications() + (round - 1) * count;
        let steps =
            chosen.iter().map(|&at| self.experiment.space.steps(&self.candidates[at].design));
        let trials =
            laboratory.run(steps.collect::<Result<_, _>>()?, first..first + count, false)?;
        Ok(chosen.into_iter().zip(trials).collect())
    }

    /// The candidates whose runs all gave the figures that are needed.
    fn sound(&self) -> Vec<usize> {
        (0..self.scores.len()).filter(|&at| self.scores[at].shortfall.is_finite()).collect()
    }

    fn evolve(
        &mut self,
        laboratory: &mut Laboratory,
        population: usize,
        generations: u32,
    ) -> Result<(), Error> {
        let space = &self.experiment.space;
        let mut stream = Seed { seed: self.experiment.seed(), replication: 0 }.stream(&["search"]);
        let mut designs = match space.size() {
            size if size <= population as u64 => (0..size).map(|at| space.nth(at)).collect(),
            _ => latin_hypercube(space, population, &mut stream),
        };
        let mut living = Vec::new();
        for generation in 1..=generations {
            living.extend(self.try_out(laboratory, std::mem::take(&mut designs), generation)?);
            living = fittest(&self.scores, living, population);
            let parents: Vec<&Design> =
                living.iter().map(|&at| &self.candidates[at].design).collect();
            for _ in 0..population {
                let mut children =
                    std::iter::repeat_with(|| breed(space, &parents, &mut stream)).take(TRIES);
                let child = children
                    .find(|child| !self.places.contains_key(child) && !designs.contains(child));
                designs.extend(child);
            }
            if designs.is_empty() {
                break;
            }
        }
        Ok(())
    }

    /// Looks around the best design, and then lets the best few meet again.
    fn hold_final(&mut self, laboratory: &mut Laboratory) -> Result<Round, Error> {
        let last = self.candidates.last().map_or(0, |candidate| candidate.generation);
        for climb in 1..=CLIMBS {
            let best = front(&self.scores, &self.sound());
            let near = best
                .iter()
                .flat_map(|&at| neighbours(&self.experiment.space, &self.candidates[at].design));
            self.try_out(laboratory, near.collect(), last + climb)?;
        }
        let cautious: Vec<_> =
            self.candidates.iter().map(|one| self.goal.score(&one.trials, true)).collect();
        let count = if self.goal.limits.is_empty() { 2 * FINALISTS } else { FINALISTS };
        let mut finalists =
            [&self.scores, &cautious].map(|scores| fittest(scores, self.sound(), count)).concat();
        finalists.sort_unstable();
        finalists.dedup();
        let mut round = self.try_again(laboratory, finalists, 1)?;
        if round.iter().all(|(_, trials)| self.goal.score(trials, true).shortfall > 0.0) {
            round.extend(self.try_again(laboratory, self.reserves(&round), 1)?);
        }
        Ok(round)
    }

    /// Designs for a final that nobody won safely: the best under limits that are tightened by as
    /// much as the search flattered the finalists.
    fn reserves(&self, finalists: &Round) -> Vec<usize> {
        let tighten = |limit: &Limit| {
            let estimate = |trials: &Trials| self.goal.estimator.of(trials.values(limit.figure));
            let flattery = finalists.iter().filter_map(|(at, fresh)| {
                let (before, after) = (estimate(&self.candidates[*at].trials), estimate(fresh));
                Some(limit.sign * (after.mean? - before.mean?) + after.half_width.unwrap_or(0.0))
            });
            Limit {
                bound: limit.bound - limit.sign * flattery.fold(0.0, f64::max),
                ..limit.clone()
            }
        };
        let goal = Goal {
            aims: self.goal.aims.clone(),
            limits: self.goal.limits.iter().map(tighten).collect(),
            estimator: Estimator::new(self.experiment.is_random),
        };
        let scores: Vec<_> =
            self.candidates.iter().map(|one| goal.score(&one.trials, false)).collect();
        let mut others = self.sound();
        others.retain(|other| finalists.iter().all(|(at, _)| at != other));
        fittest(&scores, others, FINALISTS)
    }

    /// The best finalist that is safely within the limits, or failing that, the best by its means.
    fn winner(&self, finalists: &Round) -> Option<usize> {
        let [safest, best] = [true, false].map(|is_cautious| {
            let scores: Vec<_> =
                finalists.iter().map(|(_, trials)| self.goal.score(trials, is_cautious)).collect();
            let first = *front(&scores, &Vec::from_iter(0..scores.len())).first()?;
            (!is_cautious || scores[first].shortfall == 0.0).then_some(finalists[first].0)
        });
        safest.or(best)
    }
}

pub(super) fn search(
    experiment: &Experiment,
    laboratory: &mut Laboratory,
) -> Result<Findings, Error> {
    let Search { minimize, maximize, limits, population, generations, .. } = settings(experiment);
    let signed =
        |figures: Vec<Figure>, sign: f64| figures.into_iter().map(move |figure| (figure, sign));
    let mut aims: Vec<_> = signed(minimize, 1.0).chain(signed(maximize, -1.0)).collect();
    if aims.is_empty() {
        aims.push((Figure::named("total_cost")?, 1.0));
    }
    let goal = Goal { aims, limits, estimator: Estimator::new(experiment.is_random) };
    let mut history = History {
        experiment,
        goal,
        candidates: Vec::new(),
        scores: Vec::new(),
        places: BTreeMap::new(),
    };
    history.evolve(laboratory, population as usize, generations)?;
    let (finalists, chosen) = if history.goal.aims.len() == 1 {
        let finalists = history.hold_final(laboratory)?;
        let winner = history.winner(&finalists);
        (finalists, Vec::from_iter(winner))
    } else {
        let spread =
            fittest(&history.scores, front(&history.scores, &history.sound()), population as usize);
        (Vec::new(), front(&history.scores, &spread))
    };
    let confirmed = history.try_again(laboratory, chosen, 2)?;
    history.report(&finalists, &confirmed)
}
