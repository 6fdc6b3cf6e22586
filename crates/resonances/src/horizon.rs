//! A finite end that causes a continuum: a regular singular point whose exponents depend on λ.
//!
//! The indicial polynomial has the form of a frozen equation, so its exponents are continued as those at infinity are.
//! Frobenius' series with them is analytic in λ, except where a divisor vanishes. At order 2 that is where the exponent
//! is a negative half-integer, on the real axis left of the threshold. A tile must keep clear of those points.

use titchmarsh_ends::{Plan, Planner, Request, Start, least_divisor};
use titchmarsh_numbers::{Cx, Field};

use crate::exponents::{COHERENT, Exponents, Frozen};
use crate::sheet::Sheet;
use crate::tile::{Obstacle, Tile};

#[derive(Clone, Debug)]
pub(crate) struct Horizon {
    /// The indicial polynomial at λ = 0.
    polynomial: Frozen,
    weight: f64,
    /// The series runs in this root of the distance.
    root: usize,
}

/// The outgoing exponents of a horizon on one tile.
#[derive(Clone, Debug)]
pub(crate) struct Branch {
    horizon: Horizon,
    /// At the centre.
    exponents: Exponents,
}

impl Horizon {
    /// `None` unless the end is of this kind.
    pub fn new(planner: &Planner) -> Option<Self> {
        let (coefficients, weight, root) = planner.indicial_polynomial()?;
        let polynomial = Frozen::scalar(coefficients.into_iter().map(Cx::real));
        (weight > 0.0).then_some(Self { polynomial, weight, root })
    }

    /// The change of λ that moves the exponents by about one.
    pub fn unit(&self) -> f64 {
        self.weight.recip()
    }

    fn equation(&self, lambda: Cx<f64>) -> Frozen {
        self.polynomial.at(&[Cx::real(-self.weight)], lambda)
    }

    /// The branch for a tile whose centre is on or below the real axis.
    pub fn branch(&self, sheet: &Sheet, tile: Tile) -> Result<Branch, Obstacle> {
        let exponents = sheet.exponents(tile.centre(), self.unit(), |lambda| self.equation(lambda));
        let exponents = exponents.filter(|all| all.are_analytic(&[Cx::real(-self.weight)], tile.radius()));
        let branch = Branch { horizon: self.clone(), exponents: exponents.ok_or(Obstacle::Branch)? };
        let divisor = least_divisor(branch.exponents.values(), self.root, 1);
        for probe in tile.probes() {
            let there = branch.at(probe).ok_or(Obstacle::Branch)?;
            let mut pairs = there.values().iter().zip(branch.exponents.values());
            if pairs.any(|(&there, &centre)| (there - centre).mul_count(2).abs() > COHERENT * divisor) {
                return Err(Obstacle::Divisor);
            }
        }
        Ok(branch)
    }
}

impl Branch {
    /// The exponents at a λ in the tile.
    pub fn at(&self, lambda: Cx<f64>) -> Option<Exponents> {
        let mut exponents = self.exponents.clone();
        exponents.follow(&self.horizon.equation(lambda)).map(|_| exponents)
    }

    /// One place and number of terms for all of a tile. The terms are analytic, and so are largest on its edge.
    pub fn plan(&self, planner: &Planner, tile: Tile, mut request: Request) -> Option<Plan> {
        let (mut plan, mut most) = (None, 0);
        for probe in tile.probes() {
            let own = planner.by_continued_frobenius(probe, self.at(probe)?.values(), &request)?;
            if let Start::Frobenius(powers) = own.start {
                most = most.max(powers);
            }
            (request.floor, plan) = (own.position, Some(Plan { start: Start::Frobenius(most), ..own }));
        }
        plan
    }
}
