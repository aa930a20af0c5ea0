//! Makes models of descriptions: objects with a `kind` beside that kind's parameters.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::files::beside;
use crate::group::{Part, Select};
use crate::{Coupled, Files, ModelError, Pin, Ports, hint, read_parameters};

const MOST_LEVELS: usize = 64;
/// Files that include each other many times over multiply components without bound.
pub(crate) const MOST_COMPONENTS: usize = 1 << 24;

/// Adds an atomic component to a model, given its name and its parameters, which lack the `kind`.
pub type Placer = fn(&Workshop, &mut Coupled, &str, &Value) -> Result<(), ModelError>;

/// Makes a coupled model of a component's name and its parameters, which lack the `kind`.
pub type Composer = fn(&Workshop, &str, &Value) -> Result<Coupled, ModelError>;

/// The kinds that a description can name, each with what it is.
#[derive(Clone)]
pub(crate) struct Kinds {
    pub atomic: BTreeMap<&'static str, (&'static str, Placer)>,
    pub composite: BTreeMap<&'static str, (&'static str, Composer)>,
}

impl Default for Kinds {
    fn default() -> Self {
        let about = "Components, and the couplings between their ports.
            components: a table of descriptions, by name
            couplings: such as \"a.out -> b.in\"; a bare name is the model's own port
            inputs, outputs: the names of its own ports
            watch: the ports to trace
            select: makes it classic DEVS; its components by priority";
        let composite = BTreeMap::from([("coupled", (about, coupled as Composer))]);
        Self { atomic: BTreeMap::new(), composite }
    }
}

/// Where a description is turned into a model. A [`ModelBase`](crate::ModelBase) opens one.
#[derive(Clone)]
pub struct Workshop<'a> {
    kinds: &'a Kinds,
    files: &'a Files,
    /// The files that led here. Paths start beside the last.
    trail: Vec<String>,
    /// The names of the models that led here.
    path: Vec<String>,
    depth: usize,
    placed: Rc<Cell<usize>>,
}

impl<'a> Workshop<'a> {
    pub(crate) fn new(kinds: &'a Kinds, files: &'a Files) -> Self {
        Self { kinds, files, trail: Vec::new(), path: Vec::new(), depth: 0, placed: Rc::default() }
    }

    /// Makes an outermost model. An atomic one is wrapped in a coupled model with the same ports.
    pub fn model(&self, description: &Value) -> Result<Coupled, ModelError> {
        let (mut holder, name) = (Coupled::new(Ports::new()), "model");
        self.deeper()?.make(&mut holder, name, description).map_err(|error| self.blame(error))?;
        if let Some(model) = holder.nested.pop() {
            return Ok(model);
        }
        let ports = holder.ports_of(name)?;
        let mut model = Coupled::new(ports.clone());
        self.place(&mut model, name, description)?;
        ports.inputs().iter().try_for_each(|port| model.couple(&**port, (name, port)))?;
        let mut outputs = ports.outputs().iter().map(|port| &*port.name);
        outputs.try_for_each(|port| model.couple((name, port), port))?;
        Ok(model)
    }

    /// Adds a component to a model. An error names the path of the component that is at fault.
    pub fn place(
        &self,
        into: &mut Coupled,
        name: &str,
        description: &Value,
    ) -> Result<(), ModelError> {
        let mut inner = self.deeper()?;
        inner.path.push(name.into());
        if self.placed.replace(self.placed.get() + 1) >= MOST_COMPONENTS {
            return Err(ModelError::TooLarge { what: "components", limit: MOST_COMPONENTS });
        }
        let made = check_name(name).and_then(|()| inner.make(into, name, description));
        made.map_err(|error| inner.blame(error))
    }

    /// The ports that a component of this description would have.
    pub fn ports(&self, name: &str, description: &Value) -> Result<Ports, ModelError> {
        let mut holder = Coupled::new(Ports::new());
        self.place(&mut holder, name, description)?;
        holder.ports_of(name).cloned()
    }

    /// A component of this description, to be added during a run.
    pub fn part(&self, name: &str, description: &Value) -> Result<Part, ModelError> {
        let mut holder = Coupled::new(Ports::new());
        self.place(&mut holder, name, description)?;
        Part::first_of(holder)
    }

    /// The name of every kind that can be placed, in order.
    pub fn kinds(&self) -> Vec<&'static str> {
        let mut kinds: Vec<_> =
            self.kinds.atomic.keys().chain(self.kinds.composite.keys()).copied().collect();
        kinds.sort_unstable();
        kinds
    }

    /// Reads a file, whose path starts beside the file that the description is in.
    pub fn read(&self, path: &str) -> Result<Arc<[u8]>, ModelError> {
        self.files.read(&self.locate(path))
    }

    /// Reads a TOML file likewise.
    pub fn read_toml(&self, path: &str) -> Result<Value, ModelError> {
        self.files.read_toml(&self.locate(path))
    }

    /// The workshop for the descriptions in another file. A file that leads to itself is an error.
    pub fn within(&self, path: &str) -> Result<Self, ModelError> {
        let (file, mut inner) = (self.locate(path), self.deeper()?);
        if self.trail.contains(&file) {
            let reason = format!("it includes itself: {} -> {file}", self.trail.join(" -> "));
            return Err(ModelError::File { file, reason });
        }
        inner.trail.push(file);
        Ok(inner)
    }

    fn locate(&self, path: &str) -> String {
        beside(self.trail.last().map_or("", String::as_str), path)
    }

    fn deeper(&self) -> Result<Self, ModelError> {
        if self.depth == MOST_LEVELS {
            return Err(ModelError::TooLarge { what: "levels", limit: MOST_LEVELS });
        }
        Ok(Self { depth: self.depth + 1, ..self.clone() })
    }

    fn make(&self, into: &mut Coupled, name: &str, description: &Value) -> Result<(), ModelError> {
        let Some(mut table) = description.as_object().cloned() else {
            return Err(invalid(format!("expected a table with a `kind`, found {description}")));
        };
        let kind = match table.shift_remove("kind") {
            Some(Value::String(kind)) => kind,
            Some(other) => return Err(invalid(format!("`kind` must be a name, not {other}"))),
            None if table.contains_key("file") => return self.include(into, name, table),
            None if table.contains_key("components") => "coupled".into(),
            None if table.contains_key("structure") => "pruned".into(),
            None => return Err(invalid("it needs a `kind`, `components` or a `file`".into())),
        };
        match (self.kinds.composite.get(&*kind), self.kinds.atomic.get(&*kind)) {
            (Some((_, compose)), _) => into.nest(name, compose(self, name, &table.into())?),
            (_, Some((_, place))) => place(self, into, name, &table.into()),
            _ => Err(invalid(format!("there is no kind `{kind}`{}", hint(&kind, self.kinds())))),
        }
    }

    fn include(
        &self,
        into: &mut Coupled,
        name: &str,
        table: Map<String, Value>,
    ) -> Result<(), ModelError> {
        #[derive(Deserialize)]
        struct Inclusion {
            file: String,
        }
        let Inclusion { file } = read_parameters(name, &table.into())?;
        let (inner, mut description) = (self.within(&file)?, self.read_toml(&file)?);
        // A model that can run alone can also be a part.
        description.as_object_mut().map(|table| table.shift_remove("run"));
        inner.make(into, name, &description).map_err(|error| inner.blame(error))
    }

    fn blame(&self, error: ModelError) -> ModelError {
        let reason = match error {
            ModelError::Described { .. } => return error,
            ModelError::BadParameters { reason, .. } => reason,
            other => other.to_string(),
        };
        let component = match self.path.as_slice() {
            [] => "the outermost model".into(),
            path => format!("`{}`", path.join("/")),
        };
        let file = self.trail.last().map(|file| format!("{file}: ")).unwrap_or_default();
        ModelError::Described { place: file + &component, reason }
    }
}

fn invalid(reason: String) -> ModelError {
    ModelError::Invalid(reason)
}

/// Paths and couplings could not be read back if names held their marks.
pub(crate) fn check_name(name: &str) -> Result<(), ModelError> {
    let is_marked = name.contains(['/', '.']) || name.contains("->");
    if name.is_empty() || name.trim() != name || is_marked || name.contains(char::is_control) {
        return Err(invalid(format!(
            "{name:?} cannot be a name: it is empty, has spaces around it, or holds `/`, `.`, `->` or a control character"
        )));
    }
    Ok(())
}

fn coupled(workshop: &Workshop, name: &str, parameters: &Value) -> Result<Coupled, ModelError> {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Wiring {
        inputs: Vec<String>,
        outputs: Vec<String>,
        components: Map<String, Value>,
        couplings: Vec<String>,
        watch: Vec<String>,
        select: Option<Value>,
    }
    let Wiring { inputs, outputs, components, couplings, watch, select } =
        read_parameters(name, parameters)?;
    inputs.iter().chain(&outputs).try_for_each(|port| check_name(port))?;
    let ports = inputs.into_iter().fold(Ports::new(), Ports::input);
    let mut model = Coupled::new(outputs.into_iter().fold(ports, Ports::output));
    for (name, description) in &components {
        workshop.place(&mut model, name, description)?;
    }
    for text in &couplings {
        let Some((from, to)) = text.split_once("->") else {
            return Err(invalid(format!("the coupling {text:?} must read \"a.out -> b.in\"")));
        };
        let coupled = model.couple(Pin::parse(from), Pin::parse(to));
        coupled.map_err(|error| explain(&model, text, error))?;
    }
    match select {
        Some(Value::String(function)) => model.classic(Select::Function(function))?,
        Some(list) => {
            let names = Vec::deserialize(list)
                .map_err(|_| invalid("`select` must be a list of components".into()))?;
            model
                .classic(Select::Order(names))
                .map_err(|error| explain(&model, "select", error))?;
        }
        None => {}
    }
    for text in &watch {
        model.watch(Pin::parse(text)).map_err(|error| explain(&model, text, error))?;
    }
    Ok(model)
}

/// Adds the name that was probably meant to an error about the ports in `text`.
pub(crate) fn explain(model: &Coupled, text: &str, error: ModelError) -> ModelError {
    let hint = match &error {
        ModelError::UnknownComponent(name) => hint(name, model.component_names()),
        ModelError::UnknownPort(pin) => {
            let (ports, port) = match pin.split_once('.') {
                Some((component, port)) => (model.ports_of(component).ok(), port),
                None => (Some(model.ports()), pin.as_str()),
            };
            hint(port, ports.into_iter().flat_map(Ports::names))
        }
        _ => String::new(),
    };
    invalid(format!("in {text:?}, {error}{hint}"))
}
