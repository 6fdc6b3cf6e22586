//! The form beyond the corner of a ray in complex x, along which the outgoing solutions of a resonance decay.
//!
//! They are continued outwards, against their stable direction. So an error grows like the solutions that they exclude, and
//! a second column follows it. Once it is as large as they are, their square has fallen to the rounding.

use titchmarsh_numbers::{Cx, Field};
use titchmarsh_operator::Side;
use titchmarsh_transport::Stall;
use titchmarsh_weyl::Failure;

use crate::cell::Task;
use crate::form::largest;
use crate::sweep::{State, Station};
use crate::tangent::Scalar;
use crate::walk::{Step, Walk};

/// The most trials of a step.
const MAX_TRIALS: usize = 3000;
/// A step is too long if its Taylor terms add up to more than this.
const MOST_GROWTH: f64 = 12.0;

impl<S: Scalar> Walk<'_, S> {
    /// Adds all beyond a corner, where the solution has a derivative by λ and a relative error.
    pub fn add_ray(
        &mut self,
        end: Side,
        corner: &Station<S>,
        [solution, slope]: [&[Cx<S>]; 2],
        error: S,
        direction: Cx<f64>,
    ) -> Result<(), Failure> {
        let ((mut state, scales), variation) = (self.on_side(end, corner, solution), self.variation(end));
        let (n, lambda, position) = (scales.len(), self.tangent.names.len() + 1, corner.place.on(end));
        let norm = |z: &[Cx<S>]| {
            (0..n).fold(S::zero(), |sum, j| sum + z[j].scale(S::from_f64(scales[j])).norm_sqr()).sqrt()
        };

        // The part of λ is −ω(y, ∂y) at the corner.
        let moved = self.on_side(end, corner, slope).0.columns;
        let term = |j: usize| state.columns[n - 1 - j] * moved[j] - state.columns[j] * moved[n - 1 - j];
        let size = norm(&state.columns) * norm(&moved);
        let bracket = (0..n / 2).fold(Cx::zero(), |sum, j| sum + term(j));
        self.form.add(
            lambda,
            |_| bracket,
            size,
            size * (error + (corner.errors.1 + S::one()) * self.rounding.mul_count(16)),
        );

        let segment = variation.pieces.len() - 1;
        if variation.pieces[segment].changes.iter().all(|change| change.direction == lambda) {
            return Ok(());
        }
        let generic = |j: usize| Cx::cis(S::from_f64(2.4 * j as f64)).scale(S::from_f64(scales[j]).recip());
        let (mut probe, mut off): (Vec<_>, _) =
            ((0..n).map(generic).collect(), error.mul_count(2) * norm(&state.columns));
        let (mut reached, mut length) = (0.0, 1.0 / self.rate(end, corner)?);
        let mut before = vec![f64::NAN; lambda];
        for _ in 0..MAX_TRIALS {
            let cell = self
                .cells(end)
                .on_ray(position.at, direction, [reached, reached + length])
                .map_err(Stall::from)?;
            let task = Task {
                lambda: self.lambda,
                state: &probe,
                from_right: false,
                scales: &scales,
                changes: (0, lambda),
                windows: &[],
            };
            let Some(sums) = cell.sums(&task).filter(|sums| sums.growth <= MOST_GROWTH) else {
                length *= 0.5;
                continue;
            };
            let (size, growth) = (norm(&state.columns), norm(&sums.state) / norm(&probe));
            let step = Step {
                side: end,
                scales: &scales,
                error: off / size * (S::one() + growth * growth).div_count(2),
                directions: lambda,
            };
            let mut next: State<S> = state.clone();
            if !self.add_cell(&step, (&*cell, segment), &[], false, &mut next) {
                length *= 0.5;
                continue;
            }
            off = (off + size * self.rounding * S::from_f64(self.cells(end).epsilon() * sums.growth + 1.0))
                * growth;
            probe = sums.state.iter().map(|z| z.scale(largest(sums.state.iter().copied()).recip())).collect();
            state = next;
            if let Some(rests) =
                self.rests((norm(&state.columns) + off, length), Some(reached + length), &mut before, 16.0)
            {
                self.form.errors.iter_mut().zip(rests).for_each(|(error, rest)| *error += rest);
                return Ok(());
            } else if !(off < norm(&state.columns)) {
                // More bits let the solution be followed further, if it decays at all.
                self.form.errors[..lambda].iter_mut().zip(&self.densities).for_each(|(error, &density)| {
                    *error += off * off * S::from_f64(density * 16.0 * (reached + length));
                });
                return Ok(());
            }
            (reached, length) =
                (reached + length, if sums.growth < 0.4 * MOST_GROWTH { 1.4 * length } else { length });
        }
        Err(self.diverges(None, self.weyl.domain.end(end)))
    }
}
