//! The cells of one side in one precision, with the nodes of Gauss's rule.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;
use titchmarsh_formula::{FormulaError, Program, ScaledJet};
use titchmarsh_numbers::{Analytic, Cx, Field, Real, gauss};
use titchmarsh_operator::{Sample, Sampler, Stretch};

use crate::cell::{Cell, Cells, Figures, Parts};
use crate::sums::{Sampled, Shared};
use crate::variation::Variation;

/// The nodes in doubles. They resolve the product of two solutions with a coefficient, each on the longest cell.
const NODES_IN_DOUBLES: usize = 18;
/// The same in extended precision, for each bit.
const NODES_PER_BIT: f64 = 0.42;
/// Cells beyond this many bytes are sampled again each time.
const CACHE_BYTES: usize = 16 << 20;

type Kept<S> = (FxHashMap<(usize, u64, u64), Parts<S>>, usize);

/// The formulas are sampled in `U`, the sums are taken in `T`, and they are shown in `S`.
pub(crate) struct Quadrature<U, T, S> {
    shared: Arc<Shared<T, S>>,
    sampler: Sampler<U>,
    round: fn(U) -> T,
    kept: Mutex<Kept<S>>,
    /// The formulas of the tail, for rays.
    tail: OnceLock<Result<Vec<Program<T>>, FormulaError>>,
}

impl<U: Real, T: Real, S: Real> Quadrature<U, T, S> {
    /// Formulas that are sampled in a wider scalar keep so many more bits.
    const GUARD_BITS: u32 = if U::BITS > T::BITS { 8 } else { 0 };
    pub fn new(
        variation: Arc<Variation>,
        bits: u32,
        round: fn(U) -> T,
        narrow: fn(S) -> T,
        widen: fn(T) -> S,
    ) -> Result<Self, FormulaError> {
        static IN_DOUBLES: std::sync::LazyLock<Vec<(f64, f64)>> =
            std::sync::LazyLock::new(|| gauss::rule(NODES_IN_DOUBLES, f64::MANTISSA_DIGITS));
        let mut rule = match T::BITS {
            f64::MANTISSA_DIGITS => {
                IN_DOUBLES.iter().map(|node| (T::from_f64(node.0), T::from_f64(node.1))).collect()
            }
            _ => gauss::rule::<T>(((NODES_PER_BIT * f64::from(bits)) as usize).next_multiple_of(2), T::BITS),
        };
        rule.retain(|node: &(T, T)| node.0 > T::zero());
        let sampler = Sampler::new(variation.survey.clone(), bits + Self::GUARD_BITS)?;
        let mut elements: Vec<_> = variation.elements.iter().flatten().copied().collect();
        elements.sort_by_key(|own| (own.row, own.column));
        Ok(Self {
            shared: Arc::new(Shared { variation, elements, rule, narrow, widen, bits }),
            sampler,
            round,
            kept: Mutex::default(),
            tail: OnceLock::new(),
        })
    }

    fn sampled(&self, stretch: Stretch) -> Result<Vec<Sampled<T, S>>, FormulaError> {
        let complex = |own: &Sample<U>| {
            let size = own.series[0].magnitude() + own.spread;
            (
                own.series.iter().map(|&c| Cx::real((self.round)(c))).collect(),
                Figures {
                    size,
                    truncation: own.truncation / f64::from(1 << Self::GUARD_BITS),
                    noise: own.noise,
                },
            )
        };
        let (segment, mut parts) = (self.sampler.spans()[stretch.span].segment, Vec::new());
        let mut add = |samples: Vec<Sample<U>>, half: U, gauge: i32| {
            parts.push(Sampled::new(
                &self.shared,
                segment,
                samples.iter().map(complex).collect(),
                Cx::real((self.round)(half)),
                gauge,
            ));
        };
        if self.sampler.knot_count(stretch) > 0 {
            self.sampler
                .between_knots(stretch, &mut |[lo, hi], samples| add(samples, (hi - lo).div_count(2), 0))?;
        } else {
            let (samples, half, gauge) = self.sampler.sample(stretch)?;
            add(samples, half, gauge);
        }
        Ok(parts)
    }
}

impl<U: Real, T: Real, S: Real> Cells<S> for Quadrature<U, T, S> {
    fn cells(&self, stretch: Stretch) -> Result<Parts<S>, FormulaError> {
        let key = (stretch.span, stretch.lo.to_bits(), stretch.hi.to_bits());
        let kept = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(parts) = kept().0.get(&key) {
            return Ok(parts.clone());
        }
        let parts = self.sampled(stretch)?;
        let numbers: usize =
            parts.iter().flat_map(|own| own.series.iter().chain(&own.changes)).map(|own| own.len() + 4).sum();
        let (parts, mut kept): (Parts<S>, _) =
            (parts.into_iter().map(|own| Arc::new(own) as _).collect(), kept());
        if kept.1 < CACHE_BYTES {
            kept.1 += 2 * size_of::<T>() * numbers;
            kept.0.insert(key, parts.clone());
        }
        Ok(parts)
    }

    fn on_ray(
        &self,
        corner: f64,
        direction: Cx<f64>,
        ends: [f64; 2],
    ) -> Result<Box<dyn Cell<S>>, FormulaError> {
        let (survey, bits) = (&self.shared.variation.survey, self.shared.bits);
        let programs = || {
            let (anchor, sources) = (survey.last().start.value()?, survey.last().coefficients.iter());
            sources.filter_map(|own| own.1.formula()).map(|own| Program::about(own, anchor)).collect()
        };
        let ([lo, hi], direction, length) =
            (ends.map(T::from_f64), direction.map(T::from_f64), bits as usize / 2 + 2);
        let (centre, half) = (
            Cx::from_f64(corner) + direction.scale((lo + hi).div_count(2)),
            direction.scale((hi - lo).div_count(2)),
        );
        let sample = |program: &Program<T>| {
            // No pole is sought in the widest scalar.
            let mut series = if const { T::BITS > 512 } {
                vec![Cx::from_f64(f64::NAN)]
            } else {
                ScaledJet::at(program, centre, half, length).series()
            };
            series.resize(series.len().max(1), Cx::zero());
            let last = series
                .iter()
                .skip(length - 3)
                .map(|c| c.scale(T::one().scale_by_two(bits as i32)).magnitude());
            let (truncation, size) = (last.sum::<f64>() / 16.0, series.iter().map(|c| c.magnitude()).sum());
            (series, Figures { size, truncation, noise: size / self.leeway() })
        };
        let samples =
            self.tail.get_or_init(programs).as_ref().map_err(Clone::clone)?.iter().map(sample).collect();
        Ok(Box::new(Sampled::new(&self.shared, survey.segments.len() - 1, samples, half, 0)))
    }

    fn nodes(&self, stretch: Stretch) -> Result<Vec<S>, FormulaError> {
        let (unit, [lo, hi]) = (
            (self.round)(self.sampler.origin(stretch.span)?.1).div_count(2),
            [stretch.lo, stretch.hi].map(T::from_f64),
        );
        let both = |&(node, _): &(T, T)| {
            [node, -node].map(|s| (self.shared.widen)(unit * (lo + hi + s * (hi - lo))))
        };
        Ok(self.shared.rule.iter().flat_map(both).collect())
    }

    fn unit(&self, span: usize) -> Result<S, FormulaError> {
        Ok((self.shared.widen)((self.round)(self.sampler.origin(span)?.1)))
    }

    fn erfc(&self, x: S) -> S {
        (self.shared.widen)((self.shared.narrow)(x).erf_erfc().1)
    }

    fn leeway(&self) -> f64 {
        1.0.scale_by_two(-(Self::GUARD_BITS as i32) * 3 / 4)
    }

    fn epsilon(&self) -> f64 {
        1.0.scale_by_two(self.shared.bits as i32 + 1 - T::BITS as i32)
    }
}
