//! A step of −y″ + q y = λ y for real λ, whose length does not shrink as λ grows.
//!
//! This is the method of constant perturbation (Ixaru, 1984), summed to all orders. With x = centre + h s the equation is
//! y″ = (Z + V) y, where Z = h² (q(centre) − λ) and V(0) = 0. Let e_m(Z) = ₀F₁(; m + 3/2; Z/4), so that e_−1 = cosh √Z,
//! and f_m = s^(2m + 1) e_m(Z s²)/(2m + 1)!!. Then f_m′ = s f_(m−1) and f_m″ − Z f_m = 2m f_(m−1). So the solutions that
//! start at the centre as 1 and as s are
//!
//! ```text
//! cosh(s √Z) + Σ C_m f_m  with  2 C_0′ = V,      and      Σ C_m f_m  with  C_0 = 1,
//! ```
//!
//! where 2s C_m′ + 2m C_m = V C_(m−1) − C_(m−1)″. The polynomials C_m do not depend on λ. They are found by rising total
//! degree in s, and converge as the Taylor series for Z = 0 does.

use std::f64::consts::{FRAC_1_PI, PI};

use titchmarsh_numbers::Packed;

use crate::{Cell, Region};

/// The highest total degree.
const MOST_DEGREE: usize = 64;
/// The most functions e_m that a step needs.
const MOST_FUNCTIONS: usize = MOST_DEGREE / 2 + 2;
/// Up to this √|Z| they are found downwards from their series, and from half of it on upwards from a sine. A range of λ over
/// which Z changes fourfold thus fits one way or the other.
const SERIES_REACH: f64 = 8.0;
/// The most terms of those series.
const MOST_TERMS: usize = 20;
/// The most that V may be, and that over √|Z| or 1. The second bounds what V does to Prüfer's angle, which then is within
/// π of 2 √−Z, so that the signs at the ends settle the number of zeros.
const MOST_VARIATION: [f64; 2] = [4.0, 1.2];
/// A term below this is dropped.
const NEGLIGIBLE: f64 = f64::EPSILON / 16.0;
/// What π has beyond its double.
const REST_OF_PI: f64 = 1.2246467991473532e-16;

/// `RATIOS[m + 1][k]` times Z is term k + 1 of the series of e_m over term k.
const RATIOS: [[f64; MOST_TERMS]; MOST_FUNCTIONS] = {
    let (mut table, mut k) = ([[0.0; MOST_TERMS]; MOST_FUNCTIONS], 0);
    while k < MOST_TERMS * MOST_FUNCTIONS {
        let (row, term) = (k / MOST_TERMS, k % MOST_TERMS);
        table[row][term] = 1.0 / (2 * (term + 1) * (2 * row + 2 * term + 1)) as f64;
        k += 1;
    }
    table
};

/// A matrix by rows for each half of a cell.
pub(crate) type Halves = [[f64; 4]; 2];

/// The factors of e_−1, e_0 and so on in the matrices that take (y; y′) from the centre to the left and to the right end,
/// with s pointing outwards. The entry y′ of the first solution has Z e_0 besides.
#[derive(Debug)]
pub(crate) struct Corrections {
    pub rows: Vec<Halves>,
    /// The sum of the moduli of the terms.
    size: f64,
}

/// Two sums of products.
fn products(factors: &[[f64; 2]], terms: &[[f64; 2]]) -> [f64; 2] {
    let ((factors, odd), (terms, last)) =
        (factors.as_flattened().as_chunks::<4>(), terms.as_flattened().as_chunks::<4>());
    let mut sums = [0.0; 4];
    if let ([a, b], [c, d]) = (odd, last) {
        (sums[0], sums[1]) = (a * c, b * d);
    }
    for (factor, term) in factors.iter().zip(terms) {
        sums = [0, 1, 2, 3].map(|c| sums[c] + factor[c] * term[c]);
    }
    [sums[0] + sums[2], sums[1] + sums[3]]
}

impl Corrections {
    /// From the series of V, unless the sum does not converge.
    pub(crate) fn new(series: &[f64]) -> Option<Self> {
        let (peak, most) = (1..series.len())
            .map(|lag| (lag, series[lag].abs()))
            .fold((0, 0.0), |best, own| if own.1 > best.1 { own } else { best });
        // On a short cell the terms are small, and yet all that couples y′ to y.
        let least = NEGLIGIBLE * most.min(1.0);
        let lags = series.iter().rposition(|c| c.abs() > least).unwrap_or(0);
        // Row m holds both solutions' terms in C_m f_m by their degree k. The sums are kept apart by the parity of k.
        let (mut terms, mut sums) = (Vec::with_capacity(20), [[[0.0; 4]; MOST_FUNCTIONS]; 2]);
        terms.push([[0.0; 2]; MOST_DEGREE + 1]);
        terms[0][1] = [0.0, 1.0];
        let falling: Vec<_> = (1..=lags).rev().map(|lag| [series[lag]; 2]).collect();
        let (mut k, mut last, mut size) = (2, 1, 1.0);
        while k <= lags + 2 || k <= last + peak + 2 {
            (k <= MOST_DEGREE).then_some(())?;
            terms.resize(k.div_ceil(2), [[0.0; 2]; _]);
            let (sums, mut weight) = (&mut sums[k % 2], 0.0);
            let mut term =
                [if (3..=lags + 2).contains(&k) { series[k - 2] / (2 * k - 2) as f64 } else { 0.0 }, 0.0];
            for m in 0..terms.len() {
                let (odd, power) = ((2 * m + 1) as i32 as f64, (k - 2 * m - 1) as i32 as f64);
                if m > 0 {
                    let count = lags.min(k - 2 * m - 1);
                    let slot = products(&falling[lags - count..], &terms[m - 1][k - 2 - count..k - 2]);
                    let (bend, share) =
                        ((power + 2.0) * (power + 1.0), 1.0 / ((2.0 * power + odd - 1.0) * odd));
                    term = [(slot[0] - bend * term[0]) * share, (slot[1] - bend * term[1]) * share];
                }
                for (c, own) in term.into_iter().enumerate() {
                    sums[m + 1][c] += own;
                    sums[m + 1][2 + c] += power * own;
                    sums[m][2 + c] += odd * own;
                }
                (terms[m][k], weight) = (term, weight + term[0].abs() + term[1].abs());
            }
            size += weight * k as f64;
            (last, k) = (if weight * k as f64 > least { k } else { last }, k + 1);
        }
        let row = |m: usize| {
            let (even, odd) = (sums[0][m], sums[1][m]);
            let constant = [[1.0, 0.0, 0.0, 1.0], [0.0, 1.0, 0.0, 0.0]].get(m).copied().unwrap_or_default();
            let mirrored = |c: usize| if c.is_multiple_of(2) { even[c] - odd[c] } else { odd[c] - even[c] };
            [
                [0, 1, 2, 3].map(|c| constant[c] + mirrored(c)),
                [0, 1, 2, 3].map(|c| constant[c] + (even[c] + odd[c])),
            ]
        };
        size.is_finite().then(|| Self { rows: (0..=last.div_ceil(2)).map(row).collect(), size })
    }
}

/// How the functions e_m are found for some values of λ.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Functions {
    /// The rows of the corrections that count.
    pub rows: usize,
    /// The last function and the terms of its series, unless they come from a sine.
    series: Option<(usize, usize)>,
}

impl Cell<f64> {
    /// The least and the greatest √|Z| for some real λ, and whether a sine serves them, if the cell is one such step.
    pub(crate) fn perturbed_phases(&self, region: Region) -> Option<([f64; 2], bool)> {
        let is_plain =
            self.nu() == 1 && self.profiles.len() == 1 && self.coupled.is_none() && self.gauge == 0;
        (is_plain && !(self.singular || self.is_tiny) && self.knots == 0).then_some(())?;
        let square = self.arm * self.arm;
        let [lo, hi] = [region.re[1], region.re[0]].map(|lambda| (self.shift - lambda) * square);
        let (least, most) = (lo.max(-hi).max(0.0).sqrt(), hi.max(-lo).sqrt());
        let is_wave = hi < 0.0 && least >= 0.5 * SERIES_REACH && most < 1e9;
        let allowed = MOST_VARIATION[0].min(MOST_VARIATION[1] * least.max(1.0));
        (self.profiles[0].spread * square <= allowed && (is_wave || most <= SERIES_REACH))
            .then_some(([least, most], is_wave))
    }

    pub(crate) fn corrections(&self) -> Option<&Corrections> {
        let make = || {
            let mut series: Vec<_> = self.samples[0].series.iter().map(|c| c * self.arm * self.arm).collect();
            series[0] = 0.0;
            Corrections::new(&series).map(Box::new)
        };
        self.corrections.get_or_init(make).as_deref()
    }
}

impl Corrections {
    /// What serves these phases, and the rounding of the sums in units of epsilon.
    pub(crate) fn functions(&self, ([least, most], is_wave): ([f64; 2], bool)) -> (Functions, f64) {
        let (mut rows, mut rounding) = (self.rows.len(), 2.0 * self.size);
        if is_wave {
            // e_m falls like (2m + 1)!!/k^(m + 1), while its error from the recurrence grows by (2m − 1)!!/k^m more.
            let (mut bound, mut growth) = (1.0, 1.0);
            rows = 2;
            for (m, row) in self.rows[1..].iter().enumerate() {
                let (size, odd) =
                    (row.as_flattened().iter().map(|c| c.abs()).sum::<f64>(), (2 * m + 1) as f64);
                bound *= odd / least;
                if size * bound.min(1.0) * most > NEGLIGIBLE {
                    (rows, rounding) = (m + 2, rounding + size * bound * growth);
                }
                growth *= (odd / least).max(1.0);
            }
            return (Functions { rows, series: None }, rounding);
        }
        // From here on the series cancel by less than e².
        let (top, mut term, mut terms) = (rows.max((2.0 * most) as usize), 1.0, 0);
        while terms < MOST_TERMS && term > NEGLIGIBLE * (most * most).min(1.0) {
            (term, terms) = (term * most * most * RATIOS[top - 1][terms], terms + 1);
        }
        (Functions { rows, series: Some((top, terms)) }, rounding)
    }
}

/// The nearest whole number.
#[inline(always)]
pub(crate) fn nearest<P: Packed>(value: P) -> P {
    let shift = P::from_f64(1.5 * (1_u64 << 52) as f64);
    (value + shift) - shift
}

/// The first terms of the series of two neighbouring functions.
#[inline(always)]
fn summed<P: Packed>(z: P, row: usize, terms: usize) -> [P; 2] {
    let mut sums = [P::one(); 2];
    for k in (0..terms).rev() {
        for j in 0..2 {
            sums[j] = P::one().add_product(sums[j], z * P::from_f64(RATIOS[row + j][k]));
        }
    }
    sums
}

/// Room for the functions.
pub(crate) type Room<P> = [P; MOST_FUNCTIONS];

impl Functions {
    /// Writes e_−1, e_0 and so on, perhaps all with the other sign, which cancels between the halves. `phase` is √|Z|.
    #[inline(always)]
    pub(crate) fn write<P: Packed>(&self, z: P, phase: P, e: &mut Room<P>) {
        // e_(m−2) = e_(m−1) + Z e_m/((2m − 1)(2m + 1)).
        if let Some((top, terms)) = self.series {
            [e[top - 1], e[top]] = summed(z, top - 1, terms);
            for j in (2..=top).rev() {
                e[j - 2] =
                    e[j - 1].add_product(e[j], z * P::from_f64(4.0 * RATIOS[j - 2][0] * RATIOS[j - 1][0]));
            }
            return;
        }
        let turns = nearest(phase * P::from_f64(FRAC_1_PI));
        let rest = phase.sub_product(turns, P::from_f64(PI)).sub_product(turns, P::from_f64(REST_OF_PI));
        let ([cosine, ratio], inverse) = (summed(-(rest * rest), 0, 11), phase.recip());
        (e[0], e[1]) = (cosine, ratio * rest * inverse);
        let factor = inverse * inverse;
        for j in 2..=self.rows {
            e[j] = (e[j - 1] - e[j - 2]) * (factor * P::from_f64(((2 * j - 3) * (2 * j - 1)) as i32 as f64));
        }
    }
}

/// The matrix of one half, by rows, and its derivative by Z.
#[inline(always)]
pub(crate) fn of_half<P: Packed>(rows: &[Halves], half: usize, z: P, e: &Room<P>) -> [[P; 4]; 2] {
    let [mut matrix, mut change] = [[P::zero(); 4]; 2];
    for (j, row) in rows.iter().enumerate().rev() {
        let slope = e[j + 1] * P::from_f64(RATIOS[j][0]);
        for c in 0..4 {
            matrix[c] = matrix[c].add_product(e[j], P::from_f64(row[half][c]));
            change[c] = change[c].add_product(slope, P::from_f64(row[half][c]));
        }
    }
    matrix[2] = matrix[2].add_product(z, e[1]);
    change[2] = change[2].add_product(e[0] + e[1], P::from_f64(0.5));
    [matrix, change]
}

/// Against the Taylor series of the solutions in 256 bits.
#[test]
fn the_corrections_serve_every_phase() {
    use titchmarsh_numbers::{Analytic, Field, Wide};
    let mut random = fastrand::Rng::with_seed(7);
    for round in 0..200 {
        let ratio = 0.25 * random.f64();
        let term = |k: i32| if k == 0 { 0.0 } else { 6.0 * (random.f64() - 0.5) * ratio.powi(k - 1) };
        let series: Vec<f64> = (0..2 + 8 * (round % 4)).map(term).collect();
        let (is_wave, size) = (round % 2 == 0, random.f64());
        let phase = if is_wave { 4.0 + 40.0 * size * size } else { 8.0 * size };
        let z = if is_wave || round % 3 == 0 { -phase * phase } else { phase * phase };
        let corrections = Corrections::new(&series).expect("a sum");
        let ((functions, rounding), mut e) =
            (corrections.functions(([phase; 2], is_wave)), [0.0; MOST_FUNCTIONS]);
        functions.write(z, phase, &mut e);
        for (half, c) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let mut y = [1 - c, c].map(|own| Wide::<4>::from_f64(own as f64)).to_vec();
            for k in 0..220 {
                let factor =
                    |l: usize| if l == 0 { z } else { series[l] * (2.0 * half as f64 - 1.0).powi(l as i32) };
                let sum = (0..series.len().min(k + 1))
                    .fold(Wide::ZERO, |sum, l| sum + y[k - l] * Wide::from_f64(factor(l)));
                y.push(sum.div_count((k + 1) * (k + 2)));
            }
            let sum = |weight: fn(usize) -> usize| {
                y.iter().enumerate().fold(Wide::ZERO, |sum, (k, own)| sum + own.mul_count(weight(k))).to_f64()
            };
            let [matrix, _] = of_half(&corrections.rows[..functions.rows], half, z, &e);
            let (scale, exact) = (phase.max(1.0), [sum(|_| 1), sum(|k| k)]);
            let miss =
                |sign: f64| (scale * (sign * matrix[c] - exact[0])).hypot(sign * matrix[2 + c] - exact[1]);
            let allowed = (rounding + 1.5 * phase + 4.0) * f64::EPSILON * (scale * exact[0]).hypot(exact[1]);
            assert!(miss(1.0).min(miss(-1.0)) <= allowed, "{round} {z} {:e} {allowed:e}", miss(1.0));
        }
    }
}
