//! The solutions of one end at a real λ, as a real frame with its derivative and its winding.

use std::f64::consts::{FRAC_PI_2, PI};

use titchmarsh_ends::{Plan, Request, Start};
use titchmarsh_numbers::{Amplitude, Cx, Dual, Field, Real, Square};
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_transport::{Balance, Frame, Stall};
use titchmarsh_weyl::{Carried, Carrier};

use super::angles::{Winding, between, vertical};
use super::course::{Launch, ROUGH_GOAL};
use super::gap::Cut;
use crate::Spectrum;
use crate::frames::{adjoint, dot, halves};
use crate::scalar::Scalar;

/// An angle from a plane that it cannot cross may be this far past it by rounding.
const CUT_MARGIN: f64 = 1e-6;
/// The same for a boundary condition, whose angle may be small in earnest.
const ROWS_MARGIN: f64 = 1e-13;

/// Rows with λ have their limit for this λ, which is below every eigenvalue.
const FAR_BELOW: f64 = -1e70;

/// The solutions in a real basis, with `step` times their derivative as its imaginary part.
pub(super) fn real_start<S: Scalar>(
    carrier: &dyn Carrier<S>,
    lambda: S,
    step: S,
    launch: &Launch,
) -> Result<Carried<Cx<S>>, Stall> {
    let Launch { side, plan } = *launch;
    let plan = &Plan { is_watched: false, ..plan };
    if matches!(plan.start, Start::Boundary | Start::LimitCircle) {
        return carrier.start(Cx::new(lambda, step), side, plan);
    } else if launch.is_arbitrary() {
        let mut carried: Carried<Cx<S>> = carrier.start(Cx::real(lambda), side, plan)?;
        carried.frame.basis.iter_mut().for_each(|entry| entry.im = S::zero());
        return Ok(carried);
    }
    let Carried { frame: dual, side, route } = carrier.start(Dual::variable(Cx::real(lambda)), side, plan)?;
    let (nu, n, [u, v]) = (dual.nu(), 2 * dual.nu(), halves(&dual, |entry| entry));
    // The plane is real. So is the basis in which some real combination of U and V is the identity.
    let chart = |k: usize| {
        let (sine, cosine) = (PI * k as f64 / (nu + 1) as f64).sin_cos();
        let entry = |a: usize, b: usize| {
            let root = route.balance.of_u[a].sqrt();
            u[(a, b)].times(S::from_f64(cosine * root)).add_times(v[(a, b)], S::from_f64(sine / root))
        };
        Square::from_fn(nu, entry).inverse()
    };
    let better = |best: Square<Dual<S>>, next: Square<Dual<S>>| {
        if best.square().is_finite() && !(next.square() < best.square()) { best } else { next }
    };
    let change = (1..=nu).map(chart).fold(chart(0), better);
    let error = &(&adjoint(&change) * &Square::from_fn(nu, |a, b| dual.error[b * nu + a])) * &change;
    let mut frame = Frame::new(nu);
    frame.gauge = dual.gauge;
    for (b, column) in change.entries().chunks(nu).enumerate() {
        for j in 0..n {
            let entry = dot(dual.basis[j..].iter().step_by(n).copied(), column);
            frame.basis[b * n + j] = Cx::new(entry.value.re, entry.slope.re * step);
        }
        (0..nu).for_each(|a| frame.error[b * nu + a] = Cx::real(error[(a, b)].value.re));
    }
    frame.normalize(&route.balance);
    Ok(Carried { frame, side, route })
}

/// The winding of one end's solutions where counting starts. Those of the right end lie behind the cut, by less than π each,
/// and those of the left end ahead of it. Without a cut that is the plane U = 0.
pub(super) fn first_winding<S: Real>(
    end: Side,
    launch: &Launch,
    (carried, lambda): (&Carried<Cx<S>>, f64),
    cut: Option<&Cut>,
    is_system: bool,
) -> Winding {
    let (mut frame, nu) = (carried.frame.clone(), carried.frame.nu());
    let (balance, direction) =
        (cut.map_or(&carried.route.balance, |cut| &cut.balance), if end == Side::Left { 1.0 } else { -1.0 });
    let (plane, total, margin) = match cut {
        Some(cut) => {
            // At its own λ the angles from the cut are nothing but errors, which beside the edge of a band are large.
            let margin = if lambda <= cut.lambda { FRAC_PI_2 } else { cut.margin };
            (cut.frame.map(|z| Cx::from_f64(z.re)), cut.total, margin)
        }
        None if nu == 1 && !is_system => {
            // The solution that is like F is positive next to the end, so it has had one zero if it is negative here.
            let has_zero = launch.plan.start == Start::LimitCircle && frame.basis[0].re < S::zero();
            return Winding::of_one(&frame, direction).turned(direction * PI * f64::from(has_zero));
        }
        None => {
            let margin = if launch.plan.start == Start::Boundary { ROWS_MARGIN } else { CUT_MARGIN };
            (vertical(nu, balance), if end == Side::Left { 0.0 } else { PI * nu as f64 }, margin)
        }
    };
    frame.normalize(balance);
    let angles =
        if end == Side::Left { between(&frame, &plane, balance) } else { between(&plane, &frame, balance) };
    let lead: f64 = angles.iter().map(|angle| angle.lifted(margin)).sum();
    if is_system {
        // Its U may pass through zero in either direction.
        return Winding::new(&frame, balance.of_u.clone(), total + direction * lead);
    }
    Winding::of_real(&frame, balance.of_u.clone(), total + direction * lead, direction)
}

impl Spectrum {
    /// For rows with λ, their plane at λ = −∞, from which they turn by less than π each.
    pub(super) fn cut_of_rows(&self, end: Side, launch: &Launch, balance: &Balance) -> Option<Cut> {
        let (matching, is_there) = (&self.weyl.matching, launch.plan.start == Start::Boundary);
        let rows = matching.ends.get(end).map_or(Some(&matching.rows), |own| own.rows.as_ref());
        let mut frame = Frame::new(self.rank());
        rows.filter(|rows| is_there && rows.depends_on_lambda())?.fill(
            &mut frame,
            Cx::real(FAR_BELOW),
            balance,
            0,
        );
        if end == Side::Left && matching.ends.left.is_some() {
            frame.reflect();
        }
        let plane = vertical(self.rank(), balance);
        let angles = if end == Side::Left {
            between(&frame, &plane, balance)
        } else {
            between(&plane, &frame, balance)
        };
        let lead: f64 = angles.iter().map(|angle| angle.lifted(ROWS_MARGIN)).sum();
        let total = if end == Side::Left { lead } else { PI * self.rank() as f64 - lead };
        Some(Cut { frame, balance: balance.clone(), total, margin: ROWS_MARGIN, lambda: FAR_BELOW })
    }

    /// The solutions of a tail at the lower end of a gap, at the place where counting starts.
    pub(super) fn cut_of_tail(&self, side: Side, outer: Position, lambda: f64) -> Result<Cut, Stall> {
        let carrier = self.weyl.carrier_in_doubles(self.counting_reach())?;
        let request = Request { from: outer, floor: outer, ..carrier.request(ROUGH_GOAL) };
        let mut carried = real_start(&*carrier, lambda, 0.0, &self.in_tail(side, lambda, &request)?)?;
        carrier.follow(Cx::real(lambda), &mut carried, Place::new(side, outer), &mut |_, _| {})?;
        let Carried { frame, route, .. } = carried;
        let total = between(&frame, &vertical(frame.nu(), &route.balance), &route.balance)
            .iter()
            .map(|angle| angle.angle)
            .sum();
        let margin = frame.angle().scale_by_two(2 - carrier.bits() as i32).clamp(CUT_MARGIN, 0.01);
        Ok(Cut { frame, balance: route.balance, total, margin, lambda })
    }
}
