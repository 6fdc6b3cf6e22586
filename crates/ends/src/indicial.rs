//! The equation next to an end at which its solutions are like powers of the distance t.
//!
//! Let p_ν = p̂ t^α/ι and p_a = P_a p̂ t^(α − 2ν + 2a), with ι → 1, and put κ = α − 2ν + 1. With constant P_a, t^r is a
//! solution if τ = −(r + κ/2)² is a root of the indicial polynomial Σ P_a Π_{j<a} (τ + (κ/2 + j)²). That has the form of
//! the frozen equation's polynomial, so the same roots and the same first stage serve. In the variables
//! M_ab = p̂ t^(κ + a + b) M̂_ab, with u the last column of M̂, Riccati's equation is
//!
//! ```text
//! t M̂′_ab + (κ + a + b) M̂_ab = δ_ab P_a − M̂_{a−1,b} − M̂_{a,b−1} − ι u_a u_b.
//! ```
//!
//! t is negative before a finite end, which takes care of the direction of x.

use titchmarsh_diagonalize::{Roots, Series, decaying_roots};
use titchmarsh_numbers::{Amplitude, Analytic, Cx, Field, MAX_LANES, Packed, Real};
use titchmarsh_operator::MAX_NU;
use titchmarsh_transport::Balance;

/// Exponents that were continued in doubles have this many bits right.
const CONTINUED_BITS: u32 = 14;

/// Exponents below this size are next to a double root.
const DOUBLE_ROOT: f64 = 0.05;

/// The leading terms of the equation at a distance.
#[derive(Clone, Debug)]
pub(crate) struct Indicial<T> {
    pub kappa: T,
    /// The coefficients of the polynomial at λ = 0, of which the last is one.
    pub polynomial: Vec<T>,
    /// The sum of the moduli of the terms in its constant.
    pub summands: f64,
    /// The constant has −λ times this besides.
    pub weight: T,
    /// t.
    pub distance: T,
    /// p̂ t^κ.
    pub scale: T,
    /// The coefficients have been divided by two to this power.
    pub gauge: i32,
    /// Whether the end is known not to oscillate, so that exponents next to a double root count as real.
    pub never_oscillates: bool,
}

/// The polynomial for P_0 to P_(ν−1), and for each coefficient the sum of the moduli of its terms.
pub(crate) fn polynomial<T: Real>(kappa: T, lower: &[T]) -> (Vec<T>, Vec<T>) {
    let horner = |part: fn(T) -> T| {
        let mut sum = vec![T::one()];
        for (j, &p) in lower.iter().enumerate().rev() {
            let shift = (kappa.div_count(2) + T::from_f64(j as f64)).powi(2);
            sum.insert(0, part(p));
            (0..sum.len() - 1).for_each(|k| sum[k] = sum[k] + shift * sum[k + 1]);
        }
        sum
    };
    (horner(|p| p), horner(Real::abs))
}

/// The exponents r + κ/2 at one λ, as far as a plan needs them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exponents {
    /// The least real part, which is half the damping for each factor e in t.
    pub decay: f64,
    /// The least and the greatest modulus.
    pub least: f64,
    pub most: f64,
    /// Whether λ is real and no solution oscillates.
    pub is_real: bool,
}

impl<T: Real> Indicial<T> {
    /// The number of roots τ that are zero for every λ.
    fn zeros(&self) -> usize {
        if self.weight.is_zero() { self.polynomial.iter().take_while(|c| c.is_zero()).count() } else { 0 }
    }

    /// The exponents with a negative real part, apart from the zeros, and how many bits of them are right.
    fn roots(&self, lambda: Cx<T>, continued: &[Cx<f64>], roots: &mut [Cx<f64>; MAX_NU]) -> (Exponents, u32) {
        let rest = &self.polynomial[self.zeros()..];
        let higher: Vec<f64> = rest[1..].iter().map(|c| c.to_f64()).collect();
        let lowest = (Cx::real(rest[0]) - lambda.scale(self.weight)).to_double();
        let least = if self.zeros() > 0 { 0.0 } else { f64::INFINITY };
        let mut all = Exponents { decay: least, least, most: 0.0, is_real: lambda.im.is_zero() };
        if higher.is_empty() {
            return (all, 48);
        }
        let found = if continued.is_empty() {
            decaying_roots(lowest, &higher, roots)
        } else {
            roots[..continued.len()].copy_from_slice(continued);
            Roots { is_real: false, bits: CONTINUED_BITS }
        };
        for root in &roots[..higher.len()] {
            (all.decay, all.least, all.most) =
                (all.decay.min(root.re.abs()), all.least.min(root.abs()), all.most.max(root.abs()));
        }
        (
            Exponents {
                is_real: all.is_real && (found.is_real || self.never_oscillates && all.least < DOUBLE_ROOT)
                    || lowest.is_zero(),
                ..all
            },
            found.bits,
        )
    }

    pub(crate) fn exponents(&self, lambda: Cx<T>) -> Exponents {
        self.roots(lambda, &[], &mut [Cx::zero(); MAX_NU]).0
    }

    /// Writes M̂, by columns, for the solutions that the end admits, or for those with `continued` exponents if any are
    /// given, and returns the exponents in each lane.
    pub(crate) fn solve<A>(
        &self,
        lambda: A,
        continued: &[Cx<f64>],
        bits: u32,
        matrix: &mut [A],
    ) -> [Exponents; MAX_LANES]
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (nu, zeros) = (self.polynomial.len() - 1, self.zeros());
        let (count, mut by_lane, mut known) = (nu - zeros, [[Cx::zero(); MAX_NU]; MAX_LANES], u32::MAX);
        let mut exponents = [Exponents { decay: 0.0, least: 0.0, most: 0.0, is_real: false }; MAX_LANES];
        for lane in 0..A::Part::WIDTH {
            let bits;
            (exponents[lane], bits) = self.roots(lambda.value_in(lane), continued, &mut by_lane[lane]);
            known = known.min(bits);
        }
        // The monic polynomial whose roots are the exponents r + κ/2 that are wanted.
        let mut monic = vec![A::zero(); nu + 1];
        monic[nu] = A::one();
        if count > 0 {
            let mut series = Series::<A>::new(count);
            let lower = series.prepare(0, false).0;
            lower.iter_mut().zip(&self.polynomial[zeros..]).for_each(|(to, &c)| *to = A::from_element(c));
            lower[0] -= lambda * A::from_element(self.weight);
            let root = |a: usize| {
                let part = |pick: fn(Cx<f64>) -> f64| {
                    A::Part::from_lanes(|lane| T::from_f64(pick(by_lane[lane][a])))
                };
                A::from_complex(Cx::new(part(|z| z.re), part(|z| z.im)))
            };
            let polish = bits.div_ceil(known + 4).next_power_of_two().ilog2() + 1;
            series.solve(&(0..count).map(root).collect::<Vec<_>>(), polish, A::Part::one());
            for b in 0..count {
                let is_mirrored = self.distance < T::zero() && (count - b) % 2 == 1;
                monic[zeros + b] =
                    if is_mirrored { series.entry(b, count - 1) } else { -series.entry(b, count - 1) };
            }
        }
        // In the basis r (r − 1) … (r − b + 1) its coefficients are minus the last column.
        for b in 0..nu {
            let node = A::from_element(self.kappa.div_count(2) + T::from_f64(b as f64));
            (b..nu).rev().for_each(|k| monic[k] = monic[k].add_product(node, monic[k + 1]));
            matrix[(nu - 1) * nu + b] = -monic[b];
        }
        complete(nu, self.kappa, matrix, |a, b| -(monic[a] * monic[b]));
        exponents
    }

    /// Turns M̂ into M. Returns the norm that suits it, and what that makes of an error of one in each entry of M̂.
    pub(crate) fn unscale<A>(
        &self,
        exponents: &[Exponents],
        matrix: &mut [A],
    ) -> (Balance, impl Fn(usize) -> f64 + use<T, A>)
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let nu = self.polynomial.len() - 1;
        for (k, entry) in matrix.iter_mut().enumerate() {
            *entry *= A::from_element(self.scale * self.distance.powi((k / nu + k % nu) as i32));
        }
        let rate = exponents.iter().map(|all| all.most).fold(0.5 * self.kappa.magnitude(), f64::max).max(1.0);
        let (length, mut heights) = (self.distance.log2_abs(), [f64::NEG_INFINITY; MAX_NU]);
        heights[nu - 1] = self.scale.log2_abs() + (2 * nu - 1) as f64 * length;
        let size = heights[nu - 1] + 2.0 * nu as f64 * (rate.log2() - length);
        (Balance::new(size.exp2(), &heights[..nu]).in_gauge(self.gauge), move |k| {
            rate.powi((k / nu + k % nu) as i32 + 1 - 2 * nu as i32)
        })
    }
}

impl<T: Real> Indicial<T> {
    /// What the rounding of the polynomial's constant does to the solutions. Next to a double root that is its square root.
    pub(crate) fn rounding(&self, lambda: Cx<T>, exponents: &Exponents) -> T {
        let rate = exponents.most.max(0.5 * self.kappa.magnitude()).max(1.0);
        let terms = self.summands + lambda.magnitude() * self.weight.magnitude();
        let noise = T::epsilon() * T::from_f64(4.0 * terms / rate.powi(2 * self.polynomial.len() as i32 - 2));
        T::epsilon().mul_count(4)
            + if terms > 0.0 { noise / (T::from_f64(exponents.least / rate) + noise.sqrt()) } else { noise }
    }
}

/// Fills in a symmetric matrix from its last column by (shift + a + b) M_ab = F_ab − M_{a−1,b} − M_{a,b−1} for a < b.
#[inline(always)]
pub(crate) fn complete<T: Real, A: Amplitude<Part: Packed<Element = T>>>(
    nu: usize,
    shift: T,
    matrix: &mut [A],
    source: impl Fn(usize, usize) -> A,
) {
    for a in 0..nu {
        for b in (a + 1..nu).rev() {
            let above = if a > 0 { matrix[b * nu + a - 1] } else { A::zero() };
            let factor = A::Part::splat(-(shift + T::from_f64((a + b) as f64)));
            matrix[(b - 1) * nu + a] = (source(a, b) - above).add_times(matrix[b * nu + a], factor);
            matrix[a * nu + b] = matrix[b * nu + a];
        }
    }
}

/// (t y″)″ t = 0 has the solutions 1, t, t log t and t², of which t and t² are principal.
#[test]
fn equal_exponents_leave_out_the_logarithm() {
    let (polynomial, _) = polynomial(-2.0, &[0.0, 0.0]);
    let indicial = Indicial {
        kappa: -2.0,
        polynomial,
        summands: 0.0,
        weight: 0.0,
        distance: -1.0,
        scale: 1.0,
        gauge: 0,
        never_oscillates: true,
    };
    let mut matrix = [Cx::<f64>::zero(); 4];
    indicial.solve(Cx::zero(), &[], 52, &mut matrix);
    // Both obey t² y″ = 2 t y′ − 2 y.
    assert!((matrix[2].re + 2.0).abs() < 1e-14 && (matrix[3].re - 2.0).abs() < 1e-14, "{matrix:?}");
}
