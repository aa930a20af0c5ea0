//! What a broker logs.

use std::fmt::{Debug, Write};
use std::sync::Mutex;
use std::thread::ThreadId;

use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

use super::*;

static LINES: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Keeps the events of one thread, since other tests run beside it.
struct Recorder(ThreadId);

impl Subscriber for Recorder {
    fn event(&self, event: &Event<'_>) {
        if std::thread::current().id() == self.0 {
            let mut line = event.metadata().level().to_string();
            event.record(&mut |_: &Field, value: &dyn Debug| write!(line, " {value:?}").unwrap());
            LINES.lock().unwrap().push(line);
        }
    }

    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}

#[tokio::test]
async fn refusals_are_warned_of_sparingly_and_no_key_is_logged() {
    tracing::subscriber::set_global_default(Recorder(std::thread::current().id())).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("key");
    let pair = serve_with(echoing(), Some(&Key::create(&path).unwrap())).await;
    let stranger = orb(LONG_PATIENCE, Some(&new_key()));
    for _ in 0..10 {
        assert!(stranger.connect(&pair.endpoint).await.is_err());
    }
    echo(&pair.object, b"").await.unwrap();
    drop(pair);

    let lines = LINES.lock().unwrap();
    let count = |start: &str| lines.iter().filter(|line| line.starts_with(start)).count();
    assert_eq!((count("DEBUG connection opened"), count("DEBUG connection lost")), (2, 2));
    assert!((1..5).contains(&count("WARN connection refused")), "{lines:?}");
    let warning = lines.iter().find(|line| line.starts_with("WARN")).unwrap();
    assert!(warning.contains("127.0.0.1") && warning.contains("different key"), "{warning}");
    let text = std::fs::read_to_string(&path).unwrap();
    assert!(!lines.concat().contains(&text[20..40]));
}
