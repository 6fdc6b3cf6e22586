//! The coefficients' series on any stretch of the half-line, with what they leave out.

use std::sync::{Arc, OnceLock};

use titchmarsh_formula::{FormulaError, Interval, Point, Program};
use titchmarsh_numbers::{Analytic, Field, Jet, Real};

use crate::wide_range::{Jets, widely};
use crate::{Function, Position, Regularity, Role, Source, Span, Stretch, Survey};

/// Octaves next to a singular point that are searched for hidden features one by one.
const GUARDED_OCTAVES: i32 = 48;

/// Beyond this power of two, p_ν and the other coefficients are divided by it.
const GAUGED_FROM: f64 = 200.0;
/// An enclosure of a value that is wider than this part of it shows a cancellation.
const CANCELLING: f64 = 1e-13;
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

struct Series<T> {
    jets: Jets<T>,
    gauge: i32,
    /// Whether they came from a wider scalar.
    is_wide: bool,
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
                _ if !segment.masses.is_empty() => Ok(0.0),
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

    /// The variable of the tails' enclosures at a position in the last span: the distance from its start, or the
    /// reciprocal of that from a singular end.
    pub fn depth(&self, position: Position) -> f64 {
        let distance = self.spans[position.span].unit * position.at;
        if position.at < 0.0 { -1.0 / distance } else { distance }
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
        let at =
            if span.unit > 0.0 { (x - span.anchor) / span.unit } else { f64::from(x > span.anchor) * 2.0 };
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
            _ if !segment.masses.is_empty() => (T::zero(), 0.0),
            (Some(end), _) => {
                let (length, noise) = segment.start.distance_to::<T>(end)?;
                (length.div_count(if segment.ends[1] == Regularity::Analytic { 1 } else { 2 }), noise)
            }
            (None, Some(period)) => (period.length()?, 0.0),
            (None, None) => (T::one(), 0.0),
        };
        // The rounding of the anchor moves every coefficient. A linear part that vanishes there still does so exactly.
        let is_exact = point.is_double();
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
    pub fn jets(&self, position: Position, step: T, length: usize) -> Result<Jets<T>, FormulaError> {
        self.jets_at(
            position.span,
            self.compiled(position.span)?.unit * T::from_f64(position.at),
            step,
            length,
        )
    }

    /// The same at a distance t from the anchor of a span.
    pub fn jets_at(&self, span: usize, t: T, step: T, length: usize) -> Result<Jets<T>, FormulaError> {
        Ok(self.series(span, [t, step], length, false)?.jets)
    }

    /// The same with all coefficients divided by two to a power, which keeps them in the range of doubles, and that power.
    pub fn gauged_jets(
        &self,
        span: usize,
        t: T,
        step: T,
        length: usize,
    ) -> Result<(Jets<T>, i32), FormulaError> {
        self.series(span, [t, step], length, true).map(|series| (series.jets, series.gauge))
    }

    /// The series about t. They are taken in a wider scalar where a part of a formula overflows, or cancels next to a
    /// singular point.
    fn series(
        &self,
        span: usize,
        [t, step]: [T; 2],
        length: usize,
        may_gauge: bool,
    ) -> Result<Series<T>, FormulaError> {
        let (compiled, own) = (self.compiled(span)?, &self.spans[span]);
        let jet = |(role, evaluator): &(Role, Evaluator<T>)| {
            (*role, evaluator.jet(compiled.anchor, t, step, length))
        };
        let jets: Jets<T> = compiled.coefficients.iter().map(jet).collect();
        let is_extreme = |(role, jet): &(Role, Vec<T>)| {
            *role == Role::Leading && may_gauge && !(jet[0].log2_abs().abs() < GAUGED_FROM)
        };
        let is_lost = |own: &(Role, Vec<T>)| {
            !(own.1[0].is_finite() && own.1[own.1.len() - 1].is_finite()) || is_extreme(own)
        };
        let cancels = |(_, evaluator): &(Role, Evaluator<T>)| {
            let Evaluator::Formula(_, ranges) = evaluator else { return false };
            let range = ranges.range(Interval::from_f64(t.to_f64()));
            !(range.width() <= CANCELLING * range.distance(0.0))
        };
        let is_wide = if own.hi.is_infinite() {
            jets.iter().any(is_lost)
        } else {
            own.end != Regularity::Analytic
                && t.magnitude() < THIN * own.anchor.abs()
                && compiled.coefficients.iter().any(cancels)
        };
        if !(is_wide && self.survey.operator.is_exact()) {
            return Ok(Series { jets, gauge: 0, is_wide: false });
        }
        let segment = &self.survey.segments[own.segment];
        let lost = if own.hi.is_infinite() { 0.0 } else { 2.0 * (own.anchor.abs().log2() - t.log2_abs()) };
        let (jets, gauge) =
            widely(segment, own.lo < 0.0, [t, step], length, self.bits + lost as u32, may_gauge)?;
        Ok(Series { jets, gauge, is_wide })
    }

    /// The coefficients on a stretch, the change of x from s = 0 to s = 1, and the power of two that they were divided by.
    pub fn sample(&self, stretch: Stretch) -> Result<(Vec<Sample<T>>, T, i32), FormulaError> {
        let (compiled, span) = (self.compiled(stretch.span)?, &self.spans[stretch.span]);
        if span.unit == 0.0 {
            return Ok((self.masses(stretch, compiled.anchor)?, T::zero(), 0));
        }
        let (lo, hi) = (compiled.unit * T::from_f64(stretch.lo), compiled.unit * T::from_f64(stretch.hi));
        let cover = Interval::between(span.unit * stretch.lo, span.unit * stretch.hi);
        let half = compiled.unit * (T::from_f64(stretch.hi) - T::from_f64(stretch.lo)).scale_by_two(-1);
        let (centre, end) = ((lo + hi).scale_by_two(-1), self.end_of(stretch));
        let step = if matches!(end, Regularity::Root(_)) { lo + hi } else { half };
        // A series that converges like 4^−k reaches the working precision in this many terms.
        let length = self.bits as usize / 2;
        let mut samples = Vec::with_capacity(compiled.coefficients.len());
        let is_settled = !span.hi.is_infinite() || self.survey.infinity.settled_from <= cover.lo;
        let series = (end == Regularity::Analytic)
            .then(|| self.series(stretch.span, [centre, half], length, is_settled))
            .transpose()?;
        let Series { mut jets, gauge, is_wide } =
            series.unwrap_or(Series { jets: Vec::new(), gauge: 0, is_wide: false });
        for (index, (role, evaluator)) in compiled.coefficients.iter().enumerate() {
            let sample = match (evaluator, end) {
                (Evaluator::Formula(program, ranges), Regularity::Root(root)) => {
                    self.at_root(*role, program, ranges, (span.anchor, step), root, length)
                }
                (_, Regularity::Singular(_)) => self.level(*role, T::one(), f64::INFINITY),
                (Evaluator::Formula(program, ranges), Regularity::Rough) => {
                    let spread = 2.0 * ranges.near_anchor(cover.lo + cover.hi).mean_variation();
                    self.level(*role, program.value(centre), spread)
                }
                _ => {
                    let series = jets.get_mut(index).map_or_else(
                        || evaluator.jet(compiled.anchor, centre, half, length),
                        |jet| std::mem::take(&mut jet.1),
                    );
                    let mut sample = self.measured(*role, series, length, 1);
                    let level =
                        (is_wide && gauge == 0).then(|| self.by_tail(*role, cover, span, index)).flatten();
                    if is_wide && is_settled {
                        // Enclosures in doubles say nothing here, and there is no feature left for them to find.
                        let rounding =
                            if T::BITS > f64::MANTISSA_DIGITS { 1.0 + f64::from(gauge).abs() } else { 1.0 };
                        sample.noise = (sample.series[0].magnitude() + sample.spread) * rounding;
                        sample =
                            level.filter(|level| !(sample.truncation <= level.truncation)).unwrap_or(sample);
                    } else {
                        self.inspect(&mut sample, evaluator, cover, span, index);
                    }
                    sample
                }
            };
            samples.push(sample);
        }
        Ok((samples, step, gauge))
    }

    /// The integrals of q and of the weight over a point mass.
    fn masses(&self, stretch: Stretch, anchor: T) -> Result<Vec<Sample<T>>, FormulaError> {
        let segment = &self.survey.segments[self.spans[stretch.span].segment];
        let mut samples = [Role::Lower(0), Role::Weight].map(|role| self.level(role, T::zero(), 0.0));
        for (role, strength) in &segment.masses {
            let (sample, x) = (&mut samples[usize::from(*role == Role::Weight)], segment.start.x);
            sample.series[0] +=
                Program::about(strength, anchor)?.value(T::zero()) * T::from_f64(stretch.hi - stretch.lo);
            let range = Program::about(strength, Interval::between(x.next_down(), x.next_up()))?
                .range(Interval::zero());
            sample.noise += 0.5 * (range.magnitude() + range.width() / f64::EPSILON);
        }
        Ok(samples.into())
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

    /// A constant within the values that the tail's enclosure allows on a stretch and beyond, if that applies.
    fn by_tail(&self, role: Role, cover: Interval, span: &Span, index: usize) -> Option<Sample<T>> {
        let tail = self.survey.infinity.tails[index]
            .as_ref()
            .filter(|tail| span.hi.is_infinite() && tail.from() <= cover.lo);
        tail.map(|tail| tail.range(cover.lo))
            .map(|range| self.level(role, T::from_f64(range.to_f64()), range.width()))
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
        let guard = ranges.guard(cover);
        if !(guard.hidden + sample.spread).is_finite() {
            // The formula overflows here, as 1/(1 + exp(x)) does, but its value may be known all the same.
            let known = self
                .by_tail(sample.role, cover, span, index)
                .filter(|known| known.spread < guard.range.width());
            *sample = known.unwrap_or_else(|| {
                self.level(sample.role, T::from_f64(guard.range.to_f64()), guard.range.width())
            });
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
        (anchor, step): (f64, T),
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
