//! Rectangles in the plane of λ.

use titchmarsh_numbers::Cx;

/// A closed rectangle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tile {
    /// The least and the greatest real part.
    pub re: [f64; 2],
    /// The least and the greatest imaginary part.
    pub im: [f64; 2],
}

/// Why the solutions of an end cannot be started for all of a tile.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Obstacle {
    /// A branch point is near.
    Branch,
    /// A pole of the series at a horizon is near.
    Divisor,
    /// No start serves all of it.
    Size,
    /// No start serves its centre.
    Unreachable,
}

impl Tile {
    /// The rectangle with two opposite corners.
    pub fn between(a: Cx<f64>, b: Cx<f64>) -> Self {
        Self { re: [a.re.min(b.re), a.re.max(b.re)], im: [a.im.min(b.im), a.im.max(b.im)] }
    }

    pub(crate) fn centre(&self) -> Cx<f64> {
        Cx::new(self.re[0].midpoint(self.re[1]), self.im[0].midpoint(self.im[1]))
    }

    /// The width and the height.
    pub(crate) fn sides(&self) -> [f64; 2] {
        [self.re[1] - self.re[0], self.im[1] - self.im[0]]
    }

    /// Half of the diagonal.
    pub(crate) fn radius(&self) -> f64 {
        0.5 * self.sides()[0].hypot(self.sides()[1])
    }

    /// Anticlockwise from the lower left.
    pub(crate) fn corners(&self) -> [Cx<f64>; 4] {
        [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(a, b)| Cx::new(self.re[a], self.im[b]))
    }

    /// The corners, and the middles of the edges.
    pub(crate) fn probes(&self) -> impl Iterator<Item = Cx<f64>> {
        let corners = self.corners();
        (0..4).flat_map(move |k| [corners[k], (corners[k] + corners[(k + 1) % 4]).scale(0.5)])
    }

    /// Two real values of λ, one on either side. A barrier for the greater one is a barrier for all of the tile.
    pub(crate) fn real_bounds(&self) -> [f64; 2] {
        let depth = self.im[0].abs().max(self.im[1].abs());
        [self.re[0] - depth, self.re[1] + depth]
    }

    pub(crate) fn widened(&self, margin: f64) -> Self {
        Self {
            re: [self.re[0] - margin, self.re[1] + margin],
            im: [self.im[0] - margin, self.im[1] + margin],
        }
    }

    /// The least rectangle that holds both.
    pub(crate) fn hull(&self, other: &Self) -> Self {
        let both = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        Self { re: both(self.re, other.re), im: both(self.im, other.im) }
    }

    pub(crate) fn contains(&self, z: Cx<f64>) -> bool {
        (self.re[0]..=self.re[1]).contains(&z.re) && (self.im[0]..=self.im[1]).contains(&z.im)
    }

    /// Cut across the longer side.
    pub(crate) fn halves(&self) -> [Self; 2] {
        let (Self { re, im }, centre) = (*self, self.centre());
        match self.sides() {
            [width, height] if width >= height => {
                [[re[0], centre.re], [centre.re, re[1]]].map(|re| Self { re, im })
            }
            _ => [[im[0], centre.im], [centre.im, im[1]]].map(|im| Self { re, im }),
        }
    }
}

/// A value of λ for a message, in four digits.
pub(crate) fn place(lambda: Cx<f64>) -> String {
    let rounded = |x: f64| titchmarsh_formula::short(format!("{x:.3e}").parse().unwrap_or(x));
    format!("{}{}{}i", rounded(lambda.re), if lambda.im < 0.0 { "-" } else { "+" }, rounded(lambda.im.abs()))
}
