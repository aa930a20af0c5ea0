//! What a run is to do: checked before it is accepted, and carried out later.

use std::num::NonZeroU32;

use serde::{Deserialize, Serialize};
use supplyline::Simulation;
use supplyline_supply_chain::{
    Document, Problems, Purpose, Results, SavedResults, Scenario, Tables, plotly_script,
};

use super::Service;
use super::database::{Kind, Outputs, Run};
use super::queue::Attempt;
use super::refusal::{Answer, Problem, internal, unfit};
use crate::arguments::Aim;
use crate::experiment::{self, Comparison, Experiment, Findings, Plan, Store, Threads, Watch};
use crate::files::write_json;

/// Stands for Plotly's megabytes in a stored report. Users' text cannot, since it is escaped.
pub const PLOTLY: &str = "<plotly/>";

#[derive(Serialize, Deserialize)]
pub struct Task {
    pub work: Work,
    /// One for each scenario.
    pub names: Vec<String>,
    pub seed: Option<u64>,
    pub replications: Option<NonZeroU32>,
}

#[derive(Serialize, Deserialize)]
pub enum Work {
    Run { log: bool },
    Comparison,
    Inventory { tune: Option<Aim> },
    Supply,
    Experiment { plan: String },
}

impl Work {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Run { .. } => Kind::Run,
            Self::Comparison => Kind::Comparison,
            Self::Inventory { .. } => Kind::Inventory,
            Self::Supply => Kind::Supply,
            Self::Experiment { .. } => Kind::Experiment,
        }
    }
}

/// The tables of a caller's document, unless they name code. Checking them refuses `extends`.
pub fn tables(name: &str, document: &Document) -> Result<Tables, Problems> {
    if document.0.get("components").is_some_and(|rows| rows.count() > 0) {
        let mut problem = supplyline::Problem::new("the service runs no models but its own");
        (problem.table, problem.line) = (Some("components".into()), Some(Document::FIRST_LINE));
        return Err(problem.into());
    }
    document.tables(name)
}

impl Service {
    /// Checks a task, and queues it. `name` is for the list of runs.
    pub fn accept(&self, task: &Task, documents: &[Document], name: Option<String>) -> Answer<Run> {
        let (mut names, mut warnings, mut problems) = (Vec::new(), Vec::new(), Vec::new());
        let mut replications = 0;
        for (label, document) in task.names.iter().zip(documents) {
            let labelled = |mut problem: supplyline::Problem| {
                problem.source = (documents.len() > 1).then(|| label.clone());
                problem
            };
            match tables(label, document).and_then(|tables| Ok((task.scenario(&tables)?, tables))) {
                Err(Problems(found)) => problems.extend(found.into_iter().map(labelled)),
                Ok((scenario, tables)) => {
                    let mut count = scenario.seeds().len() as u64;
                    if let Work::Experiment { plan } = &task.work {
                        count = experiment(plan, tables)?.replications();
                    }
                    replications = replications.max(count);
                    warnings.extend(scenario.warnings().iter().cloned().map(labelled));
                    names.push(scenario.name().to_owned());
                }
            }
        }
        if !problems.is_empty() {
            Err(Problems(problems))?;
        }
        let most = self.limits.max_replications;
        if replications > most.get().into() {
            return Err(unfit(format_args!(
                "{replications} replications are above this server's limit of {most}"
            )));
        }
        let warnings: Vec<_> = warnings.iter().map(Problem::in_document).collect();
        let (name, most) = (name.unwrap_or_else(|| names.join(", ")), self.limits.max_queue.get());
        let run = self.database.add_run(&name, task, documents, &warnings, most)?;
        self.queue.ring();
        Ok(run)
    }
}

impl Task {
    pub fn scenario(&self, tables: &Tables) -> Result<Scenario, Problems> {
        let purpose = match self.work {
            Work::Inventory { tune: None } => Purpose::Learning,
            Work::Supply => Purpose::Supply,
            _ => Purpose::Run,
        };
        let mut scenario = Scenario::check_for(tables, purpose)?;
        self.seed.into_iter().for_each(|seed| scenario.set_seed(seed));
        self.replications.into_iter().for_each(|count| scenario.set_replications(count));
        Ok(scenario)
    }

    pub fn read(&self, documents: Vec<Document>) -> Result<Vec<(String, Tables)>, Problems> {
        let one =
            |(name, document): (&String, Document)| Ok((name.clone(), tables(name, &document)?));
        self.names.iter().zip(documents).map(one).collect()
    }

    pub fn carry_out(
        &self,
        documents: Vec<Document>,
        service: &Service,
        attempt: &Attempt,
    ) -> Answer<Outputs> {
        let mut all = self.read(documents)?;
        let (first, mut threads) = (&all[0].1, Threads::new(None));
        let watch = Watch {
            progress: &|done, total| {
                let _ = attempt.reach(done as f64 / total as f64);
            },
            is_cancelled: &|| attempt.is_stopped(),
        };
        match &self.work {
            Work::Run { .. } => {
                let results = simulate(self.scenario(first)?, service, attempt)?;
                let mut outputs = figures(&results)?;
                let saved = postcard::to_stdvec(&SavedResults::from(results)).map_err(internal)?;
                outputs.files.push(("saved", saved));
                Ok(outputs)
            }
            Work::Supply => figures(&self.scenario(first)?.plan_supply().map_err(unfit)?),
            Work::Inventory { tune } => self.optimize(first, *tune, attempt),
            Work::Comparison => {
                let comparison = Comparison {
                    seed: self.seed,
                    replications: self.replications,
                    precision: None,
                };
                findings(&experiment::compare(&all, &comparison, threads, watch)?)
            }
            Work::Experiment { plan } => {
                let (experiment, folder) =
                    (experiment(plan, all.remove(0).1)?, tempfile::tempdir()?);
                let mut store = Store::open(folder.path())?;
                // The store keeps its file open, so not even a kill leaves anything behind.
                drop(folder);
                findings(&experiment.run(&mut store, &mut threads, watch)?)
            }
        }
    }

    fn optimize(&self, tables: &Tables, tune: Option<Aim>, attempt: &Attempt) -> Answer<Outputs> {
        let mut scenario = self.scenario(tables)?;
        let plan = match tune {
            None => scenario.place_safety_stock(tables)?,
            Some(aim) => {
                scenario.set_replications(
                    self.replications.unwrap_or(scenario.replications_for_tuning()),
                );
                // The number of trials is not known beforehand, so no progress is claimed.
                scenario.tune(tables, aim.into(), |trial| match attempt.is_stopped() {
                    true => Err(supplyline::Error::Cancelled),
                    false => Simulation::from(trial.clone()).run_with(|_| attempt.reach(0.0)),
                })?
            }
        };
        let mut csv = Vec::new();
        plan.inventory.write_csv(&mut csv)?;
        let levels = Tables::from_csv("", [("inventory", &*String::from_utf8_lossy(&csv))]);
        let rows = Document::of(&levels)?.0.swap_remove("inventory").unwrap_or_default();
        let (rows, remarks) = (rows.array(0, usize::MAX), serde_json::to_string(&plan.remarks)?);
        let mut outputs = figures(&plan.results)?;
        outputs
            .files
            .push(("inventory", format!("{{\"rows\":{rows},\"remarks\":{remarks}}}").into()));
        Ok(outputs)
    }
}

fn simulate(scenario: Scenario, service: &Service, attempt: &Attempt) -> Answer<Results> {
    match service.simulators.get().and_then(|simulators| simulators.run(&scenario, attempt)) {
        Some(results) => Ok(results),
        None => Ok(Simulation::from(scenario).run_with(|share| attempt.reach(share))?),
    }
}

fn experiment(plan: &str, tables: Tables) -> Answer<Experiment> {
    let plan = Plan::parse(plan)?;
    if plan.scenario.is_some() || plan.structure.is_some() {
        return Err(unfit(
            "the service reads no files, so a plan cannot have `scenario` or `structure`",
        ));
    }
    Ok(Experiment::new(plan, tables, None)?)
}

fn figures(results: &impl Serialize) -> Answer<Outputs> {
    let mut json = Vec::new();
    write_json(&mut json, results)?;
    Ok(Outputs { files: vec![("results", json)], warnings: None })
}

fn findings(findings: &Findings) -> Answer<Outputs> {
    let (mut outputs, mut report) = (figures(findings)?, Vec::new());
    findings.brief().write_html(&mut report)?;
    let report = String::from_utf8_lossy(&report).replacen(plotly_script(), PLOTLY, 1);
    outputs.files.push(("report", report.into()));
    let warning = |message: &String| Problem { message: message.clone(), ..Problem::default() };
    outputs.warnings = Some(findings.warnings().iter().map(warning).collect::<Vec<_>>())
        .filter(|warnings| !warnings.is_empty());
    Ok(outputs)
}
