//! A piecewise polynomial in every precision: the spline through a table, or one whose pieces are given.

mod data;
mod decimals;
mod doubles;
mod enclosed;
mod interpolation;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use titchmarsh_numbers::{Analytic, Jet};

use crate::Interval;
use data::Data;
pub use decimals::Decimals;
use doubles::Doubles;
use enclosed::{Enclosed, Expansion};
use interpolation::{MAX_DEGREE, shift};

/// Balls of a width are tried only for a scalar that leaves them this many bits to lose.
const SPARE_BITS: u32 = 64;
/// An argument may pass an end of the table by this part of its size, which is its rounding.
const OVERSHOOT: f64 = 4.0 * f64::EPSILON;
/// Two pieces meet if they differ by no more than this many times their rounding.
const JOINED: f64 = 256.0;
/// A piece swings if it leaves the range of the nearest four values by more than this part of that range,
const SWING: f64 = 0.5;
/// and by more than this part of the range of the middle half of all values.
const VISIBLE_SWING: f64 = 0.01;

/// It is cheap to clone, equal only to its clones, and worked out in each precision when that is first needed. The
/// number says how often it has been differentiated.
#[derive(Clone)]
pub struct Spline(Arc<Inner>, usize);

struct Inner {
    data: Data,
    doubles: OnceLock<Doubles>,
    enclosed: (OnceLock<Enclosed<4>>, OnceLock<Enclosed<8>>, OnceLock<Enclosed<20>>),
}

impl PartialEq for Spline {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) && self.1 == other.1
    }
}

impl Eq for Spline {}

impl fmt::Debug for Spline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Spline({} pieces of degree {})", self.0.data.pieces(), self.degree())
    }
}

impl Spline {
    fn of(data: Data) -> Self {
        Self(Arc::new(Inner { data, doubles: OnceLock::new(), enclosed: Default::default() }), 0)
    }

    /// The straight lines through two or more finite points, whose x rises.
    pub fn linear(x: Decimals, y: Decimals) -> Self {
        Self::of(Data { knots: x.into(), numbers: y.into(), degree: 1, interpolates: true })
    }

    /// The pieces between two or more rising knots. Each has as many finite coefficients as the others, which belong to
    /// rising powers of the distance from its start.
    pub fn of_pieces(knots: Decimals, coefficients: Decimals) -> Self {
        let degree = coefficients.values().len() / (knots.values().len() - 1) - 1;
        Self::of(Data { knots: knots.into(), numbers: coefficients.into(), degree, interpolates: false })
    }

    /// The not-a-knot spline of an odd degree through the same points. If they are too few, it is the one polynomial
    /// through them. Pieces that were given stay as they are.
    pub fn of_degree(&self, degree: usize) -> Self {
        let (data, degree) = (&self.0.data, degree.min(MAX_DEGREE).min(self.0.data.pieces()));
        if data.interpolates && degree != data.degree {
            Self::of(Data { degree, ..data.clone() })
        } else {
            self.clone()
        }
    }

    /// The derivative of a spline that has no jumps. It has values and ranges, and no pieces to write out.
    pub(crate) fn derivative(&self) -> Option<Self> {
        let doubles = self.doubles();
        let is_joined = |i: usize| {
            let (before, noise) = (doubles.piece(i - 1), doubles.noise[i - 1] + doubles.noise[i]);
            (before.iter().sum::<f64>() - doubles.piece(i)[0]).abs() <= JOINED * noise
        };
        (self.1 > 0 || self.interpolates() || (1..self.0.data.pieces()).all(is_joined))
            .then(|| Self(self.0.clone(), self.1 + 1))
    }

    /// The degree of its pieces.
    pub fn degree(&self) -> usize {
        self.0.data.degree
    }

    /// Whether it goes through points, and was not given by its pieces.
    pub fn interpolates(&self) -> bool {
        self.0.data.interpolates
    }

    /// Where its pieces begin and end.
    pub fn knots(&self) -> &Decimals {
        &self.0.data.knots
    }

    /// The values at the knots if it interpolates, and else the coefficients of its pieces.
    pub fn numbers(&self) -> &Decimals {
        &self.0.data.numbers
    }

    /// The first and the last knot.
    pub fn ends(&self) -> [f64; 2] {
        [0, self.0.data.pieces()].map(|index| self.knots().values()[index])
    }

    /// Whether it holds at an argument whose terms have this size.
    pub(crate) fn covers(&self, u: f64, size: f64) -> bool {
        let [first, last] = self.ends();
        u.is_finite() && first - OVERSHOOT * size <= u && u <= last + OVERSHOOT * size
    }

    /// The value at the start of a piece, in decimal.
    pub(crate) fn start_of(&self, piece: usize) -> String {
        self.numbers().text(self.0.data.start_of(piece))
    }

    /// The piece that holds an argument, or else the nearest.
    pub(crate) fn piece_at(&self, u: f64) -> usize {
        self.knots().values()[1..self.0.data.pieces()].partition_point(|&knot| knot <= u)
    }

    /// The indices of the inner knots in a closed interval.
    pub(crate) fn knots_in(&self, u: Interval) -> Range<usize> {
        self.piece_at(u.lo.next_down().next_down()) + 1..self.piece_at(u.hi.next_up()) + 1
    }

    fn doubles(&self) -> &Doubles {
        self.0.doubles.get_or_init(|| Doubles::new(&self.0.data))
    }

    /// A piece from the narrowest balls that leave it so many bits.
    fn enclosed(&self, piece: usize, bits: u32) -> &[Expansion] {
        let (Inner { data, enclosed, .. }, size) = (&*self.0, self.doubles().noise[piece] / f64::EPSILON);
        let serves = |numbers: &&[Expansion]| {
            numbers[..=data.degree].iter().all(|own| own.error <= size.log2() - f64::from(bits))
        };
        let fits = |limbs: u32| bits + SPARE_BITS <= 64 * limbs;
        let narrow = || fits(4).then(|| enclosed.0.get_or_init(|| Enclosed::new(data)).piece(data, piece));
        let middle = || fits(8).then(|| enclosed.1.get_or_init(|| Enclosed::new(data)).piece(data, piece));
        let found = narrow().filter(serves).or_else(|| middle().filter(serves));
        found.unwrap_or_else(|| enclosed.2.get_or_init(|| Enclosed::new(data)).piece(data, piece))
    }

    /// Number k of a piece: its coefficients in powers of s from 0 to 1, then its first knot and its width.
    #[inline]
    pub(crate) fn number<T: Analytic>(&self, piece: usize, k: usize) -> T {
        if T::BITS > f64::MANTISSA_DIGITS {
            return self.enclosed(piece, T::BITS)[k].value();
        }
        let knots = &self.knots().values()[piece..];
        T::from_f64(match k.checked_sub(self.degree() + 1) {
            None => self.doubles().piece(piece)[k],
            Some(0) => knots[0],
            Some(_) => knots[1] - knots[0],
        })
    }

    /// A knot other than the last.
    pub(crate) fn knot<T: Analytic>(&self, index: usize) -> T {
        self.number(index, self.degree() + 1)
    }

    /// The coefficients in s of one piece at u + step · s.
    fn series<T: Analytic>(&self, piece: usize, u: T, step: T) -> Vec<T> {
        let mut series: Vec<T> = (0..=self.degree()).map(|k| self.number(piece, k)).collect();
        let width: T = self.number(piece, self.degree() + 2);
        for _ in 0..self.1 {
            series = (1..series.len()).map(|k| series[k].mul_count(k) / width).chain([T::zero()]).collect();
        }
        shift(&mut series, (u - self.knot(piece)) / width, step / width);
        series
    }

    /// The series in s at u + step · s of the piece that holds u. A ball may lie in several, and has none.
    #[inline(never)]
    pub(crate) fn jet<T: Analytic>(&self, u: T, step: T, length: usize) -> Jet<T> {
        if T::ENCLOSES {
            return Jet::constant(T::from_f64(f64::NAN));
        }
        let piece = self.piece_at(u.to_f64());
        let is_before = T::BITS > f64::MANTISSA_DIGITS && piece > 0 && (u - self.knot(piece)).to_f64() < 0.0;
        Jet::new(self.series(piece - usize::from(is_before), u, step), length)
    }

    /// The value at a constant, which is not finite outside the table.
    #[inline(never)]
    pub(crate) fn value<T: Analytic>(&self, u: T) -> T {
        if !self.covers(u.to_f64(), u.magnitude()) {
            return T::from_f64(f64::NAN);
        } else if !T::ENCLOSES {
            return self.jet(u, T::zero(), 1).value();
        }
        let (at, room) = (u.to_f64(), 1e-13 * u.magnitude() + (u - u.without_radius()).magnitude());
        let (first, last) = (self.piece_at(at - room), self.piece_at(at + room));
        let of = |piece: usize| self.series(piece, u, T::zero())[0];
        let is_before = |piece: usize| {
            (u - self.knot(piece)).recip().is_finite() && (u - self.knot(piece)).to_f64() < 0.0
        };
        let is_after = |piece: usize| (u - self.knot(piece)).recip().is_finite() && !is_before(piece);
        let possible = (first..=last)
            .filter(|&own| (own == first || !is_before(own)) && (own == last || !is_after(own + 1)));
        possible.map(of).reduce(|all, own| all.enclosing(own - all)).unwrap_or(T::from_f64(f64::NAN))
    }

    /// Its values on an interval.
    pub(crate) fn range(&self, u: Interval) -> Interval {
        let (doubles, knots) = (self.doubles(), self.knots().values());
        let within = |i: usize, lo: f64, hi: f64| {
            let width = knots[i + 1] - knots[i];
            doubles.within(i, (lo - knots[i]) / width, (hi - knots[i]) / width)
        };
        let first = self.piece_at(u.lo);
        if self.1 > 0 {
            let of_piece = |i: usize| {
                let (lo, hi) = (u.lo.max(knots[i]), u.hi.min(knots[i + 1]));
                let series = self.series(i, lo.midpoint(hi), 0.5 * (hi - lo));
                let noise =
                    doubles.noise[i] * (self.degree() as f64 / (knots[i + 1] - knots[i])).powi(self.1 as i32);
                let spread = series[1..].iter().map(|c| c.abs()).sum::<f64>() + noise;
                Interval::between(series[0] - spread, series[0] + spread)
            };
            return (first + 1..=self.piece_at(u.hi)).map(of_piece).fold(of_piece(first), Interval::hull);
        }
        if u.hi < knots[first + 1] || first + 2 == knots.len() {
            return within(first, u.lo, u.hi);
        }
        let last = self.piece_at(u.hi);
        doubles.hull(
            within(first, u.lo, knots[first + 1]).hull(within(last, knots[last], u.hi)),
            first + 1..last,
        )
    }

    /// The place at which it swings furthest outside the values nearby, and its value there, if it does so by much.
    pub fn swing(&self) -> Option<[f64; 2]> {
        let (x, y) = (self.knots().values(), Some(self.numbers().values()).filter(|_| self.interpolates())?);
        let span = |values: &[f64]| values.iter().map(|&y| Interval::between(y, y)).reduce(Interval::hull);
        let mut worst = (0.0, [0.0; 2]);
        for i in 0..x.len() - 1 {
            let near =
                span(&y[i.saturating_sub(1).min(y.len().saturating_sub(4))..(i + 3).max(4).min(y.len())])?;
            for s in [0.25, 0.5, 0.75] {
                let value = self.doubles().piece(i).iter().rev().fold(0.0, |sum, c| sum * s + c);
                if near.distance(value)
                    > (SWING * near.width()).max(worst.0).max(16.0 * self.doubles().noise[i])
                {
                    worst = (near.distance(value), [x[i] + s * (x[i + 1] - x[i]), value]);
                }
            }
        }
        (worst.0 > 0.0).then_some(())?;
        let mut sorted = y.to_vec();
        let [low, high] = [1, 3].map(|k| *sorted.select_nth_unstable_by(y.len() * k / 4, f64::total_cmp).1);
        let usual = if high - low > 1e-6 * span(y)?.width() { high - low } else { span(y)?.width() };
        (worst.0 > VISIBLE_SWING * usual).then_some(worst.1)
    }
}

#[test]
fn the_ranges_and_the_balls_hold_the_values() {
    use titchmarsh_numbers::{Ball, Field, Wide};
    let mut random = fastrand::Rng::with_seed(2);
    for degree in [1, 3, 5, 7] {
        // Steps that differ by a factor of up to a thousand.
        let steps = (0..40).scan(3.0, |x, _| Some(*x).inspect(|_| *x += 1e-3_f64.powf(random.f64())));
        let x: Vec<f64> = steps.collect();
        let y: Vec<f64> = x.iter().map(|x| x.sin()).collect();
        let spline = Spline::linear(x.clone().into(), y.into()).of_degree(degree);
        for _ in 0..40 {
            let [a, b] = [(); 2].map(|()| x[0] + (x[39] - x[0]) * random.f64());
            let u = a + (b - a) * random.f64();
            let (exact, ball) = (spline.value(Wide::<4>::from_f64(u)), spline.value(Ball::<2>::from_f64(u)));
            assert_eq!(spline.range(Interval::between(a, b)).distance(exact.to_f64()), 0.0);
            assert_eq!(spline.range(Interval::from_f64(u)).distance(exact.to_f64()), 0.0, "{degree} {u}");
            assert!(
                (ball.resize::<4>() - Ball::exact(exact)).has_zero() && ball.radius().magnitude() < 1e-30
            );
        }
    }
}
