//! The sector of complex x into which the coefficients can be continued, and some rays in it.
//!
//! Its corner lies beyond the last breakpoint, where one term dominates in every divisor and in the argument of
//! every function, so that no pole, branch point or bump lies ahead. Its angle keeps each formula in the asymptotic
//! regime that it has on the real axis: up to π/2 for exp(−x), π/4 for exp(−x²), and none for sin(x)/x.

use std::f64::consts::PI;

use smallvec::smallvec;
use titchmarsh_formula::{FormulaError, Interval, Program, ScaledJet, Tail, Value};
use titchmarsh_numbers::{Analytic, Cx, Field};
use titchmarsh_operator::{Continuum, Role, Survey};

use crate::exponents::{Few, Frozen};
use crate::tail::{Coefficients, Units, formulas};
use crate::tile::Tile;

/// The most stages of the asymptotic series at the start.
pub(crate) const STAGES: usize = 12;
/// The steepest ray in degrees.
const STEEPEST: u32 = 125;
/// Beyond a right angle a ray comes back, so its corner lies this many times further out.
const RETURNING: f64 = 1.25;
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
/// Products of coefficients within this factor of their units stay in range.
const HUGE: f64 = 1e60;
/// The rounding of a channel that is larger than this would hide the exponents of the others.
const HUGE_IN_SYSTEMS: f64 = 1e12;

/// The coefficients at one point of a ray.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    /// The distance from the corner.
    pub distance: f64,
    /// The step in which `sizes` are taken.
    pub unit: f64,
    /// The equation at λ = 0.
    equation: Frozen,
    /// The derivatives of its coefficients by λ.
    pub slopes: Few<Cx<f64>>,
    /// The moduli of each coefficient's Taylor terms.
    pub sizes: Vec<(Role, [f64; STAGES + 1])>,
}

impl Node {
    fn new(
        coefficients: &Coefficients<f64>,
        units: &Units,
        t: Cx<f64>,
        distance: f64,
        unit: f64,
    ) -> Option<Self> {
        let (all, system) = (coefficients.series(t, Cx::real(unit), STAGES + 1), coefficients.system.clone());
        let most = if system.is_some() { HUGE_IN_SYSTEMS } else { HUGE };
        for ((role, series), unit) in all.iter().zip(&units.coefficients) {
            let size = series[0].magnitude() / unit;
            (series.iter().all(|c| c.is_finite()) && size < most && (may_vanish(*role) || size * HUGE > 1.0))
                .then_some(())?;
        }
        let (p, slopes) = if let Some(system) = &system {
            let parted = |((_, series), &has_lambda): (&(_, Vec<Cx<f64>>), &bool)| match has_lambda {
                true => (Cx::zero(), series[0]),
                false => (series[0], Cx::zero()),
            };
            all.iter().zip(&system.has_lambda).map(parted).unzip()
        } else {
            let value = |role: Role| all.iter().find(|own| own.0 == role).map(|own| own.1[0]);
            let lower = (0..coefficients.nu).map(|k| value(Role::Lower(k)).unwrap_or(Cx::zero()));
            let leading = value(Role::Leading).map_or(Cx::one(), Cx::recip);
            (lower.chain([leading]).collect(), smallvec![-value(Role::Weight).unwrap_or(Cx::one())])
        };
        let moduli = |(role, series): &(Role, Vec<Cx<f64>>)| {
            (*role, std::array::from_fn(|k| series.get(k).map_or(0.0, |c| c.re.hypot(c.im))))
        };
        Some(Self {
            distance,
            unit,
            equation: Frozen { p, system },
            slopes,
            sizes: all.iter().map(moduli).collect(),
        })
    }

    pub fn equation(&self, lambda: Cx<f64>) -> Frozen {
        self.equation.at(&self.slopes, lambda)
    }
}

/// The class of a system's end has made sure of those that must not.
fn may_vanish(role: Role) -> bool {
    matches!(role, Role::Lower(_) | Role::Coupling(_))
}

/// A ray from the corner, as seen in doubles.
#[derive(Debug)]
pub(crate) struct Ray {
    /// The distance of the corner from the last breakpoint.
    pub corner: f64,
    /// How much nearer the corner of another ray is.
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
    pub rays: Vec<Ray>,
    /// Those of the shortest wave in the rectangle.
    pub units: Units,
    /// The x of the corner beyond every feature.
    pub corner: f64,
    /// The scale of λ that the coefficients set by themselves. It is infinite if they set none.
    pub own_scale: f64,
}

/// The nearest corner that can be shown to serve, but no nearer than `least`, which is a power of two.
///
/// With `may_rise`, a smooth hill such as that of x² exp(−x) may lie ahead. The second number is the corner of a ray that
/// comes back.
fn corner(survey: &Survey, least: f64, may_rise: bool) -> [f64; 2] {
    // A product with zero has no terms that could rise, but remembers whether its arguments have settled.
    let factor = Tail::constant(Interval::from_f64(f64::from(!may_rise)));
    let is_settled = |origin: f64, unit: f64| {
        let line = |value, slope: Interval| {
            let slope = Tail::constant(slope * Interval::from_f64(unit));
            Tail::power_law(1.0, 1.0).times(&slope).plus(&Tail::constant(value))
        };
        let (start, mut formulas) = formulas(survey);
        formulas.all(|(_, formula)| {
            Program::about(formula, Interval::from_f64(start + origin))
                .is_ok_and(|p| p.run(line).times(&factor).is_settled())
        })
    };
    let nearer = |best: f64, origin: f64, first: f64| {
        let units = std::iter::successors(Some(first), |unit| Some(2.0 * unit));
        let found = units.take_while(|unit| origin + unit < best).find(|&unit| is_settled(origin, unit));
        found.map_or(best, |unit| origin + unit)
    };
    // A formula settles sooner about an origin that is near its features.
    let coarse = nearer(survey.infinity.settled_from.max(least), 0.0, least);
    let best =
        (1..16).fold(coarse, |best, k| nearer(best, coarse * f64::from(k) / 16.0, least.max(coarse / 256.0)));
    // Powers of x settle soonest about x = 0, which may lie before the last breakpoint.
    let start = formulas(survey).0;
    match (start > 0.0).then(|| nearer(best, -start, (start + least).log2().ceil().exp2())) {
        Some(near) if near < best => [near, (RETURNING * (start + near) - start).min(RETURNING * best)],
        _ => [best, RETURNING * best],
    }
}

/// The largest whole number of degrees up to which every coefficient keeps its regime and its size.
fn opening(coefficients: &Coefficients<f64>, units: &Units, distance: f64) -> u32 {
    let keeps = |degrees: &u32| {
        coefficients.programs.iter().zip(&units.coefficients).all(|((role, program), unit)| {
            let at = |t: Cx<f64>| ScaledJet::at(program, t.scale(distance), Cx::zero(), 1);
            let (on, off) = (at(Cx::one()), at(Cx::cis(f64::from(*degrees).to_radians())));
            // A coefficient that turns like an exponential leaves no ray on which the solutions separate.
            let turns = on.log > EXPONENTIAL || on.log < -EXPONENTIAL && !may_vanish(*role);
            off.regime == on.regime && off.size() <= on.size().max(unit.ln()) + 8.0 && !turns
        })
    };
    (1..=STEEPEST).take_while(keeps).last().unwrap_or(0)
}

impl Sector {
    /// The sector for the values of λ in a rectangle. The tail must be settled.
    pub fn new(survey: &Survey, rectangle: &Tile) -> Result<Self, FormulaError> {
        let largest = rectangle.centre().abs() + rectangle.radius();
        let coefficients = Coefficients::<f64>::new(survey)?;
        let (nu, known) = (coefficients.nu, survey.infinity.settled_from);
        let units = coefficients.units_of_wave(largest).unwrap_or_else(|| coefficients.units(known));
        let least = 0.25 * units.length;
        let is_constant = coefficients.programs.iter().all(|(_, program)| program.as_constant().is_some());
        let mut corners = vec![if is_constant { [0.0; 2] } else { corner(survey, least, false) }];
        // Narrow resonances want a corner behind the hill. Deep ones grow too much on the way there.
        if (rectangle.im[0].abs() / units.lambda).powf(0.5 / nu as f64) * corners[0][0] > DEEP * units.length
        {
            corners.extend(Some(corner(survey, least, true)).filter(|near| near[0] < 0.5 * corners[0][0]));
        }
        let (furthest, nearest) = (corners[0][0], corners[corners.len() - 1][0]);
        let length = furthest.max(units.length);
        // The own scale is the lowest level of a box that holds every feature, or of one that holds a wave at λ = 0.
        let extent = formulas(survey).0 - survey.operator.left.x + furthest;
        let side = coefficients.units_of_wave(0.0).map_or(extent, |units| units.length.min(extent));
        let own_scale = units.lambda * (PI * units.length / side).powi(2 * nu as i32);
        let opening = if is_constant { 0 } else { opening(&coefficients, &units, REGIME_DISTANCE * length) };
        // Outgoing waves decay on rays up to 2π/n at most.
        let widest = f64::from(opening).to_radians().min(1.2 * PI / nu as f64);
        let ray = |(corner, angle): ([f64; 2], f64)| {
            let corner = corner[usize::from(angle.abs() > 0.5 * PI)];
            let node = |angle: f64, unit: f64| {
                let distance = unit - least;
                let t = Cx::real(corner) + Cx::cis(angle).scale(distance);
                Node::new(&coefficients, &units, t, distance, unit)
            };
            let next = |unit: &f64| Some(unit * if *unit < CLOSE.2 * length { CLOSE.0 } else { CLOSE.1 });
            let steps = std::iter::successors(Some(least), next).take_while(|&unit| unit < FAR * length);
            let mut nodes: Vec<Node> = steps.map_while(|unit| node(angle, unit)).collect();
            // The real axis may leave the range of doubles sooner than the ray.
            loop {
                let unit = nodes.last()?.unit;
                let arc = (0..=ARC_POINTS).map(|k| node(angle * k as f64 / ARC_POINTS as f64, unit));
                if let Some(arc) = arc.collect() {
                    return Some(Ray {
                        corner,
                        detour: corner - nearest,
                        direction: Cx::cis(angle),
                        nodes,
                        arc,
                    });
                }
                nodes.pop();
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
        let mut angles: Vec<f64> = fan.chain(steep).chain(natural).collect();
        if let Some(system) = &survey.operator.system {
            // Far below two close thresholds of order 2, only this ray damps both the open and the closed channel.
            angles.extend(Some(0.25 * PI).filter(|&angle| angle <= widest));
            // A wave whose phase runs against its flux, as below Dirac's gap, decays on the other side of the axis.
            let mirrored: Vec<f64> = angles[1..].iter().map(|angle| -angle).collect();
            angles.extend(mirrored.into_iter().filter(|_| system.channels.is_none()));
        }
        // From deep in a hard core a ray may end before the barrier does, and would be taken to have reached infinity.
        let [lowest, highest] = rectangle.real_bounds();
        let in_continuum = match survey.infinity.continuum {
            Continuum::From(start) => {
                Some(start + (highest - start).max(start - lowest).max(1e-9 * start.abs()))
            }
            Continuum::Everywhere => Some(highest),
            _ => None,
        };
        let has_arrived = |ray: &Ray| {
            in_continuum
                .is_none_or(|lambda| ray.arc[0].equation(Cx::real(lambda)).roots().is_none_or(|own| own.1))
        };
        let rays = corners.iter().flat_map(|&corner| angles.iter().map(move |&angle| (corner, angle)));
        Ok(Self {
            opening,
            rays: rays.filter_map(ray).filter(has_arrived).collect(),
            units,
            corner: formulas(survey).0 + furthest,
            own_scale,
        })
    }
}
