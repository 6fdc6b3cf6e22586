//! A spline in double precision, with its rounding and with its range on any interval.

use smallvec::SmallVec;

use super::data::Data;
use super::interpolation::{Basis, shift};
use crate::Interval;

pub(super) struct Doubles {
    length: usize,
    /// Piece after piece, in powers of s from 0 to 1.
    coefficients: Vec<f64>,
    /// For each piece, how far rounding may have moved it: that of the data, of the knots and of the elimination.
    pub noise: Vec<f64>,
    /// A binary tree. The range of piece i is at the place `pieces + i`, and that at k holds those at 2k and 2k + 1.
    ranges: Vec<Interval>,
}

impl Doubles {
    pub fn new(data: &Data) -> Self {
        let (x, numbers, length, count) =
            (data.knots.values(), data.numbers.values(), data.degree + 1, data.pieces());
        let mut own = Self { length, coefficients: Vec::new(), noise: vec![0.0; count], ranges: Vec::new() };
        if data.interpolates {
            own.interpolate(x, numbers);
        } else {
            own.coefficients = numbers.into();
            for (i, piece) in own.coefficients.chunks_mut(length).enumerate() {
                // A power of a tiny width may underflow where the product does not.
                (1..length).for_each(|k| piece[k..].iter_mut().for_each(|c| *c *= x[i + 1] - x[i]));
            }
            for i in 0..count {
                let (piece, before) = (own.piece(i), own.piece(i.saturating_sub(1)));
                let jump = if i == 0 { 0.0 } else { (piece[0] - before.iter().sum::<f64>()).abs() };
                let change = piece[1..].iter().map(|c| c.abs()).sum::<f64>();
                own.noise[i] = 0.5 * f64::EPSILON * (jump + change) * x[i].abs() / (x[i + 1] - x[i]);
            }
        }
        own.ranges = vec![Interval::ENTIRE; 2 * count];
        for i in 0..count {
            own.noise[i] += f64::EPSILON * own.piece(i).iter().map(|c| c.abs()).sum::<f64>();
            own.ranges[count + i] = own.within(i, 0.0, 1.0);
        }
        (1..count).rev().for_each(|k| own.ranges[k] = own.ranges[2 * k].hull(own.ranges[2 * k + 1]));
        own
    }

    fn interpolate(&mut self, x: &[f64], y: &[f64]) {
        let (basis, last) = (Basis { x, degree: self.length - 1 }, x.len() - 1);
        // Errors of alternating sign move every coefficient the most.
        let error = |i: usize| {
            let slope = |i: usize| ((y[i + 1] - y[i]) / (x[i + 1] - x[i])).abs();
            let size = y[i].abs() + x[i].abs() * slope(i.saturating_sub(1)).max(slope(i.min(last - 1)));
            f64::EPSILON * size * if i.is_multiple_of(2) { 0.5 } else { -0.5 }
        };
        let (mut coefficients, mut errors) = (y.to_vec(), (0..=last).map(error).collect::<Vec<_>>());
        basis.solve(&mut [&mut coefficients, &mut errors]);
        self.coefficients = vec![0.0; last * self.length];
        for (i, piece) in self.coefficients.chunks_mut(self.length).enumerate() {
            basis.piece(&coefficients, i, piece);
            piece[0] = y[i];
            self.noise[i] =
                errors[basis.first(i)..][..self.length].iter().fold(0.0, |most, own| own.abs().max(most));
        }
    }

    pub fn piece(&self, i: usize) -> &[f64] {
        &self.coefficients[i * self.length..][..self.length]
    }

    /// The values of a piece for s from `lo` to `hi`.
    pub fn within(&self, i: usize, lo: f64, hi: f64) -> Interval {
        let mut local = SmallVec::<[f64; 8]>::from_slice(self.piece(i));
        shift(&mut local, 0.5 * (lo + hi), 0.5 * (hi - lo));
        let spread = local[1..].iter().map(|c| c.abs()).sum::<f64>() + self.noise[i];
        Interval::between(local[0] - spread, local[0] + spread)
    }

    /// Widens a range by those of some whole pieces.
    pub fn hull(&self, mut range: Interval, pieces: std::ops::Range<usize>) -> Interval {
        let (mut lo, mut hi) = (pieces.start + self.noise.len(), pieces.end + self.noise.len());
        while lo < hi {
            range = range.hull(self.ranges[lo]).hull(self.ranges[hi - 1]);
            (lo, hi) = (lo.div_ceil(2), hi / 2);
        }
        range
    }
}
