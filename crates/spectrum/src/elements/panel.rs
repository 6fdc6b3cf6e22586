//! One Gauss sum of every product u_i v_j, with u = y and v = w F y, and what it may be off by.
//!
//! m nodes integrate the product exactly if each factor is a polynomial of a degree below m. So the last two
//! Legendre coefficients of each factor judge all products at once.

use titchmarsh_numbers::{Packed, Real, gauss};

/// The nodes and weights of Gauss's rule on [0, 1].
pub(super) struct Rule<S> {
    pub nodes: Vec<(S, S)>,
    /// For each node, its factors in the last two Legendre coefficients.
    last: Vec<[S; 2]>,
}

impl<S: Real> Rule<S> {
    /// A rule that resolves a phase of 12 to 2^−bits.
    pub(super) fn new(bits: u32) -> Self {
        let count = 15 + bits as usize / 3;
        let (nodes, half) = (gauss::rule::<S>(count, bits), S::from_f64(0.5));
        let last = |&(x, weight): &(S, S)| gauss::legendre(count - 1, x).map(|p| p * weight.mul_count(count));
        Self {
            nodes: nodes.iter().map(|&(x, weight)| (half - half * x, half * weight)).collect(),
            last: nodes.iter().map(last).collect(),
        }
    }

    /// How far some components are from polynomials, given their values node by node.
    fn remainder(&self, values: &[S]) -> S {
        let width = values.len() / self.last.len();
        let of = |c: usize| {
            let terms = values[c..].iter().step_by(width).zip(&self.last);
            let [a, b] = terms
                .fold([S::zero(); 2], |[a, b], (&value, last)| [a + value * last[0], b + value * last[1]]);
            a.abs() + b.abs()
        };
        (0..width).map(of).fold(S::zero(), |sum, own| sum + own)
    }
}

/// The components of one factor node by node, and their error at each node.
#[derive(Clone)]
pub(super) struct Factor<S> {
    pub values: Vec<S>,
    pub errors: Vec<S>,
}

/// What a panel adds to one row at most.
#[derive(Clone, Copy, Debug)]
pub(super) struct Share<S> {
    /// The integral of |u_i| times the largest |v_j|.
    pub size: S,
    /// The error that the factors bring.
    pub noise: S,
    /// The error of the rule.
    pub truncation: S,
}

/// Where a panel lies.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub ray: usize,
    /// Its octave of the ray, if that has any.
    pub octave: Option<usize>,
    /// Its least and its greatest t.
    pub ends: [f64; 2],
    /// How often it has been halved for its error.
    pub depth: usize,
}

impl Extent {
    pub(super) fn halves(self) -> Option<[Self; 2]> {
        let [a, b] = self.ends;
        let (middle, can_split) = (a.midpoint(b), b - a > (1e-14 * b).max(1e-100 * f64::from(a == 0.0)));
        can_split.then(|| [[a, middle], [middle, b]].map(|ends| Self { ends, ..self }))
    }
}

/// The values on a panel.
pub(super) struct Panel<S> {
    pub extent: Extent,
    /// For each row.
    pub shares: Vec<Share<S>>,
    rows: Vec<Vec<S>>,
    /// With the weights of the rule in them.
    columns: Vec<Vec<S>>,
}

/// The sum of the absolute values at each node.
fn moduli<S: Real>(factor: &Factor<S>) -> impl Iterator<Item = S> {
    let nodes = factor.values.chunks(factor.values.len() / factor.errors.len());
    nodes.map(|node| node.iter().fold(S::zero(), |sum, value| sum + value.abs()))
}

impl<S: Real> Panel<S> {
    /// Without a rule there is one node. `hidden` bounds the part of each v that the nodes may miss.
    pub(super) fn new(
        extent: Extent,
        (rule, weights): (Option<&Rule<S>>, &[S]),
        [rows, mut columns]: [Vec<Factor<S>>; 2],
        hidden: S,
    ) -> Self {
        let remainder = |factor: &Factor<S>| rule.map_or(S::zero(), |rule| rule.remainder(&factor.values));
        // At each node the largest v and its largest error.
        let (mut tops, mut unresolved) = (vec![[S::zero(); 2]; weights.len()], S::zero());
        for column in &mut columns {
            for ((top, size), &error) in tops.iter_mut().zip(moduli(column)).zip(&column.errors) {
                // A size that is not a number must show.
                *top = [if size.is_finite() { size.larger(top[0]) } else { size }, error.larger(top[1])];
            }
            unresolved = unresolved.larger(remainder(column));
            let width = column.values.len() / weights.len();
            column.values.iter_mut().enumerate().for_each(|(k, value)| *value *= weights[k / width]);
        }
        let share = |row: &Factor<S>| {
            let (mut share, own) =
                (Share { size: S::zero(), noise: S::zero(), truncation: S::zero() }, remainder(row));
            for (((u, &error), &[v, its]), &weight) in moduli(row).zip(&row.errors).zip(&tops).zip(weights) {
                share.size += weight * u * v;
                share.noise += weight * (error * v + (u + error) * its);
                share.truncation += weight * (own * v + u * (unresolved + hidden));
            }
            share
        };
        let values = |factors: Vec<Factor<S>>| factors.into_iter().map(|factor| factor.values).collect();
        Self {
            extent,
            shares: rows.iter().map(share).collect(),
            rows: values(rows),
            columns: values(columns),
        }
    }

    /// Adds its sums to those of a row, which has both parts of each entry if the factors have.
    pub(super) fn add_to(&self, row: usize, sums: &mut [S]) {
        let (u, is_complex) = (&self.rows[row], sums.len() > self.columns.len());
        for (j, v) in self.columns.iter().enumerate() {
            let (mut even, mut odd, mut cross) = (S::zero(), S::zero(), S::zero());
            for (u, v) in u.as_chunks::<2>().0.iter().zip(v.as_chunks::<2>().0) {
                (even, odd) = (even + u[0] * v[0], odd + u[1] * v[1]);
                if is_complex {
                    cross += u[0] * v[1] - u[1] * v[0];
                }
            }
            if is_complex {
                (sums[2 * j], sums[2 * j + 1]) = (sums[2 * j] + (even + odd), sums[2 * j + 1] + cross);
            } else {
                sums[j] +=
                    even + odd + if u.len() % 2 == 1 { u[u.len() - 1] * v[u.len() - 1] } else { S::zero() };
            }
        }
    }
}

#[test]
fn the_last_coefficients_tell_a_smooth_factor_from_a_kink() {
    let rule = Rule::<f64>::new(52);
    let of = |f: fn(f64) -> f64| rule.remainder(&rule.nodes.iter().map(|node| f(node.0)).collect::<Vec<_>>());
    assert!(of(|t| (12.0 * t).sin()) < 1e-14 && of(|t| (t - 0.3).abs()) > 1e-3);
    let sum: f64 = rule.nodes.iter().map(|&(t, weight)| weight * (12.0 * t).sin().powi(2)).sum();
    assert!((sum - 0.5 + 24_f64.sin() / 48.0).abs() < 1e-15);
}
