//! The factors of the integrand at the nodes of some panels, in one precision.

use std::sync::Arc;

use rayon::prelude::*;
use titchmarsh_numbers::{Cx, Packed, Real, Square};
use titchmarsh_operator::{Side, Stretch};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::{Carrier, Failure, Long, Weyl};

use super::integrand::{Entries, Integrand};
use super::panel::{Extent, Factor, Panel, Rule};
use super::rays::{Chart, Kind, Ray};
use crate::eigenvalues::Eigenpair;
use crate::frames::dot;
use crate::scalar::Scalar;
use crate::stops::{Stop, sort};

/// A function counts as zero, within its error, once it has fallen by this many bits and six times the working ones.
const VANISHING_BITS: f64 = 400.0;
/// The rounding of the weight and of the products at a node, in units of the working precision.
const ROUNDING: f64 = 4.0;
/// The error of an eigenfunction at a point adds up those of all steps at their worst, and at the worst phase. An integral
/// meets each at its own phase, so they count with the least weight that the route gives to independent roundings.
const INCOHERENT: f64 = 0.2;
/// The rounding of the operator at a node follows its largest value within this many nodes.
const NEIGHBOURS: usize = 3;
/// An enclosure of the operator that is still unbounded after so many halvings has only overflowed.
const OVERFLOW_DEPTH: usize = 6;

/// Gives the carrier of a problem with a reach.
pub(super) type Carriers<'a, S> = dyn Fn(&Weyl, f64) -> Result<Arc<dyn Carrier<S>>, Stall> + Sync + 'a;

/// w and F at a node, and the error of F.
pub(super) struct Kernel<S> {
    weight: Entries<S>,
    operator: Entries<S>,
    /// The largest sums of absolute values in a column of each.
    pub norms: [S; 2],
}

fn norm<S: Real>(entries: &Entries<S>, size: usize) -> S {
    let mut sums = vec![S::zero(); size];
    entries.iter().for_each(|&(_, j, value)| sums[j] += value.abs());
    sums.into_iter().fold(S::zero(), |most, sum| if sum.is_finite() { sum.larger(most) } else { sum })
}

/// A matrix times a vector whose entries have so many parts each.
fn times<S: Real>(entries: &Entries<S>, parts: usize, vector: &[S], image: &mut [S]) {
    image.fill(S::zero());
    for &(i, j, value) in entries {
        (0..parts).for_each(|part| image[i * parts + part] += value * vector[j * parts + part]);
    }
}

impl Integrand<'_> {
    /// The kernel at a t, from the carriers and the charts of all domains.
    pub(super) fn kernel<S: Scalar>(
        &self,
        carriers: &[Arc<dyn Carrier<S>>],
        (kind, charts): (&Kind, &[Chart<S>]),
        t: S,
    ) -> Result<Kernel<S>, Stall> {
        let values = |k: usize| carriers[k].coefficients(charts[k].side, charts[k].span, charts[k].at(t));
        let weight = match *kind {
            Kind::Mass(0, strength, term) => {
                let entries = self.weight.iter().filter(|own| term.is_none() || own.2 == term);
                entries
                    .map(|&(i, j, _, factor)| (i, j, S::from_long(strength) * S::from_f64(factor)))
                    .collect()
            }
            _ => {
                let varies = self.weight.iter().any(|own| own.2.is_some());
                let (values, gauge) = varies.then(|| values(0)).transpose()?.unwrap_or_default();
                let value =
                    |term: Option<usize>| term.map_or(S::one(), |term| values[term].scale_by_two(gauge));
                self.weight
                    .iter()
                    .map(|&(i, j, term, factor)| (i, j, value(term) * S::from_f64(factor)))
                    .collect()
            }
        };
        let mut operator = Vec::new();
        for (k, term) in (self.families.len()..).zip(self.terms) {
            let value = match *kind {
                Kind::Mass(own, strength, _) if own > 0 => {
                    S::from_long(if own == k { strength } else { Long::ZERO })
                }
                _ => values(k).map(|(values, gauge)| values[0].scale_by_two(gauge))?,
            };
            operator.extend(term.entries.iter().map(|&(i, j, factor)| (i, j, value * S::from_f64(factor))));
        }
        Ok(Kernel { norms: [norm(&weight, self.channels), norm(&operator, self.channels)], weight, operator })
    }

    /// The rounding error of the operator on a panel in units of epsilon, and the part of it that may hide between nodes.
    fn doubts(&self, ray: &Ray, extent: Extent) -> Result<[f64; 2], Stall> {
        let (mut noise, mut hidden) = (0.0, 0.0);
        for (term, chart) in self.terms.iter().zip(&ray.charts[self.families.len()..]) {
            let [a, b] = extent.ends.map(|t| chart.converted::<f64>().position(t).at);
            if a != b {
                let stretch = Stretch { span: chart.span, lo: a.min(b), hi: a.max(b) };
                let sample = &term.function.planner(chart.side).mesh.sampler().sample(stretch)?.0[0];
                let own = if sample.radius > 0.0 || sample.series.len() > 1 {
                    sample.hidden
                } else {
                    sample.spread
                };
                let is_overflow = !own.is_finite() && extent.depth >= OVERFLOW_DEPTH;
                let factor = norm(&term.entries, self.channels);
                noise += if sample.noise.is_finite() { factor * sample.noise } else { 0.0 };
                hidden += if is_overflow { 0.0 } else { factor * own.min(1e100) };
            }
        }
        Ok([noise, hidden])
    }
}

/// One eigenfunction.
struct Function<S> {
    carrier: Arc<dyn Carrier<S>>,
    pair: Eigenpair<S>,
    /// Its largest value so far.
    peak: S,
}

/// The integrand in one precision.
pub(super) struct Sampled<'a, S> {
    integrand: &'a Integrand<'a>,
    rays: &'a [Ray],
    charts: Vec<Vec<Chart<S>>>,
    /// Those of the domains.
    carriers: Vec<Arc<dyn Carrier<S>>>,
    /// By families.
    functions: Vec<Vec<Function<S>>>,
    pub rule: Rule<S>,
    pub bits: u32,
}

impl<'a, S: Scalar> Sampled<'a, S> {
    /// It is `None` if this precision does not tell some eigenfunctions apart.
    pub(super) fn new(
        integrand: &'a Integrand<'a>,
        rays: &'a [Ray],
        carriers: &Carriers<'_, S>,
    ) -> Result<Option<Self>, Failure> {
        let mut functions = Vec::new();
        for basis in integrand.families.iter().map(|family| family.basis) {
            let function = |level| {
                let carrier = carriers(&basis.spectrum.weyl, basis.spectrum.reach_for(level))?;
                let pair = basis.spectrum.eigenpair(&*carrier, level)?;
                Ok(pair.map(|pair| Function { carrier, pair, peak: S::zero() }))
            };
            let all: Vec<Result<_, Failure>> = basis.levels.par_iter().map(function).collect();
            let Some(all) = all.into_iter().collect::<Result<Option<Vec<_>>, _>>()? else { return Ok(None) };
            functions.push(all);
        }
        let carriers = integrand
            .domains()
            .iter()
            .map(|own| carriers(&own.weyl, f64::INFINITY))
            .collect::<Result<Vec<_>, _>>()?;
        let (charts, bits) = (
            rays.iter().map(|ray| ray.charts.iter().map(Chart::converted).collect()).collect(),
            carriers[0].bits(),
        );
        Ok(Some(Self { integrand, rays, charts, carriers, functions, rule: Rule::new(bits), bits }))
    }

    /// The t and the weight of each node of a panel.
    fn nodes(&self, Extent { ray, ends, .. }: Extent) -> Vec<(S, S)> {
        if matches!(self.rays[ray].kind, Kind::Mass(..) | Kind::EndMass(_)) {
            return vec![(S::zero(), S::one())];
        }
        let (start, width) = (S::from_f64(ends[0]), S::from_f64(ends[1] - ends[0]));
        let length = width * S::from_long(self.rays[ray].step.abs());
        self.rule.nodes.iter().map(|&(t, weight)| (start + width * t, length * weight)).collect()
    }

    /// Each function of a family on each panel.
    fn factors(
        &mut self,
        family: usize,
        panels: &[(Extent, Vec<(S, S)>)],
    ) -> Result<Vec<Vec<Factor<S>>>, Failure> {
        let (&Integrand { channels, parts, .. }, own) = (self.integrand, &self.integrand.families[family]);
        let (spectrum, mut stops) = (own.basis.spectrum, Vec::new());
        for (extent, nodes) in panels {
            let chart = &self.charts[extent.ray][family];
            let unit = spectrum.planner(chart.side).mesh.sampler().spans()[chart.span].unit;
            for &(t, _) in nodes {
                let (at, place) = (chart.at(t), chart.place(t));
                stops.push(Stop { index: stops.len(), place, at, rounded: (unit * place.position.at).abs() });
            }
        }
        sort(&mut stops);
        let (bits, rays) = (VANISHING_BITS + 6.0 * f64::from(self.bits), self.rays);
        let factors = |(Function { carrier, pair, peak }, course): (&mut Function<S>, _)| {
            let near =
                spectrum.within_reach(Cx::real(pair.lambda.to_f64()), Some(course), &stops, Some(bits))?;
            let table = spectrum.trace(&**carrier, pair, near, stops.len())?;
            let entries =
                |k: usize| table.at(k).map(|(z, exponent)| z.map(|part| part.scale_by_two(exponent)));
            *peak = (0..stops.len())
                .flat_map(|k| entries(k).take(channels))
                .fold(*peak, |most, z| most.larger(z.re.abs()));
            let (mut all, mut points) = (Vec::with_capacity(panels.len()), 0..);
            for (extent, nodes) in panels {
                let mut factor =
                    Factor { values: Vec::with_capacity(nodes.len() * channels * parts), errors: Vec::new() };
                for k in points.by_ref().take(nodes.len()) {
                    let errors = table.scales[k].map_or([peak.scale_by_two(-bits as i32); 2], |own| {
                        let halves = [
                            (own.error_of_u * S::from_f64(INCOHERENT), -own.gauge / 2),
                            (own.error, own.gauge.abs() / 2),
                        ];
                        halves.map(|(error, half)| error.scale_by_two(own.exponent.saturating_add(half)))
                    });
                    if let Kind::EndMass(end) = rays[extent.ray].kind {
                        let (map, state) =
                            (end_mass(&spectrum.weyl, end, pair.lambda)?.0, entries(k).map(|z| z.re));
                        let state: Vec<S> = state.collect();
                        factor.values.extend(map.iter().map(|row| dot(row.iter().copied(), &state)));
                        factor.errors.push(
                            map.iter().flatten().fold(S::zero(), |sum, own| sum + own.abs()) * errors[1],
                        );
                    } else {
                        factor.values.extend(
                            entries(k).take(channels).flat_map(|z| [z.re, z.im].into_iter().take(parts)),
                        );
                        // The error is that of the vector, whose absolute values are summed.
                        factor.errors.push(errors[0] * S::from_f64(((channels * parts) as f64).sqrt()));
                    }
                }
                all.push(factor);
            }
            Ok(all)
        };
        let all: Vec<Result<_, Failure>> =
            self.functions[family].par_iter_mut().zip(&own.courses).map(factors).collect();
        let mut by_panels: Vec<Vec<_>> = panels.iter().map(|_| Vec::with_capacity(all.len())).collect();
        for function in all {
            by_panels.iter_mut().zip(function?).for_each(|(panel, factor)| panel.push(factor));
        }
        Ok(by_panels)
    }

    /// The panel with these values of y.
    fn panel(
        &self,
        (extent, nodes): &(Extent, Vec<(S, S)>),
        [rows, mut columns]: [Vec<Factor<S>>; 2],
    ) -> Result<Panel<S>, Stall> {
        let (integrand, ray) = (self.integrand, &self.rays[extent.ray]);
        let ([noise, hidden], unit) =
            (integrand.doubts(ray, *extent)?, S::one().scale_by_two(-(self.bits as i32)));
        let (width, mut top) = (columns[0].values.len() / nodes.len(), S::zero());
        let mut image = vec![S::zero(); width];
        let kernel =
            |&(t, _): &(S, S)| integrand.kernel(&self.carriers, (&ray.kind, &self.charts[extent.ray]), t);
        let kernels = nodes.iter().map(kernel).collect::<Result<Vec<_>, _>>()?;
        let sizes: Vec<S> = kernels.iter().map(|kernel| kernel.norms[1]).collect();
        let largest = |from: usize, count: usize| {
            sizes.iter().skip(from).take(count).fold(S::zero(), |most, &own| most.larger(own))
        };
        let whole = largest(0, sizes.len());
        for (k, mut kernel) in kernels.into_iter().enumerate() {
            let part = if whole.is_zero() {
                S::one()
            } else {
                largest(k.saturating_sub(NEIGHBOURS), 2 * NEIGHBOURS + 1) / whole
            };
            if let Kind::EndMass(end) = ray.kind {
                let (value, mass) = (
                    kernel.operator.first().map_or(S::zero(), |own| own.2),
                    end_mass(&integrand.families[0].basis.spectrum.weyl, end, S::zero())?.1,
                );
                kernel.operator = (0..width).map(|a| (a, a, value)).collect();
                (kernel.norms[0], kernel.weight) = (norm(&mass, width), mass);
            }
            let [weight, operator] = kernel.norms;
            let rounding = weight * (operator * S::from_f64(ROUNDING) + part * S::from_f64(noise)) * unit;
            for column in &mut columns {
                let y = &mut column.values[k * width..][..width];
                let size = y.iter().fold(S::zero(), |sum, value| sum + value.abs());
                times(&kernel.operator, integrand.parts, y, &mut image);
                times(&kernel.weight, integrand.parts, &image, y);
                column.errors[k] = weight * (operator * column.errors[k]) + rounding * size;
                top = top.larger(weight * size);
            }
        }
        let weights: Vec<S> = nodes.iter().map(|node| node.1).collect();
        let rule = (nodes.len() > 1).then_some(&self.rule);
        Ok(Panel::new(*extent, (rule, &weights), [rows, columns], top * S::from_f64(hidden)))
    }

    /// The values on some panels, from one sweep of each function.
    pub(super) fn panels(&mut self, extents: &[Extent]) -> Result<Vec<Panel<S>>, Failure> {
        let panels: Vec<_> = extents.iter().map(|&extent| (extent, self.nodes(extent))).collect();
        let rows = self.factors(0, &panels)?;
        let columns = if self.functions.len() > 1 { self.factors(1, &panels)? } else { rows.clone() };
        let made = panels
            .par_iter()
            .zip(rows)
            .zip(columns)
            .map(|((own, rows), columns)| self.panel(own, [rows, columns]));
        Ok(made.collect::<Vec<_>>().into_iter().collect::<Result<_, _>>()?)
    }
}

/// For rows with λ, which admit the states (−Bᵀ c; Aᵀ c): the rows of the map from a state to its c at a λ, and the matrix of
/// the form in c that the end adds to the inner product.
fn end_mass<S: Scalar>(weyl: &Weyl, end: Side, lambda: S) -> Result<(Vec<Vec<S>>, Entries<S>), Stall> {
    let rows = weyl.conditions[end as usize].rows::<S>()?;
    let Some([of_a, of_b]) = &rows.slopes else { return Ok(Default::default()) };
    let (nu, a, b) = (rows.a.size(), &rows.a + &of_a.scale(lambda), &rows.b + &of_b.scale(lambda));
    let inverse = (&(&a * &a.transpose()) + &(&b * &b.transpose())).inverse();
    let (of_u, of_v): (Square<S>, _) = ((&inverse * &b).scale(-S::one()), &inverse * &a);
    let map =
        (0..nu).map(|i| (0..2 * nu).map(|j| if j < nu { of_u[(i, j)] } else { of_v[(i, j - nu)] }).collect());
    let mass = &(of_a * &rows.b.transpose()) - &(of_b * &rows.a.transpose());
    let sign = if end == Side::Left { S::one() } else { -S::one() };
    Ok((map.collect(), (0..nu * nu).map(|k| (k / nu, k % nu, sign * mass[(k / nu, k % nu)])).collect()))
}
