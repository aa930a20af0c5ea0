//! What a search has to show.

use serde_json::Value;
use supplyline_supply_chain::{Brief, Exhibit, Series};

use super::{History, Round, confirmations};
use crate::experiment::findings::Listing;
use crate::experiment::plan::Figure;
use crate::experiment::statistics::{Trials, moments};
use crate::experiment::sweep::table_of_designs;
use crate::experiment::{Error, Findings};

impl History<'_> {
    pub(super) fn report(&self, finalists: &Round, confirmed: &Round) -> Result<Findings, Error> {
        let (space, goal) = (&self.experiment.space, &self.goal);
        let columns = |first: &[&str]| {
            first.iter().map(|&name| name.into()).chain(space.names()).collect::<Vec<String>>()
        };
        let keys = |at: usize, first: &[Value]| {
            let cells = first.iter().cloned().chain(space.cells(&self.candidates[at].design));
            std::iter::once((at + 1).into()).chain(cells).collect::<Vec<Value>>()
        };
        let meets = |trials| Value::from(goal.score(trials, false).shortfall == 0.0);
        let searched =
            || self.candidates.iter().enumerate().map(|(at, one)| ("search", at, &one.trials));
        let stages = [("final", finalists), ("confirmation", confirmed)];
        let later = stages
            .iter()
            .flat_map(|(stage, round)| round.iter().map(|(at, trials)| (*stage, *at, trials)));
        let all: Vec<_> = searched().chain(later).collect();

        let mut runs = Listing::of_runs(&columns(&["design", "stage"]));
        all.iter()
            .for_each(|&(stage, at, trials)| runs.add_runs(&keys(at, &[stage.into()]), trials));
        let mut designs =
            Listing::of_means("designs", &columns(&["design", "generation", "meets_limits"]));
        for (_, at, trials) in searched() {
            designs.add_means(
                &keys(at, &[self.candidates[at].generation.into(), meets(trials)]),
                trials,
                &goal.estimator,
            );
        }
        let mut best = Listing::of_means("best", &columns(&["design", "meets_limits"]));
        confirmed.iter().for_each(|(at, trials)| {
            best.add_means(&keys(*at, &[meets(trials)]), trials, &goal.estimator)
        });

        let mut figures = Vec::<Figure>::new();
        let sought =
            goal.aims.iter().map(|aim| aim.0).chain(goal.limits.iter().map(|limit| limit.figure));
        for figure in sought.chain(self.experiment.plan.figures()?) {
            figures.extend((!figures.contains(&figure)).then_some(figure));
        }
        let table = |title: &str, round: &Round| {
            let listed =
                round.iter().map(|(at, trials)| (*at, &self.candidates[*at].design, trials));
            let title =
                format!("{title}, on {} fresh replication(s)", confirmations(self.experiment));
            table_of_designs(title, space, listed, &figures, &goal.estimator)
        };
        let (verdict, warning) = self.verdict(confirmed);
        let title = if goal.aims.len() == 1 { "The winner" } else { "The front" };
        let mut result = vec![Exhibit::Note(verdict), table(title, confirmed)];
        result.extend(
            figures.get(1).map(|&second| self.scatter([second, figures[0]], title, confirmed)),
        );
        let course = vec![self.course(), table("The finalists", finalists)];
        let sections = vec![(title.into(), result), ("How it was found".into(), course)];
        let named = all
            .iter()
            .map(|&(_, at, trials)| (space.describe(&self.candidates[at].design), trials));
        let mut findings =
            self.experiment.conclude("Search", vec![best, designs, runs], sections, named)?;
        findings.warnings.extend(warning);
        findings.brief.coverage = format!(
            "Each design was tried on {} run(s), on common random numbers. ± gives the 95% confidence interval.",
            self.experiment.replications()
        );
        Ok(findings)
    }

    /// The result in words, and a warning if it is not what was asked for.
    fn verdict(&self, confirmed: &Round) -> (String, Option<String>) {
        let (goal, tried) = (&self.goal, self.candidates.len());
        let aim = |&(figure, sign): &(Figure, f64)| {
            format!(
                "{} {}",
                if sign > 0.0 { "low" } else { "high" },
                Brief::heading(figure.name()).to_lowercase()
            )
        };
        let aims = goal.aims.iter().map(aim).collect::<Vec<_>>().join(" and ");
        let found = match &confirmed[..] {
            [] => {
                let why = "no design gave a value for each figure that is sought".to_owned();
                return (format!("Of {tried} tried, {why}."), Some(why));
            }
            [(at, _)] => {
                let design = self.experiment.space.describe(&self.candidates[*at].design);
                format!("Of {tried} designs tried for {aims}, the best is {design}.")
            }
            front => format!(
                "Of {tried} designs tried for {aims}, these {} are beaten by none in both.",
                front.len()
            ),
        };
        let missed = |is_cautious: bool| {
            let limits = goal.limits.iter().filter(|limit| {
                let shortfall = |trials: &Trials| {
                    limit.shortfall(goal.estimator.of(trials.values(limit.figure)), is_cautious)
                };
                confirmed.iter().any(|(_, trials)| shortfall(trials) > 0.0)
            });
            Some(limits.map(|limit| limit.text.as_str()).collect::<Vec<_>>().join(" and "))
                .filter(|text| !text.is_empty())
        };
        match (missed(false), missed(true)) {
            _ if goal.limits.is_empty() => (found, None),
            (Some(missed), _) => {
                let which =
                    if confirmed.len() == 1 { "the best design" } else { "part of the front" };
                let why = format!("on fresh replications, {which} misses {missed}");
                (format!("{found} But {why}."), Some(why))
            }
            (None, Some(close)) => (
                format!(
                    "{found} The limits hold on fresh replications, {close} only within the noise."
                ),
                None,
            ),
            (None, None) => (format!("{found} The limits hold on fresh replications."), None),
        }
    }

    fn scatter(&self, axes: [Figure; 2], title: &str, confirmed: &Round) -> Exhibit {
        let point = |at: usize, trials: &Trials| {
            let [x, y] = axes.map(|figure| moments(trials.values(figure)).mean_if_any());
            (x, y, self.experiment.space.describe(&self.candidates[at].design))
        };
        let tried =
            self.sound().into_iter().map(|at| point(at, &self.candidates[at].trials)).collect();
        let chosen = confirmed.iter().map(|(at, trials)| point(*at, trials)).collect();
        Exhibit::Plot {
            title: "Every design that was tried".into(),
            axes: axes.map(|figure| Brief::heading(figure.name())),
            series: vec![
                Series { name: "Tried".into(), is_joined: false, points: tried },
                Series { name: title.into(), is_joined: true, points: chosen },
            ],
        }
    }

    /// The best value of the first aim within the limits, generation by generation.
    fn course(&self) -> Exhibit {
        let ((figure, sign), mut least) = (self.goal.aims[0], f64::INFINITY);
        let mut points = std::collections::BTreeMap::new();
        for (candidate, score) in self.candidates.iter().zip(&self.scores) {
            if score.shortfall == 0.0 {
                least = least.min(score.aims[0]);
            }
            points.extend(least.is_finite().then_some((candidate.generation, sign * least)));
        }
        let points = points
            .into_iter()
            .map(|(generation, best)| (generation.into(), best, String::new()))
            .collect();
        Exhibit::Plot {
            title: "The best so far".into(),
            axes: ["Generation".into(), Brief::heading(figure.name())],
            series: vec![Series { name: "Best".into(), is_joined: true, points }],
        }
    }
}
