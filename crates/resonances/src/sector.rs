//! The sector of complex x into which the coefficients can be continued, and some rays in it.
//!
//! Its corner lies beyond the last breakpoint, where one term dominates in every divisor and in the argument of
//! every function, so that no pole, branch point or bump lies ahead. Its angle keeps each formula in the asymptotic
//! regime that it has on the real axis: up to π/2 for exp(−x), π/4 for exp(−x²), and none for sin(x)/x.

use std::f64::consts::PI;

use titchmarsh_formula::{Formula, FormulaError, Interval, Program, Tail, Value};
use titchmarsh_numbers::{Analytic, Cx, Field, Real};
use titchmarsh_operator::{MAX_NU, Role, Survey};

use crate::Tile;
use crate::exponents::{Frozen, modulus};
use crate::scaled::Scaled;

/// The most stages of the asymptotic series at the start.
pub(crate) const STAGES: usize = 12;
/// The steepest ray in degrees.
const STEEPEST: u32 = 125;
/// Beyond a right angle a ray comes back, so its corner lies this many times further out.
const SETBACK: f64 = 1.25;
/// The angles of the rays, as parts of the largest that is of use, up to a right angle.
const FAN: [f64; 8] = [0.0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.98];
/// The angles beyond that, in degrees.
const STEEP: [u32; 2] = [105, STEEPEST];
/// The regime is read at this multiple of the problem's length.
const REGIME_DISTANCE: f64 = 1e13;
/// A ray is surveyed as far as this multiple.
const FAR: f64 = 1e15;
/// The ratios between the distances of neighbouring nodes, before and after this multiple.
const CLOSE: (f64, f64, f64) = (1.25, 2.0, 1e3);
/// The points of the arc from the real axis to the end of a ray.
const ARC_POINTS: usize = 12;
/// A coefficient with more powers of e than this, that far out, is exponential.
const EXPONENTIAL: f64 = 1e3;
/// Solutions that grow by more powers of e than this before the corner are offered a nearer one.
const DEEP: f64 = 12.0;
/// Products of coefficients within this factor of one stay in range.
const HUGE: f64 = 1e60;

/// The coefficients beyond the last breakpoint, as functions of the distance from it.
pub(crate) struct Coefficients<T>(Vec<(Role, Program<T>)>);

fn formulas(survey: &Survey) -> impl Iterator<Item = (Role, &Formula)> {
    let last = survey.segments.last().into_iter().flat_map(|segment| &segment.coefficients);
    last.filter_map(|(role, source)| Some((*role, source.formula()?)))
}

impl<T: Real> Coefficients<T> {
    pub fn new(survey: &Survey) -> Result<Self, FormulaError> {
        let anchor = survey.segments[survey.segments.len() - 1].start.value()?;
        let programs = formulas(survey).map(|(role, formula)| Ok((role, Program::about(formula, anchor)?)));
        programs.collect::<Result<_, _>>().map(Self)
    }

    /// The first `length` Taylor coefficients in s of each at t = centre + step s.
    pub fn series(&self, centre: Cx<T>, step: Cx<T>, length: usize) -> Vec<(Role, Vec<Cx<T>>)> {
        self.0
            .iter()
            .map(|(role, program)| (*role, Scaled::at(program, centre, step, length).series()))
            .collect()
    }
}

/// The coefficients at one point of a ray.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    /// The distance from the corner.
    pub distance: f64,
    /// The step in which `sizes` are taken.
    pub unit: f64,
    /// The equation at λ = 0.
    equation: Frozen,
    pub weight: Cx<f64>,
    /// The moduli of each coefficient's Taylor terms.
    pub sizes: Vec<(Role, [f64; STAGES + 1])>,
}

impl Node {
    fn new(
        coefficients: &Coefficients<f64>,
        nu: usize,
        t: Cx<f64>,
        distance: f64,
        unit: f64,
    ) -> Option<Self> {
        let (mut p, mut weight, mut sizes) = ([Cx::zero(); MAX_NU + 1], Cx::one(), Vec::new());
        p[nu] = Cx::one();
        for (role, series) in coefficients.series(t, Cx::real(unit), STAGES + 1) {
            match role {
                Role::Lower(k) => p[k] = series[0],
                Role::Leading => p[nu] = series[0].recip(),
                Role::Weight => weight = series[0],
            }
            if !(series.iter().all(|c| c.is_finite()) && series[0].magnitude() < HUGE) {
                return None;
            }
            sizes.push((role, std::array::from_fn(|k| series.get(k).map_or(0.0, |c| c.re.hypot(c.im)))));
        }
        let is_in_range = modulus(p[nu]) < HUGE && modulus(weight) * HUGE > 1.0;
        is_in_range.then_some(Self { distance, unit, equation: Frozen { nu, p }, weight, sizes })
    }

    pub fn equation(&self, lambda: Cx<f64>) -> Frozen {
        let mut equation = self.equation;
        equation.p[0] -= lambda * self.weight;
        equation
    }
}

/// A ray from the corner, as seen in doubles.
#[derive(Debug)]
pub(crate) struct Course {
    /// The distance of the corner from the last breakpoint.
    pub corner: f64,
    /// How much nearer the corner of another course is.
    pub detour: f64,
    pub direction: Cx<f64>,
    /// Outwards from the corner.
    pub nodes: Vec<Node>,
    /// From the real axis to the last node, at its distance.
    pub arc: Vec<Node>,
}

#[derive(Debug)]
pub(crate) struct Sector {
    /// The largest angle that the formulas allow, in degrees.
    pub opening: u32,
    pub courses: Vec<Course>,
}

/// The nearest corner that can be shown to serve, but no nearer than `least`, which is a power of two.
///
/// With `may_rise`, a smooth hill such as that of x² exp(−x) may lie ahead.
fn corner(survey: &Survey, least: f64, may_rise: bool) -> f64 {
    let (start, known) = (survey.segments[survey.segments.len() - 1].start.x, survey.infinity.settled_from);
    // A product with zero has no terms that could rise, but remembers whether its arguments have settled.
    let factor = Tail::constant(Interval::from_f64(f64::from(!may_rise)));
    let is_settled = |origin: f64, unit: f64| {
        let line = |value, slope: Interval| {
            let slope = Tail::constant(slope * Interval::from_f64(unit));
            Tail::power_law(1.0, 1.0).times(&slope).plus(&Tail::constant(value))
        };
        formulas(survey).all(|(_, formula)| {
            Program::about(formula, Interval::from_f64(start + origin))
                .is_ok_and(|p| p.run(line).times(&factor).is_settled())
        })
    };
    let mut best = known;
    for origin in (0..16).map(|k| known * f64::from(k) / 16.0) {
        let first = if origin == 0.0 { least } else { least.max(known / 256.0) };
        let mut units = std::iter::successors(Some(first), |unit| Some(2.0 * unit))
            .take_while(|unit| origin + unit < best);
        best = units.find(|&unit| is_settled(origin, unit)).map_or(best, |unit| origin + unit);
    }
    best
}

/// The largest whole number of degrees up to which every coefficient keeps its regime and its size.
fn opening(coefficients: &Coefficients<f64>, distance: f64) -> u32 {
    let keeps = |degrees: &u32| {
        coefficients.0.iter().all(|(role, program)| {
            let at = |t: Cx<f64>| Scaled::at(program, t.scale(distance), Cx::zero(), 1);
            let (on, off) = (at(Cx::one()), at(Cx::cis(f64::from(*degrees).to_radians())));
            // A coefficient that turns like an exponential leaves no ray on which the solutions separate.
            let turns = on.log > EXPONENTIAL || on.log < -EXPONENTIAL && !matches!(role, Role::Lower(_));
            off.regime == on.regime && off.size() <= on.size().max(0.0) + 8.0 && !turns
        })
    };
    (1..=STEEPEST).take_while(keeps).last().unwrap_or(0)
}

impl Sector {
    /// The sector for the values of λ in a rectangle. The tail must be settled.
    pub fn new(survey: &Survey, rectangle: &Tile) -> Result<Self, FormulaError> {
        let largest = rectangle.centre().abs() + rectangle.radius();
        let (nu, coefficients) = (survey.operator.nu, Coefficients::<f64>::new(survey)?);
        let least = 1.0.scale_by_two((-largest.log2() / (2 * nu) as f64).clamp(-60.0, 0.0) as i32 - 2);
        let is_constant = coefficients.0.iter().all(|(_, program)| program.as_constant().is_some());
        let mut corners = vec![if is_constant { 0.0 } else { corner(survey, least, false) }];
        // Narrow resonances want a corner behind the hill. Deep ones grow too much on the way there.
        if rectangle.im[0].abs().powf(0.5 / nu as f64) * corners[0] > DEEP {
            corners.extend(Some(corner(survey, least, true)).filter(|&near| near < 0.5 * corners[0]));
        }
        let nearest = corners[corners.len() - 1];
        let length = survey.infinity.settled_from.max(1.0);
        let opening = if is_constant { 0 } else { opening(&coefficients, REGIME_DISTANCE * length) };
        // Outgoing waves decay on rays up to 2π/n at most.
        let widest = f64::from(opening).to_radians().min(1.2 * PI / nu as f64);
        let course = |(corner, angle): (f64, f64)| {
            let corner = if angle > 0.5 * PI { SETBACK * corner } else { corner };
            let node = |angle: f64, unit: f64| {
                let distance = unit - least;
                Node::new(
                    &coefficients,
                    nu,
                    Cx::real(corner) + Cx::cis(angle).scale(distance),
                    distance,
                    unit,
                )
            };
            let next = |unit: &f64| Some(unit * if *unit < CLOSE.2 * length { CLOSE.0 } else { CLOSE.1 });
            let units = std::iter::successors(Some(least), next).take_while(|&unit| unit < FAR * length);
            let mut nodes: Vec<Node> = units.map_while(|unit| node(angle, unit)).collect();
            // The real axis may leave the range of doubles sooner than the ray.
            loop {
                let unit = nodes.last()?.unit;
                let arc = (0..=ARC_POINTS).map(|k| node(angle * k as f64 / ARC_POINTS as f64, unit));
                match arc.collect() {
                    Some(arc) => {
                        return Some(Course {
                            corner,
                            detour: corner - nearest,
                            direction: Cx::cis(angle),
                            nodes,
                            arc,
                        });
                    }
                    None => nodes.pop(),
                };
            }
        };
        let fan =
            FAN.iter().take(if opening == 0 { 1 } else { FAN.len() }).map(|part| part * widest.min(0.5 * PI));
        let steep =
            STEEP.map(|degrees| f64::from(degrees).to_radians()).into_iter().filter(|&angle| angle <= widest);
        // For q ~ −x^α this ray passes through the turning points of the resonances, and loses no digits there.
        let leading = survey.infinity.tails[0].as_ref().and_then(|tail| tail.terms().first());
        let alpha = leading.map(|term| term.scale.exponent()).filter(|&alpha| alpha > 0.0);
        let natural = alpha.map(|alpha| PI / (2.0 * nu as f64 + alpha)).filter(|&angle| angle <= widest);
        let angles: Vec<f64> = fan.chain(steep).chain(natural).collect();
        let rays = corners.iter().flat_map(|&corner| angles.iter().map(move |&angle| (corner, angle)));
        Ok(Self { opening, courses: rays.filter_map(course).collect() })
    }
}
