//! The library surface.
