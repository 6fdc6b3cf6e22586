//! The closed form of section 9 for q = −x, at every even order n = 2ν.
//!
//! With z = λ + x the equation is y^(n) = (−1)^ν z y. Let N = n + 1, and let f_l be the integral of
//! exp(zt − (−1)^ν t^N/N) along the ray in the direction e_l = exp(iπ(2l + ν)/N). The differences
//! f_{l+1} − f_l for l < ν pass through the saddles with Re t ≤ 0, so they are the square-integrable
//! solutions, and f_l^(j)(0) = e_l^(j+1) N^((j+1)/N − 1) Γ((j+1)/N). At order 4 they are the paper's
//! (A.10) and (A.9), up to constant factors.
//!
//! The power series cancel for large |z|. So they are summed in wide floats, with a running bound on the
//! rounding, and in wider ones until that bound is below a double's.

use std::sync::OnceLock;

use nalgebra::DMatrix;
use num_complex::Complex64;
use titchmarsh_formula::{Formula, Point, Program};
use titchmarsh_numbers::{Cx, Field, Real, Square, Wide};

use crate::fault::{Fault, Unsupported};
use crate::scalar::{Matrix, norm};
use crate::weyl::{Estimate, component};

/// The closed form for one order, left end and boundary condition.
#[derive(Clone, Debug)]
pub struct Airy {
    left: Point,
    rows: DMatrix<f64>,
    /// Whether a double λ stands for the shortest decimal that prints it.
    decimal: bool,
    narrow: OnceLock<Table<Wide<2>>>,
    middle: OnceLock<Table<Wide<8>>>,
    wide: OnceLock<Table<Wide<32>>>,
}

/// For each solution, its derivatives of order 0 to n at z = 0, all times one constant.
type Table<T> = Vec<Vec<Cx<T>>>;

/// A sum, and the sum of the sizes of its terms.
#[derive(Clone, Copy)]
struct Tally<T> {
    value: Cx<T>,
    size: T,
}

fn size<T: Real>(z: Cx<T>) -> T {
    z.re.abs() + z.im.abs()
}

fn total<T: Field>(terms: impl Iterator<Item = T>) -> T {
    terms.fold(T::zero(), |sum, term| sum + term)
}

/// e^L Γ(a) = L^a Σ L^k/(a (a+1) ⋯ (a+k)), for 0 < a < 1. What lies beyond L = BITS is below rounding.
fn scaled_gamma<T: Real>(numerator: usize, denominator: usize) -> T {
    let (reach, a) = (T::BITS as usize, T::from_f64(numerator as f64).div_count(denominator));
    let (mut term, mut sum) = (a.recip(), T::zero());
    for k in 1..3 * reach {
        sum += term;
        term = term.mul_count(reach * denominator).div_count(numerator + k * denominator);
    }
    sum * T::from_f64(reach as f64).pow(a)
}

fn table<T: Real>(nu: usize) -> Table<T> {
    let period = 2 * nu + 1;
    let factor = |j: usize| {
        scaled_gamma::<T>(j, period) * T::from_f64(period as f64).pow(T::from_f64(j as f64).div_count(period))
    };
    let factors: Vec<T> = (1..period).map(factor).chain([T::zero()]).collect();
    let turn =
        |l: usize, j: usize| Cx::cis(T::pi().mul_count((2 * l + nu) * j % (2 * period)).div_count(period));
    let solution =
        |l| factors.iter().zip(1..).map(|(&factor, j)| (turn(l + 1, j) - turn(l, j)).scale(factor)).collect();
    (0..nu).map(solution).collect()
}

/// The derivatives of order below n at z, by y^(j+N)(0) = (−1)^ν (j + 1) y^(j)(0), as in (A.6).
/// They are scaled to a total size of 1.
fn derivatives<T: Real>(initial: &[Cx<T>], z: Cx<T>, halving_from: usize) -> Vec<Tally<T>> {
    let (period, nu) = (initial.len(), initial.len() / 2);
    let (mut at_zero, mut powers) = (initial.to_vec(), vec![Cx::one()]);
    let mut sums = vec![Tally { value: Cx::zero(), size: T::zero() }; 2 * nu];
    let mut last_felt = halving_from;
    for j in 0.. {
        let factor = at_zero[j % period];
        for (sum, &power) in sums.iter_mut().zip(powers.iter().rev()) {
            let term = factor * power;
            *sum = Tally { value: sum.value + term, size: sum.size + size(term) };
            last_felt = if size(term) > sum.size * T::epsilon() { last_felt.max(j) } else { last_felt };
        }
        if j > last_felt + period {
            break;
        }
        at_zero[j % period] = if nu % 2 == 0 { factor } else { -factor }.mul_count(j + 1);
        powers.push((powers[j] * z).div_count(j + 1));
    }
    let scale = total(sums.iter().map(|sum| sum.size)).recip();
    sums.iter().map(|sum| Tally { value: sum.value.scale(scale), size: sum.size * scale }).collect()
}

impl Airy {
    /// Prepares for a problem, which must have q = −x. `rows` is (A B), with orthonormal rows.
    pub fn new(q: &Formula, left: &Point, rows: DMatrix<f64>, decimal: bool) -> Result<Self, Unsupported> {
        let whole = q.piecewise(left)?;
        let is_line = |formula| Program::<Wide<2>>::new(formula).ok()?.as_line();
        match &whole.branches[..] {
            [only] if is_line(&only.formula) == Some((Wide::zero(), -Wide::one())) => {
                let (narrow, middle, wide) = Default::default();
                Ok(Self { left: left.clone(), rows, decimal, narrow, middle, wide })
            }
            _ => {
                Err(Unsupported::Setting(format!("the Airy closed form needs q = -x, not q = {}", q.text())))
            }
        }
    }

    /// M(λ) to the rounding of a double, where a real λ means λ + i0.
    pub fn matrix(&self, lambda: Complex64) -> Result<Estimate, Fault> {
        Estimate::reflect(lambda, |lambda| {
            let found = self.attempt(&self.narrow, lambda).or_else(|| self.attempt(&self.middle, lambda));
            found.or_else(|| self.attempt(&self.wide, lambda)).ok_or(Fault::Cancellation)
        })
    }

    /// (7.14) in one precision, unless too much cancels.
    fn attempt<T: Real>(&self, initial: &OnceLock<Table<T>>, lambda: Complex64) -> Option<Estimate> {
        let read = |part: f64| {
            if self.decimal { T::from_decimal(&format!("{part:e}")) } else { Some(T::from_f64(part)) }
        };
        let (nu, z) =
            (self.rows.nrows(), Cx::new(read(lambda.re)? + self.left.value::<T>().ok()?, read(lambda.im)?));
        // The largest term has about this index, and is about e to this power.
        let peak = z.abs().to_f64().powf(1.0 + 0.5 / nu as f64);
        if !(peak < f64::from(T::BITS)) {
            return None;
        }
        let halving_from = 2 * peak as usize + 4 * nu + 2;
        let solutions =
            initial.get_or_init(|| table(nu)).iter().map(|initial| derivatives(initial, z, halving_from));
        let solutions: Vec<_> = solutions.collect();
        let combine = |weight: &dyn Fn(usize, usize) -> f64| -> Vec<Vec<Tally<T>>> {
            let entry = |j: usize, y: &[Tally<T>]| {
                let term = |i| (T::from_f64(weight(j, i) * component(nu, i).1), y[component(nu, i).0]);
                let value = total((0..2 * nu).map(term).map(|(weight, y)| y.value.scale(weight)));
                Tally { value, size: total((0..2 * nu).map(term).map(|(weight, y)| y.size * weight.abs())) }
            };
            (0..nu).map(|j| solutions.iter().map(|y| entry(j, y)).collect()).collect()
        };
        let below = combine(&|j, i| self.rows[(j, i)]);
        let above = combine(&|j, i| if i < nu { -self.rows[(j, i + nu)] } else { self.rows[(j, i - nu)] });
        let inverse = Square::from_fn(nu, |j, k| below[j][k].value).inverse();
        let entry = |j: usize, k: usize| total((0..nu).map(|l| above[j][l].value * inverse[(l, k)]));
        let value = Matrix::from_fn(nu, nu, |j, k| entry(j, k).into());

        // A term takes a few roundings for each index before it, and the constants a few for each bit.
        let unit = T::epsilon().mul_count(64 * T::BITS as usize);
        let moved = |matrix: &[Vec<Tally<T>>]| {
            let row = |l: usize| total((0..nu).map(|k| size(inverse[(l, k)])));
            let column = |l: usize| total(matrix.iter().map(|row| row[l].size));
            (total((0..nu).map(|l| column(l) * row(l))) * unit).to_f64()
        };
        let (largest, below) = (norm(&value), moved(&below));
        let cancellation = moved(&above) + largest * below;
        let error = cancellation + 2.0 * f64::EPSILON * largest;
        (cancellation <= f64::EPSILON * largest && error.is_finite()).then_some(Estimate { value, error })
    }
}

#[test]
fn the_second_solution_at_order_four_has_the_constants_of_the_paper() {
    // c_r/c_0 of (A.7), by mpmath.
    let ratios = [1.0, -1.0786533908310756, 0.4995786904373685, -0.11101378837403214];
    let solution = &table::<Wide<2>>(2)[1];
    for (r, (ratio, factorial)) in ratios.into_iter().zip([1.0, 1.0, 2.0, 6.0]).enumerate() {
        assert!((Complex64::from(solution[r] / solution[0]) / factorial - ratio).norm() < 1e-15);
    }
}
