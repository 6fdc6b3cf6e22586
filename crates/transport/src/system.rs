//! The two kinds of equation, and all in which their steps differ.
//!
//! The scalar equation is in companion form, and its sizes follow from the Newton polygon. Channels and general systems
//! have a sparse flow, and their sizes follow from the bounds on its entries. Each function of a [`Cell`] or a
//! [`Balance`] below chooses the kind once, so routes, frames and their callers do not.

use titchmarsh_numbers::{Amplitude, Cx, LargeMatrix, Packed, Real, rough_exp2, rough_log2};

use crate::{Balance, Cell, Coupled};

/// Steps on which the coefficients vary by less than this part may repeat their rounding errors.
const FLAT: f64 = 1e-13;

/// The values of λ in a step, and its precision.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    /// A bound on |λ − shift|.
    pub distance: f64,
    /// A bound on |λ|.
    pub modulus: f64,
    /// The scalar's epsilon, in units of the working precision.
    pub epsilon: f64,
}

/// What a step does to the solutions, in a norm. Errors are in units of the working precision.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effects {
    /// What the truncation of the coefficients does to the flow.
    pub truncation: f64,
    /// What their rounding and that of λ do.
    pub noise: f64,
    /// A bound on the integral of the flow's matrix.
    pub turn: f64,
    /// The factor by which the terms of the transfer matrix may exceed one.
    pub growth: f64,
    /// Whether the next step may be the same.
    pub is_flat: bool,
}

/// A kind of equation on one cell.
trait System<T: Real> {
    /// The norm for a size of q − λ w.
    fn balance(&self, size: f64) -> Balance;
    /// The size below which the length of a step sets the norm.
    fn least_size(&self) -> f64;
    /// The norm after the step, unless the one before it still serves.
    fn balance_after(&self, before: &Balance, size: f64) -> Option<Balance>;
    fn effects(&self, balance: &Balance, load: Load) -> Effects;
    /// The size of the largest exponent, and the integral of w.
    fn rate_and_weight(&self, balance: &Balance, distance: f64) -> (f64, f64);
    /// Writes the n×n transfer matrix by rows, good to the working precision in the norm.
    fn transfer<A>(&self, n: usize, lambda: A, distance: f64, balance: &Balance, matrix: &mut [A])
    where
        A: Amplitude<Part: Packed<Element = T>>;
    /// Carries many solutions in doubles, leftwards or not, if that is faster than by the transfer matrix.
    fn carry(
        &self,
        _way: (Cx<f64>, bool),
        _distance: f64,
        _balance: &Balance,
        _basis: LargeMatrix,
    ) -> Option<LargeMatrix> {
        None
    }
}

/// Evaluates `$call` with `$system` as the equation on a cell.
macro_rules! on_system {
    ($cell:expr, $system:ident => $call:expr) => {
        match &$cell.coupled {
            None => {
                let $system = Companion($cell);
                $call
            }
            Some(coupled) => {
                let $system = Sparse($cell, coupled);
                $call
            }
        }
    };
}

/// The scalar equation.
struct Companion<'a, T>(&'a Cell<T>);

impl<T: Real> System<T> for Companion<'_, T> {
    #[inline]
    fn balance(&self, size: f64) -> Balance {
        Balance::new(size, &self.0.heights).in_gauge(self.0.gauge)
    }

    #[inline]
    fn least_size(&self) -> f64 {
        self.0.length.powi(-2 * self.0.nu() as i32) / self.0.inverse_leading * 1e-3
    }

    #[inline]
    fn balance_after(&self, before: &Balance, size: f64) -> Option<Balance> {
        let cell = self.0;
        if cell.gauge != before.gauge {
            return Some(self.balance(size.max(self.least_size())));
        }
        before.across(size, cell.length, &cell.heights, cell.profiles.len() == 1)
    }

    #[inline(always)]
    fn effects(&self, balance: &Balance, Load { distance, modulus, epsilon }: Load) -> Effects {
        let (cell, nu, size) = (self.0, self.0.nu(), self.0.size_within(distance));
        let (of_u, of_v, mut truncation) = (&balance.of_u[..nu], &balance.of_v[..nu], 0.0);
        let mut noise = 0.5 * epsilon * modulus * cell.sizes.1 * of_v[0];
        for profile in &cell.profiles {
            let effect = profile.role.sensitivity(of_u, of_v, modulus);
            (truncation, noise) = (truncation + effect * profile.truncation, noise + effect * profile.noise);
        }
        let root = rough_exp2(rough_log2(size * cell.inverse_leading) / (2 * nu) as f64);
        let reach = (root * cell.arm).max(cell.middle_reach) * cell.length / cell.arm;
        Effects {
            truncation,
            noise,
            turn: (size * of_v[0] + cell.inverse_leading * of_u[nu - 1]) * cell.length,
            growth: rough_exp2(std::f64::consts::LOG2_E * reach),
            is_flat: cell.sizes.0 <= FLAT * size,
        }
    }

    #[inline]
    fn rate_and_weight(&self, balance: &Balance, _: f64) -> (f64, f64) {
        let (cell, extent) = (self.0, if self.0.is_point() { 1.0 } else { self.0.length });
        (balance.of_u[cell.nu() - 1] * cell.inverse_leading, cell.weight * extent)
    }

    #[inline(always)]
    fn transfer<A>(&self, n: usize, lambda: A, distance: f64, _: &Balance, matrix: &mut [A])
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        self.0.transfer(n, lambda, distance, matrix);
    }
}

/// Channels, or a general system. A size of q − λ w is then |λ − shift|.
struct Sparse<'a, T>(&'a Cell<T>, &'a Coupled);

impl<T: Real> System<T> for Sparse<'_, T> {
    fn balance(&self, size: f64) -> Balance {
        Balance::of_roots(&self.1.balanced(size, self.0.length))
    }

    fn least_size(&self) -> f64 {
        0.0
    }

    #[inline(never)]
    fn balance_after(&self, before: &Balance, size: f64) -> Option<Balance> {
        Some(Balance::of_roots(&self.1.across(&before.of_u, size, self.0.length)).repeated(before.of_u.len()))
    }

    #[inline(never)]
    fn effects(&self, balance: &Balance, Load { distance, modulus, epsilon }: Load) -> Effects {
        let (Self(cell, coupled), roots) = (self, self.1.roots(&balance.of_u));
        let (truncation, noise) = coupled.errors(&roots, modulus, epsilon);
        let (turn, most) = (coupled.within(distance).rate(&roots) * cell.length, 2.0 * cell.middle_reach);
        Effects {
            truncation,
            noise,
            turn: 2.0 * turn,
            // No solution grows faster than the Perron root, however poor the norm is.
            growth: 2.0 * turn.min(most).exp() * (turn / most).max(1.0),
            is_flat: cell.profiles.iter().all(|own| own.spread <= FLAT * own.centre.abs().max(distance)),
        }
    }

    #[inline(never)]
    fn rate_and_weight(&self, balance: &Balance, distance: f64) -> (f64, f64) {
        let (Self(cell, coupled), roots) = (self, self.1.roots(&balance.of_u));
        (coupled.within(distance).rate(&roots), coupled.slopes().rate(&roots) * cell.length * balance.of_u[0])
    }

    #[inline(never)]
    fn transfer<A>(&self, _: usize, lambda: A, distance: f64, balance: &Balance, matrix: &mut [A])
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        if self.0.is_point() {
            return self.0.jump(&self.1.system, lambda, matrix);
        }
        self.0.transfer_coupled(self.1, lambda, (distance, &balance.of_u), matrix);
    }

    fn carry(
        &self,
        way: (Cx<f64>, bool),
        distance: f64,
        balance: &Balance,
        basis: LargeMatrix,
    ) -> Option<LargeMatrix> {
        (!self.0.is_point()).then_some(())?;
        self.0.carry_coupled(self.1, way, (distance, &balance.of_u), basis)
    }
}

impl Balance {
    /// The weights for a size of q − λ w on a cell.
    pub fn on<T: Real>(cell: &Cell<T>, size: f64) -> Self {
        on_system!(cell, system => system.balance(size))
    }

    /// The same on a cell that is one step. Solutions change on no longer a scale than a few such cells.
    pub fn on_step<T: Real>(cell: &Cell<T>, size: f64) -> Self {
        on_system!(cell, system => system.balance(size.max(system.least_size())))
    }
}

impl<T: Real> Cell<T> {
    /// The norm after a step over the cell, unless the one before it still serves, and the step's effects in it.
    #[inline(always)]
    pub(crate) fn assess(&self, before: &Balance, load: Load) -> (Option<Balance>, Effects) {
        on_system!(self, system => {
            let after = system.balance_after(before, self.size_within(load.distance));
            let effects = system.effects(after.as_ref().unwrap_or(before), load);
            (after, effects)
        })
    }

    /// The size of the largest exponent, and the integral of w over the cell, as a norm sees them.
    #[inline]
    pub fn rate_and_weight(&self, balance: &Balance, distance: f64) -> (f64, f64) {
        on_system!(self, system => system.rate_and_weight(balance, distance))
    }

    /// Carries many solutions in doubles, leftwards or not, if that is faster than by the transfer matrix.
    pub(crate) fn carry(
        &self,
        way: (Cx<f64>, bool),
        distance: f64,
        balance: &Balance,
        basis: LargeMatrix,
    ) -> Option<LargeMatrix> {
        if self.parts.is_empty() {
            return on_system!(self, system => system.carry(way, distance, balance, basis));
        }
        let across =
            |basis, part: &Self| part.carry(way, distance + (part.shift - self.shift).abs(), balance, basis);
        let mut parts = self.parts.iter();
        if way.1 { parts.try_rfold(basis, across) } else { parts.try_fold(basis, across) }
    }

    /// Writes the n×n transfer matrix by rows, good to the working precision in a norm.
    #[inline(always)]
    pub fn transfer_in<A>(&self, n: usize, lambda: A, distance: f64, balance: &Balance, matrix: &mut [A])
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        on_system!(self, system => system.transfer(n, lambda, distance, balance, matrix));
    }
}
