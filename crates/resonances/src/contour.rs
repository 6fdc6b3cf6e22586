//! The zeros of the Jost function in a tile: their number by the argument principle, and where they are.
//!
//! A stretch of the contour is accepted when the change of ln F, modulus and phase, is what F′/F at its ends
//! foretells. The same values give ∮ λ^p F′/F, which are the zeros' power sums, and so first guesses.

use std::f64::consts::TAU;

use titchmarsh_numbers::roots::polynomial_roots;
use titchmarsh_numbers::{Cx, Field};
use titchmarsh_transport::Stall;
use titchmarsh_weyl::Long;

use crate::jost::{Jost, Pole};
use crate::precision::MAX_WORK;
use crate::tile::Tile;

/// The most zeros that are told apart by their power sums.
pub(crate) const FEW: usize = 4;
/// The most that the trapezoidal rule may miss of the change of ln F on a stretch.
const MISS: f64 = 0.1;
/// The most that F′/F may change on a stretch, times its length. A zero near its middle makes that 4 or more.
const BEND: f64 = 1.0;
/// The most relative error of F on the contour.
const NOISE: f64 = 1.0 / 256.0;
/// No stretch is longer than this part of the tile's radius.
const LONGEST: f64 = 0.5;
/// A zero that calls for a shorter stretch than this lies on the contour.
const SHORTEST: f64 = 1e-4;
/// A contour that takes more values is given up for those of the tile's halves.
const MAX_VALUES: usize = 400;
/// So is a costly one that takes more than this many, which halving would not lower.
const LEAST_VALUES: usize = 40;
/// A contour whose corners alone take this much work is given up if they show this much bend, which is that of
/// about a dozen zeros.
const COSTLY: f64 = 400.0;
const CROWDED_BEND: f64 = 200.0;
/// Zeros may be one multiple zero if the power sums give them less variance than this, in units of the radius.
const SPREAD: f64 = 1e-3;
/// Newton's method converges in half as many steps from a fair guess.
const NEWTON_STEPS: usize = 10;
/// It ends at this part of the tile's radius.
const NEWTON_END: f64 = 1e-13;

/// Why a contour gave no count.
#[derive(Debug)]
pub(crate) enum NoCount {
    /// F has this relative error somewhere.
    Noise(f64),
    ZeroOnContour,
    Crowded,
    Stall(Stall),
}

#[derive(Clone, Copy)]
struct Point {
    lambda: Cx<f64>,
    log: Cx<f64>,
    /// F′/F.
    slope: Cx<f64>,
}

pub(crate) struct Contour<'a> {
    jost: &'a Jost<'a>,
    tile: Tile,
    values: usize,
    /// ∮ ζ^p F′/F, where ζ is λ from the tile's centre in units of its radius.
    integrals: [Cx<f64>; FEW + 1],
}

impl<'a> Contour<'a> {
    pub fn around(jost: &'a Jost<'a>, tile: Tile) -> Result<Self, NoCount> {
        let mut contour = Self { jost, tile, values: 0, integrals: [Cx::zero(); FEW + 1] };
        let corners =
            tile.corners().into_iter().map(|corner| contour.point(corner)).collect::<Result<Vec<_>, _>>()?;
        let bend = |k: usize| {
            let (from, to) = (corners[k], corners[(k + 1) % 4]);
            ((to.slope - from.slope) * (to.lambda - from.lambda)).abs()
        };
        if jost.work.get() > COSTLY && (0..4).map(bend).sum::<f64>() > CROWDED_BEND {
            return Err(NoCount::Crowded);
        }
        (0..4).try_for_each(|k| contour.follow(corners[k], corners[(k + 1) % 4]))?;
        Ok(contour)
    }

    fn point(&mut self, lambda: Cx<f64>) -> Result<Point, NoCount> {
        self.values += 1;
        if self.values > MAX_VALUES || self.jost.work.get() > MAX_WORK / 32.0 && self.values > LEAST_VALUES {
            return Err(NoCount::Crowded);
        }
        let value = self.jost.at(lambda.map(Long::from_f64)).map_err(NoCount::Stall)?;
        if !(value.noise <= NOISE) {
            return Err(NoCount::Noise(value.noise));
        }
        Ok(Point { lambda, log: value.log, slope: value.slope })
    }

    fn follow(&mut self, from: Point, to: Point) -> Result<(), NoCount> {
        let (stretch, radius) = (to.lambda - from.lambda, self.tile.radius());
        let (first, last, middle) =
            (from.slope * stretch, to.slope * stretch, (from.lambda + to.lambda).scale(0.5));
        let (foretold, mut change) = ((first + last).scale(0.5), to.log - from.log);
        change.im += TAU * ((foretold.im - change.im) / TAU).round();
        if !((change - foretold).abs() <= MISS
            && (last - first).abs() <= BEND
            && stretch.abs() <= LONGEST * radius)
        {
            if stretch.abs() < SHORTEST * radius {
                return Err(NoCount::ZeroOnContour);
            }
            let middle = self.point(middle)?;
            return self.follow(from, middle).and_then(|()| self.follow(middle, to));
        }
        // Simpson's rule, with F′/F in the middle from the cubic through the ends.
        let central = change.scale(1.5) - foretold.scale(0.5);
        for (lambda, weight) in [(from.lambda, first), (middle, central.scale(4.0)), (to.lambda, last)] {
            let zeta = (lambda - self.tile.centre()).scale(1.0 / radius);
            (0..=FEW).for_each(|p| self.integrals[p] += (weight * zeta.powi(p as i32)).div_count(6));
        }
        Ok(())
    }

    /// The number of zeros, with their multiplicity. A negative one shows that F is not what it should be.
    pub fn count(&self) -> i64 {
        (self.integrals[0].im / TAU).round() as i64
    }

    /// Σ ζ^p over the zeros.
    fn power_sum(&self, p: usize) -> Cx<f64> {
        self.integrals[p].times_i().scale(-1.0 / TAU)
    }

    fn lambda(&self, zeta: Cx<f64>) -> Cx<f64> {
        self.tile.centre() + zeta.scale(self.tile.radius())
    }

    /// The mean of the zeros.
    pub fn centroid(&self) -> Cx<f64> {
        self.lambda(self.power_sum(1).scale(1.0 / self.count() as f64))
    }

    /// All the zeros as one, if they are several, and a contour of this radius about the point to which Newton's method
    /// leads holds them all.
    pub fn multiple_zero(&self, radius: f64) -> Result<Option<Pole>, Stall> {
        let (count, mean) = (self.count(), |p: usize| self.power_sum(p).scale(1.0 / self.count() as f64));
        if count < 2 || (mean(2) - mean(1) * mean(1)).abs() > SPREAD {
            return Ok(None);
        }
        let mut zero = Pole::near(self.centroid(), f64::INFINITY, count as usize);
        for _ in 0..NEWTON_STEPS {
            if zero.error > 0.01 * radius && self.tile.contains(zero.lambda.to_double()) {
                self.jost.newton_step(&mut zero)?;
            }
        }
        let centre = zero.lambda.to_double();
        let holds_all = zero.error <= 0.01 * radius
            && self.tile.widened(-radius).contains(centre)
            && Self::around(self.jost, Tile::between(centre, centre).widened(0.5 * radius))
                .is_ok_and(|small| small.count() == count);
        Ok(holds_all.then(|| Pole::near(centre, radius, count as usize)))
    }

    /// All the zeros, if Newton's method finds as many different ones as were counted, which must be few.
    pub fn zeros(&self) -> Result<Option<Vec<Pole>>, Stall> {
        // Newton's identities give the polynomial with these power sums, from its highest power down.
        let mut polynomial = vec![Cx::one()];
        for k in 1..=self.count() as usize {
            let sum = (1..=k).fold(Cx::zero(), |sum, p| sum + self.power_sum(p) * polynomial[k - p]);
            polynomial.push(-sum.div_count(k));
        }
        let (mut guesses, mut zeros) = (polynomial[1..].to_vec(), Vec::<Pole>::new());
        polynomial_roots(|k| polynomial[polynomial.len() - 1 - k], &mut guesses);
        for guess in guesses {
            let is_new =
                |new: &Pole| zeros.iter().all(|old| old.distance(new) > 16.0 * (old.error + new.error));
            let Some(zero) = self.newton(self.lambda(guess))?.filter(is_new) else { return Ok(None) };
            zeros.push(zero);
        }
        Ok(Some(zeros))
    }

    fn newton(&self, guess: Cx<f64>) -> Result<Option<Pole>, Stall> {
        let mut zero = Pole::near(guess, f64::INFINITY, 1);
        for _ in 0..NEWTON_STEPS {
            let lambda = zero.lambda.to_double();
            if !self.tile.contains(lambda) {
                break;
            }
            let rounding = f64::EPSILON * lambda.abs();
            zero.lambda = lambda.map(Long::from_f64);
            self.jost.newton_step(&mut zero)?;
            if zero.error <= zero.noise + zero.noise.max(rounding).max(NEWTON_END * self.tile.radius()) {
                zero.error += rounding;
                return Ok(self.tile.widened(-zero.error).contains(zero.lambda.to_double()).then_some(zero));
            }
        }
        Ok(None)
    }
}
