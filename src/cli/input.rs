//! The options that the file commands share.
