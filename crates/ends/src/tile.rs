//! The tiles of the λ-plane, on each of which one plan may serve.

use titchmarsh_numbers::Cx;

/// A rectangle in the closed upper half-plane, which may be one point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tile {
    pub re: [f64; 2],
    pub im: [f64; 2],
}

/// The largest power of two that does not exceed a positive number, or 0.
fn octave(x: f64) -> f64 {
    f64::from_bits(x.to_bits() & 0x7ff << 52)
}

impl Tile {
    pub(crate) fn point(lambda: Cx<f64>) -> Self {
        Self { re: [lambda.re; 2], im: [lambda.im; 2] }
    }

    /// A square of a quarter to half of |λ|, or else of the least side.
    pub(crate) fn square(lambda: Cx<f64>, least_side: f64) -> Option<Self> {
        let side = (0.5 * octave(lambda.re.abs().max(lambda.im))).max(least_side);
        let edges = |part: f64| {
            let count = (part / side + 4.0) as u32;
            [count, count + 1].map(|count| (f64::from(count) - 4.0) * side)
        };
        side.is_normal().then(|| Self { re: edges(lambda.re), im: edges(lambda.im) })
    }

    /// A square on the real axis is cut into layers, since Im λ decides the damping.
    pub(crate) fn layer(self, lambda: Cx<f64>) -> Self {
        if self.im[0] > 0.0 {
            self
        } else {
            Self { im: [octave(lambda.im), 2.0 * octave(lambda.im)], ..self }
        }
    }

    pub(crate) fn is_point(&self) -> bool {
        self.re[0] == self.re[1]
    }

    /// The point nearest to a real number.
    pub(crate) fn nearest(&self, to: f64) -> Cx<f64> {
        Cx::new(to.max(self.re[0]).min(self.re[1]), self.im[0])
    }

    pub(crate) fn centre(&self) -> Cx<f64> {
        Cx::new(self.re[0].midpoint(self.re[1]), self.im[0].midpoint(self.im[1]))
    }

    pub(crate) fn radius(&self) -> f64 {
        (self.centre() - Cx::new(self.re[0], self.im[0])).norm_sqr().sqrt()
    }
}
