//! One step across very many wavelengths or e-folds of the scalar equation.
//!
//! The exponents are split into groups that lie far apart on the scale of the cell. Each group is either one exponent,
//! whose solution is exp ∫ s, or so narrow that a Taylor series carries it relative to its mean. That serves a large λ,
//! where all exponents are apart, and a dominant middle coefficient, where the small ones stay together.
//!
//! An error δ in a group's exponent changes Zᵀ J δZ by δ times the product of the frame's parts in that group and in the
//! opposite one. So a wave that travels one way, or a solution that has outgrown its opposite, keeps its span however
//! uncertain its phase is.

use titchmarsh_diagonalize::{Bundle, Chart, Entry, Group, groups};
use titchmarsh_numbers::{Amplitude, Cx, Field, Real, Square};
use titchmarsh_operator::Role;

use crate::{Balance, Cell, Frame};

/// Exponents are apart if their distance times the half-length is this part of the working bits. The sweeps then reach
/// the working precision on any cell on which the coefficients' series do.
const APART: f64 = 0.25;
/// The most that an exponent of a group, less their mean, times the half-length may be.
const WIDTH: f64 = 1.5;
/// In doubles the slowest solution may grow by this many e-folds, so that the change of basis stays in their range.
const MOST_GROWTH: f64 = 150.0;
/// The real part of a basis is still orthonormal if the square of its imaginary part is below this.
const NEARLY_REAL: f64 = 1e-6;
/// Beyond this many e-folds, a factor is zero in every scalar.
const VANISHING: f64 = 1e6;

/// The least phase of a cell for which a long step costs less than Taylor steps do, in a working precision of 2^−bits.
pub fn least_long_phase(bits: u32) -> f64 {
    f64::from(bits).powi(2) / 32.0
}

/// What is settled in doubles, before any series is summed. Variables are balanced, and x is in half-lengths.
pub(crate) struct Splitting {
    pub balance: Balance,
    /// z_j is multiplied by this power of two.
    scales: Vec<f64>,
    groups: Vec<Group>,
    charts: Vec<Chart>,
    /// The row and column of each entry of the flow, with its error in units of the working precision.
    errors: Vec<(usize, usize, f64)>,
    /// The change of λ that changes the equation altogether.
    lever: f64,
    /// What one rounding counts, in those units.
    rounding: f64,
}

/// Where a coefficient stands in the flow.
fn place(role: Role, nu: usize) -> (usize, usize) {
    match role {
        Role::Lower(a) => (2 * nu - 1 - a, a),
        Role::Leading => (nu - 1, nu),
        Role::Weight | Role::Coupling(_) => (2 * nu - 1, 0),
    }
}

impl Splitting {
    /// `None` if the cell is too long, for its coefficients or for a group. Rounding counts with the weight `coherence`.
    pub(crate) fn of<T: Real>(cell: &Cell<T>, lambda: Cx<f64>, bits: u32, coherence: f64) -> Option<Self> {
        let (nu, n, h, frozen) = (cell.nu(), 2 * cell.nu(), cell.arm, cell.frozen());
        let (lowest, higher, modulus) = (frozen.lowest(lambda), frozen.higher(), lambda.abs());
        // No solution changes more slowly than the coefficients do.
        let floor = higher.iter().zip(1..).map(|(p, k)| p.abs() * (2.0 * h).powi(-2 * k));
        let size = floor.fold(cell.size_within((lambda - Cx::real(cell.shift)).abs()), f64::max);
        let (balance, epsilon) =
            (Balance::on(cell, size), 1.0.scale_by_two(bits as i32 + 1 - T::BITS as i32));
        let scales: Vec<f64> = (0..n).map(|j| (0.5 * balance.weight(n, j).log2()).round().exp2()).collect();
        let factor = |(i, j): (usize, usize)| h * scales[i] / scales[j];
        let mut errors = vec![(n - 1, 0, 0.5 * epsilon * modulus * cell.weight * factor((n - 1, 0)))];
        for profile in &cell.profiles {
            let (place, times) =
                (place(profile.role, nu), if profile.role == Role::Weight { modulus } else { 1.0 });
            let [truncation, noise] =
                [profile.truncation, profile.noise].map(|own| own * times * factor(place));
            let whole = if place == (n - 1, 0) { size } else { profile.size() } * factor(place);
            if !(truncation <= noise.max(whole).max(1.0) && profile.spread.is_finite()) {
                return None;
            }
            errors.push((place.0, place.1, 0.25 * truncation + noise));
        }
        let mut groups = groups(lowest, higher, APART * f64::from(bits) / h);
        if groups.len() < 2 || !groups.iter().all(|group| group.radius * h <= WIDTH) {
            return None;
        }
        let flow = Square::from_fn(n, |i, j| {
            let entry = match (j == i + 1, i + j == n - 1 && i >= nu) {
                (true, _) => {
                    Cx::real(if j == nu { cell.inverse_leading } else { 1.0 - 2.0 * f64::from(j > nu) })
                }
                (_, true) => {
                    if j == 0 {
                        lowest
                    } else {
                        Cx::real(higher[j - 1])
                    }
                }
                _ => Cx::zero(),
            };
            entry.scale(factor((i, j)))
        });
        let chart = |group: &Group| {
            let (mut basis, m) = (group.basis(lowest, higher, 1.0 / h), group.exponents.len());
            basis.iter_mut().enumerate().for_each(|(k, z)| *z = z.scale(scales[k / m] / scales[0]));
            Chart::new(&flow, basis)
        };
        let charts = groups.iter().map(chart).collect();
        groups
            .iter_mut()
            .for_each(|group| (group.centre, group.gap) = (group.centre.scale(h), group.gap * h));
        let lever = (size / cell.weight).min(1e100);
        Some(Self { balance, scales, groups, charts, errors, lever, rounding: epsilon * coherence })
    }

    /// The flow on the cell.
    fn flow<T: Real, A: Amplitude<Part = T>>(&self, cell: &Cell<T>, lambda: A) -> Vec<Entry<A>> {
        let (nu, step, mut flow) = (cell.nu(), cell.step, Vec::<Entry<A>>::new());
        let mut add = |(row, column): (usize, usize), factor: A, series: &[T]| {
            let scale = step * T::from_f64(self.scales[row] / self.scales[column]);
            let known = flow.iter().position(|own| (own.row, own.column) == (row, column));
            let index = known.unwrap_or(flow.len());
            flow.resize(flow.len().max(index + 1), Entry { row, column, series: Vec::new() });
            let sums = &mut flow[index].series;
            sums.resize(sums.len().max(series.len()), A::zero());
            sums.iter_mut().zip(series).for_each(|(sum, &c)| *sum = sum.add_times(factor, c * scale));
        };
        let has = |wanted: Role| cell.series().any(|(role, _)| role == wanted);
        for (role, series) in cell.series() {
            add(place(role, nu), if role == Role::Weight { -lambda } else { A::one() }, series);
        }
        for j in (1..2 * nu).filter(|&j| j != nu || !has(Role::Leading)) {
            add((j - 1, j), if j > nu { -A::one() } else { A::one() }, &[T::one()]);
        }
        if !has(Role::Weight) {
            add(place(Role::Weight, nu), -lambda, &[T::one()]);
        }
        flow
    }

    /// The group of each solution.
    fn members(&self) -> Vec<usize> {
        self.groups.iter().enumerate().flat_map(|(g, group)| group.exponents.iter().map(move |_| g)).collect()
    }

    /// The error of each group's exponent in units of the working precision, from the moduli of the solutions and of their inverse.
    fn doubts(&self, basis: &Square<f64>, inverse: &Square<f64>, own: &[f64]) -> Vec<f64> {
        let members = self.members();
        let doubt = |(g, group): (usize, &Group)| {
            let norm = |entry: &dyn Fn(usize) -> f64| {
                (0..members.len()).filter(|&k| members[k] == g).map(|k| entry(k).powi(2)).sum::<f64>().sqrt()
            };
            let effect = |&(i, j, error): &(usize, usize, f64)| {
                error * norm(&|k| inverse[(k, i)]) * norm(&|k| basis[(j, k)])
            };
            let rate = group.centre.abs() + f64::from(group.exponents.len() > 1);
            2.0 * self.errors.iter().map(effect).sum::<f64>() + rate * (own[g] + 1.5 * self.rounding)
        };
        self.groups.iter().enumerate().map(doubt).collect()
    }

    /// Carries a frame across the cell, and returns the relative error that this adds to the size of its solutions.
    /// With `None` the cell is too long, and the frame is as it was.
    #[inline(never)]
    pub(crate) fn carry<T: Real, A: Amplitude<Part = T>>(
        &self,
        cell: &Cell<T>,
        (lambda, bits): (A, u32),
        leftwards: bool,
        frame: &mut Frame<A>,
    ) -> Option<f64> {
        let (nu, n, flow, members) = (cell.nu(), 2 * cell.nu(), self.flow(cell, lambda), self.members());
        let (from, to, zero) =
            (usize::from(leftwards), usize::from(!leftwards), Square::diagonal(n, A::zero()));
        let ([mut first, mut last], mut within) = ([zero.clone(), zero], Square::diagonal(n, A::one()));
        let (mut exponents, mut bundles) = (Vec::new(), Vec::<Bundle<A>>::new());
        let is_real = |z: &A| z.to_complex().im.is_zero() && z.slope().im.is_zero();
        let stays_real = is_real(&lambda) && frame.basis.iter().all(is_real);
        for (group, chart) in self.groups.iter().zip(&self.charts) {
            let is_conjugate = |other: &Group| (other.centre.conj() - group.centre).abs() < 0.1 * group.gap;
            let bundle =
                match self.groups[..bundles.len()].iter().position(is_conjugate).filter(|_| is_real(&lambda))
                {
                    Some(earlier) => bundles[earlier].conjugate(),
                    None => Bundle::new(&flow, chart, [1.0 + group.centre.abs(), self.lever], bits)?,
                };
            let (m, offset) = (group.exponents.len(), exponents.len());
            for (j, b) in (0..n * m).map(|k| (k / m, k % m)) {
                (first[(j, offset + b)], last[(j, offset + b)]) =
                    (bundle.ends[from][j * m + b], bundle.ends[to][j * m + b]);
            }
            if let Some(ends) = &bundle.within {
                let transfer = &ends[to] * &ends[from].inverse();
                (0..m * m).for_each(|k| within[(offset + k / m, offset + k % m)] = transfer[(k / m, k % m)]);
            }
            exponents.resize(offset + m, if leftwards { -bundle.exponent } else { bundle.exponent });
            bundles.push(bundle);
        }
        let own: Vec<f64> = bundles.iter().map(|bundle| bundle.error).collect();
        let moduli = |matrix: &Square<A>| Square::from_fn(n, |i, j| matrix[(i, j)].square().to_f64().sqrt());
        let inverse = first.inverse();
        let doubts = self.doubts(&moduli(&first), &moduli(&inverse), &own);

        // The columns beyond the frame's are zero.
        let scaled = |j: usize, b: usize| frame.basis[b * n + j].times(T::from_f64(self.scales[j]));
        let mut parts =
            &within * &(&inverse * &Square::from_fn(n, |j, b| if b < nu { scaled(j, b) } else { A::zero() }));
        let (change, pivots, steepness) = grow(&mut parts, &exponents);
        let growth = |k: usize| exponents[k].to_complex().re.to_f64();
        let slowest = pivots.iter().map(|&k| growth(k)).fold(f64::INFINITY, f64::min);
        let most = if T::HAS_RANGE_OF_DOUBLES { MOST_GROWTH } else { 0.5 * VANISHING };
        if !(slowest.abs() <= most && parts.square().is_finite()) {
            return None;
        }
        let of_groups = self.groups.iter().zip(&doubts).zip(&own);
        let at_ends =
            of_groups.map(|((group, doubt), own)| own + doubt / (4.0 * group.gap)).fold(0.0, f64::max)
                + self.rounding;
        let mut basis = &last * &parts;
        (0..n * nu).for_each(|k| {
            basis[(k % n, k / n)] = basis[(k % n, k / n)].times(T::from_f64(1.0 / self.scales[k % n]))
        });
        frame.add_angle(at_ends);
        let normalizing = frame.replace(&basis.entries()[..n * nu], &change, steepness, &self.balance);
        let imaginary =
            |(k, z): (usize, &A)| z.to_complex().im.to_f64().powi(2) * self.balance.weight(n, k % n);
        if stays_real && frame.basis.iter().enumerate().map(imaginary).sum::<f64>() < NEARLY_REAL {
            frame
                .basis
                .iter_mut()
                .for_each(|z| *z = A::from_part(z.to_complex().re).with_slope(Cx::real(z.slope().re)));
        }

        let mut shares = vec![0.0; self.groups.len()];
        for (k, b) in (0..n * nu).map(|k| (k % n, k / n)) {
            let part = (0..=b).fold(A::zero(), |sum, a| sum.add_product(parts[(k, a)], normalizing[(a, b)]));
            shares[members[k]] += part.square().to_f64();
        }
        let (mut of_span, mut of_size, unit) = (at_ends, 2.0 * at_ends, 1.0.scale_by_two(-(bits as i32)));
        for (k, &g) in members.iter().enumerate().filter(|&(k, &g)| k == 0 || members[k - 1] != g) {
            // An exponent that may be wrong by a whole e-fold must be sure of its sign.
            let is_lost = doubts[g] * unit > 0.1 && growth(k).abs() < 100.0 * doubts[g] * unit;
            of_span +=
                doubts[g] * if is_lost { 1.0 } else { (shares[g] * shares[self.groups[g].opposite]).sqrt() };
            if shares[g] > 0.0 {
                of_size += doubts[g] * (shares[g].sqrt() * (slowest - growth(k)).min(0.0).exp()).min(1.0);
            }
        }
        frame.add_angle(of_span);
        Some(of_size)
    }
}

/// Multiplies row k of the first ν columns by exp `exponents[k]`, and the columns by an upper triangular S that keeps
/// them apart and of size one. That is Gaussian elimination with the pivots that are largest after the growth.
/// Returns S, the rows of the pivots, and the norm of the inverse of those rows before the growth.
#[inline(never)]
fn grow<T: Real, A: Amplitude<Part = T>>(
    parts: &mut Square<A>,
    exponents: &[A],
) -> (Square<A>, Vec<usize>, f64) {
    let (n, nu) = (parts.size(), parts.size() / 2);
    let (mut change, mut pivots, before) = (Square::diagonal(nu, A::one()), Vec::new(), parts.clone());
    // The factor for a difference of exponents, but for its phase.
    let factor = |exponent: A| {
        let size = exponent.to_complex().re;
        let size = if size.to_f64() < -VANISHING { T::zero() } else { size.exp() };
        (exponent - A::from_complex(exponent.to_complex()) + A::one()).times(size)
    };
    for k in 0..n {
        let phase = exponents[k].to_complex().im;
        if phase.log2_abs() < f64::from(T::BITS) {
            let turn = A::from_complex(Cx::cis(phase));
            (0..nu).for_each(|b| parts[(k, b)] *= turn);
        }
    }
    for b in 0..nu {
        let is_higher = |i: &usize, j: &usize| {
            let logarithm =
                |k: usize| 0.5 * std::f64::consts::LN_2 * parts[(k, b)].square().log2_abs().max(-1e300);
            let lead = (exponents[*i] - exponents[*j]).to_complex().re.to_f64();
            (lead + (logarithm(*i) - logarithm(*j))).total_cmp(&0.0)
        };
        let pivot = (0..n).max_by(is_higher).unwrap_or(0);
        for later in b + 1..nu {
            let multiple = parts[(pivot, later)] / parts[(pivot, b)];
            (0..n).for_each(|k| parts[(k, later)] = parts[(k, later)].sub_product(multiple, parts[(k, b)]));
            (0..=b)
                .for_each(|a| change[(a, later)] = change[(a, later)].sub_product(multiple, change[(a, b)]));
            parts[(pivot, later)] = A::zero();
        }
        let inverse = parts[(pivot, b)].to_complex().abs().recip();
        for k in (0..n).filter(|k| !pivots.contains(k)) {
            if !parts[(k, b)].square().is_zero() {
                parts[(k, b)] = parts[(k, b)].times(inverse) * factor(exponents[k] - exponents[pivot]);
            }
        }
        let shrinking = factor(-exponents[pivot]).times(inverse);
        (0..=b).for_each(|a| change[(a, b)] *= shrinking);
        pivots.push(pivot);
    }
    let steepness = Square::from_fn(nu, |a, b| before[(pivots[a], b)]).inverse().square().to_f64().sqrt();
    (change, pivots, steepness)
}
