//! What a cell knows of a system whatever its scalar: bounds on the flow, and the values of λ for which it is one step.
//!
//! The flow is bounded by S + |λ − shift| W, entry by entry. The cell is one step while the Perron root of that, which
//! is its norm in the best scaling, times the half-length is at most the reach.

use std::sync::{Arc, OnceLock};

use titchmarsh_numbers::Square;
use titchmarsh_operator::{Hamiltonian, Magnitudes};

use crate::potential::{Potential, lowest};

/// The scaling treats every solution as changing by at least this much over a cell.
const LEAST_CHANGE: f64 = 0.03;
/// The weights are mended at once if the flow in them exceeds this over a step.
const MOST_CHANGE: f64 = 4.0;
/// The steps of the power method for the radius.
const POWERS: usize = 6;

/// What a cell knows of one coefficient.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Figures {
    pub centre: f64,
    pub spread: f64,
    pub truncation: f64,
    pub noise: f64,
}

/// A system on one cell.
#[derive(Debug)]
pub struct Coupled {
    /// The places of the coefficients.
    pub system: Arc<Hamiltonian>,
    figures: Vec<Figures>,
    /// The row, the column, and the entries of S and of W.
    bounds: Vec<(usize, usize, f64, f64)>,
    /// The λ from which the bounds count.
    pub(crate) shift: f64,
    /// For channels, q at the centre.
    potential: Potential,
    /// The lowest eigenvalue of q at its least, at the centre and at its greatest.
    floors: [OnceLock<f64>; 3],
    /// w and 1/p_ν at the centre, where they are multiples of I.
    multiples: [Option<f64>; 2],
}

/// Solves (rate − S) v = e without pivots, which is stable and blind to the units while the rate exceeds the Perron root.
struct Resolvent(Square<f64>);

impl Resolvent {
    fn new(bounds: &Magnitudes, rate: f64) -> Option<Self> {
        let n = 2 * bounds.size;
        let mut matrix = Square::diagonal(n, 1.0);
        bounds.entries.iter().for_each(|&(i, j, size)| matrix[(i, j)] -= size / rate);
        for k in 0..n {
            (matrix[(k, k)] > 0.0).then_some(())?;
            for j in k + 1..n {
                let factor = matrix[(k, j)] / matrix[(k, k)];
                if factor != 0.0 {
                    (k + 1..n).for_each(|i| matrix[(i, j)] -= matrix[(i, k)] * factor);
                }
            }
        }
        matrix.entries().iter().all(|entry| entry.is_finite()).then_some(Self(matrix))
    }

    /// Writes the rate times v.
    fn solve(&self, v: &mut [f64]) {
        let (matrix, n) = (&self.0, v.len());
        for k in 0..n {
            (k + 1..n).for_each(|i| v[i] -= matrix[(i, k)] / matrix[(k, k)] * v[k]);
        }
        for k in (0..n).rev() {
            v[k] /= matrix[(k, k)];
            (0..k).for_each(|i| v[i] -= matrix[(i, k)] * v[k]);
        }
    }
}

impl Coupled {
    pub(crate) fn new(system: Arc<Hamiltonian>, figures: Vec<Figures>) -> Self {
        // The centres and the spreads of B and of A.
        let sums = |elements: &[titchmarsh_operator::Element]| {
            let mut sums = [[0.0; 2]; 2];
            for element in elements {
                let (own, sum) = (figures[element.term], &mut sums[usize::from(element.has_lambda)]);
                *sum = [sum[0] + element.factor * own.centre, sum[1] + element.factor.abs() * own.spread];
            }
            (elements[0].row, elements[0].column, sums)
        };
        let (sums, n): (Vec<_>, _) = (system.entries().map(sums).collect(), 2 * system.size);
        let is_steady =
            |(i, j, [_, a]): &&(usize, usize, [[f64; 2]; 2])| i + j == n - 1 && a[1] < 0.5 * a[0].abs();
        let levels = sums.iter().filter(is_steady).map(|(_, _, [b, a])| -b[0] / a[0]);
        let [lo, hi] =
            levels.fold([f64::INFINITY, f64::NEG_INFINITY], |[lo, hi], own| [lo.min(own), hi.max(own)]);
        let shift = Some(lo.midpoint(hi)).filter(|shift| shift.is_finite()).unwrap_or(0.0);
        let bound = |&(i, j, [b, a]): &(usize, usize, [[f64; 2]; 2])| {
            (
                i,
                j,
                (b[0] + shift * a[0]).abs() + b[1] + if shift == 0.0 { 0.0 } else { shift.abs() * a[1] },
                a[0].abs() + a[1],
            )
        };
        let count = system.channels.unwrap_or(0);
        // The entries of A, and those of B in the rows of U_ν, are those of −w and of 1/p_ν.
        let multiple = |part: usize, rows: std::ops::Range<usize>| {
            let entries = || sums.iter().filter(|own| rows.contains(&own.0) && own.2[part][0] != 0.0);
            let first = entries().next().map_or(0.0, |own| own.2[part][0]);
            let is_multiple = entries().all(|own| own.0 + own.1 + 1 == n && own.2[part][0] == first);
            (count > 0 && is_multiple && entries().count() % count == 0).then_some(first.abs())
        };
        let multiples = [multiple(1, 0..n), multiple(0, system.size - count..system.size)];
        let of_q = sums.iter().filter(|own| own.0 + count >= n && own.1 < count);
        let potential = Potential::new(count, of_q.map(|&(i, j, [b, _])| (n - 1 - i, j, b[0])));
        let bounds = sums.iter().map(bound).collect();
        Self { system, figures, bounds, shift, potential, floors: Default::default(), multiples }
    }

    /// The bounds for |λ − shift| up to a distance.
    pub fn within(&self, distance: f64) -> Magnitudes {
        let entries = self.bounds.iter().map(|&(i, j, fixed, slope)| (i, j, fixed + distance * slope));
        Magnitudes { size: self.system.size, entries: entries.collect() }
    }

    /// W.
    pub fn slopes(&self) -> Magnitudes {
        Magnitudes {
            size: self.system.size,
            entries: self.bounds.iter().map(|own| (own.0, own.1, own.3)).collect(),
        }
    }

    /// A distance up to which the Perron root is at most a rate, if there is one. It is the reciprocal of the Perron
    /// root of K = (rate − S)⁻¹ W, which no positive v leaves above the greatest (K v)_i/v_i, or the like for K².
    pub(crate) fn radius(&self, rate: f64) -> Option<f64> {
        self.bounds.iter().all(|own| (own.2 + own.3).is_finite()).then_some(())?;
        if self.adiabatic().is_some() {
            return self.radius_of_channels(rate);
        }
        let (resolvent, n) = (Resolvent::new(&self.within(0.0), rate)?, 2 * self.system.size);
        let image = |v: &[f64]| {
            let mut image = vec![0.0; n];
            self.bounds.iter().for_each(|&(i, j, _, slope)| image[i] += slope / rate * v[j]);
            resolvent.solve(&mut image);
            image
        };
        let ratio = |new: &[f64], old: &[f64]| {
            new.iter().zip(old).filter(|pair| *pair.0 != 0.0).map(|(new, old)| new / old).fold(0.0, f64::max)
        };
        let (mut v, mut root) = (vec![1.0; n], f64::INFINITY);
        for _ in 0..POWERS {
            let (once, largest) =
                (image(&v), |v: &[f64]| v.iter().copied().fold(f64::MIN_POSITIVE, f64::max));
            let size = largest(&once);
            let next: Vec<f64> = once.iter().map(|entry| entry / size).collect();
            root = root.min(ratio(&once, &v)).min(ratio(&image(&next), &v).sqrt() * size.sqrt());
            v = next;
        }
        Some(1.0 / root)
    }

    /// The same for channels of order 2, without a factorisation. The square of the Perron root is at most
    /// ‖1/p‖ (‖q − shift · w‖ + distance ‖w‖), and the norm of a symmetric S at most the root of a row sum of S².
    fn radius_of_channels(&self, rate: f64) -> Option<f64> {
        let (m, n) = (self.system.size, 2 * self.system.size);
        let mut rows = vec![[0.0; 3]; n];
        for &(i, _, fixed, slope) in &self.bounds {
            rows[i] = [rows[i][0] + fixed, rows[i][1] + slope, 0.0];
        }
        self.bounds.iter().for_each(|&(i, j, fixed, _)| rows[i][2] += fixed * rows[n - 1 - j][0]);
        let most = |rows: &[[f64; 3]], k: usize| rows.iter().map(|row| row[k]).fold(0.0, f64::max);
        let (inverse, [q, weight, square]) = (most(&rows[..m], 0), [0, 1, 2].map(|k| most(&rows[m..], k)));
        let room = rate / inverse * rate - if square.is_normal() { square.sqrt() } else { q };
        (room > 0.0).then(|| room / weight)
    }

    /// The factors of the entries of z, from the weights of U.
    pub fn roots(&self, of_u: &[f64]) -> Vec<f64> {
        let roots = of_u[..self.system.size].iter().map(|weight| weight.sqrt());
        roots.clone().chain(roots.rev().map(f64::recip)).collect()
    }

    /// The roots that suit a cell of this length by itself.
    pub(crate) fn balanced(&self, distance: f64, length: f64) -> Vec<f64> {
        self.within(distance).roots(LEAST_CHANGE / length)
    }

    /// The roots after a step. Like V U⁻¹, they move by no more than the integral of the flow.
    pub(crate) fn across(&self, of_u: &[f64], distance: f64, length: f64) -> Vec<f64> {
        let (bounds, mut roots) = (self.within(distance), self.roots(of_u));
        bounds.sweep(&mut roots, |sum| 1.0 + sum * length);
        bounds.settle(&mut roots, MOST_CHANGE / length);
        roots
    }

    /// Weights near the given ones in which the norm of the flow is at most a rate, which must exceed the Perron root.
    pub fn weights_below(&self, of_u: &[f64], distance: f64, rate: f64) -> Vec<f64> {
        let (bounds, mut v, m) = (self.within(distance), self.roots(of_u), self.system.size);
        let Some(resolvent) = (bounds.rate(&v) > rate).then(|| Resolvent::new(&bounds, rate)).flatten()
        else {
            return of_u[..m].to_vec();
        };
        // S v ≤ rate · v, and the left vector is v reversed, so Schur's test bounds the norm.
        v.reverse();
        resolvent.solve(&mut v);
        (0..m).map(|a| v[2 * m - 1 - a] / v[a]).collect()
    }

    /// What the truncation of the coefficients does to the flow, and what their rounding and that of λ do, for
    /// |λ| = `modulus`. `epsilon` is the scalar's, in units of the working precision.
    pub(crate) fn errors(&self, roots: &[f64], modulus: f64, epsilon: f64) -> (f64, f64) {
        let (n, mut rows) = (roots.len(), vec![[0.0; 2]; roots.len()]);
        for element in &self.system.elements {
            let (own, row) = (self.figures[element.term], &mut rows[element.row]);
            let effect = element.factor.abs() * roots[element.row] * roots[n - 1 - element.column];
            let (effect, noise) = match element.has_lambda {
                true => (effect * modulus, own.noise + 0.5 * epsilon * (own.centre.abs() + own.spread)),
                false => (effect, own.noise),
            };
            *row = [row[0] + effect * own.truncation, row[1] + effect * noise];
        }
        let most = |k: usize| {
            rows.iter()
                .map(|row| row[k])
                .fold(0.0, |most, own| if own <= most || f64::is_nan(most) { most } else { own })
        };
        (most(0), most(1))
    }

    /// A coefficient's value at the centre.
    pub fn centre(&self, term: usize) -> f64 {
        self.figures[term].centre
    }

    /// A diagonal block of H for channels, times a sign, moved by `side` times what bounds its spread.
    fn block(&self, of_lambda: bool, first: usize, sign: f64, side: f64) -> Square<f64> {
        let rows = (first, self.system.channels.unwrap_or(0));
        let mut block = self.system.block(of_lambda, rows, |term, factor| sign * factor * self.centre(term));
        if side != 0.0 {
            let spread =
                self.system.block(of_lambda, rows, |term, factor| factor.abs() * self.figures[term].spread);
            (0..rows.1)
                .for_each(|a| block[(a, a)] += side * (0..rows.1).map(|b| spread[(a, b)]).sum::<f64>());
        }
        block
    }

    /// q at the centre, with w and 1/p_1, for channels of order 2 in which those are scalars.
    pub fn adiabatic(&self) -> Option<(&Potential, f64, f64)> {
        let [Some(weight), Some(inverse)] = self.multiples else { return None };
        (self.system.half_order() == 1).then_some((&self.potential, weight, inverse))
    }

    /// For channels, the lowest eigenvalues of q − λ w and of p_1 to p_ν, each moved by `side` times its spread.
    pub fn comparison(&self, lambda: f64, side: f64) -> Vec<f64> {
        let (count, nu) = (self.system.channels.unwrap_or(0), self.system.half_order());
        let floor =
            || *self.floors[(side + 1.0) as usize].get_or_init(|| lowest(self.block(false, 0, -1.0, side)));
        let weight = self.block(true, 0, -lambda.signum(), side).scale(lambda.abs());
        let first = match self.multiples[0] {
            Some(_) if lambda == 0.0 => floor(),
            Some(_) => floor() + (0..count).map(|a| weight[(a, a)]).fold(f64::INFINITY, f64::min),
            None => lowest(&self.block(false, 0, -1.0, side) + &weight),
        };
        let inverse = -lowest(self.block(false, 2 * self.system.size - count, -1.0, side));
        let middle = (1..nu).map(|k| lowest(self.block(false, k * count, -1.0, side)));
        std::iter::once(first).chain(middle).chain([1.0 / inverse.max(0.0)]).collect()
    }

    /// The greatest diagonal entries of A and of B_VV, which stand for w and 1/p_ν where a size is enough.
    pub(crate) fn sizes(&self) -> (f64, f64) {
        let diagonal = || self.bounds.iter().filter(|own| own.0 + own.1 + 1 == 2 * self.system.size);
        let inverses = diagonal().filter(|own| own.0 < self.system.size).map(|own| own.2);
        let usable = |size: f64| if size.is_normal() { size } else { 1.0 };
        (usable(diagonal().map(|own| own.3).fold(0.0, f64::max)), usable(inverses.fold(0.0, f64::max)))
    }
}
