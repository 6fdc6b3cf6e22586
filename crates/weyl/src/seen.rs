//! A matching in one scalar, as a carrier of solutions in another.

use titchmarsh_ends::{Plan, Request};
use titchmarsh_numbers::{Amplitude, Cx, Dual, Real, Square};
use titchmarsh_operator::{Place, Side, Sides};
use titchmarsh_transport::{Frame, Stall};

use crate::carrier::MayCross;
use crate::group::{Attempt, Done, Group, Task, Working};
use crate::{Carried, Carrier, Carry, Estimate, Interior, Matching, Passage, Precision, Stride};

/// A matching that works in the scalar `T`, and is seen in `S`.
#[derive(Debug)]
pub struct Seen<T, S> {
    /// The matching.
    pub matching: Matching<T>,
    /// The nearest number to one that the caller gives.
    pub inwards: fn(S) -> T,
    /// The nearest number to one that the caller is given.
    pub outwards: fn(T) -> S,
}

#[inline(never)]
fn converted<A: Amplitude, B: Amplitude>(entry: A, part: fn(A::Part) -> B::Part) -> B {
    let value = B::from_complex(entry.to_complex().map(part));
    if A::HAS_SLOPE { value.with_slope(entry.slope().map(part)) } else { value }
}

impl<T: Real, S: Real> Seen<T, S> {
    /// The working precision that the caller is told. Its errors are in units of that.
    fn shown_bits(&self) -> u32 {
        self.matching.bits().min(S::BITS)
    }

    /// The matching's own working precision, in those units.
    fn unit(&self) -> f64 {
        1.0.scale_by_two(self.shown_bits() as i32 - self.matching.bits() as i32)
    }

    /// The rounding of what the caller is given, in those units.
    fn rounding(&self) -> f64 {
        if S::BITS < T::BITS { 1.0.scale_by_two(self.shown_bits() as i32 + 1 - S::BITS as i32) } else { 0.0 }
    }

    fn show<A: Amplitude<Part = T>, B: Amplitude<Part = S>>(&self, own: &Frame<A>, shown: &mut Frame<B>) {
        shown.assign(own, &|entry| converted(entry, self.outwards));
        if S::BITS < T::BITS {
            shown.error.iter_mut().for_each(|entry| *entry = entry.times(S::from_f64(self.unit())));
            shown.add_angle(self.rounding());
        }
    }
}

macro_rules! carry {
    ($amplitude:ident) => {
        impl<T: Real, S: Real> Carry<$amplitude<S>> for Seen<T, S> {
            fn start_continued(
                &self,
                lambda: $amplitude<S>,
                side: Side,
                plan: &Plan,
                exponents: &[Cx<f64>],
            ) -> Result<Carried<$amplitude<S>>, Stall> {
                let lambda: $amplitude<T> = converted(lambda, self.inwards);
                let Carried { frame: own, side, route } =
                    self.matching.carried(lambda, side, plan, exponents)?;
                let mut frame = Frame::new(own.nu());
                self.show(&own, &mut frame);
                Ok(Carried { frame, side, route })
            }

            fn cross(
                &self,
                lambda: $amplitude<S>,
                Carried { frame, side, route }: &mut Carried<$amplitude<S>>,
                to: Place,
                may_cross: MayCross<'_>,
                visit: &mut dyn FnMut(&Frame<$amplitude<S>>, &Stride<'_>),
            ) -> Result<(), Stall> {
                let mut own: Frame<$amplitude<T>> = frame.map(|entry| converted(entry, self.inwards));
                if S::BITS < T::BITS {
                    own.error
                        .iter_mut()
                        .for_each(|entry| *entry = entry.times(T::from_f64(self.unit().recip())));
                }
                let lambda = converted(lambda, self.inwards);
                self.matching.carry(lambda, (&mut own, side, route), to, may_cross, &mut |own, stride| {
                    self.show(own, frame);
                    visit(frame, &Stride { error: stride.error * self.unit() + self.rounding(), ..*stride });
                })
            }
        }
    };
}

carry!(Cx);
carry!(Dual);

impl<T: Real, S: Real> Precision for Seen<T, S> {
    fn bits(&self) -> u32 {
        self.shown_bits()
    }

    fn max_steps(&self) -> usize {
        self.matching.max_steps()
    }

    fn request(&self, goal: f64) -> Request {
        self.matching.request(goal + self.unit().log2())
    }
}

impl<T: Real, S: Real> Interior<S> for Seen<T, S> {
    fn interpolate(
        &self,
        lambda: Cx<S>,
        step: Passage<'_>,
        states: &[Cx<S>],
        at: &[S],
    ) -> Result<(Vec<Cx<S>>, usize), Stall> {
        self.matching.interpolated((lambda, step), (states, at), (self.inwards, self.outwards))
    }

    fn coefficients(&self, side: Side, span: usize, at: S) -> Result<(Vec<S>, i32), Stall> {
        let (values, gauge) = self.matching.coefficients_at(side, span, (self.inwards)(at))?;
        Ok((values.into_iter().map(self.outwards).collect(), gauge))
    }
}

impl<T: Working, S: Real> Carrier<S> for Seen<T, S> {
    fn attempts(&self, given: &[Task<S>], with_jost: bool, finished: &mut Done<'_, S>) {
        let own = |(index, task): (usize, &Task<S>)| Task {
            index,
            lambda: task.lambda.map(self.inwards),
            plans: task.plans,
        };
        let (tasks, outwards): (Vec<_>, _) = (given.iter().enumerate().map(own).collect(), self.outwards);
        let done: &mut Done<'_, T> = &mut |task, attempt| match attempt {
            Ok(Attempt { entry, error, square, jost }) => {
                let (entry, square) = (&|k: usize| entry(k).map(outwards), outwards(square));
                let error = outwards(error);
                finished(&given[task.index], Ok(Attempt { entry, error, square, jost }));
            }
            Err(stall) => finished(&given[task.index], Err(stall)),
        };
        T::attempt(Group { matching: &self.matching, tasks: &tasks, with_jost, done });
    }

    fn with_derivative(&self, lambda: Cx<S>, plans: &Sides<Plan>) -> Result<Estimate<S>, Stall> {
        self.matching.with_slopes(lambda.map(self.inwards), plans, self.outwards)
    }

    fn rows(&self) -> (Square<S>, Square<S>, S) {
        let rows = &self.matching.rows;
        let [a, b] =
            [&rows.a, &rows.b].map(|own| Square::from_fn(own.size(), |i, k| (self.outwards)(own[(i, k)])));
        (a, b, (self.outwards)(rows.error))
    }
}
