//! What the planner asks of a system in place of the scalar equation's roots.

use titchmarsh_numbers::{Cx, Real};
use titchmarsh_operator::{Hamiltonian, Position, Stretch};
use titchmarsh_transport::{Cell, Coupled, Profile, Verdict};

use crate::barrier::dip;
use crate::block_start::LAST_POWERS;
use crate::frobenius::BITS_PER_POWER;
use crate::response::Response;
use crate::{Plan, Planner, Request, Start};

/// The powers that a trial sums, and the fewest that a start does.
const TRIAL_POWERS: usize = 24;
/// The last octave that is tried.
const LAST_OCTAVE: i32 = 200;
/// What a series may miss of its formulas at the origin, which is their rounding.
const MISSED: f64 = 1e-13;
/// A general system is barrier where a cell changes it by less than this part of the gap, and of what it damps.
const ADIABATIC: f64 = 0.25;
/// A cell resolves a coefficient if its series leaves out less than this part.
const RESOLVED: f64 = 1e-8;
/// The most cells that are looked at for features, the shortest of them, and the places in each.
const MOST_VISITS: usize = 4000;
const FINEST: f64 = 1e-12;
const PLACES: usize = 24;

impl Planner {
    /// The system, unless the equation is scalar.
    pub fn system(&self) -> Option<&Hamiltonian> {
        self.outlook.survey.operator.system.as_deref()
    }

    /// The plan that starts as far from a regular singular point as the series converges well. Its terms add up to
    /// less than one, so the plane is the same graph all the way to the end.
    pub(crate) fn by_block_frobenius(
        &self,
        system: &Hamiltonian,
        lambda: Cx<f64>,
        request: &Request,
    ) -> Option<Plan> {
        let (span, mut octave) = (self.outlook.span?, 1);
        while octave <= LAST_OCTAVE {
            let position = Position { span, at: -1.0.scale_by_two(-octave) };
            octave += 1;
            if !self.outlook.is_settled(position) || position < request.floor || position < request.from {
                continue;
            }
            let expanded = self.end.sheared(system, position, TRIAL_POWERS)?;
            let Some(solved) = expanded.solve(2 * system.size, lambda, &[]) else { continue };
            let gain = |(k, size): (usize, &f64)| -size.log2() * expanded.series.root as f64 / (k + 1) as f64;
            let gain =
                solved.terms.iter().enumerate().skip(solved.terms.len() / 2).map(gain).fold(8.0, f64::min);
            let rounding =
                MISSED * (1.0 + (self.mesh.sampler().x(position) * self.outlook.depth(position)).abs());
            if gain >= BITS_PER_POWER && solved.terms.iter().sum::<f64>() < 1.0 && solved.missed < rounding {
                let powers = (((2.0 - request.goal) / gain) as usize + LAST_POWERS + 1).max(TRIAL_POWERS);
                return Some(Plan::at(position, Start::Frobenius(powers), f64::NEG_INFINITY));
            }
            // Each halving gains one bit a power.
            octave += (BITS_PER_POWER - gain - 1.0).clamp(0.0, 8.0) as i32;
        }
        None
    }

    /// Positive where a cell is barrier for a real λ, with each coefficient moved by `side` times its spread. Channels
    /// are compared with the scalar equation of their lowest eigenvalues.
    pub(crate) fn clearance_of_system(
        &self,
        cell: &Cell<f64>,
        coupled: &Coupled,
        lambda: f64,
        side: f64,
    ) -> f64 {
        if coupled.system.channels.is_some() {
            let lowest = coupled.comparison(lambda, side);
            return lowest[0] + dip(&lowest[1..]);
        } else if Some(cell.stretch.span) != self.outlook.span {
            // A jump between two barriers may hold a level.
            return -1.0;
        }
        let response = Response::on(coupled, Cx::real(lambda));
        let variation =
            response.to_coefficients(&coupled.system, lambda.abs(), &|term| cell.profiles[term].spread);
        let is_barrier = match side {
            ..0.0 => variation < ADIABATIC * (response.decay * cell.length).min(1.0),
            0.0 => response.decay > 0.0,
            _ => variation >= ADIABATIC || 4.0 * variation < ADIABATIC * response.decay * cell.length,
        };
        (if is_barrier { response.decay.max(1e-100).powi(2) } else { -response.top.powi(2) })
            / cell.inverse_leading
    }

    /// Some places in each cell that resolves the coefficients, as far as they have features.
    pub fn features(&self) -> Vec<Position> {
        let (mut found, mut visits) = (Vec::new(), 0);
        // A coefficient that cannot be evaluated is reported by whatever needs it.
        let _ = self.mesh.walk(Position::default(), self.mesh.far_end(), &mut |cell| {
            let ([start, end], Stretch { lo, hi, .. }) = (cell.edges(), cell.stretch);
            let is_resolved =
                |own: &Profile| own.truncation * f64::EPSILON <= RESOLVED * own.size().max(f64::MIN_POSITIVE);
            visits += 1;
            if visits > MOST_VISITS || self.outlook.is_settled(start) {
                return Verdict::Stop;
            } else if !cell.profiles.iter().all(is_resolved) && cell.can_split() && hi - lo > FINEST {
                return Verdict::Split;
            }
            found.extend(
                (0..PLACES)
                    .map(|k| Position { at: lo + (hi - lo) * (k as f64 + 0.5) / PLACES as f64, ..end }),
            );
            Verdict::Next
        });
        found
    }

    /// Whether a system belongs to a quadratic form, whose principal solutions this end takes.
    pub fn has_form(&self) -> bool {
        self.outlook.survey.infinity.shear.as_ref().is_none_or(|shear| shear.is_over_u)
            && self.system().is_none_or(|system| system.has_form(self.mesh.sampler(), &|| self.features()))
    }
}
