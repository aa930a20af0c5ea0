//! Models in Python, which run only with the leave of `--python`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use clap::Args;
use supplyline_library::{Figures, Python, Value};
use supplyline_models::{ModelBase, ModelError, Parameters, Record};
use supplyline_simulator::{Foreign, Program};
use supplyline_supply_chain::extensions::Component;
use supplyline_supply_chain::{Message, Problem, Problems, Scenario, python_in};

use crate::WrongCall;

const NEEDS_LEAVE: &str =
    "it is Python code, which can do all that you can; if you trust it, run it with --python";

static INTERPRETER: OnceLock<PathBuf> = OnceLock::new();
static REFUSED: AtomicBool = AtomicBool::new(false);

#[derive(Args)]
#[command(next_help_heading = "Python")]
pub struct Leave {
    /// Let models that are written in Python run [default: the python3 beside this program, or else on the path]
    #[arg(long, global = true, value_name = "INTERPRETER")]
    python: Option<Option<PathBuf>>,
}

impl Leave {
    /// `suits` is whether the command is one that may run a user's code.
    pub fn grant(self, suits: bool) -> Result<(), WrongCall> {
        let interpreter = match self.python {
            None => return Ok(()),
            Some(_) if !suits => {
                return Err(WrongCall(
                    "this command runs no Python models, so it takes no --python".into(),
                ));
            }
            Some(Some(path)) if path.components().count() > 1 && !path.is_file() => {
                return Err(WrongCall(format!("--python: there is no program {}", path.display())));
            }
            Some(Some(path)) => path,
            Some(None) => {
                let beside = std::env::current_exe().map(|ours| ours.with_file_name("python3"));
                beside.ok().filter(|path| path.is_file()).unwrap_or("python3".into())
            }
        };
        INTERPRETER.get_or_init(|| interpreter);
        Ok(())
    }
}

pub fn interpreter() -> Option<&'static Path> {
    INTERPRETER.get().map(PathBuf::as_path)
}

/// Whether a model was refused for want of the flag. Its failure reaches us only as text.
pub fn was_refused() -> bool {
    REFUSED.load(Relaxed)
}

/// The library's kinds, with Python models if they are allowed.
pub fn library() -> ModelBase<Value> {
    let mut base = supplyline_library::model_base();
    base.add_hosted(|model: Python, origin| {
        let Python { files, class, parameters, .. } = &model;
        let program =
            Program { files, class, parameters, ports: &model.ports(), message: "value.Value" };
        let record = |figures: Vec<_>| (!figures.is_empty()).then(|| Record::of(&Figures(figures)));
        Ok(Box::new(Foreign::start(host()?, program, origin, record)?))
    });
    base
}

/// The kinds that a model file may name if it is to be run. A refusal here comes before any wait.
pub fn runnable() -> ModelBase<Value> {
    let mut base = library();
    if interpreter().is_none() {
        base.describe_with(Python::KIND, "", |_, _, _, _| host().map(drop));
    }
    base
}

/// The kinds of a supply chain, with Python components if they are allowed.
pub fn chain() -> ModelBase<Message> {
    let mut base = supplyline_supply_chain::model_base();
    base.add_hosted(|component: Component, origin| {
        let (file, class) = python_in(&component.model).ok_or_else(|| {
            ModelError::Invalid(format!("\"{}\" is not FILE.py:CLASS", component.model))
        })?;
        let parameters = serde_json::json!({
            "name": component.name,
            "parameters": component.parameters,
            "sites": component.sites,
            "customers": component.customers,
            "buyers": component.buyers,
            "products": component.products,
        });
        let program = Program {
            files: &[(file.into(), component.code.clone())],
            class,
            parameters: &parameters.to_string(),
            ports: &component.ports(),
            message: "supply_chain.Message",
        };
        Ok(Box::new(Foreign::start(host()?, program, origin, |_| None)?))
    });
    base
}

/// Refuses a scenario with a component that this call cannot run.
pub fn check_components(scenario: &Scenario) -> Result<(), Problems> {
    let problem = |model: &str| {
        let why = match python_in(model) {
            Some(_) => host().err()?.to_string(),
            None => {
                "it is not FILE.py:CLASS, so only a program that adds such an activity can run it"
                    .into()
            }
        };
        Some(Problem::new(format!("components, column model: \"{model}\": {why}")))
    };
    let problems: Vec<_> = scenario.component_models().filter_map(problem).collect();
    if problems.is_empty() { Ok(()) } else { Err(Problems(problems)) }
}

fn host() -> Result<Command, ModelError> {
    let Some(interpreter) = interpreter() else {
        REFUSED.store(true, Relaxed);
        return Err(ModelError::Invalid(NEEDS_LEAVE.into()));
    };
    let mut host = Command::new(interpreter);
    // Neither the working folder nor the order of a set may make one host differ from another.
    host.args(["-u", "-m", "supplyline.host"])
        .envs([("PYTHONSAFEPATH", "1"), ("PYTHONHASHSEED", "0")]);
    Ok(host)
}
