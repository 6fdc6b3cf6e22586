//! A formula compiled for one scalar, and its evaluation on any kind of value.

use std::mem::discriminant;

use num_rational::Rational64;
use smallvec::SmallVec;
use titchmarsh_numbers::{Analytic, Jet};

use crate::{Binary, Formula, FormulaError, Function, Op};

/// Whole exponents up to this size are taken by repeated squaring, which allows a negative base.
const MAX_WHOLE_POWER: i64 = 1 << 30;
/// A part of a formula that is repeated within this many nodes is evaluated once.
const LOOK_BACK: usize = 64;

/// What a [`Program`] can run on: jets, enclosures, or series in a root of x.
#[expect(missing_docs, reason = "the names say it")]
pub trait Value<T>: Sized {
    fn constant(value: T) -> Self;
    fn plus(&self, other: &Self) -> Self;
    fn negated(&self) -> Self;
    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }
    fn times(&self, other: &Self) -> Self;
    fn over(&self, other: &Self) -> Self {
        self.times(&other.whole_power(-1))
    }
    fn whole_power(&self, exponent: i32) -> Self;
    /// A constant power of a positive base. `exact` is the exponent as a fraction, if it is one.
    fn power(&self, exponent: T, exact: Option<Rational64>) -> Self;
    fn apply(&self, function: Function) -> Self;
}

/// One step of a program. Operands are indices of earlier steps.
#[derive(Clone, Copy, Debug)]
enum Step<T> {
    Constant(T),
    /// `value + slope t`.
    Line(T, T),
    Neg(usize),
    Add(usize, usize),
    Sub(usize, usize),
    Mul(usize, usize),
    Div(usize, usize),
    WholePower(usize, i32),
    Power(usize, T, Option<Rational64>),
    Call(Function, usize),
}

impl<T> Step<T> {
    fn operands(&mut self) -> impl Iterator<Item = &mut usize> {
        let (first, second) = match self {
            Self::Constant(_) | Self::Line(..) => (None, None),
            Self::Neg(a) | Self::WholePower(a, _) | Self::Power(a, ..) | Self::Call(_, a) => (Some(a), None),
            Self::Add(a, b) | Self::Sub(a, b) | Self::Mul(a, b) | Self::Div(a, b) => (Some(a), Some(b)),
        };
        first.into_iter().chain(second)
    }
}

/// A formula without choices, as a function of t = x − anchor, with its constant and linear parts
/// worked out in the scalar `T`.
#[derive(Clone, Debug)]
pub struct Program<T> {
    steps: Vec<Step<T>>,
}

/// Whether `sum` is no more than the rounding error of adding numbers of the size of `term`.
pub(crate) fn cancels<T: Analytic>(sum: T, term: T) -> bool {
    !T::ENCLOSES
        && sum.magnitude() <= 1e-12 * term.magnitude()
        && (sum * T::from_f64(2.0).powi(T::BITS as i32 - 6)).magnitude() <= term.magnitude()
}

impl<T: Analytic> Program<T> {
    /// Compiles a formula as a function of x. It must have no open name and no `if`.
    pub fn new(formula: &Formula) -> Result<Self, FormulaError> {
        Self::compile(formula, None)
    }

    /// Compiles a formula as a function of t = x − anchor.
    ///
    /// A linear part that vanishes at the anchor to within rounding is made to vanish exactly, so that
    /// `1/sqrt(x - 0.1)` can be followed all the way to its singular point.
    pub fn about(formula: &Formula, anchor: T) -> Result<Self, FormulaError> {
        Self::compile(formula, Some(anchor))
    }

    fn compile(formula: &Formula, anchor: Option<T>) -> Result<Self, FormulaError> {
        let mut program = Self { steps: Vec::with_capacity(formula.nodes().len()) };
        let mut placed: Vec<usize> = Vec::with_capacity(formula.nodes().len());
        for (index, node) in formula.nodes().iter().enumerate() {
            let in_steps = |op: &Op| op.map(|operand| placed[operand]);
            let is_repeated = |&earlier: &usize| {
                let other = &formula.nodes()[earlier].op;
                discriminant(other) == discriminant(&node.op) && in_steps(other) == in_steps(&node.op)
            };
            if let Some(earlier) = (index.saturating_sub(LOOK_BACK)..index).find(is_repeated) {
                placed.push(placed[earlier]);
                continue;
            }
            let fault = |message: &str| formula.fault_at(index, message);
            let step = match node.op {
                Op::Number(ref text) => {
                    Step::Constant(T::from_decimal(text).ok_or_else(|| fault("bad number"))?)
                }
                Op::Pi => Step::Constant(T::pi()),
                Op::ImaginaryUnit => Step::Constant(T::imaginary_unit().ok_or_else(|| fault("not real"))?),
                Op::X => Step::Line(anchor.unwrap_or_else(T::zero), T::one()),
                Op::Name(_) => return Err(fault("this name has no value")),
                Op::If { .. } => return Err(fault("abs, min, max and if are not allowed here")),
                Op::Neg(a) => Step::Neg(placed[a]),
                Op::Call(function, a) => Step::Call(function, placed[a]),
                Op::Binary(Binary::Add, a, b) => Step::Add(placed[a], placed[b]),
                Op::Binary(Binary::Sub, a, b) => Step::Sub(placed[a], placed[b]),
                Op::Binary(Binary::Mul, a, b) => Step::Mul(placed[a], placed[b]),
                Op::Binary(Binary::Div, a, b) => Step::Div(placed[a], placed[b]),
                Op::Binary(Binary::Pow, a, b) => {
                    program.power(placed[a], placed[b], formula.nodes()[b].exact)
                }
            };
            let place = program.push(step, anchor.is_some());
            match program.steps[place] {
                Step::Constant(c) | Step::Line(c, _) | Step::Line(_, c) if !c.is_finite() => {
                    return Err(fault("this is undefined, or too large"));
                }
                _ => placed.push(place),
            }
        }
        Ok(program.pruned(placed[formula.root()]))
    }

    fn power(&mut self, base: usize, exponent: usize, exact: Option<Rational64>) -> Step<T> {
        match (self.steps[exponent], exact) {
            (_, Some(whole)) if whole.is_integer() && whole.numer().abs() <= MAX_WHOLE_POWER => {
                Step::WholePower(base, *whole.numer() as i32)
            }
            (Step::Constant(value), _) => Step::Power(base, value, exact),
            _ => {
                let log = self.push(Step::Call(Function::Log, base), false);
                Step::Call(Function::Exp, self.push(Step::Mul(exponent, log), false))
            }
        }
    }

    /// Adds a step, folded to a constant or a line where it is one.
    fn push(&mut self, step: Step<T>, snap: bool) -> usize {
        use Step::{Constant, Line};
        let at = |index: usize| self.steps[index];
        let line = |index: usize| match at(index) {
            Constant(value) => Some((value, T::zero())),
            Line(value, slope) => Some((value, slope)),
            _ => None,
        };
        let sum = |a: T, b: T| if snap && cancels(a + b, a) { T::zero() } else { a + b };
        let constant = |index: usize| if let Constant(c) = at(index) { Some(c) } else { None };
        let fold = || {
            Some(match step {
                Step::Power(a, e, _) if constant(a)?.is_zero() && e.to_f64() > 0.0 => Constant(T::zero()),
                Step::Call(Function::Sqrt, a) if constant(a)?.is_zero() => Constant(T::zero()),
                Step::Power(a, exponent, _) => Constant(constant(a)?.pow(exponent)),
                Step::WholePower(a, 1) if line(a).is_some() => at(a),
                Step::WholePower(a, exponent) => Constant(constant(a)?.powi(exponent)),
                Step::Call(function, a) => Constant(Jet::constant(constant(a)?).apply(function).value()),
                Step::Neg(a) => constant(a).map(|c| Constant(-c)).or(line(a).map(|(v, s)| Line(-v, -s)))?,
                Step::Add(a, b) | Step::Sub(a, b) => {
                    let ((value, slope), (other, other_slope)) = (line(a)?, line(b)?);
                    let signed = |c: T| if matches!(step, Step::Sub(..)) { -c } else { c };
                    match slope + signed(other_slope) {
                        slope if slope.is_zero() => Constant(value + signed(other)),
                        slope => Line(sum(value, signed(other)), slope),
                    }
                }
                Step::Mul(a, b) => match (at(a), at(b)) {
                    (Constant(a), Constant(b)) => Constant(a * b),
                    (Constant(c), _) | (_, Constant(c)) if c.is_zero() => Constant(c),
                    (Constant(c), Line(v, s)) | (Line(v, s), Constant(c)) => Line(v * c, s * c),
                    _ => return None,
                },
                Step::Div(a, b) => match (at(a), constant(b)?) {
                    (Constant(a), b) => Constant(a / b),
                    (Line(value, slope), b) => Line(value / b, slope / b),
                    _ => return None,
                },
                Constant(_) | Line(..) => return None,
            })
        };
        let folded = fold().unwrap_or(step);
        self.steps.push(folded);
        self.steps.len() - 1
    }

    /// Drops the steps that folding has made idle.
    fn pruned(mut self, root: usize) -> Self {
        let mut used = vec![false; root + 1];
        used[root] = true;
        for index in (0..=root).rev() {
            if used[index] {
                self.steps[index].operands().for_each(|operand| used[*operand] = true);
            }
        }
        let (mut moved, mut count) = (vec![0; root + 1], 0);
        for index in (0..=root).filter(|&index| used[index]) {
            self.steps[index].operands().for_each(|operand| *operand = moved[*operand]);
            self.steps[count] = self.steps[index];
            moved[index] = count;
            count += 1;
        }
        self.steps.truncate(count);
        self
    }

    /// The value, if it does not depend on x.
    pub fn as_constant(&self) -> Option<T> {
        if let [Step::Constant(value)] = self.steps[..] { Some(value) } else { None }
    }

    /// The value at t = 0 and the slope, if the formula is linear in x.
    pub fn as_line(&self) -> Option<(T, T)> {
        if let [Step::Line(value, slope)] = self.steps[..] { Some((value, slope)) } else { None }
    }

    /// The number of operations that one evaluation takes.
    pub fn cost(&self) -> usize {
        self.steps.len()
    }

    /// Evaluates the formula. `line(value, slope)` is to give `value + slope t`.
    pub fn run<V: Value<T>>(&self, line: impl Fn(T, T) -> V) -> V {
        let mut values: SmallVec<[V; 16]> = SmallVec::with_capacity(self.steps.len());
        for step in &self.steps {
            values.push(match *step {
                Step::Constant(value) => V::constant(value),
                Step::Line(value, slope) => line(value, slope),
                Step::Neg(a) => values[a].negated(),
                Step::Add(a, b) => values[a].plus(&values[b]),
                Step::Sub(a, b) => values[a].minus(&values[b]),
                Step::Mul(a, b) => values[a].times(&values[b]),
                Step::Div(a, b) => values[a].over(&values[b]),
                Step::WholePower(a, exponent) => values[a].whole_power(exponent),
                Step::Power(a, exponent, exact) => values[a].power(exponent, exact),
                Step::Call(function, a) => values[a].apply(function),
            });
        }
        values.swap_remove(self.steps.len() - 1)
    }

    /// The first `length` Taylor coefficients in s of the formula at t = centre + step s.
    pub fn jet(&self, centre: T, step: T, length: usize) -> Jet<T> {
        self.run(|value, slope| Jet::line(value + slope * centre, slope * step, length))
    }

    /// The value at one t.
    pub fn value(&self, t: T) -> T {
        self.jet(t, T::zero(), 1).value()
    }
}

impl<T: Analytic> Value<T> for Jet<T> {
    fn constant(value: T) -> Self {
        Jet::constant(value)
    }
    fn plus(&self, other: &Self) -> Self {
        self + other
    }
    fn negated(&self) -> Self {
        -self
    }
    fn minus(&self, other: &Self) -> Self {
        self - other
    }
    fn times(&self, other: &Self) -> Self {
        self * other
    }
    fn over(&self, other: &Self) -> Self {
        self / other
    }
    fn whole_power(&self, exponent: i32) -> Self {
        self.powi(exponent)
    }
    fn power(&self, exponent: T, _: Option<Rational64>) -> Self {
        self.pow(exponent)
    }
    fn apply(&self, function: Function) -> Self {
        match function {
            Function::Exp => self.exp(),
            Function::Log => self.ln(),
            Function::Sqrt => self.sqrt(),
            Function::Sin => self.sin_cos().0,
            Function::Cos => self.sin_cos().1,
            Function::Tan => {
                let (sin, cos) = self.sin_cos();
                &sin / &cos
            }
            Function::Atan => self.atan(),
            Function::Sinh => self.sinh_cosh().0,
            Function::Cosh => self.sinh_cosh().1,
            Function::Tanh => self.tanh_sech().0,
            Function::Sech => self.tanh_sech().1,
        }
    }
}
