//! The coefficients beyond the last breakpoint at complex x, and the units in which they are of moderate size.

use titchmarsh_formula::{Formula, FormulaError, Program};
use titchmarsh_numbers::{Cx, Real};
use titchmarsh_operator::{Role, Survey};

use crate::scaled_jet::ScaledJet;

/// The unit of length is sought within this many octaves of one.
const OCTAVES: i32 = 120;

/// The x of the last breakpoint, and the formulas beyond it.
pub(crate) fn formulas(survey: &Survey) -> (f64, impl Iterator<Item = (Role, &Formula)>) {
    let last = &survey.segments[survey.segments.len() - 1];
    (last.start.x, last.coefficients.iter().filter_map(|(role, source)| Some((*role, source.formula()?))))
}

/// As functions of the distance t from the last breakpoint.
pub(crate) struct Coefficients<T>(pub Vec<(Role, Program<T>)>);

impl<T: Real> Coefficients<T> {
    pub fn new(survey: &Survey) -> Result<Self, FormulaError> {
        let anchor = survey.segments[survey.segments.len() - 1].start.value()?;
        let programs = formulas(survey).1.map(|(role, formula)| Ok((role, Program::about(formula, anchor)?)));
        programs.collect::<Result<_, _>>().map(Self)
    }

    /// The first `length` Taylor coefficients in s of each at t = centre + step s.
    pub fn series(&self, centre: Cx<T>, step: Cx<T>, length: usize) -> Vec<(Role, Vec<Cx<T>>)> {
        let series = |program| ScaledJet::at(program, centre, step, length).series();
        self.0.iter().map(|(role, program)| (*role, series(program))).collect()
    }
}

/// A length, and the sizes of p_ν and w at that distance from the last breakpoint.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Units {
    pub nu: usize,
    pub length: f64,
    leading: f64,
    weight: f64,
}

impl Units {
    pub fn at(coefficients: &Coefficients<f64>, nu: usize, length: f64) -> Self {
        let size = |wanted: Role| {
            let found = coefficients.0.iter().find(|(role, _)| *role == wanted);
            found.map_or(1.0, |(_, program)| program.value(length).abs())
        };
        Self { nu, length, leading: size(Role::Leading).recip(), weight: size(Role::Weight) }
    }

    /// The units of the least power of two over which a solution for a λ of this size turns by about a radian.
    pub fn of_wave(coefficients: &Coefficients<f64>, nu: usize, lambda: f64) -> Option<Self> {
        // The sum over the octaves is twice the phase where the wave number is constant.
        let mut sum = 0.0;
        (-OCTAVES..=OCTAVES).map(|octave| Self::at(coefficients, nu, 1.0.scale_by_two(octave))).find(
            |units| {
                let phase = |(role, program): &(Role, Program<f64>)| match *role {
                    Role::Lower(k) => {
                        (program.value(units.length).abs() / units.of(*role)).powf(0.5 / (nu - k) as f64)
                    }
                    _ => 0.0,
                };
                let phase = coefficients
                    .0
                    .iter()
                    .map(phase)
                    .fold((lambda / units.lambda()).powf(0.5 / nu as f64), f64::max);
                sum += if phase.is_finite() { phase } else { 0.0 };
                sum >= 2.0
            },
        )
    }

    /// The unit of a coefficient. For p_ν it is that of its reciprocal.
    pub fn of(&self, role: Role) -> f64 {
        match role {
            Role::Lower(k) => self.leading / self.length.powi(2 * (self.nu - k) as i32),
            Role::Leading => self.leading.recip(),
            Role::Weight => self.weight,
            Role::Coupling(_) => 0.0,
        }
    }

    /// The unit of λ.
    pub fn lambda(&self) -> f64 {
        self.of(Role::Lower(0)) / self.weight
    }
}
