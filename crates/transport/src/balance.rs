//! The norm in which solutions are kept orthonormal and errors are measured.
//!
//! ‖z‖² = Σ_a (G_a |U_a|² + |V_a|²/G_a), where G_a is the size to be expected of the entry (a, a) of V U⁻¹.
//! For (7.1) that is r^(n − 1 − 2a) with r = |Q|^(1/n). In general it is the geometric mean of two neighbouring
//! heights of the Newton polygon of Σ p_k t^k. The norm affects how tight the error estimate is, and not
//! whether it holds.

use smallvec::{SmallVec, smallvec};
use titchmarsh_numbers::{Real, rough_exp2, rough_log2};

/// The weights are kept while q − λ w changes by less than this many bits.
const UNCHANGED: f64 = 0.6;

/// Double-doubles lose digits in silence near the least double. They do not come near it while the weights, and the roots
/// of the powers of a step's length, are within two to this power of one.
pub(crate) const MODERATE: f64 = 200.0;
/// The power of a short step's length may be as small as this. What underflows in such a step is at most 2^−1074 over that power,
/// and so below the rounding with any moderate weights.
pub(crate) const SHORTEST: f64 = -700.0;

/// A number for each entry of U.
pub type Weights = SmallVec<[f64; 4]>;

/// The weights of the norm at one place.
#[derive(Clone, Debug, Default)]
pub struct Balance {
    /// G_a.
    pub of_u: Weights,
    /// 1/G_a.
    pub of_v: Weights,
    /// The binary logarithm of the size of q − λ w that the weights rest on.
    lowest: f64,
    /// The frame is that of the equation divided by two to this power, with U and V each scaled by its root.
    pub gauge: i32,
    /// The smallest root.
    slowest: f64,
}

impl Balance {
    /// The weights for a size of q − λ w, and for the binary logarithms of the sizes of p_1 to p_ν.
    pub fn new(size: f64, heights: &[f64]) -> Self {
        Self::from_heights(rough_log2(size), heights)
    }

    /// The weights of a system whose z_j is multiplied by `roots[j]`.
    pub fn of_roots(roots: &[f64]) -> Self {
        let (of_u, of_v) =
            roots[..roots.len() / 2].iter().map(|root| (root * root, 1.0 / (root * root))).unzip();
        Self { of_u, of_v, lowest: 0.0, slowest: 0.0, gauge: 0 }
    }

    /// The same weights, said to belong to a gauge.
    pub fn in_gauge(self, gauge: i32) -> Self {
        Self { gauge, ..self }
    }

    #[inline]
    fn from_heights(lowest: f64, heights: &[f64]) -> Self {
        let nu = heights.len();
        let mut balance =
            Self { lowest, of_u: smallvec![0.0; nu], of_v: smallvec![0.0; nu], slowest: 0.0, gauge: 0 };
        let (mut a, mut height) = (0, lowest);
        while a < nu {
            let (mut end, mut slope) = (nu, (heights[nu - 1] - height) / (nu - a) as f64);
            for k in a + 1..nu {
                if heights[k - 1] - height > slope * (k - a) as f64 {
                    (end, slope) = (k, (heights[k - 1] - height) / (k - a) as f64);
                }
            }
            if a == 0 {
                balance.slowest = rough_exp2(-0.5 * slope);
            }
            while a < end {
                balance.of_u[a] = rough_exp2(height + 0.5 * slope);
                balance.of_v[a] = 1.0 / balance.of_u[a];
                (a, height) = (a + 1, height + slope);
            }
        }
        balance
    }

    /// The weights of the scalar equation after a length on which q − λ w has this size, unless these still serve.
    /// `is_plain` says that the heights never change.
    ///
    /// A solution does not follow a turning point or a narrow peak: its length scale grows by no more than
    /// the distance covered, and V U⁻¹ by no more than the integral of q − λ w.
    #[inline]
    pub(crate) fn across(&self, size: f64, length: f64, heights: &[f64], is_plain: bool) -> Option<Self> {
        let (n, local) = (2.0 * heights.len() as f64, rough_log2(size));
        if is_plain && (local - self.lowest).abs() < UNCHANGED {
            return None;
        }
        let lowest = if local < self.lowest {
            local.max(self.lowest - n * rough_log2(1.0 + self.slowest * length))
        } else {
            local.min(self.lowest + n / (n - 1.0) * rough_log2(1.0 + size * length * self.of_v[0]))
        };
        Some(Self::from_heights(lowest, heights).in_gauge(self.gauge).repeated(self.of_u.len()))
    }

    /// The same weights for several copies of the equation, with this many entries of U in all.
    #[inline]
    pub fn repeated(mut self, size: usize) -> Self {
        let nu = self.of_u.len();
        for a in nu..size {
            self.of_u.push(self.of_u[a - nu]);
            self.of_v.push(self.of_v[a - nu]);
        }
        self
    }

    /// Whether a frame in the scalar `T` keeps its digits with these weights. That in doubles has a gauge to see to it.
    #[inline]
    pub fn suits<T: Real>(&self) -> bool {
        let is_moderate = || self.gauge == 0 && self.of_u.iter().all(|&own| rough_log2(own).abs() < MODERATE);
        !T::HAS_RANGE_OF_DOUBLES || T::BITS == f64::MANTISSA_DIGITS || is_moderate()
    }

    /// The weight of z_j in a state of length n.
    #[inline(always)]
    pub fn weight(&self, n: usize, j: usize) -> f64 {
        if 2 * j < n { self.of_u[j] } else { self.of_v[n - 1 - j] }
    }
}
