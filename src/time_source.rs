//! Where the daemon gets the time. Its wiring chooses one source for all its parts.

use std::time::{Duration, Instant};

use jiff::Timestamp;

/// The readings are independent: a source may stand on one date while its instants run on.
pub trait TimeSource: Send + Sync {
    /// The date and time, which may jump.
    fn wall(&self) -> Timestamp;

    /// The moment to which units on a calendar clock have aged.
    fn as_of(&self) -> Timestamp {
        self.wall()
    }

    /// Monotonic time, for how long something took or has waited.
    fn instant(&self) -> Instant;

    fn since(&self, earlier: Instant) -> Duration {
        self.instant().saturating_duration_since(earlier)
    }
}

/// The operating system's time.
#[derive(Default)]
pub struct HostTime {
    /// Stops the ageing of units at this moment. Timestamps in metrics and alerts still run on.
    pub as_of: Option<Timestamp>,
}

impl TimeSource for HostTime {
    fn wall(&self) -> Timestamp {
        Timestamp::now()
    }

    fn as_of(&self) -> Timestamp {
        self.as_of.unwrap_or_else(|| self.wall())
    }

    fn instant(&self) -> Instant {
        Instant::now()
    }
}

#[cfg(test)]
pub use manual::ManualTime;

#[cfg(test)]
mod manual {
    use std::sync::{Arc, Mutex};

    use super::*;
    use crate::mutex::lock;

    /// Time that passes only when it is told to.
    pub struct ManualTime(Mutex<(Timestamp, Instant)>);

    impl ManualTime {
        /// Starts at 2001-01-01T00:00:00Z, so that the host's date cannot pass for it.
        pub fn new() -> Arc<Self> {
            let start = "2001-01-01T00:00:00Z".parse().unwrap();
            Arc::new(Self(Mutex::new((start, Instant::now()))))
        }

        pub fn advance(&self, by: Duration) {
            let mut now = lock(&self.0);
            *now = (now.0 + by, now.1 + by);
        }
    }

    impl TimeSource for ManualTime {
        fn wall(&self) -> Timestamp {
            lock(&self.0).0
        }

        fn instant(&self) -> Instant {
            lock(&self.0).1
        }
    }
}
