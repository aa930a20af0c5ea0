//! `supplyline model structure`: checking, counting, listing and pruning entity structures.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use serde_json::{Map, Value, json};
use supplyline_library::model_base;
use supplyline_models::structure::{
    Family, Point, Pruning, Structure, StructureBase, StructureError, named_choices,
};
use supplyline_models::{Files, ModelError};

use crate::console::{print, tell};
use crate::{WrongCall, files};

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Check the axioms and the constraints
    Check {
        /// A structure, or a folder of them
        path: PathBuf,
        /// Also build the models of the first N prunings
        #[arg(long, value_name = "N", default_value_t = 0)]
        build: usize,
    },
    /// Count the prunings
    Count {
        /// The structure
        file: PathBuf,
    },
    /// List the prunings, numbered from 1
    List {
        /// The structure
        file: PathBuf,
        /// Start at this one
        #[arg(long, value_name = "N", default_value = "1")]
        first: std::num::NonZeroU128,
        /// List no more than this many
        #[arg(long, value_name = "N", default_value_t = 1000)]
        limit: usize,
        /// Print a JSON object on each line
        #[arg(long)]
        json: bool,
    },
    /// Write the model file of one pruning, asking for the choices unless they are given
    Prune(Prune),
    /// Write the structure of a model file
    Of {
        /// The model file
        model: PathBuf,
        #[command(flatten)]
        destination: Destination,
    },
}

#[derive(Debug, Args)]
pub struct Prune {
    /// The structure
    file: PathBuf,
    /// A TOML file of choices, at its top or under [pruning]
    #[arg(long, value_name = "FILE")]
    choices: Option<PathBuf>,
    /// Ask for what that file leaves open
    #[arg(long)]
    ask: bool,
    /// Take the pruning with this number in the list
    #[arg(long, value_name = "N", conflicts_with_all = ["choices", "ask"])]
    number: Option<std::num::NonZeroU128>,
    #[command(flatten)]
    destination: Destination,
}

#[derive(Debug, Args)]
pub struct Destination {
    /// Write to this file instead of standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "out")]
    force: bool,
}

pub fn structure(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Check { path, build } => {
            structures_at(&path)?.iter().try_for_each(|file| check(file, build))
        }
        Command::Count { file } => {
            let count = count(&family(&file)?);
            print(|to| writeln!(to, "{count}"))
        }
        Command::List { file, first, limit, json } => {
            list(&family(&file)?, first.get(), limit, json)
        }
        Command::Prune(flags) => prune(&flags),
        Command::Of { model, destination } => invert(&model, &destination),
    }
}

fn wrong(error: impl Display) -> WrongCall {
    WrongCall(error.to_string())
}

fn wrong_in(file: &Path, error: impl Display) -> WrongCall {
    WrongCall(format!("{}: {error}", file.display()))
}

fn family(file: &Path) -> Result<Family, WrongCall> {
    let files = Files::at("");
    let whole = StructureBase::load(&file.to_string_lossy(), |path| files.read(path));
    Family::new(whole.map_err(wrong)?).map_err(|error| wrong_in(file, error))
}

fn read_toml(file: &Path) -> Result<Value, WrongCall> {
    Files::at("").read_toml(&file.to_string_lossy()).map_err(wrong)
}

fn structures_at(path: &Path) -> Result<Vec<PathBuf>, WrongCall> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let entries = path.read_dir().and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(|error| wrong_in(path, error))?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == "toml"));
    files.sort();
    if files.is_empty() { Err(wrong_in(path, "it holds no .toml file")) } else { Ok(files) }
}

fn count(family: &Family) -> String {
    family.count().map_or_else(|| format!("at least {}", u128::MAX), |count| count.to_string())
}

fn check(file: &Path, to_build: usize) -> anyhow::Result<()> {
    let family = family(file)?;
    family.complete(&[]).map_err(|error| wrong_in(file, error))?;
    for pruning in family.prunings().take(to_build) {
        let refuse = |error: &dyn Display| wrong_in(file, format!("with {pruning}: {error}"));
        let description = pruning.tree().transform().map_err(|error| refuse(&error))?;
        build(description, file).map_err(|error| refuse(&error))?;
    }
    let plural = if family.count() == Some(1) { "" } else { "s" };
    print(|to| {
        writeln!(to, "{}: {} pruning{plural}", file.display(), count(&family))?;
        let mut points = family.points().iter();
        points.try_for_each(|point| {
            writeln!(to, "  {}: {}", point.name(), point.options().join(", "))
        })
    })
}

/// Builds a description as if it stood in `file`.
fn build(mut description: Value, file: &Path) -> Result<(), ModelError> {
    description.as_object_mut().map(|model| model.shift_remove("run"));
    let files = Files::at(file.parent().unwrap_or(file));
    model_base().workshop(&files).model(&description)?.flatten().map(drop)
}

fn list(family: &Family, first: u128, limit: usize, as_json: bool) -> anyhow::Result<()> {
    let mut numbered = (first..=u128::MAX).map_while(|n| Some((n, family.nth(n - 1)?)));
    let listed = print(|to| {
        numbered.by_ref().take(limit).try_for_each(|(number, pruning)| {
            if !as_json {
                return writeln!(to, "{number}\t{pruning}");
            }
            let choices = pruning.choices().into_iter().map(|(name, to)| (name, json!(to)));
            writeln!(to, r#"{{"number":{number},"choices":{}}}"#, json!(Map::from_iter(choices)))
        })
    });
    match listed {
        Err(error) if error.downcast_ref().map(io::Error::kind) == Some(ErrorKind::BrokenPipe) => {}
        Err(error) => return Err(error),
        Ok(()) => numbered.next().into_iter().for_each(|(next, _)| {
            tell(format_args!("there are {}; go on with --from {next}", count(family)));
        }),
    }
    Ok(())
}

fn prune(flags: &Prune) -> anyhow::Result<()> {
    let Prune { file, destination, .. } = flags;
    destination.check()?;
    let family = family(file)?;
    let mut given = flags.choices.as_deref().map(read_toml).transpose()?.unwrap_or(json!({}));
    let mut run = None;
    if given.get("pruning").is_some_and(Value::is_object) {
        run = given.get("run").cloned();
        given = given["pruning"].take();
    }
    let pruning = choose(&family, &named_choices(&toml::Table::try_from(given)?), flags)?;

    let mut description = pruning.tree().transform().map_err(|error| wrong_in(file, error))?;
    if let Some(run) = run {
        description["run"] = run;
    }
    let mut text = format!("# A pruning of `{}`.\n", family.structure().root());
    for (name, option) in pruning.choices() {
        text += &format!("#   {} = {}\n", json!(name), json!(option));
    }
    destination.write(&format!("{text}\n{}", toml::to_string(&description)?))?;
    // Its kinds may be those of another program, so this is no reason to withhold the file.
    if let Err(error) = build(description, destination.out.as_ref().unwrap_or(file)) {
        tell(format_args!("warning: this model cannot be built: {error}"));
    }
    Ok(())
}

fn choose<'a>(
    family: &'a Family,
    given: &[(String, String)],
    flags: &Prune,
) -> Result<Pruning<'a>, WrongCall> {
    if let Some(number) = flags.number {
        let missing = || format!("there is no pruning {number}, only {}", count(family));
        return family.nth(number.get() - 1).ok_or_else(|| wrong_in(&flags.file, missing()));
    }
    let asking = flags.ask || flags.choices.is_none();
    let pruning = if asking { family.prune_by(given, ask) } else { family.prune(given) };
    pruning.map_err(|error| match error {
        StructureError::Unchosen { .. } if asking => wrong(format!("the answers ended: {error}")),
        _ => wrong_in(flags.choices.as_ref().unwrap_or(&flags.file), error),
    })
}

/// Options are picked by name or by letter, since many of them are numbers themselves.
///
/// A person may try again. A script's later answers would land on the wrong points, so it may not.
fn ask(point: &Point, options: &[&str]) -> Option<usize> {
    let letters = ('a'..='z').map(String::from).filter(|letter| !options.contains(&&**letter));
    let letters: Vec<String> = letters.take(options.len()).collect();
    tell(format_args!("{}:", point.name()));
    for (at, option) in options.iter().enumerate() {
        let key = letters.get(at).map_or("  ".into(), |letter| format!("{letter})"));
        tell(format_args!("  {key} {option}"));
    }
    loop {
        let (_, mut line) = (write!(io::stderr(), "> "), String::new());
        let Ok(1..) = io::stdin().read_line(&mut line) else {
            tell(format_args!(""));
            return None;
        };
        let answer = line.trim_start_matches('\u{feff}').trim();
        let named = options.iter().position(|&option| option == answer);
        if let Some(at) = named.or_else(|| letters.iter().position(|letter| letter == answer)) {
            return Some(at);
        }
        tell(format_args!("{answer:?} is not on offer: give an option or its letter"));
        if !io::IsTerminal::is_terminal(&io::stdin()) {
            return None;
        }
    }
}

fn invert(model: &Path, destination: &Destination) -> anyhow::Result<()> {
    destination.check()?;
    let description = read_toml(model)?;
    // A base finds a structure by the name of its file.
    let name = destination.out.as_deref().unwrap_or(model).file_stem().unwrap_or_default();
    let root = name.to_string_lossy().replace(['.', ':', '=', '>'], "-");
    let text = Structure::from_description(&root, &description).and_then(|found| found.to_toml());
    destination.write(&text.map_err(|error| wrong_in(model, error))?)?;
    if let Err(error) = build(description, destination.out.as_deref().unwrap_or(model)) {
        tell(format_args!("warning: this structure's model cannot be built: {error}"));
    }
    Ok(())
}

impl Destination {
    /// Comes before any prompt, so that no answers are given in vain.
    fn check(&self) -> Result<(), WrongCall> {
        let Some(out) = &self.out else { return Ok(()) };
        if out.exists() && !self.force {
            return Err(wrong_in(out, "it exists; replace it with --force"));
        }
        match out.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
            Some(folder) => Err(wrong_in(folder, "there is no such folder")),
            None => Ok(()),
        }
    }

    fn write(&self, text: &str) -> anyhow::Result<()> {
        match &self.out {
            Some(out) => files::replace(out, |file| file.write_all(text.as_bytes())),
            None => print(|to| to.write_all(text.as_bytes())),
        }
    }
}
