//! The solution that equals a function F very near a regular singular point, from Frobenius' series.
//!
//! With u the solution of the larger exponent, every other is y = u (α + β I), where I′ = 1/(p u²) is integrated term by
//! term. That brings in the logarithm if there is one. α and β come from F at a distance that no mesh has to reach.

use titchmarsh_formula::{Formula, Program};
use titchmarsh_numbers::{Analytic, Cx, Field, Real, Wide};
use titchmarsh_operator::{Position, Sampler};

use crate::like::State;
use crate::singular_point::{Expansion, expand};

/// The scalar of the series at a limit-circle end.
pub(crate) type Long = Wide<18>;

/// The bits that may be lost between F and the smaller solution, beyond those of the result.
const SPARE_BITS: f64 = 60.0;
/// The series' error is judged by the terms of this many last powers of t.
const LAST_POWERS: usize = 3;

/// F and p F′ at a distance.
struct Given {
    /// The logarithm of that distance over X's.
    depth: Long,
    entries: [Long; 2],
}

/// What does not depend on λ.
pub(crate) struct FrobeniusPair {
    expansion: Expansion<Long>,
    terms: usize,
    /// Half the difference of the exponents.
    rho: Cx<Long>,
    /// At two distances, whose results differ by more than the error of the second.
    given: [Given; 2],
}

fn horner(series: &[Cx<Long>], s: Long) -> Cx<Long> {
    series.iter().rev().fold(Cx::zero(), |sum, &c| sum.scale(s) + c)
}

impl FrobeniusPair {
    /// For X at a position and a result of this many bits, if the end is a regular singular point.
    pub(crate) fn new(
        sampler: &Sampler<f64>,
        function: &Formula,
        position: Position,
        goal: f64,
    ) -> Option<Self> {
        let (survey, powers) = (sampler.survey(), (goal / 1.5) as usize + 2 * LAST_POWERS);
        let (last, end) = (survey.last(), survey.operator.right.as_ref()?);
        let distance = last.start.distance_to::<Long>(end).ok()?.0.div_count(2) * Long::from_f64(position.at);
        let expansion = expand(survey, distance, powers)?;
        let (rho, program) = (
            Cx::real(expansion.leading.polynomial[0]).sqrt(),
            Program::about(function, end.value::<Long>().ok()?).ok()?,
        );
        // Each octave loses 2ρ bits, and one more where x itself is rounded.
        let octaves = (f64::from(Long::BITS) - goal - SPARE_BITS)
            / (2.0 * rho.re.to_f64() + if end.x == 0.0 { 0.25 } else { 1.0 });
        let given = |octaves: f64| {
            let ratio = Long::one().scale_by_two(-(octaves as i32));
            let (jet, depth) = (program.jet(distance * ratio, Long::one(), 2), ratio.ln());
            let inverse: Vec<_> = expansion.inverse.iter().map(|&c| Cx::real(c)).collect();
            let p = expansion.leading.scale * distance * ratio * (expansion.leading.kappa * depth).exp()
                / horner(&inverse, depth.div_count(expansion.root).exp()).re;
            let sign = if jet.value() < Long::ZERO && survey.infinity.class.is_bounded_below() {
                -Long::one()
            } else {
                Long::one()
            };
            Given { depth, entries: [sign * jet.value(), sign * p * jet.coefficient(1)] }
        };
        let given = [given(0.8 * octaves), given(octaves)];
        let is_defined = |given: &Given| {
            given.entries.iter().all(|entry| entry.is_finite())
                && !given.entries.iter().all(|entry| entry.is_zero())
        };
        given.iter().all(is_defined).then(|| Self { terms: powers * expansion.root, expansion, rho, given })
    }

    /// The series of u/t^r and of V/(p̂ t^(r + κ)). With e = r + k/b, they obey e y_k = (ι v)_k and (e + κ) v_k = (P y)_k.
    fn principal(&self, lambda: Cx<Long>) -> [Vec<Cx<Long>>; 2] {
        let Expansion { leading, root, inverse, lower, weight, .. } = &self.expansion;
        let at = |series: &[Long], k: usize| series.get(k).copied().unwrap_or(Long::ZERO);
        let lowest: Vec<_> = (0..lower[0].len().max(weight.len()))
            .map(|k| Cx::real(at(&lower[0], k)) - lambda.scale(at(weight, k)))
            .collect();
        let exponent = self.rho - Cx::real(leading.kappa.div_count(2));
        let (mut y, mut v) = (vec![Cx::one()], vec![exponent]);
        for k in 1..=self.terms {
            let f = (1..inverse.len().min(k + 1)).fold(Cx::zero(), |sum, j| sum + v[k - j].scale(inverse[j]));
            let g = (1..lowest.len().min(k + 1)).fold(Cx::zero(), |sum, j| sum + lowest[j] * y[k - j]);
            let shift = Cx::real(Long::from_f64(k as f64).div_count(*root));
            y.push(
                (g + (exponent + shift + Cx::real(leading.kappa)) * f)
                    / (shift * (shift + self.rho + self.rho)),
            );
            v.push((exponent + shift) * y[k] - f);
        }
        [y, v]
    }

    pub(crate) fn state(&self, lambda: Cx<Long>) -> State {
        let (Expansion { leading, root, inverse, .. }, [y, v]) = (&self.expansion, self.principal(lambda));
        let over_y = |top: Vec<Cx<Long>>| {
            top.into_iter().fold(Vec::<Cx<Long>>::new(), |mut quotient, c| {
                let known =
                    y[1..].iter().zip(quotient.iter().rev()).fold(c, |sum, (&a, &b)| sum.sub_product(a, b));
                quotient.push(known);
                quotient
            })
        };
        let integrand = over_y(over_y(
            (0..=self.terms).map(|k| Cx::real(inverse.get(k).copied().unwrap_or(Long::ZERO))).collect(),
        ));
        let powers = (0..=self.terms)
            .map(|k| Cx::real(Long::from_f64(k as f64).div_count(*root)) - self.rho - self.rho);
        let (mut logarithm, mut integral) = (Cx::zero(), Vec::new());
        for (&c, power) in integrand.iter().zip(powers) {
            let is_zero = power.abs().log2_abs() < -0.5 * f64::from(Long::BITS);
            logarithm = if is_zero { c } else { logarithm };
            integral.push(if is_zero { Cx::zero() } else { c / power });
        }
        // u, its V and I at a depth.
        let values = |depth: Long| {
            let (s, power) = (
                depth.div_count(*root).exp(),
                (self.rho - Cx::real(leading.kappa.div_count(2))).scale(depth).exp(),
            );
            let whole =
                horner(&integral, s) * self.rho.scale(-depth.mul_count(2)).exp() + logarithm.scale(depth);
            [
                power * horner(&y, s),
                (power * horner(&v, s)).scale(leading.scale * (leading.kappa * depth).exp()),
                whole.scale(leading.scale.recip()),
            ]
        };
        let [u, slope, integral_here] = values(Long::ZERO);
        let [rough, mut fine] = self.given.each_ref().map(|Given { depth, entries: [f, f_slope] }| {
            let [deep_u, deep_slope, deep_integral] = values(*depth);
            let beta = deep_u.scale(*f_slope) - deep_slope.scale(*f);
            let ratio = deep_u.recip().scale(*f) + beta * (integral_here - deep_integral);
            State {
                entries: [ratio * u, ratio * slope + beta / u],
                weight: leading.scale.magnitude() * (1.0 + leading.kappa.magnitude()),
                error: 0.0,
            }
        });
        let last = [&y, &integrand]
            .into_iter()
            .flat_map(|series| &series[series.len() - LAST_POWERS * root..])
            .map(|c| c.abs().log2_abs());
        fine.error = (last.fold(fine.distance(&rough), f64::max) + 2.0).min(0.0);
        fine
    }
}
