//! The solutions of one end at a real λ, as a real frame with its derivative and its winding.

use std::f64::consts::PI;

use titchmarsh_ends::{Plan, Start};
use titchmarsh_numbers::{Amplitude, Cx, Dual, Field, Real, Square};
use titchmarsh_operator::Side;
use titchmarsh_transport::{Frame, Stall};
use titchmarsh_weyl::{Carried, Carrier};

use super::angles::{Winding, between, vertical};
use super::course::Launch;
use super::gap::Cut;
use crate::frames::{adjoint, dot, halves};
use crate::scalar::Scalar;

/// An angle from a plane that it cannot cross may be this far past it by rounding.
pub(super) const CUT_MARGIN: f64 = 1e-6;
/// The same for a boundary condition, whose angle may be small in earnest.
const ROWS_MARGIN: f64 = 1e-13;

/// The solutions in a real basis, with `step` times their derivative as its imaginary part.
pub(super) fn real_start<S: Scalar>(
    carrier: &dyn Carrier<S>,
    lambda: S,
    step: S,
    launch: &Launch,
) -> Result<Carried<Cx<S>>, Stall> {
    let Launch { side, plan } = *launch;
    let plan = &Plan { is_watched: false, ..plan };
    if plan.start == Start::Boundary {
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
    carried: &Carried<Cx<S>>,
    cut: Option<&Cut>,
) -> Winding {
    let (mut frame, nu) = (carried.frame.clone(), carried.frame.nu());
    let (balance, direction) =
        (cut.map_or(&carried.route.balance, |cut| &cut.balance), if end == Side::Left { 1.0 } else { -1.0 });
    let (plane, total, margin) = match cut {
        Some(cut) => (cut.frame.map(|z| Cx::from_f64(z.re)), cut.total, cut.margin),
        None if nu == 1 => return Winding::of_one(&frame, direction),
        None => {
            let margin = if launch.plan.start == Start::Boundary { ROWS_MARGIN } else { CUT_MARGIN };
            (vertical(nu, balance), if end == Side::Left { 0.0 } else { PI * nu as f64 }, margin)
        }
    };
    frame.normalize(balance);
    let angles =
        if end == Side::Left { between(&frame, &plane, balance) } else { between(&plane, &frame, balance) };
    let lead: f64 = angles.iter().map(|angle| angle.lifted(margin)).sum();
    Winding::of_real(&frame, balance.of_u.clone(), total + direction * lead, direction)
}
