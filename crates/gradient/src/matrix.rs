//! The derivatives of M.
//!
//! M is the value of the solutions Ψ that have A U + B V = I at the left end, or at a base the jumps (−V; U) = I. Then
//! ∂M = −Q(Ψ), and rows that change turn M besides.

use titchmarsh_numbers::{Cx, Field, Square};
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_weyl::{Carrier, Failure, Weyl};

use crate::form::{Derivatives, largest};
use crate::sweep::{Launch, State, regauge};
use crate::tangent::{Scalar, Tangent};
use crate::walk::Walk;

impl Tangent {
    /// One attempt at the derivatives of M, for Im λ ≥ 0.
    pub fn of_matrix<S: Scalar>(
        &self,
        weyl: &Weyl,
        carrier: &dyn Carrier<S>,
        lambda: Cx<S>,
    ) -> Result<Derivatives, Failure> {
        let launcher = |end: Side, from: Option<Position>| {
            Launch::planned(weyl, carrier, lambda, end, from.unwrap_or_default())
        };
        let (nu, n, (a, b, of_rows)) = (weyl.nu(), 2 * weyl.nu(), carrier.rows());
        let (size, rounding) = (a.size(), S::one().scale_by_two(-(carrier.bits() as i32)));
        let mut walk = Walk::new((self, weyl, carrier), lambda, &launcher, (size, false))?;
        let sweeps = self.sides.iter().map(|(end, _)| Ok((end, walk.sweep(end, None, Place::default())?)));
        let sweeps = sweeps.collect::<Result<Vec<_>, Failure>>()?;

        // What condition i asks of entry j of z on a side.
        let condition = |i: usize, end: Side, j: usize| match (size == nu, j < nu) {
            (true, true) => a[(i, j)],
            (true, false) => b[(i, n - 1 - j)],
            (false, is_u) => {
                let row = if is_u { nu + j } else { n - 1 - j };
                S::from_f64(if row != i {
                    0.0
                } else if is_u == (end == Side::Right) {
                    1.0
                } else {
                    -1.0
                })
            }
        };
        let bases: Vec<_> = sweeps
            .iter()
            .map(|(_, sweep)| {
                let mut basis = sweep.last().basis.clone();
                regauge(&mut basis, n, -sweep.last().gauge);
                basis
            })
            .collect();
        let applied = |i: usize, k: usize| {
            (0..n).fold(Cx::zero(), |sum, j| {
                sum + bases[k / nu][k % nu * n + j].scale(condition(i, sweeps[k / nu].0, j))
            })
        };
        let inverse = Square::from_fn(size, applied).inverse();
        let mut error = of_rows * inverse.square().sqrt() * largest(bases.concat()).mul_count(n);
        for (end, sweep) in &sweeps {
            let last = sweep.last();
            let image = |k: usize, j: usize| {
                let scale = S::from_f64(last.scales[j]).scale_by_two(if j < nu {
                    last.gauge / 2
                } else {
                    -last.gauge / 2
                });
                (0..size)
                    .fold(Cx::zero(), |sum, i| sum + inverse[(k, i)].scale(condition(i, *end, j) / scale))
            };
            let square = (0..size * n).fold(S::zero(), |sum, k| sum + image(k / n, k % n).norm_sqr());
            error += square.sqrt() * (last.errors.1 + S::one()) * rounding;
        }
        let mut psi = Vec::new();
        for (index, (end, sweep)) in sweeps.into_iter().enumerate() {
            let coefficients: Vec<_> =
                (0..size * nu).map(|k| inverse[(index * nu + k % nu, k / nu)]).collect();
            let state =
                State { columns: sweep.last().state(&coefficients), gauge: sweep.last().gauge, error };
            psi.clone_from(&state.columns);
            regauge(&mut psi, n, -state.gauge);
            walk.add_end(end, sweep, state)?;
        }

        let mut form = walk.form;
        if let Some(rows) = self.rows[0].as_ref().filter(|_| size == nu) {
            let entry = |i: usize, k: usize| {
                (0..nu).fold(Cx::zero(), |sum, j| {
                    sum + psi[k * n + n - 1 - j].scale(a[(i, j)]) - psi[k * n + j].scale(b[(i, j)])
                })
            };
            let m = Square::from_fn(nu, entry);
            for (direction, parts) in self.rotations.get_or_init(|| rows.rotations()) {
                let [turn, shear] =
                    parts.each_ref().map(|own| Square::from_fn(nu, |i, k| Cx::real(S::narrow(own[(i, k)]))));
                let change = &(&(&shear + &(&(&m * &shear) * &m)) + &(&m * &turn)) - &(&turn * &m);
                let reach = m.square().sqrt() + S::one();
                let terms = (turn.square().sqrt().mul_count(2) + shear.square().sqrt() * reach) * reach;
                form.add(
                    *direction,
                    |k| change.entries()[k],
                    terms,
                    terms * (error + rounding.mul_count(n)).mul_count(2),
                );
            }
        }
        Ok(form.derivatives(self.names.len(), -Cx::one()))
    }
}
