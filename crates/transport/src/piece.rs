//! The system on one stretch, scaled for the Taylor recurrence.
//!
//! With x = centre + h s for −1 ≤ s ≤ 1, or x = end + h s^b for 0 ≤ s ≤ 1 at a singular end, the variables
//! ζ_j = z_j h^j obey s ζ′ = Σ_l A_l s^l ζ. The index l is the lag: the k-th Taylor coefficient of ζ takes A_l
//! times the (k − l)-th.

use smallvec::SmallVec;
use titchmarsh_numbers::{Analytic, Real, with_pooled};
use titchmarsh_operator::Role;

/// Pairs of a lag and a coefficient, by rising lag.
pub type Series<K> = Vec<(usize, K)>;

/// The most Taylor terms for each bit of precision and each unit of b. A piece that is short enough needs
/// fewer than one.
const TERMS_PER_BIT: usize = 4;

/// The scaled system.
#[derive(Clone, Debug)]
pub struct Piece<K> {
    /// Half the order.
    pub nu: usize,
    /// b at a singular end, and `None` about a centre.
    pub root: Option<usize>,
    /// h.
    pub step: K,
    /// p_a h^(n − 2a) for a < ν, where p_0 is q − shift · w.
    pub lower: Vec<Series<K>>,
    /// w h^n.
    pub weight: Series<K>,
    /// 1/p_ν, unless it is one.
    pub leading: Option<Series<K>>,
}

impl<K: Analytic> Piece<K> {
    /// Scales the coefficients, each given by its role, its lowest power of s and its series in s.
    ///
    /// With `bits`, terms below 2^−bits of the largest in their series are dropped. The constant term may cancel
    /// against λ, so it counts only as far as it is rounded.
    pub fn new<'a>(
        nu: usize,
        coefficients: impl Iterator<Item = (Role, i64, &'a [K])>,
        step: K,
        root: Option<usize>,
        shift: K,
        bits: Option<u32>,
    ) -> Self {
        let b = root.unwrap_or(1);
        let scale = |a: usize| step.powi(2 * (nu - a) as i32).mul_count(b);
        let unit = bits.map(|bits| K::from_f64(2.0).powi(bits as i32));
        let (mut lower, mut weight, mut leading) = (vec![Vec::new(); nu], vec![(b, scale(0))], None);
        for (role, lowest, series) in coefficients {
            let rounding = series
                .first()
                .zip(bits)
                .map(|(c, bits)| c.magnitude().scale_by_two(bits as i32 - K::BITS as i32));
            let largest =
                series.iter().skip(1).map(|c| c.magnitude()).fold(rounding.unwrap_or(0.0), f64::max);
            let counts = |c: K| !c.is_zero() && unit.is_none_or(|unit| !((c * unit).magnitude() < largest));
            let factor = scale(match role {
                Role::Lower(a) => a,
                Role::Weight | Role::Coupling(_) => 0,
                Role::Leading => nu,
            });
            let mut scaled = Vec::with_capacity(series.len());
            let terms = ((b as i64 + lowest).max(1) as usize..).zip(series);
            scaled.extend(terms.filter(|(_, c)| counts(**c)).map(|(lag, &c)| (lag, c * factor)));
            match role {
                Role::Lower(a) => lower[a] = scaled,
                Role::Weight => weight = scaled,
                Role::Leading => leading = Some(scaled),
                Role::Coupling(_) => {}
            }
        }
        if !shift.is_zero() {
            let q = &mut lower[0];
            for &(lag, w) in &weight {
                match q.binary_search_by_key(&lag, |term| term.0) {
                    Ok(place) => q[place].1 -= shift * w,
                    Err(place) => q.insert(place, (lag, -(shift * w))),
                }
            }
            q.retain(|term| !term.1.is_zero());
        }
        Self { nu, root, step, lower, weight, leading }
    }

    /// The last Taylor term that counts at a precision of 2^−bits, for |λ − shift| up to `distance`.
    ///
    /// The recurrence is run on absolute values. Every term that is linear in the coefficients is kept, as
    /// on a short piece these are small and yet are all that couples U to V.
    pub fn terms(&self, distance: f64, bits: u32) -> usize {
        let all = self.lower.iter().chain([&self.weight]).chain(&self.leading);
        self.terms_beyond(
            all.filter_map(|series| series.last()).map(|term| term.0).max().unwrap_or(0),
            distance,
            bits,
        )
    }

    /// The same, where only the coefficients up to a lag need that.
    pub(crate) fn terms_beyond(&self, lag: usize, distance: f64, bits: u32) -> usize {
        let (nu, n, b) = (self.nu, 2 * self.nu, self.root.unwrap_or(1));
        let total = |series: &Series<K>| series.iter().map(|term| term.1.magnitude()).sum::<f64>();
        let inverse = self.leading.as_ref().map_or(1.0, |series| total(series) / b as f64);
        let all = self.lower.iter().chain([&self.weight]).chain(&self.leading);
        let silence = all.map(|series| widest_gap(series, bits)).fold(b, usize::max);
        let least = lag + (n - 1) * b;
        let coupling = (self.lower.iter().map(total).sum::<f64>() + distance * total(&self.weight)) * inverse;
        // The start is large so that the threshold stays in the range of doubles.
        let start = 1.0.scale_by_two(bits as i32 / 2);
        let threshold = start.scale_by_two(-(bits as i32) - 2) * (coupling / b as f64).clamp(1e-100, 1.0);

        // Each source is a distance back and a factor. Each sum has its row, the end of its sources, and whether it is added.
        let (mut sources, mut sums) = (SmallVec::<[_; 64]>::new(), SmallVec::<[_; 4]>::new());
        let mut add = |series: &Series<K>, row: usize, factor: f64| {
            sources.reserve(series.len());
            series.iter().for_each(|&(lag, c)| sources.push((lag * n - row, c.magnitude() * factor)));
            sources.len()
        };
        let of_weight = add(&self.weight, 0, distance * inverse);
        for (a, series) in self.lower.iter().enumerate().filter(|(a, series)| *a == 0 || !series.is_empty()) {
            sums.push((n - 1 - a, add(series, a, inverse), a > 0));
        }
        sums.extend(self.leading.iter().map(|series| (nu - 1, add(series, nu, 1.0 / inverse), false)));
        let most = TERMS_PER_BIT * bits as usize * b;
        let majorant = Majorant { n, b, sources: &sources, sums: &sums, of_weight };
        majorant.last_above([start, threshold], [least, silence, most])
    }
}

/// The recurrence on sizes.
struct Majorant<'a> {
    n: usize,
    b: usize,
    sources: &'a [(usize, f64)],
    sums: &'a [(usize, usize, bool)],
    /// The sources of the weight, which come first. The k-th of any series reaches back k terms or more.
    of_weight: usize,
}

impl Majorant<'_> {
    /// The last term above a threshold, or `least`. The search stops after `silence` terms below it, or at `most`.
    fn last_above(&self, sizes: [f64; 2], counts: [usize; 3]) -> usize {
        match (self.n, self.sums) {
            (2, &[(_, end, _)]) => self.run(2, &[(1, end, false)], sizes, counts),
            (4, &[(_, end, _)]) => self.run(4, &[(3, end, false)], sizes, counts),
            _ => self.run(self.n, self.sums, sizes, counts),
        }
    }

    /// The same with the shape given apart, so that a constant one unrolls the loops.
    #[inline(always)]
    fn run(
        &self,
        n: usize,
        sums: &[(usize, usize, bool)],
        [start, threshold]: [f64; 2],
        [least, silence, most]: [usize; 3],
    ) -> usize {
        let &Self { b, sources, of_weight, .. } = self;
        let before = sources.iter().map(|source| source.0).fold(b * n, usize::max);
        with_pooled(
            1,
            Vec::new,
            #[inline(always)]
            |sizes: &mut Vec<f64>| {
                // Terms before the first are zero.
                sizes.clear();
                sizes.resize(before, 0.0);
                sizes.resize(before + n, start);
                let (mut last, mut k) = (0, 1);
                while k <= most && (k <= last + silence || k <= least) {
                    let (base, share, mut begin) = (before + n * k, 1.0 / k as i32 as f64, 0);
                    if sizes.len() < base + n {
                        sizes.resize(base + 32 * n, 0.0);
                    }
                    let (known, new) = sizes[..base + n].split_at_mut(base);
                    let mut largest = 0.0;
                    for (size, &next) in new.iter_mut().zip(&known[base - b * n + 1..][..n - 1]) {
                        *size = next * (b as i32 as f64 * share);
                        largest = if *size > largest { *size } else { largest };
                    }
                    for &(row, end, is_added) in sums {
                        // Two sums in turn do not wait for each other.
                        let term = |[a, b]: [f64; 2], &(back, size): &(usize, f64)| {
                            [b, a + size * known[base - back]]
                        };
                        let [odd, even] =
                            sources[begin..end.min(begin + of_weight + k)].iter().fold([0.0; 2], term);
                        new[row] = (odd + even) * share + if is_added { new[row] } else { 0.0 };
                        (largest, begin) = (if new[row] > largest { new[row] } else { largest }, end);
                    }
                    (last, k) = (if largest > threshold { k } else { last }, k + 1);
                }
                last.max(least)
            },
        )
    }
}

/// The longest run of lags without a term whose square counts. After a lone power such as x^(4/3) the solutions'
/// terms vanish for that long, and then go on.
fn widest_gap<K: Analytic>(series: &Series<K>, bits: u32) -> usize {
    let largest = series.iter().map(|term| term.1.magnitude()).fold(0.0, f64::max);
    let least = largest.scale_by_two(-(bits as i32) / 2);
    let lags = series.iter().filter(|term| term.1.magnitude() >= least).map(|term| term.0);
    lags.fold((0, 0), |(widest, before), lag| (widest.max(lag - before), lag)).0
}
