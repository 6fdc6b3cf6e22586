//! The tables of a problem: their splines, the ends that they set, and what the user is told of them.

use titchmarsh_formula::{Formula, short};
use titchmarsh_operator::{Domain, Position, Side};

use crate::{Error, Interpolation, Result, Table};

/// By name.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tables {
    pub named: Vec<(String, Table)>,
    pub interpolation: Interpolation,
    /// Whether each has the next higher spline.
    pub is_raised: bool,
}

impl Tables {
    fn degree(&self) -> usize {
        self.interpolation.degree() + 2 * usize::from(self.is_raised)
    }

    /// The value of a table's name.
    pub(crate) fn formula(&self, name: &str) -> Option<Formula> {
        let (_, table) = self.named.iter().find(|own| own.0 == name)?;
        Some(Formula::of_table(name, table.spline(self.degree()).clone()))
    }

    /// Whether there are tables of points, and each has enough of them for a higher spline.
    pub(crate) fn can_be_raised(&self) -> bool {
        let mut splines =
            self.named.iter().map(|own| own.1.spline(1)).filter(|own| own.interpolates()).peekable();
        !self.is_raised
            && splines.peek().is_some()
            && splines.all(|own| own.knots().values().len() > self.degree() + 1)
    }

    /// Refuses a table with too few points.
    pub(crate) fn check(&self) -> Result<()> {
        let (interpolation, least) = (self.interpolation, self.interpolation.degree() + 1);
        for (name, spline) in self.named.iter().map(|(name, table)| (name, table.spline(1))) {
            let count = spline.knots().values().len();
            if spline.interpolates() && count < least {
                return Err(Error::argument(format!(
                    "the table {name} has {count} points, and a {interpolation} spline needs {least}; add points, or choose --interpolation {}",
                    if count < 4 { "linear" } else { "cubic" }
                )));
            }
        }
        Ok(())
    }

    /// How the files were read, which ends the tables have set, and where a spline swings. `is_given` is for each end.
    pub(crate) fn notes(&self, domain: &Domain, is_given: [bool; 2]) -> Vec<String> {
        let mut notes: Vec<String> = self.named.iter().flat_map(|own| own.1.notes.iter().cloned()).collect();
        let [left, right] = Side::BOTH.map(|side| short(domain.end(side)));
        let reaches_back = || self.named.iter().find(|own| own.1.spline(1).ends()[0] < 0.0);
        notes.extend(match self.set_ends(domain, is_given) {
            [true, true] => Some(format!("the interval is the range of the table, from {left} to {right}")),
            [true, false] => Some(format!("the left end is where the table starts, x = {left}")),
            [false, true] => {
                Some(format!("the interval is from {left} to the end of the table, x = {right}"))
            }
            [false, false] if is_given[0] => None,
            [false, false] => reaches_back().map(|own| {
                format!("the left end is 0 by default, though the table {} starts before that", own.0)
            }),
        });
        for (name, table) in &self.named {
            notes.extend(table.spline(self.degree()).swing().map(|[x, value]| {
                let [x, value] = [x, value].map(|own| short(format!("{own:.3e}").parse().unwrap_or(own)));
                format!(
                    "the spline of {name} swings far outside its data, to {name}({x}) = {value}; add points there, or choose --interpolation linear"
                )
            }));
        }
        notes
    }

    /// Which ends the tables have moved from their defaults.
    pub(crate) fn set_ends(&self, domain: &Domain, is_given: [bool; 2]) -> [bool; 2] {
        let defaults = [0.0, f64::INFINITY];
        Side::BOTH.map(|side| !is_given[side as usize] && domain.end(side) != defaults[side as usize])
    }
}

/// Whether the barrier before a regular end fails to damp its effect on a level at λ by so many bits.
pub(crate) fn feels_end(weyl: &titchmarsh_weyl::Weyl, end: Side, lambda: f64, bits: f64) -> bool {
    let (own, other, base) = (weyl.planners.get(end), weyl.planners.get(end.other()), Position::default());
    let outwards = own.and_then(|planner| {
        let region = planner.allowed_region(lambda).ok()?;
        planner.wall(lambda, region.outer, planner.mesh.far_end(), bits)
    });
    let before_base = || {
        let planner = other.filter(|_| own.is_none_or(|own| own.is_barrier(lambda)))?;
        planner.wall(lambda, planner.first_allowed(lambda, base)?, base, bits)
    };
    outwards.or_else(before_base).is_none()
}
