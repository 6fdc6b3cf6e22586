//! The Riccati equation of section 8, from X to the left end, by ode_solvers.
//!
//! The paper's variable σ τ⁻¹ = U V⁻¹ has poles for real λ. Here it is ξ = U (V + iU)⁻¹, which obeys a
//! Riccati equation too and is bounded by 1 for Im λ ≥ 0. U and V are balanced by powers of a wave number κ.
//!
//! An error δξ at some x changes M by −Cᵀ δξ C, where C is V + iU there for the solutions (7.10). So the
//! sum of ‖δξ‖ C* C is carried along, and its diagonal at the end bounds the error of M.

use num_complex::Complex64;
use ode_solvers::dop_shared::OutputType;
use ode_solvers::{DVector, Dop853, SVector, System};

use super::pieces::Piece;
use crate::fault::Fault;
use crate::scalar::{Matrix, norm};

/// The tolerance of one step is this part of the error that the solutions already have, which is mostly the
/// truncation at X. So the steps add a thousandth to it, and tighten where a barrier has damped it.
const SHARE_OF_ERROR: f64 = 1e-6;
/// Its limits. The upper one keeps twelve digits of the truncated value.
const TOLERANCES: (f64, f64) = (2e-14, 1e-12);
/// κ times the length of one run of the solver. Over so short a run, errors grow little.
const RUN: f64 = 2.0;
/// The most runs and the most steps in a run. All the runs take some seconds.
const MAX_RUNS: f64 = 1e5;
const MAX_STEPS: u32 = 5000;
/// The change of C serves only the error, so it is stored this much smaller and barely limits the steps.
const CHANGE_SCALE: f64 = 1e-9;

/// ν solutions at one point, scaled so that V + iU = I.
pub(super) struct State {
    xi: Matrix,
    kappa: f64,
    /// Σ ‖δξ‖ C* C, if C were I here.
    errors: Matrix,
}

/// One run: t goes from `from` down by `length` as the solver's time goes from 0 to 1.
struct Run<'a> {
    nu: usize,
    piece: &'a Piece,
    lambda: Complex64,
    kappa: f64,
    /// κ^(−2ν).
    per_unit: f64,
    from: f64,
    length: f64,
}

impl Run<'_> {
    /// The state holds ξ and the change of C, and last the time: two of `Dop853`'s own nodes are wrong.
    /// `drift` is room for ν numbers.
    #[inline(always)]
    fn slope(&self, y: &[f64], slope: &mut [f64], drift: &mut [Complex64]) {
        let (nu, time) = (drift.len(), y.len() - 1);
        let place = |block: usize, j: usize, k: usize| 2 * ((block * nu + k) * nu + j);
        let at = |block, j, k| Complex64::new(y[place(block, j, k)], y[place(block, j, k) + 1]);
        let times_i = |z: Complex64| Complex64::new(-z.im, z.re);
        let g = (self.piece.q(self.from - self.length * y[time]) - self.lambda) * self.per_unit;
        // (7.5) in the variable κx reads U_j′ = U_{j+1}, U_ν′ = V_ν, V_1′ = g U_1 and V_j′ = −V_{j−1}.
        let v = |j: usize, k: usize| f64::from(j == k) - times_i(at(0, j, k));
        let u_slope = |j: usize, k: usize| if j + 1 < nu { at(0, j + 1, k) } else { v(j, k) };
        let v_slope = |j: usize, k: usize| if j == 0 { g * at(0, 0, k) } else { -v(j - 1, k) };
        let speed = self.kappa * self.length;
        for k in 0..nu {
            for l in 0..nu {
                drift[l] = v_slope(l, k) + times_i(u_slope(l, k));
            }
            for j in 0..nu {
                let (mut own, mut change) = (at(0, j, 0) * drift[0] - u_slope(j, k), at(1, j, 0) * drift[0]);
                for l in 1..nu {
                    own += at(0, j, l) * drift[l];
                    change += at(1, j, l) * drift[l];
                }
                (slope[place(0, j, k)], slope[place(0, j, k) + 1]) = (own.re * speed, own.im * speed);
                (slope[place(1, j, k)], slope[place(1, j, k) + 1]) = (change.re * speed, change.im * speed);
            }
        }
        slope[time] = 1.0;
    }

    /// Takes the state to the end of the run, and returns the number of steps. Up to order 6 the solver's
    /// vectors have a fixed size, so that no stage allocates.
    fn integrate(self, state: &mut [f64], tolerance: f64) -> Option<u32> {
        let first = (0.15 * (tolerance / TOLERANCES.0).powf(0.125) / (self.kappa * self.length)).min(1.0);
        let (safety, shrink, grow) = (0.9, 0.333, 6.0);
        macro_rules! on {
            ($vector:ty) => {{
                #[rustfmt::skip]
                let mut solver = Dop853::from_param(
                    self, 0.0, 1.0, 1.0, <$vector>::from_column_slice(state), 0.0, tolerance, safety, 0.0,
                    shrink, grow, 1.0, first, MAX_STEPS, u32::MAX, OutputType::Sparse,
                );
                let steps = solver.integrate().ok()?.accepted_steps;
                state.copy_from_slice(solver.y_out().last()?.as_slice());
                Some(steps)
            }};
        }
        match self.nu {
            1 => on!(SVector<f64, 5>),
            2 => on!(SVector<f64, 17>),
            3 => on!(SVector<f64, 37>),
            _ => on!(DVector<f64>),
        }
    }
}

/// For N = 4ν² + 1.
impl<const N: usize> System<f64, SVector<f64, N>> for Run<'_> {
    fn system(&self, _: f64, y: &SVector<f64, N>, slope: &mut SVector<f64, N>) {
        self.slope(
            &y.data.0[0],
            &mut slope.data.0[0],
            &mut [Complex64::ZERO; 3][..const { (N / 4).isqrt() }],
        );
    }
}

impl System<f64, DVector<f64>> for Run<'_> {
    fn system(&self, _: f64, y: &DVector<f64>, slope: &mut DVector<f64>) {
        self.slope(y.as_slice(), slope.as_mut_slice(), &mut vec![Complex64::ZERO; self.nu]);
    }
}

/// Multiplies U_j by `factor`^(ν − j + 1/2) and divides V_j by it, which keeps the symplectic form.
fn balance(basis: &Matrix, factor: f64) -> Matrix {
    let nu = basis.ncols();
    let root = factor.sqrt();
    let power = |j: usize| factor.powi((nu - j - 1) as i32) * root;
    basis.map_with_location(|j, _, entry| if j < nu { entry * power(j) } else { entry / power(j - nu) })
}

impl State {
    /// From (U; V), whose error moves M by at most `error` times the product of two columns' lengths in C.
    pub fn new(basis: &Matrix, error: f64, kappa: f64) -> Result<Self, Fault> {
        let nu = basis.ncols();
        let mut state =
            Self { xi: Matrix::zeros(nu, nu), kappa, errors: Matrix::identity(nu, nu).scale(error) };
        state.normalize(&balance(basis, kappa))?;
        Ok(state)
    }

    fn add_error(&mut self, error: f64) {
        (0..self.xi.nrows()).for_each(|j| self.errors[(j, j)] += error);
    }

    /// Takes note that the solutions have been multiplied by a matrix from the right.
    fn recombine(&mut self, by: &Matrix) {
        self.errors = by.ad_mul(&self.errors) * by;
    }

    fn normalize(&mut self, balanced: &Matrix) -> Result<(), Fault> {
        let nu = balanced.ncols();
        let (u, v) = (balanced.rows(0, nu), balanced.rows(nu, nu));
        let inverse = (u * Complex64::I + v).lu().try_inverse().ok_or(Fault::NoDigit)?;
        self.xi = u * &inverse;
        self.recombine(&inverse);
        self.add_error(8.0 * nu as f64 * f64::EPSILON);
        Ok(())
    }

    fn balanced(&self) -> Matrix {
        let nu = self.xi.nrows();
        let entry = |j: usize, k: usize| match j.checked_sub(nu) {
            None => self.xi[(j, k)],
            Some(j) => f64::from(j == k) - Complex64::I * self.xi[(j, k)],
        };
        Matrix::from_fn(2 * nu, nu, entry)
    }

    /// Carries the solutions across the pieces.
    pub fn transport(&mut self, pieces: &[Piece], lambda: Complex64) -> Result<(), Fault> {
        let (order, mut kappa, mut total) = (2.0 * self.xi.nrows() as f64, self.kappa, 0.0);
        let plan = |piece: &Piece| {
            let width = piece.hi - piece.lo;
            let size = [0.1, 0.5, 0.9].map(|part| (piece.q(piece.lo + part * width) - lambda).norm());
            let size = size.into_iter().fold(0.0, f64::max);
            // Solutions take a wavelength to forget κ, and feel a narrow spike only by its integral.
            let (least, most) = (kappa / (1.0 + kappa * width), (size * width).powf(1.0 / (order - 1.0)));
            kappa = size.powf(1.0 / order).min(most.max(kappa)).max(least);
            let runs = (kappa * width / RUN).ceil().max(1.0);
            total += runs;
            if total <= MAX_RUNS { Ok((kappa, runs)) } else { Err(Fault::Steps(piece.anchor + piece.hi)) }
        };
        let plan = pieces.iter().map(plan).collect::<Result<Vec<_>, _>>()?;
        for (piece, (kappa, runs)) in pieces.iter().zip(plan) {
            self.normalize(&balance(&self.balanced(), kappa / self.kappa))?;
            self.kappa = kappa;
            let length = (piece.hi - piece.lo) / runs;
            let noise =
                (piece.uncertainty / runs + f64::EPSILON * lambda.norm() * length) / kappa.powf(order - 1.0);
            let per_unit = kappa.powi(-(order as i32));
            for index in 0..runs as usize {
                let from = piece.hi - index as f64 * length;
                self.run(Run { nu: self.xi.nrows(), piece, lambda, kappa, per_unit, from, length }, noise)?;
            }
        }
        Ok(())
    }

    fn run(&mut self, run: Run, noise: f64) -> Result<(), Fault> {
        let (nu, place) = (run.nu, run.piece.anchor + run.from);
        let change = Matrix::identity(nu, nu).scale(CHANGE_SCALE);
        let parts = self.xi.iter().chain(&change).flat_map(|entry| [entry.re, entry.im]).chain([0.0]);
        let present = (0..nu).map(|j| self.errors[(j, j)].re).fold(f64::INFINITY, f64::min);
        let tolerance = (SHARE_OF_ERROR * present).clamp(TOLERANCES.0, TOLERANCES.1).max(noise);
        let mut end: Vec<f64> = parts.collect();
        let steps = run.integrate(&mut end, tolerance).ok_or(Fault::Steps(place))?;
        let mut entries = end.chunks_exact(2).map(|parts| Complex64::new(parts[0], parts[1]));
        self.xi = Matrix::from_iterator(nu, nu, entries.by_ref().take(nu * nu));
        // The solver bounds the root mean square of the entries' errors. They count as at either end.
        let error = f64::from(steps) * tolerance * (end.len() as f64).sqrt() + noise;
        self.add_error(error);
        self.recombine(&Matrix::from_iterator(nu, nu, entries).unscale(CHANGE_SCALE));
        self.add_error(error);
        Ok(())
    }

    /// M = (A V − B U)(A U + B V)⁻¹ and its error, for orthonormal rows (A B).
    pub fn finish(mut self, rows: &Matrix) -> Result<(Matrix, f64), Fault> {
        let (basis, nu) = (balance(&self.balanced(), self.kappa.recip()), rows.nrows());
        let inverse = (rows * &basis).lu().try_inverse().ok_or(Fault::NoDigit)?;
        self.recombine(&inverse);
        let above = rows.columns(0, nu) * basis.rows(nu, nu) - rows.columns(nu, nu) * basis.rows(0, nu);
        Ok((above * inverse, norm(&self.errors)))
    }
}
