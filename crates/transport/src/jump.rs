//! A point mass, across which V jumps.

use titchmarsh_numbers::{Amplitude, Packed, Real};
use titchmarsh_operator::Hamiltonian;

use crate::Cell;

impl<T: Real> Cell<T> {
    /// The rounding of the jump in a norm with these weights of U, for |λ − shift| and |λ| up to a distance and a modulus.
    pub(crate) fn noise_of_jump(&self, of_u: &[f64], [distance, modulus]: [f64; 2], epsilon: f64) -> f64 {
        let Some(coupled) = &self.coupled else {
            let terms = self.profiles[0].noise
                + modulus * self.profiles[1].noise
                + epsilon * (self.size_within(distance) + modulus * self.weight);
            return terms / of_u[0];
        };
        let (n, mut rows) = (2 * coupled.system.size, vec![0.0; coupled.system.size]);
        for own in coupled.system.elements.iter().filter(|own| 2 * own.row >= n && 2 * own.column < n) {
            let (profile, a) = (&self.profiles[own.term], n - 1 - own.row);
            let noise =
                (profile.noise + epsilon * profile.size()) * if own.has_lambda { modulus } else { 1.0 };
            rows[a] += own.factor.abs() * noise / (of_u[a] * of_u[own.column]).sqrt();
        }
        rows.into_iter().fold(0.0, f64::max)
    }

    /// Writes the transfer matrix of channels by rows. It is the identity plus the integral of the flow, whose square is zero.
    #[cold]
    #[inline(never)]
    pub(crate) fn jump<A>(&self, system: &Hamiltonian, lambda: A, matrix: &mut [A])
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (n, strengths): (_, Vec<T>) = (2 * system.size, self.series().map(|own| own.1[0]).collect());
        matrix
            .iter_mut()
            .enumerate()
            .for_each(|(k, entry)| *entry = A::from_f64(f64::from(k % (n + 1) == 0)));
        for own in &system.elements {
            let part = A::from_element(strengths[own.term] * T::from_f64(own.factor));
            matrix[own.row * n + own.column] += if own.has_lambda { part * lambda } else { part };
        }
    }
}
