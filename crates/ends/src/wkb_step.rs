//! Crossing thousands of wavelengths in one step, at order 2.
//!
//! Where the asymptotic series holds on a whole cell, its two branches M₊ and M₋ give two solutions
//! exp ∫ M±/p. A large λ in a confining q has most of its way in such cells. The phase is then large, so this is
//! done in extended precision only.

use titchmarsh_diagonalize::Series;
use titchmarsh_numbers::{Amplitude, Analytic, Cx, Field, Packed, Real};
use titchmarsh_operator::{Position, Role};
use titchmarsh_transport::{Balance, Cell, Frame, Route, Stall, Verdict};

use crate::End;
use crate::load::load;

/// The coefficients may vary by this part on a cell whose series is to converge.
const VARIATION: f64 = 0.25;
/// A WKB step counts as this many steps.
const COST_IN_STEPS: usize = 50;
/// The error of the series is taken to be this many times its last terms.
const LAST_TERMS: usize = 3;

/// The phase that Taylor steps cross for the cost of one WKB step. It also keeps the series from diverging.
fn least_phase(bits: u32) -> f64 {
    f64::from(bits).powi(2) / 16.0
}

/// One branch on a cell.
struct Branch<T> {
    left: Cx<T>,
    right: Cx<T>,
    /// ∫ M/p.
    exponent: Cx<T>,
}

/// The two branches, and their error in units of the working precision.
struct WkbStep<T> {
    branches: [Branch<T>; 2],
    error: f64,
}

impl<T: Real> WkbStep<T> {
    /// `None` if the cell is too long for the series.
    fn over(cell: &Cell<T>, lambda: Cx<T>, size: f64, bits: u32) -> Option<Self> {
        let (modulus, half, stages) = (lambda.magnitude(), cell.piece().step, bits as usize / 2);
        let phase = (size * cell.inverse_leading).sqrt() * cell.length;
        let epsilon = 1.0.scale_by_two(bits as i32 + 1 - T::BITS as i32);
        let (mut variation, mut truncation) = (0.0, 0.0);
        let mut noise = epsilon * (8.0 + modulus * cell.weight / size);
        for profile in &cell.profiles {
            let effect = profile.role.sensitivity(&[1.0 / cell.inverse_leading], &[1.0 / size], modulus);
            variation += effect * profile.spread;
            (truncation, noise) = (truncation + effect * profile.truncation, noise + effect * profile.noise);
        }
        if !(variation <= VARIATION && truncation <= noise.max(1.0)) {
            return None;
        }
        let mut series = Series::new(1);
        let mut branch = |sign: f64| {
            let lowest = load(&mut series, stages, cell.series(), lambda, Cx::real);
            let inverse = cell
                .series()
                .find(|(role, _)| *role == Role::Leading)
                .map_or(T::one(), |(_, series)| series[0]);
            let root = lowest.scale(inverse).sqrt().scale(T::from_f64(sign));
            series.solve(&[root], 0, half.recip());
            let mut sums = Branch { left: Cx::zero(), right: Cx::zero(), exponent: Cx::zero() };
            let mut last = series.sizes(&[1.0]).0 / series.entry(0, 0).abs();
            for (k, (m, rate)) in series.taylor().enumerate() {
                sums.right += m;
                sums.left += if k % 2 == 0 { m } else { -m };
                if k % 2 == 0 {
                    sums.exponent += rate.scale(half.mul_count(2)).div_count(k + 1);
                }
                if k + LAST_TERMS > stages {
                    last += (rate / root).abs();
                }
            }
            let last = last.mul_count(LAST_TERMS).scale_by_two(bits as i32).to_f64();
            (last <= noise.max(1.0)).then_some((sums, last))
        };
        let ((first, a), (second, b)) = (branch(1.0)?, branch(-1.0)?);
        Some(Self { branches: [first, second], error: phase * (truncation + noise + a + b) })
    }

    /// Takes (U; V) from the right end to the left end.
    fn apply(&self, u: Cx<T>, v: Cx<T>) -> [Cx<T>; 2] {
        let [first, second] = &self.branches;
        let share = |own: &Branch<T>, other: &Branch<T>| {
            (v - other.right * u) / (own.right - other.right) * (-own.exponent).exp()
        };
        let (a, b) = (share(first, second), share(second, first));
        [a + b, a * first.left + b * second.left]
    }
}

impl<T: Real> End<T> {
    /// The most that a cell counts towards the phase if it can be crossed in one WKB step.
    pub fn phase_of_wkb_step(&self) -> f64 {
        2.0 * least_phase(self.mesh.sampler().bits())
    }

    /// Carries the frame as far as the left end of the last cell that can be crossed in one WKB step.
    pub fn by_wkb_steps<A: Amplitude<Part: Packed<Element = T>>>(
        &self,
        lambda: A,
        route: &mut Route,
        frame: &mut Frame<A>,
    ) -> Result<(), Stall> {
        let (bits, mut result) = (self.mesh.sampler().bits(), Ok(()));
        self.mesh.walk(route.position, Position::default(), &mut |cell| {
            let [left, right] = cell.edges();
            let most = cell.size_within(route.region.distance(cell.shift));
            if (most * cell.inverse_leading).sqrt() * cell.length < least_phase(bits) || !cell.can_split() {
                return Verdict::Next;
            }
            if route.steps_left < COST_IN_STEPS {
                result = Err(Stall::Steps(self.mesh.sampler().shown(left)));
                return Verdict::Stop;
            }
            route.steps_left -= COST_IN_STEPS;
            let size = cell.frozen().lowest(lambda.value_in(0).to_double()).abs();
            let step = (!cell.singular).then(|| WkbStep::over(cell, lambda.value_in(0), size, bits));
            let Some(step) = step.flatten() else { return Verdict::Split };
            result = route.follow(&self.mesh, right, &mut |leg| frame.advance(leg, lambda));
            (route.position, route.balance) = (left, Balance::on(cell, size));
            // As in a Taylor step, half of the error counts at each end.
            let half = A::from_f64(0.5 * step.error);
            frame.normalize(&route.balance);
            frame.error[0] += half;
            let state = step.apply(frame.basis[0].value_in(0), frame.basis[1].value_in(0));
            frame.basis.copy_from_slice(
                &state.map(|z| A::from_complex(Cx::new(A::Part::splat(z.re), A::Part::splat(z.im)))),
            );
            frame.normalize(&route.balance);
            frame.error[0] += half;
            if result.is_ok() { Verdict::Next } else { Verdict::Stop }
        })?;
        result
    }
}
