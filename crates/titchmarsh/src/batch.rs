//! Many values of M(λ), on the caller's rayon pool.

use num_complex::Complex64;
use rayon::prelude::*;
use titchmarsh_weyl::{CHUNK, Record};

use crate::matrix::{check_lambda, is_allowed};
use crate::{Error, Outcome, Result, Solver};

impl Solver {
    /// M at many points, without allocation. `values` takes the ν² entries of one matrix after the other.
    ///
    /// A point that fails gets NaN and an infinite error. The others are still computed, and the first failure is
    /// returned. Points that lie densely on a line, in order, are much the cheapest. The results agree with
    /// those of [`Solver::matrix`] within their errors, and do not depend on the number of threads.
    ///
    /// ```
    /// use titchmarsh::{Complex64, Problem};
    ///
    /// let solver = Problem::new(2, "0")?.solver().build()?;
    /// let lambdas: Vec<_> = (1..=1000).map(|k| Complex64::new(f64::from(k), 0.0)).collect();
    /// let (mut values, mut errors) = (vec![Complex64::ZERO; 1000], vec![0.0; 1000]);
    /// solver.matrices_into(&lambdas, &mut values, &mut errors)?;
    /// assert!((values[899] - Complex64::new(0.0, 30.0)).norm() <= errors[899]);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn matrices_into(
        &self,
        lambdas: &[Complex64],
        values: &mut [Complex64],
        errors: &mut [f64],
    ) -> Result<()> {
        self.batch(lambdas, values, errors, |outcome| outcome.error)?;
        let Some(index) = errors.iter().position(|error| error.is_infinite()) else { return Ok(()) };
        // The cause was not kept, so that point's group is done again.
        let (start, size) = (index / CHUNK * CHUNK, self.size().pow(2));
        let group = &lambdas[start..lambdas.len().min(start + CHUNK)];
        let mut outcomes = vec![Outcome::default(); group.len()];
        self.outcomes_into(group, &mut values[start * size..][..group.len() * size], &mut outcomes)?;
        let Some(mut failure) = outcomes[index - start].failure.take() else { return Ok(()) };
        failure.message = format!("at λ = {} (index {index}): {}", lambdas[index], failure.message);
        Err(Error::Failed(*failure))
    }

    /// As [`Solver::matrices_into`], with an [`Outcome`] for each point. Only wrong input is an error.
    pub fn outcomes_into(
        &self,
        lambdas: &[Complex64],
        values: &mut [Complex64],
        outcomes: &mut [Outcome],
    ) -> Result<()> {
        self.batch(lambdas, values, outcomes, |outcome| outcome)
    }

    fn batch<R: Record + Send>(
        &self,
        lambdas: &[Complex64],
        values: &mut [Complex64],
        records: &mut [R],
        record: fn(Outcome) -> R,
    ) -> Result<()> {
        self.check_matrix()?;
        let (count, size) = (lambdas.len(), self.size().pow(2));
        if values.len() != count * size || records.len() != count {
            return Err(Error::argument(format!(
                "{count} values of λ need room for {} entries and {count} errors, and there is room for {} and {}",
                count * size,
                values.len(),
                records.len()
            )));
        }
        if !lambdas.iter().fold(true, |all, &lambda| all & is_allowed(lambda)) {
            lambdas.iter().try_for_each(|&lambda| check_lambda(lambda))?;
        }
        if let Some(paper) = &self.paper {
            let points = (lambdas, values.par_chunks_mut(size), records).into_par_iter();
            points
                .for_each(|(&lambda, value, kept)| *kept = record(paper.outcome(&self.weyl, lambda, value)));
        } else if count <= CHUNK {
            self.weyl.matrices(lambdas, values, records);
        } else {
            let chunks = (
                lambdas.par_chunks(CHUNK),
                values.par_chunks_mut(CHUNK * size),
                records.par_chunks_mut(CHUNK),
            );
            chunks
                .into_par_iter()
                .for_each(|(lambdas, values, records)| self.weyl.matrices(lambdas, values, records));
        }
        Ok(())
    }
}
