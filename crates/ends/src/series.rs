//! The start by the repeated diagonalization.

use titchmarsh_diagonalize::decaying_roots;
use titchmarsh_numbers::{Amplitude, Analytic, Cx, Field, MAX_LANES, Packed, Real, rough_log2};
use titchmarsh_operator::{MAX_NU, Position};
use titchmarsh_transport::{Balance, Stall};

use crate::load::load;
use crate::{End, Plane};

/// The decaying exponents in each lane, the bits of them that are right, and which lanes have a real M.
pub(crate) fn exponents<A: Amplitude>(
    higher: &[f64],
    lowest: impl Fn(usize) -> Cx<f64>,
) -> ([A; MAX_NU], u32, [bool; MAX_LANES]) {
    let (mut by_lane, mut is_real, mut bits) =
        ([[Cx::zero(); MAX_NU]; MAX_LANES], [false; MAX_LANES], u32::MAX);
    for lane in 0..A::Part::WIDTH {
        let roots = decaying_roots(lowest(lane), higher, &mut by_lane[lane]);
        (is_real[lane], bits) = (roots.is_real, bits.min(roots.bits));
    }
    let mut roots = [A::zero(); MAX_NU];
    for a in 0..higher.len() {
        let part =
            |pick: fn(Cx<f64>) -> f64| A::Part::from_lanes(|lane| Field::from_f64(pick(by_lane[lane][a])));
        roots[a] = A::from_complex(Cx::new(part(|z| z.re), part(|z| z.im)));
    }
    (roots, bits, is_real)
}

/// The Newton steps that bring exponents of which some bits are known to the working precision.
pub(crate) fn polish<A: Amplitude>(bits: u32, known: u32) -> u32 {
    bits.div_ceil(known + 4).next_power_of_two().ilog2() + u32::from(A::HAS_SLOPE)
}

impl<T: Real> End<T> {
    /// Sums the series at a position, and writes what its last term and its rounding say of its error.
    pub(crate) fn sum_series<A>(
        &self,
        lambda: A,
        position: Position,
        stages: usize,
        plane: &mut Plane<A>,
        error: &mut [T],
    ) -> Result<Balance, Stall>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (nu, bits) = (self.mesh.nu(), self.mesh.sampler().bits());
        let jets = self.jets.at(self.mesh.sampler(), position, stages.max(self.most_stages) + 1)?;
        let (coefficients, higher) =
            (jets.series.iter().map(|(role, jet)| (*role, &jet[..])), jets.frozen.higher());
        let lowest = A::Part::vectorized(
            #[inline(always)]
            || load(&mut plane.series, stages, coefficients, lambda, A::from_element),
        );
        let in_lane = |lane: usize| lowest.value_in(lane).to_double();
        let (roots, known, is_real) = exponents::<A>(higher, in_lane);
        plane.series.solve(&roots, polish::<A>(bits, known), A::Part::splat(jets.rate));
        plane.is_real = is_real;

        let sizes: [f64; MAX_LANES] = std::array::from_fn(|lane| in_lane(lane % A::Part::WIDTH).norm_sqr());
        let heights: [f64; MAX_NU] = std::array::from_fn(|k| higher.get(k).map_or(0.0, |&p| rough_log2(p)));
        let balance = Balance::new(sizes.iter().copied().fold(0.0, f64::max).sqrt(), &heights[..nu]);
        let (last, whole) = A::Part::vectorized(
            #[inline(always)]
            || plane.series.sizes(&balance.of_v),
        );
        for lane in 0..A::Part::WIDTH {
            // λ and q are rounded before they cancel.
            let summands =
                lambda.value_in(lane).magnitude() * jets.frozen.weight + jets.series[0].1[0].magnitude();
            let rounding =
                T::from_f64(2.0 + 0.5 * summands / sizes[lane].sqrt()) * whole.lane(lane) * T::epsilon();
            error[lane] = (last.lane(lane) + rounding).scale_by_two(bits as i32);
        }
        Ok(balance)
    }
}
