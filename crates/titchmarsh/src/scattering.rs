//! The S-matrix, its eigenphases and the scattering length.

use nalgebra::DMatrix;
use num_complex::{Complex, Complex64};
use rayon::prelude::*;
use titchmarsh_numbers::{Analytic, Field, Packed, Real};
use titchmarsh_spectrum::{PhaseShifts, Scattered, Spectrum, phases_among};
use titchmarsh_weyl::{CHUNK, Long};

use crate::estimate::check_interval;
use crate::gradient::{Handover, no_parameters};
use crate::matrix::check_lambda;
use crate::number::Written;
use crate::{Error, Estimate, Gradient, Number, Outcome, Result, Solver};

/// The S-matrix at one energy, in doubles or in decimal text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scattering<T = f64> {
    /// S for the open channels, which is symmetric and unitary. Column m belongs to a wave that comes in through channel m.
    pub value: DMatrix<Complex<T>>,
    /// The δ in (−π/2, π/2], rising, for which e^(2iδ) are its eigenvalues.
    pub phase: Vec<T>,
    /// The open channels, counted from 0 among the [`Solver::scattering_size`] that there are.
    pub open: Vec<usize>,
    /// An estimate, on the safe side, of the absolute error of every entry of S, and of every phase modulo π.
    pub error: T,
    /// The derivatives of S, if the solver was built with parameters to differentiate by.
    pub gradient: Option<Gradient<DMatrix<Complex<T>>, T>>,
}

impl Solver {
    fn scatterer(&self, in_digits: bool) -> Result<&Spectrum> {
        let operator = &self.weyl.survey().operator;
        if operator.system.as_ref().map_or(operator.nu != 1, |own| own.channels != Some(own.size)) {
            return Err(Error::argument(
                "scattering needs an equation of order 2, with one channel or several",
            ));
        }
        if in_digits { self.spectrum_in_digits() } else { self.spectrum() }
    }

    /// The derivatives of S, which has so many rows, or without a λ those of the scattering length.
    fn scattering_gradient(&self, lambda: Option<Long>, rows: usize) -> Result<Option<Handover<'_>>> {
        let Some((tangent, tolerance)) = self.tangent() else { return Ok(None) };
        Ok(Some(Handover(self, rows, self.spectrum.scattering_gradient(tangent, lambda, tolerance)?)))
    }

    /// The derivatives of the [scattering length](Self::scattering_length) by the parameters of
    /// [`SolverBuilder::wrt`](crate::SolverBuilder::wrt).
    pub fn scattering_length_gradient<N: Number>(&self) -> Result<Gradient<N::Value, N::Value>> {
        self.scattering_length::<N>()?;
        self.scattering_gradient(None, 1)?.ok_or_else(no_parameters)?.real()
    }

    /// The number of channels, open or closed. Where waves can leave through both ends, those of the left end come first,
    /// and there are twice as many as y has entries.
    pub fn scattering_size(&self) -> Result<usize> {
        Ok(self.scatterer(false)?.scattering_size())
    }

    /// The S-matrix of the open channels at order 2.
    ///
    /// On a half-line, let (q − λ w)/p ~ −k² + 2kη/x + l(l + 1)/x² in channel j. Solution m is (p k)^(−1/2) (δ_jm e^(−iθ) −
    /// S_jm e^(iθ)) there, with θ = kx − η log 2kx − lπ/2 + arg Γ(l + 1 + iη). On the whole line the waves are (p k)^(−1/2)
    /// e^(±ikx), and S = (r t′; t r′).
    ///
    /// ```
    /// // A square well has tan(δ + k) = k tan(K)/K, with K² = k² + 1.
    /// let well = titchmarsh::Problem::new(2, "if(x < 1, -1, 0)")?;
    /// let found = well.solver().build()?.scattering(1.0)?;
    /// assert!((found.phase[0] - 0.3511299177452373).abs() <= found.error);
    /// let found = well.solver().digits(22).build()?.scattering("1")?;
    /// assert!(found.phase[0].starts_with("3.51129917745237298401"));
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn scattering<N: Number>(&self, lambda: N) -> Result<Scattering<N::Value>> {
        let (spectrum, lambda) = (self.scatterer(N::Value::IS_TEXT)?, lambda.exact("λ", self)?);
        check_lambda(lambda.to_f64().into())?;
        let (Scattered { open, entries, phases, error }, of) =
            (spectrum.scattering(lambda)?, |value| N::Value::of(value, self));
        let value = DMatrix::from_iterator(
            open.len(),
            open.len(),
            entries.iter().map(|z| Complex::new(of(z.re), of(z.im))),
        );
        let size = phases.iter().fold(Long::one(), |size, phase| size.larger(phase.abs()));
        Ok(Scattering {
            gradient: self
                .scattering_gradient(Some(lambda), open.len())?
                .map(|own| own.matrices())
                .transpose()?,
            value,
            phase: phases.into_iter().map(of).collect(),
            open,
            error: N::Value::error(error, size, self),
        })
    }

    /// S at many points, on the caller's rayon pool. With n the [`scattering_size`](Self::scattering_size), `values` takes the
    /// n² entries of one matrix after the other: zero for a closed channel, and NaN where a point fails. `phases` is empty, or
    /// takes n numbers for each point: the eigenphases, and then NaN for each closed channel.
    ///
    /// Points that lie densely and in order are much the cheapest. Only wrong input is an error.
    pub fn scatterings_into(
        &self,
        lambdas: &[f64],
        values: &mut [Complex64],
        phases: &mut [f64],
        outcomes: &mut [Outcome],
    ) -> Result<()> {
        let (spectrum, count, rows) = (self.scatterer(false)?, lambdas.len(), self.scattering_size()?);
        let (room, size) = ([values.len(), phases.len(), outcomes.len()], rows * rows);
        if room != [count * size, count * rows, count] && room != [count * size, 0, count] {
            return Err(Error::argument(format!(
                "{count} values of λ need room for {} entries, {} phases or none, and {count} outcomes, and there is room for {room:?}",
                count * size,
                count * rows
            )));
        }
        lambdas.iter().try_for_each(|&lambda| check_lambda(lambda.into()))?;
        let chunks =
            (lambdas.par_chunks(CHUNK), values.par_chunks_mut(CHUNK * size), outcomes.par_chunks_mut(CHUNK));
        chunks
            .into_par_iter()
            .for_each(|(lambdas, values, outcomes)| spectrum.scatterings(lambdas, values, outcomes));
        let points = (phases.par_chunks_mut(rows), values.par_chunks(size), &*outcomes).into_par_iter();
        points
            .with_min_len(CHUNK)
            .for_each(|(phases, matrix, outcome)| phases_among(matrix, outcome.error, phases));
        Ok(())
    }

    /// The eigenphases between two energies as continuous curves, for a picture. The points are chosen so that no resonance
    /// is missed, however narrow it is.
    ///
    /// ```
    /// // Levinson's theorem: the phase falls by π for each of the three levels.
    /// let solver = titchmarsh::Problem::new(2, "-20*exp(-x)")?.solver().tolerance(1e-6).build()?;
    /// let curve = solver.phase_shifts(1e-8, 1e4)?.phase;
    /// assert_eq!(((curve[0][0] - curve[curve.len() - 1][0]) / std::f64::consts::PI).round(), 3.0);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn phase_shifts(&self, from: f64, to: f64) -> Result<PhaseShifts> {
        check_interval(from, to)?;
        Ok(self.scatterer(false)?.phase_shifts(from, to))
    }

    /// For one channel, the a in y ~ x − a at the threshold, as a matrix of one entry. The tail must fall faster than x^−3.
    ///
    /// ```
    /// let solver = titchmarsh::Problem::new(2, "if(x < 1, -4, 0)")?.solver().build()?;
    /// let length = solver.scattering_length::<f64>()?;
    /// assert!((length.value[0] - (1.0 - 2_f64.tan() / 2.0)).abs() <= length.error);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn scattering_length<N: Number>(&self) -> Result<Estimate<N::Value>> {
        let spectrum = self.scatterer(N::Value::IS_TEXT)?;
        self.check_scalar("the scattering length")?;
        let length = spectrum.scattering_length()?;
        let (value, error) = (length.entries[0], length.error);
        Ok(Estimate::new(1, vec![N::Value::of(value, self)], N::Value::error(error, value.abs(), self)))
    }
}
