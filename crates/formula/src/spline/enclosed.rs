//! A spline in ball arithmetic, from which every scalar with more bits than a double takes its numbers.

use std::sync::OnceLock;

use titchmarsh_numbers::{Analytic, Ball, Field, Real, Wide};

use super::data::Data;
use super::decimals::Decimals;
use super::interpolation::Basis;

/// Each double of an [`Expansion`] adds at least this many bits.
const BITS_PER_DOUBLE: i32 = 48;

/// A number in a form that any scalar can read: 2^exponent Σ d_k 2^(−48 k).
pub(super) struct Expansion {
    exponent: i32,
    doubles: Box<[f64]>,
    /// The binary logarithm of a bound on its error.
    pub error: f64,
}

impl Expansion {
    fn of<const L: usize>(ball: Ball<L>) -> Self {
        if !ball.is_finite() {
            return Self { exponent: 0, doubles: [f64::NAN].into(), error: f64::INFINITY };
        }
        let exponent = if ball.mid().is_zero() { 0 } else { ball.mid().log2_abs() as i32 };
        let (mut rest, mut doubles) = (ball.mid().scale_by_two(-exponent), Vec::new());
        // Each subtraction is exact, so nothing is left in the end.
        while !rest.is_zero() {
            doubles.push(rest.to_f64());
            rest = (rest - Wide::from_f64(rest.to_f64())).scale_by_two(BITS_PER_DOUBLE);
        }
        let error = if ball.is_exact() { f64::NEG_INFINITY } else { ball.radius().log2_reach() };
        Self { exponent, doubles: doubles.into(), error }
    }

    pub fn value<T: Analytic>(&self) -> T {
        let (two, unit) = (T::from_f64(2.0), T::from_f64(0.5_f64.powi(BITS_PER_DOUBLE)));
        let sum = self.doubles.iter().rev().fold(T::zero(), |sum, &d| T::from_f64(d).add_product(sum, unit));
        let value = sum * two.powi(self.exponent);
        if T::ENCLOSES && self.error.is_finite() {
            value.enclosing(two.powi(self.error as i32 + 2))
        } else {
            value
        }
    }
}

pub(super) struct Enclosed<const L: usize> {
    knots: Vec<Ball<L>>,
    /// Those of the B-splines, if the spline interpolates.
    coefficients: Vec<Ball<L>>,
    pieces: Vec<OnceLock<Box<[Expansion]>>>,
}

fn ball<const L: usize>(numbers: &Decimals, index: usize) -> Ball<L> {
    Ball::from_decimal(&numbers.text(index)).unwrap_or(Ball::UNDEFINED)
}

impl<const L: usize> Enclosed<L> {
    pub fn new(data: &Data) -> Self {
        let all = |numbers: &Decimals| (0..=data.pieces()).map(|i| ball(numbers, i)).collect::<Vec<_>>();
        let (knots, mut coefficients) = (all(&data.knots), Vec::new());
        if data.interpolates {
            coefficients = all(&data.numbers);
            Basis { x: &knots, degree: data.degree }.solve(&mut [&mut coefficients]);
        }
        Self { knots, coefficients, pieces: (0..data.pieces()).map(|_| OnceLock::new()).collect() }
    }

    /// The coefficients of a piece in powers of s from 0 to 1, then its first knot and its width.
    pub fn piece(&self, data: &Data, i: usize) -> &[Expansion] {
        self.pieces[i].get_or_init(|| {
            let (mut piece, width) = (vec![Ball::zero(); data.degree + 1], self.knots[i + 1] - self.knots[i]);
            if data.interpolates {
                Basis { x: &self.knots, degree: data.degree }.piece(&self.coefficients, i, &mut piece);
            }
            for k in 0..=if data.interpolates { 0 } else { data.degree } {
                piece[k] = ball(&data.numbers, data.start_of(i) + k) * width.powi(k as i32);
            }
            piece.into_iter().chain([self.knots[i], width]).map(Expansion::of).collect()
        })
    }
}
