//! The two ways in which the solutions for some real λ reach X: one at a time on a carrier, or together in lanes.

use titchmarsh_ends::{Plan, Request};
use titchmarsh_numbers::Cx;
use titchmarsh_operator::{Place, Position, Side};
use titchmarsh_transport::{Drift, Frame, Region, Route, Stall};
use titchmarsh_weyl::{Carried, Carrier, Departure, Long, Solutions};

use super::tail::Analysis;
use crate::Spectrum;
use crate::eigenvalues::at_base;
use crate::frames::Product;
use crate::scalar::Scalar;

/// A start aims this many bits above the rounding.
const MARGIN: f64 = 2.0;

/// A scalar with its tails.
pub(crate) trait WithTails: Scalar {
    /// That of an infinite end, for a working precision.
    fn tail(spectrum: &Spectrum, side: Side, bits: u32) -> Analysis<Self>;
}

impl WithTails for f64 {
    fn tail(spectrum: &Spectrum, side: Side, _: u32) -> Analysis<f64> {
        spectrum.tails.in_doubles(&spectrum.weyl.domain, side)
    }
}

impl WithTails for Long {
    fn tail(spectrum: &Spectrum, side: Side, bits: u32) -> Analysis<Long> {
        spectrum.tails.extended(&spectrum.weyl.domain, side, bits)
    }
}

pub(super) trait Transport<S> {
    /// The working precision is 2^−bits.
    fn bits(&self) -> u32;
    /// The plans of a side that exists, for solutions that are wanted from a position inwards.
    fn plans(&self, side: Side, lambdas: &[S], from: Position) -> Result<Vec<Plan>, Stall>;
    fn carry(&self, lambdas: &[S], from: Departure<'_, S>, to: Place) -> Result<Vec<Solutions<S>>, Stall>;
}

pub(super) struct OnCarrier<'a, S>(pub &'a Spectrum, pub &'a dyn Carrier<S>);

impl<S: Scalar> Transport<S> for OnCarrier<'_, S> {
    fn bits(&self) -> u32 {
        self.1.bits()
    }

    fn plans(&self, side: Side, lambdas: &[S], from: Position) -> Result<Vec<Plan>, Stall> {
        let goal = MARGIN - f64::from(self.bits());
        let request = Request { from, floor: from, is_thorough: true, ..self.1.request(goal) };
        lambdas.iter().map(|lambda| self.0.planner(side).plan(Cx::real(lambda.to_f64()), &request)).collect()
    }

    fn carry(&self, lambdas: &[S], from: Departure<'_, S>, to: Place) -> Result<Vec<Solutions<S>>, Stall> {
        let (Self(spectrum, carrier), nu) = (self, self.0.nu());
        let one = |(index, &lambda): (usize, &S)| {
            let (lambda, mut product, mut drift) =
                (Cx::real(lambda), Product::identity(nu), Drift::default());
            let mut carried = match from {
                Departure::Planned(side, plans) => carrier.start(lambda, side, &plans[index])?,
                Departure::Given(Place { side, position }, given) => {
                    let (region, mut frame) = (Region::of(lambda), Frame::new(nu));
                    let balance = spectrum.planner(side).mesh.balance_at(position, region)?;
                    (frame.basis, frame.error) = (given[index].basis.clone(), given[index].error.clone());
                    frame.normalize(&balance);
                    product.append(|k| frame.change()[k]);
                    Carried {
                        frame,
                        side,
                        route: Route { region, position, balance, steps_left: carrier.max_steps() },
                    }
                }
            };
            carried.frame.watch(Some(carrier.bits()));
            drift.add(1.0, carried.frame.angle());
            carrier.cross(lambda, &mut carried, to, Some(&|_| true), &mut |frame, stride| {
                if let Departure::Given(..) = from {
                    product.append(|k| frame.change()[k]);
                    drift.add(stride.error, frame.angle());
                }
            })?;
            let Carried { mut frame, route: Route { balance, .. }, .. } = carried;
            frame.regauge(0);
            let scaled = |z: &Cx<S>| z.map(|part| part.scale_by_two(product.exponent));
            Ok(Solutions {
                basis: frame.basis,
                error: frame.error,
                product: product.matrix.entries().iter().map(scaled).collect(),
                drift: drift.total(),
                log_determinant: f64::NAN,
                weight: balance.of_u[0] * f64::from(balance.gauge).exp2(),
            })
        };
        lambdas.iter().enumerate().map(one).collect()
    }
}

pub(super) struct InLanes<'a>(pub &'a Spectrum);

impl Transport<f64> for InLanes<'_> {
    fn bits(&self) -> u32 {
        self.0.weyl.matching.bits()
    }

    fn plans(&self, side: Side, lambdas: &[f64], from: Position) -> Result<Vec<Plan>, Stall> {
        let request =
            Request { from, floor: from, ..self.0.weyl.matching.request(MARGIN - f64::from(self.bits())) };
        let plans = self.0.weyl.shared_plans(side, lambdas, (from != Position::default()).then_some(request));
        plans.ok_or(Stall::Steps(self.0.x(Place::new(side, from))))
    }

    fn carry(
        &self,
        lambdas: &[f64],
        from: Departure<'_, f64>,
        to: Place,
    ) -> Result<Vec<Solutions<f64>>, Stall> {
        self.0.weyl.carry_in_lanes(lambdas, from, to)
    }
}

impl Spectrum {
    /// The solutions of an end through which no wave leaves, at a place on the other side. They start within a wall that
    /// hides the end.
    pub(super) fn closed_family<S: Scalar>(
        &self,
        transport: &dyn Transport<S>,
        end: Side,
        lambdas: &[S],
        to: Place,
    ) -> Result<Vec<Solutions<S>>, Stall> {
        // What damps the solutions for one λ damps them more for every lower one.
        let (highest, base) =
            (lambdas.iter().map(|own| own.to_f64()).fold(f64::MIN, f64::max), Position::default());
        let (other, far) = (end.other(), to.on(end.other()));
        let first = self.weyl.planners.get(other).and_then(|planner| planner.first_allowed(highest, base));
        let bound = Place::new(other, first.filter(|first| *first < far).unwrap_or(far));
        let (side, plans) = match self.in_wall(transport.bits(), end, highest, bound) {
            Some(launch) => (launch.side, vec![launch.plan; lambdas.len()]),
            None if self.weyl.planners.get(end).is_none() => (end, vec![at_base().plan; lambdas.len()]),
            None => (end, transport.plans(end, lambdas, base)?),
        };
        transport.carry(lambdas, Departure::Planned(side, &plans), to)
    }
}
