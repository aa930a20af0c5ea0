//! Forecasts what each customer will order of each product.
//!
//! 1. Each period's demand is divided by the factor of the seasons and promotions in it.
//! 2. Every candidate method has forecast that period beforehand. Its squared errors add up over all
//!    the product's customers, which is a back-test from a rolling origin.
//! 3. The product's forecasts come from the candidate with the least error so far, times the factor.
//! 4. Where a customer has given a forecast of its own, that stands instead.

mod announced;
mod command;
mod methods;

use announced::Uplift;
pub(crate) use announced::{Outlook, Stretch};
use methods::Model;
use serde::{Deserialize, Serialize};
use supplyline_models::Span;

use crate::Scenario;
use crate::report::figures::Accuracy;
use crate::tables::{CustomerId, Forecasting, Method, Pattern, PatternId, ProductId};
use crate::units::{Date, days};

/// All series and their models.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Forecaster {
    /// By customer and product, as the network's purchases are.
    pub series: Vec<Series>,
    /// By product.
    contests: Vec<Contest>,
    uplifts: Vec<Uplift>,
    /// Added to a stretch before seasons are looked up.
    pub lag: i64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Series {
    pub customer: CustomerId,
    pub product: ProductId,
    /// What has been ordered in the present period.
    pub ordered: f64,
    pub announced: Outlook,
    /// Its patterns, each with the share of its demand that follows it.
    patterns: Vec<(PatternId, f64)>,
    /// The stated demand of a period, and its variance, until any has been seen.
    prior: Option<f64>,
    variance: f64,
    errors: f64,
    seen: u32,
    models: Vec<Model>,
}

/// A product's candidate methods, with their errors.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Contest {
    methods: Vec<Method>,
    squared_errors: Vec<f64>,
    leader: usize,
    score: Score,
}

/// The forecasts for the next period against what came.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Score {
    periods: f64,
    pub demand: f64,
    pub forecast: f64,
    absolute: f64,
    squared: f64,
}

impl Score {
    pub fn add(&mut self, forecast: f64, demand: f64) {
        self.periods += 1.0;
        self.demand += demand;
        self.forecast += forecast;
        self.absolute += (forecast - demand).abs();
        self.squared += (forecast - demand) * (forecast - demand);
    }

    pub fn figures(self) -> Accuracy {
        Accuracy {
            mean_demand: self.demand / self.periods,
            mean_absolute_error: self.absolute / self.periods,
            root_mean_squared_error: (self.squared / self.periods).sqrt(),
            bias: (self.forecast - self.demand) / self.periods,
        }
    }
}

/// The methods to try for a product, the one to begin with first, each with its weights and window.
fn candidates(row: &Forecasting, season: usize) -> Vec<(Method, [f64; 3], usize)> {
    let usual = [
        (Method::Smoothing, [0.2, 0.0, 0.0], 0),
        (Method::Smoothing, [0.05, 0.0, 0.0], 0),
        (Method::Smoothing, [0.5, 0.0, 0.0], 0),
        (Method::MovingAverage, [0.0; 3], 4),
        (Method::MovingAverage, [0.0; 3], 13),
        (Method::Holt, [0.2, 0.1, 0.0], 0),
        (Method::Holt, [0.5, 0.3, 0.0], 0),
        (Method::HoltWinters, [0.1, 0.0, 0.2], 0),
        (Method::HoltWinters, [0.3, 0.1, 0.3], 0),
        (Method::Croston, [0.1, 0.0, 0.0], 0),
        (Method::Sba, [0.1, 0.0, 0.0], 0),
        (Method::Tsb, [0.1, 0.1, 0.0], 0),
    ];
    let wanted = |method| {
        row.method == method
            || (row.method == Method::Auto && (method != Method::HoltWinters || season > 1))
    };
    let given = [row.alpha, row.beta, row.gamma];
    let stated = |(method, weights, window): (Method, [f64; 3], usize)| {
        (
            method,
            [0, 1, 2].map(|at| given[at].map_or(weights[at], |share| share.0.to_f64())),
            row.window.map_or(window, |window| window as usize),
        )
    };
    let mut candidates: Vec<_> =
        usual.into_iter().filter(|candidate| wanted(candidate.0)).map(stated).collect();
    candidates.dedup();
    candidates
}

impl Forecaster {
    /// A forecaster that knows the scenario's stated demand and patterns, and no order yet.
    pub fn new(scenario: &Scenario, period: Span) -> Self {
        let default = Forecasting::default();
        let rows: hashbrown::HashMap<_, _> =
            scenario.forecasting.iter().map(|row| (row.product, row)).collect();
        let row = |product| {
            rows.get(&Pattern::One(product))
                .or(rows.get(&Pattern::Every))
                .map_or(&default, |row| row)
        };
        let usual_season = [(1.0, 7), (7.0, 52), (28.0, 13), (30.0, 12)]
            .into_iter()
            .find(|&(length, _)| days(period).floor() == length)
            .map_or(0, |(_, season)| season);
        let season = |product| row(product).season.unwrap_or(usual_season) as usize;
        let mut stated = hashbrown::HashMap::<_, Vec<_>>::new();
        scenario.demand.iter().for_each(|demand| {
            stated.entry((demand.customer, demand.product)).or_default().push(demand)
        });
        let series = |&(customer, product): &(CustomerId, ProductId)| {
            let stated = stated.get(&(customer, product)).map_or(&[][..], Vec::as_slice);
            let mean = |demand: &crate::tables::Demand| {
                days(period) * demand.quantity.mean().max(0.0) / demand.interval.mean()
            };
            let prior = Some(stated.iter().map(|demand| mean(demand)).sum::<f64>())
                .filter(|&prior| prior > 0.0);
            let patterned =
                stated.iter().filter_map(|demand| Some((demand.pattern?, mean(demand) / prior?)));
            Series {
                customer,
                product,
                ordered: 0.0,
                announced: Outlook::default(),
                patterns: row(product)
                    .pattern
                    .map_or_else(|| patterned.collect(), |pattern| vec![(pattern, 1.0)]),
                prior,
                variance: prior.unwrap_or(0.0),
                errors: 0.0,
                seen: 0,
                models: candidates(row(product), season(product))
                    .into_iter()
                    .map(|(method, weights, window)| {
                        Model::new(method, weights, window, season(product), prior)
                    })
                    .collect(),
            }
        };
        let contest = |product: &crate::tables::Product| {
            let methods: Vec<Method> = candidates(row(product.product), season(product.product))
                .into_iter()
                .map(|candidate| candidate.0)
                .collect();
            Contest { squared_errors: vec![0.0; methods.len()], methods, ..Contest::default() }
        };
        let mut uplifts = vec![Uplift::default(); scenario.names.patterns.len()];
        for row in &scenario.patterns {
            uplifts[row.pattern].0.push((
                row.from.0..row.to.0,
                row.repeat.map(|repeat| repeat.0 as i64),
                row.factor.to_f64(),
            ));
        }
        Self {
            series: scenario.network.purchases.keys().map(series).collect(),
            contests: scenario.products.iter().map(contest).collect(),
            uplifts,
            lag: 0,
        }
    }

    pub fn find(&mut self, customer: CustomerId, product: ProductId) -> Option<&mut Series> {
        let at = self
            .series
            .binary_search_by_key(&(customer, product), |series| (series.customer, series.product))
            .ok()?;
        Some(&mut self.series[at])
    }

    /// Learns from the lines of a history, period by period, and returns the whole chain's score in each.
    pub fn replay<'a>(
        &mut self,
        lines: impl Iterator<Item = &'a crate::tables::OrderLine>,
        periods: impl Iterator<Item = Stretch>,
        scored: bool,
    ) -> Vec<Score> {
        let mut lines = lines.peekable();
        let close = |period: Stretch| {
            while let Some(line) = lines.next_if(|line| line.date < Date(period.end)) {
                if let Some(series) = self
                    .find(line.customer, line.product)
                    .filter(|_| line.date >= Date(period.start))
                {
                    series.ordered += line.quantity.to_f64();
                }
            }
            self.close_period(&period, scored)
        };
        periods.map(close).collect()
    }

    fn factor(&self, series: &Series, period: &Stretch) -> f64 {
        let shifted = period.start + self.lag..period.end + self.lag;
        1.0 + series
            .patterns
            .iter()
            .map(|&(pattern, share)| share * (self.uplifts[pattern].over(&shifted) - 1.0))
            .sum::<f64>()
    }

    /// What a series will order in a period, which is `ahead` after the next one.
    pub fn forecast(&self, series: &Series, period: &Stretch, ahead: usize) -> f64 {
        let usual = if series.seen == 0 {
            series.prior.unwrap_or(0.0)
        } else {
            series.models[self.contests[series.product].leader].forecast(ahead)
        };
        series.announced.within(
            &(period.start + self.lag..period.end + self.lag),
            usual * self.factor(series, period),
        )
    }

    /// Learns from what was ordered in a period, and returns the whole chain's score for it.
    pub fn close_period(&mut self, period: &Stretch, scored: bool) -> Score {
        let mut totals = vec![None; self.contests.len()];
        for at in 0..self.series.len() {
            let (forecast, factor) =
                (self.forecast(&self.series[at], period, 0), self.factor(&self.series[at], period));
            let series = &mut self.series[at];
            let demand = std::mem::take(&mut series.ordered);
            if series.seen > 0 || series.prior.is_some() {
                let (all_forecast, all_demand) = totals[series.product].get_or_insert((0.0, 0.0));
                (*all_forecast, *all_demand) = (*all_forecast + forecast, *all_demand + demand);
                // A plain mean at first, and then one that follows the last twenty periods or so.
                series.errors += 1.0;
                series.variance += ((forecast - demand) * (forecast - demand) - series.variance)
                    / series.errors.min(20.0);
            }
            // A period in which nothing could be ordered says nothing about the usual demand.
            if factor > 1e-9 {
                for (model, squared) in
                    series.models.iter_mut().zip(&mut self.contests[series.product].squared_errors)
                {
                    let error = model.forecast(0) * factor - demand;
                    *squared += f64::from(series.seen > 0) * error * error;
                    model.learn(demand / factor);
                }
                series.seen += 1;
            }
        }
        let mut whole = Score::default();
        for (contest, (forecast, demand)) in self
            .contests
            .iter_mut()
            .zip(totals)
            .filter_map(|(contest, total)| Some((contest, total?)))
        {
            let errors = &contest.squared_errors;
            contest.leader =
                (0..errors.len()).min_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap_or(0);
            if scored {
                contest.score.add(forecast, demand);
                whole.add(forecast, demand);
            }
        }
        whole
    }

    /// Each product that customers order, with the method that leads and the score so far.
    pub fn verdicts(&self) -> Vec<(ProductId, Method, Score)> {
        let products: std::collections::BTreeSet<ProductId> =
            self.series.iter().map(|series| series.product).collect();
        products
            .into_iter()
            .map(|product| {
                (
                    product,
                    self.contests[product].methods[self.contests[product].leader],
                    self.contests[product].score,
                )
            })
            .collect()
    }
}

impl Series {
    /// The standard deviation of its forecasts' errors over one period.
    pub fn error(&self) -> f64 {
        self.variance.sqrt()
    }
}

impl std::iter::Sum for Score {
    fn sum<I: Iterator<Item = Self>>(scores: I) -> Self {
        scores.fold(Self::default(), |a, b| Self {
            periods: a.periods + b.periods,
            demand: a.demand + b.demand,
            forecast: a.forecast + b.forecast,
            absolute: a.absolute + b.absolute,
            squared: a.squared + b.squared,
        })
    }
}
