//! The choice of the ray, and of the start on it, for a tile of values of λ.
//!
//! The outgoing exponents are followed from the real axis at infinity to the ray, and inwards along it. At each node
//! the asymptotic series has a defect, which the way to the corner damps or amplifies. The start lies where no defect
//! further out matters. So a ray on which the outgoing solutions grow still serves if the coefficients settle faster
//! than they grow. Sizes are binary logarithms.

use std::f64::consts::LOG2_E;

use titchmarsh_numbers::{Analytic, Cx, rough_log2};
use titchmarsh_operator::Role;

use crate::exponents::{Exponents, modulus};
use crate::precision::{DOUBLE_BITS, MAX_COST, MOST_BITS, extended, price};
use crate::sector::{Node, Ray, STAGES, Sector};
use crate::sheet::Sheet;
use crate::tile::{Obstacle, Tile};

/// Above this size the series says nothing.
const USELESS: f64 = -2.0;
/// A term that is smaller than the next by more than this factor is taken to be so by chance.
const STEEPEST_RISE: f64 = 8.0;
/// The bits that must be left at the corner, for a count.
const BITS_TO_COUNT: f64 = 30.0;
/// Errors count in the Jost function once less than this damping lies before the corner.
const UNDAMPED: f64 = 8.0;
/// So many nodes at the far end only vouch for those before them.
const VOUCHING: usize = 4;
/// A start may lie this many steps further out, beyond twice as many, for the sake of a larger tile.
const SPARE_STEPS: f64 = 30.0;
/// A lost bit costs as much as this many steps.
const STEPS_PER_BIT: f64 = 2.0;

/// What is known at a node, for the worst λ.
#[derive(Clone, Copy, Debug)]
struct NodeEstimate {
    /// The largest defect from here on, as it arrives at the corner.
    arriving: f64,
    /// The same as an error of a start here.
    error: f64,
    /// The most by which an error made up to here grows on its way to the corner.
    loss: f64,
    /// The damping from here to the corner.
    damping: f64,
    /// About how many steps lead here.
    steps: f64,
    /// The number of stages whose last term is the smallest.
    stages: usize,
}

/// A ray that serves a tile.
#[derive(Debug)]
pub(crate) struct Path<'a> {
    ray: &'a Ray,
    estimates: Vec<NodeEstimate>,
    /// At the centre of the tile.
    exponents: Vec<Exponents>,
    /// From this node on, the outgoing exponents are analytic on all of the tile.
    analytic_from: usize,
}

/// Where and how to start, for one precision.
#[derive(Clone, Debug)]
pub(crate) struct Start {
    /// Those of the ray.
    pub corner: f64,
    pub direction: Cx<f64>,
    pub node: Node,
    pub exponents: Exponents,
    pub stages: usize,
    pub error: f64,
    /// The distance from the corner within which the error of the start is damped to the rounding.
    pub undamped: f64,
}

/// The smallest term of the series, its number, and the steps in a unit of length.
fn defect(node: &Node, exponents: &Exponents, lambda: Cx<f64>) -> (f64, usize, f64) {
    let (couplings, equation, nu) = (exponents.couplings(), &exponents.equation, exponents.s.len());
    // Term N is about N!/gap^N times the N-th coefficient of 1/(1 − u), where u is the change that closes the gap.
    let mut change = [0.0; STAGES + 1];
    for (term, (role, sizes)) in node.sizes.iter().enumerate() {
        let coupling = match *role {
            Role::Lower(k) => couplings[k],
            Role::Coupling(_) if node.slopes[term].is_zero() => couplings[term],
            Role::Coupling(_) => couplings[term] * modulus(lambda),
            Role::Weight => couplings[0] * modulus(lambda),
            Role::Leading => couplings[nu] * equation.p[nu].norm_sqr(),
        };
        (1..=STAGES).for_each(|k| change[k] += coupling * sizes[k]);
    }
    let top = exponents.values().iter().map(|&s| modulus(s)).fold(0.0, f64::max);
    let pace = top / 3.0 + (1e7 * change[STAGES]).powf(1.0 / STAGES as f64) / (2.0 * node.unit);
    let (width, mut series) = (exponents.gap() * node.unit, [1.0; STAGES + 1]);
    let (mut power, mut factorial, mut terms) = (1.0, 1.0, [1.0; STAGES + 1]);
    for k in 1..=STAGES {
        (power, factorial) = (power / width, factorial * k as f64);
        change[k] *= power;
        series[k] = (1..=k).map(|j| change[j] * series[k - j]).sum();
        terms[k] = factorial * series[k];
    }
    // A term may vanish by chance, as the first does at the top of a barrier, and the later ones then count. The
    // last has none to vouch for it.
    let (mut least, mut bound) = ((1.0, 0), terms[STAGES]);
    for k in (1..STAGES).rev() {
        bound = if bound < STEEPEST_RISE * terms[k] { terms[k] } else { bound / STEEPEST_RISE };
        let term = bound.max(terms[k + 1]);
        least = if term < least.0 { (term, k + 1) } else { least };
    }
    (if least.0 < f64::MIN_POSITIVE { f64::NEG_INFINITY } else { rough_log2(least.0) }, least.1, pace)
}

/// The outgoing exponents at the far end of a ray.
fn at_infinity(ray: &Ray, sheet: &Sheet, lambda: Cx<f64>, unit: f64) -> Option<Exponents> {
    let mut exponents = sheet.exponents(lambda, unit, |lambda| ray.arc[0].equation(lambda))?;
    for node in &ray.arc[1..] {
        exponents.follow(&node.equation(lambda))?;
    }
    Some(exponents)
}

/// The estimates at the nodes of a ray for one λ, from the exponents at its far end.
fn estimate_along(
    ray: &Ray,
    lambda: Cx<f64>,
    mut exponents: Exponents,
) -> Option<(Vec<NodeEstimate>, Vec<Exponents>)> {
    let along = |s: Cx<f64>| (s * ray.direction).re;
    let (mut locals, mut all) = (Vec::with_capacity(ray.nodes.len()), Vec::with_capacity(ray.nodes.len()));
    for node in ray.nodes.iter().rev() {
        let before = exponents.gap();
        let narrowest = exponents.follow(&node.equation(lambda))?;
        let (mut size, stages, pace) = defect(node, &exponents, lambda);
        if narrowest < 0.5 * before.min(exponents.gap()) {
            // A turning point lies between two nodes.
            size = 0.0;
        }
        if size > USELESS {
            // The waves mix here, and those that grow inwards take over.
            exponents.s.iter_mut().filter(|s| along(**s) > 0.0).for_each(|s| *s = -*s);
        }
        let decay =
            exponents.values().iter().map(|&s| -2.0 * LOG2_E * along(s)).fold(f64::INFINITY, f64::min);
        locals.push((node.distance, size, stages, pace, decay));
        all.push(exponents.clone());
    }
    all.reverse();
    let mut estimates = Vec::with_capacity(locals.len());
    let (mut damping, mut loss, mut steps, mut before) = (0.0_f64, 0.0_f64, 0.0, locals[locals.len() - 1]);
    for local @ (distance, size, stages, pace, decay) in locals.into_iter().rev() {
        damping += (distance - before.0) * decay.midpoint(before.4);
        steps += (distance - before.0) * pace.midpoint(before.3);
        // A state may live here, and damping nearer to the corner is of no use to it.
        damping = if size > USELESS { damping.min(0.0) } else { damping };
        (loss, before) = (loss.max(-damping), local);
        estimates.push(NodeEstimate { arriving: size - damping, error: size, loss, damping, steps, stages });
    }
    let mut arriving = f64::NEG_INFINITY;
    for estimate in estimates.iter_mut().rev() {
        arriving = arriving.max(estimate.arriving);
        (estimate.arriving, estimate.error) = (arriving, arriving + estimate.damping);
    }
    Some((estimates, all))
}

impl<'a> Path<'a> {
    /// The cheapest path for a tile whose centre is on or below the real axis.
    pub fn new(sector: &'a Sector, sheet: &Sheet, tile: Tile) -> Result<Self, Obstacle> {
        let (centre, mut paths) = (tile.centre(), Vec::new());
        for ray in &sector.rays {
            let Some(far) = at_infinity(ray, sheet, centre, sector.units.lambda) else { continue };
            if !far.are_analytic(&ray.arc[ray.arc.len() - 1].slopes, tile.radius()) {
                return Err(Obstacle::Branch);
            }
            let Some((estimates, exponents)) = estimate_along(ray, centre, far.clone()) else { continue };
            let path = Self { ray, estimates, exponents, analytic_from: 0 };
            paths.extend(path.cost().map(|cost| (cost, far, path)));
        }
        if paths.is_empty() {
            return Err(Obstacle::Unreachable);
        }
        paths.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut best: Option<(f64, Self)> = None;
        for (least, far, path) in paths {
            if best.as_ref().is_some_and(|best| best.0 < 1.5 * least) {
                break;
            }
            let Some(path) = path.widened(tile, &far) else { continue };
            if let Some(cost) = path.cost().filter(|cost| best.as_ref().is_none_or(|best| *cost < best.0)) {
                best = Some((cost, path));
            }
        }
        best.map(|best| best.1).ok_or(Obstacle::Size)
    }

    /// Takes in the corners of a tile, and the middles of its edges.
    fn widened(mut self, tile: Tile, far: &Exponents) -> Option<Self> {
        let is_apart =
            |(node, centre): (&Node, &Exponents)| !centre.are_analytic(&node.slopes, tile.radius());
        let incoherent = self.ray.nodes.iter().zip(&self.exponents).rposition(is_apart);
        self.analytic_from = incoherent.map_or(0, |k| k + 1);
        for probe in tile.probes() {
            let (estimates, exponents) = estimate_along(self.ray, probe, far.clone())?;
            // Where a turning point crosses the ray within the tile, the series may hold at every probe, and yet
            // be that of different waves.
            let swapped =
                exponents.iter().zip(&self.exponents).rposition(|(own, centre)| !own.resemble(centre));
            self.analytic_from = self.analytic_from.max(swapped.map_or(0, |k| k + 1));
            for (worst, new) in self.estimates.iter_mut().zip(estimates) {
                *worst = NodeEstimate {
                    arriving: worst.arriving.max(new.arriving),
                    error: worst.error.max(new.error),
                    loss: worst.loss.max(new.loss),
                    damping: worst.damping.min(new.damping),
                    steps: worst.steps.max(new.steps),
                    stages: worst.stages.min(new.stages),
                };
            }
        }
        Some(self)
    }

    /// The first node at which a start is no worse than the rounding on the way from it.
    fn index(&self, bits: u32) -> Option<usize> {
        let mut good = (0..self.estimates.len().saturating_sub(VOUCHING))
            .filter(|&k| {
                let NodeEstimate { arriving, error, loss, .. } = self.estimates[k];
                arriving <= loss - f64::from(bits) && error <= USELESS
            })
            .peekable();
        // A tile that is analytic only much further out is better halved.
        let most = 2.0 * self.estimates[*good.peek()?].steps + SPARE_STEPS;
        good.take_while(|&k| self.estimates[k].steps <= most).find(|&k| k >= self.analytic_from)
    }

    /// The least precision that leaves enough for a count.
    pub fn least_bits(&self) -> Option<u32> {
        let mut bits = DOUBLE_BITS;
        loop {
            let needed = self.estimates[self.index(bits)?].loss + BITS_TO_COUNT;
            if needed <= f64::from(bits) {
                return Some(bits);
            } else if bits == MOST_BITS {
                return None;
            }
            bits = extended(needed.max(f64::from(bits + 1)) + 1.0);
        }
    }

    fn cost(&self) -> Option<f64> {
        let bits = self.least_bits()?;
        let estimate = self.estimates[self.index(bits)?];
        // A corner that lies further out than it must costs the growth along the real axis.
        let growth = self.exponents[0].values().iter().map(|s| s.re).fold(0.0, f64::max);
        let loss = estimate.loss + 2.0 * LOG2_E * growth * self.ray.detour;
        let likely =
            if loss + BITS_TO_COUNT <= f64::from(bits) { bits } else { extended(loss + BITS_TO_COUNT) };
        let cost = price(likely) * (1.0 + estimate.steps + STEPS_PER_BIT * loss);
        (price(bits) * estimate.steps <= MAX_COST).then_some(cost)
    }

    /// The direction from the same corner in which the outgoing solutions decay soonest.
    pub fn of_decay(&self, sector: &Sector, sheet: &Sheet, lambda: Cx<f64>) -> Cx<f64> {
        let steps = |ray: &Ray| {
            let (estimates, _) =
                estimate_along(ray, lambda, at_infinity(ray, sheet, lambda, sector.units.lambda)?)?;
            let enough = estimates.iter().find(|own| own.damping > f64::from(DOUBLE_BITS))?;
            Some((enough.steps + STEPS_PER_BIT * enough.loss, ray.direction))
        };
        let slowest = |direction: Cx<f64>| {
            self.exponents[0].values().iter().map(|&s| (s * direction).re).fold(f64::MIN, f64::max)
        };
        let costs: Vec<_> = match self.ray.corner == 0.0 {
            // The coefficients are constant, so every direction is allowed.
            true => (0..48)
                .map(|k| Cx::cis(f64::from(k) * std::f64::consts::PI / 24.0))
                .map(|own| (slowest(own), own))
                .collect(),
            false => {
                sector.rays.iter().filter(|ray| ray.corner <= self.ray.corner).filter_map(steps).collect()
            }
        };
        costs.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(self.ray.direction, |best| best.1)
    }

    pub fn start(&self, bits: u32) -> Option<Start> {
        let index = self.index(bits)?;
        let undamped = self.estimates[..=index].iter().rposition(|estimate| estimate.damping <= UNDAMPED);
        Some(Start {
            corner: self.ray.corner,
            direction: self.ray.direction,
            node: self.ray.nodes[index].clone(),
            exponents: self.exponents[index].clone(),
            stages: self.estimates[index].stages.max(1),
            error: self.estimates[index].error,
            undamped: self.ray.nodes[undamped.unwrap_or(0)].distance,
        })
    }
}
