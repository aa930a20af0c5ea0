//! Dynamic invocation: calls to any method of the schemas, with JSON for arguments and results.
//!
//! | type | JSON |
//! |---|---|
//! | struct, group | an object; a field that is left out or `null` has its default |
//! | union | the one member that is set, among the fields of its struct |
//! | integer | a number, exact to 64 bits; arguments may also give its digits as a string |
//! | float | a number, `"NaN"`, `"inf"` or `"-inf"` |
//! | enum | its name, or the number of a value that this version does not know |
//! | `Data` | a string of hexadecimal digits |
//! | `AnyPointer` | `{"Message": {…}}`, naming a struct; or `{"hex": "…"}`, a whole message |
//!
//! ```
//! use serde_json::json;
//! use supplyline_orb::{Orb, dynamic};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let orb = Orb::new();
//! let broker = orb.connect(&orb.listen_privately().await?).await?.object("broker");
//! let list = dynamic::find_operation("list", Some(&broker.describe().await?))?;
//! let page = broker.invoke(list, &json!({"prefix": "b"}), None).await?;
//! assert_eq!(page, json!({"names": ["broker"], "more": false}));
//! # Ok(())
//! # }
//! ```

mod arguments;
mod outline;
mod results;
mod text;

use capnp::any_pointer::Owned as Untyped;
use capnp::schema::EnumSchema;
pub use outline::outline;
use serde_json::Value;
use supplyline_schema::Method;
use supplyline_schema::catalogue::{self, Operation, STRUCTS, Struct};
use supplyline_schema::methods::reflection::DESCRIBE;
pub use text::parse;

use crate::{Error, Object, Selector};

/// How deep values may nest. Cap'n Proto's readers stop at 64, and the envelope takes some.
const DEPTH: usize = 48;

/// The key under which an `AnyPointer` is given as bytes.
const HEX: &str = "hex";

/// Why a dynamic call was not made, or failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DynamicError {
    /// The name of a method or a struct fits none, or several.
    #[error("{0}")]
    Name(String),
    /// The arguments are not JSON.
    #[error("the arguments are not valid JSON: {0}")]
    Syntax(String),
    /// The arguments do not fit the method's parameters.
    #[error("{}: {problem}", if path.is_empty() { "the arguments" } else { path })]
    Argument {
        /// The field, as in `message[0].port`.
        path: String,
        /// What is wrong with it.
        problem: String,
    },
    /// The call itself failed.
    #[error(transparent)]
    Call(#[from] Error),
}

impl Object {
    /// Calls `operation` with JSON arguments, and returns its results as JSON.
    ///
    /// An `AnyPointer` does not say what it holds. Those among the results are read as `read_as`,
    /// and given as bytes where that is `None` or does not fit.
    pub async fn invoke(
        &self,
        operation: &Operation,
        arguments: &Value,
        read_as: Option<&Struct>,
    ) -> Result<Value, DynamicError> {
        let Operation { interface, ordinal, name, .. } = *operation;
        let method = Method::<Untyped, Untyped>::new(interface, ordinal, name);
        let mut written = Ok(());
        let frame = self.seal(method, |to| {
            written = arguments::write(arguments, &operation.params, to);
            Ok(())
        });
        written?;
        let reply = self.send(method, frame).await?;
        Ok(results::read(reply.results()?, &operation.results, read_as)?)
    }
}

impl Selector {
    /// The method's declaration, unless it is of a schema that this program does not have.
    pub fn operation(&self) -> Option<&'static Operation> {
        catalogue::operations().find(|known| self.selects(known))
    }

    fn selects(&self, operation: &Operation) -> bool {
        (self.interface, self.ordinal) == (operation.interface, operation.ordinal)
    }
}

/// The operation called `method` or `Interface.method`, among those `served` or else among all.
pub fn find_operation(
    name: &str,
    served: Option<&[Selector]>,
) -> Result<&'static Operation, DynamicError> {
    let candidates = catalogue::operations().filter(|operation| {
        served.is_none_or(|served| served.iter().any(|selector| selector.selects(operation)))
            || (operation.name == DESCRIBE.name && name == DESCRIBE.name)
    });
    find("method", name, candidates.map(|operation| (operation.name, operation)))
        .map_err(DynamicError::Name)
}

/// The struct called `Message` or, with its file, `supply_chain.Message`.
pub fn find_struct(name: &str) -> Result<&'static Struct, DynamicError> {
    find("struct", name, STRUCTS.iter().map(|known| (known.name, known)))
        .map_err(DynamicError::Name)
}

/// The shortest name by which [`find_struct`] finds a struct.
pub fn short_name(of: &Struct) -> &'static str {
    let last = last_part(of.name);
    if find_struct(last).is_ok() { last } else { of.name }
}

/// `; did you mean "…"?` if one of the known names is close to `wrong`, and otherwise nothing.
pub fn suggestion<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let wrong = wrong.to_lowercase();
    let slack = (wrong.len() / 4).clamp(1, 3);
    let distance = |name: &str| {
        let comparable = name.len().abs_diff(wrong.len()) <= slack && name.len() <= 256;
        comparable.then(|| strsim::osa_distance(&wrong, &name.to_lowercase()))
    };
    let near = known.into_iter().filter_map(|name| {
        // Leaving out a family's prefix or an interface's name is as likely as a slip.
        let tail = name.split_once(['/', '.']).and_then(|(_, tail)| distance(tail));
        Some((distance(name).into_iter().chain(tail).min()?, name))
    });
    match near.min() {
        Some((distance, name)) if distance <= slack => format!("; did you mean {name:?}?"),
        _ => String::new(),
    }
}

fn enumerants(schema: EnumSchema) -> Vec<&'static str> {
    let members = schema.get_enumerants().into_iter().flatten();
    members.filter_map(|member| member.get_proto().get_name().ok()?.to_str().ok()).collect()
}

fn last_part(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}

/// The one candidate whose dotted name is `name` or ends with it.
fn find<T>(
    kind: &str,
    name: &str,
    candidates: impl Iterator<Item = (&'static str, T)>,
) -> Result<T, String> {
    let (mut fitting, others): (Vec<_>, Vec<_>) = candidates.partition(|(full, _)| {
        full.strip_suffix(name).is_some_and(|scope| scope.is_empty() || scope.ends_with('.'))
    });
    let names = |list: &[(&'static str, T)]| list.iter().map(|(name, _)| *name).collect::<Vec<_>>();
    if fitting.len() > 1 {
        return Err(format!("{name:?} could be {}", names(&fitting).join(" or ")));
    }
    fitting.pop().map(|(_, found)| found).ok_or_else(|| unknown(kind, name, &names(&others)))
}

/// Says that `name` is none of the `known`.
fn unknown(kind: &str, name: &str, known: &[&str]) -> String {
    let list = if known.is_empty() { "none".into() } else { known.join(", ") };
    let hint = suggestion(name, known.iter().copied());
    format!("there is no {kind} {name:?} (known: {list}){hint}")
}
