//! An enclosure of M(λ), from the planes that the ends admit.

use titchmarsh_numbers::{Analytic, Ball, Cx};

use crate::matrix::{Matrix, length, reflected, resized, scaled};
use crate::plane::{Disc, Goal, Plane, Side};
use crate::route::{Halt, max_steps};
use crate::step::longest_step;
use crate::{Base, Equation, LONGEST, Long, Unproved};

/// Bits beyond those asked for, in the first attempt. They pay for the overstatement of balls.
const GUARD: u32 = 48;
/// The most attempts. The later ones pay for the nearness of a pole.
const RUNGS: usize = 4;
/// The disc of the left side is smaller than M needs by this part of the bits to spare.
const LEFT_SHARE: f64 = 0.25;
/// The radius is brought this many bits below the tolerance, which leaves room for printing.
const SPARE_BITS: f64 = 3.0;
/// An M that cannot be told from zero is enclosed as if its size were 2 to minus this power.
const ZERO_BITS: f64 = 100.0;

/// Rectangles that contain the entries of M(λ).
#[derive(Clone, Debug)]
pub struct Proof {
    /// By rows, and symmetric.
    pub entries: Vec<Cx<Long>>,
    /// How the tail on the right was enclosed.
    pub disc: Disc,
    /// Where the path left the real axis, or ended.
    pub x: f64,
}

impl Equation {
    /// Fails if the steps could not cover this integral of the largest exponent, which reaches to x.
    pub fn check_phase(&self, phase: f64, bits: f64, x: f64) -> Result<(), Unproved> {
        let steps = max_steps(&self.right);
        let most = steps as f64 * longest_step((bits as u32).saturating_add(2 * GUARD));
        if phase > most { Err(Unproved::TooLong { steps, x }) } else { Ok(()) }
    }
    /// Encloses M(λ), with radii below 2^−bits times the largest entry.
    pub fn weyl_matrix(&self, lambda: Cx<Long>, bits: f64) -> Result<Proof, Unproved> {
        if lambda.im.is_negative() {
            let proof = self.weyl_matrix(lambda.conj(), bits)?;
            return Ok(Proof { entries: proof.entries.iter().map(|z| z.conj()).collect(), ..proof });
        } else if !lambda.is_finite() || !(lambda.im.is_zero() || lambda.im.is_positive()) {
            return Err(Unproved::Lambda);
        }
        let wanted = bits.max(0.0) + SPARE_BITS;
        let left = self.base.left().map(|left| Side::new(left, lambda, wanted));
        let left = left.transpose().map_err(Unproved::at_the_left_end)?;
        let right = Side::new(&self.right, lambda, wanted)?;
        let first = (wanted as u32).saturating_add(GUARD + wanted as u32 / 12 + 4 * self.right.nu as u32);
        let rungs = self.rungs(first, RUNGS);
        let most = rungs.last().copied().unwrap_or(first);
        for &working in rungs.iter().filter(|&&working| f64::from(working) > wanted) {
            let is_last = working == most;
            match crate::with_limbs!(
                working,
                attempt(&self.base, left.as_ref(), &right, wanted, working, is_last)
            ) {
                Ok(proof) => return Ok(proof),
                Err(Halt::Unproved(obstacle)) => return Err(obstacle),
                Err(_) => {}
            }
        }
        Err(match &self.base {
            Base::End(boundary) if boundary.is_skew() => Unproved::Skew,
            _ => Unproved::Precision { bits: most },
        })
    }
}

/// The M of a point inside the interval. It takes the jump of (−V; U) from a solution of the left plane to one of
/// the right plane to the mean of their (U; V).
fn joined<const L: usize>(left: &Matrix<L>, right: &Matrix<L>) -> Option<Matrix<L>> {
    let (nu, n) = (left.columns, left.rows);
    let both = Matrix::new(n, n, &|i, j| if j < nu { left[(i, j)] } else { right[(i, j - nu)] });
    let jump = |i: usize, j: usize| {
        if (i < nu) == (j < nu) { both[((i + nu) % n, j)] } else { -both[((i + nu) % n, j)] }
    };
    Some((&both * &Matrix::new(n, n, &jump).inverse()?).map(&|z| scaled(z, -1)).symmetric_hull())
}

/// Whether the radii of M are small enough. `is_last` says that no attempt with more bits will follow.
fn is_sharp<const L: usize>(m: &Matrix<L>, wanted: f64, is_last: bool) -> bool {
    let most = |size: &dyn Fn(Ball<L>) -> Ball<L>| {
        let sizes = m.entries.iter().map(|z| length(&[Cx::new(size(z.re), size(z.im))]).log2_reach());
        sizes.fold(f64::NEG_INFINITY, f64::max)
    };
    // At a zero of M no relative tolerance can be met.
    let vanishes = is_last && m.entries.iter().all(|z| z.re.has_zero() && z.im.has_zero());
    let size = if vanishes { -ZERO_BITS } else { most(&Ball::centre) };
    m.norm().is_finite() && most(&Ball::radius) <= size - wanted
}

/// Makes M from a basis of the right plane.
type Reading<const L: usize> = Box<dyn Fn(&Matrix<L>) -> Option<Matrix<L>>>;

fn attempt<const L: usize>(
    base: &Base,
    left: Option<&Side<'_>>,
    right: &Side<'_>,
    wanted: f64,
    working: u32,
    is_last: bool,
) -> Result<Proof, Halt<()>> {
    let matrix: Reading<L> = match (base, left) {
        (Base::End(boundary), _) => {
            let boundary = boundary.resized().normalised().ok_or(Halt::Imprecise)?;
            Box::new(move |basis| boundary.weyl_matrix(basis))
        }
        (_, Some(left)) => {
            // Near a pole nearly all the bits that a later attempt adds are needed here.
            let spare = f64::from(working) - wanted;
            let wanted = wanted + (LEFT_SHARE * spare).max(spare - 2.0 * f64::from(GUARD));
            let goal = Goal { wanted, working, accepts: &|_, log_radius| log_radius <= -wanted };
            let left = reflected(&left.plane(&goal).map_err(Halt::at_the_left_end)?.basis);
            Box::new(move |basis| joined(&left, basis))
        }
        (_, None) => return Err(Unproved::Coupled.into()),
    };
    let accepts = |basis: &Matrix<L>, _| matrix(basis).is_some_and(|m| is_sharp(&m, wanted, is_last));
    let Plane { basis, disc, x } = right.plane(&Goal { wanted, working, accepts: &accepts })?;
    let m = matrix(&basis).ok_or(Halt::Imprecise)?;
    Ok(Proof { entries: m.entries.iter().map(|&z| resized::<L, LONGEST>(z)).collect(), disc, x })
}
