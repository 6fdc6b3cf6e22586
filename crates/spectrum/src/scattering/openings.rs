//! Which channels are open at a λ, at each end.

use titchmarsh_formula::short;
use titchmarsh_numbers::Cx;
use titchmarsh_operator::{Continuum, EndKind, Position, Side};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Cause, Failure};

use super::tail::Analysis;
use super::transport::{OnCarrier, Transport, WithTails};
use super::waves::THRESHOLD_BITS;
use crate::Spectrum;

/// An end through which waves leave.
pub(super) struct Opening<S> {
    pub side: Side,
    pub tail: Analysis<S>,
    /// Its open channels.
    pub open: Vec<usize>,
}

pub(super) fn no_matrix(spectrum: &Spectrum, side: Side, why: &str) -> Failure {
    let end = short(spectrum.weyl.domain.end(side));
    Failure::new(Cause::Hypothesis, format!("there is no S-matrix for the tail at x = {end}: {why}"))
}

pub(super) fn too_far(stall: Stall) -> Failure {
    let Stall::Steps(x) = stall else { return stall.into() };
    let message = format!(
        "no convergence: the solutions must be followed to x = {} or beyond, which takes more steps than the limit; \
         λ may be very large or very near a threshold, or the tail may be no series in powers of 1/x and need a looser tolerance",
        short(format!("{x:.3e}").parse().unwrap_or(x))
    );
    Failure::new(Cause::Work, message)
}

impl Spectrum {
    /// The ends that have channels of which one can be open.
    pub(super) fn outlets(&self) -> impl Iterator<Item = Side> {
        self.weyl.domain.iter().filter_map(|(side, survey)| {
            let may_open =
                survey.kind() == EndKind::Infinite && survey.infinity.continuum != Continuum::Empty;
            (may_open && f64::tail(self, side, 0).is_ok()).then_some(side)
        })
    }

    /// The number of channels at the ends through which waves can leave.
    pub fn scattering_size(&self) -> usize {
        self.nu() * self.outlets().count().max(1)
    }

    /// The open channels among those.
    pub(super) fn open_channels<S>(&self, openings: &[Opening<S>]) -> Vec<usize> {
        let first = |side: Side| self.nu() * self.outlets().take_while(|&own| own != side).count();
        openings.iter().flat_map(|own| own.open.iter().map(move |j| first(own.side) + j)).collect()
    }

    /// Whether the solutions of an end whose continuum is not known carry no flux, as in a gap between bands.
    fn is_in_gap(&self, side: Side, lambda: f64) -> bool {
        let Ok(carrier) = self.weyl.carrier_in_doubles(f64::INFINITY) else { return false };
        let (transport, base) = (OnCarrier(self, &*carrier), Position::default());
        let plans = transport.plans(side, &[lambda], base).unwrap_or_default();
        plans.first().and_then(|plan| carrier.start(Cx::real(lambda), side, plan).ok()).is_some_and(|start| {
            let noise = 4.0 * f64::EPSILON * (1.0 + start.frame.angle());
            let is_real = |a: usize| titchmarsh_weyl::flux(&start.frame, a, a).abs() <= noise.min(1e-9);
            plans[0].start != titchmarsh_ends::Start::Contraction && (0..self.nu()).all(is_real)
        })
    }

    /// The ends with open channels. There are none if the scalar cannot tell λ from a threshold, and a wider one may.
    pub(super) fn openings<S: WithTails>(&self, lambda: S, bits: u32) -> Result<Vec<Opening<S>>, Failure> {
        let (mut openings, mut lowest) = (Vec::new(), f64::INFINITY);
        for (side, survey) in self.weyl.domain.iter() {
            let continuum = survey.infinity.continuum;
            if continuum.lies_above(lambda.to_f64()) {
                lowest = if let Continuum::From(start) = continuum { lowest.min(start) } else { lowest };
                continue;
            } else if survey.kind() != EndKind::Infinite {
                return Err(no_matrix(
                    self,
                    side,
                    "the end is finite, and yet may have a continuum at this λ",
                ));
            }
            let (tail, mut open) = (S::tail(self, side, bits), Vec::new());
            let channels = match &*tail {
                Ok(tail) => &tail.channels,
                Err(_) if continuum == Continuum::Bands && self.is_in_gap(side, lambda.to_f64()) => continue,
                Err(why) => return Err(no_matrix(self, side, why)),
            };
            for (j, channel) in channels.iter().enumerate().filter_map(|(j, own)| Some((j, own.as_ref()?))) {
                let (square, noise) = channel.square(lambda);
                let is_unsure = noise > 0.0
                    && !(square.abs() > channel.limit[0].abs() * S::epsilon().scale_by_two(THRESHOLD_BITS));
                if is_unsure && S::BITS == f64::MANTISSA_DIGITS && self.weyl.can_extend() {
                    return Ok(Vec::new());
                }
                open.extend((square > S::zero() && !is_unsure).then_some(j));
                lowest = lowest.min((channel.limit[0] / channel.limit[1]).to_f64());
            }
            openings.extend((!open.is_empty()).then_some(Opening { side, tail, open }));
        }
        let why = match lowest.is_finite() {
            _ if !openings.is_empty() => return Ok(openings),
            true => format!("λ must lie above the lowest threshold, which is {}", short(lowest + 0.0)),
            false => "that takes an infinite end at which q has a limit".into(),
        };
        Err(Failure::new(Cause::Hypothesis, format!("no channel is open: {why}")))
    }

    /// Whether both ends are infinite.
    pub(super) fn is_whole_line(&self) -> bool {
        Side::BOTH.iter().all(|&side| self.weyl.domain.kind(side) == EndKind::Infinite)
    }
}
