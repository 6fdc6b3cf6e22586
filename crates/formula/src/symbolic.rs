//! Constants in exact arithmetic: sums of fractions times whole powers of constant nodes, such as π/2 − L.

use std::collections::BTreeMap;

use num_rational::Rational64;
use num_traits::{CheckedAdd, CheckedMul, One, Zero};

/// A constant with more terms or higher powers is not worked out.
const MAX_SIZE: usize = 16;

/// The exponent of each node, none of which is zero.
pub(crate) type Monomial = BTreeMap<usize, i32>;

/// The factor of each monomial, none of which is zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Symbolic(pub BTreeMap<Monomial, Rational64>);

impl Symbolic {
    pub fn fraction(value: Rational64) -> Self {
        Self((!value.is_zero()).then(|| (Monomial::new(), value)).into_iter().collect())
    }

    /// The value of a node, taken as an unknown.
    pub fn node(index: usize) -> Self {
        Self([([(index, 1)].into(), Rational64::one())].into())
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn negated(&self) -> Self {
        Self(self.0.iter().map(|(monomial, factor)| (monomial.clone(), -factor)).collect())
    }

    /// `self + a b`, unless it grows too large.
    pub fn add_product(mut self, a: &Self, b: &Self) -> Option<Self> {
        for ((first, x), (second, y)) in a.0.iter().flat_map(|a| b.0.iter().map(move |b| (a, b))) {
            let mut monomial = first.clone();
            second.iter().for_each(|(&node, power)| *monomial.entry(node).or_default() += power);
            monomial.retain(|_, power| *power != 0);
            monomial.values().all(|power| power.unsigned_abs() as usize <= MAX_SIZE).then_some(())?;
            let sum = self.0.entry(monomial).or_default();
            *sum = sum.checked_add(&x.checked_mul(y)?).filter(|sum| *sum.numer() > i64::MIN)?;
        }
        self.0.retain(|_, factor| !factor.is_zero());
        (self.0.len() <= MAX_SIZE).then_some(self)
    }

    fn single(&self) -> Option<(&Monomial, &Rational64)> {
        self.0.first_key_value().filter(|_| self.0.len() == 1)
    }

    /// The reciprocal of a single term.
    pub fn recip(&self) -> Option<Self> {
        let (monomial, factor) = self.single()?;
        Some(Self([(monomial.iter().map(|(&node, power)| (node, -power)).collect(), factor.recip())].into()))
    }

    /// The fraction by which this is a multiple of a node.
    pub fn multiple_of(&self, node: usize) -> Option<Rational64> {
        self.single().filter(|(monomial, _)| **monomial == [(node, 1)].into()).map(|(_, factor)| *factor)
    }
}
