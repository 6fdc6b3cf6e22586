//! The start of channels one by one, each as the scalar equation would be started, where their couplings have faded.
//!
//! It serves where no one series does: at a threshold, beside a channel that is far faster than the others, and at an end
//! where the channels are of different kinds.

use std::f64::consts::LN_2;
use std::sync::Arc;

use titchmarsh_numbers::{Amplitude, Cx, Dual, Packed, Real};
use titchmarsh_operator::{EndKind, Position, Role, Survey};
use titchmarsh_transport::{Balance, Frame, Stall};

use crate::end::ChannelEnd;
use crate::fading_coupling::{Couplings, LARGEST, Outset};
use crate::{Condition, End, Mode, Plan, Plane, Planner, Request, Start};

/// The channels are started together unless that takes this much phase, times the square of their number.
const LONG_WAY: f64 = 50.0;
/// A solution is scaled to U = 1 unless V is this many times as large in the norm.
const STEEP: f64 = 1e3;

/// One channel's solution, and its error in units of the working precision.
type Column<A> = ([A; 2], <A as Amplitude>::Part);

impl<T: Real> End<T> {
    fn couplings(&self) -> Option<&Couplings> {
        let survey = self.mesh.sampler().survey();
        let system = survey.operator.system.as_ref().filter(|system| system.is_coupled_by_q())?;
        self.couplings.get_or_init(|| Couplings::new(survey, system)).as_ref()
    }

    /// Each channel's own end, in doubles and in this precision. There are none where they cannot be parted.
    fn channels(&self) -> &[ChannelEnd<T>] {
        let both = |survey: Survey| {
            let survey = Arc::new(survey);
            Some((
                End::in_doubles(survey.clone(), &Condition::dirichlet(1)).ok()?,
                self.for_channel(survey).ok()?,
            ))
        };
        let all =
            || self.mesh.sampler().survey().channels()?.into_iter().map(both).collect::<Option<Vec<_>>>();
        self.channels.get_or_init(|| all().unwrap_or_default())
    }

    /// The solution of one channel at the plan's position. Clears `is_at_limit` at a threshold that λ may just miss.
    fn column<A: Amplitude<Part = T>>(
        (in_doubles, end): &ChannelEnd<T>,
        lambda: A,
        plan: &Plan,
        is_at_limit: &mut bool,
    ) -> Result<Column<A>, Stall> {
        let (planner, rough) = (Planner::new(in_doubles.clone()), lambda.value_in(0).to_double());
        let from = Position { span: end.mesh.far_end().span, ..plan.position };
        let is_open = rough.im == 0.0 && !planner.outlook.survey.infinity.continuum.lies_above(rough.re);
        let mode = if is_open && plan.start == Start::Channels(true) { Mode::Undamped } else { Mode::Free };
        let request = Request { from, floor: from, mode, ..end.request(plan.error - 1.0) };
        let (own, mut plane) = (planner.plan(rough, &request)?, Plane::<A>::new(1));
        let mut route = end.start(lambda, &[own], &mut plane)?;
        route.carry(
            &end.mesh,
            from,
            (lambda, &mut plane.frame),
            (own.spared > 0.0).then_some(&|_| true),
            &mut |_, _| {},
        )?;
        plane.frame.regauge(0);
        *is_at_limit &= own.start != Start::Threshold || plane.is_at_limit;
        Ok(([plane.frame.basis[0], plane.frame.basis[1]], plane.frame.angle()))
    }

    /// The solution of each channel, with the error that the couplings add, and their norm.
    #[inline(never)]
    fn columns<A: Amplitude<Part = T>>(
        &self,
        lambda: A,
        plan: &Plan,
        is_at_limit: &mut bool,
    ) -> Result<(Vec<Column<A>>, Balance), Stall> {
        let outsets =
            self.couplings().map(|own| own.outsets(lambda.value_in(0).to_double())).unwrap_or_default();
        let outset = outsets.into_iter().find(|outset| outset.position == plan.position);
        let Outset { channels, .. } =
            outset.ok_or(Stall::Unresolved(self.mesh.sampler().shown(plan.position)))?;
        let mut columns = Vec::with_capacity(channels.len());
        for (ends, channel) in self.channels().iter().zip(&channels) {
            let (([u, v], error), weight) =
                (Self::column(ends, lambda, plan, is_at_limit)?, T::from_f64(channel.weight));
            let [of_u, of_v] = [u.square() * weight, v.square() / weight];
            let error = error
                + (T::from_f64(channel.error) * (of_u + of_v))
                    .scale_by_two(self.mesh.sampler().bits() as i32);
            // That keeps the basis analytic in λ, though the channel's own start may change.
            let unit = if of_v < of_u * T::from_f64(STEEP * STEEP) { u } else { v };
            columns.push(([u / unit, v / unit], error / unit.square()));
        }
        let roots = channels.iter().map(|channel| channel.weight.sqrt());
        Ok((
            columns,
            Balance::of_roots(&roots.clone().chain(roots.rev().map(f64::recip)).collect::<Vec<_>>()),
        ))
    }

    /// Sets the frame as the plans say, with one for each lane, and returns its norm.
    #[inline(never)]
    pub(crate) fn start_channels<A>(
        &self,
        lambda: A,
        plans: &[Plan],
        plane: &mut Plane<A>,
    ) -> Result<Balance, Stall>
    where
        A: Amplitude<Part: Packed<Element = T>>,
    {
        let (m, n, mut lanes) = (self.mesh.nu(), 2 * self.mesh.nu(), Vec::new());
        plane.is_at_limit = true;
        for (lane, plan) in plans.iter().enumerate().take(A::Part::WIDTH) {
            let value = lambda.value_in(lane);
            lanes.push(if const { A::HAS_SLOPE } {
                self.columns(Dual::variable(value), plan, &mut plane.is_at_limit)?
            } else {
                let (columns, balance) = self.columns(value, plan, &mut plane.is_at_limit)?;
                (
                    columns
                        .into_iter()
                        .map(|(column, error)| (column.map(Dual::from_complex), error))
                        .collect(),
                    balance,
                )
            });
        }
        let Frame { basis, error, .. } = &mut plane.frame;
        basis.iter_mut().chain(error.iter_mut()).for_each(|entry| *entry = A::zero());
        // λ less its value has the slope of λ and nothing else.
        let infinitesimal = lambda - A::from_complex(lambda.to_complex());
        for k in 0..m {
            let part =
                |pick: &dyn Fn(&Column<Dual<T>>) -> T| A::Part::from_lanes(|lane| pick(&lanes[lane].0[k]));
            for (half, row) in [k, n - 1 - k].into_iter().enumerate() {
                let value = Cx::new(part(&|own| own.0[half].value.re), part(&|own| own.0[half].value.im));
                let slope = Cx::new(part(&|own| own.0[half].slope.re), part(&|own| own.0[half].slope.im));
                basis[k * n + row] = A::from_complex(value) + A::from_complex(slope) * infinitesimal;
            }
            error[k * m + k] = A::from_part(part(&|own| own.1));
        }
        let balance = lanes.swap_remove(0).1;
        plane.frame.normalize(&balance);
        Ok(balance)
    }
}

impl Planner {
    /// The plan for channels or a system: the usual one, unless it is far better to start the channels one by one.
    pub(crate) fn for_system(
        &self,
        lambda: Cx<f64>,
        request: &Request,
        usual: &dyn Fn() -> Result<Plan, Stall>,
    ) -> Result<Plan, Stall> {
        if self.outlook.survey.infinity.is_by_channels || self.is_at_threshold(lambda) {
            return self.channel_by_channel(lambda, request).map_or_else(usual, Ok);
        }
        let usual = usual();
        let phase = usual.as_ref().map_or(f64::INFINITY, |plan| plan.phase);
        let is_long = phase > LONG_WAY * (self.mesh.nu() * self.mesh.nu()) as f64;
        let parted = is_long.then(|| self.channel_by_channel(lambda, request)).flatten();
        parted.filter(|plan| 2.0 * plan.phase < phase).map_or(usual, Ok)
    }

    /// Whether λ is the limit of q/w in a channel.
    fn is_at_threshold(&self, lambda: Cx<f64>) -> bool {
        let (survey, is_real) = (&self.outlook.survey, lambda.im == 0.0);
        let system = self
            .system()
            .filter(|own| is_real && survey.kind() == EndKind::Infinite && own.is_coupled_by_q());
        system.is_some_and(|system| {
            let mut sums = vec![[0.0; 2]; system.size];
            for own in &system.elements {
                if let (role @ (Role::Lower(_) | Role::Weight), [i, j], factor) = system.in_channels(own)
                    && i == j
                {
                    let limit = survey.infinity.tails[own.term].as_ref().and_then(|tail| tail.limit());
                    sums[i][usize::from(role == Role::Weight)] += factor * limit.unwrap_or(f64::NAN);
                }
            }
            sums.iter().any(|[q, w]| (q - lambda.re * w).abs() <= 4.0 * f64::EPSILON * q.abs())
        })
    }

    /// The starts that may be chosen from.
    fn outsets(&self, lambda: Cx<f64>) -> Vec<Outset> {
        let couplings =
            self.outlook.span.filter(|_| !self.end.channels().is_empty()).and_then(|_| self.end.couplings());
        couplings.map(|couplings| couplings.outsets(lambda)).unwrap_or_default()
    }

    fn channel_by_channel(&self, lambda: Cx<f64>, request: &Request) -> Option<Plan> {
        let mut outsets = self.outsets(lambda);
        outsets.retain(|outset| outset.position >= request.from);
        let before = outsets.first()?.channels.clone();
        let is_undamped = request.mode == Mode::Undamped;
        let serves = |outset: &&Outset| {
            let mut channels = outset.channels.iter().zip(&before);
            outset.position >= request.floor
                && channels.all(|(own, before)| {
                    own.error <= LARGEST
                        && own.error.ln() - (own.damping - before.damping) <= (request.goal - 1.0) * LN_2
                })
        };
        let position = outsets.iter().find(serves)?.position;
        let phase = self.phase_between(lambda, request.from, position);
        (phase <= request.max_phase).then(|| Plan {
            phase,
            is_watched: true,
            ..Plan::at(position, Start::Channels(is_undamped), request.goal)
        })
    }

    /// At an end that only the channels by themselves decide, a place beyond which no solution oscillates at a real λ.
    pub(crate) fn last_zero_of_channels(&self, lambda: f64) -> Result<Position, Stall> {
        let (mut outsets, far) = (self.outsets(Cx::real(lambda)), self.mesh.far_end());
        for (k, (end, _)) in self.end.channels().iter().enumerate() {
            if end.rows.is_some() {
                // The solution that vanishes at a regular end turns by more than a radian before it does so again.
                let last = outsets.iter().rposition(|outset| outset.channels[k].turn > 1.0);
                outsets.drain(..last.map_or(0, |last| last + 1));
                continue;
            }
            let outer = Planner::new(end.clone()).allowed_region(lambda)?.outer;
            outsets.retain(|outset| outer.span < end.mesh.far_end().span || outset.position.at >= outer.at);
        }
        let is_weak = |outset: &&Outset| outset.channels.iter().all(|channel| channel.error <= LARGEST);
        outsets
            .iter()
            .find(is_weak)
            .map(|outset| outset.position)
            .ok_or(Stall::Steps(self.mesh.sampler().shown(far)))
    }
}
