//! Alternatives side by side, on common random numbers.

use std::num::NonZeroU32;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde_json::Value;
use supplyline_models::Moments;
use supplyline_supply_chain::{Brief, Exhibit, Precision, Problem, Problems, Scenario, Tables};

use super::findings::{Listing, coverage};
use super::plan::Figure;
use super::statistics::{Estimate, Estimator, Trials};
use super::task::{Numbers, Reading, Rig, guarded};
use super::{Error, Findings, MOST_RUNS, Threads, Watch, invalid};

/// The figures that the report shows even where they do not differ.
const HEADLINES: [&str; 3] = ["total_cost", "profit", "fill_rate"];

/// How alternatives are compared.
#[derive(Clone, Debug, Default)]
pub struct Comparison {
    /// The seed of them all. By default, the first one's.
    pub seed: Option<u64>,
    /// The replications of each. By default, the most that any of them asks for.
    pub replications: Option<NonZeroU32>,
    /// Goes on until each difference in a figure is this precise, or up to so many replications.
    /// A percentage is one of the first alternative's mean.
    pub precision: Option<(Precision, NonZeroU32)>,
}

struct Alternative {
    name: String,
    rig: Rig,
    trials: Trials,
}

impl Alternative {
    fn differences(&self, first: &Self, figure: Figure) -> impl Iterator<Item = f64> {
        self.trials
            .values(figure)
            .zip(first.trials.values(figure))
            .map(|(ours, theirs)| ours - theirs)
    }
}

/// Compares each scenario with the first. Each comes with a label, such as its path, which names it
/// in errors and wherever its own name is not enough.
pub fn compare(
    scenarios: &[(String, Tables)],
    comparison: &Comparison,
    threads: Threads,
    watch: Watch,
) -> Result<Findings, Error> {
    let checked = check(scenarios)?;
    let [first, _, ..] = &checked[..] else {
        return invalid("a comparison needs at least two scenarios");
    };
    let seed = comparison.seed.unwrap_or(first.seeds().next().unwrap_or_default().seed);
    let stated = checked.iter().map(|scenario| scenario.seeds().len() as u32).max();
    let stated = comparison.replications.map(NonZeroU32::get).or(stated).unwrap_or(1);
    let is_random = scenarios.iter().any(|(_, tables)| tables.are_random());
    let precision = comparison.precision.as_ref().filter(|_| is_random);
    let most = precision.map_or(stated, |(_, most)| most.get());
    let fewest = precision.map_or(stated, |_| stated.max(Precision::FEWEST_REPLICATIONS).min(most));
    if u64::from(most) * checked.len() as u64 > MOST_RUNS {
        return invalid(format!(
            "the comparison would take more than {MOST_RUNS} runs, which is the limit"
        ));
    }

    let (names, days, mut warnings) = (names(scenarios, &checked), first.days(), Vec::new());
    let mut alternatives = Vec::new();
    for (name, mut scenario) in names.into_iter().zip(checked) {
        warnings.extend(scenario.warnings().iter().map(|warning| format!("{name}: {warning}")));
        if scenario.days() != days {
            warnings.push(format!(
                "{name} covers other days than the first scenario, so their totals are not alike"
            ));
        }
        scenario.set_seed(seed);
        let rig = Rig::new(scenario).map_err(|why| Error::Failed(format!("{name}: {why}")))?;
        alternatives.push(Alternative {
            name,
            rig,
            trials: Trials { first: 0, outcomes: Vec::new() },
        });
    }
    replicate(&mut alternatives, fewest as usize, threads, watch)?;
    if let Some((precision, _)) = precision
        && !refine(&mut alternatives, precision, most as usize, threads, watch)?
    {
        warnings.push(format!("{most} replications did not reach the precision {precision}"));
    }
    report(&alternatives, is_random, warnings)
}

fn check(scenarios: &[(String, Tables)]) -> Result<Vec<Scenario>, Problems> {
    let (mut checked, mut problems) = (Vec::new(), Vec::<Problem>::new());
    for (label, tables) in scenarios {
        match Scenario::check(tables)
            .and_then(|it| crate::python::check_components(&it).map(|()| it))
        {
            Ok(scenario) => checked.push(scenario),
            Err(Problems(found)) => {
                for mut problem in found {
                    problem.source.get_or_insert_with(|| label.clone());
                    problems.extend((!problems.contains(&problem)).then_some(problem));
                }
            }
        }
    }
    if problems.is_empty() { Ok(checked) } else { Err(Problems(problems)) }
}

/// Their own names if those tell them apart, or else their labels, numbered if need be.
fn names(scenarios: &[(String, Tables)], checked: &[Scenario]) -> Vec<String> {
    let own: Vec<String> = checked.iter().map(|scenario| scenario.name().into()).collect();
    let labels: Vec<String> = scenarios.iter().map(|(label, _)| label.clone()).collect();
    let numbered =
        labels.iter().zip(1..).map(|(label, place)| format!("{label} ({place})")).collect();
    let are_distinct = |names: &Vec<String>| {
        (0..names.len()).all(|at| !names[at].is_empty() && !names[..at].contains(&names[at]))
    };
    [own, labels].into_iter().find(are_distinct).unwrap_or(numbered)
}

/// Brings each alternative up to so many replications.
fn replicate(
    alternatives: &mut [Alternative],
    count: usize,
    threads: Threads,
    watch: Watch,
) -> Result<(), Error> {
    let (width, had) = (alternatives.len(), alternatives[0].trials.outcomes.len());
    let slots: Vec<_> = (had * width..count * width).map(|_| OnceLock::new()).collect();
    let done = AtomicU64::new((had * width) as u64);
    threads.share(slots.len(), |(): &mut (), at| {
        let (rig, replication) = (&alternatives[at % width].rig, (had + at / width) as u64);
        let sample = guarded(|| rig.run(replication, watch.is_cancelled));
        drop(slots[at].set(sample.map(|sample| Reading {
            summary: Numbers(sample.summary().into()),
            periods: Vec::new(),
        })));
        (watch.progress)(done.fetch_add(1, Relaxed) + 1, (count * width) as u64);
        if (watch.is_cancelled)() { Err(Error::Cancelled) } else { Ok(()) }
    })?;
    for (at, outcome) in slots.into_iter().filter_map(OnceLock::into_inner).enumerate() {
        alternatives[at % width].trials.outcomes.push(outcome);
    }
    Ok(())
}

/// Stops at the first number of replications that is precise enough, however many were run at once.
fn refine(
    alternatives: &mut [Alternative],
    precision: &Precision,
    most: usize,
    threads: Threads,
    watch: Watch,
) -> Result<bool, Error> {
    let (figure, fewest) = (Figure(precision.place()), alternatives[0].trials.outcomes.len());
    // The first one's own values, and each other's differences from them.
    let mut series = vec![Moments::default(); alternatives.len()];
    for count in 1..=most {
        if count > alternatives[0].trials.outcomes.len() {
            replicate(alternatives, most.min(count + count / 8 + threads.0), threads, watch)?;
        }
        let value = |of: &Alternative| {
            of.trials.outcomes[count - 1]
                .as_ref()
                .map_or(f64::NAN, |reading| reading.summary.0[figure.0])
        };
        let first = value(&alternatives[0]);
        series[0].add(first);
        series
            .iter_mut()
            .zip(&*alternatives)
            .skip(1)
            .for_each(|(moments, other)| moments.add(value(other) - first));
        let has_failed = alternatives.iter().any(|one| one.trials.outcomes[count - 1].is_err());
        if has_failed
            || count >= fewest
                && series[1..].iter().all(|&moments| precision.is_met(moments, series[0].mean))
        {
            alternatives.iter_mut().for_each(|one| one.trials.outcomes.truncate(count));
            return Ok(true);
        }
    }
    Ok(false)
}

/// `scale` is the size of the figure, beside which the last digits of a difference are only rounding.
fn verdict(difference: Estimate, scale: f64) -> &'static str {
    let size = difference.mean.unwrap_or(0.0).abs();
    match difference.half_width {
        _ if size + difference.half_width.unwrap_or(0.0) <= 1e-12 * scale.abs() => "same",
        None => "unknown",
        Some(half_width) if size <= half_width => "noise",
        Some(_) if difference.mean > Some(0.0) => "higher",
        Some(_) => "lower",
    }
}

fn report(
    alternatives: &[Alternative],
    is_random: bool,
    warnings: Vec<String>,
) -> Result<Findings, Error> {
    let (first, estimator, keys) =
        (&alternatives[0], Estimator::new(is_random), ["scenario".into()]);
    let (mut runs, mut means) = (Listing::of_runs(&keys), Listing::of_means("scenarios", &keys));
    for Alternative { name, trials, .. } in alternatives {
        if let Some(error) = trials.errors().next() {
            return Err(Error::Failed(format!("{name}: {error}")));
        }
        runs.add_runs(&[name.as_str().into()], trials);
        means.add_means(&[name.as_str().into()], trials, &estimator);
    }
    let mut differences =
        Listing::new("differences", ["scenario", "figure", "mean", "half_width", "verdict"]);
    let mut sections = Vec::new();
    for other in &alternatives[1..] {
        let (mut rows, mut bars, mut sentences, mut differs) =
            (Vec::new(), Vec::new(), Vec::new(), false);
        for figure in Figure::all() {
            let difference = estimator.of(other.differences(first, figure));
            let Some(mean) = difference.mean else { continue };
            let [theirs, ours] =
                [first, other].map(|one| estimator.of(one.trials.values(figure)).mean);
            let (name, verdict) = (figure.name(), verdict(difference, theirs.unwrap_or(0.0)));
            let [mean_cell, half_width] = difference.cells();
            differences.rows.push(vec![
                other.name.as_str().into(),
                name.into(),
                mean_cell,
                half_width,
                Value::from(verdict),
            ]);
            let (heading, is_headline) = (Brief::heading(name), HEADLINES.contains(&name));
            differs |= verdict != "same";
            if is_headline {
                let size = Estimate { mean: Some(mean.abs()), ..difference }.shown(figure);
                sentences.push(match verdict {
                    "same" => format!("{heading} is the same."),
                    "noise" => format!("{heading} differs only by what may be noise."),
                    "unknown" => format!(
                        "{heading} differs by {size}, which one run cannot tell from noise."
                    ),
                    way => format!("{heading} is {way} by {size}."),
                });
            }
            if verdict != "same" && (name.contains("cost") || ["revenue", "profit"].contains(&name))
            {
                bars.push((heading.clone(), mean, difference.half_width));
            }
            if verdict != "same" || is_headline {
                let [theirs, ours] = [theirs, ours].map(|mean| Brief::figure(name, mean, None));
                let sign = if mean > 0.0 { "+" } else { "" };
                rows.push(vec![
                    heading,
                    theirs,
                    ours,
                    format!("{sign}{}", difference.shown(figure)),
                    verdict.into(),
                ]);
            }
        }
        let title = format!("{} against {}", other.name, first.name);
        let headings =
            ["Figure", &first.name, &other.name, "Difference", "Verdict"].map(String::from).into();
        let gist = if differs { sentences.join(" ") } else { "Every figure is the same.".into() };
        let exhibits = vec![
            Exhibit::Note(format!("{title}: {gist}")),
            Exhibit::Bars {
                title: "Differences in money".into(),
                axis: format!("{} less {}", other.name, first.name),
                bars,
            },
            Exhibit::Table {
                title: "The figures that are not listed are the same".into(),
                headings,
                names: 1,
                rows,
            },
        ];
        sections.push((title, exhibits));
    }
    let brief = Brief {
        kind: "Comparison".into(),
        title: alternatives.iter().map(|one| one.name.as_str()).collect::<Vec<_>>().join(", "),
        coverage: coverage(first.trials.outcomes.len() as u64, is_random),
        sections,
    };
    Ok(Findings { tables: vec![differences, means, runs], brief, warnings })
}
