//! The coefficients beyond the last breakpoint at complex x, and the units in which they are of moderate size.

use std::sync::Arc;

use titchmarsh_formula::{Formula, FormulaError, Program, ScaledJet};
use titchmarsh_numbers::{Cx, Real};
use titchmarsh_operator::{Role, Survey};

use crate::channels::Places;

/// The unit of length is sought within this many octaves of one.
const OCTAVES: i32 = 120;
/// A system is balanced until it turns a solution by this many radians, which all octaves together may add.
const NEGLIGIBLE: f64 = 1e-3;

/// The x of the last breakpoint, and the formulas beyond it.
pub(crate) fn formulas(survey: &Survey) -> (f64, impl Iterator<Item = (Role, &Formula)>) {
    let last = &survey.segments[survey.segments.len() - 1];
    (last.start.x, last.coefficients.iter().filter_map(|(role, source)| Some((*role, source.formula()?))))
}

/// As functions of the distance t from the last breakpoint.
pub(crate) struct Coefficients<T> {
    pub programs: Vec<(Role, Program<T>)>,
    pub system: Option<Arc<Places>>,
    /// Half the order, which is 1 for a general system.
    pub nu: usize,
}

impl<T: Real> Coefficients<T> {
    pub fn new(survey: &Survey) -> Result<Self, FormulaError> {
        let anchor = survey.segments[survey.segments.len() - 1].start.value()?;
        let programs = formulas(survey).1.map(|(role, formula)| Ok((role, Program::about(formula, anchor)?)));
        let system = Places::new(survey);
        let nu = system.as_ref().map_or(survey.operator.nu, |own| own.system.half_order());
        Ok(Self { programs: programs.collect::<Result<_, FormulaError>>()?, system, nu })
    }

    /// The first `length` Taylor coefficients in s of each at t = centre + step s.
    pub fn series(&self, centre: Cx<T>, step: Cx<T>, length: usize) -> Vec<(Role, Vec<Cx<T>>)> {
        let series = |program| ScaledJet::at(program, centre, step, length).series();
        self.programs.iter().map(|(role, program)| (*role, series(program))).collect()
    }
}

/// A length, and the sizes of the coefficients and of λ for which a solution changes by its own size over that length.
#[derive(Clone, Debug)]
pub(crate) struct Units {
    pub length: f64,
    /// For p_ν it is that of its reciprocal.
    pub coefficients: Vec<f64>,
    pub lambda: f64,
}

impl Coefficients<f64> {
    fn sizes(&self, distance: f64) -> Vec<f64> {
        self.programs.iter().map(|(_, program)| program.value(distance).abs()).collect()
    }

    /// The units for a length, from the coefficients at that distance from the last breakpoint.
    pub fn units(&self, length: f64) -> Units {
        let sizes = self.sizes(length);
        if let Some(system) = &self.system {
            let turn = |lambda: f64| turn(system, &sizes, lambda, length);
            let (mut octave, most) = (-4 * OCTAVES, 1.5 * turn(0.0).max(1.0));
            for stride in (0..10).rev().map(|k| 1 << k) {
                octave += if turn(1.0.scale_by_two(octave + stride)) <= most { stride } else { 0 };
            }
            let lambda = 1.0.scale_by_two(octave);
            let roots = system.bounds(&sizes, lambda).roots(length.recip());
            let unit = |term: usize| (length * system.sensitivity(term, &roots, lambda)).recip();
            return Units { length, coefficients: (0..sizes.len()).map(unit).collect(), lambda };
        }
        let size =
            |wanted: Role| self.programs.iter().position(|own| own.0 == wanted).map_or(1.0, |k| sizes[k]);
        let lower = |k: usize| (size(Role::Leading) * length.powi(2 * (self.nu - k) as i32)).recip();
        let unit = |(role, _): &(Role, _)| if let Role::Lower(k) = *role { lower(k) } else { size(*role) };
        Units {
            length,
            coefficients: self.programs.iter().map(unit).collect(),
            lambda: lower(0) / size(Role::Weight),
        }
    }

    /// The units of the least power of two over which a solution for a λ of this size turns by about a radian.
    pub fn units_of_wave(&self, lambda: f64) -> Option<Units> {
        let phase = |length: f64| {
            let sizes = self.sizes(length);
            if let Some(system) = &self.system {
                return turn(system, &sizes, lambda, length);
            }
            let units = self.units(length);
            let own = |(term, (role, _)): (usize, &(Role, _))| match *role {
                Role::Lower(k) => (sizes[term] / units.coefficients[term]).powf(0.5 / (self.nu - k) as f64),
                _ => 0.0,
            };
            self.programs
                .iter()
                .enumerate()
                .map(own)
                .fold((lambda / units.lambda).powf(0.5 / self.nu as f64), f64::max)
        };
        // The sum over the octaves is twice the phase where the wave number is constant.
        let mut sum = 0.0;
        let length = (-OCTAVES..=OCTAVES).map(|octave| 1.0.scale_by_two(octave)).find(|&length| {
            sum += Some(phase(length)).filter(|phase| phase.is_finite()).unwrap_or(0.0);
            sum >= 2.0
        });
        length.map(|length| self.units(length))
    }
}

/// About the largest exponent of a system times a length, for these sizes of the coefficients and of λ.
fn turn(system: &Places, sizes: &[f64], lambda: f64, length: f64) -> f64 {
    let bounds = system.bounds(sizes, lambda);
    bounds.rate(&bounds.roots(NEGLIGIBLE / length)) * length
}
