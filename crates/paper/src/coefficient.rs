//! Q = shift + sign · f(x), in real arithmetic wherever f is real.

use num_complex::Complex64;
use titchmarsh_formula::{Formula, FormulaError, Program};
use titchmarsh_numbers::{Analytic, Field};

use crate::nest::value;
use crate::scalar::C;

/// A point, with the constant part of Q and the branch of Q^(1/n) there.
#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub x: f64,
    pub shift: Complex64,
    pub root: Complex64,
}

impl Point {
    /// Derivatives are taken in x over this unit, which keeps the high ones in range.
    pub fn unit(self) -> f64 {
        self.x.abs().max(1.0)
    }

    /// Q^(−1/n) in that unit.
    pub fn inverse_root(self) -> C {
        (self.root * self.unit()).inv().into()
    }
}

/// The part sign · f(x) of Q.
#[derive(Clone, Debug)]
pub(crate) struct Coefficient {
    pub sign: f64,
    pub complex: Program<C>,
    /// It is faster, and survives an overflow such as that in 1/(1 + exp(x)).
    pub real: Option<Program<f64>>,
}

impl Coefficient {
    pub fn new(f: &Formula, sign: f64) -> Result<Self, FormulaError> {
        Ok(Self { sign, complex: Program::new(f)?, real: Program::new(f).ok() })
    }

    /// f at a point.
    pub fn value(&self, x: f64) -> C {
        let real = self.real.as_ref().map(|real| value(real, x)).filter(|value| value.is_finite());
        real.map_or_else(|| self.complex.value(C::real(x)), C::real)
    }

    /// Turns f and its derivatives into Q and its derivatives, over the value of Q.
    pub fn normalize(&self, parts: &mut [C], shift: Complex64) {
        let factor = (parts[0] + C::from(shift).scale(self.sign)).recip();
        parts.iter_mut().for_each(|part| *part *= factor);
        parts[0] = C::one();
    }

    /// The first `length` Taylor coefficients of Q over its value.
    pub fn jet(&self, point: Point, length: usize) -> Vec<C> {
        let real = self.real.as_ref().map(|real| real.jet(point.x, point.unit(), length));
        let mut parts = match real.filter(|jet| jet.stored().iter().all(|c| Analytic::is_finite(*c))) {
            Some(jet) => (0..length).map(|k| C::real(jet.coefficient(k))).collect(),
            None => self.complex.jet(C::real(point.x), C::real(point.unit()), length).into_stored(),
        };
        parts.resize(length, C::zero());
        self.normalize(&mut parts, point.shift);
        parts
    }
}
