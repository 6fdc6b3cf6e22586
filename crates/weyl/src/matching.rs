//! The planes of solutions from both ends at one point, and M from them, in one precision.

use titchmarsh_ends::{End, Mode, Plan, Plane, Request, Rows};
use titchmarsh_numbers::columns::{divide_by_top, square_sum};
use titchmarsh_numbers::{Amplitude, Field, MAX_LANES, Packed, Real};
use titchmarsh_operator::Position;
use titchmarsh_transport::{Balance, Stall};

use crate::flux::Flux;

/// Between two readings of the determinant's logarithm, its factors stay within the range of doubles.
const STEPS_PER_LOGARITHM: usize = 4;

/// Both ends in the scalar `T`.
#[derive(Clone, Debug)]
pub struct Matching<T> {
    /// The right end.
    pub right: End<T>,
    /// The condition at the left end.
    pub rows: Rows<T>,
    /// Whether the result is i Im M for a real λ, from the flux, in place of M.
    pub(crate) by_flux: bool,
}

/// The memory of an attempt, and its result.
#[derive(Clone, Debug)]
pub struct Workspace<A: Amplitude> {
    /// The solutions.
    pub plane: Plane<A>,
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

    pub(crate) flux: Flux<A>,

    /// A U + B V, A V − B U and I, one above the other.
    stacked: Vec<A>,
}

impl<A: Amplitude> Workspace<A> {
    /// Room for the order 2ν.
    pub fn new(nu: usize) -> Self {
        Self {
            plane: Plane::new(nu),
            matrix: vec![A::zero(); nu * nu],
            error: A::Part::zero(),
            slope_error: A::Part::zero(),
            square: A::Part::zero(),
            jost: [0.0; MAX_LANES],

            flux: Flux::new(nu),

            stacked: vec![A::zero(); 3 * nu * nu],
        }
    }

    /// Column b of (A U + B V)⁻¹ for the final frame.
    #[inline(always)]
    pub fn inverse_column(&self, b: usize) -> &[A] {
        let nu = self.plane.frame.nu();
        &self.stacked[(3 * b + 2) * nu..][..nu]
    }

    /// The squared norm of the frame's derivative by λ.
    fn sensitivity(&self, balance: &Balance) -> A::Part {
        let n = 2 * self.plane.frame.nu();
        let weighted =
            |(k, entry): (usize, &A)| entry.slope().norm_sqr() * Field::from_f64(balance.weight(n, k % n));
        self.plane.frame.basis.iter().enumerate().map(weighted).fold(A::Part::zero(), |sum, term| sum + term)
    }

    #[inline(always)]
    fn shrinkage(&self) -> A::Part {
        let (nu, mut product) = (self.plane.frame.nu(), A::Part::one());
        for a in 0..nu {
            product *= self.plane.frame.change()[a * nu + a].to_complex().re;
        }
        product
    }

    fn add_logarithm(&mut self, factor: A::Part, power: f64) {
        for lane in 0..A::Part::WIDTH {
            self.jost[lane] += power * std::f64::consts::LN_2 * factor.lane(lane).log2_abs();
        }
    }
}

impl<T: Real> Matching<T> {
    /// The request for a plan that leaves an error of 2^goal at the left end.
    pub fn request(&self, goal: f64) -> Request {
        let mode = if self.by_flux { Mode::Undamped } else { Mode::Free };
        Request { mode, by_monodromy: self.by_flux, ..self.right.request(goal) }
    }

    /// Whether M, though not its derivative, may be computed with WKB steps.
    pub(crate) fn takes_wkb_steps(&self) -> bool {
        self.right.mesh.nu() == 1 && !self.by_flux
    }

    /// Computes M in each lane, for Im λ ≥ 0 and plans as for [`End::start`].
    pub fn evaluate<A>(
        &self,
        lambda: A,
        plans: &[Plan],
        with_jost: bool,
        work: &mut Workspace<A>,
    ) -> Result<(), Stall>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let mut route = self.right.start(lambda, plans, &mut work.plane)?;
        work.jost = [0.0; MAX_LANES];
        let at_start = if A::HAS_SLOPE { work.sensitivity(&route.balance) } else { A::Part::zero() };
        let (mut sensitivity, mut product, mut steps) = (at_start, A::Part::one(), 0);
        if with_jost {
            work.add_logarithm(work.shrinkage(), -1.0);
        }
        if !A::HAS_SLOPE && self.by_flux {
            work.flux.start(&work.plane.frame);
        }
        if const { T::BITS > f64::MANTISSA_DIGITS && !A::HAS_SLOPE } && self.takes_wkb_steps() {
            self.right.by_wkb_steps(lambda, &mut route, &mut work.plane.frame)?;
        }
        route.follow(&self.right.mesh, Position::default(), &mut |leg| {
            work.plane.frame.advance(leg, lambda);
            if !A::HAS_SLOPE && self.by_flux {
                work.flux.step(&work.plane.frame, leg);
            }
            if A::HAS_SLOPE {
                sensitivity = sensitivity.larger(work.sensitivity(leg.balance));
            }
            if with_jost {
                (product, steps) = (product * work.shrinkage(), steps + 1);
                if steps % STEPS_PER_LOGARITHM == 0 {
                    work.add_logarithm(std::mem::replace(&mut product, A::Part::one()), -1.0);
                }
            }
        })?;
        let determinant = self.finish(work);
        if with_jost {
            work.add_logarithm(determinant / (product * product), 0.5);
        }
        if !A::HAS_SLOPE && self.by_flux {
            self.keep_imaginary_part(work, plans[0].start, &route.balance);
        }
        if A::HAS_SLOPE {
            // An error reaches M as Cᵀ Δ C, so its derivative is at most twice the logarithmic derivative of C
            // times as large. The N-th term of the series at X changes N times as fast as the first.
            let columns = || (0..self.right.mesh.nu()).flat_map(|b| work.inverse_column(b));
            let slopes = columns().fold(A::Part::zero(), |sum, entry| sum + entry.slope().norm_sqr());
            let values = columns().fold(A::Part::zero(), |sum, entry| entry.add_square_to(sum));
            let along = (sensitivity.root() + (slopes / values).root()).mul_count(2);
            work.slope_error = work.error * (along + at_start.root().mul_count(4 * self.right.most_stages));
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
            || self.divide(self.right.mesh.nu(), work),
        )
    }

    #[inline(always)]
    fn divide<A>(&self, nu: usize, work: &mut Workspace<A>) -> A::Part
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (stacked, frame) = (&mut work.stacked[..3 * nu * nu], &work.plane.frame);
        for (b, column) in stacked.chunks_exact_mut(3 * nu).enumerate() {
            self.rows.apply(nu, &frame.basis[2 * nu * b..][..2 * nu], column);
            for a in 0..nu {
                column[2 * nu + a] = A::from_f64(f64::from(a == b));
            }
        }
        let determinant = divide_by_top(stacked, 3 * nu, nu);
        let unit = A::Part::splat(T::one().scale_by_two(-(self.right.mesh.sampler().bits() as i32)));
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
