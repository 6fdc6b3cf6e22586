//! The large exponents beside a dominant middle coefficient p_m.
//!
//! The terms from p_m up have exponents that dwarf those of the terms up to p_m. In the balanced variables the two sets
//! are coupled by the root of their ratio ρ, and after a shear by ρ^(3/2). So the plane is, to within ρ², that of the equation
//! of order 2m beside that of the frozen rest, whose own error the first step back removes.

use titchmarsh_diagonalize::{Series, decaying_roots};
use titchmarsh_numbers::{Amplitude, Cx, Field, Packed, Real};
use titchmarsh_operator::{Frozen, MAX_NU, Position, Role, Sampler};
use titchmarsh_transport::{Balance, Frame, Route, Stall};

use crate::End;
use crate::touching::slow_order;

/// The terms from p_m up, frozen at a position.
pub(crate) struct FastBlock {
    series: Series<Cx<f64>>,
    balance: Balance,
    /// The least rate at which its solutions decay.
    pub decay: f64,
}

impl FastBlock {
    /// `None` unless all its solutions decay.
    pub(crate) fn at<T: Real>(sampler: &Sampler<T>, position: Position, m: usize) -> Option<Self> {
        let nu = sampler.survey().operator.nu;
        let distance = sampler.origin(position.span).ok()?.1 * T::from_f64(position.at);
        let (jets, _) = sampler.gauged_jets(position.span, distance, distance, 1).ok()?;
        Self::of(&Frozen::new(nu, jets.iter().map(|(role, jet)| (*role, jet[0].to_f64()))).higher()[m - 1..])
    }

    fn of(terms: &[f64]) -> Option<Self> {
        let (count, mut roots) = (terms.len() - 1, [Cx::zero(); MAX_NU]);
        let is_real = decaying_roots(Cx::real(terms[0]), &terms[1..], &mut roots).is_real;
        let decay = roots[..count].iter().map(|root| -root.re).fold(f64::INFINITY, f64::min);
        let mut series = Series::new(count);
        let (lower, inverse) = series.prepare(0, true);
        lower.iter_mut().zip(terms).for_each(|(to, &p)| *to = Cx::real(p));
        inverse[0] = Cx::real(1.0 / terms[count]);
        series.solve(&roots, 0, 1.0);
        let heights: Vec<f64> = terms[1..].iter().map(|p| p.abs().log2()).collect();
        (is_real && decay.is_normal()).then(|| Self {
            series,
            balance: Balance::new(terms[0], &heights),
            decay,
        })
    }

    /// Extends V U⁻¹ of the slow solutions, which fills the start of `matrix`, and its norm to all solutions.
    pub(crate) fn extend<A: Amplitude>(&self, matrix: &mut [A], balance: &mut Balance) {
        let (m, nu) = (balance.of_u.len(), matrix.len().isqrt());
        for (a, b) in (0..nu * nu).rev().map(|k| (k % nu, k / nu)) {
            matrix[b * nu + a] = match (a < m, b < m) {
                (true, true) => matrix[b * m + a],
                (false, false) => A::from_f64(self.series.entry(a - m, b - m).re),
                _ => A::zero(),
            };
        }
        balance.of_u.extend_from_slice(&self.balance.of_u);
        balance.of_v.extend_from_slice(&self.balance.of_v);
    }
}

impl<T: Real> End<T> {
    /// Couples the two blocks of a frame that was just started, and carries it to a position in long steps.
    pub(crate) fn leave_split<A: Amplitude<Part: Packed<Element = T>>>(
        &self,
        lambda: A,
        (route, to): (&mut Route, Position),
        frame: &mut Frame<A>,
    ) -> Result<(), Stall> {
        let (sampler, nu, n) = (self.mesh.sampler(), frame.nu(), 2 * frame.nu());
        let (m, Position { span, at }) = (slow_order(sampler.survey()), route.position);
        let distance = sampler.origin(span)?.1 * T::from_f64(at);
        let (jets, _) = sampler.gauged_jets(span, distance, distance, 1)?;
        let middle = jets.iter().find(|jet| jet.0 == Role::Lower(m)).map_or(T::one(), |jet| jet.1[0]);
        // A slow solution has U_(m+1) = V_m/p_m, and its mirror image keeps the shear symplectic.
        for z in frame.basis.chunks_exact_mut(n) {
            z[m] = z[m].add_times(z[n - m], A::Part::splat(middle.recip()));
            z[m - 1] = z[m - 1].add_times(z[n - 1 - m], A::Part::splat(middle.recip()));
        }
        // Nothing is claimed for the start of the large exponents.
        let unknown = A::from_element(T::one().scale_by_two(sampler.bits() as i32 - 1));
        (m..nu).for_each(|a| frame.error[a * nu + a] += unknown);
        route.carry(&self.mesh, to, (lambda, frame), Some(&|_| true), &mut |_, _| {})
    }
}
