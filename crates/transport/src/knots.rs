//! One step across many knots of a table.
//!
//! Between two knots the coefficients are analytic, and the step is the product of the transfer matrices of those
//! parts. For the scalar equation in doubles it is one polynomial in λ. That of a stretch with many knots is the product of
//! those of its halves, so each part is worked out once for all cells. Any other step is multiplied out at each λ.

use std::any::Any;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use titchmarsh_numbers::{Amplitude, Cx, Field, Packed, Real};
use titchmarsh_operator::{Sample, Sampler, Stretch};

use crate::product::{Factors, Product};
use crate::{Balance, Cell, Piece, inverse_entry};

/// A stretch with up to this many knots is multiplied out part by part, and not by halves.
pub(crate) const FEW_KNOTS: usize = 48;

/// For each coefficient, the integrals of its truncation and of its rounding.
#[derive(Clone, Debug)]
struct Errors(Vec<[f64; 2]>);

impl Errors {
    fn add<T: Real>(&mut self, samples: &[Sample<T>], length: f64) {
        for (sums, own) in self.0.iter_mut().zip(samples) {
            *sums = [sums[0] + own.truncation * length, sums[1] + own.noise * length];
        }
    }
}

/// A stretch has none if it is no step for any λ.
type Slot = Arc<OnceLock<Option<(Product, Errors)>>>;

/// The products of the stretches of the binary tree, each a function of its place alone.
#[derive(Debug, Default)]
pub(crate) struct Products(Mutex<HashMap<(usize, u64, u64), Slot>>);

/// What a mesh needs to join the parts of its cells.
pub(crate) struct Joiner<'a, T> {
    pub sampler: &'a Sampler<T>,
    pub reach: f64,
    pub products: &'a Products,
}

/// The point inside a stretch that halving reaches first.
fn coarsest_point(Stretch { lo, hi, .. }: Stretch) -> f64 {
    let mut units = std::iter::successors(Some(1.0_f64), |unit| Some(0.5 * unit).filter(|&unit| unit > 0.0));
    units
        .find_map(|unit| Some(((lo / unit).floor() + 1.0) * unit).filter(|&at| lo < at && at < hi))
        .unwrap_or(lo)
}

impl Joiner<'_, f64> {
    fn product(&self, stretch: Stretch) -> Slot {
        let Stretch { span, lo, hi } = stretch;
        let is_in_tree = (hi - lo).to_bits().trailing_zeros() >= 52 && lo % (hi - lo) == 0.0;
        let kept = || self.products.0.lock().unwrap_or_else(PoisonError::into_inner);
        let slot = if is_in_tree {
            kept().entry((span, lo.to_bits(), hi.to_bits())).or_default().clone()
        } else {
            Slot::default()
        };
        slot.get_or_init(|| self.multiply(stretch));
        slot
    }

    fn multiply(&self, stretch: Stretch) -> Option<(Product, Errors)> {
        let cell = Cell::new(self.sampler, stretch, self.reach).ok().filter(|cell| cell.radius > 0.0)?;
        let (nu, disc, mut errors) =
            (cell.nu(), [cell.shift, cell.radius], Errors(vec![[0.0; 2]; cell.samples.len()]));
        let middle = coarsest_point(stretch);
        if cell.knots > FEW_KNOTS && middle > stretch.lo {
            let slots = [Stretch { hi: middle, ..stretch }, Stretch { lo: middle, ..stretch }]
                .map(|half| self.product(half));
            let (left, right) = (slots[0].get()?.as_ref()?, slots[1].get()?.as_ref()?);
            let sums = left.1.0.iter().zip(&right.1.0).map(|(a, b)| [a[0] + b[0], a[1] + b[1]]);
            return Some((
                Product::new(2 * nu, disc, Factors::Products(&[&left.0, &right.0])),
                Errors(sums.collect()),
            ));
        }
        let mut pieces = Vec::with_capacity(cell.knots + 1);
        let visit = &mut |[lo, hi]: [f64; 2], samples: Vec<Sample<f64>>| {
            errors.add(&samples, hi - lo);
            let series = samples.iter().map(|own| (own.role, 0, &own.series[..]));
            pieces.push(Piece::new(
                nu,
                series,
                0.5 * (hi - lo),
                None,
                cell.shift,
                Some(f64::MANTISSA_DIGITS),
            ));
        };
        self.sampler.between_knots(stretch, visit).ok()?;
        Some((Product::new(2 * nu, disc, Factors::Pieces(&pieces)), errors))
    }
}

impl<T: Real> Joiner<'_, T> {
    /// The cells from knot to knot, each with the coordinates of its ends in full precision.
    #[inline(never)]
    pub(crate) fn parts(&self, cell: &Cell<T>) -> Option<Vec<(Cell<T>, [T; 2])>> {
        let (unit, mut parts) = (self.sampler.origin(cell.stretch.span).ok()?.1, Vec::new());
        let visit = &mut |[lo, hi]: [T; 2], samples: Vec<Sample<T>>| {
            let (ends, half) = ([lo / unit, hi / unit], (hi - lo).scale_by_two(-1));
            let stretch = Stretch { lo: ends[0].to_f64(), hi: ends[1].to_f64(), ..cell.stretch };
            parts.push(Cell::of_samples(self.sampler, stretch, (samples, half, 0), self.reach).ok().map(
                |mut part| {
                    part.length = 2.0 * part.arm;
                    (*part, ends)
                },
            ));
        };
        self.sampler.between_knots(cell.stretch, visit).ok()?;
        parts.into_iter().collect()
    }

    /// The step across a cell that has knots. If there is none it is the cell itself, whose constant coefficients
    /// count all that they leave out.
    #[inline]
    pub(crate) fn joined<'a>(&self, cell: &'a Cell<T>) -> &'a Cell<T> {
        cell.joined
            .get()
            .or_else(|| self.join(cell).map(|step| cell.joined.get_or_init(|| step)))
            .map_or(cell, |step| step)
    }

    /// Carries states, one after the other, across a cell whose knots are joined in one polynomial. Otherwise it is `false`.
    pub(crate) fn carry(&self, cell: &Cell<T>, lambda: Cx<T>, leftwards: bool, states: &mut [Cx<T>]) -> bool {
        if const { T::BITS != f64::MANTISSA_DIGITS } {
            return false;
        }
        let Some(table) =
            (cell.knots > 0 && cell.joins_tables()).then(|| self.joined(cell).table.get()).flatten()
        else {
            return false;
        };
        let (n, mut matrix) = (2 * cell.nu(), vec![Cx::zero(); 4 * cell.nu().pow(2)]);
        table.evaluate(n, lambda - Cx::from_f64(cell.shift), &mut matrix);
        let entry = |i: usize, j: usize| match inverse_entry(n, i, j) {
            _ if !leftwards => matrix[i * n + j],
            (place, flips) => {
                if flips {
                    -matrix[place]
                } else {
                    matrix[place]
                }
            }
        };
        for state in states.chunks_mut(n) {
            let before = state.to_vec();
            (0..n).for_each(|i| state[i] = (0..n).fold(Cx::zero(), |sum, j| sum + entry(i, j) * before[j]));
        }
        true
    }

    #[inline(never)]
    fn join(&self, cell: &Cell<T>) -> Option<Box<Cell<T>>> {
        let (mut errors, mut parts, mut table) =
            (Errors(vec![[0.0; 2]; cell.samples.len()]), Vec::new(), None);
        if cell.is_tiny {
            return None;
        } else if cell.joins_tables() {
            let sampler = (self.sampler as &dyn Any).downcast_ref()?;
            let slot = Joiner { sampler, reach: self.reach, products: self.products }.product(cell.stretch);
            let (product, own) = slot.get()?.as_ref()?;
            (table, errors) = (product.table().in_scalar(), own.clone());
        } else {
            parts = self.parts(cell)?.into_iter().map(|part| part.0).collect();
            parts.iter().for_each(|part| errors.add(&part.samples, part.length));
        }
        let mean = |(own, sums): (&Sample<T>, [f64; 2])| Sample {
            truncation: sums[0] / cell.length,
            noise: sums[1] / cell.length,
            ..own.clone()
        };
        let samples = cell.samples.iter().zip(errors.0).map(mean).collect();
        let mut step =
            Cell::of_samples(self.sampler, cell.stretch, (samples, cell.step, 0), self.reach).ok()?;
        (step.knots, step.parts, step.table) = (cell.knots, parts, table.map(Into::into).unwrap_or_default());
        Some(step)
    }
}

impl<T: Real> Cell<T> {
    /// Writes the n×n product of the transfer matrices of its parts, by rows.
    #[cold]
    #[inline(never)]
    pub(crate) fn transfer_by_parts<A>(
        &self,
        n: usize,
        lambda: A,
        distance: f64,
        balance: &Balance,
        matrix: &mut [A],
    ) where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let mut room = vec![A::zero(); 2 * n * n];
        let (factor, before) = room.split_at_mut(n * n);
        (0..n * n).for_each(|k| matrix[k] = A::from_f64(f64::from(k % (n + 1) == 0)));
        A::Part::vectorized(
            #[inline(always)]
            || {
                for part in &self.parts {
                    part.transfer_in(n, lambda, distance + (part.shift - self.shift).abs(), balance, factor);
                    before.copy_from_slice(&matrix[..n * n]);
                    for (i, row) in factor.chunks_exact(n).enumerate() {
                        for j in 0..n {
                            let mut sum = A::zero();
                            for l in 0..n {
                                sum = sum.add_product(row[l], before[l * n + j]);
                            }
                            matrix[i * n + j] = sum;
                        }
                    }
                }
            },
        );
    }
}
