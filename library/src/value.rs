//! The message of general models, in memory, as JSON and on the wire.

use std::sync::Arc;

use capnp::any_pointer;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value as Json, json};
use supplyline_models::{Span, Time};
use supplyline_schema::Wire;
use supplyline_schema::value_capnp::value;

use crate::{span, units};

/// Well within what a Cap'n Proto reader follows.
const MOST_LEVELS: usize = 16;

/// A piece of work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Job {
    /// Counted from 1 by the generator that made it.
    pub id: u64,
    /// When it was made.
    pub born: Time,
    /// How long it takes a processor of speed 1.
    pub work: Span,
}

/// What general models send each other.
///
/// In JSON it is `null`, a number, a string, `{"id": 1, "born": 0.5, "work": 2}` or an array.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Only its arrival matters.
    Signal,
    /// A number.
    Number(f64),
    /// Some text.
    Text(Arc<str>),
    /// A job.
    Job(Job),
    /// Several values.
    List(Arc<[Value]>),
}

/// The form of a value in saved states, which cannot describe itself as JSON does.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Value")]
enum Tagged {
    Signal,
    Number(f64),
    Text(Arc<str>),
    Job(Job),
    List(Arc<[Value]>),
}

const _: () = assert!(size_of::<Value>() <= 32);

impl Value {
    /// Reads the JSON form. A job that does not say when it was born is born `now`.
    pub fn from_json(json: &Json, now: Time) -> Result<Self, String> {
        Self::from_level(json, now, 0)
    }

    fn from_level(json: &Json, now: Time, level: usize) -> Result<Self, String> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Written {
            id: u64,
            born: Option<f64>,
            #[serde(default)]
            work: f64,
        }
        Ok(match json {
            Json::Null => Self::Signal,
            Json::Bool(truth) => return Err(format!("{truth} is not a value; use 1 or 0")),
            Json::Number(number) => Self::Number(number.as_f64().unwrap_or(f64::NAN)),
            Json::String(text) => Self::Text(text.as_str().into()),
            Json::Array(_) if level == MOST_LEVELS => {
                return Err(format!("lists may lie at most {MOST_LEVELS} deep"));
            }
            Json::Array(items) => {
                let items = items.iter().map(|item| Self::from_level(item, now, level + 1));
                Self::List(items.collect::<Result<_, _>>()?)
            }
            Json::Object(_) => {
                let Written { id, born, work } = Written::deserialize(json)
                    .map_err(|error| format!("{json} is not a job: {error}"))?;
                if work < 0.0 || born.is_some_and(|born| born < 0.0) {
                    return Err(format!("the job {json} has a negative time"));
                }
                let born = born.map_or(now, |born| Time::START + span(born));
                Self::Job(Job { id, born, work: span(work) })
            }
        })
    }

    fn write_to(&self, mut to: value::Builder) {
        match self {
            Self::Signal => to.set_signal(()),
            Self::Number(number) => to.set_number(*number),
            Self::Text(text) => to.set_text(&**text),
            Self::Job(job) => {
                let mut to = to.init_job();
                to.set_id(job.id);
                to.set_born(job.born.0);
                to.set_work(job.work.0);
            }
            Self::List(items) => {
                let mut to = to.init_list(items.len() as u32);
                items.iter().zip(0..).for_each(|(item, at)| item.write_to(to.reborrow().get(at)));
            }
        }
    }

    fn read_from(from: value::Reader) -> capnp::Result<Self> {
        Ok(match from.which()? {
            value::Signal(()) => Self::Signal,
            value::Number(number) => Self::Number(number),
            value::Text(text) => Self::Text(text?.to_str()?.into()),
            value::Job(job) => Self::Job(job.map(|job| Job {
                id: job.get_id(),
                born: Time(job.get_born()),
                work: Span(job.get_work()),
            })?),
            value::List(items) => {
                Self::List(items?.iter().map(Self::read_from).collect::<Result<_, _>>()?)
            }
        })
    }
}

/// As JSON.
impl std::fmt::Display for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&serde_json::to_string(self).map_err(|_| std::fmt::Error)?)
    }
}

impl Wire for Value {
    fn write(&self, to: any_pointer::Builder<'_>) -> capnp::Result<()> {
        self.write_to(to.init_as());
        Ok(())
    }

    fn read(from: any_pointer::Reader<'_>) -> capnp::Result<Self> {
        Self::read_from(from.get_as()?)
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match self {
            _ if !to.is_human_readable() => Tagged::serialize(self, to),
            Self::Signal => to.serialize_unit(),
            Self::Number(number) => to.serialize_f64(*number),
            Self::Text(text) => to.serialize_str(text),
            Self::Job(Job { id, born, work }) => {
                json!({ "id": id, "born": units(*born - Time::START), "work": units(*work) })
                    .serialize(to)
            }
            Self::List(items) => items.serialize(to),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        if !from.is_human_readable() {
            return Tagged::deserialize(from);
        }
        Self::from_json(&Json::deserialize(from)?, Time::START).map_err(D::Error::custom)
    }
}
