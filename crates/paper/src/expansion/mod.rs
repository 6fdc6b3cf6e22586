//! The repeated diagonalization of y^(n) = Q y at one point, by any of three ways to differentiate.

mod derivatives;
mod hyper;
mod literal;

use num_complex::Complex64;
use num_dual::Dual3;
use titchmarsh_formula::{Formula, Program};
use titchmarsh_numbers::Jet;
use titchmarsh_symbolic::recurrence::{Ring, Step, remainders};
use titchmarsh_symbolic::{Evaluator, MAX_ORDER, Matrices, Refusal as Size, roots_of_unity};

use self::derivatives::Derivatives;
use self::hyper::Hyper;
pub use self::hyper::Nest;
use crate::elementary::Derived;
use crate::{C, Matrix, Refusal, norm};

/// The series diverges long before this many terms, at any X where doubles need them.
const MAX_TERMS: usize = 48;
/// The most for n³ M⁴, which the work at one point is proportional to. It is a few seconds for one value.
const MAX_WORK: f64 = 4e8;

/// S_m and Q^(−1/n) P_m′ for each m < M, row by row.
type Dominant = Vec<[Vec<Complex64>; 2]>;
type Literal = fn(&Expansion, Site) -> Dominant;

/// A point, with the constant part of Q and the branch of Q^(1/n) there.
#[derive(Clone, Copy)]
struct Site {
    x: f64,
    shift: Complex64,
    root: Complex64,
}

/// Where P_m′ and the derivatives of p come from.
#[derive(Clone, Copy, Debug)]
pub struct Differentiation {
    /// None for the symbolic mode.
    literal: Option<Literal>,
    depth: usize,
}

impl Differentiation {
    /// Truncated Taylor series.
    pub const JETS: Self = Self { literal: Some(literal::run::<Jet<C>>), depth: MAX_TERMS };
    /// The exact matrices of Algorithm 6.2, and formulas for the derivatives of p.
    pub const SYMBOLIC: Self = Self { literal: None, depth: MAX_TERMS };

    /// Nested hyper-duals.
    pub fn nested<D: Nest>() -> Self {
        Self { literal: Some(literal::run::<Derived<Hyper<D>>>), depth: D::DEPTH }
    }

    /// Hyper-duals as far as the paper's M, and then jets: one more level of nesting costs ten times as much.
    pub fn automatic(terms: usize) -> Self {
        Some(Self::nested::<Dual3<Dual3<f64>>>()).filter(|nested| terms <= nested.depth).unwrap_or(Self::JETS)
    }
}

#[derive(Clone, Debug)]
enum Route {
    Literal(Literal),
    Symbolic(Evaluator, Derivatives),
}

/// The transformations (4.1) for Q = shift + sign · f(x), where only the shift is left open.
#[derive(Clone, Debug)]
pub struct Expansion {
    pub(crate) roots: Vec<Complex64>,
    pub(crate) terms: usize,
    pub(crate) sign: f64,
    pub(crate) program: Program<C>,
    route: Route,
}

/// The system (3.8) at one point.
pub struct Local {
    /// Each matrix of each step.
    steps: Vec<Step<Plain>>,
    /// The diagonal of Δ_M.
    pub delta: Vec<Complex64>,
}

#[derive(Clone)]
struct Plain(Matrix);

impl Ring for Plain {
    fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
    fn negated(self) -> Self {
        Self(-self.0)
    }
    fn times(&self, other: &Self) -> Self {
        Self(&self.0 * &other.0)
    }
}

impl Expansion {
    /// Prepares for a formula f without `if`, n = `order` and M = `terms`.
    pub fn new(
        f: &Formula,
        sign: f64,
        order: usize,
        terms: usize,
        how: Differentiation,
    ) -> Result<Self, Refusal> {
        if !(2..=MAX_ORDER).contains(&order) {
            return Err(Size::Order(order).into());
        }
        let most = how.depth.min((MAX_WORK / order.pow(3) as f64).powf(0.25) as usize);
        let program = Program::new(f)?;
        let route = match how.literal {
            _ if terms < 2 => return Err(Size::TooFewTerms(terms).into()),
            Some(_) if terms > most => {
                let message = format!("M = {terms} is too large: at order {order} the limit is M = {most}");
                return Err(Refusal::Setting(message));
            }
            Some(literal) => Route::Literal(literal),
            None => Route::Symbolic(
                Evaluator::new(&Matrices::new(order, terms)?),
                Derivatives::new(f, sign, order, terms)?,
            ),
        };
        Ok(Self { roots: roots_of_unity(order), terms, sign, program, route })
    }

    /// The system at x, where `root` is the branch of Q^(1/n).
    pub fn at(&self, x: f64, shift: Complex64, root: Complex64) -> Local {
        let site = Site { x, shift, root };
        self.local(match &self.route {
            Route::Literal(literal) => literal(self, site),
            Route::Symbolic(matrices, derivatives) => matrices.at(&derivatives.at(site)),
        })
    }

    /// The same at the many nodes of an integral, where jets stand in for hyper-duals.
    pub(crate) fn at_node(&self, x: f64, shift: Complex64, root: Complex64) -> Local {
        match self.route {
            Route::Literal(_) => self.local(literal::run::<Jet<C>>(self, Site { x, shift, root })),
            Route::Symbolic(..) => self.at(x, shift, root),
        }
    }

    fn local(&self, dominant: Dominant) -> Local {
        let (n, roots) = (self.roots.len(), &self.roots);
        let mut delta = vec![Complex64::ZERO; n];
        let step = |pair: &[Vec<Complex64>; 2]| {
            let [s, slope] = pair.each_ref().map(|entries| Matrix::from_row_slice(n, n, entries));
            delta.iter_mut().enumerate().for_each(|(j, delta)| *delta += s[(j, j)]);
            let v = s.map_with_location(|j, k, entry| if j == k { Complex64::ZERO } else { entry });
            let p =
                v.map_with_location(|j, k, entry| if j == k { entry } else { entry / (roots[k] - roots[j]) });
            let t = p.map_with_location(|j, k, entry| (delta[j] - delta[k]) * entry);
            Step { s: Plain(s), v: Plain(v), p: Plain(p), slope: Plain(slope), t: Some(Plain(t)) }
        };
        Local { steps: dominant.iter().map(step).collect(), delta }
    }
}

impl Local {
    fn identity(&self) -> Matrix {
        Matrix::identity(self.delta.len(), self.delta.len())
    }

    /// I + P of (3.9).
    pub fn transformation(&self) -> Matrix {
        self.steps.iter().fold(self.identity(), |product, step| &product * &step.p.0 + product)
    }

    /// R_M, the exact residual of (3.8), unless some I + P_m is singular.
    ///
    /// It is summed as E_M, whose terms are all small. The difference of the two sides of (3.8) would
    /// leave a rounding error that is not integrable.
    pub fn residual(&self) -> Option<Matrix> {
        let mut error = self.identity().map(|_| Complex64::ZERO);
        for (step, rest) in self.steps.iter().zip(remainders(&self.steps)) {
            let factor = self.identity() + &step.p.0;
            error = error * &factor + rest.0;
            factor.lu().solve_mut(&mut error).then_some(())?;
        }
        Some(error)
    }

    /// ‖R_M‖, which is not finite if there is no residual.
    pub(crate) fn residual_norm(&self) -> f64 {
        self.residual().map_or(f64::INFINITY, |residual| norm(&residual))
    }
}
