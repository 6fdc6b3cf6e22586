//! A Hamiltonian system on a cell: the entries of its flow, and the hypothesis of Theorem 8 that A is semidefinite.

use std::sync::Arc;

use titchmarsh_numbers::{Ball, Cx, Field};
use titchmarsh_operator::{Element, Hamiltonian, Operator, Role};

use crate::expression::Values;
use crate::matrix::Matrix;
use crate::polar::Polar;
use crate::range::Range;

/// The most entries of U. The work of a step grows like the cube of their number.
pub(crate) const MAX_SIZE: usize = 16;

/// The places of a system's coefficients, and the role by which each is known.
#[derive(Clone, Debug)]
pub(crate) struct System {
    pub places: Arc<Hamiltonian>,
    roles: Arc<[Role]>,
}

impl System {
    /// There is none for the scalar equation.
    pub fn of(operator: &Operator) -> Option<Self> {
        let roles = operator.coefficients.iter().map(|own| own.0).collect();
        Some(Self { places: operator.system.clone()?, roles })
    }

    /// A coefficient times a factor, unless it is zero.
    fn part(&self, values: &Values, term: usize, factor: f64) -> Option<Polar> {
        let (_, polar) = values.couplings.iter().find(|own| own.0 == self.roles[term])?;
        Some(if factor == 1.0 {
            *polar
        } else {
            polar.times(Polar::constant(Cx::<Ball<1>>::from_f64(factor)))
        })
    }

    /// The entries of the flow of z = (U_1, …, U_m, V_m, …, V_1) that are not zero, for values that include λ.
    pub fn flow(&self, values: &Values) -> Vec<(usize, usize, Polar)> {
        let entry = |elements: &[Element]| {
            let parts = elements.iter().filter_map(|own| self.part(values, own.term, own.factor));
            Some((elements[0].row, elements[0].column, parts.reduce(Polar::plus)?))
        };
        self.places.entries().filter_map(entry).collect()
    }

    /// Whether A is real and positive semidefinite. Its diagonal must not be negative, and the rows that have other
    /// entries must have positive pivots once that diagonal is scaled to one.
    pub fn is_semidefinite(&self, values: &Values) -> bool {
        let (m, n) = (self.places.size, 2 * self.places.size);
        let mut a: Vec<Option<Polar>> = vec![None; n * n];
        for own in self.places.elements.iter().filter(|own| own.has_lambda) {
            let (i, j, factor) = own.in_hamiltonian(m);
            a[i * n + j] =
                a[i * n + j].into_iter().chain(self.part(values, own.term, factor)).reduce(Polar::plus);
        }
        let scaled = |i: usize, j: usize| {
            let Some(entry) = a[i * n + j].filter(|_| i != j) else {
                return Some(Cx::from_f64(f64::from(i == j)));
            };
            let roots = a[i * n + i]?.times(a[j * n + j]?).power(Range::point(0.5), Some((1, 2).into()))?;
            let range = entry.is_real.then_some(entry.times(roots.recip()?).parts().0)?;
            range.is_finite().then(|| Cx::real(range.ball()))
        };
        let entries: Option<Vec<_>> = (0..n * n).map(|k| scaled(k / n, k % n)).collect();
        a.iter().step_by(n + 1).flatten().all(|entry| entry.is_not_negative())
            && entries.is_some_and(|entries| {
                Matrix { rows: n, columns: n, entries }.negative_eigenvalues() == Some(0)
            })
    }
}
