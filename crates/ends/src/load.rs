//! The coefficients as the repeated diagonalization takes them.

use titchmarsh_diagonalize::Series;
use titchmarsh_numbers::Amplitude;
use titchmarsh_operator::Role;

/// Fills a series with the coefficients' Taylor series at λ, and returns q − λ w at their centre.
#[inline(always)]
pub fn load<'a, K: Copy + 'a, A: Amplitude>(
    series: &mut Series<A>,
    stages: usize,
    coefficients: impl Iterator<Item = (Role, &'a [K])> + Clone,
    lambda: A,
    convert: impl Fn(K) -> A,
) -> A {
    let has = |wanted: Role| coefficients.clone().any(|(role, _)| role == wanted);
    let (lower, inverse) = series.prepare(stages, has(Role::Leading));
    let nu = lower.len() / (stages + 1);
    for (role, jet) in coefficients.clone() {
        for (k, &coefficient) in jet.iter().enumerate().take(stages + 1) {
            match role {
                Role::Lower(a) => lower[k * nu + a] = convert(coefficient),
                Role::Leading => inverse[k] = convert(coefficient),
                Role::Weight => lower[k * nu] -= lambda * convert(coefficient),
                Role::Coupling(_) => {}
            }
        }
    }
    if !has(Role::Weight) {
        lower[0] -= lambda;
    }
    lower[0]
}
