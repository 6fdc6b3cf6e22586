//! One attempt at M for each of several λ, side by side in SIMD lanes where their plans allow it.

use titchmarsh_ends::{Plan, Start};
use titchmarsh_numbers::{
    Amplitude, Cx, DoubleDouble, LaneJob, LargeMatrix, MAX_LANES, Packed, Real, Wide, rough_log2, with_pooled,
};
use titchmarsh_operator::Sides;
use titchmarsh_transport::Stall;

use crate::{Matching, Workspace};

/// Lanes share their steps, so the values of λ in them may differ by at most this many octaves.
const LANE_OCTAVES: f64 = 1.0;
/// Lanes take Taylor steps through cells that they share. Long steps cost less if they spare this phase for each value.
const SPARED_BY_EACH: f64 = 400.0;
/// They also do where they spare this much, since the cells of so long a way are not kept.
const SPARED_BY_ALL: f64 = 2e4;

/// Whether this many values with these plans are better carried one by one, in long steps.
pub(crate) fn is_long(plans: &Sides<Plan>, count: usize) -> bool {
    plans.iter().any(|(_, plan)| plan.spared > SPARED_BY_ALL.min(SPARED_BY_EACH * count as f64))
}

/// One λ in the upper half-plane.
#[derive(Clone, Copy, Debug)]
pub struct Task<S = f64> {
    /// Its place in the input.
    pub index: usize,
    /// λ.
    pub lambda: Cx<S>,
    /// Where its solutions are started.
    pub plans: Sides<Plan>,
}

/// What an attempt gives for one task.
pub struct Attempt<'a, S> {
    /// Each entry of M.
    pub entry: &'a dyn Fn(usize) -> Cx<S>,
    /// Their error.
    pub error: S,
    /// The square of the largest.
    pub square: S,
    /// ln |det(A U + B V)|, if it was asked for.
    pub jost: f64,
}

/// Takes the result for a task.
pub type Done<'a, S> = dyn FnMut(&Task<S>, Result<Attempt<'_, S>, &Stall>) + 'a;

/// The match point of a plan, its kind and size, and in the last 12 bits its stages. Lanes share all but those.
type Key = (u64, u64);
/// Room to sort tasks in: the keys of the left and of the right plan, and the place of the task.
pub(crate) type Order = Vec<(Key, Key, u32)>;

fn key(plan: &Plan, lambda: Cx<f64>, place: u32) -> Key {
    let (kind, stages) = match plan.start {
        Start::Series(stages) => (0, stages as u64),
        Start::Contraction => (1, 0),
        Start::Boundary => (2, 0),
        Start::Frobenius(powers) => (3, powers as u64),
        Start::Euler => (4, 0),
        Start::LimitCircle => (5, 0),
        Start::Floquet(_) => (6, 0),
        Start::Absorber(..) => (7, 0),
        _ => (8 + u64::from(place), 0),
    };
    // The size of the exponents matters, which for a small λ is that of the coefficients.
    let pace = plan.pace.max(0.5 * rough_log2(lambda.norm_sqr()));
    let octave = (pace / LANE_OCTAVES + 2048.0) as u64;
    (plan.position.at.to_bits(), (plan.position.span as u64) << 48 | kind << 28 | octave << 12 | stages)
}

/// Shows the tasks in groups that can share lanes.
pub(crate) fn in_groups<S: Real>(tasks: &[Task<S>], order: &mut Order, visit: &mut dyn FnMut(&[Task<S>])) {
    order.clear();
    order.extend(tasks.iter().zip(0..).map(|(task, place)| {
        let key = |plan: &Plan| key(plan, task.lambda.to_double(), place);
        let left = task.plans.left.as_ref().map(key).map_or((0, 0), |left| (left.0, left.1 >> 12));
        (left, key(&task.plans.right), place)
    }));
    order.sort_unstable();
    for alike in order.chunk_by(|a, b| a.0 == b.0 && a.1.0 == b.1.0 && a.1.1 >> 12 == b.1.1 >> 12) {
        for lanes in alike.chunks(MAX_LANES) {
            let group: [Task<S>; MAX_LANES] =
                std::array::from_fn(|lane| tasks[lanes[lane.min(lanes.len() - 1)].2 as usize]);
            visit(&group[..lanes.len()]);
        }
    }
}

/// Tasks that share their match point and their kind of start.
pub struct Group<'a, 'b, T> {
    pub(crate) matching: &'a Matching<T>,
    pub(crate) tasks: &'a [Task<T>],
    pub(crate) with_jost: bool,
    pub(crate) done: &'a mut Done<'b, T>,
}

/// A scalar in which a matching works.
pub trait Working: Real {
    /// Makes the attempts of a group, in the lanes that this scalar has.
    fn attempt(group: Group<'_, '_, Self>) {
        group.run::<Self>();
    }
}

impl<const LIMBS: usize> Working for Wide<LIMBS> {}

impl Working for f64 {
    fn attempt(group: Group<'_, '_, Self>) {
        let Matching { simd, ends, .. } = group.matching;
        if group.is_plain() {
            group.run::<Self>();
        } else if group.tasks.len() == 1 || LargeMatrix::suits::<f64>(ends.right.mesh.nu()) {
            // Many channels fill the lanes by themselves.
            simd.run_single(group);
        } else {
            simd.run(group);
        }
    }
}

impl Working for DoubleDouble {
    #[inline]
    fn attempt(group: Group<'_, '_, Self>) {
        let is_common = group.tasks[0].plans.iter().all(|(_, plan)| plan.start.is_common());
        if is_common && group.is_scalar() && !group.is_plain() {
            group.matching.simd.run_doubled(group);
        } else {
            group.run::<Self>();
        }
    }
}

impl<T: Real> Group<'_, '_, T> {
    fn is_scalar(&self) -> bool {
        self.matching.ends.right.mesh.sampler().survey().operator.system.is_none()
    }

    /// Whether each λ must go by itself.
    fn is_plain(&self) -> bool {
        let is_hill = self.matching.ends.right.mesh.nu() == 1 && self.is_scalar();
        let is_shared = |start: Start| match start {
            Start::Floquet(_) => is_hill,
            Start::Absorber(..) => self.is_scalar(),
            _ => !start.takes_steps(),
        };
        !self.tasks[0].plans.iter().all(|(_, plan)| is_shared(plan.start))
            || self.tasks.iter().any(|task| is_long(&task.plans, self.tasks.len().pow(2)))
    }
}

impl<T: Real> LaneJob<T> for Group<'_, '_, T> {
    type Output = ();

    fn run<P: Packed<Element = T>>(self) {
        let matching = self.matching;
        let evaluate = |work: &mut Workspace<Cx<P>>| {
            for tasks in self.tasks.chunks(P::WIDTH) {
                let task = |lane: usize| &tasks[lane.min(tasks.len() - 1)];
                let lambda = Cx::new(
                    P::from_lanes(|lane| task(lane).lambda.re),
                    P::from_lanes(|lane| task(lane).lambda.im),
                );
                let right: [Plan; MAX_LANES] = std::array::from_fn(|lane| task(lane).plans.right);
                let left: Vec<Plan> = (0..P::WIDTH).filter_map(|lane| task(lane).plans.left).collect();
                let plans = Sides {
                    left: Some(&left[..]).filter(|left| !left.is_empty()),
                    right: &right[..P::WIDTH],
                };
                let result = matching.evaluate(lambda, plans, self.with_jost, work);
                for (lane, task) in tasks.iter().enumerate() {
                    let entry = |k: usize| work.matrix[k].value_in(lane);
                    let (error, square, jost) =
                        (work.error.lane(lane), work.square.lane(lane), work.jost[lane]);
                    (self.done)(
                        task,
                        result.as_ref().map(|()| Attempt { entry: &entry, error, square, jost }),
                    );
                }
            }
        };
        with_pooled(
            2 * matching.size() + usize::from(matching.ends.left.is_some()),
            || matching.workspace(),
            evaluate,
        );
    }
}
