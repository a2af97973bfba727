//! Whether Postgres or Kafka can be used, logged once for each change.

use std::sync::Mutex;

use crate::mutex::lock;

enum State {
    Connecting,
    Up,
    Down(String),
}

pub struct Dependency {
    pub name: &'static str,
    state: Mutex<State>,
}

impl Dependency {
    pub fn new(name: &'static str) -> Self {
        Self { name, state: Mutex::new(State::Connecting) }
    }

    pub fn up(&self) {
        if !matches!(std::mem::replace(&mut *lock(&self.state), State::Up), State::Up) {
            tracing::info!("{} is available", self.name);
        }
    }

    pub fn down(&self, cause: &str) {
        let before = std::mem::replace(&mut *lock(&self.state), State::Down(cause.into()));
        if !matches!(before, State::Down(_)) {
            tracing::error!(cause, "{} is unavailable; retrying until it is back", self.name);
        }
    }

    pub fn is_down(&self) -> bool {
        matches!(*lock(&self.state), State::Down(_))
    }

    /// Why it cannot be used, or `None` when it can.
    pub fn trouble(&self) -> Option<String> {
        match &*lock(&self.state) {
            State::Connecting => Some("connecting".into()),
            State::Up => None,
            State::Down(cause) => Some(cause.clone()),
        }
    }
}
