//! The solutions at the match point.

use titchmarsh_numbers::{Amplitude, Analytic, Cx, Element, Field, MAX_LANES, Packed, Real, rough_exp2};
use titchmarsh_operator::MAX_NU;
use titchmarsh_transport::{Balance, Frame, Region, Route, Stall};

use crate::floquet::Floquet;
use crate::series::exponents;
use crate::{End, Plan, Plane, Start};

/// Whether an amplitude takes every start. Lanes of double-doubles take the common ones of the scalar equation.
const fn takes_all<A: Amplitude>() -> bool {
    A::Part::IS_PLAIN || <Element<A> as Analytic>::BITS == f64::MANTISSA_DIGITS
}

impl<T: Real> End<T> {
    /// Sets the frame to the square-integrable solutions at X, for Im λ ≥ 0, and returns the route from there.
    ///
    /// There is a plan for each lane. All have the same X and the same kind of start, and
    /// most starts that take steps themselves need a plain scalar.
    pub fn start<A>(&self, lambda: A, plans: &[Plan], plane: &mut Plane<A>) -> Result<Route, Stall>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (nu, bits) = (self.mesh.nu(), self.mesh.sampler().bits());
        let (position, region) = (plans[0].position, Region::of(lambda));
        let foreseen = |lane: usize| {
            let size = (plans[lane].error + f64::from(bits)).max(-64.0);
            T::from_f64(rough_exp2(size - size.floor())).scale_by_two(size.floor() as i32)
        };
        let stages = |plan: &Plan| {
            if let Start::Series(stages) | Start::Frobenius(stages) = plan.start { stages } else { 0 }
        };
        let mut own = [T::zero(); MAX_LANES];
        plane.frame.reset();
        let route = |balance: Balance, frame: &mut Frame<A>| {
            if !balance.suits::<T>() {
                return Err(Stall::Range(self.mesh.sampler().shown(position)));
            }
            frame.watch(plans.iter().any(|plan| plan.is_watched).then_some(bits));
            Ok(Route { region, position, balance, steps_left: self.max_steps })
        };
        let unresolved = || Err(Stall::Unresolved(self.mesh.sampler().shown(position)));
        let balance = match plans[0].start {
            Start::Boundary => {
                let rows =
                    self.rows.as_ref().ok_or(Stall::Unresolved(self.mesh.sampler().shown(position)))?;
                let balance = self.mesh.balance_at(position, region)?.repeated(rows.a.size());
                rows.fill(&mut plane.frame, lambda, &balance, bits);
                return route(balance, &mut plane.frame);
            }
            Start::Channels(_) | Start::LimitCircle | Start::Euler | Start::Threshold
                if const { !takes_all::<A>() } =>
            {
                return unresolved();
            }
            Start::Channels(_) if const { takes_all::<A>() } => {
                return route(self.start_channels(lambda, plans, plane)?, &mut plane.frame);
            }
            start
                if const { takes_all::<A>() }
                    && self.mesh.sampler().survey().operator.system.is_some()
                    && !matches!(start, Start::Floquet(_) | Start::Absorber(..)) =>
            {
                if let Some(balance) = self.start_adiabatic(lambda, plans, &mut plane.frame)? {
                    return route(balance, &mut plane.frame);
                }
                let system = self.mesh.sampler().survey().operator.system.as_deref();
                let balance = system.map(|system| self.start_system(system, lambda, plans, &mut plane.frame));
                return route(balance.transpose()?.unwrap_or_default(), &mut plane.frame);
            }
            Start::LimitCircle if const { takes_all::<A>() } => {
                let balance = self.mesh.balance_at(position, region)?;
                self.by_limit_circle(lambda, position, &balance, &mut plane.frame)?;
                return route(balance, &mut plane.frame);
            }
            Start::Periods(offset, range) => {
                if const { !A::Part::IS_PLAIN } {
                    return unresolved();
                }
                let series = |position, stages, error, plane: &mut Plane<A>| {
                    self.start(lambda, &[Plan::at(position, Start::Series(stages), error)], plane)
                };
                return self.by_periods(lambda, (offset, range), &plans[0], &series, plane);
            }
            Start::Split(far) => {
                if const { !A::Part::IS_PLAIN } {
                    return unresolved();
                }
                let mut route =
                    self.start(lambda, &[Plan::at(far, Start::Euler, f64::NEG_INFINITY)], plane)?;
                self.leave_split(lambda, (&mut route, position), &mut plane.frame)?;
                plane.frame.watch(plans[0].is_watched.then_some(bits));
                return Ok(route);
            }
            Start::Euler if const { takes_all::<A>() } => self.by_euler(lambda, position, plane, &mut own)?,
            Start::Frobenius(_) => self.by_frobenius(
                lambda,
                position,
                plans.iter().map(stages).max().unwrap_or(1),
                plane,
                &mut own,
            )?,
            Start::Floquet(end) => {
                let floquet = Floquet::start(
                    &self.mesh,
                    (lambda, &foreseen),
                    [position, end],
                    self.max_steps,
                    &mut plane.frame,
                )?;
                return route(floquet.balance, &mut plane.frame);
            }
            Start::Absorber(..) => {
                return route(self.by_absorber(lambda, plans, &mut plane.frame)?, &mut plane.frame);
            }
            Start::Series(_) => {
                let stages = plans.iter().map(stages).max().unwrap_or(1);
                self.sum_series(lambda, position, stages, plane, &mut own)?
            }
            Start::Threshold => {
                let distance;
                (distance, plane.is_at_limit) = self.distance_from_limit(lambda.value_in(0).re, position)?;
                own.fill(if A::HAS_SLOPE { T::one() } else { distance }.scale_by_two(bits as i32));
                plane.series.prepare(0, false);
                let mut heights = [f64::NEG_INFINITY; MAX_NU];
                heights[nu - 1] = 0.0;
                Balance::new(position.at.powi(-2 * nu as i32), &heights[..nu])
            }
            _ => self.mesh.first_cell(position, region, |cell, size| {
                let frozen = cell.frozen();
                let (roots, _, _) =
                    exponents::<A>(frozen.higher(), |lane| frozen.lowest(lambda.value_in(lane).to_double()));
                plane.series.prepare(0, true).1[0] = A::from_f64(cell.inverse_leading);
                plane.series.solve(&roots, 0, A::Part::one());
                Balance::on_step(cell, size)
            })?,
        };
        let is_real = plane.is_real;
        A::Part::vectorized(
            #[inline(always)]
            || {
                let keep = A::Part::from_lanes(|lane| T::from_f64(f64::from(!is_real[lane])));
                for (k, entry) in plane.matrix.iter_mut().enumerate() {
                    if !matches!(plans[0].start, Start::Euler | Start::Frobenius(_)) {
                        *entry = plane.series.entry(k % nu, k / nu);
                    }
                    let imaginary = entry.to_complex().im;
                    *entry -= A::from_complex(Cx::new(A::Part::zero(), imaginary - imaginary * keep));
                }
                // The planner's figure is sampled, and beside a branch point it has been a few hundredths too low.
                let error = A::Part::from_lanes(|lane| foreseen(lane) * T::from_f64(1.5) + own[lane]);
                plane.frame.start(&plane.matrix, error, &balance);
            },
        );
        plane.is_real = [false; MAX_LANES];
        if plans[0].start == Start::Wall {
            plane.frame.reflect();
        }
        route(balance, &mut plane.frame)
    }
}
