//! The two sets of eigenfunctions and the operator between them, and what is known of these before any value.

use titchmarsh_numbers::Analytic;
use titchmarsh_operator::{Position, Role, Side};
use titchmarsh_transport::Verdict;
use titchmarsh_weyl::Failure;

use super::rays::{Chart, Kind, Ray};
use crate::eigenvalues::Course;
use crate::{Level, Spectrum};

/// A panel spans at most this many steps of the highest level, over which its phase changes by 12 or less.
const STEPS_PER_PANEL: usize = 4;

/// The row, the column and the value of each entry of a matrix that is not zero.
pub type Entries<S = f64> = Vec<(usize, usize, S)>;

/// Some eigenfunctions of one problem.
#[derive(Clone, Copy, Debug)]
pub struct Basis<'a> {
    /// The problem.
    pub spectrum: &'a Spectrum,
    /// Their eigenvalues, of which there is at least one.
    pub levels: &'a [Level],
}

/// One term of an operator: a function times a constant matrix over the channels.
#[derive(Debug)]
pub struct Term {
    /// The problem of order 2 whose q is that function, which gives its breakpoints and its values in any precision.
    pub function: Spectrum,
    /// The matrix.
    pub entries: Entries,
}

/// A basis, and where its functions live.
pub(super) struct Family<'a> {
    pub basis: Basis<'a>,
    pub courses: Vec<Course>,
    /// Beyond these x all of them only decay.
    hull: [f64; 2],
    highest: f64,
}

impl<'a> Family<'a> {
    pub(super) fn new(basis: Basis<'a>) -> Result<Self, Failure> {
        let Basis { spectrum, levels } = basis;
        let courses = levels.iter().map(|level| spectrum.course_of(level)).collect::<Result<Vec<_>, _>>()?;
        let bounds = courses.iter().flat_map(|course| course.bounds).map(|bound| spectrum.x(bound));
        let hull = bounds.fold([f64::INFINITY, f64::NEG_INFINITY], |[lo, hi], x| [lo.min(x), hi.max(x)]);
        let highest = levels.iter().map(|level| level.value.to_f64()).fold(f64::NEG_INFINITY, f64::max);
        Ok(Self { basis, courses, hull, highest })
    }

    fn is_few_steps(&self, side: Side, [from, to]: [Position; 2]) -> bool {
        let mut steps = 0;
        let walked = self.basis.spectrum.planner(side).mesh.walk(from, to, &mut |cell| {
            if !((self.highest - cell.shift).abs() <= cell.radius) && cell.can_split() {
                return Verdict::Split;
            }
            steps += 1;
            if steps > STEPS_PER_PANEL { Verdict::Stop } else { Verdict::Next }
        });
        walked.unwrap_or(true)
    }

    /// Whether their squares fall by so many bits between two t.
    pub(super) fn falls(&self, chart: &Chart<f64>, [from, to]: [f64; 2], bits: f64) -> bool {
        let planner = self.basis.spectrum.planner(chart.side);
        planner.wall(self.highest, chart.position(from), chart.position(to), bits).is_some()
    }
}

/// w y_i F y_j. Its domains are those of the families, and then those of the terms.
pub(super) struct Integrand<'a> {
    /// That of the rows, and that of the columns if it is another.
    pub families: Vec<Family<'a>>,
    pub terms: &'a [Term],
    /// The weight of the first problem: for each entry its row and column, the coefficient in it if any, and a factor.
    pub weight: Vec<(usize, usize, Option<usize>, f64)>,
    pub channels: usize,
    /// 2 if any function is complex, and else 1.
    pub parts: usize,
}

impl<'a> Integrand<'a> {
    pub(super) fn new(
        rows: Basis<'a>,
        terms: &'a [Term],
        columns: Option<Basis<'a>>,
    ) -> Result<Self, Failure> {
        let families = [rows].into_iter().chain(columns).map(Family::new).collect::<Result<Vec<_>, _>>()?;
        let operator = &rows.spectrum.weyl.survey().operator;
        let weight = match &operator.system {
            Some(system) => {
                let weighing = system.elements.iter().filter(|own| own.has_lambda);
                let entries = weighing.map(|own| (own.in_hamiltonian(system.size), Some(own.term)));
                entries.map(|((i, j, factor), term)| (i, j, term, factor)).collect()
            }
            None => vec![(0, 0, operator.coefficients.iter().position(|own| own.0 == Role::Weight), 1.0)],
        };
        let parts = 1 + usize::from(families.iter().any(|own| own.basis.spectrum.is_complex()));
        Ok(Self { families, terms, weight, channels: rows.spectrum.channels(), parts })
    }

    pub(super) fn domains(&self) -> Vec<&'a Spectrum> {
        let problems = self.families.iter().map(|family| family.basis.spectrum);
        problems.chain(self.terms.iter().map(|term| &term.function)).collect()
    }

    /// The numbers of rows and of columns.
    pub(super) fn shape(&self) -> [usize; 2] {
        [0, self.families.len() - 1].map(|k| self.families[k].courses.len())
    }

    /// Whether no function can hide between two t: it only decays there and a `margin` of their distance beyond, or hardly turns.
    pub(super) fn is_plain(&self, ray: &Ray, ends: [f64; 2], margin: f64) -> bool {
        let [a, b] = ends.map(|t| ray.x(t));
        let margin = if margin > 0.0 { margin * (b - a).abs() } else { 0.0 };
        self.families.iter().zip(&ray.charts).all(|(family, chart)| {
            let chart = chart.converted::<f64>();
            a.max(b) + margin < family.hull[0]
                || family.hull[1] < a.min(b) - margin
                || (a + b).is_finite() && family.is_few_steps(chart.side, ends.map(|t| chart.position(t)))
        })
    }

    /// Whether all that lies beyond a t on the way to the limit of a ray is plain, and the operator has no more features.
    pub(super) fn is_settled(&self, ray: &Ray, t: f64) -> bool {
        let is_settled = |(term, chart): (&Term, &Chart)| {
            let (sampler, position) =
                (term.function.planner(chart.side).mesh.sampler(), chart.converted().position(t));
            let from = sampler.survey().infinity.settled_from;
            let is_tail =
                ray.kind == Kind::ToInfinity || chart.converted().at(0.0) == 0.0 && position.at < 0.0;
            !(is_tail && from.is_finite() && chart.span + 1 == sampler.spans().len())
                || from <= sampler.depth(position)
        };
        self.is_plain(ray, [t, ray.limit()], 0.0)
            && self.terms.iter().zip(&ray.charts[self.families.len()..]).all(is_settled)
    }
}
