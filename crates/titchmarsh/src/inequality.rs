//! The HELP inequality.

use crate::{Error, Inequality, Result, Solver};

impl Solver {
    /// The least K for which (∫ Σ p_k |f^(k)|²)² ≤ K ∫ w |f|² ∫ w |τf|² for all f, where τ is the operator: the
    /// best constant of the inequality of Hardy, Everitt, Littlewood and Pólya.
    ///
    /// No boundary condition is imposed on f, so the problem's plays no part. The search over ρ = |λ| is numerical.
    ///
    /// ```
    /// use titchmarsh::{Extreme, Problem};
    ///
    /// let best = Problem::new(2, "-x^2")?.solver().tolerance(1e-8).build()?.inequality()?;
    /// assert!((best.constant.unwrap() - (4.0 + 8_f64.sqrt())).abs() <= best.error);
    /// assert_eq!(best.extreme, Extreme::Zero);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn inequality(&self) -> Result<Inequality> {
        self.check_default_method()?;
        if self.options.digits.is_some() {
            return Err(Error::argument(
                "the constant is found in double precision; give a tolerance, not digits",
            ));
        }
        self.check_half_line("the inequality")?;
        if self.weyl.survey().infinity.class.square_integrable.is_some_and(|count| count > self.size()) {
            return Err(Error::NotLimitPoint(
                "the inequality needs a problem that is limit-point at infinity".into(),
            ));
        }
        Ok(titchmarsh_spectrum::inequality::inequality(&self.weyl)?)
    }
}
