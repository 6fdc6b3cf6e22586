//! The start of channels of order 2 whose p and w are multiples of I, in doubles and in the eigenvectors of q.

use titchmarsh_diagonalize::AdiabaticSeries;
use titchmarsh_numbers::{Amplitude, Analytic, Cx, Field, Packed, Real, Square};
use titchmarsh_operator::{Eigensystem, Hamiltonian, Position};
use titchmarsh_transport::{Balance, Frame, Region, Stall};

use crate::{End, Plan, Start};

/// The channels at X, whatever λ is.
struct Channels {
    series: AdiabaticSeries,
    vectors: Square<f64>,
    /// For each eigenvector, the size of the terms of q that are rounded before they cancel in its eigenvalue.
    sizes: Vec<f64>,
}

impl Channels {
    /// From the coefficients' series in (x − X) · rate, unless p or w is no multiple of I.
    fn new(system: &Hamiltonian, jets: &[Vec<f64>], stages: usize, rate: f64) -> Option<Self> {
        let (m, length) = (system.size, stages + 1);
        let (mut potential, mut sums) = (vec![Square::diagonal(m, 0.0); length], vec![0.0; m]);
        // For each channel the series of w, and then that of 1/p.
        let mut scalars = vec![0.0; 2 * m * length];
        for own in &system.elements {
            let ((i, j, factor), jet) = (own.in_hamiltonian(m), &jets[own.term]);
            if own.has_lambda || i >= m {
                (i == j).then_some(())?;
                let series = &mut scalars[(2 * (i % m) + i / m) * length..][..length];
                series.iter_mut().zip(jet).for_each(|(sum, c)| *sum += factor * c);
            } else {
                potential.iter_mut().zip(jet).for_each(|(q, c)| q[(i, j)] -= factor * c);
                sums[i] += (factor * jet[0]).abs();
            }
        }
        scalars.chunks(2 * length).all(|own| *own == scalars[..2 * length]).then_some(())?;
        let vectors = Eigensystem::new(potential[0].clone()).vectors;
        let (transposed, (weight, inverse)) = (vectors.transpose(), scalars[..2 * length].split_at(length));
        potential.iter_mut().for_each(|q| *q = &transposed * &(&*q * &vectors));
        let sizes = (0..m).map(|k| (0..m).map(|a| vectors[(a, k)].powi(2) * sums[a]).sum()).collect();
        let series = AdiabaticSeries { potential, weight: weight.into(), inverse: inverse.into(), rate };
        Some(Self { series, vectors, sizes })
    }

    /// Entry k of stage 0, for Im λ ≥ 0. An open channel has the outgoing wave.
    fn root(&self, k: usize, lambda: Cx<f64>) -> Cx<f64> {
        let AdiabaticSeries { potential, weight, inverse, .. } = &self.series;
        let square = (Cx::real(potential[0][(k, k)]) - lambda.scale(weight[0])).scale(1.0 / inverse[0]);
        match square.im == 0.0 {
            true => Cx::new(-square.re.max(0.0).sqrt(), (-square.re).max(0.0).sqrt()),
            false => -square.sqrt(),
        }
    }

    /// What rounding adds to the error of solution k, relative to |s_k| and in units of epsilon: that of λ and of the
    /// coefficients before they cancel, and that of the eigenvectors.
    fn rounding(&self, k: usize, lambda: Cx<f64>, root: Cx<f64>) -> f64 {
        let terms = self.sizes[k] + lambda.abs() * self.series.weight[0];
        terms / (self.series.inverse[0] * root.norm_sqr()) + 2.0 + (self.sizes.len() as f64).sqrt()
    }

    /// The norm in which the solutions with these entries of M are balanced.
    fn balance(&self, sizes: &[f64]) -> Balance {
        let m = sizes.len();
        let of_u =
            (0..m).map(|a| (0..m).map(|k| self.vectors[(a, k)].powi(2) * sizes[k]).sum::<f64>().sqrt());
        Balance::of_roots(&of_u.clone().chain(of_u.rev().map(f64::recip)).collect::<Vec<_>>())
    }
}

impl<T: Real> End<T> {
    #[inline(never)]
    fn adiabatic(
        &self,
        position: Position,
        stages: usize,
        region: Region,
    ) -> Result<Option<Channels>, Stall> {
        let sampler = self.mesh.sampler();
        let is_simple = |system: &&Hamiltonian| system.channels == Some(system.size);
        let Some(system) = sampler.survey().operator.system.as_deref().filter(is_simple) else {
            return Ok(None);
        };
        if stages == 0 {
            return self.mesh.first_cell(position, region, |cell, _| {
                Channels::new(
                    system,
                    &cell.profiles.iter().map(|own| vec![own.centre]).collect::<Vec<_>>(),
                    0,
                    1.0,
                )
            });
        }
        let jets = self.jets.at(sampler, position, stages.max(self.most_stages) + 1)?;
        let series: Vec<Vec<f64>> =
            jets.series.iter().map(|jet| jet.1.iter().map(|c| c.to_f64()).collect()).collect();
        Ok(Channels::new(system, &series, stages, jets.rate.to_f64()))
    }

    /// Sets the frame as the plans say, with one for each lane, and returns its norm. There is none if the system, the
    /// plans or the precision need the general start.
    #[inline(never)]
    pub(crate) fn start_adiabatic<A>(
        &self,
        lambda: A,
        plans: &[Plan],
        frame: &mut Frame<A>,
    ) -> Result<Option<Balance>, Stall>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        if const { T::BITS > f64::MANTISSA_DIGITS } {
            return Ok(None);
        }
        let count = |plan: &Plan| match plan.start {
            Start::Series(stages) => Some(stages.max(1)),
            Start::Contraction | Start::Wall => Some(0),
            _ => None,
        };
        let Some(stages) = plans.iter().map(count).max().flatten() else { return Ok(None) };
        let Some(channels) = self.adiabatic(plans[0].position, stages, Region::of(lambda))? else {
            return Ok(None);
        };
        let (m, width, sampler) = (frame.nu(), A::Part::WIDTH, self.mesh.sampler());
        let at = |lane: usize| lambda.value_in(lane).to_double();
        let sign = if plans[0].start == Start::Wall { -1.0 } else { 1.0 };
        let all: Vec<Cx<f64>> =
            (0..m * width).map(|k| channels.root(k / width, at(k % width)).scale(sign)).collect();
        if !all.iter().all(|root| root.norm_sqr().is_normal()) {
            return Err(Stall::Gap(sampler.shown(plans[0].position)));
        }
        let lanes = |value: &dyn Fn(usize) -> f64| A::Part::from_lanes(|lane| T::from_f64(value(lane)));
        let root = |own: &[Cx<f64>]| {
            A::from_complex(Cx::new(lanes(&|lane| own[lane].re), lanes(&|lane| own[lane].im)))
        };
        let (matrix, last) = channels.series.sum(lambda, &all.chunks(width).map(root).collect::<Vec<_>>());

        frame.error.fill(A::zero());
        for (b, roots) in all.chunks(width).enumerate() {
            let error = |lane: usize| {
                let own =
                    last.lane(lane).to_f64() + f64::EPSILON * channels.rounding(b, at(lane), roots[lane]);
                let error = plans[lane].error.exp2() + if stages == 0 { 0.0 } else { own };
                error.scale_by_two(sampler.bits() as i32) * roots[lane].abs()
            };
            frame.error[b * m + b] = A::from_part(lanes(&error));
        }
        let vectors = channels.vectors.transpose();
        A::Part::vectorized(
            #[inline(always)]
            || {
                for (b, column) in frame.basis.chunks_exact_mut(2 * m).enumerate() {
                    for (a, row) in vectors.entries().chunks_exact(m).enumerate() {
                        let mut sum = A::zero();
                        for (&entry, &factor) in matrix[b * m..].iter().zip(row) {
                            sum = sum.add_times(entry, A::Part::from_f64(factor));
                        }
                        (column[a], column[2 * m - 1 - a]) = (A::from_f64(row[b]), sum);
                    }
                }
            },
        );
        let balance = channels.balance(&all.iter().step_by(width).map(|root| root.abs()).collect::<Vec<_>>());
        frame.normalize(&balance);
        Ok(Some(balance))
    }
}
