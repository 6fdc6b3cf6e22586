//! One value of M(λ).

use nalgebra::DMatrix;
use num_complex::Complex64;
use titchmarsh_numbers::Cx;
use titchmarsh_spectrum::MAX_LAMBDA;

use crate::{Error, Origin, Result, Solver, WeylMatrix};

#[inline]
pub(crate) fn is_allowed(lambda: Complex64) -> bool {
    (lambda.re.abs() <= MAX_LAMBDA) & (lambda.im.abs() <= MAX_LAMBDA)
}

pub(crate) fn check_lambda(lambda: Complex64) -> Result<()> {
    match (is_allowed(lambda), lambda.is_finite()) {
        (true, _) => Ok(()),
        (_, true) => Err(Error::argument(format!("λ = {lambda:e} is past the limit of {MAX_LAMBDA:e}"))),
        _ => Err(Error::argument(format!("λ = {lambda} is not finite"))),
    }
}

impl Solver {
    /// M(λ). A real λ means λ + i0.
    pub fn matrix(&self, lambda: Complex64) -> Result<WeylMatrix> {
        self.check_matrix()?;
        check_lambda(lambda)?;
        if let Some(paper) = &self.paper {
            return Ok(paper.matrix(&self.weyl, lambda)?);
        }
        let (nu, derivative) = (self.size(), self.options.derivative);
        let estimate = self.weyl.value(lambda.into(), derivative)?;
        let exact = self.tangent.as_ref().map(|_| Cx::from(lambda).map(|part| self.weyl.exact(part)));
        let gradient = exact.map(|lambda| self.matrix_gradient(lambda)).transpose()?.flatten();
        let square =
            |entries: Vec<Cx<f64>>| DMatrix::from_iterator(nu, nu, entries.into_iter().map(Into::into));
        Ok(WeylMatrix {
            value: square(estimate.matrix),
            derivative: derivative.then(|| square(estimate.slopes)),
            error: estimate.error,
            origin: Origin::of(estimate.summary),
            gradient: gradient.map(|own| own.matrices()).transpose()?,
        })
    }
}
