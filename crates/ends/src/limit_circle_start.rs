//! The start at a limit-circle end with the condition `like`.

use titchmarsh_numbers::{Amplitude, Cx, Field, Packed, Real};
use titchmarsh_operator::Position;
use titchmarsh_transport::{Balance, Frame, Stall};

use crate::{End, Planner};

impl<T: Real> End<T> {
    /// Sets the frame to the solution that is like F, with the sign that F has next to the end.
    pub(crate) fn by_limit_circle<A>(
        &self,
        lambda: A,
        position: Position,
        balance: &Balance,
        frame: &mut Frame<A>,
    ) -> Result<(), Stall>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (bits, condition) = (self.mesh.sampler().bits(), self.limit_circle.as_ref());
        let table =
            condition.ok_or(Stall::Unresolved(self.mesh.sampler().shown(position)))?.table(position, bits)?;
        let scaled = lambda * A::from_element(T::from_f64(table.radius).recip());
        for (j, entry) in frame.basis.iter_mut().enumerate() {
            *entry = table
                .coefficients
                .iter()
                .rev()
                .fold(A::zero(), |sum, pair| sum * scaled + A::from_element(pair[j].convert()));
        }
        frame.error[0] = A::zero();
        frame.normalize(balance);
        let own = T::one().scale_by_two((table.error.min(0.0) + f64::from(bits)) as i32 + 2)
            + T::epsilon().scale_by_two(bits as i32 + 2);
        frame.error[0] = A::from_element(own);
        Ok(())
    }
}

impl Planner {
    /// Where the condition `like` is started in doubles, for λ up to a modulus, if the end has one.
    pub fn limit_circle_start(&self, modulus: f64, floor: Position) -> Option<Position> {
        self.limit_circle_for(modulus, floor, -f64::from(f64::MANTISSA_DIGITS))
    }

    /// The same for any goal.
    pub(crate) fn limit_circle_for(&self, modulus: f64, floor: Position, goal: f64) -> Option<Position> {
        let condition = self.end.limit_circle.as_ref()?;
        // Frobenius' series, if there is one, must converge well.
        let reach = self
            .by_frobenius(Cx::zero(), &self.end.request(goal))
            .map(|plan| Position { at: 0.5 * plan.position.at, ..plan.position });
        let floor = reach.filter(|&reach| reach > floor).unwrap_or(floor);
        condition.start(modulus, floor, (8.0 - goal).max(f64::from(f64::MANTISSA_DIGITS) + 8.0))
    }

    /// Whether the end has the condition `like`.
    pub fn has_like(&self) -> bool {
        self.end.limit_circle.is_some()
    }
}
