//! Grids and Latin hypercubes, and which of their inputs matter.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;
use supplyline_models::{Moments, Seed, Stream};
use supplyline_supply_chain::{Brief, Exhibit, Series};

use super::findings::{Listing, number};
use super::plan::{Figure, Kind};
use super::space::{Design, Dimension, Space};
use super::statistics::{Estimator, Trials, moments};
use super::{Error, Experiment, Findings, Laboratory};

/// The report plots the first figure against this many of the inputs.
const PLOTTED: usize = 3;

pub(super) fn sweep(
    experiment: &Experiment,
    laboratory: &mut Laboratory,
) -> Result<Findings, Error> {
    let Experiment { plan, space, .. } = experiment;
    let (kind, designs): (_, Vec<Design>) = match plan.kind {
        Kind::LatinHypercube => {
            let mut stream =
                Seed { seed: experiment.seed(), replication: 0 }.stream(&["latin hypercube"]);
            ("Latin hypercube", latin_hypercube(space, plan.samples() as usize, &mut stream))
        }
        kind => (
            if kind == Kind::Grid { "Grid" } else { "Prunings" },
            (0..space.size()).map(|at| space.nth(at)).collect(),
        ),
    };
    let steps = designs.iter().map(|design| space.steps(design)).collect::<Result<_, _>>()?;
    let trials = laboratory.run(steps, 0..experiment.replications(), false)?;

    let (estimator, figures) = (Estimator::new(experiment.is_random), plan.figures()?);
    let keys: Vec<String> = std::iter::once("design".into()).chain(space.names()).collect();
    let (mut runs, mut means) = (Listing::of_runs(&keys), Listing::of_means("designs", &keys));
    for (at, (design, trials)) in designs.iter().zip(&trials).enumerate() {
        let keys: Vec<Value> =
            std::iter::once((at + 1).into()).chain(space.cells(design)).collect();
        runs.add_runs(&keys, trials);
        means.add_means(&keys, trials, &estimator);
    }
    let sweep = Sweep {
        space,
        designs: &designs,
        trials: &trials,
        is_sample: plan.kind == Kind::LatinHypercube,
    };
    let (ranking, inputs) = sweep.inputs(&figures);
    let sections = vec![
        ("What matters most".into(), inputs),
        ("Designs".into(), sweep.designs(&figures, &estimator)),
    ];
    let named = designs.iter().map(|design| space.describe(design)).zip(&trials);
    experiment.conclude(kind, vec![means, ranking, runs], sections, named)
}

/// So many designs that each dimension, cut into as many equal parts, has one in each.
pub(super) fn latin_hypercube(space: &Space, count: usize, stream: &mut Stream) -> Vec<Design> {
    let mut wishes = vec![Vec::new(); count];
    for dimension in &space.dimensions {
        let mut parts: Vec<usize> = (0..count).collect();
        (1..count).rev().for_each(|at| parts.swap(at, stream.below(at as u64 + 1) as usize));
        let levels = dimension.levels.len();
        for (wishes, part) in wishes.iter_mut().zip(parts) {
            wishes.push((part * levels + stream.below(levels as u64) as usize) / count);
        }
    }
    wishes.iter().map(|wishes| space.nearest(wishes)).collect()
}

/// Whether a planner wants more of a figure, rather than less.
fn is_good(figure: Figure) -> bool {
    ["fill_rate", "on_time_in_full", "delivered", "turns", "revenue", "profit", "cash_flow"]
        .contains(&figure.name())
}

struct Sweep<'a> {
    space: &'a Space,
    designs: &'a [Design],
    trials: &'a [Trials],
    is_sample: bool,
}

/// The main effect of one input on one figure.
struct Effect<'a> {
    at: usize,
    input: &'a Dimension,
    /// The share of the variance between designs that its levels account for.
    share: f64,
    /// The gap between its highest and lowest mean.
    spread: f64,
    direction: &'static str,
}

impl Sweep<'_> {
    fn means(&self, figure: Figure) -> Vec<f64> {
        self.trials.iter().map(|trials| moments(trials.values(figure)).mean_if_any()).collect()
    }

    fn designs(&self, figures: &[Figure], estimator: &Estimator) -> Vec<Exhibit> {
        let (first, means) = (figures[0], self.means(figures[0]));
        let (sign, best) = if is_good(first) { (-1.0, "highest") } else { (1.0, "lowest") };
        let mut order: Vec<usize> = (0..means.len()).filter(|&at| means[at].is_finite()).collect();
        order.sort_by(|&a, &b| (sign * means[a]).total_cmp(&(sign * means[b])));
        let (heading, mut exhibits) = (Brief::heading(first.name()), Vec::new());
        if let [winner, second, ..] = order[..] {
            let pairs = self.trials[second].values(first).zip(self.trials[winner].values(first));
            let lead = estimator.of(pairs.map(|(second, winner)| sign * (second - winner)));
            let is_sure = lead.half_width.is_some() && lead.mean > lead.half_width;
            exhibits.push(Exhibit::Note(match lead.mean == Some(0.0) {
                true => format!("Several designs share the {best} {}.", heading.to_lowercase()),
                false => format!(
                    "Design {} has the {best} {}: {}. It leads the next by {}{}.",
                    winner + 1,
                    heading.to_lowercase(),
                    self.space.describe(&self.designs[winner]),
                    lead.shown(first),
                    if is_sure { "" } else { ", which may be noise" }
                ),
            }));
        }
        if let Some(&second) = figures.get(1) {
            let others = self.means(second);
            let point =
                |&at: &usize| (others[at], means[at], self.space.describe(&self.designs[at]));
            let series = vec![Series {
                name: "Designs".into(),
                is_joined: false,
                points: order.iter().map(point).collect(),
            }];
            let axes = [Brief::heading(second.name()), heading.clone()];
            exhibits.push(Exhibit::Plot { title: "Each design".into(), axes, series });
        }
        let listed = order.iter().map(|&at| (at, &self.designs[at], &self.trials[at]));
        let title = format!("Designs, from the {best} {}", heading.to_lowercase());
        exhibits.push(table_of_designs(title, self.space, listed, figures, estimator));
        exhibits
    }

    fn inputs(&self, figures: &[Figure]) -> (Listing, Vec<Exhibit>) {
        let mut ranking =
            Listing::new("ranking", ["figure", "rank", "input", "share", "spread", "direction"]);
        let (mut exhibits, mut rows, mut plots) = (Vec::new(), Vec::new(), Vec::new());
        for &figure in figures {
            let (means, heading) = (self.means(figure), Brief::heading(figure.name()));
            let mut effects: Vec<_> = self.effects(&means);
            effects.sort_by(|a, b| b.share.total_cmp(&a.share));
            for (Effect { input, share, spread, direction, .. }, rank) in effects.iter().zip(1..) {
                let name = input.name.as_str();
                ranking.rows.push(vec![
                    figure.name().into(),
                    Value::from(rank),
                    name.into(),
                    number(*share),
                    number(*spread),
                    (*direction).into(),
                ]);
                let spread = Brief::figure(figure.name(), Some(*spread), None);
                rows.push(vec![
                    heading.clone(),
                    name.into(),
                    (*direction).into(),
                    format!("{:.0}%", 100.0 * share),
                    spread,
                ]);
            }
            let bars = effects
                .iter()
                .map(|effect| (effect.input.name.clone(), 100.0 * effect.share, None))
                .collect();
            exhibits.push(Exhibit::Bars {
                title: heading.clone(),
                axis: "% of the variance between designs".into(),
                bars,
            });
            for Effect { at, input, .. } in effects
                .iter()
                .filter(|effect| figure == figures[0] && effect.input.is_ordered)
                .take(PLOTTED)
            {
                let point = |(design, &mean): (&Design, &f64)| {
                    Some((
                        input.levels[design[*at]?].parse().ok()?,
                        mean,
                        self.space.describe(design),
                    ))
                };
                let points = self.designs.iter().zip(&means).filter_map(point).collect();
                let series = vec![Series { name: "Designs".into(), is_joined: false, points }];
                plots.push(Exhibit::Plot {
                    title: format!("{heading} by {}", input.name),
                    axes: [input.name.clone(), heading.clone()],
                    series,
                });
            }
        }
        let headings = ["Figure", "Input", "As it grows", "Share of variance", "Spread"]
            .map(String::from)
            .into();
        exhibits.push(Exhibit::Table {
            title: "Each input on its own, averaged over the others".into(),
            headings,
            names: 3,
            rows,
        });
        exhibits.append(&mut plots);
        (ranking, exhibits)
    }

    /// The bin of each design in one dimension. A sample has too many levels to keep them apart.
    fn bins(&self, at: usize) -> Vec<Option<usize>> {
        let input = &self.space.dimensions[at];
        let levels = input.levels.len();
        let bins = match self.is_sample && input.is_ordered {
            true => levels.min(self.designs.len().isqrt().clamp(2, 12)),
            false => levels,
        };
        self.designs.iter().map(|design| design[at].map(|level| level * bins / levels)).collect()
    }

    /// In a sample, inputs go together by chance, and an idle one would get some of the credit for
    /// a strong one. So each is judged with the others' effects taken out, by backfitting.
    fn effects(&self, means: &[f64]) -> Vec<Effect<'_>> {
        let bins: Vec<_> = (0..self.space.dimensions.len()).map(|at| self.bins(at)).collect();
        let unknowns: usize = bins.iter().map(|bins| BTreeSet::from_iter(bins).len() - 1).sum();
        let (whole, mut rest) = (moments(means.iter().copied()), means.to_vec());
        let rounds = if self.is_sample && 2 * unknowns <= whole.count as usize { 10 } else { 0 };
        let mut fitted = vec![vec![0.0; means.len()]; bins.len()];
        for at in (0..rounds).flat_map(|_| 0..bins.len()) {
            let mut groups = BTreeMap::<Option<usize>, Moments>::new();
            bins[at]
                .iter()
                .zip(&rest)
                .for_each(|(bin, &rest)| groups.entry(*bin).or_default().add(rest));
            for ((bin, rest), fitted) in bins[at].iter().zip(&mut rest).zip(&mut fitted[at]) {
                let step = groups[bin].mean_if_any() - whole.mean;
                (*rest, *fitted) = (*rest - step, *fitted + step);
            }
        }
        let effect = |at: usize| {
            let own: Vec<f64> =
                rest.iter().zip(&fitted[at]).map(|(rest, own)| rest + own).collect();
            self.effect(at, &bins[at], &own, whole)
        };
        (0..bins.len()).filter_map(effect).collect()
    }

    /// The correlation ratio. In a sample, what any grouping would account for by chance is taken
    /// off (Kelley's epsilon squared).
    fn effect(
        &self,
        at: usize,
        bins: &[Option<usize>],
        means: &[f64],
        whole: Moments,
    ) -> Option<Effect<'_>> {
        let input = &self.space.dimensions[at];
        let levels = input.levels.len();
        let mut groups = BTreeMap::<Option<usize>, Moments>::new();
        for (bin, &mean) in bins.iter().zip(means).filter(|(_, mean)| mean.is_finite()) {
            groups.entry(*bin).or_default().add(mean);
        }
        // Where a point does not arise, the credit belongs to the choice above it.
        groups.remove(&None);
        let count: u32 = groups.values().map(|group| group.count).sum();
        if groups.len() < 2 || whole.variance() == 0.0 {
            return None;
        }
        let centre = groups.values().map(|group| group.mean * f64::from(group.count)).sum::<f64>()
            / f64::from(count);
        let mut between: f64 = groups
            .values()
            .map(|group| f64::from(group.count) * (group.mean - centre) * (group.mean - centre))
            .sum();
        if self.is_sample {
            let (within, freedom) =
                (groups.values().map(|group| group.squares).sum::<f64>(), groups.len() as f64);
            between -= (freedom - 1.0) * within / (f64::from(count) - freedom).max(1.0);
        }
        let mut means: Vec<f64> = groups.values().map(|group| group.mean).collect();
        if input.levels[0].parse::<f64>().ok() > input.levels[levels - 1].parse().ok() {
            means.reverse();
        }
        let spread = means.iter().copied().fold(f64::MIN, f64::max)
            - means.iter().copied().fold(f64::MAX, f64::min);
        let (share, rise) =
            ((between / whole.squares).clamp(0.0, 1.0), means[means.len() - 1] - means[0]);
        let direction = match input.is_ordered && share >= if self.is_sample { 0.05 } else { 1e-9 }
        {
            false => "",
            true if rise.abs() < 0.7 * spread => "turns",
            true if rise > 0.0 => "rises",
            true => "falls",
        };
        Some(Effect { at, input, share, spread, direction })
    }
}

/// Each design comes with its place, from 0.
pub(super) fn table_of_designs<'a>(
    title: String,
    space: &Space,
    designs: impl Iterator<Item = (usize, &'a Design, &'a Trials)>,
    figures: &[Figure],
    estimator: &Estimator,
) -> Exhibit {
    let figure_names = figures.iter().map(|figure| Brief::heading(figure.name()));
    let headings =
        std::iter::once("Design".into()).chain(space.names()).chain(figure_names).collect();
    let row = |(at, design, trials): (usize, &Design, &Trials)| {
        let values =
            figures.iter().map(|&figure| estimator.of(trials.values(figure)).shown(figure));
        std::iter::once((at + 1).to_string())
            .chain(space.levels(design).map(String::from))
            .chain(values)
            .collect()
    };
    Exhibit::Table {
        title,
        headings,
        names: 1 + space.dimensions.len(),
        rows: designs.map(row).collect(),
    }
}
