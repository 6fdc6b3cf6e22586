//! The coefficients beyond the last breakpoint.

use titchmarsh_formula::{FormulaError, Interval, Period, Point, Program, Tail, phases, short};
use titchmarsh_numbers::{Field, Jet};

use crate::{Class, Continuum, Function, Operator, Oscillation, Refusal, Regularity, Segment, Shear, Source};

/// Where a tail that never settles is classified.
const FAR: f64 = 1048576.0;
/// Segments before the horizon whose formulas stand for all that follow.
const RECURRING: usize = 16;
/// A tail need not be known before its waves have turned by this many radians.
const FIRST_PHASE: f64 = 64.0;

/// What the coefficients do at infinity. Distances count from the start of the last segment.
#[derive(Clone, Debug)]
pub struct Infinity {
    /// The distance beyond which no coefficient has a bump or a step; infinite if there is none.
    pub settled_from: f64,
    /// An enclosure of each coefficient that is a formula, valid from `settled_from` on.
    pub tails: Vec<Option<Tail>>,
    /// The power of x that bounds the frequency of lasting oscillations; −∞ if there are none.
    pub frequency: f64,
    /// The period, if the coefficients are periodic apart from terms that tend to zero.
    pub period: Option<Period>,
    /// The class of the end.
    pub class: Class,
    /// The essential spectrum.
    pub continuum: Continuum,
    /// The shear, if the end is a regular singular point of a system.
    pub shear: Option<Shear>,
    /// Whether the end of a system is known only from its channels one by one.
    pub is_by_channels: bool,
    /// Why the end of a system has no class so far.
    pub(crate) obstacle: Option<Refusal>,
    /// Where the breakpoints never end: the coefficients' recurring branches, as functions of x itself.
    recurring: Vec<Tail>,
}

impl Infinity {
    pub(crate) fn new(operator: &Operator, segments: &[Segment]) -> Result<Self, Refusal> {
        let (last, endless) = (&segments[segments.len() - 1], segments[segments.len() - 1].end.is_some());
        let mut infinity = Self {
            settled_from: 0.0,
            tails: Vec::new(),
            frequency: f64::NEG_INFINITY,
            period: None,
            class: Class::UNKNOWN,
            continuum: Continuum::Unknown,
            shear: None,
            is_by_channels: false,
            obstacle: None,
            recurring: Vec::new(),
        };
        if let Some(end) = &operator.right {
            infinity.at_point(operator, last, end)?;
            return Ok(infinity);
        }
        for segment in segments.iter().rev().take(if endless { RECURRING } else { 1 }) {
            let (sources, start) = (&segment.coefficients, if endless { 0.0 } else { segment.start.x });
            let frequency = if endless { 0.0 } else { highest_frequency(segment) };
            let tails = sources
                .iter()
                .map(|(_, source)| infinity.add(source, start, frequency))
                .collect::<Result<Vec<_>, _>>()?;
            infinity.class = match &operator.system {
                Some(system) => system.class_at_infinity(&tails).unwrap_or_else(|why| {
                    infinity.obstacle = Some(refused(operator, &why));
                    Class { square_integrable: Some(operator.nu), ..Class::UNKNOWN }
                }),
                None => Class::at_infinity(operator.nu, sources, &tails),
            };
            infinity.continuum = infinity.class.continuum;
            infinity.tails = tails
                .into_iter()
                .zip(sources)
                .map(|(tail, (_, source))| source.formula().and(Some(tail)))
                .collect();
            if infinity.class.square_integrable != Some(operator.nu) && !infinity.class.is_bounded_below() {
                // One such branch decides.
                return Ok(infinity);
            }
            if endless {
                infinity.recurring.extend(infinity.tails.iter().flatten().cloned());
            }
        }
        let all = || infinity.tails.iter().flatten().chain(&infinity.recurring);
        let bounded = all().all(|tail| tail.terms().first().is_none_or(|term| term.scale.trend().is_le()));
        if bounded
            && infinity.settled_from.is_finite()
            && (endless || all().any(|tail| tail.limit().is_none()))
        {
            let last = segments.last().filter(|_| !endless).map(|segment| &segment.coefficients);
            let sources = last.unwrap_or(&operator.coefficients).iter().map(|(_, source)| source.formula());
            infinity.period = sources.collect::<Option<Vec<_>>>().and_then(Period::common);
        }
        if infinity.period.is_some() {
            // Every periodic system is limit-point.
            (infinity.continuum, infinity.obstacle) = (Continuum::Bands, None);
        } else if endless && infinity.continuum != Continuum::Empty {
            infinity.continuum = Continuum::Unknown;
        }
        infinity.class.continuum = infinity.continuum;
        Ok(infinity)
    }

    /// Takes in a finite end. At a singular one the tails are functions of the reciprocal of the distance from it.
    fn at_point(&mut self, operator: &Operator, last: &Segment, end: &Point) -> Result<(), Refusal> {
        self.tails = vec![None; last.coefficients.len()];
        self.class = Class {
            square_integrable: Some(2 * operator.nu),
            oscillation: Oscillation::Never,
            continuum: Continuum::Empty,
        };
        if let Regularity::Singular(_) = last.ends[1] {
            (self.class, self.shear) = match &operator.system {
                Some(system) => system.class_at_point(last).unwrap_or_else(|why| {
                    self.obstacle = Some(refused(operator, why));
                    (Class::UNKNOWN, None)
                }),
                None => (Class::at_point(operator.nu, &last.coefficients, end)?, None),
            };
            let depths = std::iter::successors(Some(2.0 / (end.x - last.start.x)), |depth| {
                Some(2.0 * depth).filter(|&depth| depth < 1e100)
            });
            for (kept, (_, source)) in self.tails.iter_mut().zip(&last.coefficients) {
                let Some(formula) = source.formula() else { continue };
                let program = Program::about(formula, Interval::from_f64(end.x))?;
                let tail =
                    depths.clone().map(|depth| program.near_anchor(-1.0 / depth)).find(Tail::is_settled);
                self.settled_from =
                    self.settled_from.max(tail.as_ref().map_or(f64::INFINITY, |tail| tail.from()));
                let tail = kept.insert(tail.unwrap_or_else(|| program.near_anchor(-1.0 / FAR)));
                self.frequency = self.frequency.max(tail.frequency());
            }
        }
        self.continuum = self.class.continuum;
        Ok(())
    }

    /// Takes in one coefficient, and returns its tail as a function of x − start. `frequency` is the highest of any wave.
    fn add(&mut self, source: &Source, start: f64, frequency: f64) -> Result<Tail, FormulaError> {
        let (tail, from) = match source {
            Source::Formula(formula) => {
                let program = Program::about(formula, Interval::from_f64(start))?;
                match program.first_tail(1.0, Tail::is_settled) {
                    Some(mut tail) => {
                        // A unit of x may hold very many waves.
                        while tail.from() <= 1.0
                            && frequency * tail.from() > FIRST_PHASE
                            && let Some(nearer) =
                                Some(program.tail(0.5 * tail.from())).filter(Tail::is_settled)
                        {
                            tail = nearer;
                        }
                        let from = tail.from();
                        (tail, from)
                    }
                    None => (program.tail(FAR), f64::INFINITY),
                }
            }
            Source::Function(function) => (sampled_tail(function, start), function.regular_from - start),
        };
        self.settled_from = self.settled_from.max(from);
        self.frequency = self.frequency.max(tail.frequency());
        Ok(tail)
    }

    /// A bound on the terms that tend to zero, in any coefficient, beyond a distance. Where the
    /// breakpoints never end, the distance is x itself.
    pub fn vanishing_part(&self, from: f64) -> f64 {
        let size = |tail: &Tail| match tail.terms().iter().any(|term| term.scale.trend().is_lt()) {
            false => 0.0,
            true if from < tail.from() => f64::INFINITY,
            true => tail.vanishing_part(from).abs().hi,
        };
        self.tails.iter().flatten().chain(&self.recurring).map(size).fold(0.0, f64::max)
    }
}

/// The highest frequency of the waves in some coefficients, as far as it is constant.
fn highest_frequency(segment: &Segment) -> f64 {
    let phases = segment.coefficients.iter().filter_map(|(_, source)| source.formula()).flat_map(phases);
    phases.filter_map(|phase| Some(Program::<f64>::new(&phase).ok()?.as_line()?.1.abs())).fold(0.0, f64::max)
}

/// Says why the end of a system is refused.
fn refused(operator: &Operator, why: &str) -> Refusal {
    let x = operator.shown(operator.right.as_ref().map_or(f64::INFINITY, |end| end.x));
    Refusal::End(format!("the end x = {} of this system {why}", short(x)))
}

/// The power law that a function follows far beyond the point from which it is said to be regular.
fn sampled_tail(function: &Function, start: f64) -> Tail {
    let base = function.regular_from.max(start);
    let distances = [1e12, 1e6, 1e3, 1e2, 1e1].map(|far| far * (1.0 + base.abs()));
    let law = |distance: f64| {
        let jet = (function.evaluate)(Jet::line(base + distance, distance, 2));
        let exponent = if jet.value() == 0.0 { 0.0 } else { jet.coefficient(1) / jet.value() };
        // Lower terms blur the exponent, and 4/3 must not come out above 4/3.
        let simple = (exponent * 27720.0).round() / 27720.0;
        (jet.value().is_finite() && simple.is_finite()).then(|| Tail::power_law(jet.value(), simple))
    };
    distances.into_iter().find_map(law).unwrap_or_else(|| Tail::power_law(0.0, 0.0))
}
