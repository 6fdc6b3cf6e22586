//! The derivatives of an eigenvalue or a resonance.
//!
//! Its solution y meets the conditions of both ends for every value of a parameter θ, so Q_θ(y) + Q_λ(y) ∂λ = 0.

use titchmarsh_numbers::columns::square_sum;
use titchmarsh_numbers::{Cx, Field, Square};
use titchmarsh_operator::{Place, Side};
use titchmarsh_weyl::{Carrier, Failure, Long, Weyl};

use crate::form::{Derivatives, Form, largest};
use crate::sweep::{Launcher, State, regauge};
use crate::tangent::{Scalar, Tangent};
use crate::walk::Walk;

fn quotients<S: Scalar>(form: &Form<S>, count: usize) -> Derivatives {
    let below = form.of(count + 1)[0];
    let (size, relative) = (below.abs(), form.errors[count + 1] / below.abs());
    let (mut all, room) =
        (Derivatives::default(), if relative < S::from_f64(0.5) { S::one() - relative } else { S::zero() });
    for direction in 0..count {
        let quotient = -form.of(direction)[0] / below;
        all.entries.push(vec![quotient.map(S::widen)]);
        all.sizes.push((form.sizes[direction] / size).widen());
        let error = (form.errors[direction] / size + quotient.abs() * (relative + S::epsilon())) / room;
        all.errors.push(if error.is_finite() { error.widen() } else { Long::from_f64(f64::INFINITY) });
    }
    all
}

/// For a matrix that is singular but for its error, a unit vector that it takes to zero, and by how much that moves with it.
fn null_vector<S: Scalar>(matrix: &Square<Cx<S>>, rounding: S) -> (Vec<Cx<S>>, S) {
    let nu = matrix.size();
    if nu == 1 {
        return (vec![Cx::one()], S::one());
    }
    // The inverse is nearly v uᴴ/σ for the singular vectors of the least singular value σ.
    let inverse = (matrix + &Square::diagonal(nu, Cx::real(rounding))).inverse();
    let [right, left] = [inverse.clone(), inverse.transpose()].map(|own| {
        let longest = own.entries().chunks(nu).fold(&own.entries()[..nu], |best, next| {
            if square_sum(next) > square_sum(best) { next } else { best }
        });
        longest.iter().map(|z| z.scale(square_sum(longest).sqrt().recip())).collect::<Vec<_>>()
    });
    let deflated = matrix + &Square::from_fn(nu, |a, b| (left[a] * right[b]).conj());
    (right, deflated.inverse().square().sqrt())
}

impl Tangent {
    /// One attempt at the derivatives of a resonance, whose error is so many roundings of λ.
    pub fn of_resonance<S: Scalar>(
        &self,
        (weyl, carrier, launcher): (&Weyl, &dyn Carrier<S>, &Launcher<'_, S>),
        lambda: Cx<S>,
        roundings: f64,
    ) -> Result<Derivatives, Failure> {
        let mut walk = Walk::new((self, weyl, carrier), lambda, launcher, (1, true))?;
        (walk.is_continued, walk.roundings) = (true, roundings.max(1.0));
        let sweeps = [
            walk.sweep(Side::Left, None, Place::default())?,
            walk.sweep(Side::Right, None, Place::default())?,
        ];
        let ([left, right], nu) = (sweeps.each_ref().map(|own| own.last()), weyl.nu());
        let (mut others, n) = (left.basis.clone(), 2 * nu);
        regauge(&mut others, n, right.gauge - left.gauge);
        let length = |z: &[Cx<S>]| {
            (0..n).fold(S::zero(), |sum, j| sum + z[j].scale(S::from_f64(right.scales[j])).norm_sqr()).sqrt()
        };
        let lengths: Vec<_> = others.chunks(n).map(length).collect();
        let bracket = |a: usize, b: usize| {
            let (y, z) = (&others[a * n..][..n], &right.basis[b * n..][..n]);
            (0..nu)
                .fold(Cx::zero(), |sum, j| sum + y[j] * z[n - 1 - j] - y[n - 1 - j] * z[j])
                .scale(lengths[a].recip())
        };
        let brackets = Square::from_fn(nu, bracket);
        let (coefficients, spread) = null_vector(&brackets, walk.rounding);
        let residual = |a: usize| (0..nu).fold(Cx::zero(), |sum, b| sum + brackets[(a, b)] * coefficients[b]);
        // The two frames may have different norms.
        let unlike = (0..n).map(|j| right.scales[j] / left.scales[j]).fold(1.0, f64::max);
        let angles =
            (left.errors.1 + right.errors.1 + S::one()) * walk.rounding + largest((0..nu).map(residual));
        let error =
            angles * spread * S::from_f64(if left.gauge == right.gauge { unlike * unlike } else { 1.0 });
        let state = State { columns: right.state(&coefficients), gauge: right.gauge, error };
        for (end, sweep) in Side::BOTH.into_iter().zip(sweeps) {
            walk.add_end(end, sweep, state.clone())?;
        }
        Ok(quotients(&walk.form, self.names.len()))
    }

    /// One attempt at the derivatives of an eigenvalue, from its eigenfunction at a joint, in a gauge and with a relative error.
    pub fn of_level<S: Scalar>(
        &self,
        (weyl, carrier, launcher): (&Weyl, &dyn Carrier<S>, &Launcher<'_, S>),
        lambda: S,
        joint: Place,
        (state, gauge, error): (&[S], i32, S),
    ) -> Result<Derivatives, Failure> {
        let mut walk = Walk::new((self, weyl, carrier), Cx::real(lambda), launcher, (1, true))?;
        let state = State { columns: state.iter().map(|&entry| Cx::real(entry)).collect(), gauge, error };
        for end in Side::BOTH {
            walk.add_end(end, walk.sweep(end, None, joint)?, state.clone())?;
        }
        Ok(quotients(&walk.form, self.names.len()))
    }
}
