//! The levels that may be turned, how far, and in what steps.

use crate::Scenario;
use crate::planning::safety::exposure::Exposure;
use crate::planning::safety::levels::{Levels, grain};
use crate::tables::PolicyKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Move {
    /// All of a point's levels go up or down together.
    Shift,
    /// Stock moves between a point and those that it supplies.
    Trade,
    /// The lot changes above a fixed reorder point.
    Top,
    /// The lot changes below a fixed top.
    Bottom,
    /// A shift that is chosen for the customers' targets.
    Serve,
}

#[derive(Clone, Debug)]
pub(super) struct Dial {
    pub given: Levels,
    /// What the point would need by formula if its suppliers never ran out.
    pub estimate: Levels,
    pub has_lot: bool,
    grain: f64,
    /// By [`Move`].
    steps: [f64; 5],
    finest: f64,
    /// The opening stock follows the levels, so without a ceiling it could stand in for all supply.
    ceiling: f64,
}

impl Dial {
    /// By point. One that holds no stock by its policy, or has no demand, gets none.
    pub fn all(scenario: &Scenario, exposures: &[Exposure]) -> Vec<Option<Self>> {
        let (points, mut paths) = (&scenario.network.points, vec![0.0; exposures.len()]);
        for &at in scenario.network.downstream_first.iter().rev() {
            let upstream = exposures[at].draws.iter().map(|&(upstream, _)| paths[upstream]);
            paths[at] = exposures[at].time + upstream.fold(0.0, f64::max);
        }
        let dial = |at: usize| {
            let (point, exposure) = (&points[at], &exposures[at]);
            let policy = point.rule.as_ref()?.policy;
            let given = Levels::of(point, exposure).filter(|_| policy != PolicyKind::OnDemand)?;
            let (grain, deviation) =
                (grain(point), (exposure.variance * exposure.time.max(1.0)).sqrt());
            let scale = deviation.max(exposure.daily / 2.0);
            let whole = |units: f64| (units / grain).round().max(1.0) * grain;
            let (shift, lot) = (whole(scale / 2.0), whole(scale.max(given.lot) / 2.0));
            let usual = 4.0 * (exposure.cover(paths[at] + 1.0) + 3.0 * scale);
            Some(Self {
                given,
                estimate: given.covering(exposure.time, point, exposure),
                has_lot: policy != PolicyKind::BaseStock,
                grain,
                steps: [shift, shift, lot, lot, shift],
                finest: whole(scale / 100.0),
                ceiling: whole(usual.max(point.demand.units / 4.0)).max(given.base + given.lot),
            })
        };
        (0..points.len()).map(dial).collect()
    }

    pub fn step(&self, kind: Move) -> f64 {
        self.steps[kind as usize]
    }

    /// Doubles a step, or halves it, and says whether that changed it.
    pub fn adapt(&mut self, kind: Move, is_too_short: bool) -> bool {
        let wanted = self.step(kind) * if is_too_short { 2.0 } else { 0.5 };
        let step = self.rounded(wanted).min(self.ceiling).max(self.finest);
        std::mem::replace(&mut self.steps[kind as usize], step) != step
    }

    fn rounded(&self, units: f64) -> f64 {
        (units / self.grain).round() * self.grain
    }

    pub fn turned(&self, levels: Levels, kind: Move, by: f64) -> Levels {
        if by == 0.0 {
            return levels;
        }
        let lot = match kind {
            Move::Top | Move::Bottom => {
                self.rounded(levels.lot + by).min(self.ceiling).max(self.grain)
            }
            _ => levels.lot,
        };
        let base = match kind {
            Move::Top => levels.base,
            Move::Bottom => levels.base + levels.lot - lot,
            _ => self.rounded(levels.base + by),
        };
        Levels { base: base.min(self.ceiling).max(-lot), lot }
    }
}
