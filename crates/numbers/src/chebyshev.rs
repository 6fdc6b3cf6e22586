//! Chebyshev series Σ c_k T_k(t) on −1 ≤ t ≤ 1, from values at the zeros or at the extrema of T_n.

use crate::{Amplitude, Real};

/// The points of interpolation, from right to left.
#[derive(Clone, Debug)]
pub struct Nodes<T> {
    degree: usize,
    has_ends: bool,
    /// A whole turn in equal steps, among which is every T_k at every node.
    cosines: Vec<T>,
}

impl<T: Real> Nodes<T> {
    /// The n zeros of T_n.
    pub fn zeros(n: usize) -> Self {
        Self { degree: n, has_ends: false, ..Self::extrema(2 * n) }
    }

    /// The n + 1 extrema of T_n, which include both ends.
    pub fn extrema(n: usize) -> Self {
        let cosines = (0..2 * n).map(|j| T::pi().mul_count(j).div_count(n).sin_cos().1).collect();
        Self { degree: n, has_ends: true, cosines }
    }

    /// The place of a node among the cosines.
    fn angle(&self, index: usize) -> usize {
        if self.has_ends { index } else { 2 * index + 1 }
    }

    /// One node.
    pub fn node(&self, index: usize) -> T {
        self.cosines[self.angle(index)]
    }

    /// All the nodes, mapped to an interval.
    pub fn between(&self, lo: T, hi: T) -> impl Iterator<Item = T> {
        let (centre, radius) = ((lo + hi).div_count(2), (hi - lo).div_count(2));
        (0..self.degree + usize::from(self.has_ends)).map(move |index| centre + radius * self.node(index))
    }

    /// Writes the coefficients of the polynomial that has these values at the nodes.
    pub fn transform<A: Amplitude<Part = T>>(&self, values: &[A], series: &mut [A]) {
        // A constant is taken out first, so that the rounding of the sums is that of the variation.
        let (n, turn, base) = (self.degree, self.cosines.len(), values[0]);
        let weight = |is_halved: bool| T::from_f64(if is_halved { 1.0 } else { 2.0 }).div_count(n);
        series.fill(A::zero());
        for (j, &value) in values.iter().enumerate().skip(1) {
            let (value, step, mut angle) = ((value - base).times(weight(j == n)), self.angle(j), 0);
            for sum in series.iter_mut() {
                *sum = sum.add_times(value, self.cosines[angle]);
                angle = if angle + step < turn { angle + step } else { angle + step - turn };
            }
        }
        series.iter_mut().step_by(n).for_each(|sum| *sum = sum.div_count(2));
        series[0] += base;
    }

    /// The series through values at the nodes.
    pub fn series<A: Amplitude<Part = T>>(&self, values: impl IntoIterator<Item = A>) -> Series<A> {
        let values: Vec<A> = values.into_iter().collect();
        let mut series = values.clone();
        self.transform(&values, &mut series);
        Series(series)
    }
}

/// The coefficients c_k.
#[derive(Clone, Debug)]
pub struct Series<A>(Vec<A>);

impl<T: Real, A: Amplitude<Part = T>> Series<A> {
    /// The sum of the moduli of the last terms, which measures what the polynomial misses.
    pub fn tail(&self, terms: usize) -> T {
        self.0.iter().rev().take(terms).fold(T::zero(), |sum, c| sum + c.to_complex().abs())
    }

    /// The value, by Clenshaw's recurrence.
    pub fn value(&self, t: T) -> A {
        let step = |(next, after): (A, A), &c: &A| ((c - after).add_times(next, t + t), next);
        let (next, after) = self.0[1..].iter().rev().fold((A::zero(), A::zero()), step);
        (self.0[0] - after).add_times(next, t)
    }

    /// The integral from −1 to t, by 2 ∫ T_k = T_{k+1}/(k + 1) − T_{k−1}/(k − 1).
    pub fn integral(&self, t: T) -> A {
        let c = |k: usize| self.0.get(k).map_or(A::zero(), |&c| if k == 0 { c + c } else { c });
        let term = |k: usize| if k == 0 { A::zero() } else { (c(k - 1) - c(k + 1)).div_count(2 * k) };
        let primitive = Self((0..=self.0.len()).map(term).collect());
        primitive.value(t) - primitive.value(-T::one())
    }
}

#[test]
fn series_have_the_values_and_integrals_of_their_functions() {
    for nodes in [Nodes::<f64>::zeros(18), Nodes::extrema(17)] {
        let series = nodes.series(nodes.between(1.0, 3.0).map(f64::exp));
        assert!(series.tail(2) < 1e-13);
        for t in [-1.0, -0.3, 0.6, 1.0] {
            assert!((series.value(t) - (2.0 + t).exp()).abs() < 1e-13);
            assert!((series.integral(t) - ((2.0 + t).exp() - 1_f64.exp())).abs() < 1e-13);
        }
    }
    let nodes = Nodes::<f64>::extrema(3);
    assert!((nodes.series(nodes.between(-1.0, 1.0).map(|t| t.powi(3))).value(0.2) - 0.008).abs() < 1e-15);
}
