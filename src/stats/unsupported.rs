//! Why the data cannot support an estimate.

/// The named reason that an estimator gives in place of a result.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Unsupported {
    /// Nothing has failed.
    #[error("there are no failures")]
    NoFailures,
    /// No unit has been observed over a span of ages.
    #[error("no unit has been observed over a span of ages")]
    NoExposure,
    /// The method needs more failures.
    #[error("it needs at least {0} failures")]
    TooFewFailures(u64),
    /// The method needs more units.
    #[error("it needs at least {0} units")]
    TooFewUnits(usize),
    /// The likelihood grows without bound in beta.
    #[error("every failure is at the greatest observed age, so the shape has no finite estimate")]
    FailuresAtEnd,
    /// An assumption of the method does not hold; the text says which.
    #[error("{0}")]
    Assumption(&'static str),
    /// An argument is outside its range; the text says which.
    #[error("{0}")]
    Argument(&'static str),
    /// The named quantity is too large or too small for a double.
    #[error("{0} is out of numeric range")]
    OutOfRange(&'static str),
    /// The search for the named quantity reached its bound.
    #[error("the search for {0} did not converge")]
    NoConvergence(&'static str),
}

/// A result, or the reason why there is none.
pub type Estimate<T> = Result<T, Unsupported>;
