//! The points from which positions are counted: the ends, and numbers at or near the breakpoints.

use titchmarsh_formula::{Formula, Point, Program};
use titchmarsh_numbers::{Analytic, Ball, Cx, Field};

use crate::matrix::Complex;

/// A real number from which positions are counted.
#[derive(Clone, Debug)]
pub(crate) struct Anchor<const L: usize> {
    pub place: Ball<L>,
    /// A constant formula for it, about which a coefficient's zeros and poles can be seen.
    pub exact: Option<Formula>,
}

impl<const L: usize> Anchor<L> {
    pub fn at(x: f64) -> Self {
        Self { place: Ball::from_f64(x), exact: None }
    }

    /// An end as it was typed.
    pub fn of_end(point: &Point) -> Self {
        let place = point.value::<Complex<L>>().map_or(Ball::UNDEFINED, |z| z.re);
        Self { place, exact: point.formula().cloned() }
    }

    /// The anchor for a breakpoint, which may be any number near it. A fraction is preferred, since that may be
    /// the breakpoint itself.
    pub fn near(point: &Point) -> Self {
        if point.formula().is_some() {
            return Self::of_end(point);
        }
        let place = point.value::<Complex<L>>().map(|z| z.re.centre()).ok().filter(|x| x.is_finite());
        let place = place.unwrap_or(Ball::from_f64(point.x));
        let fraction = |denominator: i64| {
            let numerator = (point.x * denominator as f64).round() as i64;
            let value = Ball::ratio(numerator, denominator);
            let fits = (value.centre() - place).log2_reach()
                <= place.log2_reach() + 12.0 - f64::from(Ball::<L>::BITS);
            (fits && numerator.unsigned_abs() < 1 << 53).then_some(())?;
            let exact = Formula::parse(&format!("{numerator}/{denominator}")).ok()?.bind(&[]).ok()?;
            Some(Self { place: value, exact: Some(exact) })
        };
        [720_720_000, 1_000_000_000_000, 1]
            .into_iter()
            .find_map(fraction)
            .unwrap_or(Self { place, exact: None })
    }

    /// A formula in the distance from the anchor, and the number to be added to that distance.
    pub fn localise(&self, formula: &Formula) -> (Formula, Complex<L>) {
        match &self.exact {
            Some(origin) if !self.place.is_zero() => (formula.shifted(origin), Cx::zero()),
            _ => (formula.clone(), Cx::real(self.place)),
        }
    }

    /// A formula without `if`, in the distance from the anchor.
    pub fn compile(&self, formula: &Formula) -> Option<Program<Complex<L>>> {
        let (local, origin) = self.localise(formula);
        Program::about(&local, origin).ok().filter(|program| !program.is_tabulated())
    }
}
