//! The repeated diagonalization of y^(n) = Q y at one point, by any of three ways to differentiate.

mod arithmetic;
mod derivatives;
mod hyper;
mod local;
mod nodes;
mod sequence;

use std::sync::Arc;

use num_complex::Complex64;
use num_dual::Dual3;
use titchmarsh_formula::Formula;
use titchmarsh_numbers::{Cx, Field};
use titchmarsh_symbolic::{Evaluator, MAX_ORDER, Matrices, OutOfRange, roots_of_unity};

use self::arithmetic::{Arithmetic, Jets, first_coefficient};
use self::derivatives::Derivatives;
use self::hyper::HyperDuals;
use self::local::Layout;
pub use self::local::Local;
pub(crate) use self::nodes::{AtNodes, NODES};
use crate::coefficient::{Coefficient, Point};
use crate::fault::Unsupported;
use crate::nest::Nest;
use crate::scalar::C;

/// The series diverges long before this many terms, at any X where doubles need them.
const MAX_TERMS: usize = 48;
/// The most for n³ M⁴, which bounds the work at one point.
const MAX_WORK: f64 = 4e8;

/// Algorithm 6.1 on numbers that carry their derivatives.
type Automatic = fn(&Expansion, Point) -> Local;

/// Where P_m′ and the derivatives of p come from.
#[derive(Clone, Copy, Debug)]
pub struct Differentiation {
    /// None for the symbolic mode.
    automatic: Option<Automatic>,
    depth: usize,
}

impl Differentiation {
    /// Truncated Taylor series.
    pub const JETS: Self = Self { automatic: Some(Expansion::on_jets), depth: MAX_TERMS };
    /// The exact matrices of Algorithm 6.2, and formulas for the derivatives of p.
    pub const SYMBOLIC: Self = Self { automatic: None, depth: MAX_TERMS };

    /// Nested hyper-duals, of which `D` is the deepest.
    pub fn nested<D: Nest>() -> Self {
        Self { automatic: Some(Expansion::on_hyper_duals::<D>), depth: D::DEPTH }
    }

    /// Hyper-duals as far as the paper's M, and then jets: one more level of nesting costs three times as much as they do.
    pub fn automatic(terms: usize) -> Self {
        Some(Self::nested::<Dual3<Dual3<f64>>>()).filter(|nested| terms <= nested.depth).unwrap_or(Self::JETS)
    }
}

#[derive(Clone, Debug)]
enum Mode {
    Automatic(Automatic),
    Symbolic(Evaluator, Derivatives),
}

/// The transformations (4.1) for Q = shift + sign · f(x), where only the shift is left open.
#[derive(Clone, Debug)]
pub struct Expansion {
    pub(crate) roots: Vec<Complex64>,
    pub(crate) terms: usize,
    pub(crate) coefficient: Coefficient,
    layout: Arc<Layout>,
    mode: Mode,
}

impl Expansion {
    /// Prepares for a formula f without `if`, n = `order` and M = `terms`.
    pub fn new(
        f: &Formula,
        sign: f64,
        order: usize,
        terms: usize,
        how: Differentiation,
    ) -> Result<Self, Unsupported> {
        if !(2..=MAX_ORDER).contains(&order) {
            return Err(OutOfRange::Order(order).into());
        }
        let most = how.depth.min((MAX_WORK / order.pow(3) as f64).powf(0.25) as usize);
        let coefficient = Coefficient::new(f, sign)?;
        let mode = match how.automatic {
            _ if terms < 2 => return Err(OutOfRange::TooFewTerms(terms).into()),
            Some(_) if terms > most => {
                let message = format!("M = {terms} is too large: at order {order} the limit is M = {most}");
                return Err(Unsupported::Setting(message));
            }
            Some(automatic) => Mode::Automatic(automatic),
            None => {
                Mode::Symbolic(Evaluator::new(&Matrices::new(order, terms)?), Derivatives::new(f, terms)?)
            }
        };
        let roots = roots_of_unity(order);
        Ok(Self { layout: Arc::new(Layout::new(&roots, terms)), roots, terms, coefficient, mode })
    }

    /// The system at x, where `root` is the branch of Q^(1/n).
    pub fn at(&self, x: f64, shift: Complex64, root: Complex64) -> Local {
        let point = Point { x, shift, root };
        match &self.mode {
            Mode::Automatic(automatic) => automatic(self, point),
            Mode::Symbolic(matrices, derivatives) => self.by_symbols(matrices, derivatives, point),
        }
    }

    /// The system at the nodes of an integral. Every mode takes these together, on jets.
    pub(crate) fn at_nodes(&self, points: &[Point; NODES]) -> Local<AtNodes> {
        let jets = points.map(|point| self.coefficient.jet(point, self.terms + 1));
        let q: Vec<_> = (0..=self.terms).map(|k| AtNodes::gather(|node| jets[node][k])).collect();
        self.diagonalize::<AtNodes, Jets>(&q, AtNodes::gather(|node| points[node].inverse_root()))
    }

    fn on_jets(&self, point: Point) -> Local {
        self.diagonalize::<f64, Jets>(&self.coefficient.jet(point, self.terms + 1), point.inverse_root())
    }

    fn on_hyper_duals<D: Nest>(&self, point: Point) -> Local {
        let q = hyper::derivatives::<D>(&self.coefficient, point, self.terms + 1);
        self.diagonalize::<f64, HyperDuals<D>>(&q, point.inverse_root())
    }

    /// The steps, from Q over its value to the M-th derivative, and r = Q^(−1/n).
    fn diagonalize<T: Field, A: Arithmetic<T>>(&self, q: &[Cx<T>], r: Cx<T>) -> Local<T> {
        let sequence = &self.layout.sequence;
        let mut values = vec![Cx::zero(); sequence.size];
        sequence.diagonalize::<T, A>(&mut values, &first_coefficient::<T, A>(q, r, sequence.order));
        Local { layout: self.layout.clone(), values }
    }

    fn by_symbols(&self, matrices: &Evaluator, derivatives: &Derivatives, point: Point) -> Local {
        let sequence = &self.layout.sequence;
        let mut values = vec![C::zero(); sequence.size];
        matrices.diagonals(
            &derivatives.at(&self.coefficient, point, sequence.order),
            |step, which, shift, c| {
                let terms = [&sequence.steps[step].s, &sequence.steps[step].slope][which];
                for &term in terms.iter().filter(|term| term.shift == shift) {
                    sequence.set(&mut values, term, c.iter().map(|&c| c.into()));
                }
            },
        );
        sequence.solve::<f64, Jets>(&mut values);
        Local { layout: self.layout.clone(), values }
    }
}
