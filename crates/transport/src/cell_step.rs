//! The step across a cell of the scalar equation, and the solutions within any cell.

use titchmarsh_numbers::{Amplitude, Cx, Field, Packed, Real};
use titchmarsh_operator::Role;

use crate::cell::GUARD_BITS;
use crate::table::Table;
use crate::{Algebra, AtPoint, Balance, Cell, Piece};

impl<T: Real> Cell<T> {
    /// The Taylor terms in s of a matrix of solutions z, each by rows. On a cell that is not tiny, the distance from a
    /// singular end goes as a power of s.
    pub(crate) fn expansion(&self, lambda: Cx<T>, distance: f64, balance: &Balance) -> Vec<Cx<T>> {
        let (n, mu) = (2 * self.nu(), lambda - Cx::from_f64(self.shift));
        let identity = |k: usize| Cx::from_f64(f64::from(k.is_multiple_of(n + 1)));
        if self.is_tiny {
            let mut transfer = vec![Cx::zero(); n * n];
            self.transfer_to_first_order(n, lambda, &mut transfer);
            let slope = transfer.iter().enumerate().map(|(k, &entry)| (entry - identity(k)).div_count(2));
            return (0..n * n).map(identity).chain(slope).collect();
        } else if let Some(coupled) = &self.coupled {
            let terms = self.flow_terms(coupled, distance, &coupled.roots(&balance.of_u));
            return self.flow(coupled).0.sums(mu, terms, terms.0 + 1);
        }
        self.expansion_in(self.nu(), &AtPoint(mu), distance)
    }

    /// The terms alone for the scalar equation, on a cell that is not tiny.
    #[inline(always)]
    pub(crate) fn expansion_in<G: Algebra<T>>(&self, nu: usize, algebra: &G, distance: f64) -> Vec<G::Entry> {
        let (n, piece) = (2 * nu, self.piece());
        // The sums take the terms in pairs.
        let mut terms = piece.expand_at(nu, algebra, piece.terms(distance, self.step_bits(distance)) | 1);
        // Entry (i, j) of the matrix for z is h^(j − i) times that for ζ.
        for (i, j) in (0..n * n).map(|k| (k / n, k % n)).filter(|(i, j)| i != j) {
            let power = self.step.powi(j as i32 - i as i32);
            terms
                .chunks_exact_mut(n * n)
                .for_each(|term| term[i * n + j] = algebra.times(term[i * n + j], power));
        }
        terms
    }

    /// The scaled system on this cell, with λ counted from `shift`.
    pub fn piece(&self) -> Piece<T> {
        let series = self.samples.iter().map(|sample| (sample.role, sample.lowest, &sample.series[..]));
        let (nu, shift) = (self.heights.len(), T::from_f64(self.shift));
        Piece::new(nu, series, self.step, self.root, shift, Some(self.bits + GUARD_BITS))
    }

    /// The table of a cell in doubles, unless it has a gauge or its step is of another kind.
    pub(crate) fn plain_table(&self) -> Option<&Table<T>> {
        (!self.is_tiny && self.gauge == 0 && self.coupled.is_none()).then(|| self.table())
    }

    #[inline]
    fn table(&self) -> &Table<T> {
        self.table.get().unwrap_or_else(|| self.new_table())
    }

    #[inline(never)]
    fn new_table(&self) -> &Table<T> {
        let bits = if T::BITS == f64::MANTISSA_DIGITS { T::BITS } else { self.step_bits(self.radius) };
        self.table.get_or_init(|| Table::new(&self.piece(), self.radius, bits))
    }

    /// Writes the n×n matrix, by rows, that takes z from the cell's left end to its right end.
    /// `distance` bounds |λ − shift|, and must not exceed the radius.
    #[inline(always)]
    pub fn transfer<A: Amplitude>(&self, n: usize, lambda: A, distance: f64, matrix: &mut [A])
    where
        A::Part: Packed<Element = T>,
    {
        let mu = lambda - A::from_f64(self.shift);
        if self.is_tiny {
            self.transfer_to_first_order(n, lambda, matrix);
        } else if const { T::HAS_RANGE_OF_DOUBLES } {
            self.table().evaluate(n, mu, matrix);
        } else {
            self.transfer_directly(n, mu, distance, matrix);
        }
    }

    /// The identity plus the integral of the flow's matrix.
    #[cold]
    #[inline(never)]
    fn transfer_to_first_order<A: Amplitude<Part: Packed<Element = T>>>(
        &self,
        n: usize,
        lambda: A,
        matrix: &mut [A],
    ) {
        let (nu, length) = (n / 2, A::from_f64(self.length));
        for (k, entry) in matrix.iter_mut().enumerate() {
            let (i, j) = (k / n, k % n);
            *entry = if j != i + 1 {
                A::from_f64(f64::from(i == j))
            } else if i < nu {
                length
            } else {
                -length
            };
        }
        let extent = if self.is_point() { A::one() } else { length };
        if self.profiles.iter().all(|profile| profile.role != Role::Weight) {
            matrix[(n - 1) * n] = -(lambda * extent);
        }
        for (sample, profile) in self.samples.iter().zip(&self.profiles) {
            let even = sample.series.iter().enumerate().step_by(2).map(|(k, c)| c.div_count(k + 1));
            let mean = if self.root.is_some() {
                T::from_f64(profile.centre)
            } else {
                even.fold(T::zero(), |sum, c| sum + c)
            };
            let integral = extent * A::from_element(mean);
            match sample.role {
                Role::Lower(a) => matrix[(n - 1 - a) * n + a] += integral,
                Role::Leading => matrix[(nu - 1) * n + nu] = integral,
                Role::Weight => matrix[(n - 1) * n] -= lambda * integral,
                Role::Coupling(_) => {}
            }
        }
    }

    #[inline(never)]
    fn transfer_directly<A: Amplitude<Part: Packed<Element = T>>>(
        &self,
        n: usize,
        mu: A,
        distance: f64,
        matrix: &mut [A],
    ) {
        matrix[..n * n].copy_from_slice(&self.piece().transfer_to(mu, distance, self.step_bits(distance)));
    }

    /// The bits that the Taylor terms of a step must have.
    fn step_bits(&self, distance: f64) -> u32 {
        // What one half leaves out grows across the other.
        let root = (self.size_within(distance) * self.inverse_leading).powf(0.5 / self.nu() as f64);
        let growth = std::f64::consts::LOG2_E * self.middle_reach.max(self.arm * root);
        self.bits + growth as u32
    }
}
