//! Which continuation of M is meant: the one straight down from the continuous spectrum, and to the left of its
//! start, the one that goes on from there below the real axis. A system whose continuum has no known start
//! is continued straight down everywhere.

use titchmarsh_ends::Planner;
use titchmarsh_numbers::roots::polynomial_roots;
use titchmarsh_numbers::{Cx, Field};
use titchmarsh_operator::{Continuum, EndKind, Role, Survey};
use titchmarsh_weyl::{Cause, Failure, Weyl};

use crate::exponents::{Exponents, Frozen};
use crate::tile::Tile;

/// One leg of a continuation in λ leaves at least this part of a long way.
const LEG: f64 = 1e-4;

/// The thresholds, at which the number of waves changes.
#[derive(Clone, Debug)]
pub(crate) struct Sheet {
    /// Where the continuous spectrum begins, or −∞.
    pub start: f64,
    /// From here on it is known to be there.
    certain: f64,
    /// The later ones, in order. A cut runs straight down from each.
    inner: Vec<f64>,
    /// For each open end of a system, the intervals between two thresholds in which it has no wave.
    gaps: Vec<Vec<[f64; 2]>>,
}

/// The critical values of Σ p_k t^k / w for t ≥ 0.
fn critical_values(p: &[f64], weight: f64) -> Vec<f64> {
    let nu = p.len() - 1;
    let lowest = (1..nu).find(|&k| p[k] != 0.0).unwrap_or(nu);
    let mut roots = vec![Cx::zero(); nu - lowest];
    polynomial_roots(|k| Cx::real(p[lowest + k].mul_count(lowest + k)), &mut roots);
    let real = roots.into_iter().filter(|t| t.im.abs() < 1e-6 * t.re).map(|t| t.re);
    real.chain([0.0]).map(|t| p.iter().rev().fold(0.0, |sum, c| sum * t + c) / weight).collect()
}

/// The limits of p_0 to p_ν and of w at infinity, if there are such.
fn limits(survey: &Survey) -> Option<(Vec<f64>, f64)> {
    let nu = survey.operator.nu;
    let (mut p, mut weight) = (vec![0.0; nu + 1], 1.0);
    p[nu] = 1.0;
    for ((role, _), tail) in survey.operator.coefficients.iter().zip(&survey.infinity.tails) {
        let limit = tail.as_ref()?.limit()?;
        match *role {
            Role::Lower(k) => p[k] = limit,
            _ if limit == 0.0 => return None,
            Role::Leading => p[nu] = 1.0 / limit,
            Role::Weight => weight = limit,
            Role::Coupling(_) => return None,
        }
    }
    Some((p, weight))
}

/// The thresholds of a system that matter to a rectangle, and the gaps between them. Where they must be sought, the end of
/// the search counts as one.
fn of_system(planner: &Planner, start: f64, rectangle: &Tile) -> Option<(Vec<f64>, Vec<[f64; 2]>)> {
    let tails = &planner.mesh.sampler().survey().infinity.tails;
    if let Some(known) = planner.system()?.thresholds(tails) {
        return Some((known, Vec::new()));
    }
    let margin = 2.0 * rectangle.radius();
    let window = [rectangle.re[0] - margin, rectangle.re[1].max(start) + margin];
    let far = planner.far_system(window[0].abs().max(window[1].abs()))?;
    let edges = [&window[..1], &far.thresholds(window, margin)?, &window[1..]].concat();
    let parts = edges.windows(2).map(|pair| [pair[0], pair[1]]);
    let gaps = parts.filter(|&[lo, hi]| far.waves(lo.midpoint(hi)) == Some(0)).collect();
    Some((edges, gaps))
}

impl Sheet {
    pub fn new(weyl: &Weyl, rectangle: &Tile) -> Result<Self, Failure> {
        let (mut start, mut certain, mut inner, mut gaps) =
            (f64::INFINITY, f64::INFINITY, Vec::new(), Vec::new());
        for (_, planner) in weyl.planners.iter() {
            let survey = planner.mesh.sampler().survey();
            let (own, is_certain) = match survey.infinity.continuum {
                Continuum::Empty => continue,
                Continuum::From(own) => (own, true),
                continuum => {
                    (f64::NEG_INFINITY, continuum == Continuum::Everywhere || planner.system().is_some())
                }
            };
            (start, certain) = (start.min(own), if is_certain { certain.min(own) } else { certain });
            inner.push(own);
            if planner.system().is_some() && survey.infinity.continuum != Continuum::Bands {
                let message = "M cannot be continued through the real axis: the thresholds of the system could not be \
                               found, as when its coefficients oscillate without end";
                let found =
                    of_system(planner, own, rectangle).ok_or(Failure::new(Cause::Hypothesis, message))?;
                inner.extend(found.0);
                gaps.push(found.1);
                continue;
            }
            let (frozen, fallback) = match survey.kind() {
                EndKind::Infinite => (limits(survey), Self::limit_of_q(survey)),
                _ => (planner.indicial_polynomial().map(|(p, weight, _)| (p, weight)), None),
            };
            match frozen.filter(|frozen| frozen.1 != 0.0) {
                Some((p, weight)) => inner.extend(critical_values(&p, weight)),
                None => inner.extend(fallback.filter(|_| !is_certain)),
            }
        }
        inner.retain(|&value| value - start > 1e-10 * value.abs());
        inner.sort_by(f64::total_cmp);
        inner.dedup_by(|a, b| *a - *b <= 1e-10 * b.abs());
        Ok(Self { start, certain, inner, gaps })
    }

    /// Whether a real λ lies outside the continuous spectrum, as far as that is known.
    pub fn is_in_gap(&self, lambda: f64) -> bool {
        let has_it = |gaps: &Vec<[f64; 2]>| gaps.iter().any(|&[lo, hi]| lo < lambda && lambda < hi);
        lambda < self.start || !self.gaps.is_empty() && self.gaps.iter().all(has_it)
    }

    /// The exponents of one end's frozen equation, continued from above to a λ on or below the real axis. They may all
    /// decay where the way starts, if the other end has a wave there.
    pub fn exponents(
        &self,
        lambda: Cx<f64>,
        unit: f64,
        equation: impl Fn(Cx<f64>) -> Frozen,
    ) -> Option<Exponents> {
        let [gate, middle, _] = self.way_to(lambda, unit);
        let (mut exponents, has_wave) = equation(gate).roots()?;
        if !has_wave && gate.re < self.certain {
            return None;
        }
        for (from, to) in [(gate, middle), (middle, lambda)] {
            // The unit may be many orders of magnitude above λ.
            let rests = std::iter::successors(Some(from - to), |rest| Some(rest.scale(LEG)));
            let stops = rests.take_while(|rest| rest.abs() > to.abs()).skip(1).map(|rest| to + rest);
            for stop in stops.chain([to]) {
                exponents.follow(&equation(stop))?;
            }
        }
        Some(exponents)
    }

    /// The limit of q/w, where both have one.
    fn limit_of_q(survey: &Survey) -> Option<f64> {
        let weight = survey.operator.coefficients.iter().position(|(role, _)| *role == Role::Weight);
        let limit = |index: usize| survey.infinity.tails[index].as_ref()?.limit();
        Some(limit(0)? / weight.map_or(Some(1.0), limit)?).filter(|limit| limit.is_finite())
    }

    pub fn has_threshold(&self) -> bool {
        self.start.is_finite() || !self.inner.is_empty()
    }

    /// A rectangle in parts, each between two cuts.
    pub fn strips(&self, whole: Tile) -> Vec<Tile> {
        let cuts = self.inner.iter().copied().filter(|&cut| whole.re[0] < cut && cut < whole.re[1]);
        let edges: Vec<f64> = [whole.re[0]].into_iter().chain(cuts).chain([whole.re[1]]).collect();
        edges.windows(2).map(|pair| Tile { re: [pair[0], pair[1]], ..whole }).collect()
    }

    /// The corners of a way from the continuous spectrum to a λ on or below the real axis. It starts
    /// a `unit` of λ from the thresholds, if there is room.
    fn way_to(&self, lambda: Cx<f64>, unit: f64) -> [Cx<f64>; 3] {
        let next = self.inner.partition_point(|&cut| cut <= lambda.re);
        let lo = next.checked_sub(1).map_or(self.start, |k| self.inner[k]);
        let hi = self.inner.get(next).copied().unwrap_or(f64::INFINITY);
        let clear =
            |edge: f64| if edge.is_finite() { (0.25 * (hi - lo)).min(unit + edge.abs()) } else { 0.0 };
        let gate = lambda.re.clamp(lo + clear(lo), hi - clear(hi));
        let depth = lambda.im.min(-0.5 * (gate - lambda.re).abs());
        [Cx::real(gate), Cx::new(gate.midpoint(lambda.re), depth), lambda]
    }
}
