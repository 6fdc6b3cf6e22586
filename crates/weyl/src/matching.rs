//! The planes of solutions from both ends at one point, and M from them, in one precision.

use titchmarsh_ends::{End, Mode, Plan, Plane, Request, Rows};
use titchmarsh_numbers::columns::{divide_by_top, square_sum};
use titchmarsh_numbers::{Amplitude, Field, MAX_LANES, Packed, Real, SimdLevel};
use titchmarsh_operator::{Position, Side, Sides};
use titchmarsh_transport::{Balance, Frame, LongSteps, Stall};

use crate::flux::{Flux, goal_in_gap};

/// Between two readings of the determinant's logarithm, its factors stay within the range of doubles.
const STEPS_PER_LOGARITHM: usize = 4;
const FACTORS_PER_LOGARITHM: usize = 10;

/// Both ends in the scalar `T`. With a left side, the two planes at the base are one of twice the size, and the rows
/// join them. So one division gives M in either case.
#[derive(Clone, Debug)]
pub struct Matching<T> {
    /// The ends, each with its cells.
    pub ends: Sides<End<T>>,
    /// The condition at the base.
    pub rows: Rows<T>,
    /// Whether the result is i Im M for a real λ, from the flux, in place of M.
    pub(crate) by_flux: bool,
    /// The widest SIMD instructions to use.
    pub(crate) simd: SimdLevel,
}

/// The solutions of one end on their way to the base.
#[derive(Clone, Debug)]
pub(crate) struct Sweep<A: Amplitude> {
    pub plane: Plane<A>,
    pub flux: Flux<A>,
    /// The norm at the base.
    pub balance: Balance,
}

/// The memory of an attempt, and its result.
#[derive(Clone, Debug)]
pub struct Workspace<A: Amplitude> {
    /// M.
    pub matrix: Vec<A>,
    /// The error of its entries.
    pub error: A::Part,
    /// The error of their derivatives.
    pub slope_error: A::Part,
    /// The square of the largest entry.
    pub square: A::Part,
    /// ln |det(A U + B V)| for the solutions as they were started, if it was asked for.
    pub jost: [f64; MAX_LANES],
    /// All solutions at the base.
    pub(crate) whole: Sweep<A>,
    /// Those of the left and of the right end, if there are two sides.
    sides: Vec<Sweep<A>>,
    /// A U + B V, A V − B U and I, one above the other.
    stacked: Vec<A>,
}

impl<A: Amplitude> Sweep<A> {
    fn new(nu: usize) -> Self {
        Self { plane: Plane::new(nu), flux: Flux::new(nu), balance: Balance::default() }
    }

    /// Becomes the direct sum of two sides, in the order that [`Rows::joining`] has.
    fn join(&mut self, sides: &[Self]) {
        let (frame, nu) = (&mut self.plane.frame, sides[0].plane.frame.nu());
        (self.balance.of_u, self.balance.of_v) =
            (0..2 * nu).map(|a| (sides[a % 2].balance.of_u[a / 2], sides[a % 2].balance.of_v[a / 2])).unzip();
        for (side, own) in sides.iter().map(|sweep| &sweep.plane.frame).enumerate() {
            for (a, b) in (0..nu * nu).map(|k| (k % nu, k / nu)) {
                // On the left x is reflected, and V has the other sign.
                let signed = |entry: A| if side == 0 && a % 2 == 1 { -entry } else { entry };
                let (row, column) = (2 * a + side, 2 * b + side);
                frame.basis[4 * nu * column + row] = signed(own.basis[2 * nu * b + a]);
                frame.basis[4 * nu * (column + 1) - 1 - row] = signed(own.basis[2 * nu * (b + 1) - 1 - a]);
                frame.error[2 * nu * column + row] = own.error[nu * b + a];
            }
        }
    }
}

/// The squared norm of a frame's derivative by λ.
fn sensitivity<A: Amplitude>(frame: &Frame<A>, balance: &Balance) -> A::Part {
    let n = 2 * frame.nu();
    let weighted =
        |(k, entry): (usize, &A)| entry.slope().norm_sqr() * Field::from_f64(balance.weight(n, k % n));
    frame.basis.iter().enumerate().map(weighted).fold(A::Part::zero(), |sum, term| sum + term)
}

/// The determinant of the last change of basis. Of many channels it would underflow, so all but the last few factors go
/// straight into the logarithm.
#[inline(always)]
fn shrinkage<A: Amplitude>(frame: &Frame<A>, mut jost: Option<&mut [f64]>) -> A::Part {
    let (nu, mut product) = (frame.nu(), A::Part::one());
    for a in 0..nu {
        if let Some(jost) = jost.as_deref_mut().filter(|_| a > 0 && a % FACTORS_PER_LOGARITHM == 0) {
            add_logarithm(jost, std::mem::replace(&mut product, A::Part::one()), -1.0);
        }
        product *= frame.change()[a * nu + a].to_complex().re;
    }
    product
}

fn add_logarithm<P: Packed>(sums: &mut [f64], factor: P, power: f64) {
    for lane in 0..P::WIDTH {
        sums[lane] += power * std::f64::consts::LN_2 * factor.lane(lane).log2_abs();
    }
}

impl<A: Amplitude> Workspace<A> {
    /// The solutions at the base.
    pub fn frame(&mut self) -> &mut Frame<A> {
        &mut self.whole.plane.frame
    }

    /// Column b of (A U + B V)⁻¹ for those.
    #[inline(always)]
    pub fn inverse_column(&self, b: usize) -> &[A] {
        let nu = self.whole.plane.frame.nu();
        &self.stacked[(3 * b + 2) * nu..][..nu]
    }
}

impl<T: Real> Matching<T> {
    /// The number of rows of M.
    pub fn size(&self) -> usize {
        self.rows.a.size()
    }

    /// The working precision is 2^−bits.
    pub fn bits(&self) -> u32 {
        self.ends.right.mesh.sampler().bits()
    }

    /// Room for an attempt.
    pub fn workspace<A: Amplitude>(&self) -> Workspace<A> {
        let (size, zero) = (self.size(), A::Part::zero());
        Workspace {
            matrix: vec![A::zero(); size * size],
            error: zero,
            slope_error: zero,
            square: zero,
            jost: [0.0; MAX_LANES],
            whole: Sweep::new(size),
            sides: if self.ends.left.is_some() { vec![Sweep::new(size / 2); 2] } else { Vec::new() },
            stacked: vec![A::zero(); 3 * size * size],
        }
    }

    /// The request for a plan that leaves an error of 2^goal at the base.
    pub fn request(&self, goal: f64) -> Request {
        let mode = if self.by_flux { Mode::Undamped } else { Mode::Free };
        let goal_in_gap = if self.by_flux { goal_in_gap(self.bits()) } else { f64::INFINITY };
        Request { mode, goal_in_gap, is_thorough: self.by_flux, ..self.ends.right.request(goal) }
    }

    /// Carries the solutions of one end to the base. Returns the squared norm of their derivative at the start, and its greatest.
    fn sweep<A>(
        &self,
        end: &End<T>,
        lambda: A,
        plans: &[Plan],
        mut jost: Option<&mut [f64]>,
        sweep: &mut Sweep<A>,
    ) -> Result<[A::Part; 2], Stall>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let mut route = end.start(lambda, plans, &mut sweep.plane)?;
        let at_start =
            if A::HAS_SLOPE { sensitivity(&sweep.plane.frame, &route.balance) } else { A::Part::zero() };
        let (mut most, mut product, mut steps) =
            (at_start, shrinkage(&sweep.plane.frame, jost.as_deref_mut()), 0);
        if !A::HAS_SLOPE && self.by_flux {
            sweep.flux.start(&sweep.plane, plans[0].start, self.bits());
        }
        // Only in doubles are Taylor steps so cheap that a plan must ask for long ones.
        let is_long = plans[0].spared > 0.0 || T::BITS > f64::MANTISSA_DIGITS;
        let long_steps: LongSteps<'_> = (is_long && jost.is_none()).then_some(&|_| true);
        route.carry(
            &end.mesh,
            Position::default(),
            (lambda, &mut sweep.plane.frame),
            long_steps,
            &mut |frame, leg| {
                if !A::HAS_SLOPE && self.by_flux {
                    sweep.flux.step(frame, leg);
                }
                if A::HAS_SLOPE {
                    most = most.larger(sensitivity(frame, leg.balance));
                }
                if let Some(jost) = &mut jost {
                    if steps % STEPS_PER_LOGARITHM == 0 {
                        add_logarithm(jost, std::mem::replace(&mut product, A::Part::one()), -1.0);
                    }
                    (product, steps) = (product * shrinkage(frame, Some(jost)), steps + 1);
                }
            },
        )?;
        jost.into_iter().for_each(|jost| add_logarithm(jost, product, -1.0));
        sweep.balance = route.balance;
        Ok([at_start, most])
    }

    /// Computes M in each lane, for Im λ ≥ 0 and on each side plans as for [`End::start`].
    pub fn evaluate<A>(
        &self,
        lambda: A,
        plans: Sides<&[Plan]>,
        with_jost: bool,
        work: &mut Workspace<A>,
    ) -> Result<(), Stall>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (mut at_start, mut sensitivity) = (A::Part::zero(), A::Part::zero());
        work.jost = [0.0; MAX_LANES];
        for ((side, end), (_, plans)) in self.ends.iter().zip(plans.iter()) {
            let sweep = work.sides.get_mut(side as usize).unwrap_or(&mut work.whole);
            let [first, most] =
                self.sweep(end, lambda, plans, with_jost.then_some(&mut work.jost[..]), sweep)?;
            (at_start, sensitivity) = (at_start + first, sensitivity + most);
        }
        if !work.sides.is_empty() {
            work.whole.join(&work.sides);
            if self.by_flux {
                work.whole.flux.join(Side::BOTH.map(|side| &work.sides[side as usize].flux));
            }
        }
        let determinant = self.finish(work);
        if with_jost && self.size() > FACTORS_PER_LOGARITHM {
            let pivots = work.stacked.iter().step_by(3 * self.size() + 1);
            pivots.for_each(|pivot| add_logarithm(&mut work.jost, pivot.square(), 0.5));
        } else if with_jost {
            add_logarithm(&mut work.jost, determinant, 0.5);
        }
        if !A::HAS_SLOPE && self.by_flux {
            self.keep_imaginary_part(work);
        }
        if A::HAS_SLOPE {
            // An error reaches M as Cᵀ Δ C, so its derivative is at most twice the logarithmic derivative of C
            // times as large. The N-th term of the series at X changes N times as fast as the first.
            let columns = || (0..self.size()).flat_map(|b| work.inverse_column(b));
            let slopes = columns().fold(A::Part::zero(), |sum, entry| sum + entry.slope().norm_sqr());
            let values = columns().fold(A::Part::zero(), |sum, entry| entry.add_square_to(sum));
            let along = (sensitivity.root() + (slopes / values).root()).mul_count(2);
            work.slope_error =
                work.error * (along + at_start.root().mul_count(4 * self.ends.right.most_stages));
        }
        Ok(())
    }

    /// Applies the boundary condition to the frame. Returns |det(A U + B V)|².
    #[inline(never)]
    pub fn finish<A>(&self, work: &mut Workspace<A>) -> A::Part
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        A::Part::vectorized(
            #[inline(always)]
            || self.divide(self.size(), work),
        )
    }

    #[inline(always)]
    fn divide<A>(&self, nu: usize, work: &mut Workspace<A>) -> A::Part
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (stacked, frame) = (&mut work.stacked[..3 * nu * nu], &work.whole.plane.frame);
        for (b, column) in stacked.chunks_exact_mut(3 * nu).enumerate() {
            self.rows.apply(nu, &frame.basis[2 * nu * b..][..2 * nu], column);
            for a in 0..nu {
                column[2 * nu + a] = A::from_f64(f64::from(a == b));
            }
        }
        let determinant = divide_by_top(stacked, 3 * nu, nu);
        let unit = A::Part::splat(T::one().scale_by_two(-(self.bits() as i32)));
        let (epsilon, zero) = (A::Part::splat(T::epsilon()), A::Part::zero());
        let (mut error, mut square, mut inverse_size, mut check) = (zero, zero, zero, zero);
        for b in 0..nu {
            // δM = Cᵀ Δ C with C = (A U + B V)⁻¹.
            let (c, mut form) = (&stacked[(3 * b + 2) * nu..][..nu], A::zero());
            for i in 0..nu {
                let mut sum = A::zero();
                for j in 0..nu {
                    sum = sum.add_product(frame.error[j * nu + i], c[j]);
                }
                form = form.add_product(c[i].adjoint(), sum);
                let entry = stacked[(3 * b + 1) * nu + i] + stacked[(3 * i + 1) * nu + b];
                work.matrix[b * nu + i] = entry.times(A::Part::from_f64(0.5));
                square = square.larger(work.matrix[b * nu + i].square());
                check += entry.square();
            }
            let (form, size) = (form.to_complex().re, square_sum(c));
            error = error.larger(form.larger(-form) * unit + size * epsilon.mul_count(2));
            (inverse_size, check) = (inverse_size + size, check + form);
        }
        let largest = square.root();
        if !self.rows.error.is_zero() {
            // Rows that mix entries of unequal size lose the smaller ones.
            let reach = (square_sum(&frame.basis) * inverse_size).root() * (A::Part::one() + largest);
            error = error.add_product(reach, A::Part::splat(self.rows.error));
        }
        // The product with zero hands on a NaN, which `larger` may have dropped.
        (work.error, work.square) = (error + largest * epsilon + check * zero, square);
        determinant
    }
}
