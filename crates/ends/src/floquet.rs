//! The start for periodic coefficients, from the map of one period.
//!
//! That map is given a trace of absorption, which picks the solutions of λ + i0 in a band, and is squared until nothing
//! gets through. At order 2 [`hill`] has a closed form.

use titchmarsh_numbers::{Amplitude, Analytic, Cx, Element, Field, Packed, Real, Square, rough_log2};
use titchmarsh_operator::Position;
use titchmarsh_transport::{Balance, Frame, Mesh, Region, Route, Stall};

use crate::hill;
use crate::reflection::{Scattering, fill};

/// The absorption is this many times the error of the period's map, so that it outweighs any gain.
const ABSORPTION: f64 = 2.0;
/// A smaller flux may be that which the absorption causes beside the edge of a gap.
const LEAST_FLUX: f64 = 1e-2;

impl<A: Amplitude> Scattering<A> {
    /// The fixed point of W ↦ this map of (1 − loss)² W + bias · I, and the bits of damping in a period.
    fn fixed_point(&self, loss: Element<A>, bias: Element<A>, bits: u32) -> Option<(Square<A>, f64)> {
        let diagonal = |value: Element<A>| Square::diagonal(self.r.size(), A::from_element(value));
        let lossy = Self { r: diagonal(bias), t: diagonal(-loss + Field::one()), c: diagonal(Field::zero()) };
        let mut map = self.after(&lossy);
        let mut damping = 0.0;
        for doubling in 0..bits as i32 + 16 {
            let passed = map.t.square().largest().log2_abs();
            if passed.is_finite() {
                damping = -passed.scale_by_two(-doubling);
            }
            if passed < -2.0 * f64::from(bits) {
                return Some((map.r, damping));
            }
            map = map.after(&map);
        }
        None
    }
}

/// What the start at the left end of a period has shown.
pub(crate) struct Floquet {
    pub balance: Balance,
    /// The error over that of the period's map.
    pub condition: f64,
    /// Bits a period.
    pub damping: f64,
    /// The error of the period's map over the sum of those of its steps.
    pub amplification: f64,
}

impl Floquet {
    /// Sets the frame to the solutions. `defect` is how far the operator is from periodic in each lane, in units of the working
    /// precision. Only order 2 takes lanes.
    pub(crate) fn start<A: Amplitude>(
        mesh: &Mesh<Element<A>>,
        (lambda, defect): (A, &dyn Fn(usize) -> Element<A>),
        period: [Position; 2],
        steps_left: usize,
        frame: &mut Frame<A>,
    ) -> Result<Self, Stall> {
        let (n, sampler) = (2 * mesh.nu(), mesh.sampler());
        let (region, length) = (Region::of(lambda), sampler.x(period[1]) - sampler.x(period[0]));
        let balance = mesh.first_cell(period[0], region, |cell, size| {
            let order = cell.coupled.as_ref().map_or(n, |coupled| 2 * coupled.system.half_order());
            Balance::on(cell, size.max((2.0 / length).powi(order as i32) / cell.inverse_leading))
        })?;
        let route = Route { region, position: period[1], balance: balance.clone(), steps_left };
        if const { !A::HAS_SLOPE } && n == 2 && sampler.survey().operator.system.is_none() {
            let (ratio, amplification) = hill::start(mesh, (lambda, defect), (route, period[0]), frame)?;
            let (size, gap) = (ratio.norm_sqr().sqrt(), (Cx::one() - ratio).norm_sqr().sqrt());
            Ok(Self {
                balance,
                condition: 2.0 + 6.0 * size / gap,
                damping: -rough_log2(size.clamp(1e-300, 1.0)),
                amplification,
            })
        } else if const { A::Part::IS_PLAIN } {
            let (map, noise) = Scattering::of_stretch(mesh, lambda, period, &balance, steps_left)?;
            let floquet = Self::by_squaring(&map, (noise, defect(0)), sampler.bits() as i32, balance, frame)
                .ok_or(Stall::Steps(sampler.shown(period[1])))?;
            let amplification = hill::pass(mesh, lambda, (route, period[0]), &mut frame.clone())?[0];
            frame.error.iter_mut().for_each(|entry| *entry *= A::from_element(amplification));
            Ok(Self { amplification: amplification.to_f64(), ..floquet })
        } else {
            Err(Stall::Unresolved(sampler.shown(period[0])))
        }
    }

    fn by_squaring<A: Amplitude>(
        map: &Scattering<A>,
        (noise, defect): (f64, Element<A>),
        bits: i32,
        balance: Balance,
        frame: &mut Frame<A>,
    ) -> Option<Self> {
        let least = Element::<A>::from_f64(noise.max(1.0));
        let absorption = |least: Element<A>| (least + defect) * Field::from_f64(ABSORPTION);
        let solve = |loss, bias| map.fixed_point(loss, bias, bits as u32);
        let mut units = absorption(least);
        let (mut reflection, mut damping) = solve(units.scale_by_two(-bits), Field::zero())?;
        // In a band the derivative of the fixed point cancels by as much as the absorption is small.
        // In a gap, however narrow, all is reflected.
        let is_band = || frame.nu() as f64 - reflection.square().largest().to_f64() > LEAST_FLUX;
        if A::HAS_SLOPE && damping < least.scale_by_two(-bits / 2).to_f64() && is_band() {
            units = absorption(least.scale_by_two(bits / 2));
            (reflection, damping) = solve(units.scale_by_two(-bits), Field::zero())?;
        }
        let loss = units.scale_by_two(-bits);
        let difference = &solve(loss.mul_count(2), loss)?.0 - &reflection;
        let slopes = |matrix: &Square<A>| {
            matrix.entries().iter().fold(A::Part::zero(), |sum, e| sum + e.slope().norm_sqr())
        };
        let relative_slope = slopes(&difference) / (slopes(&reflection) + A::Part::from_f64(1e-200));
        let change = difference.square().larger(relative_slope).largest().sqrt();
        // A loss and a bias in one direction could cancel, so the loss itself is added.
        let error = change.scale_by_two(bits).mul_count(2) + units;
        fill(
            frame,
            &reflection,
            &Square::diagonal(frame.nu(), A::from_element(error.mul_count(2))),
            &balance,
        );
        Some(Self { balance, condition: (error / units).to_f64() * ABSORPTION, damping, amplification: 1.0 })
    }
}
