//! A frame along a route, by long steps where they apply and by Taylor steps between them.

use std::any::Any;

use titchmarsh_numbers::{Amplitude, Cx, Dual, Packed, Real};
use titchmarsh_operator::Position;

use crate::long_step::Splitting;
use crate::route::coherence;
use crate::{Cell, Frame, Leg, Mesh, Route, Stall, Verdict, least_long_phase};

/// An attempt at a long step counts as this many steps.
const COST_IN_STEPS: usize = 20;

/// Which cells, given by their edges, may be one long step. With `None` there are only Taylor steps.
pub type LongSteps<'a> = Option<&'a dyn Fn([Position; 2]) -> bool>;

/// A long step for a frame of plain scalars, with or without a derivative.
#[inline(never)]
fn long_step<T: Real>(
    splitting: &Splitting,
    cell: &Cell<T>,
    (lambda, bits): (&dyn Any, u32),
    leftwards: bool,
    frame: &mut dyn Any,
) -> Option<f64> {
    match lambda.downcast_ref::<Cx<T>>() {
        Some(&lambda) => splitting.carry(cell, (lambda, bits), leftwards, frame.downcast_mut()?),
        None => splitting.carry::<T, Dual<T>>(
            cell,
            (*lambda.downcast_ref()?, bits),
            leftwards,
            frame.downcast_mut()?,
        ),
    }
}

impl Route {
    /// Moves a frame to a position in either direction, and shows it after each step. Of a long step, `perturbation`
    /// is the whole relative error that it adds to the size of the solutions. Lanes take no long steps.
    pub fn carry<T: Real, A: Amplitude<Part: Packed<Element = T>>>(
        &mut self,
        mesh: &Mesh<T>,
        to: Position,
        (lambda, frame): (A, &mut Frame<A>),
        long_steps: LongSteps<'_>,
        visit: &mut dyn FnMut(&mut Frame<A>, &Leg<'_, T>),
    ) -> Result<(), Stall> {
        let is_scalar = mesh.sampler().survey().operator.system.is_none() && frame.nu() == mesh.nu();
        let by_taylor = |route: &mut Self,
                         to,
                         frame: &mut Frame<A>,
                         visit: &mut dyn FnMut(&mut Frame<A>, &Leg<'_, T>)| {
            route.follow(mesh, to, &mut |leg| {
                frame.advance(leg, lambda);
                visit(frame, leg);
            })
        };
        if const { A::Part::IS_PLAIN }
            && let Some(may_cross) = long_steps.filter(|_| is_scalar)
        {
            let (bits, leftwards, mut result) = (mesh.sampler().bits(), to < self.position, Ok(()));
            let mut taken = 0.0;
            mesh.walk(self.position, to, &mut |cell| {
                let (edges, distance) = (cell.edges(), self.region.distance(cell.shift));
                if cell.phase_within(distance) < least_long_phase(bits)
                    || !cell.can_split()
                    || cell.gauge != 0
                {
                    return Verdict::Next;
                } else if self.steps_left < COST_IN_STEPS {
                    result = Err(Stall::Steps(mesh.sampler().shown(edges[0])));
                    return Verdict::Stop;
                }
                self.steps_left -= COST_IN_STEPS;
                let splitting = (!cell.singular && cell.knots == 0 && may_cross(edges)).then(|| {
                    Splitting::of(cell, lambda.value_in(0).to_double(), bits, coherence(taken + 1.0))
                });
                let Some(splitting) = splitting.flatten() else { return Verdict::Split };
                if !splitting.balance.suits::<T>() {
                    result = Err(Stall::Range(mesh.sampler().shown(edges[0])));
                    return Verdict::Stop;
                }
                result = by_taylor(self, edges[usize::from(leftwards)], frame, visit);
                if result.is_err() {
                    return Verdict::Stop;
                }
                frame.regauge(0);
                let Some(perturbation) = long_step(&splitting, cell, (&lambda, bits), leftwards, frame)
                else {
                    return Verdict::Split;
                };
                (self.position, self.balance) = (edges[usize::from(!leftwards)], splitting.balance);
                taken += 1.0;
                let (balance, rounding, least_rounding, growth) = (&self.balance, 0.0, 0.0, 1.0);
                visit(
                    frame,
                    &Leg {
                        cell,
                        leftwards,
                        balance,
                        distance,
                        perturbation,
                        rounding,
                        least_rounding,
                        growth,
                    },
                );
                Verdict::Next
            })?;
            result?;
        }
        by_taylor(self, to, frame, visit)
    }
}
