//! The series of one coefficient on a stretch, and the judging of what it leaves out.

use std::sync::Arc;

use titchmarsh_formula::{Interval, Program, Tail};
use titchmarsh_numbers::{Analytic, Field, Jet, Real};

use crate::{Function, Role, Span};

/// Octaves next to a singular point that are searched for hidden features one by one.
const GUARDED_OCTAVES: i32 = 48;
/// An enclosure of a value that is wider than this part of it shows a cancellation.
pub(crate) const CANCELLING: f64 = 1e-13;
/// The fewest terms by which a series can be judged.
const FEW_TERMS: usize = 12;
/// The part of the way from its centre to a knot on which a series is compared with enclosures.
const INSIDE: f64 = 1.0 - 1.0 / 1024.0;

/// One coefficient on a stretch, as a series in s.
///
/// On most stretches s runs from −1 to 1. Next to a singular point the distance from it is s^root times
/// the length.
#[derive(Clone, Debug)]
pub struct Sample<T> {
    /// Which coefficient this is.
    pub role: Role,
    /// The power of s that the series starts with. It is zero except at a singular point.
    pub lowest: i64,
    /// The coefficients.
    pub series: Vec<T>,
    /// What the series leaves out, in units of the working precision.
    pub truncation: f64,
    /// The rounding error of the formula, in units of the scalar's epsilon.
    pub noise: f64,
    /// The part of the coefficient that no series about this stretch would show.
    pub hidden: f64,
    /// A bound on its variation over the stretch.
    pub spread: f64,
    /// The estimated radius of convergence in s.
    pub radius: f64,
}

#[derive(Debug)]
pub(crate) enum Evaluator<T> {
    Formula(Program<T>, Program<Interval>),
    Function(Arc<Function>),
}

impl<T: Real> Evaluator<T> {
    pub fn jet(&self, anchor: T, t: T, step: T, length: usize) -> Vec<T> {
        let mut series = match self {
            Self::Formula(program, _) => program.jet(t, step, length).into_stored(),
            Self::Function(function) => {
                let jet = (function.evaluate)(Jet::line((anchor + t).to_f64(), step.to_f64(), length));
                jet.stored().iter().map(|&c| T::from_f64(c)).collect()
            }
        };
        if series.is_empty() {
            series.push(T::zero());
        }
        series
    }

    /// Its enclosures, if it is a formula with knots.
    pub fn tabulated(&self) -> Option<(&Program<T>, &Program<Interval>)> {
        match self {
            Self::Formula(program, ranges) if ranges.is_tabulated() => Some((program, ranges)),
            _ => None,
        }
    }
}

/// Judges the series of one coefficient on a span, for a working precision of 2^−bits.
pub(crate) struct Judge<'a> {
    pub role: Role,
    pub bits: u32,
    pub span: &'a Span,
    /// The coefficient's enclosure, if the span is the tail and it has one.
    pub tail: Option<&'a Tail>,
}

impl Judge<'_> {
    /// A size in units of the working precision.
    fn in_units(&self, size: f64) -> f64 {
        size.scale_by_two(self.bits as i32)
    }

    /// A constant in place of a coefficient that varies by `spread`.
    pub fn level<T: Real>(&self, value: T, spread: f64) -> Sample<T> {
        let (value, spread) =
            if value.is_finite() && spread >= 0.0 { (value, spread) } else { (T::one(), f64::INFINITY) };
        let truncation = self.in_units(spread);
        Sample {
            role: self.role,
            lowest: 0,
            series: vec![value],
            truncation,
            noise: 0.0,
            hidden: 0.0,
            spread,
            radius: 0.0,
        }
    }

    /// A constant within the values that the tail's enclosure allows on a stretch and beyond, if that applies.
    pub fn by_tail<T: Real>(&self, cover: Interval) -> Option<Sample<T>> {
        let tail = self.tail.filter(|tail| tail.from() <= cover.lo);
        tail.map(|tail| tail.range(cover.lo))
            .map(|range| self.level(T::from_f64(range.to_f64()), range.width()))
    }

    /// Judges a series by its last coefficients, taken `stride` at a time.
    pub fn measured<T: Real>(&self, series: Vec<T>, length: usize, stride: usize) -> Sample<T> {
        if series.iter().any(|c| !c.is_finite()) {
            return self.level(T::one(), f64::INFINITY);
        }
        let spread = series.iter().skip(1).map(|c| c.magnitude()).sum();
        let mut sample = Sample {
            role: self.role,
            lowest: 0,
            series,
            truncation: 0.0,
            noise: 0.0,
            hidden: 0.0,
            spread,
            radius: f64::INFINITY,
        };
        if sample.series.len() >= length {
            let window = |from: usize, to: usize| {
                let last = sample.series.iter().rev().skip(from * stride).take((to - from) * stride);
                last.map(|c| c.scale_by_two(self.bits as i32).magnitude()).fold(0.0, f64::max)
            };
            let [last, before, earlier] = [window(0, 4), window(4, 8), window(8, 12)];
            let ratio =
                if last == 0.0 { 0.0 } else { (last / before).max((last / earlier).sqrt()).sqrt().sqrt() };
            sample.radius = if ratio.is_nan() { 0.0 } else { 1.0 / ratio };
            // The next term continues the last four, and those after it add up as a geometric series.
            let next = window(0, 2).max(last * ratio.min(1.0).powi(2)) * ratio.min(1.0);
            sample.truncation = next * stride as f64 / (1.0 - ratio).max(1.0 / length as f64);
            sample.spread += sample.truncation.scale_by_two(-(self.bits as i32));
        }
        sample
    }

    /// Adds what only enclosures can tell: the formula's rounding, and the features that a series misses. `cover` is
    /// where |s| is at most `reach`.
    pub fn inspect<T: Real>(
        &self,
        sample: &mut Sample<T>,
        evaluator: &Evaluator<T>,
        (cover, reach): (Interval, f64),
        length: usize,
    ) {
        let span = self.span;
        let ranges = match evaluator {
            Evaluator::Formula(_, ranges) => ranges,
            Evaluator::Function(function) => {
                sample.noise = sample.series[0].magnitude() + sample.spread;
                if cover.width() > 4.0 * function.length_scale
                    && span.anchor + cover.lo < function.regular_from
                {
                    *sample = self.level(sample.series[0], f64::INFINITY);
                }
                return;
            }
        };
        // With a unit that is not a power of two, x itself is rounded.
        let at = |t: f64| ranges.range(Interval::from_f64(t / span.unit) * Interval::from_f64(span.unit));
        let noise = |value: Interval| 0.25 * value.width() / f64::EPSILON;
        if sample.series.len() < length && sample.spread.is_finite() {
            sample.noise = noise(at(cover.hi));
            return;
        }
        let guard = ranges.guard(cover);
        if !(guard.hidden + sample.spread).is_finite() {
            // The formula overflows here, as 1/(1 + exp(x)) does, but its value may be known all the same.
            let known = self.by_tail(cover).filter(|known| known.spread < guard.range.width());
            *sample =
                known.unwrap_or_else(|| self.level(T::from_f64(guard.range.to_f64()), guard.range.width()));
            return;
        }
        let rounding = 8.0 * f64::EPSILON * (sample.series[0].magnitude() + sample.spread);
        let mut missed: f64 = 0.0;
        for (s, t) in [(-reach, cover.lo), (reach, cover.hi)] {
            let (value, sum) = (at(t), sample.series.iter().rev().fold(0.0, |sum, c| sum * s + c.to_f64()));
            missed = missed.max(value.distance(sum) - rounding - 2.0 * value.width());
            sample.noise = sample.noise.max(noise(value));
        }
        sample.hidden = guard.hidden;
        sample.truncation = sample.truncation.max(self.in_units(missed)) + self.in_units(guard.hidden);
        sample.spread = (sample.spread + missed + guard.hidden).min(guard.range.width());
        if self.in_units(guard.range.width()) < sample.truncation {
            let level = self.level(sample.series[0], guard.range.width());
            *sample = Sample { noise: sample.noise, ..level };
        }
    }

    /// The sample between two knots, which lie at `centre ± half` from the anchor. Few terms often do there.
    pub fn between_knots<T: Real>(
        &self,
        evaluator: &Evaluator<T>,
        anchor: T,
        [centre, half]: [T; 2],
        most: usize,
    ) -> Sample<T> {
        let of =
            |length: usize| (self.measured(evaluator.jet(anchor, centre, half, length), length, 1), length);
        let is_enough = |(own, _): &(Sample<T>, usize)| own.truncation <= 0.1 * own.series[0].magnitude();
        let (mut sample, length) =
            Some(of(FEW_TERMS.min(most))).filter(is_enough).unwrap_or_else(|| of(most));
        // Enclosures at the knots themselves would hold the neighbouring pieces too.
        let (centre, inner) = (centre.to_f64(), INSIDE * half.to_f64());
        self.inspect(
            &mut sample,
            evaluator,
            (Interval::between(centre - inner, centre + inner), INSIDE),
            length,
        );
        sample
    }

    /// The series in a root of the distance from the anchor.
    pub fn at_root<T: Real>(
        &self,
        program: &Program<T>,
        ranges: &Program<Interval>,
        (anchor, step): (f64, T),
        root: usize,
        length: usize,
    ) -> Sample<T> {
        let length = length * root;
        let Ok(expansion) = program.puiseux(step, root, length) else {
            return self.level(T::one(), f64::INFINITY);
        };
        let lowest = expansion.valuation.min(0);
        let jet = expansion.lowered(lowest, length);
        let known = jet.length();
        let mut series = jet.into_stored();
        if expansion.valuation - lowest >= length as i64 / 2 {
            // So high a power leaves too few terms to judge: the first one stands for the rest.
            series = vec![T::zero(); known];
            series[known - 1] = expansion.series.value();
        }
        let mut sample = Sample { lowest, ..self.measured(series, known, root) };
        let end = step.to_f64();
        sample.hidden = ranges.guard(Interval::between(0.0, end)).hidden;
        if sample.hidden > 0.0 {
            let octave =
                |k: i32| ranges.guard(Interval::between(end.scale_by_two(-k), end.scale_by_two(-k - 1)));
            // Nearer to the point than its own rounding, enclosures see nothing.
            let octaves =
                ((end / anchor).abs().log2() + f64::from(GUARDED_OCTAVES) - 4.0).min(GUARDED_OCTAVES.into());
            sample.hidden =
                (0..octaves as i32).map(|k| octave(k).hidden.scale_by_two(-k)).fold(0.0, f64::max);
        }
        let far = ranges.range(Interval::from_f64(end));
        let of_formula = Some(0.25 * far.width() / f64::EPSILON)
            .filter(|_| far.width() < CANCELLING.sqrt() * far.magnitude());
        sample.noise =
            sample.series.iter().map(|c| c.magnitude()).sum::<f64>().max(of_formula.unwrap_or(0.0));
        sample.truncation += self.in_units(sample.hidden);
        sample
    }
}
