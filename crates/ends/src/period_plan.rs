//! How many periods of a wave reflect enough to matter, where the solutions quicken faster than the wave does.
//!
//! The reflection of one period falls exponentially with its phase. It is measured at periods ever further out for as long as
//! doubles can see it, and beyond that it follows the same law. The reflections add up only while the phase of a period is
//! near a multiple of π, and those zones add up like the root of their number.

use std::f64::consts::{LN_2, LOG2_E, PI};

use titchmarsh_numbers::Cx;
use titchmarsh_transport::{Region, Stall};

use crate::period_maps::KEPT_BITS;
use crate::periods::{Pace, Periods, truncated};
use crate::{Mode, Plan, Plane, Planner, Request, Start};

/// The most periods that are crossed, times ν.
const MOST_PERIODS: f64 = (1 << 23) as f64;
/// The periods that are looked at lie this factor apart, up to the last.
const SPACING: f64 = std::f64::consts::SQRT_2;
const LAST_PERIOD: f64 = 1e10;
/// The rounding of the edges leaves the maps no better than about 2^−60. The ladder asks for more than a result needs.
const LEAST_GOAL: f64 = -80.0;
/// The places in a period at which the series is tried.
const PLACES: u32 = 8;
/// The law is fitted to this many of the last reflections that were seen.
const FITTED: usize = 5;
/// A period of more phase than this that reflects nothing stands for all beyond it.
const AMPLE_PHASE: f64 = 2000.0;

/// One period.
#[derive(Clone, Copy)]
struct Sample {
    k: f64,
    pace: Pace,
    /// The logarithm of the ratio of the greatest |q − λ w| in it to the least.
    modulation: f64,
}

/// The line above some points (phase, log₂ r) that has their slope, as its value at 0 and that slope.
fn law(seen: &[(f64, f64)]) -> (f64, f64) {
    let mean = |part: &dyn Fn(&(f64, f64)) -> f64| seen.iter().map(part).sum::<f64>() / seen.len() as f64;
    let centre = mean(&|point| point.0);
    let slope = mean(&|point| (point.0 - centre) * point.1) / mean(&|point| (point.0 - centre).powi(2));
    (seen.iter().map(|point| point.1 - slope * point.0).fold(f64::NEG_INFINITY, f64::max), slope)
}

impl Planner {
    /// The periods of a lasting wave in the tail, if each holds more wavelengths than the one before.
    pub(crate) fn lengthening_periods(&self) -> Option<Periods<'_, f64>> {
        let infinity = &self.outlook.survey.infinity;
        let lasts =
            infinity.frequency > f64::NEG_INFINITY && infinity.period.is_none() && self.system().is_none();
        let periods = (lasts && self.outlook.span.is_some()).then(|| Periods::of(self.mesh.sampler()))??;
        let [near, far] = [1e7, LAST_PERIOD].map(|k| periods.pace(k, Cx::new(0.0, 1.0)));
        (far?.least > 1.001 * near?.least).then_some(periods)
    }

    /// The periods from the last turning point on, if waves leave through them.
    fn samples(&self, periods: &Periods<'_, f64>, lambda: Cx<f64>, request: &Request) -> Vec<Sample> {
        let ks =
            std::iter::successors(Some(LAST_PERIOD), |k| Some((k / SPACING).floor()).filter(|&k| k >= 1.0));
        let mut waves = None;
        let sample = |k: f64| {
            let paces = [0.0, 0.25, 0.5, 0.75].map(|part| periods.pace(k + part, lambda));
            let (pace, edge) = (paces[0]?, truncated(periods.edge(k), KEPT_BITS));
            let waves = *waves.get_or_insert(pace.waves);
            let sizes = || paces.iter().flatten().map(|own| own.size.ln());
            let modulation =
                sizes().fold(f64::NEG_INFINITY, f64::max) - sizes().fold(f64::INFINITY, f64::min);
            let is_open = waves > 0 && paces.iter().all(|own| own.is_some_and(|own| own.waves == waves));
            (is_open && edge >= request.floor && edge >= request.from).then_some(Sample {
                k,
                pace,
                modulation,
            })
        };
        let mut samples: Vec<_> = ks.map_while(sample).collect();
        samples.reverse();
        samples
    }

    /// The plan that crosses the periods by their maps, or the x to which the way would lead if they are too many.
    pub(crate) fn by_periods(
        &self,
        mut periods: Periods<'_, f64>,
        lambda: Cx<f64>,
        request: &Request,
    ) -> Result<Option<Plan>, Stall> {
        let (end, nu) = (&self.end, self.mesh.nu());
        let Some(far) = periods.pace(LAST_PERIOD, lambda).filter(|_| request.goal >= LEAST_GOAL) else {
            return Ok(None);
        };
        let series = |position, stages, error, plane: &mut Plane<Cx<f64>>| {
            end.start(lambda, &[Plan::at(position, Start::Series(stages), error)], plane)
        };
        // The edges lie where the series is best, which is furthest from the turning points in complex x.
        let mut best = (0.0, f64::INFINITY);
        let trial = if far.least > 1e3 { 1e3 } else { 1e6 };
        for part in (0..PLACES).map(|j| f64::from(j) / f64::from(PLACES)) {
            let mut plane = Plane::new(nu);
            let mut term = |stages| {
                series(periods.edge(trial + part), stages, f64::NEG_INFINITY, &mut plane)
                    .map(|_| plane.frame.angle())
            };
            let size = term(4)? + term(5)?;
            best = if size < best.1 { (part, size) } else { best };
        }
        periods.delay(best.0);
        let samples = self.samples(&periods, lambda, request);
        let (Some(first), Some(last)) = (samples.first(), samples.last()) else { return Ok(None) };

        let (mut seen, mut unseen) = (Vec::new(), None);
        let most = MOST_PERIODS / nu as f64;
        for (index, sample) in samples.iter().enumerate().take_while(|(_, sample)| sample.k <= most) {
            let edges = [sample.k, sample.k + 1.0].map(|k| periods.edge(k));
            let (stages, balance) = (
                sample.pace.stages(2 * end.most_stages),
                self.mesh.balance_at(edges[0], Region::point(lambda))?,
            );
            let (map, noise) = end.period_map((lambda, &series), edges, stages, &balance)?;
            if !(map.r.square().sqrt() <= noise * f64::EPSILON) {
                seen.push((sample.pace.least, map.r.square().sqrt().min(1.0).log2()));
                unseen = None;
                continue;
            }
            let (since, _) = *unseen.get_or_insert((index, (noise * f64::EPSILON).log2()));
            if index > since
                && (sample.modulation >= 0.9 * last.modulation || sample.pace.least > AMPLE_PHASE)
            {
                break;
            }
        }
        let (height, slope) = match (&seen[seen.len().saturating_sub(FITTED)..], unseen) {
            (fitted, _) if fitted.len() > 2 && law(fitted).1 < 0.0 => law(fitted),
            // The exponent is about proportional to the phase.
            (_, Some((index, size))) => (0.0, size / samples[index].pace.least),
            _ => (0.0, 0.0),
        };
        let mut damping = 0.0;
        for pair in samples.windows(2) {
            let [here, next] = [pair[0], pair[1]];
            let change = (next.pace.least - here.pace.least).abs() / (next.k / here.k).log2();
            let zones = here.k * (1.0 / change + 1.0 / (PI * LN_2 * slope.abs() * change));
            let error =
                (1.0 + height + slope * here.pace.least + (2.0 + 3.0 * zones.sqrt().min(here.k)).log2())
                    .min(0.0);
            let is_covered = seen.iter().all(|point| point.0 < here.pace.least || point.1 <= error);
            if error - damping <= request.goal - 1.0 && is_covered {
                if here.k > most {
                    return Err(Stall::Steps(self.mesh.sampler().shown(periods.edge(here.k))));
                }
                let position = truncated(periods.edge(first.k), KEPT_BITS);
                let start = Start::Periods(periods.offset, [first.k as u32, here.k as u32]);
                return Ok(Some(self.with_way(lambda, request, Plan::at(position, start, error))));
            }
            if request.mode != Mode::Undamped {
                damping += 2.0 * LOG2_E * here.pace.decay.min(next.pace.decay) * (next.k - here.k);
            }
        }
        Err(Stall::Steps(self.mesh.sampler().shown(periods.edge(LAST_PERIOD))))
    }
}
