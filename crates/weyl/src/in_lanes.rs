//! The solutions for several real λ, carried between any two places in SIMD lanes.

use std::f64::consts::LN_2;

use titchmarsh_ends::{Plan, Plane};
use titchmarsh_numbers::{Amplitude, Cx, Field, LaneJob, LargeMatrix, MAX_LANES, Packed, with_pooled};
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_transport::{Frame, Region, Route, Stall};

use crate::Weyl;

/// A determinant is moved into its logarithm before it is further than this from one.
const RANGE: f64 = 1e100;

/// ν solutions at one place, with x as the problem has it. Matrices are by columns.
#[derive(Clone, Debug)]
pub struct Solutions<S> {
    /// Their states, as in a [`Frame`] without a gauge.
    pub basis: Vec<Cx<S>>,
    /// The error of their span, as in a frame.
    pub error: Vec<Cx<S>>,
    /// The solutions that departed, carried here and multiplied by this, are the basis. It is kept if they were given.
    pub product: Vec<Cx<S>>,
    /// The relative error of that, in units of the working precision.
    pub drift: S,
    /// The logarithm of its determinant, which is kept in lanes.
    pub log_determinant: f64,
    /// The weight of U_1 in the norm.
    pub weight: f64,
}

/// Where solutions come from. There is one entry for each λ.
#[derive(Clone, Copy, Debug)]
pub enum Departure<'a, S> {
    /// Starts of one kind at one place on a side. Without a left side, those of the left end start at the base.
    Planned(Side, &'a [Plan]),
    /// Solutions at a place.
    Given(Place, &'a [Solutions<S>]),
}

struct Lanes<'a> {
    weyl: &'a Weyl,
    lambdas: &'a [f64],
    from: Departure<'a, f64>,
    to: Place,
}

/// What the steps have done to the solutions that departed.
struct Account<P: Packed> {
    product: Vec<Cx<P>>,
    determinant: P,
    logarithms: [f64; MAX_LANES],
    steps: f64,
    angle: P,
}

impl<P: Packed<Element = f64>> Account<P> {
    #[inline(never)]
    fn add(&mut self, frame: &Frame<Cx<P>>, error: f64) {
        self.steps += error;
        let is_extreme = P::vectorized(
            #[inline(always)]
            || {
                let (nu, change, product) = (frame.nu(), frame.change(), &mut self.product);
                for b in (0..nu).rev() {
                    self.determinant *= change[b * nu + b].re;
                    for a in 0..if product.is_empty() { 0 } else { b + 1 } {
                        let mut sum = Cx::zero();
                        for c in a..=b {
                            sum = sum.add_product(product[c * nu + a], change[b * nu + c]);
                        }
                        product[b * nu + a] = sum;
                    }
                }
                self.angle = self.angle.larger(frame.angle());
                (self.determinant + self.determinant.recip()).largest() > RANGE
            },
        );
        if is_extreme {
            self.take_logarithm();
        }
    }

    fn take_logarithm(&mut self) {
        let determinant = std::mem::replace(&mut self.determinant, P::one());
        (0..P::WIDTH).for_each(|lane| self.logarithms[lane] += LN_2 * determinant.lane(lane).log2());
    }
}

impl Lanes<'_> {
    /// The solutions for as many λ from the first on as there are lanes.
    fn in_lanes<P: Packed<Element = f64>>(
        &self,
        first: usize,
        plane: &mut Plane<Cx<P>>,
        arrived: &mut Vec<Solutions<f64>>,
    ) -> Result<(), Stall> {
        let (matching, count) = (&self.weyl.matching, P::WIDTH.min(self.lambdas.len() - first));
        let (index, nu) = (|lane: usize| first + lane.min(count - 1), plane.frame.nu());
        let lambda = Cx::real(P::from_lanes(|lane| self.lambdas[index(lane)]));
        let route_from = |place: Place| {
            let (end, region, position) = (matching.ends.at(place), Region::of(lambda), place.position);
            let balance = end.mesh.balance_at(position, region)?;
            Ok::<_, Stall>(Route { region, position, balance, steps_left: end.max_steps })
        };
        let mut product = Vec::new();
        // The frame has x as its side has it.
        let (mut side, mut route) = match self.from {
            Departure::Planned(side, plans) => match matching.ends.get(side) {
                Some(end) => {
                    let plans: [Plan; MAX_LANES] = std::array::from_fn(|lane| plans[index(lane)]);
                    (side, end.start(lambda, &plans[..P::WIDTH], plane)?)
                }
                None => {
                    let route = route_from(Place::new(side, Position::default()))?;
                    plane.frame.reset();
                    matching.rows.fill(&mut plane.frame, lambda, &route.balance, matching.bits());
                    (Side::Right, route)
                }
            },
            Departure::Given(place, given) => {
                let (route, frame) = (route_from(place)?, &mut plane.frame);
                let packed = |entry: &dyn Fn(&Solutions<f64>) -> Cx<f64>| {
                    let part =
                        |pick: fn(Cx<f64>) -> f64| P::from_lanes(|lane| pick(entry(&given[index(lane)])));
                    Cx::new(part(|z| z.re), part(|z| z.im))
                };
                frame.reset();
                frame.basis.iter_mut().enumerate().for_each(|(k, z)| *z = packed(&|own| own.basis[k]));
                frame.error.iter_mut().enumerate().for_each(|(k, z)| *z = packed(&|own| own.error[k]));
                (place.side == Side::Left).then(|| frame.reflect());
                frame.normalize(&route.balance);
                product.extend((0..nu * nu).map(|k| Cx::from_f64(f64::from(k % (nu + 1) == 0))));
                (place.side, route)
            }
        };
        let (frame, logarithms) = (&mut plane.frame, [0.0; MAX_LANES]);
        let mut account =
            Account { product, determinant: P::one(), logarithms, steps: 0.0, angle: P::zero() };
        account.add(frame, 1.0);
        frame.watch(Some(matching.bits()));
        for next in [side, self.to.side] {
            (std::mem::replace(&mut side, next) != next).then(|| frame.reflect());
            route.follow(
                &matching.ends.get(side).unwrap_or(&matching.ends.right).mesh,
                self.to.on(side),
                &mut |leg| {
                    frame.advance(leg, lambda);
                    account.add(frame, leg.perturbation + leg.rounding + leg.least_rounding);
                },
            )?;
        }
        (side == Side::Left).then(|| frame.reflect());
        frame.regauge(0);
        account.take_logarithm();
        arrived.extend((0..count).map(|lane| {
            let own = |entries: &[Cx<P>]| entries.iter().map(|entry| entry.value_in(lane)).collect();
            Solutions {
                basis: own(&frame.basis),
                error: own(&frame.error),
                product: own(&account.product),
                drift: account.angle.lane(lane).max(account.steps),
                log_determinant: account.logarithms[lane],
                weight: route.balance.of_u[0] * f64::from(route.balance.gauge).exp2(),
            }
        }));
        Ok(())
    }
}

impl LaneJob for Lanes<'_> {
    type Output = Result<Vec<Solutions<f64>>, Stall>;

    fn run<P: Packed<Element = f64>>(self) -> Self::Output {
        let (nu, mut arrived) = (self.weyl.nu(), Vec::with_capacity(self.lambdas.len()));
        let all = |plane: &mut Plane<Cx<P>>| {
            let mut firsts = (0..self.lambdas.len()).step_by(P::WIDTH);
            firsts.try_for_each(|first| self.in_lanes(first, plane, &mut arrived))
        };
        with_pooled(nu, || Plane::new(nu), all).map(|()| arrived)
    }
}

impl Weyl {
    /// Carries the solutions for each λ to a place. They are watched on the way, and share their steps.
    pub fn carry_in_lanes(
        &self,
        lambdas: &[f64],
        from: Departure<'_, f64>,
        to: Place,
    ) -> Result<Vec<Solutions<f64>>, Stall> {
        let (simd, job) = (self.settings.simd, Lanes { weyl: self, lambdas, from, to });
        if LargeMatrix::suits::<f64>(self.nu()) { simd.run_single(job) } else { simd.run(job) }
    }
}
