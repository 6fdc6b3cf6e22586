//! The coefficients' series on any stretch of the half-line, with what they leave out.

use std::sync::{Arc, OnceLock};

use titchmarsh_formula::{FormulaError, Interval, Point, Program};
use titchmarsh_numbers::{Analytic, Field, Jet, Real};

use crate::{Function, Position, Regularity, Role, Source, Span, Stretch, Survey};

/// Octaves next to a singular point that are searched for hidden features one by one.
const GUARDED_OCTAVES: i32 = 48;

/// A segment that is shorter than this part of its x has its length from more digits.
const THIN: f64 = 0.01;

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
enum Evaluator<T> {
    Formula(Program<T>, Program<Interval>),
    Function(Arc<Function>),
}

#[derive(Debug)]
struct Compiled<T> {
    anchor: T,
    unit: T,
    /// The relative error of the unit, in units of the scalar's epsilon.
    unit_noise: f64,
    coefficients: Vec<(Role, Evaluator<T>)>,
}

/// The source of series in the scalar `T`.
#[derive(Debug)]
pub struct Sampler<T> {
    survey: Arc<Survey>,
    spans: Vec<Span>,
    compiled: Vec<OnceLock<Result<Compiled<T>, FormulaError>>>,
    bits: u32,
}

impl<T: Real> Sampler<T> {
    /// A sampler whose series are good to 2^−bits where they converge well.
    pub fn new(survey: Arc<Survey>, bits: u32) -> Result<Self, FormulaError> {
        let mut spans = Vec::with_capacity(survey.segments.len());
        for (index, segment) in survey.segments.iter().enumerate() {
            let (anchor, [end, right]) = (segment.start.x, segment.ends);
            let mut span = Span { segment: index, lo: 0.0, hi: 1.0, end, anchor, unit: 1.0 };
            let length = |end: &Point| match end.x - anchor {
                length if length > THIN * anchor.abs() => Ok(length),
                _ => segment.start.distance_to(end).map(|(length, _)| length),
            };
            match (&segment.end, &survey.infinity.period) {
                (Some(end), _) if right == Regularity::Analytic => span.unit = length(end)?,
                (Some(end), _) => {
                    span.unit = 0.5 * length(end)?;
                    spans.push(span.clone());
                    span = Span { lo: -1.0, hi: 0.0, end: right, anchor: end.x, ..span };
                }
                (None, Some(period)) => (span.hi, span.unit) = (f64::INFINITY, period.length()?),
                (None, None) => span.hi = f64::INFINITY,
            }
            spans.push(span);
        }
        let sampler = Self { compiled: spans.iter().map(|_| OnceLock::new()).collect(), survey, spans, bits };
        sampler.compiled(0)?;
        Ok(sampler)
    }

    /// The survey.
    pub fn survey(&self) -> &Arc<Survey> {
        &self.survey
    }

    /// The spans, from left to right.
    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// The working precision is 2^−bits.
    pub fn bits(&self) -> u32 {
        self.bits
    }

    /// The x of a position.
    pub fn x(&self, position: Position) -> f64 {
        let span = &self.spans[position.span];
        span.anchor + span.unit * position.at
    }

    /// The x of a position in the problem as it was stated, for a message.
    pub fn shown(&self, position: Position) -> f64 {
        self.survey.operator.shown(self.x(position))
    }

    /// The position of an x, to rounding, if it lies between the left end and the last breakpoint listed.
    pub fn position(&self, x: f64) -> Option<Position> {
        let index =
            self.spans.partition_point(|span| span.anchor + span.unit * span.lo <= x).checked_sub(1)?;
        let span = &self.spans[index];
        let at = (x - span.anchor) / span.unit;
        let is_at_end = self.survey.operator.right.as_ref().is_some_and(|right| x <= right.x);
        (at <= span.hi || index + 1 < self.spans.len() || is_at_end)
            .then(|| Position { span: index, at: at.clamp(span.lo, span.hi) })
    }

    /// The anchor and the unit of a span, in full precision.
    pub fn origin(&self, span: usize) -> Result<(T, T), FormulaError> {
        self.compiled(span).map(|compiled| (compiled.anchor, compiled.unit))
    }

    /// The relative error of the lengths in a span, in units of the scalar's epsilon.
    pub fn length_noise(&self, span: usize) -> Result<f64, FormulaError> {
        self.compiled(span).map(|compiled| compiled.unit_noise)
    }

    fn compiled(&self, span: usize) -> Result<&Compiled<T>, FormulaError> {
        self.compiled[span].get_or_init(|| self.compile(&self.spans[span])).as_ref().map_err(Clone::clone)
    }

    fn compile(&self, span: &Span) -> Result<Compiled<T>, FormulaError> {
        let segment = &self.survey.segments[span.segment];
        let point = segment.end.as_ref().filter(|_| span.lo < 0.0).unwrap_or(&segment.start);
        let (unit, unit_noise) = match (&segment.end, &self.survey.infinity.period) {
            (Some(end), _) => {
                let (length, noise) = segment.start.distance_to::<T>(end)?;
                (length.div_count(if segment.ends[1] == Regularity::Analytic { 1 } else { 2 }), noise)
            }
            (None, Some(period)) => (period.length()?, 0.0),
            (None, None) => (T::one(), 0.0),
        };
        // The rounding of the anchor moves every coefficient, except at a singular point, which moves with it.
        let is_exact = point.is_double() || span.end != Regularity::Analytic;
        let (anchor, x) = (point.value::<T>()?, span.anchor);
        let enclosure =
            if is_exact { Interval::from_f64(x) } else { Interval::between(x.next_down(), x.next_up()) };
        let evaluator = |source: &Source| {
            Ok(match source {
                Source::Formula(formula) => {
                    Evaluator::Formula(Program::about(formula, anchor)?, Program::about(formula, enclosure)?)
                }
                Source::Function(function) => Evaluator::Function(function.clone()),
            })
        };
        let coefficients = segment.coefficients.iter().map(|(role, source)| Ok((*role, evaluator(source)?)));
        Ok(Compiled {
            anchor,
            unit,
            unit_noise,
            coefficients: coefficients.collect::<Result<_, FormulaError>>()?,
        })
    }

    /// How the coefficients behave at the anchor if the stretch touches it, and otherwise regular.
    pub fn end_of(&self, stretch: Stretch) -> Regularity {
        if stretch.lo == 0.0 || stretch.hi == 0.0 {
            self.spans[stretch.span].end
        } else {
            Regularity::Analytic
        }
    }

    /// The first `length` Taylor coefficients in s of each coefficient at x + step · s.
    pub fn jets(
        &self,
        position: Position,
        step: T,
        length: usize,
    ) -> Result<Vec<(Role, Vec<T>)>, FormulaError> {
        let compiled = self.compiled(position.span)?;
        let t = compiled.unit * T::from_f64(position.at);
        let jet = |(role, evaluator): &(Role, Evaluator<T>)| {
            (*role, evaluator.jet(compiled.anchor, t, step, length))
        };
        Ok(compiled.coefficients.iter().map(jet).collect())
    }

    /// The coefficients on a stretch, and the change of x from s = 0 to s = 1.
    pub fn sample(&self, stretch: Stretch) -> Result<(Vec<Sample<T>>, T), FormulaError> {
        let (compiled, span) = (self.compiled(stretch.span)?, &self.spans[stretch.span]);
        let (lo, hi) = (compiled.unit * T::from_f64(stretch.lo), compiled.unit * T::from_f64(stretch.hi));
        let cover = Interval::between(span.unit * stretch.lo, span.unit * stretch.hi);
        let half = compiled.unit * (T::from_f64(stretch.hi) - T::from_f64(stretch.lo)).scale_by_two(-1);
        let (centre, end) = ((lo + hi).scale_by_two(-1), self.end_of(stretch));
        let step = if matches!(end, Regularity::Root(_)) { lo + hi } else { half };
        // A series that converges like 4^−k reaches the working precision in this many terms.
        let length = self.bits as usize / 2;
        let mut samples = Vec::with_capacity(compiled.coefficients.len());
        for (index, (role, evaluator)) in compiled.coefficients.iter().enumerate() {
            let sample = match (evaluator, end) {
                (Evaluator::Formula(program, ranges), Regularity::Root(root)) => {
                    self.at_root(*role, program, ranges, step, root, length)
                }
                (_, Regularity::Singular(_)) => self.level(*role, T::one(), f64::INFINITY),
                (Evaluator::Formula(program, ranges), Regularity::Rough) => {
                    let spread = 2.0 * ranges.near_anchor(cover.lo + cover.hi).mean_variation();
                    self.level(*role, program.value(centre), spread)
                }
                (_, _) => {
                    let series = evaluator.jet(compiled.anchor, centre, half, length);
                    let mut sample = self.measured(*role, series, length, 1);
                    self.inspect(&mut sample, evaluator, cover, span, index);
                    sample
                }
            };
            samples.push(sample);
        }
        Ok((samples, step))
    }

    /// A size in units of the working precision.
    fn in_units(&self, size: f64) -> f64 {
        size.scale_by_two(self.bits as i32)
    }

    /// A constant in place of a coefficient that varies by `spread`.
    fn level(&self, role: Role, value: T, spread: f64) -> Sample<T> {
        let (value, spread) =
            if value.is_finite() && spread >= 0.0 { (value, spread) } else { (T::one(), f64::INFINITY) };
        let truncation = self.in_units(spread);
        Sample {
            role,
            lowest: 0,
            series: vec![value],
            truncation,
            noise: 0.0,
            hidden: 0.0,
            spread,
            radius: 0.0,
        }
    }

    /// Judges a series by its last coefficients, taken `stride` at a time.
    fn measured(&self, role: Role, series: Vec<T>, length: usize, stride: usize) -> Sample<T> {
        if series.iter().any(|c| !c.is_finite()) {
            return self.level(role, T::one(), f64::INFINITY);
        }
        let spread = series.iter().skip(1).map(|c| c.magnitude()).sum();
        let mut sample = Sample {
            role,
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

    /// Adds what only enclosures can tell: the formula's rounding, and the features that a series misses.
    fn inspect(
        &self,
        sample: &mut Sample<T>,
        evaluator: &Evaluator<T>,
        cover: Interval,
        span: &Span,
        index: usize,
    ) {
        let ranges = match evaluator {
            Evaluator::Formula(_, ranges) => ranges,
            Evaluator::Function(function) => {
                sample.noise = sample.series[0].magnitude() + sample.spread;
                if cover.width() > 4.0 * function.length_scale
                    && span.anchor + cover.lo < function.regular_from
                {
                    *sample = self.level(sample.role, sample.series[0], f64::INFINITY);
                }
                return;
            }
        };
        // With a unit that is not a power of two, x itself is rounded.
        let at = |t: f64| ranges.range(Interval::from_f64(t / span.unit) * Interval::from_f64(span.unit));
        let noise = |value: Interval| 0.25 * value.width() / f64::EPSILON;
        if sample.series.len() < self.bits as usize / 2 && sample.spread.is_finite() {
            sample.noise = noise(at(cover.hi));
            return;
        }
        let mut guard = ranges.guard(cover);
        if !(guard.hidden + sample.spread).is_finite() {
            // The formula overflows here, as 1/(1 + exp(x)) does, but its value may be known all the same.
            let tail = self.survey.infinity.tails[index].as_ref().filter(|_| span.hi.is_infinite());
            let known = tail.filter(|tail| tail.from() <= cover.lo).map(|tail| tail.range(cover.lo));
            guard.range = known.filter(|known| known.width() < guard.range.width()).unwrap_or(guard.range);
            *sample = self.level(sample.role, T::from_f64(guard.range.to_f64()), guard.range.width());
            return;
        }
        let rounding = 8.0 * f64::EPSILON * (sample.series[0].magnitude() + sample.spread);
        let mut missed: f64 = 0.0;
        for (s, t) in [(-1.0, cover.lo), (1.0, cover.hi)] {
            let (value, sum) = (at(t), sample.series.iter().rev().fold(0.0, |sum, c| sum * s + c.to_f64()));
            missed = missed.max(value.distance(sum) - rounding - 2.0 * value.width());
            sample.noise = sample.noise.max(noise(value));
        }
        sample.hidden = guard.hidden;
        sample.truncation = sample.truncation.max(self.in_units(missed)) + self.in_units(guard.hidden);
        sample.spread = (sample.spread + missed + guard.hidden).min(guard.range.width());
        if self.in_units(guard.range.width()) < sample.truncation {
            let level = self.level(sample.role, sample.series[0], guard.range.width());
            *sample = Sample { noise: sample.noise, ..level };
        }
    }

    fn at_root(
        &self,
        role: Role,
        program: &Program<T>,
        ranges: &Program<Interval>,
        step: T,
        root: usize,
        length: usize,
    ) -> Sample<T> {
        let length = length * root;
        let Ok(expansion) = program.puiseux(step, root, length) else {
            return self.level(role, T::one(), f64::INFINITY);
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
        let mut sample = Sample { lowest, ..self.measured(role, series, known, root) };
        let end = step.to_f64();
        sample.hidden = ranges.guard(Interval::between(0.0, end)).hidden;
        if sample.hidden > 0.0 {
            let octave =
                |k: i32| ranges.guard(Interval::between(end.scale_by_two(-k), end.scale_by_two(-k - 1)));
            sample.hidden =
                (0..GUARDED_OCTAVES).map(|k| octave(k).hidden.scale_by_two(-k)).fold(0.0, f64::max);
        }
        sample.noise = sample.series.iter().map(|c| c.magnitude()).sum();
        sample.truncation += self.in_units(sample.hidden);
        sample
    }
}

impl<T: Real> Evaluator<T> {
    fn jet(&self, anchor: T, t: T, step: T, length: usize) -> Vec<T> {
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
}
