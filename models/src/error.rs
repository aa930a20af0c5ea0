//! What can be wrong with the description of a model.

/// A model that cannot be put together, built or restored.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each variant and field is")]
pub enum ModelError {
    #[error("there are two components named `{0}`")]
    DuplicateComponent(String),
    #[error("`{component}` has two ports named `{port}`")]
    DuplicatePort { component: String, port: String },
    #[error("`{from}` is coupled to `{to}` twice")]
    DuplicateCoupling { from: String, to: String },
    #[error("`{from}` is not coupled to `{to}`")]
    UnknownCoupling { from: String, to: String },
    #[error("the model base has no select function `{0}`")]
    UnknownSelect(String),
    #[error("there is no component named `{0}`")]
    UnknownComponent(String),
    #[error("there is no port `{0}`")]
    UnknownPort(String),
    #[error(
        "`{0}` cannot start a coupling: only a component's output or the model's own input can"
    )]
    NotASource(String),
    #[error("`{0}` cannot end a coupling: only a component's input or the model's own output can")]
    NotADestination(String),
    #[error("`{from}` cannot be coupled to `{to}`: a model may not feed itself directly")]
    SelfCoupling { from: String, to: String },
    #[error("the model base has no kind `{0}`")]
    UnknownKind(String),
    #[error("the parameters of `{component}` do not suit its kind: {reason}")]
    BadParameters { component: String, reason: String },
    #[error("the model base has no translation `{0}`")]
    UnknownTranslation(String),
    #[error("the model has more than {limit} {what}")]
    TooLarge { what: &'static str, limit: usize },
    #[error("a model's parameters or state cannot be encoded or decoded: {0}")]
    Encoding(String),
    #[error("cannot read {file}: {reason}")]
    File { file: String, reason: String },
    #[error("{0}")]
    Invalid(String),
    #[error("{place}: {reason}")]
    Described { place: String, reason: String },
}

impl From<postcard::Error> for ModelError {
    fn from(error: postcard::Error) -> Self {
        Self::Encoding(error.to_string())
    }
}
