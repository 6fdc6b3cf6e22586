//! The asymptotic series of M = V U⁻¹ for channels of order 2 whose p and w are multiples of I.
//!
//! With Q = q − λ w and g = 1/p, Riccati's equation is M′ = Q − g M². In the eigenvectors of q at X, which serve every λ,
//! stage 0 is diagonal, with s_a = −√(Q_aa/g). The Sylvester equation of [`crate::BlockSeries`] then divides entry (a, b)
//! by g (s_a + s_b), and as M is symmetric half of the products in M² are the transposes of the others. Nothing
//! branches on a value, so the lanes may hold different λ.

use titchmarsh_numbers::{Amplitude, Field, LargeMatrix, Packed, Read, Square};

/// The Taylor coefficients in (x − X) · rate, one for stage 0 and one for each later stage.
#[derive(Clone, Debug)]
pub struct AdiabaticSeries {
    /// Those of q, of which the first is diagonal to rounding.
    pub potential: Vec<Square<f64>>,
    /// Those of w.
    pub weight: Vec<f64>,
    /// Those of 1/p.
    pub inverse: Vec<f64>,
    /// The rate.
    pub rate: f64,
}

/// Writes the first coefficients of M², from as many of M. The last of those is zero.
#[inline(always)]
fn square<A: Amplitude>(n: usize, m: &[A], squares: &mut [A]) {
    let (size, last) = (n * n, m.len() / (n * n) - 1);
    let dense: Vec<LargeMatrix> = if LargeMatrix::suits::<A>(n) {
        m.chunks(size).map(|own| LargeMatrix::of(n, own)).collect()
    } else {
        Vec::new()
    };
    for (k, sum) in squares.chunks_exact_mut(size).enumerate() {
        sum.fill(A::zero());
        for j in usize::from(k == last)..=k / 2 {
            let share = A::Part::from_f64(if 2 * j == k { 0.5 } else { 1.0 });
            if LargeMatrix::suits::<A>(n) {
                for (sum, entry) in sum.iter_mut().zip(dense[j].times(Read::Plain, &dense[k - j]).entries()) {
                    *sum = sum.add_times(entry, share);
                }
                continue;
            }
            for (sums, column) in sum.chunks_exact_mut(n).zip(m[(k - j) * size..].chunks_exact(n)) {
                for (sum, row) in sums.iter_mut().zip(m[j * size..].chunks_exact(n)) {
                    let mut product = A::zero();
                    for c in 0..n {
                        product = product.add_product(row[c], column[c]);
                    }
                    *sum = sum.add_times(product, share);
                }
            }
        }
        for b in 0..n {
            for a in 0..=b {
                let mirrored = sum[a * n + b];
                sum[b * n + a] += mirrored;
            }
        }
    }
}

impl AdiabaticSeries {
    /// M at X, and the norm of its last correction in which entry (a, b) is divided by √|s_a s_b|. `roots` are the s_a,
    /// which need not have their derivative by λ.
    #[inline(never)]
    pub fn sum<A: Amplitude>(&self, lambda: A, roots: &[A]) -> (Vec<A>, A::Part) {
        let (n, size, stages) = (roots.len(), roots.len().pow(2), self.potential.len() - 1);
        let [mut m, mut squares] = [(); 2].map(|()| vec![A::zero(); (stages + 1) * size]);
        let (mut inverse_gaps, mut last) = (vec![A::zero(); size], A::Part::zero());
        A::Part::vectorized(
            #[inline(always)]
            || {
                let (real, g) = (A::Part::from_f64, A::Part::from_f64(self.inverse[0]));
                for (a, &s) in roots.iter().enumerate() {
                    let own = A::from_f64(self.potential[0][(a, a)]).add_times(lambda, real(-self.weight[0]));
                    m[a * n + a] = (s + own / s.times(g)).times(real(0.5));
                    for b in 0..=a {
                        inverse_gaps[a * n + b] = (m[a * n + a] + m[b * n + b]).times(g).recip();
                    }
                }
                for stage in 1..=stages {
                    square(n, &m[..(stage + 1) * size], &mut squares[..(stage + 1) * size]);
                    for k in (0..=stage).rev() {
                        let (q, own) = (self.potential[k].entries(), lambda.times(real(self.weight[k])));
                        let varying = self.inverse[..=k].iter().rposition(|&c| c != 0.0).unwrap_or(0);
                        for b in 0..n {
                            for a in 0..=b {
                                let place = b * n + a;
                                let mut residual = A::from_f64(q[place]);
                                if a == b {
                                    residual -= own;
                                }
                                for j in 0..=varying {
                                    residual = residual
                                        .add_times(squares[(k - j) * size + place], real(-self.inverse[j]));
                                }
                                if k < stage {
                                    residual = residual.add_times(
                                        m[(k + 1) * size + place],
                                        real(-self.rate * (k + 1) as f64),
                                    );
                                }
                                let change = residual * inverse_gaps[place];
                                m[k * size + place] += change;
                                m[k * size + a * n + b] = m[k * size + place];
                                if k == 0 && stage == stages {
                                    let scale = roots[a].square().root() * roots[b].square().root();
                                    last += (change.square() / scale).mul_count(if a == b { 1 } else { 2 });
                                }
                            }
                        }
                    }
                }
                last = last.root();
            },
        );
        m.truncate(size);
        (m, last)
    }
}

/// For y″ = x y the series of y′/y is −√x − 1/(4x) + 5/(32 x^(5/2)) − 15/(64 x⁴) + … (DLMF §9.7).
#[test]
fn equal_channels_give_the_series_of_the_airy_function() {
    for n in [2, 13] {
        let (potential, unit) =
            ([100.0, 1.0, 0.0, 0.0].map(|c| Square::diagonal(n, c)), vec![1.0, 0.0, 0.0, 0.0]);
        let series =
            AdiabaticSeries { potential: potential.into(), weight: unit.clone(), inverse: unit, rate: 1.0 };
        let (m, _) = series.sum(0.0, &vec![-10.0; n]);
        let expected = -10.0 - 0.25e-2 + 5.0 / 32.0 * 1e-5 - 15.0 / 64.0 * 1e-8;
        assert!((m[n + 1] - expected).abs() < 1e-11 && m[1] == 0.0);
    }
}
