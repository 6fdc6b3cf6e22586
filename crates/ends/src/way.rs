//! How long the way between two positions is, without a walk through its steps.

use titchmarsh_numbers::Cx;
use titchmarsh_operator::Position;
use titchmarsh_transport::{Region, Verdict};

use crate::defect::Local;
use crate::tile::Tile;
use crate::{Plan, Planner, Request};

/// A radian of a wave in a coefficient costs about as much as the reciprocal of this phase does in Taylor steps.
const WAVES_PER_PHASE: f64 = 0.01;
/// With long steps, a way without such waves costs about as much as this phase at most.
const SMOOTH_PHASE: f64 = 2000.0;

impl Planner {
    /// A plan that no walk has made, with the phase of its way. That may lead through a barrier.
    pub(crate) fn with_way(&self, lambda: Cx<f64>, request: &Request, plan: Plan) -> Plan {
        let mut spared = 0.0;
        if self.outlook.slow_order < self.mesh.nu() {
            // The steps themselves report a formula that fails.
            let _ = self.mesh.walk(request.from, plan.position, &mut |cell| {
                let phase = cell.phase_within((lambda - Cx::real(cell.shift)).abs());
                spared += (phase - request.most_phase_in_cell).max(0.0);
                Verdict::Next
            });
        }
        let (phase, beyond) = self.parts_of_phase(lambda, request.from, plan.position);
        Plan { phase, spared: spared + beyond, is_watched: true, ..plan }
    }

    /// The phase between two positions, as the part that counts and the part that long steps spare.
    pub(crate) fn parts_of_phase(&self, lambda: Cx<f64>, from: Position, to: Position) -> (f64, f64) {
        let (phase, frequency) =
            (self.phase_between(lambda, from, to), self.outlook.survey.infinity.frequency);
        let counted = if self.system().is_none() && frequency == f64::NEG_INFINITY {
            phase.min(SMOOTH_PHASE)
        } else {
            phase
        };
        (counted, phase - counted)
    }

    /// Whether the way between two positions is sure to take more steps than the limit. Long steps need a scalar
    /// equation, and gain little between the waves of a coefficient. Doubles must still tell apart the ends of a wavelength.
    pub fn is_too_far(&self, lambda: Cx<f64>, from: Position, to: Position) -> bool {
        let (survey, most) = (&self.outlook.survey, 2.0 * self.end.request(0.0).max_phase);
        let [a, b] = [from, to].map(|position| self.mesh.sampler().x(position));
        let ripple = self.outlook.ripple().filter(|_| survey.infinity.frequency > f64::NEG_INFINITY);
        let frequencies = ripple.map(|ripple| ripple.frequencies(a.midpoint(b), 1)).unwrap_or_default();
        let has_waves =
            frequencies.iter().any(|frequency| frequency * (b - a).abs() > WAVES_PER_PHASE * most);
        let is_unresolved = || self.mesh.first_cell(to, Region::point(lambda), |_, _| ()).is_err();
        self.phase_between(lambda, from, to) > most
            && (self.system().is_some() || has_waves || is_unresolved())
    }

    /// About the integral of the largest exponent between two positions.
    pub fn phase_between(&self, lambda: Cx<f64>, from: Position, to: Position) -> f64 {
        let mut phase = 0.0;
        let walked = self.mesh.walk(from, to, &mut |cell| {
            if cell.coupled.is_some() {
                let local = Local::over(cell, self.mesh.nu(), self.sine, &Tile::point(lambda));
                phase += if local.top.is_finite() && !cell.singular { local.top * cell.length } else { 0.0 };
                return Verdict::Next;
            }
            let least = (lambda - Cx::real(cell.shift)).abs() * cell.weight - cell.size_within(0.0);

            phase += (least.max(0.0) * cell.inverse_leading).powf(0.5 / self.mesh.nu() as f64) * cell.length;
            Verdict::Next
        });
        walked.map_or(0.0, |_| phase)
    }
}
