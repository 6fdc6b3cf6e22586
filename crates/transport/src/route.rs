//! Which cells are the steps for some values of λ, and how much error each step adds.

use titchmarsh_formula::FormulaError;
use titchmarsh_numbers::{Amplitude, Cx, Packed, Real};
use titchmarsh_operator::Position;

use crate::system::Load;
use crate::{Balance, Cell, Mesh, Verdict};

/// The rounding of one step that does not depend on its length, in units of the scalar's epsilon.
const LEAST_ROUNDING: f64 = 1.0;

/// Rounding errors that differ from step to step add up like the root of their number. Step k counts with the
/// weight 1/√k, but with no less than this.
const INCOHERENT: f64 = 0.2;

/// A cell that is too long for its coefficients counts as this many steps, since it and its halves have long series.
const STEPS_PER_REFINEMENT: usize = 8;

/// The weight of the rounding of step k, counted from 1.
#[inline]
pub(crate) fn coherence(k: f64) -> f64 {
    k.sqrt().recip().max(INCOHERENT)
}

/// A rectangle that holds some values of λ, or their conjugates.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    /// The least and the greatest real part.
    pub re: [f64; 2],
    /// The greatest absolute imaginary part.
    pub im: f64,
}

impl Region {
    /// One value.
    pub fn point(lambda: Cx<f64>) -> Self {
        Self { re: [lambda.re; 2], im: lambda.im.abs() }
    }

    /// The values in all lanes.
    #[inline(always)]
    pub fn of<A: Amplitude>(lambda: A) -> Self {
        let mut region = Self::point(lambda.value_in(0).to_double());
        for lane in 1..A::Part::WIDTH {
            let Cx { re, im } = lambda.value_in(lane).to_double();
            region = Self { re: [region.re[0].min(re), region.re[1].max(re)], im: region.im.max(im.abs()) };
        }
        region
    }

    /// The greatest distance from a real number.
    #[inline]
    pub fn distance(&self, from: f64) -> f64 {
        let across = (from - self.re[0]).max(self.re[1] - from);
        if across < 1e150 { (across * across + self.im * self.im).sqrt() } else { across + self.im }
    }
}

/// Why a route ended early.
#[derive(Clone, Debug)]
pub enum Stall {
    /// It has more steps than allowed. The value is the x that was reached.
    Steps(f64),
    /// An absorber that reaches to this x still reflects.
    Echo(f64),
    /// The shortest cell at this x is still too long.
    Unresolved(f64),
    /// The coefficients at this x are past the range of doubles.
    Range(f64),
    /// At this x a decaying exponent of a system meets a growing one.
    Gap(f64),
    /// A coefficient cannot be evaluated.
    Formula(FormulaError),
}

impl From<FormulaError> for Stall {
    fn from(error: FormulaError) -> Self {
        Self::Formula(error)
    }
}

/// One step. Errors are in the norm of `balance` and in units of the working precision.
#[derive(Debug)]
pub struct Leg<'a, T> {
    /// The cell that is crossed.
    pub cell: &'a Cell<T>,
    /// Whether it is crossed from right to left.
    pub leftwards: bool,
    /// The norm at the end of the step.
    pub balance: &'a Balance,
    /// A bound on |λ − shift|.
    pub distance: f64,
    /// What the truncation and rounding of the coefficients, and the rounding of λ, do to the flow.
    pub perturbation: f64,
    /// The rounding error of the transfer matrix times a unit vector.
    pub rounding: f64,
    /// The rounding error of keeping the basis orthonormal.
    pub least_rounding: f64,
    /// The most by which a solution grows within the step.
    pub growth: f64,
}

impl<T: Real> Leg<'_, T> {
    /// Writes the n×n transfer matrix of the cell, by rows.
    #[inline(always)]
    pub(crate) fn transfer<A: Amplitude<Part: Packed<Element = T>>>(
        &self,
        n: usize,
        lambda: A,
        matrix: &mut [A],
    ) {
        if self.cell.parts.is_empty() {
            self.cell.transfer_in(n, lambda, self.distance, self.balance, matrix);
        } else {
            self.cell.transfer_by_parts(n, lambda, self.distance, self.balance, matrix);
        }
    }
}

type Rule<'a, T> = Option<&'a dyn Fn(&Cell<T>, bool) -> bool>;

/// A way along the mesh, which may be followed in several stages.
#[derive(Clone, Debug)]
pub struct Route {
    /// The values of λ that are carried.
    pub region: Region,
    /// The place that has been reached.
    pub position: Position,
    /// The norm there.
    pub balance: Balance,
    /// The steps that may still be taken.
    pub steps_left: usize,
}

impl Route {
    /// Moves to a position in either direction, and hands over each step.
    pub fn follow<T: Real>(
        &mut self,
        mesh: &Mesh<T>,
        to: Position,
        step: &mut dyn FnMut(&Leg<'_, T>),
    ) -> Result<(), Stall> {
        self.follow_by(mesh, to, None, step)
    }

    /// The same with another rule for which cells are steps. It is also told whether a cell is one Taylor step.
    pub fn follow_by<T: Real>(
        &mut self,
        mesh: &Mesh<T>,
        to: Position,
        rule: Rule<'_, T>,
        step: &mut dyn FnMut(&Leg<'_, T>),
    ) -> Result<(), Stall> {
        let leftwards = to < self.position;
        let epsilon = 1.0.scale_by_two(mesh.sampler().bits() as i32 + 1 - T::BITS as i32);
        let modulus = self.region.distance(0.0);
        let x = |cell: &Cell<T>| mesh.sampler().shown(cell.edges()[0]);
        let (mut stall, mut taken, mut refining) = (None, 0.0_f64, 0.0);
        let is_periodic = mesh.sampler().survey().infinity.period.is_some();
        mesh.walk(self.position, to, &mut |cell| {
            // Where λ has more bits than a double, its rounding must not hide a distance.
            let distance = self.region.distance(cell.shift) + f64::EPSILON * modulus;
            let is_short = distance <= cell.radius && !cell.is_crowded();
            if !rule.map_or(is_short, |is_step| is_step(cell, is_short)) {
                if !cell.can_split() {
                    stall = Some(Stall::Unresolved(x(cell)));
                }
                return Verdict::Split;
            }
            if cell.is_point() {
                // The jump of V is exact but for the rounding of its terms.
                let balance = &self.balance;
                let perturbation = 2.0 * cell.noise_of_jump(&balance.of_u, [distance, modulus], epsilon);
                step(&Leg {
                    cell,
                    leftwards,
                    balance,
                    distance,
                    perturbation,
                    rounding: 0.5 * epsilon,
                    least_rounding: LEAST_ROUNDING * epsilon,
                    growth: 1.0,
                });
                return Verdict::Next;
            }
            if const { T::HAS_RANGE_OF_DOUBLES && T::BITS > f64::MANTISSA_DIGITS }
                && !(cell.is_moderate() && self.balance.suits::<T>())
            {
                stall = Some(Stall::Range(x(cell)));
                return Verdict::Stop;
            }
            let cell = if cell.knots > 0 { mesh.joined(cell) } else { cell };
            let (changed, effects) = cell.assess(&self.balance, Load { distance, modulus, epsilon });
            // The terms that are left out are large only at the ends of the cell.
            let (truncation, noise) = (0.5 * effects.truncation * cell.length, effects.noise * cell.length);
            let must_refine = !(truncation <= noise.max(1.0)) && cell.can_split();
            let cost = if must_refine { STEPS_PER_REFINEMENT } else { 1 };
            if self.steps_left < cost {
                stall =
                    Some(if refining > taken { Stall::Unresolved(x(cell)) } else { Stall::Steps(x(cell)) });
                return Verdict::Stop;
            }
            self.steps_left -= cost;
            if must_refine {
                refining += cost as f64;
                return Verdict::Split;
            }
            let own = cell.own_error(effects.turn, epsilon);
            if let Some(balance) = changed {
                self.balance = balance;
            }
            taken += 1.0;
            let repeats = is_periodic || effects.is_flat;
            let coherence = if repeats { 1.0 } else { coherence(taken) };
            step(&Leg {
                cell,
                leftwards,
                balance: &self.balance,
                distance,
                perturbation: truncation + noise + own,
                rounding: 0.25 * epsilon * effects.growth * coherence,
                least_rounding: LEAST_ROUNDING * epsilon,
                growth: effects.growth,
            });
            Verdict::Next
        })?;
        self.position = to;
        stall.map_or(Ok(()), Err)
    }
}
