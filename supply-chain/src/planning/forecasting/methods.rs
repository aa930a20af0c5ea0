//! The forecasting methods. Each learns one period at a time, so a back-test costs nothing extra.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::tables::Method;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Model {
    MovingAverage {
        window: usize,
        recent: VecDeque<f64>,
    },
    Smoothing(Smoothing),
    /// With `discount` below 1, this is the Syntetos-Boylan approximation.
    Croston {
        alpha: f64,
        discount: f64,
        size_and_interval: Option<(f64, f64)>,
        since: f64,
    },
    Tsb {
        alpha: f64,
        beta: f64,
        size: Option<f64>,
        chance: Option<f64>,
    },
}

/// Exponential smoothing with an additive trend and season, either of which may be off.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Smoothing {
    alpha: f64,
    beta: f64,
    gamma: f64,
    level: Option<f64>,
    trend: f64,
    /// The length of a season, or 0.
    length: usize,
    /// The first season's demand until that is complete. Then the effects, the next period's first.
    seasons: VecDeque<f64>,
}

impl Model {
    /// `weights` are alpha, beta and gamma. Smoothing starts from `prior`, if there is one.
    pub fn new(
        method: Method,
        [alpha, beta, gamma]: [f64; 3],
        window: usize,
        season: usize,
        prior: Option<f64>,
    ) -> Self {
        let smoothing = |beta, length| {
            Self::Smoothing(Smoothing {
                alpha,
                beta,
                gamma,
                level: prior,
                length,
                ..Smoothing::default()
            })
        };
        let croston =
            |discount| Self::Croston { alpha, discount, size_and_interval: None, since: 0.0 };
        match method {
            Method::MovingAverage => {
                Self::MovingAverage { window: window.max(1), recent: VecDeque::new() }
            }
            Method::Auto | Method::Smoothing => smoothing(0.0, 0),
            Method::Holt => smoothing(beta, 0),
            Method::HoltWinters => smoothing(beta, season),
            Method::Croston => croston(1.0),
            Method::Sba => croston(1.0 - alpha / 2.0),
            Method::Tsb => Self::Tsb { alpha, beta, size: None, chance: None },
        }
    }

    pub fn learn(&mut self, demand: f64) {
        let towards = |old: f64, weight: f64, new: f64| old + weight * (new - old);
        match self {
            Self::MovingAverage { window, recent } => {
                recent.push_back(demand);
                recent.drain(..recent.len().saturating_sub(*window));
            }
            Self::Smoothing(smoothing) => smoothing.learn(demand),
            Self::Croston { alpha, size_and_interval, since, .. } => {
                *since += 1.0;
                if demand > 0.0 {
                    let gap = std::mem::take(since);
                    *size_and_interval =
                        Some(size_and_interval.map_or((demand, gap), |(size, interval)| {
                            (towards(size, *alpha, demand), towards(interval, *alpha, gap))
                        }));
                }
            }
            Self::Tsb { alpha, beta, size, chance } => {
                let occurred = f64::from(demand > 0.0);
                *chance = Some(chance.map_or(occurred, |chance| towards(chance, *beta, occurred)));
                if demand > 0.0 {
                    *size = Some(size.map_or(demand, |size| towards(size, *alpha, demand)));
                }
            }
        }
    }

    /// The demand in the period that is `ahead` after the next one, which is never negative.
    pub fn forecast(&self, ahead: usize) -> f64 {
        let forecast = match self {
            Self::MovingAverage { recent, .. } => {
                recent.iter().sum::<f64>() / recent.len().max(1) as f64
            }
            Self::Smoothing(smoothing) => {
                smoothing.level.unwrap_or(0.0)
                    + (ahead + 1) as f64 * smoothing.trend
                    + smoothing.effect(ahead)
            }
            Self::Croston { discount, size_and_interval, .. } => {
                size_and_interval.map_or(0.0, |(size, interval)| discount * size / interval)
            }
            Self::Tsb { size, chance, .. } => {
                size.zip(*chance).map_or(0.0, |(size, chance)| size * chance)
            }
        };
        forecast.max(0.0)
    }
}

impl Smoothing {
    fn effect(&self, ahead: usize) -> f64 {
        if self.length > 0 && self.seasons.len() == self.length {
            self.seasons[ahead % self.length]
        } else {
            0.0
        }
    }

    fn learn(&mut self, demand: f64) {
        let (level, effect) = (self.level.unwrap_or(demand), self.effect(0));
        let new_level = self.alpha * (demand - effect) + (1.0 - self.alpha) * (level + self.trend);
        self.level = Some(new_level);
        if self.seasons.len() < self.length {
            self.seasons.push_back(demand);
            if self.seasons.len() == self.length {
                let mean = self.seasons.iter().sum::<f64>() / self.length as f64;
                self.seasons.iter_mut().for_each(|demand| *demand -= mean);
                self.level = Some(mean);
            }
            return;
        }
        if self.seasons.pop_front().is_some() {
            self.seasons.push_back(
                self.gamma * (demand - level - self.trend) + (1.0 - self.gamma) * effect,
            );
        }
        self.trend = self.beta * (new_level - level) + (1.0 - self.beta) * self.trend;
    }
}

/// The expected values are those of statsmodels 0.15 and statsforecast 2.1.
#[cfg(test)]
mod tests {
    use super::*;

    const RISING: [f64; 12] = [20., 24., 22., 27., 31., 28., 33., 37., 34., 40., 43., 41.];
    const QUARTERLY: [f64; 16] =
        [30., 21., 29., 40., 36., 24., 33., 47., 39., 29., 38., 52., 45., 31., 41., 58.];
    const SPARSE: [f64; 20] =
        [0., 0., 3., 0., 0., 0., 5., 0., 2., 0., 0., 0., 0., 4., 1., 0., 0., 6., 0., 0.];

    #[track_caller]
    fn assert_forecasts(mut model: Model, series: &[f64], expected: &[f64]) {
        series.iter().for_each(|&demand| model.learn(demand));
        for (ahead, expected) in expected.iter().enumerate() {
            assert!(
                (model.forecast(ahead) - expected).abs() < 1e-9,
                "{ahead} ahead: {}",
                model.forecast(ahead)
            );
        }
    }

    #[test]
    fn smoothing_matches_the_reference() {
        assert_forecasts(
            Model::new(Method::Smoothing, [0.3; 3], 0, 0, None),
            &RISING,
            &[38.123879805079994; 2],
        );
        let holt = Smoothing {
            alpha: 0.4,
            beta: 0.2,
            level: Some(18.0),
            trend: 2.0,
            ..Smoothing::default()
        };
        assert_forecasts(Model::Smoothing(holt), &RISING, &[44.814547088712864, 46.81215221749028]);
        let winters = Smoothing {
            alpha: 0.3,
            beta: 0.1,
            gamma: 0.2,
            level: Some(28.0),
            trend: 1.0,
            length: 4,
            seasons: [1.0, -9.0, -2.0, 10.0].into(),
        };
        assert_forecasts(
            Model::Smoothing(winters),
            &QUARTERLY,
            &[
                48.369769138528,
                37.71251721055366,
                46.75637126677692,
                60.75461218418674,
                52.800562549616544,
            ],
        );
    }

    #[test]
    fn intermittent_methods_match_the_reference() {
        assert_forecasts(
            Model::new(Method::Croston, [0.1; 3], 0, 0, None),
            &SPARSE,
            &[1.095676553344696],
        );
        assert_forecasts(
            Model::new(Method::Sba, [0.1; 3], 0, 0, None),
            &SPARSE,
            &[1.0408927256774612],
        );
        assert_forecasts(
            Model::new(Method::Tsb, [0.2, 0.1, 0.0], 0, 0, None),
            &SPARSE,
            &[0.9251955633843181],
        );
        assert_forecasts(Model::new(Method::MovingAverage, [0.0; 3], 3, 0, None), &SPARSE, &[2.0]);
    }

    #[test]
    fn the_season_stays_aligned_after_any_history_and_over_a_whole_season() {
        let season = |period: usize| [5.0, 1.0, 9.0, 3.0][period % 4];
        for length in 4..13 {
            let (history, next): (Vec<f64>, Vec<f64>) =
                ((0..length).map(season).collect(), (length..length + 5).map(season).collect());
            assert_forecasts(
                Model::new(Method::HoltWinters, [0.3; 3], 0, 4, None),
                &history,
                &next,
            );
        }
    }

    #[test]
    fn no_history_and_no_demand_forecast_nothing() {
        for method in [
            Method::MovingAverage,
            Method::Smoothing,
            Method::Holt,
            Method::HoltWinters,
            Method::Croston,
            Method::Sba,
            Method::Tsb,
        ] {
            (0..7).for_each(|length| {
                assert_forecasts(
                    Model::new(method, [0.2; 3], 3, 4, None),
                    &vec![0.0; length],
                    &[0.0; 5],
                )
            });
        }
    }
}
