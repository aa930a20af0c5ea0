//! Atomic models that run in a process of their own, in another language.

mod process;

use std::marker::PhantomData;
use std::process::Command;

use capnp::traits::Owned;
use capnp::{struct_list, text_list};
use supplyline_models::group::Changes;
use supplyline_models::hosting::{Component, Wake};
use supplyline_models::{
    Bag, ModelError, Origin, OutPort, Outbox, Phase, Ports, Record, Span, fail,
};
use supplyline_orb::Error;
use supplyline_orb::schema::devs_capnp::content;
use supplyline_orb::schema::foreign_capnp::setting;
use supplyline_orb::schema::methods::{basic, foreign};
use supplyline_orb::schema::{Method, Wire};

use process::Process;

/// The source of a foreign model, and what it is built with.
#[derive(Clone, Copy, Debug)]
pub struct Program<'a> {
    /// The name and the text of each file. The first holds the class.
    pub files: &'a [(String, String)],
    /// The model's class.
    pub class: &'a str,
    /// A JSON object.
    pub parameters: &'a str,
    /// The model's ports.
    pub ports: &'a Ports,
    /// The struct that it exchanges, after its schema's file, such as `value.Value`.
    pub message: &'a str,
}

/// Makes a model's results of the figures that it names.
type Recorder = fn(Vec<(String, f64)>) -> Option<Record>;

/// Stands in for a model that a child process serves as `Basic` and `Foreign`.
///
/// Each operation is a blocking call. The model's exception, or its process's death, is a
/// [fault](fail). The process ends when this is dropped, or when ours does.
pub struct Foreign<M> {
    process: Process,
    wake: Wake,
    record: Recorder,
    message: PhantomData<fn(M)>,
}

impl<M: Wire> Foreign<M> {
    /// Runs `host`, with the endpoint at which it must register as a last argument, and has it build the model.
    pub fn start(
        host: Command,
        program: Program,
        origin: &Origin,
        record: Recorder,
    ) -> Result<Self, ModelError> {
        let start = || {
            let process = Process::start(host)?;
            process.call(foreign::SET_UP, |params| {
                program.write(origin, params.init_setting());
                Ok(())
            })?;
            let wake = change(&process, basic::INITIALIZE, |_| Ok(()))?;
            Ok(Self { process, wake, record, message: PhantomData })
        };
        start().map_err(invalid)
    }

    fn transition<P: Owned + 'static, R: Owned + Send + 'static>(
        &mut self,
        method: Method<P, R>,
        fill: impl FnOnce(P::Builder<'_>) -> Result<(), Error>,
    ) -> Wake {
        self.wake = or_fail(|| change(&self.process, method, fill));
        self.wake
    }
}

impl<M: Wire> Component<M> for Foreign<M> {
    fn wake(&self) -> Wake {
        self.wake
    }

    fn output(&self, outbox: &mut Outbox<M>) {
        or_fail(|| {
            let reply = self.process.call(basic::OUTPUT_FUNCTION, |_| Ok(()))?;
            for content in reply.results()?.get_message()? {
                let (port, delay) = (OutPort(content.get_port()), Span(content.get_delay()));
                outbox.send_after(port, delay, M::read(content.get_value())?);
            }
            Ok(())
        });
    }

    fn internal(&mut self) -> Wake {
        self.transition(basic::INTERNAL_TRANSITION, |_| Ok(()))
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<M>) -> Wake {
        self.transition(basic::EXTERNAL_TRANSITION, |mut params| {
            params.set_elapsed(elapsed.0);
            write_bag(inbox, params.init_message(inbox.len() as u32))
        })
    }

    fn confluent(&mut self, inbox: Bag<M>) -> Wake {
        self.transition(basic::CONFLUENT_TRANSITION, |params| {
            write_bag(inbox, params.init_message(inbox.len() as u32))
        })
    }

    fn silence(&self, _: OutPort) -> Span {
        Span::ZERO
    }

    fn results(&self, elapsed: Span) -> Option<Record> {
        (self.record)(or_fail(|| {
            let reply = self.process.call(foreign::RESULTS, |mut params| {
                params.set_elapsed(elapsed.0);
                Ok(())
            })?;
            let figures = reply.results()?.get_figures()?.iter();
            figures.map(|it| Ok((it.get_name()?.to_string()?, it.get_value()))).collect()
        }))
    }

    fn reshape(&mut self, _: &mut Changes) {}

    fn is_slow(&self) -> bool {
        true
    }

    fn save(&self) -> Record {
        or_fail(|| {
            let reply = self.process.call(foreign::SAVE, |_| Ok(()))?;
            Ok(Record(reply.results()?.get_state()?.to_vec()))
        })
    }

    fn restore(&mut self, state: &Record) -> Result<(), ModelError> {
        let restored = change(&self.process, foreign::RESTORE, |mut params| {
            params.set_state(&state.0);
            Ok(())
        });
        self.wake = restored.map_err(invalid)?;
        Ok(())
    }
}

impl Program<'_> {
    fn write(self, origin: &Origin, mut to: setting::Builder) {
        to.set_name(origin.name().as_str());
        to.set_class_name(self.class);
        to.set_parameters(self.parameters);
        to.set_seed(origin.stream("foreign").below(u64::MAX));
        to.set_end(origin.end().0);
        to.set_message(self.message);
        let mut files = to.reborrow().init_files(self.files.len() as u32);
        for ((name, text), at) in self.files.iter().zip(0..) {
            let mut file = files.reborrow().get(at);
            file.set_name(name.as_str());
            file.set_text(text.as_str());
        }
        let names: Vec<&str> = self.ports.names().collect();
        let (inputs, outputs) = names.split_at(self.ports.inputs().len());
        write_names(inputs, to.reborrow().init_inputs(inputs.len() as u32));
        write_names(outputs, to.init_outputs(outputs.len() as u32));
    }
}

/// Changes the model's state and asks when it wakes, in one round trip.
fn change<P: Owned + 'static, R: Owned + Send + 'static>(
    process: &Process,
    method: Method<P, R>,
    fill: impl FnOnce(P::Builder<'_>) -> Result<(), Error>,
) -> Result<Wake, Error> {
    let changed = process.object.call_detached(method, fill);
    let asked = process.object.call_detached(basic::TIME_ADVANCE, |_| Ok(()));
    // One task sends both, since the runtime promises no order between two.
    let reply = process.wait(async {
        let (changed, asked) = futures::future::join(changed, asked).await;
        changed.and(asked)
    })?;
    let wake = reply.results()?;
    Ok(Wake { advance: Span(wake.get_span()), phase: Phase(wake.get_phase()) })
}

fn write_bag<M: Wire>(
    bag: Bag<M>,
    mut to: struct_list::Builder<content::Owned>,
) -> Result<(), Error> {
    for ((port, message), at) in bag.iter().zip(0..) {
        let mut content = to.reborrow().get(at);
        content.set_port(port.0);
        message.write(content.init_value())?;
    }
    Ok(())
}

fn write_names(names: &[&str], mut to: text_list::Builder) {
    names.iter().zip(0..).for_each(|(&name, at)| to.set(at, name));
}

fn or_fail<T>(work: impl FnOnce() -> Result<T, Error>) -> T {
    work().unwrap_or_else(|error| fail(error))
}

fn invalid(error: Error) -> ModelError {
    ModelError::Invalid(error.to_string())
}
