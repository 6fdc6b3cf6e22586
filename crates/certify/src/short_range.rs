//! Lemma 3.1 for q = c + v with a constant c and an integrable v, however rough.
//!
//! Let μ_k be the roots of the equation without v, and write (y, y′, …) = Σ Z_k (1, μ_k, …). Then
//! Z′ = (diag μ + R) Z, where each entry of R has the modulus |v|/(n |λ − c|^((n−1)/n)). Let I be the integral
//! of that over [x, ∞). The wanted solutions are a graph over the ν roots with Re μ ≤ 0, and its matrix K obeys
//! |K_jk| ≤ I (1 + ν max |K|)². So |K_jk| ≤ 4 I if I < 1/(4ν).
//!
//! At λ = c the roots coincide. There Taylor's formula bounds the form of v, and so V U⁻¹.

use titchmarsh_formula::{Binary, Formula, Op, Program};
use titchmarsh_numbers::{Analytic, Ball, Cx, Field};

use crate::Long;
use crate::anchor::Anchor;
use crate::expression::Expression;
use crate::half_line::HalfLine;
use crate::matrix::{Complex, Matrix, resized, widened};
use crate::polar::{POWER_UNIT, Polar};
use crate::range::Range;
use crate::remainder::Remainder;

/// The most terms that q is taken apart into.
const MAX_TERMS: usize = 1000;
/// A logarithm of a bound is raised to this, which is negligible in every precision.
const LEAST_LOG: f64 = -1e4;

pub(crate) struct ShortRange {
    nu: usize,
    /// λ − c, which is zero or has a positive real part.
    energy: Cx<Long>,
    /// The terms of v, apart from their signs.
    terms: Vec<Expression<2>>,
}

impl ShortRange {
    /// Takes q apart at its outermost sums, if it is the only coefficient.
    pub fn new(half_line: &HalfLine, lambda: Cx<Long>) -> Option<Self> {
        let [(_, q)] = &half_line.formulas[..] else { return None };
        let (mut energy, mut terms, mut open) = (lambda, Vec::new(), vec![(q.root(), Long::one())]);
        for _ in 0..MAX_TERMS {
            let Some((index, sign)) = open.pop() else {
                let applies = energy.re.is_positive() || energy.is_zero();
                return applies.then_some(Self { nu: half_line.nu, energy, terms });
            };
            match q.nodes()[index].op {
                _ if !q.nodes()[index].varies => energy.re -= sign * constant(&q.rooted_at(index))?,
                Op::Neg(a) => open.push((a, -sign)),
                Op::Binary(Binary::Add, a, b) => open.extend([(a, sign), (b, sign)]),
                Op::Binary(Binary::Sub, a, b) => open.extend([(a, sign), (b, -sign)]),
                _ => terms.push(Expression::new(&q.rooted_at(index), &Anchor::at(0.0))),
            }
        }
        None
    }

    /// The logarithm of a bound on the integral of |v| x^`moment` from a positive x on.
    ///
    /// With t = x′/x, a term is at most exp(level) t^(power + rate) if its rate is not positive.
    fn log_moment(&self, x: f64, moment: usize) -> Option<Range> {
        let log_x = Some(Range::point(x).ln()).filter(|log| log.is_finite())?;
        let raised = Range::point((moment + 1) as f64);
        let log_of_term = |term: &Expression<2>| {
            let size = term.enclose(Cx::zero(), Polar::cell(log_x, Range::ZERO).extended(1.0))?.size;
            let decay = -(size.power.top().over(POWER_UNIT) + size.rate.top() + raised);
            (size.rate.hi <= 0.0 && decay.lo > 0.0).then(|| (size.level + log_x * raised - decay.ln()).hi)
        };
        let largest =
            self.terms.iter().try_fold(LEAST_LOG, |largest, term| Some(largest.max(log_of_term(term)?)))?;
        Some(Range::up_to(largest) + Range::point(self.terms.len().max(1) as f64).ln())
    }

    /// The logarithm of a bound on I, if that is below 1/(4ν).
    pub fn log_integral(&self, x: f64) -> Option<f64> {
        self.energy.re.is_positive().then_some(())?;
        let n = 2.0 * self.nu as f64;
        let divisor =
            (Polar::constant(self.energy).size.level * Range::point(n - 1.0)).over(n) + Range::point(n).ln();
        let log = (self.log_moment(x, 0)? - divisor).hi;
        (log < -Range::point(2.0 * n).ln().hi).then_some(log)
    }

    pub fn is_at_threshold(&self) -> bool {
        self.energy.is_zero()
    }

    /// At λ = c, the logarithm of a bound J ≤ 1 on (ν + 1) ∫ |v| x^(n − 1).
    pub fn log_form(&self, x: f64) -> Option<f64> {
        self.is_at_threshold().then_some(())?;
        let log = self.log_moment(x, 2 * self.nu - 1)? + Range::point((self.nu + 1) as f64).ln();
        (log.hi <= 0.0).then_some(log.hi)
    }

    /// Contains a basis (U; V) of the wanted solutions at λ = c, at a point from x on, where J = exp(`log_form`).
    pub fn threshold_basis<const L: usize>(&self, log_form: f64, x: f64) -> Matrix<L> {
        let (nu, size) = (self.nu, Remainder::Threshold.declare(Ball::from_f64(log_form).exp()));
        let bound = |j: usize, k: usize| size / Ball::from_f64(x).powi((2 * nu - 1 - j - k) as i32);
        Matrix::identity(nu).above(&Matrix::new(nu, nu, &|j, k| Cx::real(Ball::zero().widened(bound(j, k)))))
    }

    /// Contains a basis (U; V) of the wanted solutions at a point where I ≤ exp(`log_integral`).
    pub fn basis<const L: usize>(&self, log_integral: f64) -> Matrix<L> {
        let (nu, n) = (self.nu, 2 * self.nu);
        let log = resized::<{ crate::LONGEST }, L>(self.energy).ln();
        let root = |k: usize| {
            (log + Cx::new(Ball::zero(), Ball::pi().mul_count(2 * k))).div_count(n).exp().times_i()
        };
        let roots: Vec<Complex<L>> = (0..n).map(root).collect();
        // U_j = y^(j) and V_j = (−1)^(ν−1−j) y^(n−1−j).
        let waves = Matrix::new(n, n, &|i, k| match i.checked_sub(nu) {
            None => roots[k].powi(i as i32),
            Some(j) => roots[k].powi((n - 1 - j) as i32) * Cx::from_f64(-1.0).powi((nu - 1 - j) as i32),
        });
        let bound = Remainder::Levinson.declare(Ball::from_f64(log_integral).exp().scale_by_two(2));
        &waves * &Matrix::identity(nu).above(&Matrix::new(nu, nu, &|_, _| widened(Cx::zero(), bound)))
    }
}

fn constant(formula: &Formula) -> Option<Long> {
    Program::<Cx<Long>>::new(formula).ok()?.as_constant().filter(|z| z.im.has_zero()).map(|z| z.re)
}
