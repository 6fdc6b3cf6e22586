//! The states (U; V) at many points, each with an exponent of its own so that nothing overflows.

use titchmarsh_numbers::{Cx, Field, Packed, Real};
use titchmarsh_weyl::Long;

use crate::Value;
use crate::scalar::Scalar;

/// What belongs to one point besides its entries.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale<S> {
    /// The absolute error of every entry, before it is multiplied by 2^(exponent + |gauge|/2).
    pub error: S,
    /// The same for the entries of U, with their own power of two.
    pub error_of_u: S,
    /// U is 2^(exponent − gauge/2) times its entries, and V 2^(exponent + gauge/2) times its own.
    pub exponent: i32,
    pub gauge: i32,
}

/// The states in one scalar. A point that has no scale is one at which they have vanished.
#[derive(Clone, Debug)]
pub(crate) struct Table<S> {
    nu: usize,
    width: usize,
    /// By points, and at each by columns.
    entries: Vec<Cx<S>>,
    pub scales: Vec<Option<Scale<S>>>,
}

impl<S: Scalar> Table<S> {
    pub(crate) fn new(points: usize, nu: usize, columns: usize) -> Self {
        let width = 2 * nu * columns;
        Self { nu, width, entries: vec![Cx::zero(); points * width], scales: vec![None; points] }
    }

    /// Sets a point from its states z, in which V runs backwards.
    #[inline]
    pub(crate) fn set(&mut self, point: usize, states: &[Cx<S>], scale: Scale<S>) {
        let entries = &mut self.entries[point * self.width..][..self.width];
        entries.copy_from_slice(states);
        if self.nu > 1 {
            entries.chunks_mut(2 * self.nu).for_each(|state| state[self.nu..].reverse());
        }
        self.scales[point] = Some(scale);
    }

    /// Each entry at a point, with the power of two that it is to be multiplied by.
    #[inline]
    pub(crate) fn at(&self, point: usize) -> impl Iterator<Item = (Cx<S>, i32)> {
        let (exponent, half) = self.scales[point].map_or((0, 0), |scale| (scale.exponent, scale.gauge / 2));
        let shift = move |j: usize| if half == 0 || j % (2 * self.nu) < self.nu { -half } else { half };
        let entries = self.entries[point * self.width..][..self.width].iter().enumerate();
        entries.map(move |(j, &z)| (z, exponent.saturating_add(shift(j))))
    }

    /// The error and the largest entry at each point that has not vanished, and the power of two of both.
    fn sizes(&self) -> impl Iterator<Item = (S, S, i32)> {
        let points = self.scales.iter().zip(self.entries.chunks_exact(self.width.max(1))).enumerate();
        points.filter_map(|(point, (scale, entries))| {
            let &Scale { error, exponent, gauge, .. } = scale.as_ref()?;
            let (size, top) =
                (|z: &Cx<S>| z.re.abs().larger(z.im.abs()), exponent.saturating_add(gauge.abs() / 2));
            let largest = match gauge {
                0 => entries.iter().map(size).fold(S::zero(), S::larger),
                _ => self
                    .at(point)
                    .map(|(z, own)| size(&z).scale_by_two(own.saturating_sub(top)))
                    .fold(S::zero(), S::larger),
            };
            Some((error, largest, top))
        })
    }

    /// The binary logarithm of the worst error over the largest entry at its point, or else at any point. Errors below
    /// 2^negligible do not count.
    pub(crate) fn relative_error(&self, is_pointwise: bool, negligible: f64) -> f64 {
        let (mut worst, mut largest) = (S::zero(), S::zero());
        for (error, size, exponent) in self.sizes() {
            let own = if is_pointwise { error / size } else { error.scale_by_two(exponent) };
            if !(own <= worst || error.log2_abs() + f64::from(exponent) <= negligible) {
                worst = if own.is_finite() { own } else { return f64::INFINITY };
            }
            largest = if is_pointwise { S::one() } else { largest.larger(size.scale_by_two(exponent)) };
        }
        if worst.is_zero() { f64::NEG_INFINITY } else { worst.log2_abs() - largest.log2_abs() }
    }

    fn value(&self, point: usize) -> Value<Cx<Long>, Long> {
        let scaled = |(z, exponent): (Cx<S>, i32)| z.map(|part| part.to_long().scale_by_two(exponent));
        let error = self.scales[point].map_or(Long::from_f64(f64::MIN_POSITIVE), |scale| {
            scale.error.to_long().scale_by_two(scale.exponent).scale_by_two(scale.gauge.abs() / 2)
        });
        Value { entries: self.at(point).map(scaled).collect(), error }
    }

    fn write(&self, point: usize, entries: &mut [Cx<f64>]) -> f64 {
        let (mut largest, mut error) = (0.0_f64, 0.0);
        let mut set = |entry: &mut Cx<f64>, z: Cx<S>| {
            *entry = Cx::new(z.re.to_f64(), z.im.to_f64());
            largest = entry.re.abs().larger(entry.im.abs()).larger(largest);
        };
        match self.scales[point] {
            // The usual case has one power of two, which is a double.
            Some(Scale { error: own, exponent: exponent @ -1000..1000, gauge: 0, .. }) => {
                let (factor, states) = (S::one().scale_by_two(exponent), &self.entries[point * self.width..]);
                entries.iter_mut().zip(states).for_each(|(entry, z)| set(entry, z.scale(factor)));
                error = (own * factor).to_f64();
            }
            scale => {
                for (entry, (z, exponent)) in entries.iter_mut().zip(self.at(point)) {
                    set(entry, z.map(|part| part.scale_by_two(exponent)));
                }
                if let Some(Scale { error: own, exponent, gauge, .. }) = scale {
                    error = own.scale_by_two(exponent.saturating_add(gauge.abs() / 2)).to_f64();
                }
            }
        }
        if error.is_nan() { f64::INFINITY } else { (error + f64::EPSILON * largest).max(f64::MIN_POSITIVE) }
    }
}

/// The states at the points of one request.
#[derive(Clone, Debug)]
pub struct States(Found);

#[derive(Clone, Debug)]
enum Found {
    Doubles(Table<f64>),
    Extended(Table<Long>),
}

impl From<Table<f64>> for States {
    fn from(table: Table<f64>) -> Self {
        Self(Found::Doubles(table))
    }
}

impl From<Table<Long>> for States {
    fn from(table: Table<Long>) -> Self {
        Self(Found::Extended(table))
    }
}

impl FromIterator<Value<Cx<Long>, Long>> for States {
    fn from_iter<I: IntoIterator<Item = Value<Cx<Long>, Long>>>(points: I) -> Self {
        let mut table = Table { nu: 1, width: 0, entries: Vec::new(), scales: Vec::new() };
        for Value { entries, error } in points {
            table.width = entries.len();
            table.entries.extend(entries);
            table.scales.push(Some(Scale { error, error_of_u: error, exponent: 0, gauge: 0 }));
        }
        table.into()
    }
}

impl States {
    /// Each with its columns one after the other.
    pub fn values(&self) -> Vec<Value<Cx<Long>, Long>> {
        match &self.0 {
            Found::Doubles(table) => (0..table.scales.len()).map(|point| table.value(point)).collect(),
            Found::Extended(table) => (0..table.scales.len()).map(|point| table.value(point)).collect(),
        }
    }

    /// Writes the nearest doubles at one point. Their error covers their rounding and their underflow, and is infinite if
    /// they overflow.
    pub fn write(&self, point: usize, entries: &mut [Cx<f64>]) -> f64 {
        match &self.0 {
            Found::Doubles(table) => table.write(point, entries),
            Found::Extended(table) => table.write(point, entries),
        }
    }

    pub(crate) fn conjugate(&mut self) {
        match &mut self.0 {
            Found::Doubles(table) => table.entries.iter_mut().for_each(|z| *z = z.conj()),
            Found::Extended(table) => table.entries.iter_mut().for_each(|z| *z = z.conj()),
        }
    }
}
