//! Solutions along the half-line in any precision, for callers that look at every step.
//!
//! A caller sees doubles or [`Long`], whatever scalar does the work, so it is compiled twice and not for each.

use titchmarsh_ends::{Plan, Plane, Request};
use titchmarsh_numbers::{Amplitude, Cx, Dual, Real, Square, Wide, with_pooled};
use titchmarsh_operator::{Place, Position, Side, Sides};
use titchmarsh_transport::{Balance, Coupled, Frame, LongSteps, Region, Route, Stall};

use crate::{Estimate, Interior, Long, Matching};

/// Solutions on their way, with x as the problem has it.
#[derive(Clone, Debug)]
pub struct Carried<A> {
    /// The solutions.
    pub frame: Frame<A>,
    /// The side that they are on.
    pub side: Side,
    /// Where they are on it.
    pub route: Route,
}

impl<A> Carried<A> {
    /// Where they are.
    pub fn place(&self) -> Place {
        Place::new(self.side, self.route.position)
    }
}

/// A step that has been taken.
#[derive(Clone, Copy, Debug)]
pub struct Stride<'a> {
    /// Where it ended.
    pub place: Place,
    /// Half the order.
    pub nu: usize,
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
    /// The system on its cell, if the equation is not scalar. `size` then bounds |λ − shift|.
    pub coupled: Option<&'a Coupled>,
}

/// Which cells, given by their edges, may be one long step.
pub type MayCross<'a> = Option<&'a dyn Fn([Place; 2]) -> bool>;

/// Carries solutions of the amplitude `A`.
pub trait Carry<A> {
    /// The solutions that a plan for one side starts, for Im λ ≥ 0. Without a left side, those of the left end start at the base.
    fn start(&self, lambda: A, side: Side, plan: &Plan) -> Result<Carried<A>, Stall> {
        self.start_continued(lambda, side, plan, &[])
    }

    /// The same for any λ, if the plan is Frobenius' series and its exponents have been continued to that λ.
    fn start_continued(
        &self,
        lambda: A,
        side: Side,
        plan: &Plan,
        exponents: &[Cx<f64>],
    ) -> Result<Carried<A>, Stall>;

    /// Moves solutions to a position in either direction, and shows them after each step. All are Taylor steps.
    fn follow(
        &self,
        lambda: A,
        carried: &mut Carried<A>,
        to: Place,
        visit: &mut dyn FnMut(&Frame<A>, &Stride<'_>),
    ) -> Result<(), Stall> {
        self.cross(lambda, carried, to, None, visit)
    }

    /// The same with long steps, across those cells of very many wavelengths that `may_cross` allows by their edges.
    /// Such a step keeps no count of zeros, and its change of basis may be singular to rounding.
    fn cross(
        &self,
        lambda: A,
        carried: &mut Carried<A>,
        to: Place,
        may_cross: MayCross<'_>,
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
}

impl<T: Real> Precision for Matching<T> {
    fn bits(&self) -> u32 {
        Matching::bits(self)
    }

    fn max_steps(&self) -> usize {
        self.ends.right.max_steps
    }

    fn request(&self, goal: f64) -> Request {
        Matching::request(self, goal)
    }
}

/// A matching whose values are seen in the scalar `S`.
pub trait Carrier<S>: Carry<Cx<S>> + Carry<Dual<S>> + Interior<S> + Precision {
    /// One attempt at M.
    fn attempt(&self, lambda: Cx<S>, plan: &Sides<Plan>, derivative: bool) -> Result<Estimate<S>, Stall>;
    /// The same without the derivative, and with ln |det(A U + B V)| if that is asked for.
    fn attempt_with_jost(
        &self,
        lambda: Cx<S>,
        plan: &Sides<Plan>,
        with_jost: bool,
    ) -> Result<(Estimate<S>, f64), Stall>;
    /// The scaled rows A and B, and the error of their entries.
    fn rows(&self) -> (Square<S>, Square<S>, S);
}

impl<T: Real> Matching<T> {
    fn carried<A: Amplitude<Part = T>>(
        &self,
        lambda: A,
        side: Side,
        plan: &Plan,
        exponents: &[Cx<f64>],
    ) -> Result<Carried<A>, Stall> {
        let Some(end) = self.ends.get(side) else {
            let (end, region, position) = (&self.ends.right, Region::of(lambda), Position::default());
            let (mut frame, balance) =
                (Frame::new(self.size()), end.mesh.balance_at(position, region)?.repeated(self.size()));
            self.rows.fill(&mut frame, lambda, &balance, self.bits());
            return Ok(Carried {
                frame,
                side: Side::Right,
                route: Route { region, position, balance, steps_left: end.max_steps },
            });
        };
        let size = end.rows.as_ref().map_or(end.mesh.nu(), |rows| rows.a.size());
        let start = |plane: &mut Plane<A>| {
            plane.continued.extend(exponents);
            let route = end.start(lambda, std::slice::from_ref(plan), plane);
            plane.continued.clear();
            if side == Side::Left {
                plane.frame.reflect();
            }
            Ok(Carried { frame: plane.frame.clone(), side, route: route? })
        };
        with_pooled(size, || Plane::new(size), start)
    }

    fn carry<A: Amplitude<Part = T>>(
        &self,
        lambda: A,
        (frame, side, route): (&mut Frame<A>, &mut Side, &mut Route),
        to: Place,
        may_cross: MayCross<'_>,
        visit: &mut dyn FnMut(&Frame<A>, &Stride<'_>),
    ) -> Result<(), Stall> {
        for next in [*side, to.side] {
            let (mesh, is_reflected) =
                (&self.ends.get(next).unwrap_or(&self.ends.right).mesh, next == Side::Left);
            *side = next;
            let allows = |edges: [Position; 2]| {
                may_cross.is_some_and(|own| own(edges.map(|edge| Place::new(next, edge))))
            };
            let long_steps: LongSteps<'_> = may_cross.is_some().then_some(&allows);
            is_reflected.then(|| frame.reflect());
            let carried =
                route.carry(mesh, to.on(next), (lambda, &mut *frame), long_steps, &mut |frame, leg| {
                    let cell = leg.cell;
                    let (rate, weight) = cell.rate_and_weight(leg.balance, leg.distance);
                    let stride = Stride {
                        place: Place::new(next, cell.edges()[usize::from(!leg.leftwards)]),
                        nu: cell.nu(),
                        balance: leg.balance,
                        error: leg.perturbation + leg.rounding + leg.least_rounding,
                        length: cell.length,
                        size: cell.size_within(leg.distance),
                        weight,
                        rate,
                        coupled: cell.coupled.as_deref(),
                    };
                    is_reflected.then(|| frame.reflect());
                    visit(frame, &stride);
                    is_reflected.then(|| frame.reflect());
                });
            is_reflected.then(|| frame.reflect());
            carried?;
            if next == to.side {
                break;
            }
        }
        Ok(())
    }
}

impl<A: Amplitude<Part = f64>> Carry<A> for Matching<f64> {
    fn start_continued(
        &self,
        lambda: A,
        side: Side,
        plan: &Plan,
        exponents: &[Cx<f64>],
    ) -> Result<Carried<A>, Stall> {
        self.carried(lambda, side, plan, exponents)
    }

    fn cross(
        &self,
        lambda: A,
        carried: &mut Carried<A>,
        to: Place,
        may_cross: MayCross<'_>,
        visit: &mut dyn FnMut(&Frame<A>, &Stride<'_>),
    ) -> Result<(), Stall> {
        self.carry(lambda, (&mut carried.frame, &mut carried.side, &mut carried.route), to, may_cross, visit)
    }
}

impl Carrier<f64> for Matching<f64> {
    fn attempt(&self, lambda: Cx<f64>, plan: &Sides<Plan>, derivative: bool) -> Result<Estimate<f64>, Stall> {
        if derivative {
            self.estimate(Dual::variable(lambda), plan, false, |x| x)
        } else {
            self.attempt_with_jost(lambda, plan, false)
        }
        .map(|both| both.0)
    }
    fn attempt_with_jost(
        &self,
        lambda: Cx<f64>,
        plan: &Sides<Plan>,
        with_jost: bool,
    ) -> Result<(Estimate<f64>, f64), Stall> {
        self.estimate(lambda, plan, with_jost, |x| x)
    }
    fn rows(&self) -> (Square<f64>, Square<f64>, f64) {
        (self.rows.a.clone(), self.rows.b.clone(), self.rows.error)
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
    fn start_continued(
        &self,
        lambda: A,
        side: Side,
        plan: &Plan,
        exponents: &[Cx<f64>],
    ) -> Result<Carried<A>, Stall> {
        let Carried { frame, side, route } = self.carried(lambda.narrow(), side, plan, exponents)?;
        Ok(Carried { frame: frame.map(A::widen), side, route })
    }

    fn cross(
        &self,
        lambda: A,
        carried: &mut Carried<A>,
        to: Place,
        may_cross: MayCross<'_>,
        visit: &mut dyn FnMut(&Frame<A>, &Stride<'_>),
    ) -> Result<(), Stall> {
        let (mut narrow, Carried { frame, side, route }) = (carried.frame.map(A::narrow), carried);
        self.carry(lambda.narrow(), (&mut narrow, side, route), to, may_cross, &mut |narrow, stride| {
            *frame = narrow.map(A::widen);
            visit(frame, stride);
        })
    }
}

impl<const LIMBS: usize> Carrier<Long> for Matching<Wide<LIMBS>> {
    fn attempt(
        &self,
        lambda: Cx<Long>,
        plan: &Sides<Plan>,
        derivative: bool,
    ) -> Result<Estimate<Long>, Stall> {
        if derivative {
            self.estimate(Dual::variable(resized(lambda)), plan, false, Wide::resize)
        } else {
            self.attempt_with_jost(lambda, plan, false)
        }
        .map(|both| both.0)
    }
    fn attempt_with_jost(
        &self,
        lambda: Cx<Long>,
        plan: &Sides<Plan>,
        with_jost: bool,
    ) -> Result<(Estimate<Long>, f64), Stall> {
        self.estimate(resized(lambda), plan, with_jost, Wide::resize)
    }
    fn rows(&self) -> (Square<Long>, Square<Long>, Long) {
        let widen = |rows: &Square<Wide<LIMBS>>| Square::from_fn(rows.size(), |i, k| rows[(i, k)].resize());
        (widen(&self.rows.a), widen(&self.rows.b), self.rows.error.resize())
    }
}
