//! The log of what operators want to know, on standard error.

use std::fmt::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use clap::{Args, ValueEnum};
use tracing::field::Field;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields, layer};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use supplyline_models::printable;

/// The target of what a command tells its user, which no level leaves out.
const TOLD: &str = "console";

static IS_STRUCTURED: AtomicBool = AtomicBool::new(false);

/// Logs a line for standard error, if every line there must have the log's form.
pub fn take(line: &str) -> bool {
    let is_taken = IS_STRUCTURED.load(Relaxed);
    match line.trim_end().split_once(": ") {
        _ if !is_taken => {}
        Some(("error", message)) => tracing::error!(target: TOLD, "{message}"),
        Some(("warning", message)) => tracing::warn!(target: TOLD, "{message}"),
        _ => tracing::info!(target: TOLD, "{}", line.trim_end()),
    }
    is_taken
}

#[derive(Args)]
#[command(next_help_heading = "Log")]
pub struct Logging {
    /// How much to log: off, error, warn, info, debug or trace [default: info for a server, a coordinator or a simulator, otherwise warn]
    #[arg(long, global = true, value_name = "LEVEL")]
    log: Option<LevelFilter>,
    /// The form of the log's lines
    #[arg(long, global = true, value_name = "FORMAT", default_value = "plain")]
    log_format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// The message alone
    Plain,
    /// With the time, the level and all fields
    Full,
    /// The same as one JSON object
    Json,
}

impl Logging {
    pub fn start(&self, is_service: bool) {
        let level =
            self.log.unwrap_or(if is_service { LevelFilter::INFO } else { LevelFilter::WARN });
        // A broker tells of every connection, which a coordinator and a simulator say better.
        let broker = if level == LevelFilter::INFO { LevelFilter::WARN } else { level };
        let filter = Targets::new()
            .with_target("supplyline", level)
            .with_target("supplyline_orb", broker)
            .with_target(TOLD, Level::INFO);
        IS_STRUCTURED.store(!matches!(self.log_format, Format::Plain), Relaxed);
        let lines = layer().with_writer(std::io::stderr).log_internal_errors(false);
        let lines = match self.log_format {
            Format::Plain => lines.event_format(Plain).boxed(),
            Format::Full => lines.boxed(),
            Format::Json => lines.json().flatten_event(true).boxed(),
        };
        let _ = tracing_subscriber::registry().with(lines).with(filter).try_init();
    }
}

struct Plain;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static>
    FormatEvent<S, N> for Plain
{
    fn format_event(
        &self,
        _: &FmtContext<'_, S, N>,
        mut to: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let mut line = String::from(match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        });
        // Only the broker leaves its fields out of its messages.
        let with_fields = event.metadata().target().starts_with("supplyline_orb");
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            let _ = match field.name() {
                "message" => write!(line, "{value:?}"),
                name if with_fields => write!(line, "; {name}: {value:?}"),
                _ => Ok(()),
            };
        });
        writeln!(to, "{}", printable(&line))
    }
}
