//! Solutions along the half-line in any precision, for callers that look at every step.
//!
//! A caller sees doubles or [`Long`], whatever scalar does the work, so it is compiled twice and not for each.

use titchmarsh_ends::{Plan, Plane, Request};
use titchmarsh_numbers::{Amplitude, Analytic, Cx, Dual, Field, Real, Square, Wide, with_pooled};
use titchmarsh_operator::Position;
use titchmarsh_transport::{AtPoint, Balance, Frame, Leg, Piece, Route, Stall};

use crate::{Estimate, Long, Matching};

/// A distance below the rounding of a double gains at least this many bits with each Taylor term.
const BITS_PER_TERM: usize = 24;

/// Solutions on their way.
#[derive(Clone, Debug)]
pub struct Carried<A> {
    /// The solutions.
    pub frame: Frame<A>,
    /// Where they are.
    pub route: Route,
}

/// A step that has been taken.
#[derive(Clone, Copy, Debug)]
pub struct Stride<'a> {
    /// Where it ended.
    pub position: Position,
    /// The norm there.
    pub balance: &'a Balance,
    /// The relative error that it added, in units of the working precision.
    pub error: f64,
    /// Its length in x.
    pub length: f64,
    /// A bound on |q − λ w|.
    pub size: f64,
    /// The integral of w over the step.
    pub weight: f64,
    /// The size of the largest exponent.
    pub rate: f64,
}

/// Carries solutions of the amplitude `A`.
pub trait Carry<A> {
    /// The square-integrable solutions at X, for Im λ ≥ 0.
    fn start(&self, lambda: A, plan: &Plan) -> Result<Carried<A>, Stall>;

    /// Moves solutions to a position in either direction, and shows them after each step.
    fn follow(
        &self,
        lambda: A,
        carried: &mut Carried<A>,
        to: Position,
        visit: &mut dyn FnMut(&Frame<A>, &Stride<'_>),
    ) -> Result<(), Stall>;
}

/// What a matching tells of itself, whatever its scalar.
pub trait Precision: Send + Sync + std::fmt::Debug {
    /// The working precision is 2^−bits.
    fn bits(&self) -> u32;
    /// The most steps for one value.
    fn max_steps(&self) -> usize;
    /// The request for a plan that leaves an error of 2^goal.
    fn request(&self, goal: f64) -> Request;
    /// The most that a cell counts towards the phase if it can be crossed in one WKB step.
    fn phase_of_wkb_step(&self) -> f64;
}

impl<T: Real> Precision for Matching<T> {
    fn bits(&self) -> u32 {
        self.right.mesh.sampler().bits()
    }

    fn max_steps(&self) -> usize {
        self.right.max_steps
    }

    fn request(&self, goal: f64) -> Request {
        Matching::request(self, goal)
    }

    fn phase_of_wkb_step(&self) -> f64 {
        self.right.phase_of_wkb_step()
    }
}

/// A matching whose values are seen in the scalar `S`.
pub trait Carrier<S>: Carry<Cx<S>> + Carry<Dual<S>> + Precision {
    /// One attempt at M.
    fn attempt(&self, lambda: Cx<S>, plan: &Plan, derivative: bool) -> Result<Estimate<S>, Stall>;
    /// The scaled rows A and B, and the error of their entries.
    fn rows(&self) -> (Square<S>, Square<S>, S);
    /// The transfer matrix, by rows, from a position to the x that it is the rounding of. There is none if the
    /// two are the same in the working precision.
    fn remainder(&self, lambda: Cx<S>, position: Position, x: S) -> Result<Option<Vec<Cx<S>>>, Stall>;
}

impl<T: Real> Matching<T> {
    fn carried<A: Amplitude<Part = T>>(&self, lambda: A, plan: &Plan) -> Result<Carried<A>, Stall> {
        let nu = self.right.mesh.nu();
        let start = |work: &mut Plane<A>| {
            let route = self.right.start(lambda, std::slice::from_ref(plan), work)?;
            Ok(Carried { frame: work.frame.clone(), route })
        };
        with_pooled(nu, || Plane::new(nu), start)
    }

    fn stride<'a>(&self, leg: &Leg<'a, T>) -> Stride<'a> {
        let (cell, stretch) = (leg.cell, leg.cell.stretch);
        Stride {
            position: Position {
                span: stretch.span,
                at: if leg.leftwards { stretch.lo } else { stretch.hi },
            },
            balance: leg.balance,
            error: leg.perturbation + leg.rounding + leg.least_rounding,
            length: cell.length,
            size: cell.size_within(leg.distance),
            weight: cell.weight * cell.length,
            rate: leg.balance.of_u[self.right.mesh.nu() - 1] * cell.inverse_leading,
        }
    }
}

impl<A: Amplitude<Part = f64>> Carry<A> for Matching<f64> {
    fn start(&self, lambda: A, plan: &Plan) -> Result<Carried<A>, Stall> {
        self.carried(lambda, plan)
    }

    fn follow(
        &self,
        lambda: A,
        Carried { frame, route }: &mut Carried<A>,
        to: Position,
        visit: &mut dyn FnMut(&Frame<A>, &Stride<'_>),
    ) -> Result<(), Stall> {
        route.follow(&self.right.mesh, to, &mut |leg| {
            frame.advance(leg, lambda);
            visit(frame, &self.stride(leg));
        })
    }
}

impl Carrier<f64> for Matching<f64> {
    fn attempt(&self, lambda: Cx<f64>, plan: &Plan, derivative: bool) -> Result<Estimate<f64>, Stall> {
        if derivative {
            self.estimate(Dual::variable(lambda), plan, |x| x)
        } else {
            self.estimate(lambda, plan, |x| x)
        }
    }
    fn rows(&self) -> (Square<f64>, Square<f64>, f64) {
        (self.rows.a.clone(), self.rows.b.clone(), self.rows.error)
    }

    fn remainder(&self, _: Cx<f64>, _: Position, _: f64) -> Result<Option<Vec<Cx<f64>>>, Stall> {
        Ok(None)
    }
}

/// An amplitude over [`Long`], and its like over a narrower scalar.
trait Resize<const LIMBS: usize>: Amplitude {
    type Narrow: Amplitude<Part = Wide<LIMBS>>;

    fn narrow(self) -> Self::Narrow;
    fn widen(narrow: Self::Narrow) -> Self;
}

#[inline(never)]
fn resized<const FROM: usize, const TO: usize>(z: Cx<Wide<FROM>>) -> Cx<Wide<TO>> {
    Cx::new(z.re.resize(), z.im.resize())
}

impl<const LIMBS: usize> Resize<LIMBS> for Cx<Long> {
    type Narrow = Cx<Wide<LIMBS>>;

    fn narrow(self) -> Self::Narrow {
        resized(self)
    }

    fn widen(narrow: Self::Narrow) -> Self {
        resized(narrow)
    }
}

impl<const LIMBS: usize> Resize<LIMBS> for Dual<Long> {
    type Narrow = Dual<Wide<LIMBS>>;

    fn narrow(self) -> Self::Narrow {
        Dual { value: resized(self.value), slope: resized(self.slope) }
    }

    fn widen(narrow: Self::Narrow) -> Self {
        Dual { value: resized(narrow.value), slope: resized(narrow.slope) }
    }
}

impl<const LIMBS: usize, A: Resize<LIMBS>> Carry<A> for Matching<Wide<LIMBS>> {
    fn start(&self, lambda: A, plan: &Plan) -> Result<Carried<A>, Stall> {
        let Carried { frame, route } = self.carried(lambda.narrow(), plan)?;
        Ok(Carried { frame: frame.map(A::widen), route })
    }

    fn follow(
        &self,
        lambda: A,
        carried: &mut Carried<A>,
        to: Position,
        visit: &mut dyn FnMut(&Frame<A>, &Stride<'_>),
    ) -> Result<(), Stall> {
        let (lambda, mut narrow) = (lambda.narrow(), carried.frame.map(A::narrow));
        carried.route.follow(&self.right.mesh, to, &mut |leg| {
            narrow.advance(leg, lambda);
            carried.frame = narrow.map(A::widen);
            visit(&carried.frame, &self.stride(leg));
        })
    }
}

impl<const LIMBS: usize> Carrier<Long> for Matching<Wide<LIMBS>> {
    fn attempt(&self, lambda: Cx<Long>, plan: &Plan, derivative: bool) -> Result<Estimate<Long>, Stall> {
        let lambda = resized(lambda);
        if derivative {
            self.estimate(Dual::variable(lambda), plan, Wide::resize)
        } else {
            self.estimate(lambda, plan, Wide::resize)
        }
    }
    fn rows(&self) -> (Square<Long>, Square<Long>, Long) {
        let widen = |rows: &Square<Wide<LIMBS>>| Square::from_fn(rows.size(), |i, k| rows[(i, k)].resize());
        (widen(&self.rows.a), widen(&self.rows.b), self.rows.error.resize())
    }

    fn remainder(
        &self,
        lambda: Cx<Long>,
        position: Position,
        x: Long,
    ) -> Result<Option<Vec<Cx<Long>>>, Stall> {
        let (sampler, n) = (self.right.mesh.sampler(), 2 * self.right.mesh.nu());
        let (anchor, unit) = sampler.origin(position.span)?;
        let step = x.resize() - anchor - unit * Wide::from_f64(position.at);
        if step.is_zero() || step.log2_abs() < x.log2_abs() - f64::from(sampler.bits()) {
            return Ok(None);
        }
        let terms = sampler.bits() as usize / BITS_PER_TERM + n;
        let jets = sampler.jets(position, step, terms)?;
        let series = jets.iter().map(|(role, jet)| (*role, 0, &jet[..]));
        let (piece, algebra) =
            (Piece::new(n / 2, series, step, None, Wide::ZERO, None), AtPoint(resized(lambda)));
        let taylor: Vec<Cx<Wide<LIMBS>>> = piece.expand(&algebra, terms);
        // Entry (i, j) of the matrix for z is step^(j − i) times that for the scaled variables.
        let entry = |k: usize| {
            let sum = taylor[k..].iter().step_by(n * n).fold(Cx::zero(), |sum, &term| sum + term);
            resized(sum.scale(step.powi((k % n) as i32 - (k / n) as i32)))
        };
        Ok(Some((0..n * n).map(entry).collect()))
    }
}
