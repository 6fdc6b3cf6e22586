//! Which eigenvalues there are, by index or in a window, before any of them is computed.

use std::cell::OnceCell;
use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use titchmarsh_numbers::{Analytic, Field};
use titchmarsh_operator::{Continuum, Position, Side, Survey};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Cause, Failure, Long};

use super::bands::Lattice;
use super::course::{Course, ROUGH_GOAL};
use super::gap::{Gap, OscillatingTail, Searched, brief};
use super::levels::{Run, stalled};
use super::shot::{LEAST_STEP, MAX_LAMBDA, Probe, Sample, Shot};
use crate::Spectrum;

/// A step towards the continuum leaves at least this part of the distance.
const APPROACH: f64 = 1.0 / 16.0;
/// A search upwards aims this part of a spacing beyond the last eigenvalue. Each higher λ needs shorter cells.
const OVERSHOOT: f64 = 0.3;
/// A step upwards is at most this many times as long as the one before.
const LONGEST_STRIDE: f64 = 32.0;
/// A search upwards gives up once this many shots were too costly.
const RETREATS: usize = 8;
/// A search for all eigenvalues gives up at this many, as they may never end.
const CROWD: i64 = 2000;
/// On the way to the continuum a shot may take this many steps for each eigenvalue below it, and for a hundred more.
const STEPS_PER_LEVEL: usize = 200;
/// The working precision of a count next to the continuum that doubles leave open.
const THRESHOLD_BITS: u32 = 120;
/// The count of a general system must fall to zero within this many steps down, each four times the one before.
const DESCENTS: usize = 10;
/// A rough count stands if every angle is this many times its error from a level.
const CLEAR: f64 = 64.0;
/// The most gaps in one window.
const MAX_GAPS: f64 = 1000.0;

/// The eigenvalues that answer a request.
#[derive(Clone, Debug, Default)]
pub struct Bracketed {
    /// By rising λ.
    pub runs: Vec<Run>,
    /// The intervals outside the continuum that were searched.
    pub gaps: Vec<[f64; 2]>,
    /// Why there are fewer than were asked for, or may be more than were found.
    pub shortfall: Option<Failure>,
}

fn there_are(count: i64, only: &str) -> String {
    match count {
        0 => "there is no eigenvalue".into(),
        1 => format!("there is {only}1 eigenvalue"),
        _ => format!("there are {only}{count} eigenvalues"),
    }
}

fn endless(gap: &Gap) -> Failure {
    let message = match gap.edges[1] {
        f64::INFINITY => "there are infinitely many eigenvalues; give the last index".into(),
        start => format!(
            "infinitely many eigenvalues accumulate at {}, where the continuum begins; end below it",
            brief(start)
        ),
    };
    Failure::new(Cause::Work, message)
}

impl Spectrum {
    fn probe(&self, gap: &Gap, lambda: f64) -> Result<Probe, Stall> {
        let carrier = self.weyl.carrier_in_doubles(self.counting_reach())?;
        if let Some(probe) = self.probe_in_lanes(&*carrier, gap, lambda) {
            return Ok(probe);
        }
        let shoot = |course: Course| self.shoot(&*carrier, gap, lambda, course, true);
        let rough = gap
            .oscillates()
            .then(|| self.course_to(&*carrier, gap, (lambda, ROUGH_GOAL), None).and_then(shoot).ok());
        let is_clear =
            |shot: &Shot<f64>| shot.crossings.iter().all(|own| own.angle.sine.abs() > CLEAR * own.error);
        let shot = rough
            .flatten()
            .filter(is_clear)
            .map_or_else(|| shoot(self.course(&*carrier, gap, lambda, None)?), Ok)?;
        let slope: f64 = shot.crossings.iter().map(|crossing| crossing.slope).sum();

        let mut sample = shot.sample();
        let is_unsure =
            shot.crossings.iter().any(|crossing| crossing.angle.sine.abs() <= 4.0 * crossing.error);
        if is_unsure
            && sample.noise + 2.0 > (gap.edges[1] - lambda).log2()
            && !gap.oscillates()
            && self.weyl.can_extend()
        {
            // Rounding decides whether there is a level between here and the continuum.
            let carrier = self.weyl.extended_carrier(THRESHOLD_BITS, self.counting_reach())?;
            let course = self.course(&*carrier, gap, lambda, None)?;
            let Sample { count, place, .. } =
                self.shoot(&*carrier, gap, Long::from_f64(lambda), course, true)?.sample();
            (sample.count, sample.place) = (count, place);
        }
        Ok(Probe::new(sample, slope, shot.steps))
    }

    /// A probe near the bottom of the potential.
    fn first_probe(&self, gap: &Gap) -> Result<Probe, Stall> {
        let (top, limit) = (gap.edges[1], gap.limits[1]);
        let start = if top.is_finite() { limit - top.abs().max(self.scale()) } else { 0.0 };
        if gap.oscillates() {
            return self.probe(gap, start);
        }
        // Where the continuum is not known, it may begin anywhere.
        let well = |lambda: f64| {
            Some((
                lambda,
                self.regions(gap, lambda)
                    .ok()?
                    .iter()
                    .flatten()
                    .map(|region| region.bottom)
                    .fold(f64::INFINITY, f64::min),
            ))
        };
        let (start, bottom) = (0..8)
            .find_map(|k| well(start + self.scale() * (1.0 - 16_f64.powi(k))))
            .unwrap_or((start, start));
        let is_better = bottom.is_finite() && (top.is_infinite() || top - bottom > 1e-3 * (top - start));
        is_better.then(|| self.probe(gap, bottom).ok()).flatten().map_or_else(|| self.probe(gap, start), Ok)
    }

    /// Shortens a step that would pass far more eigenvalues than an index needs, as a shot costs as much as they do.
    fn restrained(&self, gap: &Gap, from: f64, to: f64, index: i64) -> f64 {
        let waves = |lambda: f64| {
            self.regions(gap, lambda)
                .map_or(0.0, |regions| regions.iter().flatten().map(|region| region.waves).sum())
        };
        let (ample, before) = (PI * (2.0 * index as f64 + 8.0 * self.nu() as f64), OnceCell::new());
        let is_short = |to: &f64| {
            let after = waves(*to);
            after <= ample || after <= 3.0 * before.get_or_init(|| waves(from))
        };
        (0..60)
            .map(|k| if k == 0 { to } else { from + (to - from) * 0.25_f64.powi(k) })
            .find(is_short)
            .filter(|&to| to > from)
            .unwrap_or(to)
    }

    /// Raises λ until the count passes an index, or the end of the gap is reached. `seen` is told of each sample.
    fn ascend(
        &self,
        gap: &Gap,
        start: Probe,
        index: i64,
        seen: &mut dyn FnMut(Sample<f64>),
    ) -> Result<(), Stall> {
        let (top, limit, Probe { sample: mut last, spacing: mut step, .. }) =
            (gap.edges[1], gap.limits[1], start);
        let (mut ceiling, mut retreats) = (MAX_LAMBDA, RETREATS);
        while last.count <= index && last.lambda < limit {
            let nearest =
                if top.is_finite() { limit.min(top - (top - last.lambda) * APPROACH) } else { MAX_LAMBDA };
            let lambda = (last.lambda + step).min(nearest).min(last.lambda.midpoint(ceiling));
            let lambda =
                if !gap.oscillates() { self.restrained(gap, last.lambda, lambda, index) } else { lambda };
            // A continuum whose start is not known is met at no cost, so that is no retreat.
            let is_in_continuum = |side: Side| {
                self.weyl.planners.get(side).is_some_and(|planner| planner.oscillates_for_ever(lambda))
            };
            let may_be_in_continuum = top.is_infinite() && last.lambda < lambda && lambda < ceiling;
            let Probe { sample, steps, .. } = match self.probe(gap, lambda) {
                Err(_) if may_be_in_continuum && Side::BOTH.into_iter().any(is_in_continuum) => {
                    ceiling = lambda;
                    continue;
                }
                Err(_) if retreats > 0 => {
                    (ceiling, retreats) = (lambda, retreats - 1);
                    continue;
                }
                probe => probe?,
            };
            seen(sample);
            // Next to the continuum an oscillating tail takes ever more steps, and gives hardly any more levels.
            let is_costly = top.is_finite()
                && !gap.oscillates()
                && steps > STEPS_PER_LEVEL * (100 + sample.count as usize) * self.rank();
            if sample.count <= index
                && (is_costly || ceiling - lambda <= 1e-6 * ceiling.abs().min(top - lambda))
            {
                return Err(Stall::Steps(f64::INFINITY));
            }
            // The count is extrapolated as a power of the distance from the start, and if it grows faster the step is restrained.
            // Levels crowd towards a continuum, so there it is taken to grow exponentially.
            let level = |place: f64| (place + 2.0).ln();
            let rest = (level(index as f64 + OVERSHOOT) - level(sample.place))
                / (level(sample.place) - level(last.place));
            let (taken, before) = (lambda - last.lambda, last.lambda - start.sample.lambda);
            step = match rest >= 0.0 {
                true if before > 0.0 && top.is_infinite() && !gap.oscillates() => {
                    (1.05 * (before + taken) * (rest * (taken / before).ln_1p()).exp_m1())
                        .min(LONGEST_STRIDE * taken)
                }
                true => (1.05 * rest).min(4.0) * taken,
                false => 4.0 * taken,
            };
            (step, last) = (step.max(lambda.abs() * LEAST_STEP), sample);
        }
        Ok(())
    }

    /// The run of the indices from `first` to `last`, or without end, below the continuum. It holds those that exist
    /// and could be counted, and comes with the reason if that is not all.
    fn bracket(
        &self,
        gap: &Arc<Gap>,
        first: i64,
        last: Option<i64>,
    ) -> Result<(Run, Option<Failure>), Stall> {
        let start = self.first_probe(gap)?;
        let (mut lower, mut upper, mut stride) = (start.sample, start.sample, start.spacing);
        while lower.count > first {
            if stride > MAX_LAMBDA {
                return Err(Stall::Unresolved(self.weyl.domain.end(Side::Left)));
            }
            (lower, stride) = (self.probe(gap, lower.lambda - stride)?.sample, 4.0 * stride);
        }
        let mut passed = vec![start.sample];
        let ascent = self.ascend(gap, start, last.unwrap_or(CROWD.max(first)), &mut |sample| {
            passed.push(sample);
            (lower, upper) = (if sample.count <= first { sample } else { lower }, sample);
        });
        let (top, limit) = (gap.edges[1], gap.limits[1]);
        let counted = || format!("{} below {}", there_are(upper.count, ""), brief(upper.lambda));
        let shortfall = match (ascent, last) {
            (Err(stall @ (Stall::Formula(_) | Stall::Unresolved(_) | Stall::Range(_))), _) => {
                Some(stall.into())
            }
            (Err(_), _) if upper.lambda > 0.5 * MAX_LAMBDA => Some(Failure::new(
                Cause::Work,
                format!("{}, which is the limit of λ; choose larger units", counted()),
            )),
            (Err(_), _) => {
                let message =
                    "and to count higher takes more steps than the limit; the continuum may be near";
                Some(Failure::new(Cause::Work, format!("{}, {message}", counted())))
            }
            (_, None) if upper.lambda < limit => {
                Some(Failure::new(Cause::Work, format!("{}, and they may never end; end lower", counted())))
            }
            (_, Some(last)) if upper.count <= last && top.is_finite() && self.is_endless(gap) => {
                let message = format!("{}; the rest are too near to the continuum to be counted", counted());
                Some(Failure::new(Cause::Work, message))
            }
            (_, Some(last)) if upper.count <= last => {
                let (how_many, start) = (there_are(upper.count, "only "), brief(top));
                let message = format!(
                    "{how_many} below the continuum, which begins at {start} (counted to within {:.0e} of it)",
                    top - limit
                );
                Some(Failure::new(Cause::Hypothesis, message))
            }
            _ => None,
        };
        let indices = first..upper.count.min(last.map_or(i64::MAX, |last| last + 1)).max(first);
        Ok((Run { gap: gap.clone(), indices, bounds: [lower, upper], passed, window: None }, shortfall))
    }

    /// The gap of one end below its continuum, and whether it could be searched only short of its end.
    fn lowest_gap_of(&self, side: Side) -> Result<(Option<Gap>, bool), Stall> {
        Ok(match self.continuum_of(side) {
            Continuum::Everywhere => (None, false),
            Continuum::From(start) => (Some(Gap::below(start, self.scale())), false),
            Continuum::Empty | Continuum::Unknown => (Some(Gap::below(f64::INFINITY, 0.0)), false),
            Continuum::Bands => {
                let lattice = Lattice::new(self, side)?;
                lattice.gap(0.0, [f64::NEG_INFINITY, lattice.bottom()?], [false, true])?
            }
        })
    }

    /// Whether the count below the continuum is the index, as it is for every problem but some general systems.
    pub fn has_indices(&self) -> bool {
        let reaches_zero = || {
            let [left, right] =
                Side::BOTH.map(|side| self.lowest_gap_of(side).ok().and_then(|found| found.0));
            let gap = left?.shared_with(&right?)?;
            let Probe { mut sample, spacing, .. } = self.first_probe(&gap).ok()?;
            for k in 0..DESCENTS {
                if sample.count > 0 {
                    sample = self.probe(&gap, sample.lambda - spacing * 4_f64.powi(k as i32)).ok()?.sample;
                }
            }
            Some(sample.count == 0)
        };
        !self.is_general_system() || self.has_form() && reaches_zero() == Some(true)
    }

    /// Whether an end has eigenvalues that go down to −∞.
    pub fn is_unbounded(&self, side: Side) -> bool {
        self.weyl
            .domain
            .get(side)
            .is_some_and(|survey| self.planner(side).has_like() && !survey.infinity.class.is_bounded_below())
    }

    fn is_endless(&self, gap: &Gap) -> bool {
        let accumulates = |(side, survey): (Side, &Arc<Survey>)| {
            survey.infinity.continuum == Continuum::From(gap.edges[1]) && self.planner(side).accumulates()
        };
        self.weyl.domain.continuum() == Continuum::Empty || self.weyl.domain.iter().any(accumulates)
    }

    /// The eigenvalues below the continuum from one index to another, or to the last.
    pub fn by_index(&self, first: usize, last: Option<usize>) -> Result<Bracketed, Failure> {
        let [left, right] = Side::BOTH.map(|side| self.lowest_gap_of(side).map_err(stalled));
        let (left, right) = (left?, right?);
        let is_hindered = left.1 || right.1;
        let Some(gap) = left.0.zip(right.0).and_then(|(left, right)| left.shared_with(&right)).map(Arc::new)
        else {
            let message =
                "there is no isolated eigenvalue, as the continuum fills the real axis; ask for resonances";
            let shortfall = if is_hindered {
                Some(hindered())
            } else {
                last.map(|_| Failure::new(Cause::Hypothesis, message))
            };
            return Ok(Bracketed { shortfall, ..Bracketed::default() });
        };
        if last.is_none() && self.is_endless(&gap) {
            return Err(endless(&gap));
        }
        let (run, shortfall) = self
            .bracket(&gap, (first * self.repeats()) as i64, last.map(|last| (last * self.repeats()) as i64))
            .map_err(stalled)?;
        let shortfall = shortfall.or((is_hindered && last.is_none()).then(hindered));
        let is_known = self.weyl.domain.continuum() != Continuum::Unknown;
        Ok(Bracketed {
            runs: vec![run],
            gaps: if is_known { vec![gap.edges] } else { Vec::new() },
            shortfall,
        })
    }

    /// The eigenvalues outside the continuum in a closed interval.
    pub fn in_window(&self, window: [Long; 2]) -> Result<Bracketed, Failure> {
        // An eigenvalue at an end is counted in, and its computed value decides.
        let slack = |end: f64| 1e-13 * end.abs().max(1e-290);
        let [from, to] = window.map(Analytic::to_f64);
        let (from, to, mut found) = (from - slack(from), to + slack(to), Bracketed::default());
        let has_indices = self.has_indices();
        let [left, right] =
            Side::BOTH.map(|side| self.gaps_of(side, [from, to], has_indices, &mut found.shortfall));
        let (left, right) = (left?, right?);
        for (left, right) in left.iter().flat_map(|left| right.iter().map(move |right| (left, right))) {
            let shown = [left.0[0].max(right.0[0]), left.0[1].min(right.0[1])];
            found.gaps.extend((shown[0] <= shown[1]).then_some(shown));
            match left.1.as_ref().zip(right.1.as_ref()).and_then(|(left, right)| left.shared_with(right)) {
                Some(gap) if gap.is_lowest() => self.add_lowest(gap, from, to, &mut found)?,
                Some(gap) if gap.limits[0] <= gap.limits[1] => {
                    let bounds =
                        [self.count_at(&gap, gap.limits[0], -1.0)?, self.count_at(&gap, gap.limits[1], 1.0)?];
                    let indices = bounds[0].count..bounds[1].count.max(bounds[0].count);
                    found.runs.push(Run {
                        gap: Arc::new(gap),
                        indices,
                        bounds,
                        passed: Vec::new(),
                        window: None,
                    });
                }
                _ => {}
            }
        }
        for end in found.gaps.iter_mut().flatten() {
            *end = end.clamp(window[0].to_f64(), window[1].to_f64());
        }
        found.runs.iter_mut().for_each(|run| run.window = Some(Arc::new(window)));
        Ok(found)
    }

    /// The count at an end of a window, with an eigenvalue that rounding cannot tell from that end left inside.
    fn count_at(&self, gap: &Gap, end: f64, outwards: f64) -> Result<Sample<f64>, Failure> {
        let sample = self.probe(gap, end).map_err(stalled)?.sample;
        if (sample.place - sample.place.round()).abs() > 1e-6 {
            return Ok(sample);
        }
        let further = (end + outwards * (sample.noise + 2.0).exp2()).clamp(gap.limits[0], gap.limits[1]);
        Ok(self.probe(gap, further).map_err(stalled)?.sample)
    }

    fn add_lowest(&self, gap: Gap, from: f64, to: f64, found: &mut Bracketed) -> Result<(), Failure> {
        let (gap, is_whole) = (Arc::new(gap), |gap: &Gap| to > gap.limits[1]);
        if is_whole(&gap) && self.is_endless(&gap) {
            return Err(endless(&gap));
        } else if from > gap.limits[1] {
            return Ok(());
        }
        let upper = if is_whole(&gap) { None } else { Some(self.count_at(&gap, to, 1.0)?.count) };
        let first = self.count_at(&gap, from, -1.0)?.count;
        if upper.is_none_or(|upper| upper > first) {
            let (run, shortfall) =
                self.bracket(&gap, first, upper.map(|upper| upper - 1)).map_err(stalled)?;
            found.runs.push(run);
            found.shortfall = found.shortfall.take().or(shortfall);
        }
        Ok(())
    }

    /// The gaps of one end within a window: the ends that are reported, and what can be searched of each.
    fn gaps_of(
        &self,
        side: Side,
        [from, to]: [f64; 2],
        has_indices: bool,
        shortfall: &mut Option<Failure>,
    ) -> Result<Vec<Searched>, Failure> {
        let has_bands =
            self.weyl.domain.get(side).is_some_and(|survey| survey.infinity.continuum == Continuum::Bands);
        if !(has_indices || has_bands) {
            return self.gaps_of_system(side, [from, to], shortfall);
        } else if self.is_unbounded(side) {
            let outer = self.planner(side).limit_circle_start(from.abs().max(to.abs()), Position::default());
            let outer = outer.ok_or_else(|| stalled(Stall::Range(self.weyl.domain.end(side))))?;
            let tail =
                OscillatingTail { outer, cut: Some(self.cut_of_tail(side, outer, from).map_err(stalled)?) };
            let tails = Side::BOTH.map(|own| (own == side).then(|| tail.clone()));
            return Ok(vec![([from, to], Some(Gap { edges: [from, to], limits: [from, to], tails }))]);
        } else if !has_bands {
            let lowest = self.lowest_gap_of(side).map_err(stalled)?.0;
            let top = lowest.as_ref().map_or(f64::INFINITY, |gap| gap.edges[1]);
            let mut gaps =
                Vec::from_iter(lowest.filter(|_| from < top).map(|gap| ([from, to.min(top)], Some(gap))));
            if self.is_general_system() && top < to {
                gaps.extend(self.gaps_of_system(side, [from.max(top), to], shortfall)?);
            }
            return Ok(gaps);
        }
        let (lattice, mut gaps) = (Lattice::new(self, side).map_err(stalled)?, Vec::new());
        let window = [lattice.rotation(from).map_err(stalled)?, lattice.rotation(to).map_err(stalled)?];
        let labels: Range<i64> = window[0].turns.ceil() as i64..window[1].turns.floor() as i64 + 1;
        if window[1].turns - window[0].turns > MAX_GAPS {
            return Err(Failure::new(
                Cause::Work,
                format!("the window has more than the limit of {MAX_GAPS} gaps"),
            ));
        }
        for label in labels {
            let Some(edges) = lattice.edges(label as f64, window).map_err(stalled)? else { continue };
            let shown = edges.map(|end| if from < end && end < to { lattice.rounded(end) } else { end });
            let searched = if label == 0 && has_indices {
                self.lowest_gap_of(side)
            } else {
                lattice.gap(label as f64, edges, [edges[0] > from, edges[1] < to])
            };
            let (gap, is_hindered) = searched.map_err(stalled)?;
            if is_hindered && gap.as_ref().is_none_or(|gap| !gap.is_lowest() || to > gap.limits[1]) {
                shortfall.get_or_insert_with(hindered);
            }
            gaps.push((shown, gap));
        }
        Ok(gaps)
    }
}

fn hindered() -> Failure {
    let message = "the defect of the periodic coefficients fades so slowly that eigenvalues next to the edge of a band \
                   could not be counted; keep the window further inside the gap";
    Failure::new(Cause::Work, message)
}
