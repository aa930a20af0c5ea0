//! Closes each site and lane in turn, and measures the harm against the run in which nothing closes.

use std::ops::Range;

use serde_json::{Value, json};
use supplyline_supply_chain::{Brief, Exhibit, Series, read_days};

use super::findings::{Listing, number};
use super::plan::{self, Closable, Figure};
use super::statistics::{Estimate, Estimator, Trials, moments};
use super::task::{Reading, Step};
use super::{Error, Experiment, Findings, Laboratory, invalid};

/// Service is measured by the day, or by as many days as keep it to this many periods.
const MOST_PERIODS: f64 = 1000.0;
/// The report plots service over time for this many closures.
const PLOTTED: usize = 3;

pub(super) struct Closures<'a> {
    /// A site, with the far end if it is a lane.
    targets: Vec<(&'a str, Option<&'a str>)>,
    days: Range<f64>,
    period: f64,
    horizon: f64,
    tolerance: f64,
}

impl<'a> Closures<'a> {
    pub fn of(experiment: &'a Experiment) -> Result<Self, Error> {
        let (scenario, stress) =
            (&experiment.scenario, experiment.plan.stress.clone().unwrap_or_default());
        let read =
            |name: &str, value: Option<plan::Value>, days: &dyn Fn(&str) -> Result<f64, String>| {
                let days = value.map(|value| {
                    days(&value.to_string()).map_err(|why| format!("the {name} \"{value}\" {why}"))
                });
                days.transpose().map_err(Error::Invalid)
            };
        let run = scenario.days();
        let quarter = (run.end - run.start) / 4.0;
        let start = read("start", stress.start, &|text| scenario.day_of(text))?
            .unwrap_or(run.start + quarter.floor());
        let days = start
            ..start + read("duration", stress.duration, &read_days)?.unwrap_or(quarter.min(14.0));
        if days.is_empty() || days.start < run.start || days.end >= run.end {
            return invalid(format!(
                "a closure from day {} to {} must last some time, begin after the warm-up (day {}) and end before the horizon (day {})",
                days.start, days.end, run.start, run.end
            ));
        }
        let tolerance = stress.tolerance.unwrap_or(0.02);
        if !(0.0..1.0).contains(&tolerance) {
            return invalid("the tolerance is a share of orders, from 0 to below 1");
        }
        let closes = |what| stress.close.as_ref().is_none_or(|close| close.contains(&what));
        let sites =
            scenario.site_names().filter(|_| closes(Closable::Sites)).map(|site| (site, None));
        let lanes = scenario
            .lane_names()
            .filter(|_| closes(Closable::Lanes))
            .map(|(from, to)| (from, Some(to)));
        let (targets, period) =
            (Vec::from_iter(sites.chain(lanes)), ((run.end - run.start) / MOST_PERIODS).ceil());
        if targets.is_empty() {
            return invalid("there is nothing to close");
        }
        Ok(Self { targets, days, period, horizon: run.end, tolerance })
    }

    pub fn count(&self) -> u64 {
        self.targets.len() as u64
    }

    fn steps(&self, target: Option<(&str, Option<&str>)>) -> Vec<Step> {
        let Range { start, end } = self.days;
        let closure = target.map(|(site, to)| {
            let row = json!({ "change": "add", "site": site, "to": to, "start": start, "duration": end - start });
            Step::Merge(json!({ "disruptions": [row] }).to_string())
        });
        closure.into_iter().chain([Step::Set(format!("report_period={}", self.period))]).collect()
    }

    /// The days on which the orders were placed that fared worse, if any did beyond doubt.
    ///
    /// After a closure the two runs' stock cycles drift apart, so single days differ for ever, both
    /// ways. The spell is therefore the stretch with the greatest sum of harm beyond the tolerance.
    fn spell(&self, pairs: &[(Service, Service)], estimator: &Estimator) -> Option<Range<f64>> {
        let days = &pairs.first()?.0.first_days;
        let spell_in = |kind: usize| {
            let harm = |(closed, open): &(Service, Service), at: usize| {
                closed.trouble[kind][at] - open.trouble[kind][at]
            };
            let excess = |at: usize| {
                // A wait counts from a quarter of a day more for each order, or a tenth more if that is longer.
                let allowed = |open: &Service| match kind {
                    WAITS => (0.25 * open.orders[at]).max(0.1 * open.trouble[WAITS][at]),
                    _ => self.tolerance * open.orders[at],
                };
                pairs.iter().map(|pair| harm(pair, at) - allowed(&pair.1)).sum()
            };
            let stretch = heaviest((0..days.len()).map(excess))?;
            let total = estimator
                .of(pairs.iter().map(|pair| stretch.clone().map(|at| harm(pair, at)).sum()));
            // The worst of many stretches was picked, so the usual interval would be too easy to clear.
            (total.mean? > 1.5 * total.half_width.unwrap_or(0.0)).then_some(stretch)
        };
        let stretch =
            (0..3).filter_map(spell_in).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))?;
        // Orders near the horizon are never completed, and so cannot show that they are late.
        let is_over = stretch.end + (days.len() / 20).max(1) <= days.len();
        Some(days[stretch.start]..if is_over { days[stretch.end] } else { self.horizon })
    }
}

/// The stretch with the greatest sum, if that is above 0 (Kadane's algorithm).
fn heaviest(values: impl Iterator<Item = f64>) -> Option<Range<usize>> {
    let (mut best, mut greatest, mut start, mut sum) = (None, 1e-9, 0, 0.0);
    for (at, value) in values.enumerate() {
        if sum <= 0.0 {
            (start, sum) = (at, 0.0);
        }
        sum += value;
        if sum > greatest {
            (best, greatest) = (Some(start..at + 1), sum);
        }
    }
    best
}

const SHORT: usize = 0;
const WAITS: usize = 2;

/// How the orders of each period fared in one run.
struct Service {
    first_days: Vec<f64>,
    orders: Vec<f64>,
    /// The orders that were short, those that were late or incomplete, and the days that all waited.
    trouble: [Vec<f64>; 3],
}

impl Service {
    fn of(reading: &Reading) -> Option<Self> {
        let [first_days, orders, short, on_time, wait] = &reading.periods[..] else { return None };
        let times_orders = |rates: &[f64], rate: fn(f64) -> f64| {
            rates
                .iter()
                .zip(&orders.0)
                .map(|(&x, orders)| if x.is_finite() { rate(x) * orders } else { 0.0 })
                .collect()
        };
        let trouble = [
            times_orders(&short.0, |x| x),
            times_orders(&on_time.0, |x| 1.0 - x),
            times_orders(&wait.0, |x| x),
        ];
        Some(Self { first_days: first_days.0.clone(), orders: orders.0.clone(), trouble })
    }

    /// The replications that both designs finished.
    fn pairs(closed: &Trials, open: &Trials) -> Vec<(Self, Self)> {
        let pairs = closed.outcomes.iter().zip(&open.outcomes);
        let pairs = pairs.filter_map(|(closed, open)| {
            Self::of(closed.as_ref().ok()?).zip(Self::of(open.as_ref().ok()?))
        });
        let mut pairs: Vec<_> = pairs.collect();
        let periods = pairs.first().map_or(0, |(_, open)| open.orders.len());
        pairs.retain(|(closed, open)| {
            closed.orders.len() == periods && open.orders.len() == periods
        });
        pairs
    }
}

struct Harm<'a> {
    name: String,
    target: (&'a str, Option<&'a str>),
    trials: &'a Trials,
    lost_profit: Estimate,
    lost_units: Estimate,
    lost_on_time: Estimate,
    spell: Option<Range<f64>>,
}

pub(super) fn stress(
    experiment: &Experiment,
    laboratory: &mut Laboratory,
) -> Result<Findings, Error> {
    let (closures, estimator) = (Closures::of(experiment)?, Estimator::new(experiment.is_random));
    let targets = std::iter::once(None).chain(closures.targets.iter().copied().map(Some));
    let trials = laboratory.run(
        targets.map(|target| closures.steps(target)).collect(),
        0..experiment.replications(),
        true,
    )?;
    let (open, profit, lost) = (&trials[0], Figure::named("profit")?, Figure::named("lost")?);
    let on_time = Figure::named("on_time_in_full")?;
    let mut runs = Listing::of_runs(&["site".into(), "to".into()]);
    runs.add_runs(&[Value::Null, Value::Null], open);
    let mut harms = Vec::new();
    for (&target, trials) in closures.targets.iter().zip(&trials[1..]) {
        runs.add_runs(&[target.0.into(), target.1.into()], trials);
        let rise = |figure| {
            trials.values(figure).zip(open.values(figure)).map(|(closed, open)| closed - open)
        };
        harms.push(Harm {
            name: target.1.map_or(target.0.into(), |to| format!("{} > {to}", target.0)),
            target,
            trials,
            lost_profit: estimator.of(rise(profit).map(|rise| 0.0 - rise)),
            lost_units: estimator.of(rise(lost)),
            lost_on_time: estimator.of(rise(on_time).map(|rise| 0.0 - rise)),
            spell: closures.spell(&Service::pairs(trials, open), &estimator),
        });
    }
    let loss = |harm: &Harm| harm.lost_profit.mean.unwrap_or(f64::MIN);
    harms.sort_by(|a, b| loss(b).total_cmp(&loss(a)));

    let columns = [
        "rank",
        "site",
        "to",
        "lost_profit",
        "lost_profit_half_width",
        "lost_units",
        "lost_units_half_width",
        "lost_on_time_in_full",
        "lost_on_time_in_full_half_width",
        "days_to_notice",
        "days_to_recover",
        "recovered",
    ];
    let (mut ranking, mut rows) = (Listing::new("closures", columns), Vec::new());
    for (harm, rank) in harms.iter().zip(1..) {
        let notice = harm.spell.as_ref().map(|spell| (spell.start - closures.days.start).max(0.0));
        let recovered = harm.spell.as_ref().map(|spell| spell.end < closures.horizon);
        let recovery = harm
            .spell
            .as_ref()
            .filter(|_| recovered == Some(true))
            .map(|spell| (spell.end - closures.days.end).max(0.0));
        let times = [notice, recovery].map(|days| days.map_or(Value::Null, number));
        let names = [Value::from(rank), harm.target.0.into(), harm.target.1.into()].into_iter();
        ranking.rows.push(
            names
                .chain(harm.lost_profit.cells())
                .chain(harm.lost_units.cells())
                .chain(harm.lost_on_time.cells())
                .chain(times)
                .chain([recovered.into()])
                .collect(),
        );
        let days = |days: Option<f64>, otherwise: &str| {
            days.map_or(otherwise.into(), |days| format!("{days:.0}"))
        };
        rows.push(vec![
            harm.name.clone(),
            harm.lost_profit.shown(profit),
            harm.lost_units.shown(lost),
            harm.lost_on_time.shown(on_time),
            days(notice, if harm.lost_profit.mean.is_some() { "no sign" } else { "-" }),
            days(recovery, if recovered.is_some() { "not by the end" } else { "-" }),
        ]);
    }
    let Range { start, end } = closures.days;
    let note = format!(
        "Each is closed from day {start} to day {end}. Notice counts from the closing, and recovery from the reopening."
    );
    let bars = harms
        .iter()
        .filter_map(|harm| {
            Some((harm.name.clone(), harm.lost_profit.mean?, harm.lost_profit.half_width))
        })
        .collect();
    let headings = [
        "Closed",
        "Lost profit",
        "Lost units",
        "Drop in on time in full",
        "Days until noticed",
        "Days to recover",
    ]
    .map(String::from)
    .into();
    let overview = vec![
        Exhibit::Note(note),
        Exhibit::Bars { title: "What each closure costs".into(), axis: "Lost profit".into(), bars },
        Exhibit::Table { title: "Closures, from the costliest".into(), headings, names: 1, rows },
    ];
    let worst = harms.iter().take(PLOTTED).map(|harm| shortages(&harm.name, harm.trials));
    let series = std::iter::once(shortages("Nothing closed", open)).chain(worst).collect();
    let axes = ["Day".into(), format!("{}, %", Brief::heading("stockout_rate"))];
    let course = vec![Exhibit::Plot {
        title: "Orders that were not wholly available, in the costliest closures".into(),
        axes,
        series,
    }];
    let sections = vec![("Weak points".into(), overview), ("Service over time".into(), course)];
    let named = harms
        .iter()
        .map(|harm| (harm.name.clone(), harm.trials))
        .chain([("nothing closed".into(), open)]);
    experiment.conclude("Stress test", vec![ranking, runs], sections, named)
}

fn shortages(name: &str, trials: &Trials) -> Series {
    let runs = Service::pairs(trials, trials);
    let days = runs.first().map_or(&[][..], |(run, _)| &run.first_days);
    let mean =
        |value: &dyn Fn(&Service) -> f64| moments(runs.iter().map(|(run, _)| value(run))).mean;
    let point = |(at, &day): (usize, &f64)| {
        (
            day,
            100.0 * mean(&|run| run.trouble[SHORT][at]) / mean(&|run| run.orders[at]),
            String::new(),
        )
    };
    Series {
        name: name.into(),
        is_joined: true,
        points: days.iter().enumerate().map(point).filter(|point| point.1.is_finite()).collect(),
    }
}
