//! The spectral density and the spectral measure.

use rayon::prelude::*;
use titchmarsh_numbers::Analytic;
use titchmarsh_spectrum::Spectrum;
use titchmarsh_weyl::CHUNK;

use crate::estimate::{check_interval, exact, exact_interval, in_decimal, in_doubles};
use crate::matrix::check_lambda;
use crate::{Error, Estimate, Outcome, Result, Solver};

impl Solver {
    /// The spectral quantities of a problem that has an M.
    pub(crate) fn measured(&self, in_digits: bool) -> Result<&Spectrum> {
        self.check_matrix()?;
        if in_digits { self.spectrum_in_digits() } else { self.spectrum() }
    }

    /// The ν×ν density Im M(λ + i0)/π. The tolerance is relative to the density itself, however small that is
    /// beside M. Outside the continuum it is zero.
    ///
    /// ```
    /// let solver = titchmarsh::Problem::new(2, "-x")?.solver().build()?;
    /// let density = solver.density(-12.0)?;
    /// assert!((density.value[0] - 9.314936993313425e-25).abs() <= density.error && density.error < 1e-36);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn density(&self, lambda: f64) -> Result<Estimate> {
        check_lambda(lambda.into())?;
        let density = self.measured(false)?.density(lambda)?;
        Ok(Estimate::new(self.size(), density.entries, density.error))
    }

    /// The density at many points, on the caller's rayon pool. `values` takes the ν² entries of one matrix after
    /// the other, and NaN where a point fails. Only wrong input is an error. An outcome's `origin` is not set.
    pub fn densities_into(
        &self,
        lambdas: &[f64],
        values: &mut [f64],
        outcomes: &mut [Outcome],
    ) -> Result<()> {
        let (spectrum, count, size) = (self.measured(false)?, lambdas.len(), self.size().pow(2));
        if values.len() != count * size || outcomes.len() != count {
            return Err(Error::argument(format!(
                "{count} values of λ need room for {} entries and {count} outcomes, and there is room for {} and {}",
                count * size,
                values.len(),
                outcomes.len()
            )));
        }
        lambdas.iter().try_for_each(|&lambda| check_lambda(lambda.into()))?;
        let chunks =
            (lambdas.par_chunks(CHUNK), values.par_chunks_mut(CHUNK * size), outcomes.par_chunks_mut(CHUNK));
        chunks
            .into_par_iter()
            .for_each(|(lambdas, values, outcomes)| spectrum.densities(lambdas, values, outcomes));
        Ok(())
    }

    /// The density to the solver's [digits](crate::SolverBuilder::digits), at the λ that is exactly this decimal.
    pub fn density_digits(&self, lambda: &str) -> Result<Estimate<String>> {
        let lambda = exact("λ", lambda)?;
        check_lambda(lambda.to_f64().into())?;
        let density = self.measured(true)?.density_digits(lambda)?;
        Ok(in_decimal(self.size(), &density, self.printed_digits()))
    }

    /// The ν×ν spectral measure of the closed interval: the integral of the density, and every point mass in it.
    ///
    /// ```
    /// // The density of −y″ is √λ/π.
    /// let measure = titchmarsh::Problem::new(2, "0")?.solver().build()?.measure(-1.0, 9.0)?;
    /// assert!((measure.value[0] - 18.0 / std::f64::consts::PI).abs() <= measure.error);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn measure(&self, from: f64, to: f64) -> Result<Estimate> {
        check_interval(from, to)?;
        let spectrum = self.measured(false)?;
        in_doubles(self.size(), &spectrum.measure(spectrum.exact(from), spectrum.exact(to))?)
    }

    /// The measure to the solver's [digits](crate::SolverBuilder::digits), between exactly these decimals.
    pub fn measure_digits(&self, from: &str, to: &str) -> Result<Estimate<String>> {
        let [from, to] = exact_interval(from, to)?;
        Ok(in_decimal(self.size(), &self.measured(true)?.measure(from, to)?, self.printed_digits()))
    }
}
