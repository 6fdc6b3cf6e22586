//! The step across a cell of channels or of a general system.

use std::sync::{Arc, OnceLock};

use titchmarsh_numbers::{Amplitude, Cx, LargeMatrix, Packed, Real, cast};
use titchmarsh_operator::Hamiltonian;

use crate::cell::{GUARD_BITS, MAX_RADIUS};
use crate::coupled::Figures;
use crate::flow::Terms;
use crate::flow_step::FlowTable;
use crate::{Cell, Coupled, Flow, Profile};

impl<T: Real> Cell<T> {
    /// Puts the bounds of a system in place of those of the scalar equation.
    #[inline(never)]
    pub(crate) fn couple(&mut self, system: &Arc<Hamiltonian>, reach: f64) {
        let figures = |&Profile { centre, spread, truncation, noise, .. }| Figures {
            centre,
            spread,
            truncation,
            noise,
        };
        let coupled = Coupled::new(system.clone(), self.profiles.iter().map(figures).collect());
        let radius = if self.is_point() { Some(MAX_RADIUS) } else { coupled.radius(reach / self.arm) };
        (self.weight, self.inverse_leading) = coupled.sizes();
        (self.shift, self.radius) = (coupled.shift, radius.map_or(-1.0, |radius| radius.min(MAX_RADIUS)));
        (self.sizes, self.middle_reach, self.is_tiny) = ((0.0, 1.0), reach, false);
        self.coupled = Some(Box::new(coupled));
    }

    /// The series of a system's flow, and room for its table.
    pub(crate) fn flow(&self, coupled: &Coupled) -> &(Flow<T>, OnceLock<FlowTable>) {
        self.flow.get_or_init(|| {
            let series: Vec<_> =
                self.samples.iter().map(|sample| (sample.lowest, &sample.series[..])).collect();
            let flow = Flow::new(&coupled.system, &series, self.step, self.root, T::from_f64(self.shift));
            Box::new((flow, OnceLock::new()))
        })
    }

    /// The terms of that which count at the working precision, in the norm of the roots.
    #[inline(never)]
    pub(crate) fn flow_terms(&self, coupled: &Coupled, distance: f64, roots: &[f64]) -> Terms {
        // What one half leaves out grows across the other.
        let bits = self.bits + GUARD_BITS + (std::f64::consts::LOG2_E * self.middle_reach) as u32;
        self.flow(coupled).0.terms(roots, distance, bits)
    }

    /// The table of a system in doubles. It keeps every term that is linear in the coefficients, so it serves any norm.
    #[inline(never)]
    fn flow_table(&self, coupled: &Coupled) -> &FlowTable {
        let (flow, table) = self.flow(coupled);
        table.get_or_init(|| {
            let order = coupled.system.channels.map_or(1, |_| 2 * coupled.system.half_order());
            let (terms, _) =
                self.flow_terms(coupled, self.radius, &coupled.balanced(self.radius, self.length));
            let terms = terms.max(flow.lags() + order.max(2) * self.root.unwrap_or(1));
            let flow = cast(flow).expect("only cells in doubles have tables");
            FlowTable::new(flow, order, [self.radius, self.middle_reach], (terms, terms))
        })
    }

    /// Writes the transfer matrix of a system, good to the working precision in the norm with these weights of U.
    #[inline(never)]
    pub(crate) fn transfer_coupled<A>(
        &self,
        coupled: &Coupled,
        lambda: A,
        (distance, of_u): (f64, &[f64]),
        matrix: &mut [A],
    ) where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        if const { A::Part::WIDTH > 1 && T::BITS > f64::MANTISSA_DIGITS } {
            // A system takes no lanes in double-doubles.
            return matrix.fill(A::from_f64(f64::NAN));
        }
        let (flow, mu) = (&self.flow(coupled).0, lambda - A::from_f64(self.shift));
        let sums = if const { A::Part::WIDTH > 1 } {
            self.flow_table(coupled).sums(mu)
        } else {
            flow.sums(mu, self.flow_terms(coupled, distance, &coupled.roots(of_u)), 2)
        };
        flow.transfer(sums, matrix);
    }

    /// Carries many solutions of a system in doubles across the cell, to the same precision.
    #[inline(never)]
    pub(crate) fn carry_coupled(
        &self,
        coupled: &Coupled,
        (lambda, leftwards): (Cx<f64>, bool),
        (distance, of_u): (f64, &[f64]),
        basis: LargeMatrix,
    ) -> Option<LargeMatrix> {
        let flow: &Flow<f64> = cast(&self.flow(coupled).0)?;
        let terms = self.flow_terms(coupled, distance, &coupled.roots(of_u));
        Some(flow.carry(lambda - Cx::real(self.shift), terms, leftwards, basis))
    }
}
