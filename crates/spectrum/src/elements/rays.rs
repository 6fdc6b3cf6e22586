//! The interval of an integral, cut wherever a problem or the operator changes its formula or its coordinates.

use titchmarsh_formula::{Program, short};
use titchmarsh_numbers::{Analytic, Field, Packed, Real};
use titchmarsh_operator::{Place, Position, Regularity, Side};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Cause, Failure, Long};

use crate::Spectrum;
use crate::scalar::Scalar;
use crate::stops::Origin;

/// Two points are one if they agree to this many bits, which is more than the most digits have.
const SAME_BITS: f64 = 1070.0;

/// The coordinate of one domain along a ray: at = start + slope · t.
#[derive(Clone, Copy, Debug)]
pub(super) struct Chart<S = Long> {
    pub side: Side,
    pub span: usize,
    start: S,
    slope: S,
    /// The least and the greatest coordinate of the mesh in that span.
    range: [f64; 2],
}

impl Chart {
    pub(super) fn converted<S: Scalar>(&self) -> Chart<S> {
        let Self { side, span, start, slope, range } = *self;
        Chart { side, span, start: S::from_long(start), slope: S::from_long(slope), range }
    }
}

impl<S: Real> Chart<S> {
    pub(super) fn at(&self, t: S) -> S {
        self.start + self.slope * t
    }

    pub(super) fn position(&self, t: S) -> Position {
        Position { span: self.span, at: self.at(t).to_f64().clamp(self.range[0], self.range[1]) }
    }

    pub(super) fn place(&self, t: S) -> Place {
        Place::new(self.side, self.position(t))
    }
}

/// What is summed along a ray.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// t from 0 to 1, where all is analytic.
    Smooth,
    /// The octaves of t from 1 down to 0, where something is not.
    ToPoint,
    /// The octaves of t from 1 up.
    ToInfinity,
    /// A point mass in the weight of the first domain, or in another, which is a term of the operator. The last is
    /// the index of its coefficient, if that is one of channels.
    Mass(usize, Long, Option<usize>),
    /// The mass that λ in a condition puts at an end.
    EndMass(Side),
}

/// The points x = anchor + step · t, which lie in one span of each domain.
#[derive(Clone, Debug)]
pub(super) struct Ray {
    pub kind: Kind,
    anchor: f64,
    pub step: Long,
    pub charts: Vec<Chart>,
    /// Whether it is the last of breakpoints that never end.
    pub is_horizon: bool,
}

impl Ray {
    pub(super) fn x(&self, t: f64) -> f64 {
        self.anchor + self.step.to_f64() * t
    }

    /// The t at which an octave begins, counted from 0, and so at which the one before it ends.
    pub(super) fn edge(&self, octave: usize) -> f64 {
        1.0.scale_by_two(if self.kind == Kind::ToPoint { -(octave as i32) } else { octave as i32 })
    }

    /// The t that its octaves tend to.
    pub(super) fn limit(&self) -> f64 {
        if self.kind == Kind::ToPoint { 0.0 } else { f64::INFINITY }
    }
}

/// A span that has a length.
struct Section {
    side: Side,
    span: usize,
    origin: Origin,
    /// Its left and right end, where they are finite.
    ends: [Option<Long>; 2],
    is_irregular: bool,
}

fn is_same(a: Long, b: Long) -> bool {
    a == b || (a - b).log2_abs() <= a.log2_abs() - SAME_BITS
}

/// The sections of a domain from left to right.
fn sections(spectrum: &Spectrum) -> Result<Vec<Section>, Stall> {
    let mut all = Vec::new();
    for (side, survey) in spectrum.weyl.domain.iter() {
        let (first, spans) = (all.len(), spectrum.planner(side).mesh.sampler().spans());
        let sign = if side == Side::Left { -Long::one() } else { Long::one() };
        for (span, own) in spans.iter().enumerate().filter(|(_, own)| own.unit != 0.0) {
            let origin = spectrum.origin(side, span)?;
            let mut ends = match &survey.segments[own.segment].end {
                _ if own.lo < 0.0 => [Some(origin.anchor - origin.unit), Some(origin.anchor)],
                _ if spans.get(span + 1).is_some_and(|next| next.lo < 0.0) => {
                    [Some(origin.anchor), Some(spectrum.origin(side, span + 1)?.anchor - origin.unit)]
                }
                Some(end) => [Some(origin.anchor), Some(sign * end.value::<Long>()?)],
                None => [Some(origin.anchor), None],
            };
            (side == Side::Left).then(|| ends.reverse());
            all.push(Section { side, span, origin, ends, is_irregular: own.end != Regularity::Analytic });
        }
        (side == Side::Left).then(|| all[first..].reverse());
    }
    Ok(all)
}

/// The cuts of some domains.
struct Cuts<'a> {
    domains: &'a [&'a Spectrum],
    sections: Vec<Vec<Section>>,
}

impl Cuts<'_> {
    /// The section of each domain that holds an x, or begins there.
    fn about(&self, x: Long) -> impl Iterator<Item = &Section> {
        self.sections.iter().map(move |all| {
            let is_begun = |own: &Section| own.ends[0].is_none_or(|start| start < x || is_same(start, x));
            &all[all.partition_point(is_begun).saturating_sub(1)]
        })
    }

    /// The ray through the sections about `inside`.
    fn ray(&self, kind: Kind, anchor: Long, step: Long, inside: Long) -> Ray {
        let chart = |(section, domain): (&Section, &&Spectrum)| {
            let (Section { side, span, origin, .. }, mesh) = (section, &domain.planner(section.side).mesh);
            let (own, far) = (&mesh.sampler().spans()[*span], mesh.far_end());
            let start = if is_same(anchor, origin.anchor) {
                Long::ZERO
            } else {
                (anchor - origin.anchor) / origin.unit
            };
            let range = [own.lo, if far.span == *span { far.at } else { own.hi }];
            Chart { side: *side, span: *span, start, slope: step / origin.unit, range }
        };
        let charts = self.about(inside).zip(self.domains).map(chart).collect();
        Ray { kind, anchor: anchor.to_f64(), step, charts, is_horizon: false }
    }

    /// Adds the rays between two neighbouring cuts.
    fn cover(&self, [from, to]: [Long; 2], rays: &mut Vec<Ray>) {
        let (half, middle) = ((to - from).div_count(2), (from + to).div_count(2));
        let kinds = [from, to].map(|end| {
            let is_irregular = |own: &Section| own.is_irregular && is_same(own.origin.anchor, end);
            if self.about(middle).any(is_irregular) { Kind::ToPoint } else { Kind::Smooth }
        });
        if kinds == [Kind::Smooth; 2] {
            // Panels keep their digits towards the anchor.
            let (near, far) = if from.abs() <= to.abs() { (from, to) } else { (to, from) };
            rays.push(self.ray(Kind::Smooth, near, far - near, middle));
        } else {
            rays.extend([self.ray(kinds[0], from, half, middle), self.ray(kinds[1], to, -half, middle)]);
        }
    }

    /// The point masses in the weight, and in the domains from `operator` on.
    fn masses(&self, operator: usize, [left, right]: [Option<Long>; 2]) -> Result<Vec<Ray>, Failure> {
        let mut rays = Vec::<Ray>::new();
        for k in [0].into_iter().chain(operator..self.domains.len()) {
            let equation = self.domains[k].weyl.domain.equation();
            for (role, delta) in equation.masses.iter().filter(|own| own.0.has_lambda() == (k == 0)) {
                let term =
                    equation.system.as_ref().and(equation.coefficients.iter().position(|own| own.0 == *role));
                let x: Long = delta.at.value().map_err(Stall::from)?;
                let strength = Program::about(&delta.strength, x).map_err(Stall::from)?.value(Long::ZERO);
                let is_outside = |end: Option<Long>, sign: bool| {
                    end.is_some_and(|end| (x < end) == sign && !is_same(x, end))
                };
                let is_weight = |ray: &Ray| matches!(ray.kind, Kind::Mass(0, ..)) && ray.anchor == x.to_f64();
                let is_singular = |own: &&Spectrum| own.is_singular_at(x.to_f64());
                if is_outside(left, true) || is_outside(right, false) {
                    continue;
                } else if k > 0 && rays.iter().any(is_weight) || self.domains.iter().any(is_singular) {
                    let message = format!(
                        "the integral has no value: the delta at x = {} meets another, or a singular end",
                        short(x.to_f64())
                    );
                    return Err(Failure::new(Cause::Hypothesis, message));
                }
                rays.push(self.ray(Kind::Mass(k, strength, term), x, Long::ZERO, x));
            }
        }
        for (end, x) in Side::BOTH.into_iter().zip([left, right]) {
            let Some(x) = x.filter(|_| self.domains[0].weyl.conditions[end as usize].depends_on_lambda())
            else {
                continue;
            };
            let (mut ray, first) = (self.ray(Kind::EndMass(end), x, Long::ZERO, x), self.domains[0]);
            // The condition holds beyond any delta at the end.
            let Place { side, position } = first
                .weyl
                .planners
                .get(end)
                .map_or(Place::default(), |own| Place::new(end, own.mesh.far_end()));
            let (span, start, range) = (position.span, Long::from_f64(position.at), [position.at; 2]);
            ray.charts[..operator].fill(Chart { side, span, start, slope: Long::ZERO, range });
            rays.push(ray);
        }
        Ok(rays)
    }
}

impl Spectrum {
    fn is_singular_at(&self, x: f64) -> bool {
        let domain = &self.weyl.domain;
        Side::BOTH
            .into_iter()
            .any(|end| domain.kind(end) == titchmarsh_operator::EndKind::Singular && domain.end(end) == x)
    }
}

/// The rays over what some domains have in common. Those from `operator` on are the terms of the operator.
pub(super) fn rays(domains: &[&Spectrum], operator: usize) -> Result<Vec<Ray>, Failure> {
    let cuts = Cuts { domains, sections: domains.iter().map(|own| sections(own)).collect::<Result<_, _>>()? };
    let firsts = cuts.sections.iter().filter_map(|all| all[0].ends[0]);
    let lasts = cuts.sections.iter().filter_map(|all| all[all.len() - 1].ends[1]);
    let ends = [firsts.reduce(Long::larger), lasts.reduce(|a, b| -(-a).larger(-b))];
    let mut points: Vec<Long> = cuts.sections.iter().flatten().flat_map(|own| own.ends).flatten().collect();
    points.retain(|&x| ends[0].is_none_or(|left| left <= x) && ends[1].is_none_or(|right| x <= right));
    points.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    points.dedup_by(|a, b| is_same(*a, *b));
    let mut rays = Vec::new();
    for pair in points.windows(2) {
        cuts.cover([pair[0], pair[1]], &mut rays);
    }
    for (end, step) in Side::BOTH.into_iter().zip([-Long::one(), Long::one()]) {
        let outermost = if end == Side::Left { points.first() } else { points.last() };
        match (ends[end as usize], outermost) {
            (None, Some(&x)) => {
                cuts.cover(if end == Side::Left { [x + step, x] } else { [x, x + step] }, &mut rays);
                rays.push(cuts.ray(Kind::ToInfinity, x, step, x + step));
            }
            (Some(x), _) if domains.iter().all(|own| own.weyl.domain.end(end).is_infinite()) => {
                let distance = |ray: &Ray| (ray.x(0.5) - x.to_f64()).abs();
                if let Some(last) = rays.iter_mut().min_by(|a, b| distance(a).total_cmp(&distance(b))) {
                    last.is_horizon = true;
                }
            }
            _ => {}
        }
    }
    rays.extend(cuts.masses(operator, ends)?);
    Ok(rays)
}
