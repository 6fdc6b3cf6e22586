//! Green's function.

use num_complex::Complex;
use titchmarsh_numbers::{Analytic, Cx, Packed, Real};
use titchmarsh_spectrum::{Accuracy, Site};
use titchmarsh_weyl::Long;

use crate::estimate::past_range;
use crate::matrix::check_lambda;
use crate::number::Written;
use crate::solutions::{Point, State};
use crate::{Error, Estimate, Number, Result, Solver};

/// A complex matrix with a real error.
type Kernel<T> = Estimate<Complex<T>, T>;

impl Solver {
    /// The number of rows of Green's function: that of the channels, or for a general system that of U.
    pub fn green_size(&self) -> usize {
        self.spectrum.green_size()
    }

    /// At each point x, the N×N kernel of the resolvent, for which (τ − λ w) g = δ(x − source) and both conditions hold. A
    /// real λ means λ + i0. For a general system it is the block between U and U.
    ///
    /// The tolerance is relative to the largest entry at that point, however small. A singular end gets the limit, as in
    /// [`Solver::solutions`].
    ///
    /// ```
    /// // On the whole line, −y″ + 4 y has the kernel exp(−2 |x − s|)/4.
    /// let solver = titchmarsh::Problem::new(2, "0")?.left(f64::NEG_INFINITY)?.solver().build()?;
    /// let g = &solver.green((-4.0).into(), 1.0, &[101.0])?[0];
    /// assert!((g.value[0] - (-200.0_f64).exp() / 4.0).norm() <= g.error && g.error < 1e-99);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn green<N: Number>(&self, lambda: Complex<N>, source: N, at: &[N]) -> Result<Vec<Kernel<N::Value>>> {
        let (spectrum, accuracy) = match N::Value::IS_TEXT {
            true => (self.spectrum_in_digits()?, Accuracy::Digits),
            false => (self.spectrum()?, Accuracy::Doubles),
        };
        let lambda = Cx::new(lambda.re.exact("λ", self)?, lambda.im.exact("λ", self)?);
        check_lambda(lambda.into())?;
        let point = |x: &N| match x.as_given() {
            Ok(double) => self.points(&[double]).map(|mut one| one.remove(0)),
            Err(text) => self.decimal_point(text),
        };
        let (source, points) = (point(&source)?, at.iter().map(point).collect::<Result<Vec<_>>>()?);
        let source = match &source {
            Point::Double(x) => Site::Double(*x),
            Point::Decimal(x) => Site::At(x),
            Point::SingularEnd(end) => {
                return Err(Error::argument(format!(
                    "the source is the singular {} end; put it inside",
                    end.name()
                )));
            }
        };
        let written = |State { entries, error }: State| {
            let size = entries.iter().fold(Long::ZERO, |most, z| most.larger(z.re.abs()).larger(z.im.abs()));
            let entries =
                entries.iter().map(|z| Complex::new(N::Value::of(z.re, self), N::Value::of(z.im, self)));
            let is_in_range = N::Value::IS_TEXT || (size + error).to_f64().is_finite();
            let estimate =
                || Estimate::new(self.green_size(), entries.collect(), N::Value::error(error, size, self));
            is_in_range.then(estimate).ok_or_else(past_range)
        };
        let states = self.exact_states(&points, &|sites| spectrum.green(lambda, source, sites, accuracy))?;
        states.into_iter().map(written).collect()
    }
}
