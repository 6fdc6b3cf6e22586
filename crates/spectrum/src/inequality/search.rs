//! The supremum of one angle over ρ.
//!
//! For each f the quotient that defines sec θ is a multiple of sech(t − t_f), where t = ln ρ. So the height has no
//! narrow peaks: between two values a distance w apart it exceeds the larger by at most ln cosh(w/2). The search
//! halves a coarse grid wherever that bound, and the look of the values, leave room for more than is known.

use titchmarsh_weyl::{Failure, Weyl};

use super::angle::{Angle, theta};
use super::limit::Limit;

/// The step in t of the coarse grid.
const STRIDE: f64 = 4.0;
/// The grid covers at least |t| up to this, which is ρ from 5e-25 to 2e24.
const NEAR: f64 = 56.0;
/// It is extended to at most this, which is 1e-59 or 1e59.
const FAR: f64 = 136.0;
/// The step at which a peak is sure to show as a local maximum.
const FINE: f64 = 0.5;
/// The step where θ counts as zero, and so gives no sign of a peak nearby.
const FINEST: f64 = 1.0 / 16.0;
/// The error of a value at first.
const FIRST_ERROR: f64 = 1e-3;
/// A peak shows in values at a distance d from it at least as exp(−SKIRT d).
const SKIRT: f64 = 1.5;
/// Differences follow one power of ρ if neighbouring ratios agree to within this factor.
const REGULAR: f64 = 1.5;
/// The part of the wider side of a bracket at which the golden section cuts it.
const GOLDEN: f64 = 0.381_966_011_250_105;

/// Where the larger angle has its supremum.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Extreme {
    /// At this ρ.
    At(f64),
    /// In the limit ρ → 0.
    Zero,
    /// In the limit ρ → ∞.
    Infinity,
    /// At every ρ, to within the error.
    Everywhere,
}

impl Extreme {
    /// `finite`, `zero`, `infinity` or `everywhere`.
    pub fn name(self) -> &'static str {
        match self {
            Self::At(_) => "finite",
            Self::Zero => "zero",
            Self::Infinity => "infinity",
            Self::Everywhere => "everywhere",
        }
    }

    /// ρ, if it is a single finite value.
    pub fn rho(self) -> Option<f64> {
        if let Self::At(rho) = self { Some(rho) } else { None }
    }
}

/// A candidate for the supremum of the height.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Peak {
    pub height: f64,
    pub error: f64,
    pub extreme: Extreme,
}

impl Peak {
    pub const FLAT: Self = Self { height: 0.0, error: 0.0, extreme: Extreme::Everywhere };
    pub const UNKNOWN: Self = Self { error: f64::INFINITY, ..Self::FLAT };

    pub fn is_unbounded(&self) -> bool {
        self.height == f64::INFINITY
    }
}

pub(crate) struct Search<'a> {
    weyl: &'a Weyl,
    side: f64,
    is_bounded_at_zero: bool,
    /// By rising t.
    grid: Vec<Angle>,
    tolerance: f64,
}

impl<'a> Search<'a> {
    pub fn new(weyl: &'a Weyl, side: f64, is_bounded_at_zero: bool) -> Self {
        Self { weyl, side, is_bounded_at_zero, grid: Vec::new(), tolerance: 0.0 }
    }

    /// The pairs (ρ, θ) of the grid.
    pub fn angles(&self) -> Vec<[f64; 2]> {
        self.grid.iter().map(|angle| [angle.t.exp(), theta(angle.height)]).collect()
    }

    /// The supremum, to a tolerance if that can be had. A later call goes on from what this one found.
    pub fn peak(&mut self, tolerance: f64) -> Result<Peak, Failure> {
        self.tolerance = tolerance;
        if self.grid.is_empty() {
            let count = (NEAR / STRIDE) as i32;
            (-count..=count).rev().try_for_each(|k| self.add(STRIDE * f64::from(k)))?;
        }
        let mut peaks = loop {
            let mut peaks = Vec::new();
            for (sign, extreme) in [(-1.0, Extreme::Zero), (1.0, Extreme::Infinity)] {
                peaks.push(self.limit(sign, extreme)?);
                if let Some(&peak) = peaks.last().filter(|peak| peak.is_unbounded()) {
                    return Ok(peak);
                }
            }
            let middles = self.gaps(peaks.iter().map(|peak| peak.height - peak.error).fold(0.0, f64::max));
            if middles.is_empty() {
                break peaks;
            }
            middles.into_iter().try_for_each(|t| self.add(t))?;
        };
        let least = self.least();
        for around in self.grid.windows(3) {
            let [left, middle, right] = [around[0], around[1], around[2]];
            let drop = |other: Angle| middle.height - other.height - middle.error - other.error;
            if middle.height >= left.height.max(right.height)
                && drop(left).max(drop(right)) > 0.25 * tolerance
                && middle.height + middle.error + rise((right.t - middle.t).max(middle.t - left.t)) > least
            {
                peaks.push(self.climb([left.t, right.t], middle)?);
            }
        }
        Ok(self.highest(&peaks))
    }

    /// The highest candidate, with an error that covers the others and the grid.
    fn highest(&self, peaks: &[Peak]) -> Peak {
        let lower = |peak: &Peak| peak.height - peak.error;
        let at = |angle: &Angle| Peak {
            height: angle.height,
            error: angle.error,
            extreme: Extreme::At(angle.t.exp()),
        };
        let most = |best: Peak, peak: Peak| if lower(&peak) > best.height + best.error { peak } else { best };
        let first =
            peaks.iter().copied().max_by(|a, b| lower(a).total_cmp(&lower(b))).unwrap_or(Peak::UNKNOWN);
        let mut best = self.grid.iter().map(at).fold(first, most);
        let unseen = self.grid.windows(2).filter(|pair| pair[0].is_flat() && pair[1].is_flat());
        let upper = (peaks.iter().copied().chain(self.grid.iter().map(at)))
            .map(|peak| peak.height + peak.error)
            .chain(unseen.map(|pair| rise(pair[1].t - pair[0].t)));
        best.error = upper.fold(best.height + best.error, f64::max) - best.height + 0.25 * self.tolerance;
        if self.grid.iter().all(|angle| best.height - angle.height <= best.error + angle.error) {
            best.extreme = Extreme::Everywhere;
        }
        best
    }

    /// A lower bound on the supremum.
    fn least(&self) -> f64 {
        self.grid.iter().map(|angle| angle.height - angle.error).fold(0.0, f64::max)
    }

    fn add(&mut self, t: f64) -> Result<(), Failure> {
        let place = self.grid.partition_point(|angle| angle.t < t);
        let nearby = self.grid.get(place).or(self.grid.last()).unwrap_or(&Angle::GUESS);
        let angle = nearby.near(self.weyl, self.side, t, FIRST_ERROR)?;
        self.grid.insert(place, angle);
        Ok(())
    }

    fn sharpened(&self, angle: Angle, wanted: f64) -> Result<Angle, Failure> {
        let wanted = wanted.max(self.tolerance / 16.0);
        match angle.error.min(angle.wanted) <= 2.0 * wanted {
            true => Ok(angle),
            false => angle.near(self.weyl, self.side, angle.t, wanted),
        }
    }

    /// Makes the error of every value small beside its distance from the supremum.
    fn sharpen(&mut self) -> Result<(), Failure> {
        let least = self.least();
        for k in 0..self.grid.len() {
            self.grid[k] =
                self.sharpened(self.grid[k], (least - self.grid[k].height - self.grid[k].error) / 64.0)?;
        }
        Ok(())
    }

    fn coarse(&self) -> Vec<Angle> {
        self.grid.iter().copied().filter(|angle| angle.t % STRIDE == 0.0).collect()
    }

    /// The limit as t → `sign` · ∞. The grid is extended until that is known well enough.
    fn limit(&mut self, sign: f64, extreme: Extreme) -> Result<Peak, Failure> {
        let mut is_sharp = false;
        loop {
            let mut values = self.coarse();
            if sign > 0.0 {
                values.reverse();
            }
            let (outermost, is_final) = (values[0], values[0].t.abs() >= FAR);
            match Limit::of(&values, is_final) {
                Limit::Unbounded if sign > 0.0 || !self.is_bounded_at_zero => {
                    return Ok(Peak { height: f64::INFINITY, error: 0.0, extreme });
                }
                Limit::Unbounded if is_final => {
                    return Ok(Peak { height: outermost.height, error: f64::INFINITY, extreme });
                }
                Limit::Finite(..) | Limit::Open if !is_sharp => {
                    self.sharpen()?;
                    is_sharp = true;
                    continue;
                }
                Limit::Finite(height, error)
                    if is_final || error <= 0.5 * self.tolerance || height + 4.0 * error < self.least() =>
                {
                    return Ok(Peak { height, error, extreme });
                }
                _ if outermost.error > outermost.wanted.max(FIRST_ERROR) => {
                    return Ok(Peak { height: outermost.height, error: f64::INFINITY, extreme });
                }
                _ => self.add(outermost.t + sign * STRIDE)?,
            }
            is_sharp = false;
        }
    }

    /// The middles of the steps within which the height may exceed all that is known.
    fn gaps(&self, least: f64) -> Vec<f64> {
        let (least, coarse) = (least.max(self.least()) + 0.25 * self.tolerance, self.coarse());
        let is_open = |k: &usize| {
            let (left, right) = (self.grid[*k], self.grid[k + 1]);
            let (width, higher) = (right.t - left.t, left.height.max(right.height));
            if left.is_flat() || right.is_flat() {
                return width > if higher == 0.0 { FINEST } else { FINE } && higher + rise(width) > least;
            }
            let change =
                |pair: &[Angle]| (pair[1].height - pair[0].height).abs() - pair[0].error - pair[1].error;
            let around = &self.grid[k.saturating_sub(1)..self.grid.len().min(k + 3)];
            let skirt = around.windows(2).map(change).fold(0.0, f64::max) * (0.5 * SKIRT * width).exp();
            width > FINE
                && skirt > 0.0
                && higher + skirt.min(rise(width)) > least
                && !(width == STRIDE && is_regular(&coarse, left.t))
        };
        (0..self.grid.len() - 1)
            .filter(is_open)
            .map(|k| self.grid[k].t.midpoint(self.grid[k + 1].t))
            .collect()
    }

    /// The golden section search from a value that is higher than those at the ends of a bracket.
    fn climb(&self, mut ends: [f64; 2], mut best: Angle) -> Result<Peak, Failure> {
        while rise(ends[1] - ends[0]) > self.tolerance / 16.0 {
            let wider = usize::from(ends[1] - best.t > best.t - ends[0]);
            let t = best.t + GOLDEN * (ends[wider] - best.t);
            let mut trial = best.near(self.weyl, self.side, t, FIRST_ERROR)?;
            if (trial.height - best.height).abs() <= trial.error + best.error {
                (trial, best) = (self.sharpened(trial, 0.0)?, self.sharpened(best, 0.0)?);
            }
            if trial.height > best.height {
                (ends[1 - wider], best) = (best.t, trial);
            } else {
                ends[wider] = t;
            }
        }
        let best = self.sharpened(best, 0.0)?;
        // A comparison that the errors decided wrongly has lost no more than a few times their size.
        Ok(Peak { height: best.height, error: 4.0 * best.error, extreme: Extreme::At(best.t.exp()) })
    }
}

/// The most that the height can rise within a step above both of its ends.
fn rise(width: f64) -> f64 {
    0.5 * (0.5 * width).sinh().powi(2).ln_1p()
}

/// Whether the coarse values follow one power of ρ around the step that starts at t.
fn is_regular(coarse: &[Angle], t: f64) -> bool {
    let k = coarse.partition_point(|angle| angle.t < t).clamp(1, coarse.len() - 3);
    let [before, here, after] = [k - 1, k, k + 1].map(|k| coarse[k + 1].height - coarse[k].height);
    before * here > 0.0 && (1.0 / REGULAR..REGULAR).contains(&(before * after / (here * here)))
}
