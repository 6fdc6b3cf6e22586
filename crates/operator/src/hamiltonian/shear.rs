//! A system at a regular singular point, in the variables in which its flow is a power series.
//!
//! Let τ be the distance from the end as a part of that at which the series is summed, and z_j = τ^σ_j ẑ_j with
//! opposite σ for U_a and V_a. Then −τ dẑ/dτ = F̂ ẑ, where F̂ is a series in a root of τ if the shear σ is right. The
//! greatest such σ on U makes U small beside V, so that the decaying exponents of F̂(0) are the principal solutions.

use titchmarsh_formula::{Program, Puiseux};
use titchmarsh_numbers::{Cx, Field, Real, Square};

use super::{Exponents, Hamiltonian, Magnitudes};
use crate::Segment;

/// With a higher root the series reaches too short a way.
const MAX_ROOT: usize = 12;
/// Exponents nearer to the imaginary axis than this may be a multiple one on it.
const APART: f64 = 2e-3;
/// The exponents of a channel without a barrier are ±1/2.
const LEAST_RATE: f64 = 0.5;
/// A component of a unit vector that is below this is rounding.
const ABSENT: f64 = 1e-9;

/// The shear of a regular singular point.
#[derive(Clone, Debug)]
pub struct Shear {
    /// The coefficients are series in τ^(1/root).
    root: usize,
    /// 2 root σ_j.
    powers: Vec<i64>,
    /// The number of square-integrable solutions.
    pub square_integrable: usize,
    /// Whether the principal solutions are a graph over U, as those of a quadratic form are.
    pub is_over_u: bool,
}

/// The series of F̂ in τ^(1/root).
#[derive(Clone, Debug)]
pub struct Sheared<T> {
    /// The root.
    pub root: usize,
    /// For each power its entries: the row, the column, the value, and whether λ multiplies that.
    pub terms: Vec<Vec<(usize, usize, T, bool)>>,
    /// In the same form, what the series miss of the formulas at τ = 1.
    pub missed: Vec<(usize, usize, f64, bool)>,
}

/// Each coefficient's series up to a distance from the end, which is negative, and its value there.
fn expansions<T: Real>(
    last: &Segment,
    distance: T,
    root: usize,
    length: usize,
) -> Option<Vec<(Puiseux<T>, T)>> {
    let anchor = last.end.as_ref()?.value::<T>().ok()?;
    let expand = |(_, source): &(_, crate::Source)| {
        let program = Program::about(source.formula()?, anchor).ok()?;
        Some((program.puiseux(distance, root, length).ok()?, program.value(distance)))
    };
    last.coefficients.iter().map(expand).collect()
}

fn valuation<T: Real>(series: &Puiseux<T>) -> Option<i64> {
    series.series.stored().iter().any(|c| !c.is_zero()).then_some(series.valuation)
}

impl Hamiltonian {
    /// The shear at the end of a segment, if that is a regular singular point whose exponents lie off the imaginary
    /// axis and do not depend on λ.
    pub(crate) fn shear(&self, last: &Segment, root: usize) -> Option<Shear> {
        let (m, n, distance) = (self.size, 2 * self.size, 0.5 * (last.start.x - last.end.as_ref()?.x));
        let all = expansions(last, distance, Some(root).filter(|&root| root <= MAX_ROOT)?, 1)?;
        let orders = || self.elements.iter().filter_map(|own| Some((own, valuation(&all[own.term].0)?)));
        let mut greatest = vec![i64::MAX / 4; m];
        for _ in 0..=self.half_order().max(m.min(32)) {
            for (own, order) in orders().filter(|(own, _)| own.row < m) {
                let bound = match own.column {
                    j if j == n - 1 - own.row => order + root as i64,
                    j if j < m => greatest[j] + 2 * (order + root as i64),
                    _ => continue,
                };
                greatest[own.row] = greatest[own.row].min(bound);
            }
        }
        let greatest = greatest.iter().all(|power| power.abs() < 1 << 30).then_some(greatest);
        let mut candidates =
            [self.channels.is_none().then(|| (vec![0; m], false)), greatest.map(|own| (own, true))];
        candidates.rotate_left(usize::from(self.weighs_u_only()));
        candidates.into_iter().flatten().find_map(|(of_u, is_greatest)| {
            let powers: Vec<i64> =
                of_u.iter().copied().chain(of_u.iter().rev().map(|power| -power)).collect();
            let shear =
                Shear { root, powers, square_integrable: m, is_over_u: is_greatest && self.weighs_u_only() };
            let mut leading = Square::diagonal(n, Cx::<f64>::zero());
            for &(i, j, value, has_lambda) in &self.sheared(last, &shear, distance, 0)?.terms[0] {
                (!has_lambda).then_some(())?;
                leading[(i, j)] += Cx::real(value);
            }
            let exponents = Exponents::new(&leading, &Magnitudes::of(&leading).roots(LEAST_RATE))?;
            let is_integrable = |k: &usize| {
                let mut weights = orders().filter(|(own, _)| own.has_lambda && own.row + own.column == n - 1);
                weights.all(|(own, order)| {
                    let power = (order + shear.powers[own.column]) as f64 / root as f64;
                    exponents.vectors[(own.column, *k)].abs() < ABSENT
                        || power - 2.0 * exponents.values[*k].re > -1.0 + ABSENT
                })
            };
            let extra = (0..n).filter(|&k| !exponents.decays[k]).filter(is_integrable).count();
            (exponents.decay() > APART).then_some(Shear { square_integrable: m + extra, ..shear })
        })
    }

    /// F̂ to this power of τ, where τ = 1 lies at a negative distance from the end of the segment.
    pub fn sheared<T: Real>(
        &self,
        last: &Segment,
        shear: &Shear,
        distance: T,
        powers: usize,
    ) -> Option<Sheared<T>> {
        let fine = if shear.powers.iter().all(|power| (power - shear.powers[0]) % 2 == 0) { 1 } else { 2 };
        let (root, length) = (fine * shear.root, powers * shear.root + 1);
        let all = expansions(last, distance, shear.root, length)?;
        let (mut terms, mut missed) = (vec![Vec::new(); powers * root + 1], Vec::new());
        for (j, &power) in shear.powers.iter().enumerate() {
            terms[0].push((j, j, T::from_f64(power as f64).div_count(2 * shear.root), false));
        }
        for own in &self.elements {
            let ((series, value), factor) = (&all[own.term], -distance * T::from_f64(own.factor));
            let mut rest = *value;
            if let Some(order) = valuation(series) {
                let twice =
                    2 * (order + shear.root as i64) - shear.powers[own.row] + shear.powers[own.column];
                let first = usize::try_from(twice).ok()? * fine / 2;
                for (list, &c) in terms.iter_mut().skip(first).step_by(fine).zip(series.series.stored()) {
                    list.extend((!c.is_zero()).then_some((own.row, own.column, c * factor, own.has_lambda)));
                    rest -= c;
                }
            }
            missed.push((own.row, own.column, (rest * factor).magnitude(), own.has_lambda));
        }
        Some(Sheared { root, terms, missed })
    }
}
