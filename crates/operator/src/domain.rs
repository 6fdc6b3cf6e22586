//! The whole interval, as one or two half-lines that start from a base.
//!
//! Each is an operator with a regular left end. To the left of the base x is reflected, so that it points outwards
//! on both sides, and whatever serves one end serves the other.

use std::cmp::Ordering;
use std::sync::Arc;

use titchmarsh_formula::{Delta, Point};

use crate::{Continuum, EndKind, Hamiltonian, Operator, Position, Refusal, Role, Source, Survey};

/// The start of the continuum is trusted to this relative error. Nearer to it the solutions decide.
const EDGE_ERROR: f64 = 1e-9;

/// A side of the base, and the end that lies there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Side {
    Left,
    #[default]
    Right,
}

impl Side {
    /// Both, from left to right.
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];

    /// The other one.
    pub fn other(self) -> Self {
        Self::BOTH[1 - self as usize]
    }

    /// Its name in a message.
    pub fn name(self) -> &'static str {
        ["left", "right"][self as usize]
    }
}

/// One thing for each side. There is no left one if the base is the left end.
#[derive(Clone, Copy, Debug, Default)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Sides<T> {
    pub left: Option<T>,
    pub right: T,
}

impl<T> Sides<T> {
    /// That of a side, if it has one.
    pub fn get(&self, side: Side) -> Option<&T> {
        if side == Side::Left { self.left.as_ref() } else { Some(&self.right) }
    }

    /// That of the side on which a place lies.
    pub fn at(&self, place: Place) -> &T {
        self.get(place.side).unwrap_or(&self.right)
    }

    /// From left to right.
    pub fn iter(&self) -> impl Iterator<Item = (Side, &T)> {
        Side::BOTH.into_iter().filter_map(|side| Some((side, self.get(side)?)))
    }

    /// What a function makes of each.
    pub fn map<U>(&self, mut f: impl FnMut(Side, &T) -> U) -> Sides<U> {
        Sides { left: self.left.as_ref().map(|left| f(Side::Left, left)), right: f(Side::Right, &self.right) }
    }

    /// The same for a function that may fail.
    #[inline]
    pub fn try_map<U, E>(&self, mut f: impl FnMut(Side, &T) -> Result<U, E>) -> Result<Sides<U>, E> {
        let right = f(Side::Right, &self.right)?;
        Ok(Sides { left: self.left.as_ref().map(|left| f(Side::Left, left)).transpose()?, right })
    }
}

/// A point of the interval. The default is the base, and the order of places is that of x.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Place {
    /// The base counts as lying on the right.
    pub side: Side,
    /// The position, counted outwards.
    pub position: Position,
}

impl Place {
    /// A position on one side.
    pub fn new(side: Side, position: Position) -> Self {
        if position == Position::default() { Self::default() } else { Self { side, position } }
    }

    /// Its position if it lies on a side, and else that of the base.
    pub fn on(self, side: Side) -> Position {
        if self.side == side { self.position } else { Position::default() }
    }
}

impl PartialOrd for Place {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self.side, other.side) {
            (Side::Left, Side::Left) => other.position.partial_cmp(&self.position),
            (Side::Right, Side::Right) => self.position.partial_cmp(&other.position),
            (own, its) => own.partial_cmp(&its),
        }
    }
}

/// The equation on its interval, as the user gave it.
#[derive(Clone, Debug)]
pub struct Equation {
    /// Half the order.
    pub nu: usize,
    /// The left and the right end, where they are finite.
    pub ends: [Option<Point>; 2],
    /// q first, then those others that differ from their defaults.
    pub coefficients: Vec<(Role, Source)>,
    /// The point masses in q and in the weight. Those outside the interval do not count.
    pub masses: Vec<(Role, Delta)>,
    /// The places of the coefficients, if this is a system.
    pub system: Option<Hamiltonian>,
}

/// The surveys of both sides.
pub type Domain = Sides<Arc<Survey>>;

impl Equation {
    /// Surveys the interval from a base inside it. By default that is the left end if it is regular.
    pub fn survey(&self, base: Option<&Point>) -> Result<Domain, Refusal> {
        if let (None, Some(left)) = (base, &self.ends[0]) {
            match self.half(Side::Right, left) {
                Err(Refusal::SingularStart(_)) => {}
                right => return Ok(Sides { left: None, right: right? }),
            }
        }
        let base = base.cloned().map_or_else(|| Point::at(self.middle()), Ok)?;
        Ok(Sides { right: self.half(Side::Right, &base)?, left: Some(self.half(Side::Left, &base)?) })
    }

    /// A short number inside the interval, which is zero where that is.
    pub fn middle(&self) -> f64 {
        let exact = match self.ends.each_ref().map(|end| end.as_ref().map(|end| end.x)) {
            [Some(left), Some(right)] => {
                let digits =
                    (left.abs().max(right.abs()) / (right - left)).log10().clamp(0.0, 14.0) as usize + 2;
                return format!("{:.digits$e}", left.midpoint(right)).parse().unwrap_or(left);
            }
            [Some(left), None] if left >= 0.0 => left + if left == 0.0 { 1.0 } else { left },
            [None, Some(right)] if right <= 0.0 => right + if right == 0.0 { -1.0 } else { right },
            _ => 0.0,
        };
        format!("{exact:.2e}").parse().unwrap_or(exact)
    }

    fn half(&self, side: Side, base: &Point) -> Result<Arc<Survey>, Refusal> {
        let is_reflected = side == Side::Left;
        let point = |point: &Point| if is_reflected { point.reflected() } else { point.clone() };
        let source = |(role, source): &(Role, Source)| {
            (*role, if is_reflected { source.reflected() } else { source.clone() })
        };
        let (left, right) = (point(base), self.ends[side as usize].as_ref().map(point));
        let coefficients = self.coefficients.iter().map(source).collect();
        let masses = self
            .masses
            .iter()
            .map(|(role, mass)| (*role, if is_reflected { mass.reflected() } else { mass.clone() }));
        // One at the base belongs to the right side.
        let is_inside = |(_, mass): &(Role, Delta)| {
            let order = mass.at.compare(&left);
            (order.is_gt() || order.is_eq() && !is_reflected)
                && right.as_ref().is_none_or(|right| mass.at.compare(right).is_le())
        };
        let masses = masses.filter(is_inside).collect();
        let system = self
            .system
            .as_ref()
            .map(|own| Arc::new(if is_reflected { own.reflected() } else { own.clone() }));
        Survey::new(Operator { nu: self.nu, is_reflected, left, right, coefficients, masses, system })
            .map(Arc::new)
    }
}

impl Continuum {
    /// Both together. Beside bands, the other may fill some gaps.
    pub(crate) fn union(self, other: Self) -> Self {
        use Continuum::{Bands, Empty, Everywhere, From, Unknown};
        match (self, other) {
            (Empty, only) | (only, Empty) => only,
            (Everywhere, _) | (_, Everywhere) => Everywhere,
            (Unknown, _) | (_, Unknown) => Unknown,
            (Bands, _) | (_, Bands) => Bands,
            (From(own), From(other)) => From(own.min(other)),
        }
    }

    /// Whether the survey alone shows that it begins above a real λ.
    pub fn lies_above(self, lambda: f64) -> bool {
        match self {
            Self::Empty => true,
            Self::From(start) => lambda < start - EDGE_ERROR * start.abs(),
            _ => false,
        }
    }
}

impl Domain {
    /// The equation that was surveyed.
    pub fn equation(&self) -> Equation {
        let Operator { nu, left, right, coefficients, mut masses, system, .. } = self.right.operator.clone();
        masses.extend(
            self.left
                .iter()
                .flat_map(|left| &left.operator.masses)
                .map(|(role, mass)| (*role, mass.reflected())),
        );
        let far_left = |survey: &Arc<Survey>| survey.operator.right.as_ref().map(Point::reflected);
        Equation {
            nu,
            ends: [self.left.as_ref().map_or(Some(left), far_left), right],
            coefficients,
            masses,
            system: system.as_deref().cloned(),
        }
    }

    /// What lies at one end.
    pub fn kind(&self, side: Side) -> EndKind {
        self.get(side).map_or(EndKind::Regular, |survey| survey.kind())
    }

    /// The x of one end.
    pub fn end(&self, side: Side) -> f64 {
        let far =
            |operator: &Operator| operator.shown(operator.right.as_ref().map_or(f64::INFINITY, |end| end.x));
        self.get(side).map_or(self.right.operator.left.x, |survey| far(&survey.operator))
    }

    /// The essential spectrum, which is the union of those that the ends cause.
    pub fn continuum(&self) -> Continuum {
        self.iter().map(|(_, survey)| survey.infinity.continuum).fold(Continuum::Empty, Continuum::union)
    }
}

#[test]
fn places_are_ordered_as_x_is() {
    let place = |side, span, at| Place::new(side, Position { span, at });
    let row = [
        place(Side::Left, 1, -0.5),
        place(Side::Left, 0, 0.5),
        place(Side::Left, 0, 0.0),
        place(Side::Right, 0, 0.5),
    ];
    assert!(row.is_sorted_by(|a, b| a < b) && row[2] == Place::default());
}
