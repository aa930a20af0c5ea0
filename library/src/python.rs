//! The description of a model that is written in Python. Whoever may run it adds the way to build it.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};
use supplyline_models::{
    Coupled, ModelBase, ModelError, Parameters, Ports, Workshop, read_parameters, text_of,
};

use crate::Value;

const ABOUT: &str = "A model in Python or SimPy. Running it needs --python.
    model: its file and class, as FILE.py:CLASS
    modules: other files that it imports (none)
    inputs, outputs: the names of its ports
    parameters: a table of arguments for the class (none)
    figures: those that the class gives";

/// A model in Python, with the text of its files, so that its host needs no copy of them.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Python {
    /// The name and the text of each file. The first holds the class.
    pub files: Vec<(String, String)>,
    /// The model's class.
    pub class: String,
    /// The arguments of the class, as a JSON object.
    pub parameters: String,
    ports: Ports,
}

impl Parameters for Python {
    const KIND: &str = "python";

    fn ports(&self) -> Ports {
        self.ports.clone()
    }
}

pub(crate) fn teach(base: &mut ModelBase<Value>) {
    base.describe_with(Python::KIND, ABOUT, place).add_hosted(|_: Python, _| {
        Err(ModelError::Invalid("this program does not run Python models".into()))
    });
}

fn place(
    workshop: &Workshop,
    into: &mut Coupled,
    name: &str,
    given: &Json,
) -> Result<(), ModelError> {
    #[derive(Deserialize)]
    struct Described {
        model: String,
        #[serde(default)]
        modules: Vec<String>,
        #[serde(default)]
        inputs: Vec<String>,
        #[serde(default)]
        outputs: Vec<String>,
        #[serde(default)]
        parameters: Map<String, Json>,
    }
    let Described { model, modules, inputs, outputs, parameters } = read_parameters(name, given)?;
    let named =
        model.rsplit_once(':').filter(|(file, class)| file.ends_with(".py") && !class.is_empty());
    let (file, class) = named.ok_or_else(|| {
        ModelError::Invalid(format!("`model` must read \"FILE.py:CLASS\", not {model:?}"))
    })?;
    let read = |file: String| match text_of(&workshop.read(&file)?) {
        Ok(text) => Ok((file, text)),
        Err(reason) => Err(ModelError::File { file, reason }),
    };
    let files = [file.to_owned()].into_iter().chain(modules).map(read).collect::<Result<_, _>>()?;
    let ports = inputs.into_iter().fold(Ports::new(), Ports::input);
    let ports = outputs.into_iter().fold(ports, Ports::output);
    let parameters = Json::Object(parameters).to_string();
    into.add(name, &Python { files, class: class.into(), parameters, ports })
}
