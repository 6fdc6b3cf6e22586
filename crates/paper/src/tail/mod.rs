//! The coefficient Q on [X, ∞), and what Lemma 3.1 makes of it.

mod family;
mod lemma;
mod panels;

pub(crate) use self::family::{Family, breakpoint, check_match_point};
pub(crate) use self::lemma::Lemma;
pub(crate) use self::panels::{Panel, Path};
