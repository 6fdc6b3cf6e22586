//! What a listing holds.

use crate::bound::{Bound, PowerTail};
use crate::entries::Cyclotomic;
use crate::evaluate::Evaluator;
use crate::exact::Exact;
use crate::limits::{self, OutOfRange};
use crate::matrices::Matrices;
use crate::words::Words;

/// The words for one M, and for a given order the matrices and the bound too.
pub struct Listing {
    pub(super) terms: usize,
    pub(super) words: Words,
    pub(super) expansion: Option<Expansion>,
}

pub(super) struct Expansion {
    pub matrices: Matrices,
    pub field: Cyclotomic,
    pub bound: Bound,
}

/// Which of a step's matrices is meant.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    V,
    S,
    P,
    Slope,
}

impl Expansion {
    /// V_1 or S_m, then P_m and Q^(−1/n) P_m′, each with its m.
    pub fn each(&self) -> impl Iterator<Item = (Kind, usize, &Exact)> {
        self.matrices.steps.iter().zip(1..).flat_map(|(step, m)| {
            let first = if m == 1 { Kind::V } else { Kind::S };
            [(first, m, &step.s), (Kind::P, m, &step.p), (Kind::Slope, m, &step.slope)]
        })
    }
}

impl Listing {
    /// Algorithm 6.1 alone.
    pub fn words(terms: usize) -> Result<Self, OutOfRange> {
        Ok(Self { terms, words: Words::new(terms)?, expansion: None })
    }

    /// All three algorithms.
    pub fn whole(terms: usize, order: usize, tail: PowerTail) -> Result<Self, OutOfRange> {
        limits::check_listing(order, terms)?;
        let matrices = Matrices::new(order, terms)?;
        let bound = tail.bound(&Evaluator::new(&matrices));
        let expansion = Some(Expansion { matrices, field: Cyclotomic::new(order), bound });
        Ok(Self { expansion, ..Self::words(terms)? })
    }
}
