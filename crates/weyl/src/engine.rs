//! One attempt at M(λ), in one precision: start, transport, boundary condition.

use std::sync::{Arc, RwLock};

use titchmarsh_diagonalize::Series;
use titchmarsh_formula::FormulaError;
use titchmarsh_numbers::columns::{divide_by_top, square_sum};
use titchmarsh_numbers::{Amplitude, Field, MAX_LANES, Packed, Real};
use titchmarsh_operator::{Position, Survey};
use titchmarsh_transport::{Balance, Frame, Mesh, REACH, Stall};

use crate::flux::Flux;
use crate::start::KeptJets;
use crate::{Condition, Mode, Plan, Request, Rows};

/// In doubles a further stage of the series costs about as much as the steps that it saves, from here on.
const STAGES_IN_DOUBLES: usize = 14;
/// The most steps for one value in doubles, times ν.
const STEPS_IN_DOUBLES: usize = 1 << 21;
/// Between two readings of the determinant's logarithm, its factors stay within the range of doubles.
const STEPS_PER_LOGARITHM: usize = 4;

/// The solver's parts in the scalar `T`.
#[derive(Debug)]
pub struct Engine<T> {
    /// The cells.
    pub mesh: Arc<Mesh<T>>,
    /// The boundary condition.
    pub rows: Rows<T>,
    /// The most stages of the series that pay.
    pub most_stages: usize,
    /// The most steps for one value.
    pub max_steps: usize,
    pub(crate) reach: f64,
    /// Whether the result is i Im M for a real λ, from the flux, in place of M.
    pub(crate) by_flux: bool,
    pub(crate) jets: RwLock<KeptJets<T>>,
}

/// The memory of an attempt, and its result.
#[derive(Clone, Debug)]
pub struct Workspace<A: Amplitude> {
    /// The solutions.
    pub frame: Frame<A>,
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
    pub(crate) series: Series<A>,
    pub(crate) flux: Flux<A>,
    pub(crate) is_real: [bool; MAX_LANES],
    /// A U + B V, A V − B U and I, one above the other.
    stacked: Vec<A>,
}

impl<A: Amplitude> Workspace<A> {
    /// Room for the order 2ν.
    pub fn new(nu: usize) -> Self {
        Self {
            frame: Frame::new(nu),
            matrix: vec![A::zero(); nu * nu],
            error: A::Part::zero(),
            slope_error: A::Part::zero(),
            square: A::Part::zero(),
            jost: [0.0; MAX_LANES],
            series: Series::new(nu),
            flux: Flux::new(nu),
            is_real: [false; MAX_LANES],
            stacked: vec![A::zero(); 3 * nu * nu],
        }
    }

    /// Column b of (A U + B V)⁻¹ for the final frame.
    #[inline(always)]
    pub fn inverse_column(&self, b: usize) -> &[A] {
        let nu = self.frame.nu();
        &self.stacked[(3 * b + 2) * nu..][..nu]
    }

    /// The squared norm of the frame's derivative by λ.
    fn sensitivity(&self, balance: &Balance) -> A::Part {
        let n = 2 * self.frame.nu();
        let weighted =
            |(k, entry): (usize, &A)| entry.slope().norm_sqr() * Field::from_f64(balance.weight(n, k % n));
        self.frame.basis.iter().enumerate().map(weighted).fold(A::Part::zero(), |sum, term| sum + term)
    }

    #[inline(always)]
    fn shrinkage(&self) -> A::Part {
        let (nu, mut product) = (self.frame.nu(), A::Part::one());
        for a in 0..nu {
            product *= self.frame.change()[a * nu + a].to_complex().re;
        }
        product
    }

    fn add_logarithm(&mut self, factor: A::Part, power: f64) {
        for lane in 0..A::Part::WIDTH {
            self.jost[lane] += power * std::f64::consts::LN_2 * factor.lane(lane).log2_abs();
        }
    }
}

impl Engine<f64> {
    /// The engine in doubles.
    pub fn in_doubles(survey: Arc<Survey>, condition: &Condition) -> Result<Self, FormulaError> {
        let max_steps = STEPS_IN_DOUBLES / survey.operator.nu;
        Self::new(Mesh::in_doubles(survey)?, condition, REACH, STAGES_IN_DOUBLES, max_steps)
    }
}

impl<T: Real> Engine<T> {
    pub(crate) fn new(
        mesh: Mesh<T>,
        condition: &Condition,
        reach: f64,
        most_stages: usize,
        max_steps: usize,
    ) -> Result<Self, FormulaError> {
        let (mesh, rows) = (Arc::new(mesh), condition.rows()?);
        Ok(Self { mesh, rows, most_stages, max_steps, reach, by_flux: false, jets: RwLock::default() })
    }

    /// Another engine on the same mesh.
    pub(crate) fn sharing_mesh(&self) -> Self {
        Self { mesh: self.mesh.clone(), rows: self.rows.clone(), jets: RwLock::default(), ..*self }
    }

    /// The request for a plan that suits this engine and leaves an error of 2^goal at the left end.
    pub fn request(&self, goal: f64) -> Request {
        Request {
            goal,
            most_stages: self.most_stages,
            may_add_stages: true,
            // Cells are halves, so that a step covers between one and two reaches.
            max_phase: self.max_steps as f64 * self.reach,
            mode: if self.by_flux { Mode::Undamped } else { Mode::Free },
            from: Position::default(),
            floor: Position::default(),
            by_monodromy: self.by_flux,
            most_phase_in_cell: f64::INFINITY,
        }
    }

    /// Computes M in each lane, for Im λ ≥ 0 and plans as for [`Engine::start`].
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
        let mut route = self.start(lambda, plans, work)?;
        work.jost = [0.0; MAX_LANES];
        let at_start = if A::HAS_SLOPE { work.sensitivity(&route.balance) } else { A::Part::zero() };
        let (mut sensitivity, mut product, mut steps) = (at_start, A::Part::one(), 0);
        if with_jost {
            work.add_logarithm(work.shrinkage(), -1.0);
        }
        if !A::HAS_SLOPE && self.by_flux {
            work.flux.start(&work.frame);
        }
        if const { T::BITS > f64::MANTISSA_DIGITS && !A::HAS_SLOPE } && self.can_leap() {
            self.leap(lambda, &mut route, &mut work.frame)?;
        }
        route.follow(&self.mesh, Position::default(), &mut |leg| {
            work.frame.advance(leg, lambda);
            if !A::HAS_SLOPE && self.by_flux {
                work.flux.step(&work.frame, leg);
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
            let columns = || (0..self.mesh.nu()).flat_map(|b| work.inverse_column(b));
            let slopes = columns().fold(A::Part::zero(), |sum, entry| sum + entry.slope().norm_sqr());
            let values = columns().fold(A::Part::zero(), |sum, entry| entry.add_square_to(sum));
            let along = (sensitivity.root() + (slopes / values).root()).mul_count(2);
            work.slope_error = work.error * (along + at_start.root().mul_count(4 * self.most_stages));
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
            || self.divide(self.mesh.nu(), work),
        )
    }

    #[inline(always)]
    fn divide<A>(&self, nu: usize, work: &mut Workspace<A>) -> A::Part
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (stacked, frame) = (&mut work.stacked[..3 * nu * nu], &work.frame);
        for (b, column) in stacked.chunks_exact_mut(3 * nu).enumerate() {
            self.rows.apply(nu, &frame.basis[2 * nu * b..][..2 * nu], column);
            for a in 0..nu {
                column[2 * nu + a] = A::from_f64(f64::from(a == b));
            }
        }
        let determinant = divide_by_top(stacked, 3 * nu, nu);
        let unit = A::Part::splat(T::one().scale_by_two(-(self.mesh.sampler().bits() as i32)));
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
