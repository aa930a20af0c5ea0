//! A linear program over variables that cannot be negative, and its solver.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};

use super::ties;

/// The largest cost once the program is scaled. Penalties dwarf the costs that decide most of a
/// plan, and those must stay well above the solver's tolerances.
const LARGEST_COST: f64 = 1e6;

/// A factor with fewer entries than this is too quick to be worth a search for a better order.
const SMALL_FACTOR: usize = 30_000;

#[derive(Default)]
pub(super) struct Program {
    /// Each variable's cost, and the size that its values are likely to have.
    variables: Vec<(f64, f64)>,
    /// Each row's right-hand side, and whether the left may be less.
    rows: Vec<(f64, bool)>,
    /// Row, variable and coefficient.
    terms: Vec<(usize, usize, f64)>,
    /// Sets of rows that tie many products together, the likeliest first. They affect only speed.
    pub ties: Vec<Vec<usize>>,
}

pub(super) struct Solution {
    pub values: Vec<f64>,
    /// By row: what one more on its right-hand side would save.
    pub savings: Vec<f64>,
    pub is_optimal: bool,
}

impl Program {
    pub fn equal_to(&mut self, value: f64) -> usize {
        self.rows.push((value, false));
        self.rows.len() - 1
    }

    pub fn at_most(&mut self, value: f64) -> usize {
        self.rows.push((value, true));
        self.rows.len() - 1
    }

    /// Adds a variable with its coefficient in each of some rows.
    pub fn variable(
        &mut self,
        cost: f64,
        size: f64,
        terms: impl IntoIterator<Item = (usize, f64)>,
    ) -> usize {
        let variable = self.variables.len();
        self.variables.push((cost, size));
        self.terms.extend(terms.into_iter().map(|(row, factor)| (row, variable, factor)));
        variable
    }

    /// The left-hand side of each row.
    pub fn totals(&self, values: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; self.rows.len()];
        self.terms.iter().for_each(|&(row, at, factor)| totals[row] += factor * values[at]);
        totals
    }

    /// Minimises the cost. The solver is handed the dual, which is the smaller system because it
    /// needs no row for the sign of each variable. It runs on one thread and with no time limit,
    /// so the answer depends on the program alone.
    pub fn solve(&self) -> Solution {
        let (rows, variables) = (self.rows.len(), self.variables.len());
        let mut scales: Vec<f64> = self.rows.iter().map(|&(value, _)| value.abs()).collect();
        for &(row, at, factor) in &self.terms {
            scales[row] = scales[row].max((factor * self.variables[at].1).abs());
        }
        scales.iter_mut().filter(|scale| **scale == 0.0).for_each(|scale| *scale = 1.0);
        let costs = self.variables.iter().map(|(cost, size)| cost * size);
        let money = costs.clone().fold(f64::MIN_POSITIVE, f64::max) / LARGEST_COST;

        let mut costs: Vec<f64> = costs.map(|cost| cost / money).collect();
        let (mut down, mut across, mut entries) = (Vec::new(), Vec::new(), Vec::new());
        for &(row, at, factor) in &self.terms {
            down.push(at);
            across.push(row);
            entries.push(factor * self.variables[at].1 / scales[row]);
        }
        for row in (0..rows).filter(|&row| self.rows[row].1) {
            down.push(costs.len());
            across.push(row);
            entries.push(1.0);
            costs.push(0.0);
        }
        let gains: Vec<f64> = self.rows.iter().zip(&scales).map(|(row, by)| -row.0 / by).collect();
        let matrix = (variables > 0)
            .then(|| CscMatrix::new_from_triplets(costs.len(), rows, down, across, entries));
        let Some(mut solver) = matrix.and_then(|matrix| self.solver(&gains, &matrix, &costs))
        else {
            let (values, savings) = (vec![0.0; variables], vec![0.0; rows]);
            return Solution { values, savings, is_optimal: variables == 0 };
        };
        solver.solve();
        let found = &solver.solution;
        let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
        Solution {
            values: found.z.iter().zip(&self.variables).map(|(z, x)| finite(z * x.1)).collect(),
            savings: found.x.iter().zip(&scales).map(|(y, by)| finite(-y * money / by)).collect(),
            is_optimal: matches!(found.status, SolverStatus::Solved | SolverStatus::AlmostSolved),
        }
    }

    /// Sets the solver up with ever more rows marked as ties, and keeps the way with the sparsest factor.
    fn solver(&self, gains: &[f64], matrix: &CscMatrix, costs: &[f64]) -> Option<DefaultSolver> {
        let (none, cones) =
            (CscMatrix::zeros((gains.len(), gains.len())), [NonnegativeConeT(costs.len())]);
        let set_up = |pattern: &CscMatrix| {
            DefaultSolver::new(pattern, gains, matrix, costs, &cones, settings()).ok()
        };
        let factor = |solver: &DefaultSolver| solver.info.linsolver.nnzL;
        let (mut best, mut is_tie) = (set_up(&none)?, vec![false; gains.len()]);
        for rows in self.ties.iter().filter(|rows| !rows.is_empty()) {
            if factor(&best) < SMALL_FACTOR {
                break;
            }
            rows.iter().for_each(|&row| is_tie[row] = true);
            let other = ties::pattern(&self.terms, &is_tie, factor(&best))
                .and_then(|pattern| set_up(&pattern));
            if let Some(other) = other.filter(|other| factor(other) < factor(&best)) {
                best = other;
            }
        }
        // The zeros have fixed the order. Left in place, they would pass for a quadratic objective.
        best.data.P = none;
        Some(best)
    }
}

fn settings() -> DefaultSettings<f64> {
    DefaultSettings {
        verbose: false,
        tol_gap_abs: 1e-11,
        tol_gap_rel: 1e-12,
        tol_feas: 1e-10,
        // Every program has an optimum, so a sign that it has none is only rounding.
        tol_infeas_abs: f64::MAX,
        reduced_tol_infeas_abs: f64::MAX,
        equilibrate_enable: false,
        ..DefaultSettings::default()
    }
}
