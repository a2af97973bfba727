mod holding;
mod lease_loss;
mod looking;
mod resting;
mod timeline;
