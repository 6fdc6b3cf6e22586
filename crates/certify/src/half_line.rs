//! One side of the base, with x pointing outwards.

use titchmarsh_formula::{Formula, Point};
use titchmarsh_operator::{EndKind, Operator, Role, Survey};

use crate::boundary::Boundary;
use crate::system::{MAX_SIZE, System};
use crate::{LONGEST, Unproved};

/// A base that is moved keeps this part of its size away from other points.
const CLEARANCE: f64 = 1e-6;
/// Each knot of a table takes four steps.
const MAX_KNOTS: usize = 20_000;

/// What lies at the far end. That a regular one is regular is proved on the way there.
#[derive(Clone, Debug)]
pub(crate) enum End {
    Infinite,
    Regular(Point, Boundary<LONGEST>),
    /// A finite end with the limit of Dirichlet's condition.
    Singular(Point),
}

/// An operator from a regular point to an end, as typed.
#[derive(Clone, Debug)]
pub(crate) struct HalfLine {
    pub nu: usize,
    pub system: Option<System>,
    pub left: Point,
    pub end: End,
    pub formulas: Vec<(Role, Formula)>,
    /// Where the survey expects trouble. No proof depends on these being right.
    pub breakpoints: Vec<Point>,
    /// Whether Weyl's own disc is known not to shrink to a point.
    pub has_limit_circle: bool,
}

/// Those between the segments, and the knots of the tables.
fn breakpoints(survey: &Survey) -> Result<Vec<Point>, Unproved> {
    let mut points = Vec::new();
    for segment in &survey.segments {
        let Some(end) = &segment.end else { continue };
        let (mut formulas, mut knots) =
            (segment.coefficients.iter().filter_map(|own| own.1.formula()), Vec::new());
        formulas.try_for_each(|formula| {
            knots.extend(formula.knots(segment.start.x, end.x, MAX_KNOTS + 1));
            knots.sort_by(Point::compare);
            knots.dedup_by(|a, b| a.compare(b).is_eq());
            if knots.len() > MAX_KNOTS { Err(Unproved::Knots { most: MAX_KNOTS }) } else { Ok(()) }
        })?;
        points.extend(knots.into_iter().chain([end.clone()]));
    }
    points.truncate(points.len() - usize::from(survey.operator.right.is_some()));
    Ok(points)
}

impl HalfLine {
    /// The same formulas, with the pieces of their tables written out between two neighbouring breakpoints or ends.
    pub fn formulas_between(&self, lo: f64, hi: f64) -> Vec<(Role, Formula)> {
        self.formulas.iter().map(|(role, formula)| (*role, formula.unfolded_near(lo.midpoint(hi)))).collect()
    }

    /// Those next to a finite end.
    pub fn last_formulas(&self) -> Vec<(Role, Formula)> {
        let start = self.breakpoints.last().unwrap_or(&self.left).x;
        self.formulas_between(start, self.right().map_or(start, |end| end.x))
    }

    /// `rows` is the condition at the far end in the x of the problem, if that end is regular.
    pub fn new(survey: &Survey, rows: &[Point]) -> Result<Self, Unproved> {
        // Every field is named, so that no part of a problem can be overlooked.
        let &Operator { nu, is_reflected, ref left, ref right, ref coefficients, masses: _, ref system } =
            &survey.operator;
        if system.is_some() && nu > MAX_SIZE {
            return Err(Unproved::Size { most: MAX_SIZE });
        }
        let end = match right.clone() {
            None => End::Infinite,
            Some(point) if survey.kind() == EndKind::Singular => End::Singular(point),
            Some(point) => match Boundary::read(nu, rows) {
                boundary if boundary.is_skew() => return Err(Unproved::Skew),
                boundary => End::Regular(point, if is_reflected { boundary.reflected() } else { boundary }),
            },
        };
        let formulas = coefficients.iter().map(|(role, source)| Some((*role, source.formula()?.clone())));
        Ok(Self {
            nu,
            system: System::of(&survey.operator),
            left: left.clone(),
            end,
            formulas: formulas.collect::<Option<_>>().ok_or(Unproved::Function)?,
            breakpoints: breakpoints(survey)?,
            has_limit_circle: survey.infinity.class.square_integrable > Some(nu),
        })
    }

    /// Lets both sides start from another base, if that lies strictly between the ends and at no breakpoint.
    pub fn move_base([left, right]: [&mut Self; 2], base: Point) {
        let behind = left.breakpoints.iter().rev().map(Point::reflected);
        let points: Vec<_> =
            behind.chain([right.left.clone()]).chain(right.breakpoints.iter().cloned()).collect();
        let (before, after) = points.split_at(points.partition_point(|point| point.x < base.x));
        let is_before = |a: f64, b: f64| b - a > CLEARANCE * base.x.abs();
        if before
            .last()
            .map(|point| point.x)
            .or(left.right().map(|end| -end.x))
            .is_none_or(|x| is_before(x, base.x))
            && after.first().or(right.right()).is_none_or(|point| is_before(base.x, point.x))
        {
            (left.left, left.breakpoints) =
                (base.reflected(), before.iter().rev().map(Point::reflected).collect());
            (right.left, right.breakpoints) = (base, after.to_vec());
        }
    }

    /// Why a walk has come to its stop without a result.
    pub fn too_slow(&self) -> Unproved {
        Unproved::Singular { x: self.right().map_or(f64::INFINITY, |end| end.x) }
    }

    /// The far end, if it is finite.
    pub fn right(&self) -> Option<&Point> {
        match &self.end {
            End::Infinite => None,
            End::Regular(point, _) | End::Singular(point) => Some(point),
        }
    }
}
