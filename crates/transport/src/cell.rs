//! One stretch of the mesh: its coefficients, the values of λ for which it is a single step, and that step.

use std::sync::OnceLock;

use smallvec::{SmallVec, smallvec};
use titchmarsh_formula::FormulaError;
use titchmarsh_numbers::{LargeMatrix, Real, rough_log2};
use titchmarsh_operator::{Frozen, MAX_NU, Position, Regularity, Role, Sample, Sampler, Stretch};

use crate::balance::{MODERATE, SHORTEST};
use crate::flow_step::FlowTable;
use crate::perturbation::Corrections;
use crate::table::{self, Table};
use crate::{Coupled, Flow};

/// The circles about a cell on which its coefficients are bounded. Circle j has √2^(j + 1) half-lengths.
pub const RUNGS: usize = 24;
/// Keeps the radius in λ, and products with it, finite on the shortest cells.
pub(crate) const MAX_RADIUS: f64 = 1e200;
/// Below this, the n-th power of a length leaves no room for the coefficients that it multiplies.
const TINY: f64 = 1e-240;
/// In extended precision, what the Taylor terms that are dropped add to a step, in units of the working precision.
const DROPPED_TERMS: f64 = 0.5;
/// Bits beyond the working precision that a piece keeps of each coefficient.
pub(crate) const GUARD_BITS: u32 = 1;
/// A step that is a product at each λ crosses at most this many knots of a table.
const MOST_PARTS: usize = 64;
/// Up to this ν, the powers of the shortest distance between two knots stay in the range of doubles.
const MOST_JOINED_NU: usize = 4;

/// The size of one coefficient on a cell.
#[derive(Clone, Debug)]
pub struct Profile {
    /// Which coefficient this is. For p_ν the figures are those of its reciprocal.
    pub role: Role,
    /// The value at the centre; at a singular end, the mean.
    pub centre: f64,
    /// A bound on the mean distance from `centre`.
    pub spread: f64,
    /// What the series leaves out, in units of the working precision.
    pub truncation: f64,
    /// The formula's rounding, in the same units.
    pub noise: f64,
    /// The part of the coefficient that may be rough.
    pub rough: f64,
}

impl Profile {
    /// A bound on the mean absolute value.
    pub fn size(&self) -> f64 {
        self.centre.abs() + self.spread
    }
}

/// A stretch with what is known of the operator on it.
#[derive(Debug)]
pub struct Cell<T> {
    /// Where it lies.
    pub stretch: Stretch,
    /// Its length in x.
    pub length: f64,
    /// Whether it touches a singular point.
    pub singular: bool,
    /// The coefficients in the operator's order, q first.
    pub profiles: SmallVec<[Profile; 1]>,
    /// The coefficients have been divided by two to this power.
    pub gauge: i32,
    /// The weight at the centre.
    pub weight: f64,
    /// 1/p_ν at the centre.
    pub inverse_leading: f64,
    /// The λ for which q − λ w vanishes at the centre.
    pub shift: f64,
    /// The cell is one step for |λ − shift| up to this. It is negative if there is no such λ.
    pub radius: f64,
    /// What is known of a system. `weight` and `inverse_leading` are then only sizes, and a size of q − λ w is |λ − shift|.
    pub coupled: Option<Box<Coupled>>,
    /// The half-length; at a singular end, the length.
    pub(crate) arm: f64,
    /// A bound on |q − shift · w|, and one on w.
    pub(crate) sizes: (f64, f64),
    /// The binary logarithms of the sizes of p_1 to p_ν.
    pub(crate) heights: SmallVec<[f64; 4]>,
    /// The largest root that the middle coefficients cause, times `arm`.
    pub(crate) middle_reach: f64,
    pub(crate) halves: [OnceLock<Box<Self>>; 2],
    /// The most knots that one table has on it. A cell that has any has no series, and its step is `joined`.
    pub knots: usize,
    pub(crate) joined: OnceLock<Box<Self>>,
    /// For such a step without a table of its own, the cells from knot to knot.
    pub(crate) parts: Vec<Self>,
    pub(crate) samples: Vec<Sample<T>>,
    pub(crate) step: T,
    pub(crate) root: Option<usize>,
    pub(crate) bits: u32,
    length_noise: f64,
    /// Whether the cell is a point, or so short that powers of its length underflow, and the flow is taken to first order.
    pub(crate) is_tiny: bool,
    pub(crate) table: OnceLock<Table<T>>,
    pub(crate) corrections: OnceLock<Option<Box<Corrections>>>,
    pub(crate) flow: OnceLock<Box<(Flow<T>, OnceLock<FlowTable>)>>,
    ladder: OnceLock<Vec<f64>>,
}

fn profile<T: Real>(sample: &Sample<T>, root: Option<usize>, bits: u32) -> Profile {
    let (mut centre, mut spread) = (sample.series[0].to_f64(), sample.spread);
    if let Some(b) = root {
        // The mean of s^k over the stretch is b/(b + k).
        let means = sample.series.iter().zip(b as i64 + sample.lowest..);
        let means = means.map(|(c, count)| c.to_f64() * b as f64 / count as f64);
        let (sum, total) = means.fold((0.0, 0.0), |(sum, total), mean| (sum + mean, total + mean.abs()));
        (centre, spread) = (sum, total - sum.abs() + sample.truncation.scale_by_two(-(bits as i32)));
    }
    Profile {
        role: sample.role,
        centre,
        spread: if spread.is_nan() { f64::INFINITY } else { spread },
        truncation: sample.truncation,
        noise: sample.noise.scale_by_two(bits as i32 + 1 - T::BITS as i32),
        rough: if sample.radius > 0.0 { sample.hidden } else { sample.spread },
    }
}

impl<T: Real> Cell<T> {
    pub(crate) fn new(sampler: &Sampler<T>, stretch: Stretch, reach: f64) -> Result<Box<Self>, FormulaError> {
        let mut cell = Self::of_samples(sampler, stretch, sampler.sample(stretch)?, reach)?;
        cell.knots = sampler.knot_count(stretch);
        Ok(cell)
    }

    /// The cell on which these are the coefficients, the half-length and the gauge.
    #[inline(never)]
    pub(crate) fn of_samples(
        sampler: &Sampler<T>,
        stretch: Stretch,
        (samples, step, gauge): (Vec<Sample<T>>, T, i32),
        reach: f64,
    ) -> Result<Box<Self>, FormulaError> {
        let (nu, bits, end) = (sampler.survey().operator.nu, sampler.bits(), sampler.end_of(stretch));
        let root = if let Regularity::Root(b) = end { Some(b) } else { None };
        let profiles: SmallVec<[_; 1]> = samples.iter().map(|sample| profile(sample, root, bits)).collect();
        let find = |role: Role| profiles.iter().find(|profile| profile.role == role);
        let figures = |role: Role| find(role).map_or((1.0, 0.0), |profile| (profile.centre, profile.spread));
        let ((weight, weight_spread), (inverse, inverse_spread)) =
            (figures(Role::Weight), figures(Role::Leading));
        let (q, arm) = (&profiles[0], step.magnitude());
        let is_centred = root.is_none() && weight_spread < 0.5 * weight;
        let shift = if is_centred { q.centre / weight } else { 0.0 };
        let varying = if is_centred { q.spread + shift.abs() * weight_spread } else { q.size() };
        let sizes = (varying, weight.abs() + weight_spread);

        // No root exceeds reach/arm while Σ |p_a/p_ν| (arm/reach)^(n − 2a) over a < ν is at most 1.
        let share = |a: usize| (inverse.abs() + inverse_spread) * (arm / reach).powi(2 * (nu - a) as i32);
        let (mut used, mut middle_reach) = (varying * share(0), 0.0_f64);
        let mut heights: SmallVec<[f64; 4]> = smallvec![f64::NEG_INFINITY; nu];
        heights[nu - 1] = -rough_log2(inverse);
        for (a, size) in (1..nu).filter_map(|a| Some((a, find(Role::Lower(a))?.size()))) {
            used += size * share(a);
            middle_reach = middle_reach.max(reach * (size * share(a)).powf(0.5 / (nu - a) as f64));
            heights[a - 1] = rough_log2(size);
        }
        let radius = if arm == 0.0 {
            MAX_RADIUS
        } else if used < 1.0 && sizes.1.is_finite() {
            ((1.0 - used) / (sizes.1 * share(0))).min(MAX_RADIUS)
        } else {
            -1.0
        };
        let length_noise = sampler.length_noise(stretch.span)?;
        let mut cell = Box::write(
            Box::new_uninit(),
            Self {
                stretch,
                length: sampler.spans()[stretch.span].unit * (stretch.hi - stretch.lo),
                singular: end != Regularity::Analytic,
                profiles,
                gauge,
                weight,
                inverse_leading: inverse,
                shift,
                radius,
                coupled: None,
                arm,
                sizes,
                heights,
                middle_reach,
                halves: Default::default(),
                knots: 0,
                joined: OnceLock::new(),
                parts: Vec::new(),
                samples,
                step,
                root,
                bits,
                length_noise,
                is_tiny: arm == 0.0 || T::BITS == f64::MANTISSA_DIGITS && arm.powi(2 * nu as i32) < TINY,
                table: OnceLock::new(),
                flow: OnceLock::new(),
                corrections: OnceLock::new(),
                ladder: OnceLock::new(),
            },
        );
        if let Some(system) = &sampler.survey().operator.system {
            cell.couple(system, reach);
        }
        Ok(cell)
    }

    /// A bound on |q − λ w| for |λ − shift| up to a distance.
    #[inline]
    pub fn size_within(&self, distance: f64) -> f64 {
        self.sizes.0 + distance * self.sizes.1
    }

    /// About the most that the integral of the largest exponent may be, for |λ − shift| up to a distance.
    pub fn phase_within(&self, distance: f64) -> f64 {
        let root = (self.size_within(distance) * self.inverse_leading).powf(0.5 / self.nu() as f64);
        if self.is_point() { 0.0 } else { (root * self.arm).max(self.middle_reach) * self.length / self.arm }
    }

    /// The equation at the centre.
    #[inline]
    pub fn frozen(&self) -> Frozen {
        Frozen::new(self.heights.len(), self.profiles.iter().map(|profile| (profile.role, profile.centre)))
    }

    /// Half the order.
    #[inline(always)]
    pub fn nu(&self) -> usize {
        self.heights.len()
    }

    /// Whether it is a point mass. Its coefficients are then the integrals of q and of the weight.
    #[inline(always)]
    pub fn is_point(&self) -> bool {
        self.length == 0.0
    }

    /// Where it begins and ends.
    #[inline]
    pub fn edges(&self) -> [Position; 2] {
        [self.stretch.lo, self.stretch.hi].map(|at| Position { span: self.stretch.span, at })
    }

    /// The error that a step has whatever the coefficients' own is, in units of the working precision. `turn` bounds the
    /// integral of the flow's matrix in the frame's norm, and `epsilon` is the scalar's in those units.
    #[inline]
    pub(crate) fn own_error(&self, turn: f64, epsilon: f64) -> f64 {
        let of_series = if const { T::BITS > f64::MANTISSA_DIGITS } {
            DROPPED_TERMS
        } else if self.is_tiny {
            turn * self.length
                * (self.inverse_leading * turn / self.length).powf(0.5 / self.heights.len() as f64)
                / f64::EPSILON
        } else {
            0.0
        };
        // Each factor of a product is rounded, and between close knots all may be rounded alike.
        let of_product = 0.25 * self.parts.len() as f64 * (epsilon + of_series);
        of_series
            + of_product
            + if self.length_noise > 0.0 { 0.5 * self.length_noise * turn * epsilon } else { 0.0 }
    }

    /// Whether the transfer matrices between its knots are joined as polynomials in λ.
    pub(crate) fn joins_tables(&self) -> bool {
        T::BITS == f64::MANTISSA_DIGITS && self.coupled.is_none() && self.nu() <= MOST_JOINED_NU
    }

    /// Whether nothing in its step comes near the ends of the range of doubles.
    pub(crate) fn is_moderate(&self) -> bool {
        let power = (2 * self.heights.len().min(MAX_NU)) as f64 * rough_log2(self.arm);
        self.is_point() || self.gauge == 0 && (SHORTEST..2.0 * MODERATE).contains(&power)
    }

    /// Whether it has too many knots to be one step.
    #[inline]
    pub(crate) fn is_crowded(&self) -> bool {
        self.knots > MOST_PARTS && !self.joins_tables()
    }

    /// About how much memory the cell takes once it has been used.
    pub(crate) fn bytes(&self) -> usize {
        let series: usize =
            self.samples.iter().map(|sample| sample.series.len() * size_of::<T>() + 400).sum();
        let step = match &self.coupled {
            Some(coupled) => {
                let longest = self.samples.iter().map(|sample| sample.series.len()).max().unwrap_or(0);
                let has_table = T::BITS == f64::MANTISSA_DIGITS && !LargeMatrix::suits::<f64>(self.nu());
                let table = if has_table { 8 * longest * size_of::<f64>() } else { 0 };
                let flow = 2 * (series + self.nu() * longest * size_of::<T>());
                coupled.system.elements.len() * (size_of::<T>() + 96) + flow + (16 + table) * self.nu().pow(2)
            }
            None => table::bytes::<T>(2 * self.nu()),
        };
        let parts =
            if self.joins_tables() || self.knots > MOST_PARTS { self.knots.min(1) } else { 3 * self.knots };
        (size_of::<Self>() + series + step) * (1 + parts)
    }

    /// For each coefficient in turn, a bound on its distance from the centre's value on each of the [`RUNGS`]
    /// circles. It is infinite on a circle that may enclose a singular point.
    pub fn ladder(&self) -> &[f64] {
        self.ladder.get_or_init(|| {
            let mut ladder = Vec::with_capacity(RUNGS * self.samples.len());
            let mut radii = [std::f64::consts::SQRT_2; RUNGS];
            (1..RUNGS).for_each(|j| radii[j] = radii[j - 1] * radii[0]);
            for sample in &self.samples {
                let mut sums = [0.0; RUNGS];
                for size in sample.series[1..].iter().rev().map(|c| c.magnitude()) {
                    (0..RUNGS).for_each(|j| sums[j] = (sums[j] + size) * radii[j]);
                }
                let inside = |radius: f64| radius <= sample.radius || sample.series.len() == 1;
                ladder.extend((0..RUNGS).map(|j| if inside(radii[j]) { sums[j] } else { f64::INFINITY }));
            }
            ladder
        })
    }

    /// The coefficients' series, in s from −1 to 1 unless the cell is singular.
    pub fn series(&self) -> impl Iterator<Item = (Role, &[T])> + Clone {
        self.samples.iter().map(|sample| (sample.role, &sample.series[..]))
    }
}
