//! Q on [X, ∞), for every value of its constant part.

use num_complex::Complex64;
use titchmarsh_formula::{Formula, Interval, Op, Program, Tail};
use titchmarsh_numbers::{Analytic, Field};

use crate::expansion::{Differentiation, Expansion};
use crate::fault::Unsupported;
use crate::scalar::Matrix;

/// Stands for i where only the growth of a formula matters. No simple fraction cancels it.
const STAND_IN: &str = "0.7548776662";

/// Q = shift + sign · f on [X, ∞), for every shift.
#[derive(Clone, Debug)]
pub(crate) struct Family {
    pub expansion: Expansion,
    pub match_point: f64,
    /// Beyond this x, which may be infinite, f has no bump, step or singular point.
    pub settled_from: f64,
    /// The limit of a real f, for where its formula overflows.
    limit: Option<f64>,
}

/// An enclosure of f from where it has settled, as a function of x − X.
fn settled_tail(f: &Formula, match_point: f64) -> Option<Tail> {
    let sum = Formula::parse(&format!("{STAND_IN} + f")).ok()?.bind(&[("f".into(), f.clone())]).ok()?;
    let root = sum.nodes()[sum.root()].op.operands().last()?;
    let real = sum.branch(root, |node| (sum.nodes()[node].op == Op::ImaginaryUnit).then_some(0));
    Program::about(&real, Interval::from_f64(match_point)).ok()?.first_tail(1.0, Tail::is_settled)
}

impl Family {
    pub fn new(
        f: &Formula,
        sign: f64,
        order: usize,
        (terms, match_point): (usize, f64),
        how: Differentiation,
    ) -> Result<Self, Unsupported> {
        let expansion = Expansion::new(f, sign, order, terms, how)?;
        let tail = settled_tail(f, match_point);
        Ok(Self {
            settled_from: tail.as_ref().map_or(f64::INFINITY, |tail| match_point + tail.from()),
            limit: expansion.coefficient.real.as_ref().and(tail).and_then(|tail| tail.limit()),
            expansion,
            match_point,
        })
    }

    pub fn order(&self) -> usize {
        self.expansion.roots.len()
    }

    /// Q at a point.
    pub fn value(&self, x: f64, shift: Complex64) -> Complex64 {
        let (f, limit) = (self.expansion.coefficient.value(x), self.limit.filter(|_| x > self.settled_from));
        let f = if f.is_finite() { f.into() } else { Complex64::from(limit.unwrap_or(f64::NAN)) };
        shift + f * self.expansion.coefficient.sign
    }

    /// The matrix of (3.14) without its exponential, where Q = exp(`log`). Row r has the r-th derivatives.
    pub fn solutions(&self, x: f64, shift: Complex64, log: Complex64) -> Matrix {
        let (n, roots) = (self.order(), &self.expansion.roots);
        let power = |r: usize| (log * ((2 * r + 1) as f64 / (2 * n) as f64 - 0.5)).exp();
        let local = self.expansion.at(x, shift, (log / n as f64).exp());
        Matrix::from_fn(n, n, |r, j| power(r) * roots[r * j % n]) * local.transformation()
    }
}

/// Refuses a match point that is no number, or so large that its neighbours cannot be told apart.
pub(crate) fn check_match_point(x: f64) -> Result<(), Unsupported> {
    match x.abs() <= 1e15 {
        true => Ok(()),
        false => {
            Err(Unsupported::Setting(format!("the match point must be at most 1e15 in size, not {x:e}")))
        }
    }
}

/// The refusal of a breakpoint beyond the match point, or of breakpoints without end.
pub(crate) fn breakpoint(name: &str, place: Option<f64>, match_point: f64) -> Unsupported {
    let x = titchmarsh_formula::short;
    let cause = place.map_or("its breakpoints never end".into(), |place| {
        format!("it has a breakpoint at x = {}; move the match point beyond that", x(place))
    });
    Unsupported::Setting(format!(
        "Lemma 3.1 needs {name} smooth from the match point X = {} on, but {cause}",
        x(match_point)
    ))
}
