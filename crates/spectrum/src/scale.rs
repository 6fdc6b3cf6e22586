//! The problem's own scale of λ, which takes the place of 1 wherever a size is needed.
//!
//! It is the energy of a wave whose length is that over which the equation changes: going outwards from the base, the
//! least L at which q/w has varied by p_ν/(w L^n), or p_ν or w by half, or the interval has ended.

use std::f64::consts::PI;

use titchmarsh_ends::Planner;
use titchmarsh_formula::Interval;
use titchmarsh_operator::{EndKind, Position, Role};
use titchmarsh_transport::Verdict;

use crate::Spectrum;

/// The most cells that are looked at.
const MAX_VISITS: usize = 400;
/// A falling q that is this many times the energy of a wave as long as its cell is a wall, and is passed over.
const WALL: f64 = 4.0;
/// A tail that has not changed this far beyond its last feature never does.
const CONSTANT: f64 = 1e12;

/// That of a system: the least radius in λ of the first cells that are steps, up to one that is too long.
fn of_system(planner: &Planner) -> f64 {
    let (mut radii, mut visits) = (Vec::new(), 0);
    let _ = planner.mesh.walk(Position::default(), planner.mesh.far_end(), &mut |cell| {
        visits += 1;
        radii.extend((cell.radius > 0.0 && !cell.is_point()).then_some(cell.radius));
        match (cell.radius > 0.0, radii.is_empty()) {
            _ if visits > MAX_VISITS || cell.length > CONSTANT => {
                radii.truncate(1);
                Verdict::Stop
            }
            (true, _) => Verdict::Next,
            (_, true) => Verdict::Split,
            _ => Verdict::Stop,
        }
    });
    radii.into_iter().fold(f64::INFINITY, f64::min)
}

fn of_side(planner: &Planner) -> f64 {
    if planner.system().is_some() {
        return of_system(planner);
    }
    let (mesh, survey) = (&planner.mesh, planner.mesh.sampler().survey());
    let mut features = (survey.last().start.x - survey.operator.left.x)
        .max(f64::from(survey.last().start.x == survey.operator.left.x));
    let (mut length, mut stiffness, mut visits, mut ranges) = (0.0, 1.0, 0, None::<[Interval; 3]>);
    let energy = |stiffness: f64, length: f64| stiffness * (PI / length).powi(2 * mesh.nu() as i32);
    let _ = mesh.walk(Position::default(), mesh.far_end(), &mut |cell| {
        visits += 1;
        let q = &cell.profiles[0];
        if cell.is_point() {
            // A point mass changes V/U by its strength, which sets a length too.
            features = features.min(
                (q.centre.abs().max(f64::MIN_POSITIVE) / stiffness).powf(-1.0 / (2 * mesh.nu() - 1) as f64),
            );
            return Verdict::Next;
        }
        let falls =
            cell.series().next().is_some_and(|(_, series)| series.get(1).is_some_and(|&slope| slope < 0.0));
        if ranges.is_none()
            && falls
            && visits < MAX_VISITS
            && (q.centre - q.spread) * cell.inverse_leading > WALL * energy(1.0, cell.length)
        {
            return Verdict::Next;
        }
        let range = |role: Role| {
            cell.profiles
                .iter()
                .find(|profile| profile.role == role)
                .map_or(Interval::between(1.0, 1.0), |own| {
                    Interval::between(own.centre - own.spread, own.centre + own.spread)
                })
        };
        let own = [Role::Lower(0), Role::Leading, Role::Weight].map(range);
        let [q, inverse, weight] = ranges.map_or(own, |all| [0, 1, 2].map(|k| all[k].hull(own[k])));
        let here = 1.0 / (inverse.hi * weight.hi);
        let is_alike = q.width() <= energy(here, length + cell.length) * weight.hi
            && inverse.width() <= inverse.hi * 0.5
            && weight.width() <= weight.hi * 0.5;
        if !is_alike
            && cell.length > length
            && !(cell.singular && visits > 40)
            && visits < MAX_VISITS
            && cell.can_split()
        {
            return Verdict::Split;
        }
        (length, ranges) = (length + cell.length, Some([q, inverse, weight]));
        stiffness = if here.is_normal() { here } else { stiffness };
        if survey.kind() == EndKind::Infinite
            && length > CONSTANT * features.max(survey.infinity.settled_from)
        {
            length = features;
            return Verdict::Stop;
        }
        if is_alike && visits < MAX_VISITS { Verdict::Next } else { Verdict::Stop }
    });
    energy(stiffness, length)
}

impl Spectrum {
    pub(crate) fn scale(&self) -> f64 {
        *self.scale.get_or_init(|| {
            let scales = self.weyl.planners.iter().map(|(_, planner)| of_side(planner));
            scales
                .filter(|scale| scale.is_normal())
                .reduce(f64::max)
                .map_or(1.0, |scale| scale.clamp(1e-100, 1e50).log2().floor().exp2())
        })
    }
}
