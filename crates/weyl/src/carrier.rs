//! Solutions along the half-line in any precision, for callers that look at every step.
//!
//! A caller sees doubles or [`Long`](crate::Long), whatever scalar does the work, so it is compiled twice and not for each.

use titchmarsh_ends::{Plan, Plane, Request};
use titchmarsh_numbers::{Amplitude, Cx, Dual, Real, Square, with_pooled};
use titchmarsh_operator::{Place, Position, Side, Sides};
use titchmarsh_transport::{Balance, Coupled, Frame, LongSteps, Region, Route, Stall};

use crate::{Done, Estimate, Group, Interior, Matching, Task, Working};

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
    /// One attempt at M for each of some tasks that share their match point and their kind of start, with
    /// ln |det(A U + B V)| if that is asked for.
    fn attempts(&self, tasks: &[Task<S>], with_jost: bool, done: &mut Done<'_, S>);

    /// One attempt at M and its derivative.
    fn with_derivative(&self, lambda: Cx<S>, plans: &Sides<Plan>) -> Result<Estimate<S>, Stall>;

    /// The scaled rows A and B, and the error of their entries.
    fn rows(&self) -> (Square<S>, Square<S>, S);
}

impl<T: Real> Matching<T> {
    pub(crate) fn carried<A: Amplitude<Part = T>>(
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

    pub(crate) fn carry<A: Amplitude<Part = T>>(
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
    fn attempts(&self, tasks: &[Task], with_jost: bool, done: &mut Done<'_, f64>) {
        f64::attempt(Group { matching: self, tasks, with_jost, done });
    }

    fn with_derivative(&self, lambda: Cx<f64>, plans: &Sides<Plan>) -> Result<Estimate<f64>, Stall> {
        self.with_slopes(lambda, plans, |x| x)
    }

    fn rows(&self) -> (Square<f64>, Square<f64>, f64) {
        (self.rows.a.clone(), self.rows.b.clone(), self.rows.error)
    }
}
