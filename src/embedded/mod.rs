//! The private Postgres and the demo broker.
