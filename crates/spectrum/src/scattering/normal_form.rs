//! The channels −(p y′)′ + q y = λ w y as u″ = (Q − λ W) u.
//!
//! With r_j = 1/p_jj and y_j = √r_j u_j, that has W_ij = √(r_i r_j) w_ij and Q_ij = √(r_i r_j) q_ij + δ_ij (h_j² − h_j′),
//! where h = r′/2r. It holds where p is diagonal.

use std::collections::BTreeMap;

use titchmarsh_formula::{Function, Value};
use titchmarsh_numbers::Real;
use titchmarsh_operator::{Operator, Role};

/// A matrix of the equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    Potential,
    Weight,
    /// 1/p.
    Inverse,
}

/// An entry on or above the diagonal of one.
pub(super) type Entry = (Part, usize, usize);

/// For each entry, the coefficients in it with their factors. `None` stands for one.
#[derive(Clone, Debug)]
pub(super) struct Placement(Vec<(Entry, Option<usize>, f64)>);

/// The equation in any kind of value.
pub(super) struct NormalForm<V> {
    /// Those of Q and W, and those of 1/p off its diagonal, over √(r_i r_j).
    pub entries: BTreeMap<Entry, V>,
    /// √r and h of each channel.
    pub leading: Vec<[V; 2]>,
    /// h² − h′ of each channel.
    pub corrections: Vec<V>,
}

impl Placement {
    /// That of a scalar equation or of channels, of order 2.
    pub(super) fn of(operator: &Operator) -> Self {
        let Some(system) = &operator.system else {
            let term = |role: Role| operator.coefficients.iter().position(|own| own.0 == role);
            let roles = [
                (Part::Potential, Role::Lower(0)),
                (Part::Weight, Role::Weight),
                (Part::Inverse, Role::Leading),
            ];
            return Self(roles.map(|(part, role)| ((part, 0, 0), term(role), 1.0)).to_vec());
        };
        let size = system.size;
        let placed = system.elements.iter().filter_map(|element| {
            let (i, j, factor) = element.in_hamiltonian(size);
            let (entry, sign) = match element.has_lambda {
                _ if i >= size => ((Part::Inverse, i - size, j - size), 1.0),
                true => ((Part::Weight, i, j), 1.0),
                false => ((Part::Potential, i, j), -1.0),
            };
            (i <= j).then_some((entry, Some(element.term), sign * factor))
        });
        Self(placed.collect())
    }

    /// The coefficients in a diagonal entry, with their factors.
    pub(super) fn on_diagonal(&self, part: Part, j: usize) -> impl Iterator<Item = (Option<usize>, f64)> {
        self.0.iter().filter(move |own| own.0 == (part, j, j)).map(|own| (own.1, own.2))
    }

    /// The normal form from the values of the coefficients.
    pub(super) fn normal_form<T: Real, V: Value<T> + Clone>(
        &self,
        values: &[V],
        derivative: &dyn Fn(&V) -> V,
    ) -> NormalForm<V> {
        let (mut entries, number) =
            (BTreeMap::<Entry, V>::new(), |value: f64| V::constant(T::from_f64(value)));
        for &(entry, term, factor) in &self.0 {
            let own = term.map_or_else(|| number(factor), |term| values[term].times(&number(factor)));
            entries.entry(entry).and_modify(|sum| *sum = sum.plus(&own)).or_insert(own);
        }
        let diagonal = (0..).map_while(|j| entries.remove(&(Part::Inverse, j, j)));
        let leading: Vec<_> = diagonal
            .map(|r| [r.apply(Function::Sqrt), derivative(&r).over(&r).times(&number(0.5))])
            .collect();
        for ((_, i, j), value) in &mut entries {
            *value = value.times(&leading[*i][0]).times(&leading[*j][0]);
        }
        for ((_, i, j), value) in entries.range_mut((Part::Inverse, 0, 0)..) {
            *value = value.over(&leading[*i][0].times(&leading[*j][0]).whole_power(2));
        }
        let corrections: Vec<V> = leading.iter().map(|[_, h]| h.times(h).minus(&derivative(h))).collect();
        for (j, own) in corrections.iter().enumerate() {
            entries
                .entry((Part::Potential, j, j))
                .and_modify(|sum| *sum = sum.plus(own))
                .or_insert(own.clone());
        }
        NormalForm { entries, leading, corrections }
    }
}
