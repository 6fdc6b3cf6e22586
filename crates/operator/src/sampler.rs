//! The coefficients' series on any stretch of the half-line, with what they leave out.

use std::sync::{Arc, OnceLock};

use titchmarsh_formula::{FormulaError, Interval, Point, Program};
use titchmarsh_numbers::{Analytic, Field, Real};

use crate::sample::{CANCELLING, Evaluator, Judge};
use crate::wide_range::{Jets, widely};
use crate::{Position, Regularity, Role, Sample, Source, Span, Stretch, Survey};

/// Beyond this power of two, p_ν and the other coefficients are divided by it.
const GAUGED_FROM: f64 = 200.0;
/// A segment that is shorter than this part of its x has its length from more digits.
const THIN: f64 = 0.01;

struct Series<T> {
    jets: Jets<T>,
    gauge: i32,
    /// Whether they came from a wider scalar, and enclosures in doubles can tell nothing of them.
    is_wide: bool,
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
        // On a finite span the enclosure of such a value does as well as doubles, but no better.
        let overflows = T::BITS > f64::MANTISSA_DIGITS
            && T::HAS_RANGE_OF_DOUBLES
            && jets.iter().any(|own| own.1.iter().any(|c| !c.is_finite()));
        let is_wide = if own.hi.is_infinite() {
            jets.iter().any(is_lost)
        } else {
            own.end != Regularity::Analytic
                && t.magnitude() < THIN * own.anchor.abs()
                && compiled.coefficients.iter().any(cancels)
        };
        if !((is_wide || overflows) && self.survey.operator.is_exact()) {
            return Ok(Series { jets, gauge: 0, is_wide: false });
        }
        let segment = &self.survey.segments[own.segment];
        let lost =
            if is_wide && own.hi.is_finite() { 2.0 * (own.anchor.abs().log2() - t.log2_abs()) } else { 0.0 };
        let (jets, gauge) =
            widely(segment, own.lo < 0.0, [t, step], length, self.bits + lost as u32, may_gauge && is_wide)?;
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
            let judge = self.judge(stretch.span, index, *role);
            let is_knotted = evaluator.tabulated().is_some_and(|(_, ranges)| ranges.knot_count(cover) > 0);
            let sample = match (evaluator, end) {
                (Evaluator::Formula(_, ranges), _) if is_knotted => {
                    let range = ranges.range(cover);
                    judge.level(T::from_f64(range.to_f64()), 0.5 * range.width())
                }
                (Evaluator::Formula(program, ranges), Regularity::Root(root)) => {
                    judge.at_root(program, ranges, (span.anchor, step), root, length)
                }
                (_, Regularity::Singular(_)) => judge.level(T::one(), f64::INFINITY),
                (Evaluator::Formula(program, ranges), Regularity::Rough) => {
                    let spread = 2.0 * ranges.near_anchor(cover.lo + cover.hi).mean_variation();
                    judge.level(program.value(centre), spread)
                }
                _ => {
                    let series = jets.get_mut(index).map_or_else(
                        || evaluator.jet(compiled.anchor, centre, half, length),
                        |jet| std::mem::take(&mut jet.1),
                    );
                    let mut sample = judge.measured(series, length, 1);
                    let level = (is_wide && gauge == 0).then(|| judge.by_tail(cover)).flatten();
                    if is_wide && is_settled {
                        // Enclosures in doubles say nothing here, and there is no feature left for them to find.
                        let rounding =
                            if T::BITS > f64::MANTISSA_DIGITS { 1.0 + f64::from(gauge).abs() } else { 1.0 };
                        sample.noise = (sample.series[0].magnitude() + sample.spread) * rounding;
                        sample =
                            level.filter(|level| !(sample.truncation <= level.truncation)).unwrap_or(sample);
                    } else {
                        judge.inspect(&mut sample, evaluator, (cover, 1.0), length);
                    }
                    sample
                }
            };
            samples.push(sample);
        }
        Ok((samples, step, gauge))
    }

    /// The most knots that one table has on a stretch, with its ends. The sample of a coefficient that has any is a constant.
    pub fn knot_count(&self, stretch: Stretch) -> usize {
        let (Ok(compiled), unit) = (self.compiled(stretch.span), self.spans[stretch.span].unit) else {
            return 0;
        };
        let cover = Interval::between(unit * stretch.lo, unit * stretch.hi);
        let tabulated = compiled.coefficients.iter().filter_map(|own| own.1.tabulated());
        tabulated.map(|(_, ranges)| ranges.knot_count(cover)).max().filter(|_| unit > 0.0).unwrap_or(0)
    }

    /// Shows the coefficients from each knot of a stretch to the next, from left to right. With them come the distances
    /// of that part's ends from the anchor.
    pub fn between_knots(
        &self,
        stretch: Stretch,
        visit: &mut dyn FnMut([T; 2], Vec<Sample<T>>),
    ) -> Result<(), FormulaError> {
        let (compiled, unit) = (self.compiled(stretch.span)?, self.spans[stretch.span].unit);
        let ([mut lo, hi], mut knots) =
            ([stretch.lo, stretch.hi].map(|at| compiled.unit * T::from_f64(at)), Vec::new());
        for (program, ranges) in compiled.coefficients.iter().filter_map(|own| own.1.tabulated()) {
            program.add_knots(ranges, Interval::between(unit * stretch.lo, unit * stretch.hi), &mut knots);
        }
        // What a part that is thinner than this adds is below the rounding.
        let (thin, length) = ((hi - lo).scale_by_two(-(self.bits as i32) - 4), self.bits as usize / 2);
        knots.retain(|&knot| hi - knot > thin);
        knots.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        for end in knots.into_iter().chain([hi]) {
            if !(end - lo > thin) {
                continue;
            }
            let (centre, half) = ((lo + end).scale_by_two(-1), (end - lo).scale_by_two(-1));
            let sample = |(index, (role, evaluator)): (usize, &(Role, Evaluator<T>))| {
                self.judge(stretch.span, index, *role).between_knots(
                    evaluator,
                    compiled.anchor,
                    [centre, half],
                    length,
                )
            };
            visit([lo, end], compiled.coefficients.iter().enumerate().map(sample).collect());
            lo = end;
        }
        Ok(())
    }

    /// The integrals of q and of the weight over a point mass, or those of each coefficient of a system.
    fn masses(&self, stretch: Stretch, anchor: T) -> Result<Vec<Sample<T>>, FormulaError> {
        let segment = &self.survey.segments[self.spans[stretch.span].segment];
        let roles = match self.survey.operator.system {
            Some(_) => segment.coefficients.iter().map(|own| own.0).collect(),
            None => vec![Role::Lower(0), Role::Weight],
        };
        let zero = |role: Role| self.judge(stretch.span, 0, role).level(T::zero(), 0.0);
        let mut samples: Vec<_> = roles.into_iter().map(zero).collect();
        for (role, strength) in &segment.masses {
            let Some(sample) = samples.iter_mut().find(|sample| sample.role == *role) else { continue };
            let x = segment.start.x;
            sample.series[0] +=
                Program::about(strength, anchor)?.value(T::zero()) * T::from_f64(stretch.hi - stretch.lo);
            let range = Program::about(strength, Interval::between(x.next_down(), x.next_up()))?
                .range(Interval::zero());
            sample.noise += 0.5 * (range.magnitude() + range.width() / f64::EPSILON);
        }
        Ok(samples)
    }

    /// The judge of one coefficient on a span.
    fn judge(&self, span: usize, index: usize, role: Role) -> Judge<'_> {
        let span = &self.spans[span];
        let tail = self.survey.infinity.tails[index].as_ref().filter(|_| span.hi.is_infinite());
        Judge { role, bits: self.bits, span, tail }
    }
}
