//! Events from files.
