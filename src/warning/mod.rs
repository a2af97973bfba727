//! Warnings as data: a stable code with its facts, from which all their words are made. Pure.

mod coded;
mod concern;
mod figure;
mod list;
mod remedy;
mod sentence;
#[cfg(test)]
mod tests;

pub use self::coded::Warning;
pub use self::concern::Concern;
pub use self::figure::Figure;
pub use self::list::Warnings;
pub use self::remedy::Surface;
