//! Algorithm 6.2: the matrices of every step, for any order n.

use crate::exact::Exact;
use crate::limits::{self, OutOfRange};
use crate::recurrence::{Ring, Step, diagonalize};

/// S_m, V_m, P_m and Q^(−1/n) P_m′ for m < M, as polynomials in Q^(−1/n), p and the derivatives of p.
#[derive(Clone, Debug)]
pub struct Matrices {
    pub(crate) order: usize,
    pub(crate) steps: Vec<Step<Exact>>,
}

impl Matrices {
    /// Expands the words for y^(n) = Q y, with n = `order` and M = `terms`.
    pub fn new(order: usize, terms: usize) -> Result<Self, OutOfRange> {
        limits::check_matrices(order, terms)?;
        let mut delta: Option<Exact> = None;
        let mut steps = diagonalize(terms, Exact::first(order), |m, s| {
            let v = s.off_diagonal_part();
            let p = v.solve();
            // A later T_m belongs to E_M, where its value or its norm is enough.
            let t = (m + 2 < terms).then(|| {
                let sum = delta.take().into_iter().fold(s.diagonal_part(), Ring::plus);
                delta.insert(sum).commutator(&p)
            });
            Step { slope: p.slope(), s, v, p, t }
        });
        steps.iter_mut().for_each(|step| step.t = None);
        Ok(Self { order, steps })
    }

    /// The number of monomials in S_{M−1}, the largest of the matrices.
    pub fn count(&self) -> usize {
        self.steps.last().map_or(0, |step| step.s.terms.len())
    }
}
