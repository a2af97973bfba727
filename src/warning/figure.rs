//! The results that a report may lack. Each has its name as a fact, and its words in a sentence.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[cfg_attr(test, derive(strum::VariantArray))]
#[serde(rename_all = "snake_case")]
pub enum Figure {
    #[strum(to_string = "fit of the fleet")]
    FleetFit,
    #[strum(to_string = "fit")]
    Fit,
    #[strum(to_string = "mixture")]
    Mixture,
    #[strum(to_string = "frailty")]
    Frailty,
    #[strum(to_string = "verdict on lemons")]
    LemonVerdict,
    #[strum(to_string = "lambda")]
    Lambda,
    #[strum(to_string = "theta")]
    Theta,
    #[strum(to_string = "shape")]
    Shape,
    #[strum(to_string = "estimate of wear")]
    Wear,
    #[strum(to_string = "conditional beta")]
    ConditionalBeta,
    #[strum(to_string = "unbiased beta")]
    UnbiasedBeta,
    #[strum(to_string = "lambda at the known beta")]
    KnownShape,
    #[strum(to_string = "MTBF")]
    Mtbf,
    #[strum(to_string = "current MTBF")]
    CurrentMtbf,
    #[strum(to_string = "interval for the MTBF")]
    MtbfInterval,
    #[strum(to_string = "interval for lambda")]
    LambdaInterval,
    #[strum(to_string = "interval for theta")]
    ThetaInterval,
    #[strum(to_string = "Yu interval")]
    YuInterval,
    #[strum(to_string = "Finkelstein interval")]
    FinkelsteinInterval,
    #[strum(to_string = "Fisher interval")]
    FisherInterval,
    #[strum(to_string = "Fisher intervals")]
    FisherBounds,
    #[strum(to_string = "simultaneous bounds")]
    SimultaneousBounds,
    #[strum(to_string = "inference on theta, signed-root tests or further intervals for lambda")]
    ExactInference,
    #[strum(to_string = "signed-root test")]
    SignedRoot,
    #[strum(to_string = "modified signed-root test")]
    ModifiedSignedRoot,
    #[strum(to_string = "Laplace test")]
    Laplace,
    #[strum(to_string = "goodness of fit")]
    GoodnessOfFit,
    #[strum(to_string = "Anderson-Darling test")]
    AndersonDarling,
    #[strum(to_string = "binned chi-square test")]
    ChiSquare,
    #[strum(to_string = "Duane plot")]
    Duane,
    #[strum(to_string = "test of a common shape")]
    CommonShape,
    #[strum(to_string = "test of a common rate")]
    CommonRate,
    #[strum(to_string = "conforming lambda")]
    LambdaConforming,
    #[strum(to_string = "nonconforming lambda")]
    LambdaNonconforming,
    #[strum(to_string = "p-value for the mixture")]
    MixtureP,
    #[strum(to_string = "standard errors for the mixture")]
    MixtureErrors,
    #[strum(to_string = "intervals for the mixture")]
    MixtureIntervals,
    #[strum(to_string = "lambda under frailty")]
    FrailtyLambda,
    #[strum(to_string = "warranty plan")]
    Warranty,
    #[strum(to_string = "plan")]
    ReplayPlan,
    #[strum(to_string = "track record of flags")]
    FlagTrackRecord,
    #[strum(to_string = "track record of forecasts")]
    ForecastTrackRecord,
    #[strum(to_string = "track record")]
    TrackRecord,
    #[strum(to_string = "planning")]
    Planning,
    #[strum(to_string = "forecast")]
    Forecast,
    #[strum(to_string = "mission reliability")]
    MissionReliability,
    #[strum(to_string = "overhaul age")]
    Overhaul,
    #[strum(to_string = "rate ratio")]
    RateRatio,
    #[strum(to_string = "MCF difference")]
    McfDifference,
}
