//! The spectral matrix by the procedure of section 8: (3.14) at X, and the Riccati equation from there.

mod pieces;
mod riccati;

use std::f64::consts::FRAC_PI_2;

use nalgebra::DMatrix;
use num_complex::Complex64;
use titchmarsh_formula::{Formula, Point, short};

use self::pieces::Piece;
use self::riccati::State;
use crate::expansion::Differentiation;
use crate::fault::{Fault, Unsupported};
use crate::scalar::{Matrix, norm};
use crate::tail::{Family, Lemma, Path, breakpoint, check_match_point};

/// M(λ), and an error that covers every entry.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// The ν×ν matrix.
    pub value: Matrix,
    /// Its absolute error.
    pub error: f64,
}

impl Estimate {
    /// M(λ) from a way to find it for Im λ ≥ 0, made exactly symmetric.
    pub(crate) fn reflect(
        lambda: Complex64,
        upper: impl FnOnce(Complex64) -> Result<Self, Fault>,
    ) -> Result<Self, Fault> {
        let Self { value, error } = upper(Complex64::new(lambda.re, lambda.im.abs()))?;
        let value = (value.transpose() + value).scale(0.5);
        Ok(Self { value: if lambda.im < 0.0 { value.conjugate() } else { value }, error })
    }
}

/// The derivative of y in row i of (U; V), and its sign, by (7.6).
pub(crate) fn component(nu: usize, i: usize) -> (usize, f64) {
    if i < nu { (i, 1.0) } else { (3 * nu - 1 - i, if i % 2 == 1 { 1.0 } else { -1.0 }) }
}

/// The paper's method for one problem (7.1), with M and X fixed.
#[derive(Clone, Debug)]
pub struct Riccati {
    family: Family,
    pieces: Vec<Piece>,
    rows: DMatrix<f64>,
}

impl Riccati {
    /// Prepares for a limit-point problem with an integrable q. `rows` is (A B), with orthonormal rows.
    pub fn new(
        q: &Formula,
        left: &Point,
        rows: DMatrix<f64>,
        (terms, match_point): (usize, f64),
        how: Differentiation,
    ) -> Result<Self, Unsupported> {
        check_match_point(match_point)?;
        if Point::precedes(match_point, left.x) {
            let [x, left] = [match_point, left.x].map(short);
            let message =
                format!("the match point X = {x} lies before the left end {left}; move it beyond that");
            return Err(Unsupported::Setting(message));
        }
        let (whole, order) = (q.piecewise(left)?, rows.ncols());
        let last = &whole.branches[whole.branches.len() - 1];
        if whole.horizon.is_some() || Point::precedes(match_point, last.start.x) {
            return Err(breakpoint("q", whole.horizon.is_none().then_some(last.start.x), match_point));
        }
        // Q = (−1)^ν (λ − q).
        let sign = if order % 4 == 0 { -1.0 } else { 1.0 };
        let family = Family::new(&last.formula, sign, order, (terms, match_point), how)?;
        Ok(Self { family, pieces: pieces::divide(order, &whole.branches, match_point)?, rows })
    }

    /// M(λ), where a real λ means λ + i0. The error includes the truncation, by (3.15).
    pub fn matrix(&self, lambda: Complex64) -> Result<Estimate, Fault> {
        Estimate::reflect(lambda, |lambda| {
            let (shift, angle) = self.branch(lambda);
            let epsilon = Lemma::new(&self.family, &Path::new(&self.family, shift, angle)?)?.epsilon;
            let Estimate { value, error: linear } = self.solve(lambda, epsilon)?;
            // The linear term is the first of a geometric series, which near a pole has this ratio.
            let ratio = linear / norm(&value);
            let error = linear / (1.0 - ratio) + 2.0 * f64::EPSILON * norm(&value);
            if ratio < 0.5 { Ok(Estimate { value, error }) } else { Err(Fault::NoDigit) }
        })
    }

    /// The same matrix where Lemma 3.1 gives no bound, with its distance from a better one for an error.
    pub fn matrix_beside(&self, lambda: Complex64, better: &Estimate) -> Option<Estimate> {
        let value = Estimate::reflect(lambda, |lambda| self.solve(lambda, 0.0)).ok()?.value;
        // The factor leaves room for the rounding of the distance and of the printed value.
        let error = 1.01 * (norm(&(&value - &better.value)) + better.error);
        (error < 0.5 * norm(&better.value)).then_some(Estimate { value, error })
    }

    /// The constant part of Q, and an angle that arg Q stays within a right angle of. The columns that decay
    /// at that angle decay throughout, for real λ in the limit.
    fn branch(&self, lambda: Complex64) -> (Complex64, f64) {
        let sign = -self.family.expansion.coefficient.sign;
        (lambda * sign, sign * FRAC_PI_2)
    }

    /// M(λ) and the linear term of its error.
    fn solve(&self, lambda: Complex64, epsilon: f64) -> Result<Estimate, Fault> {
        let mut state = self.start(lambda, epsilon)?;
        state.transport(&self.pieces, lambda)?;
        let (value, error) = state.finish(&self.rows.map(Complex64::from))?;
        Ok(Estimate { value, error })
    }

    fn start(&self, lambda: Complex64, epsilon: f64) -> Result<State, Fault> {
        let (family, nu, (shift, angle)) = (&self.family, self.rows.nrows(), self.branch(lambda));
        let (log, epsilon) = (Path::start(family, shift, angle)?, epsilon * nu as f64);
        let direction = Complex64::cis(angle / (2 * nu) as f64);
        let (decaying, growing): (Vec<_>, Vec<_>) =
            (0..2 * nu).partition(|&k| (family.expansion.roots[k] * direction).re < 0.0);

        let y = family.solutions(family.match_point, shift, log);
        let [psi, phi] = [decaying, growing].map(|columns| {
            Matrix::from_fn(2 * nu, nu, |i, k| y[(component(nu, i).0, columns[k])] * component(nu, i).1)
        });
        // The true solutions span Ψ + Φ G with ‖G‖₂ ≤ νε/(1 − νε), and that moves M by Cᵀ (Ψᵀ J Φ) G C.
        let form = psi.rows(0, nu).tr_mul(&phi.rows(nu, nu)) - psi.rows(nu, nu).tr_mul(&phi.rows(0, nu));
        let widest = |matrix: &Matrix| matrix.map(|entry| entry.norm()).row_sum().max();
        let form = (widest(&form) * widest(&form.transpose())).sqrt();
        if !(epsilon < 1.0) {
            return Err(Fault::NoDigit);
        }
        State::new(&psi, form * epsilon / (1.0 - epsilon), (log.re / (2 * nu) as f64).exp())
    }
}
