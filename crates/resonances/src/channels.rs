//! The modes of a frozen system at complex x and λ.

use std::sync::Arc;

use titchmarsh_ends::{LEAST_RATE, Response};
use titchmarsh_numbers::{Cx, Field, Square};
use titchmarsh_operator::{Exponents, Hamiltonian, Magnitudes, Survey};

/// Where each coefficient of a system stands in its flow.
#[derive(Debug)]
pub(crate) struct Places {
    pub system: Arc<Hamiltonian>,
    /// For each coefficient the rows, the columns and the factors.
    entries: Vec<Vec<(usize, usize, f64)>>,
    /// Whether each stands in A.
    pub has_lambda: Vec<bool>,
}

/// What the eigenvalues and vectors of a flow tell.
#[derive(Debug)]
pub(crate) struct Modes {
    /// The coefficients.
    pub values: Vec<Cx<f64>>,
    pub outgoing: Vec<Cx<f64>>,
    pub has_wave: bool,
    /// For each coefficient, about the reciprocal of the change that would close the gap.
    pub couplings: Vec<f64>,
}

impl Places {
    /// There are none for the scalar equation.
    pub fn new(survey: &Survey) -> Option<Arc<Self>> {
        let (system, count) = (survey.operator.system.clone()?, survey.operator.coefficients.len());
        let (mut entries, mut has_lambda) = (vec![Vec::new(); count], vec![false; count]);
        for own in &system.elements {
            entries[own.term].push((own.row, own.column, own.factor));
            has_lambda[own.term] = own.has_lambda;
        }
        Some(Arc::new(Self { system, entries, has_lambda }))
    }

    /// The modes whose outgoing exponents are near the given ones, or else those that decay for λ + i0.
    pub fn modes(&self, values: &[Cx<f64>], near: &[Cx<f64>]) -> Option<Modes> {
        let mut flow = Square::diagonal(2 * self.system.size, Cx::zero());
        for own in &self.system.elements {
            flow[(own.row, own.column)] += values[own.term].scale(own.factor);
        }
        let roots = Magnitudes::of(&flow).roots(LEAST_RATE);
        let all = Exponents::continued(&flow, &roots, near)?;
        let response = Response::new(&all, &roots);
        let coupling = |entries: &Vec<(usize, usize, f64)>| {
            response.to(entries.iter().map(|&(i, j, factor)| (i, j, factor.abs())))
        };
        Some(Modes {
            values: values.to_vec(),
            outgoing: all.values.iter().zip(&all.decays).filter(|own| *own.1).map(|own| *own.0).collect(),
            has_wave: all.waves > 0,
            couplings: self.entries.iter().map(coupling).collect(),
        })
    }

    /// Bounds on the flow, for these sizes of the coefficients and of λ.
    pub fn bounds(&self, sizes: &[f64], modulus: f64) -> Magnitudes {
        let size = |own: &titchmarsh_operator::Element| {
            (
                own.row,
                own.column,
                (own.factor * sizes[own.term]).abs() * if own.has_lambda { modulus } else { 1.0 },
            )
        };
        let entries = self.system.elements.iter().map(size).filter(|entry| entry.2 != 0.0);
        Magnitudes { size: self.system.size, entries: entries.collect() }
    }

    /// What a change of a coefficient by one does to the flow, for |λ| = `modulus`, where z_j is multiplied by `roots[j]`.
    pub fn sensitivity(&self, term: usize, roots: &[f64], modulus: f64) -> f64 {
        let row = |entries: &[(usize, usize, f64)]| {
            entries.iter().map(|&(i, j, factor)| factor.abs() * roots[i] / roots[j]).sum::<f64>()
        };
        let rows = self.entries[term].chunk_by(|a, b| a.0 == b.0);
        rows.map(row).fold(0.0, f64::max) * if self.has_lambda[term] { modulus } else { 1.0 }
    }
}
