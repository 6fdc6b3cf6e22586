//! The start at a regular singular point, by the power series of Riccati's equation.
//!
//! The principal solutions have no logarithms between them, so M̂ is a power series in s = t^(1/b) whose terms follow from
//! linear equations that are never singular. While it converges U has no zero, so counting may start there too.
//!
//! With exponents s that were continued through the continuum, term k has the divisors k/b − s_i − s_j, which may vanish.

use std::sync::{Arc, PoisonError};

use titchmarsh_numbers::columns::divide_by_top;
use titchmarsh_numbers::{Amplitude, Cx, Dual, Field, Packed, Real, Wide};
use titchmarsh_operator::Position;
use titchmarsh_transport::{Balance, Stall};

use crate::indicial::complete;
use crate::singular_point::{Expansion, expand};
use crate::{End, Plan, Plane, Planner, Request, Start};

/// The scalar in which it is decided whether two exponents are equal.
type Exact = Wide<18>;

/// A series is summed where each power of t gains at least this many bits.
pub(crate) const BITS_PER_POWER: f64 = 1.5;
/// The powers of t that a trial sums.
const TRIAL_POWERS: usize = 20;
/// The error is judged by the terms of this many last powers.
const LAST_POWERS: usize = 4;
/// The last octave that is tried.
const LAST_OCTAVE: i32 = 300;

/// The least divisor in the terms from the `first` on, for exponents that were continued.
pub fn least_divisor(continued: &[Cx<f64>], root: usize, first: usize) -> f64 {
    let sums = continued.iter().flat_map(|&a| continued.iter().map(move |&b| a + b));
    let nearest = |sum: Cx<f64>| (sum.re * root as f64).round().max(first as f64) / root as f64;
    sums.map(|sum| (sum - Cx::real(nearest(sum))).abs()).fold(f64::INFINITY, f64::min)
}

/// The most powers of t that are summed in a working precision.
fn most_powers(bits: u32) -> usize {
    (f64::from(bits) / BITS_PER_POWER) as usize + 2 * LAST_POWERS
}

impl<T: Real> Expansion<T> {
    /// Adds terms to M̂, which holds the first. Returns the square of each term's size, in these weights.
    #[inline(always)]
    fn sum<A>(&self, nu: usize, lambda: A, terms: usize, matrix: &mut [A], weights: &[f64]) -> Vec<A::Part>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let coefficient =
            |series: &[T], k: usize| A::from_element(series.get(k).copied().unwrap_or_else(T::zero));
        // The coefficients of u and of ι u.
        let [mut u, mut g] = [(); 2].map(|()| Vec::with_capacity(nu * (terms + 1)));
        u.extend_from_slice(&matrix[(nu - 1) * nu..nu * nu]);
        g.extend_from_slice(&u);
        let mut sizes = Vec::with_capacity(terms);
        let [mut source, mut term] = [(); 2].map(|()| vec![A::zero(); nu * nu]);
        let of_slope = A::Part::from_f64(
            self.weight.iter().map(|c| c.magnitude()).sum::<f64>().clamp(1e-150, 1e150).powi(-2),
        );
        let mut system = vec![A::zero(); (nu + 1) * nu];
        for k in 1..=terms {
            for a in 0..nu {
                let mut known = A::zero();
                for j in 1..self.inverse.len().min(k + 1) {
                    known = known.add_times(u[(k - j) * nu + a], A::Part::splat(self.inverse[j]));
                }
                g.push(known);
            }
            for b in 0..nu {
                for a in 0..=b {
                    let mut sum = if a == b { coefficient(&self.lower[a], k) } else { A::zero() };
                    for j in 0..k {
                        sum = sum.sub_product(u[j * nu + a], g[(k - j) * nu + b]);
                    }
                    source[b * nu + a] = sum;
                }
            }
            source[0] -= lambda * coefficient(&self.weight, k);
            // The last column x decides the term, and the equations on the diagonal decide x. Row c of the system holds
            // what they make of unit vector c, and the last row what is left over for x = 0.
            let shift = self.leading.kappa + T::from_f64(k as f64).div_count(self.root);
            for c in 0..=nu + 1 {
                if c == nu + 1 {
                    divide_by_top(&mut system, nu + 1, nu);
                }
                let mut x = [A::zero(); titchmarsh_operator::MAX_NU];
                for a in 0..nu {
                    x[a] =
                        if c == nu + 1 { -system[a * (nu + 1) + nu] } else { A::from_f64(f64::from(a == c)) };
                    term[(nu - 1) * nu + a] = x[a];
                }
                let force = |a: usize, b: usize| if c < nu { A::zero() } else { source[b * nu + a] } - x[a] * u[b] - u[a] * x[b];
                complete(nu, shift, &mut term, force);
                for a in (0..nu).filter(|_| c <= nu) {
                    let beside = if a > 0 { term[a * nu + a - 1].mul_count(2) } else { A::zero() };
                    let factor = A::Part::splat(-(shift + T::from_f64(2.0 * a as f64)));
                    system[a * (nu + 1) + c] = (force(a, a) - beside).add_times(term[a * nu + a], factor);
                }
            }
            u.extend_from_slice(&term[(nu - 1) * nu..]);
            let mut size = A::Part::zero();
            for (place, &entry) in term.iter().enumerate() {
                matrix[place] += entry;
                // At an eigenvalue the series may end, though that of its derivative, which gives the norm, does not.
                let square = entry.square().add_product(entry.slope().norm_sqr(), of_slope);
                size = size.add_product(square, A::Part::from_f64(weights[place]));
            }
            (0..nu).for_each(|a| g[k * nu + a] += u[k * nu + a]);
            sizes.push(size);
        }
        sizes
    }
}

impl<T: Real> End<T> {
    /// The expansion up to the position −2^−octave.
    fn expansion(&self, octave: i32) -> Option<Arc<Expansion<T>>> {
        let (sampler, point) = (self.mesh.sampler(), &self.singular_point);
        let unit = sampler.origin(self.mesh.far_end().span).ok()?.1;
        let exact = || {
            Some(
                expand::<Exact>(sampler.survey(), -unit.convert::<Exact>().scale_by_two(-octave), 0)?
                    .leading
                    .polynomial
                    .iter()
                    .map(|c| c.convert())
                    .collect(),
            )
        };
        let make = || {
            let mut expansion =
                expand(sampler.survey(), -unit.scale_by_two(-octave), most_powers(sampler.bits()))?;
            expansion.leading.polynomial = point.polynomial.get_or_init(exact).clone()?;
            expansion.leading.summands = expansion.leading.polynomial[0].magnitude();
            Some(Arc::new(expansion))
        };
        point
            .expansions
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(octave)
            .or_insert_with(make)
            .clone()
    }

    /// Writes M at a position from this many powers of t, and its error in units of the working precision. Returns the norm
    /// there, and the square of each term's size.
    fn sum_frobenius<A>(
        &self,
        lambda: A,
        position: Position,
        powers: usize,
        plane: &mut Plane<A>,
        error: &mut [T],
    ) -> Option<(Balance, Vec<A::Part>)>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (expansion, bits) =
            (self.expansion(-position.at.abs().log2() as i32)?, self.mesh.sampler().bits());
        let (leading, root) = (&expansion.leading, expansion.root);
        let exponents = &leading.solve(lambda, &plane.continued, bits, &mut plane.matrix)[..A::Part::WIDTH];
        let (_, weight) = leading.unscale::<A>(exponents, &mut []);
        let weights: Vec<f64> = (0..plane.matrix.len()).map(|k| weight(k).powi(2)).collect();
        let sizes = A::Part::vectorized(
            #[inline(always)]
            || match (expansion.lower.len(), powers.min(most_powers(bits)) * root) {
                (1, terms) if const { T::BITS == f64::MANTISSA_DIGITS } => {
                    expansion.sum(1, lambda, terms, &mut plane.matrix, &weights)
                }
                (nu, terms) => expansion.sum(nu, lambda, terms, &mut plane.matrix, &weights),
            },
        );
        for (lane, all) in exponents.iter().enumerate() {
            let total =
                |sizes: &[A::Part]| sizes.iter().fold(T::zero(), |sum, size| sum + size.lane(lane).sqrt());
            let (last, whole) =
                (total(&sizes[sizes.len().saturating_sub(LAST_POWERS * root)..]), total(&sizes));
            // A small divisor may lie beyond the last term.
            let divisor = least_divisor(&plane.continued, root, sizes.len() + 1).min(1.0);
            let own = last / T::from_f64(divisor)
                + (whole * T::epsilon()).mul_count(4)
                + leading.rounding(lambda.value_in(lane), all);
            (error[lane], plane.is_real[lane]) = (own.scale_by_two(bits as i32), all.is_real);
        }
        Some((leading.unscale(exponents, &mut plane.matrix).0, sizes))
    }

    /// Writes M at a position, and its error in units of the working precision.
    pub(crate) fn by_frobenius<A>(
        &self,
        lambda: A,
        position: Position,
        powers: usize,
        plane: &mut Plane<A>,
        error: &mut [T],
    ) -> Result<Balance, Stall>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let sum = self.sum_frobenius(lambda, position, powers, plane, error);
        sum.map(|(balance, _)| balance).ok_or(Stall::Unresolved(self.mesh.sampler().shown(position)))
    }
}

impl Planner {
    /// Whether no solution oscillates at a regular singular point, whose series reaches a position.
    pub(crate) fn has_real_exponents(&self, lambda: f64, position: Position) -> bool {
        if self.system().is_some() {
            return true;
        }
        let expansion = self.end.expansion(-position.at.abs().log2() as i32);
        expansion.is_some_and(|expansion| expansion.leading.exponents(Cx::real(lambda)).is_real)
    }

    /// At a regular singular point: the indicial polynomial for λ = 0, the factor of −λ in its constant, and the root
    /// of the distance in which the series runs.
    pub fn indicial_polynomial(&self) -> Option<(Vec<f64>, f64, usize)> {
        let expansion = self.outlook.survey.operator.right.as_ref().and_then(|_| {
            // Far outside its circle of convergence the series overflows.
            (1..=LAST_OCTAVE)
                .step_by(8)
                .find_map(|octave| self.end.expansion(octave).filter(|own| own.leading.weight.is_finite()))
        })?;
        Some((expansion.leading.polynomial.clone(), expansion.leading.weight, expansion.root))
    }

    /// The plan that starts as far from a regular singular point as its series converges well.
    pub(crate) fn by_frobenius(&self, lambda: Cx<f64>, request: &Request) -> Option<Plan> {
        self.by_continued_frobenius(lambda, &[], request)
    }

    /// The same for any λ, with the exponents that were continued to it.
    pub fn by_continued_frobenius(
        &self,
        lambda: Cx<f64>,
        continued: &[Cx<f64>],
        request: &Request,
    ) -> Option<Plan> {
        if let Some(system) = self.system() {
            return self.by_block_frobenius(system, lambda, request);
        }
        let span = self.outlook.span.filter(|_| self.outlook.survey.operator.right.is_some())?;
        let (mut plane, mut octave) = (Plane::<Dual<f64>>::new(self.mesh.nu()), 1);
        plane.continued.extend(continued);
        while octave <= LAST_OCTAVE {
            let position = Position { span, at: -1.0.scale_by_two(-octave) };
            octave += 1;
            if !self.outlook.is_settled(position) || position < request.floor || position < request.from {
                continue;
            }
            let expansion = self.end.expansion(octave - 1)?;
            // The formulas' own values show a power that lies beyond the series, up to their rounding.
            if expansion.missed.iter().any(|&missed| {
                !(missed
                    < 1e-14 * (1.0 + (self.mesh.sampler().x(position) * self.outlook.depth(position)).abs()))
            }) {
                continue;
            }
            let (_, sizes) = self.end.sum_frobenius(
                Dual::variable(lambda),
                position,
                TRIAL_POWERS,
                &mut plane,
                &mut [0.0],
            )?;
            let gain = |(k, size): (usize, &f64)| -0.5 * size.log2() * expansion.root as f64 / (k + 1) as f64;
            let later = || sizes.iter().enumerate().skip(sizes.len() / 2).map(gain);
            let gain = if later().any(f64::is_nan) { -8.0 } else { later().fold(8.0, f64::min) };
            if gain >= BITS_PER_POWER && sizes.iter().all(|&size| size < 4.0) {
                let powers = ((2.0 - request.goal) / gain) as usize + LAST_POWERS + 1;
                return Some(Plan::at(
                    position,
                    Start::Frobenius(powers.max(TRIAL_POWERS / 2)),
                    f64::NEG_INFINITY,
                ));
            }
            // Each halving gains one bit a power.
            octave += (BITS_PER_POWER - gain - 1.0).clamp(0.0, 8.0) as i32;
        }
        None
    }
}

#[test]
fn a_divisor_vanishes_where_twice_the_exponent_is_a_power_of_the_series() {
    assert_eq!(least_divisor(&[Cx::real(1.5)], 1, 1), 0.0);
    assert_eq!(least_divisor(&[Cx::real(1.5)], 1, 5), 2.0);
    assert_eq!(least_divisor(&[Cx::new(0.75, 0.125)], 2, 1), 0.25);
    assert_eq!(least_divisor(&[Cx::real(-1.0)], 1, 1), 3.0);
    assert_eq!(least_divisor(&[], 1, 1), f64::INFINITY);
}
