//! The exponents of a series in powers of 1/x: all sums of a few given ones, up to some order.

use std::collections::BTreeMap;

use titchmarsh_formula::{Expansion, WHOLE_ORDER};
use titchmarsh_numbers::Real;

/// The exponents, rising from zero.
#[derive(Clone, Debug)]
pub(super) struct Lattice<T> {
    /// In fixed point.
    pub orders: Vec<i64>,
    pub exponents: Vec<T>,
    /// For each, the places of the pairs of positive exponents whose sum it is, in both orders.
    pub pairs: Vec<Vec<[usize; 2]>>,
    /// For each, the place of the one that is less by one.
    pub before: Vec<Option<usize>>,
}

impl<T: Real> Lattice<T> {
    /// The sums of positive exponents, each given with its order. Where they are many, they end before `powers`.
    pub(super) fn new(generators: impl Iterator<Item = (i64, T)>, powers: usize) -> Self {
        let generators: BTreeMap<i64, T> = generators.collect();
        let (mut waiting, mut orders, mut exponents) =
            (BTreeMap::from([(0, T::zero())]), Vec::new(), Vec::new());
        while orders.len() < Expansion::<T>::most_terms(powers)
            && let Some((order, exponent)) = waiting.pop_first()
        {
            orders.push(order);
            exponents.push(exponent);
            for (step, &own) in generators.range(..=powers as i64 * WHOLE_ORDER - order) {
                waiting.entry(order + step).or_insert_with(|| exponent + own);
            }
        }
        let place = |order: i64| orders.binary_search(&order).ok();
        let pairs = (0..orders.len())
            .map(|n| (1..n).filter_map(|i| Some([i, place(orders[n] - orders[i])?])).collect());
        let before = orders.iter().map(|order| place(order - WHOLE_ORDER)).collect();
        Self { pairs: pairs.collect(), before, orders, exponents }
    }

    /// The same in another scalar.
    pub(super) fn map<S>(self, convert: fn(T) -> S) -> Lattice<S> {
        let Self { orders, exponents, pairs, before } = self;
        Lattice { orders, exponents: exponents.into_iter().map(convert).collect(), pairs, before }
    }

    pub(super) fn len(&self) -> usize {
        self.orders.len()
    }

    pub(super) fn place(&self, order: i64) -> Option<usize> {
        self.orders.binary_search(&order).ok()
    }

    /// A positive number to the first `count` exponents.
    pub(super) fn powers(&self, base: T, count: usize) -> Vec<T> {
        let mut powers: Vec<T> = Vec::with_capacity(count);
        for (n, pairs) in self.pairs[..count].iter().enumerate() {
            powers.push(match pairs.first() {
                Some(&[i, j]) => powers[i] * powers[j],
                None if self.orders[n] % WHOLE_ORDER == 0 => base.powi((self.orders[n] / WHOLE_ORDER) as i32),
                None => base.pow(self.exponents[n]),
            });
        }
        powers
    }
}

#[test]
fn the_sums_of_one_and_five_halves() {
    let lattice = Lattice::new([(WHOLE_ORDER, 1.0), (5 * WHOLE_ORDER / 2, 2.5)].into_iter(), 4);
    assert_eq!(lattice.exponents, [0.0, 1.0, 2.0, 2.5, 3.0, 3.5, 4.0]);
    assert_eq!(lattice.powers(4.0, 7), [1.0, 4.0, 16.0, 32.0, 64.0, 128.0, 256.0]);
    assert_eq!(
        (&lattice.pairs[5][..], lattice.before[5], lattice.before[3]),
        (&[[1, 3], [3, 1]][..], Some(3), None)
    );
}
