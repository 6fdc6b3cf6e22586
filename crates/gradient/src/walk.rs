//! The sum of the form for one λ in one precision, as it grows along the interval.

use titchmarsh_formula::short;
use titchmarsh_numbers::Cx;
use titchmarsh_operator::{Place, Position, Sampler, Side, Stretch};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Carrier, Cause, Failure, Weyl};

use crate::cell::Cells;
use crate::form::Form;
use crate::sweep::{Launcher, Sweep};
use crate::tangent::{Meshes, Scalar, Tangent};
use crate::variation::Variation;

/// Two windows that begin at one depth, and the length of the longer.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub from: f64,
    pub length: f64,
}

/// What the cells of one step share.
pub(crate) struct Step<'a, S> {
    pub side: Side,
    /// The root of the weight of each entry in the norm, for one copy of the equation.
    pub scales: &'a [f64],
    /// The error of the solutions over their norm.
    pub error: S,
    /// How many of the directions are wanted.
    pub directions: usize,
}

pub(crate) struct Walk<'a, S> {
    pub tangent: &'a Tangent,
    pub weyl: &'a Weyl,
    pub carrier: &'a dyn Carrier<S>,
    pub lambda: Cx<S>,
    launcher: &'a Launcher<'a, S>,
    /// Whether the solutions are continued to below the real axis.
    pub is_continued: bool,
    /// The error of λ over its rounding, of which the frames know.
    pub roundings: f64,
    /// Its directions are the parameters, a check, and perhaps λ.
    pub form: Form<S>,
    meshes: Meshes<S>,
    /// The number of solutions.
    pub columns: usize,
    /// The working precision.
    pub rounding: S,
    /// That of each side.
    pub window: [Option<Window>; 2],
    /// For each direction, a bound on its ∂F in the norm, on the last cell.
    pub densities: Vec<f64>,
    pub halvings: usize,
}

impl<'a, S: Scalar> Walk<'a, S> {
    /// A sum for so many solutions, with or without the direction of λ.
    pub fn new(
        (tangent, weyl, carrier): (&'a Tangent, &'a Weyl, &'a dyn Carrier<S>),
        lambda: Cx<S>,
        launcher: &'a Launcher<'a, S>,
        (columns, with_lambda): (usize, bool),
    ) -> Result<Self, Stall> {
        let (directions, bits) = (tangent.names.len() + 1 + usize::from(with_lambda), carrier.bits());
        Ok(Self {
            tangent,
            weyl,
            carrier,
            lambda,
            launcher,
            is_continued: false,
            form: Form::new(directions, columns),
            meshes: S::meshes(tangent, bits)?,
            columns,
            rounding: S::one().scale_by_two(-(bits as i32)),
            window: [None; 2],
            roundings: 1.0,
            densities: vec![0.0; directions],
            halvings: 0,
        })
    }

    pub fn variation(&self, side: Side) -> &'a Variation {
        self.tangent.sides.get(side).unwrap_or(&self.tangent.sides.right)
    }

    pub fn cells(&self, side: Side) -> &dyn Cells<S> {
        &**self.meshes.0.get(side).unwrap_or(&self.meshes.0.right)
    }

    pub fn sampler(&self, side: Side) -> &'a Sampler<f64> {
        self.weyl.matching.ends.get(side).unwrap_or(&self.weyl.matching.ends.right).mesh.sampler()
    }

    pub fn diverges(&self, direction: Option<usize>, x: f64) -> Failure {
        let name = direction
            .and_then(|own| self.tangent.names.get(own))
            .map_or(String::new(), |name| format!(" by {name}"));
        let message = format!(
            "no derivative{name}: its integral over the solutions does not converge towards x = {}; the change may be too \
             singular there, or move equal exponents or an edge of the continuum at λ",
            short(x)
        );
        Failure::new(Cause::Hypothesis, message)
    }

    /// Whether a series fails at the left and at the right edge of a stretch.
    pub fn singular_edges(&self, side: Side, stretch: Stretch) -> [bool; 2] {
        let (spans, span) = (self.sampler(side).spans(), &self.sampler(side).spans()[stretch.span]);
        let is_halved = |other: Option<usize>| {
            other.and_then(|own| spans.get(own)).is_some_and(|own| own.segment == span.segment)
        };
        let is_singular = self.variation(side).pieces[span.segment].is_singular;
        [
            is_singular[0] && stretch.lo == span.lo && !is_halved(stretch.span.checked_sub(1)),
            is_singular[1] && stretch.hi == span.hi && !is_halved(Some(stretch.span + 1)),
        ]
    }

    /// The solutions of an end, carried to a place. No step has a singular point at both its edges.
    pub fn sweep(&self, end: Side, right_from: Option<Position>, to: Place) -> Result<Sweep<S>, Stall> {
        self.sweep_through(end, right_from, to, Vec::new())
    }

    /// The same with steps that end at some places.
    pub fn sweep_through(
        &self,
        end: Side,
        right_from: Option<Position>,
        to: Place,
        mut stops: Vec<Place>,
    ) -> Result<Sweep<S>, Stall> {
        for (side, _) in self.tangent.sides.iter() {
            for (span, own) in self.sampler(side).spans().iter().enumerate() {
                if self.singular_edges(side, Stretch { span, lo: own.lo, hi: own.hi }) == [true; 2] {
                    stops.push(Place::new(side, Position { span, at: 0.5 }));
                }
            }
        }
        Sweep::new(self.carrier, self.lambda, (self.launcher)(end, right_from)?, to, &stops)
    }
}
