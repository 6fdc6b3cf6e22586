//! The start of a system: by the block diagonalization, by its series at a regular singular point, or frozen.
//! The first also serves on a ray in complex x.

use titchmarsh_diagonalize::BlockSeries;
use titchmarsh_numbers::{Amplitude, Analytic, Cx, Dual, Field, Packed, Real, Square, rough_exp2};
use titchmarsh_operator::{Exponents, Hamiltonian, Magnitudes, Position, Sheared};
use titchmarsh_transport::{Balance, Frame, Region, Stall};

use crate::response::{LEAST_RATE, Response};
use crate::{End, Plan, Start};

/// The exponents of a channel without a barrier are ±1/2 at a singular point.
const LEAST_EXPONENT: f64 = 0.5;
/// The error of a power series is judged by the terms of this many last powers.
pub(crate) const LAST_POWERS: usize = 4;
/// An arbitrary start needs no more bits than this.
const ARBITRARY_BITS: u32 = 40;

/// The series of a flow, and how they are summed.
pub(crate) struct Expanded<T> {
    pub series: Sheared<Cx<T>>,
    /// They are in (x − X) times this, or else in powers of the distance from a singular point.
    rate: Option<T>,
    /// Whether the plane must be a graph over U, so that U has no zero while the series converges.
    over_u: bool,
    bits: u32,
}

/// The solutions for one λ.
pub(crate) struct Solved<A, T> {
    /// By columns, with the identity in some rows.
    basis: Vec<A>,
    /// By how much each column is longer than in the balanced flow.
    lengths: Vec<f64>,
    roots: Vec<f64>,
    error: T,
    /// The norms of the terms of a power series, and the effect of what that misses of the formulas.
    pub terms: Vec<T>,
    pub missed: f64,
}

impl<T: Real> Expanded<T> {
    /// The flow with these series of the coefficients, times a sign.
    fn new(system: &Hamiltonian, jets: &[Vec<Cx<T>>], sign: f64, length: usize, rate: T, bits: u32) -> Self {
        let mut terms = vec![Vec::new(); length];
        for own in &system.elements {
            for (list, &c) in terms.iter_mut().zip(&jets[own.term]).filter(|term| !term.1.is_zero()) {
                list.push((own.row, own.column, c.scale(T::from_f64(sign * own.factor)), own.has_lambda));
            }
        }
        Self { series: Sheared { root: 1, terms, missed: Vec::new() }, rate: Some(rate), over_u: false, bits }
    }

    /// The solutions for a λ of one lane, unless a decaying exponent meets a growing one. `continued` is empty, or
    /// has about the exponents that take the place of the decaying ones.
    #[inline(never)]
    pub(crate) fn solve<A>(&self, n: usize, lambda: A, continued: &[Cx<f64>]) -> Option<Solved<A, T>>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (Sheared { root, terms, missed }, exact) = (&self.series, lambda.value_in(0));
        let (mut frozen, modulus) = (Square::diagonal(n, Cx::<T>::zero()), exact.to_double().abs());
        for &(i, j, value, has_lambda) in &terms[0] {
            frozen[(i, j)] += if has_lambda { exact * value } else { value };
        }
        let frozen = Square::from_fn(n, |i, j| frozen[(i, j)].to_double());
        let mut roots =
            Magnitudes::of(&frozen).roots(if self.rate.is_some() { LEAST_RATE } else { LEAST_EXPONENT });
        let powers: Vec<i32> = roots[..n / 2].iter().map(|root| root.log2().round() as i32).collect();
        let power = |j: usize| if 2 * j < n { powers[j] } else { -powers[n - 1 - j] };
        roots = (0..n).map(|j| 1.0.scale_by_two(power(j))).collect();
        let exponents = Exponents::continued(&frozen, &roots, continued)?;
        let (response, is_real) = (
            Response::new(&exponents, &roots),
            exact.im.is_zero() && exponents.waves == 0 && continued.is_empty(),
        );

        let entry = |&(i, j, value, has_lambda): &(usize, usize, Cx<T>, bool)| {
            let value = {
                let scaled = |part: T| A::Part::splat(part.scale_by_two(power(i) - power(j)));
                A::from_complex(Cx::new(scaled(value.re), scaled(value.im)))
            };
            (i, j, if has_lambda { value * lambda } else { value })
        };
        let flow: Vec<Vec<_>> = terms.iter().map(|list| list.iter().map(entry).collect()).collect();
        let mut series = BlockSeries::new(&flow, exponents, self.over_u, self.bits)?;
        let (mut error, mut sizes) = (series.last().lane(0), Vec::new());
        if let Some(rate) = self.rate {
            series.diagonalize(A::from_element(rate));
            error = series.last().lane(0);
        } else {
            sizes.extend(series.sum_powers(*root).into_iter().map(|size| size.lane(0)));
            sizes.iter().rev().take(LAST_POWERS * root).for_each(|&size| error += size);
        }
        // λ and the coefficients are rounded before they cancel.
        let size = |size: f64, has_lambda: bool| if has_lambda { size * modulus } else { size };
        let rounding = response.to(terms[0].iter().map(|own| (own.0, own.1, size(own.2.magnitude(), own.3))));
        let missed = response.to(missed.iter().map(|own| (own.0, own.1, size(own.2, own.3))));
        let norm = T::one() + series.norm().lane(0);
        error += (T::epsilon() * T::from_f64(2.0 + 0.5 * rounding) + T::from_f64(missed)) * norm;

        let entry = |k: usize| {
            let factor = T::one().scale_by_two(power(series.row(k / n)) - power(k % n));
            let entry = series.entry(k % n, k / n).times(A::Part::splat(factor));
            let imaginary = if is_real { entry.to_complex().im } else { A::Part::zero() };
            entry - A::from_complex(Cx::new(A::Part::zero(), imaginary))
        };
        let (basis, lengths) =
            ((0..n * n / 2).map(entry).collect(), (0..n / 2).map(|b| roots[series.row(b)]).collect());
        norm.is_finite().then_some(Solved { basis, lengths, roots, error, terms: sizes, missed })
    }
}

/// The start of a system at a point of a ray in complex x. Its basis is analytic on a disc of values of λ.
pub struct RayStart<T> {
    expanded: Expanded<T>,
    size: usize,
    /// The basis is the one that these rows take to the identity. They are dual to that at the centre of the disc.
    chart: Vec<Cx<T>>,
}

impl<T: Real> RayStart<T> {
    /// From the coefficients' series in (x − X) · rate, and the outgoing exponents at the centre of the disc.
    pub fn new(
        system: &Hamiltonian,
        jets: &[Vec<Cx<T>>],
        (stages, rate, bits): (usize, T, u32),
        centre: Cx<T>,
        outgoing: &[Cx<f64>],
    ) -> Option<Self> {
        let (expanded, n) = (Expanded::new(system, jets, 1.0, stages + 1, rate, bits), 2 * system.size);
        let Solved { basis, lengths, roots, .. } = expanded.solve(n, Dual::variable(centre), outgoing)?;
        let dual = |(k, entry): (usize, &Dual<T>)| {
            entry.value.conj().scale(T::from_f64(roots[k % n].powi(2) / lengths[k / n]))
        };
        Some(Self { chart: basis.iter().enumerate().map(dual).collect(), expanded, size: system.size })
    }

    /// The solutions that have about these exponents, and their norm. `foreseen` is the error that what lies beyond causes.
    pub fn frame(
        &self,
        lambda: Dual<T>,
        outgoing: &[Cx<f64>],
        foreseen: T,
    ) -> Option<(Frame<Dual<T>>, Balance)> {
        let (m, n) = (self.size, 2 * self.size);
        let Solved { basis, lengths, roots, error, .. } = self.expanded.solve(n, lambda, outgoing)?;
        let overlap = |a: usize, b: usize| {
            (0..n).fold(Dual::zero(), |sum, j| {
                sum + Dual::from_complex(self.chart[a * n + j]) * basis[b * n + j]
            })
        };
        let (change, mut frame) = (Square::from_fn(m, overlap).inverse(), Frame::<Dual<T>>::new(m));
        let error = foreseen + error.scale_by_two(self.expanded.bits as i32);
        for (b, c) in (0..m).flat_map(|b| (0..m).map(move |c| (b, c))) {
            (0..n).for_each(|j| frame.basis[b * n + j] += basis[c * n + j] * change[(c, b)]);
            let part = change[(c, b)].value.scale(error * T::from_f64(lengths[c].powi(2)));
            (0..m).for_each(|a| frame.error[b * m + a].value += change[(c, a)].value.conj() * part);
        }
        let balance = Balance::of_roots(&roots);
        frame.normalize(&balance);
        Some((frame, balance))
    }
}

impl<T: Real> End<T> {
    /// The flow next to a regular singular point, to this power of the distance.
    #[inline(never)]
    pub(crate) fn sheared(
        &self,
        system: &Hamiltonian,
        position: Position,
        powers: usize,
    ) -> Option<Expanded<T>> {
        let (sampler, survey) = (self.mesh.sampler(), self.mesh.sampler().survey());
        let distance = sampler.origin(position.span).ok()?.1 * T::from_f64(position.at);
        let shear = survey.infinity.shear.as_ref()?;
        let Sheared { root, terms, missed } = system.sheared(survey.last(), shear, distance, powers)?;
        let complex =
            |list: Vec<_>| list.into_iter().map(|(i, j, c, flag)| (i, j, Cx::real(c), flag)).collect();
        let series = Sheared { root, terms: terms.into_iter().map(complex).collect(), missed };
        Some(Expanded { series, rate: None, over_u: shear.is_over_u, bits: sampler.bits() })
    }

    #[inline(never)]
    fn expanded(&self, system: &Hamiltonian, plans: &[Plan], region: Region) -> Result<Expanded<T>, Stall> {
        let (sampler, position) = (self.mesh.sampler(), plans[0].position);
        let count = |plan: &Plan| {
            if let Start::Series(count) | Start::Frobenius(count) = plan.start { count } else { 0 }
        };
        let count = plans.iter().map(count).max().unwrap_or(0);
        match plans[0].start {
            Start::Frobenius(_) => {
                self.sheared(system, position, count).ok_or(Stall::Unresolved(sampler.shown(position)))
            }
            Start::Series(_) => {
                let jets = self.jets.at(sampler, position, count.max(self.most_stages) + 1)?;
                let series: Vec<_> =
                    jets.series.iter().map(|jet| jet.1.iter().map(|&c| Cx::real(c)).collect()).collect();
                Ok(Expanded::new(system, &series, 1.0, count + 1, jets.rate, sampler.bits()))
            }
            start => self.mesh.first_cell(position, region, |cell, _| {
                let series: Vec<_> = cell.profiles.iter().map(|own| vec![Cx::from_f64(own.centre)]).collect();
                let sign = if start == Start::Wall { -1.0 } else { 1.0 };
                Expanded::new(system, &series, sign, 1, T::one(), ARBITRARY_BITS)
            }),
        }
    }

    /// Sets the frame as the plans say, with one for each lane, and returns its norm.
    #[inline(never)]
    pub(crate) fn start_system<A>(
        &self,
        system: &Hamiltonian,
        lambda: A,
        plans: &[Plan],
        frame: &mut Frame<A>,
    ) -> Result<Balance, Stall>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (m, sampler) = (system.size, self.mesh.sampler());
        let (expanded, bits) = (self.expanded(system, plans, Region::of(lambda))?, sampler.bits());
        let stall = || Stall::Gap(sampler.shown(plans[0].position));
        let mut lanes = Vec::with_capacity(A::Part::WIDTH);
        if const { A::HAS_SLOPE } {
            let solved = expanded.solve(2 * m, lambda, &[]).ok_or_else(stall)?;
            frame.basis.copy_from_slice(&solved.basis);
            lanes.push((solved.lengths, solved.roots, solved.error));
        } else {
            let solve = |lane: usize| expanded.solve(2 * m, lambda.value_in(lane), &[]).ok_or_else(stall);
            let all = (0..A::Part::WIDTH).map(solve).collect::<Result<Vec<Solved<Cx<T>, T>>, _>>()?;
            for (k, entry) in frame.basis.iter_mut().enumerate() {
                let part = |pick: fn(Cx<T>) -> T| A::Part::from_lanes(|lane| pick(all[lane].basis[k]));
                *entry = A::from_complex(Cx::new(part(|z| z.re), part(|z| z.im)));
            }
            lanes.extend(all.into_iter().map(|solved| (solved.lengths, solved.roots, solved.error)));
        }
        let is_arbitrary = !matches!(plans[0].start, Start::Series(_) | Start::Frobenius(_));
        let error = |lane: usize, b: usize| {
            let (size, (lengths, _, own)) = ((plans[lane].error + f64::from(bits)).max(-64.0), &lanes[lane]);
            let foreseen = T::from_f64(rough_exp2(size - size.floor())).scale_by_two(size.floor() as i32);
            let own = if is_arbitrary { T::zero() } else { own.scale_by_two(bits as i32) };
            (foreseen + own) * T::from_f64(lengths[b] * lengths[b])
        };
        frame.error.fill(A::zero());
        (0..m)
            .for_each(|b| frame.error[b * m + b] = A::from_part(A::Part::from_lanes(|lane| error(lane, b))));
        let balance = Balance::of_roots(&lanes[0].1);
        frame.normalize(&balance);
        Ok(balance)
    }
}
