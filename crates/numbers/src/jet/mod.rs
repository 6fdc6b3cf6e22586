//! Truncated Taylor series over any scalar.
//!
//! A jet is a nested hyper-dual number without the duplicate entries.

mod arithmetic;
mod bridge;
mod elementary;

pub use arithmetic::Jet;
pub use bridge::DualJet;
