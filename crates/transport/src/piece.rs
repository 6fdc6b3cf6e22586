//! The system on one stretch, scaled for the Taylor recurrence.
//!
//! With x = centre + h s for −1 ≤ s ≤ 1, or x = end + h s^b for 0 ≤ s ≤ 1 at a singular end, the variables
//! ζ_j = z_j h^j obey s ζ′ = Σ_l A_l s^l ζ. The index l is the lag: the k-th Taylor coefficient of ζ takes A_l
//! times the (k − l)-th.

use titchmarsh_numbers::{Analytic, Real};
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
        let (nu, n, b) = (self.nu, 2 * self.nu, self.root.unwrap_or(1));
        let total = |series: &Series<K>| series.iter().map(|term| term.1.magnitude()).sum::<f64>();
        let inverse = self.leading.as_ref().map_or(1.0, |series| total(series) / b as f64);
        let all = self.lower.iter().chain([&self.weight]).chain(&self.leading);
        let silence = all.clone().map(|series| widest_gap(series, bits)).fold(b, usize::max);
        let least =
            all.filter_map(|series| series.last()).map(|term| term.0).max().unwrap_or(0) + (n - 1) * b;
        let coupling = (self.lower.iter().map(total).sum::<f64>() + distance * total(&self.weight)) * inverse;
        // The start is large so that the threshold stays in the range of doubles.
        let start = 1.0.scale_by_two(bits as i32 / 2);
        let threshold = start.scale_by_two(-(bits as i32) - 2) * (coupling / b as f64).clamp(1e-100, 1.0);

        // Each source is a distance back and a factor. The ones of the system are sources too.
        let mut sources = Vec::with_capacity(n + self.lower[0].len() + self.weight.len());
        let mut ends = Vec::with_capacity(n);
        for j in 0..n {
            let mut add = |series: &Series<K>, row: usize, factor: f64| {
                sources.extend(series.iter().map(|&(lag, c)| (lag * n - row, c.magnitude() * factor)));
            };
            if j >= nu {
                add(&self.lower[n - 1 - j], n - 1 - j, inverse);
            }
            match &self.leading {
                Some(series) if j + 1 == nu => add(series, nu, 1.0 / inverse),
                _ if j + 1 == n => add(&self.weight, 0, distance * inverse),
                _ => sources.push((b * n - j - 1, b as f64)),
            }
            ends.push(sources.len());
        }
        // Terms before the first are zero.
        let mut sizes = Vec::with_capacity(n * (2 * least + 32));
        sizes.resize(n * least, 0.0);
        sizes.resize(n * (least + 1), start);
        let mut last = 0;
        for k in 1..=TERMS_PER_BIT * bits as usize * b {
            if k > last + silence && k > least {
                break;
            }
            let (base, share, mut begin) = (sizes.len(), 1.0 / k as f64, 0);
            for &end in &ends {
                let term = |&(back, size): &(usize, f64)| size * sizes[base - back];
                let (pairs, odd) = sources[begin..end].as_chunks::<2>();
                let sums = pairs.iter().fold([0.0; 2], |sums, [a, b]| [sums[0] + term(a), sums[1] + term(b)]);
                let size = (sums[0] + sums[1] + odd.first().map_or(0.0, term)) * share;
                sizes.push(size);
                (last, begin) = (if size > threshold { k } else { last }, end);
            }
        }
        last.max(least)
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
