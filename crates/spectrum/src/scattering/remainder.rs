//! What the series of a tail leaves out of Q and of W, on a grid of four stretches to an octave.
//!
//! Sizes are binary logarithms. t is the distance from the last breakpoint.

use titchmarsh_numbers::Real;

const PER_OCTAVE: i32 = 4;
/// The octaves beyond the last feature that are looked at, and those before it.
const OCTAVES: [i32; 2] = [48, 120];
/// The remainder times x² has ended when it is this many bits below the working precision.
const NEGLIGIBLE_BITS: f64 = 32.0;
/// No X is sought where the integral of what is left of Q, times t, or what is left of W is larger than this.
const USELESS: f64 = -6.0;
/// A slow remainder is continued by its fall over the last so many octaves,
const FITTED_OCTAVES: i32 = 10;
/// unless its integral over an octave falls by fewer bits than this from one to the next.
const LEAST_FALL: f64 = 0.1;

/// A point of the grid.
pub(super) fn grid(index: i32) -> f64 {
    (1.0 + f64::from(index.rem_euclid(PER_OCTAVE)) / f64::from(PER_OCTAVE))
        .scale_by_two(index.div_euclid(PER_OCTAVE))
}

/// The first point of the grid from a positive t on.
pub(super) fn index_from(t: f64) -> i32 {
    let octave = t.clamp(1e-280, 1e280).log2().floor() as i32;
    PER_OCTAVE * octave
        + ((t.scale_by_two(-octave) - 1.0) * f64::from(PER_OCTAVE)).ceil().clamp(0.0, 4.0) as i32
}

/// The size of a sum.
pub(super) fn add_sizes(a: f64, b: f64) -> f64 {
    if a == b { a + 1.0 } else { a.max(b) + (1.0 + (-(a - b).abs()).exp2()).log2() }
}

/// Two to a power.
pub(super) fn of_size<S: Real>(size: f64) -> S {
    match size {
        f64::NEG_INFINITY => S::zero(),
        ..1e6 => S::from_f64((size - size.floor()).exp2()).scale_by_two(size.floor().max(-1e6) as i32),
        _ => S::from_f64(f64::INFINITY),
    }
}

/// The remainders of Q and of W.
type Sizes = [f64; 2];

#[derive(Clone, Debug, Default)]
pub(super) struct Remainder {
    first: i32,
    /// For each stretch. There are none if the series is exact.
    sizes: Vec<Sizes>,
    /// Whether it goes on beyond them.
    pub is_slow: bool,
}

/// The integrals of a remainder against a weight, from each point of the grid to infinity.
#[derive(Clone, Debug)]
pub(super) struct Integrals {
    first: i32,
    sums: Vec<Sizes>,
}

impl Remainder {
    /// Samples outwards and inwards from a t beyond the last feature. `on` gives the sizes between two points.
    pub(super) fn new(settled: f64, bits: u32, on: &dyn Fn(f64, f64) -> Sizes) -> Self {
        let (middle, mut sizes, mut quiet) = (index_from(settled), Vec::new(), 0);
        let (mut sums, length) =
            ([f64::NEG_INFINITY; 2], |index: i32| (grid(index + 1) - grid(index)).log2());
        for index in (middle..).take((OCTAVES[0] * PER_OCTAVE) as usize) {
            let own = on(grid(index), grid(index + 1));
            let is_quiet = own[0].max(own[1]).max(own[0] + 2.0 * grid(index).log2())
                < -f64::from(bits) - NEGLIGIBLE_BITS;
            sums = [0, 1].map(|k| add_sizes(sums[k], own[k] + length(index)));
            sizes.push(own);
            quiet = if is_quiet { quiet + 1 } else { 0 };
            if quiet == PER_OCTAVE {
                break;
            }
        }
        sizes.reverse();
        let mut first = middle;
        while first > middle - OCTAVES[1] * PER_OCTAVE {
            first -= 1;
            let own = on(grid(first), grid(first + 1));
            let before = sums;
            sums = [0, 1].map(|k| add_sizes(sums[k], own[k] + length(first)));
            sizes.push(own);
            let grows = |k: usize| sums[k] > before[k] + 0.05;
            let has_peaked = sums[0].max(sums[1]).is_finite() && !grows(0) && !grows(1);
            if has_peaked || !(own[1].max(sums[0] + grid(first).log2()) < USELESS) {
                break;
            }
        }
        sizes.reverse();
        Self { first, sizes, is_slow: quiet < PER_OCTAVE }
    }

    /// `weight` gives its size between two points.
    pub(super) fn integrals(&self, weight: &dyn Fn(f64, f64) -> f64) -> Integrals {
        let part = |(index, sizes): (i32, &Sizes)| {
            let (from, to) = (grid(index), grid(index + 1));
            sizes.map(|size| size + (to - from).log2() + weight(from, to))
        };
        let mut sums: Vec<Sizes> = (self.first..).zip(&self.sizes).map(part).collect();
        let beyond = |k: usize| {
            let highest = |skipped: i32| {
                let last =
                    sums.iter().rev().skip((skipped * PER_OCTAVE) as usize).take(2 * PER_OCTAVE as usize);
                last.map(|own| own[k]).fold(f64::NEG_INFINITY, f64::max)
            };
            match (highest(0), (highest(FITTED_OCTAVES) - highest(0)) / f64::from(FITTED_OCTAVES)) {
                (last, _) if !self.is_slow || last == f64::NEG_INFINITY => f64::NEG_INFINITY,
                (last, fall) if fall > LEAST_FALL => last + 2.0 - (1.0 - (-fall).exp2()).log2(),
                _ => f64::INFINITY,
            }
        };
        sums.push([0, 1].map(beyond));
        (1..sums.len())
            .rev()
            .for_each(|j| sums[j - 1] = [0, 1].map(|k| add_sizes(sums[j - 1][k], sums[j][k])));
        Integrals { first: self.first, sums }
    }
}

impl Integrals {
    fn size([of_q, of_w]: Sizes, lambda: f64) -> f64 {
        1.0 + of_q.max(if lambda == f64::NEG_INFINITY { lambda } else { of_w + lambda })
    }

    /// Whether they converge, for a λ of this size.
    pub(super) fn converge(&self, lambda: f64) -> bool {
        self.sums.last().is_none_or(|&last| Self::size(last, lambda) < f64::INFINITY)
    }

    /// The least t from which on the integral is at most a goal, or else the last of the grid.
    pub(super) fn reach(&self, lambda: f64, goal: f64) -> f64 {
        let count = self.sums.partition_point(|&sizes| !(Self::size(sizes, lambda) <= goal));
        if self.sums.len() == 1 { 0.0 } else { grid(self.first + count.min(self.sums.len() - 1) as i32) }
    }

    /// The integral from a t on that is no less than some [reach](Self::reach).
    pub(super) fn beyond(&self, lambda: f64, t: f64) -> f64 {
        let place = (index_from(t) - self.first).clamp(0, self.sums.len() as i32 - 1);
        Self::size(self.sums[place as usize], lambda)
    }
}

#[test]
fn integrals_cover_those_of_an_exponential_and_of_a_power() {
    let none = f64::NEG_INFINITY;
    let of = |size: fn(f64) -> f64| Remainder::new(1.0, 52, &|t, _| [size(t), none]).integrals(&|_, _| 0.0);
    let exponential = of(|t| -t * std::f64::consts::LOG2_E);
    assert!(
        exponential.reach(0.0, -40.0) == 32.0
            && exponential.beyond(0.0, 32.0) > -32.0 * std::f64::consts::LOG2_E
    );
    let power = of(|t| -1.5 * t.log2());
    assert!((-4.0..-2.0).contains(&power.beyond(0.0, 1024.0)) && power.converge(0.0));
    assert!(!of(|t| -t.log2()).converge(0.0));
}
