//! In which period a periodic tail with a defect is started, and whether by that period's map or by an absorber.

use std::f64::consts::LN_2;

use titchmarsh_numbers::{Analytic, Cx};
use titchmarsh_operator::{Position, Role};
use titchmarsh_transport::{Cell, Frame, Verdict};

use crate::absorber::SHOWN;
use crate::floquet::Floquet;
use crate::{Mode, Plan, Planner, Request, Start};

/// A start that is damped whatever its error is made with no more absorption than this power of two.
const UNDERSTATED: f64 = -10.0;
/// A defect that outlasts this many periods is left to an absorber, which is about as long.
const DIRECT_PERIODS: usize = 200;
/// A defect that changes a period's map by more than this is no place to start.
const LARGE_DEFECT: f64 = 1.0 / 256.0;
/// A defect leaves the damping as it is while its product with the square of the condition is below this.
const CLEAR_OF_EDGE: f64 = 0.1;
/// In a gap the defect counts as that of this many periods, for what the solutions do within one.
const SPARE_PERIODS: f64 = 4.0;
/// A trial for a plan absorbs this many units of the working precision, which halves its squarings.
const TRIAL_LOSS: f64 = (1 << 22) as f64;
/// More bits than this in a period are those of a gap, and not of that loss.
const LEAST_DAMPING: f64 = 1e-4;
/// Two passages through a period of up to this phase cost about as much as a way that is damped.
const SHORT_PHASE: f64 = 40.0;
/// The most periods that are crossed on the way past a defect.
const MAX_PERIODS: usize = 1 << 16;

impl Planner {
    /// The k-th period beyond the last defect's breakpoint. Where the breakpoints never end, it runs from
    /// one of them to another.
    pub fn period(&self, k: usize) -> Option<[Position; 2]> {
        let (sampler, far) = (self.mesh.sampler(), self.mesh.far_end());
        if sampler.spans()[far.span].hi.is_infinite() {
            return Some([k, k + 1].map(|at| Position { span: far.span, at: at as f64 }));
        }
        let length: f64 = sampler.survey().infinity.period.as_ref()?.length().ok()?;
        let starts = || sampler.spans().iter().enumerate().skip(1).filter(|(_, span)| span.lo == 0.0);
        let find = |x: f64| starts().find(|(_, span)| span.anchor >= x - 1e-9 * length);
        let (first, start) = find(self.first_periodic_x(length) + k as f64 * length)?;
        let (second, _) = find(start.anchor + length)
            .filter(|(_, end)| end.anchor < start.anchor + length * (1.0 + 1e-9))?;
        Some([first, second].map(|span| Position { span, at: 0.0 }))
    }

    /// Where the breakpoints never end: the first of them from which they, and the formulas between, recur.
    fn first_periodic_x(&self, length: f64) -> f64 {
        let segments = &self.mesh.sampler().survey().segments;
        let recurs = |index: usize| {
            let (segment, x) = (&segments[index], segments[index].start.x + length);
            let later = segments.partition_point(|later| later.start.x < x - 1e-9 * length);
            segments
                .get(later)
                .is_none_or(|later| later.start.x < x + 1e-9 * length && segment.has_formulas_of(later))
        };
        let last_odd = (0..segments.len()).rev().find(|&index| !recurs(index));
        segments.get(last_odd.map_or(0, |index| index + 1)).map_or(f64::INFINITY, |segment| segment.start.x)
    }

    /// Whether a period is so few steps, and its start so cheap, that no damping could shorten the way.
    pub(crate) fn has_short_period(&self, lambda: Cx<f64>) -> bool {
        let period =
            self.period(0).filter(|_| self.mesh.nu() == 1 && self.system().is_none() && lambda.im == 0.0);
        let mut phase = 0.0;
        let add = &mut |cell: &Cell<f64>| {
            phase += cell.phase_within((lambda.re - cell.shift).abs());
            Verdict::Next
        };
        period.is_some_and(|[left, right]| self.mesh.walk(left, right, add).is_ok())
            && phase < SHORT_PHASE
            && self.outlook.survey.infinity.vanishing_part(0.0) == 0.0
    }

    /// The plan that starts from the first period in which the defect no longer counts. In the mode of the disc,
    /// the caller knows that λ stays within a gap beyond `from`, so that damping alone may serve.
    pub fn by_monodromy(&self, lambda: Cx<f64>, request: &Request) -> Option<Plan> {
        let (sampler, survey, nu) = (self.mesh.sampler(), self.mesh.sampler().survey(), self.mesh.nu());
        let (is_endless, is_disc) = (survey.is_endless(), request.mode == Mode::Disc);
        let counts = std::iter::successors(Some(0), |&k| Some(k + 1 + k / 4).filter(|&k| k <= MAX_PERIODS));
        let (mut absorber, mut known) = (None, None::<(Floquet, bool)>);
        for k in counts {
            if k > DIRECT_PERIODS && absorber.is_some() {
                break;
            }
            let Some(period) = self.period(k).filter(|period| period[0] >= request.floor) else { continue };
            let (x, length) = (sampler.x(period[0]), sampler.x(period[1]) - sampler.x(period[0]));
            let distance = if is_endless { x } else { x - sampler.spans()[period[0].span].anchor };
            let rest = survey.infinity.vanishing_part(distance);
            let plan = |error: f64| Plan::at(period[0], Start::Floquet(period[1]), error);
            if rest == 0.0 {
                return Some(plan(f64::NEG_INFINITY));
            } else if !rest.is_finite() {
                continue;
            }
            let change = |Floquet { balance, amplification, .. }: &Floquet| {
                let sensitivity =
                    |role: Role| role.sensitivity(&balance.of_u[..nu], &balance.of_v, lambda.magnitude());
                let own = |k: usize| {
                    let tail = survey.infinity.tails.get(k).and_then(Option::as_ref).filter(|_| !is_endless);
                    tail.map_or(rest, |tail| rest.min(tail.vanishing_part(distance).abs().hi))
                };
                let effects = survey
                    .last()
                    .coefficients
                    .iter()
                    .enumerate()
                    .map(|(k, (role, _))| own(k) * sensitivity(*role));
                let of_system =
                    self.system().map_or(0.0, |own| own.sensitivity(&balance.of_u, lambda.magnitude()));
                length * amplification * (effects.sum::<f64>() + rest * of_system)
            };
            // A defect that oscillates in step with the solutions adds up over the periods beyond.
            let periods = self.outlook.ripple().map_or(0.0, |ripple| ripple.fading_length(distance)) / length;
            let goal = |floquet: &Floquet| {
                if floquet.damping > LEAST_DAMPING {
                    request.goal.min(request.goal_in_gap)
                } else {
                    request.goal
                }
            };
            let direct = |floquet: &Floquet| {
                let mut count = periods.min(MAX_PERIODS as f64).max((k + 1) as f64);
                if change(floquet) * floquet.condition.powi(2) < CLEAR_OF_EDGE {
                    // Damping bounds that sum, which the condition has then already counted.
                    let passing = -(-floquet.damping * LN_2).exp_m1();
                    count = count.min(SPARE_PERIODS * (4.0 / (floquet.condition * passing.abs())).max(1.0));
                }
                let defect = (change(floquet) * count).log2();
                // The start amplifies the defect by itself.
                let plan = |defect: f64| plan(defect - floquet.amplification.log2());
                let crossed = ((x - sampler.x(request.from)) / length).min(k as f64);
                let damping = if request.mode == Mode::Undamped { 0.0 } else { floquet.damping * crossed };
                if is_disc && -damping <= request.goal + UNDERSTATED {
                    return Some(plan(defect.min(UNDERSTATED)));
                }
                // A stretch of gap hides a level as any barrier does.
                (defect + floquet.condition.log2() <= (goal(floquet) + damping).min(request.behind_barrier()))
                    .then(|| Plan { is_watched: damping > 1.0, ..plan(defect) })
            };
            // An earlier period tells how this one will do if the defect is too small to matter to the bands, or far too large.
            let is_pending = known.as_ref().is_some_and(|(floquet, is_clear)| {
                if *is_clear { direct(floquet).is_none() } else { !is_disc && change(floquet) > LARGE_DEFECT }
            });
            let (was_clear, steps) =
                (known.as_ref().is_some_and(|known| known.1), request.max_phase as usize / (k + 1));
            let start = || {
                Floquet::start(&self.mesh, (lambda, &|_| TRIAL_LOSS), period, steps, &mut Frame::new(nu)).ok()
            };
            let Some(floquet) = known.take().filter(|_| is_pending).map(|known| known.0).or_else(start)
            else {
                continue;
            };
            if let Some(plan) = direct(&floquet) {
                return Some(plan);
            }
            // An edge of a band is about as far away as the square of the condition is small.
            let is_clear = change(&floquet) * floquet.condition.powi(2) < 1.0 && (!is_pending || was_clear);
            if is_clear {
                // Waves that last far beyond the trials must be large enough to keep those from agreeing.
                let shows = periods <= (SHOWN * (k + 1)) as f64 || change(&floquet).log2() > request.goal;
                let is_far = distance >= survey.infinity.settled_from && period[0] >= request.from;
                if shows && is_far && !is_endless && !is_disc {
                    // The edge of a band shows only over a length like X.
                    absorber = absorber.or(Some(Plan::at(
                        period[0],
                        Start::Absorber(1.0, k as f64),
                        goal(&floquet),
                    )));
                }
            }
            known = Some((floquet, is_clear));
        }
        absorber
    }
}
