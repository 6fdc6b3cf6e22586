//! A result with its error.

use titchmarsh_numbers::Real;
use titchmarsh_weyl::Long;

use crate::frames::largest;
use crate::scalar::Scalar;

/// A matrix, by columns, with the absolute error of every entry.
#[derive(Clone, Debug)]
pub struct Value<T, E = T> {
    /// The entries.
    pub entries: Vec<T>,
    /// Their error.
    pub error: E,
}

impl Value<Long> {
    /// The nearest doubles, with an error that covers their rounding, their printing and their underflow.
    pub fn to_doubles(&self) -> Value<f64> {
        let entries: Vec<f64> = self.entries.iter().map(|&entry| f64::from_long(entry)).collect();
        let is_exact = self.error.log2_abs() == f64::NEG_INFINITY;
        let error = f64::from_long(self.error) + f64::EPSILON * largest(&entries);
        Value { entries, error: if is_exact { error } else { error.max(f64::MIN_POSITIVE) } }
    }
}
