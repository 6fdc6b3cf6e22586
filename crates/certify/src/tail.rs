//! The hypotheses on the tail, each checked on cells that cover it out to infinity.
//!
//! docs/certificates.md has the theorem that they serve. Angles are in half turns.

use std::f64::consts::PI;

use titchmarsh_formula::Formula;
use titchmarsh_numbers::{Ball, Cx, Field};
use titchmarsh_operator::Role;

use crate::Unproved;
use crate::anchor::Anchor;
use crate::branch::resolve_all;
use crate::expression::{Expression, Expressions, Values, unless_zero};
use crate::half_line::HalfLine;
use crate::polar::{POWER_UNIT, Polar};
use crate::range::Range;

/// Signs need no more than this many limbs.
const L: usize = 2;
/// The logarithm of an x from which the formulas show what they do at infinity.
const LOG_FAR: f64 = 40.0;
/// The tail must begin within this distance of the left end.
const FARTHEST: f64 = 1e8;
/// Cells that one check may examine.
const MAX_CELLS: usize = 1000;
/// No cell is split below this relative size.
const FINEST: f64 = 4e-3;
/// Under 45°, so that exp(−x²) and exp(−x) cos x still fall along the ray.
const WIDEST_ANGLE: f64 = 0.21875;
/// The angle is halved this many times at most. The ray grows longer by as many factors of two.
const NARROWINGS: i32 = 7;
/// The ratios σ/φ that let a ray start inside a barrier. The first leaves room for rounding, and the second
/// serves a q that falls more slowly than any power.
const LOW_TURNS: [f64; 2] = [-0.0625, 0.0];
/// Those are tried if the usual ray starts more than this many wavelengths out.
const NEAR_ENOUGH: f64 = 16.0;

/// A ray from `vertex` at the angle φ, and the turn σ that puts every term of the form in the lower
/// half-plane.
pub(crate) struct Ray {
    pub vertex: f64,
    pub phi: f64,
    pub sigma: f64,
    /// The branches that hold from the vertex on.
    pub formulas: Vec<(Role, Formula)>,
}

/// How the tail is closed whatever Im λ ≥ 0 is.
pub(crate) enum Closure {
    /// q − w Re λ and every p_k are not negative from here on.
    Barrier(f64),
    Ray(Ray),
}

/// Whether `test` holds on cells that cover all u with arguments in `angle`.
fn holds_everywhere(angle: Range, test: &dyn Fn(Polar) -> bool) -> bool {
    // The far cells come first, since a hypothesis that fails usually fails there.
    let mut open = vec![(Range::up_to(0.0), angle), (Range::new(0.0, f64::INFINITY), angle)];
    for _ in 0..MAX_CELLS {
        let Some((log, angle)) = open.pop() else { return true };
        let is_far = log.hi.is_infinite();
        if test(if is_far { Polar::cell(log.bottom(), angle).extended(1.0) } else { Polar::cell(log, angle) })
        {
            continue;
        }
        let (radial, angular) = (log.hi - log.lo, PI * (angle.hi - angle.lo));
        if radial.max(angular) < FINEST || log.lo > LOG_FAR || log.hi < -LOG_FAR {
            return false;
        }
        if angular > radial {
            let cut = 0.5 * (angle.lo + angle.hi);
            open.extend([(log, Range::new(angle.lo, cut)), (log, Range::new(cut, angle.hi))]);
        } else {
            let cut = match radial.is_finite() {
                true => 0.5 * (log.lo + log.hi),
                false => {
                    if is_far {
                        1.25 * log.lo + 1.5
                    } else {
                        1.25 * log.hi - 1.5
                    }
                }
            };
            open.extend([(Range::new(log.lo, cut), angle), (Range::new(cut, log.hi), angle)]);
        }
    }
    false
}

/// The cell of all large u with these arguments.
fn far(angle: Range) -> Polar {
    Polar::cell(Range::point(LOG_FAR), angle).extended(1.0)
}

/// The tail of an equation for one real part of λ.
pub(crate) struct Tail<'a> {
    half_line: &'a HalfLine,
    lambda: Option<Polar>,
    /// About a wavelength.
    first_distance: f64,
}

impl<'a> Tail<'a> {
    pub fn new<const M: usize>(half_line: &'a HalfLine, lambda: Cx<Ball<M>>) -> Self {
        let log_size = lambda.re.log2_reach().max(lambda.im.log2_reach()).max(0.0);
        let (n, left) = (2.0 * half_line.nu as f64, half_line.left.x);
        let expressions = Expressions::<L>::new(half_line.nu, &half_line.formulas, &Anchor::at(left));
        let has_many_waves = |distance: &f64| {
            let values = expressions.enclose(Polar::cell(Range::point(distance.ln()), Range::ZERO));
            let log_q = values
                .and_then(|values| Some(values.p[0]?.size.level.lo - values.p[half_line.nu]?.size.level.hi));
            log_q.is_some_and(|log_q| log_q / n + distance.ln() > 2.0)
        };
        let mut distances = std::iter::successors(Some((-log_size / n).exp2()), |d| Some(0.5 * d)).take(200);
        let first_distance = distances.find(|d| !has_many_waves(d)).unwrap_or(1.0).max(1e-9 * left.abs());
        Self { half_line, lambda: unless_zero(Cx::real(lambda.re)), first_distance }
    }

    fn about(&self, formulas: &[(Role, Formula)], x: f64) -> Expressions<L> {
        Expressions::new(self.half_line.nu, formulas, &Anchor::at(x))
    }

    /// Whether the terms of the form pass a test on the sector from `x` with these arguments.
    fn all(
        &self,
        formulas: &[(Role, Formula)],
        x: f64,
        angle: Range,
        test: &dyn Fn(&Values) -> bool,
    ) -> bool {
        let expressions = self.about(formulas, x);
        holds_everywhere(angle, &|u| {
            expressions.enclose(u).is_some_and(|values| test(&values.minus(self.lambda)))
        })
    }

    /// What `attempt` gives at the first x for which it succeeds, to within an eighth of the distance.
    fn nearest<T>(&self, farthest: f64, attempt: &dyn Fn(f64) -> Option<T>) -> Option<T> {
        // The odd factor keeps clear of breakpoints, which lie at round numbers.
        let at = |distance: f64| attempt(self.half_line.left.x + 1.0307 * distance);
        let ladder = std::iter::successors(Some(self.first_distance), |&d| {
            Some(if d < 0.1 { 8.0 * d } else { 2.0 * d })
        });
        let (mut good, mut best) = ladder.take_while(|&d| d < farthest).find_map(|d| Some((d, at(d)?)))?;
        for part in [0.25, 0.125, 0.0625].map(|part| part * good).into_iter().filter(|&part| part > 0.5) {
            if let Some(found) = at(good - part) {
                (good, best) = (good - part, found);
            }
        }
        Some(best)
    }

    /// An x from which the coefficients are finite, and p_ν and w positive or the A of a system semidefinite.
    pub fn definite_from(&self) -> Result<f64, Unproved> {
        if let Some(system) = &self.half_line.system {
            let holds = |values: Values| system.is_semidefinite(&values);
            let attempt = |x: f64| {
                let expressions = self.about(&self.half_line.formulas, x);
                holds_everywhere(Range::ZERO, &|u| expressions.enclose(u).is_some_and(holds)).then_some(x)
            };
            let is_hopeful = self.at_infinity().is_some_and(holds);
            return is_hopeful
                .then(|| self.nearest(FARTHEST, &attempt))
                .flatten()
                .ok_or(Unproved::Semidefinite);
        }
        let test = |values: &Values| values.is_definite() && is_strict(values);
        let attempt = |x| self.all(&self.half_line.formulas, x, Range::ZERO, &test).then_some(x);
        let is_hopeful = self.at_infinity().is_some_and(|values| test(&values));
        is_hopeful.then(|| self.nearest(FARTHEST, &attempt)).flatten().ok_or(Unproved::Definiteness)
    }

    fn at_infinity(&self) -> Option<Values> {
        self.about(&self.half_line.formulas, 0.0).enclose(far(Range::ZERO))
    }

    /// An x from which no term of the form is negative.
    pub fn barrier_from(&self) -> Option<f64> {
        let test = |values: &Values| {
            values.is_definite()
                && is_strict(values)
                && values.p.iter().flatten().all(|p| p.is_not_negative())
        };
        self.at_infinity().map(|values| values.minus(self.lambda)).filter(test)?;
        self.nearest(FARTHEST, &|x| self.all(&self.half_line.formulas, x, Range::ZERO, &test).then_some(x))
    }

    pub fn closure(&self) -> Result<Closure, Unproved> {
        let nu = self.half_line.system.is_none().then_some(self.half_line.nu).ok_or(Unproved::System)?;
        let values = self.at_infinity().filter(Values::is_definite).ok_or(Unproved::Definiteness)?;
        let q = values.p[0];
        let terms = values.minus(self.lambda).p;
        let name = |k: usize| if k == 0 { "q − λw".to_string() } else { format!("p_{k}") };
        let undecided =
            terms.iter().rposition(|p| p.is_some_and(|p| !p.is_negative() && !p.is_not_negative()));
        let blamed = |obstacle| undecided.map_or(obstacle, |k| Unproved::Sign { term: name(k) });
        // The signs only guide the choice of σ. A logarithm may not have shown its own yet.
        let Some(negative) = terms.iter().rposition(|p| p.is_some_and(|p| !p.is_not_negative())) else {
            return self.barrier_from().map(Closure::Barrier).ok_or(Unproved::Sign { term: name(0) });
        };
        let positive = terms.iter().position(|p| p.is_some_and(Polar::is_not_negative)).unwrap_or(nu);
        if positive < negative {
            return Err(blamed(Unproved::Order { positive: name(positive), negative: name(negative) }));
        }
        // |q| ≤ C x^(n/(n − 1)) makes the plain equation limit-point. The unit is a multiple of n − 1.
        let limit = POWER_UNIT / (2 * nu - 1) as f64 * (2 * nu) as f64;
        let is_tame =
            |q: Polar| q.size.rate.hi <= 0.0 && q.size.power.hi <= limit && q.size.level.hi.is_finite();
        if self.half_line.formulas.len() == 1 && !q.is_none_or(is_tame) {
            return Err(blamed(Unproved::Growth));
        }
        let turns =
            [0.5, 0.125, 0.875].map(|part| 2.0 * (negative as f64 + part * (positive - negative) as f64));
        let mut best = self.nearest_ray(&turns, FARTHEST);
        for turn in LOW_TURNS.into_iter().filter(|_| negative == 0) {
            let distance = best.as_ref().map_or(FARTHEST, |ray| ray.vertex - self.half_line.left.x);
            if distance > NEAR_ENOUGH * self.first_distance {
                best = self.nearest_ray(&[turn], 0.5 * distance).or(best);
            }
        }
        best.map(Closure::Ray).ok_or_else(|| blamed(Unproved::Sector))
    }

    /// The nearest ray in the widest sector that serves far out, where σ/φ is one of `turns`.
    fn nearest_ray(&self, turns: &[f64], farthest: f64) -> Option<Ray> {
        let widest = WIDEST_ANGLE.min(1.0 / (2 * self.half_line.nu + 2) as f64);
        let angles = (0..=NARROWINGS).map(|k| widest / f64::from(1 << k));
        let mut sectors =
            angles.flat_map(|phi| turns.iter().map(move |turn| Sector { phi, sigma: turn * phi }));
        let outermost = self.about(&self.branches_from(LOG_FAR.exp())?, 0.0);
        let on_far = |angle| outermost.enclose(far(angle)).map(|values| values.minus(self.lambda));
        let sector = sectors.find(|sector| {
            on_far(sector.inside()).is_some_and(|values| sector.is_clear(&values))
                && on_far(Range::point(sector.phi)).is_some_and(|values| sector.is_dissipative(&values))
        })?;
        self.nearest(farthest, &|x| self.ray(x, &sector))
    }

    /// The branches that hold on all of [x, ∞).
    fn branches_from(&self, x: f64) -> Option<Vec<(Role, Formula)>> {
        resolve_all(&self.half_line.formulas, &mut |condition| {
            let expression = Expression::<L>::new(condition, &Anchor::at(x));
            let is = |sign: fn(Polar) -> bool| {
                holds_everywhere(Range::ZERO, &|u| expression.enclose(Cx::zero(), u).is_some_and(sign))
            };
            if is(Polar::is_not_negative) { Some(false) } else { is(Polar::is_negative).then_some(true) }
        })
    }

    fn ray(&self, vertex: f64, sector: &Sector) -> Option<Ray> {
        let formulas = self.branches_from(vertex)?;
        let holds = self
            .all(&formulas, vertex, Range::point(sector.phi), &|values| sector.is_dissipative(values))
            && self.all(&formulas, vertex, sector.inside(), &|values| sector.is_clear(values));
        holds.then_some(Ray { vertex, phi: sector.phi, sigma: sector.sigma, formulas })
    }
}

/// Whether p_ν and w have no zero.
fn is_strict(values: &Values) -> bool {
    values.definite().all(Polar::never_vanishes)
}

/// The sector between the real axis and the ray at the angle φ, with the turn σ.
struct Sector {
    phi: f64,
    sigma: f64,
}

impl Sector {
    fn inside(&self) -> Range {
        Range::new(0.0, self.phi)
    }

    /// The terms of the form, each with its turn σ − 2kφ.
    fn terms<'a>(&'a self, values: &'a Values) -> impl Iterator<Item = (Polar, Range)> + 'a {
        let turn =
            |k: usize| Range::point(self.sigma) - Range::point(self.phi) * Range::point(2.0 * k as f64);
        values.p.iter().enumerate().filter_map(move |(k, p)| Some(((*p)?, turn(k))))
    }

    /// Whether p_ν and w keep off zero and the negative axis, and every term grows slowly enough for the
    /// principle of Phragmén and Lindelöf. That they have enclosures says that they are analytic.
    fn is_clear(&self, values: &Values) -> bool {
        let is_slow = |(Polar { size, .. }, turn): (Polar, Range)| {
            let growth = size.power.top().over(POWER_UNIT) * Range::point(self.phi) + turn;
            size.level.hi.is_finite() && size.rate.hi <= 0.0 && growth.hi < 1.0 && turn.lo > -1.0
        };
        values.definite().all(Polar::avoids_the_cut) && self.terms(values).all(is_slow)
    }

    /// Whether each turned term lies in the closed lower half-plane, and e^(iπσ) w in the open right one.
    fn is_dissipative(&self, values: &Values) -> bool {
        let is_below = |angle: Range| angle.lies_in(-1.0, 0.0) || angle.lies_in(1.0, 2.0);
        values.weight.avoids_the_cut()
            && (values.weight.angle + Range::point(self.sigma)).abs().hi < 0.5
            && self.terms(values).all(|(p, turn)| is_below(p.angle + turn))
    }
}
