//! The four ways to the solutions at X, and what is measured of each.

use std::hint::black_box;

use num_complex::Complex64;
use titchmarsh::num_dual::Dual3;
use titchmarsh::{DMatrix, Problem};
use titchmarsh_diagonalize::{Series, decaying_roots};
use titchmarsh_formula::{Formula, Point, Program};
use titchmarsh_numbers::{Cx, Field};
use titchmarsh_paper::{Differentiation, Estimate, Expansion, MATCH_POINT, Riccati};
use titchmarsh_symbolic::Matrices;

use crate::{Result, seconds};

pub const ORDER: usize = 4;
const NU: usize = ORDER / 2;
pub const LAMBDA: Complex64 = Complex64::new(1.0, 1.0);

#[derive(Clone, Copy, PartialEq)]
pub enum Contender {
    Symbolic,
    Nested,
    Jets,
    Default,
}

pub struct Figures {
    /// Seconds, for all that does not depend on x and λ.
    pub set_up: f64,
    /// Seconds, for the solutions at X.
    pub evaluation: f64,
    /// The peak of the heap, over a set-up and one evaluation.
    pub bytes: u64,
    /// The monomials of S_(M−1), or else the parts of a number that carries its derivatives.
    pub terms: usize,
    /// The largest error of an entry of M(λ), against a certificate.
    pub error: f64,
}

impl Contender {
    pub const ALL: [Self; 4] = [Self::Symbolic, Self::Nested, Self::Jets, Self::Default];

    pub fn name(self) -> &'static str {
        match self {
            Self::Symbolic => "symbolic",
            Self::Nested => "hyper-duals",
            Self::Jets => "jets",
            Self::Default => "default",
        }
    }

    /// How it runs the paper's algorithm. Hyper-duals are nested no deeper than M needs.
    fn differentiation(self, terms: usize) -> Option<Differentiation> {
        type Six = Dual3<Dual3<f64>>;
        Some(match (self, terms) {
            (Self::Symbolic, _) => Differentiation::SYMBOLIC,
            (Self::Nested, ..=3) => Differentiation::nested::<Dual3<f64>>(),
            (Self::Nested, ..=6) => Differentiation::nested::<Six>(),
            (Self::Nested, ..=9) => Differentiation::nested::<Dual3<Six>>(),
            (Self::Nested, _) => Differentiation::nested::<Dual3<Dual3<Six>>>(),
            (Self::Jets, _) => Differentiation::JETS,
            (Self::Default, _) => return None,
        })
    }

    fn terms(self, terms: usize) -> Result<usize> {
        Ok(match self {
            Self::Symbolic => Matrices::new(ORDER, terms)?.count(),
            Self::Nested => 4_usize.pow(terms.div_ceil(3) as u32),
            Self::Jets => terms + 1,
            Self::Default => terms,
        })
    }
}

/// The problem for one α.
pub struct Setting {
    q: Formula,
    problem: Problem,
    truth: Estimate,
}

/// The seconds of the set-up and of an evaluation, and the peak of the heap.
fn costs<S, T>(set_up: impl Fn() -> Result<S>, evaluate: impl Fn(&mut S) -> T) -> Result<(f64, f64, u64)> {
    let mut ready = set_up()?;
    let heap =
        allocation_counter::measure(|| drop(black_box(set_up().map(|mut fresh| evaluate(&mut fresh)))));
    Ok((seconds(set_up), seconds(|| evaluate(&mut ready)), heap.bytes_max))
}

impl Setting {
    pub fn new(alpha: &str) -> Result<Self> {
        let text = format!("-x^({alpha})");
        let problem = Problem::new(ORDER, &text)?;
        let proved = problem.solver().tolerance(1e-15).build()?.certify(LAMBDA)?;
        let truth = Estimate { value: proved.value, error: proved.error };
        Ok(Self { q: Formula::parse(&text)?.bind(&[])?, problem, truth })
    }

    pub fn measure(&self, contender: Contender, terms: usize) -> Result<Figures> {
        let ((set_up, evaluation, bytes), value) = match contender.differentiation(terms) {
            Some(how) => self.by_the_paper(how, terms)?,
            None => self.by_default(terms)?,
        };
        let error = (value - &self.truth.value).iter().map(|entry| entry.norm()).fold(0.0, f64::max);
        Ok(Figures { set_up, evaluation, bytes, terms: contender.terms(terms)?, error })
    }

    /// An evaluation is the product (3.9), which gives all n solutions.
    fn by_the_paper(&self, how: Differentiation, terms: usize) -> Result<Measured> {
        let root = (LAMBDA - Program::<f64>::new(&self.q)?.value(MATCH_POINT)).powf(1.0 / ORDER as f64);
        let costs = costs(
            || Ok(Expansion::new(&self.q, -1.0, ORDER, terms, how)?),
            |expansion| expansion.at(black_box(MATCH_POINT), LAMBDA, root).transformation(),
        )?;
        let (left, dirichlet) =
            (Point::constant(Formula::parse("0")?.bind(&[])?)?, DMatrix::identity(NU, ORDER));
        let riccati = Riccati::new(&self.q, &left, dirichlet, (terms, MATCH_POINT), how)?;
        Ok((costs, riccati.matrix_beside(LAMBDA, &self.truth).ok_or("no digit is right")?.value))
    }

    /// An evaluation is the span of the ν solutions that decay, which is all that M(λ) needs.
    fn by_default(&self, terms: usize) -> Result<Measured> {
        let evaluate = |(q, series): &mut (Program<f64>, Series<Cx<f64>>)| {
            let (jet, mut roots) = (q.jet(black_box(MATCH_POINT), 1.0, terms), [Cx::zero(); NU]);
            let lower = series.prepare(terms - 1, false).0;
            jet.stored().iter().enumerate().for_each(|(k, &value)| lower[k * NU] = Cx::real(value));
            lower[0] -= Cx::from(LAMBDA);
            decaying_roots(lower[0], &[0.0, 1.0], &mut roots);
            series.solve(&roots, 0, 1.0);
            series.entry(0, 0)
        };
        let costs = costs(|| Ok((Program::new(&self.q)?, Series::new(NU))), evaluate)?;
        let solver = self.problem.solver().terms(terms).match_point(MATCH_POINT).build()?;
        Ok((costs, solver.matrix(LAMBDA)?.value))
    }
}

/// The [`costs`], and M(λ).
type Measured = ((f64, f64, u64), DMatrix<Complex64>);
