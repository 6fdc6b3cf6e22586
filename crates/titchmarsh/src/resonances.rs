//! The poles of M continued through the continuous spectrum.

use num_complex::{Complex, Complex64};
use titchmarsh_numbers::{Analytic, Field, Real};
use titchmarsh_resonances::{MAX_DIGITS, Pole, SearchError, Tile};
use titchmarsh_weyl::Long;

use crate::digits::error_text;
use crate::gradient::Handover;
use crate::matrix::check_lambda;
use crate::{Error, Gradient, Result, Solver};

/// A pole of the continued M, in doubles or in decimal text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Resonance<T = f64> {
    /// Its place.
    pub lambda: Complex<T>,
    /// −2 Im λ, right to at least six digits however far that is below `error`. It is `None` for a pole that cannot
    /// be told from a real one.
    pub width: Option<T>,
    /// An estimate, on the safe side, of the absolute error of λ.
    pub error: T,
    /// Its derivatives, if the solver was built with parameters to differentiate by.
    pub gradient: Option<Gradient<Complex<T>, T>>,
}

/// The poles in a rectangle.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Resonances<T = f64> {
    /// By real part, each as often as its multiplicity.
    pub poles: Vec<Resonance<T>>,
    /// What the caller should know, such as that the very neighbourhood of a branch point was left out.
    pub caveats: Vec<String>,
}

impl Solver {
    /// Every pole of M in the rectangle with these corners, on the sheet that is reached from above through the
    /// continuous spectrum. The tolerance is relative to |λ|.
    ///
    /// The solutions are outgoing at each end that causes a continuum, finite or infinite. A base changes no pole.
    ///
    /// It fails where the coefficients cannot be continued far enough into complex x. They must be formulas.
    ///
    /// ```
    /// use titchmarsh::{Complex64, Problem};
    ///
    /// // The poles of M for q = −x are the zeros of Airy's function, turned by 2π/3.
    /// let solver = Problem::new(2, "-x")?.solver().build()?;
    /// let found = solver.resonances(Complex64::new(-2.5, -5.0), Complex64::new(1.0, 0.0))?;
    /// let first = Complex64::from_polar(2.338107410459767, -2.0 * std::f64::consts::FRAC_PI_3);
    /// assert_eq!(found.poles.len(), 2);
    /// assert!((found.poles[1].lambda - first).norm() < 1e-12);
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn resonances(&self, from: Complex64, to: Complex64) -> Result<Resonances> {
        self.poles(from, to, |pole, gradient| {
            Ok(Resonance {
                gradient: gradient.map(|own| own.complex()).transpose()?,
                lambda: pole.lambda.into(),
                width: pole.width().map(Analytic::to_f64),
                // The rounding to a double, and that of the shortest decimal which prints it.
                error: pole.error + f64::EPSILON * pole.lambda.to_double().abs(),
            })
        })
    }

    /// The same to the solver's [digits](crate::SolverBuilder::digits), of which there may be 100.
    ///
    /// ```
    /// use titchmarsh::{Complex64, Problem};
    ///
    /// let solver = Problem::new(2, "-x^2")?.solver().digits(30).build()?;
    /// let found = solver.resonances_digits(Complex64::new(-1.0, -4.0), Complex64::new(1.0, 0.0))?;
    /// assert_eq!(found.poles[0].lambda.im.parse(), Ok(-3.0));
    /// # Ok::<(), titchmarsh::Error>(())
    /// ```
    pub fn resonances_digits(&self, from: Complex64, to: Complex64) -> Result<Resonances<String>> {
        let digits = self.printed_digits();
        self.poles(from, to, |pole, gradient| {
            let printing = pole.lambda.abs() * Long::from_f64(10.0).powi(1 - digits as i32).div_count(2);
            Ok(Resonance {
                gradient: gradient.map(|own| own.complex()).transpose()?,
                lambda: Complex::new(pole.lambda.re.to_decimal(digits), pole.lambda.im.to_decimal(digits)),
                width: pole.width().map(|width| width.to_decimal(digits)),
                error: error_text(Long::from_f64(pole.error) + printing),
            })
        })
    }

    fn poles<T: Clone>(
        &self,
        from: Complex64,
        to: Complex64,
        convert: impl Fn(&Pole, Option<Handover<'_>>) -> Result<Resonance<T>>,
    ) -> Result<Resonances<T>> {
        self.check_default_method()?;
        check_lambda(from).and(check_lambda(to))?;
        if from == to {
            return Err(Error::argument("the two corners of the rectangle are the same point"));
        }
        if let Some(digits) = self.options.digits.filter(|&digits| digits > MAX_DIGITS) {
            return Err(Error::argument(format!(
                "{digits} digits are past the limit of {MAX_DIGITS} for resonances"
            )));
        }
        if !self.weyl.can_extend() {
            return Err(Error::argument(
                "resonances need formulas: a Rust function cannot be continued to complex x",
            ));
        }
        match titchmarsh_resonances::resonances(
            &self.weyl,
            Tile::between(from.into(), to.into()),
            self.tangent().map(|(own, tolerance)| (own.names(), tolerance)),
        ) {
            Ok(found) => {
                let (mut gradients, mut poles) =
                    (found.gradients.into_iter().map(|own| Handover(self, 1, own)), Vec::new());
                for pole in &found.poles {
                    poles.extend(std::iter::repeat_n(convert(pole, gradients.next())?, pole.multiplicity));
                }
                Ok(Resonances { poles, caveats: found.caveats })
            }
            Err(SearchError::Argument(message)) => Err(Error::Argument(message)),
            Err(SearchError::Failed(failure)) => Err(failure.into()),
        }
    }
}
