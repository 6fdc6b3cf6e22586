//! Matrices on their way to Python: flat, row by row, in doubles or in decimal text.

use pyo3::prelude::*;
use titchmarsh::nalgebra::Scalar;
use titchmarsh::{Complex, Complex64, DMatrix, Estimate, Gradient};

/// One number. Python reads the texts as `Decimal`.
#[derive(IntoPyObject)]
pub enum Entry {
    Real(f64),
    Complex(Complex64),
    Decimal(String),
    ComplexDecimal((String, String)),
}

pub trait IntoEntry: Scalar + Send {
    fn entry(self) -> Entry;
}

impl IntoEntry for f64 {
    fn entry(self) -> Entry {
        Entry::Real(self)
    }
}

impl IntoEntry for Complex64 {
    fn entry(self) -> Entry {
        Entry::Complex(self)
    }
}

impl IntoEntry for String {
    fn entry(self) -> Entry {
        Entry::Decimal(self)
    }
}

impl IntoEntry for Complex<String> {
    fn entry(self) -> Entry {
        Entry::ComplexDecimal((self.re, self.im))
    }
}

pub fn entries(matrix: &DMatrix<impl IntoEntry>) -> Vec<Entry> {
    matrix.transpose().iter().cloned().map(IntoEntry::entry).collect()
}

/// A value and its error.
#[derive(IntoPyObject)]
pub struct Measured {
    pub value: Vec<Entry>,
    pub error: Entry,
}

/// The same with its derivatives, if they were asked for.
#[derive(IntoPyObject)]
pub struct Differentiated {
    pub main: Measured,
    pub gradient: Option<Measured>,
}

impl Measured {
    pub fn matrix(value: &DMatrix<impl IntoEntry>, error: impl IntoEntry) -> Self {
        Self { value: entries(value), error: error.entry() }
    }

    pub fn scalar(value: impl IntoEntry, error: impl IntoEntry) -> Self {
        Self { value: vec![value.entry()], error: error.entry() }
    }

    /// The derivatives of a matrix, one after the other.
    pub fn matrices(gradient: Gradient<DMatrix<impl IntoEntry>, impl IntoEntry>) -> Self {
        Self { value: gradient.value.iter().flat_map(entries).collect(), error: gradient.error.entry() }
    }

    /// Those of a number.
    pub fn scalars(gradient: Gradient<impl IntoEntry, impl IntoEntry>) -> Self {
        Self {
            value: gradient.value.into_iter().map(IntoEntry::entry).collect(),
            error: gradient.error.entry(),
        }
    }

    pub fn of(estimate: Estimate<impl IntoEntry, impl IntoEntry>) -> Self {
        Self::matrix(&estimate.value, estimate.error)
    }
}
