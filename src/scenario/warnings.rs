//! Collects the warnings that a reader logs, so that they reach the results and not only a terminal.

use std::fmt::Debug;
use std::sync::mpsc;

use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

struct Collector(mpsc::Sender<String>);

impl<S: Subscriber> Layer<S> for Collector {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        if *event.metadata().level() <= Level::WARN {
            event.record(&mut |_: &Field, message: &dyn Debug| _ = self.0.send(format!("{message:?}")));
        }
    }
}

/// What `read` gives, and what it warned of.
pub(super) fn collected<T>(read: impl FnOnce() -> T) -> (T, Vec<String>) {
    let (sender, warnings) = mpsc::channel();
    let result = tracing::subscriber::with_default(tracing_subscriber::registry().with(Collector(sender)), read);
    (result, warnings.try_iter().collect())
}
