//! Interpolation of a symmetric matrix function of λ, where its points lie densely on a line.

use std::ops::Range;

use num_complex::Complex64;

use crate::chebyshev::{Interpolant, LEAST_POINTS, Segment, runs};
use crate::{Failure, Settings, Summary};

/// Where the error of one value goes, and as much else about it as the caller wants.
pub trait Record: Clone {
    /// The record of a value.
    fn success(error: f64, summary: Summary) -> Self;
    /// The record of a failure.
    fn failure(failure: Failure) -> Self;
}

/// The error alone, which is infinite for a failure.
impl Record for f64 {
    fn success(error: f64, _: Summary) -> f64 {
        error
    }

    fn failure(_: Failure) -> f64 {
        f64::INFINITY
    }
}

/// Points, the room for their results, and the function.
pub struct Dense<'a, R> {
    /// The tolerance and the instruction set.
    pub settings: &'a Settings,
    /// The number of rows of a value.
    pub rows: usize,
    /// The points.
    pub lambdas: &'a [Complex64],
    /// One matrix after the other.
    pub values: &'a mut [Complex64],
    /// Their errors.
    pub records: &'a mut [R],
    /// Takes the points that are not settled.
    pub left: &'a mut Vec<usize>,
    /// Working memory.
    pub interpolant: &'a mut Interpolant,
    /// Adds the values at all nodes of a segment, if it can.
    pub sample: &'a mut dyn FnMut(&Segment, &mut Interpolant) -> Option<Summary>,
}

impl<R: Record> Dense<'_, R> {
    /// Settles what it can, and lists the other points.
    pub fn interpolate(mut self) {
        self.left.clear();
        for (run, is_line) in runs(self.lambdas) {
            if is_line && !self.settings.is_fixed() { self.on_line(run) } else { self.left.extend(run) }
        }
    }

    fn on_line(&mut self, run: Range<usize>) {
        if run.len() < LEAST_POINTS {
            return self.left.extend(run);
        }
        let (size, tolerance) = (self.rows * self.rows, self.settings.tolerance.exp2());
        let segment = Segment::between(self.lambdas[run.start], self.lambdas[run.end - 1]);
        self.interpolant.clear(self.rows);
        let parts = match (self.sample)(&segment, self.interpolant) {
            Some(summary) => match self.interpolant.fit(&segment, tolerance) {
                Ok(error) => {
                    let (start, matrices) = (run.start, &mut self.values[run.start * size..run.end * size]);
                    self.records[run.clone()].fill(R::success(error, summary));
                    let missed = &mut |offset: usize| self.left.push(start + offset);
                    let (simd, lambdas) = (self.settings.simd, &self.lambdas[run]);
                    return self.interpolant.write(
                        simd,
                        &segment,
                        lambdas,
                        matrices,
                        error / tolerance,
                        missed,
                    );
                }
                Err(parts) => parts,
            },
            None => 4,
        };
        if parts == 1 {
            return self.left.extend(run);
        }
        let edge = |part: usize| run.start + run.len() * part / parts;
        (0..parts).for_each(|part| self.on_line(edge(part)..edge(part + 1)));
    }
}
