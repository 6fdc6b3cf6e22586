//! Matrix elements ∫ w y_i F y_j between the eigenfunctions of one problem, or of two.
//!
//! The interval is cut into [rays](rays), on each of which all is analytic. They are covered by [panels](panel) of Gauss
//! nodes, which start as a few steps of the highest level and are halved until they resolve every factor. A ray that
//! ends at infinity or at a singular point goes there octave by octave, until its [tail](tail) is known.

mod integrand;
mod panel;
mod rays;
mod tail;
mod values;

use rayon::prelude::*;
use titchmarsh_formula::short;
use titchmarsh_numbers::Packed;
use titchmarsh_weyl::{Cause, Failure, Ladder, Long};

pub use integrand::{Basis, Entries, Term};

use crate::Value;
use crate::scalar::Scalar;
use crate::solution::CROWDED;
use crate::spectrum::Attempt;
use integrand::Integrand;
use panel::{Extent, Panel};
use rays::{Kind, Ray};
use tail::{JUDGED, Rest, Tail};
use values::{Carriers, Sampled};

/// The rule, and each tail, may be off by the tolerance over 2^this.
const MARGIN: f64 = 5.0;
/// The most bytes that the values at the nodes may take.
const MOST_BYTES: usize = 1 << 30;
/// The most panels.
const MOST_PANELS: usize = 200_000;

/// Each row, with both parts of every entry if the functions are complex.
type Rows = Vec<Value<Long>>;

/// The panels of one attempt.
struct Quadrature<'a, S> {
    integrand: &'a Integrand<'a>,
    rays: &'a [Ray],
    /// How many of each ray have been begun.
    octaves: Vec<usize>,
    panels: Vec<Panel<S>>,
    pending: Vec<Extent>,
    /// The error that the rule may have, as a binary logarithm of a part of the size.
    goal: f64,
}

impl<S: Scalar> Quadrature<'_, S> {
    fn too_many(&self, extent: Extent) -> Failure {
        let x = short(format!("{:.3e}", self.rays[extent.ray].x(extent.ends[0])).parse().unwrap_or(f64::NAN));
        let message = format!(
            "the integrand needs more nodes than the limit, as at x = {x}; ask for fewer or lower levels, or a looser tolerance"
        );
        Failure::new(Cause::Work, message)
    }

    /// Adds the panels of an extent that no function can hide in.
    fn cover(&mut self, extent: Extent) -> Result<(), Failure> {
        match extent.halves().filter(|_| !self.integrand.is_plain(&self.rays[extent.ray], extent.ends, 0.125))
        {
            Some(halves) => halves.into_iter().try_for_each(|half| self.cover(half)),
            None if self.pending.len() > MOST_PANELS => Err(self.too_many(extent)),
            None => {
                self.pending.push(extent);
                Ok(())
            }
        }
    }

    /// Adds octaves to a ray, until it has so many or its limit.
    fn extend(&mut self, ray: usize, octaves: usize) -> Result<(), Failure> {
        let own = &self.rays[ray];
        for octave in self.octaves[ray]..octaves.min(own.most_octaves()) {
            let [a, b] = [own.edge(octave), own.edge(octave + 1)];
            self.cover(Extent { ray, octave: Some(octave), ends: [a.min(b), a.max(b)], depth: 0 })?;
            self.octaves[ray] = octave + 1;
        }
        Ok(())
    }

    fn begin(&mut self) -> Result<(), Failure> {
        for (ray, own) in self.rays.iter().enumerate() {
            let whole = Extent { ray, octave: None, ends: [0.0, 1.0], depth: 0 };
            match own.kind {
                Kind::Smooth => self.cover(whole)?,
                Kind::Mass(..) | Kind::EndMass(_) => self.pending.push(Extent { ends: [0.0; 2], ..whole }),
                Kind::ToPoint | Kind::ToInfinity => {
                    let settled =
                        (0..own.most_octaves()).find(|&k| self.integrand.is_settled(own, own.edge(k)));
                    let settled =
                        settled.ok_or_else(|| own.failure(Cause::Work, "has features too near its end"))?;
                    self.extend(
                        ray,
                        if own.kind == Kind::ToPoint {
                            settled + 3 * JUDGED
                        } else {
                            JUDGED.max(settled + 2)
                        },
                    )?;
                }
            }
        }
        Ok(())
    }

    /// For each row, the sum of something over the panels.
    fn total(&self, of: impl Fn(&panel::Share<S>) -> S) -> Vec<S> {
        let row = |i: usize| self.panels.iter().fold(S::zero(), |sum, panel| sum + of(&panel.shares[i]));
        (0..self.integrand.shape()[0]).map(row).collect()
    }

    /// Halves the panels on which the error of the rule matters.
    fn refine(&mut self, sizes: &[S]) {
        let (part, count) = (S::one().scale_by_two(self.goal as i32), self.panels.len());
        let evenly: Vec<S> = sizes.iter().map(|size| size.div_count(count)).collect();
        self.panels.retain(|Panel { extent, shares, .. }| {
            let is_off = |(own, &even): (&panel::Share<S>, &S)| {
                own.truncation > (part * (own.size + even)).larger(own.noise.scale_by_two(-3))
            };
            let halves = extent.halves().filter(|_| shares.iter().zip(&evenly).any(is_off));
            self.pending
                .extend(halves.into_iter().flatten().map(|half| Extent { depth: half.depth + 1, ..half }));
            halves.is_none()
        });
    }

    /// What lies beyond each ray that has octaves. One for which that is not known gets more.
    fn rests(&mut self, sizes: &[S]) -> Result<Vec<Rest<S>>, Failure> {
        let (mut rests, part) = (Vec::new(), S::one().scale_by_two(self.goal as i32 - 10));
        for (k, ray) in self.rays.iter().enumerate() {
            let (octaves, own) = (self.octaves[k], self.panels.iter().filter(|panel| panel.extent.ray == k));
            let matters = |panel: &Panel<S>| {
                panel.shares.iter().zip(sizes).any(|(own, &size)| !(own.size <= part * size))
            };
            if ray.is_horizon && (own.clone().any(matters) || !self.integrand.is_plain(ray, [0.0, 1.0], 1.0))
            {
                return Err(crate::stops::too_far(ray.x(1.0)));
            } else if octaves == 0 {
                continue;
            }
            let last = std::array::from_fn(|k| {
                own.clone().filter(|panel| panel.extent.octave == Some(octaves - JUDGED + k)).collect()
            });
            match (Tail { integrand: self.integrand, ray, octaves, last }).judge(sizes, self.goal)? {
                Some(rest) => rests.push(rest),
                None if octaves >= ray.most_octaves() => {
                    return Err(ray.failure(Cause::Work, "converges too slowly for the tolerance"));
                }
                None => self.extend(
                    k,
                    octaves + if ray.kind == Kind::ToPoint { octaves / 2 } else { 1 + octaves / 8 },
                )?,
            }
        }
        Ok(rests)
    }
}

/// One attempt. Errors below 2^negligible do not count.
fn attempt<S: Scalar>(
    (integrand, rays): (&Integrand, &[Ray]),
    carriers: &Carriers<'_, S>,
    negligible: f64,
) -> Result<Attempt<Rows>, Failure> {
    let failed = || Ok(Attempt::new(Vec::new(), f64::INFINITY));
    let Some(mut sampled) = Sampled::new(integrand, rays, carriers)? else { return failed() };
    let (goal, [rows, columns]) =
        (integrand.families[0].basis.spectrum.tolerance() - MARGIN, integrand.shape());
    let (octaves, panels, pending) = (vec![0; rays.len()], Vec::new(), Vec::new());
    let mut sums = Quadrature::<S> { integrand, rays, octaves, panels, pending, goal };
    let bytes =
        sampled.rule.nodes.len() * (rows + columns) * integrand.channels * integrand.parts * size_of::<S>();
    sums.begin()?;
    let (sizes, rests) = loop {
        let pending = std::mem::take(&mut sums.pending);
        if sums.panels.len() + pending.len() > MOST_PANELS.min(MOST_BYTES / bytes) {
            return Err(sums.too_many(pending[pending.len() / 2]));
        }
        sums.panels.extend(sampled.panels(&pending)?);
        let sizes = sums.total(|share| share.size);
        if !sums.total(|share| share.size + share.noise).iter().all(|sum| sum.is_finite()) {
            return failed();
        }
        sums.refine(&sizes);
        if sums.pending.is_empty() {
            let rests = sums.rests(&sizes)?;
            if sums.pending.is_empty() {
                break (sizes, rests);
            }
        }
    };
    let errors = sums.total(|share| share.noise + share.truncation);
    let rounding = S::from_f64(4.0 + (sums.panels.len() as f64).sqrt()).scale_by_two(-(sampled.bits as i32));
    let row = |i: usize| {
        let (mut entries, mut error, mut size) =
            (vec![S::zero(); columns * integrand.parts], errors[i], sizes[i]);
        sums.panels.iter().for_each(|panel| panel.add_to(i, &mut entries));
        for (rest, own) in rests.iter().map(|rest| &rest[i]) {
            entries.iter_mut().zip(rest).for_each(|(entry, &rest)| *entry += rest);
            (error, size) =
                (error + *own, size + rest.iter().fold(S::zero(), |most, rest| most.larger(rest.abs())));
        }
        error += rounding * size;
        // Doubles that are all zero may have underflowed.
        let is_exact = error.is_zero() && (negligible.is_finite() || S::BITS > f64::MANTISSA_DIGITS);
        let counts = !is_exact && !(error.log2_abs() < negligible);
        let relative = if counts { error.log2_abs() - size.log2_abs() } else { f64::NEG_INFINITY };
        Attempt::new(
            Value { entries: entries.into_iter().map(S::to_long).collect(), error: error.to_long() },
            relative,
        )
    };
    let rows: Vec<_> = (0..rows).into_par_iter().map(row).collect();
    let worst = rows.iter().map(|row| row.relative_error).fold(f64::NEG_INFINITY, f64::max);
    Ok(Attempt::new(rows.into_iter().map(|row| row.result).collect(), worst))
}

impl Basis<'_> {
    /// The rows of ∫ w ȳ_i F y_j, where y_j is of `columns` or else of this basis too. The error of a row meets the tolerance
    /// relative to ∫ |y_i| max_j |w F y_j|. Each entry has two parts if either basis is complex.
    pub fn elements(
        self,
        operator: &[Term],
        columns: Option<Self>,
        in_doubles: bool,
    ) -> Result<Rows, Failure> {
        let (spectrum, integrand) = (self.spectrum, Integrand::new(self, operator, columns)?);
        let (domains, tolerance) = (integrand.domains(), spectrum.tolerance());
        let rays = rays::rays(&domains, integrand.families.len())?;
        let negligible = if in_doubles { f64::MIN_POSITIVE.log2() } else { f64::NEG_INFINITY };
        let can_extend = domains.iter().all(|own| own.weyl.can_extend());
        let first = (spectrum.tries_doubles(tolerance) || !can_extend)
            .then(|| attempt((&integrand, &rays), &|weyl, reach| weyl.carrier_in_doubles(reach), negligible))
            .transpose()?;
        if let Some(first) = first.as_ref().filter(|first| !can_extend && first.relative_error > tolerance) {
            let cause = "a Rust function is known in double precision only; loosen the tolerance";
            return Err(Ladder::failure(f64::MANTISSA_DIGITS - 1, first.relative_error, cause));
        }
        let has_limit = integrand.families.iter().any(|own| own.basis.spectrum.rank() > 1);
        let found = spectrum.climb((tolerance, has_limit), f64::INFINITY, first, &mut |carrier| {
            let bits = carrier.bits();
            attempt((&integrand, &rays), &|weyl, reach| weyl.extended_carrier(bits, reach), negligible)
        })?;
        found.map_err(|short| short.failure(&format!("the operator may overflow, or {CROWDED}")))
    }
}
